//! Triangle meshes of surfaces in space: generate, read, check, repair, refine, write and draw.
//!
//! A [`Mesh`] is valid by construction: its coordinates are finite, every triangle has an area, and
//! none repeats another. So a boundary element code can integrate over it without further checks.
//! [`Curve`] is its counterpart in the plane.
//!
//! # Make a mesh
//!
//! [`Mesh::icosphere`], [`Mesh::spheroid`] and [`Mesh::cube`] generate shapes, and [`Mesh::new`]
//! takes arrays. A mesh can be moved, joined to others, and refined everywhere or
//! [along chosen edges](Mesh::bisected).
//!
//! ```
//! use surface_mesh::Mesh;
//!
//! let cube = Mesh::cube(2)?;
//! let beside = cube.mapped(|[x, y, z]| [x + 2.0, y, z])?;
//! let pair = Mesh::joined(&[cube, beside])?.refined()?;
//! assert_eq!((pair.len(), pair.components().names().len()), (384, 2));
//! assert!((pair.areas().sum() - 12.0).abs() < 1e-12);
//! # Ok::<(), surface_mesh::Error>(())
//! ```
//!
//! # Read and repair a file
//!
//! [`read()`] takes a path and [`parse`] takes bytes, in any of a dozen formats. Both weld
//! vertices, drop unusable triangles and orient the rest, and tell of it in [`Note`]s. Where a file
//! can be read in two ways, a note says which was taken, and [`ReadOptions`] chooses the other.
//! [`Mesh::outward`] says whether the surface bounds a solid.
//!
//! ```
//! use surface_mesh::Note;
//!
//! // A tetrahedron whose last face points inward.
//! let obj = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 4 3";
//! let (mesh, notes) = surface_mesh::parse(obj.as_bytes())?;
//! assert_eq!(notes, [Note::Reoriented(1)]);
//! assert!((mesh.outward()?.winding_number([0.2; 3]) - 1.0).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Conductors in dielectrics
//!
//! A [`Model`] is put together from [`Part`]s, each of one [`Material`]. [`read_parts`] takes them
//! from the lists of FastCap and FasterCap, or from the named volumes and surfaces of other files.
//! [`ReadOptions::read_curve_parts`] does the same in the plane.
//!
//! # Put values on it
//!
//! A [`Field`] is linear on each triangle, and comes from arrays or [from a file](Field::read).
//! [`Vtu`] writes values for ParaView, and [`Mesh::picture`] draws them as SVG.
//!
//! ```
//! use surface_mesh::{Field, Mesh, Vtu};
//!
//! let sphere = Mesh::icosphere(1)?;
//! let heights = sphere.vertices().column(2).to_owned();
//! let corner = sphere.corners(7)[0].0;
//! let field = Field::at_vertices(&sphere, heights.view())?;
//! assert!((field.value(7, corner) - corner[2]).abs() < 1e-14);
//!
//! let vtu = Vtu::new(&sphere).with_vertex_values("height", heights.view())?;
//! assert!(vtu.to_string().contains(r#"Name="height""#));
//! # Ok::<(), surface_mesh::Error>(())
//! ```
//!
//! # Limits
//!
//! - Triangles are flat. Refinement puts new vertices onto the [curved elements](Mesh::is_curved)
//!   of a file: up to order 5 in MSH, and of order 2 in other formats.
//! - A mesh may be open, need not be a manifold, and is not checked for intersecting itself.
//! - A mesh has at most [`MAX_TRIANGLES`] triangles, and coordinates of at most 1e50 in size.
//! - FasterCap's complex permittivities are refused.
//!
//! # References
//!
//! - A. van Oosterom and J. Strackee. The solid angle of a plane triangle. *IEEE Trans. Biomed.
//!   Eng.* 30(2):125–126, 1983. [`Mesh::winding_number`] sums their formula.
//! - C. Geuzaine and J.-F. Remacle. Gmsh: a three-dimensional finite element mesh generator with
//!   built-in pre- and post-processing facilities. *Int. J. Numer. Methods Eng.* 79(11):1309–1331,
//!   2009. MSH is that program's format.

mod curve;
mod element;
mod error;
mod field;
mod generate;
mod legend;
mod mesh;
mod model;
mod nesting;
mod note;
mod orient;
mod part;
mod picture;
mod picture_of_curve;
mod read;
mod refine;
mod repair;
mod spheroid;
mod topology;
mod tuning;
mod vector;
mod weld;
mod write;

pub use curve::Curve;
pub use error::{Error, NotClosed};
pub use field::Field;
pub use mesh::{Labels, Mesh};
pub use model::{Model, Role};
pub use note::Note;
pub use part::{Material, Part};
pub use read::{
    CellKinds, Grid, ReadOptions, Reading, parse, read, read_parts, read_plane_points, read_points,
};
pub use tuning::MAX_TRIANGLES;
pub use vector::Vector;
pub use write::Vtu;
