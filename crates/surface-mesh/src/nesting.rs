//! Which closed surfaces or loops lie inside others.

use crate::vector::bounds;
use crate::{Mesh, Vector};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree, RTreeNode, RTreeObject};
use std::cell::OnceCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The smallest closed shape that encloses each shape, if there is one.
///
/// Each of the `boxes` has the negated lower corner and the upper corner of one shape, so that a
/// box within another is less in all numbers. Of two such, `contains`(outer, inner) has the last word.
pub(crate) fn parents<const N: usize>(
    boxes: &[[f64; N]],
    contains: impl Fn(usize, usize) -> bool,
) -> Vec<Option<usize>> {
    let numbered = boxes.iter().zip(0..).map(|(&own, k)| GeomWithData::new(own, k));
    let tree: RTree<GeomWithData<[f64; N], usize>> = RTree::bulk_load(numbered.collect());
    // The search meets the boxes in the order of their sizes, so it ends at once even where
    // thousands lie around each other.
    let parent = |inner: usize| {
        let (own, mut nodes, mut queue) = (boxes[inner], Vec::new(), BinaryHeap::new());
        let mut children = tree.root().children();
        loop {
            for child in children {
                let (least, most) = (child.envelope().lower(), child.envelope().upper());
                if (0..N).all(|k| most[k] > own[k]) {
                    let excess: f64 = (0..N).map(|k| least[k].max(own[k]) - own[k]).sum();
                    // It is not negative, so its bits order it.
                    queue.push((Reverse(excess.to_bits()), nodes.len()));
                    nodes.push(child);
                }
            }
            children = match nodes[queue.pop()?.1] {
                RTreeNode::Leaf(outer) if contains(outer.data, inner) => return Some(outer.data),
                RTreeNode::Leaf(_) => &[],
                RTreeNode::Parent(node) => node.children(),
            };
        }
    };
    (0..boxes.len()).map(parent).collect()
}

/// The box around some `points`, as [`parents`] takes it.
pub(crate) fn box_around(points: impl IntoIterator<Item = [f64; 3]>) -> [f64; 6] {
    let [Vector([a, b, c]), Vector([x, y, z])] = bounds(points);
    [-a, -b, -c, x, y, z]
}

/// Whether an odd number of shapes enclose each one, given their `parents`.
pub(crate) fn are_hollows(parents: &[Option<usize>]) -> Vec<bool> {
    let (mut known, mut chain) = (vec![None; parents.len()], Vec::new());
    for first in 0..parents.len() {
        let mut next = Some(first);
        while let Some(own) = next.filter(|&own| known[own].is_none()) {
            chain.push(own);
            next = parents[own];
        }
        while let Some(own) = chain.pop() {
            known[own] = Some(parents[own].is_some_and(|parent| known[parent] == Some(false)));
        }
    }
    known.into_iter().map(|own| own == Some(true)).collect()
}

impl Mesh {
    /// For each of the closed `shells`, the smallest other one that encloses it. A ray from it
    /// crosses that one an odd number of times.
    pub(crate) fn enclosing(&self, shells: &[&[usize]]) -> Vec<Option<usize>> {
        if shells.len() == 1 {
            return vec![None];
        }
        let corners = |&t: &usize| self.corners(t).map(|corner| corner.0);
        let boxes = shells.iter().map(|shell| box_around(shell.iter().flat_map(corners)));
        let wall = |&t: &usize| {
            let [low, high] = bounds(corners(&t));
            GeomWithData::new(Rectangle::from_corners(low.0, high.0), t)
        };
        let walls = vec![OnceCell::new(); shells.len()];
        parents(&boxes.collect::<Vec<_>>(), |outer, inner| {
            let [a, b, c] = self.corners(shells[inner][0]);
            let from @ [_, y, z] = ((a + b + c) * (1.0 / 3.0)).0;
            let walls = walls[outer]
                .get_or_init(|| RTree::bulk_load(shells[outer].iter().map(wall).collect()));
            let ray = AABB::from_corners(from, [f64::MAX, y, z]);
            let met = walls.locate_in_envelope_intersecting(ray);
            met.filter(|wall| self.is_crossed(wall.data, from)).count() % 2 == 1
        })
    }

    /// Whether the ray that starts at `from` and runs along x passes through the triangle. Two
    /// triangles compute the same bits for their common edge, so a ray through it counts once.
    fn is_crossed(&self, triangle: usize, from: [f64; 3]) -> bool {
        let arms = self.corners(triangle).map(|corner| (corner - Vector(from)).0);
        // Where the outline passes the height of the ray, as y and x.
        let mut passes = (0..3).filter_map(|k| {
            let (a, b) = (arms[k], arms[(k + 1) % 3]);
            let (low, high) = if a[2] < b[2] { (a, b) } else { (b, a) };
            let at =
                |axis: usize| low[axis] - low[2] * (high[axis] - low[axis]) / (high[2] - low[2]);
            (low[2] <= 0.0 && high[2] > 0.0).then(|| (at(1), at(0)))
        });
        let (Some((y0, x0)), Some((y1, x1))) = (passes.next(), passes.next()) else { return false };
        (y0 > 0.0) != (y1 > 0.0) && x0 - y0 * (x1 - x0) / (y1 - y0) > 0.0
    }
}
