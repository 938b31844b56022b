//! Many multipole expansions about one centre. Their harmonics are computed once for each point, and
//! the fields are then a product of two matrices.

use super::harmonics::{Cloud, Multipole, STEPS, Series};
use super::simd::{MAX_LANES, Pack, Points, dispatch};
use pulp::{Simd, WithSimd};
use surface_mesh::Vector;

/// The points and the registers of fields whose sums stay in registers together.
const POINTS: usize = 4;
const REGISTERS: usize = 3;
/// The harmonics of so many points are tabulated at a time, which keeps them in the first cache.
const RUN: usize = MAX_LANES / 2;

pub(crate) struct SeriesTable {
    centre: Vector,
    radius: f64,
    order: usize,
    /// A multiple of the lanes of any register.
    fields: usize,
    /// For each real harmonic, its coefficient in every field.
    coefficients: Vec<f64>,
}

impl SeriesTable {
    /// The fields of some `batches` in turn, which are expansions of one order about one ball.
    pub fn new<const C: usize>(batches: &[&Series<C>]) -> Self {
        assert!(C.is_multiple_of(RUN), "the fields fill whole registers");
        let Multipole { centre, radius, order, ref terms } = batches[0].expansion;
        let mut coefficients = Vec::with_capacity((order + 1).pow(2) * C * batches.len());
        for term in 0..terms.len() {
            let of_term = || batches.iter().flat_map(|own| own.expansion.terms[term]);
            coefficients.extend(of_term().map(|own| own.re));
            // The first terms have m = 0, whose harmonics are real.
            coefficients.extend(of_term().map(|own| own.im).filter(|_| term > order));
        }
        Self { centre, radius, order, fields: C * batches.len(), coefficients }
    }

    /// Adds the fields at each of the `points` to the `sums`, in the one of their `rows` that it has.
    pub fn add_to(&self, points: &mut Cloud, rows: &[usize], sums: &mut [f64]) {
        points.pad();
        dispatch(Evaluation { table: self, points, rows, sums });
    }

    /// Writes the `harmonics` of a run of `points` from the one `at` on, as [`Series::evaluate`] forms them.
    #[inline(always)]
    fn tabulate<S: Simd>(
        &self,
        simd: S,
        (points, at): (&Cloud, usize),
        harmonics: &mut [[f64; RUN]],
    ) {
        for lane in (0..RUN).step_by(Pack::<S>::LANES) {
            let arm = points.load(simd, at + lane).minus(Points::splat(simd, self.centre));
            let inverse = arm.dot(arm).inverse_sqrt();
            let scale = inverse * inverse * self.radius;
            let (Points([x, y, z]), inward) = (arm.times(scale), scale * -self.radius);
            let (mut real, mut imaginary, mut next) = (inverse, inverse.constant(0.0), 0);
            for (m, steps) in STEPS[..=self.order].iter().enumerate() {
                let (mut last, mut current) = (z.constant(0.0), z.constant(1.0));
                for &step in &steps[m..=self.order] {
                    (real * current).store(&mut harmonics[next], lane);
                    if m > 0 {
                        (imaginary * current).store(&mut harmonics[next + 1], lane);
                    }
                    next += 1 + usize::from(m > 0);
                    (last, current) = (current, current.fma(z, last * (inward * step)));
                }
                (real, imaginary) = (real * x - imaginary * y, real.fma(y, imaginary * x));
            }
        }
    }

    /// Adds `K` registers of fields from the `first` on, for the points of one `group` of a run. Each has
    /// one of the `rows` of the `sums`.
    #[inline(always)]
    fn add_tile<S: Simd, const K: usize>(
        &self,
        simd: S,
        (harmonics, group): (&[[f64; RUN]], usize),
        first: usize,
        (rows, sums): (&[usize], &mut [f64]),
    ) {
        let (lanes, zero) = (Pack::<S>::LANES, Pack::splat(simd, 0.0));
        let mut tile = [[zero; K]; POINTS];
        for (values, coefficients) in
            harmonics.iter().zip(self.coefficients.chunks_exact(self.fields))
        {
            let (own, mut packs) = (&coefficients[first..first + K * lanes], [zero; K]);
            for (k, pack) in packs.iter_mut().enumerate() {
                *pack = Pack::load(simd, own, k * lanes);
            }
            for (sums, &value) in tile.iter_mut().zip(&values.as_chunks::<POINTS>().0[group]) {
                for (sum, pack) in sums.iter_mut().zip(packs) {
                    *sum = zero.constant(value).fma(pack, *sum);
                }
            }
        }
        for (packs, row) in tile.into_iter().zip(rows) {
            for (k, pack) in packs.into_iter().enumerate() {
                let at = row * self.fields + first + k * lanes;
                (Pack::load(simd, sums, at) + pack).store(sums, at);
            }
        }
    }
}

/// The kernel of [`SeriesTable::add_to`].
struct Evaluation<'a> {
    table: &'a SeriesTable,
    points: &'a Cloud,
    rows: &'a [usize],
    sums: &'a mut [f64],
}

impl WithSimd for Evaluation<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (Self { table, points, rows, sums }, lanes) = (self, Pack::<S>::LANES);
        let mut harmonics =
            vec![[0.0; RUN]; if rows.is_empty() { 0 } else { (table.order + 1).pow(2) }];
        let whole = table.fields - table.fields % (REGISTERS * lanes);
        for (run, rows) in rows.chunks(RUN).enumerate() {
            table.tabulate(simd, (points, run * RUN), &mut harmonics);
            for first in (0..whole).step_by(REGISTERS * lanes) {
                for (group, rows) in rows.chunks(POINTS).enumerate() {
                    table.add_tile::<S, REGISTERS>(simd, (&harmonics, group), first, (rows, sums));
                }
            }
            for first in (whole..table.fields).step_by(lanes) {
                for (group, rows) in rows.chunks(POINTS).enumerate() {
                    table.add_tile::<S, 1>(simd, (&harmonics, group), first, (rows, sums));
                }
            }
        }
    }
}
