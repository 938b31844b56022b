//! Why a problem cannot be solved.

use crate::{Flaw, Side};

/// Input that cannot be solved. Not converging is no error: see [`Report`](crate::Report).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A tolerance or accuracy is not between 0 and 1.
    #[error("the tolerance must lie between 0 and 1, not {0}")]
    BadTolerance(f64),
    /// [`Refinement::accuracy`](crate::Refinement::accuracy) is not between 0 and 1.
    #[error("the accuracy must lie between 0 and 1, not {0}")]
    BadAccuracy(f64),
    /// Not even the first estimate of a mesh's error fits the limit.
    #[error("estimating the error takes {needed} triangles, but the limit is {limit}")]
    TooManyTriangles {
        /// The triangles needed, which are four for each triangle of the mesh.
        needed: usize,
        /// [`Refinement::max_triangles`](crate::Refinement::max_triangles).
        limit: usize,
    },
    /// A formula cannot be read.
    #[error("expected {expected} at character {column} of {formula:?}")]
    BadFormula {
        /// The text of the formula.
        formula: String,
        /// The position of the character, counted from 1.
        column: usize,
        /// What could stand there.
        expected: &'static str,
    },
    /// A formula is given for a group that does not exist.
    #[error("there is no group {name:?}, only {groups:?}")]
    NoSuchGroup {
        /// The name given.
        name: String,
        /// The names of the groups that exist.
        groups: Vec<String>,
    },
    /// A group has no data.
    #[error("the group {0:?} has no formula")]
    NoFormula(String),
    /// Two formulas are given for the group with this name, or for the whole mesh if there is no
    /// name.
    #[error("there are two formulas for {}", .0.as_ref().map_or("the whole mesh".into(), |name| format!("the group {name:?}")))]
    TwoFormulas(Option<String>),
    /// The double layer needs the boundary of a solid.
    #[error("{0}; only a closed one has normals, sides and a direct formulation")]
    NotClosed(#[from] surface_mesh::NotClosed),
    /// The double layer needs a surface that does not meet itself.
    #[error("triangles {0} and {1} touch or cross, so the surface does not bound a solid")]
    SelfIntersection(usize, usize),
    /// A curve meets itself other than in a vertex.
    #[error("segments {0} and {1} touch or cross without a common vertex there")]
    SegmentsTouch(usize, usize),
    /// [`plane::Dirichlet::charge`](crate::plane::Dirichlet::charge) is NaN or infinite.
    #[error("the charge must be finite, not {0}")]
    BadCharge(f64),
    /// A triangle is lost in the rounding of the whole mesh's coordinates.
    #[error("triangle {0} is too small or too thin beside the size of the whole mesh")]
    TriangleTooSmall(usize),
    /// The data are NaN or infinite somewhere on the surface.
    #[error("the data are not finite at {0:?}")]
    BadData([f64; 3]),
    /// An array has the wrong size.
    #[error("expected {expected} {what}, found {found}")]
    SizeMismatch {
        /// What is counted.
        what: &'static str,
        /// The number needed.
        expected: usize,
        /// The number given.
        found: usize,
    },
    /// A point is not finite, or more than 1e15 mesh sizes away.
    #[error("the point {0:?} is not finite, or too far from the mesh")]
    BadPoint([f64; 3]),
    /// A source lies on the surface.
    #[error("the point {0:?} lies on the surface")]
    OnSurface([f64; 3]),
    /// A source lies in the domain of the problem, or a point of evaluation outside it.
    #[error("the point {point:?} is on the wrong side of the surface: it must lie in the {needed}")]
    WrongSide {
        /// The point.
        point: [f64; 3],
        /// The side on which the point has to be.
        needed: Side,
    },
    /// Two conductors touch or cross, so their capacitance is infinite.
    #[error(
        "the conductors {:?} and {:?} touch at triangles {} and {}, so their capacitance is infinite",
        names[0], names[1], triangles[0], triangles[1]
    )]
    ConductorsTouch {
        /// The names of the two conductors.
        names: [String; 2],
        /// One triangle of each conductor, where they meet.
        triangles: [usize; 2],
    },
    /// A name is given that no conductor has.
    #[error("there is no conductor {name:?}, only {conductors:?}")]
    NoSuchConductor {
        /// The name given.
        name: String,
        /// The names of the conductors that exist.
        conductors: Vec<String>,
    },
    /// Every conductor floats, so there is no field.
    #[error("all conductors float, but at least one must have a voltage")]
    AllFloat,
    /// The height of a ground plane is not finite, or more than a million sizes of the mesh away.
    #[error("the ground plane at {0} is not finite, or too far from the mesh")]
    BadGroundPlane(f64),
    /// The conductor with this name touches or crosses the ground plane.
    #[error("{0:?} touches or crosses the ground plane; leave out what is grounded there")]
    TouchesGroundPlane(String),
    /// The surfaces lie on both sides of the ground plane at this height.
    #[error(
        "the ground plane at {0} has surfaces on both sides; they must all lie above it, or all below"
    )]
    AcrossGroundPlane(f64),
    /// The α of a Robin condition is NaN or infinite.
    #[error("the coefficient of a Robin condition must be finite, not {0}")]
    BadCoefficient(f64),
    /// The part with this name has data, although it floats.
    #[error("{0:?} floats, so it can have no data")]
    FloatsWithData(String),
    /// The part with this name has Neumann or Robin data, but no side for them.
    #[error(
        "{0:?} has Neumann or Robin data, so it must lie on a closed surface, which the named parts form without the dielectrics"
    )]
    OpenPart(String),
    /// An open surface lies where the equation does not hold.
    #[error("{name:?} is an open surface, and does not lie in the {side} of any closed one")]
    OutsideDomain {
        /// The name of its part.
        name: String,
        /// The side on which the equation holds.
        side: Side,
    },
    /// Two closed curves cross, or two parts lie on each other.
    #[error("{:?} and {:?} cross or overlap at {:?}; draw the outline that they have together", names[0], names[1], point.map(|own| own as f32))]
    CurvesCross {
        /// The names of their parts.
        names: [String; 2],
        /// A point where they meet.
        point: [f64; 2],
    },
    /// Two parts touch that may differ in potential there, so the flux between them is infinite.
    #[error("{:?} and {:?} touch at {:?} but may differ in potential, so the flux between them is infinite", names[0], names[1], point.map(|own| own as f32))]
    PartsTouch {
        /// The names of the two parts.
        names: [String; 2],
        /// A point where they meet.
        point: [f64; 3],
    },
    /// The Neumann data all around a bounded region have a net flux, so there is no solution.
    #[error(
        "the Neumann data around the region at {name:?} must sum to zero, but their integral is {net:.3e}, and that of their modulus {whole:.3e}"
    )]
    NetFlux {
        /// The name of a part that bounds the region.
        name: String,
        /// The integral of ε times the data.
        net: f64,
        /// That of their modulus.
        whole: f64,
    },
    /// In the plane, the last conductor is the reference, and this is the only one that does not float.
    #[error(
        "{0:?} alone has no capacitance in the plane; it needs a second conductor as its reference, or a ground plane"
    )]
    NoReference(String),
    /// Two surfaces of a [`Model`](crate::Model) without holes state different media for one
    /// region.
    #[error("{0}")]
    Contradiction(Box<Flaw>),
    /// What is asked for cannot be computed for this kind of problem.
    #[error("{0} are not supported")]
    Unsupported(&'static str),
    /// The solve would exceed [`Options::memory_limit`](crate::Options::memory_limit).
    #[error(
        "{triangles} triangles need at least {:.1} GiB by this method, but {:.1} GiB are available",
        gibibytes(*needed),
        gibibytes(*limit)
    )]
    TooLarge {
        /// The number of triangles in the mesh.
        triangles: usize,
        /// The least memory needed, in bytes.
        needed: u64,
        /// The memory available, in bytes.
        limit: u64,
    },
    /// A mesh could not be read or built.
    #[error(transparent)]
    Mesh(#[from] surface_mesh::Error),
    /// A cluster tree or a partition could not be built.
    #[error(transparent)]
    Tree(#[from] hmat::tree::Error),
    /// A hierarchical matrix could not be assembled or applied.
    #[error(transparent)]
    Matrix(#[from] hmat::Error),
    /// The solver of the crate `baca` failed.
    #[error(transparent)]
    Solver(#[from] baca::Error),
}

fn gibibytes(bytes: u64) -> f64 {
    bytes as f64 / f64::from(1 << 30)
}

/// Fails unless `tolerance` lies strictly between 0 and 1.
pub(crate) fn check_tolerance(tolerance: f64) -> Result<(), Error> {
    if tolerance > 0.0 && tolerance < 1.0 { Ok(()) } else { Err(Error::BadTolerance(tolerance)) }
}

/// Fails unless the number `found` is the one `expected`. `what` names the things counted.
pub(crate) fn check_size(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if found == expected { Ok(()) } else { Err(Error::SizeMismatch { what, expected, found }) }
}
