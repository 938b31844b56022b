//! Finding what lies near a patch.

use crate::integrals::Segment;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree, RTreeObject, SelectionFunction};
use surface_mesh::Vector;

/// The boxes around some numbered sets of points.
#[derive(Default)]
pub(super) struct Boxes(RTree<Numbered>);

type Numbered = GeomWithData<Rectangle<[f64; 3]>, usize>;

/// Selects the boxes that a segment passes through.
struct Along(Segment);

impl SelectionFunction<Numbered> for Along {
    fn should_unpack_parent(&self, own: &AABB<[f64; 3]>) -> bool {
        let (Segment { start, direction }, mut range) = (self.0, [0.0f64, 1.0]);
        for axis in 0..3 {
            let [a, b] = [own.lower(), own.upper()]
                .map(|bound| (bound[axis] - start.0[axis]) / direction.0[axis]);
            range = [range[0].max(a.min(b)), range[1].min(a.max(b))];
        }
        range[0] <= range[1]
    }

    fn should_unpack_leaf(&self, own: &Numbered) -> bool {
        self.should_unpack_parent(&own.envelope())
    }
}

/// The box around `points`, widened by a `margin`.
fn envelope(points: &[Vector], margin: f64) -> AABB<[f64; 3]> {
    let bound = |pick: fn(f64, f64) -> f64, shift: f64| {
        [0, 1, 2].map(|axis| {
            points.iter().map(|point| point.0[axis]).fold(points[0].0[axis], pick) + shift
        })
    };
    AABB::from_corners(bound(f64::min, -margin), bound(f64::max, margin))
}

impl Boxes {
    pub fn new<const N: usize>(sets: impl Iterator<Item = [Vector; N]>) -> Self {
        let numbered =
            sets.zip(0..).map(|(own, k)| GeomWithData::new(envelope(&own, 0.0).into(), k));
        Self(RTree::bulk_load(numbered.collect()))
    }

    /// The numbers of those that a `segment` may pass through.
    pub fn along(&self, segment: Segment) -> impl Iterator<Item = usize> {
        self.0.locate_with_selection_function(Along(segment)).map(|own| own.data)
    }

    /// The numbers, in rising order, of those that are `wanted` and may be within a `distance` of
    /// the hull of some `points`.
    pub fn near(
        &self,
        points: &[Vector],
        distance: f64,
        wanted: impl Fn(usize) -> bool,
    ) -> Vec<usize> {
        let found = self.0.locate_in_envelope_intersecting(envelope(points, distance));
        let mut numbers: Vec<usize> =
            found.map(|own| own.data).filter(|&own| wanted(own)).collect();
        numbers.sort_unstable();
        numbers
    }
}
