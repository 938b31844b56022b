//! The work of the commands `baca` and `baca-fastercap`, which the Python package runs too.
//!
//! It serves only those three, and may change in any release. Other programs use `bem-laplace`.

mod advice;
mod arguments;
mod caller;
mod capacitance;
mod command;
mod conditions;
mod conductors;
mod dimension;
mod dirichlet;
pub mod embedded;
mod info;
mod input;
mod job;
mod json;
mod matrices;
mod memory;
mod mixed;
mod output;
mod places;
mod plane;
mod processes;
mod progress;
mod relay;
mod sheet;
mod solution;
mod solve;
mod space;
mod summary;
mod tables;
mod text;
mod values;

pub use command::main;
pub use memory::available_memory;
