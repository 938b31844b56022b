//! How a kernel falls with the distance, as a few whole rows of its matrix show it.
//!
//! Cross approximation assumes that a far block looks much the same everywhere. A kernel of short
//! range or compact support does not, but its entries then follow from the distance of their
//! points.

use crate::tree::{ClusterTree, Partition};
use crate::tuning::{DECAY_LINES, NEGLIGIBLE_SHARE, PEAK_SHARE, RISE_RATIO};
use crate::{Block, Entries, Error, Pivoting, Scalar, parallel};
use dense_kernels::vectors::size;
use sealed_file::{Decoder, Encoder};

/// A bin is a run of squared distances with the same exponent and so many leading bits. It is 3 to
/// 6 % of the distance wide.
const BITS_PER_BIN: u32 = 3;
/// The bins reach 64 halvings of the distance down from the largest. Saved files have as many.
const BINS: usize = 128 << BITS_PER_BIN;

/// The sizes of the entries by the distance of their row's and their column's centre.
#[derive(Debug, Clone)]
pub(crate) struct Decay {
    /// The number that [`unshifted_bin`] gives to the last bin.
    last_bin: u64,
    /// For each bin, the largest entry from the nearest smaller distance on that was sampled.
    envelope: Vec<f64>,
    /// For each bin, about the geometric mean of its entries, or infinity if it has none.
    typical: Vec<f64>,
    /// The size below which an entry is negligible at the relative tolerance 1.
    negligible: f64,
    /// If the kernel rises again steeply after it has fallen, as a periodic one does, the share of
    /// its entries that lie on a peak. Distances then do not tell where those are.
    pub scattered_peaks: Option<f64>,
    /// The number of entries that it took.
    pub computed: u64,
}

#[derive(Clone, Copy, Default)]
struct Bin {
    count: u64,
    largest: f64,
    /// The bits of a number are about its logarithm, so their mean is about the geometric mean.
    sum_of_bits: u128,
    has_zero: bool,
}

fn unshifted_bin(squared_distance: f64) -> u64 {
    squared_distance.to_bits() >> (f64::MANTISSA_DIGITS - 1 - BITS_PER_BIN)
}

fn bin(squared_distance: f64, last_bin: u64) -> usize {
    BINS - 1 - (last_bin.saturating_sub(unshifted_bin(squared_distance)) as usize).min(BINS - 1)
}

/// The coordinates of all centres, one after the other in tree order.
pub(crate) fn centres(tree: &ClusterTree) -> &[f64] {
    tree.centres().to_slice().expect("the centres are contiguous")
}

/// The centre of the index at this `position` of the tree order.
pub(crate) fn centre(tree: &ClusterTree, position: usize) -> &[f64] {
    &centres(tree)[position * tree.dimension()..][..tree.dimension()]
}

pub(crate) fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

impl Decay {
    /// There is none if no block needs a check: for a smooth kernel, for the paper's pivoting, or
    /// with no far block. Each process of a team measures the same on the whole `partition`.
    pub fn measure<T: Scalar>(
        entries: &impl Entries<T>,
        partition: &Partition,
        pivoting: Pivoting,
    ) -> Result<Option<Self>, Error> {
        let has_far = partition.blocks().iter().any(|block| block.admissible);
        if entries.is_smooth() || pivoting == Pivoting::Partial || !has_far {
            return Ok(None);
        }
        let trees = [partition.row_tree(), partition.column_tree()];
        let [rows, columns] = trees.map(|tree| &tree.clusters()[0]);
        let spans =
            (&rows.upper() - &columns.lower()).abs() + (&columns.upper() - &rows.lower()).abs();
        let last_bin = unshifted_bin(spans.pow2().sum());

        let lines = (0..if partition.is_symmetric() { 1 } else { 2 })
            .flat_map(|side| spread_positions(trees[side]).into_iter().map(move |at| (side, at)));
        let read = |(side, position): (usize, usize)| {
            let line = read_line(entries, trees, side, position)?;
            let (own, mut bins) = (centre(trees[side], position), vec![Bin::default(); BINS]);
            let others = centres(trees[1 - side]);
            for (other, &value) in others.chunks_exact(own.len()).zip(&line) {
                let (size, bin) =
                    (size(value), &mut bins[bin(squared_distance(own, other), last_bin)]);
                bin.add(Bin {
                    count: 1,
                    largest: size,
                    sum_of_bits: size.to_bits().into(),
                    has_zero: size == 0.0,
                });
            }
            let peak = bins.iter().fold(0.0, |peak: f64, bin| peak.max(bin.largest));
            let on_peaks = line.iter().filter(|&&value| size(value) > PEAK_SHARE * peak).count();
            Ok::<_, Error>((bins, peak, on_peaks))
        };
        let (mut bins, mut least_peak, mut on_peaks) =
            (vec![Bin::default(); BINS], f64::INFINITY, 0);
        for own in parallel::map(lines, read) {
            let (own, peak, count) = own?;
            on_peaks += count;
            least_peak = if peak > 0.0 { least_peak.min(peak) } else { least_peak };
            bins.iter_mut().zip(own).for_each(|(sum, own)| sum.add(own));
        }
        let ((m, n), computed) = (partition.shape(), bins.iter().map(|bin| bin.count).sum());
        let peak = if least_peak.is_finite() { least_peak } else { 0.0 };
        Ok(Some(Self {
            last_bin,
            envelope: envelope(&bins),
            typical: bins.iter().map(Bin::typical).collect(),
            negligible: NEGLIGIBLE_SHARE * peak / (m as f64 * n as f64).sqrt(),
            scattered_peaks: rises_again(&bins).then(|| on_peaks as f64 / computed as f64),
            computed,
        }))
    }

    pub fn encode(&self, record: &mut Encoder) {
        record.value([self.last_bin, self.computed]);
        record.values(&self.envelope);
        record.values(&self.typical);
        record.value(self.negligible);
        record.optional(self.scattered_peaks, Encoder::value);
    }

    pub fn decode(record: &mut Decoder<'_>) -> Result<Self, sealed_file::Error> {
        let ([last_bin, computed], envelope, typical) =
            (record.value()?, record.list()?, record.list()?);
        let is_sound =
            |sizes: &Vec<f64>| sizes.len() == BINS && sizes.iter().all(|&own| own >= 0.0);
        sealed_file::ensure(is_sound(&envelope) && is_sound(&typical), "the decay")?;
        let (negligible, scattered_peaks) = (record.size()?, record.optional(Decoder::size)?);
        Ok(Self { last_bin, envelope, typical, negligible, scattered_peaks, computed })
    }

    /// A bound on the entries at this distance or more. For a kernel that only falls with the
    /// distance it is certain, since it includes an entry at a smaller one.
    pub fn bound(&self, squared_distance: f64) -> f64 {
        self.envelope[bin(squared_distance, self.last_bin)]
    }

    /// The least typical size of the entries between two distances, and at the next one sampled.
    pub fn least_typical(&self, [nearest, farthest]: [f64; 2]) -> f64 {
        let [first, last] = [nearest, farthest].map(|square| bin(square, self.last_bin));
        let next = self.typical[last + 1..].iter().find(|typical| typical.is_finite());
        self.typical[first.min(last)..=last]
            .iter()
            .chain(next)
            .fold(f64::INFINITY, |a, &b| a.min(b))
    }

    /// The Frobenius norm up to which a block of this `shape` is negligible, at a relative
    /// `tolerance`.
    pub fn negligible(&self, (m, n): (usize, usize), tolerance: f64) -> f64 {
        tolerance.min(1.0) * self.negligible * (m as f64 * n as f64).sqrt()
    }
}

impl Bin {
    fn add(&mut self, other: Self) {
        (self.count, self.sum_of_bits) =
            (self.count + other.count, self.sum_of_bits + other.sum_of_bits);
        (self.largest, self.has_zero) =
            (self.largest.max(other.largest), self.has_zero | other.has_zero);
    }

    fn typical(&self) -> f64 {
        match self.sum_of_bits.checked_div(self.count.into()) {
            Some(_) if self.has_zero => 0.0,
            Some(mean) => f64::from_bits(mean as u64),
            None => f64::INFINITY,
        }
    }
}

/// The positions of the lines that are read. Half of them are spread like the points. Each of the
/// others lies farthest from those before, since a range may be longest where points are few.
fn spread_positions(tree: &ClusterTree) -> Vec<usize> {
    let len = tree.order().len();
    let (count, even) = (DECAY_LINES.min(len), (DECAY_LINES / 2).min(len));
    let (mut positions, mut gaps) = (Vec::new(), vec![f64::INFINITY; len]);
    let all = centres(tree);
    for k in 0..count {
        let farthest = || (0..len).max_by(|&a, &b| gaps[a].total_cmp(&gaps[b])).unwrap_or(0);
        let at = if k < even { (2 * k + 1) * len / (2 * even) } else { farthest() };
        let own = centre(tree, at);
        for (gap, other) in gaps.iter_mut().zip(all.chunks_exact(own.len())) {
            *gap = gap.min(squared_distance(own, other));
        }
        positions.push(at);
    }
    positions
}

/// See [`Decay::envelope`]. Below the smallest distance that was sampled, nothing is known.
fn envelope(bins: &[Bin]) -> Vec<f64> {
    let mut from_here_on = vec![0.0f64; BINS + 1];
    (0..BINS).rev().for_each(|k| from_here_on[k] = from_here_on[k + 1].max(bins[k].largest));
    let mut bound = f64::INFINITY;
    let advance = |k: usize| {
        let next = if bins[k].count > 0 { from_here_on[k] } else { bound };
        std::mem::replace(&mut bound, next)
    };
    (0..BINS).map(advance).collect()
}

/// Whether the largest entry within some doubling of the distance is far above that within the
/// doubling before. No power of the distance does that, and no kernel that only falls.
fn rises_again(bins: &[Bin]) -> bool {
    let doubling = 2 << BITS_PER_BIN;
    bins.windows(2 * doubling).any(|both| {
        let (near, far) = both.split_at(doubling);
        let [low, high] =
            [near, far].map(|bins| bins.iter().fold(0.0, |a: f64, bin| a.max(bin.largest)));
        // With few samples, the nearer ones may all lie in directions where the kernel is small.
        let count = |bins: &[Bin]| bins.iter().map(|bin| bin.count).sum::<u64>();
        2 * count(near) >= DECAY_LINES as u64 && high > RISE_RATIO * low
    })
}

/// The row (`side` 0) or the column at this `position` of its tree, in the order of the other tree.
fn read_line<T: Scalar>(
    entries: &impl Entries<T>,
    trees: [&ClusterTree; 2],
    side: usize,
    position: usize,
) -> Result<Vec<T>, Error> {
    let mut indices = trees.map(ClusterTree::order);
    indices[side] = &indices[side][position..=position];
    let (mut block, mut line) =
        (entries.block(indices[0], indices[1]), vec![T::zero(); indices[1 - side].len()]);
    match side {
        _ if block.failure().is_some() => line[0] = T::one().scaled(f64::NAN),
        0 => block.fill_row(0, &mut line),
        _ => block.fill_column(0, &mut line),
    }
    let Some(bad) = line.iter().position(|value| !value.is_finite()) else { return Ok(line) };
    let [row, column] = [0, 1].map(|own| indices[own][if own == side { 0 } else { bad }]);
    Err(Error::of_entry(row, column, block.failure()))
}
