//! Which sides of the lines of an arrangement face each other.
//!
//! Side s of line k has the number 2k + s, and the last number stands for infinity. The sides that
//! face one connected piece of the plane form a *region*. Regions that only interfaces divide form a
//! *room*. Each is known by one of its sides.

use super::arrangement::{Arrangement, Boxes};
use crate::meshing::{Page, Sets};
use num_complex::Complex64;
use std::collections::BTreeMap;

pub(super) struct Rooms {
    /// The lines that leave each vertex, counter-clockwise.
    pub pages: Vec<Vec<Page>>,
    /// For each side, those that go on from it at its two ends.
    pub neighbours: Vec<Vec<usize>>,
    /// The region of each side.
    pub regions: Vec<usize>,
    /// The room of each side.
    pub rooms: Vec<usize>,
    /// Whether each side faces a room that one conductor encloses alone.
    pub is_enclosed: Vec<bool>,
}

impl Rooms {
    pub fn new(arrangement: &Arrangement) -> Self {
        let Arrangement { vertices, lines, .. } = arrangement;
        let (infinity, mut pages) = (2 * lines.len(), vec![Vec::new(); vertices.len()]);
        let mut components = Sets::new(vertices.len());
        for (piece, &(ends @ [a, b], _)) in lines.iter().enumerate() {
            pages[a].push(Page { piece, angle: (vertices[b] - vertices[a]).arg(), ahead: 1 });
            pages[b].push(Page { piece, angle: (vertices[a] - vertices[b]).arg(), ahead: 0 });
            components.join(ends);
        }
        let (mut sets, mut neighbours) = (Sets::new(infinity + 1), vec![Vec::new(); infinity]);
        let mut leftmost = BTreeMap::new();
        for (vertex, pages) in pages.iter_mut().enumerate().filter(|own| !own.1.is_empty()) {
            pages.sort_by(|a, b| a.angle.total_cmp(&b.angle));
            for (own, next) in pages.iter().zip(pages.iter().cycle().skip(1)) {
                let link @ [a, b] = [2 * own.piece + own.ahead, 2 * next.piece + 1 - next.ahead];
                sets.join(link);
                neighbours[a].push(b);
                neighbours[b].push(a);
            }
            let best = leftmost.entry(components.root(vertex)).or_insert(vertex);
            *best = if vertices[vertex].re < vertices[*best].re { vertex } else { *best };
        }
        // All lines leave the leftmost vertex to the right, so the side after the last one faces outward.
        let boxes = Boxes::new((0..lines.len()).map(|own| arrangement.ends(own)));
        for vertex in leftmost.into_values() {
            let last = pages[vertex][pages[vertex].len() - 1];
            let around = first_to_the_left(arrangement, &boxes, vertices[vertex]);
            sets.join([2 * last.piece + last.ahead, around.unwrap_or(infinity)]);
        }
        let regions = Vec::from_iter((0..=infinity).map(|own| sets.root(own)));

        let conductor = |side: usize| lines[side / 2].1.conductor;
        (0..lines.len())
            .filter(|&k| conductor(2 * k).is_none())
            .for_each(|k| sets.join([2 * k, 2 * k + 1]));
        let rooms = Vec::from_iter((0..=infinity).map(|own| sets.root(own)));
        let (mut owners, mut has_field) = (vec![None; infinity + 1], vec![false; infinity + 1]);
        has_field[rooms[infinity]] = true;
        for (side, own) in (0..infinity).filter_map(|side| Some((side, conductor(side)?))) {
            has_field[rooms[side]] |= *owners[rooms[side]].get_or_insert(own) != own;
        }
        let is_enclosed = rooms.iter().map(|&own| !has_field[own]).collect();
        Self { pages, neighbours, regions, rooms, is_enclosed }
    }

    pub fn infinity(&self) -> usize {
        self.regions.len() - 1
    }

    /// For each of these `sets` of sides, the line over which it is first reached from infinity, and
    /// the set before that line. The nearest come first.
    pub fn inward(&self, sets: &[usize]) -> Vec<(usize, usize, usize)> {
        let mut sides = vec![Vec::new(); sets.len()];
        (0..self.infinity()).for_each(|side| sides[sets[side]].push(side));
        let (outer, mut is_reached) = (sets[self.infinity()], vec![false; sets.len()]);
        is_reached[outer] = true;
        let (mut steps, mut from) = (Vec::new(), Some(outer));
        for next in 0.. {
            let Some(before) = from else { break };
            for &side in &sides[before] {
                if !std::mem::replace(&mut is_reached[sets[side ^ 1]], true) {
                    steps.push((sets[side ^ 1], side / 2, before));
                }
            }
            from = steps.get(next).map(|own| own.0);
        }
        steps
    }
}

/// The side that a ray to the left meets first, if it starts just above the `point`.
fn first_to_the_left(arrangement: &Arrangement, boxes: &Boxes, point: Complex64) -> Option<usize> {
    let hit = |line: usize| {
        let [a, b] = arrangement.ends(line);
        let (is_rising, [low, high]) = (a.im < b.im, if a.im < b.im { [a, b] } else { [b, a] });
        let slope = (high.re - low.re) / (high.im - low.im);
        let x = low.re + slope * (point.im - low.im);
        // A line that only reaches as far left as the point is of the same component.
        let is_left = x < point.re && low.re.min(high.re) < point.re;
        (low.im <= point.im && point.im < high.im && is_left).then_some((
            x,
            slope,
            2 * line + usize::from(!is_rising),
        ))
    };
    let candidates = boxes.near([Complex64::new(f64::MIN, point.im), point], 0.0);
    let hits = candidates.into_iter().filter_map(hit);
    hits.max_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1))).map(|own| own.2)
}
