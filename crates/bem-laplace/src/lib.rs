//! Galerkin boundary elements for the Laplace equation in space, solved by BACA.
//!
//! [`Dirichlet`] and [`Capacitance`] take a mesh and one tolerance, and [`Refinement`] also
//! controls the error of the mesh. [`Surface`] gives the pieces for a solver of one's own: the
//! matrices V and K as sources of entries, the projection of data, and the right-hand side.
//! [`plane`] solves on polygons.
//!
//! ```
//! use bem_laplace::{Capacitance, Mesh, Options};
//!
//! let sphere = Mesh::icosphere(3)?;
//! let result = Capacitance::compute(&sphere, &sphere.components(), &Options::new(1e-6), |_| {})?;
//! assert!(result.system().report().converged());
//! assert!((result.matrix()[[0, 0]] - 0.997139).abs() < 2e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The fundamental solution is S(x) = 1/(4π|x|). Densities are piecewise constant and numbered
//! like the triangles. Dirichlet data are continuous piecewise linear and numbered like the
//! vertices. Normals point out of the solid.

mod attempt;
mod capacitance;
mod contact;
mod data;
mod dipole_sums;
mod dirichlet;
mod double_layer;
mod error;
mod expansions;
mod far_field;
mod fast_multipole;
mod formula;
mod integrals;
mod near_dipoles;
pub mod plane;
mod potential;
mod refinement;
mod single_layer;
mod source;
mod surface;
mod system;
mod verify;

pub use baca::{Method, Step, Stop, Team, tree};
pub use capacitance::Capacitance;
pub use dirichlet::{Dirichlet, Formulation, Side, Solution};
pub use double_layer::DoubleLayer;
pub use error::Error;
pub use formula::{Formula, GroupFormulas};
pub use potential::Sample;
pub use refinement::{Refined, Refinement};
pub use single_layer::SingleLayer;
pub use source::{NeumannErrors, PointSource};
pub use surface::Surface;
pub use surface_mesh::{Field, Labels, Mesh};
pub use system::{Options, Report, System};
pub use verify::Verification;

/// The Rust examples of the workspace's README, compiled and run as tests.
#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct Readme;
