//! The paper's estimator η, and the errors that it does not know of.

use super::adaptive::{Estimate, Indicators};
use crate::tuning::{BASIS_SCATTER, COHERENCE, GUARD, SYSTEMS_PER_BATCH};
use crate::vectors::norm;
use crate::{Error, Scalar, Team};
use hmat::{BlockErrors, LookAhead};
use ndarray::{Array1, ArrayView1, ArrayView2, Axis, Zip};
use std::rc::Rc;

/// Why the error of a matrix may exceed what its look-ahead shows.
#[derive(Clone, Copy)]
pub(super) enum Margin {
    /// The errors of its parts lean to one sign.
    Coherence,
    /// Each part knows its error only from a sample, which matters where few parts have all of it.
    Scatter,
}

/// The estimate for each column of `x`, from its `look_ahead` and the `errors` of the parts.
pub(super) fn estimates<T: Scalar>(
    look_ahead: impl Fn(ArrayView2<'_, T>) -> Result<Vec<LookAhead<T>>, hmat::Error>,
    errors: &[BlockErrors],
    x: ArrayView2<'_, T>,
    kind: Indicators,
    margin: Margin,
    team: Team,
) -> Result<Vec<Estimate<T>>, Error> {
    let root_of_sum = |squares: &[f64]| team.total(squares.iter().sum()).sqrt();
    let estimate = |look_ahead: LookAhead<T>, x: ArrayView1<'_, T>, row_errors| {
        let LookAhead {
            product, squared_terms: mut indicators, squared_sizes: sizes, bias, ..
        } = look_ahead;
        // η² = Σ ‖W_ts·x_s‖² over the blocks t × s.
        let eta = root_of_sum(&indicators);
        let mut squared_loss = 0.0;
        let blocks = indicators.iter_mut().zip(errors).zip(&sizes);
        for ((indicator, block), size) in blocks.filter(|own| *own.1 > 0.0) {
            squared_loss += block.loss.powi(2) * size;
            if kind != Indicators::AsPublished {
                *indicator = indicator.max((GUARD * block.estimate).powi(2) * size);
            }
        }
        let total = root_of_sum(&indicators);
        let margin = match margin {
            Margin::Coherence => {
                // This is 1 for an x of one sign, and near 0 for one that oscillates.
                let modulus = |x: &T| {
                    if T::IS_COMPLEX { x.squared_modulus().sqrt() } else { x.widen().re.abs() }
                };
                let moduli = x.fold(0.0, |sum, x| sum + modulus(x));
                COHERENCE * (x.sum().widen().norm() / moduli.max(f64::MIN_POSITIVE))
            }
            Margin::Scatter => {
                // This is 1/√m if m parts share the error evenly.
                let shares = indicators
                    .iter()
                    .map(|own| (own / total.powi(2).max(f64::MIN_POSITIVE)).powi(2));
                BASIS_SCATTER * root_of_sum(&[shares.sum()])
            }
        };
        let look_ahead_norm = norm(&product);
        Estimate {
            truncation: (1.0 + margin) * total.max(look_ahead_norm),
            loss: root_of_sum(&[squared_loss]),
            bias: norm(&bias),
            row_errors,
            product: if kind == Indicators::Guarded { Array1::zeros(0) } else { product },
            look_ahead_norm,
            eta,
            indicators,
            sizes,
        }
    };
    let mut estimates = Vec::with_capacity(x.ncols());
    for x in x.axis_chunks_iter(Axis(1), SYSTEMS_PER_BATCH) {
        let (all, mut squares) = (look_ahead(x)?, Array1::zeros(x.nrows()));
        for own in &all {
            let rows = Zip::from(&mut squares).and(&own.bias).and(&own.product);
            rows.for_each(|sum, bias, error| *sum += bias * bias + error.squared_modulus());
        }
        let row_errors = Rc::new(squares / all.len() as f64);
        estimates.extend(
            all.into_iter().zip(x.columns()).map(|(own, x)| estimate(own, x, row_errors.clone())),
        );
    }
    Ok(estimates)
}
