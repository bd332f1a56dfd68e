"""The Python package's Client and Job, and the life of its private server."""

import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from conftest import BIN, TIMEOUT, TOKEN, tls_flags
from python_support import ENDLESS, FAILING, PACKAGE, SMALL, admm, lw
from service_client import eventually


@pytest.fixture(scope="module")
def client():
    with lw.Client(threads=1) as client:
        yield client


def test_steps_give_the_bits_of_one_run(client):
    seen = []
    whole = client.solve(admm(7), progress=seen.append)
    job = client.submit(admm(7), paused=True)
    assert list(job.metrics(follow=False)) == [] and job.fetch().history["iteration"].size == 0
    assert (job.step().iterations, job.step(3).iterations, job.status().state) == (1, 4, "paused")
    assert [row.iteration for row in job.metrics(3, follow=False)] == [3, 4]
    assert job.fetch(control_only=True).state_mean is None
    job.resume()
    assert [row.objective for row in job.metrics()] == [row.objective for row in seen]
    assert job.wait().state == "limit_reached"
    assert np.array_equal(pickle.loads(pickle.dumps(job.fetch())).control, whole.control)
    job.resume(iterations=9)
    assert job.wait().iterations == 9


def test_a_jobs_life(client):
    job = client.job(client.submit(ENDLESS).id)
    with pytest.raises(TimeoutError):
        job.wait(0.05)
    with pytest.raises(lw.JobStateError):
        job.step()
    assert job.pause().state == "paused"
    assert job.status() in client.list_jobs()
    assert job.cancel().state == job.wait().state == job.fetch().summary.state == "cancelled"
    job.delete()
    with pytest.raises(lw.JobNotFoundError, match=job.id):
        client.job(job.id)


def test_a_failed_job_raises_wherever_it_is_awaited(client):
    job = client.submit(FAILING, paused=True)
    for call in (job.step, job.wait, lambda: list(job.metrics()), lambda: client.solve(FAILING)):
        with pytest.raises(lw.JobFailedError, match="diffusion") as caught:
            call()
        assert pickle.loads(pickle.dumps(caught.value)).summary.state == "failed"


def test_warnings_point_at_the_callers_line():
    with pytest.warns(lw.ProblemWarning, match="clet") as caught:
        lw.solve(SMALL, overrides={"pde.velocity": [100, 0]}, threads=1)
    assert caught[0].filename == __file__


def test_the_records_have_every_field_of_their_messages(client):
    for record, messages in {lw.Summary: ["Job", "Summary"], lw.Metrics: ["Metrics"], lw.Evaluation: ["Evaluation"],
                             lw.Result: ["Solution"]}.items():
        fields = {field.name for name in messages for field in client._connection._classes[name].DESCRIPTOR.fields}
        assert fields - {"summary", "dimension"} == record.__annotations__.keys() - {"summary", "history"}


def test_threads_share_a_client(client):
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(lambda count: client.solve(admm(count)), range(1, 9))
    assert [result.summary.iterations for result in results] == list(range(1, 9))


def test_a_dict_and_a_named_server_need_no_programs(server, monkeypatch, tmp_path):
    monkeypatch.setenv("LEEWAY_BIN", str(tmp_path))
    with pytest.raises(lw.UnavailableError, match="leewayd.*LEEWAY_BIN"):
        lw.solve(SMALL)
    monkeypatch.setenv("LEEWAY_SERVER", server.address)
    summary = lw.solve(SMALL).summary
    with lw.Client() as remote:
        assert remote.list_jobs() == [summary]
        assert (remote.server_info()["version"], remote.server_info()["threads"]) == (lw.__version__, 2)
    with pytest.raises(lw.Error, match="closed"):
        remote.list_jobs()


def test_a_limit_of_the_server_is_a_limit_error(client):
    with pytest.raises(lw.LimitError, match="memory"):
        client.submit(SMALL, overrides={"mesh": {"box": {"cells": [200] * 3}}, "linear_solver": "direct"})


def test_tls_and_tokens(start_server, keys, monkeypatch):  # noqa: F811
    server = start_server(*tls_flags(keys), "--tls-client-ca", keys / "authority.crt", "--token-file", keys / "token")
    tls = {"tls_ca": keys / "authority.crt", "tls_cert": keys / "user.crt", "tls_key": keys / "user.key"}
    for wrong in ({"token": "wrong", **tls}, tls, {"token": TOKEN, "tls_ca": tls["tls_ca"]}):
        with pytest.raises(lw.AuthenticationError):
            lw.Client(server.address, **wrong)
    monkeypatch.setenv("LEEWAY_TOKEN", TOKEN)
    for wrong in ({}, tls | {"tls_ca": keys / "stranger.crt"}):
        with pytest.raises(lw.UnavailableError, match="TLS"):
            lw.Client(server.address, **wrong)
    with lw.Client(server.address, **tls) as remote:
        assert remote.solve(SMALL).summary.state == "converged"
    assert lw.solve(SMALL).summary.state == "converged", "a private server has no use for the token"


def test_a_token_does_not_leave_the_machine_in_the_clear(monkeypatch):
    monkeypatch.setattr("leeway._client.Connection", lambda *arguments: pytest.fail("it would have connected"))
    with pytest.raises(lw.InvalidInputError, match="unencrypted") as caught:
        lw.Client("leeway.invalid:50551", token=TOKEN)
    assert TOKEN not in str(caught.value)


def test_metrics_go_on_across_a_restart(start_server, tmp_path):
    flags, address = ("--data", tmp_path / "data"), f"unix:{tmp_path}/s"
    server = start_server(*flags, listen=address)
    with lw.Client(address) as remote:
        job = remote.submit(admm(6), paused=True)
        job.step(3)
        metrics = job.metrics()
        seen = [next(metrics).iteration]
        server.stop()
        with pytest.raises(lw.UnavailableError, match="cannot reach"):
            lw.Client(address)
        start_server(*flags, listen=address)
        assert job.status().state == "paused"
        job.resume()
        assert seen + [row.iteration for row in metrics] == [1, 2, 3, 4, 5, 6]


@contextmanager
def script(text, **env):
    """Runs Python as a shell would, with the programs on PATH, until it prints a line."""
    env = {"PYTHONPATH": str(PACKAGE), "PATH": str(BIN), **env}
    prelude = f"import leeway, os, sys, time\nENDLESS, SMALL = {ENDLESS}, {SMALL}\n"
    with subprocess.Popen([sys.executable, "-Buc", prelude + text], env=env, text=True, start_new_session=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            process.first_line = process.stdout.readline().strip()
            assert process.first_line, process.stderr.read()
            yield process
        finally:
            process.kill()


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z")
    except OSError:
        return True


SAY_SERVER = "print(client._connection.server._process.pid, client.address, end=' ')"


@pytest.mark.parametrize("ending, how", [
    ("client.solve(ENDLESS, progress=lambda row: row.iteration == 1 and print())", signal.SIGINT),
    ("client.submit(ENDLESS); print(); time.sleep(100)", signal.SIGKILL),
    ("client.submit(ENDLESS); print()", None),
    # The forked process lives on until the test closes its input.
    ("sys.stdin.read() if os.fork() == 0 else print(); os._exit(0)", None),
])
def test_the_private_server_ends_with_python(ending, how):
    with script(f"client = leeway.Client(threads=1)\n{SAY_SERVER}\n{ending}") as process:
        pid, address = process.first_line.split()
        if how:
            os.killpg(process.pid, how)
        assert process.wait(TIMEOUT) == -(how or 0)
        eventually(lambda: has_ended(pid))
        assert not Path(address.removeprefix("unix:")).parent.exists()


def test_a_private_server_that_dies_is_reported():
    with lw.Client(threads=1) as private:
        with pytest.raises(lw.UnavailableError, match="private leewayd has ended"):
            private.solve(ENDLESS, progress=lambda row: private._connection.server._process.kill())


@pytest.mark.parametrize("call, state", [("solve(ENDLESS)", "cancelled"), ("submit(ENDLESS).wait()", "running"),
                                         ("submit(ENDLESS, paused=True).step(10**9)", "paused")])
def test_ctrl_c_does_to_a_job_what_it_does_on_the_command_line(server, call, state):
    # The interpreter and the traceback stay, as a notebook's do.
    text = (f"client = leeway.Client()\nprint('ready')\ntry: client.{call}\n"
            "except KeyboardInterrupt: print('interrupted'); sys.stdin.read()")
    with script(text, LEEWAY_SERVER=server.address) as process, lw.Client(server.address) as remote:
        eventually(lambda: any(job.iterations > 200 for job in remote.list_jobs()))
        process.send_signal(signal.SIGINT)
        assert process.stdout.readline() == "interrupted\n"
        eventually(lambda: remote.list_jobs()[0].state == state)


def test_ctrl_c_while_a_step_is_being_sent_still_pauses_the_job(server):
    # The signal comes once the server is stepping, and before gRPC has handed the call back.
    text = ("import grpc, signal, time\njob = leeway.Client().submit(ENDLESS, paused=True)\n"
            "send = grpc._channel._UnaryUnaryMultiCallable.future\n"
            "def slow(*a, **k): call = send(*a, **k); time.sleep(0.3); signal.raise_signal(2); return call\n"
            "grpc._channel._UnaryUnaryMultiCallable.future = slow\nprint('ready')\ntry: job.step(10**9)\n"
            "except KeyboardInterrupt: print('interrupted'); sys.stdin.read()")
    with script(text, LEEWAY_SERVER=server.address) as process, lw.Client(server.address) as remote:
        assert process.stdout.readline() == "interrupted\n"
        eventually(lambda: any(job.iterations > 0 and job.state == "paused" for job in remote.list_jobs()))
