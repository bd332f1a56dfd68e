"""What is left after a run: the closing lines, and the folder of --out when it is used again."""

import fcntl
import json
import os
import pty
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from types import ModuleType

import grpc
import pytest
from cli_support import FAILING, SMALL, Leeway, admm, rows, running
from conftest import TIMEOUT, Server

COMPARE = ["compare", *SMALL, "--methods", "pgd", "--runs", "1"]


def files_in(folder: Path) -> dict[str, bytes]:
    """Without the earlier runs'."""
    paths = [path for path in [*folder.glob("*"), *folder.glob("figures/*")] if path.is_file()]
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}


def test_solve_ends_with_the_result_the_trust_and_the_files(leeway: Leeway, tmp_path: Path) -> None:
    result, trust, files = leeway("solve", *SMALL, "--set", "verify=true", "--out", tmp_path).stdout.splitlines()[-3:]
    summary = json.loads((tmp_path / "summary.json").read_text())
    error = sum(summary["errors"][cause] for cause in ("optimization", "sampling", "mesh"))
    assert result == f"Result: The best control was found. Its objective is {summary['objective']:.6g}."
    assert f"about {100 * error / summary['control_l2_norm']:.2g}% from" in trust and "due to the mesh" in trust
    assert f"{tmp_path}/report.html" in files

    result, trust, files = leeway("solve", *admm(2)).stdout.splitlines()[-3:]
    assert "stopped at a limit" in result and "verify=true" in trust and "--out DIR" in files
    assert "Do not use" in leeway("solve", *FAILING, status=1).stdout


@pytest.mark.parametrize("no_color, coloured", [("", True), ("1", False)])
def test_a_terminal_gets_colour_unless_no_color_is_set(no_color: str, coloured: bool) -> None:
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "NO_COLOR": no_color}
    with os.fdopen(ours, "rb", buffering=0) as screen:
        with running("solve", *admm(2), stdout=theirs, stderr=theirs, env=environment) as client:
            os.close(theirs)
            shown = b""
            while b"Files:" not in shown:
                shown += screen.read(4096)
            assert client.wait(TIMEOUT) == 0
    assert (b"\x1b" in shown) == coloured


def test_a_second_run_moves_the_first_ones_files_aside(leeway: Leeway, tmp_path: Path) -> None:
    leeway("solve", *SMALL, "--set", "verify=true", "--out", tmp_path)
    first = files_in(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    leeway("solve", *SMALL, "--set", "objective.l2=-1", "--out", tmp_path, status=2)
    assert not (tmp_path / "earlier").exists()

    second = leeway("solve", *admm(2), "--set", f"control.initial={tmp_path}/control.csv", "--json", "--out", tmp_path)
    assert f"moved to {tmp_path}/earlier/1" in second.stderr and files_in(tmp_path / "earlier/1") == first
    assert (tmp_path / "summary.json").read_text() == second.stdout and (tmp_path / "notes.txt").read_text() == "mine"
    assert "figures/errors.svg" in first and "figures/errors.svg" not in files_in(tmp_path)

    assert "earlier/2" in leeway("solve", *admm(3), "--out", tmp_path).stderr
    assert "earlier" not in leeway("solve", *admm(4), "--out", tmp_path, "--overwrite").stderr
    assert sorted(os.listdir(tmp_path / "earlier")) == ["1", "2"]
    assert json.loads((tmp_path / "summary.json").read_text())["iterations"] == 4


def test_runs_that_end_together_all_keep_their_files(server: Server, tmp_path: Path) -> None:
    commands = [COMPARE, COMPARE, *(["solve", *admm(iterations)] for iterations in (1, 2, 3))]
    with ExitStack() as stack:
        clients = [stack.enter_context(running(*command, "--server", server.address, "--out", tmp_path))
                   for command in commands]
        assert [client.wait(TIMEOUT) for client in clients] == [0] * 5
    assert len(list(tmp_path.rglob("report.html"))) == 5 and len(list(tmp_path.rglob("compare.json"))) == 2
    kept = {json.loads(path.read_text())["iterations"]: len(rows(path.with_name("history.csv")))
            for path in tmp_path.rglob("summary.json")}
    assert kept == {1: 1, 2: 2, 3: 3}


def test_fetching_the_same_job_again_refreshes_its_files(leeway: Leeway, server: Server, tmp_path: Path) -> None:
    env = {"LEEWAY_SERVER": server.address}
    job, other = (leeway("submit", *admm(9), "--paused", env=env).stdout.strip() for _ in range(2))
    for iterations in (1, 2):
        leeway("step", job, env=env)
        leeway("fetch", job[:-1], "--out", tmp_path, env=env)
        assert json.loads((tmp_path / "summary.json").read_text())["iterations"] == iterations
    assert not (tmp_path / "earlier").exists()

    leeway(*COMPARE, "--out", tmp_path)
    comparison = (tmp_path / "report.html").read_bytes()
    leeway("fetch", job, "--out", tmp_path, env=env)
    assert (tmp_path / "earlier/2/report.html").read_bytes() == comparison
    leeway("fetch", other, "--out", tmp_path, env=env)
    assert json.loads((tmp_path / "earlier/3/summary.json").read_text())["id"] == job


def test_a_users_own_report_lock_and_file_called_figures_do_no_harm(leeway: Leeway, server: Server,
                                                                    tmp_path: Path) -> None:
    (tmp_path / "figures").write_text("mine")
    folder = os.open(tmp_path, os.O_RDONLY)
    fcntl.flock(folder, fcntl.LOCK_EX)
    solved = leeway("solve", *admm(2), "--json", "--server", server.address, "--out", tmp_path)
    os.close(folder)
    assert "in report.html alone" in solved.stderr and (tmp_path / "summary.json").read_text() == solved.stdout
    assert not list(tmp_path.glob(".*"))

    (tmp_path / "report.html").write_text("mine too")
    leeway("fetch", json.loads(solved.stdout)["id"], "--server", server.address, "--out", tmp_path)
    assert (tmp_path / "earlier/1/report.html").read_text() == "mine too"
    assert (tmp_path / "figures").read_text() == "mine"


def test_compare_moves_aside_only_what_it_would_replace(leeway: Leeway, tmp_path: Path) -> None:
    leeway("solve", *SMALL, "--out", tmp_path)
    solved = files_in(tmp_path)
    leeway(*COMPARE, "--out", tmp_path)
    compared = files_in(tmp_path)
    assert compared["control.csv"] == solved["control.csv"] and "figures/control.svg" not in compared
    assert files_in(tmp_path / "earlier/1")["report.html"] == solved["report.html"]

    leeway(*COMPARE, "--reference", tmp_path / "reference.csv", "--out", tmp_path)
    assert files_in(tmp_path / "earlier/2")["compare.json"] == compared["compare.json"]
    assert files_in(tmp_path)["reference.csv"] == compared["reference.csv"]
    leeway(*COMPARE, "--set", "monitor.reference=0", "--out", tmp_path)
    assert "reference.csv" not in files_in(tmp_path)


def test_a_server_that_refuses_newer_fields_still_gives_its_results(leeway: Leeway, server: Server, api: ModuleType,
                                                                    tmp_path: Path) -> None:
    newer = {"FetchJob": (api.FetchJobRequest, "with_problem"), "ListJobs": (api.ListJobsRequest, "id_prefix")}

    class OlderServer(grpc.GenericRpcHandler):
        def service(self, details):
            def relay(requests, context):
                request = next(requests)
                message, field = newer.get(details.method.rpartition("/")[2], (None, ""))
                if message and getattr(message.FromString(request), field):
                    context.abort(grpc.StatusCode.INVALID_ARGUMENT, "this server does not know that field")
                try:
                    yield from channel.unary_stream(details.method)(request)
                except grpc.RpcError as error:
                    context.abort(error.code(), error.details())

            return grpc.stream_stream_rpc_method_handler(relay)

    older = grpc.server(ThreadPoolExecutor(4), [OlderServer()])
    at = ["--server", f"127.0.0.1:{older.add_insecure_port('127.0.0.1:0')}"]
    with grpc.insecure_channel(server.address) as channel, ExitStack() as stack:
        older.start()
        stack.callback(older.stop, None)
        leeway("solve", *admm(2), *at, "--out", tmp_path)
        assert {"summary.json", "control.csv", "report.html"} <= set(files_in(tmp_path))
        assert "nothing" in leeway("status", "nothing", *at, status=None).stderr
