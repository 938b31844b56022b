//! Norms and largest components of vectors, in SIMD chosen at run time.

use crate::Scalar;
use num_complex::Complex64;
use pulp::Arch;

/// Loops work on this many values at a time, which fills the widest register.
const CHUNK: usize = 16;

/// What one pass tells about a vector.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Survey {
    /// The first position of the largest [`size`].
    pub position: usize,
    /// The largest [`size`].
    pub largest: f64,
    /// The Euclidean norm. It is not finite if a component is not.
    pub norm: f64,
}

/// max(|re|, |im|): the size by which pivots are compared. Unlike the modulus, it cannot overflow.
#[inline(always)]
pub fn size<T: Scalar>(value: T) -> f64 {
    T::from_bits(T::bits(value.size()))
}

/// 1/`value`, also where the square of a complex value would overflow.
pub fn reciprocal<T: Scalar>(value: T) -> T {
    let factor = 1.0 / size(value);
    value.scaled(factor).recip().scaled(factor)
}

/// The norm and the largest component of a vector.
pub fn survey<T: Scalar>(values: &[T]) -> Survey {
    let (position, largest) = largest(values, T::size);
    let sum = squared_norm(values);
    let norm = if sum.is_normal() || largest < T::TINY {
        sum.sqrt()
    } else {
        largest * values.iter().map(|v| (v.widen() / largest).norm_sqr()).sum::<f64>().sqrt()
    };
    Survey { position, largest, norm }
}

/// The Euclidean norm, also where its square would overflow or vanish.
pub fn norm<T: Scalar>(values: &[T]) -> f64 {
    let sum = squared_norm(values);
    if sum.is_normal() { sum.sqrt() } else { survey(values).norm }
}

/// Σ |value|².
pub fn squared_norm<T: Scalar>(values: &[T]) -> f64 {
    let mut sum = [0.0];
    add_squares(values, &mut sum);
    sum[0]
}

/// Adds to each of `sums` the squared norm of one vector. They are 1 or
/// [`lanes`](crate::products::lanes) vectors, laid out as for the products.
pub fn add_squares<T: Scalar>(values: &[T], sums: &mut [f64]) {
    let mut parts = vectorised(
        #[inline(always)]
        || {
            let mut parts = [0.0; CHUNK];
            for chunk in values.as_chunks::<CHUNK>().0 {
                for k in 0..CHUNK {
                    parts[k] += chunk[k].squared_modulus();
                }
            }
            parts
        },
    );
    let rest = values.as_chunks::<CHUNK>().1;
    parts.iter_mut().zip(rest).for_each(|(part, value)| *part += value.squared_modulus());
    for half in [8, 4, 2, 1] {
        if half >= sums.len() {
            (0..half).for_each(|k| parts[k] += parts[k + half]);
        }
    }
    sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
}

/// Σ aⱼ·xⱼ, with every term and sum in double precision.
pub fn wide_dot<T: Scalar>(a: &[T], x: &[T]) -> Complex64 {
    let ((a, a_rest), (x, x_rest)) = (a.as_chunks::<CHUNK>(), x.as_chunks::<CHUNK>());
    let sums = vectorised(
        #[inline(always)]
        || {
            let mut sums = [[0.0; CHUNK]; 2];
            for (a, x) in a.iter().zip(x) {
                for k in 0..CHUNK {
                    let (a, x) = (a[k].widen(), x[k].widen());
                    sums[0][k] += if T::IS_COMPLEX { (a * x).re } else { a.re * x.re };
                    sums[1][k] += if T::IS_COMPLEX { (a * x).im } else { 0.0 };
                }
            }
            sums
        },
    );
    let rest: Complex64 = a_rest.iter().zip(x_rest).map(|(a, x)| a.widen() * x.widen()).sum();
    rest + Complex64::new(sums[0].iter().sum(), sums[1].iter().sum())
}

/// The first position of the largest `score`, and that score. Scores must not be negative.
pub fn largest<T: Scalar>(values: &[T], score: impl Fn(T) -> T::Real) -> (usize, f64) {
    vectorised(
        #[inline(always)]
        || {
            // Such scores are ordered like their bits, and a maximum of integers vectorises.
            let (chunks, rest) = values.as_chunks::<CHUNK>();
            let (mut lanes, mut starts) = ([T::Bits::default(); CHUNK], [0u32; CHUNK]);
            for (start, chunk) in (0..).step_by(CHUNK).zip(chunks) {
                for k in 0..CHUNK {
                    let bits = T::bits(score(chunk[k]));
                    starts[k] = if bits > lanes[k] { start } else { starts[k] };
                    lanes[k] = lanes[k].max(bits);
                }
            }
            let (mut best, mut position) = (T::Bits::default(), u32::MAX);
            for bits in lanes {
                best = best.max(bits);
            }
            for k in 0..CHUNK {
                position =
                    position.min(if lanes[k] == best { starts[k] + k as u32 } else { u32::MAX });
            }
            let mut position = position as usize;
            for (k, &value) in (CHUNK * chunks.len()..).zip(rest) {
                if T::bits(score(value)) > best {
                    (best, position) = (T::bits(score(value)), k);
                }
            }
            (position, T::from_bits(best))
        },
    )
}

/// Runs `work`, which must be inlined, with the best instruction set.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    Arch::new().dispatch(work)
}
