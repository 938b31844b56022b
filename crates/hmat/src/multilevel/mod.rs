//! A multilevel preconditioner on the cluster tree. [`galerkin`] says what it needs of a matrix.

mod galerkin;
mod group;
mod leaves;
mod levels;
mod screen;

pub(crate) use galerkin::{Coarse, Galerkin, LeafBlocks, Projector};
pub use levels::Multilevel;
