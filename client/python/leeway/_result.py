"""A job's control, state and history as NumPy arrays."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._records import Metrics, Summary, summary_of, to_plain

Floats = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """A control, with its mesh and the state that it brings about. It may be given wherever a control is wanted.

    The arrays from `target` on are None if only the control was asked for, or the state could not be computed.
    """

    summary: Summary
    history: dict[str, NDArray[Any]]
    """A column for each field of Metrics, with a row per iteration and NaN where nothing was measured."""
    space: str
    """Whether `control` has a value per vertex ("nodal"), per cell ("cellwise") or per shape ("actuators")."""
    vertices: Floats
    """A row of coordinates per vertex."""
    cells: NDArray[np.int64]
    """A row of vertex indices, from 0, per triangle or tetrahedron."""
    control: Floats
    actuation: Floats | None
    """With actuators, the mean of their sum on each cell."""
    target: Floats | None
    """The target's mean at each vertex."""
    state_mean: Floats | None
    state_stddev: Floats | None
    tracking_before: Floats | None
    """Evenly spaced quantiles of the tracking term under the initial control."""
    tracking_after: Floats | None

    def __repr__(self) -> str:
        return (f"<leeway.Result: {self.summary.state} at iteration {self.summary.iterations}, "
                f"objective {self.summary.objective}, {self.control.size} control values ({self.space})>")


def make_result(fetched: Any, metrics: Iterable[Any]) -> Result:
    """From a whole FetchJobResponse, and Metrics messages that may run on past it."""
    solution, summary = fetched.solution, summary_of(fetched.job)
    optional = ("actuation", "target", "state_mean", "state_stddev", "tracking_before", "tracking_after")
    return Result(
        summary=summary,
        history=_history([row for row in metrics if row.iteration <= summary.iterations]),
        space=to_plain(solution, "space"),
        vertices=_floats(solution.vertices).reshape(-1, solution.dimension),
        cells=np.fromiter(solution.cells, np.int64, len(solution.cells)).reshape(-1, solution.dimension + 1),
        control=_floats(solution.control),
        **{name: _floats(getattr(solution, name)) if getattr(solution, name, None) else None for name in optional})


def _floats(values: Sequence[float]) -> Floats:
    return np.fromiter(values, np.float64, len(values))


def _history(rows: list[Any]) -> dict[str, NDArray[Any]]:
    def column(name: str, annotation: object) -> NDArray[Any]:
        if annotation in (int, float):
            return np.array([getattr(row, name) for row in rows], np.int64 if annotation is int else np.float64)
        return _floats([getattr(row, name) if row.HasField(name) else np.nan for row in rows])

    return {field.name: column(field.name, field.type) for field in dataclasses.fields(Metrics)}
