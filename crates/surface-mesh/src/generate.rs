//! Meshes of simple shapes, oriented outward.

use crate::mesh::check_size;
use crate::{Error, Mesh, Vector};
use std::collections::HashMap;

impl Mesh {
    /// The unit sphere with 20·4^`level` triangles: an icosahedron on the cyclic shifts of
    /// (0, ±1, ±φ), refined and projected `level` times.
    pub fn icosphere(level: u32) -> Result<Self, Error> {
        check_size(4usize.checked_pow(level).and_then(|count| count.checked_mul(20)))?;
        let phi = 0.5 * (1.0 + 5f64.sqrt());
        let points: Vec<Vector> = (0..12)
            .map(|k| {
                let mut point = [0.0, [1.0, -1.0][k % 2], [phi, -phi][k / 2 % 2]];
                point.rotate_left(k / 4);
                Vector(point)
            })
            .collect();
        // The edges have length 2; the next distance is 2φ.
        let is_edge = |a: usize, b: usize| (points[a] - points[b]).norm() < 2.5;
        let triples = (0..12)
            .flat_map(|a| (a + 1..12).flat_map(move |b| (b + 1..12).map(move |c| [a, b, c])));
        let faces = triples.filter(|&[a, b, c]| is_edge(a, b) && is_edge(b, c) && is_edge(a, c));
        let outward = |[a, b, c]: [usize; 3]| {
            if points[a].dot(points[b].cross(points[c])) > 0.0 { [a, b, c] } else { [a, c, b] }
        };
        let mut mesh = Self::ungrouped(
            points.iter().map(|point| point.0).collect(),
            faces.map(outward).collect(),
        );
        mesh.project_on_unit_sphere();
        for _ in 0..level {
            mesh = mesh.refined()?;
            mesh.project_on_unit_sphere();
        }
        Ok(mesh)
    }

    fn project_on_unit_sphere(&mut self) {
        for point in std::sync::Arc::make_mut(&mut self.vertices) {
            *point = (Vector(*point) * Vector(*point).norm().recip()).0;
        }
    }

    /// The cube \[0, 1\]³ with `divisions`² squares per face, and so 12·`divisions`² triangles.
    pub fn cube(divisions: usize) -> Result<Self, Error> {
        if divisions == 0 {
            return Err(Error::Empty);
        }
        check_size(divisions.checked_pow(2).and_then(|count| count.checked_mul(12)))?;
        let (mut vertices, mut triangles, mut numbers) = (Vec::new(), Vec::new(), HashMap::new());
        for (axis, height) in (0..3).flat_map(|axis| [(axis, 0), (axis, divisions)]) {
            for (i, j) in (0..divisions).flat_map(|i| (0..divisions).map(move |j| (i, j))) {
                let [a, b, c, d] =
                    [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)].map(|(u, v)| {
                        let mut node = if height == 0 { [height, v, u] } else { [height, u, v] };
                        node.rotate_right(axis);
                        *numbers.entry(node).or_insert_with(|| {
                            vertices.push(node.map(|k| k as f64 / divisions as f64));
                            vertices.len() - 1
                        })
                    });
                triangles.extend([[a, b, c], [a, c, d]]);
            }
        }
        Ok(Self::ungrouped(vertices, triangles))
    }
}
