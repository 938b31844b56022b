"""BACA: assembly and solve interlaced."""

import threading
import weakref
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _native
from ._arguments import Path, choice, count, path, positive, thread_count
from ._errors import NotConverged
from ._kernels import DTYPES, Description, Kernel, describe
from ._operators import Array, by_columns

Preconditioner: TypeAlias = Literal["factorisation", "multilevel"] | float | None

# The accuracy of a factorisation that preconditions. The solver lowers it a few times if it must.
_FIRST_FACTORISATION = 1e-2


class Options(TypedDict, total=False):
    """The keywords that `Solver` and `HMatrix.solve` share."""

    tol: float
    krylov: Literal["cg", "minres", "gmres"] | None
    preconditioner: Preconditioner
    verify: bool
    max_iterations: int | None
    time_limit: float | None


@dataclass(frozen=True)
class Settings:
    """The `Options`, checked and complete."""

    tol: float
    krylov: str | None
    factorisation: float | None
    multilevel: bool
    verify: bool
    max_iterations: int | None
    time_limit: float | None

    @classmethod
    def of(
        cls,
        entries: Description,
        tol: float = 1e-5,
        krylov: str | None = None,
        preconditioner: str | float | None = "factorisation",
        verify: bool = False,
        max_iterations: int | None = None,
        time_limit: float | None = None,
    ) -> "Settings":
        choice("krylov", krylov, ["cg", "minres", "gmres", None])
        if isinstance(preconditioner, str | None):
            choice("preconditioner", preconditioner, ["factorisation", "multilevel", None])
            factorisation = _FIRST_FACTORISATION if preconditioner == "factorisation" else None
        else:
            factorisation = positive("preconditioner", preconditioner, 1)
        may_be_indefinite = entries.is_singular_kernel and entries.symmetry == "hermitian"
        if krylov is None and may_be_indefinite and preconditioner != "multilevel":
            krylov = "minres"
        return cls(
            positive("tol", tol, 1),
            krylov,
            factorisation,
            preconditioner == "multilevel",
            bool(verify),
            None if max_iterations is None else count("max_iterations", max_iterations),
            None if time_limit is None else positive("time_limit", time_limit),
        )


@dataclass(frozen=True)
class Report:
    """How a solve went.

    `estimated_residual` is ‖b − Ax‖/‖b‖ with the true A, for the worst column; with `verify` it is
    exact. `outer_iterations` counts the steps of BACA, and `entries_computed` all entries since the
    solver was first made.
    """

    __module__ = "baca"

    converged: bool
    stop: str
    estimated_residual: float
    outer_iterations: int
    krylov_iterations: int
    storage_bytes: int
    entries_computed: int


class _Callback:
    """A solver's function, which knows whether a thread is within it."""

    def __init__(self, function: Callable[..., Array]) -> None:
        self._function, self._thread = function, threading.local()

    def __call__(self, rows: Array, columns: Array) -> Array:
        self._thread.is_within = True
        try:
            return self._function(rows, columns)
        finally:
            self._thread.is_within = False

    def check_outside(self) -> None:
        if getattr(self._thread, "is_within", False):
            raise RuntimeError("a kernel cannot use its own solver, which is waiting for it")


class Solver:
    """A matrix that gets only the accuracy that its right-hand sides need.

    It keeps what it has computed, so a later solve refines only where it needs more.

    >>> import baca, numpy as np
    >>> solver = baca.Solver(np.arange(1000), baca.Matern(10, 0.5), diagonal=0.1, tol=1e-8)
    >>> print(solver.solve(np.ones(1000))[500].round(4), solver.report.converged)
    0.0497 True

    Args:
        points, kernel, diagonal, dtype, threads: As for `HMatrix`.
        tol: The bound on ‖b − Ax‖/‖b‖, with the true A.
        krylov: By default CG for a symmetric or Hermitian kernel, but MINRES for `Laplace`, and
            else GMRES.
        preconditioner: "factorisation" suits any kernel, and is put off while the iterations are
            few. A number is the accuracy of that factorisation; a nearly singular matrix needs one
            such as 1e-12. "multilevel" is cheaper for a definite matrix of a kernel like 1/r.
        verify: Checks each result against every entry, instead of against a few rows.
        max_iterations, time_limit: Limits for each solve. The time is in seconds, and that of
            the first includes the making of the solver.
    """

    __module__ = "baca"

    shape: tuple[int, int]
    dtype: np.dtype[Any]
    report: Report | None
    """That of the last solve."""

    def __init__(
        self,
        points: ArrayLike,
        kernel: Kernel,
        *,
        diagonal: ArrayLike = 0.0,
        tol: float = 1e-5,
        krylov: Literal["cg", "minres", "gmres"] | None = None,
        preconditioner: Preconditioner = "factorisation",
        verify: bool = False,
        max_iterations: int | None = None,
        time_limit: float | None = None,
        dtype: DTypeLike | None = None,
        threads: int | None = None,
    ) -> None:
        entries = describe(points, kernel, None, diagonal, dtype)
        entries.check_symmetry(positive("tol", tol, 1))
        own = Settings.of(entries, tol, krylov, preconditioner, verify, max_iterations, time_limit)
        self._begin(entries, own, thread_count(threads))

    def _begin(self, entries: Description, origin: Settings | str, threads: int) -> "Solver":
        """Makes it with these settings, or loads it from this path."""
        self._callback = None
        if callable(entries.kernel[0]):
            # The garbage collector cannot see the native solver's references. A function that leads
            # back here would never be freed, so that solver gets a weak one.
            self._callback = _Callback(entries.kernel[0])
            kernel = weakref.proxy(self._callback), bool(entries.kernel[1])
            entries = replace(entries, kernel=kernel)
        if isinstance(origin, str):
            self._native = _native.Solver.load(origin, entries, threads)
        else:
            self._native = _native.Solver(entries, origin, threads)
        self.shape, self.dtype = (len(entries.rows),) * 2, np.dtype(entries.dtype)
        self.report, self._threads = None, threads
        return self

    def _free(self) -> _native.Solver:
        """The native solver, unless waiting for it would never end."""
        if self._callback is not None:
            self._callback.check_outside()
        return self._native

    def solve(self, b: ArrayLike) -> Array:
        """A⁻¹·b, for a vector or for each column of an array.

        Raises:
            NotConverged: If the tolerance is not met. Its `result` is the best iterate.
        """
        outcomes = []

        def apply(columns: Array) -> Array:
            x, (figures, is_indefinite) = self._free().solve(columns, self._threads)
            outcomes.append((Report(*figures), is_indefinite))
            return x

        x = by_columns("b", b, self.shape[0], self.dtype, apply)
        report, is_indefinite = outcomes[0]
        self.report = report
        if not report.converged:
            hint = "; a nearly singular matrix needs a preconditioner such as 1e-12"
            hint += ", and an indefinite one krylov='minres'" if is_indefinite else ""
            residual = f"at a residual of {report.estimated_residual:.1e}"
            raise NotConverged(f"not converged, {residual}: {report.stop}{hint}", x)
        return x

    def save(self, file: Path) -> None:
        """Replaces the file in one step, by one with all that later solves need but the kernel."""
        self._free().save(path("file", file), self._threads)

    @classmethod
    def load(
        cls,
        file: Path,
        points: ArrayLike,
        kernel: Kernel,
        *,
        diagonal: ArrayLike = 0.0,
        threads: int | None = None,
    ) -> "Solver":
        """Loads a solver with its options. It refines on from where it was saved.

        Raises:
            OtherEntries: If the points, the kernel or the diagonal are not the saved ones.
            BadFile: If the file is cut short, damaged, newer, or holds something else.
        """
        name = path("file", file)
        dtype = _native.Solver.dtype_of(name)
        entries = describe(points, kernel, None, diagonal, dtype if dtype in DTYPES else None)
        return cls.__new__(cls)._begin(entries, name, thread_count(threads))

    def __repr__(self) -> str:
        return f"<Solver for {self.shape[0]} unknowns of {self.dtype}>"
