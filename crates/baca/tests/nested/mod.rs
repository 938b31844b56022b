//! The loop on nested bases, against the dense matrix.

use super::team::on_processes;
use super::{Problem, norm, residual};
use baca::*;
use ndarray::{Array1, Array2, Axis};
use num_complex::Complex64;
use proptest::prelude::*;

fn solve_nested<T: Scalar>(
    a: &Array2<T>,
    partition: &tree::Partition,
    b: &Array1<T>,
    options: &Options,
) -> (Array1<T>, Report) {
    let entries = Smooth(a.view());
    let mut solver = Solver::nested(&entries, partition, options, &Interrupt::default()).unwrap();
    let (x, report) = solver.solve(b.view().insert_axis(Axis(1)), |_| {}).unwrap();
    (x.remove_axis(Axis(1)), report)
}

proptest! {
    #[test]
    fn with_nested_bases_converged_means_that_the_true_residual_is_small(
        n in 1..900usize, grading in 1..3, seed: u64, digits in 2..10, data in 0..3, kind in 0..4usize, variant in 0..4,
    ) {
        let problem = Problem::new(n, grading, seed);
        let (a, partition, mut options) = problem.complex(kind, 0.1f64.powi(digits));
        match variant {
            0 => options.method = Method::Uniform,
            1 => (options.expected_gain, options.first_accuracy) = (Some(1e-9), Some(options.tolerance)),
            _ => {}
        }
        let mut rng = fastrand::Rng::with_seed(seed);
        let b = match data {
            0 => problem.smooth_data(),
            1 => Array1::from_shape_fn(n, |i| f64::from(i == seed as usize % n)),
            _ => Array1::from_shape_fn(n, |_| rng.f64() - 0.5),
        };
        let b = b.mapv(Complex64::from);
        let (x, report) = solve_nested(&a, &partition, &b, &options);
        prop_assert!(report.converged() && residual(&a, &b, &x) <= options.tolerance, "{:e} {report:?}", residual(&a, &b, &x));
    }

    #[test]
    fn a_team_takes_the_steps_of_one_process_with_nested_bases(n in 1..700usize, seed: u64, size in 2..5usize, is_symmetric: bool, solves in 2..4usize) {
        let problem = Problem::new(n, 1, seed);
        let square = tree::Partition::square(problem.partition.row_tree(), &tree::Standard::default());
        let (b, entries) = (problem.smooth_data(), Smooth(problem.a.view()));
        let solve = |options: &Options| {
            let solver = Solver::nested(&entries, if is_symmetric { &problem.partition } else { &square }, options, &Interrupt::default());
            let mut solver = solver.unwrap().with_multilevel_for(Array1::ones(n).view(), solves).unwrap();
            let (x, report) = solver.solve(b.view().insert_axis(Axis(1)), |_| {}).unwrap();
            (x.remove_axis(Axis(1)), report)
        };
        let ((alone, serial), results) = (solve(&Options::new(1e-6)), on_processes(size, Options::new(1e-6), solve));
        let (x, report) = &results[0];
        prop_assert!(results.iter().all(|own| own.0 == x && own.1.history == report.history));
        prop_assert!(report.converged() && residual(&problem.a, &b, x) <= 1e-6 && norm(&(x - &alone)) <= 1e-5 * norm(x));
        prop_assert_eq!(report.krylov_iterations(), serial.krylov_iterations());
        prop_assert_eq!(report.storage_bytes_per_rank.iter().sum::<u64>(), serial.statistics.storage_bytes);
    }
}

#[test]
fn a_team_shares_the_nested_bases_of_a_rectangular_matrix() {
    let [rows, columns] = [(1500, 1), (900, 2)]
        .map(|(n, seed)| Problem::new(n, 1, seed).partition.row_tree().clone());
    let partition =
        tree::Partition::rectangular(&rows, &columns, &tree::Standard::default()).unwrap();
    let point =
        |tree: &tree::ClusterTree, i: usize| tree.centres().row(tree.positions()[i]).to_owned();
    let a = Array2::from_shape_fn((1500, 900), |(i, j)| {
        (0.01 + (point(&rows, i) - point(&columns, j)).pow2().sum()).sqrt().recip()
    });
    let (x, z) = (Array1::linspace(-1.0, 2.0, 900), Array2::ones((1500, 1)));
    let results = on_processes(3, Options::default(), |options| {
        let mut own = hmat::Options::new(1e-7);
        own.team = options.team;
        let matrix = Nested::assemble(&Smooth(a.view()), &partition, &own).unwrap();
        (
            matrix.dot(x.view()).unwrap(),
            matrix.adjoint_dot_many(z.view()).unwrap(),
            matrix.partition().blocks().len(),
        )
    });
    let (y, w) = (a.dot(&x), a.t().dot(&z.column(0)));
    for (product, adjoint, _) in &results {
        assert!(
            norm(&(product - &y)) <= 1e-6 * norm(&y)
                && norm(&(&adjoint.column(0) - &w)) <= 1e-6 * norm(&w)
        );
    }
    assert_eq!(results.iter().map(|own| own.2).sum::<usize>(), partition.blocks().len());
}

#[test]
fn nested_bases_grow_most_where_a_local_solution_needs_them() {
    let problem = Problem::new(3000, 1, 1);
    let (b, entries) =
        (Array2::from_shape_fn((3000, 1), |(i, _)| f64::from(i == 0)), Smooth(problem.a.view()));
    let [adaptive, uniform] = [Method::Adaptive, Method::Uniform].map(|method| {
        let mut options = Options::new(1e-6);
        options.method = method;
        let mut solver =
            Solver::nested(&entries, &problem.partition, &options, &Interrupt::default()).unwrap();
        assert!(solver.solve(b.view(), |_| {}).unwrap().1.converged());
        // The first rows lie around the source, and the last ones farthest from it.
        let ranks = solver.nested_matrix().mean_ranks_by_row();
        ranks.slice(ndarray::s![2700..]).sum() / ranks.slice(ndarray::s![..300]).sum()
    });
    assert!(adaptive < 0.85 * uniform, "{adaptive} {uniform}");
}

#[test]
fn nested_bases_give_functionals_and_refuse_what_needs_blocks() {
    let problem = Problem::new(900, 1, 2);
    let (b, never) = (problem.smooth_data().insert_axis(Axis(1)), Interrupt::default());
    let c = problem.points.column(1).cos().insert_axis(Axis(1));
    let exact =
        c.t().dot(&dense_kernels::factorise::solve(problem.a.clone(), b.view()).unwrap().0)[[0, 0]];
    let solver =
        |options: &Options| Solver::nested(&problem.a, &problem.partition, options, &never);
    let result =
        solver(&Options::new(1e-7)).unwrap().functionals(b.view(), c.view(), |_| {}).unwrap();
    assert!(result.converged() && (result.values[[0, 0]] / exact - 1.0).abs() <= 1e-7);
    let mut dense = Options::default();
    dense.method = Method::Dense;
    for options in [dense, Options::paper(1e-3, 2)] {
        assert!(matches!(solver(&options), Err(Error::NeedsBlocks(_))));
    }
}

#[test]
fn a_solver_with_nested_bases_goes_on_after_it_was_stopped_anywhere() {
    let problem = Problem::new(900, 1, 3);
    let (b, entries) = (problem.smooth_data(), Smooth(problem.a.view()));
    let mut stops = Vec::new();
    for limit in (0..400).step_by(40) {
        let calls = std::sync::atomic::AtomicUsize::new(0);
        let interrupt = Interrupt::new(move |_| {
            calls.fetch_add(1, std::sync::atomic::Ordering::Relaxed) == limit
        });
        let Ok(mut solver) =
            Solver::nested(&entries, &problem.partition, &Options::new(1e-8), &interrupt)
        else {
            continue;
        };
        stops.push(solver.solve(b.view().insert_axis(Axis(1)), |_| {}).unwrap().1.stop);
        let (x, report) = solver.solve(b.view().insert_axis(Axis(1)), |_| {}).unwrap();
        assert!(report.converged() && residual(&problem.a, &b, &x.remove_axis(Axis(1))) <= 1e-8);
    }
    assert!((2..10).contains(&stops.len()) && stops.contains(&Stop::Interrupted), "{stops:?}");
}

#[test]
fn pilots_refine_the_matrix_and_a_system_that_they_hide_is_still_served() {
    let problem = Problem::new(900, 1, 4);
    let smooth = |(i, c): (usize, usize)| 1.0 + (c as f64 * problem.points[[i, 0]] / 100.0).cos();
    let mut b = Array2::from_shape_fn((900, 320), smooth);
    let solve = |b: &Array2<f64>| {
        let mut solver = Solver::new(&problem.a, &problem.partition, &Options::new(1e-5)).unwrap();
        let (x, report) = solver
            .solve(b.view(), |progress| assert_eq!(progress.solution.dim(), b.dim()))
            .unwrap();
        assert!(report.converged(), "{report:?}");
        for (b, x) in b.columns().into_iter().zip(x.columns()) {
            assert!(residual(&problem.a, &b.to_owned(), &x.to_owned()) <= 1e-5);
        }
        report
    };
    // All steps but the last are the pilots', and so are cheap.
    let report = solve(&b);
    let last = report.history.last().unwrap().krylov_iterations;
    assert!(report.history.len() > 2 && 5 * last > 4 * report.krylov_iterations(), "{report:?}");
    // This one needs a far better matrix, and is a small part of its pilot.
    b.column_mut(7).indexed_iter_mut().for_each(|(i, b)| *b = f64::from(i == 450));
    assert!(solve(&b).statistics.storage_bytes > report.statistics.storage_bytes);
}

#[test]
fn more_right_hand_sides_than_one_batch_all_meet_the_tolerance() {
    let problem = Problem::new(900, 1, 4);
    let b = Array2::from_shape_fn((900, 75), |(i, c)| f64::from(i / 12 == c));
    let solver = Solver::new(&problem.a, &problem.partition, &Options::new(1e-6)).unwrap();
    let (x, report) = solver
        .with_multilevel_for(Array1::ones(900).view(), 75)
        .unwrap()
        .solve(b.view(), |_| {})
        .unwrap();
    assert!(report.converged() && report.krylov_iterations() < 20 * 75, "{report:?}");
    for (b, x) in b.columns().into_iter().zip(x.columns()) {
        assert!(residual(&problem.a, &b.to_owned(), &x.to_owned()) <= 1e-6);
    }
}
