"""A mesh of arrays, written as a binary Gmsh file of format 2.2 that keeps the order of its vertices and cells."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import as_array, as_floats
from ._errors import invalid, warn
from ._result import Floats

ARRAY_KEYS = ("vertices", "cells", "regions", "boundaries")

Indices = NDArray[np.int64]

# Gmsh's element types, by dimension.
_SIMPLEX_TYPES = {1: 1, 2: 2, 3: 4}
# A group is looked up by name and then by number, so a small number would answer to a name such as "2".
_FIRST_GROUP = 1_000_000


def gmsh_file(mesh: Mapping[str, object]) -> bytes:
    for name in ("vertices", "cells"):
        if mesh.get(name) is None:
            raise invalid(f"mesh.{name}", "is missing; a mesh of arrays needs both vertices and cells")
    vertices = as_floats(mesh["vertices"], "mesh.vertices", (2,), "(vertices, 2) or (vertices, 3)")
    if vertices.shape[1] not in (2, 3):
        raise invalid("mesh.vertices", f"has shape {vertices.shape}; expected (vertices, 2) or (vertices, 3)")
    cells = _cells(mesh["cells"], vertices)
    groups = [(name, cells[_region(value, key, len(cells))]) for name, key, value in _named(mesh, "regions")]
    groups += [(name, _boundary(value, key, len(vertices), cells)) for name, key, value in _named(mesh, "boundaries")]
    return b"".join([b"$MeshFormat\n2.2 1 8\n", np.array(1, "<i4").tobytes(), b"\n$EndMeshFormat\n",
                     _names_section(groups), _nodes_section(vertices), _elements_section(cells, groups)])


def _indices(array: NDArray[Any], key: str, count: int, noun: str) -> Indices:
    if array.size == 0:
        raise invalid(key, "is empty")
    if array.dtype.kind == "b" or (array != np.floor(array)).any():
        raise invalid(key, f"expected whole numbers, which are indices of {noun}")
    if array.min() < 0 or array.max() >= count:
        raise invalid(key, f"has indices from {array.min()} to {array.max()}, but the {noun} are 0 to {count - 1}")
    return array.astype(np.int64)


def _cells(value: object, vertices: Floats) -> Indices:
    array = as_array(value, "mesh.cells")
    if array.ndim != 2 or not 3 <= array.shape[1] <= vertices.shape[1] + 1:
        raise invalid("mesh.cells", f"has shape {array.shape}; expected (triangles, 3), or (tetrahedra, 4) with "
                                    "vertices in three dimensions")
    cells = _indices(array, "mesh.cells", len(vertices), "vertices")
    if (repeated := _has_twin(cells)).any():
        raise invalid("mesh.cells", f"has cell {repeated.argmax()} more than once")
    if unused := len(vertices) - np.count_nonzero(np.bincount(cells.ravel())):
        warn(f"mesh.vertices: no cell uses {unused} of them. They are left out, so go by the result's own vertices")
    return cells


def _has_twin(simplices: Indices) -> NDArray[np.bool_]:
    """For each row, whether another has the same vertices."""
    rows = np.sort(simplices, axis=1)
    order = np.lexsort(rows.T)
    same = (rows[order[1:]] == rows[order[:-1]]).all(axis=1)
    twinned = np.zeros(len(rows), np.bool_)
    twinned[order[1:][same]] = twinned[order[:-1][same]] = True
    return twinned


def _named(mesh: Mapping[str, object], kind: str) -> list[tuple[str, str, object]]:
    """The name, key and value of each group."""
    groups = mesh.get(kind)
    if groups is None:
        return []
    if not isinstance(groups, Mapping):
        raise invalid(f"mesh.{kind}", f"expected a dict from names to arrays, not {type(groups).__name__}")
    for name in map(str, groups):
        if not name or not name.isprintable():
            raise invalid(f"mesh.{kind}", f"the name {name!r} must be one line of text")
    return [(str(name), f"mesh.{kind}.{name}", value) for name, value in groups.items()]


def _region(value: object, key: str, cell_count: int) -> Indices:
    array = as_array(value, key)
    is_mask = array.dtype.kind == "b"
    if array.ndim != 1 or (is_mask and len(array) != cell_count):
        raise invalid(key, f"has shape {array.shape}; expected cell indices, or a mask of shape ({cell_count},)")
    indices = _indices(np.flatnonzero(array) if is_mask else array, key, cell_count, "cells")
    if np.bincount(indices).max() > 1:
        raise invalid(key, "has a cell index more than once; if it is a mask, give it the dtype bool")
    return indices


def _boundary(value: object, key: str, vertex_count: int, cells: Indices) -> Indices:
    array, corners = as_array(value, key), cells.shape[1] - 1
    if array.ndim == 2 and array.shape[1] == corners:
        return _indices(array, key, vertex_count, "vertices")
    if array.dtype.kind != "b" or array.shape != (vertex_count,):
        raise invalid(key, f"has shape {array.shape} and dtype {array.dtype}; expected vertex indices of shape "
                           f"(facets, {corners}), or a boolean mask of shape ({vertex_count},)")
    sides = cells[:, list(itertools.combinations(range(corners + 1), corners))].reshape(-1, corners)
    marked = sides[array[sides].all(axis=1)]
    facets: Indices = marked[~_has_twin(marked)]  # A side of two cells is inside the mesh.
    if len(facets) == 0:
        raise invalid(key, "is empty: no facet of the boundary has all its vertices in the mask")
    return facets


def _section(name: str, count: int, body: bytes) -> bytes:
    return f"${name}\n{count}\n".encode() + body + f"\n$End{name}\n".encode()


def _names_section(groups: list[tuple[str, Indices]]) -> bytes:
    lines = [f'{members.shape[1] - 1} {tag} "{name}"' for tag, (name, members) in enumerate(groups, _FIRST_GROUP)]
    return _section("PhysicalNames", len(lines), "\n".join(lines).encode())


# Nodes and elements are numbered from 0, so that the server's messages give the user's own indices.
def _nodes_section(vertices: Floats) -> bytes:
    nodes = np.zeros(len(vertices), [("number", "<i4"), ("position", "<f8", 3)])
    nodes["number"] = np.arange(len(vertices))
    nodes["position"][:, :vertices.shape[1]] = vertices
    return _section("Nodes", len(nodes), nodes.tobytes())


# Every cell comes first, in no group, and then again for each of its regions.
def _elements_section(cells: Indices, groups: list[tuple[str, Indices]]) -> bytes:
    runs, count = [], 0
    for tag, members in [(0, cells), *enumerate((members for _, members in groups), _FIRST_GROUP)]:
        size, corners = members.shape
        runs.append(np.array([_SIMPLEX_TYPES[corners - 1], size, 1], "<i4").tobytes())
        runs.append(np.column_stack([count + np.arange(size), np.full(size, tag), members]).astype("<i4").tobytes())
        count += size
    return _section("Elements", count, b"".join(runs))
