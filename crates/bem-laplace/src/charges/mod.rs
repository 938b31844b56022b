//! Any boundary conditions as equations for the total charge, in space and in the plane alike.
//!
//! The potential is u = Vσ plus a constant in each region. It is harmonic and continuous whatever σ
//! is, so only the conditions on the cells are left to meet.
//!
//! | step | file |
//! |---|---|
//! | each cell gets its equation, and its formula for the flux | `layout.rs` |
//! | the data are integrated, less the constants, and checked where they must balance | `data.rs` |
//! | floating parts get their potentials from a sum of solutions | `superposition.rs` |
//! | the fluxes and the potentials on the cells follow from σ | `potential.rs` |

mod data;
mod layout;
pub(crate) mod potential;
mod superposition;

pub(crate) use layout::{Layout, Setting, Site};
pub(crate) use superposition::{Functional, Sum};
