"""Checks of what the caller gives. Each names the argument that is wrong."""

import math
import operator
import os
from collections.abc import Collection
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Path: TypeAlias = str | os.PathLike[str]
Reals: TypeAlias = NDArray[np.float64]


def numbers(name: str, values: object) -> NDArray[Any]:
    """The values as an array of any numeric type."""
    if np.ma.isMaskedArray(values) and np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values")
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O" and None not in array.ravel().tolist():
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} must have numbers, not {_kind(values)}")
    return array


def converted(name: str, values: object, dtype: DTypeLike) -> NDArray[Any]:
    """The values with this type, aligned and in the machine's byte order."""
    array = numbers(name, values)
    if array.dtype.kind == "c" and np.dtype(dtype).kind != "c":
        raise ValueError(f"{name} must be real, not complex")
    if array.dtype == dtype and array.flags.aligned and array.flags.forc:
        return array
    with np.errstate(over="ignore"):
        return np.array(array, dtype=dtype)


def finite(name: str, values: object, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """As `converted`, for values that must be finite."""
    array = converted(name, values, dtype)
    is_finite = np.isfinite(array)
    if not is_finite.all():
        place = np.argwhere(~is_finite)[0].tolist() if array.ndim else ""
        raise ValueError(f"{name}{place} is not finite")
    return array


def indices(name: str, values: object, end: int) -> NDArray[np.uintp]:
    """The values as indices below the end."""
    if numbers(name, values).dtype == bool:
        raise ValueError(f"{name} must have whole numbers, not booleans")
    array = finite(name, values)
    is_wrong = (array < 0) | (array >= end) | (array != np.floor(array))
    if is_wrong.any():
        found = array[is_wrong][0]
        raise ValueError(f"{name} must have whole numbers from 0 to {end - 1}, not {found:.15g}")
    return array.astype(np.uintp)


def coordinates(name: str, values: object) -> Reals:
    """Points in space or in the plane, one per row."""
    array = finite(name, values)
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise ValueError(f"{name} must have the shape (n, 3) or (n, 2), not {array.shape}")
    return array


def real(name: str, value: object) -> float:
    """One finite number."""
    array = finite(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be one number, not an array of shape {array.shape}")
    return float(array)


def positive(name: str, value: object, end: float = math.inf) -> float:
    """One number above 0 and below the end."""
    number = real(name, value)
    if not 0 < number < end:
        bound = "" if end == math.inf else f" and below {end:g}"
        raise ValueError(f"{name} must be positive{bound}, not {number:g}")
    return number


def count(name: str, value: Any, least: int = 0, most: int = 2**62) -> int:
    """One whole number within these bounds."""
    try:
        number = operator.index(value)
    except TypeError:
        number = int(value) if isinstance(value, float) and value.is_integer() else least - 1
    if not least <= number <= most:
        bound = "on" if most == 2**62 else f"to {most}"
        raise ValueError(f"{name} must be a whole number from {least} {bound}, not {value!r}")
    return number


def thread_count(threads: int | None) -> int:
    """The number of threads, or 0 for all cores."""
    return 0 if threads is None else count("threads", threads, 1, 4096)


def choice(name: str, value: object, choices: Collection[str | None]) -> None:
    """Fails unless the value is one of the choices."""
    if not isinstance(value, str | None) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def path(name: str, value: object) -> str:
    """The text of a path."""
    if not isinstance(value, str | os.PathLike):
        raise ValueError(f"{name} must be a path, not {_kind(value)}")
    return os.fsdecode(value)


def _kind(value: object) -> str:
    return f"an array of {value.dtype}" if isinstance(value, np.ndarray) else f"{value!r:.40}"
