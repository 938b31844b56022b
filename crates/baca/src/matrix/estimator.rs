//! The paper's estimator η, and the errors that it does not know of.

use super::adaptive::{Estimate, Indicators};
use crate::tuning::{BASIS_SCATTER, COHERENCE, GUARD, SYSTEMS_PER_BATCH};
use crate::vectors::norm;
use crate::{Error, Scalar, Team};
use hmat::{BlockErrors, LookAhead};
use ndarray::{Array1, ArrayView1, ArrayView2, Axis};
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
    let estimate = |look_ahead: LookAhead<T>, x: ArrayView1<'_, T>, row_bias| {
        let LookAhead {
            product, squared_terms: mut indicators, squared_sizes: sizes, bias, ..
        } = look_ahead;
        // η² = Σ ‖W_ts·x_s‖² over the blocks t × s.
        let eta = root_of_sum(&indicators);
        let mut squared_loss = 0.0;
        let blocks = indicators.iter_mut().zip(errors).zip(&sizes);
        for ((indicator, block), size) in blocks.filter(|own| *own.1 > 0.0) {
            squared_loss += block.loss.powi(2) * size;
            if kind == Indicators::Guarded {
                *indicator = indicator.max((GUARD * block.estimate).powi(2) * size);
            }
        }
        let total = root_of_sum(&indicators);
        let margin = match margin {
            Margin::Coherence => {
                // This is 1 for an x of one sign, and near 0 for one that oscillates.
                let moduli: f64 = x.iter().map(|x| x.squared_modulus().sqrt()).sum();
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
            row_bias,
            product,
            look_ahead_norm,
            eta,
            indicators,
            sizes,
        }
    };
    let mut estimates = Vec::with_capacity(x.ncols());
    for x in x.axis_chunks_iter(Axis(1), SYSTEMS_PER_BATCH) {
        let (all, mut squares) = (look_ahead(x)?, Array1::zeros(x.nrows()));
        all.iter().for_each(|own| squares.zip_mut_with(&own.bias, |sum, bias| *sum += bias * bias));
        let row_bias = Rc::new(squares / all.len() as f64);
        estimates.extend(
            all.into_iter().zip(x.columns()).map(|(own, x)| estimate(own, x, row_bias.clone())),
        );
    }
    Ok(estimates)
}
