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
    /// Per row, the square of the error that the look-ahead and rough entries suggest.
    pub suspicion: Array1<f64>,
    /// η.
    pub eta: f64,
    /// Squared, per block. Under [`Criterion::Residual`] they include the guard.
    pub indicators: Vec<f64>,
    /// Per block, the squared norm of the x that it meets.
    pub sizes: Vec<f64>,
    /// The matrix's parts of the residual: from the crosses, if the look-ahead halves their error; from
    /// storage; and from rough entries.
    pub of_crosses: f64,
    pub loss: f64,
    pub bias: f64,
}

impl<T> Estimate<T> {
    /// The parts have nothing in common, so they add in squares.
    pub fn matrix_error(&self) -> f64 {
        self.of_crosses.hypot(self.loss).hypot(self.bias)
    }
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
        let errors: Vec<hmat::BlockErrors> = matrix.errors().collect();
        let estimate = |(look_ahead, x): (hmat::LookAhead<T>, ArrayView1<'_, T>)| {
            let hmat::LookAhead {
                product,
                squared_terms: mut indicators,
                squared_sizes: sizes,
                bias,
                ..
            } = look_ahead;
            let root_of_sum =
                |squares: &[f64]| matrix.matrix().team().total(squares.iter().sum()).sqrt();
            let eta = root_of_sum(&indicators);
            let mut squared_loss = 0.0;
            let met = indicators.iter_mut().zip(&errors).zip(&sizes);
            for ((indicator, block), size) in met.filter(|own| *own.1 > 0.0) {
                squared_loss += block.loss.powi(2) * size;
                if criterion == Criterion::Residual {
                    *indicator = indicator.max((GUARD * block.estimate).powi(2) * size);
                }
            }
            let look_ahead_norm = norm(&product);
            let moduli: f64 = x.iter().map(|x| x.squared_modulus().sqrt()).sum();
            let one_signed = x.sum().widen().norm() / moduli.max(f64::MIN_POSITIVE);
            let of_crosses =
                (1.0 + COHERENCE * one_signed) * root_of_sum(&indicators).max(look_ahead_norm);
            let loss = root_of_sum(&[squared_loss]);
            let (squares, bias) = (bias.pow2(), norm(&bias));
            let suspicion = squares + product.mapv(T::squared_modulus);
            Self {
                product,
                look_ahead_norm,
                suspicion,
                eta,
                indicators,
                sizes,
                of_crosses,
                loss,
                bias,
            }
        };
        Ok(matrix.look_ahead(x)?.into_iter().zip(x.columns()).map(estimate).collect())
    }
}
