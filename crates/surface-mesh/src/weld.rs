//! Merging vertices that lie together.

use crate::{Mesh, Vector};
use std::collections::HashMap;

/// Vertices closer than this share of the diagonal of the bounding box are one.
const TOLERANCE: f64 = 1e-8;
/// A crack is closed only if it is this much narrower than the edges beside it.
const CRACK_PER_EDGE: f64 = 0.01;

impl Mesh {
    /// Points the triangles at one vertex of each cluster, and returns how many vertices moved.
    ///
    /// `precision` is the relative precision of the stored coordinates. Vertices on open edges
    /// are merged within it, which closes the cracks that rounding leaves in STL files.
    pub(crate) fn weld(&mut self, precision: f64) -> usize {
        let [low, high] = self.bounds();
        let tolerance = TOLERANCE * (high - low).norm();
        let mut moved = self.merge(low, vec![Some(tolerance); self.vertices.len()]);

        let crack = precision * low.norm().max(high.norm());
        if crack > tolerance {
            let mut reach = vec![None; self.vertices.len()];
            for edge in self.half_edges().chunk_by(|a, b| a.ends == b.ends) {
                let [a, b] = edge[0].ends;
                if edge.len() == 1 && a != b {
                    let limit = CRACK_PER_EDGE
                        * (Vector(self.vertices[a]) - Vector(self.vertices[b])).norm();
                    [a, b]
                        .into_iter()
                        .for_each(|v| reach[v] = Some(limit.min(reach[v].unwrap_or(crack))));
                }
            }
            moved += self.merge(low, reach);
        }
        moved
    }

    /// Merges each vertex that has a `reach` with an earlier one within it.
    fn merge(&mut self, origin: Vector, reach: Vec<Option<f64>>) -> usize {
        // Cells are much wider than the reach, so that most vertices look into only one.
        let width = 16.0 * reach.iter().flatten().fold(f64::MIN_POSITIVE, |a, &b| a.max(b));
        let cell = |point: Vector, shift: f64| {
            (point - origin).0.map(|x| ((x + shift) / width + 0.5).floor() as i64)
        };
        let mut cells: HashMap<[i64; 3], Vec<usize>> = HashMap::new();
        let mut targets: Vec<Option<usize>> = vec![None; self.vertices.len()];
        let mut moved = 0;
        for vertex in self.triangles.as_flattened_mut() {
            let Some(reach) = reach[*vertex] else { continue };
            let point = Vector(self.vertices[*vertex]);
            *vertex = *targets[*vertex].get_or_insert_with(|| {
                let (low, high) = (cell(point, -reach), cell(point, reach));
                let around = (low[0]..=high[0]).flat_map(|i| {
                    (low[1]..=high[1]).flat_map(move |j| (low[2]..=high[2]).map(move |k| [i, j, k]))
                });
                let mut near = around.filter_map(|key| cells.get(&key)).flatten().copied();
                let found =
                    near.find(|&other| (Vector(self.vertices[other]) - point).norm() <= reach);
                moved += usize::from(found.is_some_and(|other| self.vertices[other] != point.0));
                found.unwrap_or_else(|| {
                    cells.entry(cell(point, 0.0)).or_default().push(*vertex);
                    *vertex
                })
            });
        }
        moved
    }
}
