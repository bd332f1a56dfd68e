"""The commands that need no server: init, export, schema and completion."""

import base64
import json
import os
import re
import subprocess
from pathlib import Path
from types import ModuleType
from typing import Any

import jsonschema
import pytest
import yaml
from cli_support import Leeway
from conftest import ROOT
from google.protobuf import json_format

TEMPLATES = sorted((ROOT / "client" / "templates").glob("*.yaml"))


@pytest.fixture(scope="module")
def schema(leeway: Leeway) -> Any:
    schema = json.loads(leeway("schema").stdout)
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


@pytest.mark.parametrize("template", [path.stem for path in TEMPLATES])
def test_every_template_solves_without_a_warning(leeway: Leeway, tmp_path: Path, template: str) -> None:
    assert f"\n  {template} " in leeway("init", "--help").stdout
    leeway("init", template, cwd=tmp_path)
    summary = json.loads(leeway("solve", "problem.yaml", "--json", "--set", "verify=false", cwd=tmp_path).stdout)
    assert summary["name"] == template and summary["state"] == "converged" and not summary["warnings"]
    assert summary["control_l2_norm"] > 0


def test_init_points_editors_at_the_schema(leeway: Leeway, tmp_path: Path, schema: Any) -> None:
    assert "leeway solve 'new/my plate.yaml' " in leeway("init", "--out", "new/my plate.yaml", cwd=tmp_path).stdout
    line = re.match(r"# yaml-language-server: \$schema=(.*)", (tmp_path / "new/my plate.yaml").read_text())
    assert line and json.loads((tmp_path / "new" / line[1]).read_text()) == schema.schema


def test_init_never_overwrites(leeway: Leeway, tmp_path: Path) -> None:
    for name in ("problem.yaml", "leeway.schema.json"):
        (tmp_path / name).write_text("mine")
    assert "exists already" in leeway("init", cwd=tmp_path, status=2).stderr
    assert '"heaters"' in leeway("init", "heatres", cwd=tmp_path, status=2).stderr
    assert "is a folder" in leeway("init", "--out", ".", cwd=tmp_path, status=2).stderr
    assert json.loads(leeway("init", "b.yaml", "--json", cwd=tmp_path).stdout) == {"file": "b.yaml"}
    assert sorted(os.listdir(tmp_path)) == ["b.yaml", "leeway.schema.json", "problem.yaml"]
    assert (tmp_path / "problem.yaml").read_text() == (tmp_path / "leeway.schema.json").read_text() == "mine"


def test_export_is_the_problem_that_the_api_takes(leeway: Leeway, api: ModuleType, tmp_path: Path, schema: Any) -> None:
    arguments = ["examples/plate.yaml", "--set", "method=lbfgs", "--set", "objective.l1=0.30000000000000004"]
    exported = leeway("export", *arguments, env={"LEEWAY_SERVER": f"unix:{tmp_path}/none"}).stdout
    problem = json_format.Parse(exported, api.CreateJobRequest().problem)
    assert problem.mesh.content == (ROOT / "examples/plate.msh").read_bytes()
    assert problem.method.HasField("lbfgs") and problem.objective.l1 == 0.1 + 0.2
    assert list(json.loads(exported)["random"]) == ["film", "inflow", "k_steel"]
    schema.validate(json.loads(exported))

    # It is a problem file too, which needs no other, and so is what protobuf's own printer makes of it.
    for text in (exported, json_format.MessageToJson(problem)):
        (tmp_path / "p.json").write_text(text)
        assert leeway("export", tmp_path / "p.json").stdout == exported
    (tmp_path / "other.msh").write_text("other")
    changed = json.loads(leeway("export", tmp_path / "p.json", "--set", "mesh.file=other.msh").stdout)
    assert base64.b64decode(changed["mesh"]["content"]) == b"other"


def test_the_schema_takes_every_example_and_short_form(schema: Any) -> None:
    for path in [*(ROOT / "examples").glob("*.yaml"), *TEMPLATES]:
        schema.validate(yaml.safe_load(path.read_text()))
    for line in ["method: admm", "method: {admm: }", "objective: {risk: cvar, l2: 1e-4}", "sampling: null",
                 "control: {initial: [1, 2]}", "control: {initial: {file: u.csv}}", "reduced_basis: true"]:
        schema.validate(yaml.safe_load(f"mesh: {{file: a.msh}}\n{line}"))
    assert schema.schema["properties"]["seed"]["description"] == "Fixes every random draw. Default 1."


@pytest.mark.parametrize("line", [
    "objectiv: {}", "pde: {difusion: 1}", "random: {a: {uniform: {mni: 0}}}", "method: amm", "control: {space: nodel}",
    "method: {admm: {}, pgd: {}}", "pde: {boundary: [{where: all, flux: 1, dirichlet: 0}]}", "objective: {l2: small}",
])
def test_the_schema_refuses_a_slip(schema: Any, line: str) -> None:
    assert not schema.is_valid(yaml.safe_load(f"mesh: {{file: a.msh}}\n{line}"))


@pytest.mark.parametrize("typed, offered", [
    ("s", ["schema", "solve", "status", "step", "submit"]),
    ("--json solve examples/plate.y", ["examples/plate.yaml"]),
    ("solve p.yaml --o", ["--out", "--overwrite"]),
    ("fetch 1 --out d", ["deploy", "docs"]),
    ("compare p.yaml --methods sa", ["saga"]),
    ("init hea", ["heat", "heaters"]),
    ("solve --threads d", []),
])
def test_bash_completes(leeway: Leeway, typed: str, offered: list[str]) -> None:
    ask = 'COMP_WORDS=(leeway "$@"); COMP_CWORD=$#; _leeway; echo "${COMPREPLY[@]}"'
    script = leeway("completion", "bash").stdout + ask
    words = subprocess.check_output(["bash", "-c", script, "bash", *typed.split()], text=True, cwd=ROOT)
    assert sorted(words.split()) == offered
