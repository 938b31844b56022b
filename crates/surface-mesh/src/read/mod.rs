//! Mesh files, and files of points and values.

mod cells;
mod curved;
mod fastcap;
mod fields;
mod file;
mod format;
mod geometry;
mod msh;
mod obj;
mod off;
mod ply;
mod scanner;
mod shape;
mod stl;
mod table;
mod values;
mod vtk;
mod vtk_xml;

pub use geometry::{parse, read, read_parts};
pub use values::{read_plane_points, read_points};
