"""Kernels, and the matrix that one makes between points."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._arguments import Reals, converted, finite, numbers, positive, real

DTYPES = ["float32", "float64", "complex64", "complex128"]
# A claim of symmetry is checked among so many points. Rounding may leave this share of the largest
# entry, as in single precision or in a distance that is formed from squares.
_SYMMETRY_SAMPLE, _SYMMETRY_NOISE = 128, 1e-6


@dataclass(frozen=True)
class Laplace:
    """1/(4πr), with 0 on the diagonal."""

    __module__ = "baca"


@dataclass(frozen=True)
class Helmholtz:
    """exp(i·wavenumber·r)/(4πr), with 0 on the diagonal."""

    __module__ = "baca"

    wavenumber: float


@dataclass(frozen=True)
class Gauss:
    """variance·exp(−r²/(2·length²))."""

    __module__ = "baca"

    length: float
    _: KW_ONLY
    variance: float = 1.0


@dataclass(frozen=True)
class Matern:
    """Matérn's covariance, for a `nu` of 0.5, 1.5, 2.5, and so on.

    With s = √(2·nu)·r/length, those three are variance·exp(−s) times 1, 1 + s and 1 + s + s²/3.
    """

    __module__ = "baca"

    length: float
    nu: float = 1.5
    _: KW_ONLY
    variance: float = 1.0


@dataclass(frozen=True)
class Function:
    """A kernel of your own. A plain function stands for `Function(function)`.

    Args:
        fill: It takes m points and n points, one per row, and returns their m × n entries. Several
            threads call it in turn.
        symmetric: True if A = Aᵀ, and "hermitian" if A = Aᴴ. Only one half is then stored, and
            Cholesky and CG can be used. A sample of the entries is checked for it.
        smooth: Promises that it has no kink and no range, as 1/r. Far blocks are then not checked.
        indices: Whether it takes the numbers of the points instead of their coordinates.
    """

    __module__ = "baca"

    fill: Callable[[NDArray[Any], NDArray[Any]], ArrayLike]
    _: KW_ONLY
    symmetric: bool | Literal["hermitian"] = False
    smooth: bool = False
    indices: bool = False


Kernel: TypeAlias = (
    Laplace
    | Helmholtz
    | Gauss
    | Matern
    | Function
    | Callable[[NDArray[Any], NDArray[Any]], ArrayLike]
)


@dataclass(frozen=True)
class Description:
    """The entries of a matrix, checked, and with copies of their own of all arrays."""

    dtype: str
    rows: Reals
    columns: Reals | None
    kernel: tuple[str, float, float, float] | tuple[Callable[..., NDArray[Any]], bool]
    symmetry: str | None
    diagonal: NDArray[Any] | None

    @property
    def is_singular_kernel(self) -> bool:
        return self.kernel[0] in ("Laplace", "Helmholtz")

    def check_symmetry(self, tol: float) -> None:
        """Fails if a function lacks the symmetry that is claimed for it, by more than `tol`."""
        function = self.kernel[0]
        if self.symmetry is None or self.columns is not None or not callable(function):
            return
        sample = np.unique(np.linspace(0, len(self.rows) - 1, _SYMMETRY_SAMPLE).astype(np.intp))
        block = function(sample, sample)
        with np.errstate(invalid="ignore"):
            gaps = np.abs(block - (block.conj().T if self.symmetry == "hermitian" else block.T))
        if gaps.max() > max(tol, _SYMMETRY_NOISE) * np.abs(block).max():
            i, j = (sample[own] for own in np.unravel_index(gaps.argmax(), gaps.shape))
            pair = f"entries ({i}, {j}) and ({j}, {i})"
            raise ValueError(f"{pair} show that the matrix is not {self.symmetry}")


def describe(
    points: ArrayLike,
    kernel: Kernel,
    columns: ArrayLike | None,
    diagonal: ArrayLike,
    dtype: DTypeLike | None,
) -> Description:
    """The matrix of the kernel from the points to themselves or to the columns, plus a diagonal."""
    rows = _points("points", points)
    others = None if columns is None else _points("columns", columns)
    if others is not None and others.shape[1] != rows.shape[1]:
        raise ValueError(f"points have {rows.shape[1]} coordinates, but columns {others.shape[1]}")
    if isinstance(kernel, type):
        raise ValueError(f"kernel must be an instance, as in baca.{kernel.__name__}(…)")
    if callable(kernel):
        kernel = Function(kernel)

    definition: Any
    if isinstance(kernel, Function):
        call = _by_indices(kernel, rows, rows if others is None else others)
        first = np.zeros(1, np.intp)
        is_complex = dtype is None and call(first, first).dtype.kind == "c"
        name = _dtype(dtype, is_complex or np.iscomplexobj(diagonal))
        definition = (lambda *own: converted("the kernel", call(*own), name), bool(kernel.smooth))
        if kernel.symmetric not in (False, True, "hermitian"):
            raise ValueError(
                f"symmetric must be True, False or 'hermitian', not {kernel.symmetric}"
            )
        symmetry = {False: None, True: "symmetric", "hermitian": "hermitian"}[kernel.symmetric]
    else:
        definition = _built_in(kernel)
        is_complex = isinstance(kernel, Helmholtz) or np.iscomplexobj(diagonal)
        name, symmetry = _dtype(dtype, is_complex), "symmetric" if is_complex else "hermitian"

    added = finite("diagonal", diagonal, name)
    if added.shape not in [(), (len(rows),)]:
        raise ValueError(f"diagonal must be one number or {len(rows)}, not of shape {added.shape}")
    if others is not None and added.any():
        raise ValueError("a matrix with columns of its own has no diagonal")
    if symmetry == "hermitian" and np.imag(added).any():
        raise ValueError("the diagonal of a Hermitian matrix must be real")
    listed = np.full(len(rows), added) if added.any() else None
    return Description(name, rows, others, definition, symmetry, listed)


def _points(name: str, values: ArrayLike) -> Reals:
    points = np.array(finite(name, values), order="C")
    if not points.size:
        raise ValueError(f"{name} is empty")
    if points.ndim not in (1, 2):
        raise ValueError(f"{name} must have the shape (n, d) or (n,), not {points.shape}")
    return points.reshape(len(points), -1)


def _dtype(dtype: DTypeLike | None, is_complex: bool) -> str:
    try:
        name = np.dtype((complex if is_complex else float) if dtype is None else dtype).name
    except TypeError:
        name = repr(dtype)
    if name not in DTYPES:
        raise ValueError(f"dtype must be one of {', '.join(DTYPES)}, not {name}")
    return name


def _built_in(kernel: object) -> tuple[str, float, float, float]:
    if isinstance(kernel, Laplace):
        return "Laplace", 0.0, 0.0, 1.0
    if isinstance(kernel, Helmholtz):
        return "Helmholtz", real("wavenumber", kernel.wavenumber), 0.0, 1.0
    if not isinstance(kernel, Gauss | Matern):
        kinds = "a function, or one of baca's Laplace, Helmholtz, Gauss, Matern and Function"
        raise ValueError(f"kernel must be {kinds}, not {kernel!r:.40}")
    length, variance = positive("length", kernel.length), positive("variance", kernel.variance)
    if isinstance(kernel, Gauss):
        return "Gauss", length, 0.0, variance
    return "Matern", length, real("nu", kernel.nu), variance


def _by_indices(
    kernel: Function, rows: Reals, columns: Reals
) -> Callable[[NDArray[np.intp], NDArray[np.intp]], NDArray[Any]]:
    if not callable(kernel.fill):
        raise ValueError(f"fill must be a function, not {kernel.fill!r:.40}")

    def call(i: NDArray[np.intp], j: NDArray[np.intp]) -> NDArray[Any]:
        own = kernel.fill(i, j) if kernel.indices else kernel.fill(rows[i], columns[j])
        values = numbers("the kernel", own)
        if values.shape != (len(i), len(j)):
            sizes = f"{len(i)} and {len(j)} points"
            raise ValueError(f"the kernel has given the shape {values.shape} for {sizes}")
        return values

    return call
