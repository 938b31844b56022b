//! One node of a cluster tree, and its measures.

use crate::supports::{Records, greater, lesser};
use ndarray::{ArrayView1, aview1};
use std::ops::Range;

/// A set of indices that lie close together.
#[derive(Debug, Clone)]
pub struct Cluster {
    pub(crate) range: Range<usize>,
    pub(crate) level: usize,
    pub(crate) children: Option<[usize; 2]>,
    /// See [`Cluster::points`].
    pub(crate) points: Box<[f64]>,
    /// The radius of a ball about its centre that holds every support.
    pub(crate) radius: f64,
    /// The distance from the outermost support centre to the centre farthest from that one.
    pub(crate) chord: f64,
}

/// A cluster that is not measured yet.
pub(crate) struct Shape {
    pub range: Range<usize>,
    pub level: usize,
    pub children: Option<[usize; 2]>,
}

impl Cluster {
    /// Measures the non-empty run `range` of `supports` that lie in tree order.
    pub(crate) fn new<const D: usize>(
        supports: Records<'_, D>,
        Shape { range, level, children }: Shape,
    ) -> Self {
        let dimension = supports.dimension();
        let mut points = vec![0.0; 3 * dimension].into_boxed_slice();
        let (lower, rest) = points.split_at_mut(dimension);
        let (upper, centre) = rest.split_at_mut(dimension);
        // Three axes at a time, so that their sums stay in registers.
        for first in (0..dimension).step_by(3) {
            let (count, mut sums) =
                ((dimension - first).min(3), [[f64::INFINITY, f64::NEG_INFINITY, 0.0]; 3]);
            for i in range.clone() {
                let [own, low, high] = supports.of(i);
                for (sum, axis) in sums[..count].iter_mut().zip(first..) {
                    *sum = [
                        lesser(sum[0], low[axis]),
                        greater(sum[1], high[axis]),
                        sum[2] + own[axis],
                    ];
                }
            }
            for (&[low, high, sum], axis) in sums[..count].iter().zip(first..) {
                (lower[axis], upper[axis], centre[axis]) = (low, high, sum / range.len() as f64);
            }
        }

        let square = |point: &[f64], i| {
            (0..dimension).map(|k| (point[k] - supports.centre(i)[k]).powi(2)).sum::<f64>()
        };
        let (mut squared_radius, mut outermost) = (0.0, (0.0, range.start));
        for i in range.clone() {
            let [_, low, high] = supports.of(i);
            let reach =
                (0..dimension).map(|k| greater(centre[k] - low[k], high[k] - centre[k]).powi(2));
            squared_radius = greater(squared_radius, reach.sum());
            if square(centre, i) > outermost.0 {
                outermost = (square(centre, i), i);
            }
        }
        let (radius, end) = (squared_radius.sqrt(), supports.centre(outermost.1));
        let chord = range.clone().map(|i| square(end, i)).fold(0.0, greater).sqrt();

        Self { range, level, children, points, radius, chord }
    }

    /// The lower and the upper corner of its box, and its centre.
    #[inline]
    pub(crate) fn points(&self) -> [&[f64]; 3] {
        let (lower, rest) = self.points.split_at(self.points.len() / 3);
        let (upper, centre) = rest.split_at(lower.len());
        [lower, upper, centre]
    }

    /// The positions of its indices in [`ClusterTree::order`](crate::ClusterTree::order).
    #[inline]
    pub fn range(&self) -> Range<usize> {
        self.range.clone()
    }

    /// The number of steps from the root, which has level 0.
    pub fn level(&self) -> usize {
        self.level
    }

    /// The two clusters that it is split into, as positions in
    /// [`ClusterTree::clusters`](crate::ClusterTree::clusters). A leaf has none.
    #[inline]
    pub fn children(&self) -> Option<[usize; 2]> {
        self.children
    }

    /// The lower corner of the box around its supports.
    pub fn lower(&self) -> ArrayView1<'_, f64> {
        aview1(self.points()[0])
    }

    /// The upper corner of the box around its supports.
    pub fn upper(&self) -> ArrayView1<'_, f64> {
        aview1(self.points()[1])
    }

    /// The mean of its supports' centres.
    pub fn centre(&self) -> ArrayView1<'_, f64> {
        aview1(self.points()[2])
    }
}
