//! A sample of the indices that are far from a cluster.
//!
//! The *far field* of a cluster consists of its partners in far blocks, and of those of its
//! ancestors. It is cut into cells that are no wider than they are distant, and each cell is sampled
//! as densely as the kernel can vary across it.

use crate::tree::{Cluster, ClusterTree, Diameter, Distance};
use crate::tuning::{CELL_ANGLES, WIDEST_CELL};
use std::ops::Range;

/// One index of a sample.
#[derive(Clone, Copy)]
pub(super) struct Draw {
    /// In the caller's numbering.
    pub index: usize,
    cell: usize,
}

/// What a draw stands for.
#[derive(Clone, Copy)]
pub(super) struct Weight {
    /// The number of indices.
    pub count: f64,
    /// The size of the ancestor that has it as a partner, over that of the cluster. For a smooth
    /// vector, the errors of so many clusters may add up there.
    pub coherence: f64,
}

struct Cell {
    positions: Range<usize>,
    /// Its part in the draws, up to a common factor.
    share: f64,
    coherence: f64,
    draws: usize,
    /// The number of indices that each draw stands for.
    count: f64,
}

/// A sample that can grow.
pub(super) struct FarField<'a> {
    order: &'a [usize],
    cells: Vec<Cell>,
    pub draws: Vec<Draw>,
    /// Where the evenly spaced draws begin among the cells, in [0, 1).
    phase: f64,
}

impl<'a> FarField<'a> {
    /// An empty sample for the cluster `own`. `partners` are clusters of the other side's `tree`,
    /// each with the size of the cluster or ancestor that it belongs to.
    pub fn new(
        own: &Cluster,
        tree: &'a ClusterTree,
        partners: impl Iterator<Item = (usize, usize)>,
    ) -> Self {
        let (width, size) = (Diameter::BoundingBox.of(own), own.range().len() as f64);
        let (mut cells, mut pending) = (Vec::new(), Vec::new());
        for (partner, ancestor_size) in partners {
            pending.push(partner);
            while let Some(number) = pending.pop() {
                let cell = &tree.clusters()[number];
                let gap = Distance::BoundingBox.between(own, cell).max(f64::MIN_POSITIVE);
                let angle = Diameter::BoundingBox.of(cell) / gap;
                match cell.children() {
                    Some([first, second]) if angle > WIDEST_CELL => pending.extend([second, first]),
                    _ => cells.push(Cell {
                        positions: cell.range(),
                        // From afar only the lowest moments of the cluster can be seen, and few
                        // draws determine those.
                        share: angle.clamp(CELL_ANGLES[0], CELL_ANGLES[1]).powi(2)
                            * if width > 0.0 { (width / (width + gap)).sqrt() } else { 1.0 },
                        coherence: ancestor_size as f64 / size,
                        draws: 0,
                        count: 0.0,
                    }),
                }
            }
        }
        let phase = fastrand::Rng::with_seed((own.range().start + own.range().end) as u64).f64();
        Self { order: tree.order(), cells, draws: Vec::new(), phase }
    }

    /// Whether every index has been drawn, which also holds if there is none.
    pub fn is_complete(&self) -> bool {
        self.cells.iter().all(|cell| cell.draws == cell.positions.len())
    }

    /// Adds draws, up to about this `total`. No index is drawn twice.
    pub fn grow(&mut self, total: usize) {
        let density = total as f64 / self.cells.iter().map(|cell| cell.share).sum::<f64>();
        let mut position = self.phase;
        for (number, cell) in self.cells.iter_mut().enumerate() {
            let (size, expected) = (cell.positions.len(), density * cell.share);
            // A cell keeps its draws, and the others make up for that.
            position += expected - cell.draws as f64;
            let added = position as usize;
            position -= added as f64;
            let draws = cell.draws..size.min(cell.draws + added);
            cell.draws = draws.end;
            cell.count = size as f64 / if expected < 1.0 { expected } else { draws.end as f64 };
            self.draws.extend(
                draws.map(|k| Draw {
                    index: self.order[scattered(&cell.positions, k)],
                    cell: number,
                }),
            );
        }
    }

    pub fn weight(&self, draw: Draw) -> Weight {
        let Cell { count, coherence, .. } = self.cells[draw.cell];
        Weight { count, coherence }
    }
}

/// The `k`-th of the `positions`, in an order whose every beginning is evenly spread. It does not
/// depend on the cluster that asks, so neighbours find each other's draws in the cache.
fn scattered(positions: &Range<usize>, k: usize) -> usize {
    let size = positions.len() as u64;
    let first = fastrand::Rng::with_seed(positions.start as u64).u64(..size);
    if k == 0 {
        return positions.start + first as usize;
    }
    let is_coprime = |&stride: &u64| {
        let (mut a, mut b) = (size, stride);
        while b > 0 {
            (a, b) = (b, a % b);
        }
        a == 1
    };
    // Steps of the golden ratio leave the most even gaps.
    let stride = ((0.618 * size as f64) as u64..).find(is_coprime).unwrap_or(1);
    positions.start + ((first + k as u64 * stride) % size) as usize
}
