"""What makes an object a linear operator for SciPy, with no need of SciPy."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import finite, numbers

Array = NDArray[Any]


def by_columns(
    name: str, x: ArrayLike, size: int, dtype: np.dtype[Any], apply: Callable[[Array], Array]
) -> Array:
    """What a linear map of columns of this size and type makes of one vector or several."""
    given = numbers(name, x)
    if given.ndim not in (1, 2) or len(given) != size:
        raise ValueError(f"{name} must have the shape ({size},) or ({size}, k), not {given.shape}")
    # A real matrix takes the two parts of a complex vector as two vectors.
    is_split = given.dtype.kind == "c" and dtype.kind != "c"
    columns = finite(name, given, np.result_type(dtype, 1j) if is_split else dtype)
    columns = columns if given.ndim == 2 else columns[:, None]
    result = apply(np.hstack([columns.real, columns.imag]) if is_split else columns)
    if is_split:
        result = result[:, : columns.shape[1]] + 1j * result[:, columns.shape[1] :]
    return result if given.ndim == 2 else result[:, 0]


class Operator:
    """SciPy's solvers take it as it is, and so does `aslinearoperator`."""

    shape: tuple[int, int]
    dtype: np.dtype[Any]
    ndim = 2
    # So that `x @ operator` comes here, and NumPy makes no array of objects.
    __array_ufunc__ = None

    def _apply(self, columns: Array) -> Array:
        raise NotImplementedError

    def matvec(self, x: ArrayLike) -> Array:
        """The product with a vector, or with each column of an array."""
        return by_columns("x", x, self.shape[1], self.dtype, self._apply)

    matmat = dot = __matmul__ = matvec
