//! Sums over the rows of vectors that lie abreast: `width` values for each row, where that is 1 or
//! [`lanes`](super::lanes).

use super::blocks::dense_product;
use super::operands::{Vectors, lanes_in};
use crate::Scalar;
use crate::vectors::vectorised;
use pulp::{Arch, Simd, WithSimd};

/// y += x, where `y` may go on beyond `x`.
#[inline]
pub fn add_rows<T: Scalar>(width: usize, x: &[T], y: &mut [T]) {
    let y = &mut y[..x.len()];
    // The runs of one vector are too short for wide registers to pay.
    if width == 1 {
        return y.iter_mut().zip(x).for_each(|(y, &x)| *y += x);
    }
    vectorised(
        #[inline(always)]
        || {
            for (y, &x) in y.iter_mut().zip(x) {
                *y += x;
            }
        },
    );
}

/// Multiplies each row of the `values` by its one of the `factors`, as far as those go.
pub fn scale_rows<T: Scalar>(width: usize, values: &mut [T], factors: &[T]) {
    struct Scale<'a, T>(usize, &'a mut [T], &'a [T]);

    impl<T: Scalar> WithSimd for Scale<'_, T> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let Self(width, values, factors) = self;
            if width == 1 {
                for (value, &factor) in values.iter_mut().zip(factors) {
                    *value *= factor;
                }
                return;
            }
            assert_eq!(width, lanes_in::<T, S>());
            for (row, &factor) in T::packs_mut::<S>(values).0.iter_mut().zip(factors) {
                *row = T::fused(simd, [*row, T::splat(simd, factor)], T::splat(simd, T::zero()));
            }
        }
    }
    Arch::new().dispatch(Scale(width, values, factors));
}

/// y += A·x for an A that is one `row`.
#[inline]
pub fn row_product<T: Scalar>(width: usize, row: &[T], x: &[T], y: &mut [T]) {
    struct Sum<'a, T>(&'a [T], &'a [T], &'a mut [T]);

    impl<T: Scalar> WithSimd for Sum<'_, T> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let [sum] = T::packs_mut::<S>(self.2).0 else {
                panic!("the vectors fill one register")
            };
            let mut own = *sum;
            for (&weight, &x) in self.0.iter().zip(T::packs::<S>(self.1).0) {
                own = T::fused(simd, [T::splat(simd, weight), x], own);
            }
            *sum = own;
        }
    }
    match width {
        1 => y[0] += ndarray::aview1(row).dot(&ndarray::aview1(x)),
        _ => Arch::new().dispatch(Sum(row, x, y)),
    }
}

/// y += A·x for an A that is one `column`.
#[inline]
pub fn column_product<T: Scalar>(width: usize, column: &[T], x: &[T], y: &mut [T]) {
    match width {
        1 => y.iter_mut().zip(column).for_each(|(y, &own)| *y += own * x[0]),
        _ => dense_product(column, Vectors { width, x, y, mirror: None }),
    }
}
