//! V on a curve, as an operator for the driver.

use super::boundary::Boundary;
use crate::integrals::Real;
use crate::operators::{Operator, Product, Request, cancellation_if_positive};
use crate::tree::ClusterTree;
use hmat::{Entries, Smooth};
use ndarray::{Array1, Array2};

pub(super) struct SingleLayerOperator<'a> {
    pub boundary: &'a Boundary,
    pub tree: &'a ClusterTree,
    /// diag(V)^(−1/2).
    pub weights: &'a Array1<f64>,
}

impl Operator for SingleLayerOperator<'_> {
    fn tree(&self) -> &ClusterTree {
        self.tree
    }

    fn weights(&self) -> &Array1<f64> {
        self.weights
    }

    /// It is so because the boundary is scaled to a diameter of at most ½.
    fn is_positive_definite(&self) -> bool {
        true
    }

    fn charges(&self) -> Option<Array1<f64>> {
        Some(self.boundary.lengths())
    }

    fn quadrature_error(&self) -> Option<f64> {
        None
    }

    fn fits_single_precision(&self) -> bool {
        false
    }

    fn cancellation<R: Real>(
        &self,
        product: Product<'_, R>,
        x: &Array2<R>,
    ) -> Result<f64, hmat::Error> {
        cancellation_if_positive(product, x)
    }

    fn entries<R: Real>(&self, _: Request) -> impl Entries<R> {
        let Self { boundary, weights, .. } = *self;
        Smooth(move |i: usize, j: usize| {
            R::of(weights[i] * weights[j] * boundary.pair(i, j).single())
        })
    }
}
