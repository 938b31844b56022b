//! Parallel sums over blocks that give the same bits on any number of threads.
//!
//! The blocks are cut into groups that depend on the partition alone. Each group adds into a
//! buffer of just the rows that it touches, and the buffers are then summed in a fixed order.

use crate::tree::{Block, Partition};
use crate::{Scalar, Symmetry};
use aca::kernels::Mirror;
use ndarray::{ArrayView1, ArrayViewMut1};
use rayon::prelude::*;
use std::ops::Range;

const GROUPS: usize = 128;
/// A smaller group would cost more to start than it saves.
const LEAST_VALUES_PER_GROUP: usize = 1 << 16;
const TYPICAL_RANK: usize = 8;
const ROWS_PER_SUM: usize = 4096;

#[derive(Debug, Clone)]
pub(crate) struct Schedule {
    groups: Vec<Group>,
    symmetry: Symmetry,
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
    fn add<T: Scalar>(&self, values: &[T], start: usize, sum: &mut [T], map: impl Fn(T) -> T) {
        let end = start + sum.len();
        let from = self.segments.partition_point(|segment| segment.0.end <= start);
        for (range, offset) in self.segments[from..].iter().take_while(|s| s.0.start < end) {
            let (low, high) = (range.start.max(start), range.end.min(end));
            let values = &values[offset + low - range.start..];
            sum[low - start..high - start].iter_mut().zip(values).for_each(|(s, &v)| *s += map(v));
        }
    }
}

impl Schedule {
    pub fn new(partition: &Partition, symmetry: Symmetry) -> Self {
        let weight = |block: &Block| {
            let (m, n) = (block.rows.len(), block.columns.len());
            if block.admissible { (m * n).min(TYPICAL_RANK * (m + n)) } else { m * n }
        };
        let blocks = partition.blocks();
        let share = (blocks.iter().map(weight).sum::<usize>() / GROUPS).max(LEAST_VALUES_PER_GROUP);
        let (mut cuts, mut start, mut load) = (Vec::new(), 0, 0);
        for (index, block) in blocks.iter().enumerate() {
            load += weight(block);
            if load >= share || index + 1 == blocks.len() {
                cuts.push(start..index + 1);
                (start, load) = (index + 1, 0);
            }
        }
        let group = |range: Range<usize>| {
            let members = &blocks[range.clone()];
            let mirrored = if partition.is_symmetric() { members } else { &[] };
            let direct = Buffer::new(members.iter().map(|block| block.rows.clone()).collect());
            let mirror = Buffer::new(mirrored.iter().map(|block| block.columns.clone()).collect());
            Group { blocks: range, direct, mirror }
        };
        Self { groups: cuts.into_par_iter().map(group).collect(), symmetry }
    }

    /// Sets `y` to the sum of what `multiply` adds for each block, given its number and its parts
    /// of the vectors. Returns what `multiply` returns, by block.
    pub fn sum<T: Scalar, R: Send>(
        &self,
        partition: &Partition,
        x: ArrayView1<'_, T>,
        mut y: ArrayViewMut1<'_, T>,
        multiply: impl Fn(usize, &[T], &mut [T], Option<Mirror<'_, T>>) -> R + Sync,
    ) -> Vec<R> {
        assert_eq!((y.len(), x.len()), partition.shape(), "the vectors do not fit the matrix");
        let x: Vec<T> = partition.column_tree().order().iter().map(|&j| x[j]).collect();
        // Aᴴx = conj(Aᵀ conj(x)), so the kernels need only the plain transpose.
        let conjugates = T::IS_COMPLEX && self.symmetry == Symmetry::Hermitian;
        let conjugated: Vec<T> =
            if conjugates { x.iter().map(|x| x.conj()).collect() } else { vec![] };
        let mirror_x = if conjugates { &conjugated } else { &x };

        let run = |group: &Group| {
            let mut direct = vec![T::zero(); group.direct.len];
            let mut mirror = vec![T::zero(); group.mirror.len];
            let results = group.blocks.clone().enumerate().map(|(k, index)| {
                let Block { rows, columns, .. } = &partition.blocks()[index];
                let mirror = group.mirror.offsets.get(k).map(|&offset| Mirror {
                    x: &mirror_x[rows.clone()],
                    y: &mut mirror[offset..][..columns.len()],
                });
                let y = &mut direct[group.direct.offsets[k]..][..rows.len()];
                multiply(index, &x[columns.clone()], y, mirror)
            });
            let results: Vec<R> = results.collect();
            ((direct, mirror), results)
        };
        let (buffers, results): (Vec<_>, Vec<_>) =
            self.groups.par_iter().with_max_len(1).map(run).unzip();

        let mut total = vec![T::zero(); y.len()];
        total.par_chunks_mut(ROWS_PER_SUM).enumerate().for_each(|(chunk, sum)| {
            let start = chunk * ROWS_PER_SUM;
            for (group, (direct, mirror)) in self.groups.iter().zip(&buffers) {
                group.direct.add(direct, start, sum, |v| v);
                group.mirror.add(mirror, start, sum, |v| if conjugates { v.conj() } else { v });
            }
        });
        partition.row_tree().order().iter().zip(total).for_each(|(&i, value)| y[i] = value);
        results.into_iter().flatten().collect()
    }
}
