//! The paper's estimator η, and the errors that it does not know of.

use super::adaptive::{Estimate, Indicators};
use crate::tuning::{COHERENCE, GUARD};
use crate::vectors::norm;
use crate::{Scalar, Team};
use hmat::{BlockErrors, LookAhead};
use ndarray::{ArrayView1, ArrayView2};

/// The estimate for each column of `x`, from its look-ahead and the `errors` of the parts.
pub(super) fn estimates<T: Scalar>(
    look_aheads: Vec<LookAhead<T>>,
    errors: &[BlockErrors],
    x: ArrayView2<'_, T>,
    kind: Indicators,
    team: Team,
) -> Vec<Estimate<T>> {
    let root_of_sum = |squares: &[f64]| team.total(squares.iter().sum()).sqrt();
    let estimate = |(look_ahead, x): (LookAhead<T>, ArrayView1<'_, T>)| {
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
        // This is 1 for an x of one sign, and near 0 for one that oscillates.
        let moduli: f64 = x.iter().map(|x| x.squared_modulus().sqrt()).sum();
        let one_signed = x.sum().widen().norm() / moduli.max(f64::MIN_POSITIVE);
        let look_ahead_norm = norm(&product);
        Estimate {
            truncation: (1.0 + COHERENCE * one_signed)
                * root_of_sum(&indicators).max(look_ahead_norm),
            loss: root_of_sum(&[squared_loss]),
            bias: norm(&bias),
            suspicion: bias.pow2() + product.mapv(T::squared_modulus),
            product,
            look_ahead_norm,
            eta,
            indicators,
            sizes,
        }
    };
    look_aheads.into_iter().zip(x.columns()).map(estimate).collect()
}
