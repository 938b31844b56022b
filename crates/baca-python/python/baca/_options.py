"""The keywords of the commands, and their words on the command line."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Path, count, finite, path, real

Axis: TypeAlias = float | tuple[float, float, int]


class Reading(TypedDict, total=False):
    """The keywords of all three commands."""

    cells: Literal["surfaces", "solids", "all"] | None
    tags: str | None
    prefer: str | Iterable[str] | None
    weld_groups: bool
    threads: int | None
    quiet: bool


class Solving(Reading, total=False):
    """Those that `capacitance` and `solve` share."""

    accuracy: float | None
    max_triangles: int | None
    dielectric: Mapping[Any, float] | None
    permittivity: float | None
    floating: str | int | Iterable[str | int] | None
    ground_plane: str | Mapping[str, float] | None
    points: Path | ArrayLike | None
    grid: str | Sequence[Axis] | None
    tol: float | None
    method: Literal["baca", "aca", "dense"]
    matrix: Literal["blocks", "nested"] | None
    verify: bool
    verify_rows: int | None
    refine: int
    csv: Path | None
    output: Path | None
    plot_density: Path | None
    plot_ranks: Path | None


def _flag(name: str, value: object) -> list[str | None]:
    if not isinstance(value, bool | np.bool_ | int):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return [None] if value else []


def _text(name: str, value: object) -> list[str]:
    if not isinstance(value, str):
        raise ValueError(f"{name} must be a string, not {value!r}")
    return [value]


def _names(name: str, value: object) -> list[str]:
    is_one = isinstance(value, str) or not isinstance(value, Iterable)
    return [str(own) for own in ([value] if is_one else value)]  # type: ignore[attr-defined]


def _named_numbers(name: str, value: object) -> list[str]:
    example = "{'z': 0.0}" if name == "ground_plane" else "{'oxide': 3.9}"
    if isinstance(value, str):
        return [value]
    if not isinstance(value, Mapping):
        raise ValueError(f"{name} must be a dict such as {example}, not {value!r}")
    return [f"{key}={real(f'{name}[{key!r}]', own)!r}" for key, own in value.items()]


def _point(name: str, value: object) -> list[str]:
    return [",".join(map(repr, finite(name, value).ravel().tolist()))]


def _grid(name: str, value: object) -> list[str]:
    def axis(own: object) -> str:
        numbers = finite(name, own)
        if numbers.shape == ():
            return repr(float(numbers))
        # An array of three values is more likely meant as the coordinates themselves.
        if numbers.shape != (3,) or not isinstance(own, tuple):
            raise ValueError(f"each axis of {name} must be a number or a tuple (from, to, count)")
        first, last, size = numbers.tolist()
        return f"{first!r}:{last!r}:{count(f'a count of {name}', size, 2)}"

    if isinstance(value, str):
        return [value]
    if not isinstance(value, Iterable):
        raise ValueError(f"{name} must have an axis for each coordinate, not {value!r}")
    return [",".join(map(axis, value))]


_SPELLINGS: dict[str, Callable[[str, object], Sequence[str | None]]] = {
    **dict.fromkeys(["weld_groups", "verify", "goal", "exterior"], _flag),
    **dict.fromkeys(["cells", "tags", "method", "matrix", "unit", "conductors"], _text),
    **dict.fromkeys(["formulation", "field"], _text),
    **dict.fromkeys(["prefer", "floating"], _names),
    **dict.fromkeys(["dielectric", "ground_plane"], _named_numbers),
    **dict.fromkeys(["accuracy", "permittivity", "tol"], lambda k, own: [repr(real(k, own))]),
    **dict.fromkeys(
        ["max_triangles", "verify_rows", "refine"], lambda k, own: [str(count(k, own))]
    ),
    **dict.fromkeys(
        ["csv", "output", "plot_density", "plot_ranks", "spice", "fields", "points"],
        lambda name, own: [path(name, own)],
    ),
    "dirichlet_file": lambda name, own: [path(name, own)],
    "source": _point,
    "grid": _grid,
}


def words(options: Mapping[str, object]) -> list[str]:
    """The options that are not None, as the command line spells them."""
    return [
        "--" + name.replace("_", "-") + ("" if value is None else f"={value}")
        for name, given in options.items()
        if given is not None
        for value in _SPELLINGS[name](name, given)
    ]


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)
