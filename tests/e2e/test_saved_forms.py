"""Files as people save them, through the real binaries: the clean file's objective, or a message with the cause."""

import functools
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pytest
from cli_support import Leeway
from conftest import ROOT, Server

PROBLEM = """\
mesh:
  rectangle: {cells: [2, 2], max: [1.5, 1]}
random:
  a: {uniform: {min: -0.5, max: 0.5}}
  b: {uniform: {}}
pde:
  diffusion: 2 + a
  velocity: ["max(x, y)", 0]
  source: b*sin(2*pi*x) - 0.25*y
objective:
  target: 2*x
  l2: 0.0001
sampling:
  scenarios: {file: s.csv}
"""
SCENARIOS = "a,b,weight\n-0.25,0.5,1\n0.125,0.75,2.5\n0.5,0.25,1\n"
CONTROL = "x,y,control\n" + "".join(f"{0.75 * i},{0.5 * j},{i - 2.5 * j}\n" for j in range(3) for i in range(3))

Evaluate = Callable[..., float | str]
Saving = Callable[[str], str | bytes]


def changing(old: str, new: str) -> Saving:
    return lambda text: text.replace(old, new)


def in_turn(text: Any, *savings: Saving) -> str | bytes:
    return functools.reduce(lambda saved, save: save(saved), savings, text)


def by_row(change: Callable[[int, list[str]], list[str]]) -> Saving:
    """The header is row 0."""
    return lambda text: "".join(",".join(change(i, row.split(","))) + "\n" for i, row in enumerate(text.splitlines()))


ANY_TEXT: dict[str, Saving] = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "CRLF": changing("\n", "\r\n"),
    "Unicode minus": changing("-", "\u2212"),
    "legacy code page": lambda text: ("# Gr\xf6\xdfe \xb0C\n" + text.replace("-", "\u2013")).encode("cp1252"),
}
PROBLEMS: dict[str, Saving] = {
    **ANY_TEXT,
    "tabs": changing("  ", "\t"),
    "1e-4": changing("0.0001", "1e-4"),
    "1E-04": changing("0.0001", "1E-04"),
    "case of keys": lambda text: text.replace("objective", "Objective").replace("l2", "L2").replace("min", "MIN"),
    "pasted pi": changing("2*pi*x", "2\u03c0x"),
    "2x": changing("2*x", "2x"),
    "decimal comma": changing("0.", "0,"),
    "cut at commas": changing('"', ""),
}
PROBLEMS["all at once"] = lambda text: in_turn(text, *(PROBLEMS[form] for form in (
    "tabs", "case of keys", "pasted pi", "cut at commas", "decimal comma", "Unicode minus", "CRLF", "UTF-16")))
TABLES: dict[str, Saving] = {
    **ANY_TEXT,
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": changing(",", "\t"),
    "quoted": by_row(lambda i, cells: [f'"{cell}"' for cell in cells]),
    "padded capitals": by_row(lambda i, cells: [f" {cell.upper()} " for cell in cells]),
    "title": lambda text: "Rig 2, March\n\n" + text,
    "title like a header": lambda text: "Rig,Year\n2,2024\n" + text,
    "blank rows": changing("\n", "\n\n,,\n"),
    "extra column": by_row(lambda i, cells: [*cells[::-1], "note"]),
    "pandas index": by_row(lambda i, cells: [str(i - 1) if i else "", *cells]),
    "another order": lambda text: "\n".join([text.splitlines()[0], *text.splitlines()[:0:-1]]),
}
TABLES["all at once"] = lambda text: in_turn(text, *(TABLES[form] for form in (
    "padded capitals", "pandas index", "quoted", "semicolons", "title", "CRLF", "legacy code page")))


@pytest.fixture(scope="module")
def evaluate(leeway: Leeway, tmp_path_factory: pytest.TempPathFactory) -> Iterator[Evaluate]:
    """The objective, or else what was said on standard error."""
    folder, server = tmp_path_factory.mktemp("forms"), Server("--threads", 1)

    def run(*flags: str, problem: str | bytes = PROBLEM, scenarios: str | bytes = SCENARIOS,
            control: str | bytes = CONTROL) -> float | str:
        for name, content in (("p.yaml", problem), ("s.csv", scenarios), ("u.csv", control)):
            Path(folder, name).write_bytes(content.encode() if isinstance(content, str) else content)
        result = leeway("evaluate", "p.yaml", "--json", "--server", server.address, *flags or ["--control", "u.csv"],
                        cwd=folder, status=None)
        return result.stderr or json.loads(result.stdout)["objective"]

    yield run
    assert server.stop() == 0


@pytest.fixture(scope="module")
def clean(evaluate: Evaluate) -> object:
    objective = evaluate()
    assert isinstance(objective, float)
    return pytest.approx(objective, rel=1e-13)


@pytest.mark.parametrize("form", PROBLEMS)
def test_a_problem_file_means_the_same(evaluate: Evaluate, clean: object, form: str) -> None:
    assert PROBLEMS[form](PROBLEM) != PROBLEM and evaluate(problem=PROBLEMS[form](PROBLEM)) == clean


@pytest.mark.parametrize("form", TABLES)
def test_a_table_means_the_same(evaluate: Evaluate, clean: object, form: str) -> None:
    assert evaluate(scenarios=TABLES[form](SCENARIOS), control=TABLES[form](CONTROL)) == clean
    assert evaluate("--set", "control.initial=u.csv", control=TABLES[form](CONTROL)) == clean


def test_a_text_mesh_means_the_same(evaluate: Evaluate, tmp_path: Path) -> None:
    text, saved = (ROOT / "examples" / "plate.msh").read_text(), tmp_path / "m.msh"
    objectives = set()
    for content in (text.encode(), text.replace("\n", "\r").encode(), text.replace("\n", "\r\n").encode("utf-16")):
        saved.write_bytes(content)
        objectives.add(evaluate("--set", f"mesh={{file: {saved}}}", "--set", 'objective.weight=region("steel")'))
    assert [type(objective) for objective in objectives] == [float]


def test_set_takes_the_same_forms(evaluate: Evaluate, clean: object) -> None:
    changes = ["Objective={Target: 2x, L2: 0,0001}", "PDE.Source=b*sin(2\u03c0x) \u2212 0,25y",
               "pde.velocity=[max(x, y), 0]"]
    assert evaluate("--control", "u.csv", *[f"--set={change}" for change in changes]) == clean


@pytest.mark.parametrize("old, new, cause", [
    ("[1.5, 1]", "[1,5, 1]", 'p.yaml:2: mesh.rectangle.max: a comma separates values here, so if "1,5" is one number'),
    ("[1.5, 1]", "[1,5,1]", "write 1.5"),
    ('["max(x, y)", 0]', "[0,5,0]", "write 0.5"),
    ("2*x", "max(x, 0,5)", "warning: p.yaml:11: objective.target: a comma separates"),
    ("2*x", "1,250*x", "write 1.250 or 1250"),
    ("2*x", "5\u00d710\u22124", "lost its superscript"),
    ("2*x", "1/2x", "1/(2*x) or (1/2)*x"),
])
def test_an_ambiguous_problem_file_names_the_cause(evaluate: Evaluate, old: str, new: str, cause: str) -> None:
    assert cause in str(evaluate(problem=PROBLEM.replace(old, new)))


@pytest.mark.parametrize("row, cause", [
    ("1,,1", "the cell is empty"), ("1,1", "the cell is empty"), ('1,1,"1,250"', "is ambiguous"),
    ("1,1,0,5", "with decimal commas, put semicolons"),
])
def test_a_bad_row_is_named(evaluate: Evaluate, row: str, cause: str) -> None:
    for said, line in ((evaluate(scenarios=SCENARIOS + row), 5), (evaluate(control=CONTROL + row), 11)):
        assert f"line {line}" in str(said) and cause in str(said)


def test_a_row_of_totals_is_warned_of(evaluate: Evaluate) -> None:
    said = evaluate(scenarios=TABLES["pandas index"](SCENARIOS) + "Total,0.375,1.5,4.5")
    assert 'warning: sampling.scenarios.file: "s.csv": line 5 is labelled "Total"' in str(said)
