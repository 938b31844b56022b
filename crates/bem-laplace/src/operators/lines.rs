//! Where the rows or the columns of a block lie in tree order.

use crate::tree::ClusterTree;

/// The rows or the columns of a block.
pub(super) struct Lines<'a> {
    /// The numbers of their unknowns.
    pub numbers: &'a [usize],
    /// The position in tree order of every unknown.
    positions: &'a [usize],
    /// The position of the first, if they are consecutive in tree order. Their tiles can then be
    /// read where they lie, and must else be gathered.
    pub start: Option<usize>,
}

/// The two sides of a block.
pub(super) const ROWS: usize = 0;
pub(super) const COLUMNS: usize = 1;

impl<'a> Lines<'a> {
    pub fn new(tree: &'a ClusterTree, numbers: &'a [usize]) -> Self {
        let positions = tree.positions();
        let start = numbers.first().map(|&first| positions[first]).filter(|&start| {
            let run = tree.order().get(start..start + numbers.len());
            run.is_some_and(|run| std::ptr::eq(run, numbers) || run == numbers)
        });
        Self { numbers, positions, start }
    }

    /// The positions in tree order of all lines.
    pub fn positions(&self) -> impl Iterator<Item = usize> {
        (0..self.numbers.len()).map(|k| self.position(k))
    }

    /// The line of the unknown with this `number`, if it has one.
    pub fn find(&self, number: usize) -> Option<usize> {
        match self.start {
            Some(start) => {
                self.positions[number].checked_sub(start).filter(|&own| own < self.numbers.len())
            }
            None => self.numbers.iter().position(|&own| own == number),
        }
    }

    /// The position in tree order of line `k`.
    pub fn position(&self, k: usize) -> usize {
        self.start.map_or_else(|| self.positions[self.numbers[k]], |start| start + k)
    }
}
