//! Products with several vectors, one in each lane. No sum crosses lanes, and no register is partly
//! filled.

use super::operands::Mirror;
use super::operands::lanes_in;
use super::prefetch::fetch_values;
use crate::packed::Packed;
use crate::tuning::{COLUMNS_PER_PASS as GROUP, TERMS_PER_PARTIAL_SUM};
use pulp::Simd;

/// One pass over `K` columns that begin `stride` apart in `a`. Returns their products with `x` if
/// `DOT`, and adds them to `y` with the `weights` if `ADD`.
#[inline(always)]
fn sweep<T: Packed, S: Simd, const K: usize, const DOT: bool, const ADD: bool>(
    simd: S,
    (a, stride): (&[T], usize),
    x: &[T],
    weights: [T::Pack<S>; K],
    y: &mut [T],
) -> [T::Pack<S>; K] {
    let (x, y) = (T::packs::<S>(x).0, T::packs_mut::<S>(y).0);
    let len = if ADD { y.len() } else { x.len() };
    let x = if DOT { &x[..len] } else { x };
    let (mut sums, mut columns) = ([T::splat(simd, T::zero()); K], [a; K]);
    for (k, column) in columns.iter_mut().enumerate() {
        *column = &a[k * stride..][..len];
    }
    let (zeros, one) = (sums, T::splat(simd, T::one()));
    for start in (0..len).step_by(TERMS_PER_PARTIAL_SUM) {
        let mut parts = zeros;
        // The columns are too short for the processor to foresee them, so the next ones are asked for.
        for k in K..2 * K {
            fetch_values(a, k * stride + start, TERMS_PER_PARTIAL_SUM.min(len - start));
        }
        for i in start..len.min(start + TERMS_PER_PARTIAL_SUM) {
            let mut sum = if ADD { y[i] } else { one };
            for k in 0..K {
                let a = T::splat(simd, columns[k][i]);
                if DOT {
                    parts[k] = T::fused(simd, [a, x[i]], parts[k]);
                }
                sum = T::fused(simd, [a, weights[k]], sum);
            }
            if ADD {
                y[i] = sum;
            }
        }
        for k in 0..K {
            sums[k] = T::fused(simd, [parts[k], one], sums[k]);
        }
    }
    sums
}

/// Whether a product is wanted only for its `mirror`. The plain one of zeros is then left out.
#[inline(always)]
fn is_only_mirror<T: Packed>(x: &[T], mirror: &Option<Mirror<'_, T>>) -> bool {
    mirror.is_some()
        && x.chunks(64).all(|run| run.iter().fold(true, |all, own| all & own.is_zero()))
}

/// Adds the terms of the `K` columns from `first` on to `y`, and to the mirror if there is one. If
/// `y` is empty, only the mirror gets them.
#[inline(always)]
fn columns<T: Packed, S: Simd, const K: usize>(
    simd: S,
    (a, stride): (&[T], usize),
    first: usize,
    (x, y): (&[T], &mut [T]),
    mirror: &mut Option<Mirror<'_, T>>,
) {
    let weights = *T::packs::<S>(x).0[first..].first_chunk().expect("the group lies within x");
    let Some(mirror) = mirror else {
        sweep::<T, S, K, false, true>(simd, (a, stride), &[], weights, y);
        return;
    };
    let dots = match y.is_empty() {
        true => sweep::<T, S, K, true, false>(simd, (a, stride), mirror.x, weights, y),
        false => sweep::<T, S, K, true, true>(simd, (a, stride), mirror.x, weights, y),
    };
    for (y, dot) in T::packs_mut::<S>(mirror.y).0[first..first + K].iter_mut().zip(dots) {
        *y = T::fused(simd, [T::splat(simd, T::one()), dot], *y);
    }
}

#[inline(always)]
pub(crate) fn dense<T: Packed, S: Simd>(
    simd: S,
    a: &[T],
    (x, y): (&[T], &mut [T]),
    mut mirror: Option<Mirror<'_, T>>,
) {
    let (rows, count) = (T::packs::<S>(y).0.len(), T::packs::<S>(x).0.len());
    let y = if is_only_mirror(x, &mirror) { &mut [] } else { y };
    for first in (0..count - count % GROUP).step_by(GROUP) {
        columns::<T, S, GROUP>(simd, (&a[first * rows..], rows), first, (x, y), &mut mirror);
    }
    for first in count - count % GROUP..count {
        columns::<T, S, 1>(simd, (&a[first * rows..], rows), first, (x, y), &mut mirror);
    }
}

#[inline(always)]
pub(crate) fn triangle<T: Packed, S: Simd>(
    simd: S,
    a: &[T],
    (x, y): (&[T], &mut [T]),
    mut mirror: Option<Mirror<'_, T>>,
) {
    let width = lanes_in::<T, S>();
    for (j, &weight) in T::packs::<S>(x).0.iter().enumerate() {
        let column = &a[j * (j + 1) / 2..];
        if j > 0 {
            columns::<T, S, 1>(simd, (column, 0), j, (x, &mut y[..j * width]), &mut mirror);
        }
        let sum = &mut T::packs_mut::<S>(y).0[j];
        *sum = T::fused(simd, [T::splat(simd, column[j]), weight], *sum);
    }
}

#[inline(always)]
pub(crate) fn low_rank<T: Packed, S: Simd>(
    simd: S,
    (a, rank): (&[T], usize),
    (x, y): (&[T], &mut [T]),
    mut mirror: Option<Mirror<'_, T>>,
) {
    let stride = T::packs::<S>(y).0.len() + T::packs::<S>(x).0.len();
    let y = if is_only_mirror(x, &mirror) { &mut [] } else { y };
    for first in (0..rank).step_by(GROUP) {
        let (a, vectors) = (&a[first * stride..], (x, &mut *y));
        match rank - first {
            1 => crosses::<T, S, 1>(simd, a, vectors, &mut mirror),
            2 => crosses::<T, S, 2>(simd, a, vectors, &mut mirror),
            3 => crosses::<T, S, 3>(simd, a, vectors, &mut mirror),
            _ => crosses::<T, S, GROUP>(simd, a, vectors, &mut mirror),
        }
    }
}

/// Adds the first `K` crosses of `a`. If `y` is empty, only the mirror gets them.
#[inline(always)]
fn crosses<T: Packed, S: Simd, const K: usize>(
    simd: S,
    a: &[T],
    (x, y): (&[T], &mut [T]),
    mirror: &mut Option<Mirror<'_, T>>,
) {
    let rows = T::packs::<S>(mirror.as_ref().map_or(y, |own| own.x)).0.len();
    let stride = rows + T::packs::<S>(x).0.len();
    let (u, v, none) = ((a, stride), (&a[rows..], stride), [T::splat(simd, T::zero()); K]);
    if let Some(mirror) = mirror.as_mut().filter(|_| y.is_empty()) {
        let weights = sweep::<T, S, K, true, false>(simd, u, mirror.x, none, &mut []);
        sweep::<T, S, K, false, true>(simd, v, &[], weights, &mut mirror.y[..x.len()]);
        return;
    }
    let weights = sweep::<T, S, K, true, false>(simd, v, x, none, &mut []);
    let Some(mirror) = mirror else {
        sweep::<T, S, K, false, true>(simd, u, &[], weights, y);
        return;
    };
    let weights = sweep::<T, S, K, true, true>(simd, u, mirror.x, weights, y);
    sweep::<T, S, K, false, true>(simd, v, &[], weights, &mut mirror.y[..x.len()]);
}
