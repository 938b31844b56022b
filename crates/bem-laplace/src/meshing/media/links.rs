//! Which sides of which pieces face each other.
//!
//! Sides that face each other across a wedge or along a ray are *linked*, since they must have one
//! medium. Side s of piece k has the number 2k + s, and the last number stands for infinity.

use super::arrangement::Piece;
use super::wedges::{Wedges, sectors};
use crate::integrals::Segment;
use crate::tuning::{PROBE_SHARES, RAY_DIRECTIONS, RAY_LENGTH};
use rayon::prelude::*;
use std::collections::BTreeMap;
use surface_mesh::Vector;

/// Disjoint sets of sides.
pub(crate) struct Sets(Vec<usize>);

impl Sets {
    /// So many sets of one side each.
    pub fn new(count: usize) -> Self {
        Self((0..count).collect())
    }

    pub fn root(&mut self, mut own: usize) -> usize {
        while self.0[own] != own {
            self.0[own] = self.0[self.0[own]];
            own = self.0[own];
        }
        own
    }

    /// Joins two sets under the lower of their roots.
    pub fn join(&mut self, link: [usize; 2]) {
        let [a, b] = link.map(|own| self.root(own));
        self.0[a.max(b)] = a.min(b);
    }
}

/// The links across wedges and then those along rays. Also returns the rims, as pieces and points.
pub(super) fn links(wedges: &Wedges) -> (Vec<[usize; 2]>, Vec<(usize, Vector)>) {
    let (quads, share) = (&wedges.quads, PROBE_SHARES[0]);
    let of_piece = |k: usize| {
        let (mut links, mut rims) = (Vec::new(), Vec::new());
        for side in (0..4).map(|own| quads[k].side(own)) {
            match &wedges.pages(side, share)[..] {
                [_] => rims.push((k, side.at(share))),
                pages => links.extend(sectors(pages).map(|([own, next], _)| {
                    [2 * own.piece + own.ahead, 2 * next.piece + 1 - next.ahead]
                })),
            }
        }
        (links, rims)
    };
    let (links, rims): (Vec<_>, Vec<_>) = (0..quads.len()).into_par_iter().map(of_piece).unzip();
    let (mut links, mut shells) = (links.concat(), Sets::new(2 * quads.len()));
    links.iter().for_each(|&link| shells.join(link));

    // A ray from the foremost side of a shell leaves that shell, and finds what lies around it.
    let directions = Vec::from_iter(
        RAY_DIRECTIONS.into_iter().flat_map(|own| [1.0, -1.0].map(|sign| Vector(own) * sign)),
    );
    let mut foremost = BTreeMap::new();
    for side in 0..2 * quads.len() {
        let quad = &quads[side / 2];
        let start = quad.line(0, share).at(PROBE_SHARES[0].sqrt());
        for (number, &direction) in directions.iter().enumerate() {
            let slope = quad.normal.dot(direction) * if side % 2 == 0 { 1.0 } else { -1.0 };
            let own =
                (start.dot(direction), side, Segment { start, direction: direction * RAY_LENGTH });
            if slope > f64::EPSILON.sqrt() {
                let best = foremost.entry((shells.root(side), number)).or_insert(own);
                *best = if own.0 > best.0 { own } else { *best };
            }
        }
    }
    let link = |(_, side, ray): (f64, usize, Segment)| {
        [side, wedges.first_hit(side / 2, ray).map_or(2 * quads.len(), |(hit, on)| 2 * hit + on)]
    };
    links.par_extend(Vec::from_iter(foremost.into_values()).into_par_iter().map(link));
    (links, rims.concat())
}

/// Whether each side lies in a space that one conductor encloses alone, and so has no field. A
/// field may pass around any of the `rims`, however small the opening is.
pub(super) fn hidden_sides(
    pieces: &[Piece],
    links: &[[usize; 2]],
    rims: &[(usize, Vector)],
) -> Vec<bool> {
    let (infinity, conductor) = (2 * pieces.len(), |side: usize| pieces[side / 2].role.conductor);
    let mut spaces = Sets::new(infinity + 1);
    let across = (0..pieces.len())
        .filter(|&k| conductor(2 * k).is_none())
        .chain(rims.iter().map(|own| own.0));
    links
        .iter()
        .copied()
        .chain(across.map(|k| [2 * k, 2 * k + 1]))
        .for_each(|link| spaces.join(link));
    let (mut owners, mut has_field) = (vec![None; infinity + 1], vec![false; infinity + 1]);
    has_field[spaces.root(infinity)] = true;
    for (side, own) in (0..infinity).filter_map(|side| Some((side, conductor(side)?))) {
        let space = spaces.root(side);
        has_field[space] |= *owners[space].get_or_insert(own) != own;
    }
    let is_hidden = |side: usize| {
        let space = spaces.root(side);
        !has_field[space] && owners[space].is_some()
    };
    (0..=infinity).map(is_hidden).collect()
}
