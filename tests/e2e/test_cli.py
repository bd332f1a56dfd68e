"""The commands that take a problem file: their output, their files, their errors and their private server."""

import json
import os
import pty
import select
import signal
import tempfile
from collections.abc import Iterator
from pathlib import Path

import meshio
import numpy as np
import pytest
from cli_support import ENDLESS, FAILING, HEAT, SMALL, Leeway, admm, rows, running
from conftest import ROOT, TIMEOUT

COMMANDS = """init solve check evaluate compare submit step watch status wait pause resume cancel delete fetch list info
    health export schema completion""".split()
FILES = ["control.csv", "figures", "history.csv", "report.html", "solution.vtu", "summary.json"]


@pytest.fixture
def temporary() -> Iterator[str]:
    """A TMPDIR whose path is short enough for a socket."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        yield folder


def servers_in(folder: str) -> list[int]:
    found = []
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            if f"unix:{folder}/".encode() in path.read_bytes():
                found.append(int(path.parent.name))
        except OSError:
            continue
    return found


def test_solve_writes_files_that_agree_with_each_other(leeway: Leeway, tmp_path: Path) -> None:
    out = tmp_path / "new" / "folder"
    summary = json.loads(leeway("solve", *SMALL, "--json", "--out", out).stdout)
    assert sorted(os.listdir(out)) == FILES
    assert json.loads((out / "summary.json").read_text()) == summary
    assert summary["state"] == "converged" and summary["reason"] and summary["id"]
    assert type(summary["iterations"]) is int and type(summary["sample_gradients"]) is int
    assert "errors" not in summary and "objective_half_width" not in summary
    assert [int(row["iteration"]) for row in rows(out / "history.csv")] == list(range(1, summary["iterations"] + 1))

    evaluation = json.loads(leeway("--json", "evaluate", *SMALL, "--control", out / "control.csv").stdout)
    assert evaluation["objective"] == pytest.approx(summary["objective"], rel=1e-13)
    assert evaluation["stationarity"] < 1e-8
    restarted = json.loads(leeway("evaluate", *SMALL, "--json", "--set", f"control.initial={out}/control.csv").stdout)
    assert restarted["objective"] == evaluation["objective"]


def test_solve_without_out_writes_nothing_and_speaks_plainly(leeway: Leeway, tmp_path: Path) -> None:
    result = leeway("solve", ROOT / HEAT, *SMALL[1:], "--set", "verify=true", cwd=tmp_path)
    assert not os.listdir(tmp_path)
    assert result.stdout.startswith("converged") and "from the mesh" in result.stdout
    assert "\r" not in result.stderr and "\x1b" not in result.stderr


@pytest.mark.parametrize("problem, cell_type, header", [
    (SMALL, "triangle", "x,y,control"),
    ([*SMALL, "--set", "control.space=cellwise"], "triangle", "x,y,control"),
    ([*SMALL, "--set", "mesh={box: {cells: [3, 3, 3]}}"], "tetra", "x,y,z,control"),
])
def test_meshio_reads_the_solution(leeway: Leeway, tmp_path: Path, problem: list[str], cell_type: str,
                                   header: str) -> None:
    leeway("solve", *problem, "--set", "objective.target=x + 2*y", "--out", tmp_path)
    mesh = meshio.read(tmp_path / "solution.vtu")
    assert (tmp_path / "control.csv").read_text().splitlines()[0] == header
    table = np.loadtxt(tmp_path / "control.csv", delimiter=",", skiprows=1)
    on_cells = "control.space=cellwise" in problem
    places = mesh.points[mesh.cells_dict[cell_type]].mean(axis=1) if on_cells else mesh.points
    assert np.allclose(places[:, :table.shape[1] - 1], table[:, :-1], rtol=0, atol=1e-15)
    assert np.array_equal(mesh.cell_data["control"][0] if on_cells else mesh.point_data["control"], table[:, -1])
    assert np.allclose(mesh.point_data["target"], mesh.points @ [1, 2, 0])
    assert mesh.point_data["state_mean"].max() > 0 and mesh.point_data["state_stddev"].max() > 0


def test_actuators_are_saved_by_index_and_as_a_field(leeway: Leeway, tmp_path: Path) -> None:
    leeway("solve", "examples/four-heaters.yaml", "--set", "mesh.rectangle.cells=[6, 6]", "--out", tmp_path)
    table = rows(tmp_path / "control.csv")
    assert [row["index"] for row in table] == ["0", "1", "2", "3"]
    mesh = meshio.read(tmp_path / "solution.vtu")
    x, y, _ = mesh.points[mesh.cells_dict["triangle"]].mean(axis=1).T
    amplitudes = np.array([float(row["control"]) for row in table])
    assert np.allclose(mesh.cell_data["actuation"][0], amplitudes[(x > 0.5) + 2 * (y > 0.5)], rtol=1e-12, atol=0)


def test_check_describes_the_problem(leeway: Leeway) -> None:
    facts = json.loads(leeway("check", *SMALL, "--gradient", "--json").stdout)
    assert [facts[key] for key in ("vertices", "cells", "unknowns", "samples")] == [81, 128, 81, 16]
    assert facts["gradient_check"]["passed"] is True
    assert "of the variance" in leeway("check", "examples/field-lognormal.yaml").stdout


@pytest.mark.parametrize("old, new, key, hint", [
    ("  diffusion:", "  difusion:", "pde.difusion", '"diffusion"'),
    ("  l2: 1.0e-3", "  l2: small", "objective.l2", '"small"'),
    ("k_steel*region", "k_stel*region", "pde.diffusion", "k_steel"),
    ("where: hole", "where: hoel", "pde.boundary[1].where", "hole"),
    ("  min: -150", "  min: 151", "control.min", "max"),
    ("file: plate.msh", "file: none.msh", "mesh.file", "none.msh"),
])
def test_bad_input_exits_2_with_its_line(leeway: Leeway, tmp_path: Path, old: str, new: str, key: str,
                                         hint: str) -> None:
    text = (ROOT / "examples/plate.yaml").read_text()
    line = text[:text.index(old)].count("\n") + 1
    (tmp_path / "p.yaml").write_text(text.replace(old, new))
    (tmp_path / "plate.msh").symlink_to(ROOT / "examples/plate.msh")
    result = leeway("check", tmp_path / "p.yaml", "--json", status=2)
    assert result.stderr.startswith(f"{tmp_path}/p.yaml:{line}: {key}: ") and hint in result.stderr
    assert not result.stdout


@pytest.mark.parametrize("arguments, hint", [
    ([], "Usage"),
    (["slove", HEAT], '"solve"'),
    (["solve"], "FILE"),
    (["solve", "none.yaml"], "none.yaml"),
    (["solve", HEAT, "--thread", "2"], "--thread"),
    (["solve", HEAT, "--threads", "0"], "--threads"),
    (["solve", HEAT, "--out", ""], "empty"),
    (["solve", *ENDLESS, "--out", f"{HEAT}/out"], "cannot write"),
    (["solve", HEAT, "--set", "objective.l2=-1"], "--set objective.l2=-1: objective.l2: "),
    (["solve", HEAT, "--tls"], "--server"),
    (["evaluate", *SMALL, "--control", "examples/four-heaters.csv"], "--control: "),
    (["compare", HEAT, "--methods", "admm,sgaa"], '"saga"'),
])
def test_bad_usage_exits_2(leeway: Leeway, arguments: list[str], hint: str) -> None:
    result = leeway(*arguments, status=2)
    assert hint in result.stderr and not result.stdout


def test_a_failed_job_exits_1_with_its_reason(leeway: Leeway, tmp_path: Path) -> None:
    result = leeway("solve", *FAILING, "--json", "--out", tmp_path, status=1)
    summary = json.loads(result.stdout)
    assert summary["state"] == "failed" and "diffusion" in summary["reason"] and "diffusion" in result.stderr
    assert json.loads((tmp_path / "summary.json").read_text()) == summary
    assert "diffusion" in leeway("evaluate", *FAILING, status=1).stderr


def test_every_command_has_an_example(leeway: Leeway) -> None:
    assert leeway("--version").stdout.startswith("leeway ")
    overview = leeway("--help").stdout
    assert leeway("help").stdout == overview and "Example:" in leeway("help", "solve").stdout
    for command in COMMANDS:
        assert f"  {command} " in overview and f"Example:\n  leeway {command} " in leeway(command, "--help").stdout


def test_the_private_server_is_gone_when_the_command_returns(leeway: Leeway, temporary: str) -> None:
    for problem, status in ((admm(3), 0), (FAILING, 1), (["none.yaml"], 2)):
        leeway("solve", *problem, status=status, env={"TMPDIR": temporary, "LEEWAY_TOKEN": "for-another-server"})
        assert not servers_in(temporary) and not os.listdir(temporary)


def test_the_private_server_does_not_outlive_a_killed_client(temporary: str) -> None:
    with running("solve", *ENDLESS, env={**os.environ, "TMPDIR": temporary}) as client:
        assert "iteration" in client.stderr.readline()
        (server,), (folder,) = servers_in(temporary), Path(temporary).iterdir()
        assert folder.stat().st_mode & 0o777 == 0o700
        with os.fdopen(os.pidfd_open(server)) as exited:
            client.kill()
            assert select.select([exited], [], [], TIMEOUT)[0]
    assert not os.listdir(temporary)


def test_the_loss_of_the_private_server_exits_3(temporary: str) -> None:
    with running("solve", *ENDLESS, "--threads", 2, "--threads", 1, env={**os.environ, "TMPDIR": temporary}) as client:
        assert "iteration" in client.stderr.readline()
        (server,) = servers_in(temporary)
        assert b"--threads\x001\x00" in Path(f"/proc/{server}/cmdline").read_bytes()
        os.kill(server, signal.SIGKILL)
        assert "private leewayd" in client.communicate(timeout=TIMEOUT)[1]
    assert client.returncode == 3 and not os.listdir(temporary)


@pytest.mark.parametrize("name", ["d" * 120, "with space?#%"])
def test_an_awkward_tmpdir_is_no_obstacle(leeway: Leeway, temporary: str, name: str) -> None:
    Path(temporary, name).mkdir()
    assert "81 vertices" in leeway("check", *SMALL, env={"TMPDIR": f"{temporary}/{name}"}).stdout


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_still_writes_the_control(tmp_path: Path, temporary: str, how: signal.Signals) -> None:
    with running("solve", *ENDLESS, "--json", "--out", tmp_path, env={**os.environ, "TMPDIR": temporary}) as client:
        assert "iteration" in client.stderr.readline()
        os.killpg(client.pid, how)
        summary = json.loads(client.communicate(timeout=TIMEOUT)[0])
    assert client.returncode == 128 + how and not servers_in(temporary)
    assert summary["state"] == "cancelled" and sorted(os.listdir(tmp_path)) == FILES
    assert len(rows(tmp_path / "history.csv")) == summary["iterations"] > 0
    assert any(float(row["control"]) != 0 for row in rows(tmp_path / "control.csv"))


def test_a_terminal_gets_a_bar_with_the_time_left() -> None:
    ours, theirs = pty.openpty()
    with os.fdopen(ours, "rb", buffering=0) as screen:
        with running("solve", *ENDLESS, stderr=theirs, env={**os.environ, "TERM": "xterm"}):
            os.close(theirs)
            shown = b""
            while b" left" not in shown:
                shown += screen.read(4096)
    assert b"\r[" in shown and b"\n" not in shown
