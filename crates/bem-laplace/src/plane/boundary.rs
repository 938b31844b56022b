//! A curve in coordinates that make V positive definite.

use super::Curve;
use super::frame::Frame;
use super::segment::{Pair, Segment};
use crate::Error;
use crate::tree::{Admissibility, ClusterTree, Partition, Supports, TreeOptions};
use crate::tuning::FARTHEST_POINT;
use ndarray::{Array1, Array2};
use num_complex::Complex64;
use rayon::prelude::*;
use surface_mesh::NotClosed;

/// A curve, with its segments moved and scaled for integration.
#[derive(Debug)]
pub(crate) struct Boundary {
    /// The curve in the caller's coordinates.
    pub curve: Curve,
    /// Whether the curve is closed, and if not, why.
    pub closed: Result<(), NotClosed>,
    /// The segments in the coordinates of the `frame`.
    pub(super) segments: Vec<Segment>,
    pub frame: Frame,
}

impl Boundary {
    /// The `curve` is turned outward if it is closed.
    pub fn new(curve: &Curve) -> Self {
        let outward = curve.outward();
        let (closed, curve) = (
            outward.as_ref().map(drop).map_err(|&reason| reason),
            outward.unwrap_or_else(|_| curve.clone()),
        );
        let frame = Frame::new((0..curve.len()).flat_map(|k| curve.ends(k)), None);
        let segments = (0..curve.len())
            .map(|k| Segment::new(curve.ends(k).map(|own| frame.local(own))))
            .collect();
        Self { curve, closed, segments, frame }
    }

    /// Converts a point to the coordinates of the segments. Fails if it is not finite or too far
    /// away.
    pub fn local(&self, [x, y]: [f64; 2]) -> Result<Complex64, Error> {
        let local = self.frame.local([x, y]);
        if local.norm() <= FARTHEST_POINT { Ok(local) } else { Err(Error::BadPoint([x, y, 0.0])) }
    }

    pub(super) fn pair(&self, test: usize, trial: usize) -> Pair<'_> {
        Pair(&self.segments[test], &self.segments[trial])
    }

    /// The length of each segment, in the segments' unit.
    pub fn lengths(&self) -> Array1<f64> {
        self.segments.iter().map(|segment| segment.length).collect()
    }

    /// The cluster tree of the segments. Each box is widened by the contact distance, so that it
    /// holds all points that touch its segments.
    pub fn tree(&self, options: &TreeOptions) -> Result<ClusterTree, Error> {
        let corner = |choose: fn(f64, f64) -> f64, margin: f64| {
            Array2::from_shape_fn((self.segments.len(), 2), |(k, axis)| {
                let [a, b] = self.segments[k].ends.map(|end| [end.re, end.im][axis]);
                choose(a, b) + margin
            })
        };
        let (lower, upper) =
            (corner(f64::min, -self.frame.contact), corner(f64::max, self.frame.contact));
        Ok(ClusterTree::new(&Supports::boxes(lower.view(), upper.view())?, options)?)
    }

    /// Fails if two segments touch or cross anywhere but in a common vertex.
    pub fn check_apart(&self, tree: &ClusterTree) -> Result<(), Error> {
        let vertices = self.curve.segments();
        // Whether an end of `own` that is no vertex of `other` touches `other`.
        let pokes = |own: usize, other: usize| {
            let is_free = |end: &usize| {
                vertices.row(other).iter().all(|&vertex| vertex != vertices[[own, *end]])
            };
            (0..2).filter(is_free).any(|end| {
                self.segments[other].nearest(self.segments[own].ends[end]).1 <= self.frame.contact
            })
        };
        let meet = |a: usize, b: usize| {
            a != b && (pokes(a, b) || pokes(b, a) || self.segments[a].crosses(&self.segments[b]))
        };
        let pairs = near_pairs(&Partition::symmetric(tree, &apart()), &meet);
        pairs.first().map_or(Ok(()), |&(a, b)| Err(Error::SegmentsTouch(a.min(b), a.max(b))))
    }
}

/// The admissibility condition that admits any two clusters whose boxes do not meet.
pub(super) fn apart() -> impl Admissibility {
    |a: &_, b: &_| crate::tree::Distance::BoundingBox.between(a, b) > 0.0
}

/// The pairs (row, column) that lie in near blocks of the `partition` and are `wanted`.
pub(super) fn near_pairs(
    partition: &Partition,
    wanted: &(dyn Fn(usize, usize) -> bool + Sync),
) -> Vec<(usize, usize)> {
    let near = partition.blocks().par_iter().filter(|block| !block.admissible);
    near.flat_map_iter(|block| {
        let (rows, columns) = partition.indices(block);
        rows.iter()
            .flat_map(move |&i| columns.iter().map(move |&j| (i, j)))
            .filter(|&(i, j)| wanted(i, j))
    })
    .collect()
}
