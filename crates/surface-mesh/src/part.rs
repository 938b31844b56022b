//! One surface of a model, and what it is made of.

use crate::tuning::PERMITTIVITY_RANGE;
use crate::{Curve, Error, Mesh};

pub(crate) fn is_permittivity(value: f64) -> bool {
    PERMITTIVITY_RANGE.contains(&value)
}

/// What a surface is. Permittivities are relative. The *front* of a triangle is the side from which
/// its corners run counter-clockwise, and that of a segment is on its right.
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

    /// Fails unless all its permittivities are positive, and within 1e±100.
    pub fn check(self) -> Result<(), Error> {
        let mut stated = self.sides().into_iter().chain([self.around()]).flatten();
        stated
            .find(|&own| !is_permittivity(own))
            .map_or(Ok(()), |own| Err(Error::BadPermittivity(own)))
    }

    /// Whether the groups of such a surface are conductors.
    pub fn is_conductor(self) -> bool {
        matches!(self, Self::Conductors(_) | Self::Sheets(_))
    }
}

/// A surface of one material, from which a [`Model`](crate::Model) is put together. In the plane
/// it is a [`Curve`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Part<M = Mesh> {
    /// Its triangles or segments. They need not conform to those of other parts.
    pub mesh: M,
    /// What it is.
    pub material: Material,
    /// What messages call it, such as the path of its file.
    pub source: String,
    /// Whether its file says what the conductors are, as FastCap's do. The groups of other formats
    /// may be mere patches of one.
    pub names_conductors: bool,
    /// The line of each triangle or segment in its file. It is empty if those are not known.
    pub(crate) lines: Vec<usize>,
}

impl Part {
    /// A part that messages call `source`.
    pub fn new(mesh: Mesh, material: Material, source: &str) -> Self {
        Self { mesh, material, source: source.into(), names_conductors: false, lines: Vec::new() }
    }
}

impl Part<Curve> {
    /// As [`Part::new`], in the plane.
    pub fn of_curve(mesh: Curve, material: Material, source: &str) -> Self {
        Self { mesh, material, source: source.into(), names_conductors: false, lines: Vec::new() }
    }

    /// Where a `segment` comes from, such as "strip.txt, line 7".
    pub fn place(&self, segment: usize) -> String {
        match self.lines.get(segment) {
            Some(line) => format!("{}, line {line}", self.source),
            None => format!("{}, segment {segment}", self.source),
        }
    }

    /// The part on its [refined](Curve::refined) curve.
    pub fn refined(self) -> Result<Self, Error> {
        let lines = self.lines.iter().flat_map(|&own| [own; 2]).collect();
        Ok(Self { mesh: self.mesh.refined()?, lines, ..self })
    }
}
