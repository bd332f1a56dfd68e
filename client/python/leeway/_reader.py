"""Fills a message from dicts, lists and arrays, with the keys and the short forms of a problem file."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import as_floats, control_csv, scenarios_csv
from ._errors import InvalidInputError, invalid, mismatch, unknown_name, warn
from ._files import read_file
from ._mesh import ARRAY_KEYS, gmsh_file
from ._result import Result
from ._scalars import scalar
from ._schema import find_name, is_alternative, is_map, is_repeated


@dataclass(frozen=True)
class _Content:
    """A file made of arrays, as the value of a key `file`."""

    data: bytes


class Reader:
    """For one request. Errors name the key."""

    def __init__(self) -> None:
        # The server's keys that the user knows under another name, with outer keys first.
        self._typed_as = {"control.initial_values": "control.initial", "monitor.reference_values": "monitor.reference",
                          "--control": "control"}
        # The latest table of arrays, and what is wrong with the columns that were left out of it.
        self._scenarios = b""
        self._column_faults: dict[str, InvalidInputError] = {}

    def read(self, value: object, key: str, message: Any) -> None:
        value = self._expanded(value, key, message.DESCRIPTOR)
        if not isinstance(value, Mapping):
            keys = ", ".join(_keys(message.DESCRIPTOR))
            raise mismatch(key, f"a dict with keys from {keys}" if keys else "{}", value)
        message.SetInParent()
        given: dict[str, object] = {}
        for name, child in value.items():
            field = _field(message, key, name)
            if field.name in given:
                raise invalid(_child(key, field.name), "this is given twice, under two spellings")
            given[field.name] = child
        # An exported problem holds its files, which are then not looked for.
        for name in sorted(given, key=lambda name: name != "content"):
            self._read_field(given[name], key, message.DESCRIPTOR.fields_by_name[name], message)

    def override(self, path: str, value: object, message: Any) -> None:
        """Replaces the value at a path such as "pde.boundary[1].where", as --set does. None removes it."""
        names, key = path.replace("[", ".").replace("]", "").split("."), ""
        while names:
            parent, field = key, _field(message, key, names.pop(0))
            key = _child(parent, field.name)
            if not names:
                for twin in (field.name, f"{field.name}_values", "content" if field.name == "file" else ""):
                    if twin in message.DESCRIPTOR.fields_by_name:
                        message.ClearField(twin)
                if value is not None:
                    self._read_field(value, parent, field, message)
                return
            if value is not None:
                _check_sole_choice(message, field, key)
            elif field.message_type is not None and field.has_presence and not message.HasField(field.name):
                message = type(message)()  # There is nothing to remove, but the rest of the path is checked.
            message = getattr(message, field.name)
            if is_repeated(field):
                slot, key = _slot(message, field, names.pop(0), key, may_add=value is not None)
                if not names:
                    return self._replace_item(value, key, field, message, slot)
                if _item_field(field).message_type is not None:
                    message = _item(message, field, slot)
            if _item_field(field).message_type is None:
                raise invalid(key, f"this is a single value, with no {names[0]!r} in it")

    def check_columns(self, problem: Any) -> None:
        """Once the problem is whole: raises the fault of a column of scenarios that it uses."""
        used = {"weight", *map(str.lower, problem.random)}
        for name, fault in self._column_faults.items():
            if name.partition("[")[0].strip().lower() in used and problem.sampling.scenarios.content == self._scenarios:
                raise fault

    def as_typed(self, error: InvalidInputError) -> InvalidInputError:
        """The server's refusal, under the key that the user wrote."""
        key = error.key
        for name, typed in self._typed_as.items():
            if key == name or key.startswith(f"{name}."):
                key = typed + key.removeprefix(name)
        return invalid(key, str(error).removeprefix(f"{error.key}: "))

    def _expanded(self, value: Any, key: str, message_type: Any) -> object:
        """Turns a short form, or arrays, into the dict that they stand for."""
        if isinstance(value, str) and len(message_type.oneofs) == 1 and all(map(is_alternative, message_type.fields)):
            if not find_name(value, _keys(message_type)):
                raise invalid(key, unknown_name("name", value, _keys(message_type)))
            return {value: {}}
        if message_type.name == "ControlValues" and not isinstance(value, Mapping):
            if isinstance(value, Result):
                return self._as_file(key, control_csv(value))
            return {"file": value} if isinstance(value, (str, os.PathLike)) else {"values": value}
        if message_type.name == "Mesh" and isinstance(value, Mapping) and any(name in value for name in ARRAY_KEYS):
            rest = {name: item for name, item in value.items() if name not in ARRAY_KEYS and item is not None}
            if others := [name for name in ("rectangle", "box", "file") if name in rest]:
                raise invalid(key, f"give either {others[0]}, or the arrays {', '.join(ARRAY_KEYS)}")
            return rest | self._as_file(key, gmsh_file(value))
        if message_type.name == "Scenarios" and (columns := _columns(value)):
            self._scenarios, self._column_faults = scenarios_csv(columns, key)
            return self._as_file(key, self._scenarios)
        return value

    def _as_file(self, key: str, data: bytes) -> dict[str, object]:
        self._typed_as[f"{key}.file"] = key
        return {"file": _Content(data)}

    def _read_field(self, value: Any, parent: str, field: Any, message: Any) -> None:
        key = _child(parent, field.name)
        if field.name == "reduced_basis" and isinstance(value, (bool, np.bool_)):
            value = {} if value else None
        if value is None:
            if not is_alternative(field):
                return
            value = None if field.message_type is None else {}  # As `admm:` with nothing after it chooses admm.
        _check_sole_choice(message, field, key)
        if f"{field.name}_values" in message.DESCRIPTOR.fields_by_name and _is_control(value):
            field = message.DESCRIPTOR.fields_by_name[f"{field.name}_values"]

        target = getattr(message, field.name)
        if field.name == "file":
            _attach(value, key, message)
        elif field.name == "values":
            target.extend(as_floats(value, parent, (1,), "one value per vertex, cell or actuator").tolist())
        elif is_map(field):
            if not isinstance(value, Mapping) or not all(isinstance(name, str) for name in value):
                raise mismatch(key, "a dict from names to values", value)
            for name, item in value.items():
                self._read_item(item, f"{key}.{name}", field, target, name)
        elif is_repeated(field):
            if not _is_list(value):
                raise mismatch(key, "a list", value)
            for index, item in enumerate(value):
                self._read_item(item, f"{key}[{index}]", field, target, index)
        elif field.message_type is None:
            setattr(message, field.name, scalar(value, field, key))
        elif message.HasField(field.name):
            raise invalid(key, "this is given twice, under two names")
        else:
            self.read(value, key, target)

    def _read_item(self, value: object, key: str, field: Any, items: Any, slot: str | int) -> None:
        if _item_field(field).message_type is not None:
            item = _item(items, field, slot)
            item.Clear()
            self.read(value, key, item)
        elif slot == len(items):
            items.append(scalar(value, field, key))
        else:
            items[slot] = scalar(value, _item_field(field), key)

    def _replace_item(self, value: object, key: str, field: Any, items: Any, slot: str | int) -> None:
        if value is not None:
            self._read_item(value, key, field, items, slot)
        elif not is_map(field) or slot in items:
            del items[slot]


def warn_of_unused_names(paths: Iterable[str], problem: Any) -> None:
    """An override that misspells a constant or a random input adds another, to no effect."""
    for section, _, rest in (path.partition(".") for path in paths):
        name, field = rest.partition(".")[0], find_name(section, ("constants", "random"))
        if not field or name not in getattr(problem, field):
            continue
        if not any(re.search(rf"(?<![A-Za-z_]){re.escape(name)}(?!\w)", text, re.ASCII) for text in _texts(problem)):
            warn(f"{field}.{name}: no expression uses this name")


def _texts(message: Any) -> Iterator[str]:
    """Outside maps, which hold no expressions."""
    for field, value in message.ListFields():
        if not is_map(field) and field.type in (field.TYPE_STRING, field.TYPE_MESSAGE):
            for item in value if is_repeated(field) else [value]:
                yield from [item] if isinstance(item, str) else _texts(item)


def _child(parent: str, name: object) -> str:
    return f"{parent}.{name}" if parent else str(name)


def _keys(message_type: Any) -> list[str]:
    """Those that are typed: a file's content is read from the path in `file`."""
    return [field.name for field in message_type.fields if field.type != field.TYPE_BYTES]


def _field(message: Any, parent: str, name: object) -> Any:
    if found := find_name(name, message.DESCRIPTOR.fields_by_name):
        return message.DESCRIPTOR.fields_by_name[found]
    keys = _keys(message.DESCRIPTOR)
    if "." in str(name):
        raise invalid(_child(parent, name), "unknown key; nest the dicts, or give a path with dots in `overrides`")
    if message.DESCRIPTOR.name == "Mesh":
        if name in ARRAY_KEYS:
            raise invalid(_child(parent, name), f"the arrays of a mesh go together, so override the whole of {parent}")
        keys += ARRAY_KEYS
    raise invalid(_child(parent, name), unknown_name("key", name, keys))


def _check_sole_choice(message: Any, field: Any, key: str) -> None:
    if is_alternative(field) and (other := message.WhichOneof(field.containing_oneof.name)) not in (None, field.name):
        raise invalid(key, f"give only one of {other} and {field.name}")


def _item_field(field: Any) -> Any:
    return field.message_type.fields_by_name["value"] if is_map(field) else field


def _item(items: Any, field: Any, slot: str | int) -> Any:
    """The message in a map or a list, which is added if it is not there."""
    return items.add() if not is_map(field) and slot == len(items) else items[slot]


def _slot(items: Any, field: Any, name: str, key: str, may_add: bool) -> tuple[str | int, str]:
    """The name in a map or the index in a list, and its key."""
    if is_map(field):
        return name, f"{key}.{name}"
    if not name.isdecimal() or int(name) >= len(items) + may_add:
        raise invalid(key, f"there is no item {name!r}; the list's length is {len(items)}, and indices start at 0")
    return int(name), f"{key}[{name}]"


def _attach(value: object, key: str, message: Any) -> None:
    if isinstance(value, _Content):
        message.content = value.data
    else:
        message.content = message.content or read_file(value, key)
        message.file = str(value).encode(errors="replace").decode()


def _is_list(value: object) -> bool:
    if isinstance(value, Sequence):
        return not isinstance(value, (str, bytes, bytearray))
    return bool(getattr(value, "ndim", 0))


def _is_control(value: object) -> bool:
    """Whether it gives the values of a control, and not an expression for one."""
    if isinstance(value, str):
        return value.lower().endswith((".csv", ".tsv", ".txt"))
    return _is_list(value) or isinstance(value, (Mapping, Result, os.PathLike))


def _columns(value: Any) -> list[tuple[object, object]]:
    """The named columns of a dict of arrays, a data frame, a series or a structured array. Anything else has none."""
    if isinstance(value, np.ndarray):
        return [(name, value[name]) for name in value.dtype.names or ()]
    columns = list(value.to_frame().items() if hasattr(value, "to_frame") else getattr(value, "items", list)())
    return [] if any(isinstance(column, (str, os.PathLike)) for _, column in columns) else columns
