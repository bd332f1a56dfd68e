"""Checks of the arrays that users give, and the CSV files that scenarios and controls travel as."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InvalidInputError, invalid
from ._result import Floats, Result


def as_array(value: Any, key: str) -> NDArray[Any]:
    """An array of numbers or booleans."""
    if np.ma.is_masked(value):  # type: ignore[no-untyped-call]
        raise invalid(key, "has masked values; fill them in or leave them out")
    try:
        # The nullable types of pandas, such as Float64, would become objects.
        nullable = hasattr(getattr(value, "dtype", None), "numpy_dtype") and value.dtype.kind in "iuf"
        array: NDArray[Any] = value.to_numpy(float, na_value=np.nan) if nullable else np.asarray(value)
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


def scenarios_csv(table: Sequence[tuple[object, object]], key: str) -> tuple[bytes, dict[str, InvalidInputError]]:
    """A matrix stands for a field, with a column per term.

    A column that is not all numbers, such as one of notes, is left out. Its fault is returned under its name.
    """
    columns: dict[str, Floats] = {}
    faults: dict[str, InvalidInputError] = {}
    _check_same_index(table, key)
    for name, value in ((str(name), value) for name, value in table):
        try:
            if name in columns:
                raise invalid(f"{key}.{name}", "two columns have this name; rename or remove one")
            array = as_floats(value, f"{key}.{name}", (1, 2), "(scenarios,), or (scenarios, terms) for a field")
        except InvalidInputError as fault:
            faults[name] = fault
            continue
        for first_name, first in list(columns.items())[:1]:
            if len(array) != len(first):
                raise invalid(f"{key}.{name}", f"has {len(array)} scenarios, but {first_name} has {len(first)}")
        if array.ndim == 2:
            columns.update({f"{name}[{i}]": column for i, column in enumerate(array.T)})
        if array.size == len(array):  # One column may be a variable's, or that of a field with one term.
            columns[name] = array.ravel()
    if not columns:
        raise next(iter(faults.values()))
    return _csv(columns), faults


def _check_same_index(table: Sequence[tuple[object, Any]], key: str) -> None:
    """Columns are paired by position, where pandas would pair them by label."""
    indexed = [(name, value.index) for name, value in table if hasattr(getattr(value, "index", None), "equals")]
    for name, index in indexed[1:]:
        if not index.equals(indexed[0][1]):
            raise invalid(f"{key}.{name}", f"has another index than {indexed[0][0]}; join them in one data frame")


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
