//! A few entries of a matrix, by which a loaded solver knows whether it is given the same one.
//!
//! They are the diagonal, one row of each diagonal leaf, and two whole rows and columns. So each index
//! is met close by, which a kernel of short range needs, and from afar.

use crate::matrix::Source;
use crate::tree::Partition;
use crate::tuning::{DIAGONAL_SLACK, FINGERPRINT_NOISE_IN_ROUNDINGS, FINGERPRINT_SHARE};
use crate::{Error, Scalar};
use dense_kernels::vectors::size;
use rayon::prelude::*;

/// Those entries, leaf after leaf.
pub(crate) struct Fingerprint<T>(pub Vec<T>);

/// The entries that fall to one leaf, in lines of the leaf's length.
struct Piece<T> {
    values: Vec<T>,
    places: Vec<[usize; 2]>,
}

impl<T: Scalar> Fingerprint<T> {
    pub fn of(source: &Source<'_, T>, partition: &Partition) -> Result<Self, Error> {
        let pieces = by_leaf(partition, &|leaf, _| Ok(Piece::of(source, partition, leaf)?.values))?;
        Ok(Self(pieces.concat()))
    }

    /// Fails unless the `source` has these entries. Another processor may round them differently, so
    /// they may differ by what cannot matter at this `tolerance`.
    pub fn check(
        &self,
        source: &Source<'_, T>,
        partition: &Partition,
        tolerance: f64,
    ) -> Result<(), Error> {
        let lines = lines_per_leaf(partition);
        sealed_file::ensure(self.0.len() == lines * partition.shape().0, "the fingerprint")?;
        let compare = |leaf: &[usize], start: usize| {
            let Piece { values, places } = Piece::of(source, partition, leaf)?;
            let saved = &self.0[lines * start..][..values.len()];
            let noise = FINGERPRINT_NOISE_IN_ROUNDINGS * T::EPSILON;
            for (k, (own, saved)) in
                values.chunks(leaf.len()).zip(saved.chunks(leaf.len())).enumerate()
            {
                let floor = noise * saved.iter().fold(0.0, |most: f64, &own| most.max(size(own)));
                let share =
                    (FINGERPRINT_SHARE * tolerance).min(if k == 0 { DIAGONAL_SLACK } else { 1.0 });
                let is_same =
                    |(&own, &saved): (&T, &T)| size(own - saved) <= floor + share * size(saved);
                if let Some(at) = own.iter().zip(saved).position(|pair| !is_same(pair)) {
                    let [row, column] = places[k * leaf.len() + at];
                    return Err(Error::OtherEntries { row, column });
                }
            }
            Ok(())
        };
        by_leaf(partition, &compare).map(drop)
    }
}

/// A symmetric matrix has its columns in its rows.
fn lines_per_leaf(partition: &Partition) -> usize {
    if partition.is_symmetric() { 4 } else { 6 }
}

/// Takes the indices of a leaf, and where they begin in the tree order.
type Work<'a, R> = dyn Fn(&[usize], usize) -> Result<R, Error> + Sync + 'a;

/// Does the `work` on all leaves in parallel, and returns the results in tree order.
fn by_leaf<R: Send>(partition: &Partition, work: &Work<'_, R>) -> Result<Vec<R>, Error> {
    let tree = partition.row_tree();
    let mut leaves = Vec::from_iter(tree.clusters().iter().filter(|own| own.children().is_none()));
    leaves.sort_unstable_by_key(|leaf| leaf.range().start);
    let results: Vec<_> =
        leaves.par_iter().map(|leaf| work(tree.indices(leaf), leaf.range().start)).collect();
    results.into_iter().collect()
}

impl<T: Scalar> Piece<T> {
    fn of(source: &Source<'_, T>, partition: &Partition, leaf: &[usize]) -> Result<Self, Error> {
        let (order, len) = (partition.row_tree().order(), leaf.len());
        let far = [order[order.len() / 3], order[2 * order.len() / 3]];
        let rows = [leaf[len / 2], far[0], far[1]];
        let columns = &far[..lines_per_leaf(partition) - 1 - rows.len()];
        let places = (leaf.iter().map(|&i| [i, i]))
            .chain(rows.iter().flat_map(|&i| leaf.iter().map(move |&j| [i, j])))
            .chain(columns.iter().flat_map(|&j| leaf.iter().map(move |&i| [i, j])));
        let places = Vec::from_iter(places);
        let mut values = vec![T::zero(); places.len()];
        let (diagonal, rest) = values.split_at_mut(len);
        let (of_rows, of_columns) = rest.split_at_mut(rows.len() * len);

        let mut block = source.plain_block(leaf, leaf);
        diagonal.iter_mut().enumerate().for_each(|(i, value)| *value = block.entry(i, i));
        let mut failure = block.failure();
        block = source.plain_block(&rows, leaf);
        of_rows.chunks_exact_mut(len).enumerate().for_each(|(i, row)| block.fill_row(i, row));
        failure = failure.or(block.failure());
        if !columns.is_empty() {
            block = source.plain_block(leaf, columns);
            block.fill(of_columns);
            failure = failure.or(block.failure());
        }
        match values.iter().position(|value| !value.is_finite()).map(|at| places[at]) {
            Some([row, column]) => Err(hmat::Error::of_entry(row, column, failure).into()),
            None => Ok(Self { values, places }),
        }
    }
}
