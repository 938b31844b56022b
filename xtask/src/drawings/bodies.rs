//! Bodies as a person would draw them, and ways to disguise them.

use anyhow::Result;
use bem_laplace::{Labels, Mesh};
use fastrand::Rng;
use ndarray::aview2;
use std::collections::HashMap;
use std::f64::consts::TAU;
use std::fmt::Write;
use surface_mesh::Vector;

/// The prism over an `outline` between two heights, or a sheet if they are equal.
pub fn prism(outline: &[[f64; 2]], [bottom, top]: [f64; 2]) -> Result<Mesh> {
    let (mut obj, n) = (String::new(), outline.len());
    for (level, z) in [bottom, top].into_iter().enumerate().take(1 + usize::from(top != bottom)) {
        outline.iter().try_for_each(|[x, y]| writeln!(obj, "v {x} {y} {z}"))?;
        let corners: Vec<String> = (1..=n).map(|k| (level * n + k).to_string()).collect();
        writeln!(obj, "f {}", corners.join(" "))?;
    }
    for k in (1..=n).filter(|_| top != bottom) {
        writeln!(obj, "f {k} {} {} {}", k % n + 1, k % n + 1 + n, k + n)?;
    }
    Ok(surface_mesh::parse(obj.as_bytes())?.0)
}

/// The box with these ranges of x, y and z.
pub fn block([x0, x1]: [f64; 2], [y0, y1]: [f64; 2], z: [f64; 2]) -> Result<Mesh> {
    prism(&[[x0, y0], [x1, y0], [x1, y1], [x0, y1]], z)
}

/// So many `bars` of unit section and pitch 2, and as many across them at a distance of 1.
pub fn bus(bars: usize) -> Result<Mesh> {
    let bar = |k: usize| {
        let (along, across) =
            ([0.0, (2 * bars + 1) as f64], [1, 2].map(|own| (own + 2 * (k % bars)) as f64));
        if k < bars { block(along, across, [0.0, 1.0]) } else { block(across, along, [2.0, 3.0]) }
    };
    Ok(Mesh::joined(&(0..2 * bars).map(bar).collect::<Result<Vec<_>>>()?)?)
}

/// The `mesh` turned by an `angle` about an `axis` through the origin.
pub fn turned(mesh: &Mesh, axis: Vector, angle: f64) -> Result<Mesh> {
    let (axis, (sine, cosine)) = (axis * axis.norm().recip(), angle.sin_cos());
    let turn =
        |x: Vector| x * cosine + axis.cross(x) * sine + axis * (axis.dot(x) * (1.0 - cosine));
    Ok(mesh.mapped(|point| turn(Vector(point)).0)?)
}

pub fn random_direction(rng: &mut Rng) -> Vector {
    Vector([(); 3].map(|()| rng.f64() - 0.5))
}

/// The same bodies with other triangles: each edge and each triangle gets a
/// vertex at a random place, or does not.
fn recut(mesh: &Mesh, rng: &mut Rng) -> Result<Mesh> {
    let mut vertices: Vec<Vector> =
        mesh.vertices().outer_iter().map(|x| Vector([x[0], x[1], x[2]])).collect();
    let (mut on_edges, mut triangles, mut groups) = (HashMap::new(), Vec::new(), Vec::new());
    for (corners, &group) in mesh.triangles().outer_iter().zip(mesh.groups().of_triangle()) {
        let mut ring = Vec::new();
        for (from, to) in (0..3).map(|k| (corners[k], corners[(k + 1) % 3])) {
            ring.push(from);
            ring.extend(*on_edges.entry([from.min(to), from.max(to)]).or_insert_with(|| {
                let point =
                    vertices[from] + (vertices[to] - vertices[from]) * (0.1 + 0.8 * rng.f64());
                rng.bool().then(|| {
                    vertices.push(point);
                    vertices.len() - 1
                })
            }));
        }
        if ring.len() == 3 && rng.bool() {
            triangles.push([ring[0], ring[1], ring[2]]);
            groups.push(group);
            continue;
        }
        let ([a, b, c], [s, t]) =
            ([0, 1, 2].map(|k| vertices[corners[k]]), [(); 2].map(|()| 0.1 + 0.35 * rng.f64()));
        vertices.push(a + (b - a) * s + (c - a) * t);
        triangles.extend(
            (0..ring.len()).map(|k| [ring[k], ring[(k + 1) % ring.len()], vertices.len() - 1]),
        );
        groups.resize(triangles.len(), group);
    }
    let vertices: Vec<[f64; 3]> = vertices.into_iter().map(|point| point.0).collect();
    let groups = Labels::new(groups, mesh.groups().names())?;
    Ok(Mesh::new(aview2(&vertices), aview2(&triangles))?.with_groups(groups)?)
}

/// Gives the `meshes` other triangles, and turns all alike at random.
pub fn disguise(mut meshes: Vec<&mut Mesh>, rng: &mut Rng) -> Result<()> {
    for mesh in &mut meshes {
        **mesh = recut(mesh, rng)?;
    }
    let (axis, angle) = (random_direction(rng), TAU * rng.f64());
    for mesh in meshes {
        *mesh = turned(mesh, axis, angle)?;
    }
    Ok(())
}
