//! Products with the result of a [`Skeleton`](crate::skeleton::Skeleton): the identity in the chosen
//! rows, and a small matrix in the others.

use super::operands::lanes_in;
use super::prefetch::fetch_values;
use crate::Scalar;
use pulp::{Arch, Simd, WithSimd};

/// So many rows or columns share each load, with vectors abreast.
const GROUP: usize = 4;

/// The matrix that takes the chosen rows to all.
#[derive(Debug, Clone, Copy)]
pub struct Interpolation<'a, T> {
    /// [`Skeleton::weights`](crate::skeleton::Skeleton::weights), and then at least
    /// [`Interpolation::OVERHANG`] finite values, since whole registers are read.
    pub weights: &'a [T],
    /// The places of the chosen rows among all.
    pub chosen: &'a [u32],
    /// The places of the others.
    pub others: &'a [u32],
}

impl<T: Scalar> Interpolation<'_, T> {
    /// The number of values that must follow the weights. Saved bases have no more.
    pub const OVERHANG: usize = 16;

    /// Adds to `all` rows what follows from the values `x` of the chosen ones. Both have `width`
    /// values for each row, as in [`Vectors`](super::Vectors). `room` grows as needed.
    pub fn apply(self, width: usize, x: &[T], all: &mut [T], room: &mut Vec<T>) {
        Arch::new().dispatch(Product::<T, false> { matrix: self, width, from: x, to: all, room });
    }

    /// The transpose of [`Interpolation::apply`], which adds to `y` for the chosen rows.
    pub fn apply_transposed(self, width: usize, all: &[T], y: &mut [T], room: &mut Vec<T>) {
        Arch::new().dispatch(Product::<T, true> { matrix: self, width, from: all, to: y, room });
    }

    /// Asks the processor for its values, which a product will soon need.
    pub fn prefetch(self) {
        fetch_values(self.weights, 0, self.chosen.len() * self.others.len());
        fetch_values(self.chosen, 0, self.chosen.len());
        fetch_values(self.others, 0, self.others.len());
    }

    /// Room for one value of each other row, in whole registers.
    #[inline(always)]
    fn zeros<'r>(&self, room: &'r mut Vec<T>) -> &'r mut [T] {
        room.clear();
        room.resize(self.others.len().next_multiple_of(Self::OVERHANG), T::zero());
        room
    }

    #[inline(always)]
    fn single<S: Simd>(self, simd: S, x: &[T], all: &mut [T], room: &mut Vec<T>) {
        let (sums, lanes) = (self.zeros(room), lanes_in::<T, S>());
        for (run, sum) in T::packs_mut::<S>(sums).0.iter_mut().enumerate() {
            let mut own = *sum;
            for (k, &x) in x.iter().enumerate() {
                let column = &self.weights[k * self.others.len() + run * lanes..][..lanes];
                own = T::fused(simd, [T::packs::<S>(column).0[0], T::splat(simd, x)], own);
            }
            *sum = own;
        }
        for (places, values) in [(self.chosen, x), (self.others, sums)] {
            places.iter().zip(values).for_each(|(&at, &value)| all[at as usize] += value);
        }
    }

    #[inline(always)]
    fn single_transposed<S: Simd>(self, simd: S, all: &[T], y: &mut [T], room: &mut Vec<T>) {
        let x = self.zeros(room);
        x.iter_mut().zip(self.others).for_each(|(x, &at)| *x = all[at as usize]);
        for (k, (y, &at)) in y.iter_mut().zip(self.chosen).enumerate() {
            let (column, mut sum) =
                (&self.weights[k * self.others.len()..][..x.len()], T::splat(simd, T::zero()));
            for (&weight, &x) in T::packs::<S>(column).0.iter().zip(T::packs::<S>(x).0) {
                sum = T::fused(simd, [weight, x], sum);
            }
            *y += all[at as usize] + T::total(simd, sum);
        }
    }

    #[inline(always)]
    fn abreast<S: Simd>(self, simd: S, x: &[T::Pack<S>], all: &mut [T::Pack<S>]) {
        let one = T::splat(simd, T::one());
        for (run, places) in self.others.chunks(2 * GROUP).enumerate() {
            let mut sums = [T::splat(simd, T::zero()); 2 * GROUP];
            for (k, &x) in x.iter().enumerate() {
                let weights = &self.weights[k * self.others.len() + run * 2 * GROUP..][..2 * GROUP];
                for i in 0..2 * GROUP {
                    sums[i] = T::fused(simd, [T::splat(simd, weights[i]), x], sums[i]);
                }
            }
            for (&at, sum) in places.iter().zip(sums) {
                all[at as usize] = T::fused(simd, [one, sum], all[at as usize]);
            }
        }
        for (&at, &x) in self.chosen.iter().zip(x) {
            all[at as usize] = T::fused(simd, [one, x], all[at as usize]);
        }
    }

    #[inline(always)]
    fn abreast_transposed<S: Simd>(self, simd: S, all: &[T::Pack<S>], y: &mut [T::Pack<S>]) {
        let (one, count, last) =
            (T::splat(simd, T::one()), self.others.len(), y.len().saturating_sub(1));
        for (run, (y, chosen)) in y.chunks_mut(GROUP).zip(self.chosen.chunks(GROUP)).enumerate() {
            let (mut sums, mut columns) =
                ([T::splat(simd, T::zero()); GROUP], [self.weights; GROUP]);
            for (k, column) in columns.iter_mut().enumerate() {
                *column = &self.weights[last.min(run * GROUP + k) * count..][..count];
            }
            for (i, &at) in self.others.iter().enumerate() {
                for k in 0..GROUP {
                    sums[k] =
                        T::fused(simd, [T::splat(simd, columns[k][i]), all[at as usize]], sums[k]);
                }
            }
            for ((y, &at), sum) in y.iter_mut().zip(chosen).zip(sums) {
                *y = T::fused(simd, [one, T::fused(simd, [one, all[at as usize]], sum)], *y);
            }
        }
    }
}

struct Product<'a, T, const IS_TRANSPOSED: bool> {
    matrix: Interpolation<'a, T>,
    width: usize,
    from: &'a [T],
    to: &'a mut [T],
    room: &'a mut Vec<T>,
}

impl<T: Scalar, const IS_TRANSPOSED: bool> WithSimd for Product<'_, T, IS_TRANSPOSED> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { matrix, width, from, to, room } = self;
        assert!(width == 1 || width == lanes_in::<T, S>());
        match (width, IS_TRANSPOSED) {
            (1, false) => matrix.single(simd, from, to, room),
            (1, true) => matrix.single_transposed(simd, from, to, room),
            (_, false) => matrix.abreast(simd, T::packs::<S>(from).0, T::packs_mut::<S>(to).0),
            (_, true) => {
                matrix.abreast_transposed(simd, T::packs::<S>(from).0, T::packs_mut::<S>(to).0)
            }
        }
    }
}
