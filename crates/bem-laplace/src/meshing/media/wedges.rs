//! What surrounds a point of an edge, and what a ray meets.

use crate::integrals::{Quad, Segment};
use crate::meshing::boxes::Boxes;
use crate::tuning::{PROBE_RETREATS, WEDGE_CONTACTS};
use std::f64::consts::TAU;
use surface_mesh::Vector;

/// A piece that reaches out from an edge, like a page from the spine of a book.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Page {
    pub piece: usize,
    /// Its angle about the edge.
    pub angle: f64,
    /// Its side that faces the next page: 0 for the front, and 1 for the back.
    pub ahead: usize,
}

/// Each of the `pages` with the next one, and the angle between them.
pub(super) fn sectors(pages: &[Page]) -> impl Iterator<Item = ([Page; 2], f64)> + Clone {
    (0..pages.len()).map(|k| {
        let (own, next) = (pages[k], pages[(k + 1) % pages.len()]);
        ([own, next], next.angle - own.angle + if k + 1 == pages.len() { TAU } else { 0.0 })
    })
}

/// Pieces that meet only along their sides, ready to be looked at.
pub(super) struct Wedges {
    pub quads: Vec<Quad>,
    boxes: Boxes,
    /// The distance within which a piece reaches a point.
    reach: f64,
}

impl Wedges {
    /// The `quads` have been cut to within the distance of `contact`.
    pub fn new(quads: Vec<Quad>, contact: f64) -> Self {
        let boxes = Boxes::new(quads.iter().map(|quad| quad.corners));
        Self { quads, boxes, reach: WEDGE_CONTACTS * contact }
    }

    /// The pages near this `share` of an `edge`, by their angles. There are none if the edge is too
    /// short to tell them from those at its ends.
    pub fn pages(&self, edge: Segment, share: f64) -> Vec<Page> {
        PROBE_RETREATS
            .into_iter()
            .find_map(|own| self.pages_at(edge, own * share))
            .unwrap_or_default()
    }

    /// The pages at exactly this `share`, unless a corner is there or a piece crosses the `edge`.
    fn pages_at(&self, edge: Segment, share: f64) -> Option<Vec<Page>> {
        let (point, length, mut pages) = (edge.at(share), edge.direction.norm(), Vec::new());
        if length * share.min(1.0 - share) <= 2.0 * self.reach {
            return None;
        }
        let (along, mut zero) = (edge.direction * length.recip(), None);
        for piece in self
            .boxes
            .near(&[point], self.reach, |own| self.quads[own].distance(point) <= self.reach)
        {
            let quad = &self.quads[piece];
            let is_across =
                quad.normal.dot(along).abs() > 4.0 * self.reach / length.min(quad.area.sqrt());
            if is_across
                || quad.corners.iter().any(|&corner| (corner - point).norm() <= 2.0 * self.reach)
            {
                return None;
            }
            // About `along`, the normal lies a right angle ahead of `out`.
            let out = quad.normal.cross(along);
            let [from, to] = quad.chord(Segment { start: point, direction: out }, 0.0);
            for (ahead, direction, extent, other) in
                [(0, out, to, -from), (1, out * -1.0, -from, to)]
            {
                if from < to && (extent > self.reach || extent > other) {
                    let zero: Vector = *zero.get_or_insert(direction);
                    let angle = zero.cross(direction).dot(along).atan2(zero.dot(direction));
                    pages.push(Page { piece, angle, ahead });
                }
            }
        }
        pages.sort_by(|a, b| a.angle.total_cmp(&b.angle));
        Some(pages)
    }

    /// The first other piece that a `ray` from this `piece` meets, and the side on which it does.
    pub fn first_hit(&self, piece: usize, ray: Segment) -> Option<(usize, usize)> {
        let hits = self
            .boxes
            .along(ray)
            .filter(|&own| own != piece)
            .filter_map(|own| Some((self.quads[own].pierced_by(ray)?, own)));
        let (_, hit) = hits.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)))?;
        Some((hit, usize::from(self.quads[hit].normal.dot(ray.direction) > 0.0)))
    }
}
