//! Arithmetic on SIMD registers, for the instruction set found at run time.

use super::real::{Binary, Real};
use pulp::{Arch, Simd, WithSimd};
use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, FRAC_PI_8, LN_2, PI, SQRT_2};
use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Sub};
use surface_mesh::Vector;

/// The lanes of the widest register, which holds `f32` with AVX-512. Arrays that are read in whole
/// registers are padded to a multiple of this.
pub(super) const MAX_LANES: usize = 16;

#[cfg(test)]
thread_local! {
    /// Lets tests run the kernels on the narrower instruction sets too.
    pub(super) static ARCH: std::cell::Cell<Arch> = std::cell::Cell::new(Arch::new());
}

/// Runs `op` with the best instruction set of this processor.
#[inline(always)]
pub(super) fn dispatch<Op: WithSimd>(op: Op) -> Op::Output {
    #[cfg(test)]
    let arch = ARCH.get();
    #[cfg(not(test))]
    let arch = Arch::new();
    arch.dispatch(op)
}

/// Work `W` that is to be done in the precision `R`. Each kernel implements `WithSimd` for it.
pub(super) struct In<R, W>(pub W, PhantomData<R>);

/// Runs `work` in `f32` if `is_single`, and else in `f64`.
#[inline(always)]
pub(super) fn dispatch_in<W>(is_single: bool, work: W)
where
    In<f32, W>: WithSimd<Output = ()>,
    In<f64, W>: WithSimd<Output = ()>,
{
    match is_single {
        true => dispatch(In::<f32, W>(work, PhantomData)),
        false => dispatch(In::<f64, W>(work, PhantomData)),
    }
}

/// One register of numbers, with the token of its instruction set.
#[derive(Clone, Copy)]
pub(super) struct Pack<S: Simd, R: Real = f64>(S, R::Register<S>);

macro_rules! operators {
    ($($trait:ident $method:ident),*) => {$(
        impl<S: Simd, R: Real> $trait for Pack<S, R> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, R::binary(self.0, Binary::$trait, [self.1, other.1]))
            }
        }
        impl<S: Simd, R: Real> $trait<f64> for Pack<S, R> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl<S: Simd, R: Real> Pack<S, R> {
    pub const LANES: usize = size_of::<R::Register<S>>() / size_of::<R>();
    /// A floor for denominators, which keeps them from vanishing.
    pub const TINY: f64 = if R::IS_SINGLE { 1e-25 } else { 1e-200 };

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self(simd, R::broadcast(simd, R::of(value)))
    }

    /// `value` in every lane. `self` only supplies the instruction set and the precision.
    #[inline(always)]
    pub fn constant(self, value: f64) -> Self {
        Self::splat(self.0, value)
    }

    /// `value`, which already has the precision `R`, in every lane. `self` only supplies the
    /// instruction set.
    #[inline(always)]
    pub fn like(self, value: R) -> Self {
        Self(self.0, R::broadcast(self.0, value))
    }

    #[inline(always)]
    pub fn load(simd: S, values: &[R], at: usize) -> Self {
        Self(simd, R::registers::<S>(&values[at..at + Self::LANES])[0])
    }

    #[inline(always)]
    pub fn store(self, values: &mut [R], at: usize) {
        R::registers_mut::<S>(&mut values[at..at + Self::LANES])[0] = self.1;
    }

    /// self·`factor` + `sum`.
    #[inline(always)]
    pub fn fma(self, factor: Self, sum: Self) -> Self {
        Self(self.0, R::fma(self.0, [self.1, factor.1, sum.1]))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0, R::modulus(self.0, self.1))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self(self.0, R::binary(self.0, Binary::Min, [self.1, other.1]))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(self.0, R::binary(self.0, Binary::Max, [self.1, other.1]))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(self.0, R::root(self.0, self.1))
    }

    /// `then` in the lanes where self < `bound`, else `otherwise`.
    #[inline(always)]
    pub fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        Self(self.0, R::select(self.0, [self.1, bound.1, then.1, otherwise.1]))
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        R::lane_sum(self.0, self.1).into()
    }

    #[inline(always)]
    pub fn smallest(self) -> f64 {
        R::lane_min(self.0, self.1).into()
    }

    #[inline(always)]
    pub fn largest(self) -> f64 {
        -(self * -1.0).smallest()
    }

    /// Σ coefficientsₖ·selfᵏ, of which single precision takes only the first `few` terms.
    #[inline(always)]
    fn polynomial<const N: usize>(self, coefficients: [f64; N], few: usize) -> Self {
        let terms = if R::IS_SINGLE { few } else { N };
        let mut sum = self.constant(coefficients[terms - 1]);
        for k in (0..terms - 1).rev() {
            sum = sum.fma(self, self.constant(coefficients[k]));
        }
        sum
    }

    /// The hardware's estimate of 1/√self, and whether it has 14 bits rather than 12.
    #[inline(always)]
    fn estimate_inverse_sqrt(self) -> Option<(Self, bool)> {
        #[cfg(target_arch = "x86_64")]
        {
            use bytemuck::cast;
            use pulp::x86::{V3, V4};
            let simd: &dyn std::any::Any = &self.0;
            if let Some(V4 { avx512f, .. }) = simd.downcast_ref::<V4>() {
                let y = match R::IS_SINGLE {
                    true => cast(avx512f._mm512_rsqrt14_ps(cast(self.1))),
                    false => cast(avx512f._mm512_rsqrt14_pd(cast(self.1))),
                };
                return Some((Self(self.0, y), true));
            }
            if let Some(V3 { avx, sse, .. }) = simd.downcast_ref::<V3>() {
                let y = match R::IS_SINGLE {
                    true => cast(avx._mm256_rsqrt_ps(cast(self.1))),
                    false => cast(
                        avx._mm256_cvtps_pd(sse._mm_rsqrt_ps(avx._mm256_cvtpd_ps(cast(self.1)))),
                    ),
                };
                return Some((Self(self.0, y), false));
            }
        }
        None
    }

    /// The quickest 1/√self, and a bound on its relative error.
    #[inline(always)]
    pub fn rough_inverse_sqrt(self) -> (Self, f64) {
        match self.estimate_inverse_sqrt() {
            Some((y, is_fine)) => (y, if is_fine { 1.0 / 16384.0 } else { 1.5 / 4096.0 }),
            None => (self.constant(1.0) / self.sqrt(), R::EPSILON),
        }
    }

    /// 1/√self for self in the range of `f32`, to a few units in the last place. The hardware's
    /// estimate and a series are several times faster than a root and a division.
    #[inline(always)]
    pub fn inverse_sqrt(self) -> Self {
        let Some((y, is_fine)) = self.estimate_inverse_sqrt() else {
            return self.constant(1.0) / self.sqrt();
        };
        // y·(1 + e)^(−1/2) with e = self·y² − 1.
        let e = (self * y).fma(y, self.constant(-1.0));
        let series = match is_fine {
            true => e.polynomial([-0.5, 0.375, -0.3125], 1),
            false => e.polynomial([-0.5, 0.375, -0.3125, 0.2734375], 2),
        };
        (y * e).fma(series, y)
    }

    /// `sum` plus `weight`/r, or `weight`/r³ if `CUBE`, where self is r². A constant factor may be
    /// missing, so the finished sum must pass through [`Pack::sum_of_powers`]. In single precision
    /// a term errs by up to 2e-7, or 1e-6 if `CUBE`.
    #[inline(always)]
    pub fn add_power<const CUBE: bool>(self, weight: Self, sum: Self) -> Self {
        if R::IS_SINGLE
            && let Some((y, _)) = self.estimate_inverse_sqrt()
        {
            // One step of Newton's method, without its constant factor.
            let square = y * y;
            return match CUBE {
                true => (y * weight * square).fma(self.fma(square, self.constant(-5.0 / 3.0)), sum),
                false => (y * weight).fma(self.fma(square, self.constant(-3.0)), sum),
            };
        }
        let inverse = self.inverse_sqrt();
        if CUBE { (inverse * inverse).fma(inverse * weight, sum) } else { inverse.fma(weight, sum) }
    }

    /// [`Pack::add_power`] for two sums that share one root if `CUBE`. Otherwise only the first sum
    /// changes.
    #[inline(always)]
    pub fn add_powers<const CUBE: bool>(self, weights: [Self; 2], sums: [Self; 2]) -> [Self; 2] {
        if !CUBE {
            return [self.add_power::<false>(weights[0], sums[0]), sums[1]];
        }
        let power = self.add_power::<true>(self.constant(1.0), self.constant(-0.0));
        [power.fma(weights[0], sums[0]), power.fma(weights[1], sums[1])]
    }

    /// Finishes a sum of [`Pack::add_power`], by applying the factor that its terms left out.
    #[inline(always)]
    pub fn sum_of_powers<const CUBE: bool>(self) -> Self {
        match R::IS_SINGLE && self.estimate_inverse_sqrt().is_some() {
            true => self * if CUBE { -1.5 } else { -0.5 },
            false => self,
        }
    }

    /// ln(1 + self) for finite self ≥ 0.
    #[inline(always)]
    pub fn ln_1p(self) -> Self {
        let offset = if R::IS_SINGLE { (1u64 << 23) + 127 } else { (1 << 52) + 1023 };
        // 1 + self = 2ᵉ·(1 + f) with 1 + f in [1/√2, √2), and ln(1 + f) = 2 artanh(f / (2 + f)).
        let whole = self + 1.0;
        let [exponent, inverse_power] = R::exponent::<S>((whole * SQRT_2).1);
        let (exponent, inverse_power) =
            (Self(self.0, exponent) - offset as f64, Self(self.0, inverse_power));
        let f = exponent.if_below(self.constant(0.5), self, whole * inverse_power - 1.0);
        let s = f / (f + 2.0);
        (s + s).fma((s * s).polynomial(odd_series::<10>(1.0), 5), exponent * LN_2)
    }

    /// The angle in [0, π] of the point (`x`, self), for self ≥ 0.
    #[inline(always)]
    pub fn atan2(self, x: Self) -> Self {
        let zero = self.constant(0.0);
        let (low, high) = (
            self.min(x.abs()),
            self.max(x.abs()).max(self.constant(if R::IS_SINGLE {
                1e-37
            } else {
                f64::MIN_POSITIVE
            })),
        );
        // Turn back by 0, π/8 or π/4, which leaves at most π/16 to the series.
        let (first, second) = (high * 0.198_912_367, high * 0.668_178_638);
        let turn = low.if_below(second, self.constant(FRAC_PI_8), self.constant(FRAC_PI_4));
        let slope = low.if_below(second, self.constant(SQRT_2 - 1.0), self.constant(1.0));
        let (turn, slope) = (low.if_below(first, zero, turn), low.if_below(first, zero, slope));
        let t = (low - slope * high) / slope.fma(low, high);
        let angle = t.fma((t * t).polynomial(odd_series::<11>(-1.0), 5), turn);
        let angle = x.abs().if_below(self, self.constant(FRAC_PI_2) - angle, angle);
        x.if_below(zero, self.constant(PI) - angle, angle)
    }
}

/// The coefficients signᵏ/(2k + 1): the series in x² of artanh(x)/x for the `sign` 1, and of
/// arctan(x)/x for −1.
#[inline(always)]
const fn odd_series<const N: usize>(sign: f64) -> [f64; N] {
    let (mut terms, mut k) = ([0.0; N], 0);
    while k < N {
        terms[k] = if k % 2 == 0 { 1.0 } else { sign } / (2 * k + 1) as f64;
        k += 1;
    }
    terms
}

/// One point per lane.
#[derive(Clone, Copy)]
pub(super) struct Points<S: Simd, R: Real = f64>(pub [Pack<S, R>; 3]);

impl<S: Simd, R: Real> Points<S, R> {
    #[inline(always)]
    pub fn splat(simd: S, Vector([x, y, z]): Vector) -> Self {
        Self([Pack::splat(simd, x), Pack::splat(simd, y), Pack::splat(simd, z)])
    }

    /// self + `amount`·`direction`.
    #[inline(always)]
    pub fn moved(self, amount: Pack<S, R>, direction: Vector) -> Self {
        self.plus(amount, Self::splat(amount.0, direction))
    }

    /// self + `amount` times a direction that differs from lane to lane.
    #[inline(always)]
    pub fn plus(self, amount: Pack<S, R>, Self([a, b, c]): Self) -> Self {
        let Self([x, y, z]) = self;
        Self([amount.fma(a, x), amount.fma(b, y), amount.fma(c, z)])
    }

    #[inline(always)]
    pub fn minus(self, Self([a, b, c]): Self) -> Self {
        Self([self.0[0] - a, self.0[1] - b, self.0[2] - c])
    }

    #[inline(always)]
    pub fn dot(self, Self([a, b, c]): Self) -> Pack<S, R> {
        self.0[0].fma(a, self.0[1].fma(b, self.0[2] * c))
    }

    #[inline(always)]
    pub fn norm(self) -> Pack<S, R> {
        self.dot(self).sqrt()
    }

    #[inline(always)]
    pub fn times(self, factor: Pack<S, R>) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }

    #[inline(always)]
    pub fn cross(self, Self([x, y, z]): Self) -> Self {
        let Self([a, b, c]) = self;
        Self([b * z - c * y, c * x - a * z, a * y - b * x])
    }

    /// The dot product of each point with one `direction`.
    #[inline(always)]
    pub fn along(self, direction: Vector) -> Pack<S, R> {
        self.dot(Self::splat(self.0[0].0, direction))
    }
}
