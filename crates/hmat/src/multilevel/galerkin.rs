//! What the preconditioner needs of a matrix, whatever its format.

use crate::Team;
use crate::tree::Partition;
use ndarray::Array2;
use std::ops::Range;

/// The unknowns of one level, and their groups.
pub(crate) struct Coarse<'a, T> {
    /// Each unknown has the values of `shape` on a run of the tree order, from one of these to the
    /// next.
    pub starts: &'a [usize],
    pub shape: &'a [T],
    /// Each group reaches from one of these positions to the next.
    pub(super) bounds: &'a [usize],
    pub(super) is_finest: bool,
    /// Whether the diagonal of each group's matrix is known, so that pieces need not add to it.
    pub(super) has_diagonal: bool,
}

impl<T> Coarse<'_, T> {
    /// Whether the groups are the leaves, and the unknowns their indices.
    pub fn is_finest(&self) -> bool {
        self.is_finest
    }

    /// The unknown at a `position` of the tree order.
    pub fn unknown_at(&self, position: usize) -> usize {
        self.starts.partition_point(|&start| start <= position) - 1
    }

    /// Whether a piece adds nothing that is wanted, since its rows and columns lie in these `positions`.
    pub fn can_skip(&self, positions: &Range<usize>) -> bool {
        self.has_diagonal && positions.end <= self.starts[self.unknown_at(positions.start) + 1]
    }

    /// The group that holds all these `positions`, if there is one.
    pub fn group_of(&self, positions: &Range<usize>) -> Option<usize> {
        let group = self.bounds.partition_point(|&bound| bound <= positions.start) - 1;
        (positions.end <= self.bounds[group + 1]).then_some(group)
    }

    pub fn positions(&self, group: usize) -> Range<usize> {
        self.bounds[group]..self.bounds[group + 1]
    }

    pub fn unknowns(&self, group: usize) -> Range<usize> {
        self.unknown_at(self.bounds[group])..self.unknown_at(self.bounds[group + 1])
    }
}

/// It is given a group and some of its pieces, and returns their matrix on its unknowns.
pub(crate) type Projector<'a, T> = Box<dyn Fn(usize, &[usize]) -> Array2<T> + Sync + 'a>;

/// It is given the number of a block and two leaves within it, and returns the entries between those,
/// stored column by column.
pub(crate) type LeafBlocks<'a, T> = Box<dyn Fn(usize, [usize; 2]) -> Array2<T> + Sync + 'a>;

/// What the preconditioner needs of a matrix, which is a sum of *pieces*.
pub(crate) trait Galerkin<T>: Sync {
    /// Its partition, its team, and whether it is Hermitian.
    fn layout(&self) -> (&Partition, Team, bool);

    /// For each piece of this process, the group to whose matrix it adds, if there is one.
    fn pieces(&self, coarse: &Coarse<'_, T>) -> Vec<Option<usize>>;

    /// All processes must call it.
    fn projector<'a>(&'a self, coarse: &'a Coarse<'a, T>) -> Projector<'a, T>;

    /// All processes must call it.
    fn between_leaves(&self) -> LeafBlocks<'_, T>;
}
