"""The user's files. A problem file is read by `leeway export`, so that there is one reader of its YAML."""

import os
import re
import subprocess
from typing import Any

from google.protobuf import json_format

from ._errors import InvalidInputError, UnavailableError, invalid, mismatch, warn
from ._programs import start_program

_MAX_FILE_BYTES = 1 << 30
_EXIT_BAD_INPUT = 2
# As in "plate.yaml:11: pde.difusion: unknown key".
_LOCATED_KEY = re.compile(r":\d+: ([^\s:]+): ")
_WARNING = re.compile(r"^(?:leeway: )?warning: (.*)", re.MULTILINE)


def read_file(path: object, key: str) -> bytes:
    if not isinstance(path, (str, os.PathLike)):
        raise mismatch(key, "a path", path)
    content = bytearray()
    try:
        with open(path, "rb") as file:
            while len(content) <= _MAX_FILE_BYTES and (block := file.read(1 << 20)):
                content += block
    except (OSError, ValueError) as error:
        raise invalid(key, f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if not 0 < len(content) <= _MAX_FILE_BYTES:
        raise invalid(key, f"{path} is {'larger than 1 GiB' if content else 'empty'}")
    return bytes(content)


def read_problem_file(path: str, message: Any) -> None:
    if "\n" in path or "\0" in path:
        raise invalid("", "a problem is the path of a problem file or a dict, not the file's text")
    with start_program("leeway", ["export", "--", path], "reads problem files (a dict needs no program)",
                       stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            output, errors = process.communicate()
        finally:
            process.kill()
    said = errors.decode(errors="replace")
    for warning in _WARNING.findall(said):
        warn(warning)
    complaint = _WARNING.sub("", said).strip().removeprefix("leeway: ")
    if process.returncode == _EXIT_BAD_INPUT:
        located = _LOCATED_KEY.search(complaint)
        raise InvalidInputError(complaint, located[1] if located else "")
    if process.returncode != 0:
        raise UnavailableError(f"`leeway export` ended with status {process.returncode}: {complaint}")
    try:
        json_format.Parse(output, message)
    except json_format.ParseError as error:
        raise invalid("", f"{path} uses something that the server is too old for: {error}") from None
