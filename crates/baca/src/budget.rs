//! The parts of the tolerance that blocks may spend on taking less room, and on rough entries.

use crate::marking::{level, threshold};
use crate::solver::STRIDE;
use crate::verdict::Verdict;
use crate::{Criterion, Marking, Method, Options, Refinable, Scalar};

/// Of the error that the matrix may have: for halving, and for recompression, whose blocks seldom use up
/// their part. They add to the error of the crosses in squares.
const HALVING_SHARE: f64 = 0.25;
const RECOMPRESSION_SHARE: f64 = 0.6;
/// The rounding of a block grows a little with its rank.
const GROWTH: f64 = 1.2;
/// What is halved already may take this many times its share.
const STAYING: f64 = 1.6;
/// Rough entries are sharpened once they take the first share, to the second.
const BIAS_SHARES: [f64; 2] = [0.35, 0.25];
/// Computing a block again costs much the same at any roughness, so it aims this far below its level.
const SHARPENING: f64 = 0.3;

pub(crate) struct Budget {
    is_uniform: bool,
    halves: bool,
    recompresses: bool,
    /// Per block, the largest squared norm of an x that it has been refined for.
    sizes: Vec<f64>,
}

impl Budget {
    pub fn new(options: &Options) -> Self {
        let is_open = options.criterion == Criterion::Residual;
        // A block that gains a fixed number of crosses could lose them again at once.
        let recompresses =
            is_open && options.recompress && options.marking != Marking::FewestBlocks;
        let halves = is_open && options.halve;
        Self {
            is_uniform: options.method == Method::Uniform,
            halves,
            recompresses,
            sizes: Vec::new(),
        }
    }

    /// Prepares the next refinement. `allowed` is the error that the matrix may add to a residual. Returns
    /// the ratio of the other errors to the room that the entries will leave them.
    pub fn update<T: Scalar>(
        &mut self,
        matrix: &mut Refinable<T>,
        verdict: &Verdict,
        allowed: f64,
    ) -> f64 {
        self.share_storage(matrix, verdict, allowed);
        if verdict.step.indefinite {
            matrix.sharpen(|_| 0.0);
            return verdict.excess;
        }
        let ([most, aim], share) = (BIAS_SHARES, verdict.bias / allowed);
        if share > most {
            self.sharpen(matrix, &verdict.sizes, aim / share);
        }
        let left = if share > most { aim } else { share };
        ((verdict.excess.powi(2) - share.powi(2)).max(0.0) / (1.0 - left.powi(2))).sqrt()
    }

    /// Lowers the bias by the factor `reduction`, in the blocks where it is largest per value.
    fn sharpen<T: Scalar>(&self, matrix: &mut Refinable<T>, sizes: &[f64], reduction: f64) {
        if self.is_uniform {
            return matrix.sharpen(|_| SHARPENING * reduction);
        }
        let (squares, costs): (Vec<f64>, Vec<f64>) = (matrix.errors().zip(sizes))
            .map(|(block, size)| (block.bias.powi(2) * size, block.values.max(1) as f64))
            .unzip();
        let level = level(&squares, |k| costs[k], reduction, matrix.matrix().team());
        matrix.sharpen(|k| match (level * costs[k] / squares[k]).sqrt() {
            factor @ ..1.0 => SHARPENING * factor,
            _ => 1.0,
        });
    }

    /// Halving goes to the blocks whose squared error per value is least, until its share is spent. For
    /// recompression each block has a part in proportion to its values, once the next step may be the last.
    fn share_storage<T: Scalar>(
        &mut self,
        matrix: &mut Refinable<T>,
        verdict: &Verdict,
        allowed: f64,
    ) {
        if verdict.step.indefinite {
            // An error that no x shows can still spoil definiteness.
            (self.halves, self.recompresses) = (false, false);
        }
        if !self.halves && !self.recompresses {
            return matrix.allow(|_| 0.0, false);
        }
        self.sizes.resize(verdict.sizes.len(), f64::MIN_POSITIVE);
        self.sizes.iter_mut().zip(&verdict.sizes).for_each(|(most, &own)| *most = most.max(own));
        let team = matrix.matrix().team();
        let blocks: Vec<[f64; 3]> = (matrix.errors().zip(&self.sizes))
            .map(|(block, &size)| [block.values as f64, block.rounding, size])
            .collect();

        let item = |&[values, rounding, size]: &[f64; 3]| {
            let square = rounding * rounding * size;
            [square / values, square, 0.0]
        };
        let items: Vec<[f64; 3]> =
            blocks.iter().map(item).filter(|item| item[0].is_normal()).collect();
        // One level to be halved, and a higher one to stay so, since x changes from step to step.
        let levels = [1.0, STAYING].map(|factor| {
            let room = (factor * HALVING_SHARE * allowed).powi(2);
            threshold(items.clone(), team, |_, spent, _| self.halves && spent < room)
        });
        let room = if self.recompresses { (RECOMPRESSION_SHARE * allowed).powi(2) } else { 0.0 };
        let even = room / team.total(blocks.iter().map(|block| block[0]).sum());
        let allowance = |k: usize| {
            let [values, rounding, size] = blocks[k];
            let share = match item(&blocks[k])[0] {
                key if key < levels[0] => GROWTH,
                key if key < levels[1] => 0.5 * GROWTH,
                _ => 0.0,
            };
            (share * rounding).max((even * values / size).sqrt())
        };
        matrix.allow(allowance, self.recompresses && verdict.excess < STRIDE);
    }
}
