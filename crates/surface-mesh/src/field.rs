//! Values on a mesh.

use crate::tuning::MATCH_SHARE_OF_EDGE;
use crate::{Curve, Error, Mesh, Vector};
use ndarray::{ArrayView1, ArrayView2};
use rstar::RTree;
use rstar::primitives::GeomWithData;
use std::collections::HashMap;

/// A function on a mesh that is linear on each triangle, and may jump between them.
///
/// ```
/// use surface_mesh::{Field, Mesh, Vector};
///
/// let cube = Mesh::cube(1)?;
/// let height = Field::at_vertices(&cube, cube.vertices().column(2))?;
/// let [a, b, c] = cube.corners(0);
/// let Vector(centroid) = (a + b + c) * (1.0 / 3.0);
/// assert!((height.value(0, centroid) - centroid[2]).abs() < 1e-15);
/// # Ok::<(), surface_mesh::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Field {
    pieces: Vec<Piece>,
    /// Each piece covers 2^`halvings` consecutive cells of the refined mesh.
    halvings: u32,
    /// What a refinement adds to `halvings`: 2 for triangles, and 1 for segments.
    halvings_per_refinement: u32,
}

/// A linear function in the plane of a triangle.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Piece {
    centroid: Vector,
    mean: f64,
    gradient: Vector,
}

impl Piece {
    /// The linear function with the values u, v and w at the corners a, b and c. A segment has b =
    /// c.
    pub fn new([a, b, c]: [Vector; 3], [u, v, w]: [f64; 3]) -> Self {
        if b == c {
            let gradient = (b - a) * ((v - u) / (b - a).dot(b - a));
            return Self { centroid: centroid([a, b, c]), mean: 0.5 * (u + v), gradient };
        }
        let normal = (b - a).cross(c - a);
        let scale = normal.dot(normal).max(f64::MIN_POSITIVE).recip();
        Self {
            centroid: centroid([a, b, c]),
            mean: u + ((v - u) + (w - u)) / 3.0,
            gradient: normal.cross((a - c) * (v - u) + (b - a) * (w - u)) * scale,
        }
    }
}

/// The centroid of a triangle, or the midpoint of a segment, which has its last corner twice.
fn centroid([a, b, c]: [Vector; 3]) -> Vector {
    a + ((b - a) + (c - a)) * if b == c { 0.25 } else { 1.0 / 3.0 }
}

fn edge_lengths([a, b, c]: [Vector; 3]) -> [f64; 3] {
    [b - a, if b == c { b - a } else { c - b }, a - c].map(Vector::norm)
}

/// Numbered points, searched by position.
struct Places(RTree<GeomWithData<[f64; 3], usize>>);

impl Places {
    fn new(points: impl Iterator<Item = [f64; 3]>) -> Self {
        Self(RTree::bulk_load(points.zip(0..).map(|(at, k)| GeomWithData::new(at, k)).collect()))
    }

    /// The number of the point nearest to `point`, if it is close enough for edges of length
    /// `scale`.
    fn find(&self, point: Vector, scale: f64) -> Option<usize> {
        let nearest = self.0.nearest_neighbor(point.0)?;
        ((Vector(*nearest.geom()) - point).norm() <= MATCH_SHARE_OF_EDGE * scale)
            .then_some(nearest.data)
    }

    fn at_centroid(&self, corners: [Vector; 3]) -> Option<usize> {
        self.find(centroid(corners), edge_lengths(corners).into_iter().fold(f64::MAX, f64::min))
    }
}

/// Logs a warning if two of the `points` are the same and their `values` are not.
fn warn_of_jumps(points: &[[f64; 3]], values: ArrayView1<'_, f64>) {
    let mut first = HashMap::new();
    let differs = |&(point, &value): &(&[f64; 3], &f64)| {
        *first.entry(Vector(*point).place()).or_insert(value) != value
    };
    if let Some((point, _)) = points.iter().zip(values).find(differs) {
        log::warn!(
            "{point:?} has several values, and only one is taken; give data that jump per triangle or per group"
        );
    }
}

impl Field {
    /// The field with one value per vertex.
    pub fn at_vertices(mesh: &Mesh, values: ArrayView1<'_, f64>) -> Result<Self, Error> {
        Error::check_count(values.len(), mesh.vertices.len())?;
        Self::from_corners(mesh, |t| mesh.triangles[t].map(|vertex| values[vertex]))
    }

    /// The field with one value per triangle.
    pub fn on_triangles(mesh: &Mesh, values: ArrayView1<'_, f64>) -> Result<Self, Error> {
        Error::check_count(values.len(), mesh.len())?;
        Self::from_corners(mesh, |t| [values[t]; 3])
    }

    /// The field with one value per row of `points`. They may come in any order, and must include
    /// all vertices or all centroids, each to within 5 % of the shortest edge there.
    pub fn at_points(
        mesh: &Mesh,
        points: ArrayView2<'_, f64>,
        values: ArrayView1<'_, f64>,
    ) -> Result<Self, Error> {
        let points = Mesh::unchecked(points, mesh.triangles().slice_move(ndarray::s![..0, ..]))?;
        Error::check_count(values.len(), points.vertices.len())?;
        points.check_coordinates()?;
        warn_of_jumps(&points.vertices, values);
        let places = Places::new(points.vertices.iter().copied());

        let mut scales = vec![f64::INFINITY; mesh.vertices.len()];
        for (t, corners) in mesh.triangles.iter().enumerate() {
            for (k, length) in edge_lengths(mesh.corners(t)).into_iter().enumerate() {
                for end in [corners[k], corners[(k + 1) % 3]] {
                    scales[end] = scales[end].min(length);
                }
            }
        }
        let vertices = mesh.vertices.iter().zip(scales);
        let rows: Vec<_> = vertices.map(|(&at, scale)| places.find(Vector(at), scale)).collect();
        let Some(missing) = rows.iter().position(Option::is_none) else {
            let value = |vertex: usize| rows[vertex].map_or(f64::NAN, |row| values[row]);
            return Self::from_corners(mesh, |t| mesh.triangles[t].map(value));
        };
        let on_triangle = |t| places.at_centroid(mesh.corners(t)).map(|row| values[row]);
        match (0..mesh.len()).map(on_triangle).collect::<Option<ndarray::Array1<f64>>>() {
            Some(values) => Self::on_triangles(mesh, values.view()),
            None => Err(Error::NoValue(mesh.vertices[missing])),
        }
    }

    /// As [`Field::at_points`], for the segments of a curve. The points have z = 0.
    pub fn at_points_of_curve(
        curve: &Curve,
        points: ArrayView2<'_, f64>,
        values: ArrayView1<'_, f64>,
    ) -> Result<Self, Error> {
        Self::at_points(&curve.as_triangles(), points, values)
    }

    /// Gives each triangle of `mesh` the one of a file's `pieces` that has the same centroid.
    pub(crate) fn matched(mesh: &Mesh, pieces: &[Piece]) -> Result<Self, Error> {
        let places = Places::new(pieces.iter().map(|piece| piece.centroid.0));
        let piece = |t| {
            let found = places.at_centroid(mesh.corners(t)).map(|k| pieces[k]);
            found.ok_or(Error::NoValue(centroid(mesh.corners(t)).0))
        };
        Self::checked(mesh, (0..mesh.len()).map(piece).collect::<Result<_, _>>()?)
    }

    fn from_corners(mesh: &Mesh, values: impl Fn(usize) -> [f64; 3]) -> Result<Self, Error> {
        Self::checked(
            mesh,
            (0..mesh.len()).map(|t| Piece::new(mesh.corners(t), values(t))).collect(),
        )
    }

    fn checked(mesh: &Mesh, pieces: Vec<Piece>) -> Result<Self, Error> {
        let is_finite = |p: &&Piece| p.gradient.0.iter().chain([&p.mean]).all(|x| x.is_finite());
        match pieces.iter().find(|piece| !is_finite(piece)) {
            Some(piece) => Err(Error::NoValue(piece.centroid.0)),
            None => {
                let is_curve = mesh.triangles[0][1] == mesh.triangles[0][2];
                Ok(Self {
                    pieces,
                    halvings: 0,
                    halvings_per_refinement: if is_curve { 1 } else { 2 },
                })
            }
        }
    }

    /// The same function on [`Mesh::refined`] or [`Curve::refined`].
    #[must_use]
    pub fn refined(self) -> Self {
        Self { halvings: self.halvings + self.halvings_per_refinement, ..self }
    }

    /// The value at a `point` of a `triangle` or segment. Like indexing, it panics past the last.
    pub fn value(&self, triangle: usize, point: [f64; 3]) -> f64 {
        let piece = &self.pieces[triangle.unbounded_shr(self.halvings)];
        piece.mean + piece.gradient.dot(Vector(point) - piece.centroid)
    }
}
