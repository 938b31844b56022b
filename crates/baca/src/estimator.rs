//! The error estimator.

use crate::{Criterion, Error, Refinable, Scalar, norm};
use ndarray::{Array1, ArrayView1, ArrayView2, Axis};

/// A block's indicator is at least this share of ACA's error estimate times ‖x_s‖, so that an x
/// which happens to cancel in the look-ahead does not hide the block.
const GUARD: f64 = 0.45;

/// Crosses pivot on extremes, so the errors of different blocks lean to one sign. For an x of one
/// sign they add up to this much more than independent errors would; measured on spheres and cubes.
const COHERENCE: f64 = 0.35;

/// For one vector x.
pub(crate) struct Estimate<T> {
    /// W x, up to its sign.
    pub product: Array1<T>,
    pub look_ahead_norm: f64,
    /// η.
    pub eta: f64,
    /// Squared, per block. Under [`Criterion::Residual`] they include the guard.
    pub indicators: Vec<f64>,
    /// The matrix's part of the residual, if the look-ahead halves the error.
    pub matrix_error: f64,
    /// Per block, the squared norm of the x that it meets.
    pub sizes: Vec<f64>,
    /// The part of `matrix_error` that storage has cost.
    pub loss: f64,
}

impl<T: Scalar> Estimate<T> {
    pub fn new(
        matrix: &Refinable<T>,
        x: ArrayView1<'_, T>,
        criterion: Criterion,
    ) -> Result<Self, Error> {
        Ok(Self::of_columns(matrix, x.insert_axis(Axis(1)), criterion)?.remove(0))
    }

    pub fn of_columns(
        matrix: &Refinable<T>,
        x: ArrayView2<'_, T>,
        criterion: Criterion,
    ) -> Result<Vec<Self>, Error> {
        let estimate = |(look_ahead, x): (hmat::LookAhead<T>, ArrayView1<'_, T>)| {
            let hmat::LookAhead {
                product,
                squared_terms: mut indicators,
                squared_bounds,
                squared_sizes: sizes,
                squared_loss,
                ..
            } = look_ahead;
            let root_of_sum =
                |squares: &[f64]| matrix.matrix().team().total(squares.iter().sum()).sqrt();
            let eta = root_of_sum(&indicators);
            if criterion == Criterion::Residual {
                for (indicator, bound) in indicators.iter_mut().zip(squared_bounds) {
                    *indicator = indicator.max(GUARD * GUARD * bound);
                }
            }
            let look_ahead_norm = norm(&product);
            let moduli: f64 = x.iter().map(|x| x.squared_modulus().sqrt()).sum();
            let one_signed = x.sum().widen().norm() / moduli.max(f64::MIN_POSITIVE);
            let of_crosses =
                (1.0 + COHERENCE * one_signed) * root_of_sum(&indicators).max(look_ahead_norm);
            let loss = root_of_sum(&[squared_loss]);
            let matrix_error = of_crosses.hypot(loss);
            Self { product, look_ahead_norm, eta, indicators, matrix_error, sizes, loss }
        };
        Ok(matrix.look_ahead(x)?.into_iter().zip(x.columns()).map(estimate).collect())
    }
}
