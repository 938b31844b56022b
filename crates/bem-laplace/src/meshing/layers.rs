//! The first cells, in which no layer of charge can hide.
//!
//! The error of a cell is estimated from its quarters, which show only what rises from one end of
//! it to the other. So a patch is cut, before anything is solved, until in each direction of each
//! cell
//!
//! - close edges lie beyond one end only, since a peak or a trough would be the same on both halves;
//! - its shorter half is no longer than the distance of such an edge, which is the width of its layer;
//! - no shadow of a close edge runs across it.

use super::boxes::Boxes;
use super::cell::{Cell, Crease, ENDS, Grading};
use super::drawing::{Drawing, Face};
use super::edges::{Edge, Probe, Pulls};
use crate::geometry::sides::Sides;
use crate::integrals::Quad;
use crate::tuning::{
    CLOSE_PULL, CUT_AT_EDGE_PULL, FIRST_LAYER_RATIO, GRADING_POWER, INTERFACE_GRADING_POWER,
    LAYER_RATIO, LEAST_CUT_SHARE, MINOR_FACE_ACCURACIES, MINOR_FACE_SIZE, MOST_CUTS_IN_TURN,
    POINTED_TAPER, RIVAL_PULL_SHARE, SAME_DIRECTION_SINE, SHARP_CREASE, SLENDER_ASPECT,
    SLENDER_TAPER, WALL_REFLECTION, WEAK_EDGE_ACCURACIES,
};
use rayon::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering};
use surface_mesh::Vector;

/// The cells for a relative `accuracy`, unless there would be more than the `limit`.
pub(crate) fn first_cells(drawing: &Drawing, accuracy: f64, limit: usize) -> Option<Vec<Cell>> {
    let edges = Boxes::new(drawing.edges.iter().map(|edge| [0.0, 1.0].map(|t| edge.segment.at(t))));
    let least_crease = Crease((WEAK_EDGE_ACCURACIES * accuracy).sqrt().min(SHARP_CREASE));
    // What both halves miss is quadratic along the cell, so its energy goes with the pull to the
    // fourth power.
    let close = (CLOSE_PULL * accuracy.powf(0.25)).min(CUT_AT_EDGE_PULL);
    let cutter = Cutter {
        contact: drawing.contact,
        close,
        limit,
        count: AtomicUsize::new(drawing.patches().len()),
    };
    let of_patch = |patch: &Cell| {
        let Face { sides: sides @ Sides { conductor, .. }, size, .. } = drawing.faces[patch.face];
        // The error at a crease α is about α² times the size of its face, and the estimate covers
        // it.
        let crease = patch.creases.iter().fold(0.0, |most: f64, own| most.max(own.0));
        let is_minor =
            size <= MINOR_FACE_SIZE && crease * crease * size <= MINOR_FACE_ACCURACIES * accuracy;
        let (patch, lengths) = (&Cell { is_minor, ..*patch }, patch.quad.lengths());
        let (corners, reach) =
            (&patch.quad.corners, lengths[0].max(lengths[1]) / cutter.least_pull());
        let edges = edges.near(corners, reach, |edge| {
            drawing.edges[edge].matters_to(patch, &sides, least_crease)
        });
        let walls = drawing
            .boxes
            .near(corners, reach, |own| is_wall(drawing, &drawing.patches[own], patch));
        let surroundings = Surroundings {
            conductor,
            sensitivity: conductor.map_or(sides.reflection(), |_| 1.0),
            edges: edges.into_iter().map(|edge| &drawing.edges[edge]).collect(),
            walls: walls.into_iter().map(|wall| &drawing.patches[wall]).collect(),
        };
        let mut cells = Vec::new();
        cutter.cut(*patch, &surroundings, 0, &mut cells);
        cells
    };
    let cells: Vec<Cell> = drawing.patches().par_iter().flat_map_iter(of_patch).collect();
    (cutter.count.into_inner() <= limit).then_some(cells)
}

/// Whether a strong field may lie between a `patch` and an `other`: if they belong to two
/// conductors, or else face each other across a gap and the other acts like a conductor.
fn is_wall(drawing: &Drawing, other: &Cell, patch: &Cell) -> bool {
    let (own, sides) = (drawing.sides(patch), drawing.sides(other));
    if let Some((a, b)) = own.conductor.zip(sides.conductor) {
        return a != b;
    }
    let acts = sides.conductor.is_some() || sides.reflection() > WALL_REFLECTION;
    acts && patch.quad.normal.cross(other.quad.normal).norm() < SAME_DIRECTION_SINE && {
        let (point, gap) = other.quad.nearest_to(&patch.quad);
        gap > drawing.contact && patch.quad.height(point).abs() > 0.5 * gap
    }
}

/// What may pull on a cell of one face.
struct Surroundings<'a> {
    conductor: Option<usize>,
    /// Its error beside that of a conductor in its place. That of an interface goes with the
    /// reflection.
    sensitivity: f64,
    edges: Vec<&'a Edge>,
    /// The patches that [`is_wall`] holds for.
    walls: Vec<&'a Cell>,
}

struct Cutter {
    /// The distance below which two things touch.
    contact: f64,
    /// The pull from which an edge is close.
    close: f64,
    limit: usize,
    /// The number of cells so far, in all patches.
    count: AtomicUsize,
}

impl Cutter {
    /// The pull below which an edge changes nothing.
    fn least_pull(&self) -> f64 {
        self.close.min(1.0)
    }

    /// Adds the `cells` that one `cell` must be cut into, because of what is `around` it. It has
    /// come from a patch by `depth` cuts.
    fn cut(&self, mut cell: Cell, around: &Surroundings<'_>, depth: usize, cells: &mut Vec<Cell>) {
        let (lengths, least) = (cell.quad.lengths(), self.least_pull());
        let (longer, centre) = (usize::from(lengths[1] > lengths[0]), cell.quad.centre());
        let distances = around.walls.iter().map(|&wall| (wall, wall.quad.distance(centre)));
        let (walls, distances): (Vec<&Cell>, Vec<f64>) =
            distances.filter(|own| own.1 <= lengths[longer] * (1.0 + least.recip())).unzip();
        let mut probe = Probe::new(&cell, around.conductor, &walls, self.contact);
        let edges =
            around.edges.iter().copied().filter(|edge| probe.feel(edge, least) >= least).collect();
        let Probe { mut pulls, shadow, .. } = probe;
        pulls.iter_mut().for_each(|own| own.weaken(around.sensitivity));

        let is_wide =
            |own: &usize| LEAST_CUT_SHARE * cell.quad.area > self.contact * lengths[1 - own];
        let across = |direction: usize| self.across(&cell, direction, &pulls[direction]);
        let parts = match shadow
            .map(|(distances, _)| cell.cut(distances, self.contact))
            .or_else(|| [longer, 1 - longer].into_iter().filter(is_wide).find_map(across))
        {
            Some(parts) => parts,
            None => {
                cell.gradings = pulls.map(|Pulls { ends, .. }| {
                    let end = usize::from(ends[1] > ends[0]);
                    if ends[end] > 1.0 {
                        Grading::towards(
                            end,
                            ends[end].recip(),
                            around.conductor.map_or(INTERFACE_GRADING_POWER, |_| GRADING_POWER),
                        )
                    } else {
                        Grading::EVEN
                    }
                });
                cell.is_pointed = [0, 1].map(|own| is_pointed(&cell, own, &pulls[own]));
                let unmatched = walls
                    .iter()
                    .zip(distances)
                    .filter(|(wall, _)| wall.frame.is_none() || wall.frame != cell.frame);
                cell.oblique_gap = unmatched.fold(f64::INFINITY, |least, own| least.min(own.1));
                return cells.push(cell);
            }
        };
        // Cuts that do not end count as too many cells.
        let added = if depth < MOST_CUTS_IN_TURN { parts.len() - 1 } else { self.limit };
        if self.count.fetch_add(added, Ordering::Relaxed) + added <= self.limit {
            let around = Surroundings { edges, walls, ..*around };
            parts.into_iter().for_each(|part| self.cut(part, &around, depth + 1, cells));
        }
    }

    /// The parts of a `cell`, if the `pulls` ask for a cut across this `direction`.
    fn across(&self, cell: &Cell, direction: usize, pulls: &Pulls) -> Option<Vec<Cell>> {
        // The halves of a cell on an edge are so unequal that they show little of what is smooth.
        let is_rivalled = |end: usize| {
            pulls.ends[end].is_infinite()
                && pulls.inner.max(pulls.rivals[1 - end]) > RIVAL_PULL_SHARE * self.close
        };
        if pulls.inner > CUT_AT_EDGE_PULL {
            // A cut very near an end would leave a sliver, so that place is reached in steps.
            let share = parameter_of(&cell.quad, direction, pulls.cut.0);
            return Some(
                cell.cut_across(direction, share.clamp(LEAST_CUT_SHARE, 1.0 - LEAST_CUT_SHARE)),
            );
        } else if pulls.inner > self.close
            || pulls.ends[0].min(pulls.ends[1]) > self.close
            || (0..2).any(is_rivalled)
        {
            return Some(cell.cut_across(direction, 0.5));
        }
        // Only within a layer does the density have the form that the grading assumes. So the cell
        // on an edge must be shorter than the others, beside the width of its layer.
        let excess = [0, 1].map(|end| {
            pulls.layers[end]
                * if pulls.ends[end].is_infinite() { LAYER_RATIO / FIRST_LAYER_RATIO } else { 1.0 }
        });
        let end = usize::from(excess[1] > excess[0]);
        // The lengths fall by equal factors, to just below that of the layer.
        let steps = excess[end].log(LAYER_RATIO).ceil() - 1.0;
        let share = ((1.0 - LEAST_CUT_SHARE) * (LAYER_RATIO / excess[end]).powf(steps.recip()))
            .clamp(LAYER_RATIO.recip(), 0.5);
        (steps > 0.0).then(|| cell.cut_strip(ENDS[direction][end], share, self.contact))
    }
}

/// Whether the density may grow like one over the width of a `cell` along this `direction`: if it
/// narrows towards a rival of the `pulls`, or is a slender and tapering strip along an edge.
fn is_pointed(cell: &Cell, direction: usize, pulls: &Pulls) -> bool {
    let (slope, lengths) = (cell.quad.slopes()[direction], cell.quad.lengths());
    let is_strip = lengths[direction] > SLENDER_ASPECT * lengths[1 - direction]
        && ENDS[1 - direction].iter().any(|&side| cell.creases[side].0 > 0.0);
    (is_strip && slope.abs() > SLENDER_TAPER)
        || slope.abs().min(pulls.rivals[usize::from(slope < 0.0)]) > POINTED_TAPER
}

/// The parameter in this `direction` of the line of `quad` that lies under `point`.
fn parameter_of(quad: &Quad, direction: usize, point: Vector) -> f64 {
    let is_before = |share: f64| {
        let line = quad.line(1 - direction, share);
        (line.direction.cross(point - line.start).dot(quad.normal) < 0.0) == (direction == 0)
    };
    let halve = |[low, high]: [f64; 2], _| {
        let middle = 0.5 * (low + high);
        if is_before(middle) { [middle, high] } else { [low, middle] }
    };
    let [low, high] = (0..f64::MANTISSA_DIGITS - 1).fold([0.0, 1.0], halve);
    0.5 * (low + high)
}
