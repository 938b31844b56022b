"""From paths, arrays and the objects of meshio and trimesh to what the readers take."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import Path, Reals, coordinates, indices, path


class MeshioMesh(Protocol):
    """A `meshio.Mesh`."""

    points: Any
    cells: Any


class Trimesh(Protocol):
    """A `trimesh.Trimesh`."""

    @property
    def vertices(self) -> Any: ...
    @property
    def faces(self) -> Any: ...


class TrimeshScene(Protocol):
    """A `trimesh.Scene`."""

    geometry: Any
    graph: Any


InMemory: TypeAlias = (
    tuple[ArrayLike, ArrayLike]
    | tuple[ArrayLike, ArrayLike, ArrayLike]
    | MeshioMesh
    | Trimesh
    | TrimeshScene
)
Mesh: TypeAlias = Path | InMemory | Sequence[Path | InMemory] | Mapping[str, InMemory]

# VTK's code for each of meshio's types of cell. Both order the nodes alike.
_TYPES = {
    "vertex": 1, "line": 3, "line3": 21, "triangle": 5, "triangle6": 22, "triangle7": 34,
    "polygon": 7, "pixel": 8, "quad": 9, "quad8": 23, "quad9": 28, "tetra": 10, "tetra10": 24,
    "hexahedron": 12, "hexahedron20": 25, "hexahedron27": 29, "wedge": 13, "wedge15": 26,
    "wedge18": 32, "pyramid": 14, "pyramid13": 27,
}  # fmt: skip
_BY_CORNERS = {2: "line", 3: "triangle", 4: "quad"}


@dataclass
class Grid:
    """Cells in memory, as `surface_mesh::Grid` has them."""

    vertices: Reals
    types: NDArray[np.uintp]
    nodes: NDArray[np.uintp]
    ends: NDArray[np.uintp]
    groups: list[tuple[str, NDArray[np.uintp]]] = field(default_factory=list)
    tags: list[tuple[str, Reals]] = field(default_factory=list)

    def centroids(self) -> Reals:
        """The mean of the nodes of each cell."""
        bounds = np.concatenate([[0], self.ends.astype(np.intp)])
        sums: Reals = np.add.reduceat(self.vertices[self.nodes], bounds[:-1])
        return sums / np.diff(bounds)[:, None]


@dataclass
class Meshes:
    """The names that a command takes, and the meshes in memory among them."""

    names: list[str] = field(default_factory=list)
    grids: list[tuple[str, Grid]] = field(default_factory=list)
    has_labels: bool = False
    """Whether the caller has named the groups, which then are the conductors."""

    @classmethod
    def of(cls, mesh: Any) -> "Meshes":
        meshes = cls()
        if isinstance(mesh, Mapping):
            meshes.has_labels = True
            for name, own in mesh.items():
                grid = _grid(f"mesh[{name!r}]", own)
                if not grid.groups:
                    grid.groups.append((str(name), np.arange(len(grid.ends), dtype=np.uintp)))
                meshes._add(str(name), grid)
        else:
            several = mesh if isinstance(mesh, list | tuple) and not _are_arrays(mesh) else [mesh]
            for number, own in enumerate(several, 1):
                name = "mesh" if len(several) == 1 else f"mesh {number}"
                if isinstance(own, str | os.PathLike):
                    meshes.names.append(path(name, own))
                else:
                    meshes._add(name, _grid(name, own))
                    meshes.has_labels |= len(several) == 1 and _are_arrays(own) and len(own) == 3
        if not meshes.names:
            raise ValueError("mesh is empty")
        return meshes

    def _add(self, name: str, grid: Grid) -> None:
        self.names.append(name)
        self.grids.append((name, grid))


def in_space(points: Reals) -> Reals:
    """The points with z = 0, if they have none."""
    return np.pad(points, [(0, 0), (0, 3 - points.shape[1])])


def _are_arrays(mesh: Any) -> bool:
    """Whether it is vertices and cells, and not a list of meshes."""
    if not isinstance(mesh, list | tuple) or len(mesh) not in (2, 3):
        return False
    first, depth = mesh[0], 0
    while isinstance(first, list | tuple) and first:
        first, depth = first[0], depth + 1
    is_numeric = np.isscalar(first) or hasattr(first, "__array__") or isinstance(first, list)
    return is_numeric and not isinstance(first, str) and depth + np.ndim(first) <= 2


def _grid(name: str, mesh: Any) -> Grid:
    if _are_arrays(mesh):
        return _of_arrays(name, *mesh)
    if hasattr(mesh, "cells") and hasattr(mesh, "cell_sets"):
        return _of_meshio(name, mesh)
    if hasattr(mesh, "faces") and hasattr(mesh, "vertices"):
        return _of_arrays(name, mesh.vertices, mesh.faces)
    if hasattr(mesh, "geometry") and hasattr(mesh, "graph"):
        return _of_scene(name, mesh)
    kinds = "(vertices, cells), or a mesh of meshio or trimesh"
    kinds = kinds if name.startswith("mesh[") else f"a path, {kinds}"
    raise ValueError(f"{name} must be {kinds}, not {type(mesh).__name__}")


def _of_blocks(name: str, vertices: object, blocks: Iterable[tuple[str, object]]) -> Grid:
    points = coordinates(f"the vertices of {name}", vertices)
    types, nodes, sizes = ([np.zeros(0, np.uintp)] for _ in range(3))
    for kind, block in blocks:
        if kind not in _TYPES:
            raise ValueError(f"{name} has cells of type {kind}; give the path of its file instead")
        cells = indices(f"the cells of {name}", block, len(points))
        nodes.append(cells.ravel())
        types.append(np.full(len(cells), _TYPES[kind], np.uintp))
        sizes.append(np.full(len(cells), cells.size // max(len(cells), 1), np.uintp))
    ends = np.cumsum(np.concatenate(sizes), dtype=np.uintp)
    return Grid(in_space(points), np.concatenate(types), np.concatenate(nodes), ends)


def _of_arrays(name: str, vertices: object, cells: object, labels: object = None) -> Grid:
    points = coordinates(f"the vertices of {name}", vertices)
    corners = indices(f"the cells of {name}", cells, len(points))
    if corners.ndim != 2 or corners.shape[1] < 2:
        raise ValueError(f"the cells of {name} must have the shape (m, 3), not {corners.shape}")
    if corners.shape[1] == 4 and _are_solid(points[corners]):
        raise ValueError(f"the cells of {name} look like tetrahedra; give those as a meshio.Mesh")
    grid = _of_blocks(name, points, [(_BY_CORNERS.get(corners.shape[1], "polygon"), corners)])
    if labels is not None:
        values = np.asarray(labels)
        if values.shape != (len(corners),):
            raise ValueError(f"{name} has {len(corners)} cells, but labels of shape {values.shape}")
        grid.groups = _by_value(values.astype(str))
    return grid


def _are_solid(corners: Reals) -> bool:
    """Whether most of these cells of four corners are far from flat."""
    if corners.shape[2] < 3 or not len(corners):
        return False
    edges = corners[:, 1:] - corners[:, :1]
    flat = 0.2 * np.linalg.norm(edges, axis=2).prod(axis=1)
    return bool(np.mean(np.abs(np.linalg.det(edges)) > flat) > 0.5)


def _by_value(values: NDArray[Any]) -> list[tuple[Any, NDArray[np.uintp]]]:
    """Each value with the places that have it, in the order of their first."""
    order = np.argsort(values, kind="stable")
    distinct, starts = np.unique(values[order], return_index=True)
    groups = zip(distinct.tolist(), np.split(order.astype(np.uintp), starts[1:]), strict=False)
    return sorted(groups, key=lambda own: int(own[1][0]))


def _of_scene(name: str, scene: Any) -> Grid:
    vertices, faces, labels, start = [], [], [], 0
    for node in scene.graph.nodes_geometry:
        matrix, key = scene.graph[node]
        part = scene.geometry[key]
        if not hasattr(part, "faces"):
            raise ValueError(f"{name}: {node!r} is a {type(part).__name__}, which has no triangles")
        vertices.append(np.asarray(part.vertices) @ matrix[:3, :3].T + matrix[:3, 3])
        faces.append(np.asarray(part.faces) + start)
        labels += [str(node)] * len(part.faces)
        start += len(part.vertices)
    if not labels:
        raise ValueError(f"{name} is empty")
    return _of_arrays(name, np.concatenate(vertices), np.concatenate(faces), labels)


def _of_meshio(name: str, mesh: Any) -> Grid:
    grid = _of_blocks(name, mesh.points, [(block.type, block.data) for block in mesh.cells])
    sizes = [len(block.data) for block in mesh.cells]
    for key, blocks in mesh.cell_data.items():
        arrays = [np.asarray(own) for own in blocks]
        if arrays and all(own.dtype.kind in "iuf" for own in arrays):
            values = np.concatenate([own.ravel() for own in arrays]).astype(np.float64)
            is_whole = all(own.dtype.kind != "f" for own in arrays) or key == "conductor"
            if is_whole and len(values) == sum(sizes):
                grid.tags.append((key, values))
    for key, blocks in mesh.cell_sets.items():
        if not key.startswith("gmsh:"):
            members = [
                _members(f"the set {key!r} of {name}", own, size) + np.uintp(sum(sizes[:k]))
                for k, (own, size) in enumerate(zip(blocks, sizes, strict=False))
                if own is not None
            ]
            grid.groups.append((key, np.concatenate([np.zeros(0, np.uintp), *members])))
    _add_physical_groups(grid, mesh, np.repeat([block.dim for block in mesh.cells], sizes))
    return grid


def _members(name: str, cells: Any, size: int) -> NDArray[np.uintp]:
    """The numbers of some cells in a block of this size, from those numbers or from a mask."""
    is_mask = np.shape(cells) == (size,) and np.asarray(cells).dtype == bool
    return indices(name, np.flatnonzero(cells) if is_mask else cells, size)


def _add_physical_groups(grid: Grid, mesh: Any, dimensions: NDArray[Any]) -> None:
    """meshio makes no sets of the groups of MSH 2.2, nor of those that have only a number."""
    tags = dict(grid.tags).get("gmsh:physical")
    pairs = ((np.ravel(own).tolist(), key) for key, own in mesh.field_data.items())
    names = {tuple(pair): key for pair, key in pairs if len(pair) == 2}
    if tags is None or not names:
        return
    for code, members in _by_value(4 * tags.astype(np.int64) + dimensions):
        tag, dimension = divmod(code, 4)
        label = names.get((tag, dimension), f"{'volume' if dimension == 3 else 'group'} {tag}")
        if tag > 0 and label not in mesh.cell_sets:
            grid.groups.append((label, members))
