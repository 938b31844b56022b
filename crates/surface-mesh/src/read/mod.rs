//! Mesh files, and files of points and values.
//!
//! A reader in `formats` fills [`cells::Cells`] with all that its file states. `bodies` then decides
//! what of it is meant, in the same way for every format.

mod bodies;
mod cells;
mod curved;
mod curves;
mod fields;
mod files;
mod foreign;
mod format;
mod formats;
mod geometry;
mod grid;
mod groups;
mod headings;
mod includes;
mod numbered;
mod options;
mod polygon;
mod scanner;
mod shape;
mod table;
mod tags;
mod values;
mod walls;

pub use geometry::{Reading, parse, read, read_parts};
pub use grid::Grid;
pub use options::{CellKinds, ReadOptions};
pub use values::{read_plane_points, read_points};
