"""Python's and NumPy's single values, as the fields of a problem want them."""

import base64
import contextlib
import math
import numbers
from typing import Any

import numpy as np

from ._errors import invalid, mismatch, unknown_name
from ._schema import find_name, short_names


def scalar(value: object, field: Any, key: str) -> Any:
    """Numbers may be given as text, which is how YAML libraries read 1e-4."""
    if isinstance(value, (np.generic, np.ndarray)) and value.ndim == 0:
        value = value.item()
    if field.type == field.TYPE_BYTES:
        return _exported_file(value, key)
    if field.cpp_type == field.CPPTYPE_STRING:
        return _text(value, key)
    if field.cpp_type == field.CPPTYPE_DOUBLE:
        return _real(value, key, "a finite number")
    if field.cpp_type == field.CPPTYPE_ENUM:
        return _enum(value, field.enum_type, key)
    if field.cpp_type == field.CPPTYPE_BOOL:
        if not isinstance(value, bool):
            raise mismatch(key, "True or False", value)
        return value
    bits = 32 if field.cpp_type in (field.CPPTYPE_INT32, field.CPPTYPE_UINT32) else 64
    signed = field.cpp_type in (field.CPPTYPE_INT32, field.CPPTYPE_INT64)
    return integer(value, key, range(-2**(bits - 1), 2**(bits - 1)) if signed else range(2**bits))


def integer(value: object, key: str, allowed: range) -> int:
    real = _real(value, key, "a whole number")
    if not real.is_integer():
        raise mismatch(key, "a whole number", value)
    # A float would lose the last digits of a seed.
    number = int(str(value)) if str(value).isdecimal() else int(real)
    if number not in allowed:
        raise mismatch(key, f"a whole number from {allowed[0]} to {allowed[-1]}", value)
    return number


def _exported_file(value: Any, key: str) -> bytes:
    try:
        return base64.b64decode(value, validate=True)
    except (TypeError, ValueError):
        raise invalid(key, "expected base64, as `leeway export` writes it; or give a path in `file`") from None


def _text(value: object, key: str) -> str:
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    if isinstance(value, float) and math.isinf(value):
        return ".inf" if value > 0 else "-.inf"
    number = _real(value, key, "a number or a string, such as a formula in x and y")
    return str(value) if isinstance(value, int) else repr(number)


def _real(value: object, key: str, wanted: str) -> float:
    if isinstance(value, (numbers.Real, str)) and not isinstance(value, bool):
        with contextlib.suppress(ValueError, OverflowError):
            if math.isfinite(number := float(value)):
                return number
    raise mismatch(key, wanted, value)


def _enum(value: object, enum_type: Any, key: str) -> int:
    names = short_names(enum_type)
    if not isinstance(value, str):
        raise mismatch(key, f"one of {', '.join(names)}", value)
    for name, number in names.items():
        if find_name(value, (name, enum_type.values_by_number[number].name)):
            return number
    raise invalid(key, unknown_name("value", value, list(names)))
