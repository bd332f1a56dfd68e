"""The API in the eyes of buf, a client that we did not write. `./dev api` runs these."""

import json

import pytest
from conftest import ROOT
from installed import run, with_programs

RELEASED = "6379b99"


def test_the_protos_pass_lint():
    run("buf", "lint", cwd=ROOT)


def test_nothing_that_was_released_has_changed(tmp_path):
    run("git", "archive", f"--output={tmp_path}/released.tar", f"{RELEASED}:proto", cwd=ROOT)
    run("buf", "breaking", "--against", tmp_path / "released.tar", cwd=ROOT)


def test_the_manuals_commands_create_watch_and_fetch_a_job(server, leeway, tmp_path):
    commands = run(ROOT / "tools" / "doc-commands", ROOT / "docs" / "api.md", "From the shell")
    printed = run("bash", "-eo", "pipefail", "-c", commands, cwd=tmp_path,
                  env=with_programs(LEEWAY_SERVER=server.address)).splitlines()
    [job] = json.loads(leeway("list", "--json", "--server", server.address).stdout)
    assert job["state"] == "converged" and "leeway.v1.LeewayService/CreateJob" in printed
    watched = [json.loads(line) for line in printed if line.startswith('{"iteration"')]
    assert [int(metrics["iteration"]) for metrics in watched] == list(range(1, job["iterations"] + 1))

    control = json.loads((tmp_path / "control.json").read_text())
    leeway("fetch", job["id"], "--out", tmp_path, "--server", server.address)
    expected = [float(row.split(",")[-1]) for row in (tmp_path / "control.csv").read_text().splitlines()[1:]]
    assert len(control) == 33 * 33 and control == pytest.approx(expected, rel=1e-15)
