//! What lies on the two sides of a piece of surface.

use crate::tuning::PERMITTIVITY_BEYOND_WALLS;

/// A piece of a conductor or of an interface, with its media.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Sides {
    pub conductor: Option<usize>,
    /// The permittivities in front and behind, over the least one of the scene.
    pub media: [f64; 2],
    /// Whether each side faces the inside of its conductor. No field is there, so any medium will
    /// do that is the same throughout.
    pub is_hidden: [bool; 2],
}

impl Sides {
    /// Those of a `conductor` in the one medium of a scene.
    pub fn uniform(conductor: usize) -> Self {
        Self { conductor: Some(conductor), media: [1.0; 2], is_hidden: [false; 2] }
    }

    /// What a wall of a domain is like for the shape of the field, if that lies on this `side` of it:
    /// the other side takes no flux, and a wall that `has_flux_data` is then an interface.
    pub fn as_wall(mut self, side: usize, has_flux_data: bool) -> Self {
        self.media[1 - side] = PERMITTIVITY_BEYOND_WALLS;
        Self { conductor: self.conductor.filter(|_| !has_flux_data), ..self }
    }

    /// The ratio of the largest permittivity to the least, over `all` pieces of a scene.
    pub fn contrast<'a>(all: impl IntoIterator<Item = &'a Self>) -> f64 {
        all.into_iter().flat_map(|own| own.media).fold(1.0, f64::max)
    }

    /// ε̄, the mean of both media.
    pub fn mean(&self) -> f64 {
        0.5 * (self.media[0] + self.media[1])
    }

    /// Δε, by which the medium in front exceeds that behind.
    pub fn jump(&self) -> f64 {
        self.media[0] - self.media[1]
    }

    /// |Δε|/2ε̄, which goes from 0 to 1 as an interface comes to act like a conductor.
    pub fn reflection(&self) -> f64 {
        0.5 * self.jump().abs() / self.mean()
    }

    /// The lower and the higher of the media that have a field.
    pub fn visible(&self) -> [f64; 2] {
        let [a, b] =
            [0, 1].map(|side| self.media[if self.is_hidden[side] { 1 - side } else { side }]);
        [a.min(b), a.max(b)]
    }
}
