//! Single and double layers on quadrangles, as entries.

use super::lines::{COLUMNS, Lines, ROWS};
use crate::integrals::{Quad, QuadRules, QuadRun, QuadTiles, Quadrature, Real, is_refused};
use crate::tree::ClusterTree;
use hmat::{Block, Entries};
use std::borrow::Cow;
use std::cell::OnceCell;
use std::iter::once;

/// The potential of the layer on each quadrangle, integrated over each other, in the precision `R`.
pub(super) struct QuadLayers<'a, R> {
    quads: Cow<'a, [Quad]>,
    tiles: QuadTiles<R>,
    /// The factor of each row and column.
    scales: Vec<f64>,
    /// The strength of each double layer, or 0 for a single layer.
    strengths: Vec<f64>,
    /// The entry of a double layer with its own quadrangle.
    diagonal: R,
    /// For blocks that are asked to be exact, and for those that may be rough. Both count as exact.
    levels: [Level<R>; 2],
}

/// One accuracy of the entries, for pairs that lie apart and for close ones.
struct Level<R> {
    rules: QuadRules<R>,
    quadrature: Quadrature,
}

impl<'a, R: Real> QuadLayers<'a, R> {
    /// There is one of the `accuracies` for each of [`QuadLayers::levels`].
    pub fn new(
        quads: Cow<'a, [Quad]>,
        scales: Vec<f64>,
        strengths: Vec<f64>,
        accuracies: [f64; 2],
    ) -> Self {
        let tiles = QuadTiles::new(&quads, &scales, &strengths);
        let level =
            |own: f64| Level { rules: QuadRules::new(own), quadrature: Quadrature::new(own) };
        Self { quads, tiles, scales, strengths, diagonal: R::zero(), levels: accuracies.map(level) }
    }

    /// Gives each double layer this `entry` with its own quadrangle, in place of 0.
    pub fn with_diagonal(self, entry: f64) -> Self {
        Self { diagonal: R::of(entry), ..self }
    }

    /// Writes `lines` one after the other into `out`. Each has the position of its row or column, as
    /// `side` says, and its length. They cross the quadrangles of the `run` from some place on, and
    /// `position` tells where each of those lies among all.
    fn write(
        &self,
        Level { rules, quadrature }: &Level<R>,
        side: usize,
        lines: impl Iterator<Item = (usize, usize)>,
        (run, position): ((&QuadRun<R>, usize), impl Fn(usize) -> usize),
        out: &mut [R],
    ) {
        // The pairs that are too close for the tiles, of single and of double layers.
        let (mut close, mut offset) = (<[(Vec<_>, Vec<_>); 2]>::default(), 0);
        for (own, len) in lines {
            let line = &mut out[offset..][..len];
            if self.tiles.line(rules, own, side == COLUMNS, run, line) {
                for (k, _) in
                    line.iter().enumerate().filter(|(_, value)| is_refused((**value).into()))
                {
                    let [test, source] =
                        if side == ROWS { [own, position(k)] } else { [position(k), own] };
                    if test == source && self.strengths[own] != 0.0 {
                        continue;
                    }
                    let strength = Some(self.strengths[source]).filter(|&own| own != 0.0);
                    let (pairs, places) = &mut close[usize::from(strength.is_some())];
                    pairs.push([&self.quads[test], &self.quads[source]]);
                    places.push((
                        offset + k,
                        self.scales[test] * self.scales[source] * strength.unwrap_or(1.0),
                    ));
                }
            }
            if self.strengths[own] != 0.0 {
                (0..len).filter(|&k| position(k) == own).for_each(|k| line[k] = self.diagonal);
            }
            offset += len;
        }
        for (is_double, (pairs, places)) in
            [false, true].into_iter().zip(close).filter(|own| !own.1.0.is_empty())
        {
            let integrals = if is_double {
                quadrature.near_double_layers(&pairs)
            } else {
                quadrature.near_quads(&pairs)
            };
            for ((k, scale), integral) in places.into_iter().zip(integrals) {
                out[k] = R::of(scale * integral);
            }
        }
    }

    /// The entry at these positions.
    fn one(&self, level: &Level<R>, i: usize, j: usize) -> R {
        let mut value = [R::zero()];
        self.write(level, ROWS, once((i, 1)), ((&self.tiles.all, j), |_| j), &mut value);
        value[0]
    }
}

/// Some rows and columns of [`QuadLayers`].
pub(super) struct LayerMatrix<'a, L> {
    pub layers: L,
    /// For the rows and for the columns: a tree, and where its order begins among the quadrangles.
    pub sides: [(&'a ClusterTree, usize); 2],
    /// Where the images of the columns begin, if they have any. Their entries are subtracted.
    pub images: Option<usize>,
}

impl<'q, R: Real, L: std::borrow::Borrow<QuadLayers<'q, R>> + Sync> Entries<R>
    for LayerMatrix<'q, L>
{
    fn entry(&self, row: usize, column: usize) -> R {
        let [mut i, mut j] =
            [(ROWS, row), (COLUMNS, column)].map(|(side, own)| self.sides[side].0.positions()[own]);
        let (layers, [(_, rows), (_, columns)]) = (self.layers.borrow(), self.sides);
        // What an image leaves of an entry may be less than the errors of both. One order of each pair
        // keeps the single layer symmetric all the same.
        let is_symmetric =
            rows == columns && [i, j].iter().all(|own| layers.strengths[rows + own] == 0.0);
        if self.images.is_some() && is_symmetric && i > j {
            (i, j) = (j, i);
        }
        let one = |start: usize| layers.one(&layers.levels[0], rows + i, start + j);
        one(columns) - self.images.map_or(R::zero(), one)
    }

    fn block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize]) -> impl Block<R> + 'a {
        let layers = self.layers.borrow();
        let block = |start: usize, image| {
            let sides = [(ROWS, rows, self.sides[ROWS].1), (COLUMNS, columns, start)]
                .map(|(side, own, start)| (Lines::new(self.sides[side].0, own), start));
            LayerBlock {
                layers,
                level: &layers.levels[0],
                sides,
                gathered: Default::default(),
                image,
            }
        };
        block(self.sides[COLUMNS].1, self.images.map(|start| Box::new(block(start, None))))
    }

    fn shape(&self) -> Option<(usize, usize)> {
        Some(self.sides.map(|own| own.0.order().len()).into())
    }

    fn is_smooth(&self) -> bool {
        true
    }
}

struct LayerBlock<'a, R> {
    layers: &'a QuadLayers<'a, R>,
    level: &'a Level<R>,
    /// The rows and the columns, each with the offset of their positions.
    sides: [(Lines<'a>, usize); 2],
    /// The tiles of a side that is not consecutive, once they are needed.
    gathered: [OnceCell<QuadRun<R>>; 2],
    /// The block of the columns' images, which is subtracted.
    image: Option<Box<Self>>,
}

impl<R: Real> LayerBlock<'_, R> {
    fn position(&self, side: usize, line: usize) -> usize {
        self.sides[side].1 + self.sides[side].0.position(line)
    }

    /// Writes rows or columns, as `side` says, one after the other into `out`. Each item of `lines`
    /// is the index of one in the block, and the number of its leading entries that are wanted.
    fn lines(
        &self,
        side: usize,
        lines: impl Iterator<Item = (usize, usize)> + Clone,
        out: &mut [R],
    ) {
        self.own_lines(side, lines.clone(), out);
        if let Some(image) = &self.image {
            let mut terms = vec![R::zero(); out.len()];
            image.own_lines(side, lines, &mut terms);
            out.iter_mut().zip(terms).for_each(|(value, term)| *value -= term);
        }
    }

    /// The same without the images.
    fn own_lines(&self, side: usize, lines: impl Iterator<Item = (usize, usize)>, out: &mut [R]) {
        let lines = lines.map(|(own, len)| (self.position(side, own), len));
        let ((others, offset), tiles) = (&self.sides[1 - side], &self.layers.tiles);
        let gather = || tiles.gathered(&Vec::from_iter(others.positions().map(|own| offset + own)));
        let run = match others.start {
            Some(start) => (&tiles.all, offset + start),
            None => (self.gathered[1 - side].get_or_init(gather), 0),
        };
        self.layers.write(self.level, side, lines, (run, |k| self.position(1 - side, k)), out);
    }
}

impl<R: Real> Block<R> for LayerBlock<'_, R> {
    fn shape(&self) -> (usize, usize) {
        self.sides.each_ref().map(|side| side.0.numbers.len()).into()
    }

    fn entry(&mut self, i: usize, j: usize) -> R {
        let own = self.layers.one(self.level, self.position(ROWS, i), self.position(COLUMNS, j));
        own - self.image.as_mut().map_or(R::zero(), |image| image.entry(i, j))
    }

    fn fill_row(&mut self, i: usize, out: &mut [R]) {
        self.lines(ROWS, once((i, out.len())), out);
    }

    fn fill_column(&mut self, j: usize, out: &mut [R]) {
        self.lines(COLUMNS, once((j, out.len())), out);
    }

    fn fill(&mut self, out: &mut [R]) {
        let (rows, columns) = self.shape();
        self.lines(COLUMNS, (0..columns).map(|j| (j, rows)), out);
    }

    fn roughen(&mut self, roughness: f64) {
        self.level = &self.layers.levels[usize::from(roughness > 0.0)];
        self.image.iter_mut().for_each(|image| image.roughen(roughness));
    }

    fn fill_upper(&mut self, out: &mut [R]) {
        self.lines(COLUMNS, (0..self.shape().1).map(|j| (j, j + 1)), out);
    }
}
