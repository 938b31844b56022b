"""Boundary data: numbers, formulas, files, arrays and functions."""

import inspect
import os
import pathlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Reals, converted, coordinates, finite, numbers, path, real
from ._meshes import Meshes, in_space

Values: TypeAlias = (
    str | os.PathLike[str] | Callable[..., ArrayLike] | ArrayLike | tuple[ArrayLike, ArrayLike]
)
Data: TypeAlias = Values | Mapping[Any, Values]
RobinData: TypeAlias = tuple[float, Values] | Mapping[Any, tuple[float, Values]]

_OR_POINTS = "give (points, values), with the vertices or the centroids as the points"


@dataclass
class Datum:
    """The data on the part with this name, or on all others."""

    name: str | None
    alpha: float | None
    """The α of ∂u/∂n + α·u, unless the data are u."""
    values: str | pathlib.Path | tuple[Reals, Reals] | Callable[[Reals, Reals], Reals]


def stated(option: str, data: Data | RobinData | None, meshes: Meshes) -> list[Datum]:
    """What `dirichlet`, `neumann` or `robin` states."""
    if data is None:
        return []
    parts: Mapping[Any, Any] = data if isinstance(data, Mapping) else {None: data}
    result = []
    for name, values in parts.items():
        label = option if name is None else f"{option}[{name!r}]"
        alpha = None if option == "dirichlet" else 0.0
        if option == "robin":
            if not isinstance(values, tuple | list) or len(values) != 2:
                raise ValueError(f"{label} must be a pair of α and the data")
            alpha, values = real(f"the α of {label}", values[0]), values[1]
        own = _values(label, values, meshes, has_normal=alpha is not None)
        result.append(Datum(None if name is None else str(name), alpha, own))
    return result


def _values(label: str, values: Any, meshes: Meshes, has_normal: bool) -> Any:
    if isinstance(values, str):
        if "." in values and os.path.isfile(values):
            raise ValueError(f"{label} takes a string as a formula; give a file as a pathlib.Path")
        return values
    if isinstance(values, os.PathLike):
        return pathlib.Path(path(label, values))
    if callable(values):
        return _function(label, values, has_normal)
    if isinstance(values, tuple) and len(values) == 2 and numbers(label, values[0]).ndim == 2:
        points, array = coordinates(f"the points of {label}", values[0]), finite(label, values[1])
        if array.shape != (len(points),):
            raise ValueError(f"{label} has {len(points)} points, but values of shape {array.shape}")
        return in_space(points), array
    array = finite(label, values)
    if array.ndim == 0:
        return repr(float(array))
    if len(meshes.grids) != 1 or len(meshes.names) != 1:
        raise ValueError(f"{label} is an array, which needs one mesh in memory; {_OR_POINTS}")
    # Repairs may number the mesh anew, so the values go with their places.
    grid = meshes.grids[0][1]
    vertices, cells = len(grid.vertices), len(grid.ends)
    if array.shape not in [(vertices,), (cells,)]:
        sizes = f"each of {vertices} vertices or {cells} cells"
        raise ValueError(f"{label} must have a value for {sizes}, not the shape {array.shape}")
    if vertices == cells:
        raise ValueError(f"{label} may mean the vertices or as many cells; {_OR_POINTS}")
    return (grid.vertices if len(array) == vertices else grid.centroids(), array)


def _function(
    label: str, function: Callable[..., ArrayLike], has_normal: bool
) -> Callable[[Reals, Reals], Reals]:
    """The function as one of points and normals."""
    axes, components = _parameters(label, function, has_normal)
    constants: list[float] = []

    def evaluate(points: Reals, normals: Reals) -> Reals:
        named = {name: normals[:, "xyz".index(name[1])] for name in components}
        values = converted(
            f"the result of {label}", function(*points.T[:axes], **named), np.float64
        )
        if values.shape not in [(), (len(points),)]:
            raise ValueError(f"{label} has given the shape {values.shape} for {len(points)} points")
        # One number that changes comes from a sum or a norm that lacks its axis.
        if values.shape == () and not constants:
            constants.append(float(values))
        if values.shape == () and not np.array_equal(values, constants[0], equal_nan=True):
            raise ValueError(f"{label} gives one number for all its points, but is no constant")
        return np.full(len(points), values)

    return evaluate


def _parameters(
    label: str, function: Callable[..., Any], has_normal: bool
) -> tuple[int, list[str]]:
    """The number of coordinates that the function takes, and the names of the normal's."""
    if isinstance(function, np.ufunc) and function.nin in (2, 3):
        return function.nin, []
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return 3, []
    components = [name for name in ("nx", "ny", "nz") if name in signature.parameters]
    if components and not has_normal:
        raise ValueError(f"{label} takes {components[0]}, but only neumann and robin get a normal")
    for axes in () if isinstance(function, np.ufunc) else (3, 2):
        try:
            bound = signature.bind(*range(axes), **dict.fromkeys(components))
        except TypeError:
            continue
        # In f(x, y, k=2), k is no coordinate.
        third = [signature.parameters[name] for name in bound.arguments if name not in components]
        if axes == 2 or third[-1].default is third[-1].empty or third[-1].name == "z":
            return axes, components
    raise ValueError(f"{label} must take the arrays (x, y, z) or (x, y), not {signature}")
