//! Merging vertices that lie together.

use crate::tuning::{WELD_CELL_WIDTH, WELD_SHARE_OF_EDGE, WELD_TOLERANCE};
use crate::{Mesh, Vector};
use std::collections::HashMap;

impl Mesh {
    /// Replaces vertices that lie together by one of them, and returns how many moved.
    ///
    /// `precision` is the relative precision of the stored coordinates. Vertices on open edges
    /// are merged within it, if that closes cracks such as rounding leaves in STL files. If the
    /// groups `are_apart`, a gap between two of them is no crack.
    pub(crate) fn weld(&mut self, precision: f64, are_apart: bool) -> usize {
        let [low, high] = self.bounds();
        let tolerance = WELD_TOLERANCE * (high - low).norm();
        let sides = self.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        let moved = self.merge(low, self.reach(sides, tolerance), false);

        let crack = precision * low.norm().max(high.norm());
        let open = if crack > tolerance { self.open_edges() } else { Vec::new() };
        if open.is_empty() {
            return moved;
        }
        let mut sewn = self.clone();
        let stitches = sewn.merge(low, self.reach(open.iter().copied(), crack), are_apart);
        // Sewing a crack closes open edges. Sewing two separate sheets that lie close together
        // closes too few, or makes triangles coincide, and is discarded.
        if sewn.open_edges().len() + stitches > open.len()
            || sewn.duplicates().len() > self.duplicates().len()
        {
            return moved;
        }
        *self = sewn;
        moved + stitches
    }

    /// The ends of each edge that belongs to only one triangle.
    fn open_edges(&self) -> Vec<[usize; 2]> {
        let halves = self.half_edges();
        halves
            .chunk_by(|a, b| a.ends == b.ends)
            .filter(|edge| edge.len() == 1)
            .map(|edge| edge[0].ends)
            .collect()
    }

    /// How far each vertex may move: a share of the longest of the `edges` at it, but at most
    /// `limit`. A vertex on none of them gets `None`, and stays.
    fn reach(&self, edges: impl Iterator<Item = [usize; 2]>, limit: f64) -> Vec<Option<f64>> {
        let mut reach = vec![None; self.vertices.len()];
        for [a, b] in edges {
            let share = limit.min(
                WELD_SHARE_OF_EDGE * (Vector(self.vertices[a]) - Vector(self.vertices[b])).norm(),
            );
            [a, b]
                .into_iter()
                .for_each(|end| reach[end] = Some(share.max(reach[end].unwrap_or(0.0))));
        }
        reach
    }

    /// Replaces each vertex by an earlier one within its `reach`, and returns how many moved. The
    /// grid for the search begins at `origin`. If `by_group`, only vertices of one group merge.
    fn merge(&mut self, origin: Vector, reach: Vec<Option<f64>>, by_group: bool) -> usize {
        // Cells are much wider than the reach, so that most vertices look into only one.
        let width =
            WELD_CELL_WIDTH * reach.iter().flatten().fold(f64::MIN_POSITIVE, |a, &b| a.max(b));
        let cell = |point: Vector, shift: f64| {
            (point - origin).0.map(|x| ((x + shift) / width + 0.5).floor() as i64)
        };
        let mut cells: HashMap<([i64; 3], usize), Vec<usize>> = HashMap::new();
        let mut targets: Vec<Option<usize>> = vec![None; self.vertices.len()];
        let mut moved = 0;
        for (corner, vertex) in self.triangles.as_flattened_mut().iter_mut().enumerate() {
            let group = if by_group { self.groups.of_triangle[corner / 3] } else { 0 };
            let Some(reach) = reach[*vertex] else { continue };
            let point = Vector(self.vertices[*vertex]);
            *vertex = *targets[*vertex].get_or_insert_with(|| {
                let (low, high) = (cell(point, -reach), cell(point, reach));
                let around = (low[0]..=high[0]).flat_map(|i| {
                    (low[1]..=high[1]).flat_map(move |j| (low[2]..=high[2]).map(move |k| [i, j, k]))
                });
                let mut near = around.filter_map(|key| cells.get(&(key, group))).flatten().copied();
                let found =
                    near.find(|&other| (Vector(self.vertices[other]) - point).norm() <= reach);
                moved += usize::from(found.is_some_and(|other| self.vertices[other] != point.0));
                found.unwrap_or_else(|| {
                    cells.entry((cell(point, 0.0), group)).or_default().push(*vertex);
                    *vertex
                })
            });
        }
        moved
    }
}
