//! What a matrix cost, and what it stores.

use crate::tree::Partition;
use crate::{HMatrix, Scalar, Team};
use ndarray::Array1;
use std::fmt;

/// Counts over the stored blocks. A mirror image is not counted again.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Statistics {
    /// The numbers of rows and columns.
    pub shape: (usize, usize),
    /// Blocks that are not admissible.
    pub near_blocks: usize,
    /// Admissible blocks stored as factors.
    pub low_rank_blocks: usize,
    /// Admissible blocks stored dense, because their rank was too high.
    pub dense_fallbacks: usize,
    /// Blocks of any of these kinds that are stored in half the bits.
    pub halved_blocks: usize,
    /// The mean rank of the low-rank blocks.
    pub mean_rank: f64,
    /// The highest rank of a low-rank block.
    pub max_rank: usize,
    /// The bytes of all entries and factors. Bookkeeping is not counted.
    pub storage_bytes: u64,
    /// The part of `storage_bytes` in blocks that are not admissible.
    pub near_bytes: u64,
    /// The bytes of the dense matrix, or of one triangle of it if the partition is symmetric.
    pub dense_bytes: u64,
    /// Entries asked of the source.
    pub entries_computed: u64,
}

impl Statistics {
    /// `storage_bytes` / `dense_bytes`.
    pub fn compression(&self) -> f64 {
        self.storage_bytes as f64 / self.dense_bytes.max(1) as f64
    }

    /// For a matrix on this `partition` that stores nothing.
    pub(crate) fn of_nothing<T>(partition: &Partition, entries_computed: u64) -> Self {
        let shape = partition.shape();
        let (m, n) = (shape.0 as u64, shape.1 as u64);
        let dense_values = if partition.is_symmetric() { n * (n + 1) / 2 } else { m * n };
        let dense_bytes = dense_values * size_of::<T>() as u64;
        Self { shape, dense_bytes, entries_computed, ..Self::default() }
    }

    /// The counts of all processes of a `team`, from each one's own.
    pub(crate) fn over(self, team: Team) -> Self {
        let sum = |value: u64| team.gather(value).iter().sum::<u64>();
        let count = |value: usize| sum(value as u64) as usize;
        let low_rank_blocks = count(self.low_rank_blocks);
        Self {
            near_blocks: count(self.near_blocks),
            low_rank_blocks,
            halved_blocks: count(self.halved_blocks),
            dense_fallbacks: count(self.dense_fallbacks),
            mean_rank: team.total(
                self.mean_rank * (self.low_rank_blocks as f64 / low_rank_blocks.max(1) as f64),
            ),
            max_rank: team.gather(self.max_rank as u64).into_iter().max().unwrap_or(0) as usize,
            storage_bytes: sum(self.storage_bytes),
            near_bytes: sum(self.near_bytes),
            entries_computed: sum(self.entries_computed),
            ..self
        }
    }
}

/// For each row, the mean of the `ranks` of the blocks that it passes through, over all processes.
pub(crate) fn mean_ranks_by_row(
    partition: &Partition,
    ranks: impl Iterator<Item = Option<usize>>,
    team: Team,
) -> Array1<f64> {
    let mut totals = vec![[0.0; 2]; partition.shape().0];
    for (block, rank) in partition.blocks().iter().zip(ranks) {
        let (Some(rank), (rows, columns)) = (rank, partition.indices(block)) else { continue };
        for &row in rows.iter().chain(if block.mirrored { columns } else { &[] }) {
            totals[row] = [totals[row][0] + rank as f64, totals[row][1] + 1.0];
        }
    }
    team.sum(totals.as_flattened_mut());
    totals.into_iter().map(|[sum, count]| sum / count.max(1.0)).collect()
}

impl<T: Scalar> HMatrix<T> {
    /// For each row, the mean rank of the low-rank blocks that it passes through, or 0. In a team,
    /// all processes must call it.
    pub fn mean_ranks_by_row(&self) -> Array1<f64> {
        mean_ranks_by_row(&self.partition, self.ranks(), self.team)
    }

    /// As [`HMatrix::statistics`], over the blocks of all processes, which must all call it.
    pub fn team_statistics(&self) -> Statistics {
        self.statistics().over(self.team)
    }

    /// Its ranks, storage and cost; in a team, of this process's blocks.
    pub fn statistics(&self) -> Statistics {
        let mut totals = Statistics::of_nothing::<T>(&self.partition, self.entries_computed);
        let mut rank_sum = 0;
        for (block, stored) in self.partition.blocks().iter().zip(self.blocks.iter()) {
            let bytes = stored.bytes() as u64;
            totals.halved_blocks += usize::from(stored.is_halved());
            totals.storage_bytes += bytes;
            if let Some(rank) = stored.rank() {
                totals.low_rank_blocks += 1;
                totals.max_rank = totals.max_rank.max(rank);
                rank_sum += rank;
            } else if block.admissible {
                totals.dense_fallbacks += 1;
            } else {
                totals.near_blocks += 1;
                totals.near_bytes += bytes;
            }
        }
        totals.mean_rank = rank_sum as f64 / totals.low_rank_blocks.max(1) as f64;
        totals
    }
}

impl fmt::Display for Statistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} × {}, {:.2} MiB ({:.1} % of dense); {} near blocks, {} of rank {:.1} on average \
             and {} at most, {} too high in rank",
            self.shape.0,
            self.shape.1,
            self.storage_bytes as f64 / f64::from(1 << 20),
            100.0 * self.compression(),
            self.near_blocks,
            self.low_rank_blocks,
            self.mean_rank,
            self.max_rank,
            self.dense_fallbacks,
        )
    }
}

impl<T: Scalar> fmt::Display for HMatrix<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.statistics().fmt(f)
    }
}
