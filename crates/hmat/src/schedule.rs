//! Parallel sums over blocks that give the same bits on any number of threads.
//!
//! The blocks are cut into groups that depend on the partition alone. Each group adds into a
//! buffer of just the rows that it touches, and the buffers are then summed in a fixed order.

use crate::parallel;
use crate::storage::buffers::{Aligned, Pool};
use crate::team::expected_size;
use crate::tree::{Block, Partition};
use crate::tuning::{
    GROUPS_PER_WAVE, LEAST_VALUES_PER_GROUP, PRODUCT_GROUPS, ROWS_PER_TASK, ROWS_PER_TRANSPOSE,
};
use crate::{Scalar, Symmetry, Team};
use dense_kernels::products::{Mirror, Vectors, add_rows, lanes};
use ndarray::{ArrayView2, ArrayViewMut2, Axis, aview1};
use std::ops::Range;

/// How many values each index has while this many vectors are multiplied: 1, or a whole register.
pub(crate) fn width_for<T: Scalar>(vectors: usize) -> usize {
    if vectors == 1 { 1 } else { lanes::<T>() }
}

/// The rows of `x` in `order`, one after the other, each filled up with zeros to [`width_for`].
pub(crate) fn interleaved<T: Scalar>(x: ArrayView2<'_, T>, order: &[usize]) -> Aligned<T> {
    let mut values = Aligned::zeros(order.len() * width_for::<T>(x.ncols()));
    interleave(x, order, &mut values);
    values
}

/// As [`interleaved`], into the first of these `values`, which must be 0.
pub(crate) fn interleave<T: Scalar>(x: ArrayView2<'_, T>, order: &[usize], values: &mut [T]) {
    let width = width_for::<T>(x.ncols());
    let runs = values.chunks_mut(ROWS_PER_TASK * width).zip(order.chunks(ROWS_PER_TASK));
    parallel::map(runs, |(values, order)| {
        for (values, order) in
            values.chunks_mut(ROWS_PER_TRANSPOSE * width).zip(order.chunks(ROWS_PER_TRANSPOSE))
        {
            for (c, x) in x.columns().into_iter().enumerate() {
                values.chunks_exact_mut(width).zip(order).for_each(|(row, &j)| row[c] = x[j]);
            }
        }
    });
}

/// How many groups hold buffers at one time. Each row is still summed in the order of the groups,
/// so this does not change the bits.
pub(crate) fn groups_per_wave<T: Scalar>(width: usize) -> usize {
    GROUPS_PER_WAVE * rayon::current_num_threads() * lanes::<T>() / width
}

/// Adds the product of the block with this number. It is also given scratch space.
type Multiply<'a, T, R> = dyn Fn(usize, Vectors<'_, T>, &mut Vec<T>) -> R + Sync + 'a;

#[derive(Debug, Clone)]
pub(crate) struct Schedule<T> {
    /// The groups' buffers.
    pool: Pool<Aligned<T>>,
    /// Room for x and y in tree order.
    vectors: Pool<Aligned<T>>,
    groups: Vec<Group>,
    symmetry: Symmetry,
    team: Team,
    /// Whether rows and columns have changed places.
    is_transposed: bool,
}

/// The part of y that a block adds to, and the part of x that it reads.
fn ranges(block: &Block, is_transposed: bool) -> (&Range<usize>, &Range<usize>) {
    if is_transposed { (&block.columns, &block.rows) } else { (&block.rows, &block.columns) }
}

#[derive(Debug, Clone)]
struct Group {
    blocks: Range<usize>,
    /// For the blocks' own products.
    direct: Buffer,
    /// For the products of their mirror images. It is empty unless the partition is symmetric.
    mirror: Buffer,
}

/// The layout of a buffer that holds the union of some ranges.
#[derive(Debug, Clone)]
pub(crate) struct Buffer {
    pub len: usize,
    /// Disjoint rising ranges of the result, each with its offset in the buffer.
    segments: Vec<(Range<usize>, usize)>,
    /// For each block of the group, where its rows begin in the buffer.
    pub offsets: Vec<usize>,
}

impl Buffer {
    pub fn new(ranges: Vec<Range<usize>>) -> Self {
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

    /// From the first row that it holds to the last.
    pub fn span(&self) -> Option<Range<usize>> {
        Some(self.segments.first()?.0.start..self.segments.last()?.0.end)
    }

    /// Adds the buffer's `values`, or their `conjugates`, to `sum`, which begins at position `start`.
    pub fn add<T: Scalar>(
        &self,
        values: &[T],
        width: usize,
        start: usize,
        sum: &mut [T],
        conjugates: bool,
    ) {
        let end = start + sum.len() / width;
        let from = self.segments.partition_point(|segment| segment.0.end <= start);
        for (range, offset) in self.segments[from..].iter().take_while(|s| s.0.start < end) {
            let (low, high) = (range.start.max(start), range.end.min(end));
            let values = &values[(offset + low - range.start) * width..][..(high - low) * width];
            let sum = &mut sum[(low - start) * width..];
            match conjugates {
                true => sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += value.conj()),
                false => add_rows(width, values, sum),
            }
        }
    }
}

impl<T: Scalar> Schedule<T> {
    pub fn new(partition: &Partition, symmetry: Symmetry, team: Team) -> Self {
        Self::build(partition, symmetry, team, false)
    }

    /// The schedule for the transpose of a matrix that is not symmetric.
    pub fn transposed(partition: &Partition, team: Team) -> Self {
        Self::build(partition, Symmetry::Symmetric, team, true)
    }

    fn build(partition: &Partition, symmetry: Symmetry, team: Team, is_transposed: bool) -> Self {
        let blocks = partition.blocks();
        let share = (blocks.iter().map(expected_size).sum::<usize>() / PRODUCT_GROUPS)
            .max(LEAST_VALUES_PER_GROUP);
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
            groups: parallel::map(cuts, group),
            symmetry,
            team,
            is_transposed,
            pool: Pool::default(),
            vectors: Pool::default(),
        }
    }

    /// Sets `y` to the sum of what `multiply` adds for each block, over all processes. The columns
    /// of `x` must fit a register. Returns the results of `multiply` for this process's blocks.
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
        let width = width_for::<T>(x.ncols());
        let [mut ordered, mut total] =
            [x.nrows(), y.nrows()].map(|len| self.vectors.zeros(len * width));
        interleave(x, trees[1].order(), &mut ordered);
        let x = &ordered[..];
        let wide = |start: usize, len: usize| start * width..(start + len) * width;
        // Aᴴx = conj(Aᵀ conj(x)), so the kernels need only the plain transpose.
        let conjugates =
            T::IS_COMPLEX && partition.is_symmetric() && self.symmetry == Symmetry::Hermitian;
        let conjugated: Vec<T> =
            if conjugates { x.iter().map(|x| x.conj()).collect() } else { vec![] };
        let mirror_x = if conjugates { &conjugated[..] } else { x };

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
        let mut results = Vec::new();
        for wave in self.groups.chunks(groups_per_wave::<T>(width)) {
            let (buffers, own): (Vec<_>, Vec<_>) = parallel::map(wave, run).into_iter().unzip();
            Self::add_buffers(wave, &buffers, width, conjugates, &mut total);
            self.pool.give_back(buffers);
            results.extend(own.into_iter().flatten());
        }
        gather(&total, trees[0].positions(), y.view_mut());
        self.vectors.give_back([total, ordered]);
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
        parallel::map(total.chunks_mut(ROWS_PER_TASK * width).enumerate(), |(chunk, sum)| {
            let start = chunk * ROWS_PER_TASK;
            for (group, buffer) in wave.iter().zip(buffers) {
                let (direct, mirror) = buffer.split_at(group.direct.len * width);
                group.direct.add(direct, width, start, sum, false);
                group.mirror.add(mirror, width, start, sum, conjugates);
            }
        });
    }
}

/// The inverse of [`interleaved`].
pub(crate) fn gather<T: Scalar>(total: &[T], positions: &[usize], mut y: ArrayViewMut2<'_, T>) {
    let width = width_for::<T>(y.ncols());
    let runs = y.axis_chunks_iter_mut(Axis(0), ROWS_PER_TASK);
    parallel::map(runs.zip(positions.chunks(ROWS_PER_TASK)), |(mut y, positions)| {
        for (mut y, positions) in y
            .axis_chunks_iter_mut(Axis(0), ROWS_PER_TRANSPOSE)
            .zip(positions.chunks(ROWS_PER_TRANSPOSE))
        {
            for (c, mut y) in y.columns_mut().into_iter().enumerate() {
                y.zip_mut_with(&aview1(positions), |y, &position| *y = total[position * width + c]);
            }
        }
    });
}
