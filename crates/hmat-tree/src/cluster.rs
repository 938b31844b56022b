//! One node of a cluster tree, and its measures.

use crate::supports::{Supports, distance, length};
use ndarray::{ArrayView1, aview1};
use std::ops::Range;

/// A set of indices that lie close together.
#[derive(Debug, Clone)]
pub struct Cluster {
    pub(crate) range: Range<usize>,
    pub(crate) level: usize,
    pub(crate) children: Option<[usize; 2]>,
    pub(crate) lower: Vec<f64>,
    pub(crate) upper: Vec<f64>,
    pub(crate) centre: Vec<f64>,
    /// Of a ball about `centre` that holds every support.
    pub(crate) radius: f64,
    /// The longest distance found between two centres.
    pub(crate) chord: f64,
}

impl Cluster {
    /// Measures the non-empty set `indices`, which begins at position `start` of the tree order.
    pub(crate) fn new(supports: &Supports, indices: &[usize], start: usize, level: usize) -> Self {
        let dimension = supports.dimension();
        let mut lower = vec![f64::INFINITY; dimension];
        let mut upper = vec![f64::NEG_INFINITY; dimension];
        let mut centre = vec![0.0; dimension];
        for &i in indices {
            for axis in 0..dimension {
                lower[axis] = lower[axis].min(supports.lower(i)[axis]);
                upper[axis] = upper[axis].max(supports.upper(i)[axis]);
                centre[axis] += supports.centre(i)[axis];
            }
        }
        centre.iter_mut().for_each(|x| *x /= indices.len() as f64);

        let reach = |&i: &usize| {
            let corners = supports.lower(i).iter().zip(supports.upper(i));
            length(corners.zip(&centre).map(|((low, high), c)| (c - low).max(high - c)))
        };
        let radius = indices.iter().map(reach).fold(0.0, f64::max);

        let farthest_from = |point: &[f64]| {
            let distances = indices.iter().map(|&i| (distance(point, supports.centre(i)), i));
            distances
                .fold((0.0, indices[0]), |best, next| if next.0 > best.0 { next } else { best })
        };
        let (_, end) = farthest_from(&centre);
        let (chord, _) = farthest_from(supports.centre(end));

        let range = start..start + indices.len();
        Self { range, level, children: None, lower, upper, centre, radius, chord }
    }

    /// The positions of its indices in [`ClusterTree::order`](crate::ClusterTree::order).
    pub fn range(&self) -> Range<usize> {
        self.range.clone()
    }

    /// Steps from the root.
    pub fn level(&self) -> usize {
        self.level
    }

    /// Its halves, as positions in [`ClusterTree::clusters`](crate::ClusterTree::clusters).
    pub fn children(&self) -> Option<[usize; 2]> {
        self.children
    }

    /// The lower corner of the box around its supports.
    pub fn lower(&self) -> ArrayView1<'_, f64> {
        aview1(&self.lower)
    }

    /// The upper corner of the box around its supports.
    pub fn upper(&self) -> ArrayView1<'_, f64> {
        aview1(&self.upper)
    }

    /// The mean of its supports' centres.
    pub fn centre(&self) -> ArrayView1<'_, f64> {
        aview1(&self.centre)
    }
}
