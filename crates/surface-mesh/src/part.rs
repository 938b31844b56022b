//! One surface of a model, and what it is made of.

use crate::Mesh;

/// What a surface is. Permittivities are relative. The *front* of a triangle is the side from which
/// its corners run counter-clockwise.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Material {
    /// Each group is a conductor, or a piece of the conductor of that name. The permittivity around
    /// it need not be given; if it is, it is checked against the other parts.
    Conductors(Option<f64>),
    /// Conductors of no thickness, with the permittivities in front and behind.
    Sheets([f64; 2]),
    /// The boundary between two media, with the permittivities in front and behind.
    Interface([f64; 2]),
    /// The closed surface of a body of this permittivity. Bodies may touch or lie within each
    /// other, and conductors may touch or cross them.
    Dielectric(f64),
}

impl Material {
    /// The permittivities in front and behind, as far as it states them.
    pub(crate) fn sides(self) -> [Option<f64>; 2] {
        match self {
            Self::Conductors(_) => [None; 2],
            Self::Sheets(sides) | Self::Interface(sides) => sides.map(Some),
            Self::Dielectric(inside) => [None, Some(inside)],
        }
    }

    /// The permittivity that it states for the outside of a conductor.
    pub(crate) fn around(self) -> Option<f64> {
        if let Self::Conductors(around) = self { around } else { None }
    }

    /// Whether the groups of such a surface are conductors.
    pub fn is_conductor(self) -> bool {
        matches!(self, Self::Conductors(_) | Self::Sheets(_))
    }
}

/// A surface of one material, from which a [`Model`](crate::Model) is put together.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Part {
    /// Its triangles. They need not conform to those of other parts.
    pub mesh: Mesh,
    /// What it is.
    pub material: Material,
    /// What messages call it, such as the path of its file.
    pub source: String,
    /// Whether its file says what the conductors are, as FastCap's do. The groups of other formats
    /// may be mere patches of one.
    pub names_conductors: bool,
    /// The line of each triangle in its file. It is empty if those are not known.
    pub(crate) lines: Vec<usize>,
}

impl Part {
    /// A part that messages call `source`.
    pub fn new(mesh: Mesh, material: Material, source: &str) -> Self {
        Self { mesh, material, source: source.into(), names_conductors: false, lines: Vec::new() }
    }
}
