//! What a solve tells about itself.

use super::format::Format;
use crate::{Step, Stop};
use hmat::Statistics;
use std::time::Duration;

/// What a solve reached and what it cost. Counts and times include any repeat with finer entries.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Why it stopped.
    pub stop: Stop,
    /// The estimate of the residual of [`Options::tolerance`](crate::Options::tolerance): CG,
    /// compression and quadrature added.
    pub estimated_residual: f64,
    /// One entry per solve with an approximation of V.
    pub history: Vec<Step>,
    /// How the final approximation of V is stored.
    pub format: Format,
    /// The counts of the final approximation of V.
    pub statistics: Statistics,
    /// The share of each process in the storage.
    pub storage_bytes_per_rank: Vec<u64>,
    /// The time spent on the tree and the geometry.
    pub setup_time: Duration,
    /// The time spent on the data and on K.
    pub right_hand_side_time: Duration,
    /// The time spent on entries and crosses of V.
    pub assembly_time: Duration,
    /// The time spent on CG and the estimator.
    pub solve_time: Duration,
}

impl Report {
    /// Whether the tolerance is met.
    pub fn converged(&self) -> bool {
        self.stop == Stop::Converged
    }

    /// The iterations of CG over all steps and right-hand sides.
    pub fn krylov_iterations(&self) -> usize {
        self.history.iter().map(|step| step.krylov_iterations).sum()
    }
}
