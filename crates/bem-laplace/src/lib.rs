//! Galerkin boundary elements for the Laplace equation, solved by block-adaptive cross
//! approximation.
//!
//! A problem takes a [`Mesh`] of flat triangles and one tolerance. The quadrature, the compression
//! and the iteration all follow from that.
//!
//! # Capacitances
//!
//! ```
//! use bem_laplace::{Capacitance, Mesh, Options};
//!
//! let sphere = Mesh::icosphere(3)?;
//! let result = Capacitance::compute(&sphere, &sphere.components(), &Options::new(1e-6), |_| {})?;
//! assert!(result.converged());
//! assert!((result.matrix()[[0, 0]] - 0.997139).abs() < 2e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The tolerance bounds the residual of the discrete system. That this sphere misses its radius
//! by 0.3 % is the error of the mesh, which [`Refinement`] controls for flat faces and for curved
//! elements. Conductors in dielectrics are a [`Model`], which [`Capacitance::in_media`] and
//! [`Refinement::capacitance_in_media`] take. A [`Scene`] adds floating conductors and a ground
//! plane, and a [`Circuit`] shows the matrix as capacitors. [`plane::Scene`] gives capacitances per length.
//!
//! # Potentials and fields
//!
//! [`Dirichlet`] finds the harmonic function with given values on the surface, inside or outside.
//! [`plane`] does the same on polygons.
//!
//! ```
//! use bem_laplace::{Dirichlet, Mesh, Options};
//!
//! let g = |[x, y, _]: [f64; 3]| x + 2.0 * y;
//! let solution = Dirichlet::default().solve(&Mesh::cube(3)?, g, &Options::default(), |_| {})?;
//! let u = solution.potential(ndarray::array![[0.2, 0.3, 0.9]].view())?;
//! assert!(solution.converged() && (u[0] - 0.8).abs() < 1e-4);
//! assert!(solution.system().verify(None).residual <= 1e-5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Scene::solve`] takes Neumann and Robin data too, as [`Conditions`] on the parts of a scene. It
//! also solves in dielectrics, and to an accuracy of the fluxes.
//!
//! # Stopping early
//!
//! [`Options`] limits time and iterations, and each solve has a twin such as
//! [`Capacitance::compute_until`] that takes an [`Interrupt`]. The result then comes from the best
//! iterate, and its [`Report`] says why.
//!
//! # A solver of your own
//!
//! [`Surface`] gives the pieces: the matrices V, K and K′ as sources of entries for `hmat` and `baca`,
//! the projection of data, and the right-hand side.
//!
//! The fundamental solution is S(x) = 1/(4π|x|). Densities are piecewise constant and numbered
//! like the triangles. Dirichlet data are continuous piecewise linear and numbered like the
//! vertices. Normals point out of the solid.
//!
//! # References
//!
//! - M. Bauer and M. Bebendorf, *Block-adaptive Cross Approximation of Discrete Integral
//!   Operators*, arXiv:1905.01918, for the discretisation and the solver.
//! - L. F. Greengard and V. Rokhlin, *A fast algorithm for particle simulations*, J. Comput. Phys. 73
//!   (1987), for the sums by multipoles.

mod charges;
mod circuit;
mod conditions;
mod data;
mod driver;
mod error;
mod flaw;
mod geometry;
mod integrals;
mod meshing;
mod multipole;
mod operators;
pub mod plane;
mod problems;
mod side;
mod tuning;
mod verification;

pub use baca::{Interrupt, Method, Moment, Step, Stop, Team, tree};
pub use charges::potential::Potential;
pub use circuit::Circuit;
pub use conditions::{Condition, Conditions, Spot};
pub use data::formula::{Formula, GroupFormulas};
pub use driver::Refinement;
pub use driver::{Estimate, Format, Options, Report};
pub use error::Error;
pub use flaw::Flaw;
pub use geometry::surface::Surface;
pub use operators::adjoint_double_layer::AdjointDoubleLayer;
pub use operators::double_layer::DoubleLayer;
pub use operators::single_layer::SingleLayer;
pub use problems::capacitance::Capacitance;
pub use problems::dirichlet::{Dirichlet, Formulation, Solution};
pub use problems::impossibility::Impossibility;
pub use problems::potential::Sample;
pub use problems::refinement::Refined;
pub use problems::scene::Scene;
pub use problems::source::{NeumannErrors, PointSource};
pub use problems::system::System;
pub use side::Side;
pub use surface_mesh::{Field, Labels, Material, Mesh, Model, Part};
pub use verification::Verification;

/// The Rust examples of the workspace's README, compiled and run as tests.
#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct Readme;

/// The same for the page on dielectrics.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/dielectrics.md")]
struct Dielectrics;
