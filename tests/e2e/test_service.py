"""The API, through a client that shares no code with ours."""

import math
import re
import signal
import stat
import urllib.request

import pytest
from service_client import (CANCELLED, CONVERGED, FAILED, FOREVER, LIMIT_REACHED, PAUSED, RUNNING, TIMEOUT, Client,
                            Code, eventually, problem, refused, slow_problem)

pytestmark = pytest.mark.usefixtures("api")


@pytest.fixture
def client(server):
    return Client(server.address)


def test_a_job_converges_to_a_control_that_evaluate_agrees_with(client):
    asked = problem(method={"pgd": {}}, stop={"tolerance": 1e-8}, name="first")
    job = client.wait(client.create(asked))
    assert (job.state, job.name) == (CONVERGED, "first")
    assert [metrics.iteration for metrics in client.history(job.id)] == list(range(1, job.summary.iterations + 1))
    solution = client.fetch(job.id).solution
    assert len(solution.control) == len(solution.state_mean) == 81
    assert not client.fetch(job.id, control_only=True).solution.state_mean
    evaluation = client.call("Evaluate", problem=asked, control={"values": solution.control}).evaluation
    assert evaluation.objective == pytest.approx(job.summary.objective, rel=1e-13)
    assert evaluation.stationarity <= 1e-8


def test_a_job_that_defers_its_state_fetches_the_same(client):
    asked = problem(method={"pgd": {}}, stop={"tolerance": 1e-8})
    eager, deferred = (client.wait(client.create(asked, defer_state=defer)) for defer in (False, True))
    assert deferred.summary.objective == eager.summary.objective
    assert client.fetch(deferred.id).solution == client.fetch(eager.id).solution


@pytest.mark.parametrize("method", [{"admm": {}}, {"pgd": {"step": 10}}], ids=str)
def test_stepping_gives_the_same_bits_as_running_on_any_threads(start_server, method):
    asked = problem(50, method=method)
    results = []
    for threads in (1, 2):
        client = Client(start_server("--threads", threads).address)
        stepped = client.create(asked, paused=True)
        job = client.call("StepJob", id=stepped, iterations=20).job
        assert (job.state, job.summary.iterations) == (PAUSED, 20)
        assert client.call("StepJob", id=stepped, iterations=30).job.state == LIMIT_REACHED
        results += [client.result(stepped), client.result(client.create(asked))]
    assert all(result == results[0] for result in results)


def test_a_job_continued_past_its_limit_is_as_if_it_had_never_stopped(client):
    id = client.wait(client.create(problem(20))).id
    with refused(Code.INVALID_ARGUMENT, "stop.iterations"):
        client.call("ResumeJob", id=id, stop={"iterations": -1})
    client.call("ResumeJob", id=id, stop={"iterations": 50})
    assert client.result(id) == client.result(client.create(problem(50)))


def test_fetch_works_in_every_state(client):
    id = client.create(problem(FOREVER), paused=True)
    assert set(client.fetch(id).solution.control) == {0}
    client.call("ResumeJob", id=id)
    eventually(lambda: client.get(id).summary.iterations > 0)
    running = client.fetch(id)
    assert running.job.state == RUNNING and len(running.solution.state_stddev) == 81
    exact = client.wait(client.create(problem(running.job.summary.iterations)))
    assert running.solution.control == client.fetch(exact.id).solution.control
    paused = client.call("PauseJob", id=id).job
    assert len(client.history(id, replay_only=True)) == paused.summary.iterations
    before = client.fetch(id).solution
    assert client.call("CancelJob", id=id).job.state == CANCELLED
    assert client.fetch(id).solution == before


def test_fetch_sends_the_problem_as_it_is_being_solved_without_its_data(client):
    values = {"values": [0.5] * 81}
    asked = problem(sampling={"scenarios": {"file": "two.csv"}}, control={"initial_values": values},
                    monitor={"reference_values": values})
    asked.sampling.scenarios.content = b"a,b\n0,1\n1,0\n"
    id = client.wait(client.create(asked)).id
    client.call("ResumeJob", id=id, stop={"iterations": 30})
    assert not client.fetch(id).HasField("problem")
    assert client.fetch(id, with_problem=True).problem == problem(
        30, sampling={"scenarios": {"file": "two.csv"}}, control={"initial_values": {}},
        monitor={"reference_values": {}})


def test_a_prefix_lists_only_its_jobs_page_by_page(client):
    # There are 23 first letters, so some are shared.
    ids = [client.create(problem(), paused=True) for _ in range(24)]
    letter = max((id[0] for id in ids), key=[id[0] for id in ids].count)
    token = ""
    for id in [id for id in ids if id.startswith(letter)]:
        page = client.call("ListJobs", id_prefix=letter, page_size=1, page_token=token)
        assert [job.id for job in page.jobs] == [id]
        token = page.next_page_token
    assert token == ""
    assert [job.id for job in client.call("ListJobs", id_prefix=ids[5]).jobs] == [ids[5]]
    assert not client.call("ListJobs", id_prefix=ids[5] + "a").jobs


def test_the_server_tells_its_version_and_limits(start_server, api, client, leeway, leewayd, tmp_path):
    server = start_server("--data", tmp_path, "--threads", 3, "--max-memory", "1G", "--max-upload", "2M",
                          "--max-running", 5, "--max-queued", 6, "--max-jobs", 7, "--max-streams", 8)
    info = Client(server.address).call("GetServerInfo")
    assert leewayd("--version").stdout == f"leewayd {info.version}\n"
    assert leeway("--version").stdout == f"leeway {info.version}\n"
    assert (info.threads, info.ranks, info.durable) == (3, 1, True)
    assert info.lanes == {"AVX3": 8, "AVX2": 4, "SCALAR": 1}.get(info.instruction_set, 2)
    assert info.limits == api.ServerLimits(message_bytes=16 << 20, upload_bytes=2 << 20, memory_bytes=1 << 30,
                                           running_jobs=5, queued_jobs=6, kept_jobs=7, streams=8)
    assert not client.call("GetServerInfo").durable


def test_a_job_that_fails_says_why_and_can_be_fetched(client):
    job = client.wait(client.create(problem(pde={"diffusion": "0.5 + a"})))
    assert job.state == FAILED and "diffusion" in job.reason
    control = client.fetch(job.id).solution.control
    assert len(control) == 81 and all(map(math.isfinite, control))


def test_a_bad_problem_is_the_calls_error_and_names_its_key(client):
    with refused(Code.INVALID_ARGUMENT, "pde.diffusion") as caught:
        client.create(problem(pde={"diffusion": "1 +"}))
    assert dict(caught.value.trailing_metadata())["leeway-key-bin"] == b"pde.diffusion"
    newer = problem()
    newer.pde.MergeFromString(b"\xf8\x07\x01")
    with refused(Code.INVALID_ARGUMENT, "field 127 of leeway.v1.Pde"):
        client.create(newer)
    with refused(Code.INVALID_ARGUMENT, "no problem"):
        client.call("CreateJob")
    assert not client.call("ListJobs").jobs


def test_validate_only_describes_and_creates_nothing(client):
    response = client.call("CreateJob", problem=problem(), validate_only=True, check_gradient=True)
    assert (response.description.vertices, response.description.samples) == (81, 9)
    assert response.gradient_check.passed
    assert not response.HasField("job") and not client.call("ListJobs").jobs


def test_a_deleted_job_is_gone_for_its_watchers_too(client):
    id = client.create(problem(FOREVER))
    watch = client.call("WatchJob", id=id)
    next(watch)
    client.call("DeleteJob", id=id)
    with refused(Code.NOT_FOUND):
        list(watch)
    for method in ("GetJob", "StepJob", "PauseJob", "ResumeJob", "CancelJob", "DeleteJob"):
        with refused(Code.NOT_FOUND, id):
            client.call(method, id=id)


def test_a_watcher_that_never_reads_does_not_hold_the_job_up(server, client):
    id = client.create(problem(100_000, cells=4), paused=True)
    stalled = Client(server.address).call("WatchJob", id=id)
    next(stalled)
    client.call("ResumeJob", id=id)
    assert client.wait(id).summary.iterations == 100_000
    assert [metrics.iteration for message in stalled for metrics in message.metrics] == list(range(1, 100_001))


def test_verbs_and_deadlines_cut_into_a_long_iteration(start_server):
    server = start_server("--metrics-listen", "127.0.0.1:0")
    client = Client(server.address)
    id = client.create(slow_problem())
    assert client.wait(client.create(problem())).state == LIMIT_REACHED
    assert client.call("PauseJob", id=id).job.state == PAUSED
    with refused(Code.DEADLINE_EXCEEDED):
        client.call("StepJob", id=id, timeout=0.3)
    with refused(Code.DEADLINE_EXCEEDED):
        client.call("Evaluate", problem=slow_problem(), timeout=0.3)

    url = re.search(r"http://\S+", server.log())[0]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    idle = {"leeway_turns_running 0", "leeway_memory_reserved_bytes 0", 'leeway_jobs{state="paused"} 1'}
    eventually(lambda: idle <= set(direct.open(url).read().decode().splitlines()))
    assert f"job {id}: paused" in server.log()


def test_a_private_server_leaves_nothing_behind(start_server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("private")
    server = start_server("--exit-with-stdin", "--log-level", "error", listen=f"unix:{folder}/socket")
    assert stat.S_IMODE((folder / "socket").stat().st_mode) & 0o077 == 0
    server.process.send_signal(signal.SIGINT)
    Client(server.address).create(slow_problem())
    server.process.stdin.close()
    assert server.process.wait(TIMEOUT) == 0
    assert not folder.exists() and server.log() == ""


def test_usage_errors_exit_with_2(leewayd):
    assert "--threads" in leewayd("--thraeds", 2, status=2).stderr
    assert "--listen" in leewayd("--help").stdout
    assert re.fullmatch(r"leewayd \d+\.\d+\.\d+\n", leewayd("--version").stdout)
