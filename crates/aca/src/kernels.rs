//! Products with one stored block, in SIMD chosen at run time.
//!
//! Each adds A·`x` to `y` and, in the same pass over A, Aᵀ·`mirror.x` to `mirror.y`. The shape
//! of A is `y.len()` × `x.len()`. As with indexing, lengths that do not fit panic.

use crate::scalar::{Scalar, size};
use pulp::{Arch, Simd, WithSimd};

/// The vectors of the transposed product.
#[derive(Debug)]
pub struct Mirror<'a, T> {
    /// As long as A has rows.
    pub x: &'a [T],
    /// As long as A has columns.
    pub y: &'a mut [T],
}

/// A is stored column by column.
pub fn dense_product<T: Scalar>(a: &[T], x: &[T], y: &mut [T], mirror: Option<Mirror<'_, T>>) {
    assert_eq!(a.len(), x.len() * y.len());
    in_groups(x.len(), DenseProduct { a, x, y, mirror });
}

/// A is an upper triangle, stored column by column. The mirror leaves out the diagonal.
pub fn triangle_product<T: Scalar>(a: &[T], x: &[T], y: &mut [T], mirror: Mirror<'_, T>) {
    assert_eq!(a.len(), x.len() * (x.len() + 1) / 2);
    Arch::new().dispatch(TriangleProduct { a, x, y, mirror });
}

/// A = Σ uₗvₗᵀ is stored as u₁ v₁ u₂ v₂ …, as in [`LowRank::crosses`](crate::LowRank::crosses).
pub fn low_rank_product<T: Scalar>(a: &[T], x: &[T], y: &mut [T], mirror: Option<Mirror<'_, T>>) {
    let stride = (x.len() + y.len()).max(1);
    assert_eq!(a.len() % stride, 0);
    in_groups(a.len() / stride, LowRankProduct { a, x, y, mirror });
}

/// `line` −= Σₗ crossₗ[`coefficient`] · crossₗ[`offset`..], for crosses `stride` apart.
pub(crate) fn subtract_crosses<T: Scalar>(
    crosses: &[T],
    stride: usize,
    (offset, coefficient): (usize, usize),
    line: &mut [T],
) {
    in_groups(crosses.len() / stride, Subtract { crosses, stride, offset, coefficient, line });
}

/// Σₗ (uₗᵀu)(vₗᵀv).
pub(crate) fn overlap<T: Scalar>(crosses: &[T], u: &[T], v: &[T]) -> T {
    let mut sum = T::zero();
    in_groups(crosses.len() / (u.len() + v.len()), Overlap { crosses, u, v, sum: &mut sum });
    sum
}

/// What one pass tells about a vector.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Survey {
    /// The first position of the largest size.
    pub position: usize,
    pub largest: f64,
    /// Not finite if a component is not.
    pub norm: f64,
}

pub(crate) fn survey<T: Scalar>(values: &[T]) -> Survey {
    let (position, largest) = largest(values, size);
    let sum = squared_norm(values);
    let norm = if sum.is_normal() || largest < T::TINY {
        sum.sqrt()
    } else {
        largest * values.iter().map(|v| (v.widen() / largest).norm_sqr()).sum::<f64>().sqrt()
    };
    Survey { position, largest, norm }
}

/// Σ |value|².
pub fn squared_norm<T: Scalar>(values: &[T]) -> f64 {
    Arch::new().dispatch(
        #[inline(always)]
        || {
            let (chunks, rest) = values.as_chunks::<8>();
            let mut sums = [0.0; 8];
            for chunk in chunks {
                for k in 0..8 {
                    sums[k] += chunk[k].squared_modulus();
                }
            }
            sums.into_iter().chain(rest.iter().map(|value| value.squared_modulus())).sum()
        },
    )
}

/// The first position of the largest `score`, and that score. Scores must not be negative.
pub(crate) fn largest<T: Scalar>(values: &[T], score: impl Fn(T) -> f64) -> (usize, f64) {
    Arch::new().dispatch(
        #[inline(always)]
        || {
            // Such scores are ordered like their bits, and a maximum of integers vectorises.
            let best = values.iter().fold(0, |best, &value| score(value).to_bits().max(best));
            let is_best = |&value: &T| score(value).to_bits() == best;
            let is_clear =
                |chunk: &&[T; 8]| chunk.iter().fold(true, |all, value| all & !is_best(value));
            let skipped = 8 * values.as_chunks().0.iter().take_while(is_clear).count();
            (
                values[skipped..].iter().position(is_best).map_or(0, |k| skipped + k),
                f64::from_bits(best),
            )
        },
    )
}

/// Work on columns that is done up to four at a time, so that x and y are loaded less often.
trait Grouped {
    fn group<S: Simd, const K: usize>(&mut self, simd: S, first: usize);
}

fn in_groups(count: usize, work: impl Grouped) {
    struct Groups<W>(usize, W);

    impl<W: Grouped> WithSimd for Groups<W> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let Self(count, mut work) = self;
            for group in 0..count / 4 {
                work.group::<S, 4>(simd, 4 * group);
            }
            match count % 4 {
                1 => work.group::<S, 1>(simd, count - 1),
                2 => work.group::<S, 2>(simd, count - 2),
                3 => work.group::<S, 3>(simd, count - 3),
                _ => {}
            }
        }
    }
    Arch::new().dispatch(Groups(count, work));
}

/// `K` columns that begin `stride` apart in `data`.
#[derive(Clone, Copy)]
struct Columns<'a, T, const K: usize> {
    data: &'a [T],
    stride: usize,
}

impl<'a, T: Scalar, const K: usize> Columns<'a, T, K> {
    #[inline(always)]
    fn at(data: &'a [T], start: usize, stride: usize) -> Self {
        Self { data: &data[start..], stride }
    }

    #[inline(always)]
    fn dots<S: Simd>(self, simd: S, x: &[T]) -> [T; K] {
        self.sweep::<S, true, false>(simd, x, [T::zero(); K], &mut [])
    }

    #[inline(always)]
    fn add_to<S: Simd>(self, simd: S, weights: [T; K], y: &mut [T]) {
        self.sweep::<S, false, true>(simd, &[], weights, y);
    }

    /// Returns the products with `x` if `DOT`, and adds the weighted columns to `y` if `ADD`.
    #[inline(always)]
    fn sweep<S: Simd, const DOT: bool, const ADD: bool>(
        self,
        simd: S,
        x: &[T],
        weights: [T; K],
        y: &mut [T],
    ) -> [T; K] {
        let len = if ADD { y.len() } else { x.len() };
        let (x, x_rest) = T::packs::<S>(if DOT { &x[..len] } else { x });
        let (y, y_rest) = T::packs_mut::<S>(y);
        let mut sums = [T::splat(simd, T::zero()); K];
        let mut factors = sums;
        let mut columns = [T::packs::<S>(&self.data[..len]); K];
        for k in 0..K {
            factors[k] = T::splat(simd, weights[k]);
            columns[k] = T::packs::<S>(&self.data[k * self.stride..][..len]);
        }
        for p in 0..columns[0].0.len() {
            for k in 0..K {
                let a = columns[k].0[p];
                if DOT {
                    sums[k] = T::fused(simd, [a, x[p]], sums[k]);
                }
                if ADD {
                    y[p] = T::fused(simd, [a, factors[k]], y[p]);
                }
            }
        }
        if !columns[0].1.is_empty() {
            let (x, mut y) = (T::load_rest(simd, x_rest), T::load_rest(simd, y_rest));
            for k in 0..K {
                let a = T::load_rest(simd, columns[k].1);
                sums[k] = T::fused(simd, [a, x], sums[k]);
                y = T::fused(simd, [a, factors[k]], y);
            }
            if ADD {
                T::store_rest(simd, y_rest, y);
            }
        }
        let mut dots = [T::zero(); K];
        for k in 0..K {
            dots[k] = T::total(simd, sums[k]);
        }
        dots
    }
}

struct DenseProduct<'a, 'm, T> {
    a: &'a [T],
    x: &'a [T],
    y: &'a mut [T],
    mirror: Option<Mirror<'m, T>>,
}

impl<T: Scalar> Grouped for DenseProduct<'_, '_, T> {
    #[inline(always)]
    fn group<S: Simd, const K: usize>(&mut self, simd: S, first: usize) {
        let columns = Columns::<T, K>::at(self.a, first * self.y.len(), self.y.len());
        let weights = std::array::from_fn(|k| self.x[first + k]);
        match &mut self.mirror {
            None => columns.add_to(simd, weights, self.y),
            Some(mirror) => {
                let dots = columns.sweep::<S, true, true>(simd, mirror.x, weights, self.y);
                mirror.y[first..first + K].iter_mut().zip(dots).for_each(|(y, dot)| *y += dot);
            }
        }
    }
}

struct LowRankProduct<'a, 'm, T> {
    a: &'a [T],
    x: &'a [T],
    y: &'a mut [T],
    mirror: Option<Mirror<'m, T>>,
}

impl<T: Scalar> Grouped for LowRankProduct<'_, '_, T> {
    #[inline(always)]
    fn group<S: Simd, const K: usize>(&mut self, simd: S, first: usize) {
        let stride = self.x.len() + self.y.len();
        let u = Columns::<T, K>::at(self.a, first * stride, stride);
        let v = Columns::<T, K>::at(self.a, first * stride + self.y.len(), stride);
        let weights = v.dots(simd, self.x);
        match &mut self.mirror {
            None => u.add_to(simd, weights, self.y),
            Some(mirror) => {
                let mirror_weights = u.sweep::<S, true, true>(simd, mirror.x, weights, self.y);
                v.add_to(simd, mirror_weights, &mut mirror.y[..self.x.len()]);
            }
        }
    }
}

struct TriangleProduct<'a, 'm, T> {
    a: &'a [T],
    x: &'a [T],
    y: &'a mut [T],
    mirror: Mirror<'m, T>,
}

impl<T: Scalar> WithSimd for TriangleProduct<'_, '_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for (j, &weight) in self.x.iter().enumerate() {
            let column = Columns::<T, 1>::at(self.a, j * (j + 1) / 2, 0);
            let above = &mut self.y[..j];
            self.mirror.y[j] +=
                column.sweep::<S, true, true>(simd, self.mirror.x, [weight], above)[0];
            self.y[j] += column.data[j] * weight;
        }
    }
}

struct Subtract<'a, T> {
    crosses: &'a [T],
    stride: usize,
    offset: usize,
    coefficient: usize,
    line: &'a mut [T],
}

impl<T: Scalar> Grouped for Subtract<'_, T> {
    #[inline(always)]
    fn group<S: Simd, const K: usize>(&mut self, simd: S, first: usize) {
        let crosses = &self.crosses[first * self.stride..];
        let weights = std::array::from_fn(|k| -crosses[k * self.stride + self.coefficient]);
        Columns::<T, K>::at(crosses, self.offset, self.stride).add_to(simd, weights, self.line);
    }
}

struct Overlap<'a, T> {
    crosses: &'a [T],
    u: &'a [T],
    v: &'a [T],
    sum: &'a mut T,
}

impl<T: Scalar> Grouped for Overlap<'_, T> {
    #[inline(always)]
    fn group<S: Simd, const K: usize>(&mut self, simd: S, first: usize) {
        let stride = self.u.len() + self.v.len();
        let with_u = Columns::<T, K>::at(self.crosses, first * stride, stride).dots(simd, self.u);
        let v = Columns::<T, K>::at(self.crosses, first * stride + self.u.len(), stride);
        with_u.into_iter().zip(v.dots(simd, self.v)).for_each(|(a, b)| *self.sum += a * b);
    }
}
