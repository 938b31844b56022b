//! BACA against the dense matrix.

mod control;
mod kernels;
mod nested;
mod rough;
mod saved;
mod team;

use baca::tree::{Cluster, ClusterTree, Partition, Standard, Supports, TreeOptions, Weak};
use baca::*;
use krylov::Operator;
use ndarray::{Array1, Array2, Axis};
use num_complex::Complex64;
use proptest::prelude::*;

struct Problem {
    points: Array2<f64>,
    a: Array2<f64>,
    partition: Partition,
}

impl Problem {
    /// Gaussian charges on a 30-column grid whose spacing shrinks by the power `grading`. Their
    /// energy is close to this kernel, which is positive definite as a mixture of Gaussians.
    fn new(n: usize, grading: i32, seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let grid = Array2::from_shape_fn((n, 2), |(i, k)| {
            ([i % 30, i / 30][k] as f64 + 1.0 + 0.3 * rng.f64()) / 30.0
        });
        let points = grid.powi(grading);
        let width =
            |i: usize| f64::from(grading) * grid[[i, 0]].min(grid[[i, 1]]).powi(grading - 1) / 70.0;
        let a = Array2::from_shape_fn((n, n), |(i, j)| {
            let r = f64::hypot(points[[i, 0]] - points[[j, 0]], points[[i, 1]] - points[[j, 1]]);
            1.0 / r.hypot(width(i).hypot(width(j)))
        });
        let tree =
            ClusterTree::new(&Supports::points(points.view()).unwrap(), &TreeOptions::default());
        Self { points, a, partition: Partition::symmetric(&tree.unwrap(), &Standard::default()) }
    }

    fn smooth_data(&self) -> Array1<f64> {
        self.points.column(0).exp()
    }

    /// A complex matrix of each kind, with its partition and options.
    fn complex(&self, kind: usize, tolerance: f64) -> (Array2<Complex64>, Partition, Options) {
        let (x, mut options) = (self.points.column(0), Options::new(tolerance));
        let a = Array2::from_shape_fn(self.a.dim(), |(i, j)| {
            let hermitian = Complex64::cis(3.0 * (x[i] - x[j]));
            self.a[[i, j]]
                * match kind {
                    0 => hermitian,
                    1 if i == j => [3.0, -3.0][i % 2].into(),
                    1 => hermitian,
                    2 => Complex64::cis(3.0 / self.a[[i, j]]),
                    _ => hermitian * Complex64::new(1.0 + x[j], 0.3),
                }
        });
        options.krylov = (kind == 1).then_some(Krylov::Minres);
        options.symmetry = if kind == 2 { Symmetry::Symmetric } else { Symmetry::Hermitian };
        let square = Partition::square(self.partition.row_tree(), &Standard::default());
        (a, if kind == 3 { square } else { self.partition.clone() }, options)
    }

    fn solve(&self, b: &Array1<f64>, options: &Options) -> (f64, Report) {
        let (x, report) = solve(&self.a, &self.partition, b.view(), options).unwrap();
        (residual(&self.a, b, &x), report)
    }

    fn assert_solved(&self, b: &Array1<f64>, options: &Options) -> Report {
        let (residual, report) = self.solve(b, options);
        assert_eq!(report.stop, Stop::Converged);
        assert!(
            residual.max(report.estimated_residual) <= options.tolerance,
            "{residual:e} {report:?}"
        );
        report
    }
}

fn norm(v: &Array1<f64>) -> f64 {
    v.dot(v).sqrt()
}

fn residual<T: Scalar>(a: &Array2<T>, b: &Array1<T>, x: &Array1<T>) -> f64 {
    let scaled = |v: &Array1<T>| {
        v.iter().zip(a.diag()).map(|(v, d)| v.squared_modulus() / d.widen().norm()).sum::<f64>()
    };
    (scaled(&(b - a.dot(x))) / scaled(b)).sqrt()
}

proptest! {
    #[test]
    fn the_marked_set_is_minimal(
        values in prop::collection::vec((0..40u32).prop_map(|k| f64::from(k.pow(3))), 0..60),
        theta in 0.01..1.0,
    ) {
        let marked = mark(&values, theta);
        let needed = theta * theta * values.iter().sum::<f64>();
        prop_assert!(marked.windows(2).all(|pair| pair[0] < pair[1]));
        prop_assert!(marked.iter().map(|&k| values[k]).sum::<f64>() >= needed);
        let mut sorted = values;
        sorted.sort_by(|a, b| b.total_cmp(a));
        prop_assert!(marked.is_empty() || sorted[..marked.len() - 1].iter().sum::<f64>() < needed);
    }

    #[test]
    fn converged_means_that_the_true_residual_is_small(
        n in 1..900usize, grading in 1..3, seed: u64, digits in 2..10, data in 0..3, method in 0..3usize,
    ) {
        let problem = Problem::new(n, grading, seed);
        let mut rng = fastrand::Rng::with_seed(seed);
        let b = match data {
            0 => problem.smooth_data(),
            1 => Array1::from_shape_fn(n, |_| rng.f64() - 0.5),
            _ => Array1::from_shape_fn(n, |i| f64::from(i == seed as usize % n)),
        };
        let mut options = Options::new(0.1f64.powi(digits));
        options.method = [Method::Adaptive, Method::Uniform, Method::Dense][method];
        let _ = problem.assert_solved(&b, &options);
    }

    #[test]
    fn it_does_so_for_every_kind_of_matrix(
        n in 1..600usize, seed: u64, digits in 2..9, kind in 1..4usize, method in 0..3usize, factorise: bool,
    ) {
        let problem = Problem::new(n, 1, seed);
        let (a, partition, mut options) = problem.complex(kind, 0.1f64.powi(digits));
        options.method = [Method::Adaptive, Method::Uniform, Method::Dense][method];
        let b = problem.smooth_data().mapv(Complex64::cis);
        let solver = Solver::new(&a, &partition, &options).unwrap();
        let mut solver = if factorise { solver.with_factorisation(1e-3).unwrap() } else { solver };
        let (x, report) = solver.solve(b.view().insert_axis(Axis(1)), |_| {}).unwrap();
        prop_assert_eq!(report.stop, Stop::Converged);
        prop_assert!(residual(&a, &b, &x.column(0).to_owned()) <= options.tolerance);
        prop_assert!(!factorise || report.krylov_iterations() <= 4 + digits as usize);
    }

    #[test]
    fn functionals_meet_their_tolerance(
        n in 1..600usize, grading in 1..3, seed: u64, digits in 2..8, kind in 0..4usize, is_own_dual: bool,
    ) {
        let problem = Problem::new(n, grading, seed);
        let (a, partition, options) = problem.complex(kind, 0.1f64.powi(digits));
        let b = Array2::from_shape_fn((n, 2), |(i, c)| Complex64::from(f64::from(i % 30 / 15 == c)));
        let c = if is_own_dual { b.clone() } else { problem.points.mapv(|x| Complex64::cis(7.0 * x)) };
        let result = Solver::new(&a, &partition, &options).unwrap().functionals(b.view(), c.view(), |_| {}).unwrap();
        prop_assert!(result.report.converged() && result.estimated_error <= options.tolerance, "{:?}", result.report);
        let exact = c.t().mapv(|c| c.conj()).dot(&aca::dense::solve(a, b.view()).unwrap().0);
        let [of_row, of_column] = [1, 0].map(|axis| exact.fold_axis(Axis(axis), 0.0, |a: &f64, b| a.max(b.norm())));
        for ((i, j), error) in (result.values - exact).indexed_iter() {
            prop_assert!(error.norm() <= options.tolerance * (of_row[i] * of_column[j]).sqrt());
        }
    }

    #[test]
    fn a_product_meets_its_tolerance(m in 0..500usize, seed: u64, digits in 2..10, data in 0..3) {
        let problem = Problem::new(600, 1, seed);
        let rows = Supports::points(problem.points.slice(ndarray::s![..m, ..])).unwrap();
        let rows = ClusterTree::new(&rows, &TreeOptions::default()).unwrap();
        let partition = Partition::rectangular(&rows, problem.partition.row_tree(), &Standard::default()).unwrap();
        let (a, options) = (problem.a.slice(ndarray::s![..m, ..]).to_owned(), Options::new(0.1f64.powi(digits)));
        let x = Array1::from_shape_fn(600, |i| [1.0, (i as f64).sin(), f64::from(i == m)][data as usize]);
        let (product, exact) = (multiply(&a, &partition, x.view(), &options).unwrap(), a.dot(&x));
        prop_assert!(product.converged && norm(&(product.y - &exact)) <= options.tolerance * norm(&exact));
    }

    #[test]
    fn lemmas_1_and_2_hold_where_saturation_does(seed: u64, steps in 0..4usize, alpha in 0.05..0.5) {
        let problem = Problem::new(600, 1, seed);
        let mut options = Options::paper(1e-300, 3);
        (options.alpha, options.max_refinements, options.look_ahead) = (alpha, steps, 3);
        let b = problem.smooth_data();
        let mut solver = Solver::new(&problem.a, &problem.partition, &options).unwrap();
        let (x, report) = solver.solve(b.view().insert_axis(Axis(1)), |_| {}).unwrap();
        let (x, step) = (x.column(0), report.history[steps]);
        prop_assume!(!step.indefinite);

        let (exact, fine) = (problem.a.dot(&x), solver.matrix().matrix().to_dense().dot(&x));
        let mut coarse = Array1::zeros(600);
        solver.matrix().head().apply(x, coarse.view_mut());
        let w = norm(&(&coarse - &fine));
        prop_assert!((step.look_ahead_norm / w - 1.0).abs() < 1e-8);
        prop_assert!(norm(&(&b - &coarse)) <= alpha * w);
        let c_sat = norm(&(&fine - &exact)) / norm(&(&coarse - &exact));
        prop_assume!(c_sat < 1.0);

        let (residual, slack) = (norm(&(&b - &exact)), alpha * (1.0 + c_sat));
        let c_sp_l = problem.partition.sparsity_constant() * problem.partition.depth();
        prop_assert!(residual <= (1.0 + slack) / (1.0 - c_sat) * w);
        prop_assert!(w <= (c_sp_l as f64).sqrt() * step.estimator);
        prop_assert!(residual >= (1.0 - slack) / (1.0 + c_sat) * w);
    }
}

#[test]
fn eta_counts_a_stored_block_and_its_mirror_image() {
    let problem = Problem::new(600, 1, 1);
    let options = Options::paper(1e-3, 2);
    let mut solver = Solver::new(&problem.a, &problem.partition, &options).unwrap();
    let (x, report) =
        solver.solve(problem.smooth_data().insert_axis(Axis(1)).view(), |_| {}).unwrap();
    let mut w = solver.matrix().matrix().to_dense();
    for (mut column, unit) in w.columns_mut().into_iter().zip(Array2::eye(600).rows()) {
        let mut head = Array1::zeros(600);
        solver.matrix().head().apply(unit, head.view_mut());
        column -= &head;
    }
    let whole = Partition::square(problem.partition.row_tree(), &Standard::default());
    let terms = whole.blocks().iter().map(|block| {
        let (rows, columns) = whole.indices(block);
        w.select(Axis(0), rows)
            .select(Axis(1), columns)
            .dot(&x.select(Axis(0), columns))
            .pow2()
            .sum()
    });
    let eta = report.history.last().unwrap().estimator;
    assert_eq!(report.stop, Stop::EstimatorMet);
    assert!(eta <= 1e-3 && (terms.sum::<f64>().sqrt() / eta - 1.0).abs() < 1e-8);
}

#[test]
fn an_indefinite_start_is_refined() {
    let mut problem = Problem::new(900, 3, 2);
    problem.partition = Partition::symmetric(problem.partition.row_tree(), &Weak);
    for start_rank in [0, 1] {
        let mut options = Options::new(1e-6);
        (options.start_rank, options.look_ahead, options.alpha) = (start_rank, 1, 1e-6);
        let (b, smooth) = (problem.smooth_data(), Smooth(problem.a.view()));
        let _ = problem.assert_solved(&b, &options);
        // Any other kernel is found to be far off before CG meets its negative curvature.
        let (x, report) = solve(&smooth, &problem.partition, b.view(), &options).unwrap();
        assert!(report.converged() && residual(&problem.a, &b, &x) <= 1e-6);
        assert!(report.history.iter().any(|step| step.indefinite));
    }
}

#[test]
fn without_far_blocks_or_with_all_of_them_exhausted_it_is_a_plain_solve() {
    let mut problem = Problem::new(500, 1, 3);
    let b = problem.smooth_data();
    let partition = problem.partition.clone();
    problem.partition =
        Partition::symmetric(partition.row_tree(), &|_: &Cluster, _: &Cluster| false);
    assert_eq!(problem.assert_solved(&b, &Options::new(1e-10)).history.len(), 1);

    problem.partition = partition;
    problem.a = Array2::from_shape_fn((500, 500), |(i, j)| b[i] * b[j] + f64::from(i == j));
    let report = problem.assert_solved(&b.sin(), &Options::new(1e-10));
    assert_eq!((report.history.len(), report.statistics.max_rank), (1, 1));
}

#[test]
fn a_tolerance_below_rounding_stops_and_says_what_was_reached() {
    let problem = Problem::new(600, 1, 4);
    for method in [Method::Adaptive, Method::Uniform, Method::Dense] {
        let mut options = Options::new(1e-25);
        options.method = method;
        let (residual, report) = problem.solve(&problem.smooth_data(), &options);
        assert_eq!(report.stop, Stop::Stagnated);
        assert!(
            residual < 1e-13 && (1e-17..1e-13).contains(&report.estimated_residual),
            "{residual:e} {report:?}"
        );
    }
}

#[test]
fn a_solution_that_cancels_in_the_look_ahead_is_not_trusted() {
    // Two clusters and one far block, so that x can be made orthogonal to its whole look-ahead.
    let mut problem = Problem::new(600, 1, 5);
    let halves = |t: &Cluster, s: &Cluster| t.level() == 1 && s.level() == 1;
    problem.partition = Partition::symmetric(problem.partition.row_tree(), &halves);
    let mut options = Options::new(1e-7);
    (options.start_rank, options.norm) = (30, Norm::Euclidean);
    let mut solver = Solver::new(&problem.a, &problem.partition, &options).unwrap();
    let w = |x: &Array1<f64>| {
        solver.matrix().look_ahead(x.view().insert_axis(Axis(1))).unwrap().remove(0).product
    };

    let mut x = problem.smooth_data();
    let mut range: Vec<Array1<f64>> = Vec::new();
    for k in 1..=4 {
        let mut q = w(&x.mapv(|x| (9.0 * f64::from(k) * x).sin()));
        range.iter().chain(&range).for_each(|p| q -= &(p * p.dot(&q)));
        range.push(&q / norm(&q));
    }
    range.iter().for_each(|p| x -= &(p * p.dot(&x)));
    let b = solver.matrix().matrix().dot(x.view()).unwrap();
    assert!(norm(&w(&x)) < 1e-12 * norm(&b) && norm(&(&b - problem.a.dot(&x))) > 1e-5 * norm(&b));

    let (x, report) = solver.solve(b.view().insert_axis(Axis(1)), |_| {}).unwrap();
    assert!(report.converged() && norm(&(&b - problem.a.dot(&x.column(0)))) <= 1e-7 * norm(&b));
}

#[test]
fn sampled_rows_catch_a_kernel_without_saturation() {
    let mut problem = Problem::new(900, 1, 6);
    let mut rng = fastrand::Rng::with_seed(1);
    let noise = Array2::from_shape_fn((900, 900), |_| 2e-3 * (rng.f64() - 0.5));
    problem.a = &problem.a + &noise + noise.t();
    for tolerance in [1e-4, 3e-5, 1e-5] {
        let _ = problem.assert_solved(&problem.smooth_data(), &Options::new(tolerance));
    }
}

#[test]
fn many_complex_right_hand_sides_share_one_matrix() {
    let problem = Problem::new(700, 1, 7);
    let phase = problem.points.column(0).mapv(|x| Complex64::cis(5.0 * x));
    let a =
        Array2::from_shape_fn((700, 700), |(i, j)| phase[i] * problem.a[[i, j]] * phase[j].conj());
    let b =
        Array2::from_shape_fn((700, 3), |(i, c)| phase[i].powi(c as i32) * [1e-200, 1e200, 0.0][c]);
    let mut steps = Vec::new();
    let mut solver = Solver::new(&a, &problem.partition, &Options::new(1e-7)).unwrap();
    let (x, report) = solver.solve(b.view(), |progress| steps.push(*progress.step)).unwrap();
    assert!(report.converged() && steps == report.history);
    for (c, size) in [(0, 1e-200), (1, 1e200)] {
        assert!(
            residual(&a, &b.column(c).mapv(|z| z / size), &x.column(c).mapv(|z| z / size)) <= 1e-7
        );
    }
    assert!(x.column(2).iter().all(|z| z.norm() == 0.0));
}

#[test]
fn a_later_right_hand_side_refines_only_where_it_must() {
    let problem = Problem::new(1800, 1, 9);
    let unit = |at: usize| Array2::from_shape_fn((1800, 1), |(i, _)| f64::from(i == at));
    let new = || Solver::new(&problem.a, &problem.partition, &Options::new(1e-7)).unwrap();
    let solve = |solver: &mut Solver<'_, f64, _>, at: usize| {
        let (x, report) = solver.solve(unit(at).view(), |_| {}).unwrap();
        assert!(
            residual(&problem.a, &unit(at).column(0).to_owned(), &x.column(0).to_owned()) <= 1e-7
        );
        report.statistics.storage_bytes
    };
    let mut solver = new();
    let [first, again, other] = [0, 0, 1799].map(|at| solve(&mut solver, at));
    let mut uniform = Options::new(1e-7);
    uniform.method = Method::Uniform;
    let uniform = solve(&mut Solver::new(&problem.a, &problem.partition, &uniform).unwrap(), 0);
    assert!(
        first == again && again < other && other < uniform,
        "{first} {again} {other} {uniform}"
    );
}

#[test]
fn a_functional_costs_less_than_the_whole_solution() {
    let problem = Problem::new(1800, 1, 10);
    // The potential at one point.
    let (b, c) =
        (problem.smooth_data().insert_axis(Axis(1)), problem.a.slice(ndarray::s![.., ..1]));
    let new = || Solver::new(&problem.a, &problem.partition, &Options::new(1e-7)).unwrap();
    let (goal, whole) =
        (new().functionals(b.view(), c, |_| {}).unwrap(), new().solve(b.view(), |_| {}).unwrap().1);
    assert!((goal.values[[0, 0]] / b[[0, 0]] - 1.0).abs() <= 1e-7);
    assert!(
        goal.report.statistics.storage_bytes * 10 < whole.statistics.storage_bytes * 9,
        "{} {}",
        goal.report.statistics,
        whole.statistics
    );
}

#[test]
fn a_functional_far_from_its_right_hand_side_is_not_taken_for_zero() {
    let (problem, options) = (Problem::new(60, 1, 12), Options::new(1e-4));
    let a = Array2::from_shape_fn((60, 60), |(i, j)| [2.5, -1.0, 0.0][i.abs_diff(j).min(2)]);
    let [b, c] = [0, 20]
        .map(|at| Array2::from_shape_fn((60, 2), |(i, column)| f64::from(i == at && column == 0)));
    let result = Solver::new(&a, &problem.partition, &options)
        .unwrap()
        .functionals(b.view(), c.view(), |_| {})
        .unwrap();
    assert!(
        result.report.converged() && (result.values[[0, 0]] * 2f64.powi(21) - 1.0).abs() < 1e-4
    );
    assert_eq!(result.values.sum(), result.values[[0, 0]]);
}

#[test]
fn a_functional_is_not_converged_while_its_iterates_stay_at_zero() {
    let mut problem = Problem::new(2, 1, 1);
    problem.partition = Partition::square(problem.partition.row_tree(), &Standard::default());
    let (a, mut options) = (ndarray::array![[0.0, 1.0], [-1.0, 0.0]], Options::default());
    (options.norm, options.restart) = (Norm::Euclidean, 1);
    let [b, c] = [ndarray::array![[1.0], [0.0]], ndarray::array![[0.0], [1.0]]];
    let mut solver = Solver::new(&a, &problem.partition, &options).unwrap();
    let result = solver.functionals(b.view(), c.view(), |_| {}).unwrap();
    assert!(!result.converged() && result.estimated_error >= 1.0, "{result:?}");
}

#[test]
fn an_unscaled_matrix_at_the_end_of_the_range_makes_no_false_claim() {
    let mut options = Options::new(1e-6);
    options.norm = Norm::Euclidean;
    for exponent in [-200, -160, -150, 150, 200] {
        let mut problem = Problem::new(400, 1, 1);
        problem.a *= 10f64.powi(exponent);
        let (residual, report) = problem.solve(&problem.smooth_data(), &options);
        assert!(!report.converged() || residual <= 1e-6, "{exponent}: {residual:e}");
        assert!(report.converged() || exponent.abs() > 150);
    }
}

#[test]
fn gmres_names_a_singular_matrix() {
    let mut problem = Problem::new(90, 1, 11);
    problem.partition = Partition::square(problem.partition.row_tree(), &Standard::default());
    problem.a.row_mut(5).fill(0.0);
    let mut options = Options::default();
    assert_eq!(
        solve(&problem.a, &problem.partition, problem.smooth_data().view(), &options),
        Err(Error::BadDiagonal { index: 5 })
    );
    options.norm = Norm::Euclidean;
    let (_, report) = problem.solve(&problem.smooth_data(), &options);
    assert_eq!(report.stop, Stop::Singular, "{report:?}");
}

#[test]
fn bad_input_is_named() {
    let mut problem = Problem::new(400, 1, 8);
    let mut b = problem.smooth_data();
    problem.a.diag_mut().mapv_inplace(|d| 0.1 * d);
    assert_eq!(problem.solve(&b, &Options::default()).1.stop, Stop::NotPositiveDefinite);

    let error = |a: &Array2<f64>, partition, b: &Array1<f64>, tolerance| {
        solve(a, partition, b.view(), &Options::new(tolerance)).unwrap_err()
    };
    let (a, partition) = (&problem.a, &problem.partition);
    let rectangular =
        Partition::rectangular(partition.row_tree(), partition.row_tree(), &Weak).unwrap();
    assert!(matches!(error(a, partition, &b, 0.0), Error::BadOption { name: "tolerance", .. }));
    assert_eq!(error(a, &rectangular, &b, 0.1), hmat::Error::NotSquare.into());
    assert_eq!(error(&-a, partition, &b, 0.1), Error::BadDiagonal { index: 0 });
    assert!(matches!(error(&Array2::eye(3), partition, &b, 0.1), Error::Matrix(_)));
    b[5] = f64::NAN;
    assert_eq!(error(a, partition, &b, 0.1), Error::BadVector { row: 5, column: 0 });
}

#[test]
fn halving_and_recompression_save_room_and_keep_the_tolerance() {
    let problem = Problem::new(1800, 1, 11);
    let b = problem.smooth_data();
    let [plain, halved, shortest] = [(false, false), (true, false), (true, true)].map(|savings| {
        let mut options = Options::new(1e-6);
        (options.halve, options.recompress) = savings;
        problem.assert_solved(&b, &options).statistics
    });
    assert!(plain.halved_blocks == 0 && 10 * halved.storage_bytes < 6 * plain.storage_bytes);
    assert!(shortest.storage_bytes < halved.storage_bytes && shortest.mean_rank < halved.mean_rank);
    // Rounding to half the bits would cost 3e-10.
    let fine = problem.assert_solved(&b, &Options::new(1e-11)).statistics;
    assert!(fine.halved_blocks < halved.halved_blocks / 2);
}

#[test]
fn a_block_is_restored_when_a_later_solution_cannot_bear_its_rounding() {
    let problem = Problem::new(1800, 1, 12);
    let mut solver = Solver::new(&problem.a, &problem.partition, &Options::new(3e-10)).unwrap();
    let rough = Array1::from_shape_fn(1800, |i| (1.7 * i as f64).sin());
    let [smooth, rough] = [problem.a.sum_axis(Axis(0)), rough].map(|b| {
        let (x, report) = solver.solve(b.view().insert_axis(Axis(1)), |_| {}).unwrap();
        assert!(
            report.stop == Stop::Converged
                && residual(&problem.a, &b, &x.column(0).to_owned()) <= 3e-10
        );
        report.statistics.halved_blocks
    });
    assert!(rough < smooth, "{rough} {smooth}");
}

#[test]
fn a_guess_spares_iterations_and_must_fit() {
    let problem = Problem::new(900, 2, 13);
    let b = problem.smooth_data().insert_axis(Axis(1));
    let mut solver = Solver::new(&problem.a, &problem.partition, &Options::new(1e-6)).unwrap();
    let (rough, iterations) = solver.rough_solution(b.view()).unwrap();
    let (x, report) = solver.solve_from(b.view(), rough.view(), |_| {}).unwrap();
    assert!(iterations > 0 && report.history[0].krylov_iterations == 0);
    assert!(residual(&problem.a, &problem.smooth_data(), &x.column(0).to_owned()) <= 1e-6);
    for bad in [Array2::zeros((900, 2)), x * f64::NAN] {
        assert!(solver.solve_from(b.view(), bad.view(), |_| {}).is_err());
    }
}

#[test]
fn the_adjoint_solution_gives_the_same_functional_and_is_preconditioned_too() {
    let problem = Problem::new(900, 2, 3);
    let (a, partition, options) = problem.complex(3, 1e-8);
    let [b, c] =
        [0, 1].map(|axis| problem.points.column(axis).mapv(Complex64::cis).insert_axis(Axis(1)));
    let [plain, preconditioned] = [false, true].map(|is_preconditioned| {
        let mut solver = Solver::new(&a, &partition, &options).unwrap();
        if is_preconditioned {
            solver = solver.with_multilevel(Array1::ones(900).view()).unwrap();
        }
        let (x, _) = solver.solve(b.view(), |_| {}).unwrap();
        let (z, reports) = solver.adjoint_solution(c.view(), 1e-9).unwrap();
        let [primal, dual] =
            [(&c, &x), (&z, &b)].map(|(left, right)| (left.mapv(|own| own.conj()) * right).sum());
        assert!(reports[0].converged() && (primal / dual - 1.0).norm() < 1e-6, "{primal} {dual}");
        reports[0].iterations
    });
    assert!(preconditioned < plain, "{preconditioned} {plain}");
}
