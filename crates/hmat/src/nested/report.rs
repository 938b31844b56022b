//! The counts and the picture of a matrix with nested bases.

use super::links::{COLUMNS, ROWS};
use super::matrix::Nested;
use crate::picture::picture;
use crate::statistics::mean_ranks_by_row;
use crate::{Scalar, Statistics};
use ndarray::Array1;
use std::fmt;

impl<T: Scalar> Nested<T> {
    /// The rank of a far block is the smaller of those of its two bases.
    fn rank(&self, row_cluster: usize, column_cluster: usize) -> usize {
        self.bases(ROWS).of(row_cluster).rank().min(self.bases(COLUMNS).of(column_cluster).rank())
    }

    /// The rank of each block of the partition, or `None` where it is near.
    fn ranks(&self) -> impl Iterator<Item = Option<usize>> {
        self.partition
            .blocks()
            .iter()
            .map(|own| own.admissible.then(|| self.rank(own.row_cluster, own.column_cluster)))
    }

    /// Its ranks, storage and cost; in a team, of this process's parts.
    pub fn statistics(&self) -> Statistics {
        let mut totals = Statistics::of_nothing::<T>(&self.partition, self.entries_computed);
        let values: usize = self.own_bases().map(|(side, k)| self.sides[side].of(k).len()).sum();
        totals.storage_bytes = (values * size_of::<T>()) as u64;
        let mut rank_sum = 0;
        for (&place, strip) in self.places.iter().zip(&self.strips) {
            let (partners, bytes) = (self.partners(place), strip.bytes() as u64);
            totals.storage_bytes += bytes;
            totals.halved_blocks += if strip.is_halved() { partners.len() } else { 0 };
            if place.is_far {
                totals.low_rank_blocks += partners.len();
                for rank in partners.iter().map(|&k| self.rank(k, place.cluster)) {
                    (totals.max_rank, rank_sum) = (totals.max_rank.max(rank), rank_sum + rank);
                }
            } else {
                totals.near_blocks += partners.len();
                totals.near_bytes += bytes;
            }
        }
        totals.mean_rank = rank_sum as f64 / totals.low_rank_blocks.max(1) as f64;
        totals
    }

    /// As [`Nested::statistics`], over all processes, which must all call it.
    pub fn team_statistics(&self) -> Statistics {
        self.statistics().over(self.team)
    }

    /// For each row, the mean rank of the far blocks that it passes through, or 0. In a team,
    /// all processes must call it.
    pub fn mean_ranks_by_row(&self) -> Array1<f64> {
        mean_ranks_by_row(&self.partition, self.ranks(), self.team)
    }

    /// As [`HMatrix::rank_picture`](crate::HMatrix::rank_picture). The rank of a block is the
    /// smaller of those of its two bases.
    pub fn rank_picture(&self) -> String {
        picture(&self.partition, self.ranks(), self.team, self.team_statistics())
    }
}

impl<T: Scalar> fmt::Display for Nested<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.statistics().fmt(f)
    }
}
