//! Faces of one conductor that lie on each other, as where a via stands on a wire. Two densities in
//! one place would make V singular, so only one of the faces keeps it.

use super::boxes::Boxes;
use super::cell::Cell;
use rayon::prelude::*;

/// The `patches` without what a larger one of the same `conductor` covers within the `tolerance`.
pub(super) fn covered_once(
    patches: &[Cell],
    conductor: impl Fn(&Cell) -> Option<usize> + Sync,
    tolerance: f64,
) -> Vec<Cell> {
    let boxes = Boxes::new(patches.iter().map(|patch| patch.quad.corners));
    let uncovered = |(k, patch): (usize, &Cell)| {
        let may_cover = |number: usize| {
            let other = &patches[number];
            (other.quad.area, k) > (patch.quad.area, number)
                && other.face != patch.face
                && conductor(other) == conductor(patch)
                && lies_on(patch, other, tolerance)
        };
        let others = boxes.near(&patch.quad.corners, tolerance, may_cover);
        others.into_iter().fold(vec![*patch], |parts, other| {
            parts.iter().flat_map(|part| split(part, &patches[other], tolerance).1).collect()
        })
    };
    patches.par_iter().enumerate().flat_map_iter(uncovered).collect()
}

/// Whether a `cell` lies in the plane of an `other`, within the `tolerance`.
pub(super) fn lies_on(cell: &Cell, other: &Cell, tolerance: f64) -> bool {
    cell.quad.corners.iter().all(|&corner| other.quad.height(corner).abs() <= tolerance)
}

/// For each side of a `cover`, a function that gives how far the corners of a cell lie beyond it.
/// Distances within the `tolerance` are 0.
fn beyond_sides(cover: &Cell, tolerance: f64) -> impl Iterator<Item = impl Fn(&Cell) -> [f64; 4]> {
    let quad = cover.quad;
    (0..4).filter(move |&k| k != 2 || !quad.is_triangle()).map(move |k| {
        move |cell: &Cell| {
            let distances =
                cell.quad.corners.map(|corner| quad.outward(k).dot(corner - quad.corners[k]));
            distances.map(|own| if own.abs() <= tolerance { 0.0 } else { own })
        }
    })
}

/// The parts of a `cell` that lie inside a `cover` in its plane, and those outside.
pub(super) fn split(cell: &Cell, cover: &Cell, tolerance: f64) -> (Vec<Cell>, Vec<Cell>) {
    let is_apart = |a: &Cell, b: &Cell| {
        beyond_sides(a, tolerance).any(|beyond| beyond(b).iter().all(|&own| own >= 0.0))
    };
    if is_apart(cell, cover) || is_apart(cover, cell) {
        return (Vec::new(), vec![*cell]);
    }
    let (mut inner, mut outer) = (vec![*cell], Vec::new());
    for beyond in beyond_sides(cover, tolerance) {
        for part in
            std::mem::take(&mut inner).iter().flat_map(|own| own.cut(beyond(own), tolerance))
        {
            if beyond(&part).iter().sum::<f64>() > 0.0 { &mut outer } else { &mut inner }
                .push(part);
        }
    }
    (inner, outer)
}
