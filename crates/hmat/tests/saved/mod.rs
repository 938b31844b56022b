//! A loaded matrix is the saved one, bit for bit.

use super::{cloud, dense, square_problem, tree};
use hmat::tree::{Partition, Standard};
use hmat::*;
use ndarray::Array2;
use num_complex::Complex64;
use proptest::prelude::*;

/// Loaded from its file, which saving it again must give back.
fn reloaded<S: Saved>(own: &S) -> S {
    let folder = tempfile::tempdir().unwrap();
    let [first, second] = ["first", "second"].map(|name| folder.path().join(name));
    own.save(&first).unwrap();
    let loaded = S::load(&first).unwrap();
    loaded.save(&second).unwrap();
    assert!(std::fs::read(first).unwrap() == std::fs::read(second).unwrap());
    loaded
}

fn vectors(n: usize, count: usize) -> Array2<Complex64> {
    Array2::from_shape_fn((n, count), |(i, k)| Complex64::cis((i * (k + 1)) as f64))
}

proptest! {
    #[test]
    fn matrices_and_factors_give_the_same_bits(
        n in 0..300usize, seed: u64, layout in 0..4usize, digits in 2..9, halve: bool, count in 1..4usize,
    ) {
        let (mut a, mut partition, mut options) = square_problem(n, seed, layout.min(2));
        if layout == 3 {
            let (rows, columns) = (cloud(n, seed), cloud(n / 2, !seed));
            a = dense(&rows, &columns, Symmetry::Hermitian);
            partition = Partition::rectangular(&tree(&rows, 16), &tree(&columns, 9), &Standard::default()).unwrap();
        }
        (options.tolerance, options.halve) = (0.1f64.powi(digits), halve);
        let (x, y) = (vectors(a.ncols(), count), vectors(n, count));

        let nested = Nested::assemble(&a, &partition, &options).unwrap();
        let loaded = reloaded(&nested);
        prop_assert_eq!(loaded.dot_many(x.view()), nested.dot_many(x.view()));
        prop_assert_eq!(loaded.adjoint_dot_many(y.view()), nested.adjoint_dot_many(y.view()));
        prop_assert_eq!(loaded.statistics(), nested.statistics());

        let mut matrix = HMatrix::assemble(&a, &partition, &options).unwrap();
        if seed % 3 == 0 {
            matrix = matrix.coarsened(1e-3).unwrap();
        }
        let loaded = reloaded(&matrix);
        prop_assert_eq!(loaded.dot_many(x.view()), matrix.dot_many(x.view()));
        prop_assert_eq!(loaded.adjoint_dot_many(y.view()), matrix.adjoint_dot_many(y.view()));
        prop_assert_eq!(loaded.statistics(), matrix.statistics());
        prop_assert_eq!(loaded.partition().blocks(), matrix.partition().blocks());
        prop_assert_eq!(loaded.partition().row_tree().centres(), partition.row_tree().centres());

        let factorise = if layout == 0 { HMatrix::cholesky } else { HMatrix::lu };
        if let Ok(shifted) = loaded.shifted(100.0.into()) {
            let factors = factorise(shifted, options.tolerance).unwrap();
            let loaded = reloaded(&factors);
            prop_assert_eq!(loaded.solve_many(x.view()), factors.solve_many(x.view()));
            prop_assert_eq!(loaded.log_determinant(), factors.log_determinant());
            prop_assert_eq!(loaded.determinant_sign(), factors.determinant_sign());
        }
    }
}

#[test]
fn a_part_of_a_matrix_is_not_saved_and_another_type_is_not_loaded() {
    let ((a, partition, options), folder) =
        (square_problem(100, 1, 0), tempfile::tempdir().unwrap());
    let path = folder.path().join("matrix");
    let part = HMatrix::assemble(&a, &partition.subset(|k| k > 0), &options).unwrap();
    assert!(part.save(&path) == Err(Error::NotWhole) && !path.exists());

    HMatrix::assemble(&a, &partition, &options).unwrap().save(&path).unwrap();
    let message = HMatrix::<f64>::load(&path).unwrap_err().to_string();
    assert_eq!(message, r#"the file holds "matrix complex128", not "matrix float64""#);
    assert!(matches!(Factorisation::<Complex64>::load(&path), Err(Error::File(_))));
}

#[test]
fn a_factorisation_stops_when_it_is_told_to() {
    let (a, partition, options) = square_problem(300, 1, 0);
    let (matrix, asked) =
        (HMatrix::assemble(&a, &partition, &options).unwrap(), std::sync::Mutex::new(0..5));
    let should_stop = || asked.lock().unwrap().next().is_none();
    assert_eq!(matrix.clone().cholesky_until(1e-6, &should_stop).unwrap_err(), Error::Interrupted);
    assert_eq!(matrix.lu_until(1e-6, &should_stop).unwrap_err(), Error::Interrupted);
}
