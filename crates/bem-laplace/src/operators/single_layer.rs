//! The entries of V.

use super::gaps::Gaps;
use super::lines::{COLUMNS, Lines, ROWS};
use crate::geometry::surface::{Geometry, quadrature};
use crate::integrals::{Limits, Pair, Panel, Quadrature, Real, Tiles};
use crate::tuning::{
    CLOSE_PAIR_ERROR_SHARE, COARSEST_ACCURACY, ENTRIES_PER_HARD_PAIR, ROUGH_LEVEL_RATIO,
    ROUGH_ROW_ERROR_SHARE, TRIANGLES_PER_GUESS,
};
use crate::{Error, Surface};
use hmat::{Block, Entries};
use ndarray::{Array1, ArrayView1};
use std::cell::OnceCell;
use std::iter::once;

/// V_ij = ∫∫ S(x − y) over triangles i and j, as a source of entries.
#[derive(Debug, Clone)]
pub struct SingleLayer<'a>(Scaled<'a, f64>);

impl Surface {
    /// V with this relative `accuracy` in each entry, taken as at most 1e-3 and at least 1e-13.
    pub fn single_layer(&self, accuracy: f64) -> Result<SingleLayer<'_>, Error> {
        Ok(SingleLayer(Scaled::new(&self.data, None, quadrature(accuracy)?).with_all_tiles()))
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

    fn is_smooth(&self) -> bool {
        true
    }
}

/// The entries of S·V·S for a diagonal matrix S, in the precision `R`.
#[derive(Debug, Clone)]
pub(crate) struct Scaled<'a, R> {
    geometry: &'a Geometry,
    /// Those of all panels. Without them, each block makes its own.
    tiles: Option<Tiles<R>>,
    /// The diagonal of S, unless that is the identity.
    weights: Option<&'a Array1<f64>>,
    /// The square root of the factor that turns an integral over panels into an entry of V.
    root: f64,
    /// The accuracies that a block can have, from fine to coarse. The first counts as exact; the
    /// others give rough entries, which are computed by low-order quadrature.
    levels: Vec<Level<R>>,
    /// For each run of [`TRIANGLES_PER_GUESS`] triangles in tree order, the accuracy that is
    /// guessed to be enough.
    guesses: Vec<f64>,
}

/// One accuracy of the entries: its quadrature for close pairs, and the limits for the others.
#[derive(Debug, Clone)]
struct Level<R> {
    quadrature: Quadrature,
    limits: Limits<R>,
}

impl<'a, R: Real> Scaled<'a, R> {
    /// The `weights` are the diagonal of S, and the `quadrature` has the accuracy that counts as exact.
    pub fn new(
        geometry: &'a Geometry,
        weights: Option<&'a Array1<f64>>,
        quadrature: Quadrature,
    ) -> Self {
        let levels = vec![Level { limits: Limits::new(&quadrature, &quadrature), quadrature }];
        Self {
            geometry,
            tiles: None,
            weights,
            root: geometry.factor(3).sqrt(),
            levels,
            guesses: Vec::new(),
        }
    }

    /// Keeps the tiles of all panels, which makes blocks quicker and changes no entry.
    pub fn with_all_tiles(self) -> Self {
        Self {
            tiles: Some(Tiles::new(self.geometry.len(), |position| self.panel(position))),
            ..self
        }
    }

    /// The panel at a `position` in tree order, and the scale of its row and column.
    #[inline(always)]
    fn panel(&self, position: usize) -> (Panel, f64) {
        let triangle = self.geometry.tree.order()[position];
        (
            self.geometry.unoriented(triangle),
            self.root * self.weights.map_or(1.0, |own| own[triangle]),
        )
    }

    /// Lets blocks be computed less accurately on request. `guess` has for each triangle of the
    /// mesh the accuracy that should be enough.
    pub fn with_rough_entries(mut self, guess: ArrayView1<'_, f64>) -> Self {
        let exact = self.levels[0].quadrature.clone();
        let accuracies =
            std::iter::successors(Some(COARSEST_ACCURACY), |own| Some(ROUGH_LEVEL_RATIO * own));
        for quadrature in accuracies.take_while(|&own| own > exact.accuracy()).map(Quadrature::new)
        {
            self.levels.insert(1, Level { limits: Limits::new(&quadrature, &exact), quadrature });
        }
        let finest =
            |run: &[usize]| run.iter().map(|&t| guess[t]).fold(COARSEST_ACCURACY, f64::min);
        self.guesses = self.geometry.tree.order().chunks(TRIANGLES_PER_GUESS).map(finest).collect();
        self
    }

    /// The entry at the positions `i` and `j` in tree order, at the accuracy of this `level`.
    fn one(&self, level: usize, i: usize, j: usize) -> R {
        let Level { quadrature, limits } = &self.levels[level];
        let positions = [i.min(j), i.max(j)];
        let near = || {
            let [(first, own), (second, other)] = positions.map(|position| self.panel(position));
            let mut pair = [Pair::single_layer([&first, &second])];
            quadrature.in_lanes::<false>(&mut pair);
            self.levels[0].quadrature.one_by_one::<false>(&mut pair);
            R::of(own * other * pair[0].integrals[0])
        };
        let far = match &self.tiles {
            Some(tiles) => tiles.entry(limits, positions[0], positions[1]),
            None => Tiles::few(2, |k| self.panel(positions[k])).entry(limits, 0, 1),
        };
        if far >= R::zero() { far } else { near() }
    }
}

impl<R: Real> Entries<R> for Scaled<'_, R> {
    fn entry(&self, row: usize, column: usize) -> R {
        let positions = self.geometry.tree.positions();
        self.one(0, positions[row], positions[column])
    }

    fn block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize]) -> impl Block<R> + 'a {
        let sides = [rows, columns].map(|own| Lines::new(&self.geometry.tree, own));
        ScaledBlock {
            matrix: self,
            sides,
            gathered: Default::default(),
            level: 0,
            bounds: 0.0,
            filled: 0,
        }
    }

    fn shape(&self) -> Option<(usize, usize)> {
        Some((self.geometry.len(), self.geometry.len()))
    }

    fn is_smooth(&self) -> bool {
        true
    }
}

/// A block of a [`Scaled`] matrix, which keeps account of the errors of the entries that it fills.
struct ScaledBlock<'a, R> {
    matrix: &'a Scaled<'a, R>,
    /// The rows and the columns.
    sides: [Lines<'a>; 2],
    /// The tiles of each side, where those of the matrix cannot serve.
    gathered: [OnceCell<Tiles<R>>; 2],
    /// The position of the block's accuracy in [`Scaled::levels`].
    level: usize,
    /// The sum of the bounds on the errors of the entries filled so far.
    bounds: f64,
    /// The number of entries filled so far.
    filled: usize,
}

impl<R: Real> ScaledBlock<'_, R> {
    /// Writes rows or columns, as `side` says, one after the other into `out`. Each item of `lines`
    /// is the index of one in the block, and the number of its leading entries that are wanted.
    fn lines(
        &mut self,
        side: usize,
        lines: impl Iterator<Item = (usize, usize)> + Clone,
        out: &mut [R],
    ) {
        let (matrix, others) = (self.matrix, &self.sides[1 - side]);
        let (Level { quadrature, limits }, exact) =
            (&matrix.levels[self.level], &matrix.levels[0].quadrature);
        let made = |side: usize| {
            let lines = &self.sides[side];
            self.gathered[side].get_or_init(|| match &matrix.tiles {
                Some(all) => all.gathered(&Vec::from_iter(lines.positions())),
                None => Tiles::few(lines.numbers.len(), |k| matrix.panel(lines.position(k))),
            })
        };
        let run = matrix.tiles.as_ref().zip(others.start).unwrap_or_else(|| (made(1 - side), 0));
        let (mut gaps, mut offset, mut bounds) = (Gaps::default(), 0, 0.0);
        for (k, len) in lines.clone() {
            let (own, line) = (self.sides[side].position(k), &mut out[offset..][..len]);
            let written = match &matrix.tiles {
                Some(all) => all.row(limits, own, run, line),
                None => made(side).row(limits, k, run, line),
            };
            if written.has_gaps {
                gaps.note(|position| matrix.panel(position), (own, offset), line, others);
            }
            (offset, bounds) = (offset + len, bounds + written.bounds);
        }
        let (mut pairs, places) = (gaps.pairs(), &gaps.places);
        if !pairs.is_empty() {
            quadrature.in_lanes::<false>(&mut pairs);
            // The pairs that are left are slow, and V is sensitive to them, so they always get the
            // exact accuracy. If there are many, so does the whole block: a rough one might have to
            // be computed again, slow pairs included.
            let left = pairs.iter().filter(|pair| pair.is_hard()).count();
            if self.level > 0 && ENTRIES_PER_HARD_PAIR * left > offset && lines.clone().count() > 1
            {
                self.level = 0;
                return self.lines(side, lines, out);
            }
            let terms =
                places.iter().zip(&pairs).map(|(&(_, scale), pair)| scale * pair.integrals[0]);
            let sum: f64 = terms.filter(|term| !term.is_nan()).sum();
            bounds += CLOSE_PAIR_ERROR_SHARE * sum * (quadrature.accuracy() - exact.accuracy());
            exact.one_by_one::<false>(&mut pairs);
            for (&(k, scale), pair) in places.iter().zip(pairs) {
                out[k] = R::of(scale * pair.integrals[0]);
            }
        }
        (self.bounds, self.filled) = (self.bounds + bounds, self.filled + offset);
    }
}

impl<R: Real> Block<R> for ScaledBlock<'_, R> {
    fn shape(&self) -> (usize, usize) {
        (self.sides[ROWS].numbers.len(), self.sides[COLUMNS].numbers.len())
    }

    fn entry(&mut self, i: usize, j: usize) -> R {
        self.matrix.one(self.level, self.sides[ROWS].position(i), self.sides[COLUMNS].position(j))
    }

    fn fill_row(&mut self, i: usize, out: &mut [R]) {
        self.lines(ROWS, once((i, out.len())), out);
    }

    fn fill_column(&mut self, j: usize, out: &mut [R]) {
        self.lines(COLUMNS, once((j, out.len())), out);
    }

    fn fill(&mut self, out: &mut [R]) {
        let (rows, columns) = self.shape();
        let whole = out.len().checked_div(rows).unwrap_or(0).min(columns);
        self.lines(COLUMNS, (0..whole).map(|j| (j, rows)), out);
    }

    fn fill_upper(&mut self, out: &mut [R]) {
        self.lines(COLUMNS, (0..self.shape().1).map(|j| (j, j + 1)), out);
    }

    fn roughen(&mut self, roughness: f64) {
        let Scaled { guesses, levels, .. } = self.matrix;
        if roughness == 0.0 {
            return self.level = 0;
        }
        let guess = |side: &Lines<'_>| match side.start {
            Some(start) => {
                let runs = start / TRIANGLES_PER_GUESS
                    ..(start + side.numbers.len()).div_ceil(TRIANGLES_PER_GUESS);
                guesses.get(runs)?.iter().copied().reduce(f64::min)
            }
            None => side
                .positions()
                .filter_map(|own| guesses.get(own / TRIANGLES_PER_GUESS).copied())
                .reduce(f64::min),
        };
        let [rows, columns] = self.sides.each_ref().map(|side| guess(side).unwrap_or(0.0));
        let accuracy = roughness * rows.min(columns);
        self.level = levels[1..].partition_point(|level| level.quadrature.accuracy() <= accuracy);
    }

    fn mean_error(&self) -> f64 {
        if self.level == 0 {
            0.0
        } else {
            ROUGH_ROW_ERROR_SHARE * self.bounds / self.filled.max(1) as f64
        }
    }
}

#[test]
fn rough_entries_cost_no_more_than_they_announce() {
    use crate::tree::{Cluster, Partition};
    let (sphere, cube) = (crate::Mesh::icosphere(3).unwrap(), crate::Mesh::cube(10).unwrap());
    let stretched = sphere.mapped(|[x, y, z]| [x, y, 3.0 * z]).unwrap();
    let graded = cube.mapped(|point| point.map(|x| x * x * (3.0 - 2.0 * x))).unwrap();
    for mesh in [sphere, stretched, cube, graded] {
        let surface = Surface::new(&mesh, &Default::default()).unwrap();
        let dense = Partition::symmetric(surface.tree(), &|_: &Cluster, _: &Cluster| false);
        let (ones, options) = (ndarray::Array2::ones((mesh.len(), 1)), hmat::Options::default());
        let exact = Scaled::<f64>::new(&surface.data, None, Quadrature::new(1e-8));
        let product =
            |matrix: &hmat::Refinable<f64>| matrix.matrix().dot_many(ones.view()).unwrap();
        let expected = product(&hmat::Refinable::new(&exact, &dense, &options).unwrap());
        for guess in [1e-3, 1e-4, 1e-5] {
            let entries =
                exact.clone().with_rough_entries(Array1::from_elem(mesh.len(), guess).view());
            let rough = hmat::Refinable::rough(&entries, &dense, &options).unwrap();
            let error = (product(&rough) - &expected).pow2().sum().sqrt();
            let share = error / rough.look_ahead(ones.view()).unwrap()[0].bias.pow2().sum().sqrt();
            println!("{} triangles at {guess:e}: {share:.2}", mesh.len());
            assert!((0.02..=1.0).contains(&share), "{share}");
        }
    }
}

#[test]
fn single_precision_meets_the_accuracy_with_either_kind_of_root() {
    let sphere = crate::Mesh::icosphere(2).unwrap().mapped(|[x, y, z]| [x, y, 2.0 * z]).unwrap();
    let (surface, all) =
        (Surface::new(&sphere, &Default::default()).unwrap(), Vec::from_iter(0..sphere.len()));
    let exact = Scaled::<f64>::new(&surface.data, None, Quadrature::new(1e-9));
    for accuracy in [1e-3, 2e-4, 1e-5] {
        let (entries, mut values) = (
            Scaled::<f32>::new(&surface.data, None, Quadrature::new(accuracy)),
            vec![0.0; all.len().pow(2)],
        );
        entries.block(&all, &all).fill(&mut values);
        for (k, value) in values.into_iter().enumerate() {
            let error = f64::from(value) / exact.entry(k % all.len(), k / all.len()) - 1.0;
            assert!(error.abs() <= accuracy, "{error:e} at {accuracy:e}");
        }
    }
}

#[test]
fn blocks_that_make_their_own_tiles_have_the_same_entries() {
    let surface = Surface::new(&crate::Mesh::cube(5).unwrap(), &Default::default()).unwrap();
    let frugal =
        Scaled::<f32>::new(&surface.data, Some(surface.data.weights()), Quadrature::new(1e-4));
    let (rows, columns) = (&surface.tree().order()[..64], Vec::from_iter((0..300).step_by(7)));
    let [own, shared] = [frugal.clone(), frugal.with_all_tiles()].map(|entries| {
        let (mut block, mut values) =
            (entries.block(rows, &columns), vec![0.0; 65 * columns.len()]);
        let (row, all) = values.split_at_mut(columns.len());
        block.fill_row(9, row);
        block.fill(all);
        values.extend(columns.iter().map(|&j| entries.entry(7, j)));
        values
    });
    assert!(own == shared && own.iter().all(|&value| value > 0.0));
}
