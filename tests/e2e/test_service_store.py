"""Nothing is lost: crashes, full disks, and stores that must not be touched."""

import random
import resource
import shutil
import signal
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import pytest
from service_client import (CANCELLED, CONVERGED, FAILED, FOREVER, LIMIT_REACHED, PAUSED, RUNNING, Client, Code,
                            eventually, problem, refused, slow_problem)

pytestmark = pytest.mark.usefixtures("api")

FORMAT_1 = Path(__file__).parent / "stores" / "format-1"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def crash_problems():
    """Each outlasts many of the moments between two kills."""
    flat = {"target": "x*y", "l2": 1e-9, "l1": 1e-6}
    return [
        problem(3000, 12, {"admm": {"batch": {"max": 4}}}),
        problem(3000, 12, {"spg": {"batch": {"size": 3}}}, sampling=None),
        problem(6000, 12, {"psg": {}}, objective={"target": "x*y", "l2": 1e-2}),
        problem(6000, 12, {"saga": {}}, objective={"target": "x*y", "l2": 1e-8}),
        problem(200, 16, {"pgd": {}}, objective=flat, sampling={"monte_carlo": {"samples": 60}}),
        problem(40, 16, {"auto": {}}, objective=flat, sampling={"monte_carlo": {"samples": 200}}),
    ]


def test_jobs_killed_at_random_moments_end_with_the_same_bits(start_server, tmp_path):
    moments = random.Random(1)
    flags = ("--data", tmp_path, "--checkpoint-seconds", 0.002, "--max-running", 8)
    problems = crash_problems()
    jobs, latest, interrupted = [], {}, 0
    for _ in range(20):
        server = start_server(*flags)
        client = Client(server.address)
        # A problem is asked for again once it is done, so that every kill meets work however quick the machine is.
        for index, asked in enumerate(problems):
            if index not in latest or client.get(latest[index]).state >= CONVERGED:
                latest[index] = client.create(asked)
                jobs.append((index, latest[index]))
        time.sleep(moments.uniform(0, 0.25))
        server.stop(signal.SIGKILL)
        interrupted += server.log().count("going on from iteration") - server.log().count("from iteration 0\n")
    assert interrupted >= 10

    client = Client(start_server(*flags).address)
    undisturbed = Client(start_server().address)
    expected = [undisturbed.result(id) for id in [undisturbed.create(asked) for asked in problems]]
    assert all(result[0] in (CONVERGED, LIMIT_REACHED) for result in expected)
    for index, id in jobs:
        assert client.result(id) == expected[index], problems[index].method


def test_kills_are_held_only_against_a_job_that_gets_no_further(start_server, tmp_path):
    flags = ("--data", tmp_path, "--checkpoint-seconds", 3600, "--threads", 1)
    server = start_server(*flags)
    client = Client(server.address)
    busy, stuck = client.create(problem(FOREVER)), client.create(slow_problem())
    for _ in range(8):
        server.stop(signal.SIGKILL)
        server = start_server(*flags)
        client = Client(server.address)
        first = client.get(busy)
        assert first.state == RUNNING
        eventually(lambda: client.get(busy).summary.iterations > first.summary.iterations + 1)
    assert f"job {stuck}: queued: The server died" in server.log()
    assert client.call("CancelJob", id=stuck).job.state == CANCELLED


def test_acknowledged_verbs_survive_a_kill(start_server, tmp_path):
    server = start_server("--data", tmp_path)
    client = Client(server.address)
    ids = [client.create(problem(FOREVER), request_id=str(i), paused=i == 0) for i in range(4)]
    kept = [client.call(verb, id=id).job for verb, id in zip(("StepJob", "PauseJob", "CancelJob"), ids)]
    client.call("DeleteJob", id=ids[3])
    server.stop(signal.SIGKILL)
    client = Client(start_server("--data", tmp_path).address)
    assert list(client.call("ListJobs").jobs) == kept
    assert client.create(problem(), request_id="1") == ids[1]


def test_sigterm_checkpoints_with_streams_open(start_server, tmp_path):
    server = start_server("--data", tmp_path, "--checkpoint-seconds", 3600)
    client = Client(server.address)
    id = client.create(problem(FOREVER))
    stuck = client.create(slow_problem())
    watches = [client.call("WatchJob", id=watched) for watched in (id, id, stuck)]
    eventually(lambda: client.get(id).summary.iterations > 100)
    seen = client.history(id, replay_only=True)
    assert server.stop() == 0
    with refused(Code.UNAVAILABLE):
        list(watches[2])

    client = Client(start_server("--data", tmp_path).address)
    assert [job.state for job in client.call("ListJobs").jobs] == [RUNNING, RUNNING]
    assert client.history(id, replay_only=True)[:len(seen)] == seen


def test_a_stop_after_large_responses_is_not_cut_short(start_server, leeway, tmp_path_factory):
    folder = tmp_path_factory.mktemp("large")
    server = start_server(listen=f"unix:{folder}/socket")
    id = Client(server.address).create(problem(cells=150, sampling={"gauss": {"points": 1}}), paused=True)
    leeway("fetch", id, "--out", folder, "--server", server.address)
    assert server.stop() == 0
    assert server.log().endswith("stopped\n")


def test_on_a_full_disk_jobs_pause_and_go_on_once_there_is_room(start_server, tmp_path):
    server = start_server("--data", tmp_path, "--checkpoint-seconds", 0.01, "--log-level", "off")
    client = Client(server.address)
    asked = problem(20_000, cells=4)
    id = client.create(asked, paused=True)
    _, most = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (200_000, most))
    client.call("ResumeJob", id=id)
    eventually(lambda: client.get(id).state == PAUSED)

    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (0, most))
    eventually(lambda: "disk" in client.get(id).reason)
    assert len(client.fetch(id).solution.control) == 25
    with refused(Code.RESOURCE_EXHAUSTED, "disk"):
        client.create(asked)

    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (most, most))
    result = client.result(id)
    assert result == client.result(client.create(asked))
    server.stop(signal.SIGKILL)
    client = Client(start_server("--data", tmp_path).address)
    assert client.result(id) == result and len(client.call("ListJobs").jobs) == 2


def test_deleting_a_job_gives_its_room_back_to_the_disk(start_server, tmp_path):
    client = Client(start_server("--data", tmp_path).address)
    large = problem(sampling={"scenarios": {"file": "many.csv"}})
    large.sampling.scenarios.content = b"a,b\n" + b"0.1%s1,0.5\n" % (b"0" * 40) * 200_000
    first, second = [client.create(asked, paused=True) for asked in (large, problem())]
    assert (tmp_path / "jobs.sqlite").stat().st_size > 9e6
    client.call("DeleteJob", id=first)
    assert (tmp_path / "jobs.sqlite").stat().st_size < 1e6
    assert client.call("StepJob", id=second).job.summary.iterations == 1


def test_a_store_of_format_1_is_opened_and_its_jobs_go_on(start_server, tmp_path):
    client = Client(start_server("--data", shutil.copytree(FORMAT_1, tmp_path / "data")).address)
    jobs = {job.name: job for job in client.call("ListJobs").jobs}
    assert [jobs[name].state for name in ("converged", "limit", "paused", "cancelled", "failed")] == [
        CONVERGED, LIMIT_REACHED, PAUSED, CANCELLED, FAILED]
    assert len(client.fetch(jobs["converged"].id).solution.state_mean) == 25
    client.call("DeleteJob", id=jobs["in the way"].id)
    client.call("ResumeJob", id=jobs["paused"].id)
    client.call("ResumeJob", id=jobs["limit"].id, stop={"iterations": 30})
    expected = client.fetch(client.wait(client.create(problem(30, cells=4))).id).solution.control
    for name in ("limit", "paused", "running"):
        assert [metrics.iteration for metrics in client.history(jobs[name].id)] == list(range(1, 31))
        # The store may have been written on another kind of CPU.
        assert list(client.fetch(jobs[name].id).solution.control) == pytest.approx(list(expected), abs=1e-9)


def make_newer(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")


def make_foreign(path):
    path.unlink()
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE recipes (name)")


@pytest.mark.parametrize("spoil, words", [
    (make_newer, "format 2"),
    (make_foreign, "damaged"),
    (lambda path: path.write_bytes(b"not a database" * 100), "damaged"),
    (lambda path: path.write_bytes(path.read_bytes()[:-4096]), "damaged"),
    (lambda path: path.write_bytes(path.read_bytes().replace(b"cos(pi*x)", b"sin(pi*x)")), "checksum"),
])
def test_a_newer_or_damaged_store_is_refused_untouched(leewayd, tmp_path, spoil, words):
    data = shutil.copytree(FORMAT_1, tmp_path / "data")
    spoil(data / "jobs.sqlite")
    before = contents(data)
    assert words in leewayd("--listen", "127.0.0.1:0", "--data", data, status=1).stderr
    assert contents(data) == before


def test_a_damaged_store_keeps_the_log_of_a_crash(start_server, leewayd, tmp_path):
    data = shutil.copytree(FORMAT_1, tmp_path / "data")
    server = start_server("--data", data)
    Client(server.address).create(problem(), paused=True)
    server.stop(signal.SIGKILL)
    store = data / "jobs.sqlite"
    store.write_bytes(store.read_bytes().replace(b"cos(pi*x)", b"sin(pi*x)"))
    before = contents(data)
    assert "damaged" in leewayd("--listen", "127.0.0.1:0", "--data", data, status=1).stderr
    assert contents(data) == before and before["jobs.sqlite-wal"]
