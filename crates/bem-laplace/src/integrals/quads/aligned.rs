//! The closed form for two rectangles whose sides are parallel, with one pair per lane.
//!
//! It is a sum with alternating signs of one antiderivative, at the 16 differences (x, y, z) of the
//! corners' coordinates. With r = |(x, y, z)| and X = asinh(x/√(y² + z²)), and Y and Z likewise:
//!
//! ```text
//! both normal to z:       (y² − z²)/2·x·X + (x² − z²)/2·y·Y − (x² + y² − 2z²)·r/6 − xyz·atan(xy/zr)
//! normal to z and to y:   (x²/2 − z²/6)·z·Y + (x²/2 − y²/6)·y·Z + xyz·X − yz·r/3
//!                           − x³/6·atan(yz/xr) − xy²/2·atan(xz/yr) − xz²/2·atan(xy/zr)
//! ```
//!
//! A double layer is the derivative along the normal of its rectangle. Up to terms that cancel, the
//! first has the derivative z·(r − x·X − y·Y) − xy·atan(xy/zr) in z, and the second has
//! (x² − y²)/2·Z + xz·X − zr/2 − xy·atan(xz/yr) in y.

use super::quad::{Aligned, Quad};
use crate::integrals::simd::{MAX_LANES, Pack, dispatch};
use crate::tuning::ALIGNED_ROUNDINGS;
use pulp::{Simd, WithSimd};
use std::f64::consts::FRAC_PI_2;

/// The differences of one pair, in a unit that makes the largest 1: four of x, and then four of y
/// and one of z if the rectangles are parallel, or else two of y and two of z.
type Differences = [f64; 9];

/// The pairs that wait for the closed form of the single layer, or of the `DOUBLE` layer on the
/// second.
#[derive(Default)]
pub(super) struct AlignedPairs<const DOUBLE: bool> {
    /// The parallel pairs and the others, each with the factor that undoes its unit and its place
    /// in the result.
    lists: [Vec<(Differences, f64, usize)>; 2],
}

impl<const DOUBLE: bool> AlignedPairs<DOUBLE> {
    /// Takes the pair if it has the closed form, and if rounding leaves that the `accuracy`.
    #[inline]
    pub fn offer(&mut self, [first, second]: [&Quad; 2], accuracy: f64, place: usize) -> bool {
        let (Some(a), Some(b)) = (&first.aligned, &second.aligned) else { return false };
        if a.frame != b.frame {
            return false;
        }
        let mut differences = differences(a, b);
        let unit = differences.iter().fold(0.0, |most: f64, own| most.max(own.abs()));
        // The terms are about unit³, and their sum is at least about the areas over the unit.
        // For the double layer both have one length less.
        let rounding = ALIGNED_ROUNDINGS * f64::EPSILON * unit.powi(4);
        let is_accurate = rounding <= accuracy * first.area * second.area;
        if is_accurate {
            let scale = unit.recip();
            differences.iter_mut().for_each(|own| *own *= scale);
            let sign = if b.is_forward { -1.0 } else { 1.0 };
            let factor = if DOUBLE { sign * unit * unit } else { unit.powi(3) };
            self.lists[usize::from(a.normal != b.normal)].push((differences, factor, place));
        }
        is_accurate
    }

    /// Writes each integral to its place.
    pub fn integrate(&self, integrals: &mut [f64]) {
        dispatch(Work { pairs: self, integrals });
    }
}

/// The two differences that count positive come first in each four, and the positive one in each
/// two.
#[inline]
fn differences(a: &Aligned, b: &Aligned) -> Differences {
    let between = |axis: usize| {
        let ([a0, a1], [b0, b1]) = (a.extents[axis], b.extents[axis]);
        [a1 - b0, a0 - b1, a1 - b1, a0 - b0]
    };
    if a.normal == b.normal {
        let ([x0, x1, x2, x3], [y0, y1, y2, y3]) =
            (between((a.normal + 1) % 3), between((a.normal + 2) % 3));
        return [x0, x1, x2, x3, y0, y1, y2, y3, between(a.normal)[0]];
    }
    let ([x0, x1, x2, x3], y, z) =
        (between(3 - a.normal - b.normal), between(b.normal), between(a.normal));
    [x0, x1, x2, x3, y[0], y[1], z[0], z[1], 0.0]
}

/// The kernel of [`AlignedPairs::integrate`].
struct Work<'a, const DOUBLE: bool> {
    pairs: &'a AlignedPairs<DOUBLE>,
    integrals: &'a mut [f64],
}

impl<const DOUBLE: bool> WithSimd for Work<'_, DOUBLE> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let mut fields = [[1.0; MAX_LANES]; 9];
        for (kind, list) in self.pairs.lists.iter().enumerate() {
            for pairs in list.chunks(Pack::<S>::LANES) {
                for (lane, (differences, ..)) in pairs.iter().enumerate() {
                    fields.iter_mut().zip(differences).for_each(|(field, &own)| field[lane] = own);
                }
                let mut packs = [Pack::splat(simd, 0.0); 9];
                for (pack, field) in packs.iter_mut().zip(&fields) {
                    *pack = Pack::load(simd, field, 0);
                }
                let mut values = [0.0; MAX_LANES];
                match (DOUBLE, kind) {
                    (false, 0) => parallel::<S, false>(packs),
                    (true, 0) => parallel::<S, true>(packs),
                    (false, _) => perpendicular(packs),
                    (true, _) => perpendicular_derivative(packs),
                }
                .store(&mut values, 0);
                for (&(_, factor, place), value) in pairs.iter().zip(values) {
                    self.integrals[place] = factor * value;
                }
            }
        }
    }
}

/// 1/√(a² + b²), which stays finite.
#[inline(always)]
fn inverse_hypotenuse<S: Simd>(a: Pack<S>, b: Pack<S>) -> Pack<S> {
    a.fma(a, b * b).max(a.constant(1e-36)).inverse_sqrt()
}

/// r = |(x, y, z)|, which stays above 0.
#[inline(always)]
fn radius<S: Simd>(x: Pack<S>, y: Pack<S>, z: Pack<S>) -> Pack<S> {
    let square = x.fma(x, y.fma(y, z * z)).max(x.constant(1e-36));
    square * square.inverse_sqrt()
}

/// asinh(`x`/ρ) for x ≥ 0, from r = √(x² + ρ²) and the `inverse` of ρ.
#[inline(always)]
fn asinh<S: Simd>(x: Pack<S>, r: Pack<S>, inverse: Pack<S>) -> Pack<S> {
    (x + r).fma(inverse, x.constant(-1.0)).max(x.constant(0.0)).ln_1p()
}

/// 1, 0 or −1.
#[inline(always)]
fn sign<S: Simd>(x: Pack<S>) -> Pack<S> {
    let zero = x.constant(0.0);
    x.if_below(zero, x.constant(-1.0), zero.if_below(x, x.constant(1.0), zero))
}

/// The antiderivative, which is even in x, y and z, or its `DERIVATIVE` in z.
#[inline(always)]
fn parallel<S: Simd, const DERIVATIVE: bool>(differences: [Pack<S>; 9]) -> Pack<S> {
    let (z, mut inverses) = (differences[8].abs(), differences);
    for inverse in &mut inverses[..8] {
        *inverse = inverse_hypotenuse(*inverse, z);
    }
    let (zz, is_coplanar, mut sum) = (z * z, z.largest() == 0.0, z.constant(0.0));
    for i in 0..4 {
        for j in 4..8 {
            let (x, y) = (differences[i].abs(), differences[j].abs());
            let (r, xx, yy) = (radius(x, y, z), x * x, y * y);
            let (along_x, along_y) = (x * asinh(x, r, inverses[j]), y * asinh(y, r, inverses[i]));
            let angle = if is_coplanar { z } else { x * y * (x * y).atan2(z * r) };
            let term = if DERIVATIVE {
                z * (r - along_x - along_y) - angle
            } else {
                let logarithms = (yy - zz).fma(along_x, (xx - zz) * along_y);
                (xx + yy - zz * 2.0).fma(r * (-1.0 / 6.0), logarithms * 0.5) - z * angle
            };
            sum = if (i < 2) == (j < 6) { sum + term } else { sum - term };
        }
    }
    if DERIVATIVE { sum * sign(differences[8]) } else { sum }
}

/// The antiderivative is even in x, and odd in y and z. Its three angles add up to π/2.
#[inline(always)]
fn perpendicular<S: Simd>(differences: [Pack<S>; 9]) -> Pack<S> {
    let (zero, one) = (differences[0].constant(0.0), differences[0].constant(1.0));
    let mut sum = zero;
    for j in 4..6 {
        for k in 6..8 {
            let (y, z) = (differences[j].abs(), differences[k].abs());
            let (yy, zz, off_x, mut line) = (y * y, z * z, inverse_hypotenuse(y, z), zero);
            for (i, x) in differences[..4].iter().enumerate() {
                let x = x.abs();
                let (r, half) = (radius(x, y, z), x * x * 0.5);
                let logarithms =
                    (half - zz * (1.0 / 6.0)) * z * asinh(y, r, inverse_hypotenuse(x, z))
                        + (half - yy * (1.0 / 6.0)) * y * asinh(z, r, inverse_hypotenuse(x, y))
                        + y * z * (x * asinh(x, r, off_x) - r * (1.0 / 3.0));
                let (about_y, about_z) = ((x * z).atan2(y * r), (x * y).atan2(z * r));
                let about_x = one * FRAC_PI_2 - about_y - about_z;
                let angles = (half * (2.0 / 3.0)).fma(about_x, yy.fma(about_y, zz * about_z));
                let term = (x * -0.5).fma(angles, logarithms);
                line = if i < 2 { line + term } else { line - term };
            }
            let sign = sign(differences[j] * differences[k]);
            sum = line.fma(if (j == 4) == (k == 6) { sign } else { sign * -1.0 }, sum);
        }
    }
    sum
}

/// The derivative of [`perpendicular`] in y. It is even in x and y, and odd in z.
#[inline(always)]
fn perpendicular_derivative<S: Simd>(differences: [Pack<S>; 9]) -> Pack<S> {
    let mut sum = differences[0].constant(0.0);
    for j in 4..6 {
        for k in 6..8 {
            let (y, z) = (differences[j].abs(), differences[k].abs());
            let (off_x, mut line) = (inverse_hypotenuse(y, z), y.constant(0.0));
            for (i, x) in differences[..4].iter().enumerate() {
                let x = x.abs();
                let r = radius(x, y, z);
                let term = ((x * x - y * y) * asinh(z, r, inverse_hypotenuse(x, y)) - z * r) * 0.5
                    + x * (z * asinh(x, r, off_x) - y * (x * z).atan2(y * r));
                line = if i < 2 { line + term } else { line - term };
            }
            let sign = sign(differences[k]);
            sum = line.fma(if (j == 4) == (k == 6) { sign } else { sign * -1.0 }, sum);
        }
    }
    sum
}
