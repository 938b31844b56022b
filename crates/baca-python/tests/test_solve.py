"""Laplace problems with every kind of data, against harmonic functions."""

import baca
import numpy as np
import pytest
import trimesh

POINTS = np.array([[0.2, 0.3, 0.4], [0.5, -0.1, 0.0]])


def harmonic(x, y, z):
    return np.exp(x) * np.sin(y) + z


def slope(x, y, z, nx, ny, nz):
    return np.exp(x) * (nx * np.sin(y) + ny * np.cos(y)) + nz


def test_a_function_is_its_formula_and_is_asked_for_whole_arrays():
    sizes = []

    def counted(x, y, z):
        sizes.append(len(x))
        return harmonic(x, y, z)

    by_function, by_formula = (
        baca.solve("sphere:3", dirichlet=own, points=POINTS) for own in [counted, "exp(x)*sin(y)+z"]
    )
    assert by_function.density == pytest.approx(by_formula.density, abs=1e-4)
    assert by_function.potential == pytest.approx(harmonic(*POINTS.T), abs=1e-3)
    assert len(sizes) < 100 and sum(sizes) > 10 * by_function.triangles


def test_mixed_data_recover_a_harmonic_function():
    ball = trimesh.creation.icosphere(3)
    thirds = np.digitize(ball.triangles_center[:, 2], [-0.3, 0.3])
    result = baca.solve(
        (ball.vertices, ball.faces, thirds),
        dirichlet={0: harmonic},
        neumann={1: slope},
        robin={
            None: (
                2,
                lambda x, y, z, nx, ny, nz: slope(x, y, z, nx, ny, nz) + 2 * harmonic(x, y, z),
            )
        },
        points=POINTS,
    )
    assert result.potential == pytest.approx(harmonic(*POINTS.T), abs=5e-3)
    assert result.gradient[:, 2] == pytest.approx(1, abs=1e-2)
    assert sorted(result.parts) == ["0", "1", "2"] and "<td>" in result._repr_html_()


def test_a_bar_has_its_conductance(data):
    ends = {"top": 1, "bottom": lambda x, y, z: 0}
    result = baca.solve(data / "meshes/bar.obj", dirichlet=ends, neumann=0, accuracy=1e-2)
    assert result.flux_per_part[result.parts.index("top")] == pytest.approx(0.5, rel=1e-2)


def test_each_group_has_its_own_function_or_formula(data):
    file = data / "meshes/two_spheres.msh"
    given = {"left": lambda x, y, z: np.ones_like(x), None: "0"}
    result = baca.solve(file, dirichlet=given, exterior=True, formulation="indirect", tol=1e-4)
    column = baca.capacitance(file, conductors="groups", tol=1e-4).matrix[:, 0]
    assert result.flux_per_part / (4 * np.pi) == pytest.approx(column, rel=1e-3)


def test_arrays_go_with_their_vertices_or_cells_through_a_repair():
    ball = trimesh.creation.icosphere(3)
    loose = ball.triangles.reshape(-1, 3), np.arange(3 * len(ball.faces)).reshape(-1, 3)
    for places in [loose[0], ball.triangles_center]:
        result = baca.solve(loose, dirichlet=harmonic(*places.T), points=POINTS, quiet=True)
        assert result.potential == pytest.approx(harmonic(*POINTS.T), abs=5e-3)
    flux = baca.solve(ball, neumann=ball.face_normals[:, 0], points=POINTS)
    assert flux.potential == pytest.approx(POINTS[:, 0], abs=5e-3)


def test_values_at_points_serve_a_closed_loop():
    angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    loop = np.c_[np.cos(angles), np.sin(angles)], np.c_[0:200, (np.arange(200) + 1) % 200]
    result = baca.solve(loop, dirichlet=(loop[0], loop[0][:, 0]), points=POINTS[:, :2])
    assert result.potential == pytest.approx(POINTS[:, 0], abs=1e-4)
    with pytest.raises(ValueError, match="points, values"):
        baca.solve(loop, dirichlet=loop[0][:, 0])


def test_a_file_of_data_and_points_outside(data):
    mesh, table = data / "cases/cube.obj", data / "cases/paraview_rot.csv"
    for given in [{"dirichlet": table}, {"dirichlet_file": str(table)}]:
        with pytest.warns(baca.Note, match="1 of 2 points"):
            result = baca.solve(mesh, points=[[0.2, 0.5, 0.8], [9, 9, 9]], **given)
        assert result.potential[0] == pytest.approx(0.8, abs=1e-4) and np.isnan(result.potential[1])


@pytest.mark.parametrize(
    "given",
    [{"dirichlet": np.multiply}, {"robin": (1, lambda x, y, nx, ny: nx * y + ny * x + x * y)}],
)
def test_functions_in_the_plane(given):
    result = baca.solve("circle:300", points=POINTS[:, :2], **given)
    assert result.potential == pytest.approx(POINTS[:, 0] * POINTS[:, 1], abs=1e-3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "needs data"),
        ({"dirichlet": "x +"}, "`dirichlet`"),
        ({"dirichlet": {"lid": harmonic}}, "lid"),
        ({"dirichlet": lambda points: points[0]}, r"\(x, y, z\)"),
        ({"dirichlet": slope}, "only neumann and robin"),
        ({"dirichlet": lambda x, y, z: x[:1]}, "shape"),
        ({"dirichlet": lambda x, y, z: None}, "numbers"),
        ({"dirichlet": lambda x, y, z: 1j * x}, "real"),
        ({"dirichlet": lambda x, y, z: np.where(x > 0.5, np.nan, 0)}, "not finite"),
        ({"dirichlet": np.zeros(8)}, "one mesh in memory"),
        ({"dirichlet": lambda x, y, z: np.linalg.norm([x, y, z])}, "no constant"),
        ({"dirichlet": __file__}, "pathlib.Path"),
        ({"dirichlet": 1, "neumann": 0}, "dirichlet and neumann"),
        ({"robin": "1"}, "pair"),
        ({"neumann": 1}, "sum to zero"),
        ({"dirichlet": 1, "source": (2, 0, 0)}, "`source`"),
    ],
)
def test_bad_data_name_their_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        baca.solve("cube:1", **options)
