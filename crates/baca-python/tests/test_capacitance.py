"""Capacitances against known values, from every kind of mesh."""

import base64
import json
import pickle
import xml.etree.ElementTree as xml

import baca
import meshio
import numpy as np
import pytest
import trimesh

CUBE = 0.66067815
FARADS_PER_METRE = 1.11265006e-10


def test_a_cube_has_its_known_capacitance_to_the_accuracy(box):
    result = baca.capacitance(box(), accuracy=1e-3, unit="um")
    assert abs(result.matrix[0, 0] / CUBE - 1) <= result.estimated_error <= 1e-3
    assert result.capacitance_farad == pytest.approx(
        1e-6 * FARADS_PER_METRE * result.matrix, rel=1e-8, abs=0
    )
    corners = result.surface.vertices[result.surface.cells]
    areas = np.linalg.norm(np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)), axis=1) / 2
    assert areas @ result.density / (4 * np.pi) == pytest.approx(result.matrix[0, 0], rel=1e-4)


def spellings(array, integers):
    wide = np.repeat(np.repeat(array, 2, axis=0), 2, axis=1)
    unaligned = np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)
    yield from [array.tolist(), np.asfortranarray(array), wide[::2, ::2], unaligned]
    yield array[::-1].copy()[::-1]
    yield from (array.astype(own) for own in [">f8", "f4", "f2", np.longdouble, object, *integers])


def test_arrays_of_any_order_stride_and_type_give_the_same_bits(box):
    vertices, faces = box()
    expected = baca.capacitance((vertices, faces)).matrix
    for mesh in zip(
        spellings(vertices, ["i1", "u8"]), spellings(faces, ["u1", ">i4"]), strict=True
    ):
        assert baca.capacitance(mesh).matrix == expected


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("meshes/crossing_bus.msh", {"conductors": "groups"}),
        ("meshes/coaxial.msh", {"conductors": "groups"}),
        ("meshes/cube_all.msh", {}),
        ("dielectrics/coated_cube.msh", {"dielectric": {"oxide": 4}}),
        ("cases/volumes_in_air.msh", {"dielectric": {"air": 1}, "conductors": "groups"}),
        ("cases/umbrella_group.msh", {"conductors": "groups"}),
        ("cases/tagged.vtk", {"conductors": "groups"}),
    ],
)
def test_a_mesh_of_meshio_means_what_its_file_does(data, name, options):
    held, read = (
        baca.capacitance(own, tol=1e-4, quiet=True, **options)
        for own in [meshio.read(data / name), data / name]
    )
    assert held.conductors == read.conductors
    assert held.matrix == pytest.approx(read.matrix, rel=1e-6)


def test_a_set_of_meshio_may_be_a_mask():
    ball = trimesh.creation.icosphere(1)
    is_top = ball.triangles_center[:, 2] > 0
    mesh = meshio.Mesh(ball.vertices, [("triangle", ball.faces)], cell_sets={"top": [is_top]})
    assert baca.info(mesh).groups["top"] == is_top.sum()


def test_quadratic_cells_of_meshio_are_followed(data):
    file = data / "quadratic/gmsh_surfaces.msh"
    held, read = (
        baca.capacitance(own, refine=2, conductors="all", quiet=True).surface.vertices
        for own in [meshio.read(file), file]
    )
    assert np.sort(held, axis=0) == pytest.approx(np.sort(read, axis=0))


def test_trimesh_its_scenes_dicts_and_labels_agree(box):
    cube = trimesh.creation.box()
    moved, scene = cube.copy().apply_translation([2, 0, 0]), trimesh.Scene()
    scene.add_geometry(cube, node_name="a")
    scene.add_geometry(
        cube, node_name="b", transform=trimesh.transformations.translation_matrix([2, 0, 0])
    )
    both = trimesh.util.concatenate([cube, moved])
    expected = baca.capacitance([cube, moved]).matrix
    assert baca.capacitance(both).matrix == pytest.approx(expected)
    for result in [
        baca.capacitance(scene, conductors="groups"),
        baca.capacitance({"a": cube, "b": (moved.vertices, moved.faces)}),
        baca.capacitance((both.vertices, both.faces, np.repeat(["a", "b"], 12))),
    ]:
        assert sorted(result.conductors) == ["a", "b"]
        assert result.matrix == pytest.approx(expected, rel=1e-4)


def test_a_dielectric_may_be_a_mesh_of_a_dict(box):
    # Half of all space, as far as a small cube in its face can tell.
    mesh = {"metal": box((-0.5,) * 3, (0.5,) * 3), "glass": box((-400, -400, -400), (400, 400, 0))}
    result = baca.capacitance(mesh, dielectric={"glass": 3}, accuracy=2e-2)
    assert result.conductors == ["metal"]
    assert result.matrix[0, 0] == pytest.approx(2 * CUBE, rel=2e-2)


def test_a_wire_over_the_ground_has_its_closed_form_and_its_field():
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    wire = np.c_[np.cos(angles), 2 + np.sin(angles)], np.c_[0:400, (np.arange(400) + 1) % 400]
    result = baca.capacitance(wire, ground_plane={"y": 0}, points=[[0, 0.5]])
    assert result.matrix[0, 0] == pytest.approx(0.5 / np.arccosh(2), rel=1e-4)
    exact = np.log((3**0.5 + 0.5) / (3**0.5 - 0.5)) / np.arccosh(2)
    assert result.potentials[0, 0] == pytest.approx(exact, rel=1e-4)


def test_floating_conductors_fields_and_files(box, tmp_path):
    mesh = {
        name: box((2 * k, 0, 0), (2 * k + 1, 1, 1)) for k, name in enumerate(["a", "-b=1", "c"])
    }
    whole = baca.capacitance(mesh).matrix
    files = {"spice": "c.cir", "csv": "c.csv", "fields": "f.csv", "output": "c.vtu"}
    files |= {"plot_density": "d.svg", "plot_ranks": "r.svg"}
    paths = {key: tmp_path / name for key, name in files.items()}
    result = baca.capacitance(
        mesh, floating="-b=1", grid=[(0.5, 4.5, 3), 0.5, 0.5], verify=True, **paths
    )
    kept = whole[::2, ::2] - np.outer(whole[::2, 1], whole[1, ::2]) / whole[1, 1]
    assert result.matrix == pytest.approx(kept, rel=1e-4) and result.verified_residual <= result.tol
    assert (result.floating, result.gradients.shape) == (["-b=1"], (2, 3, 3))
    assert result.potentials[:, 1] == pytest.approx(result.floating_potentials[0], abs=0.02)
    assert all(own.stat().st_size for own in paths.values())
    written = meshio.read(paths["output"]).cell_data
    assert np.array_equal(written["density: a"][0], result.surface.fields["density: a"])


def test_a_result_shows_as_a_table_and_a_picture_and_pickles(box):
    result = baca.capacitance({"<b>&": box(), "other": box((2, 0, 0), (3, 1, 1))})
    page = xml.fromstring(f"<p>{result._repr_html_()}</img></p>")
    cells = [[own.text for own in row] for row in page.iter("tr")]
    assert cells[1][0] == cells[0][1] == "<b>&"
    assert float(cells[1][2]) == pytest.approx(result.capacitance_farad[0, 1], rel=1e-5, abs=0)
    svg = base64.b64decode(page.find("img").get("src").split(",")[1]).decode()
    assert svg == result.picture._repr_svg_() and xml.fromstring(svg).tag.endswith("svg")
    assert "Maxwell capacitance matrix in pF" in repr(result)
    copy = pickle.loads(pickle.dumps(result))
    assert np.array_equal(copy.density, result.density) and copy.picture == result.picture


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("capacitance", {"accuracy": 0.1, "verify": True, "ground_plane": "z=-1"}),
        ("capacitance", {"goal": True}),
        ("solve", {"source": (2, 0, 0)}),
        ("info", {}),
    ],
)
def test_a_result_has_every_key_of_the_json(command, options):
    words = [command, "cube:1", *baca._options.words(options)]
    keys = set(json.loads(baca._native.run(words, [], None, [], 0)[1]))
    of_processes = {"ranks", "storage_bytes_per_rank", "bytes_sent_per_rank"}
    result = getattr(baca, command)("cube:1", **options)
    assert {key for key in keys - of_processes if not hasattr(result, key)} <= {"matrix"}


def test_a_repair_is_a_warning_at_the_callers_line(box):
    vertices, faces = box()
    with pytest.warns(baca.Note, match="mesh: ") as caught:
        result = baca.capacitance((vertices, np.r_[faces, faces[:1]]))
    assert [str(own.message) for own in caught] == result.notes and caught[0].filename == __file__
    assert baca.info((vertices, np.r_[faces, faces[:1]]), quiet=True).triangles == 12


def test_not_converging_raises_and_keeps_the_result():
    with pytest.raises(baca.NotConverged, match="`max_triangles`") as caught:
        baca.capacitance("cube:1", accuracy=1e-6, max_triangles=2000)
    result = caught.value.result
    assert not result.converged and abs(result.matrix[0, 0] / CUBE - 1) <= result.estimated_error


TRIANGLE = np.eye(3), [[0, 1, 2]]


@pytest.mark.parametrize(
    ("mesh", "options", "cause"),
    [
        ("missing.stl", {}, "missing.stl"),
        (42, {}, "must be a path"),
        ([], {}, "empty"),
        ((np.eye(3), [[0, 1, 3]]), {}, "from 0 to 2, not 3"),
        ((np.eye(3), [[0, 1, -1]]), {}, "not -1"),
        ((np.eye(3), [[0, 1, 1.5]]), {}, "not 1.5"),
        ((np.eye(3), [[0, 1, 2], [0, 1]]), {}, "the cells of mesh must be an array"),
        ((np.eye(3), np.zeros((0, 3))), {}, "no triangles"),
        ((np.eye(4), [[0, 1, 2]]), {}, r"shape \(n, 3\)"),
        ((np.eye(3) * np.nan, [[0, 1, 2]]), {}, r"\[0, 0\] is not finite"),
        ((np.eye(3) * 1j, [[0, 1, 2]]), {}, "real"),
        ((np.eye(4)[:, :3], [[0, 1, 2, 3]]), {}, "tetrahedra"),
        ((*TRIANGLE, ["a", "b"]), {}, "labels"),
        (TRIANGLE, {"accuracy": -1}, "accuracy"),
        (TRIANGLE, {"accuracy": "fine"}, "accuracy"),
        (TRIANGLE, {"accuracy": 0.1, "goal": True}, "`goal` cannot be used with `accuracy`"),
        (TRIANGLE, {"unit": "inch"}, "`unit`.*mm"),
        (TRIANGLE, {"dielectric": {"glass": 3}}, '`dielectric`: there is no group or file "glass"'),
        (TRIANGLE, {"floating": "--x"}, '`floating`.*"--x"'),
        (TRIANGLE, {"ground_plane": 0}, "ground_plane must be a dict"),
        (TRIANGLE, {"points": [[0, 0]]}, "`points`: expected x, y and z"),
        (TRIANGLE, {"grid": [np.linspace(0, 1, 3), 0, 0]}, "from, to, count"),
        (TRIANGLE, {"threads": 0}, "threads"),
        (TRIANGLE, {"refine": 30}, "triangles"),
    ],
)
def test_bad_input_names_its_cause(mesh, options, cause):
    with pytest.raises(ValueError, match=cause):
        baca.capacitance(mesh, **options)


def test_an_unknown_keyword_gets_a_hint():
    with pytest.raises(TypeError, match="'dielectric'"):
        baca.capacitance("cube:1", dielectrics={})
