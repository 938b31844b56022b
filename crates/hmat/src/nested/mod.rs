//! The matrix with nested bases, or H²-matrix.
//!
//! Each cluster t has a *skeleton*: a few of its indices, from whose rows all its other rows follow
//! as far as distant columns are concerned. A far block is then U_t·A[skeleton t, skeleton s]·W_sᵀ.
//! The skeleton of a cluster is chosen from those of its halves, so U_t follows from theirs by a
//! small matrix, and nothing that is stored for a cluster grows with its size.

mod aggregate;
mod bases;
mod basis;
mod far_field;
mod file;
mod fitting;
mod links;
mod look_ahead;
mod matrix;
mod plan;
mod product;
mod refinement;
mod report;
mod share;
mod strip;
mod sweeps;

pub use matrix::Nested;
