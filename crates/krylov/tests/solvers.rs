//! All methods against known solutions, and on the inputs that break them.

use krylov::*;
use ndarray::{Array1, Array2, ArrayView1, array};
use num_complex::Complex64;
use proptest::prelude::*;

/// GᴴG + I for a random G.
fn positive_definite(n: usize, seed: u64) -> Array2<Complex64> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let g = Array2::from_shape_fn((n, n), |_| Complex64::new(rng.f64() - 0.5, rng.f64() - 0.5));
    g.t().mapv(|z| z.conj()).dot(&g) + Array2::<Complex64>::eye(n)
}

fn real_system(n: usize, seed: u64) -> (Array2<f64>, Array1<f64>) {
    (positive_definite(n, seed).mapv(|z| z.re), Array1::from_shape_fn(n, |i| (i as f64).cos()))
}

fn true_residual(a: &Array2<f64>, b: &Array1<f64>, x: &Array1<f64>) -> f64 {
    ((b - a.dot(x)).pow2().sum() / b.pow2().sum()).sqrt()
}

macro_rules! every_method {
    ($name:ident, $new:expr, $singular:expr, $is_minimal:expr) => {
        mod $name {
            use super::*;

            fn solve<T: Scalar>(a: &Array2<T>, b: ArrayView1<'_, T>, options: &Options) -> Result<(Array1<T>, Report), Error> {
                let mut x = Array1::zeros(b.len());
                $new.solve(a, &Identity, b, x.view_mut(), options).map(|report| (x, report))
            }

            proptest! {
                #[test]
                fn columns_solved_together_get_the_bits_of_single_solves(n in 1..30usize, count in 0..5usize, limit in 0..40usize) {
                    let a = Array2::from_shape_fn((n, n), |(i, j)| 1.0 / (1.0 + i.abs_diff(j) as f64));
                    let b = Array2::from_shape_fn((n, count), |(i, c)| ((i * c) as f64).sin());
                    let (mut together, mut options) = (&b * 0.5, Options::default());
                    options.max_iterations = Some(limit);
                    let mut solver = $new;
                    let reports = solver.solve_many(&a, &Identity, b.view(), together.view_mut(), &options).unwrap();
                    for (c, b) in b.columns().into_iter().enumerate() {
                        let mut x = &b * 0.5;
                        prop_assert_eq!($new.solve(&a, &Identity, b, x.view_mut(), &options).unwrap(), reports[c]);
                        prop_assert_eq!(together.column(c), x.view());
                        prop_assert!((&b - a.dot(&x) - solver.residual(c).unwrap()).iter().all(|e| e.abs() < 1e-14));
                    }
                }

                #[test]
                fn an_interruption_gives_the_result_of_that_limit_on_iterations(seed: u64, limit in 0..12usize) {
                    let (a, b) = real_system(40, seed);
                    let mut options = Options::new(1e-13);
                    let (mut x, mut asked) = (Array2::zeros((40, 1)), Vec::new());
                    let mut watch = |iterations: usize, _: f64| {
                        asked.push(iterations);
                        iterations == limit
                    };
                    let (shared, column) = (std::sync::Arc::new(a.view()), b.view().insert_axis(ndarray::Axis(1)));
                    let report = $new.solve_watched(&shared, &Identity, column, x.view_mut(), &options, &mut watch).unwrap()[0];
                    prop_assert_eq!((report.stop, report.iterations, report.converged()), (Stop::Interrupted, limit, false));
                    prop_assert_eq!(asked, (0..=limit).collect::<Vec<_>>());
                    options.max_iterations = Some(limit);
                    let (expected, limited) = solve(&a, b.view(), &options).unwrap();
                    prop_assert_eq!((x.column(0), report.residual), (expected.view(), limited.residual));
                    prop_assert!((report.residual - true_residual(&a, &b, &expected)).abs() < 1e-12);
                }

                #[test]
                fn a_hermitian_system_is_solved(n in 1..40usize, seed: u64) {
                    let a = positive_definite(n, seed);
                    let exact = Array1::from_shape_fn(n, |i| Complex64::cis(i as f64));
                    let (x, report) = solve(&a, a.dot(&exact).view(), &Options::new(1e-12)).unwrap();
                    prop_assert_eq!(report.stop, Stop::Converged);
                    prop_assert!((x - exact).iter().all(|error| error.norm() < 1e-9));
                }

                #[test]
                fn scaling_changes_nothing(n in 1..40usize, seed: u64) {
                    let (a, b) = real_system(n, seed);
                    let (x, report) = solve(&a, b.view(), &Options::new(1e-6)).unwrap();
                    for factor in [1e-14, 1e14, 1e-200, 1e200] {
                        let (y, scaled) = solve(&(&a * factor), (&b * factor).view(), &Options::new(1e-6)).unwrap();
                        prop_assert_eq!((scaled.stop, scaled.iterations), (report.stop, report.iterations));
                        prop_assert!((&x - y).iter().all(|error| error.abs() < 1e-6));
                    }
                }

                #[test]
                fn jacobi_undoes_a_bad_scaling(seed: u64) {
                    let (a, b) = real_system(30, seed);
                    let d = Array1::logspace(10.0, 0.0, 3.0, 30);
                    let a = Array2::from_shape_fn((30, 30), |(i, j)| d[i] * a[[i, j]] * d[j]);
                    let (_, plain) = solve(&a, b.view(), &Options::default()).unwrap();
                    let (jacobi, mut x) = (Jacobi::new(a.diag()).unwrap(), Array1::zeros(30));
                    let report = $new.solve(&a, &jacobi, b.view(), x.view_mut(), &Options::default());
                    prop_assert!(report.unwrap().iterations < plain.iterations);
                    prop_assert!(true_residual(&a, &b, &x) <= 1e-8);
                }
            }

            #[test]
            fn a_zero_right_hand_side_and_an_exact_start_take_no_iteration() {
                let (a, exact) = real_system(10, 1);
                for (b, expected) in [(Array1::zeros(10), Array1::zeros(10)), (a.dot(&exact), exact.clone())] {
                    let mut x = exact.clone();
                    let report = $new.solve(&a, &Identity, b.view(), x.view_mut(), &Options::default());
                    let report = report.unwrap();
                    assert_eq!((report.stop, report.iterations, x), (Stop::Converged, 0, expected));
                }
            }

            #[test]
            fn the_hilbert_matrix_is_converged_only_if_it_truly_is() {
                let a = Array2::from_shape_fn((14, 14), |(i, j)| 1.0 / (i + j + 1) as f64);
                let b = Array1::from_shape_fn(14, |i| (i as f64).sin());
                for (b, tolerance, solvable) in [(a.dot(&b), 1e-10, true), (b, 1e-14, false)] {
                    let (x, report) = solve(&a, b.view(), &Options::new(tolerance)).unwrap();
                    let residual = true_residual(&a, &b, &x);
                    assert_eq!(report.stop == Stop::Converged, solvable);
                    assert_eq!(residual <= tolerance, solvable);
                    assert!(residual <= 1.0 && (report.residual - residual).abs() <= 1e-3 * residual);
                }
            }

            #[test]
            fn every_other_way_to_fail_has_its_reason() {
                let (a, b) = real_system(30, 2);
                let (_, report) = solve(&a, b.view(), &Options::new(1e-30)).unwrap();
                assert_eq!(report.stop, Stop::Stagnated);
                assert!(report.residual < 1e-14);

                let mut options = Options::default();
                options.max_iterations = Some(3);
                let (_, report) = solve(&a, b.view(), &options).unwrap();
                assert_eq!((report.stop, report.iterations), (Stop::IterationLimit, 3));

                let mut hurried = Options::default();
                hurried.time_limit = Some(std::time::Duration::ZERO);
                let (_, report) = solve(&a, b.view(), &hurried).unwrap();
                assert_eq!((report.stop, report.iterations, report.residual), (Stop::TimeLimit, 0, 1.0));

                let (x, report) = solve(&(&a * f64::NAN), b.view(), &options).unwrap();
                assert_eq!((report.stop, report.residual, x), (Stop::NotFinite, 1.0, Array1::zeros(30)));
            }

            #[test]
            fn single_precision_works() {
                let (a, b) = real_system(20, 3);
                let single = solve(&a.mapv(|v| v as f32), b.mapv(|v| v as f32).view(), &Options::new(1e-5));
                assert!(true_residual(&a, &b, &single.unwrap().0.mapv(f64::from)) < 2e-5);
            }

            #[test]
            fn a_reused_workspace_allocates_nothing() {
                let (a, b) = real_system(50, 4);
                let (mut solver, mut x) = ($new, Array1::zeros(50));
                let mut allocations = || {
                    let solve = || {
                        x.fill(0.0);
                        let report = solver.solve(&a, &Identity, b.view(), x.view_mut(), &Options::default());
                        assert_eq!(report.unwrap().iterations + 1, solver.history(0).unwrap().len());
                    };
                    allocation_counter::measure(solve).count_total
                };
                assert!(allocations() > 0);
                assert_eq!(allocations(), 0);
            }

            #[test]
            fn a_singular_matrix_gives_a_reason_and_the_best_iterate() {
                let line = Array1::linspace(0.0, 1.0, 200);
                for diagonal in [array![1.0, 1.0, 0.0], array![0.3, 0.7, 0.0], array![0.0], line] {
                    let (a, b) = (Array2::from_diag(&diagonal), Array1::ones(diagonal.len()));
                    let (x, report) = solve(&a, b.view(), &Options::default()).unwrap();
                    let (residual, least) = (true_residual(&a, &b, &x), (b.len() as f64).sqrt().recip());
                    assert!($singular.contains(&report.stop), "{report:?}");
                    assert!((report.residual - residual).abs() < 1e-9, "{report:?}");
                    assert!(residual <= if $is_minimal { 1.001 * least } else { 1.0 }, "{report:?}");
                }
            }
        }
    };
}

every_method!(by_cg, Cg::new(), [Stop::NotPositiveDefinite, Stop::IterationLimit], false);
every_method!(by_minres, Minres::new(), [Stop::Singular, Stop::IterationLimit], true);
every_method!(by_gmres, Gmres::default(), [Stop::Singular, Stop::Stagnated], true);
every_method!(by_flexible_gmres, Gmres::flexible(50), [Stop::Singular, Stop::Stagnated], true);

proptest! {
    #[test]
    fn minres_solves_an_indefinite_system_with_a_preconditioner(n in 1..20usize, seed: u64) {
        // A saddle point, whose eigenvalues lie outside (−1, 1).
        let g = positive_definite(n, seed);
        let a = Array2::from_shape_fn((2 * n, 2 * n), |(i, j)| match (i < n, j < n) {
            (true, true) => g[[i, j]],
            (false, false) => -g[[i - n, j - n]],
            _ => Complex64::cis(i as f64 - j as f64),
        });
        let exact = Array1::from_shape_fn(2 * n, |i| Complex64::cis(i as f64));
        let (b, mut x) = (a.dot(&exact), Array1::zeros(2 * n));
        let (jacobi, mut solver) = (Jacobi::new(a.diag().mapv(|d| d.norm().into()).view()).unwrap(), Minres::new());
        let mut drift: f64 = 0.0;
        let length = |v: &Array1<Complex64>| v.mapv(|z| z.norm_sqr()).sum().sqrt();
        let watch = |iterate: &Iterate<'_, Complex64>| {
            drift = drift.max((length(&(&b - a.dot(&iterate.x))) / length(&b) - iterate.residual).abs());
            false
        };
        let report = solver.solve_until(&a, &jacobi, b.view(), x.view_mut(), &Options::new(1e-11), watch);
        prop_assert_eq!(report.unwrap().stop, Stop::Converged);
        prop_assert!(drift < 1e-13 && length(&(x - exact)) < 1e-8);
    }

    #[test]
    fn gmres_solves_a_complex_system_of_no_symmetry(n in 1..40usize, restart in 0..50usize, seed: u64) {
        // The Hermitian part is positive definite, so any restart converges.
        let skew = Array2::from_shape_fn((n, n), |(i, j)| Complex64::new(i as f64 - j as f64, 1.0) / n as f64);
        let a = positive_definite(n, seed) + skew * 0.3;
        let exact = Array1::from_shape_fn(n, |i| Complex64::cis(i as f64));
        let (jacobi, mut options) = (Jacobi::new(a.diag()).unwrap(), Options::new(1e-11));
        options.max_iterations = Some(5000);
        for mut solver in [Gmres::restarted(restart), Gmres::flexible(restart)] {
            let mut x = Array1::zeros(n);
            let report = solver.solve(&a, &jacobi, a.dot(&exact).view(), x.view_mut(), &options).unwrap();
            prop_assert_eq!(report.stop, Stop::Converged);
            prop_assert!(restart < n || report.iterations <= n);
            prop_assert!((x - &exact).iter().all(|error| error.norm() < 1e-8));
            prop_assert!(solver.history(0).unwrap().is_sorted_by(|a, b| a + 1e-14 >= *b));
        }
    }
}

#[test]
fn minres_gets_past_a_plateau() {
    let (a, b) = (Array2::from_diag(&array![1e-9, -1e-9, 1.0]), array![1.0, 1.0, 1e-9]);
    assert_eq!(minres(&a, b.view(), &Options::new(1e-4)).unwrap().1.stop, Stop::Converged);
}

#[test]
fn a_shift_needs_the_whole_krylov_space() {
    let a = Array2::from_shape_fn((20, 20), |(i, j)| f64::from(i == (j + 1) % 20));
    let b = a.column(0);
    let (_, report) = gmres(&a, b, &Options::default()).unwrap();
    assert_eq!((report.stop, report.iterations), (Stop::Converged, 20));
    let mut x = Array1::zeros(20);
    let report = Gmres::restarted(19).solve(&a, &Identity, b, x.view_mut(), &Options::default());
    assert_eq!(report.unwrap().stop, Stop::Stagnated);
}

#[test]
fn flexible_gmres_takes_an_inner_iteration() {
    let (a, b) = real_system(60, 5);
    let inner = |r: ArrayView1<'_, f64>, mut z: ndarray::ArrayViewMut1<'_, f64>| {
        z.assign(&cg(&a, r, &Options::new(0.05)).unwrap().0);
    };
    let iterations = |mut solver: Gmres<f64>| {
        let mut x = Array1::zeros(60);
        let report = solver.solve(&a, &inner, b.view(), x.view_mut(), &Options::new(1e-10));
        assert!(true_residual(&a, &b, &x) <= 1e-10);
        report.unwrap().iterations
    };
    let flexible = iterations(Gmres::flexible(30));
    assert!(flexible <= 8 && 2 * flexible < iterations(Gmres::restarted(30)));
}

#[test]
fn an_indefinite_preconditioner_is_named() {
    let ((a, b), options) = (real_system(30, 2), Options::default());
    let (negative, mut x) = (Jacobi::new((-&a).diag()).unwrap(), Array1::zeros(30));
    let by_cg = Cg::new().solve(&a, &negative, b.view(), x.view_mut(), &options);
    let by_minres = Minres::new().solve(&a, &negative, b.view(), x.view_mut(), &options);
    for report in [by_cg, by_minres] {
        assert_eq!(report.unwrap().stop, Stop::PreconditionerNotPositiveDefinite);
    }
}

#[test]
fn cg_on_singular_and_indefinite_matrices_gives_a_witness_and_the_best_iterate() {
    for diagonal in [array![1.0, 1.0, 0.0], array![3.0, 1.0, -1.0], array![0.3, 0.7, 0.0]] {
        let (a, b) = (Array2::from_diag(&diagonal), Array1::ones(3));
        let (mut solver, mut x) = (Cg::new(), Array1::zeros(3));
        let report = solver.solve(&a, &Identity, b.view(), x.view_mut(), &Options::default());
        assert_eq!(report.unwrap().stop, Stop::NotPositiveDefinite);
        let p = solver.direction(0).unwrap();
        assert!(p.dot(&a.dot(&p)) <= 1e-20 * p.dot(&p));
        let best = solver.history(0).unwrap().iter().copied().fold(1.0, f64::min);
        assert!((true_residual(&a, &b, &x) - best).abs() < 1e-12);
    }
}

#[test]
fn bad_input_is_named() {
    let a = Array2::<f64>::eye(2);
    let solve = |b: Array1<f64>, tolerance| cg(&a, b.view(), &Options::new(tolerance)).unwrap_err();
    assert!(matches!(solve(array![1.0], 0.1), Error::SizeMismatch { found: 2, expected: 1, .. }));
    assert!(matches!(solve(array![1.0, f64::NAN], 0.1), Error::NotFinite { index: 1, .. }));
    assert_eq!(solve(array![1.0, 1.0], -1.0), Error::BadTolerance(-1.0));
    assert_eq!(Jacobi::new(array![1.0, 0.0].view()).unwrap_err(), Error::BadDiagonal { index: 1 });
}

#[test]
fn long_columns_on_several_threads_get_the_bits_that_each_gets_alone() {
    struct Diagonal(Array1<f64>);
    impl krylov::Operator<f64> for Diagonal {
        fn shape(&self) -> (usize, usize) {
            (self.0.len(), self.0.len())
        }
        fn apply(&self, x: ndarray::ArrayView1<'_, f64>, mut y: ndarray::ArrayViewMut1<'_, f64>) {
            y.assign(&(&self.0 * &x));
        }
    }
    let (a, options) = (Diagonal(Array1::linspace(1.0, 9.0, 20_000)), Options::new(1e-8));
    let (b, mut x) = (
        Array2::from_shape_fn((20_000, 5), |(i, c)| ((i * c) as f64).cos()),
        Array2::zeros((20_000, 5)),
    );
    let reports = Cg::new().solve_many(&a, &Identity, b.view(), x.view_mut(), &options).unwrap();
    for (c, report) in reports.into_iter().enumerate() {
        let alone = krylov::cg(&a, b.column(c), &options).unwrap();
        assert!(report.converged() && alone == (x.column(c).to_owned(), report));
    }
}
