//! The shares of the tolerance that blocks may spend on taking less room, and on rough entries.

use super::adaptive::Demand;
use crate::threshold::{level, threshold};
use crate::tuning::{
    BIAS_SHARE, HALVING_HYSTERESIS, HALVING_SHARE, MOST_BIAS_SHARE, RECOMPRESSION_SHARE,
    ROUNDING_GROWTH, SHARPENING, STRIDE,
};
use crate::{Criterion, Marking, Method, Nested, Options, Refinable, Scalar, Team};
use hmat::BlockErrors;
use sealed_file::{Decoder, Encoder};

/// A matrix whose parts can be stored and computed more or less precisely, by the methods that
/// [`Refinable`] has for that.
pub(super) trait Parts {
    fn team(&self) -> Team;
    fn errors(&self) -> Vec<BlockErrors>;
    fn allow(&mut self, loss: &dyn Fn(usize) -> f64, recompress: bool);
    fn sharpen(&mut self, factor: &dyn Fn(usize) -> f64);
}

impl<T: Scalar> Parts for Refinable<T> {
    fn team(&self) -> Team {
        self.matrix().team()
    }

    fn errors(&self) -> Vec<BlockErrors> {
        self.errors().collect()
    }

    fn allow(&mut self, loss: &dyn Fn(usize) -> f64, recompress: bool) {
        self.allow(loss, recompress);
    }

    fn sharpen(&mut self, factor: &dyn Fn(usize) -> f64) {
        self.sharpen(factor);
    }
}

impl<T: Scalar> Parts for Nested<T> {
    fn team(&self) -> Team {
        self.team()
    }

    fn errors(&self) -> Vec<BlockErrors> {
        self.errors()
    }

    fn allow(&mut self, loss: &dyn Fn(usize) -> f64, _: bool) {
        self.allow(loss);
    }

    fn sharpen(&mut self, factor: &dyn Fn(usize) -> f64) {
        self.sharpen(factor);
    }
}

/// Which ways of saving room may be used, and the solutions that they must not spoil.
pub(super) struct Budget {
    is_uniform: bool,
    halves: bool,
    recompresses: bool,
    /// For each block, the largest squared norm of an x that it has been refined for.
    sizes: Vec<f64>,
}

impl Budget {
    pub fn new(options: &Options) -> Self {
        let is_open = options.criterion == Criterion::Residual;
        // A block that gains a fixed number of crosses could lose them again at once.
        let recompresses =
            is_open && options.recompress && options.marking != Marking::FewestBlocks;
        let (is_uniform, halves) = (options.method == Method::Uniform, is_open && options.halve);
        Self { is_uniform, halves, recompresses, sizes: Vec::new() }
    }

    pub fn encode(&self, record: &mut Encoder) {
        [self.halves, self.recompresses].into_iter().for_each(|own| record.flag(own));
        record.values(&self.sizes);
    }

    /// That of a solver with these `options`.
    pub fn decode(record: &mut Decoder<'_>, options: &Options) -> Result<Self, sealed_file::Error> {
        let (halves, recompresses, sizes) = (record.flag()?, record.flag()?, record.list()?);
        Ok(Self { halves, recompresses, sizes, ..Self::new(options) })
    }

    /// Sets each block's allowance and roughness for the next refinement. Rough entries will
    /// then take a share of the allowed error. Returns all other errors over what that share
    /// leaves.
    pub fn plan(&mut self, matrix: &mut dyn Parts, demand: &Demand) -> f64 {
        if demand.is_indefinite {
            // An error that no x shows can still spoil definiteness, so all savings end.
            (self.halves, self.recompresses) = (false, false);
            matrix.allow(&|_| 0.0, false);
            matrix.sharpen(&|_| 0.0);
            return demand.excess;
        }
        self.allow_losses(matrix, demand);
        let share = demand.bias / demand.allowed;
        let next_share = if share > MOST_BIAS_SHARE { BIAS_SHARE } else { share };
        if next_share < share {
            self.sharpen(matrix, &demand.sizes, next_share / share);
        }
        ((demand.excess.powi(2) - share.powi(2)).max(0.0) / (1.0 - next_share.powi(2))).sqrt()
    }

    /// Lowers the error of rough entries by the factor `reduction`, in the blocks where it is
    /// largest per value.
    fn sharpen(&self, matrix: &mut dyn Parts, sizes: &[f64], reduction: f64) {
        if self.is_uniform {
            return matrix.sharpen(&|_| SHARPENING * reduction);
        }
        let (squares, costs): (Vec<f64>, Vec<f64>) = (matrix.errors().into_iter().zip(sizes))
            .map(|(block, size)| (block.bias.powi(2) * size, block.values.max(1) as f64))
            .unzip();
        let level = level(&squares, |k| costs[k], reduction, matrix.team());
        matrix.sharpen(&|k| match (level * costs[k] / squares[k]).sqrt() {
            factor @ ..1.0 => SHARPENING * factor,
            _ => 1.0,
        });
    }

    /// Halves the blocks whose squared rounding error per value is least, until the share for
    /// halving is spent. Of the share for recompression each block has a part in proportion to its
    /// values, which it uses once the next step may be the last.
    fn allow_losses(&mut self, matrix: &mut dyn Parts, demand: &Demand) {
        if !self.halves && !self.recompresses {
            return matrix.allow(&|_| 0.0, false);
        }
        self.sizes.resize(demand.sizes.len(), f64::MIN_POSITIVE);
        self.sizes.iter_mut().zip(&demand.sizes).for_each(|(most, &own)| *most = most.max(own));
        let (team, blocks) = (matrix.team(), matrix.errors());
        let squared_loss = |k: usize| blocks[k].rounding * blocks[k].rounding * self.sizes[k];
        let per_value = |k: usize| squared_loss(k) / blocks[k].values as f64;

        let items = (0..blocks.len()).map(|k| [per_value(k), squared_loss(k), 0.0]);
        let items: Vec<[f64; 3]> = items.filter(|item| item[0].is_normal()).collect();
        // One level to be halved, and a higher one to stay so, since x changes from step to step.
        let [to_halve, to_stay] = [1.0, HALVING_HYSTERESIS].map(|factor| {
            let room = (factor * HALVING_SHARE * demand.allowed).powi(2);
            threshold(items.clone(), team, |_, spent, _| self.halves && spent < room)
        });
        let share = if self.recompresses { RECOMPRESSION_SHARE } else { 0.0 };
        let all_values = team.total(blocks.iter().map(|block| block.values as f64).sum());
        let room_per_value = (share * demand.allowed).powi(2) / all_values;
        // Plain ACA leaves a block alone whose error is down to twice its loss. If such blocks
        // alone err too much for this x, they must give up their loss.
        let is_settled = |k: usize| blocks[k].estimate <= 2.0 * blocks[k].loss;
        let [settled, all] = [true, false].map(|is_only_settled| {
            let counted = (0..blocks.len()).filter(|&k| !is_only_settled || is_settled(k));
            team.total(counted.map(|k| demand.indicators[k]).sum())
        });
        let is_stuck = self.is_uniform && demand.excess * settled.sqrt() > all.sqrt();
        let allowance = |k: usize| {
            if is_stuck && is_settled(k) && demand.indicators[k] > 0.0 {
                return 0.0;
            }
            // `hmat` halves a block only within its allowance, but undoes that only at twice the
            // allowance. So half of it keeps each block as it is.
            let roundings = match per_value(k) {
                key if key < to_halve => ROUNDING_GROWTH,
                key if key < to_stay => 0.5 * ROUNDING_GROWTH,
                _ => 0.0,
            };
            let to_recompress = (room_per_value * blocks[k].values as f64 / self.sizes[k]).sqrt();
            (roundings * blocks[k].rounding).max(to_recompress)
        };
        let may_be_last = demand.is_urgent || demand.excess < STRIDE;
        matrix.allow(&allowance, self.recompresses && may_be_last);
    }
}
