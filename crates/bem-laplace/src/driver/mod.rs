//! Solves with any [`Operator`](crate::operators::Operator) to one tolerance, quadrature included.
//!
//! BACA refines a matrix towards the entries that it is given. The driver chooses how accurate
//! those must be, and in which arithmetic. That depends on how much the solution cancels, so it
//! makes a *pass* with a guess, and another only if the solution proves the guess wrong.

mod adjoint;
mod control;
mod descent;
mod format;
mod load;
mod options;
mod pass;
mod precision;
mod refinement;
mod report;
mod solve;
#[cfg(test)]
mod tests;

pub(crate) use control::Control;
pub use descent::Estimate;
pub(crate) use descent::{Answer, Level, MeshError, descend, largest};
pub use format::Format;
pub(crate) use format::{Kept, Matrix};
pub(crate) use load::{Functionals, Load, Start};
pub use options::Options;
pub use refinement::Refinement;
pub use report::Report;
pub(crate) use solve::{Solved, solve};
