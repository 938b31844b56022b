//! Merging neighbouring blocks where one block of low rank takes less room.

use super::compress::Compression;
use super::node::Node;
use crate::input::{check_tolerance, check_whole};
use crate::parallel;
use crate::storage::kind::{Computed, Kind};
use crate::storage::label::Label;
use crate::storage::shelves::Shelves;
use crate::tree::{Cluster, Partition};
use crate::{Error, HMatrix, Options, Scalar};
use ndarray::ArrayView2;
use std::collections::HashMap;

/// Whether a block has low rank, by its first row and column and its shape.
type Leaves = HashMap<([usize; 2], [usize; 2]), bool>;

impl<T: Scalar> HMatrix<T> {
    /// Recompresses every block off the diagonal, near ones too, and merges siblings for as long
    /// as that saves room. Each level of merging adds about the relative Frobenius `tolerance` to
    /// the error of a block. The result has a partition of its own.
    pub fn coarsened(self, tolerance: f64) -> Result<Self, Error> {
        check_tolerance(tolerance).and(check_whole(&self.partition, self.team))?;
        if self.partition.blocks().is_empty() {
            return Ok(self);
        }
        let (old, symmetry, entries_computed) =
            (self.partition.clone(), self.symmetry, self.entries_computed);
        let mut root = Node::new(self);
        root.coarsen(old.is_square(), tolerance)?;

        let (mut blocks, mut leaves) = (Vec::new(), Leaves::new());
        root.flatten(&old, [0, 0], &mut blocks, &mut leaves)?;
        let partition = old.with_admissibility(&|t: &Cluster, s: &Cluster| {
            let key = ([t, s].map(|own| own.range().start), [t, s].map(|own| own.range().len()));
            leaves
                .get(&key)
                .is_some_and(|&is_low_rank| is_low_rank || t.children().or(s.children()).is_some())
        });
        let (blocks, _) = Shelves::new(blocks.len(), &|index, shelf| {
            let ((kind, values), block) = (&blocks[index], &partition.blocks()[index]);
            shelf.push(Label::new(*kind, (block.rows.len(), block.columns.len())), values, 0.0);
            Ok(0)
        })?;
        Ok(Self::from_blocks(
            partition,
            blocks,
            &Options { symmetry, ..Options::default() },
            entries_computed,
        ))
    }
}

impl<T: Scalar> Node<T> {
    fn coarsen(&mut self, is_on_diagonal: bool, tolerance: f64) -> Result<(), Error> {
        let mut expected_rank = self.rank().unwrap_or(0);
        if let Self::Split(grid) = self {
            let children = grid.children.iter_mut().enumerate();
            let coarsen = |(k, child): (usize, &mut Self)| {
                child.coarsen(is_on_diagonal && k % 3 == 0, tolerance)
            };
            parallel::map(children, coarsen).into_iter().collect::<Result<(), _>>()?;
            if grid.children.iter().any(|child| matches!(child, Self::Split(_))) {
                return Ok(());
            }
            expected_rank = 2 * grid.children.iter().filter_map(Self::rank).max().unwrap_or(0);
        }
        if is_on_diagonal || self.rank() == Some(0) {
            return Ok(());
        }
        let apply = |form, x: ArrayView2<'_, T>| self.product(form, x);
        let merged = Compression {
            shape: self.shape(),
            apply: &apply,
            expected_rank,
            tolerance,
            least_norm: 0.0,
        }
        .tight()?;
        if merged.rank().is_some() && merged.size() <= self.size() {
            *self = merged;
        }
        Ok(())
    }

    /// Appends the blocks below this node, which begins at `corner`, in the order of a partition.
    fn flatten(
        self,
        partition: &Partition,
        corner: [usize; 2],
        blocks: &mut Vec<Computed<T>>,
        leaves: &mut Leaves,
    ) -> Result<(), Error> {
        let (shape, is_symmetric) = (self.shape(), partition.is_symmetric());
        let stored = match self {
            _ if is_symmetric && corner[0] > corner[1] => return Ok(()),
            Self::Split(grid) => {
                return grid.places().zip(grid.children).try_for_each(
                    |([rows, columns], child)| {
                        child.flatten(
                            partition,
                            [corner[0] + rows.start, corner[1] + columns.start],
                            blocks,
                            leaves,
                        )
                    },
                );
            }
            Self::LowRank([u, v]) => (
                Kind::LowRank,
                aca::LowRank::new(u.view(), v.mapv_into(T::conj).view())?.into_crosses(),
            ),
            Self::Dense(a) if is_symmetric && corner[0] == corner[1] => {
                let upper =
                    a.t().into_iter().enumerate().filter(|(k, _)| k % shape[0] <= k / shape[0]);
                (Kind::Triangle, upper.map(|(_, &value)| value).collect())
            }
            Self::Dense(a) => (Kind::Dense, a.t().iter().copied().collect()),
        };
        leaves.insert((corner, shape), stored.0 == Kind::LowRank);
        blocks.push(stored);
        Ok(())
    }
}
