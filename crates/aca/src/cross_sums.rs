//! Sums over the crosses so far, for one step of ACA.

use crate::Scalar;
use crate::lookout::Lookout;
use crate::sweep::{Columns, GROUP, sweep};
use pulp::{Arch, Simd, WithSimd};

/// `line` −= Σₗ crossₗ[`coefficient`] · crossₗ[`offset`..], for crosses `stride` apart.
pub(crate) fn subtract_crosses<T: Scalar>(
    crosses: &[T],
    stride: usize,
    (offset, coefficient): (usize, usize),
    line: &mut [T],
) {
    struct Subtract<'a, T>(&'a [T], [usize; 3], &'a mut [T]);

    impl<T: Scalar> WithSimd for Subtract<'_, T> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let Self(values, [stride, offset, coefficient], line) = self;
            let (off, mut start) = (&mut Lookout::off(), 0);
            while start < values.len() {
                let (columns, weight) =
                    (Columns { values, start: start + offset, stride }, start + coefficient);
                if start + GROUP * stride <= values.len() {
                    let weights = [0, 1, 2, 3].map(|k| -values[weight + k * stride]);
                    sweep::<T, S, _, GROUP, false, true, false>(
                        (simd, off),
                        columns,
                        &[],
                        weights,
                        line,
                    );
                    start += GROUP * stride;
                } else {
                    sweep::<T, S, _, 1, false, true, false>(
                        (simd, off),
                        columns,
                        &[],
                        [-values[weight]],
                        line,
                    );
                    start += stride;
                }
            }
        }
    }
    Arch::new().dispatch(Subtract(crosses, [stride, offset, coefficient], line));
}

/// Σₗ (uₗᵀu)(vₗᵀv).
pub(crate) fn overlap<T: Scalar>(crosses: &[T], u: &[T], v: &[T]) -> T {
    struct Overlap<'a, T>([&'a [T]; 3]);

    impl<T: Scalar> WithSimd for Overlap<'_, T> {
        type Output = T;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> T {
            let (Self([values, u, v]), mut sum, off) = (self, T::zero(), &mut Lookout::off());
            let (stride, mut first) = (u.len() + v.len(), 0);
            while first < values.len() {
                let (is_group, mut terms) =
                    (first + GROUP * stride <= values.len(), [T::one(); GROUP]);
                for (start, x) in [(first, u), (first + u.len(), v)] {
                    let (own, columns) = ((simd, &mut *off), Columns { values, start, stride });
                    let mut dots = [T::zero(); GROUP];
                    match is_group {
                        true => {
                            dots = sweep::<T, S, _, GROUP, true, false, false>(
                                own,
                                columns,
                                x,
                                dots,
                                &mut [],
                            )
                        }
                        false => {
                            [dots[0]] = sweep::<T, S, _, 1, true, false, false>(
                                own,
                                columns,
                                x,
                                [dots[0]],
                                &mut [],
                            )
                        }
                    }
                    (0..GROUP).for_each(|k| terms[k] *= dots[k]);
                }
                terms.into_iter().for_each(|term| sum += term);
                first += if is_group { GROUP * stride } else { stride };
            }
            sum
        }
    }
    Arch::new().dispatch(Overlap([crosses, u, v]))
}
