//! S·A·S for a diagonal S, as a source of entries.

use crate::{Block, Entries, Error, Norm, Scalar};
use rayon::prelude::*;

pub(crate) struct Scaled<'a, E> {
    entries: &'a E,
    pub factors: Vec<f64>,
}

impl<'a, E> Scaled<'a, E> {
    /// With S such that the Euclidean norm of S·r is `norm` of r.
    pub fn new<T: Scalar>(entries: &'a E, size: usize, norm: Norm) -> Result<Self, Error>
    where
        E: Entries<T>,
    {
        let factor = |i| match norm {
            Norm::DiagonalScaled => entries.entry(i, i).widen().re.sqrt().recip(),
            Norm::Euclidean => 1.0,
        };
        let factors: Vec<f64> = (0..size).into_par_iter().map(factor).collect();
        match factors.iter().position(|factor| !factor.is_normal()) {
            Some(index) => Err(Error::BadDiagonal { index }),
            None => Ok(Self { entries, factors }),
        }
    }
}

impl<T: Scalar, E: Entries<T>> Entries<T> for Scaled<'_, E> {
    fn entry(&self, row: usize, column: usize) -> T {
        self.entries.entry(row, column).scaled(self.factors[row] * self.factors[column])
    }

    fn block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize]) -> impl Block<T> + 'a {
        let mut factors = Vec::with_capacity(rows.len() + columns.len());
        factors.extend(rows.iter().map(|&i| self.factors[i]));
        factors.extend(columns.iter().map(|&j| self.factors[j]));
        ScaledBlock { block: self.entries.block(rows, columns), factors, rows: rows.len() }
    }
}

struct ScaledBlock<B> {
    block: B,
    /// Of the rows, then of the columns.
    factors: Vec<f64>,
    rows: usize,
}

fn scale<T: Scalar>(line: &mut [T], own: f64, crossing: &[f64]) {
    line.iter_mut().zip(crossing).for_each(|(value, factor)| *value = value.scaled(own * factor));
}

impl<T: Scalar, B: Block<T>> Block<T> for ScaledBlock<B> {
    fn shape(&self) -> (usize, usize) {
        self.block.shape()
    }

    fn entry(&mut self, i: usize, j: usize) -> T {
        self.block.entry(i, j).scaled(self.factors[i] * self.factors[self.rows + j])
    }

    fn row(&mut self, i: usize, out: &mut [T]) {
        self.block.row(i, out);
        scale(out, self.factors[i], &self.factors[self.rows..]);
    }

    fn column(&mut self, j: usize, out: &mut [T]) {
        self.block.column(j, out);
        scale(out, self.factors[self.rows + j], &self.factors);
    }

    fn fill(&mut self, out: &mut [T]) {
        self.block.fill(out);
        for (column, &own) in out.chunks_exact_mut(self.rows).zip(&self.factors[self.rows..]) {
            scale(column, own, &self.factors);
        }
    }
}
