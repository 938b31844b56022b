//! The vector operations that the solvers share.

use crate::scalar::{Parts, Scalar};
use crate::tuning::NOISE_IN_ROUNDINGS;
use num_complex::Complex64;
use num_traits::{Float, ToPrimitive};

pub(crate) fn epsilon<T: Scalar>() -> f64 {
    <T::Real as Float>::epsilon().to_f64().unwrap_or(f64::EPSILON)
}

/// Whether `size` is lost in the rounding of a product with an operator of this `norm`.
pub(crate) fn is_noise<T: Scalar>(size: f64, norm: f64) -> bool {
    size <= NOISE_IN_ROUNDINGS * epsilon::<T>() * norm
}

/// Σ `term`, in eight running sums so that it vectorises.
fn sum<T: Scalar>(a: &[T], b: &[T], term: impl Fn((f64, f64), (f64, f64)) -> f64) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|k| sums[k] += term(a[k].parts(), b[k].parts()));
    }
    sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| term(a.parts(), b.parts()))).sum()
}

/// Re(aᴴb).
pub(crate) fn real_dot<T: Scalar>(a: &[T], b: &[T]) -> f64 {
    sum(a, b, |a, b| a.0 * b.0 + a.1 * b.1)
}

/// aᴴb.
pub(crate) fn dot<T: Scalar>(a: &[T], b: &[T]) -> Complex64 {
    let is_complex = size_of::<T>() > size_of::<T::Real>();
    let imaginary = if is_complex { sum(a, b, |a, b| a.0 * b.1 - a.1 * b.0) } else { 0.0 };
    Complex64::new(real_dot(a, b), imaginary)
}

/// ‖a‖₂, also where its square would overflow or vanish.
pub(crate) fn norm<T: Scalar>(a: &[T]) -> f64 {
    let square = real_dot(a, a);
    if (1e-280..1e280).contains(&square) {
        return square.sqrt();
    }
    let unit = magnitude(a).max(f64::MIN_POSITIVE);
    unit * sum(a, a, |a, _| (a.0 / unit).powi(2) + (a.1 / unit).powi(2)).sqrt()
}

pub(crate) fn scale<T: Scalar>(a: &mut [T], factor: f64) {
    a.iter_mut().for_each(|a| *a = a.times(factor));
}

pub(crate) fn assign_scaled<T: Scalar>(a: &mut Vec<T>, factor: f64, b: &[T]) {
    a.clear();
    a.extend(b.iter().map(|b| b.times(factor)));
}

pub(crate) fn add_scaled<T: Scalar>(a: &mut [T], factor: f64, b: &[T]) {
    match narrowed::<T>(factor) {
        Some(own) => a.iter_mut().zip(b).for_each(|(a, &b)| *a += b * own),
        None => a.iter_mut().zip(b).for_each(|(a, b)| *a += b.times(factor)),
    }
}

/// Sets `a` to `factor` times itself, plus `b`.
pub(crate) fn scale_and_add<T: Scalar>(a: &mut [T], factor: f64, b: &[T]) {
    match narrowed::<T>(factor) {
        Some(own) => a.iter_mut().zip(b).for_each(|(a, &b)| *a = b + *a * own),
        None => a.iter_mut().zip(b).for_each(|(a, &b)| *a = b + a.times(factor)),
    }
}

/// A `factor` as a real `T`, if it lies in that range. Products with it need no conversion.
fn narrowed<T: Scalar>(factor: f64) -> Option<T> {
    Some(T::from_parts(factor, 0.0))
        .filter(|own| size_of::<T>() == size_of::<T::Real>() && own.is_normal())
}

pub(crate) fn add_multiple<T: Scalar>(a: &mut [T], factor: Complex64, b: &[T]) {
    let factor = T::from_parts(factor.re, factor.im);
    a.iter_mut().zip(b).for_each(|(a, &b)| *a += factor * b);
}

/// A power of two near the largest component, or 0 if all vanish. Dividing by it is exact.
pub(crate) fn magnitude<'a, T: Scalar>(values: impl IntoIterator<Item = &'a T>) -> f64 {
    let largest = values
        .into_iter()
        .map(|v| v.parts())
        .flat_map(|(re, im)| [re.abs(), im.abs()])
        .fold(0.0, |largest, own| if own > largest { own } else { largest });
    if largest == 0.0 { 0.0 } else { f64::exp2(f64::log2(largest).floor().clamp(-1000.0, 1000.0)) }
}
