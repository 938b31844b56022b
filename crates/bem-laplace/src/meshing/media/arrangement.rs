//! Cutting patches, so that they meet only along their sides.

use super::fault::Fault;
use crate::integrals::{Quad, Segment};
use crate::meshing::boxes::Boxes;
use crate::meshing::cell::Cell;
use crate::meshing::overlaps::{lies_on, split};
use rayon::prelude::*;
use surface_mesh::{Role, Vector};

/// A convex piece of a face, with all that the surfaces in its place state.
#[derive(Clone, Copy)]
pub(crate) struct Piece {
    pub cell: Cell,
    pub role: Role,
    /// Whether its patch was cut, so that it may have edges that its face has not.
    pub is_cut: bool,
}

/// The pieces of the `patches`, whose faces have these `roles`. Where patches lie on each other
/// within the `tolerance`, a conductor or else the larger one stays, and takes over the other's
/// role. Also returns where two such roles contradict each other, and the widest gap that is closed
/// so.
pub(crate) fn arranged(
    patches: &[Cell],
    roles: &[Role],
    tolerance: f64,
) -> (Vec<Piece>, Vec<Fault>, f64) {
    let boxes = Boxes::new(patches.iter().map(|patch| patch.quad.corners));
    let rank = |k: usize| {
        (roles[patches[k].face].conductor.is_some(), patches[k].quad.area, usize::MAX - k)
    };
    let of_patch = |(k, patch): (usize, &Cell)| {
        let (mut pieces, mut faults) =
            (vec![Piece { cell: *patch, role: roles[patch.face], is_cut: false }], Vec::new());
        let near =
            boxes.near(&patch.quad.corners, tolerance, |own| patches[own].face != patch.face);
        let is_flush = |&own: &usize| {
            lies_on(patch, &patches[own], tolerance) || lies_on(&patches[own], patch, tolerance)
        };
        let (flush, across): (Vec<usize>, Vec<usize>) = near.into_iter().partition(is_flush);
        let mut closed = 0.0;
        for number in flush {
            let (other, stays) = (&patches[number], rank(k) > rank(number));
            let is_turned = patch.quad.normal.dot(other.quad.normal) < 0.0;
            for piece in std::mem::take(&mut pieces) {
                let merged = piece.role.merged(roles[other.face], is_turned);
                let (inner, outer) = split(&piece.cell, other, tolerance);
                if let Some(cell) = inner.first().filter(|_| stays && merged.is_none()) {
                    faults.push(Fault::overlap(
                        [cell, other],
                        [piece.role, roles[other.face]],
                        is_turned,
                    ));
                }
                let heights = inner
                    .iter()
                    .flat_map(|own| own.quad.corners)
                    .map(|own| other.quad.height(own).abs());
                closed = heights.fold(closed, f64::max);
                let role = merged.unwrap_or(piece.role);
                if inner.is_empty() || (stays && role == piece.role) {
                    pieces.push(piece);
                    continue;
                }
                pieces.extend(outer.into_iter().map(|cell| Piece { cell, is_cut: true, ..piece }));
                pieces.extend(inner.into_iter().filter(|_| stays).map(|cell| Piece {
                    cell,
                    role,
                    is_cut: true,
                }));
            }
        }
        for trace in
            across.into_iter().filter_map(|own| trace(&patches[own].quad, &patch.quad, tolerance))
        {
            for piece in std::mem::take(&mut pieces) {
                match distances_from(trace, &piece.cell.quad, tolerance) {
                    Some(distances) => pieces.extend(
                        piece.cell.cut(distances, tolerance).into_iter().map(|cell| Piece {
                            cell,
                            is_cut: true,
                            ..piece
                        }),
                    ),
                    None => pieces.push(piece),
                }
            }
        }
        (pieces, (faults, closed))
    };
    let (pieces, (faults, closed)): (Vec<_>, (Vec<_>, Vec<f64>)) =
        patches.par_iter().enumerate().map(of_patch).unzip();
    (pieces.concat(), faults.concat(), closed.into_iter().fold(0.0, f64::max))
}

/// The segment along which a `quad` meets the plane of another, unless that is only a point.
fn trace(quad: &Quad, plane: &Quad, tolerance: f64) -> Option<Segment> {
    let heights = quad.corners.map(|corner| {
        Some(plane.height(corner)).filter(|own| own.abs() > tolerance).unwrap_or(0.0)
    });
    let on_side = |k: usize| {
        let (from, to) = (heights[k], heights[(k + 1) % 4]);
        (from == 0.0 || from * to < 0.0)
            .then(|| quad.side(k).at(if from == 0.0 { 0.0 } else { from / (from - to) }))
    };
    let points: Vec<Vector> = (0..4).filter_map(on_side).collect();
    let segments = points
        .iter()
        .flat_map(|&start| points.iter().map(move |&end| Segment::between(start, end)));
    segments
        .max_by(|a, b| a.direction.norm().total_cmp(&b.direction.norm()))
        .filter(|own| own.direction.norm() > tolerance)
}

/// The signed distances of the corners of a `quad` from the line of a `trace` in its plane, if that
/// trace runs through its interior.
fn distances_from(trace: Segment, quad: &Quad, tolerance: f64) -> Option<[f64; 4]> {
    let [from, to] = quad.chord(trace, tolerance);
    let across = quad.normal.cross(trace.direction);
    let distance = |corner: Vector| {
        Some(across.dot(corner - trace.start) / across.norm())
            .filter(|own| own.abs() > tolerance)
            .unwrap_or(0.0)
    };
    (from.max(0.0) < to.min(1.0)).then(|| quad.corners.map(distance))
}
