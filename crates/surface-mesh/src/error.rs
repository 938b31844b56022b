//! What can be wrong with a mesh.

use crate::note::Listed;
use std::path::PathBuf;

/// Why there is no mesh. Vertices and triangles count from 0, lines from 1.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An array does not have three columns.
    #[error("{what} need 3 columns, not {columns}")]
    Shape {
        /// The name of the array: "vertices" or "triangles".
        what: &'static str,
        /// The number of columns that the array has.
        columns: usize,
    },
    /// There is no triangle.
    #[error("the mesh has no triangles")]
    Empty,
    /// There are lines but no triangles; [`Curve::read`](crate::Curve::read) takes such a file.
    #[error("the mesh has lines but no triangles")]
    OnlyLines,
    /// A segment of a curve is unusable.
    #[error("segment {0} has no length, repeats another, or uses a vertex that does not exist")]
    BadSegment(usize),
    /// The number of triangles would exceed [`MAX_TRIANGLES`](crate::MAX_TRIANGLES).
    #[error("the mesh would have more than {} triangles", crate::MAX_TRIANGLES)]
    TooLarge,
    /// A coordinate is NaN, infinite or beyond 1e50.
    #[error("vertex {0} has a coordinate that is NaN, infinite or beyond 1e50")]
    BadVertex(usize),
    /// A triangle names a vertex that does not exist.
    #[error("triangle {triangle} uses vertex {vertex}, which does not exist")]
    IndexOutOfRange {
        /// The number of the faulty triangle.
        triangle: usize,
        /// The number of the missing vertex.
        vertex: usize,
    },
    /// A triangle has no area, to rounding.
    #[error("triangle {0} has no area")]
    Degenerate(usize),
    /// Two triangles have the same vertices.
    #[error("triangles {0} and {1} have the same vertices")]
    Duplicate(usize, usize),
    /// A generator cannot make the shape asked for.
    #[error("{0}")]
    BadShape(&'static str),
    /// Repair would drop a whole group.
    #[error("every triangle of the group {0:?} has no area or repeats one of another group")]
    GroupLost(String),
    /// There is not one label or value for each triangle or vertex.
    #[error("expected {expected} values, found {found}")]
    Count {
        /// The number of labels or values given.
        found: usize,
        /// The number of labels or values that the mesh needs.
        expected: usize,
    },
    /// A field does not cover the mesh, or is not finite.
    #[error("there is no finite value for the mesh at {0:?}")]
    NoValue([f64; 3]),
    /// A file does not have the field or column asked for, or it has several and none is named.
    #[error("{}", which_field(asked.as_deref(), present))]
    WhichField {
        /// The name of the field that was asked for, if any.
        asked: Option<String>,
        /// The scalar fields or columns of the file.
        present: Vec<String>,
    },
    /// A file does not have the cell tags asked for.
    #[error("there are no cell tags {asked:?}, only [{}]", Listed(present))]
    WhichTags {
        /// The name that was asked for.
        asked: String,
        /// The tags that the file has.
        present: Vec<String>,
    },
    /// Compressed data, or parts that are included many times, are too large for their file.
    #[error(
        "the file unpacks or repeats itself beyond the limit of {limit} bytes, which is 8 MiB plus \
         128 times its size; if it is sound, save it without compression or repetition"
    )]
    UnpacksTooFar {
        /// The limit in bytes.
        limit: u64,
    },
    /// A label has no name.
    #[error("triangle {triangle} has label {label}, which has no name")]
    UnnamedLabel {
        /// The first triangle with such a label.
        triangle: usize,
        /// The label, which lies beyond the list of names.
        label: usize,
    },
    /// A permittivity is not positive, or beyond 1e±100.
    #[error("a permittivity must be a positive number, not {0}")]
    BadPermittivity(f64),
    /// A model has only dielectrics.
    #[error("there is no conductor")]
    NoConductor,
    /// A dielectric bounds no solid.
    #[error("the dielectric {name} is not closed: {cause}")]
    OpenDielectric {
        /// The [source](crate::Part::source) of its part.
        name: String,
        /// Why it is not.
        cause: NotClosed,
    },
    /// A FastCap list states a second medium for this file; [`read_parts`](crate::read_parts) takes
    /// such a list.
    #[error("{} is a dielectric interface or lies in a second medium, which one mesh cannot hold", .0.display())]
    HasDielectrics(PathBuf),
    /// The content is in no format that is read.
    #[error("{0}")]
    Unsupported(String),
    /// A text file breaks the rules of its format.
    #[error("line {line}: {message}")]
    Syntax {
        /// The line of the fault, counted from 1.
        line: usize,
        /// What was expected, and what was found.
        message: String,
    },
    /// A binary file breaks the rules of its format.
    #[error("byte {offset}: {message}")]
    Binary {
        /// The place of the fault, in bytes from the start of the file.
        offset: usize,
        /// What is wrong with the data.
        message: String,
    },
    /// The file cannot be read.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// Another error, with the file in which it arose.
    #[error("{}: {cause}", path.display())]
    File {
        /// The path of the file.
        path: PathBuf,
        /// What is wrong with the file.
        cause: Box<Error>,
    },
}

impl Error {
    /// This error, as one of the file at `path`. Of a chain of files, only the one with the fault
    /// is named.
    pub(crate) fn in_file(self, path: &std::path::Path) -> Self {
        match self {
            Self::File { .. } => self,
            cause => Self::File { path: path.to_owned(), cause: Box::new(cause) },
        }
    }

    pub(crate) fn check_count(found: usize, expected: usize) -> Result<(), Self> {
        if found == expected { Ok(()) } else { Err(Self::Count { found, expected }) }
    }
}

fn which_field(asked: Option<&str>, present: &[String]) -> String {
    match (asked, present) {
        (_, []) => "there is no named scalar field or column of values".into(),
        (Some(name), _) => format!("there is no field {name:?}, only [{}]", Listed(present)),
        (None, _) => format!("one of the fields [{}] must be chosen", Listed(present)),
    }
}

/// Why a surface does not bound a solid.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NotClosed {
    /// An edge of this triangle belongs to no other.
    #[error("the surface is open: an edge of triangle {0} has no neighbour")]
    Open(usize),
    /// An edge of this triangle belongs to three or more.
    #[error(
        "the surface is not a manifold: more than two triangles meet at an edge of triangle {0}"
    )]
    NonManifold(usize),
    /// The component of this triangle has only one side.
    #[error("the surface cannot be oriented around triangle {0}")]
    OneSided(usize),
    /// An end of this segment of a curve meets no other segment, or several.
    #[error("the curve ends or branches at segment {0}")]
    Loose(usize),
}
