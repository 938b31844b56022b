//! Parallel sums over blocks that give the same bits on any number of threads.
//!
//! The blocks are cut into groups that depend on the partition alone. Each group adds into a
//! buffer of just the rows that it touches, and the buffers are then summed in a fixed order.

use crate::buffers::{Aligned, Pool};
use crate::tree::{Block, Partition};
use crate::{Scalar, Symmetry, Team};
use aca::kernels::{Mirror, Vectors, lanes};
use ndarray::{ArrayView2, ArrayViewMut2, Axis, aview1};
use rayon::prelude::*;
use std::ops::Range;

const GROUPS: usize = 128;
/// A smaller group would cost more to start than it saves.
const LEAST_VALUES_PER_GROUP: usize = 1 << 18;
/// So many groups per thread hold buffers for a register of vectors at one time.
const GROUPS_PER_WAVE: usize = 12;
const TYPICAL_RANK: usize = 8;
const ROWS_PER_SUM: usize = 4096;

/// About the number of values that a block will store, and of entries that it will cost.
pub(crate) fn expected_size(block: &Block) -> usize {
    let (m, n) = (block.rows.len(), block.columns.len());
    if block.admissible { (m * n).min(TYPICAL_RANK * (m + n)) } else { m * n }
}

/// The width in which this many vectors are multiplied.
pub(crate) fn width_for<T: Scalar>(vectors: usize) -> usize {
    if vectors == 1 { 1 } else { lanes::<T>() }
}

/// The rows of `x` in `order`, each filled up to the width.
pub(crate) fn interleaved<T: Scalar>(x: ArrayView2<'_, T>, order: &[usize]) -> Aligned<T> {
    let width = width_for::<T>(x.ncols());
    let mut values = Aligned::zeros(order.len() * width);
    let runs = values.par_chunks_mut(ROWS_PER_SUM * width).zip(order.par_chunks(ROWS_PER_SUM));
    runs.for_each(|(values, order)| {
        for (c, x) in x.columns().into_iter().enumerate() {
            values[c..].iter_mut().step_by(width).zip(order).for_each(|(value, &j)| *value = x[j]);
        }
    });
    values
}

type Multiply<'a, T, R> = dyn Fn(usize, Vectors<'_, T>, &mut Vec<T>) -> R + Sync + 'a;

#[derive(Debug, Clone)]
pub(crate) struct Schedule<T> {
    pool: Pool<Aligned<T>>,
    groups: Vec<Group>,
    symmetry: Symmetry,
    team: Team,
    /// Whether rows and columns have changed places.
    is_transposed: bool,
}

/// Where a block adds and where it reads.
fn ranges(block: &Block, is_transposed: bool) -> (&Range<usize>, &Range<usize>) {
    if is_transposed { (&block.columns, &block.rows) } else { (&block.rows, &block.columns) }
}

#[derive(Debug, Clone)]
struct Group {
    blocks: Range<usize>,
    direct: Buffer,
    /// Without blocks unless the partition is symmetric.
    mirror: Buffer,
}

/// The layout of a buffer that holds the union of some ranges.
#[derive(Debug, Clone)]
struct Buffer {
    len: usize,
    /// Disjoint rising ranges of the result, each with its offset in the buffer.
    segments: Vec<(Range<usize>, usize)>,
    /// Per block.
    offsets: Vec<usize>,
}

impl Buffer {
    fn new(ranges: Vec<Range<usize>>) -> Self {
        let mut sorted = ranges.clone();
        sorted.sort_unstable_by_key(|range| range.start);
        let (mut segments, mut len) = (Vec::<(Range<usize>, usize)>::new(), 0);
        for range in sorted {
            match segments.last_mut() {
                Some((last, offset)) if range.start <= last.end => {
                    last.end = last.end.max(range.end);
                    len = *offset + last.len();
                }
                _ => {
                    segments.push((range.clone(), len));
                    len += range.len();
                }
            }
        }
        let offset = |range: &Range<usize>| {
            let (segment, offset) = &segments[segments.partition_point(|s| s.0.end <= range.start)];
            offset + range.start - segment.start
        };
        Self { len, offsets: ranges.iter().map(offset).collect(), segments }
    }

    /// Adds `map` of the buffer's `values` to `sum`, which begins at position `start`.
    fn add<T: Scalar>(
        &self,
        values: &[T],
        width: usize,
        start: usize,
        sum: &mut [T],
        map: impl Fn(T) -> T,
    ) {
        let end = start + sum.len() / width;
        let from = self.segments.partition_point(|segment| segment.0.end <= start);
        for (range, offset) in self.segments[from..].iter().take_while(|s| s.0.start < end) {
            let (low, high) = (range.start.max(start), range.end.min(end));
            let values = &values[(offset + low - range.start) * width..];
            sum[(low - start) * width..(high - start) * width]
                .iter_mut()
                .zip(values)
                .for_each(|(s, &v)| *s += map(v));
        }
    }
}

impl<T: Scalar> Schedule<T> {
    pub fn new(partition: &Partition, symmetry: Symmetry, team: Team) -> Self {
        Self::build(partition, symmetry, team, false)
    }

    /// For the transpose of a matrix that is not symmetric.
    pub fn transposed(partition: &Partition, team: Team) -> Self {
        Self::build(partition, Symmetry::Symmetric, team, true)
    }

    fn build(partition: &Partition, symmetry: Symmetry, team: Team, is_transposed: bool) -> Self {
        let blocks = partition.blocks();
        let share =
            (blocks.iter().map(expected_size).sum::<usize>() / GROUPS).max(LEAST_VALUES_PER_GROUP);
        let (mut cuts, mut start, mut load) = (Vec::new(), 0, 0);
        for (index, block) in blocks.iter().enumerate() {
            load += expected_size(block);
            if load >= share || index + 1 == blocks.len() {
                cuts.push(start..index + 1);
                (start, load) = (index + 1, 0);
            }
        }
        let group = |range: Range<usize>| {
            let members = &blocks[range.clone()];
            let mirrored = if partition.is_symmetric() { members } else { &[] };
            let direct = Buffer::new(
                members.iter().map(|block| ranges(block, is_transposed).0.clone()).collect(),
            );
            let mirror = Buffer::new(mirrored.iter().map(|block| block.columns.clone()).collect());
            Group { blocks: range, direct, mirror }
        };
        Self {
            groups: cuts.into_par_iter().map(group).collect(),
            symmetry,
            team,
            is_transposed,
            pool: Pool::default(),
        }
    }

    /// Sets `y` to the sum of what `multiply` adds for each block of any rank, given its number, its parts
    /// of the vectors, which must fit a register, and room to work in. Returns what `multiply` returns, by block.
    pub fn sum<R: Send>(
        &self,
        partition: &Partition,
        x: ArrayView2<'_, T>,
        mut y: ArrayViewMut2<'_, T>,
        multiply: &Multiply<'_, T, R>,
    ) -> Vec<R> {
        let mut trees = [partition.row_tree(), partition.column_tree()];
        trees.rotate_left(usize::from(self.is_transposed));
        assert_eq!(
            [y.nrows(), x.nrows()],
            trees.map(|tree| tree.order().len()),
            "the vectors do not fit the matrix"
        );
        let (width, x) = (width_for::<T>(x.ncols()), interleaved(x, trees[1].order()));
        let wide = |start: usize, len: usize| start * width..(start + len) * width;
        // Aᴴx = conj(Aᵀ conj(x)), so the kernels need only the plain transpose.
        let conjugates =
            T::IS_COMPLEX && partition.is_symmetric() && self.symmetry == Symmetry::Hermitian;
        let conjugated: Vec<T> =
            if conjugates { x.iter().map(|x| x.conj()).collect() } else { vec![] };
        let mirror_x = if conjugates { &conjugated[..] } else { &x };

        let run = |group: &Group| {
            let mut buffer = self.pool.take().zeroed((group.direct.len + group.mirror.len) * width);
            let (direct, mirror) = buffer.split_at_mut(group.direct.len * width);
            let mut room = Vec::new();
            let results = group.blocks.clone().enumerate().map(|(k, index)| {
                let (rows, columns) = ranges(&partition.blocks()[index], self.is_transposed);
                let mirror = group.mirror.offsets.get(k).map(|&offset| Mirror {
                    x: &mirror_x[wide(rows.start, rows.len())],
                    y: &mut mirror[wide(offset, columns.len())],
                });
                let y = &mut direct[wide(group.direct.offsets[k], rows.len())];
                multiply(
                    index,
                    Vectors { width, x: &x[wide(columns.start, columns.len())], y, mirror },
                    &mut room,
                )
            });
            let results: Vec<R> = results.collect();
            (buffer, results)
        };
        let (mut total, mut results) = (vec![T::zero(); y.nrows() * width], Vec::new());
        let per_wave = GROUPS_PER_WAVE * rayon::current_num_threads() * lanes::<T>() / width;
        // Each row is summed in the order of the groups, however they fall into waves.
        for wave in self.groups.chunks(per_wave) {
            let (buffers, own): (Vec<_>, Vec<_>) = wave.par_iter().with_max_len(1).map(run).unzip();
            Self::add_buffers(wave, &buffers, width, conjugates, &mut total);
            self.pool.give_back(buffers);
            results.extend(own.into_iter().flatten());
        }
        gather(&total, trees[0].positions(), y.view_mut());
        self.team.sum_array(y);
        results
    }

    fn add_buffers(
        wave: &[Group],
        buffers: &[Aligned<T>],
        width: usize,
        conjugates: bool,
        total: &mut [T],
    ) {
        total.par_chunks_mut(ROWS_PER_SUM * width).enumerate().for_each(|(chunk, sum)| {
            let start = chunk * ROWS_PER_SUM;
            for (group, buffer) in wave.iter().zip(buffers) {
                let (direct, mirror) = buffer.split_at(group.direct.len * width);
                group.direct.add(direct, width, start, sum, |v| v);
                group.mirror.add(
                    mirror,
                    width,
                    start,
                    sum,
                    |v| if conjugates { v.conj() } else { v },
                );
            }
        });
    }
}

/// The inverse of [`interleaved`].
fn gather<T: Scalar>(total: &[T], positions: &[usize], mut y: ArrayViewMut2<'_, T>) {
    let width = width_for::<T>(y.ncols());
    let runs: Vec<_> = y.axis_chunks_iter_mut(Axis(0), ROWS_PER_SUM).collect();
    runs.into_par_iter().zip(positions.par_chunks(ROWS_PER_SUM)).for_each(|(mut y, positions)| {
        for (c, mut y) in y.columns_mut().into_iter().enumerate() {
            y.zip_mut_with(&aview1(positions), |y, &position| *y = total[position * width + c]);
        }
    });
}
