"""The commands that act on a server's jobs, and the way to that server."""

import importlib
import json
import os
import signal
import socket
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import ModuleType
from typing import Any

import grpc
import pytest
from cli_support import ENDLESS, FAILING, SMALL, Leeway, admm, rows, running
from conftest import TIMEOUT, Server, tls_flags

StartServer = Callable[..., Server]


@pytest.fixture
def remote(leeway: Leeway, server: Server) -> Leeway:
    return lambda *args, **options: leeway(*args, env={"LEEWAY_SERVER": server.address}, **options)


def iterations_in(lines: str) -> list[int]:
    return [json.loads(line)["iteration"] for line in lines.splitlines()]


def results_in(folder: Path) -> tuple[bytes, list[dict[str, str]]]:
    return (folder / "control.csv").read_bytes(), [{**row, "seconds": ""} for row in rows(folder / "history.csv")]


@pytest.mark.parametrize("threads", [1, 2])
def test_stepping_20_then_30_gives_the_bits_of_50(leeway: Leeway, start_server: StartServer, tmp_path: Path,
                                                  threads: int) -> None:
    leeway("solve", *admm(50), "--threads", 1, "--out", tmp_path / "whole")
    at = ["--server", start_server("--threads", threads).address]
    job = leeway(*at, "submit", *admm(50), "--paused").stdout.removesuffix("\n")
    first = json.loads(leeway("step", job, "-n", 20, "--json", *at).stdout)
    assert (first["state"], first["iterations"]) == ("paused", 20)
    assert json.loads(leeway("step", job, "-n", 30, "--json", *at).stdout)["iterations"] == 50
    leeway("fetch", job, "--out", tmp_path / "stepped", *at)
    assert results_in(tmp_path / "stepped") == results_in(tmp_path / "whole")


def test_a_job_from_submit_to_delete(remote: Leeway, tmp_path: Path) -> None:
    job = remote("submit", *admm(10), "--paused", "--set", 'name="\\e[2J=1+1"').stdout.strip()
    status = json.loads(remote("status", job, "--json").stdout)
    assert (status["id"], status["state"], status["iterations"]) == (job, "paused", 0)
    remote("fetch", job, "--out", tmp_path)
    assert len(rows(tmp_path / "control.csv")) == 81 and not rows(tmp_path / "history.csv")
    assert "\\x1b[2J=1+1" in remote("list").stdout

    remote("step", job)
    assert iterations_in(remote("watch", job, "--json", "--no-wait").stdout) == [1]
    remote("resume", job)
    assert iterations_in(remote("watch", job, "--json").stdout) == list(range(1, 11))
    assert json.loads(remote("wait", job, "--json").stdout)["state"] == "limit_reached"
    remote("step", job, status=2)

    remote("resume", job, "--iterations", 15)
    assert iterations_in(remote("watch", job, "--json", "--from", 12).stdout) == [12, 13, 14, 15]
    remote("delete", job)
    assert job in remote("status", job, status=2).stderr
    assert json.loads(remote("list", "--json").stdout) == []


def test_a_running_job_is_fetched_paused_and_cancelled(remote: Leeway, tmp_path: Path) -> None:
    job = remote("submit", *ENDLESS).stdout.strip()
    fetched = json.loads(remote("fetch", job, "--json", "--out", tmp_path).stdout)
    assert len(rows(tmp_path / "history.csv")) == fetched["iterations"]
    assert json.loads(remote("pause", job, "--json").stdout)["state"] == "paused"
    assert json.loads(remote("cancel", job, "--json").stdout)["state"] == "cancelled"
    assert remote("wait", job).stdout.startswith("cancelled")


def test_a_failed_job_exits_1_from_step_wait_and_watch(remote: Leeway) -> None:
    job = remote("submit", *FAILING, "--paused").stdout.strip()
    for command in ("step", "wait", "watch"):
        assert "diffusion" in remote(command, job, status=1).stderr
    assert remote("status", job).stdout.startswith("failed")


def test_an_unreachable_server_exits_3(leeway: Leeway, tmp_path: Path) -> None:
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (f"127.0.0.1:{deaf.getsockname()[1]}", "unix:none"):
            for command in (["list"], ["wait", "a"]):
                result = leeway(*command, "--server", address, status=3, cwd=tmp_path)
                assert address in result.stderr and "trying again" not in result.stderr
        leeway("solve", *SMALL, "--server", f"127.0.0.1:{deaf.getsockname()[1]}", status=3)


def test_watch_goes_on_after_a_crash_with_no_gap_or_repeat(leeway: Leeway, start_server: StartServer,
                                                           tmp_path: Path) -> None:
    server = start_server("--data", tmp_path)
    at = ["--server", server.address]
    job = leeway("submit", *admm(40), "--paused", *at).stdout.strip()
    leeway("step", job, "-n", 15, *at)
    with running("watch", job, "--json", "--retry-seconds", TIMEOUT, *at) as watcher:
        before = "".join(watcher.stdout.readline() for _ in range(15))
        server.stop(signal.SIGKILL)
        assert "trying again" in watcher.stderr.readline()
        start_server("--data", tmp_path, listen=server.address)
        leeway("resume", job, *at)
        assert iterations_in(before + watcher.stdout.read()) == list(range(1, 41))
        assert watcher.wait(TIMEOUT) == 0


def test_a_server_that_stays_away_exits_3(remote: Leeway, server: Server) -> None:
    job = remote("submit", *admm(5), "--paused").stdout.strip()
    with running("wait", job, "--server", server.address, "--retry-seconds", 0.2) as waiter:
        assert "paused" in waiter.stderr.readline()
        server.stop(signal.SIGKILL)
        assert waiter.wait(TIMEOUT) == 3


def test_a_lost_create_is_repeated_with_the_same_request_id(leeway: Leeway, api: ModuleType) -> None:
    seen = []

    def create(request: Any, context: Any) -> Any:
        seen.append(request.request_id)
        if len(seen) < 3:
            context.abort(grpc.StatusCode.UNAVAILABLE, "restarting")
        return api.CreateJobResponse(job=api.Job(id="only"))

    stubs = importlib.import_module("leeway.v1.service_pb2_grpc")
    servicer = stubs.LeewayServiceServicer()
    servicer.CreateJob = create
    mock = grpc.server(ThreadPoolExecutor(1))
    stubs.add_LeewayServiceServicer_to_server(servicer, mock)
    address = f"127.0.0.1:{mock.add_insecure_port('127.0.0.1:0')}"
    mock.start()
    try:
        assert [leeway("submit", *SMALL, "--server", address).stdout for _ in range(2)] == ["only\n"] * 2
    finally:
        mock.stop(None)
    assert seen[0] == seen[1] == seen[2] != seen[3]


def test_files_far_beyond_one_message_travel_both_ways(remote: Leeway, tmp_path: Path) -> None:
    # Padding makes the table large without making the problem so.
    table = tmp_path / "scenarios.csv"
    table.write_text("xi1,xi2,xi3,xi4\n" + "".join(f"{i / 2e4:.900f},0,0,0\n" for i in range(20000)))
    assert table.stat().st_size > 16 << 20
    problem = [*SMALL, "--set", "mesh.rectangle.cells=[2, 2]", "--set", f"sampling={{scenarios: {{file: {table}}}}}"]
    for command in ("check", "evaluate"):
        assert json.loads(remote(command, *problem, "--json").stdout)["samples"] == 20000

    strip = ["--set", "mesh.rectangle={cells: [2, 30000], max: [1, 15000]}", "--set", "sampling.gauss.points=1"]
    job = remote("submit", *SMALL, *strip, "--paused").stdout.strip()
    remote("fetch", job, "--out", tmp_path)
    assert (tmp_path / "control.csv").read_text().count("\n") == 3 * 30001 + 1


def test_a_token_comes_from_a_file_or_the_environment(leeway: Leeway, start_server: StartServer,
                                                      tmp_path: Path) -> None:
    token = tmp_path / "token"
    token.write_text("0123456789abcdef-right\n")
    at = ["--server", start_server("--token-file", token).address]
    leeway("list", *at, "--token-file", token, env={"LEEWAY_TOKEN": "overruled"})
    leeway("list", *at, env={"LEEWAY_TOKEN": "0123456789abcdef-right"})
    assert "credentials" in leeway("evaluate", *SMALL, *at, status=3).stderr
    assert "0123456789" not in leeway("list", *at, env={"LEEWAY_TOKEN": "0123456789abcdef-wrong"}, status=3).stderr


def test_tls_checks_both_sides(leeway: Leeway, start_server: StartServer, keys: Path) -> None:
    ours, authority = ["--tls-cert", keys / "user.crt", "--tls-key", keys / "user.key"], keys / "authority.crt"
    at = ["--server", start_server(*tls_flags(keys), "--tls-client-ca", authority).address]
    leeway("check", *SMALL, *at, "--tls-ca", authority, *ours)
    leeway("list", *at, "--tls-ca", authority, status=3)
    leeway("list", *at, "--tls-ca", keys / "stranger.crt", *ours, status=3)
    leeway("list", *at, status=3)
    leeway("list", *at, *ours[:2], status=2)


def test_an_id_may_be_shortened_while_it_stays_unique(leeway: Leeway, server: Server) -> None:
    env = {"LEEWAY_SERVER": server.address}
    by_first: dict[str, list[str]] = {}
    while not (clash := [ids for ids in by_first.values() if len(ids) == 2]):
        job = leeway("submit", *SMALL, "--paused", env=env).stdout.strip()
        by_first.setdefault(job[0], []).append(job)
    (first, second), = clash
    refusal = leeway("delete", first[0], status=2, env=env).stderr
    assert "ambiguous" in refusal and first in refusal and second in refusal

    unique = first[:len(os.path.commonprefix([first, second])) + 1]
    assert json.loads(leeway("delete", unique, "--json", env=env).stdout)["id"] == first
    assert json.loads(leeway("status", first[0], "--json", env=env).stdout)["id"] == second
    leeway("status", unique, status=2, env=env)


def test_info_describes_the_server(leeway: Leeway, server: Server) -> None:
    info = json.loads(leeway("info", "--json", "--server", server.address).stdout)
    assert leeway("--version").stdout == f"leeway {info['version']}\n"
    assert info["threads"] == 2 and info["durable"] is False and info["limits"]["message_bytes"] == 16 << 20
    assert info["instruction_set"] in leeway("info", "--server", server.address).stdout
