//! Processes that share one matrix.

use crate::tree::{Block, Partition};
use crate::tuning::TYPICAL_RANK;
use crate::{Error, Scalar};
use ndarray::{ArrayViewMut, Dimension};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::{DefaultHasher, Hash, Hasher};

/// How the processes of a [`Team`] talk. The crate `baca-mpi` has one over MPI. All processes make
/// the same calls in the same order, each on the thread that called the library.
pub trait Communicator: Sync {
    /// The number of this process, from 0: its rank, in MPI's word.
    fn rank(&self) -> usize;
    /// The number of processes.
    fn size(&self) -> usize;
    /// Replaces each value by its sum over all processes, with the same bits on all.
    fn sum_f32(&self, values: &mut [f32]);
    /// As [`Communicator::sum_f32`], in double precision.
    fn sum_f64(&self, values: &mut [f64]);
    /// Every process's `message`, in the order of the processes.
    fn gather(&self, message: &[u8]) -> Vec<Vec<u8>>;
}

/// The processes that share a matrix. The default is this process alone.
///
/// Each process stores a share of the blocks, and all hold the same whole vectors. Whatever takes a
/// team, and every product with a matrix made by one, is *collective*: all processes must call it,
/// with the same arguments.
#[derive(Clone, Copy, Default)]
pub struct Team(Option<&'static dyn Communicator>);

impl std::fmt::Debug for Team {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "rank {} of {}", self.rank(), self.size())
    }
}

impl PartialEq for Team {
    fn eq(&self, other: &Self) -> bool {
        let address = |team: &Self| team.0.map(|own| std::ptr::from_ref(own).cast::<()>());
        address(self) == address(other)
    }
}

impl Team {
    /// The processes of a communicator.
    pub fn new(communicator: &'static dyn Communicator) -> Self {
        Self(Some(communicator).filter(|own| own.size() > 1))
    }

    /// The number of this process, from 0: its rank, in MPI's word.
    pub fn rank(self) -> usize {
        self.0.map_or(0, Communicator::rank)
    }

    /// The number of processes.
    pub fn size(self) -> usize {
        self.0.map_or(1, Communicator::size)
    }

    /// Whether task `number` falls to this process, if tasks are dealt in turn.
    pub fn has_turn(self, number: usize) -> bool {
        number % self.size() == self.rank()
    }

    /// Replaces each value by its sum over all processes.
    pub fn sum<T: Scalar>(self, values: &mut [T]) {
        match self.0 {
            Some(own) if size_of::<T::Real>() == 4 => own.sum_f32(bytemuck::cast_slice_mut(values)),
            Some(own) => own.sum_f64(bytemuck::cast_slice_mut(values)),
            None => {}
        }
    }

    /// As [`Team::sum`], for an array of the same layout on all processes.
    pub fn sum_array<T: Scalar, D: Dimension>(self, mut values: ArrayViewMut<'_, T, D>) {
        if let Some(slice) = values.as_slice_memory_order_mut() {
            self.sum(slice);
        } else if self.size() > 1 {
            let mut copy: Vec<T> = values.iter().copied().collect();
            self.sum(&mut copy);
            values.iter_mut().zip(copy).for_each(|(value, sum)| *value = sum);
        }
    }

    /// Replaces all `parts` by their sums over all processes, in one exchange.
    pub(crate) fn sum_all<T: Scalar>(self, parts: Vec<&mut [T]>) {
        if self.size() > 1 {
            let mut all = parts.iter().flat_map(|part| part.iter().copied()).collect::<Vec<T>>();
            self.sum(&mut all);
            parts.into_iter().flatten().zip(all).for_each(|(value, sum)| *value = sum);
        }
    }

    /// The sum of one number from each process.
    pub fn total(self, value: f64) -> f64 {
        let mut values = [value];
        self.sum(&mut values);
        values[0]
    }

    /// Every process's `value`.
    pub fn gather(self, value: u64) -> Vec<u64> {
        self.gather_bytes(&value.to_ne_bytes())
            .iter()
            .map(|bytes| bytemuck::pod_read_unaligned(bytes))
            .collect()
    }

    /// The `message` of process 0. Those of the others are ignored.
    pub fn broadcast(self, message: &[u8]) -> Vec<u8> {
        self.gather_bytes(if self.rank() == 0 { message } else { &[] }).swap_remove(0)
    }

    pub(crate) fn gather_bytes(self, message: &[u8]) -> Vec<Vec<u8>> {
        self.0.map_or_else(|| vec![message.to_vec()], |own| own.gather(message))
    }

    /// Turns an error on any process into one on all. A process with none of its own gets
    /// [`Error::OnAnotherRank`], with the message of the first that has.
    pub fn agree<R, E: From<Error> + std::fmt::Display>(
        self,
        result: Result<R, E>,
    ) -> Result<R, E> {
        let own = result.as_ref().err().map_or(String::new(), |error| format!("!{error:#}"));
        let messages = self.gather_bytes(own.as_bytes());
        match messages.iter().position(|message| !message.is_empty()) {
            Some(rank) if result.is_ok() => Err(Error::OnAnotherRank {
                rank,
                message: String::from_utf8_lossy(&messages[rank][1..]).into(),
            }
            .into()),
            _ => result,
        }
    }

    /// Fails on all processes unless they have the same `values`, and the same SIMD width.
    /// Processes that differ would take different paths, and wait for each other for ever.
    pub fn check_same(
        self,
        what: &'static str,
        values: impl IntoIterator<Item = impl Hash>,
    ) -> Result<(), Error> {
        if self.size() == 1 {
            return Ok(());
        }
        let mut hasher = DefaultHasher::new();
        values.into_iter().for_each(|value| value.hash(&mut hasher));
        for (what, own) in [
            ("instruction set", dense_kernels::products::lanes::<f32>() as u64),
            (what, hasher.finish()),
        ] {
            if self.gather(own).iter().any(|&other| other != own) {
                return Err(Error::RanksDiffer(what));
            }
        }
        Ok(())
    }

    /// As [`Team::check_same`], for the bits of scalars.
    pub fn check_same_values<'a, T: Scalar>(
        self,
        what: &'static str,
        values: impl IntoIterator<Item = &'a T>,
    ) -> Result<(), Error> {
        self.check_same(what, values.into_iter().map(bytemuck::bytes_of))
    }

    /// This process's blocks.
    pub(crate) fn share(self, partition: &Partition) -> Result<Partition, Error> {
        if self.size() == 1 {
            return Ok(partition.clone());
        }
        self.check_same_partition(partition)?;
        let is_own = self.deal(partition.blocks().iter().map(expected_size));
        Ok(partition.subset(|index| is_own[index]))
    }

    pub(crate) fn check_same_partition(self, partition: &Partition) -> Result<(), Error> {
        let orders = [partition.row_tree(), partition.column_tree()].map(|tree| tree.order());
        let blocks = partition
            .blocks()
            .iter()
            .flat_map(|own| [own.row_cluster, own.column_cluster, own.admissible.into()]);
        self.check_same("partition", orders.into_iter().flatten().copied().chain(blocks))
    }

    /// For each of some jobs with these `costs`, whether it falls to this process. They are dealt
    /// from the costliest down, each to the process with the least so far. Neighbours thus go to
    /// different processes, which then share the work of a local refinement evenly.
    pub(crate) fn deal(self, costs: impl ExactSizeIterator<Item = usize>) -> Vec<bool> {
        let mut is_own = vec![true; costs.len()];
        if self.size() == 1 {
            return is_own;
        }
        let mut jobs: Vec<(Reverse<usize>, usize)> = costs.map(Reverse).zip(0..).collect();
        jobs.sort_unstable();
        let mut loads: BinaryHeap<_> = (0..self.size()).map(|rank| Reverse((0, rank))).collect();
        for (Reverse(cost), index) in jobs {
            if let Some(mut least) = loads.peek_mut() {
                least.0.0 += cost;
                is_own[index] = least.0.1 == self.rank();
            }
        }
        is_own
    }
}

/// About the number of values that a block will store, and of entries that it will cost.
pub(crate) fn expected_size(block: &Block) -> usize {
    let (m, n) = (block.rows.len(), block.columns.len());
    if block.admissible { (m * n).min(TYPICAL_RANK * (m + n)) } else { m * n }
}
