"""`cmake --install`. The dearer checks are in check_package.py."""

import json
import re

import pytest
from conftest import BIN
from installed import assert_solves_an_example, run


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    run("cmake", "--install", BIN.parent, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved since")


def test_the_installed_program_finds_its_server(prefix, tmp_path):
    assert_solves_an_example(prefix, tmp_path)


def test_the_protos_the_schema_and_the_completion_can_be_used(prefix, tmp_path):
    share = prefix / "share"
    run("protoc", "-I.", f"--descriptor_set_out={tmp_path}/set", "leeway/v1/service.proto", cwd=share / "leeway/proto")
    assert "objective" in json.loads((share / "leeway/problem.schema.json").read_text())["properties"]
    assert "leeway" in run("bash", "-c", 'source "$0" && complete -p', share / "bash-completion/completions/leeway")


def test_the_installed_headers_need_none_that_is_not(prefix):
    headers = {str(path.relative_to(prefix / "include")): path for path in prefix.glob("include/**/*.h")}
    assert {name for name in headers if not name.endswith(".pb.h")} == {
        "leeway/client.h", "leeway/problem_file.h", "leeway/solver.h"}
    for path in headers.values():
        for name in re.findall(r'#include "(.+)"', path.read_text()):
            assert name in headers or name.startswith("absl/"), path


def test_the_library_brings_no_symbol_that_could_displace_a_programs_own(prefix):
    archives = prefix.glob("lib*/**/libleeway-*.a")
    symbols = [line.split() for line in run("nm", "--format=posix", *archives).splitlines()]
    defined = {words[0] for words in symbols if len(words) > 2 and words[1] in "TWVu"}
    assert not {"rand", "srand", "main"} & defined
    of_eigen = [name for name in defined if re.search(r"(?<!\d)5Eigen", name)]
    assert of_eigen and all(name.endswith(".leeway") for name in of_eigen)
