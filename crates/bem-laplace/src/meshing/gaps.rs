//! What a cell faces across a gap that is much narrower than itself.

use super::cell::Cell;
use super::drawing::Drawing;
use crate::integrals::Segment;
use crate::integrals::rules::gauss;
use crate::tuning::NARROW_GAP_SHARE;

/// The first other conductor that one point of a cell sees along its normal.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Gap {
    pub conductor: usize,
    /// The sum of the widths of the media between, each over its permittivity.
    pub width: f64,
}

/// The gaps on both sides of a conductor's `cell`, at its four Gauss points; those along s follow
/// each other. There are none unless each point has a narrow one.
pub(crate) fn gaps(drawing: &Drawing, cell: &Cell) -> Option<[[Option<Gap>; 2]; 4]> {
    let (Drawing { patches, boxes, contact, .. }, quad, own) =
        (drawing, &cell.quad, drawing.sides(cell));
    let reach = NARROW_GAP_SHARE * quad.area / quad.lengths().into_iter().fold(0.0, f64::max);
    let near = boxes.near(&quad.corners, reach, |own| patches[own].face != cell.face);
    let is_other = |conductor: &usize| Some(*conductor) != own.conductor;
    near.iter().find_map(|&patch| drawing.sides(&patches[patch]).conductor.filter(is_other))?;
    let at = |k: usize| {
        let point = quad.line(0, gauss(2)[k / 2].0).at(gauss(2)[k % 2].0);
        [(0, reach), (1, -reach)].map(|(side, length)| {
            let ray = Segment { start: point, direction: quad.normal * length };
            let hit = |&patch: &usize| {
                Some((reach * patches[patch].quad.pierced_by(ray)?, &patches[patch]))
            };
            let mut hits =
                Vec::from_iter(near.iter().filter_map(hit).filter(|own| own.0 > *contact));
            hits.sort_by(|a, b| a.0.total_cmp(&b.0));
            let (mut width, mut passed, mut medium) = (0.0, 0.0, own.media[side]);
            for (distance, patch) in hits {
                let sides = drawing.sides(patch);
                (width, passed) = (width + (distance - passed) / medium, distance);
                if let Some(conductor) = sides.conductor {
                    return is_other(&conductor).then_some(Gap { conductor, width });
                }
                medium = sides.media[usize::from(patch.quad.normal.dot(ray.direction) < 0.0)];
            }
            None
        })
    };
    Some([0, 1, 2, 3].map(at))
        .filter(|gaps| gaps.iter().all(|sides| sides.iter().any(Option::is_some)))
}
