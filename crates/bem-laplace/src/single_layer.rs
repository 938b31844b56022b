//! The entries of V.

use crate::integrals::{Pair, Quadrature, Real, Tiles};
use crate::surface::{Geometry, quadrature};
use crate::{Error, Surface};
use hmat::{Block, Entries};
use std::iter::once;

/// V_ij = ∫∫ S(x − y) over triangles i and j, as a source of entries.
#[derive(Debug, Clone)]
pub struct SingleLayer<'a>(Scaled<'a, f64>);

impl Surface {
    /// V with this relative `accuracy` in each entry, taken as at most 1e-3 and at least 1e-13.
    pub fn single_layer(&self, accuracy: f64) -> Result<SingleLayer<'_>, Error> {
        Ok(SingleLayer(Scaled::new(&self.data, |_| 1.0, quadrature(accuracy)?)))
    }
}

impl Entries<f64> for SingleLayer<'_> {
    fn entry(&self, row: usize, column: usize) -> f64 {
        self.0.entry(row, column)
    }

    fn block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize]) -> impl Block<f64> + 'a {
        self.0.block(rows, columns)
    }

    fn shape(&self) -> Option<(usize, usize)> {
        self.0.shape()
    }
}

/// S·V·S for a diagonal S, in either precision.
#[derive(Debug, Clone)]
pub(crate) struct Scaled<'a, R> {
    geometry: &'a Geometry,
    quadrature: Quadrature,
    tiles: Tiles<R>,
    /// In tree order, for integrals over panels.
    scales: Vec<f64>,
}

impl<'a, R: Real> Scaled<'a, R> {
    pub fn new(
        geometry: &'a Geometry,
        scale: impl Fn(usize) -> f64,
        quadrature: Quadrature,
    ) -> Self {
        let root = geometry.factor(3).sqrt();
        let scales: Vec<f64> = geometry.tree.order().iter().map(|&t| root * scale(t)).collect();
        let tiles = Tiles::new(&geometry.panels, &scales, &quadrature);
        Self { geometry, quadrature, tiles, scales }
    }

    /// In tree order, as are the next two. The order is fixed, so that V is symmetric to the last bit.
    fn one(&self, i: usize, j: usize) -> R {
        let (i, j, panels) = (i.min(j), i.max(j), &self.geometry.panels);
        let near = || {
            let mut pair = [Pair::single_layer(&panels[i], &panels[j])];
            self.quadrature.pairs::<false>(&mut pair);
            R::of(self.scales[i] * self.scales[j] * pair[0].integral)
        };
        Some(self.tiles.entry(i, j)).filter(|&far| far >= R::zero()).unwrap_or_else(near)
    }

    /// Writes one line after the other: each of a triangle with so many of the `others`.
    fn lines(
        &self,
        lines: impl Iterator<Item = (usize, usize)>,
        others: &Triangles<'_>,
        out: &mut [R],
    ) {
        let (mut places, mut pairs, mut offset) = (Vec::new(), Vec::new(), 0);
        for (own, len) in lines {
            let line = &mut out[offset..][..len];
            match others.start {
                Some(start) if self.tiles.row(own, start, line) => {
                    pairs.reserve(len);
                    places.reserve(len);
                    for (k, _) in line.iter().enumerate().filter(|(_, value)| **value < R::zero()) {
                        let (i, j) = (own.min(start + k), own.max(start + k));
                        pairs.push(Pair::single_layer(
                            &self.geometry.panels[i],
                            &self.geometry.panels[j],
                        ));
                        places.push((offset + k, self.scales[i] * self.scales[j]));
                    }
                }
                Some(_) => {}
                None => (0..len).for_each(|k| line[k] = self.one(own, others.position(k))),
            }
            offset += len;
        }
        if !pairs.is_empty() {
            self.quadrature.pairs::<false>(&mut pairs);
            places
                .iter()
                .zip(pairs)
                .for_each(|(&(k, scale), pair)| out[k] = R::of(scale * pair.integral));
        }
    }

    fn triangles<'b>(&'b self, numbers: &'b [usize]) -> Triangles<'b> {
        let positions = &self.geometry.positions;
        let start = numbers.first().map(|&first| positions[first]).filter(|&start| {
            let run = self.geometry.tree.order().get(start..start + numbers.len());
            run.is_some_and(|run| std::ptr::eq(run, numbers) || run == numbers)
        });
        Triangles { numbers, positions, start }
    }
}

impl<R: Real> Entries<R> for Scaled<'_, R> {
    fn entry(&self, row: usize, column: usize) -> R {
        self.one(self.geometry.positions[row], self.geometry.positions[column])
    }

    fn block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize]) -> impl Block<R> + 'a {
        ScaledBlock { matrix: self, rows: self.triangles(rows), columns: self.triangles(columns) }
    }

    fn shape(&self) -> Option<(usize, usize)> {
        Some((self.geometry.panels.len(), self.geometry.panels.len()))
    }
}

struct Triangles<'a> {
    numbers: &'a [usize],
    positions: &'a [usize],
    /// Their first position in tree order, if they follow each other there.
    start: Option<usize>,
}

impl Triangles<'_> {
    fn position(&self, k: usize) -> usize {
        self.start.map_or_else(|| self.positions[self.numbers[k]], |start| start + k)
    }
}

struct ScaledBlock<'a, R> {
    matrix: &'a Scaled<'a, R>,
    rows: Triangles<'a>,
    columns: Triangles<'a>,
}

impl<R: Real> Block<R> for ScaledBlock<'_, R> {
    fn shape(&self) -> (usize, usize) {
        (self.rows.numbers.len(), self.columns.numbers.len())
    }

    fn entry(&mut self, i: usize, j: usize) -> R {
        self.matrix.one(self.rows.position(i), self.columns.position(j))
    }

    fn fill_row(&mut self, i: usize, out: &mut [R]) {
        self.matrix.lines(once((self.rows.position(i), out.len())), &self.columns, out);
    }

    fn fill_column(&mut self, j: usize, out: &mut [R]) {
        self.matrix.lines(once((self.columns.position(j), out.len())), &self.rows, out);
    }

    fn fill(&mut self, out: &mut [R]) {
        let (rows, columns) = self.shape();
        let whole = out.len().checked_div(rows).unwrap_or(0).min(columns);
        self.matrix.lines((0..whole).map(|j| (self.columns.position(j), rows)), &self.rows, out);
    }

    fn fill_upper(&mut self, out: &mut [R]) {
        let columns = (0..self.shape().1).map(|j| (self.columns.position(j), j + 1));
        self.matrix.lines(columns, &self.rows, out);
    }
}
