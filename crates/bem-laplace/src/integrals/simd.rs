//! Arithmetic on SIMD registers of `f64`, for the instruction set found at run time.

use pulp::{Arch, Simd, WithSimd};
use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, FRAC_PI_8, LN_2, PI, SQRT_2};
use std::ops::{Add, Div, Mul, Sub};
use surface_mesh::Vector;

/// Arrays that are read in whole registers are padded to a multiple of this.
pub(super) const MAX_LANES: usize = 8;

#[cfg(test)]
thread_local! {
    /// Lets tests run the kernels on the narrower instruction sets too.
    pub(super) static ARCH: std::cell::Cell<Arch> = std::cell::Cell::new(Arch::new());
}

#[inline(always)]
pub(super) fn dispatch<Op: WithSimd>(op: Op) -> Op::Output {
    #[cfg(test)]
    let arch = ARCH.get();
    #[cfg(not(test))]
    let arch = Arch::new();
    arch.dispatch(op)
}

#[derive(Clone, Copy)]
pub(super) struct Pack<S: Simd>(S, S::f64s);

macro_rules! operators {
    ($($trait:ident $method:ident $simd:ident),*) => {$(
        impl<S: Simd> $trait for Pack<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$simd(self.1, other.1))
            }
        }
        impl<S: Simd> $trait<f64> for Pack<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }
    )*};
}
operators!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);

impl<S: Simd> Pack<S> {
    pub const LANES: usize = S::F64_LANES;

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self(simd, simd.splat_f64s(value))
    }

    #[inline(always)]
    pub fn constant(self, value: f64) -> Self {
        Self::splat(self.0, value)
    }

    #[inline(always)]
    pub fn load(simd: S, values: &[f64], at: usize) -> Self {
        Self(simd, S::as_simd_f64s(&values[at..at + Self::LANES]).0[0])
    }

    /// Writes as many lanes as `values` has room for after `at`.
    #[inline(always)]
    pub fn store(self, values: &mut [f64], at: usize) {
        match S::as_mut_simd_f64s(&mut values[at..]) {
            ([first, ..], _) => *first = self.1,
            (_, rest) => self.0.partial_store_f64s(rest, self.1),
        }
    }

    /// self·`factor` + `sum`.
    #[inline(always)]
    pub fn fma(self, factor: Self, sum: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(self.1, factor.1, sum.1))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0, self.0.abs_f64s(self.1))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self(self.0, self.0.min_f64s(self.1, other.1))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(self.0, self.0.max_f64s(self.1, other.1))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(self.0, self.0.sqrt_f64s(self.1))
    }

    /// `then` in the lanes where self < `bound`, else `otherwise`.
    #[inline(always)]
    pub fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        let mask = self.0.less_than_f64s(self.1, bound.1);
        Self(self.0, self.0.select_f64s(mask, then.1, otherwise.1))
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.0.reduce_sum_f64s(self.1)
    }

    #[inline(always)]
    pub fn smallest(self) -> f64 {
        self.0.reduce_min_f64s(self.1)
    }

    /// Σ coefficientsₖ·selfᵏ.
    #[inline(always)]
    fn polynomial<const N: usize>(self, coefficients: [f64; N]) -> Self {
        let mut sum = self.constant(coefficients[N - 1]);
        for k in (0..N - 1).rev() {
            sum = sum.fma(self, self.constant(coefficients[k]));
        }
        sum
    }

    /// 1/√self for self in the range of `f32`, to a few units in the last place. The hardware's
    /// estimate and a series are several times faster than a root and a division.
    #[inline(always)]
    pub fn inverse_sqrt(self) -> Self {
        #[cfg(target_arch = "x86_64")]
        {
            use bytemuck::cast;
            use pulp::x86::{V3, V4};
            let simd: &dyn std::any::Any = &self.0;
            // y·(1 − e)^(−1/2) with e = 1 − self·y², from estimates of 14 and 12 bits.
            if let Some(v4) = simd.downcast_ref::<V4>() {
                let y = Self(self.0, cast(v4.avx512f._mm512_rsqrt14_pd(cast(self.1))));
                let e = (self * y).fma(y, self.constant(-1.0));
                return (y * e).fma(e.polynomial([-0.5, 0.375, -0.3125]), y);
            }
            if let Some(V3 { avx, sse, .. }) = simd.downcast_ref::<V3>() {
                let estimate = sse._mm_rsqrt_ps(avx._mm256_cvtpd_ps(cast(self.1)));
                let y = Self(self.0, cast(avx._mm256_cvtps_pd(estimate)));
                let e = (self * y).fma(y, self.constant(-1.0));
                return (y * e).fma(e.polynomial([-0.5, 0.375, -0.3125, 0.2734375]), y);
            }
        }
        self.constant(1.0) / self.sqrt()
    }

    #[inline(always)]
    fn map_bits(mut self, map: impl Fn(u64) -> u64) -> Self {
        let lanes: &mut [u64] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut self.1));
        for lane in lanes {
            *lane = map(*lane);
        }
        self
    }

    /// ln(1 + self) for finite self ≥ 0.
    #[inline(always)]
    pub fn ln_1p(self) -> Self {
        const TWO_52: f64 = (1u64 << 52) as f64;
        // 1 + self = 2ᵉ·(1 + f) with 1 + f in [1/√2, √2), and ln(1 + f) = 2 artanh(f / (2 + f)).
        let whole = self + 1.0;
        let raised = whole * SQRT_2;
        let exponent = raised.map_bits(|bits| bits >> 52 | TWO_52.to_bits()) - (TWO_52 + 1023.0);
        let inverse_power = raised.map_bits(|bits| (2046 << 52) - (bits & 2047 << 52));
        let f = exponent.if_below(self.constant(0.5), self, whole * inverse_power - 1.0);
        let s = f / (f + 2.0);
        (s + s).fma((s * s).polynomial(odd_series::<10>(1.0)), exponent * LN_2)
    }

    /// The angle in [0, π] of the point (`x`, self), for self ≥ 0.
    #[inline(always)]
    pub fn atan2(self, x: Self) -> Self {
        let zero = self.constant(0.0);
        let (low, high) =
            (self.min(x.abs()), self.max(x.abs()).max(self.constant(f64::MIN_POSITIVE)));
        // Turn back by 0, π/8 or π/4, which leaves at most π/16 to the series.
        let (first, second) = (high * 0.198_912_367, high * 0.668_178_638);
        let turn = low.if_below(second, self.constant(FRAC_PI_8), self.constant(FRAC_PI_4));
        let slope = low.if_below(second, self.constant(SQRT_2 - 1.0), self.constant(1.0));
        let (turn, slope) = (low.if_below(first, zero, turn), low.if_below(first, zero, slope));
        let t = (low - slope * high) / slope.fma(low, high);
        let angle = t.fma((t * t).polynomial(odd_series::<11>(-1.0)), turn);
        let angle = x.abs().if_below(self, self.constant(FRAC_PI_2) - angle, angle);
        x.if_below(zero, self.constant(PI) - angle, angle)
    }
}

/// signᵏ / (2k + 1).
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
pub(super) struct Points<S: Simd>(pub [Pack<S>; 3]);

impl<S: Simd> Points<S> {
    #[inline(always)]
    pub fn splat(simd: S, Vector([x, y, z]): Vector) -> Self {
        Self([Pack::splat(simd, x), Pack::splat(simd, y), Pack::splat(simd, z)])
    }

    /// self + `amount`·`direction`.
    #[inline(always)]
    pub fn moved(self, amount: Pack<S>, direction: Vector) -> Self {
        let (Self([x, y, z]), Self([a, b, c])) = (self, Self::splat(amount.0, direction));
        Self([amount.fma(a, x), amount.fma(b, y), amount.fma(c, z)])
    }

    #[inline(always)]
    pub fn minus(self, Self([a, b, c]): Self) -> Self {
        Self([self.0[0] - a, self.0[1] - b, self.0[2] - c])
    }

    #[inline(always)]
    pub fn dot(self, Self([a, b, c]): Self) -> Pack<S> {
        self.0[0].fma(a, self.0[1].fma(b, self.0[2] * c))
    }

    #[inline(always)]
    pub fn along(self, direction: Vector) -> Pack<S> {
        self.dot(Self::splat(self.0[0].0, direction))
    }
}
