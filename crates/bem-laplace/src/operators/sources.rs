//! Sources of entries behind a pointer, so that what is built on them is compiled once.

use crate::integrals::Real;
use hmat::{Block, Entries};

/// A smooth kernel on any kind of cell.
pub(crate) type Source<'a, R> = Box<dyn Erased<R> + 'a>;

/// [`Entries`] with their type erased.
pub(crate) trait Erased<R: Real>: Sync {
    fn boxed_block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize])
    -> Box<dyn Block<R> + 'a>;
}

impl<R: Real, E: Entries<R>> Erased<R> for E {
    fn boxed_block<'a>(
        &'a self,
        rows: &'a [usize],
        columns: &'a [usize],
    ) -> Box<dyn Block<R> + 'a> {
        Box::new(self.block(rows, columns))
    }
}

/// A source as entries again, which may be transposed.
pub(crate) struct Turned<'a, R> {
    pub source: Source<'a, R>,
    pub is_transposed: bool,
}

impl<R: Real> Entries<R> for Turned<'_, R> {
    fn entry(&self, row: usize, column: usize) -> R {
        self.block(&[row], &[column]).entry(0, 0)
    }

    fn block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize]) -> impl Block<R> + 'a {
        let [rows, columns] = if self.is_transposed { [columns, rows] } else { [rows, columns] };
        TurnedBlock {
            block: self.source.boxed_block(rows, columns),
            is_transposed: self.is_transposed,
        }
    }

    fn is_smooth(&self) -> bool {
        true
    }
}

struct TurnedBlock<'a, R> {
    block: Box<dyn Block<R> + 'a>,
    is_transposed: bool,
}

impl<R: Real> Block<R> for TurnedBlock<'_, R> {
    fn shape(&self) -> (usize, usize) {
        let (rows, columns) = self.block.shape();
        if self.is_transposed { (columns, rows) } else { (rows, columns) }
    }

    fn entry(&mut self, i: usize, j: usize) -> R {
        if self.is_transposed { self.block.entry(j, i) } else { self.block.entry(i, j) }
    }

    fn fill_row(&mut self, i: usize, out: &mut [R]) {
        if self.is_transposed {
            self.block.fill_column(i, out)
        } else {
            self.block.fill_row(i, out)
        }
    }

    fn fill_column(&mut self, j: usize, out: &mut [R]) {
        if self.is_transposed {
            self.block.fill_row(j, out)
        } else {
            self.block.fill_column(j, out)
        }
    }

    fn fill(&mut self, out: &mut [R]) {
        if !self.is_transposed {
            return self.block.fill(out);
        }
        let (rows, columns) = self.shape();
        let mut by_rows = vec![R::zero(); rows * columns];
        self.block.fill(&mut by_rows);
        for (j, column) in out.chunks_exact_mut(rows.max(1)).enumerate() {
            column.iter_mut().enumerate().for_each(|(i, own)| *own = by_rows[i * columns + j]);
        }
    }

    fn roughen(&mut self, roughness: f64) {
        self.block.roughen(roughness);
    }
}
