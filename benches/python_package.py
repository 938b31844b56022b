"""The figures of docs/performance.md for the Python package and for saved files.

pip install . scipy && cargo build --release --bin baca
python benches/python_package.py target/release/baca [PART]...
"""

import os
import pathlib
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import baca
import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

Array = NDArray[np.float64]
LENGTH, NOISE = 0.2, 0.09
MATERN = baca.Matern(LENGTH)


def fastest(*jobs: Callable[[], object], rounds: int = 3) -> list[float]:
    """The least time of each job. They take turns, so that a slow spell of the machine hits all."""
    best = [np.inf] * len(jobs)
    for _ in range(rounds):
        for k, job in enumerate(jobs):
            started = time.perf_counter()
            result = job()
            best[k] = min(best[k], time.perf_counter() - started)
            del result
    return best


def square(size: int) -> Array:
    return np.random.default_rng(1).random((size, 2))


def covariance(x: Array, y: Array) -> Any:
    s = np.sqrt(3) / LENGTH * cdist(x, y)
    return (1 + s) * np.exp(-s)


def commands() -> None:
    print("| | command line, s | Python, s | ratio |\n|---|--:|--:|--:|")
    data = "exp(x)*sin(y)"
    cases: list[tuple[str, Callable[[], object]]] = [
        ("capacitance sphere:6 --tol 1e-4", partial(baca.capacitance, "sphere:6", tol=1e-4)),
        ("capacitance sphere:6", partial(baca.capacitance, "sphere:6")),
        (f"solve sphere:6 --dirichlet {data}", partial(baca.solve, "sphere:6", dirichlet=data)),
        (
            f"solve sphere:6 --dirichlet {data}",
            partial(baca.solve, "sphere:6", dirichlet=lambda x, y, z: np.exp(x) * np.sin(y)),
        ),
    ]
    for line, call in cases:
        process = partial(
            subprocess.run, [sys.argv[1], *line.split()], check=True, capture_output=True
        )
        own, python = fastest(process, call, rounds=7)
        print(f"| `{line}` | {own:.2f} | {python:.2f} | {python / own:.2f} |")


def functions() -> None:
    kernels: list[Any] = [MATERN, baca.Function(covariance, symmetric=True)]
    native, python = fastest(*(partial(baca.HMatrix, square(20_000), own) for own in kernels))
    print(f"Matérn on 20 000 points: {native:.2f} s built in, {python:.2f} s as a function")


def gaussian_process() -> None:
    """Its mean at 1000 points, against dense rows of the whole and a dense process on a subset."""
    points, rng = square(50_000), np.random.default_rng(2)
    values = np.sin(6 * points[:, 0]) * np.cos(4 * points[:, 1]) + 0.3 * rng.normal(size=50_000)
    wanted = 0.02 * rng.random((1000, 2))

    def fit(kept: Any) -> tuple[Any, float]:
        factors = baca.HMatrix(points[kept], MATERN, diagonal=NOISE, tol=1e-8).cholesky()
        return factors.solve(values[kept]), factors.logdet

    def dense(kept: Any) -> tuple[Any, float]:
        matrix = covariance(points[kept], points[kept]) + NOISE * np.eye(len(kept))
        factor = scipy.linalg.cho_factor(matrix, overwrite_a=True)
        return scipy.linalg.cho_solve(factor, values[kept]), 2 * np.log(np.diag(factor[0])).sum()

    started = time.perf_counter()
    weights, _ = fit(slice(None))
    mean = baca.HMatrix(wanted, MATERN, columns=points, tol=1e-8) @ weights
    print(f"50 000 points, by Cholesky: {time.perf_counter() - started:.1f} s")
    started = time.perf_counter()
    by_baca = baca.Solver(points, MATERN, diagonal=NOISE, tol=1e-5).solve(values)
    print(f"by BACA at 1e-5: {time.perf_counter() - started:.1f} s")

    rows = rng.choice(50_000, 2000, replace=False)
    both = np.c_[weights, by_baca]
    image = np.vstack([covariance(points[own], points) @ both for own in np.split(rows, 10)])
    residuals = np.linalg.norm(image + NOISE * both[rows] - values[rows, None], axis=0)
    print("residuals on 2000 dense rows:", residuals / np.linalg.norm(values[rows]))

    # Closer points screen those beyond them, so the nearest ones decide on the mean.
    nearest = np.argsort(np.linalg.norm(points, axis=1))[:8000]
    exact, logdet = dense(nearest)
    error = np.abs(covariance(wanted, points[nearest]) @ exact - mean).max()
    print(f"its mean against a dense process on the 8000 nearest points: {error:.1e}")
    print(f"the log-determinant on those: {fit(nearest)[1]:.5f} against {logdet:.5f}")


def files() -> None:
    print("| | MiB | making, s | saving, s | loading, s | ratio |\n|---|--:|--:|--:|--:|--:|")
    flat, ball = square(50_000), np.random.default_rng(1).normal(size=(100_000, 3))
    ball /= np.linalg.norm(ball, axis=1)[:, None]

    def solver() -> baca.Solver:
        own = baca.Solver(flat, MATERN, diagonal=NOISE)
        own.solve(np.sin(6 * flat[:, 0]))
        return own

    matern = partial(baca.HMatrix, flat, MATERN, diagonal=NOISE, tol=1e-8)
    laplace = partial(baca.HMatrix, ball, baca.Laplace(), tol=1e-4, dtype="float32")
    cases: list[tuple[str, Callable[[], Any], Callable[..., object]]] = [
        ("Matérn", matern, baca.HMatrix.load),
        ("its Cholesky factor", lambda: matern().cholesky(), baca.Factorisation.load),
        (
            "its solver",
            solver,
            partial(baca.Solver.load, points=flat, kernel=MATERN, diagonal=NOISE),
        ),
        ("Helmholtz", partial(baca.HMatrix, ball[:30_000], baca.Helmholtz(5)), baca.HMatrix.load),
        ("1/r", laplace, baca.HMatrix.load),
        ("1/r, nested", partial(laplace, format="nested"), baca.HMatrix.load),
    ]
    with tempfile.TemporaryDirectory() as folder:
        file = pathlib.Path(folder, "file.baca")
        for name, make, load in cases:
            (saving,) = fastest(partial(make().save, file), rounds=1)
            making, loading = fastest(make, partial(load, file), rounds=2)
            times = f"{making:.2f} | {saving:.2f} | {loading:.3f} | {making / loading:.1f}"
            print(f"| {name} | {file.stat().st_size / 2**20:.0f} | {times} |")


def interrupts() -> None:
    """The longest wait for KeyboardInterrupt, and for the threads to rest, over some moments."""
    matrix = baca.HMatrix(square(50_000), MATERN, diagonal=NOISE, tol=1e-8)
    cases: list[tuple[str, Callable[[], object]]] = [
        ("capacitance sphere:8", partial(baca.capacitance, "sphere:8")),
        ("solve sphere:7", partial(baca.solve, "sphere:7", dirichlet="x*y")),
        ("a cube to 1e-6", partial(baca.capacitance, "cube:1", accuracy=1e-6)),
        ("Cholesky", partial(matrix.cholesky, 1e-12)),
    ]
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for name, work in cases:
        waits = []
        for delay in [0.1, 0.7, 1.3, 2.0]:
            timer = threading.Timer(delay, os.kill, [os.getpid(), signal.SIGINT])
            sent = time.perf_counter() + delay
            timer.start()
            try:
                work()
                timer.cancel()
            except KeyboardInterrupt:
                back, before = time.perf_counter(), -1.0
                while time.process_time() - before > 0.01:
                    before = time.process_time()
                    time.sleep(0.05)
                waits.append([back - sent, time.perf_counter() - 0.05 - sent])
        back, rest = np.max(waits, axis=0)
        print(f"{name}: back after {back:.2f} s, at rest after {rest:.2f} s")


if __name__ == "__main__":
    for part in [commands, functions, gaussian_process, files, interrupts]:
        if part.__name__ in sys.argv[2:] or len(sys.argv) == 2:
            part()
            print()
