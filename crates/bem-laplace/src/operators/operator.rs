//! What the driver needs of a discrete operator.

use crate::integrals::Real;
use crate::tree::ClusterTree;
use crate::tuning::COLUMNS_PER_CANCELLATION;
use hmat::Entries;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

/// A square Galerkin matrix A, given by its entries.
pub(crate) trait Operator: Sync {
    /// The tree over its unknowns.
    fn tree(&self) -> &ClusterTree;

    /// The diagonal of the S for which S·A·S is near a unit diagonal. Tolerances hold for S·r.
    fn weights(&self) -> &Array1<f64>;

    /// Whether it is symmetric and positive definite. Then half of it is stored and CG solves, and
    /// else all of it, with GMRES.
    fn is_positive_definite(&self) -> bool;

    /// The integral of each basis function, if it acts like a potential of charges. The multilevel
    /// preconditioner then suits it.
    fn charges(&self) -> Option<Array1<f64>>;

    /// The relative error of a row, per unit of [`Request::accuracy`]. It is `None` for closed
    /// forms, which have no accuracy to choose and are taken in double precision.
    fn quadrature_error(&self) -> Option<f64>;

    /// Whether its entries can be computed in single precision.
    fn fits_single_precision(&self) -> bool;

    /// Whether its far entries are cheap enough for the samples of nested bases to pay.
    fn suits_nested_bases(&self) -> bool {
        false
    }

    /// A guess of [`baca::Options::expected_gain`] for the right-hand sides `b`, if it has one.
    fn expected_gain(&self, _b: ArrayView2<'_, f64>) -> Option<f64> {
        None
    }

    /// The entries of S·A·S.
    fn entries<R: Real>(&self, request: Request) -> impl Entries<R>;

    /// The largest ‖|A|·|x|‖ over the columns of `x`, which solve for right-hand sides of norm 1,
    /// and at least 1. Relative errors of the entries grow by so much in the residual.
    fn cancellation<R: Real>(
        &self,
        product: Product<'_, R>,
        x: &Array2<R>,
    ) -> Result<f64, hmat::Error>;

    /// ‖S·`residual`‖, also where its square would overflow.
    fn norm(&self, residual: ArrayView1<'_, f64>) -> f64 {
        crate::geometry::surface::weighted_norm(residual, self.weights())
    }
}

/// The product of the approximation of S·A·S with some vectors.
pub(crate) type Product<'a, R> = &'a dyn Fn(ArrayView2<'_, R>) -> Result<Array2<R>, hmat::Error>;

/// How accurate the driver needs the entries.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    /// The relative accuracy of entries that count as exact.
    pub accuracy: f64,
    /// The relative error by which far entries may jump from one to the next. A basis would take
    /// more for a part of the kernel, and grow to follow it.
    pub far_accuracy: f64,
    /// The relative residual that the solve aims at. An operator that offers rough entries guesses
    /// from it how rough they may begin.
    pub tolerance: f64,
    /// Whether all blocks must begin equally rough, as for plain ACA.
    pub is_uniform: bool,
}

/// [`Operator::cancellation`] for a matrix whose entries are all positive.
pub(crate) fn cancellation_if_positive<R: Real>(
    product: Product<'_, R>,
    x: &Array2<R>,
) -> Result<f64, hmat::Error> {
    let mut largest: f64 = 1.0;
    for x in x.axis_chunks_iter(Axis(1), COLUMNS_PER_CANCELLATION) {
        if x.iter().any(|&x| x < R::zero()) {
            let images = product(x.mapv(|x| R::of(x.into().abs())).view())?;
            let squares = images
                .map_axis(Axis(0), |image| image.fold(0.0, |sum, y| sum + y.squared_modulus()));
            largest = squares.fold(largest, |most, square| most.max(square.sqrt()));
        }
    }
    Ok(largest)
}
