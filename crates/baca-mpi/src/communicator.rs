//! The collective operations of a team, on `MPI_COMM_WORLD`.

use crate::tuning::{BYTES_PER_GATHER, VALUES_PER_SUM};
use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{CommunicatorCollectives, Equivalence};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The bytes that this process has sent to the others so far. MPI's own headers and routing are not
/// counted.
pub fn bytes_sent() -> u64 {
    BYTES_SENT.load(Relaxed)
}

static BYTES_SENT: AtomicU64 = AtomicU64::new(0);

/// `MPI_COMM_WORLD`, as this process sees it.
pub(crate) struct World {
    /// The number of this process, from 0.
    pub process: usize,
    /// The number of processes.
    pub size: usize,
    /// The only thread that may call MPI.
    pub thread: std::thread::ThreadId,
}

impl World {
    fn communicator(&self) -> SimpleCommunicator {
        let is_usable =
            std::thread::current().id() == self.thread && !mpi::environment::is_finalized();
        assert!(
            is_usable,
            "a team serves only the thread that started MPI, and only until MPI ends"
        );
        SimpleCommunicator::world()
    }

    /// Replaces each value by its sum over all processes. Each process sums one part and hands it
    /// to all, since `MPI_Allreduce` does not promise the same bits on all.
    fn sum<T: Equivalence + Copy + Default>(&self, values: &mut [T]) {
        let world = self.communicator();
        for piece in values.chunks_mut(VALUES_PER_SUM) {
            let (mut whole, mut part) =
                (piece.to_vec(), vec![T::default(); piece.len().div_ceil(self.size)]);
            whole.resize(part.len() * self.size, T::default());
            world.reduce_scatter_block_into(&whole[..], &mut part[..], SystemOperation::sum());
            world.all_gather_into(&part[..], &mut whole[..]);
            piece.copy_from_slice(&whole[..piece.len()]);
            self.count(2 * size_of_val(&part[..]));
        }
    }

    /// Adds to [`bytes_sent`] a message that goes to every other process.
    fn count(&self, bytes_to_each: usize) {
        BYTES_SENT.fetch_add((bytes_to_each * (self.size - 1)) as u64, Relaxed);
    }
}

impl hmat::Communicator for World {
    fn rank(&self) -> usize {
        self.process
    }

    fn size(&self) -> usize {
        self.size
    }

    fn sum_f32(&self, values: &mut [f32]) {
        self.sum(values);
    }

    fn sum_f64(&self, values: &mut [f64]) {
        self.sum(values);
    }

    fn gather(&self, message: &[u8]) -> Vec<Vec<u8>> {
        let (world, mut lengths) = (self.communicator(), vec![0u64; self.size]);
        world.all_gather_into(&(message.len() as u64), &mut lengths[..]);
        self.count(size_of::<u64>() + message.len());
        let mut messages =
            Vec::from_iter(lengths.iter().map(|&own| Vec::with_capacity(own as usize)));
        for Round { offset, counts, starts } in rounds(&lengths, BYTES_PER_GATHER) {
            let mut all = vec![0u8; counts.iter().map(|&own| own as usize).sum()];
            let own = &message[offset.min(message.len())..][..counts[self.process] as usize];
            let mut places = PartitionMut::new(&mut all[..], &counts[..], &starts[..]);
            world.all_gather_varcount_into(own, &mut places);
            for ((message, &start), &count) in messages.iter_mut().zip(&starts).zip(&counts) {
                message.extend(&all[start as usize..][..count as usize]);
            }
        }
        messages
    }
}

/// One exchange, which carries the bytes of each process's message from an `offset` on.
struct Round {
    offset: usize,
    counts: Vec<mpi::Count>,
    /// Where the bytes of each process begin among those of all.
    starts: Vec<mpi::Count>,
}

/// The exchanges that carry messages of these `lengths`, with at most `limit` bytes in each or else
/// one for each process. MPI counts both the bytes and the processes in 32 bits, so all fits.
fn rounds(lengths: &[u64], limit: mpi::Count) -> impl Iterator<Item = Round> {
    let piece = (limit as usize / lengths.len()).max(1);
    let longest = lengths.iter().max().map_or(0, |&own| own as usize);
    (0..longest).step_by(piece).map(move |offset| {
        let count =
            |&length: &u64| (length as usize).saturating_sub(offset).min(piece) as mpi::Count;
        let counts = Vec::from_iter(lengths.iter().map(count));
        let starts = counts.iter().scan(0, |end, own| Some(std::mem::replace(end, *end + own)));
        Round { offset, starts: starts.collect(), counts }
    })
}

#[test]
fn messages_beyond_32_bits_go_whole_in_exchanges_that_fit() {
    let (lengths, mut sent) = ([5 << 30, 0, 3, (1 << 31) + 1], [0; 4]);
    for Round { offset, counts, starts } in rounds(&lengths, BYTES_PER_GATHER) {
        let mut end = 0i64;
        for k in 0..4 {
            assert!(i64::from(starts[k]) == end && (counts[k] == 0 || sent[k] == offset as u64));
            (end, sent[k]) = (end + i64::from(counts[k]), sent[k] + counts[k] as u64);
        }
        assert!(0 < end && end <= BYTES_PER_GATHER.into());
    }
    assert_eq!(sent, lengths);
}
