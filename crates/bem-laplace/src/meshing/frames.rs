//! Frames that many rectangles share, since pairs in one frame have a closed form.

use super::cell::Cell;
use crate::integrals::{Aligned, Quad};
use crate::tuning::{DRAWING_ROUNDINGS, TRIED_FRAMES};
use surface_mesh::Vector;

/// Three orthonormal axes.
pub(super) type Frame = [Vector; 3];

/// The coordinates of a `vector` in a `frame`.
pub(super) fn within(frame: &Frame, vector: Vector) -> Vector {
    Vector(frame.map(|axis| axis.dot(vector)))
}

/// The vector with these `coordinates` in a `frame`.
pub(super) fn out_of(frame: &Frame, Vector(coordinates): Vector) -> Vector {
    frame[0] * coordinates[0] + frame[1] * coordinates[1] + frame[2] * coordinates[2]
}

/// The axis along which a `vector` is longest.
fn main_axis(Vector(vector): Vector) -> usize {
    (0..3).max_by(|&a, &b| vector[a].abs().total_cmp(&vector[b].abs())).unwrap_or(0)
}

/// The frames of a drawing. The first has the axes of its coordinates.
#[derive(Debug)]
pub(super) struct Frames(Vec<Frame>);

impl Frames {
    pub fn new() -> Self {
        Self(vec![[0, 1, 2].map(Vector::axis)])
    }

    /// Makes a `patch` an exact rectangle of a known frame or else of a new one, if no corner has
    /// to move by more than the `tolerance`. Returns how far one has moved.
    pub fn align(&mut self, patch: &mut Cell, tolerance: f64) -> f64 {
        if patch.quad.is_triangle() {
            return 0.0;
        }
        let (normal, lengths) = (patch.quad.normal, patch.quad.lengths());
        let outward = patch.quad.outward(usize::from(lengths[1] > lengths[0]));
        let (own, count) = ([outward, normal.cross(outward), normal], self.0.len());
        let known = std::iter::once(0).chain((1..count).rev().take(TRIED_FRAMES));
        let found = known.chain([count]).find_map(|number| {
            Some((number, rectangle(&patch.quad, self.0.get(number).unwrap_or(&own), tolerance)?))
        });
        let Some((number, (quad, moved))) = found else { return 0.0 };
        self.0.extend((number == count).then_some(own));
        (patch.quad, patch.frame) = (quad, Some(number));
        moved
    }

    /// Whether this `frame` has an axis along a `direction`, to within rounding.
    pub fn has_axis(&self, frame: usize, direction: Vector) -> bool {
        self.0[frame]
            .iter()
            .any(|axis| axis.cross(direction).norm() <= DRAWING_ROUNDINGS * f64::EPSILON)
    }

    /// The quadrangle of a `cell`, with its place in its frame.
    pub fn quad(&self, cell: &Cell) -> Quad {
        let aligned = cell.frame.map(|frame| {
            let [first, opposite, normal] =
                [cell.quad.corners[0], cell.quad.corners[2], cell.quad.normal]
                    .map(|vector| within(&self.0[frame], vector));
            let mut extents =
                [0, 1, 2].map(|k| [first.0[k].min(opposite.0[k]), first.0[k].max(opposite.0[k])]);
            let (is_forward, normal) = (normal.0[main_axis(normal)] > 0.0, main_axis(normal));
            extents[normal] = [first.0[normal]; 2];
            Aligned { frame, normal, is_forward, extents }
        });
        Quad { aligned, ..cell.quad }
    }
}

/// The rectangle of a `frame` that lies within the `tolerance` of a `quad`, and their distance.
fn rectangle(quad: &Quad, frame: &Frame, tolerance: f64) -> Option<(Quad, f64)> {
    let [a, b, c, d] = quad.corners.map(|corner| within(frame, corner));
    let (s, t) = (main_axis(b - a), main_axis(d - a));
    let flat = (s != t).then(|| 3 - s - t)?;
    let corners = [(a + d, a + b), (b + c, a + b), (b + c, c + d), (a + d, c + d)].map(
        |(along_s, along_t)| {
            let mut point = ((a + b) + (c + d)) * 0.25;
            (point.0[s], point.0[t]) = (0.5 * along_s.0[s], 0.5 * along_t.0[t]);
            out_of(frame, point)
        },
    );
    let moved = (0..4).map(|k| (corners[k] - quad.corners[k]).norm()).fold(0.0, f64::max);
    let aligned = Quad::new(corners, frame[flat] * frame[flat].dot(quad.normal).signum());
    (moved <= tolerance && aligned.area > 0.5 * quad.area).then_some((aligned, moved))
}
