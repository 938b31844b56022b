//! Hierarchical matrices against dense ones.

mod kernels;
mod nested;
mod refinable;
mod saved;

use hmat::tree::{ClusterTree, Partition, Split, Standard, Supports, TreeOptions, Weak};
use hmat::*;
use ndarray::{Array, Array1, Array2, Axis, Dimension};
use num_complex::Complex64;
use proptest::prelude::*;

fn cloud(n: usize, seed: u64) -> Array2<f64> {
    let mut rng = fastrand::Rng::with_seed(seed);
    Array2::from_shape_fn((n, 2), |(_, axis)| rng.f64() * [8.0, 1.0][axis])
}

fn tree(points: &Array2<f64>, leaf_size: usize) -> ClusterTree {
    let options = TreeOptions::new(leaf_size, Split::Geometric);
    ClusterTree::new(&Supports::points(points.view()).unwrap(), &options).unwrap()
}

/// A smooth kernel that is Hermitian, or complex symmetric.
fn dense(a: &Array2<f64>, b: &Array2<f64>, symmetry: Symmetry) -> Array2<Complex64> {
    Array2::from_shape_fn((a.nrows(), b.nrows()), |(i, j)| {
        let (dx, dy) = (a[[i, 0]] - b[[j, 0]], a[[i, 1]] - b[[j, 1]]);
        let phase = if symmetry == Symmetry::Hermitian { dx } else { dx.hypot(dy) };
        Complex64::cis(phase) / (0.05 + dx.hypot(dy))
    })
}

fn real_problem(n: usize) -> (Array2<f64>, Partition, Array1<f64>) {
    let points = cloud(n, 1);
    let a = dense(&points, &points, Symmetry::Hermitian).mapv(Complex64::norm);
    (a, Partition::symmetric(&tree(&points, 24), &Standard::default()), points.column(0).cos())
}

fn norm<T: Scalar, D: Dimension>(a: &Array<T, D>) -> f64 {
    a.iter().map(|x| x.squared_modulus()).sum::<f64>().sqrt()
}

/// A square matrix of this `layout`: Hermitian, complex symmetric, or with no symmetry.
fn square_problem(n: usize, seed: u64, layout: usize) -> (Array2<Complex64>, Partition, Options) {
    let (points, mut options) = (cloud(n, seed), Options::default());
    options.symmetry = if layout == 1 { Symmetry::Symmetric } else { Symmetry::Hermitian };
    let mut a = dense(&points, &points, options.symmetry);
    if layout == 2 {
        a *= &points.column(1).mapv(|y| Complex64::new(1.0, y));
    }
    let tree = tree(&points, 8 + seed as usize % 24);
    let partition = [Partition::symmetric, Partition::square][layout / 2];
    (a, partition(&tree, &Standard::default()), options)
}

/// The entries of block `number`, from its stored values.
fn block_entries<T: Scalar>(matrix: &HMatrix<T>, number: usize) -> Array2<T> {
    match matrix.block(number).unwrap() {
        BlockValues::LowRank { u, v } => u.dot(&v.t()),
        BlockValues::Dense(entries) => entries.into_owned(),
        other => panic!("{other:?}"),
    }
}

/// The part of `a` that block `number` stands for.
fn part<T: Scalar>(a: &Array2<T>, partition: &Partition, number: usize) -> Array2<T> {
    let (rows, columns) = partition.indices(&partition.blocks()[number]);
    a.select(Axis(0), rows).select(Axis(1), columns)
}

proptest! {
    #[test]
    fn the_blocks_read_one_by_one_are_the_matrix_that_the_statistics_count(
        n in 0..300usize, seed: u64, layout in 0..3usize, halve: bool,
    ) {
        let (a, partition, mut options) = square_problem(n, seed, layout);
        options.halve = halve;
        let matrix = HMatrix::assemble(&a, &partition, &options).unwrap();
        let (whole, statistics, count) = (matrix.to_dense(), matrix.statistics(), partition.blocks().len());
        let (mut values, mut ranks) = (0, Vec::new());
        for (number, (block, rank)) in partition.blocks().iter().zip(matrix.ranks()).enumerate() {
            let (entries, expected) = (block_entries(&matrix, number), part(&whole, &partition, number));
            prop_assert!(norm(&(entries - &expected)) <= 1e-15 * norm(&expected));
            let (m, n) = (block.rows.len(), block.columns.len());
            values += match matrix.block(number).unwrap() {
                BlockValues::LowRank { u, v } => {
                    prop_assert!(rank == Some(u.ncols()) && (halve || v.is_view()));
                    ranks.push(u.ncols());
                    u.len() + v.len()
                }
                _ if partition.is_symmetric() && !block.mirrored => n * (n + 1) / 2,
                _ => m * n,
            };
        }
        prop_assert_eq!(matrix.block(count), Err(Error::NoSuchBlock(count)));
        prop_assert_eq!((statistics.low_rank_blocks, statistics.max_rank), (ranks.len(), ranks.iter().copied().max().unwrap_or(0)));
        prop_assert_eq!(statistics.near_blocks + statistics.dense_fallbacks + ranks.len(), count);
        prop_assert!(halve || statistics.storage_bytes == 16 * values as u64);
    }

    #[test]
    fn a_shift_adds_to_the_diagonal_and_computes_nothing(
        n in 0..300usize, seed: u64, layout in 0..3usize, storage in 0..3, size in -50.0..50.0,
    ) {
        let (a, partition, mut options) = square_problem(n, seed, layout);
        options.halve = storage == 1;
        let matrix = HMatrix::assemble(&a, &partition, &options).unwrap();
        let matrix = if storage == 2 { matrix.coarsened(1e-6).unwrap() } else { matrix };
        let sigma = Complex64::new(size, layout as f64);
        let shifted = matrix.clone().shifted(sigma).unwrap();
        let expected = matrix.to_dense() + Array2::<Complex64>::eye(n) * sigma;
        prop_assert_eq!(&shifted.to_dense(), &expected);
        let x = Array1::from_shape_fn(n, |i| Complex64::cis(i as f64));
        prop_assert!(norm(&(shifted.dot(x.view()).unwrap() - expected.dot(&x))) <= 1e-14 * norm(&expected) * norm(&x));
        prop_assert_eq!(shifted.statistics().entries_computed, matrix.statistics().entries_computed);
        let bad = if layout == 0 { Complex64::i() } else { f64::NAN.into() };
        prop_assert_eq!(matrix.shifted(bad).unwrap_err(), Error::BadShift);
    }

    #[test]
    fn the_multilevel_preconditioner_is_hermitian_and_positive_definite(n in 1..150usize, seed: u64, leaf_size in 1..9usize) {
        let points = cloud(n, seed);
        let (a, partition) = (dense(&points, &points, Symmetry::Hermitian), Partition::symmetric(&tree(&points, leaf_size), &Standard::default()));
        let matrix = HMatrix::assemble(&a, &partition, &Options::new(1e-2)).unwrap();
        let multilevel = Multilevel::new(&matrix, (&points.column(1) + 0.5).view()).unwrap();
        let (identity, mut inverse) = (Array2::eye(n), Array2::zeros((n, n)));
        krylov::Preconditioner::precondition_many(&multilevel, identity.view(), inverse.view_mut());
        prop_assert!(norm(&(&inverse - inverse.t().mapv(|z| z.conj()))) <= 1e-10 * norm(&inverse));
        prop_assert!(aca::dense::inverse_cholesky(inverse.view()).is_ok());
    }

    #[test]
    fn without_symmetry_the_multilevel_preconditioner_is_regular_and_has_an_adjoint(n in 1..150usize, seed: u64) {
        let (a, partition, options) = square_problem(n, seed, 2);
        let matrix = HMatrix::assemble(&a, &partition, &options).unwrap();
        // The unknowns on the right are of the second kind, so whole leaves have no charge.
        let charges = cloud(n, seed).column(0).mapv(|x| f64::from(x < 5.0));
        let multilevel = Multilevel::new(&matrix, charges.view()).unwrap();
        let [inverse, adjoint] = [&multilevel, &multilevel.adjoint()].map(|own| {
            let mut inverse = Array2::zeros((n, n));
            krylov::Preconditioner::precondition_many(own, Array2::eye(n).view(), inverse.view_mut());
            inverse
        });
        prop_assert!(norm(&(&adjoint - inverse.t().mapv(|z| z.conj()))) <= 1e-12 * norm(&inverse));
        let values = aca::dense::svd(a.dot(&inverse).view()).unwrap().values;
        prop_assert!(values[n - 1] > 0.02, "{values}");
    }

    #[test]
    fn a_failed_entry_comes_back_with_its_own_error(n in 1..300usize, seed: u64, layout in 0..3usize) {
        let (a, partition, options) = square_problem(n, seed, layout);
        let broken = seed as usize % n;
        let entries = Fallible(|i: usize, j: usize| if j == broken { Err(std::fmt::Error) } else { Ok(a[[i, j]]) });
        let once = multiply_once(&entries, &partition, Array1::ones(n).view(), 1e-6, &options);
        for error in [HMatrix::assemble(&entries, &partition, &options).unwrap_err(), once.unwrap_err()] {
            let Error::EntryFailed { column, cause, .. } = error else { panic!("{error}") };
            prop_assert_eq!((column, cause.downcast_ref()), (broken, Some(&std::fmt::Error)));
        }
    }

    #[test]
    fn a_product_matches_the_dense_one(
        m in 0..400usize, n in 0..400usize, seed: u64, leaf_size in 1..40usize,
        layout in 0..4, compression in 0..3,
    ) {
        let (rows, other) = (cloud(m, seed), cloud(n, !seed));
        let columns = if layout == 0 { &other } else { &rows };
        let (row_tree, far) = (tree(&rows, leaf_size), Standard::default());
        let partition = match layout {
            0 => Partition::rectangular(&row_tree, &tree(columns, 20), &far).unwrap(),
            1 => Partition::square(&row_tree, &far),
            _ => Partition::symmetric(&row_tree, &far),
        };
        let mut options = Options::new(1e-6);
        options.recompress = compression == 1;
        options.symmetry = if layout == 2 { Symmetry::Symmetric } else { Symmetry::Hermitian };
        let a = dense(&rows, columns, options.symmetry);
        let matrix = HMatrix::assemble(&a, &partition, &options).unwrap();
        let matrix = if compression == 2 { matrix.coarsened(5e-7).unwrap() } else { matrix };

        let x = columns.column(1).mapv(|y| Complex64::cis(9.0 * y));
        let y = matrix.dot(x.view()).unwrap();
        prop_assert!(norm(&(&a - matrix.to_dense())) <= 2e-6 * norm(&a));
        prop_assert!(norm(&(&y - matrix.to_dense().dot(&x))) <= 1e-14 * norm(&a) * norm(&x));
        let many = Array2::from_shape_fn((x.len(), leaf_size % 11), |(i, c)| x[i].powi(c as i32));
        let error = matrix.dot_many(many.view()).unwrap() - matrix.to_dense().dot(&many);
        prop_assert!(norm(&error) <= 1e-14 * norm(&a) * norm(&many));
        let (once, _) = multiply_once(&a, &partition, x.view(), 1e-4, &options).unwrap();
        prop_assert!(norm(&(once - a.dot(&x))) <= 1e-4);

        let (z, whole) = (rows.column(0).mapv(Complex64::cis), matrix.to_dense());
        let transposed = matrix.transposed_dot(z.view()).unwrap() - whole.t().dot(&z);
        let adjoint = matrix.adjoint_dot(z.view()).unwrap() - whole.t().mapv(|a| a.conj()).dot(&z);
        let several = Array2::from_shape_fn((z.len(), 11), |(i, c)| z[i].powi(c as i32));
        let error = matrix.adjoint_dot_many(several.view()).unwrap() - whole.t().mapv(|z| z.conj()).dot(&several);
        prop_assert!(norm(&error) <= 1e-14 * norm(&a) * norm(&several));
        prop_assert!(norm(&transposed).max(norm(&adjoint)) <= 1e-14 * norm(&a) * norm(&z));
    }

    #[test]
    fn a_factorisation_matches_the_dense_one(
        n in 0..330usize, seed: u64, leaf_size in 2..40usize, kind in 0..4usize, is_weak: bool, coarsen: bool,
    ) {
        let (points, mut options) = (cloud(n, seed), Options::new(1e-10));
        options.symmetry = if kind == 2 { Symmetry::Symmetric } else { Symmetry::Hermitian };
        let mut a = dense(&points, &points, options.symmetry);
        a.diag_mut().mapv_inplace(|d| d + 10.0);
        if kind == 3 {
            a *= &points.column(1).mapv(|y| Complex64::from_polar(1.0 + y, 9.0 * y));
        }
        let partition = [Partition::symmetric, Partition::square][kind / 3](&tree(&points, leaf_size), &Standard::default());
        let partition = if is_weak { partition.with_admissibility(&Weak) } else { partition };
        let matrix = HMatrix::assemble(&a, &partition, &options).unwrap();
        let matrix = if coarsen { matrix.coarsened(1e-10).unwrap() } else { matrix };
        let factors = if kind == 0 { matrix.cholesky(1e-10) } else { matrix.lu(1e-10) }.unwrap();

        let b = Array2::from_shape_fn((n, 1 + leaf_size % 19), |(i, c)| Complex64::cis((i * c) as f64));
        let (exact, logarithm) = aca::dense::solve(a, b.view()).unwrap();
        prop_assert!(norm(&(factors.solve_many(b.view()).unwrap() - &exact)) <= 1e-8 * norm(&exact));
        prop_assert!((factors.log_determinant() - logarithm.re).abs() < 1e-8);
        prop_assert!((factors.determinant_sign() - Complex64::cis(logarithm.im)).norm() < 1e-8);
        prop_assert!(factors.error_estimate() < 1e-8);
    }
}

#[test]
fn storage_and_error_follow_the_options() {
    let (a, partition, _) = real_problem(1500);
    let assemble = |partition: &Partition, tolerance: f64, compression: u8| {
        let mut options = Options::new(tolerance);
        options.recompress = compression == 1;
        let matrix = HMatrix::assemble(&a, partition, &options).unwrap();
        let matrix = if compression == 2 { matrix.coarsened(tolerance).unwrap() } else { matrix };
        let error = norm(&(&a - matrix.to_dense())) / norm(&a);
        assert!((tolerance / 100.0..tolerance).contains(&error), "{error:e}");
        matrix.statistics().storage_bytes as f64
    };
    let [plain, recompressed, coarsened] = [0, 1, 2].map(|own| assemble(&partition, 1e-5, own));
    assert!(assemble(&partition, 1e-2, 0) < 0.7 * plain);
    assert!(recompressed < 0.9 * plain && coarsened < recompressed);
    let square = Partition::square(partition.row_tree(), &Standard::default());
    assert!((assemble(&square, 1e-5, 0) / plain - 2.0).abs() < 0.05);
}

#[test]
fn a_rough_factorisation_is_small_and_preconditions() {
    let (a, partition, x) = real_problem(2000);
    let matrix = HMatrix::assemble(&a, &partition, &Options::new(1e-9)).unwrap();
    let iterations = |preconditioner: &dyn krylov::Preconditioner<f64>| {
        let (b, mut solution) = (a.dot(&x), Array1::zeros(2000));
        let report = krylov::Cg::new().solve(
            &matrix,
            preconditioner,
            b.view(),
            solution.view_mut(),
            &krylov::Options::new(1e-10),
        );
        assert!(norm(&(solution - &x)) < 1e-6 * norm(&x));
        report.unwrap().iterations
    };
    let [rough, fine] = [1e-3, 1e-7].map(|tolerance| matrix.clone().cholesky(tolerance).unwrap());
    assert!(10 * iterations(&rough) < iterations(&krylov::Identity) && iterations(&fine) <= 3);
    assert!(
        rough.storage_bytes() < fine.storage_bytes()
            && fine.storage_bytes() < matrix.statistics().storage_bytes
    );
    for factors in [rough, fine] {
        let noise = x.mapv(|x| (1e4 * x).sin());
        let error =
            norm(&(factors.solve(matrix.dot(noise.view()).unwrap().view()).unwrap() - &noise))
                / norm(&noise);
        assert!((0.2..5.0).contains(&(error / factors.error_estimate())));
    }
}

#[test]
fn a_failed_pivot_is_named() {
    let (mut a, symmetric, _) = real_problem(300);
    let (tree, far) = (symmetric.row_tree(), Standard::default());
    let assemble =
        |a: &Array2<f64>, partition| HMatrix::assemble(a, partition, &Options::default());
    let leaf = tree
        .clusters()
        .iter()
        .rfind(|own| own.children().is_none() && own.range().len() > 2)
        .unwrap();
    let &[index, other, ..] = tree.indices(leaf) else { unreachable!() };
    a[[other, other]] = -1.0;
    assert_eq!(
        assemble(&a, &symmetric).unwrap().cholesky(1e-6).unwrap_err(),
        Error::NotPositiveDefinite { index }
    );
    assert_eq!(assemble(&a, &symmetric).unwrap().lu(1e-6).unwrap().determinant_sign(), -1.0);

    let (square, rectangular) =
        (Partition::square(tree, &far), Partition::rectangular(tree, tree, &far).unwrap());
    a.row_mut(other).fill(0.0);
    assert_eq!(
        assemble(&a, &square).unwrap().lu(1e-6).unwrap_err(),
        Error::SingularPivot { index }
    );
    assert_eq!(assemble(&a, &square).unwrap().cholesky(1e-6).unwrap_err(), Error::NotSymmetric);
    assert_eq!(assemble(&a, &rectangular).unwrap().lu(1e-6).unwrap_err(), Error::NotSquare);
    let skew = Array2::from_shape_fn((300, 300), |(i, j)| i as f64 - j as f64);
    assert!(matches!(assemble(&skew, &symmetric), Err(Error::WrongSymmetry { .. })));
}

#[test]
fn without_its_last_cross_each_block_is_one_rank_lower() {
    let (a, partition, _) = real_problem(500);
    let mut options = Options::new(1e-3);
    let whole = HMatrix::assemble(&a, &partition, &options).unwrap();
    options.keep_last_cross = false;
    let shorter = HMatrix::assemble(&a, &partition, &options).unwrap();
    let lost = whole.statistics().mean_rank - shorter.statistics().mean_rank;
    assert!((0.9..1.001).contains(&lost) && norm(&(&a - shorter.to_dense())) < 1e-3 * norm(&a));
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let (a, partition, x) = real_problem(3000);
    let products = [1, 2, 5].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            let matrix = HMatrix::assemble(&a, &partition, &Options::default())?;
            Ok::<_, Error>([matrix.dot(x.view())?, matrix.cholesky(1e-4)?.solve(x.view())?])
        })
    });
    assert!(products[0].is_ok() && products.iter().all(|y| *y == products[0]));
}

#[test]
fn the_multilevel_preconditioner_keeps_the_iterations_nearly_flat() {
    let counts = [24, 96].map(|side: usize| {
        let points =
            Array2::from_shape_fn((side * side, 2), |(i, axis)| [i % side, i / side][axis] as f64);
        let kernel = |i: usize, j: usize| {
            let r = f64::hypot(points[[i, 0]] - points[[j, 0]], points[[i, 1]] - points[[j, 1]]);
            1.0 / r.hypot(0.34)
        };
        let partition = Partition::symmetric(&tree(&points, 32), &Standard::default());
        let matrix = HMatrix::assemble(&kernel, &partition, &Options::new(1e-4)).unwrap();
        let multilevel = Multilevel::new(&matrix, Array1::ones(side * side).view()).unwrap();
        assert_eq!(
            Multilevel::new(&matrix, points.column(0)).unwrap_err(),
            Error::BadCharge { index: 0 }
        );
        [&krylov::Identity as &dyn krylov::Preconditioner<f64>, &multilevel].map(|preconditioner| {
            let (b, mut x) = (
                points.column(0).mapv(|x| (x * x).sin()) + points.column(1),
                Array1::zeros(side * side),
            );
            let report = krylov::Cg::new().solve(
                &matrix,
                preconditioner,
                b.view(),
                x.view_mut(),
                &Default::default(),
            );
            report.unwrap().iterations
        })
    });
    let [[_, small], [plain, large]] = counts;
    assert!(2 * large <= plain && 2 * large <= 3 * small, "{counts:?}");
}

#[test]
fn blocks_of_full_rank_are_stored_dense_and_counted() {
    let partition = Partition::square(&tree(&cloud(200, 2), 30), &Weak);
    let noise = |i: usize, j: usize| fastrand::Rng::with_seed((200 * i + j) as u64).f64();
    let matrix = HMatrix::assemble(&noise, &partition, &Options::default()).unwrap();
    let far = partition.blocks().iter().filter(|block| block.admissible).count();
    assert!(far > 0);
    assert_eq!(
        (matrix.statistics().dense_fallbacks, matrix.statistics().compression()),
        (far, 1.0)
    );
    assert_eq!(matrix.to_dense(), Array2::from_shape_fn((200, 200), |(i, j)| noise(i, j)));
}

#[test]
fn bad_input_is_named_in_the_callers_numbering() {
    let (a, partition, _) = real_problem(300);
    let far = partition.blocks().iter().find(|block| block.admissible).unwrap();
    for block in [far, &partition.blocks()[0], &partition.blocks()[1]] {
        let (rows, columns) = partition.indices(block);
        let column = columns[1];
        let broken = |i, j| if j == column && rows.contains(&i) { f64::NAN } else { a[[i, j]] };
        let error = HMatrix::assemble(&broken, &partition, &Options::default()).unwrap_err();
        assert!(matches!(error, Error::NotFinite { row, column } if broken(row, column).is_nan()));
    }
    let too_small = HMatrix::assemble(&Array2::<f64>::eye(2), &partition, &Options::default());
    assert!(matches!(too_small, Err(Error::ShapeMismatch { .. })));
    let matrix = HMatrix::assemble(&a, &partition, &Options::default()).unwrap();
    assert_eq!(
        matrix.dot(Array1::zeros(2).view()),
        Err(Error::LengthMismatch { expected: 300, found: 2 })
    );
}

#[test]
fn the_picture_has_a_tile_for_every_block_and_mirror_image() {
    let (a, partition, _) = real_problem(400);
    let matrix = HMatrix::assemble(&a, &partition, &Options::new(1e-3)).unwrap();
    let tiles: usize = partition.blocks().iter().map(|block| 1 + usize::from(block.mirrored)).sum();
    let svg = matrix.rank_picture();
    assert_eq!(svg.matches("stroke-width").count(), tiles);
    assert!(svg.contains(&format!(">{}</text>", matrix.statistics().max_rank)));
}

#[test]
fn halving_saves_room_within_the_tolerance_and_only_where_that_holds() {
    let (a, partition, x) = real_problem(900);
    let assemble = |tolerance: f64, halve: bool| {
        let mut options = Options::new(tolerance);
        options.halve = halve;
        HMatrix::assemble(&a, &partition, &options).unwrap()
    };
    let [whole, halved] = [false, true].map(|halve| assemble(1e-6, halve));
    assert!(10 * halved.statistics().storage_bytes < 6 * whole.statistics().storage_bytes);
    let rounding = norm(&(halved.to_dense() - whole.to_dense())) / norm(&a);
    assert!((1e-11..1e-8).contains(&rounding), "{rounding:e}");
    let product = halved.to_dense().dot(&x);
    assert!(norm(&(halved.dot(x.view()).unwrap() - &product)) < 1e-14 * norm(&product));
    assert_eq!(assemble(1e-11, true).statistics().halved_blocks, 0);
}
