//! The H-matrix of the paper: each far block has crosses of its own, and ACA adds more.

use super::adaptive::{
    AdaptiveMatrix, Change, Demand, Estimate, Indicators, Marked, Refinement, Row, Sample, Version,
};
use super::estimator::Margin;
use super::operators::{Adjoint, Borrowed};
use super::precision::Budget;
use super::source::{Source, blame, refinement};
use super::{estimator, rows};
use crate::tree::{Cluster, Partition};
use crate::tuning::UNIFORM_START;
use crate::watch::Watch;
use crate::{Criterion, Error, Method, Options, Refinable, Scalar, Statistics, Team};
use krylov::Operator;
use ndarray::{Array1, ArrayView2};

/// Â_k with its source of entries. Only Â_k is stored: A_k is the head of its crosses.
pub(crate) struct Blockwise<'a, T: Scalar> {
    pub source: Source<'a, T>,
    pub stored: Refinable<T>,
    pub(super) options: Options,
    pub(super) budget: Budget,
    /// The relative accuracy of all blocks under [`Method::Uniform`].
    pub(super) accuracy: f64,
    /// The entries that were computed for the diagonal and for sampled rows.
    pub(super) other_entries: u64,
}

impl<'a, T: Scalar> Blockwise<'a, T> {
    /// Step 1 of Algorithm 2: the near blocks, and a few crosses of each far one.
    pub fn new(
        source: Source<'a, T>,
        partition: &Partition,
        options: &Options,
        watch: &Watch<'_>,
    ) -> Result<Self, Error> {
        let partition = match options.method {
            Method::Dense => partition.with_admissibility(&|_: &Cluster, _: &Cluster| false),
            _ => partition.clone(),
        };
        let is_rough = options.criterion == Criterion::Residual && options.method != Method::Dense;
        let start = if is_rough { Refinable::rough } else { Refinable::new };
        let entries = source.watched(watch);
        let mut stored = start(&entries, &partition, &options.for_matrix())
            .map_err(|error| blame(error, watch))?;
        let accuracy = (UNIFORM_START * options.tolerance).min(0.1);
        let first_crosses = if options.method == Method::Uniform {
            stored.tighten(&entries, accuracy)
        } else {
            let all: Vec<usize> = (0..stored.matrix().partition().blocks().len()).collect();
            stored.advance(&entries, &all, options.start_rank, options.look_ahead)
        };
        first_crosses.map_err(|error| blame(error, watch))?;
        let (budget, other_entries) = (Budget::new(options), source.diagonal_entries());
        Ok(Self { source, stored, options: *options, budget, accuracy, other_entries })
    }

    /// Takes every block to this relative `accuracy`, whatever the solution needs.
    pub fn tighten(&mut self, accuracy: f64, watch: &Watch<'_>) -> Result<(), Error> {
        let result = self.stored.tighten(&self.source.watched(watch), accuracy);
        result.map_err(|error| blame(error, watch))
    }

    /// The counts over all processes, with every entry that the source was asked for.
    pub fn statistics(&self) -> Statistics {
        let mut statistics = self.stored.matrix().team_statistics();
        statistics.entries_computed += self.other_entries;
        statistics
    }
}

impl<T: Scalar> AdaptiveMatrix<T> for Blockwise<'_, T> {
    fn team(&self) -> Team {
        self.options.team
    }

    fn storage_bytes(&self) -> u64 {
        self.statistics().storage_bytes
    }

    fn operator(&self, version: Version) -> Box<dyn Operator<T> + '_> {
        let matrix = self.stored.matrix();
        match version {
            Version::Coarse => Box::new(self.stored.head()),
            Version::Fine => Box::new(Borrowed(matrix)),
            Version::FineAdjoint => Box::new(Adjoint(matrix.shape().0, |x: ArrayView2<'_, T>| {
                matrix.adjoint_dot_many(x)
            })),
        }
    }

    fn estimate(&self, x: ArrayView2<'_, T>, kind: Indicators) -> Result<Vec<Estimate<T>>, Error> {
        let errors = Vec::from_iter(self.stored.errors());
        estimator::estimates(
            |x| self.stored.look_ahead(x),
            &errors,
            x,
            kind,
            Margin::Coherence,
            self.team(),
        )
    }

    fn true_rows(&mut self, sample: Sample<'_, T>) -> Result<Vec<Row>, Error> {
        let (partition, columns) = (self.stored.matrix().partition(), sample.x.nrows());
        let rows = rows::true_rows(&self.source, partition, sample, self.team())?;
        self.other_entries += (rows.len() * columns) as u64;
        Ok(rows)
    }

    fn audit(&mut self, watch: &Watch<'_>) -> Result<bool, Error> {
        match self.stored.audit(&self.source.watched(watch)).map_err(|error| blame(error, watch)) {
            // The loop asks the watch before it believes any verdict.
            Err(Error::Stopped(_)) => Ok(false),
            result => Ok(result? > 0),
        }
    }

    fn mean_over_rows(&self, weights: &Array1<f64>, sizes: &Array1<f64>) -> Vec<f64> {
        let partition = self.stored.matrix().partition();
        let tree = partition.row_tree();
        let [weights, sizes]: [Vec<f64>; 2] = [weights, sizes].map(|of_row| {
            let sum = |cluster| tree.indices(cluster).iter().map(|&i| of_row[i]).sum();
            tree.clusters().iter().map(sum).collect()
        });
        let mean = |block: &crate::tree::Block| {
            let (t, s) = (block.row_cluster, block.column_cluster);
            let both = (sizes[t] + sizes[s]).max(f64::MIN_POSITIVE);
            let mirror = if block.mirrored { sizes[t] / both } else { 0.0 };
            (1.0 - mirror) * weights[t] / block.rows.len() as f64
                + mirror * weights[s] / block.columns.len() as f64
        };
        partition.blocks().iter().map(mean).collect()
    }

    /// The entries of one cross.
    fn costs(&self) -> Vec<f64> {
        let blocks = self.stored.matrix().partition().blocks().iter();
        blocks.map(|block| (block.rows.len() + block.columns.len()) as f64).collect()
    }

    fn plan_precision(&mut self, demand: &Demand) -> f64 {
        self.budget.plan(&mut self.stored, demand)
    }

    fn refine(&mut self, marked: &Marked, watch: &Watch<'_>) -> Result<Refinement, Error> {
        // A block that has too little precision is computed again without being marked.
        let before = (marked.count == 0).then(|| self.statistics().entries_computed);
        let (entries, Options { rank_step, look_ahead, .. }) =
            (self.source.watched(watch), self.options);
        let result = match &marked.change {
            Change::OneStep(blocks) => self.stored.advance(&entries, blocks, rank_step, look_ahead),
            Change::Factors(factors) => self.stored.reduce(&entries, |k| factors[k], look_ahead),
            Change::Everywhere(factor) => {
                self.accuracy *= factor;
                self.stored.tighten(&entries, self.accuracy)
            }
        };
        refinement(result, watch, || {
            before.is_some_and(|own| own == self.statistics().entries_computed)
        })
    }
}
