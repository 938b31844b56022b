"""What the commands return. The attributes are the keys of the command line's JSON."""

import dataclasses
import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arguments import Reals
from ._pictures import Picture

# A table in a notebook has at most so many rows and columns.
_MOST_SHOWN = 20


class Surface:
    """The last mesh of a solve, with the values on it that `output` would write."""

    __module__ = "baca"

    def __init__(self, sheet: _native.Sheet) -> None:
        self._sheet: _native.Sheet | None = sheet

    @cached_property
    def vertices(self) -> Reals:
        """One row for each vertex."""
        return self._native().vertices()

    @cached_property
    def cells(self) -> NDArray[np.intp]:
        """The vertices of each triangle, or of each segment in the plane."""
        return self._native().cells()

    @cached_property
    def fields(self) -> dict[str, Reals]:
        """Arrays with a value for each cell, such as "density" and "density: NAME"."""
        return dict(self._native().fields())

    @cached_property
    def picture(self) -> Picture:
        """The mesh, coloured by the density."""
        return Picture(self._native().picture())

    def _native(self) -> _native.Sheet:
        assert self._sheet is not None, "a pickled surface has all its values"
        return self._sheet

    def __getstate__(self) -> dict[str, Any]:
        names = ["vertices", "cells", "fields", "picture"]
        return {"_sheet": None} | {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        return f"<Surface of {len(self.cells)} cells, with {', '.join(self.fields):.200}>"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class _Printed:
    _text: str

    def __repr__(self) -> str:
        return self._text


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(_Printed):
    """What `Capacitance` and `Solution` have in common. None stands for what was not asked for."""

    __module__ = "baca"

    surface: Surface
    """The last mesh, with the density on it."""
    converged: bool
    """It is true, unless this is the `result` of a `NotConverged`."""
    stop: str
    notes: list[str]
    """The repairs of the mesh, the doubts in reading it, and the warnings about the result."""
    triangles: int
    """In the plane, it counts the segments."""
    unknowns: int
    segments: int | None = None
    method: str
    format: str
    """That of the hierarchical matrix, "blocks" or "nested". The JSON calls it `matrix`."""
    tol: float
    estimated_residual: float
    verified_residual: float | None = None
    verified_rows: int | None = None
    accuracy: float | None = None
    estimated_error: float | None = None
    """With `accuracy`, the estimate of what that bounds."""
    levels: int | None = None
    storage_bytes: int
    compression: float
    mean_rank: float
    entries_computed: int
    outer_iterations: int
    krylov_iterations: int
    seconds: dict[str, float]
    ground_plane: float | None = None
    floating: list[str] = dataclasses.field(default_factory=list)
    floating_potentials: Reals | None = None
    """For each that floats; in a `Capacitance`, with a column for each of the `conductors`."""
    points: Reals | None = None
    """Those of `points` or `grid`, with the shape (n, 3)."""

    @property
    def density(self) -> Reals:
        """The density on each cell of the `surface`."""
        return self.surface.fields["density"]

    @property
    def picture(self) -> Picture:
        """The `surface`, coloured by the density."""
        return self.surface.picture

    def _page(self, table: str) -> str:
        state = self._text[self._text.rindex("\nSolver ") + 1 :]
        return f"{table}<pre>{html.escape(state)}</pre>{self.picture._as_image()}"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Capacitance(Result):
    """Maxwell's matrix: entry (i, j) is the charge on conductor i with j alone at 1 V."""

    __module__ = "baca"

    conductors: list[str]
    """The names of the rows and columns."""
    capacitance: Reals
    """The matrix in 4π·ε0 × mesh unit; in the plane, in 4π·ε0."""
    capacitance_farad: Reals
    """The matrix in farads; in the plane, per metre."""
    mutual_capacitance_farad: Reals
    ground_capacitance_farad: Reals
    permittivity: float
    reference: str | None = None
    """In the plane, the conductor that stands for the ground."""
    goal: bool = False
    potentials: Reals | None = None
    """For each conductor at 1 V, a row with u at the `points`."""
    gradients: Reals | None = None
    """Likewise ∇u, with the shape (conductors, n, 3). It is NaN on a conductor."""

    @property
    def matrix(self) -> Reals:
        """Another name for `capacitance`. For farads, take `capacitance_farad`."""
        return self.capacitance

    def _repr_html_(self) -> str:
        unit = "farads" if self.segments is None else "farads per metre"
        rows = zip(self.conductors, self.capacitance_farad, strict=True)
        return self._page(_table(f"Maxwell capacitance matrix in {unit}", self.conductors, rows))


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Solution(Result):
    """A solution of Laplace's equation."""

    __module__ = "baca"

    side: str
    """Where the equation holds: "interior", "exterior" or "both"."""
    parts: list[str]
    flux: float
    """The integral of the density."""
    flux_per_part: Reals
    potential: Reals | None = None
    """u at the `points`. It is NaN outside the domain."""
    gradient: Reals | None = None
    """∇u there, with the shape (n, 3). It is NaN on the surface too."""
    error_l2: float | None = None
    """With `source`, the relative error of the Neumann data."""
    error_centroid: float | None = None

    def _repr_html_(self) -> str:
        fluxes = zip(self.parts, self.flux_per_part[:, None], strict=True)
        tables = _table("The flux through each part", ["flux"], fluxes)
        if self.points is not None and self.potential is not None and self.gradient is not None:
            values = np.column_stack([self.points, self.potential, self.gradient])
            titles = ["x", "y", "z", "u", "∂u/∂x", "∂u/∂y", "∂u/∂z"]
            tables += _table("The points", titles, enumerate(values))
        return self._page(tables)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Info(_Printed):
    """The description of a mesh. In the plane it has `segments` and `length`, and no angles."""

    __module__ = "baca"

    triangles: int
    vertices: int
    lower: Reals
    upper: Reals
    components: int
    groups: dict[str, int]
    """The number of cells in each."""
    closed: bool
    not_closed_because: str | None
    notes: list[str]
    area: float | None = None
    min_angle_degrees: float | None = None
    slivers: int | None = None
    expected_memory_bytes: int | None = None
    dense_memory_bytes: int | None = None
    segments: int | None = None
    length: float | None = None


Kind = TypeVar("Kind", bound=_Printed)


def from_keys(kind: type[Kind], keys: dict[str, Any]) -> Kind:
    """The result with those of the keys that it has attributes for."""

    def value(own: "dataclasses.Field[Any]") -> Any:
        is_array = own.type in (Reals, Reals | None)
        return np.asarray(keys[own.name], dtype=np.float64) if is_array else keys[own.name]

    return kind(**{own.name: value(own) for own in dataclasses.fields(kind) if own.name in keys})


def _table(caption: str, titles: Sequence[str], rows: Iterable[tuple[object, Reals]]) -> str:
    def line(name: object, cells: Iterable[str]) -> str:
        more = "<td>…</td>" if len(titles) > _MOST_SHOWN else ""
        return f"<tr><th>{html.escape(str(name))}</th>{''.join(cells)}{more}</tr>"

    lines = [line("", (f"<th>{html.escape(own)}</th>" for own in titles[:_MOST_SHOWN]))]
    for name, values in rows:
        if len(lines) > _MOST_SHOWN:
            lines.append("<tr><th>…</th></tr>")
            break
        lines.append(line(name, (f"<td>{own:.6g}</td>" for own in values[:_MOST_SHOWN])))
    return f"<table><caption>{caption}</caption>{''.join(lines)}</table>"
