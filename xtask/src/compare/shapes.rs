//! The meshes of the comparison.

use anyhow::Result;
use bem_laplace::Mesh;
use std::fmt::Write;
use std::path::{Path, PathBuf};

/// A bus: `bars` bars of unit section, crossed by as many at a distance of one, with `divisions`
/// squares per unit of length.
pub fn crossing_bus(bars: usize, divisions: usize) -> Result<Mesh> {
    let (cube, length) = (Mesh::cube(divisions)?, 2 * bars + 1);
    let cell = |k: usize| cube.mapped(|[x, y, z]| [x + k as f64, y, z]);
    let cells = Mesh::joined(&(0..length).map(cell).collect::<Result<Vec<_>, _>>()?)?;
    let is_wall = |t: usize| {
        let [a, b, c] = cells.corners(t).map(|corner| corner.0[0]);
        a == b && b == c && a > 0.0 && a < length as f64
    };
    let outer: Vec<usize> = (0..cells.len()).filter(|&t| !is_wall(t)).collect();
    let (bar, _) = Mesh::repaired(
        cells.vertices(),
        cells.triangles().select(ndarray::Axis(0), &outer).view(),
    )?;
    crossed(&bar, bars)
}

/// The bars of [`crossing_bus`], with squares of side ½ that get narrower towards each edge.
pub fn graded_bus(bars: usize) -> Result<Mesh> {
    let cuts = |length: usize| {
        let (ends, inner) = ([0.0, 0.05, 0.25], (1..2 * length).map(|k| 0.5 * k as f64));
        Vec::from_iter(
            ends.into_iter().chain(inner).chain(ends.iter().rev().map(|own| length as f64 - own)),
        )
    };
    let (along, across) = (cuts(2 * bars + 1), cuts(1));
    let bar = cuboid([&along, &across, &across])?;
    crossed(&bar, bars)
}

/// Unit cubes of 48 triangles each, on a square grid of pitch 1.5 with so many on a `side`.
pub fn cube_grid(side: usize) -> Result<Mesh> {
    let cube = Mesh::cube(2)?;
    let placed = |k: usize| {
        cube.mapped(|[x, y, z]| [x + 1.5 * (k / side) as f64, y + 1.5 * (k % side) as f64, z])
    };
    Ok(Mesh::joined(&(0..side * side).map(placed).collect::<Result<Vec<_>, _>>()?)?)
}

/// The surface of a box, with these `cuts` along each axis.
fn cuboid(cuts: [&[f64]; 3]) -> Result<Mesh> {
    let mut corners = Vec::new();
    for (axis, u, v) in [(0, 1, 2), (1, 2, 0), (2, 0, 1)] {
        for height in [cuts[axis][0], cuts[axis][cuts[axis].len() - 1]] {
            for (a, b) in cuts[u].windows(2).flat_map(|a| cuts[v].windows(2).map(move |b| (a, b))) {
                corners.extend([(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)].map(|(i, j)| {
                    let mut point = [height; 3];
                    (point[u], point[v]) = (a[i], b[j]);
                    point
                }));
            }
        }
    }
    let triangles = ndarray::Array2::from_shape_fn((corners.len() / 3, 3), |(t, k)| 3 * t + k);
    Ok(Mesh::repaired(ndarray::aview2(&corners), triangles.view())?.0)
}

/// So many copies of a `bar` along x, and as many above them along y.
fn crossed(bar: &Mesh, bars: usize) -> Result<Mesh> {
    let placed = (0..2 * bars).map(|k| {
        let offset = (1 + 2 * (k % bars)) as f64;
        bar.mapped(|[x, y, z]| if k < bars { [x, y + offset, z] } else { [y + offset, x, z + 2.0] })
    });
    Ok(Mesh::joined(&placed.collect::<Result<Vec<_>, _>>()?)?)
}

/// Writes an OBJ with one group per component, whose triangles must follow each other.
pub fn write(mesh: &Mesh, folder: &Path) -> Result<PathBuf> {
    let (mut text, components) = (String::new(), mesh.components());
    for point in mesh.vertices().outer_iter() {
        writeln!(text, "v {} {} {}", point[0], point[1], point[2])?;
    }
    let mut current = None;
    for (corners, &component) in mesh.triangles().outer_iter().zip(components.of_triangle()) {
        if current.replace(component) != Some(component) {
            writeln!(text, "g {component}")?;
        }
        writeln!(text, "f {} {} {}", corners[0] + 1, corners[1] + 1, corners[2] + 1)?;
    }
    let path = folder.join("mesh.obj");
    std::fs::write(&path, text)?;
    Ok(path)
}

#[test]
fn the_bus_has_closed_bars_of_the_right_size() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let (bus, _) = surface_mesh::read(write(&crossing_bus(2, 3)?, folder.path())?)?;
    assert_eq!((bus.len(), bus.groups().names().len()), (4 * 22 * 18, 4));
    assert!(bus.outward().is_ok() && (bus.areas().sum() - 88.0).abs() < 1e-10);
    Ok(())
}

#[test]
fn the_graded_bus_and_the_cubes_are_closed_and_of_the_right_size() -> Result<()> {
    for (mesh, bodies, area) in [(graded_bus(2)?, 4, 88.0), (cube_grid(3)?, 9, 54.0)] {
        assert_eq!(mesh.components().names().len(), bodies);
        assert!(mesh.outward().is_ok() && (mesh.areas().sum() - area).abs() < 1e-10);
    }
    Ok(())
}
