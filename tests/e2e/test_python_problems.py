"""Problems from Python, as files, dicts and arrays, against the command line and exact solutions."""

import copy
import json
import re

import meshio
import numpy as np
import pandas as pd
import pytest
import yaml
from conftest import ROOT
from google.protobuf import json_format
from python_support import SMALL, lw

EXAMPLES = ROOT / "examples"
pytestmark = pytest.mark.filterwarnings("ignore::leeway.ProblemWarning")


@pytest.fixture(scope="module")
def client():
    with lw.Client(threads=1) as client:
        yield client


@pytest.fixture
def sent(client, monkeypatch):
    """sent(problem, overrides) is the Problem message that would go to the server."""
    def message(problem, overrides=None):
        with monkeypatch.context() as patch:
            patch.setattr(client._connection, "call", lambda request: request.problem)
            return client._send(client._connection.request("CreateJob"), problem, overrides)

    return message


@pytest.fixture
def solve(client):
    return lambda problem, **overrides: client.solve(problem, overrides=overrides)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.stem)
def test_an_example_as_a_dict_is_the_command_lines_problem(sent, path, monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    assert sent(yaml.load(path.read_text(), TextLoader)) == sent(path)


def test_an_exported_problem_needs_no_files(leeway, sent):
    path = EXAMPLES / "plate.yaml"
    assert sent(json.loads(leeway("export", path).stdout)) == sent(path)


def test_the_command_lines_doubts_about_a_file_are_warnings(sent, tmp_path):
    (tmp_path / "comma.yaml").write_text("mesh: {rectangle: {cells: [2, 2]}}\ncontrol: {actuators: [0,5*x, y]}\n")
    with pytest.warns(lw.ProblemWarning, match="^[^ ]*comma.yaml:2: control.actuators"):
        sent(tmp_path / "comma.yaml")


class TextLoader(yaml.SafeLoader):
    """Leaves a real number as it is written, since an expression such as 1.0e-3 is sent as text."""


TextLoader.add_constructor("tag:yaml.org,2002:float", yaml.SafeLoader.construct_scalar)


@pytest.mark.parametrize("name", ["plate", "four-heaters", "bang-bang"])
def test_results_are_the_command_lines_to_the_bit(leeway, solve, name, tmp_path, monkeypatch):
    path = EXAMPLES / f"{name}.yaml"
    summary = json.loads(leeway("solve", path, "--json", "--out", tmp_path, "--set", "stop.iterations=3").stdout)
    monkeypatch.chdir(EXAMPLES)
    result = solve(yaml.safe_load(path.read_text()), **{"stop.iterations": 3})

    for key in summary.keys() - {"id", "create_time", "seconds"}:
        assert getattr(result.summary, key) == summary[key], key
    assert np.array_equal(result.control, np.genfromtxt(tmp_path / "control.csv", delimiter=",", names=True)["control"])
    history = np.genfromtxt(tmp_path / "history.csv", delimiter=",", names=True, ndmin=1)
    for column in set(history.dtype.names) - {"seconds"}:
        np.testing.assert_array_equal(result.history[column], history[column])
    grid = meshio.read(tmp_path / "solution.vtu")
    assert np.array_equal(result.vertices, grid.points[:, :2]) and np.array_equal(result.cells, grid.cells[0].data)
    for field in ("target", "state_mean", "state_stddev"):
        assert np.array_equal(getattr(result, field), grid.point_data[field].ravel())


def test_check_and_evaluate_are_the_command_lines(leeway, client):
    path = EXAMPLES / "plate.yaml"
    description = json.loads(leeway("check", path, "--gradient", "--json", "--threads", 1).stdout)
    assert client.check(path, gradient=True) == description
    evaluation = json.loads(leeway("evaluate", path, "--json").stdout)
    assert client.evaluate(path).objective == evaluation["objective"]


@pytest.mark.parametrize("overrides", [
    {"objective.l1": 0.5, "objective.risk": "cvar", "objective.risk.cvar.level": 0.5, "seed": 2**64 - 1},
    {"sampling": None, "control.min": None, "random.film": None, "stop.seconds": None, "method.admm.mu": None},
    {"sampling.gauss": None, "sampling.sobol.samples": 1e3, "method": {"admm": {}}, "constants.c": "1e-4"},
    {"pde.boundary[1].where": 3, "pde.boundary[0]": None, "pde.boundary[2]": {"where": "top", "flux": "x"}},
    {"pde.velocity": [1, "x"], "pde.velocity[0]": "y", "random.film": "normal", "random.b.beta.alpha": 2},
    {"control.initial": [1, 2.5], "control.space": "cellwise", "verify": True, "linear_solver": "direct"},
    {"control.initial": [1, 2.5], "control": {"initial": "x"}, "mesh.file": None, "mesh.box.cells": [1, 2, 3]},
    {"reduced_basis": True, "Method": "Adaptive-Sampling", "sampling": {"monteCarlo": {"samples": 4}}},
    {"reduced_basis.max_size": 3, "reduced_basis": False, "control.space": "Cellwise"},
    {"monitor.reference": str(EXAMPLES / "four-heaters.csv"), "sampling": {"scenarios": {"file": __file__}}},
])
def test_overrides_do_what_set_does(leeway, sent, overrides):
    flags = [flag for key, value in overrides.items() for flag in ("--set", f"{key}={json.dumps(value)}")]
    message = sent(EXAMPLES / "plate.yaml", overrides)
    assert message == json_format.Parse(leeway("export", EXAMPLES / "plate.yaml", *flags).stdout, type(message)())


def test_numpy_values_are_plain_ones_and_the_dict_is_not_changed(sent):
    problem = copy.deepcopy(SMALL)
    numpy = {"mesh.rectangle.cells": np.array([4, 5]), "objective.l1": np.float32(0.5), "control.max": np.float64(0.1),
             "control.min": -np.inf, "verify": np.True_, "seed": np.uint64(2**64 - 1), "pde.velocity": (1, 2)}
    plain = dict(zip(numpy, [[4, 5], 0.5, "0.1", "-.inf", True, 2**64 - 1, ["1", "2"]]))
    assert sent(problem, numpy) == sent(problem, plain)
    assert problem == SMALL


@pytest.mark.parametrize("mesh", [{"rectangle": {"cells": [6, 5]}}, {"box": {"cells": [3, 4, 2]}}])
def test_a_mesh_of_arrays_keeps_its_order(solve, mesh):
    grid = solve(SMALL, mesh=mesh)
    order = np.random.default_rng(1).permutation(len(grid.vertices))
    vertices, cells = grid.vertices[order], np.argsort(order)[grid.cells][::-1]
    result = solve(SMALL, mesh={"vertices": vertices, "cells": cells})
    assert np.array_equal(result.vertices, vertices) and np.array_equal(np.sort(result.cells), np.sort(cells))
    np.testing.assert_allclose(result.control, grid.control[order], atol=1e-6)


@pytest.mark.parametrize("mesh", [{"rectangle": {"cells": [4, 3]}}, {"box": {"cells": [4, 2, 2]}}])
def test_regions_and_boundaries_give_the_exact_state_of_two_layers(solve, mesh):
    grid = solve(SMALL, mesh=mesh)
    x = grid.vertices[:, 0]
    right_half = x[grid.cells].mean(axis=1) > 0.5
    outlet = [cell[x[cell] == 1] for cell in grid.cells if (x[cell] == 1).sum() == len(cell) - 1]
    result = solve({
        "mesh": {"vertices": grid.vertices, "cells": grid.cells, "refine": 1,
                 "regions": {"copper wire": right_half, 2: np.flatnonzero(~right_half)},
                 "boundaries": {"inlet": x == 0, "outlet": outlet}},
        "pde": {"diffusion": '3*region("copper wire") + region("2")', "gain": 0,
                "boundary": [{"where": "inlet", "dirichlet": 0}, {"where": "outlet", "flux": 3}]},
        "objective": {"l2": 1},
    })
    x = result.vertices[:, 0]
    np.testing.assert_allclose(result.state_mean, np.minimum(3 * x, x + 1), atol=1e-10)


def test_scenarios_of_arrays_can_be_a_gauss_rule(solve):
    nodes, weights = np.polynomial.legendre.leggauss(3)
    columns = {"a": 1.5 + nodes / 2, "weight": weights}
    upright = {name: column[:, None] for name, column in columns.items()}
    for table in (columns, upright, np.rec.fromarrays(list(columns.values()), names=list(columns))):
        result = solve(SMALL, sampling={"scenarios": table})
        assert result.summary.objective == pytest.approx(solve(SMALL).summary.objective, rel=1e-12)


def test_a_data_frame_is_read_as_its_csv_would_be(client):
    frame = pd.DataFrame({"A": [1.5, 1, 2], "weight": [1, 2, 5], "rig": list("xyz"), "gaps": [1, None, 2],
                          "day": pd.date_range("2024", periods=3)}, index=[7, 3, 5])

    def objective(table):
        return client.evaluate(SMALL | {"sampling": {"scenarios": table}}).objective

    assert objective(frame) == objective(frame.convert_dtypes()) == objective({"a": [1.5, 1, 2], "weight": [1, 2, 5]})
    assert objective(frame["A"]) == objective({"a": [1.5, 1, 2]})
    for table, words in [(frame.assign(A=frame.gaps).convert_dtypes(), "A: has nan at index [1]"),
                         (frame.assign(weight=frame.rig), "weight: expected an array of real numbers"),
                         (frame.rename(columns={"weight": "A"}), "A: two columns have this name"),
                         ({"a": frame.A, "weight": frame.weight.sort_index()}, "weight: has another index")]:
        with pytest.raises(lw.InvalidInputError, match=re.escape(f"sampling.scenarios.{words}")):
            objective(table)


def test_an_override_that_no_expression_uses_is_warned_of(sent):
    with pytest.warns(lw.ProblemWarning) as said:
        sent(SMALL, {"random.A.uniform.max": 3, "random.a.uniform.max": 3, "constants.c": 1, "pde.velocity": ["2c", 0]})
    assert [str(warning.message) for warning in said] == ["random.A: no expression uses this name"]


def test_a_matrix_of_scenarios_is_the_terms_of_a_field(client, tmp_path):
    problem = SMALL | {"random": {"g": {"field": {"covariance": "cosine", "length": 0.2, "terms": 3}}},
                       "pde": {"diffusion": "exp(g)"}, "control": {"initial": 5}}
    terms = np.random.default_rng(1).normal(size=(4, 3))
    np.savetxt(tmp_path / "g.csv", terms, delimiter=",", header="g[0],g[1],g[2]", comments="")
    array, file = (client.evaluate(problem | {"sampling": {"scenarios": table}})
                   for table in ({"g": terms}, {"file": tmp_path / "g.csv"}))
    assert (array.objective, array.samples) == (file.objective, 4)


@pytest.mark.parametrize("control", [{}, {"space": "cellwise"}, {"actuators": ["x < 0.5", "x >= 0.5"]}])
def test_a_control_goes_back_in_as_an_array_or_a_result(client, solve, control):
    problem = SMALL | {"control": control}
    result = solve(problem)
    for given in (result, result.control, result.control.tolist()):
        assert client.evaluate(problem, given).objective == pytest.approx(result.summary.objective, rel=1e-13)
        assert client.evaluate(problem, overrides={"control.initial": given}).stationarity < 1e-8


def test_a_result_is_carried_over_to_another_mesh(client, solve):
    coarse = solve(SMALL)
    job = client.submit(SMALL, overrides={"mesh.refine": 1, "control.initial": coarse}, paused=True)
    fine = job.fetch(control_only=True)
    at = dict(zip(map(tuple, fine.vertices), fine.control))
    assert [at[tuple(vertex)] for vertex in coarse.vertices] == coarse.control.tolist()


def test_arrays_may_be_larger_than_any_one_message(client):
    """Unused vertices make the request large without making the problem so."""
    spare = np.random.default_rng(1).random((650_000, 2))
    mesh = {"vertices": np.vstack([[[0, 0], [2, 0], [0, 3]], spare]), "cells": [[0, 1, 2]]}
    problem = {"mesh": mesh, "objective": {"target": 1, "l2": 1}, "pde": {"reaction": 1, "boundary": [
        {"where": "all", "flux": 0}]}}
    with pytest.warns(lw.ProblemWarning, match="no cell uses 650000"):
        assert client.check(problem)["measure"] == 3
        assert client.evaluate(problem, np.ones(3)).objective == pytest.approx(1.5)


def test_a_result_may_be_larger_than_any_one_message(client):
    control = np.random.default_rng(1).random(2 * 300 * 300)
    job = client.submit({"mesh": {"rectangle": {"cells": [300, 300]}}, "objective": {"l2": 1},
                         "control": {"space": "cellwise", "initial": control}}, paused=True)
    result = job.fetch(control_only=True)
    job.delete()
    assert np.array_equal(result.control, control) and result.cells.shape == (len(control), 3)


TRIANGLE = {"vertices": [[0, 0], [1, 0], [0, 1]], "cells": [[0, 1, 2]]}


@pytest.mark.parametrize("overrides, key, words", [
    ({"pde": {"difusion": 1}}, "pde.difusion", "did you mean 'diffusion'"),
    ({"stop.secs": None}, "stop.secs", "did you mean 'seconds'"),
    ({"pde": {"boundary.where": 1}}, "pde.boundary.where", "nest the dicts"),
    ({"pde": {"gain": 1, "Gain": 2}}, "pde.gain", "twice"),
    ({"method": "adm"}, "method", "did you mean 'admm'"),
    ({"control.space": "cells"}, "control.space", "did you mean 'cellwise'"),
    ({"sampling.sobol.samples": 4}, "sampling.sobol", "only one of gauss and sobol"),
    ({"objective.l1.x": 1}, "objective.l1", "single value"),
    ({"mesh.rectangle.cells[3]": 1}, "mesh.rectangle.cells", "length is 2"),
    ({"mesh.rectangle.cells": [1, 2.5]}, "mesh.rectangle.cells[1]", "whole number, not 2.5"),
    ({"mesh.refine": 2**31}, "mesh.refine", "to 2147483647"),
    ({"objective.l1": np.nan}, "objective.l1", "finite"),
    ({"objective.target": np.zeros(81)}, "objective.target", "not an array of shape (81,)"),
    ({"objective.target": abs}, "objective.target", "formula"),
    ({"mesh": {"file": "no-such.msh"}}, "mesh.file", "No such file"),
    ({"mesh": TRIANGLE | {"box": {}}}, "mesh", "either box"),
    ({"mesh": TRIANGLE | {"cells": [[1, 2, 3]]}}, "mesh.cells", "0 to 2"),
    ({"mesh": TRIANGLE | {"cells": [[0, 1, 2], [0, 1]]}}, "mesh.cells", "rows of one length"),
    ({"mesh": TRIANGLE | {"regions": {"r": [0, 0]}}}, "mesh.regions.r", "dtype bool"),
    ({"mesh": TRIANGLE | {"boundaries": {"b": [True, False, False]}}}, "mesh.boundaries.b", "empty"),
    ({"sampling": {"scenarios": {"a": [1, 2], "weight": [1]}}}, "sampling.scenarios.weight", "but a has 2"),
    ({"control.initial": [0, np.inf]}, "control.initial", "inf at index [1]"),
    # The server finds the rest.
    ({"objective.l1": -1}, "objective.l1", "-1"),
    ({"pde.boundary": [{"where": "lft", "flux": 1}]}, "pde.boundary[0].where", "left"),
    ({"mesh": TRIANGLE | {"vertices": [[0, 0], [1, 1], [2, 2]]}}, "mesh", "element 0"),
    ({"sampling": {"scenarios": {"b": [1, 2]}}}, "sampling.scenarios", '"a"'),
    ({"control.initial": np.ones(5)}, "control.initial", "81"),
])
def test_bad_input_names_its_key(solve, overrides, key, words):
    with pytest.raises(lw.InvalidInputError, match=f"^{re.escape(key)}: .*{re.escape(words)}") as caught:
        solve(SMALL, **overrides)
    assert caught.value.key == key


def test_a_bad_file_is_reported_with_its_line(solve, tmp_path):
    (tmp_path / "bad.yaml").write_text("mesh: {rectangle: {cells: [2, 2]}}\npde:\n  difusion: 1\n")
    with pytest.raises(lw.InvalidInputError, match="bad.yaml:3: pde.difusion") as caught:
        solve(tmp_path / "bad.yaml")
    assert caught.value.key == "pde.difusion"
    with pytest.raises(lw.InvalidInputError, match="No such file"):
        solve(tmp_path / "missing.yaml")
