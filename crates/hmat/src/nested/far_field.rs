//! A sample of the indices that are far from a cluster.
//!
//! The *far field* of a cluster consists of its partners in far blocks, and of those of its
//! ancestors. It is cut into cells that are no wider than they are distant, and each cell is sampled
//! as densely as the kernel can vary across it.

use crate::tree::{Cluster, ClusterTree, Diameter};
use crate::tuning::{CELL_ANGLES, COMPLETING_DRAWS, WIDEST_CELL};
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
    /// The root of the size of the ancestor that has it as a partner, over that of the cluster. For a
    /// smooth vector, the errors of that ancestor's clusters add up there, and for a local one they do
    /// not; the root lies between the two.
    pub coherence: f64,
}

#[derive(Clone)]
struct Cell {
    positions: Range<usize>,
    /// Its part in the draws, up to a common factor.
    share: f64,
    coherence: f64,
    draws: usize,
    /// The number of indices that each draw stands for.
    count: f64,
}

/// The boxes of a tree's clusters, side by side in memory, since each sample reads hundreds.
pub(super) struct Boxes<'a> {
    tree: &'a ClusterTree,
    /// For each cluster its diameter, and then its two bounds on each axis.
    records: Vec<f64>,
}

impl<'a> Boxes<'a> {
    pub fn new(tree: &'a ClusterTree) -> Self {
        Self { tree, records: tree.clusters().iter().flat_map(record).collect() }
    }
}

/// One of [`Boxes::records`].
fn record(cluster: &Cluster) -> impl Iterator<Item = f64> {
    let bounds =
        cluster.lower().into_iter().zip(cluster.upper()).flat_map(|(&low, &high)| [low, high]);
    std::iter::once(Diameter::BoundingBox.of(cluster)).chain(bounds)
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
    /// An empty sample for the cluster `own`. `partners` are clusters of the other side,
    /// each with the size of the cluster or ancestor that it belongs to.
    pub fn new(
        own: &Cluster,
        Boxes { tree, records }: &Boxes<'a>,
        partners: impl Iterator<Item = (usize, usize)>,
    ) -> Self {
        let (own_record, size) = (Vec::from_iter(record(own)), own.range().len() as f64);
        let (width, mut cells, mut pending) = (own_record[0], Vec::with_capacity(256), Vec::new());
        for (partner, ancestor_size) in partners {
            let coherence = (ancestor_size as f64 / size).sqrt();
            pending.push(partner);
            while let Some(number) = pending.pop() {
                let (cell, record) =
                    (&tree.clusters()[number], &records[number * own_record.len()..]);
                let sides = own_record[1..].chunks_exact(2).zip(record[1..].chunks_exact(2));
                let gaps = sides.map(|(a, b)| (a[0] - b[1]).max(b[0] - a[1]).max(0.0));
                let gap = gaps.map(|gap| gap * gap).sum::<f64>().sqrt().max(f64::MIN_POSITIVE);
                let angle = record[0] / gap;
                if let Some([first, second]) = cell.children().filter(|_| angle > WIDEST_CELL) {
                    pending.extend([second, first]);
                    continue;
                }
                // From afar only the lowest moments of the cluster can be seen, and few draws
                // determine those.
                let visibility = if width > 0.0 { (width / (width + gap)).sqrt() } else { 1.0 };
                let share = angle.clamp(CELL_ANGLES[0], CELL_ANGLES[1]).powi(2) * visibility;
                let whole =
                    Cell { positions: cell.range(), share, coherence, draws: 0, count: 0.0 };
                if cell.children().is_some() || angle <= WIDEST_CELL {
                    cells.push(whole);
                    continue;
                }
                // A close leaf is cut into its indices, since the closest are by far the hardest.
                let (first, centres) = (cells.len(), tree.centres());
                for position in cell.range() {
                    let sides = own_record[1..].chunks_exact(2).zip(centres.row(position));
                    let square: f64 =
                        sides.map(|(own, x)| (own[0] - x).max(x - own[1]).max(0.0).powi(2)).sum();
                    let closeness = (record[0] / CELL_ANGLES[1]).powi(2)
                        / square.max((record[0] / CELL_ANGLES[1]).powi(2));
                    let share = closeness.powi(2);
                    cells.push(Cell { positions: position..position + 1, share, ..whole.clone() });
                }
                let factor = share / cells[first..].iter().map(|own| own.share).sum::<f64>();
                cells[first..].iter_mut().for_each(|own| own.share *= factor);
            }
        }
        let phase = fastrand::Rng::with_seed((own.range().start + own.range().end) as u64).f64();
        Self { order: tree.order(), cells, draws: Vec::new(), phase }
    }

    /// Whether every index has been drawn, which also holds if there is none.
    pub fn is_complete(&self) -> bool {
        self.cells.iter().all(|cell| cell.draws == cell.positions.len())
    }

    /// Adds draws, up to about this `total`. No index is drawn twice. Far beyond the number of
    /// indices it draws them all, however small their shares are.
    pub fn grow(&mut self, total: usize) {
        if total / COMPLETING_DRAWS >= self.cells.iter().map(|cell| cell.positions.len()).sum() {
            return self.complete();
        }
        let density = total as f64 / self.cells.iter().map(|cell| cell.share).sum::<f64>();
        let mut position = self.phase;
        for (number, cell) in self.cells.iter_mut().enumerate() {
            let (size, expected) = (cell.positions.len(), density * cell.share);
            // A cell keeps its draws, and the others make up for that.
            position += expected.min(size as f64) - cell.draws as f64;
            if position < 1.0 && cell.draws == 0 {
                continue;
            }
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

    /// Draws every index that has not been drawn.
    fn complete(&mut self) {
        for (number, cell) in self.cells.iter_mut().enumerate() {
            let (positions, earlier) = (&cell.positions, cell.draws);
            let position =
                |k: usize| if earlier == 0 { positions.start + k } else { scattered(positions, k) };
            self.draws.extend(
                (earlier..positions.len())
                    .map(|k| Draw { index: self.order[position(k)], cell: number }),
            );
            (cell.draws, cell.count) = (positions.len(), 1.0);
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
