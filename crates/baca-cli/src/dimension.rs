//! What the commands need of a mesh and of a solved system, in space and in the plane alike.

use crate::sheet::Cells;
use crate::values::Table;
use bem_laplace::{Field, Labels, Mesh, Report, System, Verification, plane};
use ndarray::Array1;
use surface_mesh::{Curve, Error};

/// A mesh of triangles or of segments. The methods are those that both have by these names.
pub trait Shape: Clone {
    /// The dimension of a cell. One refinement cuts it into two to this power.
    const CELL_DIMENSION: u32;
    const IS_PLANE: bool = Self::CELL_DIMENSION == 1;

    fn groups(&self) -> &Labels;
    fn components(&self) -> Labels;
    fn with_groups(self, groups: Labels) -> Result<Self, Error>;
    fn subset(&self, keep: &[bool]) -> Result<Self, Error>;
    /// The data of a `table`. In a file, they are the field with this `name`.
    fn field(&self, table: &Table, name: Option<&str>) -> Result<Field, Error>;
    fn to_cells(&self) -> Cells;

    fn cells(&self) -> usize {
        self.groups().of_triangle().len()
    }
}

macro_rules! shape {
    ($shape:ident, $dimension:literal, $read:ident, $at_points:ident, $cells:ident) => {
        impl Shape for $shape {
            const CELL_DIMENSION: u32 = $dimension;

            fn groups(&self) -> &Labels {
                $shape::groups(self)
            }

            fn components(&self) -> Labels {
                $shape::components(self)
            }

            fn with_groups(self, groups: Labels) -> Result<Self, Error> {
                $shape::with_groups(self, groups)
            }

            fn subset(&self, keep: &[bool]) -> Result<Self, Error> {
                $shape::subset(self, keep)
            }

            fn field(&self, table: &Table, name: Option<&str>) -> Result<Field, Error> {
                match table {
                    Table::File(path) => Field::$read(path, name, self),
                    Table::AtPoints(points, values) => {
                        Field::$at_points(self, points.view(), values.view())
                    }
                }
            }

            fn to_cells(&self) -> Cells {
                Cells::$cells(self.clone())
            }
        }
    };
}

shape!(Mesh, 2, read, at_points, Triangles);
shape!(Curve, 1, read_on_curve, at_points_of_curve, Segments);

/// A linear system with its solution. The methods are those of [`System`].
pub trait Solved {
    type Shape: Shape;

    fn shape(&self) -> &Self::Shape;
    fn report(&self) -> &Report;
    fn verify(&self, rows: Option<usize>) -> Verification;
    fn rank_picture(&self) -> String;
    fn mean_ranks(&self) -> Array1<f64>;
}

macro_rules! solved {
    ($system:ty, $shape:ty, $of:expr) => {
        impl Solved for $system {
            type Shape = $shape;

            fn shape(&self) -> &$shape {
                let of: fn(&Self) -> &$shape = $of;
                of(self)
            }

            fn report(&self) -> &Report {
                <$system>::report(self)
            }

            fn verify(&self, rows: Option<usize>) -> Verification {
                <$system>::verify(self, rows)
            }

            fn rank_picture(&self) -> String {
                <$system>::rank_picture(self)
            }

            fn mean_ranks(&self) -> Array1<f64> {
                <$system>::mean_ranks(self)
            }
        }
    };
}

solved!(System, Mesh, |own| own.surface().mesh());
solved!(plane::System, Curve, plane::System::curve);

impl Solved for (&plane::Solution, &Curve) {
    type Shape = Curve;

    fn shape(&self) -> &Curve {
        self.1
    }

    fn report(&self) -> &Report {
        self.0.report()
    }

    fn verify(&self, rows: Option<usize>) -> Verification {
        self.0.verify(rows)
    }

    fn rank_picture(&self) -> String {
        self.0.matrix().rank_picture()
    }

    fn mean_ranks(&self) -> Array1<f64> {
        self.0.matrix().mean_ranks_by_row()
    }
}
