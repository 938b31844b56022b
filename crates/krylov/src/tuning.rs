//! The constants that steer the solvers.
//!
//! `cargo test -p krylov` holds them against singular, indefinite and ill-conditioned matrices.

/// A restart must lower the residual to this share, or the method has stagnated. A smaller share
/// gives up on GMRES while it still creeps forward; a larger one wastes iterations.
pub(crate) const LEAST_PROGRESS: f64 = 0.9999;
/// The share that applies instead after a recurrence has wrongly claimed to be done. Rounding has
/// then taken over, so a larger share only repeats that claim more often.
pub(crate) const LEAST_CORRECTION: f64 = 0.9;
/// The vectors that GMRES keeps unless told otherwise. More cost memory and time per iteration;
/// fewer cost iterations, and may stall.
pub(crate) const DEFAULT_RESTART: usize = 100;
/// A product below this many units of rounding of the operator's norm has vanished. A larger value
/// calls ill-conditioned operators singular; a smaller one divides by noise.
pub(crate) const NOISE_IN_ROUNDINGS: f64 = 16.0;
/// Several columns are updated in parallel if they have so many values together. With fewer, starting
/// the threads costs more than it saves.
pub(crate) const LEAST_PARALLEL_VALUES: usize = 1 << 16;
