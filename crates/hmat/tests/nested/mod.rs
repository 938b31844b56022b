//! Nested bases, and the screened preconditioner, against dense matrices.

use super::{cloud, dense, norm, real_problem, square_problem, tree};
use hmat::krylov::{Cg, Preconditioner};
use hmat::tree::{Partition, Standard};
use hmat::*;
use ndarray::{Array1, Array2, Axis};
use num_complex::Complex64;
use proptest::prelude::*;

fn to_dense<T: Scalar>(multilevel: &Multilevel<T>, n: usize) -> Array2<T> {
    let mut inverse = Array2::zeros((n, n));
    multilevel.precondition_many(Array2::eye(n).view(), inverse.view_mut());
    inverse
}

proptest! {
    #[test]
    fn nested_bases_match_the_dense_matrix(n in 0..300usize, seed: u64, layout in 0..4usize, digits in 2..10, halve: bool) {
        let (mut a, mut partition, mut options) = square_problem(n, seed, layout % 3);
        if layout == 3 {
            let (rows, columns) = (cloud(n, seed), cloud(seed as usize % 200, !seed));
            partition = Partition::rectangular(&tree(&rows, 9), &tree(&columns, 20), &Standard::default()).unwrap();
            a = dense(&rows, &columns, Symmetry::Symmetric);
        }
        (options.tolerance, options.halve) = (0.1f64.powi(digits), halve);
        let matrix = Nested::assemble(&Smooth(a.view()), &partition, &options).unwrap();
        let whole = matrix.dot_many(Array2::eye(a.ncols()).view()).unwrap();
        prop_assert!(norm(&(&whole - &a)) <= options.tolerance * norm(&a));
        let adjoint = matrix.adjoint_dot_many(Array2::eye(n).view()).unwrap();
        prop_assert!(norm(&(adjoint.t().mapv(|z| z.conj()) - &whole)) <= 1e-13 * norm(&a));
        let x = Array1::from_shape_fn(a.ncols(), |i| Complex64::cis(i as f64));
        prop_assert!(norm(&(matrix.dot(x.view()).unwrap() - whole.dot(&x))) <= 1e-13 * norm(&a) * norm(&x));
        let statistics = matrix.statistics();
        prop_assert_eq!(statistics.near_blocks + statistics.low_rank_blocks, partition.blocks().len());
    }

    #[test]
    fn the_look_ahead_of_nested_bases_is_about_their_error(n in 400..700usize, seed: u64, layout in 0..3usize, waves in 0..40) {
        let (a, partition, mut options) = square_problem(n, seed, layout);
        options.tolerance = 1e-3;
        let matrix = Nested::assemble(&Smooth(a.view()), &partition, &options).unwrap();
        let x = cloud(n, seed).column(0).mapv(|x| Complex64::cis(f64::from(waves) * x));
        let error = norm(&(matrix.dot(x.view()).unwrap() - a.dot(&x)));
        let both = ndarray::stack![Axis(1), x, x];
        let [alone, abreast] = [x.view().insert_axis(Axis(1)), both.view()].map(|x| matrix.look_ahead(x).unwrap().remove(0));
        prop_assert!(norm(&(&alone.product - &abreast.product)) <= 1e-9 * error);
        for estimate in [norm(&alone.product), alone.squared_terms.iter().sum::<f64>().sqrt()] {
            prop_assert!((0.5..8.0).contains(&(estimate / error)), "{}", estimate / error);
        }
    }

    #[test]
    fn both_formats_give_the_same_preconditioner(n in 1..200usize, seed: u64, is_hermitian: bool, solves in 2..4usize) {
        let (a, partition, mut options) = square_problem(n, seed, if is_hermitian { 0 } else { 2 });
        options.tolerance = 1e-13;
        let charges = Array1::from_shape_fn(n, |i| if is_hermitian { 1.0 } else { (i % 5) as f64 });
        let nested = Nested::assemble(&a, &partition, &options).unwrap().multilevel(charges.view(), solves).unwrap();
        let blocks = HMatrix::assemble(&a, &partition, &options).unwrap().multilevel(charges.view(), solves).unwrap();
        let inverse = to_dense(&nested, n);
        prop_assert!(norm(&(&inverse - to_dense(&blocks, n))) <= 1e-7 * norm(&inverse));
        let adjoint = if is_hermitian { inverse.clone() } else { to_dense(&nested.adjoint(), n) };
        prop_assert!(norm(&(adjoint.t().mapv(|z| z.conj()) - &inverse)) <= 1e-10 * norm(&inverse));
        prop_assert!(!is_hermitian || aca::dense::inverse_cholesky(inverse.view()).is_ok());
    }
}

#[test]
fn screened_leaves_halve_the_iterations() {
    let (a, partition, b) = real_problem(2000);
    let matrix = HMatrix::assemble(&a, &partition, &Options::new(1e-6)).unwrap();
    let [plain, screened] = [1, 8].map(|solves| {
        let (multilevel, mut x) =
            (matrix.multilevel(Array1::ones(2000).view(), solves).unwrap(), Array1::zeros(2000));
        let report = Cg::new()
            .solve(&matrix, &multilevel, b.view(), x.view_mut(), &Default::default())
            .unwrap();
        assert!(report.converged());
        report.iterations
    });
    assert!(2 * screened <= plain, "{screened} {plain}");
}

#[test]
fn only_the_bases_that_are_asked_to_and_those_above_them_are_fitted_anew() {
    let (a, partition, _) = real_problem(2000);
    let entries = Smooth(a.view());
    let mut matrix = Nested::assemble(&entries, &partition, &Options::new(1e-3)).unwrap();
    let (before, computed) = (matrix.errors(), matrix.statistics().entries_computed);
    let (clusters, parents) = (partition.row_tree().clusters(), partition.row_tree().parents());
    let leaf = (0..clusters.len())
        .rfind(|&k| clusters[k].children().is_none() && before[k].estimate > 0.0)
        .unwrap();
    matrix.reduce(&entries, |part| if part == leaf { 1e-3 } else { 1.0 }).unwrap();
    let (after, above) =
        (matrix.errors(), Vec::from_iter(std::iter::successors(Some(leaf), |&k| parents[k])));
    assert!(after[leaf].estimate < 0.01 * before[leaf].estimate);
    assert!((0..clusters.len()).all(|k| above.contains(&k) || after[k] == before[k]));
    assert!(matrix.statistics().entries_computed - computed < computed / 10);
}

#[test]
fn a_refinement_that_fails_leaves_nested_bases_as_they_were() {
    let (a, partition, x) = real_problem(900);
    let mut matrix = Nested::assemble(&a, &partition, &Options::new(1e-2)).unwrap();
    let before = matrix.dot(x.view()).unwrap();
    let broken = |i: usize, j: usize| if (i + j) % 97 == 5 { f64::NAN } else { a[[i, j]] };
    let Err(Error::NotFinite { row, column }) = matrix.tighten(&broken, 1e-9) else { panic!() };
    assert!(broken(row, column).is_nan() && matrix.dot(x.view()).unwrap() == before);
    matrix.tighten(&a, 1e-9).unwrap();
    assert!(norm(&(matrix.dot(x.view()).unwrap() - a.dot(&x))) < 1e-9 * norm(&before));
    assert_eq!(
        matrix.dot(Array1::ones(3).view()),
        Err(Error::LengthMismatch { expected: 900, found: 3 })
    );
}

#[test]
fn nested_bases_give_the_same_bits_on_any_number_of_threads() {
    let (a, partition, x) = real_problem(2500);
    let (a, x) =
        (a.mapv(|own| own as f32), ndarray::stack![Axis(1), x, x.pow2()].mapv(|own| own as f32));
    let [alone, several] = [1, 5].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let (matrix, mut z) = (
                Nested::assemble(&Smooth(a.view()), &partition, &Options::new(1e-4)).unwrap(),
                x.clone(),
            );
            matrix
                .multilevel(Array1::ones(2500).view(), 3)
                .unwrap()
                .precondition_many(x.view(), z.view_mut());
            (
                matrix.dot_many(x.view()).unwrap(),
                matrix.look_ahead(x.view()).unwrap().remove(1).product,
                z,
            )
        })
    });
    assert_eq!(alone, several);
}

#[test]
fn the_storage_per_row_of_nested_bases_does_not_grow() {
    let [small, large] = [2000, 32_000].map(|n| {
        let points = Array2::from_shape_fn((n, 1), |(i, _)| i as f64);
        let kernel = Smooth(|i: usize, j: usize| 1.0 / (1.0 + i.abs_diff(j) as f64));
        let partition = Partition::symmetric(&tree(&points, 32), &Standard::default());
        Nested::assemble(&kernel, &partition, &Options::new(1e-6))
            .unwrap()
            .statistics()
            .storage_bytes
            / n as u64
    });
    assert!(10 * large < 11 * small, "{small} {large}");
}
