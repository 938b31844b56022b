//! One fixed rule on each of two triangles, with the second rule's points in the lanes.

use super::pair::Kernel;
use super::panel::Panel;
use super::rules::Rule;
use super::simd::{Pack, Points, dispatch};
use pulp::{Simd, WithSimd};
use surface_mesh::Vector;

/// The mean of the kernel over the triangle `test` and over `trial`.
#[inline]
pub(super) fn mean(kernel: Kernel, test: (&[Vector; 3], &Rule), trial: (&Panel, &Rule)) -> f64 {
    dispatch(Product { kernel, test, trial })
}

struct Product<'a> {
    kernel: Kernel,
    test: (&'a [Vector; 3], &'a Rule),
    trial: (&'a Panel, &'a Rule),
}

impl WithSimd for Product<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self { kernel, test: (&[a, b, c], outer), trial: (trial, inner) } = self;
        let [p, q, r] = trial.corners;
        let (first, second) = (b - a, c - a);
        let mut total = Pack::splat(simd, 0.0);
        for at in (0..inner.len).step_by(Pack::<S>::LANES) {
            let (s, t) = (Pack::load(simd, &inner.s, at), Pack::load(simd, &inner.t, at));
            // y − a; the loop moves it to y − x.
            let y = Points::splat(simd, p - a).moved(s, q - p).moved(t, r - p);
            let mut weights = Pack::load(simd, &inner.weights, at);
            let mut sum = Pack::splat(simd, 0.0);
            match kernel {
                Kernel::Single => {
                    for (u, v, weight) in outer.points() {
                        let arm = y.moved(s.constant(-u), first).moved(s.constant(-v), second);
                        sum = arm.dot(arm).inverse_sqrt().fma(s.constant(weight), sum);
                    }
                }
                Kernel::Double([g0, g1, g2]) => {
                    weights = weights
                        * s.fma(s.constant(g1 - g0), t.fma(t.constant(g2 - g0), t.constant(g0)));
                    let heights = [a - p, first, second].map(|v| trial.normal.dot(v));
                    for (u, v, weight) in outer.points() {
                        let arm = y.moved(s.constant(-u), first).moved(s.constant(-v), second);
                        let inverse = arm.dot(arm).inverse_sqrt();
                        let height = weight * (heights[0] + u * heights[1] + v * heights[2]);
                        sum = (inverse * inverse).fma(inverse * height, sum);
                    }
                }
            }
            total = sum.fma(weights, total);
        }
        total.sum()
    }
}
