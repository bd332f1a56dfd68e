"""What the checks of an installed leeway share."""

import json
import os
import subprocess

import pytest
from conftest import ROOT


def run(*command, status=0, **options):
    """Returns the standard output."""
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == status, result.stdout[-4000:] + result.stderr[-4000:]
    return result.stdout


def with_programs(*folders, **variables):
    return {**os.environ, "PATH": os.pathsep.join([*map(str, folders), os.environ["PATH"]]), **variables}


def assert_solves_an_example(prefix, folder):
    """With nothing on PATH, and through a link, so that only the leewayd of that prefix can serve."""
    (folder / "link").symlink_to(prefix / "bin" / "leeway")
    example = prefix / "share" / "leeway" / "examples" / "sparse-heat.yaml"
    summary = json.loads(run(folder / "link", "solve", example, "--json", cwd=folder, env={"PATH": str(folder)}))
    expected = json.loads((ROOT / "tests" / "expected.json").read_text())["sparse-heat"]
    assert summary["objective"] == pytest.approx(expected["objective"], rel=1e-8)
