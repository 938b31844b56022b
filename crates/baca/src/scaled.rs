//! S·A·S for a diagonal S, as a source of entries.

use crate::{Block, Entries, Error, Norm, Scalar};
use rayon::prelude::*;

pub(crate) struct Scaled<'a, E> {
    entries: &'a E,
    pub factors: Vec<f64>,
    is_identity: bool,
}

impl<'a, E> Scaled<'a, E> {
    /// With S such that the Euclidean norm of S·r is `norm` of r.
    pub fn new<T: Scalar>(
        entries: &'a E,
        size: usize,
        norm: Norm,
        is_definite: bool,
    ) -> Result<Self, Error>
    where
        E: Entries<T>,
    {
        let factor = |i| match norm {
            Norm::DiagonalScaled if is_definite => entries.entry(i, i).widen().re.sqrt().recip(),
            Norm::DiagonalScaled => entries.entry(i, i).widen().norm().sqrt().recip(),
            Norm::Euclidean => 1.0,
        };
        let factors: Vec<f64> = (0..size).into_par_iter().map(factor).collect();
        match factors.iter().position(|factor| !factor.is_normal()) {
            Some(index) => Err(Error::BadDiagonal { index }),
            None => Ok(Self { entries, factors, is_identity: norm == Norm::Euclidean }),
        }
    }
}

impl<T: Scalar, E: Entries<T>> Entries<T> for Scaled<'_, E> {
    fn entry(&self, row: usize, column: usize) -> T {
        self.entries.entry(row, column).scaled(self.factors[row] * self.factors[column])
    }

    fn block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize]) -> impl Block<T> + 'a {
        let gather = |indices: &[usize]| indices.iter().map(|&i| self.factors[i]).collect();
        let factors = (!self.is_identity).then(|| [gather(rows), gather(columns)]);
        ScaledBlock { block: self.entries.block(rows, columns), factors }
    }
}

struct ScaledBlock<B> {
    block: B,
    /// Of the rows and of the columns, unless all are 1.
    factors: Option<[Vec<f64>; 2]>,
}

fn scale<T: Scalar>(line: &mut [T], own: f64, crossing: &[f64]) {
    line.iter_mut().zip(crossing).for_each(|(value, factor)| *value = value.scaled(own * factor));
}

impl<T: Scalar, B: Block<T>> Block<T> for ScaledBlock<B> {
    fn shape(&self) -> (usize, usize) {
        self.block.shape()
    }

    fn entry(&mut self, i: usize, j: usize) -> T {
        let factor = self.factors.as_ref().map_or(1.0, |[rows, columns]| rows[i] * columns[j]);
        self.block.entry(i, j).scaled(factor)
    }

    fn fill_row(&mut self, i: usize, out: &mut [T]) {
        self.block.fill_row(i, out);
        self.factors.iter().for_each(|[rows, columns]| scale(out, rows[i], columns));
    }

    fn fill_column(&mut self, j: usize, out: &mut [T]) {
        self.block.fill_column(j, out);
        self.factors.iter().for_each(|[rows, columns]| scale(out, columns[j], rows));
    }

    fn fill_upper(&mut self, out: &mut [T]) {
        self.block.fill_upper(out);
        if let Some([rows, columns]) = &self.factors {
            (0..columns.len())
                .for_each(|j| scale(&mut out[j * (j + 1) / 2..][..=j], columns[j], rows));
        }
    }

    fn fill(&mut self, out: &mut [T]) {
        self.block.fill(out);
        if let Some([rows, columns]) = &self.factors {
            out.chunks_exact_mut(rows.len())
                .zip(columns)
                .for_each(|(out, &own)| scale(out, own, rows));
        }
    }

    fn roughen(&mut self, roughness: f64) {
        self.block.roughen(roughness);
    }

    fn mean_error(&self) -> f64 {
        let mean = |factors: &Vec<f64>| factors.iter().sum::<f64>() / factors.len().max(1) as f64;
        self.block.mean_error() * self.factors.iter().flatten().map(mean).product::<f64>()
    }
}
