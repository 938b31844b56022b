//! The entries of V.

use crate::integrals::{Kernel, Quadrature};
use crate::surface::{Geometry, quadrature};
use crate::{Error, Surface};
use hmat::{Block, Entries};

/// V_ij = ∫∫ S(x − y) over triangles i and j, as a source of entries.
#[derive(Debug, Clone)]
pub struct SingleLayer<'a> {
    geometry: &'a Geometry,
    quadrature: Quadrature,
    factor: f64,
}

impl Surface {
    /// V with this relative `accuracy` in each entry, taken as at most 1e-3 and at least 1e-13.
    pub fn single_layer(&self, accuracy: f64) -> Result<SingleLayer<'_>, Error> {
        Ok(SingleLayer {
            geometry: &self.data,
            quadrature: quadrature(accuracy)?,
            factor: self.data.factor(3),
        })
    }
}

impl SingleLayer<'_> {
    /// The entries of the panel at `own` with those from `start` on, all in tree order.
    fn run(&self, own: usize, start: usize, out: &mut [f64]) {
        let Geometry { moments, panels, .. } = self.geometry;
        if moments.row(own, start, self.quadrature.accuracy(), self.factor, out) {
            for (other, value) in (start..).zip(out).filter(|(_, value)| **value < 0.0) {
                // In a fixed order, so that V is symmetric to the last bit.
                let (first, second) = (&panels[own.min(other)], &panels[own.max(other)]);
                *value = self.factor * self.quadrature.pair(Kernel::Single, first, second);
            }
        }
    }

    fn line(&self, triangle: usize, others: &Triangles<'_>, out: &mut [f64]) {
        let positions = &self.geometry.positions;
        match others.start {
            Some(start) => self.run(positions[triangle], start, out),
            None => {
                for (value, &other) in out.chunks_mut(1).zip(others.numbers) {
                    self.run(positions[triangle], positions[other], value);
                }
            }
        }
    }

    fn triangles<'a>(&self, numbers: &'a [usize]) -> Triangles<'a> {
        let start = numbers.first().map(|&first| self.geometry.positions[first]).filter(|&start| {
            let run = self.geometry.tree.order().get(start..start + numbers.len());
            run.is_some_and(|run| std::ptr::eq(run, numbers) || run == numbers)
        });
        Triangles { numbers, start }
    }
}

impl Entries<f64> for SingleLayer<'_> {
    fn entry(&self, row: usize, column: usize) -> f64 {
        let mut value = [0.0];
        self.run(self.geometry.positions[row], self.geometry.positions[column], &mut value);
        value[0]
    }

    fn block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize]) -> impl Block<f64> + 'a {
        SingleLayerBlock {
            matrix: self,
            rows: self.triangles(rows),
            columns: self.triangles(columns),
        }
    }

    fn shape(&self) -> Option<(usize, usize)> {
        Some((self.geometry.panels.len(), self.geometry.panels.len()))
    }
}

struct Triangles<'a> {
    numbers: &'a [usize],
    /// Their first position in tree order, if they follow each other there.
    start: Option<usize>,
}

struct SingleLayerBlock<'a> {
    matrix: &'a SingleLayer<'a>,
    rows: Triangles<'a>,
    columns: Triangles<'a>,
}

impl Block<f64> for SingleLayerBlock<'_> {
    fn shape(&self) -> (usize, usize) {
        (self.rows.numbers.len(), self.columns.numbers.len())
    }

    fn entry(&mut self, i: usize, j: usize) -> f64 {
        self.matrix.entry(self.rows.numbers[i], self.columns.numbers[j])
    }

    fn row(&mut self, i: usize, out: &mut [f64]) {
        self.matrix.line(self.rows.numbers[i], &self.columns, out);
    }

    fn column(&mut self, j: usize, out: &mut [f64]) {
        self.matrix.line(self.columns.numbers[j], &self.rows, out);
    }
}
