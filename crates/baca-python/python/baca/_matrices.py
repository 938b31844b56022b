"""Hierarchical matrices and their factorisations."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _native
from ._arguments import Path, choice, numbers, path, positive, thread_count
from ._kernels import Description, Kernel, describe
from ._notes import tell
from ._operators import Array, Operator, by_columns
from ._pictures import Picture
from ._solver import Options, Settings, Solver

if TYPE_CHECKING:
    from typing_extensions import Unpack

# Factors that err by more than this get a note. Those from such a tolerance on are taken to be a
# preconditioner, which may err by up to 1.
_USEFUL_ERROR, _PRECONDITIONING = 1e-2, 1e-3


class HMatrix(Operator):
    """The matrix of a kernel between points, in nearly linear time and memory.

    `matrix @ x` multiplies, and SciPy's `cg`, `gmres` and `eigsh` take it as an operator.

    >>> import baca, numpy as np
    >>> matrix = baca.HMatrix(np.arange(500), baca.Matern(length=-1 / np.log(0.9), nu=0.5))
    >>> print(round(matrix.cholesky().logdet, 3), round(499 * np.log(1 - 0.9**2), 3))
    -828.705 -828.705

    Args:
        points: One for each row, with the shape (n, d), or (n,) on a line.
        kernel: `Laplace`, `Helmholtz`, `Gauss`, `Matern`, or a `Function` of your own.
        columns: The points of the columns, if they are others.
        diagonal: What is added to the diagonal: one number, or one for each point.
        tol: The relative error of each far block, as cross approximation estimates it.
        format: Nested bases store less for a smooth kernel, but have no factorisation.
        dtype: float32, float64, complex64 or complex128. By default it has double precision.
        threads: By default one for each core. The results do not depend on it.
    """

    __module__ = "baca"

    format: Literal["blocks", "nested"]
    storage_bytes: int
    compression: float
    """The bytes stored over those of the dense matrix, or of its half if it is symmetric."""
    mean_rank: float
    entries_computed: int
    solver: Solver | None
    """The one that the last `solve` has used."""

    def __init__(
        self,
        points: ArrayLike,
        kernel: Kernel,
        *,
        columns: ArrayLike | None = None,
        diagonal: ArrayLike = 0.0,
        tol: float = 1e-6,
        format: Literal["blocks", "nested"] = "blocks",
        dtype: DTypeLike | None = None,
        threads: int | None = None,
    ) -> None:
        choice("format", format, ["blocks", "nested"])
        tol, crew = positive("tol", tol, 1), thread_count(threads)
        entries = describe(points, kernel, columns, diagonal, dtype)
        entries.check_symmetry(tol)
        self._begin(_native.Matrix(entries, tol, format == "nested", crew), crew)
        self._entries: Description | None = entries
        self._tol: float | None = tol

    def _begin(self, native: _native.Matrix, threads: int) -> HMatrix:
        self._native, self._threads, self._entries, self._tol = native, threads, None, None
        self.dtype, self.format = np.dtype(native.dtype), "nested" if native.is_nested else "blocks"
        figures = native.statistics()
        self.shape, self.storage_bytes, self.compression, self.mean_rank = figures[:4]
        self.entries_computed, self.solver = figures[4], None
        self._settings: Settings | None = None
        return self

    def _apply(self, columns: Array) -> Array:
        return self._native.dot(columns, False, self._threads)

    def rmatvec(self, x: ArrayLike) -> Array:
        """The product of its adjoint with a vector, or with each column of an array."""

        def apply(columns: Array) -> Array:
            return self._native.dot(columns, True, self._threads)

        return by_columns("x", x, self.shape[0], self.dtype, apply)

    rmatmat = rmatvec

    def __rmatmul__(self, x: ArrayLike) -> Array:
        return self.rmatvec(numbers("x", x).conj().T).conj().T

    def solve(self, b: ArrayLike, **options: Unpack[Options]) -> Array:
        """A⁻¹·b by BACA, with the options of `Solver`.

        The residual is that of the true kernel, and `tol` is the matrix's unless it is given.
        The solver has a matrix of its own, which is kept while the options stay the same. If you
        only solve, make a `Solver` and no `HMatrix`.

        Raises:
            NotConverged: If the tolerance is not met. Its `result` is the best iterate.
        """
        if self._entries is None or self._tol is None:
            raise ValueError("a loaded matrix has no kernel for BACA; use cholesky, lu or a Solver")
        if self._entries.columns is not None:
            raise ValueError("only a matrix without `columns` can be solved with")
        options.setdefault("tol", self._tol)
        settings = Settings.of(self._entries, **options)
        if self.solver is None or settings != self._settings:
            self.solver = Solver.__new__(Solver)._begin(self._entries, settings, self._threads)
            self._settings = settings
        return self.solver.solve(b)

    def cholesky(self, tol: float | None = None) -> Factorisation:
        """Factorises a positive definite matrix. Each block is truncated to the relative `tol`,
        which is the matrix's own unless that was loaded."""
        return self._factorise(True, tol)

    def lu(self, tol: float | None = None) -> Factorisation:
        """As `cholesky`, for any square matrix. Rows are exchanged only among points that lie
        together, so look at the `error_estimate`."""
        return self._factorise(False, tol)

    def _factorise(self, is_cholesky: bool, tol: float | None) -> Factorisation:
        if tol is None and self._tol is None:
            raise ValueError("a loaded matrix does not know its tolerance, so give tol")
        tol = positive("tol", self._tol if tol is None else tol, 1)
        native = self._native.factorise(is_cholesky, tol, self._threads)
        factors = Factorisation(native, self._threads)
        error = factors.error_estimate
        if error > (1 if tol >= _PRECONDITIONING else _USEFUL_ERROR):
            tell([f"a solve with these factors errs by about {error:.0e}; give a lower `tol`"])
        return factors

    @property
    def picture(self) -> Picture:
        """Its blocks, with their ranks."""
        return Picture(self._native.picture())

    def save(self, file: Path) -> None:
        """Replaces the file in one step. Loaded again, the matrix gives the same bits."""
        self._native.save(path("file", file))

    @classmethod
    def load(cls, file: Path, *, threads: int | None = None) -> HMatrix:
        """Loads a matrix that was saved from Python or from Rust.

        Raises:
            BadFile: If the file is cut short, damaged, newer, or holds something else.
        """
        crew = thread_count(threads)
        return cls.__new__(cls)._begin(_native.Matrix.load(path("file", file), crew), crew)

    def __repr__(self) -> str:
        size = f"{self.storage_bytes / 2**20:.1f} MiB, {100 * self.compression:.1f} % of dense"
        return f"<HMatrix {self.shape[0]} × {self.shape[1]} of {self.dtype}, in {size}>"


class Factorisation(Operator):
    """What `HMatrix.cholesky` and `HMatrix.lu` return.

    As an operator it is A⁻¹, so SciPy's solvers take it as their preconditioner `M`.
    """

    __module__ = "baca"

    logdet: float
    """ln |det A|."""
    sign: float | complex
    """det A / |det A|."""
    error_estimate: float
    """The relative error with which a solve recovers a random x from A·x. The error of the
    hierarchical matrix itself comes on top."""
    storage_bytes: int

    def __init__(self, native: _native.Factors, threads: int) -> None:
        self._native, self._threads, self.dtype = native, threads, np.dtype(native.dtype)
        size, self.storage_bytes, self.logdet, sign, self.error_estimate = native.figures()
        self.shape, self.sign = (size, size), sign if self.dtype.kind == "c" else sign.real

    def _apply(self, columns: Array) -> Array:
        return self._native.solve(columns, self._threads)

    def solve(self, b: ArrayLike) -> Array:
        """A⁻¹·b, for a vector or for each column of an array."""
        return by_columns("b", b, self.shape[0], self.dtype, self._apply)

    def save(self, file: Path) -> None:
        """Replaces the file in one step."""
        self._native.save(path("file", file))

    @classmethod
    def load(cls, file: Path, *, threads: int | None = None) -> Factorisation:
        """Loads one that was saved from Python or from Rust.

        Raises:
            BadFile: If the file is cut short, damaged, newer, or holds something else.
        """
        crew = thread_count(threads)
        return cls(_native.Factors.load(path("file", file), crew), crew)

    def __repr__(self) -> str:
        error = f"a solve errs by about {self.error_estimate:.0e}"
        return f"<Factorisation of {self.shape[0]} unknowns of {self.dtype}; {error}>"
