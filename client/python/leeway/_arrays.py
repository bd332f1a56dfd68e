"""Checks of the arrays that users give, and the CSV files that scenarios and controls travel as."""

import csv
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import invalid
from ._result import Floats, Result


def as_array(value: object, key: str) -> NDArray[Any]:
    """An array of numbers or booleans."""
    if np.ma.is_masked(value):  # type: ignore[no-untyped-call]
        raise invalid(key, "has masked values; fill them in or leave them out")
    try:
        array = np.asarray(value)
    except (TypeError, ValueError) as error:
        raise invalid(key, f"expected an array of numbers, with rows of one length ({error})") from None
    if array.dtype.kind not in "biuf":
        raise invalid(key, f"expected an array of real numbers, not {type(value).__name__} with dtype {array.dtype}")
    return array


def as_floats(value: object, key: str, dimensions: tuple[int, ...], wanted: str) -> Floats:
    array = as_array(value, key).astype(np.float64)
    if array.ndim not in dimensions or array.size == 0:
        raise invalid(key, f"has shape {array.shape}; expected {wanted}")
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(array))[0]
        raise invalid(key, f"has {array[tuple(where)]} at index {where.tolist()}; every value must be finite")
    return array


def scenarios_csv(table: Mapping[Any, object], key: str) -> bytes:
    """A matrix stands for a field, with a column per term."""
    columns: dict[str, Floats] = {}
    for name, value in table.items():
        array = as_floats(value, f"{key}.{name}", (1, 2), "(scenarios,), or (scenarios, terms) for a field")
        for first_name, first in list(columns.items())[:1]:
            if len(array) != len(first):
                raise invalid(f"{key}.{name}", f"has {len(array)} scenarios, but {first_name} has {len(first)}")
        columns.update({str(name): array} if array.ndim == 1 else {f"{name}[{i}]": c for i, c in enumerate(array.T)})
    return _csv(columns)


def control_csv(result: Result) -> bytes:
    """As control.csv, whose positions let the server carry it over to another mesh."""
    if result.space == "actuators":
        return _csv({"index": np.arange(result.control.size), "control": result.control})
    points = result.vertices if result.space == "nodal" else result.vertices[result.cells].mean(axis=1)
    return _csv({**dict(zip("xyz", points.T)), "control": result.control})


def _csv(columns: Mapping[str, NDArray[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*(column.tolist() for column in columns.values())))  # A float's repr keeps every bit.
    return text.getvalue().encode(errors="replace")
