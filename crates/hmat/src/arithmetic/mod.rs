//! Truncated arithmetic on the tree of blocks: factorisation and coarsening.

mod coarsen;
mod compress;
mod dense;
mod factorisation;
mod file;
mod node;
mod triangular;
mod updates;

pub use factorisation::Factorisation;
