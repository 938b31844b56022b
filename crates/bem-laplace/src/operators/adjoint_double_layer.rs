//! The entries of K′ on triangles.

use super::lines::{COLUMNS, Lines, ROWS};
use crate::geometry::surface::{Geometry, quadrature};
use crate::integrals::{FluxTiles, Pair, Quadrature, Real, is_refused};
use crate::{Error, Surface};
use hmat::{Block, Entries};
use ndarray::Array1;
use std::cell::OnceCell;
use std::iter::once;

/// K′_ij = ∫∫ ∂ₙ₍ₓ₎S(x − y) for x in triangle i and y in triangle j, as a source of entries. The
/// single layer of σ has the normal derivative K′σ + σ/2 inside, and K′σ − σ/2 outside.
///
/// ```
/// use bem_laplace::tree::{Partition, Standard};
/// use bem_laplace::{Mesh, Surface};
///
/// let surface = Surface::new(&Mesh::icosphere(3)?, &Default::default())?;
/// let partition = Partition::square(surface.tree(), &Standard::default());
/// let entries = surface.adjoint_double_layer(1e-7)?;
/// let k = hmat::HMatrix::assemble(&entries, &partition, &hmat::Options::new(1e-6))?;
///
/// // Half of the flux of a charge on a closed surface leaves through the rest of it.
/// let areas = surface.mesh().areas();
/// let flux = k.dot(ndarray::Array1::ones(areas.len()).view())?.sum();
/// assert!((flux / areas.sum() + 0.5).abs() < 1e-5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct AdjointDoubleLayer<'a>(ScaledFlux<'a, f64>);

impl Surface {
    /// K′ on a closed surface, with the `accuracy` of [`Surface::double_layer`].
    pub fn adjoint_double_layer(&self, accuracy: f64) -> Result<AdjointDoubleLayer<'_>, Error> {
        self.data.check_solid()?;
        let scales = Array1::from_elem(self.data.len(), self.data.factor(2).sqrt());
        Ok(AdjointDoubleLayer(ScaledFlux::new(&self.data, &scales, quadrature(accuracy)?)))
    }
}

impl Entries<f64> for AdjointDoubleLayer<'_> {
    fn entry(&self, row: usize, column: usize) -> f64 {
        self.0.entry(row, column)
    }

    fn block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize]) -> impl Block<f64> + 'a {
        self.0.block(rows, columns)
    }

    fn shape(&self) -> Option<(usize, usize)> {
        Some((self.0.scales.len(), self.0.scales.len()))
    }

    fn is_smooth(&self) -> bool {
        true
    }
}

/// The integrals of ∂ₙ₍ₓ₎(1/r) over two panels times the scales of both, in the precision `R`.
#[derive(Debug, Clone)]
pub(super) struct ScaledFlux<'a, R> {
    geometry: &'a Geometry,
    tiles: FluxTiles<R>,
    /// In tree order.
    scales: Vec<f64>,
    quadrature: Quadrature,
}

impl<'a, R: Real> ScaledFlux<'a, R> {
    /// There is one of the `scales` for each triangle.
    pub fn new(geometry: &'a Geometry, scales: &Array1<f64>, quadrature: Quadrature) -> Self {
        let scales = Vec::from_iter(geometry.tree.order().iter().map(|&own| scales[own]));
        let panels = geometry.panels();
        let tiles = FluxTiles::new(panels.len(), |k| (panels[k], scales[k]), quadrature.accuracy());
        Self { geometry, tiles, scales, quadrature }
    }

    /// Writes `lines` one after the other into `out`. Each has the position of its row or column, as
    /// `side` says, and its length. They cross the panels of the `run` from some place on, and
    /// `position` tells where each of those lies among all.
    fn write(
        &self,
        side: usize,
        lines: impl Iterator<Item = (usize, usize)>,
        (run, position): ((&FluxTiles<R>, usize), impl Fn(usize) -> usize),
        out: &mut [R],
    ) {
        let (panels, mut pairs, mut places, mut offset) =
            (self.geometry.panels(), Vec::new(), Vec::new(), 0);
        for (own, len) in lines {
            let line = &mut out[offset..][..len];
            if self.tiles.line(own, side == ROWS, run, line) {
                for (k, value) in
                    line.iter_mut().enumerate().filter(|own| is_refused((*own.1).into()))
                {
                    let [test, source] =
                        if side == ROWS { [own, position(k)] } else { [position(k), own] };
                    *value = R::zero();
                    if test != source {
                        // K′ is K with the panels exchanged, so the dipoles lie on the test panel.
                        let densities = [[1.0; 3], [0.0; 3]];
                        pairs.push(Pair::double_layer([&panels[test], &panels[source]], densities));
                        places.push((offset + k, self.scales[test] * self.scales[source]));
                    }
                }
            }
            offset += len;
        }
        if !pairs.is_empty() {
            self.quadrature.pairs::<true>(&mut pairs);
        }
        for ((k, scale), pair) in places.into_iter().zip(pairs) {
            out[k] = R::of(scale * pair.integrals[0]);
        }
    }

    /// The entry at these positions.
    fn one(&self, i: usize, j: usize) -> R {
        let mut value = [R::zero()];
        self.write(ROWS, once((i, 1)), ((&self.tiles, j), |_| j), &mut value);
        value[0]
    }
}

impl<R: Real> Entries<R> for ScaledFlux<'_, R> {
    fn entry(&self, row: usize, column: usize) -> R {
        let positions = self.geometry.tree.positions();
        self.one(positions[row], positions[column])
    }

    fn block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize]) -> impl Block<R> + 'a {
        let sides = [rows, columns].map(|own| Lines::new(&self.geometry.tree, own));
        FluxBlock { matrix: self, sides, gathered: Default::default() }
    }
}

struct FluxBlock<'a, R> {
    matrix: &'a ScaledFlux<'a, R>,
    /// The rows and the columns.
    sides: [Lines<'a>; 2],
    /// The tiles of a side that is not consecutive, once they are needed.
    gathered: [OnceCell<FluxTiles<R>>; 2],
}

impl<R: Real> FluxBlock<'_, R> {
    /// Writes some `lines` of one `side`, each with so many of its leading entries, into `out`.
    fn lines(&self, side: usize, lines: impl Iterator<Item = (usize, usize)>, out: &mut [R]) {
        let (others, tiles) = (&self.sides[1 - side], &self.matrix.tiles);
        let gather = || tiles.gathered(&Vec::from_iter(others.positions()));
        let run = match others.start {
            Some(start) => (tiles, start),
            None => (self.gathered[1 - side].get_or_init(gather), 0),
        };
        let lines = lines.map(|(own, len)| (self.sides[side].position(own), len));
        self.matrix.write(side, lines, (run, |k| others.position(k)), out);
    }
}

impl<R: Real> Block<R> for FluxBlock<'_, R> {
    fn shape(&self) -> (usize, usize) {
        self.sides.each_ref().map(|side| side.numbers.len()).into()
    }

    fn entry(&mut self, i: usize, j: usize) -> R {
        self.matrix.one(self.sides[ROWS].position(i), self.sides[COLUMNS].position(j))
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
}

#[test]
fn every_entry_meets_the_accuracy_in_either_precision() {
    use crate::Mesh;
    fn worst<R: Real>(geometry: &Geometry, accuracy: f64) -> f64 {
        let (n, exact) = (geometry.len(), Quadrature::new(1e-11));
        let entries = ScaledFlux::<R>::new(geometry, &Array1::ones(n), Quadrature::new(accuracy));
        let (rows, columns) = (Vec::from_iter((0..n).step_by(37)), geometry.tree.order());
        let (mut block, mut row, mut worst) =
            (entries.block(&rows, columns), vec![R::zero(); n], 0.0f64);
        for (k, &i) in rows.iter().enumerate() {
            block.fill_row(k, &mut row);
            for (&j, &value) in columns.iter().zip(&row) {
                let (a, b) = (geometry.panel(i), geometry.panel(j));
                let truth = geometry.double_layer(&exact, j, i, [1.0; 3]) / geometry.factor(2);
                let size = a.area * b.area / (a.centroid - b.centroid).norm().powi(2);
                worst = worst.max((value.into() - truth).abs() / (size * accuracy));
            }
        }
        worst
    }
    let lens =
        Mesh::cube(9).unwrap().mapped(|[x, y, z]| [x, y + 0.4 * x * x, 0.3 * z * z + 0.1 * z]);
    let twisted = Mesh::cube(7)
        .unwrap()
        .mapped(|[x, y, z]| [x + y * z, 3.0 * y, (0.05 + 0.5 * x) * z + 0.1 * y * y - x * y]);
    for mesh in [Mesh::icosphere(3), lens, twisted] {
        let surface = Surface::new(&mesh.unwrap(), &Default::default()).unwrap();
        surface.data.check_solid().unwrap();
        let (single, double) = (worst::<f32>, worst::<f64>);
        let shares = [1e-3, 1e-4, 1e-5, 5e-6].map(|own| single(&surface.data, own));
        for share in shares.into_iter().chain([1e-5, 1e-7].map(|own| double(&surface.data, own))) {
            assert!((0.01..=1.0).contains(&share), "{share} among {shares:?}");
        }
    }
}
