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

struct Cell {
    positions: Range<usize>,
    /// The number of those.
    size: f64,
    /// Its part in the draws, up to a common factor.
    share: f64,
    coherence: f64,
    draws: usize,
    /// The number of indices that each draw stands for.
    count: f64,
}

impl Cell {
    fn new(positions: Range<usize>, share: f64, coherence: f64) -> Self {
        Self {
            size: positions.len() as i64 as f64,
            positions,
            share,
            coherence,
            draws: 0,
            count: 0.0,
        }
    }
}

/// The maximum of two numbers. Unlike `f64::max`, it spends no time on NaN.
#[inline]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The squared distance of two boxes, from their bounds on each axis.
#[inline(always)]
fn squared_gap(own: &[[f64; 2]], other: impl Fn(usize) -> [f64; 2]) -> f64 {
    let square =
        |k: usize| greater(greater(own[k][0] - other(k)[1], other(k)[0] - own[k][1]), 0.0).powi(2);
    // In space the loop would cost more than the sum.
    if own.len() == 3 {
        square(0) + square(1) + square(2)
    } else {
        (0..own.len()).map(square).sum()
    }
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
    /// An empty sample for the cluster `own`. `partners` are lists of clusters of the other side,
    /// each with the size of the cluster or ancestor that it belongs to.
    pub fn new(
        own: &Cluster,
        Boxes { tree, records }: &Boxes<'a>,
        partners: impl Iterator<Item = (&'a [usize], usize)>,
    ) -> Self {
        let (own_record, size) = (Vec::from_iter(record(own)), own.range().len() as f64);
        let (width, mut cells, mut pending) = (own_record[0], Vec::with_capacity(512), Vec::new());
        let own_box = own_record[1..].as_chunks().0;
        for (partners, ancestor_size) in partners {
            let coherence = (ancestor_size as f64 / size).sqrt();
            pending.extend(partners.iter().rev());
            while let Some(number) = pending.pop() {
                let (cell, record): (&Cluster, &[f64]) = (
                    &tree.clusters()[number],
                    &records[number * own_record.len()..][..own_record.len()],
                );
                let other = record[1..].as_chunks().0;
                let gap =
                    greater(squared_gap(own_box, |axis| other[axis]).sqrt(), f64::MIN_POSITIVE);
                let angle = record[0] / gap;
                if let Some([first, second]) = cell.children().filter(|_| angle > WIDEST_CELL) {
                    pending.extend([second, first]);
                    continue;
                }
                // From afar only the lowest moments of the cluster can be seen, and few draws
                // determine those.
                let visibility = if width > 0.0 { (width / (width + gap)).sqrt() } else { 1.0 };
                let share = angle.clamp(CELL_ANGLES[0], CELL_ANGLES[1]).powi(2) * visibility;
                if angle <= WIDEST_CELL {
                    cells.push(Cell::new(cell.range(), share, coherence));
                    continue;
                }
                // A close leaf is cut into its indices, since the closest are by far the hardest.
                let (first, least, mut sum) =
                    (cells.len(), (record[0] / CELL_ANGLES[1]).powi(2), 0.0);
                let centres = tree.centres_in(cell);
                let centres = centres.as_slice().expect("the centres lie row by row");
                cells.extend(cell.range().zip(centres.chunks_exact(own_box.len())).map(
                    |(position, centre)| {
                        let closeness =
                            least / greater(squared_gap(own_box, |axis| [centre[axis]; 2]), least);
                        sum += closeness * closeness;
                        Cell::new(position..position + 1, closeness * closeness, coherence)
                    },
                ));
                let factor = share / sum;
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
        self.draws.reserve(total.saturating_sub(self.draws.len()) + 1);
        for (number, cell) in self.cells.iter_mut().enumerate() {
            let (size, expected) = (cell.positions.len(), density * cell.share);
            // A cell keeps its draws, and the others make up for that.
            position +=
                if expected < cell.size { expected } else { cell.size } - cell.draws as i64 as f64;
            if position < 1.0 && cell.draws == 0 {
                continue;
            }
            let added = position as usize;
            position -= added as f64;
            let draws = cell.draws..size.min(cell.draws + added);
            cell.draws = draws.end;
            cell.count = cell.size / if expected < 1.0 { expected } else { draws.end as f64 };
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
    if size == 1 {
        return positions.start;
    }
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
