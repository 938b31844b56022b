//! Sums over all segments at some points.

use super::boundary::{Boundary, apart, near_pairs};
use crate::Error;
use crate::error::check_size;
use crate::tree::{ClusterTree, Partition, Standard, Supports};
use crate::tuning::PLANE_SAMPLE_ADMISSIBILITY;
use ndarray::{Array1, ArrayView2, aview2};
use num_complex::Complex64;

/// Entries behind a pointer, so that the algorithms are compiled once.
pub(super) type Kernel<'a> = &'a (dyn Fn(usize, usize) -> f64 + Sync);

/// The sum of each row of the matrix with this `entry`, to the absolute `error`. The matrix is
/// approximated block by block, and never stored.
pub(super) fn row_sums(
    entry: Kernel<'_>,
    partition: &Partition,
    error: f64,
) -> Result<Array1<f64>, Error> {
    let ones = Array1::ones(partition.shape().1);
    Ok(hmat::multiply_once(
        &hmat::Smooth(entry),
        partition,
        ones.view(),
        error,
        &Default::default(),
    )?
    .0)
}

/// Points in the coordinates of a boundary.
pub(super) struct Probes {
    pub x: Vec<Complex64>,
    /// For each, a segment that it lies on.
    pub touched: Vec<Option<usize>>,
    partition: Partition,
}

impl Probes {
    /// From one of the `points` per row, for a `boundary` with this `tree`.
    pub fn new(
        boundary: &Boundary,
        tree: &ClusterTree,
        points: ArrayView2<'_, f64>,
    ) -> Result<Self, Error> {
        check_size("coordinates per point", 2, points.ncols())?;
        let x: Vec<Complex64> =
            points.outer_iter().map(|x| boundary.local([x[0], x[1]])).collect::<Result<_, _>>()?;
        let places: Vec<[f64; 2]> = x.iter().map(|x| [x.re, x.im]).collect();
        let own = ClusterTree::new(&Supports::points(aview2(&places))?, &Default::default())?;
        let mut touched = vec![None; x.len()];
        let touches =
            |i: usize, j: usize| boundary.segments[j].nearest(x[i]).1 <= boundary.frame.contact;
        for (i, j) in near_pairs(&Partition::rectangular(&own, tree, &apart())?, &touches) {
            touched[i] = Some(j);
        }
        let partition =
            Partition::rectangular(&own, tree, &Standard::new(PLANE_SAMPLE_ADMISSIBILITY)?)?;
        Ok(Self { x, touched, partition })
    }

    /// The sum of the `term` of a point and a segment over all segments, to the absolute `error`.
    pub fn sums(&self, term: Kernel<'_>, error: f64) -> Result<Array1<f64>, Error> {
        // Only a point on a segment makes a term infinite, and its sum is not used.
        let finite = |i, j| Some(term(i, j)).filter(|own| own.is_finite()).unwrap_or(0.0);
        row_sums(&finite, &self.partition, error)
    }
}
