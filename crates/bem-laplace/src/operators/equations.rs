//! One equation for the total charge σ on each cell, as an operator for the driver.
//!
//! Each is a sum of the integrals of Vσ, K′σ and σ over its cell. So one matrix holds Dirichlet,
//! Neumann and Robin data, and the balance of the flux through interfaces.

use super::carrier::Carrier;
use super::lines::Lines;
use super::operator::{Operator, Product, Request};
use super::sources::Source;
use crate::Team;
use crate::geometry::surface::{usable_accuracy, weighted_norm};
use crate::integrals::{Quadrature, Real};
use crate::tree::ClusterTree;
use crate::tuning::{FLUX_TERMS_PER_JUMP, LEAST_FIRST_KIND_SHARE, VERIFICATION_ACCURACY};
use crate::verification::{Verification, sampled_residual};
use hmat::{Block, Entries};
use ndarray::{Array1, Array2, ArrayView2, Axis};

/// The factors in one equation. All but the first are lengths, so that each term is a potential.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Row {
    /// That of Vσ.
    pub potential: f64,
    /// That of K′σ.
    pub flux: f64,
    /// That of σ.
    pub jump: f64,
    /// A set of cells, and the factor of the sum of the charges on them. This term removes the null
    /// space of a region that has only Neumann data.
    pub pin: Option<(usize, f64)>,
}

/// The `rows` on a `carrier`.
pub(crate) struct Equations<'a> {
    pub carrier: Carrier<'a>,
    pub rows: &'a [Row],
}

impl Equations<'_> {
    /// The residual of `x` for the right-hand sides `b` on so many `rows`, from entries that are
    /// far more accurate than the `tolerance`.
    pub fn verify(
        &self,
        [b, x]: [ArrayView2<'_, f64>; 2],
        tolerance: f64,
        rows: Option<usize>,
        team: Team,
    ) -> Verification {
        let (carrier, areas) = (self.carrier, self.carrier.areas());
        let largest =
            self.rows.iter().fold(1.0, |most: f64, own| most.max(own.jump / carrier.unit()));
        let quadrature =
            Quadrature::new(usable_accuracy(VERIFICATION_ACCURACY * tolerance / largest));
        let sizes = b.map_axis(Axis(0), |b| self.norm(b).max(f64::MIN_POSITIVE));
        sampled_residual(self.tree().order(), rows, team, b.ncols(), &|i| {
            let Row { potential, flux, jump, pin } = self.rows[i];
            let mut residual = &b.row(i) - &x.row(i) * (jump * areas[i]);
            for (j, other) in self.rows.iter().enumerate() {
                let mut entry = pin
                    .filter(|own| other.pin.is_some_and(|other| other.0 == own.0))
                    .map_or(0.0, |own| own.1 * areas[i] * areas[j]);
                if potential != 0.0 {
                    entry += potential * carrier.plain_potential(i, j, &quadrature);
                }
                if flux != 0.0 {
                    entry += flux * carrier.plain_flux(i, j, &quadrature);
                }
                residual.scaled_add(-entry, &x.row(j));
            }
            residual * self.weights()[i] / &sizes
        })
    }

    /// The factor of σ in each row of S·A·S.
    fn jumps(&self) -> Array1<f64> {
        Array1::from_iter(self.rows.iter().map(|own| own.jump))
            * self.carrier.areas()
            * self.weights().pow2()
    }
}

impl Operator for Equations<'_> {
    fn tree(&self) -> &ClusterTree {
        self.carrier.tree()
    }

    fn weights(&self) -> &Array1<f64> {
        self.carrier.weights()
    }

    fn is_positive_definite(&self) -> bool {
        self.rows.iter().all(|own| own.jump == 0.0)
    }

    fn charges(&self) -> Option<Array1<f64>> {
        let is_first_kind = |own: &Row| f64::from(own.potential >= LEAST_FIRST_KIND_SHARE);
        Some(self.carrier.areas() * Array1::from_iter(self.rows.iter().map(is_first_kind)))
    }

    fn quadrature_error(&self) -> Option<f64> {
        self.carrier.quadrature_error()
    }

    fn fits_single_precision(&self) -> bool {
        self.carrier.fits_single_precision()
    }

    fn may_cancel(&self) -> bool {
        true
    }

    fn cancellation<R: Real>(
        &self,
        product: Product<'_, R>,
        x: &Array2<R>,
    ) -> Result<f64, hmat::Error> {
        let (moduli, jumps) = (x.mapv(|own| own.into().abs()), self.jumps());
        let largest = |values: &Array2<f64>, weights: &Array1<f64>| {
            values.columns().into_iter().map(|own| weighted_norm(own, weights)).fold(0.0, f64::max)
        };
        let of_potentials = match self.carrier {
            Carrier::Quads(own) if !own.images.is_empty() => own.cancellation_with_images(x),
            _ => {
                let terms = product(moduli.mapv(R::of).view())?.mapv(R::into);
                largest(&terms, &Array1::from_iter(self.rows.iter().map(|own| own.potential)))
            }
        };
        Ok(of_potentials.hypot(FLUX_TERMS_PER_JUMP * largest(&moduli, &jumps)).max(1.0))
    }

    fn entries<R: Real>(&self, request: Request) -> impl Entries<R> {
        let Self { carrier, rows } = *self;
        let charges = carrier.areas() * self.weights();
        let term = |factor: &dyn Fn(&Row) -> f64, source: fn(_, _) -> _| {
            let factors = Vec::from_iter(rows.iter().map(|own| R::of(factor(own))));
            factors.iter().any(|own| !own.is_zero()).then(|| (source(carrier, request), factors))
        };
        let terms = [
            term(&|own| own.potential, Carrier::potentials),
            term(&|own| own.flux / carrier.unit(), Carrier::fluxes),
        ];
        let terms = terms.into_iter().flatten().collect();
        Sum { tree: carrier.tree(), rows, terms, jumps: self.jumps(), charges }
    }
}

/// The entries of S·A·S.
struct Sum<'a, R> {
    tree: &'a ClusterTree,
    rows: &'a [Row],
    /// V and K′ as far as they occur, each with its factor in every row.
    terms: Vec<(Source<'a, R>, Vec<R>)>,
    /// See [`Equations::jumps`].
    jumps: Array1<f64>,
    /// The area of each cell, times its weight.
    charges: Array1<f64>,
}

impl<R: Real> Entries<R> for Sum<'_, R> {
    fn entry(&self, row: usize, column: usize) -> R {
        self.block(&[row], &[column]).entry(0, 0)
    }

    fn block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize]) -> impl Block<R> + 'a {
        let term = |(source, factors): &'a (Source<'_, R>, Vec<R>)| {
            let factors = Vec::from_iter(rows.iter().map(|&own| factors[own]));
            let is_needed = factors.iter().any(|own| !own.is_zero());
            is_needed.then(|| (source.boxed_block(rows, columns), factors))
        };
        let pin = |own: usize| self.rows[own].pin;
        let pins = rows.iter().any(|&own| pin(own).is_some()).then(|| {
            let of_row =
                |&i: &usize| pin(i).map_or((0, 0.0), |own| (own.0, own.1 * self.charges[i]));
            let of_column = |&j: &usize| pin(j).map_or((0, 0.0), |own| (own.0, self.charges[j]));
            [rows.iter().map(of_row).collect(), columns.iter().map(of_column).collect()]
        });
        SumBlock {
            sum: self,
            rows: Lines::new(self.tree, rows),
            columns: Lines::new(self.tree, columns),
            terms: self.terms.iter().filter_map(term).collect(),
            pins,
            scratch: Vec::new(),
        }
    }

    fn is_smooth(&self) -> bool {
        true
    }
}

struct SumBlock<'a, R> {
    sum: &'a Sum<'a, R>,
    rows: Lines<'a>,
    columns: Lines<'a>,
    /// The blocks that any of its rows needs, each with its factor in every row.
    terms: Vec<(Box<dyn Block<R> + 'a>, Vec<R>)>,
    /// For each row and each column, the set of its [`Row::pin`] and its factor there, unless no row has one.
    pins: Option<[Vec<(usize, f64)>; 2]>,
    scratch: Vec<R>,
}

/// Adds to a `line` the pin of its `own` row or column, where that meets the `others`.
fn add_pins<R: Real>(line: &mut [R], (set, own): (usize, f64), others: &[(usize, f64)]) {
    for (value, &(other_set, other)) in line.iter_mut().zip(others) {
        *value += R::of(if set == other_set { own * other } else { 0.0 });
    }
}

impl<R: Real> SumBlock<'_, R> {
    /// Writes whole or leading parts of the columns from `first` on, each of `len` entries. `fill` does
    /// that for one of the terms.
    fn columns(
        &mut self,
        (first, len): (usize, usize),
        out: &mut [R],
        fill: impl Fn(&mut dyn Block<R>, &mut [R]),
    ) {
        out.fill(R::zero());
        self.scratch.resize(out.len(), R::zero());
        for (block, factors) in &mut self.terms {
            fill(&mut **block, &mut self.scratch);
            for (sums, terms) in out.chunks_mut(len.max(1)).zip(self.scratch.chunks(len.max(1))) {
                let terms = terms.iter().zip(&*factors);
                sums.iter_mut().zip(terms).for_each(|(sum, (&own, &factor))| *sum += own * factor);
            }
        }
        for (j, column) in (first..).zip(out.chunks_mut(len.max(1))) {
            let number = self.columns.numbers[j];
            if let Some(own) = self.rows.find(number).and_then(|i| column.get_mut(i)) {
                *own += R::of(self.sum.jumps[number]);
            }
            self.pins.iter().for_each(|[rows, columns]| add_pins(column, columns[j], rows));
        }
    }
}

impl<R: Real> Block<R> for SumBlock<'_, R> {
    fn shape(&self) -> (usize, usize) {
        (self.rows.numbers.len(), self.columns.numbers.len())
    }

    fn entry(&mut self, i: usize, j: usize) -> R {
        let (number, mut sum) = (self.rows.numbers[i], R::zero());
        self.pins.iter().for_each(|[rows, columns]| {
            add_pins(std::slice::from_mut(&mut sum), rows[i], &columns[j..])
        });
        for (block, factors) in self.terms.iter_mut().filter(|own| !own.1[i].is_zero()) {
            sum += block.entry(i, j) * factors[i];
        }
        if number == self.columns.numbers[j] { sum + R::of(self.sum.jumps[number]) } else { sum }
    }

    fn fill_row(&mut self, i: usize, out: &mut [R]) {
        out.fill(R::zero());
        self.scratch.resize(out.len(), R::zero());
        for (block, factors) in self.terms.iter_mut().filter(|own| !own.1[i].is_zero()) {
            block.fill_row(i, &mut self.scratch);
            out.iter_mut().zip(&self.scratch).for_each(|(sum, &own)| *sum += own * factors[i]);
        }
        let number = self.rows.numbers[i];
        if let Some(own) = self.columns.find(number).and_then(|j| out.get_mut(j)) {
            *own += R::of(self.sum.jumps[number]);
        }
        self.pins.iter().for_each(|[rows, columns]| add_pins(out, rows[i], columns));
    }

    fn fill_column(&mut self, j: usize, out: &mut [R]) {
        self.columns((j, out.len()), out, |block, out| block.fill_column(j, out));
    }

    fn fill(&mut self, out: &mut [R]) {
        self.columns((0, self.rows.numbers.len()), out, |block, out| block.fill(out));
    }

    /// Only V alone is symmetric.
    fn fill_upper(&mut self, out: &mut [R]) {
        self.terms[0].0.fill_upper(out);
    }

    fn roughen(&mut self, roughness: f64) {
        self.terms.iter_mut().for_each(|own| own.0.roughen(roughness));
    }
}
