"""Hierarchical matrices against dense ones."""

import baca
import numpy as np
import pytest
import scipy.linalg
import scipy.special
from scipy.sparse.linalg import aslinearoperator, cg, eigsh, gmres
from scipy.spatial.distance import cdist


def matern(r, length, nu):
    s = np.maximum(np.sqrt(2 * nu) * r / length, 1e-30)
    return 2 ** (1 - nu) / scipy.special.gamma(nu) * s**nu * scipy.special.kv(nu, s)


def wave(r, k):
    return np.where(r > 0, np.exp(1j * k * r) / (4 * np.pi * np.maximum(r, 1e-30)), 0)


def wendland(x, y):
    q = cdist(x, y) / 0.3
    return np.maximum(1 - q, 0) ** 4 * (4 * q + 1)


def error(own, exact):
    return np.linalg.norm(own - exact) / np.linalg.norm(exact)


KERNELS = [
    (baca.Laplace(), lambda r: wave(r, 0).real),
    (baca.Helmholtz(5), lambda r: wave(r, 5)),
    (baca.Gauss(0.1, variance=2), lambda r: 2 * np.exp(-50 * r**2)),
    (baca.Matern(0.2, 0.5), lambda r: matern(r, 0.2, 0.5)),
    (baca.Matern(0.2, 4.5), lambda r: matern(r, 0.2, 4.5)),
    (lambda x, y: np.cos(3 * cdist(x, y)), lambda r: np.cos(3 * r)),
]


@pytest.mark.parametrize(("kernel", "form"), KERNELS)
@pytest.mark.parametrize("format", ["blocks", "nested"])
def test_products_are_those_of_the_dense_matrix(rng, kernel, form, format):
    points, others = rng.random((700, 2)), rng.random((400, 2)) + [0.5, 0]
    for columns in [None, others]:
        dense = form(cdist(points, points if columns is None else columns))
        matrix = baca.HMatrix(points, kernel, columns=columns, tol=1e-7, format=format)
        x, y = (
            rng.normal(size=(dense.shape[1], 3)),
            rng.normal(size=700) + 1j * rng.normal(size=700),
        )
        assert error(matrix @ x, dense @ x) < 1e-6 and error(y @ matrix, y @ dense) < 1e-6
        assert error(aslinearoperator(matrix).H @ y, dense.conj().T @ y) < 1e-6
        assert (matrix.shape, matrix.dtype) == (dense.shape, dense.dtype)


@pytest.mark.parametrize("dtype", ["float32", "float64", "complex64", "complex128"])
def test_each_scalar_multiplies_solves_and_factorises(rng, dtype):
    points, noise, b = rng.random((600, 2)), 1 + rng.random(600), rng.integers(-9, 9, 1200)[::-2]
    dense = matern(cdist(points, points), 0.05, 1.5) + np.diag(noise)
    matrix = baca.HMatrix(
        np.asfortranarray(points), baca.Matern(0.05), diagonal=noise, tol=1e-5, dtype=dtype
    )
    factors = matrix.cholesky()
    assert (matrix @ b).dtype == dtype and error(matrix @ b, dense @ b) < 1e-5
    assert error(dense @ matrix.solve(b, tol=1e-4), b) <= 1e-4
    assert error(dense @ factors.solve(b), b) < 1e-4
    assert factors.logdet == pytest.approx(np.linalg.slogdet(dense)[1], rel=1e-5)


def test_scipy_runs_on_the_operator(rng):
    points, b = rng.random((1000, 2)), rng.normal(size=1000)
    dense = matern(cdist(points, points), 0.2, 2.5) + 0.01 * np.eye(1000)
    matrix = baca.HMatrix(points, baca.Matern(0.2, 2.5), diagonal=0.01, tol=1e-10)
    assert error(dense @ cg(matrix, b, rtol=1e-6)[0], b) < 2e-6
    for method in [cg, gmres]:
        x, failure = method(matrix, b, rtol=1e-6, maxiter=8, M=matrix.cholesky(1e-6))
        assert not failure and error(dense @ x, b) < 2e-6
    largest = eigsh(matrix, k=4, v0=b, return_eigenvectors=False)
    assert np.sort(largest) == pytest.approx(np.linalg.eigvalsh(dense)[-4:], rel=1e-8)


@pytest.mark.parametrize("preconditioner", ["factorisation", None])
@pytest.mark.parametrize(
    ("kernel", "form", "diagonal"),
    [
        (baca.Laplace(), lambda r: wave(r, 0).real, -3),
        (baca.Helmholtz(4), lambda r: wave(r, 4), 10 + 1j),
        (baca.Function(wendland, symmetric=True), None, 0.01),
    ],
)
def test_baca_meets_its_tolerance_against_the_true_matrix(
    rng, kernel, form, diagonal, preconditioner
):
    points, b = rng.random((800, 3)), rng.normal(size=(800, 2))
    dense = (form(cdist(points, points)) if form else wendland(points, points)) + diagonal * np.eye(
        800
    )
    solver = baca.Solver(points, kernel, diagonal=diagonal, tol=1e-6, preconditioner=preconditioner)
    assert error(dense @ solver.solve(b), b) <= 1e-6 and solver.report.converged


def test_a_function_is_asked_for_many_entries_at_a_time(rng):
    sizes, points, x = [], rng.random((6000, 2)), rng.normal(size=6000)

    def kernel(x, y):
        sizes.append(len(x) * len(y))
        return np.exp(-5 * cdist(x, y))

    matrix = baca.HMatrix(points, baca.Function(kernel, symmetric=True), diagonal=1)
    assert np.mean(np.array(sizes) < 10) < 0.2
    assert error(matrix @ x, baca.HMatrix(points, baca.Matern(0.2, 0.5), diagonal=1) @ x) < 1e-6


def test_lu_of_a_function_of_indices_has_the_determinant(rng):
    points, weights = rng.random(300), rng.normal(size=300)
    dense = weights / (0.01 + cdist(points[:, None], points[:, None])) + 300 * np.diag(
        np.sign(weights)
    )
    matrix = baca.HMatrix(
        points, baca.Function(lambda i, j: dense[np.ix_(i, j)], indices=True), tol=1e-10
    )
    factors = matrix.lu()
    assert (factors.sign, factors.logdet) == pytest.approx(tuple(np.linalg.slogdet(dense)))


def test_a_gaussian_process_agrees_with_a_dense_one(rng):
    points, wanted = rng.random((2500, 2)), rng.random((50, 2))
    y, kernel = np.sin(6 * points[:, 0]) + 0.1 * rng.normal(size=2500), baca.Matern(0.2)

    def covariance(own):
        s = np.sqrt(3) * cdist(own, points) / 0.2
        return (1 + s) * np.exp(-s)

    dense = scipy.linalg.cho_factor(covariance(points) + 0.01 * np.eye(2500))
    factors = baca.HMatrix(points, kernel, diagonal=0.01, tol=1e-9).cholesky()
    mean = baca.HMatrix(wanted, kernel, columns=points, tol=1e-9) @ factors.solve(y)
    assert mean == pytest.approx(covariance(wanted) @ scipy.linalg.cho_solve(dense, y), abs=1e-5)
    assert factors.logdet == pytest.approx(2 * np.log(np.diag(dense[0])).sum(), abs=1e-3)


def test_the_bits_do_not_depend_on_the_threads_or_on_later_changes_of_the_points(rng):
    points, b = rng.random((900, 2)), rng.normal(size=900)
    one, three = (baca.HMatrix(points, wendland, diagonal=1, threads=own) for own in [1, 3])
    expected = one.solve(b)
    points *= 2
    assert np.array_equal(one @ b, three @ b) and np.array_equal(three.solve(b), expected)


def test_not_converging_raises_with_the_best_iterate(rng):
    points, b = rng.random((500, 2)), rng.normal(size=500)
    solver = baca.Solver(
        points, baca.Matern(0.2), diagonal=0.01, preconditioner=None, max_iterations=3
    )
    with pytest.raises(baca.NotConverged, match="iterations") as caught:
        solver.solve(b)
    assert caught.value.result.shape == (500,) and not solver.report.converged
    with pytest.raises(baca.NotConverged, match="time"):
        baca.Solver(points, baca.Matern(0.2), diagonal=0.01, time_limit=1e-9).solve(b)
    with pytest.raises(baca.NotConverged, match="minres"):
        baca.Solver(points, baca.Gauss(0.1), diagonal=-0.5, preconditioner=None).solve(b)


def test_a_slight_asymmetry_is_found_and_a_nearly_singular_matrix_is_solved(rng):
    points, b = rng.random((800, 2)), rng.normal(size=800)
    skew = baca.Function(lambda x, y: np.exp(-cdist(x, y)) * (1 + 1e-3 * y[:, 0]), symmetric=True)
    for kind in [baca.HMatrix, baca.Solver]:
        with pytest.raises(ValueError, match="not symmetric"):
            kind(points, skew)
    x = baca.Solver(points, baca.Gauss(0.3), diagonal=1e-8, tol=1e-4, preconditioner=1e-12).solve(b)
    assert error(np.exp(-(cdist(points, points) ** 2) / 0.18) @ x + 1e-8 * x, b) <= 1e-4


def test_a_factorisation_that_is_far_off_says_so(rng):
    matrix = baca.HMatrix(rng.random((1500, 2)), baca.Matern(0.5), diagonal=1e-6, tol=1e-5)
    with pytest.warns(baca.Note, match="lower `tol`"):
        assert matrix.lu().error_estimate > 0.01


LINE = np.arange(50.0)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: baca.HMatrix([], baca.Laplace()), "points is empty"),
        (lambda: baca.HMatrix([1, np.inf], baca.Laplace()), r"points\[1\] is not finite"),
        (lambda: baca.HMatrix([1, 2, 1], baca.Laplace()), r"entry \((0, 2|2, 0)\) is not finite"),
        (lambda: baca.HMatrix(LINE, "laplace"), "kernel must be"),
        (lambda: baca.HMatrix(LINE, baca.Laplace), "instance"),
        (lambda: baca.HMatrix(LINE, baca.Gauss(-1)), "length must be positive"),
        (lambda: baca.HMatrix(LINE, baca.Matern(1, 2)), "0.5, 1.5"),
        (lambda: baca.HMatrix(LINE, baca.Helmholtz(1), dtype=float), "complex"),
        (lambda: baca.HMatrix(LINE, baca.Laplace(), dtype=int), "dtype"),
        (lambda: baca.HMatrix(LINE, baca.Laplace(), tol=0), "tol"),
        (lambda: baca.HMatrix(LINE, baca.Laplace(), diagonal=[1, 2]), "diagonal"),
        (lambda: baca.HMatrix(LINE, baca.Laplace(), columns=np.eye(2)), "columns"),
        (lambda: baca.HMatrix(LINE, lambda x, y: x[:, 0]), "shape"),
        (
            lambda: baca.HMatrix(LINE, baca.Function(lambda x, y: x - y.T, symmetric=True)),
            "not symmetric",
        ),
        (lambda: baca.HMatrix(LINE, baca.Laplace()) @ np.ones(49), r"\(50,\)"),
        (lambda: baca.HMatrix(LINE, baca.Laplace()) @ (LINE * np.nan), "not finite"),
        (lambda: baca.HMatrix(LINE, baca.Laplace()).cholesky(), "not positive definite"),
        (lambda: baca.HMatrix(LINE, cdist).cholesky(), "symmetric"),
        (lambda: baca.HMatrix(LINE, baca.Gauss(1), format="nested").lu(), "blocks"),
        (lambda: baca.HMatrix(LINE, baca.Gauss(1), columns=LINE).solve(LINE), "columns"),
        (lambda: baca.Solver(LINE, baca.Gauss(1), krylov="bicg"), "krylov"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
