//! The boundary integral operators V, K and K′, as sources of entries and as products.
//!
//! [`Operator`] says what the driver needs of a matrix. A new one would implement that trait in a
//! file here, as [`single_layer_operator`] does.

pub(crate) mod adjoint_double_layer;
mod carrier;
pub(crate) mod dipole_sums;
pub(crate) mod double_layer;
mod equations;
mod gaps;
mod layer_sums;
mod lines;
mod operator;
mod quad_layers;
mod quad_operator;
pub(crate) mod single_layer;
pub(crate) mod single_layer_operator;
mod sources;
mod voltages;

pub(crate) use carrier::Carrier;
pub(crate) use equations::{Equations, Row};
pub(crate) use layer_sums::Layer;
pub(crate) use operator::{Operator, Product, Request, cancellation_if_positive};
