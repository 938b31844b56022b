//! The entries of V that need a close look at their triangles.

use super::lines::Lines;
use crate::integrals::{Pair, Panel, Real};
use std::cmp::Ordering;

/// So many entries are searched at once, each with a bit of a mask.
const GAPS_PER_SEARCH: usize = 16;

/// The entries of some lines that the tiles have left open, since their pairs are too close.
#[derive(Default)]
pub(super) struct Gaps {
    /// Each with its scale.
    panels: Vec<(Panel, f64)>,
    /// For each line across, the number of its panel among those, if it has one.
    across: Vec<Option<u32>>,
    /// For each entry, the numbers of its panels. The earlier in tree order comes first, so that V is
    /// symmetric to the last bit.
    members: Vec<[u32; 2]>,
    /// For each entry, its place in the output and the product of its scales.
    pub places: Vec<(usize, f64)>,
}

impl Gaps {
    /// Takes in the negative values of the `line` of the panel at the position `own`, which lies at
    /// this `offset` of the output and crosses the `others`. The `panel` at each position comes with its scale.
    pub fn note<R: Real>(
        &mut self,
        panel: impl Fn(usize) -> (Panel, f64),
        (own, offset): (usize, usize),
        line: &[R],
        others: &Lines<'_>,
    ) {
        if self.panels.is_empty() {
            self.across = vec![None; others.numbers.len()];
            self.panels.reserve(4 * GAPS_PER_SEARCH);
            self.members.reserve(8 * GAPS_PER_SEARCH);
            self.places.reserve(8 * GAPS_PER_SEARCH);
        }
        let first = self.panels.len() as u32;
        self.panels.push(panel(own));
        for (run, start) in line.chunks(GAPS_PER_SEARCH).zip((0..).step_by(GAPS_PER_SEARCH)) {
            // Most runs have none, which a pass without branches finds in SIMD.
            if !run.iter().fold(false, |any, &value| any | (value < R::zero())) {
                continue;
            }
            let bits = run.iter().enumerate().map(|(k, &value)| u32::from(value < R::zero()) << k);
            let mut open: u32 = bits.sum();
            while open != 0 {
                let k = start + open.trailing_zeros() as usize;
                open &= open - 1;
                let other = others.position(k);
                let second = *self.across[k].get_or_insert_with(|| {
                    self.panels.push(panel(other));
                    self.panels.len() as u32 - 1
                });
                self.members.push(match own.cmp(&other) {
                    Ordering::Less => [first, second],
                    Ordering::Equal => [first, first],
                    Ordering::Greater => [second, first],
                });
                self.places.push((
                    offset + k,
                    self.panels[first as usize].1 * self.panels[second as usize].1,
                ));
            }
        }
    }

    /// The pair of each entry.
    pub fn pairs(&self) -> Vec<Pair<'_>> {
        let pair = |both: &[u32; 2]| Pair::single_layer(both.map(|k| &self.panels[k as usize].0));
        self.members.iter().map(pair).collect()
    }
}
