//! Boundary data: formulas, and the integrals and projections of functions on the surface.

pub(crate) mod batches;
pub(crate) mod formula;
mod means;
pub(crate) mod projection;
