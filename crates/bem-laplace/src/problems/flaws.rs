//! Telling the user where a model contradicts itself.

use crate::integrals::Quad;
use crate::meshing::{Drawing, Fault};

use crate::tuning::{MOST_FLAWS, SLIP_OF_PERMITTIVITY};
use crate::{Error, Flaw, Model};
use std::collections::HashSet;
use surface_mesh::Vector;

/// The first flaws of a `model`, from the faults of its `drawing`.
///
/// Two statements that clearly disagree are an error. They are not if the model has a hole, since
/// it then has no regions to disagree about: an open interface is a common stand-in for an endless
/// one, and a narrow gap does little harm.
pub(super) fn flaws(model: &Model, drawing: &Drawing) -> Result<Vec<Flaw>, Error> {
    let place = |(face, point): (usize, Vector)| {
        let distance = |&triangle: &usize| {
            let [a, b, c] = model.mesh().corners(triangle);
            let normal = (b - a).cross(c - a);
            Quad::new([a, b, c, c], normal * normal.norm().recip()).distance(drawing.in_mesh(point))
        };
        let nearest = drawing.faces[face]
            .triangles
            .iter()
            .copied()
            .min_by(|a, b| distance(a).total_cmp(&distance(b)));
        nearest.map(|triangle| model.place(triangle)).unwrap_or_default()
    };
    let flaw = |fault: &Fault| match *fault {
        Fault::Rim(spot) => Flaw::Hole { place: place(spot), point: drawing.in_mesh(spot.1).0 },
        Fault::Overruled { spot, values: [stated, found] } => {
            Flaw::OtherMedium { place: place(spot), stated, found }
        }
        Fault::Conflict { spots, values, .. } => Flaw::Disagreement {
            places: spots
                .map(|own| own.map_or_else(|| "the permittivity outside everything".into(), place)),
            permittivities: values,
        },
    };
    let has_hole = drawing.faults.iter().any(|own| matches!(own, Fault::Rim(_)));
    let has_interface = model.roles().iter().any(|own| own.sides != [None; 2]);
    let is_clear = |fault: &&Fault| matches!(**fault, Fault::Conflict { values: [a, b], may_leak, .. } if (a / b).ln().abs() > SLIP_OF_PERMITTIVITY && !(may_leak && has_interface));
    if let Some(fault) = drawing.faults.iter().find(is_clear).filter(|_| !has_hole) {
        return Err(Error::Contradiction(Box::new(flaw(fault))));
    }
    let mut faces = HashSet::new();
    let is_new = |fault: &&Fault| match **fault {
        Fault::Rim((face, _)) | Fault::Overruled { spot: (face, _), .. } => {
            faces.insert(Some(face))
        }
        Fault::Conflict { spots, .. } => {
            spots.map(|own| faces.insert(own.map(|own| own.0))).contains(&true)
        }
    };
    Ok(drawing.faults.iter().filter(is_new).take(MOST_FLAWS).map(flaw).collect())
}
