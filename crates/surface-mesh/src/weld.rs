//! Merging vertices that lie together.

use crate::tuning::{ROUNDING_TOLERANCE, WELD_SHARE_OF_EDGE, WELD_TOLERANCE};
use crate::{Mesh, Vector};
use std::collections::{BTreeSet, HashSet};

/// Whether vertices of two groups are welded, if more than rounding lies between them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum AcrossGroups {
    Always,
    /// If the groups hang together already, or are open patches of one closed surface.
    IfOneBody,
    /// Only if the groups hang together already.
    IfConnected,
}

/// What welding has done.
pub(crate) struct Welding {
    /// The number of vertices that have moved.
    pub moved: usize,
    /// The groups that [`AcrossGroups::Always`] would have joined to others.
    pub kept_apart: Vec<String>,
}

impl Mesh {
    /// Replaces vertices that lie together by one of them.
    ///
    /// `precision` is the relative precision of the stored coordinates. Vertices on open edges
    /// are merged within it, if that closes cracks such as rounding leaves in STL files.
    pub(crate) fn weld(&mut self, precision: f64, across: AcrossGroups) -> Welding {
        let before = self.triangles.clone();
        self.close_cracks(precision, false);
        let (moved, is_free) = (self.moved_since(&before), across == AcrossGroups::Always);
        if is_free || moved == 0 || self.groups.names.len() == 1 {
            return Welding { moved, kept_apart: Vec::new() };
        }
        let mut apart = Self::flat(self.vertices.to_vec(), before.to_vec(), self.groups.clone());
        let [low, high] = self.bounds();
        apart.merge(apart.sides(), ROUNDING_TOLERANCE * (high - low).norm(), false);
        apart.close_cracks(precision, true);

        // Each body of the welded mesh consists of some pieces of the other.
        let ((bodies, is_open), (pieces, is_piece_open)) = (self.openness(), apart.openness());
        let mut first_piece = vec![None; is_open.len()];
        let (mut is_divided, mut is_one) = (vec![false; is_open.len()], is_open);
        is_one.iter_mut().for_each(|own| *own = !*own && across == AcrossGroups::IfOneBody);
        for (&body, &piece) in bodies.iter().zip(&pieces) {
            is_divided[body] |= *first_piece[body].get_or_insert(piece) != piece;
            is_one[body] &= is_piece_open[piece];
        }
        let mut groups = BTreeSet::new();
        for t in (0..self.len()).filter(|&t| is_divided[bodies[t]] && !is_one[bodies[t]]) {
            std::sync::Arc::make_mut(&mut self.triangles)[t] = apart.triangles[t];
            groups.insert(self.groups.of_triangle[t]);
        }
        let kept_apart = groups.into_iter().map(|own| self.groups.names[own].clone()).collect();
        Welding { moved: self.moved_since(&before), kept_apart }
    }

    /// Welds within the tolerance, and then within the `precision` along open edges. If
    /// `by_group`, only vertices of one group merge.
    fn close_cracks(&mut self, precision: f64, by_group: bool) {
        let [low, high] = self.bounds();
        let tolerance = WELD_TOLERANCE * (high - low).norm();
        self.merge(self.sides(), tolerance, by_group);

        let crack = precision * low.norm().max(high.norm());
        let open = if crack > tolerance { self.open_edges() } else { Vec::new() };
        if open.is_empty() {
            return;
        }
        let (mut sewn, count) = (self.clone(), open.len());
        sewn.merge(open.into_iter().map(|own| own.0).collect(), crack, by_group);
        // Sewing a crack closes open edges. Sewing two separate sheets that lie close together
        // closes too few, or makes triangles coincide, and is discarded.
        if sewn.open_edges().len() + sewn.moved_since(&self.triangles) <= count
            && sewn.duplicates().len() <= self.duplicates().len()
        {
            *self = sewn;
        }
    }

    /// From how many places the vertices of the triangles `before` have moved.
    fn moved_since(&self, before: &[[usize; 3]]) -> usize {
        let pairs = before.as_flattened().iter().zip(self.triangles.as_flattened());
        let moved = pairs.filter(|&(&old, &new)| self.vertices[old] != self.vertices[new]);
        HashSet::<_>::from_iter(moved.map(|(&old, _)| Vector(self.vertices[old]).place())).len()
    }

    fn sides(&self) -> Vec<[usize; 2]> {
        self.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).collect()
    }

    /// The ends of each edge that belongs to only one triangle, and that triangle.
    fn open_edges(&self) -> Vec<([usize; 2], usize)> {
        let halves = self.half_edges();
        halves
            .chunk_by(|a, b| a.ends == b.ends)
            .filter(|edge| edge.len() == 1)
            .map(|edge| (edge[0].ends, edge[0].triangle))
            .collect()
    }

    /// The component of each triangle, and whether each component has an open edge.
    fn openness(&self) -> (Vec<usize>, Vec<bool>) {
        let components = self.components();
        let mut is_open = vec![false; components.names.len()];
        self.open_edges().into_iter().for_each(|own| is_open[components.of_triangle[own.1]] = true);
        (std::sync::Arc::unwrap_or_clone(components.of_triangle), is_open)
    }

    /// Replaces each vertex of the `edges` by an earlier one that is at most `limit` away.
    fn merge(&mut self, edges: Vec<[usize; 2]>, limit: f64, by_group: bool) {
        let mut merger = Merger::new(&self.vertices, edges, limit);
        for (corner, vertex) in
            std::sync::Arc::make_mut(&mut self.triangles).as_flattened_mut().iter_mut().enumerate()
        {
            let group = if by_group { self.groups.of_triangle[corner / 3] } else { 0 };
            *vertex = merger.target(*vertex, group);
        }
    }
}

/// Finds for one vertex after the other the one that stands for it.
pub(crate) struct Merger<'a> {
    vertices: &'a [[f64; 3]],
    /// How far each vertex may move. It is negative for one that stays.
    reach: Vec<f64>,
    targets: Vec<Option<usize>>,
    /// The vertices that stay, with their groups and ordered by their [`height`]. Unlike a grid,
    /// such an order has no scale of its own, so a tiny body beside a large one is no slower.
    kept: BTreeSet<(usize, i64, usize)>,
}

impl<'a> Merger<'a> {
    /// A vertex may move by a share of the longest of the `edges` at it, but at most by `limit`. A
    /// vertex on none of them stays.
    pub fn new(
        vertices: &'a [[f64; 3]],
        edges: impl IntoIterator<Item = [usize; 2]>,
        limit: f64,
    ) -> Self {
        let mut reach = vec![-1.0; vertices.len()];
        for [a, b] in edges {
            let length = (Vector(vertices[a]) - Vector(vertices[b])).norm();
            let share = limit.min(WELD_SHARE_OF_EDGE * length);
            [a, b].into_iter().for_each(|end| reach[end] = share.max(reach[end]));
        }
        Self { vertices, reach, targets: vec![None; vertices.len()], kept: BTreeSet::new() }
    }

    /// An earlier vertex of this `group` within the reach of `vertex`, or else that itself.
    pub fn target(&mut self, vertex: usize, group: usize) -> usize {
        let (point, reach) = (Vector(self.vertices[vertex]), self.reach[vertex]);
        if reach < 0.0 {
            return vertex;
        }
        *self.targets[vertex].get_or_insert_with(|| {
            let margin = reach + 4.0 * f64::EPSILON * point.norm();
            let [low, own, high] = [-margin, 0.0, margin].map(|shift| height(point, shift));
            let mut near = self.kept.range((group, low, 0)..=(group, high, usize::MAX));
            let found = near.find(|other| (Vector(self.vertices[other.2]) - point).norm() <= reach);
            found.map(|other| other.2).unwrap_or_else(|| {
                self.kept.insert((group, own, vertex));
                vertex
            })
        })
    }
}

/// The height of a `point` along a direction to which no drawing is aligned, plus a `shift`. The
/// result is an integer that is ordered as that number is.
fn height(point: Vector, shift: f64) -> i64 {
    // Its length is just below 1, so heights differ by no more than points do.
    const SKEW: Vector = Vector([0.728_492_013, 0.549_924_373, 0.408_127_561]);
    let bits = (point.dot(SKEW) + shift + 0.0).to_bits() as i64;
    if bits < 0 { bits ^ i64::MAX } else { bits }
}
