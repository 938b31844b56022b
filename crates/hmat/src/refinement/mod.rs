//! A matrix that can be improved block by block, and can tell where that is needed.

mod file;
mod growth;
mod look_ahead;
mod refinable;

pub use look_ahead::LookAhead;
pub(crate) use look_ahead::{by_row, squares_by_cluster};
pub use refinable::{BlockErrors, Refinable};
