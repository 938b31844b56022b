//! Solvers in files: they go on as if they had never been saved, and no file can harm them.

use super::{Problem, norm, residual};
use baca::tree::{ClusterTree, Partition, Standard, Supports, TreeOptions};
use baca::*;
use hmat::Factorisation;
use ndarray::{Array1, Array2, Axis};
use num_complex::Complex64;
use proptest::prelude::*;
use std::path::{Path, PathBuf};

fn column<T: Scalar>(b: &Array1<T>) -> Array2<T> {
    b.clone().insert_axis(Axis(1))
}

/// Solves for `b` with both, which must take the same steps to the same bits.
fn assert_alike<E: Entries<Complex64>, M>(
    solvers: [&mut Solver<'_, Complex64, E, M>; 2],
    b: &Array1<Complex64>,
) -> Array1<Complex64> {
    let [(x, kept), (y, loaded)] = solvers.map(|own| own.solve(column(b).view(), |_| {}).unwrap());
    assert!(kept.converged() && x == y);
    assert_eq!((kept.history, kept.statistics), (loaded.history, loaded.statistics));
    x.remove_axis(Axis(1))
}

proptest! {
    #[test]
    fn a_loaded_solver_refines_on_as_the_saved_one_does(
        n in 1..600usize, seed: u64, digits in 3..9, kind in 0..4usize, variant in 0..5,
    ) {
        let (problem, folder, never) = (Problem::new(n, 1, seed), tempfile::tempdir().unwrap(), Interrupt::default());
        let (a, partition, mut options) = problem.complex(kind, 0.1f64.powi(digits));
        let (path, mut rng) = (folder.path().join("solver"), fastrand::Rng::with_seed(seed));
        let first = Array1::from_shape_fn(n, |i| Complex64::from(f64::from(i == 0)));
        let second = Array1::from_shape_fn(n, |_| Complex64::from(rng.f64() - 0.5));
        options.method = if variant == 1 { Method::Uniform } else { Method::Adaptive };
        options.recompress = variant == 2;
        let x = if variant == 0 {
            let entries = Smooth(a.view());
            let mut kept = Solver::nested(&entries, &partition, &options, &never).unwrap();
            let _ = kept.solve(column(&first).view(), |_| {}).unwrap();
            kept.save(&path).unwrap();
            assert_alike([&mut kept, &mut Solver::load_nested(&path, &entries, &never).unwrap()], &second)
        } else {
            let mut kept = Solver::new(&a, &partition, &options).unwrap();
            if variant == 3 {
                kept = kept.with_factorisation(1e-2).unwrap();
            }
            let _ = kept.solve(column(&first).view(), |_| {}).unwrap();
            kept.save(&path).unwrap();
            assert_alike([&mut kept, &mut Solver::load(&path, &a, &never).unwrap()], &second)
        };
        prop_assert!(residual(&a, &second, &x) <= options.tolerance);
    }

    #[test]
    fn a_solver_notices_one_point_that_has_moved(seed: u64, index in 0..400usize, is_symmetric: bool) {
        let (problem, folder) = (Problem::new(400, 1, seed), tempfile::tempdir().unwrap());
        // Its range is a few points, so only their neighbours can tell.
        let matrix = |x: &Array2<f64>| Array2::from_shape_fn((400, 400), |(i, j)| {
            (1.0 - 3.0 * f64::hypot(x[[i, 0]] - x[[j, 0]], x[[i, 1]] - x[[j, 1]])).max(0.0).powi(3)
        });
        let (mut moved, path) = (problem.points.clone(), folder.path().join("solver"));
        moved[[index, seed as usize % 2]] += 1e-3;
        let square = Partition::square(problem.partition.row_tree(), &Standard::default());
        let (same, partition) = (matrix(&problem.points), if is_symmetric { &problem.partition } else { &square });
        Solver::new(&same, partition, &Options::new(1e-6)).unwrap().save(&path).unwrap();
        let load = |a: Array2<f64>| Solver::load(&path, &a, &Interrupt::default()).map(drop);

        prop_assert_eq!(load(&same * (1.0 + f64::EPSILON)), Ok(()));
        let Err(Error::OtherEntries { row, column }) = load(matrix(&moved)) else { panic!("it is not noticed") };
        prop_assert!(row == index || column == index);
        let mut with_noise = same.clone();
        with_noise[[index, index]] += 1e-10;
        prop_assert_eq!(load(with_noise), Err(Error::OtherEntries { row: index, column: index }));
        prop_assert!(load(Array2::eye(399)).is_err());
    }

    /// Each is a change by accident, which the checksums must find.
    #[test]
    fn a_file_that_is_cut_or_changed_is_a_typed_error(kind in 0..KINDS.len(), at: prop::sample::Index, change in 1..=255u8) {
        let (mut bytes, folder) = (std::fs::read(of_version(1, KINDS[kind])).unwrap(), tempfile::tempdir().unwrap());
        let (at, path) = (at.index(bytes.len()), folder.path().join("file"));
        std::fs::write(&path, &bytes[..at]).unwrap();
        prop_assert_eq!(worst_error(KINDS[kind], &path), Err(hmat::sealed_file::Error::CutShort.into()));
        bytes[at] ^= change;
        std::fs::write(&path, &bytes).unwrap();
        prop_assert!(matches!(worst_error(KINDS[kind], &path), Err(Error::Matrix(hmat::Error::File(_)))));
    }

    /// These get their checksums anew, so the file may load. It must then be usable without a panic.
    #[test]
    fn no_file_with_right_checksums_causes_a_panic(seed: u64) {
        let (mut rng, folder) = (fastrand::Rng::with_seed(seed), tempfile::tempdir().unwrap());
        for (kind, trial) in KINDS.iter().cycle().zip(0..20) {
            let (bytes, path) = (std::fs::read(of_version(1, kind)).unwrap(), folder.path().join(trial.to_string()));
            std::fs::write(&path, forged(&bytes, &mut rng)).unwrap();
            let _ = worst_error(kind, &path);
        }
    }
}

/// A file with a change in one of its records, and the checksums that belong to that.
fn forged(bytes: &[u8], rng: &mut fastrand::Rng) -> Vec<u8> {
    let ((head, mut rest), mut records) = (bytes.split_at(12), Vec::new());
    while let Some((length, tail)) = rest.split_first_chunk() {
        let (fields, tail) = tail.split_at(u64::from_le_bytes(*length) as usize);
        records.push(fields.to_vec());
        rest = &tail[4..];
    }
    let number = rng.usize(..records.len());
    let record = &mut records[number];
    // Most of the structure lies at the start of a record, and in its small numbers.
    let end = if rng.bool() { record.len() } else { record.len().min(200) };
    let small = Vec::from_iter((0..end).filter(|&at| (1..100).contains(&record[at])));
    match (rng.u8(..6), rng.usize(..end), rng.choice(small)) {
        (0..3, _, Some(at)) => record[at] = record[at].wrapping_add_signed(rng.i8(-2..3)),
        (3, at, _) => record[at..].iter_mut().take(8).for_each(|own| *own = 0xff),
        (4, at, _) => record.truncate(at),
        (_, at, _) => record[at] = rng.u8(..),
    }
    let (mut file, mut hasher) = (head.to_vec(), crc32fast::Hasher::new());
    hasher.update(head);
    for record in records {
        let framed = [&(record.len() as u64).to_le_bytes()[..], &record].concat();
        hasher.update(&framed);
        file.extend(framed.into_iter().chain(hasher.clone().finalize().to_le_bytes()));
    }
    file
}

const KINDS: [&str; 6] = ["matrix", "nested", "cholesky", "lu", "solver", "nested_solver"];
const SIZE: usize = 96;

fn of_version(version: u32, kind: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../data/saved/{kind}_{version}.baca"))
}

/// The matrix of the files in data/saved, for the points 0, 1, 2, … on a line. It must never change.
fn sample(is_symmetric: bool) -> Array2<f64> {
    let factor = |j: usize| if is_symmetric { 1.0 } else { 1.0 + j as f64 / 100.0 };
    Array2::from_shape_fn((SIZE, SIZE), |(i, j)| factor(j) / (0.5 + i.abs_diff(j) as f64))
}

/// Loads a file of this `kind`, uses it on a vector, and returns the relative error of that. A solver that
/// does not converge has the error 1.
fn worst_error(kind: &str, path: &Path) -> Result<f64, Error> {
    let (a, x) = (
        sample(!matches!(kind, "nested" | "lu")),
        Array1::from_shape_fn(SIZE, |i| (i as f64).cos()),
    );
    let (b, mut asked) = (a.dot(&x), 0..2000);
    let error = |own: Array1<f64>, exact: &Array1<f64>| norm(&(own - exact)) / norm(exact);
    let solved = |(x, report): (Array2<f64>, Report)| {
        if report.converged() { residual(&a, &b, &x.remove_axis(Axis(1))) } else { 1.0 }
    };
    // A forged tolerance may be out of reach.
    let asked = std::sync::Mutex::new(move || asked.next().is_none());
    let (interrupt, smooth) = (Interrupt::new(move |_| asked.lock().unwrap()()), Smooth(a.view()));
    Ok(match kind {
        "matrix" => {
            let matrix = HMatrix::<f64>::load(path)?;
            let product = matrix.dot(x.view())?;
            matrix.lu(1e-6).map(|_| error(product, &b))?
        }
        "nested" => error(Nested::<f64>::load(path)?.dot(x.view())?, &b),
        "solver" => solved(Solver::load(path, &a, &interrupt)?.solve(column(&b).view(), |_| {})?),
        "nested_solver" => solved(
            Solver::load_nested(path, &smooth, &interrupt)?.solve(column(&b).view(), |_| {})?,
        ),
        _ => error(Factorisation::<f64>::load(path)?.solve(b.view())?, &x),
    })
}

#[test]
fn the_files_of_version_1_open_and_give_their_answers() {
    for kind in KINDS {
        let error = worst_error(kind, &of_version(1, kind)).unwrap();
        assert!(error <= 1e-6, "{kind}: {error:e}");
    }
}

/// A release with a new version runs it once with that number, and keeps the earlier files.
#[test]
#[ignore = "it writes into data/saved"]
fn write_the_sample_files() {
    let path = |kind: &str| {
        Some(of_version(1, kind)).filter(|own| !own.exists()).expect("a released file stays")
    };
    let points = Array2::from_shape_fn((SIZE, 1), |(i, _)| i as f64);
    let tree = ClusterTree::new(
        &Supports::points(points.view()).unwrap(),
        &TreeOptions::new(12, Default::default()),
    );
    let [half, whole] = [Partition::symmetric, Partition::square]
        .map(|own| own(tree.as_ref().unwrap(), &Standard::default()));
    let ([a, skew], mut options) = ([true, false].map(sample), hmat::Options::new(1e-7));
    options.halve = true;
    let matrix = HMatrix::assemble(&a, &half, &options).unwrap();
    matrix.save(path("matrix")).unwrap();
    matrix.cholesky(1e-7).unwrap().save(path("cholesky")).unwrap();
    HMatrix::assemble(&skew, &whole, &options).unwrap().lu(1e-7).unwrap().save(path("lu")).unwrap();
    Nested::assemble(&skew, &whole, &options).unwrap().save(path("nested")).unwrap();

    // Both are too rough yet for their tolerance.
    let (ones, smooth, mut options) = (Array1::ones(SIZE), Smooth(a.view()), Options::new(1e-6));
    options.first_accuracy = Some(1e-3);
    let solver = Solver::new(&a, &half, &options).unwrap();
    solver.with_factorisation(1e-2).unwrap().save(path("solver")).unwrap();
    let solver = Solver::nested(&smooth, &half, &options, &Interrupt::default()).unwrap();
    solver.with_multilevel(ones.view()).unwrap().save(path("nested_solver")).unwrap();
}

#[test]
fn a_loaded_solver_has_its_multilevel_preconditioner_and_computes_little_for_the_same_data() {
    let (problem, folder) = (Problem::new(1500, 1, 1), tempfile::tempdir().unwrap());
    let (b, path) = (column(&problem.smooth_data()), folder.path().join("solver"));
    let plain = || Solver::new(&problem.a, &problem.partition, &Options::new(1e-7)).unwrap();
    let mut solver = plain().with_multilevel(Array1::ones(1500).view()).unwrap();
    let [before, without] =
        [&mut solver, &mut plain()].map(|own| own.solve(b.view(), |_| {}).unwrap().1);
    solver.save(&path).unwrap();
    let mut loaded = Solver::load(&path, &problem.a, &Interrupt::default()).unwrap();
    let (x, after) = loaded.solve(b.view(), |_| {}).unwrap();
    assert!(
        after.converged()
            && residual(&problem.a, &problem.smooth_data(), &x.remove_axis(Axis(1))) <= 1e-7
    );
    assert!(after.krylov_iterations() <= before.krylov_iterations());
    assert!(3 * after.krylov_iterations() < 2 * without.krylov_iterations());
    let [before, after] = [before, after].map(|own| own.statistics.entries_computed);
    assert!(4 * (after - before) < before, "{before} {after}");
}
