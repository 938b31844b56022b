//! Products with one vector, whose components fill the lanes.

use crate::Scalar;
use crate::kernels::Mirror;
use crate::lookout::Lookout;
use pulp::Simd;

/// So many registers of rows are worked on together.
const WIDE: usize = 4;
/// So many crosses or columns are applied in one pass over the rows.
pub(crate) const PANEL: usize = 8;

/// Stored values, in either width.
pub(crate) trait Values<T: Scalar>: Copy {
    /// Of one value.
    const BYTES: usize;

    fn part(self, start: usize, len: usize) -> Self;
    /// Register `k`.
    fn pack<S: Simd>(self, k: usize) -> T::Pack<S>;
    /// All of them, which are fewer than a register holds.
    fn rest<S: Simd>(self, simd: S) -> T::Pack<S>;
    /// `weight` times the scale of cross `k`.
    fn scale(self, k: usize, weight: T) -> T;
    fn lookout(self) -> Lookout<true>;
}

#[inline(always)]
fn lanes<T: Scalar, S: Simd>() -> usize {
    size_of::<T::Pack<S>>() / size_of::<T>()
}

impl<T: Scalar> Values<T> for &[T] {
    const BYTES: usize = size_of::<T>();

    #[inline(always)]
    fn part(self, start: usize, len: usize) -> Self {
        &self[start..][..len]
    }
    #[inline(always)]
    fn pack<S: Simd>(self, k: usize) -> T::Pack<S> {
        T::packs::<S>(self).0[k]
    }
    #[inline(always)]
    fn rest<S: Simd>(self, simd: S) -> T::Pack<S> {
        T::load_rest(simd, self)
    }
    #[inline(always)]
    fn scale(self, _: usize, weight: T) -> T {
        weight
    }
    #[inline(always)]
    fn lookout(self) -> Lookout<true> {
        Lookout::at(self)
    }
}

impl<T: Scalar> Values<T> for crate::half::Halved<'_, T> {
    const BYTES: usize = size_of::<T::Half>();

    #[inline(always)]
    fn part(self, start: usize, len: usize) -> Self {
        Self { integers: &self.integers[start..][..len], ..self }
    }
    #[inline(always)]
    fn pack<S: Simd>(self, k: usize) -> T::Pack<S> {
        widened::<T, S>(&self.integers[k * lanes::<T, S>()..][..lanes::<T, S>()])
    }
    #[inline(always)]
    fn rest<S: Simd>(self, _: S) -> T::Pack<S> {
        widened::<T, S>(self.integers)
    }
    #[inline(always)]
    fn scale(self, k: usize, weight: T) -> T {
        self.scales[k] * weight
    }
    #[inline(always)]
    fn lookout(self) -> Lookout<true> {
        Lookout::at(self.integers)
    }
}

#[inline(always)]
fn widened<T: Scalar, S: Simd>(integers: &[T::Half]) -> T::Pack<S> {
    let mut pack = bytemuck::Zeroable::zeroed();
    T::from_halves(integers, 1.0, bytemuck::cast_slice_mut(std::slice::from_mut(&mut pack)));
    pack
}

/// `a`ᵀ`x` for the first values of `a`.
#[inline(always)]
pub(crate) fn dot<T: Scalar, S: Simd, A: Values<T>, const IS_ON: bool>(
    simd: S,
    a: A,
    x: &[T],
    lookout: &mut Lookout<IS_ON>,
) -> T {
    let (lanes, zero) = (lanes::<T, S>(), T::splat(simd, T::zero()));
    let (packs, rest) = T::packs::<S>(x);
    let (wide, narrow) = packs.as_chunks::<WIDE>();
    let mut sums = [zero; 2];
    for (chunk, x) in wide.iter().enumerate() {
        let a = a.part(chunk * WIDE * lanes, WIDE * lanes);
        lookout.advance(WIDE * lanes * A::BYTES / 2);
        for k in 0..WIDE {
            sums[k % 2] = T::fused(simd, [a.pack::<S>(k), x[k]], sums[k % 2]);
        }
    }
    if x.len() > wide.len() * WIDE * lanes {
        for (k, &x) in (wide.len() * WIDE..).zip(narrow) {
            sums[0] = T::fused(simd, [a.pack::<S>(k), x], sums[0]);
        }
        if !rest.is_empty() {
            let a = a.part(x.len() - rest.len(), rest.len()).rest(simd);
            sums[1] = T::fused(simd, [a, T::load_rest(simd, rest)], sums[1]);
        }
    }
    T::total(simd, T::fused(simd, [sums[0], T::splat(simd, T::one())], sums[1]))
}

/// Adds to `y` the weighted columns that begin `stride` apart, from `start` on. If `DOT`, also
/// adds their products with the mirror's x to its y.
#[inline(always)]
pub(crate) fn add_columns<T: Scalar, S: Simd, const DOT: bool, const IS_ON: bool>(
    (simd, lookout): (S, &mut Lookout<IS_ON>),
    (a, start, stride): (impl Values<T>, usize, usize),
    weights: &[T],
    y: &mut [T],
    mirror: Mirror<'_, T>,
) {
    let (lanes, mut row) = (lanes::<T, S>(), 0);
    let (packs, rest) = T::packs_mut::<S>(y);
    let (wide, narrow) = packs.as_chunks_mut::<WIDE>();
    for y in wide {
        add_rows::<T, S, _, WIDE, DOT, IS_ON>(
            (simd, lookout),
            (a, start + row, stride),
            weights,
            y,
            (mirror.x, row),
            mirror.y,
        );
        row += WIDE * lanes;
    }
    let (pairs, last) = narrow.as_chunks_mut::<2>();
    for y in pairs {
        add_rows::<T, S, _, 2, DOT, IS_ON>(
            (simd, lookout),
            (a, start + row, stride),
            weights,
            y,
            (mirror.x, row),
            mirror.y,
        );
        row += 2 * lanes;
    }
    for y in last.as_chunks_mut::<1>().0 {
        add_rows::<T, S, _, 1, DOT, IS_ON>(
            (simd, lookout),
            (a, start + row, stride),
            weights,
            y,
            (mirror.x, row),
            mirror.y,
        );
        row += lanes;
    }
    if !rest.is_empty() {
        let (mut sum, zero) = (T::load_rest(simd, rest), T::splat(simd, T::zero()));
        let x = if DOT { T::load_rest(simd, &mirror.x[row..][..rest.len()]) } else { zero };
        for (k, &weight) in weights.iter().enumerate() {
            let a = a.part(start + row + k * stride, rest.len()).rest(simd);
            sum = T::fused(simd, [a, T::splat(simd, weight)], sum);
            if DOT {
                mirror.y[k] += T::total(simd, T::fused(simd, [a, x], zero));
            }
        }
        T::store_rest(simd, rest, sum);
    }
}

/// The same on `N` registers of rows, which stay there meanwhile.
#[inline(always)]
fn add_rows<
    T: Scalar,
    S: Simd,
    A: Values<T>,
    const N: usize,
    const DOT: bool,
    const IS_ON: bool,
>(
    (simd, lookout): (S, &mut Lookout<IS_ON>),
    (a, start, stride): (A, usize, usize),
    weights: &[T],
    y: &mut [T::Pack<S>; N],
    (x, row): (&[T], usize),
    dots: &mut [T],
) {
    let (len, mut sums, mut own_x) = (N * lanes::<T, S>(), *y, *y);
    if DOT {
        own_x.copy_from_slice(T::packs::<S>(&x[row..][..len]).0);
    }
    for (k, &weight) in weights.iter().enumerate() {
        let (column, weight) = (a.part(start + k * stride, len), T::splat(simd, weight));
        let mut dot = T::splat(simd, T::zero());
        // With the products, this is the only pass.
        lookout.advance(len * A::BYTES / if DOT { 1 } else { 2 });
        for p in 0..N {
            let a = column.pack::<S>(p);
            sums[p] = T::fused(simd, [a, weight], sums[p]);
            dot = T::fused(simd, [a, own_x[p]], dot);
        }
        if DOT {
            dots[k] += T::total(simd, dot);
        }
    }
    *y = sums;
}

#[inline(always)]
pub(crate) fn add<T: Scalar, S: Simd, const IS_ON: bool>(
    (simd, lookout): (S, &mut Lookout<IS_ON>),
    columns: (impl Values<T>, usize, usize),
    weights: &[T],
    y: &mut [T],
) {
    add_columns::<T, S, false, IS_ON>(
        (simd, lookout),
        columns,
        weights,
        y,
        Mirror { x: &[], y: &mut [] },
    );
}

#[inline(always)]
pub(crate) fn dense<T: Scalar, S: Simd>(
    simd: S,
    a: impl Values<T>,
    (x, y): (&[T], &mut [T]),
    mut mirror: Option<Mirror<'_, T>>,
) {
    const COLUMNS: usize = 4 * PANEL;
    let lookout = &mut a.lookout();
    for (first, x) in (0..).step_by(COLUMNS).zip(x.chunks(COLUMNS)) {
        let [mut weights, mut dots] = [[T::zero(); COLUMNS]; 2];
        weights.iter_mut().zip(x).for_each(|(weight, &x)| *weight = a.scale(0, x));
        let (columns, weights) = ((a, first * y.len(), y.len()), &weights[..x.len()]);
        let Some(mirror) = &mut mirror else {
            add((simd, lookout), columns, weights, y);
            continue;
        };
        add_columns::<T, S, true, true>(
            (simd, lookout),
            columns,
            weights,
            y,
            Mirror { x: mirror.x, y: &mut dots },
        );
        mirror.y[first..][..x.len()]
            .iter_mut()
            .zip(dots)
            .for_each(|(y, dot)| *y += a.scale(0, dot));
    }
}

/// The products with x read the crosses in the order of memory, and the sums find them in the cache.
#[inline(always)]
pub(crate) fn low_rank<T: Scalar, S: Simd>(
    simd: S,
    (a, rank): (impl Values<T>, usize),
    (x, y): (&[T], &mut [T]),
    mut mirror: Option<Mirror<'_, T>>,
) {
    let (rows, stride, lookout) = (y.len(), y.len() + x.len(), &mut a.lookout());
    for first in (0..rank).step_by(PANEL) {
        let ([mut of_u, mut of_v], count) = ([[T::zero(); PANEL]; 2], PANEL.min(rank - first));
        for (k, cross) in (first..first + count).enumerate() {
            if let Some(mirror) = &mirror {
                of_v[k] = a.scale(
                    cross,
                    dot(simd, a.part(cross * stride, rows), &mirror.x[..rows], lookout),
                );
            }
            of_u[k] = a.scale(cross, dot(simd, a.part(cross * stride + rows, x.len()), x, lookout));
        }
        add((simd, lookout), (a, first * stride, stride), &of_u[..count], y);
        if let Some(mirror) = &mut mirror {
            add(
                (simd, lookout),
                (a, first * stride + rows, stride),
                &of_v[..count],
                &mut mirror.y[..x.len()],
            );
        }
    }
}

#[inline(always)]
pub(crate) fn triangle<T: Scalar, S: Simd>(
    simd: S,
    a: &[T],
    (x, y): (&[T], &mut [T]),
    mut mirror: Option<Mirror<'_, T>>,
) {
    let (lanes, zero) = (lanes::<T, S>(), T::splat(simd, T::zero()));
    Lookout::at(a).advance(size_of_val(a));
    let (packs, rest) = T::packs_mut::<S>(y);
    let mirror_x = T::packs::<S>(mirror.as_ref().map_or(x, |mirror| &mirror.x[..x.len()]));
    for (j, &weight) in x.iter().enumerate() {
        let ((column, last), mut dot) = (T::packs::<S>(&a[j * (j + 1) / 2..][..j]), zero);
        let (weight, last) = (T::splat(simd, weight), T::load_rest(simd, last));
        for ((&a, y), &x) in column.iter().zip(&mut *packs).zip(mirror_x.0) {
            (*y, dot) = (T::fused(simd, [a, weight], *y), T::fused(simd, [a, x], dot));
        }
        // Storing part of a register is slow, so it is avoided where y goes on.
        if let Some(y) = packs.get_mut(j / lanes) {
            *y = T::fused(simd, [last, weight], *y);
            dot = T::fused(simd, [last, mirror_x.0[j / lanes]], dot);
        } else {
            T::store_rest(simd, rest, T::fused(simd, [last, weight], T::load_rest(simd, rest)));
            dot = T::fused(simd, [last, T::load_rest(simd, mirror_x.1)], dot);
        }
        if let Some(mirror) = &mut mirror {
            mirror.y[j] += T::total(simd, dot);
        }
    }
    y.iter_mut().zip(x).enumerate().for_each(|(j, (y, &x))| *y += a[j * (j + 3) / 2] * x);
}
