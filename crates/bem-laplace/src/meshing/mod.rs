//! From the triangles of a drawing to cells that resolve its charge.
//!
//! | step | file |
//! |---|---|
//! | coplanar triangles are joined into faces, with their outlines | `faces.rs` |
//! | each face is cut into convex patches | `patches.rs` |
//! | rectangles with parallel sides are put into a common frame | `frames.rs` |
//! | where patches lie on each other, only one stays | `overlaps.rs` |
//! | over a ground plane, their images are added | `mirror.rs` |
//! | in a model, they are cut where they cross, and get their media | `media/` |
//! | the patches are cut until no layer of charge can hide in a cell | `layers.rs`, by the edges that `edges.rs` finds |
//! | narrow gaps show what the density must be | `gaps.rs` |
//! | cells are cut further where a solution shows their error | `plan.rs` |
//! | curved elements get facets where a solution shows theirs | `facets.rs` |
//!
//! A density is constant on each cell, so cells need not conform. All lengths here are in the
//! coordinates of a [`Drawing`], where the whole scene has a size of about 1.

mod boxes;
mod cell;
mod drawing;
mod edges;
mod faces;
mod facets;
mod frames;
mod gaps;
mod junctions;
mod layers;
mod media;
mod mirror;
mod overlaps;
mod patches;
mod plan;
#[cfg(test)]
mod tests;

pub(crate) use cell::{Cell, Crease, ENDS};
pub(crate) use drawing::{Boundaries, Drawing, Face};
pub(crate) use facets::with_finer_facets;
pub(crate) use gaps::{Gap, gaps};
pub(crate) use layers::first_cells;
pub(crate) use media::{Fault, Page, Sets, crease_of_page};
pub(crate) use plan::pieces_per_cell;
