//! Integrals of 1/r and of its normal derivative over flat triangles, to a given accuracy.
//! `quads` has those over quadrangles.
//!
//! Lengths here are in units of the whole mesh, and the factor 1/4π is left to the callers. A
//! *panel* is a triangle in those units. In a double integral, x lies on the *test* panel and y on
//! the *trial* panel, which carries the density.

mod adaptive;
mod batches;
mod close;
mod closed_form;
mod dipoles;
mod flux_tiles;
mod harmonics;
mod lanes;
mod local;
mod pair;
mod panel;
mod product;
mod quads;
mod real;
pub(crate) mod rules;
mod series_table;
mod shift;
mod simd;
mod term_layout;
#[cfg(test)]
mod tests;
mod tiles;

pub(crate) use batches::Pair;
pub(crate) use closed_form::Kernels;
pub(crate) use dipoles::{Dipoles, Exchange, RUN_OF_PANELS};
pub(crate) use flux_tiles::FluxTiles;
pub(crate) use harmonics::{Cloud, Multipole, Series};
pub(crate) use local::Local;
pub(crate) use pair::{Kernel, Quadrature};
pub(crate) use panel::{Panel, Segment};
pub(crate) use quads::{
    Aligned, Quad, QuadRules, QuadRun, QuadTiles, along_lines, double_layer, is_refused,
};
pub(crate) use real::Real;
pub(crate) use series_table::SeriesTable;
pub(crate) use term_layout::MAX_ORDER;
pub(crate) use tiles::{Limits, Tiles};
