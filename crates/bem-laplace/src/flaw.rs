//! What can be wrong with the media of a model.

use std::fmt;

/// A place where a [`Model`](crate::Model) contradicts itself. Places are those of
/// [`Model::place`](crate::Model::place).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Flaw {
    /// An interface ends where no other surface goes on, so its two media meet.
    Hole {
        /// A panel at its rim.
        place: String,
        /// A point of that rim.
        point: [f64; 3],
    },
    /// Two panels face one region, and state different media for it.
    Disagreement {
        /// The two panels.
        places: [String; 2],
        /// What each states.
        permittivities: [f64; 2],
    },
    /// A conductor reaches from the medium that it states into another. It is solved in the media
    /// that the interfaces give.
    OtherMedium {
        /// A panel in the other medium.
        place: String,
        /// The permittivity that it states.
        stated: f64,
        /// The one that it gets.
        found: f64,
    },
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Hole { place, point } => {
                let [x, y, z] = point.map(|own| own as f32);
                write!(
                    f,
                    "an interface has a hole or a free edge: nothing goes on from {place}, at ({x}, {y}, {z})"
                )
            }
            Self::OtherMedium { place, stated, found } => write!(
                f,
                "{place} states the permittivity {stated} but faces {found}, in which it is solved"
            ),
            Self::Disagreement { places: [first, second], permittivities: [a, b] } => write!(
                f,
                "the media disagree: {first} gives {a} to a region that {second} gives {b}; a reference point may be on the wrong side, a permittivity wrong or an interface missing, or two bodies may overlap in part"
            ),
        }
    }
}
