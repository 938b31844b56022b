//! Problems in the plane, on polygons.
//!
//! A [`Scene`] gives capacitances per length, and solves for any boundary conditions. [`Dirichlet`] is
//! the plain Dirichlet problem.
//!
//! The fundamental solution is −log|x|/(2π). Its single layer is singular on the unit circle, and
//! depends on the unit of length. So the total charge is prescribed, and a constant is an unknown
//! in its place; then every polygon works, at any scale.
//!
//! ```
//! use bem_laplace::plane::{Curve, Dirichlet};
//!
//! let g = |[x, y]: [f64; 2]| 1.0 + x * y;
//! let solution = Dirichlet::default().solve(&Curve::circle(500)?, g, &Default::default(), |_| {})?;
//! let u = solution.sample(ndarray::array![[0.3, 0.4]].view())?[0].potential;
//! assert!(solution.report().converged() && u.is_some_and(|u| (u - 1.12).abs() < 1e-5));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod arrangement;
mod boundary;
mod boundary_values;
mod capacitance;
mod data;
mod dirichlet;
mod field;
mod frame;
mod level;
mod media;
mod pieces;
mod probes;
mod rooms;
mod scene;
mod section;
mod segment;
pub(crate) mod segments;
mod single_layer;
mod source;
mod system;

pub use capacitance::Capacitance;
pub use dirichlet::{Dirichlet, Solution};
pub use scene::Scene;
pub use source::PointSource;
pub use surface_mesh::Curve;
pub use system::System;
