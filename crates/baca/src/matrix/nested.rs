//! The H²-matrix: the far blocks of a cluster share its basis, and refinement lets that grow.

use super::adaptive::{
    AdaptiveMatrix, Change, Demand, Estimate, Indicators, Marked, Refinement, Row, Sample, Version,
};
use super::estimator::Margin;
use super::operators::{Adjoint, Borrowed};
use super::precision::Budget;
use super::source::{Source, blame, refinement};
use super::{estimator, rows};
use crate::tree::Partition;
use crate::tuning::{BASIS_OVERSHOOT, BASIS_STEP, FIRST_BASIS_ACCURACY, HALVING_SHARE};
use crate::watch::Watch;
use crate::{Criterion, Error, Method, Nested, Options, Scalar, Statistics, Team};
use krylov::Operator;
use ndarray::{Array1, ArrayView2};

/// Â_k with its source of entries. It has no A_k, so it cannot serve the paper's criterion.
pub(crate) struct NestedBases<'a, T: Scalar> {
    pub source: Source<'a, T>,
    pub stored: Nested<T>,
    pub(super) budget: Budget,
    /// The relative accuracy of all bases under [`Method::Uniform`].
    pub(super) accuracy: f64,
    /// The entries that were computed for the diagonal and for sampled rows.
    pub(super) other_entries: u64,
}

impl<'a, T: Scalar> NestedBases<'a, T> {
    /// Step 1 of Algorithm 2: the near blocks, and rough bases.
    pub fn new(
        source: Source<'a, T>,
        partition: &Partition,
        options: &Options,
        watch: &Watch<'_>,
    ) -> Result<Self, Error> {
        if options.method == Method::Dense {
            return Err(Error::NeedsBlocks("`Method::Dense`"));
        } else if options.criterion == Criterion::Estimator {
            return Err(Error::NeedsBlocks("`Criterion::Estimator`"));
        }
        let (mut first, accuracy) =
            (options.for_matrix(), options.first_accuracy.unwrap_or(FIRST_BASIS_ACCURACY));
        first.tolerance = accuracy;
        let gain = options.expected_gain.filter(|_| options.halve);
        let loss = gain.map_or(0.0, |gain| HALVING_SHARE * options.tolerance / gain);
        let stored = Nested::rough(&source.watched(watch), partition, &first, loss)
            .map_err(|error| blame(error, watch))?;
        let (budget, other_entries) = (Budget::new(options), source.diagonal_entries());
        Ok(Self { source, stored, budget, accuracy, other_entries })
    }

    /// The counts over all processes, with every entry that the source was asked for.
    pub fn statistics(&self) -> Statistics {
        let mut statistics = self.stored.team_statistics();
        statistics.entries_computed += self.other_entries;
        statistics
    }
}

impl<T: Scalar> AdaptiveMatrix<T> for NestedBases<'_, T> {
    fn team(&self) -> Team {
        self.stored.team()
    }

    fn storage_bytes(&self) -> u64 {
        self.statistics().storage_bytes
    }

    fn has_dear_steps(&self) -> bool {
        true
    }

    fn operator(&self, version: Version) -> Box<dyn Operator<T> + '_> {
        let matrix = &self.stored;
        match version {
            Version::Coarse | Version::Fine => Box::new(Borrowed(matrix)),
            Version::FineAdjoint => Box::new(Adjoint(matrix.shape().0, |x: ArrayView2<'_, T>| {
                matrix.adjoint_dot_many(x)
            })),
        }
    }

    fn estimate(&self, x: ArrayView2<'_, T>, kind: Indicators) -> Result<Vec<Estimate<T>>, Error> {
        estimator::estimates(
            |x| self.stored.look_ahead(x),
            &self.stored.errors(),
            x,
            kind,
            Margin::Scatter,
            self.team(),
        )
    }

    fn true_rows(&mut self, sample: Sample<'_, T>) -> Result<Vec<Row>, Error> {
        let columns = sample.x.nrows();
        let rows = rows::true_rows(&self.source, self.stored.partition(), sample, self.team())?;
        self.other_entries += (rows.len() * columns) as u64;
        Ok(rows)
    }

    fn mean_over_rows(&self, weights: &Array1<f64>, _: &Array1<f64>) -> Vec<f64> {
        self.stored.mean_over_rows(weights.view()).expect("each row has a weight")
    }

    fn costs(&self) -> Vec<f64> {
        self.stored.costs()
    }

    fn plan_precision(&mut self, demand: &Demand) -> f64 {
        self.budget.plan(&mut self.stored, demand)
    }

    fn refine(&mut self, marked: &Marked, watch: &Watch<'_>) -> Result<Refinement, Error> {
        // A basis that is down to the noise of its entries is passed over, marked or not.
        let (before, entries) = (self.statistics().entries_computed, self.source.watched(watch));
        let result = match &marked.change {
            Change::OneStep(parts) => self
                .stored
                .reduce(&entries, |k| parts.binary_search(&k).map_or(1.0, |_| BASIS_STEP)),
            Change::Factors(factors) => self.stored.reduce(&entries, |k| {
                if factors[k] < 1.0 { BASIS_OVERSHOOT * factors[k] } else { 1.0 }
            }),
            Change::Everywhere(factor) => {
                self.accuracy *= factor;
                self.stored.tighten(&entries, self.accuracy)
            }
        };
        refinement(result, watch, || before == self.statistics().entries_computed)
    }
}
