"""The Python package as users get it: installed outside the checkout, with no network."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from conftest import BIN, ROOT, TIMEOUT
from python_support import PACKAGE, lw

EXAMPLE = ROOT / "examples" / "plate.yaml"
ENVIRONMENT = {"PATH": f"{BIN}:{os.defpath}", "PIP_CONFIG_FILE": os.devnull, "PIP_NO_CACHE_DIR": "1"}


def run(*command, cwd, **env):
    result = subprocess.run(list(map(str, command)), cwd=cwd, env=ENVIRONMENT | env, text=True, timeout=TIMEOUT,
                            capture_output=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture
def source(tmp_path):
    """A copy of what a build reads, since a build writes beside it."""
    copy = tmp_path / "source"
    shutil.copytree(PACKAGE, copy / "client" / "python", ignore=shutil.ignore_patterns("build", "*.egg-info"))
    shutil.copy(ROOT / "pyproject.toml", copy)
    return copy


def wheel(source):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", "client/python", cwd=source)
    return source / "dist" / f"leeway-{lw.__version__}-py3-none-any.whl"


def git_url(source):
    for words in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "Copy"]):
        run("git", *words, cwd=source)
    return f"git+file://{source}"


@pytest.mark.parametrize("requirement", [wheel, git_url])
def test_it_installs_and_solves_an_example(requirement, source, tmp_path):
    python = tmp_path / "venv" / "bin" / "python"
    run(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "venv", cwd=tmp_path)
    run(python, "-m", "pip", "install", "--no-index", "--no-build-isolation", requirement(source), cwd=tmp_path)
    shutil.rmtree(source)
    where, objective = run(python, "-c", "import leeway, sys; print(leeway.__path__[0]); "
                           "print(leeway.solve(sys.argv[1]).summary.objective)", EXAMPLE, cwd=tmp_path).splitlines()
    assert where.startswith(str(tmp_path / "venv")) and os.path.exists(f"{where}/py.typed")
    assert float(objective) == lw.solve(EXAMPLE).summary.objective


def test_it_works_beside_generated_stubs_and_on_pure_python_protobuf(tmp_path):
    run("protoc", "-I", ROOT / "proto", "--python_out=.", *(ROOT / "proto" / "leeway" / "v1").glob("*.proto"),
        cwd=tmp_path)
    text = "import leeway.v1.service_pb2, sys; print(leeway.solve(sys.argv[1]).summary.state)"
    assert run(sys.executable, "-Bc", text, EXAMPLE, cwd=tmp_path, PYTHONPATH=str(PACKAGE),
               PROTOCOL_BUFFERS_PYTHON_IMPLEMENTATION="python") == "converged\n"


def test_the_sweep_makes_the_control_sparser_and_plots_it(tmp_path):
    printed = run(sys.executable, "-B", PACKAGE / "examples" / "sweep_l1.py", cwd=tmp_path, PYTHONPATH=str(PACKAGE))
    nonzero = [float(share) for share in re.findall(r"nonzero (\S+)", printed)]
    assert nonzero == sorted(nonzero, reverse=True) and nonzero[0] > 0.9 and nonzero[-1] < 0.1
    assert (tmp_path / "sweep_l1.png").read_bytes().startswith(b"\x89PNG")


def test_the_manuals_code_runs(tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    assert "converged" in run(sys.executable, "-Bc", "\n".join(blocks), cwd=tmp_path, PYTHONPATH=str(PACKAGE))
