//! A mesh prepared for integration, and the checks that it must pass.

pub(crate) mod ball;
pub(crate) mod contact;
pub(crate) mod quads;
pub(crate) mod sides;
pub(crate) mod surface;
