//! What users ask for in space. Each problem builds right-hand sides, has the driver solve for
//! them, and turns the densities into its answer.

mod boundary_values;
pub(crate) mod capacitance;
pub(crate) mod dirichlet;
mod domain;
mod electrodes;
mod flaws;
mod floating;
mod flux_error;
pub(crate) mod impossibility;
mod level;
mod mesh_error;
mod narrow_gaps;
mod on_mesh;
pub(crate) mod potential;
pub(crate) mod refinement;
pub(crate) mod scene;
pub(crate) mod source;
pub(crate) mod system;
mod targets;
pub(crate) mod verify;
pub(crate) mod walls;
mod weighted_residuals;
