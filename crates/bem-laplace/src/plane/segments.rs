//! Segments that each carry one constant charge, with any images in a ground line.

use super::boundary::Boundary;
use super::segment::{Pair, Segment};
use crate::Error;
use crate::tree::{ClusterTree, TreeOptions};
use ndarray::Array1;

/// The kernel is −log(r/unit)/2π with the unit of the `boundary`, and lengths are those of the mesh.
#[derive(Debug)]
pub(crate) struct Segments {
    pub(crate) boundary: Boundary,
    pub(crate) tree: ClusterTree,
    /// diag(V)^(−1/2), without the images.
    pub(crate) weights: Array1<f64>,
    /// The image of each in the real axis, if that is grounded.
    pub(super) images: Vec<Segment>,
}

impl Segments {
    pub(super) fn new(
        boundary: Boundary,
        has_images: bool,
        options: &TreeOptions,
    ) -> Result<Self, Error> {
        let weights = Array1::from_shape_fn(boundary.segments.len(), |k| {
            (boundary.pair(k, k).single().sqrt() * boundary.frame.unit).recip()
        });
        let image = |own: &Segment| Segment::new(own.ends.map(|end| end.conj()));
        let images = boundary.segments.iter().filter(|_| has_images).map(image).collect();
        Ok(Self { tree: boundary.tree(options)?, boundary, weights, images })
    }

    /// The `term` of segment `j`, less that of its image.
    pub(super) fn with_image<T: std::ops::Sub<Output = T>>(
        &self,
        j: usize,
        term: impl Fn(&Segment) -> T,
    ) -> T {
        let own = term(&self.boundary.segments[j]);
        match self.images.get(j) {
            Some(image) => own - term(image),
            None => own,
        }
    }

    /// Entry (`i`, `j`) of V. If it `is_plain`, it takes no expansion in moments.
    pub(crate) fn potential(&self, i: usize, j: usize, is_plain: bool) -> f64 {
        let integral = |source: &Segment| {
            let pair = Pair(&self.boundary.segments[i], source);
            if is_plain { pair.plain_single() } else { pair.single() }
        };
        self.boundary.frame.unit.powi(2) * self.with_image(j, integral)
    }

    /// The same of K′.
    pub(crate) fn flux(&self, i: usize, j: usize, is_plain: bool) -> f64 {
        let integral = |source: &Segment| {
            let pair = Pair(source, &self.boundary.segments[i]);
            if is_plain { pair.plain_double([1.0; 2]) } else { pair.double([1.0; 2]) }
        };
        self.boundary.frame.unit * self.with_image(j, integral)
    }
}
