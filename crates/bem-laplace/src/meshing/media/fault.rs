//! Where a model contradicts itself, in terms of its drawing.

use crate::meshing::cell::Cell;
use surface_mesh::{Role, Vector};

/// A face, and a point on it.
pub(crate) type Spot = (usize, Vector);

#[derive(Debug, Clone, Copy)]
pub(crate) enum Fault {
    /// An interface ends with nothing to go on.
    Rim(Spot),
    /// A conductor states the first of these `values`, and gets the second here.
    Overruled { spot: Spot, values: [f64; 2] },
    /// Two surfaces state these `values` for one region. Infinity has no spot.
    Conflict {
        spots: [Option<Spot>; 2],
        values: [f64; 2],
        /// Whether a gap in a conductor may have joined two regions.
        may_leak: bool,
    },
}

impl Fault {
    /// The conflict of two `cells` that lie on each other with these `roles`.
    pub(super) fn overlap(cells: [&Cell; 2], roles: [Role; 2], is_turned: bool) -> Self {
        let pair = |side: usize| {
            Some([roles[0].sides[side]?, roles[1].sides[side ^ usize::from(is_turned)]?])
        };
        let values = (0..2).filter_map(pair).find(|[a, b]| a != b).unwrap_or_default();
        Self::Conflict {
            spots: cells.map(|own| Some((own.face, cells[0].quad.centre()))),
            values,
            may_leak: false,
        }
    }
}
