//! Skeletons, their products, and exchanges of unknowns.

use super::{helmholtz, norm, random};
use dense_kernels::Scalar;
use dense_kernels::factorise::{self, Exchange};
use dense_kernels::products::{Interpolation, lanes};
use dense_kernels::skeleton::Skeleton;
use ndarray::{Array2, Axis, ShapeBuilder, aview_mut1, s};
use num_complex::Complex64;
use proptest::prelude::*;

/// The matrix that takes the chosen rows to all, as its product gives it for so many vectors abreast.
fn interpolation<T: Scalar>(
    skeleton: &Skeleton<T>,
    width: usize,
    is_transposed: bool,
) -> Array2<T> {
    let (order, rank) =
        (Vec::from_iter(skeleton.order().iter().map(|&i| i as u32)), skeleton.rank());
    let weights = [skeleton.weights(), vec![T::one(); Interpolation::<T>::OVERHANG]].concat();
    let matrix =
        Interpolation { weights: &weights, chosen: &order[..rank], others: &order[rank..] };
    let (from, to) = if is_transposed { (order.len(), rank) } else { (rank, order.len()) };
    let mut result = Array2::zeros((to, from));
    for j in 0..from {
        let (mut x, mut y, lane) =
            (vec![T::zero(); from * width], vec![T::zero(); to * width], j % width);
        x[j * width + lane] = T::one();
        let apply =
            if is_transposed { Interpolation::apply_transposed } else { Interpolation::apply };
        apply(matrix, width, &x, &mut y, &mut Vec::new());
        result.column_mut(j).iter_mut().zip(y.chunks(width)).for_each(|(own, y)| *own = y[lane]);
    }
    if is_transposed { result.reversed_axes() } else { result }
}

fn check_skeleton<T: Scalar>(a: &Array2<T>, steps: usize) {
    let mut skeleton = Skeleton::new(a.dim(), |i, row| aview_mut1(row).assign(&a.row(i)));
    (0..steps).for_each(|_| _ = skeleton.step());
    let (rank, noise) = (skeleton.rank(), 100.0 * T::EPSILON * norm(a));
    let (u, chosen) =
        (interpolation(&skeleton, 1, false), a.select(Axis(0), &skeleton.order()[..rank]));
    for (width, is_transposed) in [(1, true), (lanes::<T>(), false), (lanes::<T>(), true)] {
        assert_eq!(interpolation(&skeleton, width, is_transposed), u);
    }
    let error = norm(&(u.dot(&chosen) - a));
    assert!((error - skeleton.remainder()).abs() <= 0.01 * error + noise);
    // No matrix of that rank does better than the SVD, and pivoting stays close to it.
    let values = factorise::svd(a.view()).unwrap().values;
    let least = values.slice(s![rank..]).pow2().sum().sqrt();
    assert!(least <= error + noise && error <= 20.0 * least + noise, "{error:e} {least:e}");

    let [leverages, squares] = skeleton.column_squares();
    assert!((leverages.iter().sum::<f64>() - rank as f64).abs() < 1e-3);
    assert!((squares.iter().sum::<f64>().sqrt() - error).abs() <= noise);
    let count = rank.min(2);
    let directions = Array2::from_shape_vec((count, rank).f(), skeleton.last_directions(2))
        .unwrap()
        .dot(&chosen);
    assert!(error < 1e3 * noise || (norm(&directions).powi(2) - count as f64).abs() < 0.01);
}

proptest! {
    #[test]
    fn a_skeleton_errs_as_it_says_and_nearly_as_little_as_the_svd(m in 1..50usize, n in 1..70usize, steps in 0..20usize, seed: u64) {
        let a = helmholtz(m, n, seed);
        check_skeleton(&a, steps);
        check_skeleton(&a.mapv(|z| z.re as f32), steps);
    }

    #[test]
    fn exchanges_give_the_schur_complement_and_then_the_inverse(n in 2..70usize, seed: u64) {
        let a = random::<Complex64>(n, n, seed) + Array2::<Complex64>::eye(n) * n as f64;
        let (mut matrix, cut) = (Exchange::new(a.view()), n / 2);
        let now = |matrix: &Exchange<Complex64>| Array2::from_shape_fn((n, n), |(i, j)| matrix.column(j)[i]);
        (0..cut).for_each(|k| _ = matrix.exchange(k));
        let complement = now(&matrix).slice_move(s![cut.., cut..]);
        (cut..n).for_each(|k| _ = matrix.exchange(k));
        let inverse = now(&matrix);
        prop_assert!(norm(&(inverse.dot(&a) - Array2::<Complex64>::eye(n))) < 1e-12);
        prop_assert!(norm(&(complement.dot(&inverse.slice(s![cut.., cut..])) - Array2::<Complex64>::eye(n - cut))) < 1e-12);
    }
}
