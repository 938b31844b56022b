//! Expansions in solid harmonics of the field of sources within a ball.
//!
//! 1/|x − y| = Σ conj(Rₙᵐ(y))·Iₙᵐ(x) over n ≥ 0 and |m| ≤ n. With ρ = x + iy,
//!
//! ```text
//! Rₘᵐ = ρᵐ/(2ᵐm!)               (n² − m²)·Rₙᵐ = (2n − 1)z·Rₙ₋₁ᵐ − r²·Rₙ₋₂ᵐ
//! Iₘᵐ = (2m − 1)!!·ρᵐ/r²ᵐ⁺¹     r²·Iₙᵐ = (2n − 1)z·Iₙ₋₁ᵐ − ((n − 1)² − m²)·Iₙ₋₂ᵐ
//! Rₙᵐ(a + b) = Σ Rₖˡ(a)·Rₙ₋ₖᵐ⁻ˡ(b)
//! ```

use super::panel::Panel;
use super::real::Real;
use super::rules::Rule;
use super::shift::Shift;
use super::simd::{In, MAX_LANES, Pack, Points, dispatch, dispatch_in};
use super::term_layout::{MAX_ORDER, index};
use num_complex::Complex64;
use pulp::{Simd, WithSimd};
use surface_mesh::Vector;

/// The multipole expansions of `C` fields, valid outside a ball that holds their sources. Lengths
/// are in units of its radius.
pub(crate) struct Multipole<const C: usize> {
    pub(super) centre: Vector,
    pub(super) radius: f64,
    /// The highest degree.
    pub(super) order: usize,
    /// The coefficients of the orders m ≥ 0, at the positions that [`index`] gives.
    pub(super) terms: Vec<[Complex64; C]>,
}

impl<const C: usize> Multipole<C> {
    /// An expansion that is zero, with terms up to the degree `order`.
    pub fn new(centre: Vector, radius: f64, order: usize) -> Self {
        Self { centre, radius, order, terms: vec![[Complex64::ZERO; C]; index(order + 1, 0)] }
    }

    /// Adds sources at the `points`, in single precision if `is_single`. For each point and field,
    /// `strengths` has a charge and the three parts of a dipole moment.
    pub fn add_sources(&mut self, points: &[Vector], strengths: &[[[f64; 4]; C]], is_single: bool) {
        let Self { centre, radius, order, .. } = *self;
        let (strengths, terms) = (strengths.as_flattened(), self.terms.as_flattened_mut());
        let sources = Sources { centre, radius, order, terms, fields: C, points, strengths };
        dispatch_in(is_single, sources);
    }

    /// Adds the sources of `part`, with no further error.
    pub fn add(&mut self, part: &Self) {
        self.add_shifted(part, false);
    }

    /// Adds `other`, moved to this centre. If `is_local`, both hold local expansions and `other`
    /// has the larger ball; otherwise it has the smaller.
    pub(super) fn add_shifted(&mut self, other: &Self, is_local: bool) {
        let (larger, smaller) = if is_local { (other, &*self) } else { (&*self, other) };
        let (offset, ratio) =
            ((other.centre - self.centre) * larger.radius.recip(), smaller.radius / larger.radius);
        let (from, to) = (other.terms.as_flattened(), self.terms.as_flattened_mut());
        Shift { from, to, fields: C, order: self.order, offset, ratio, is_local }.add();
    }

    /// Converts the expansion to the form that is evaluated at points outside the ball.
    pub fn into_series(self) -> Series<C> {
        Series::new(self, false)
    }
}

/// The kernel of [`Multipole::add_sources`], with one point per lane. The `fields` are interleaved
/// in the `terms` and in the `strengths`.
struct Sources<'a> {
    centre: Vector,
    radius: f64,
    order: usize,
    terms: &'a mut [Complex64],
    fields: usize,
    points: &'a [Vector],
    strengths: &'a [[f64; 4]],
}

/// A dipole gives the derivative of Rₙᵐ along it, so the recurrences carry that derivative too.
impl<R: Real> WithSimd for In<R, Sources<'_>> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Sources { centre, radius, order, terms, fields, points, strengths } = self.0;
        let (zero, lanes, scale) =
            (Pack::<S, R>::splat(simd, 0.0), Pack::<S, R>::LANES, radius.recip());
        let size =
            |&[charge, a, b, c]: &[f64; 4]| charge.abs() + (a.abs() + b.abs() + c.abs()) * scale;
        // In this unit, any strength fits single precision.
        let unit = strengths.iter().map(size).sum::<f64>().max(f64::MIN_POSITIVE);
        for field in 0..fields {
            let mut sums = vec![[zero; 2]; terms.len() / fields];
            for (points, strengths) in points.chunks(lanes).zip(strengths.chunks(lanes * fields)) {
                let mut parts = [[R::zero(); MAX_LANES]; 7];
                for (lane, &point) in points.iter().enumerate() {
                    let (Vector([x, y, z]), [charge, a, b, c]) = (
                        point - centre,
                        strengths[lane * fields + field].map(|own| own * unit.recip()),
                    );
                    let values =
                        [x * scale, y * scale, z * scale, a * scale, b * scale, c * scale, charge];
                    parts
                        .iter_mut()
                        .zip(values)
                        .for_each(|(part, value)| part[lane] = R::of(value));
                }
                let load = |part: usize| Pack::load(simd, &parts[part], 0);
                let (point, dipole) =
                    (Points([load(0), load(1), load(2)]), Points([load(3), load(4), load(5)]));
                let (Points([x, y, z]), Points([dx, dy, dz])) = (point, dipole);
                let (inward, d_inward) = (point.dot(point) * -1.0, point.dot(dipole) * -2.0);
                // ρᵐ, and its derivative plus the charge times itself.
                let ([mut re, mut im], [mut d_re, mut d_im]) =
                    ([zero.constant(1.0), zero], [load(6), zero]);
                let mut sums = sums.iter_mut();
                for (m, steps) in STEPS[..=order].iter().enumerate() {
                    let ([mut last, mut d_last], [mut own, mut d_own]) =
                        ([zero; 2], [zero.constant(1.0), zero]);
                    for (&step, sum) in steps[m..=order].iter().zip(&mut sums) {
                        *sum = [
                            re.fma(d_own, d_re.fma(own, sum[0])),
                            im.fma(d_own, d_im.fma(own, sum[1])),
                        ];
                        let earlier = [inward * last, d_inward.fma(last, inward * d_last)];
                        (last, d_last) = (own, d_own);
                        d_own = z.fma(d_own, dz.fma(own, earlier[1] * step));
                        own = z.fma(own, earlier[0] * step);
                    }
                    (d_re, d_im) = (
                        d_re * x - d_im * y + (re * dx - im * dy),
                        d_re * y + d_im * x + (re * dy + im * dx),
                    );
                    (re, im) = (re * x - im * y, re.fma(y, im * x));
                }
            }
            for ((n, m), [re, im]) in by_order(order).zip(sums) {
                terms[index(n, m) * fields + field] +=
                    Complex64::new(re.sum(), im.sum()) * (unit * leading(n, m));
            }
        }
    }
}

/// The pairs (n, m) with 0 ≤ m ≤ n ≤ `order`, sorted by m and then by n.
fn by_order(order: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..=order).flat_map(move |m| (m..=order).map(move |n| (n, m)))
}

/// For each n, the factorial n! and the double factorial (2n − 1)!!.
static FACTORIALS: [[f64; 2]; 2 * MAX_ORDER + 1] = {
    let (mut table, mut n) = ([[1.0; 2]; 2 * MAX_ORDER + 1], 1);
    while n < table.len() {
        table[n] = [table[n - 1][0] * n as f64, table[n - 1][1] * (2 * n - 1) as f64];
        n += 1;
    }
    table
};

/// The coefficient of zⁿ⁻ᵐρᵐ in Rₙᵐ.
fn leading(n: usize, m: usize) -> f64 {
    FACTORIALS[n][1] / (FACTORIALS[n - m][0] * FACTORIALS[n + m][0])
}

/// An expansion that is ready for evaluation: its terms are sorted as in [`by_order`], and
/// multiplied by all constant factors of the harmonics.
pub(crate) struct Series<const C: usize> {
    pub(super) expansion: Multipole<C>,
    /// Whether it is a local expansion. Its regular harmonics are the Kelvin transforms of the
    /// irregular ones, so one recurrence serves both.
    is_local: bool,
}

/// Points as a structure of arrays.
#[derive(Default)]
pub(crate) struct Cloud {
    axes: [Vec<f64>; 3],
}

impl Cloud {
    pub fn clear(&mut self) {
        self.axes.iter_mut().for_each(Vec::clear);
    }

    #[inline]
    pub fn push(&mut self, point: Vector) {
        (0..3).for_each(|axis| self.axes[axis].push(point.0[axis]));
    }

    /// Adds the points of `rule` on `panel`.
    #[inline]
    pub fn push_rule(&mut self, panel: &Panel, rule: &Rule) {
        for (axis, values) in self.axes.iter_mut().enumerate() {
            let [a, b, c] = panel.corners.map(|corner| corner.0[axis]);
            let shares = rule.s[..rule.len].iter().zip(&rule.t);
            values.extend(shares.map(|(s, t)| a + (b - a) * s + (c - a) * t));
        }
    }

    /// Repeats the last point up to a whole number of registers, and returns the length.
    pub(super) fn pad(&mut self) -> usize {
        for axis in &mut self.axes {
            let last = axis.last().copied().unwrap_or_default();
            axis.resize(axis.len().next_multiple_of(MAX_LANES / 2), last);
        }
        self.axes[0].len()
    }

    #[inline(always)]
    pub(super) fn load<S: Simd>(&self, simd: S, at: usize) -> Points<S> {
        let [x, y, z] = &self.axes;
        Points([Pack::load(simd, x, at), Pack::load(simd, y, at), Pack::load(simd, z, at)])
    }
}

impl<const C: usize> Series<C> {
    /// Prepares an `expansion`, whose terms are those of a local one if `is_local`.
    pub(super) fn new(expansion: Multipole<C>, is_local: bool) -> Self {
        let term = |(n, m): (usize, usize)| {
            // A local expansion is in the harmonics of the arm towards its centre.
            let sign = if n.is_multiple_of(2) { 1.0 } else { -1.0 };
            let factor = if is_local { sign * leading(n, m) } else { FACTORIALS[n][1] };
            expansion.terms[index(n, m)].map(|term| term * factor * if m == 0 { 1.0 } else { 2.0 })
        };
        let terms = by_order(expansion.order).map(term).collect();
        Self { expansion: Multipole { terms, ..expansion }, is_local }
    }

    /// Sets `values` to each field at each of the `points`, which must lie where it converges.
    pub fn evaluate(&self, points: &mut Cloud, values: &mut [Vec<f64>; C]) {
        let len = points.pad();
        values.iter_mut().for_each(|field| field.resize(len, 0.0));
        dispatch(Evaluation { series: self, points, values });
    }
}

/// The coefficients of the recurrence in the degree. With Iₙᵐ = (2n − 1)!!·Tₙ·ρᵐ/r²ᵐ⁺¹, it is Tₙ₊₁
/// = Tₙ·z/r² − `STEPS[m][n]`·Tₙ₋₁/r².
pub(super) static STEPS: [[f64; MAX_ORDER + 1]; MAX_ORDER + 1] = {
    let (mut steps, mut k) = ([[0.0; MAX_ORDER + 1]; MAX_ORDER + 1], 0);
    while k < (MAX_ORDER + 1) * (MAX_ORDER + 1) {
        let (m, n) = (k / (MAX_ORDER + 1), k % (MAX_ORDER + 1));
        steps[m][n] = ((n * n) as f64 - (m * m) as f64) / ((4 * n * n) as f64 - 1.0);
        k += 1;
    }
    steps
};

/// The kernel of [`Series::evaluate`], with one point per lane.
struct Evaluation<'a, const C: usize> {
    series: &'a Series<C>,
    points: &'a Cloud,
    values: &'a mut [Vec<f64>; C],
}

impl<const C: usize> WithSimd for Evaluation<'_, C> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Multipole { centre, radius, order, ref terms } = self.series.expansion;
        let zero = Pack::splat(simd, 0.0);
        for at in (0..self.values[0].len()).step_by(Pack::<S>::LANES) {
            let arm = self.points.load(simd, at).minus(Points::splat(simd, centre));
            let (first, scale, inward) = if self.series.is_local {
                (zero.constant(1.0), zero.constant(1.0 / radius), arm.dot(arm) * -radius.powi(-2))
            } else {
                let inverse = arm.dot(arm).inverse_sqrt();
                let scale = inverse * inverse * radius;
                (inverse, scale, scale * -radius)
            };
            let (x, y, z) = (arm.0[0] * scale, arm.0[1] * scale, arm.0[2] * scale);
            let (mut real, mut imaginary, mut totals) = (first, zero, [zero; C]);
            let mut rest = &terms[..];
            for (m, steps) in STEPS[..=order].iter().enumerate() {
                let (own, later) = rest.split_at(order + 1 - m);
                let (mut last, mut current, mut sums) = (zero, zero.constant(1.0), [[zero; 2]; C]);
                for (term, &step) in own.iter().zip(&steps[m..]) {
                    for (sum, term) in sums.iter_mut().zip(term) {
                        sum[0] = current.fma(zero.constant(term.re), sum[0]);
                        sum[1] = current.fma(zero.constant(term.im), sum[1]);
                    }
                    (last, current) = (current, current.fma(z, last * (inward * step)));
                }
                for (total, sum) in totals.iter_mut().zip(sums) {
                    *total = real.fma(sum[0], imaginary.fma(sum[1], *total));
                }
                (real, imaginary) = (real * x - imaginary * y, real.fma(y, imaginary * x));
                rest = later;
            }
            for (total, field) in totals.into_iter().zip(&mut *self.values) {
                total.store(field, at);
            }
        }
    }
}
