"""What the server reports, as plain data with the keys of the command line's JSON. What is not known is None."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timezone
from typing import Any, TypeVar

from ._schema import is_map, is_repeated, short_names

Record = TypeVar("Record")


@dataclass(frozen=True, kw_only=True)
class Metrics:
    """One iteration of a job, counted from 1: a row of history.csv."""

    iteration: int
    objective: float | None
    stationarity: float | None
    step: float | None
    batch_size: int
    sample_gradients: int
    mesh_size: float
    nonzero_fraction: float
    seconds: float
    feasibility_violation: float | None
    monitor_objective: float | None
    reference_distance: float | None


@dataclass(frozen=True, kw_only=True)
class Summary:
    """A job at one moment, as in summary.json.

    `state` is "queued", "running", "paused", "converged", "limit_reached", "failed" or "cancelled".
    """

    id: str
    name: str
    state: str
    reason: str
    create_time: datetime
    method: str
    iterations: int
    seconds: float
    sample_gradients: int
    objective: float | None
    objective_half_width: float | None
    stationarity: float | None
    control_l2_norm: float | None
    nonzero_fraction: float | None
    at_bounds_fraction: float | None
    feasibility_violation: float | None
    choices: str
    samples: int
    errors: dict[str, Any] | None
    benefit: dict[str, Any] | None
    reduced_basis: dict[str, Any] | None
    warnings: list[str]
    iteration_limit: int | None
    tolerance: float | None
    seconds_limit: float | None


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """The worth of one control."""

    objective: float
    objective_half_width: float | None
    stationarity: float
    control_l2_norm: float
    nonzero_fraction: float
    at_bounds_fraction: float
    samples: int
    seconds: float
    warnings: list[str]


def to_record(kind: Callable[..., Record], values: dict[str, Any]) -> Record:
    return kind(**{field.name: values.get(field.name) for field in dataclasses.fields(kind)})


def summary_of(job: Any) -> Summary:
    return to_record(Summary, to_dict(job) | to_dict(job.summary))


def to_dict(message: Any) -> dict[str, Any]:
    """Without the fields that are unset."""
    return {field.name: to_plain(message, field.name) for field in message.DESCRIPTOR.fields
            if not field.has_presence or message.HasField(field.name)}


def to_plain(message: Any, name: str) -> Any:
    field, value = message.DESCRIPTOR.fields_by_name[name], getattr(message, name)
    if is_map(field):
        return {key: _single(field.message_type.fields_by_name["value"], value[key]) for key in sorted(value)}
    return [_single(field, item) for item in value] if is_repeated(field) else _single(field, value)


def _single(field: Any, value: Any) -> Any:
    if field.enum_type is not None:
        return {number: name for name, number in short_names(field.enum_type).items()}.get(value, "unspecified")
    if field.message_type is None:
        return value
    if field.message_type.name == "Timestamp":
        return datetime.fromtimestamp(value.seconds + value.nanos / 1e9, timezone.utc)
    return to_dict(value)
