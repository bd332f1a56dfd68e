"""The build backend of the repository's root: setuptools, run in this folder."""

import os
from typing import Any

from setuptools import build_meta

os.chdir(os.path.dirname(os.path.abspath(__file__)))


def __getattr__(hook: str) -> Any:
    return getattr(build_meta, hook)
