"""The .deb in build/package, and an install from a clone. `./dev package` runs these."""

import json
import shutil

import pytest
from conftest import ROOT
from installed import assert_solves_an_example, run, with_programs


@pytest.fixture(scope="module")
def deb():
    [package] = (ROOT / "build" / "package").glob("*.deb")
    return package


@pytest.fixture(scope="module")
def prefix(deb, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unpacked")
    run("dpkg-deb", "--extract", deb, folder)
    return folder / "usr"


def test_lintian_has_no_complaint(deb):
    run("lintian", "--fail-on", "error,warning", deb)


def test_its_dependencies_can_be_met_without_mpi(deb):
    run("apt-get", "install", "--simulate", deb)
    needed = run("dpkg-deb", "--field", deb, "Depends")
    assert "libsqlite3" in needed and "mpi" not in needed


def test_it_solves_an_example(prefix, tmp_path):
    assert_solves_an_example(prefix, tmp_path)


def test_zsh_and_fish_can_read_their_completion(prefix):
    for_zsh = prefix / "share/zsh/vendor-completions/_leeway"
    assert for_zsh.read_text().startswith("#compdef leeway")
    run("zsh", "-n", for_zsh)
    assert "solve" in run("fish", "--no-config", "-c", "source $argv[1]; complete --do-complete 'leeway so'",
                          prefix / "share/fish/vendor_completions.d/leeway.fish", env=with_programs(prefix / "bin"))


def test_the_cpp_examples_build_against_it_and_agree_with_the_command_line(prefix, server, tmp_path):
    examples = prefix / "share" / "leeway" / "examples"
    run("cmake", "-S", examples / "cpp", "-B", tmp_path, "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", tmp_path)
    problem = examples / "plate.yaml"
    expected = json.loads(run(prefix / "bin" / "leeway", "solve", problem, "--json"))["objective"]
    for program, *more in (["solve_here"], ["solve_on_server"], ["solve_on_server", server.address]):
        printed = run(tmp_path / program, problem, *more, env=with_programs(prefix / "bin"))
        assert float(printed.split()[1]) == pytest.approx(expected, rel=1e-12)
    assert "grpc" not in run("ldd", tmp_path / "solve_here")


def test_an_install_from_a_clone_of_the_last_commit_outlasts_the_clone(tmp_path):
    run("git", "clone", "--depth=1", ROOT.as_uri(), tmp_path / "clone")
    run("clone/dev", "install", "prefix", cwd=tmp_path)
    shutil.rmtree(tmp_path / "clone")
    assert_solves_an_example(tmp_path / "prefix", tmp_path)
