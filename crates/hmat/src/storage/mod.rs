//! How the values of blocks are kept in memory. Nothing here knows where they come from.

pub(crate) mod buffers;
mod file;
pub(crate) mod kind;
pub(crate) mod label;
pub(crate) mod shelves;
