"""Matrices, factorisations and solvers in files."""

import zlib

import baca
import numpy as np
import pytest
from scipy.spatial.distance import cdist

KERNEL = baca.Matern(0.2, 0.5)


@pytest.mark.parametrize("dtype", ["float32", "complex128"])
@pytest.mark.parametrize("format", ["blocks", "nested"])
def test_what_is_loaded_gives_the_same_bits(rng, tmp_path, dtype, format):
    matrix = baca.HMatrix(
        rng.random((500, 2)), KERNEL, diagonal=1, tol=1e-4, dtype=dtype, format=format
    )
    x = rng.normal(size=500)
    for own in [matrix] + ([matrix.cholesky()] if format == "blocks" else []):
        own.save(tmp_path / "file")
        loaded = type(own).load(tmp_path / "file")
        assert np.array_equal(loaded @ x, own @ x) and repr(loaded) == repr(own)


def test_a_solver_goes_on_from_where_it_was_and_notices_other_entries(rng, tmp_path):
    points, b, file = rng.random((1000, 2)), rng.normal(size=1000), tmp_path / "solver.baca"
    solver = baca.Solver(points, KERNEL, diagonal=0.1, tol=1e-7, preconditioner=None)
    solver.solve(np.ones(1000))
    solver.save(file)
    loaded = baca.Solver.load(file, points, KERNEL, diagonal=0.1)
    assert np.array_equal(loaded.solve(b), solver.solve(b)) and loaded.report == solver.report

    # A function with the same entries is as good.
    same = baca.Solver.load(file, points, lambda x, y: np.exp(-5 * cdist(x, y)), diagonal=0.1)
    assert same.solve(b) == pytest.approx(solver.solve(b), abs=1e-4)
    for own, kernel, diagonal in [
        (points, KERNEL, 0.1001),
        (points, baca.Matern(0.2001, 0.5), 0.1),
        (points[::-1], KERNEL, 0.1),
        (points[1:], KERNEL, 0.1),
    ]:
        with pytest.raises(baca.OtherEntries):
            baca.Solver.load(file, own, kernel, diagonal=diagonal)


def test_the_files_of_version_1_open(data):
    dense = 1 / (0.5 + cdist(*[np.arange(96)[:, None]] * 2))
    x = np.cos(np.arange(96))
    assert baca.HMatrix.load(data / "saved/matrix_1.baca") @ x == pytest.approx(dense @ x, abs=1e-6)
    factors = baca.Factorisation.load(data / "saved/cholesky_1.baca")
    assert factors.logdet == pytest.approx(np.linalg.slogdet(dense)[1])
    solver = baca.Solver.load(
        data / "saved/solver_1.baca", range(96), lambda x, y: 1 / (0.5 + cdist(x, y))
    )
    assert solver.solve(dense @ x) == pytest.approx(x, abs=1e-4)


def test_the_frame_of_a_file_is_as_documented(data):
    rest = (data / "saved/matrix_1.baca").read_bytes()
    assert rest[:12] == b"\x89BACA\r\n\x1a\x01\0\0\0" and rest[28:42] == b"matrix float64"
    checksum, rest = zlib.crc32(rest[:12]), rest[12:]
    while rest:
        end = 8 + int.from_bytes(rest[:8], "little")
        checksum = zlib.crc32(rest[:end], checksum)
        assert rest[end : end + 4] == checksum.to_bytes(4, "little")
        rest = rest[end + 4 :]


def test_a_bad_file_is_a_typed_error(data, tmp_path):
    good, file = (data / "saved/matrix_1.baca").read_bytes(), tmp_path / "file"
    for content, cause in [
        (good[:-1], "cut short"),
        (good[:-9] + bytes([good[-9] ^ 1]) + good[-8:], "damaged"),
        (good[:8] + b"\x02" + good[9:], "version 2"),
        (b"solid cube", "not saved by baca"),
        ((data / "saved/lu_1.baca").read_bytes(), "factorisation"),
    ]:
        file.write_bytes(content)
        with pytest.raises(baca.BadFile, match=cause):
            baca.HMatrix.load(file)
    with pytest.raises(FileNotFoundError, match="missing"):
        baca.HMatrix.load(tmp_path / "missing")
    with pytest.raises(FileNotFoundError, match="missing"):
        baca.HMatrix([0], KERNEL).save(tmp_path / "missing/file")
