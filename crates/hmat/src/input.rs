//! The checks of what the caller gives.

use crate::decay::Decay;
use crate::tuning::{ASYMMETRY_ALLOWED, SYMMETRY_PAIRS};
use crate::{Entries, Error, Options, Scalar, Symmetry, Team, tree};

/// Fails if the `entries` state a shape that is not the partition's. Call it before reading any.
pub fn check_shape<T: Scalar>(
    entries: &impl Entries<T>,
    partition: &tree::Partition,
) -> Result<(), Error> {
    match entries.shape() {
        Some(entries) if entries != partition.shape() => {
            Err(Error::ShapeMismatch { entries, partition: partition.shape() })
        }
        _ => Ok(()),
    }
}

/// What is known of a matrix before any block is computed.
pub(crate) struct Prepared {
    /// The blocks of this process.
    pub partition: tree::Partition,
    pub decay: Option<Decay>,
    /// The entries that this process counts as computed so far.
    pub computed: u64,
}

/// Checks the input, measures the kernel's decay, and shares out the blocks.
pub(crate) fn prepare<T: Scalar>(
    entries: &impl Entries<T>,
    partition: &tree::Partition,
    options: &Options,
) -> Result<Prepared, Error> {
    let look = || {
        check_shape(entries, partition)?;
        let compared = check_symmetry(entries, partition, options.symmetry)?;
        Ok::<_, Error>((compared, Decay::measure(entries, partition, options.pivoting)?))
    };
    let (compared, decay) = options.team.agree(look())?;
    // All processes have read the same entries, and one counts them.
    let computed = compared + decay.as_ref().map_or(0, |decay| decay.computed);
    let computed = if options.team.rank() == 0 { computed } else { 0 };
    Ok(Prepared { partition: options.team.share(partition)?, decay, computed })
}

/// Compares a few entries with their mirror images, and returns how many it computed. Quadrature
/// may make them differ a little.
pub(crate) fn check_symmetry<T: Scalar>(
    entries: &impl Entries<T>,
    partition: &tree::Partition,
    symmetry: Symmetry,
) -> Result<u64, Error> {
    let order = if partition.is_symmetric() { partition.row_tree().order() } else { &[] };
    let pairs = order.windows(2).step_by(order.len() / SYMMETRY_PAIRS + 1);
    let (mut largest, mut worst) = (0.0f64, (0.0, 0, 0));
    for pair in pairs.clone() {
        let (own, other) = (entries.entry(pair[0], pair[1]), entries.entry(pair[1], pair[0]));
        let difference = (own - symmetry.mirrored(other)).widen().norm();
        largest = largest.max(own.widen().norm());
        if difference > worst.0 {
            worst = (difference, pair[0], pair[1]);
        }
    }
    match worst {
        (difference, row, column)
            if difference > ASYMMETRY_ALLOWED * largest && difference.is_finite() =>
        {
            Err(Error::WrongSymmetry { row, column, symmetry })
        }
        _ => Ok(2 * pairs.count() as u64),
    }
}

pub(crate) fn check_tolerance(tolerance: f64) -> Result<(), Error> {
    if tolerance >= 0.0 { Ok(()) } else { Err(aca::Error::BadTolerance(tolerance).into()) }
}

/// Fails unless a vector of this length can be multiplied with the matrix.
pub(crate) fn check_length(partition: &tree::Partition, found: usize) -> Result<(), Error> {
    let expected = partition.shape().1;
    if found == expected { Ok(()) } else { Err(Error::LengthMismatch { expected, found }) }
}

/// Fails unless this process of a `team` has every block of the matrix in its `partition`.
pub(crate) fn check_whole(partition: &tree::Partition, team: Team) -> Result<(), Error> {
    let area = |block: &tree::Block| {
        (1 + u128::from(block.mirrored)) * block.rows.len() as u128 * block.columns.len() as u128
    };
    let ((m, n), covered) = (partition.shape(), partition.blocks().iter().map(area).sum::<u128>());
    if team.size() == 1 && covered == m as u128 * n as u128 { Ok(()) } else { Err(Error::NotWhole) }
}
