//! The part of the tolerance that blocks may spend on taking less room.

use crate::marking::threshold;
use crate::solver::STRIDE;
use crate::verdict::Verdict;
use crate::{Criterion, Marking, Options, Refinable, Scalar};

/// Of the error that the matrix may have: for halving, and for recompression, whose blocks seldom use up
/// their part. They add to the error of the crosses in squares.
const HALVING_SHARE: f64 = 0.25;
const RECOMPRESSION_SHARE: f64 = 0.6;
/// The rounding of a block grows a little with its rank.
const GROWTH: f64 = 1.2;
/// What is halved already may take this many times its share.
const STAYING: f64 = 1.6;

pub(crate) struct Budget {
    halves: bool,
    recompresses: bool,
    /// Per block, the largest squared norm of an x that it has met in any solve.
    sizes: Vec<f64>,
}

impl Budget {
    pub fn new(options: &Options) -> Self {
        let is_open = options.criterion == Criterion::Residual;
        // A block that gains a fixed number of crosses could lose them again at once.
        let recompresses =
            is_open && options.recompress && options.marking != Marking::FewestBlocks;
        let halves = is_open && options.halve;
        Self { halves, recompresses, sizes: Vec::new() }
    }

    /// Halving goes to the blocks whose squared error per value is least, until its share is spent. For
    /// recompression each block has a part in proportion to its values, once the next step may be the last.
    /// `allowed` is the error that the matrix may add to a residual.
    pub fn update<T: Scalar>(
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
        let blocks: Vec<[f64; 3]> = (matrix.roundings().zip(&self.sizes))
            .map(|((values, rounding), &size)| [values as f64, rounding, size])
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
        matrix
            .allow(allowance, self.recompresses && verdict.excess > 1.0 && verdict.excess < STRIDE);
    }
}
