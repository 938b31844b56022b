//! The kernels against `ndarray`, and the factorisations against their definitions.

mod skeletons;

use dense_kernels::*;
use ndarray::{Array2, s};
use num_complex::Complex64;
use proptest::prelude::*;

fn norm<T: Scalar>(a: &Array2<T>) -> f64 {
    a.iter().map(|x| x.squared_modulus()).sum::<f64>().sqrt()
}

/// exp(ikr)/r between random points of two unit cubes that lie two apart.
fn helmholtz(rows: usize, columns: usize, seed: u64) -> Array2<Complex64> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let points = Array2::from_shape_fn((rows + columns, 3), |(i, axis)| {
        rng.f64() + if i >= rows && axis == 0 { 3.0 } else { 0.0 }
    });
    Array2::from_shape_fn((rows, columns), |(i, j)| {
        let r = (&points.row(i) - &points.row(rows + j)).pow2().sum().sqrt();
        Complex64::cis(2.0 * r) / r
    })
}

proptest! {
    #[test]
    fn halved_blocks_err_as_announced(m in 1..90usize, n in 1..90usize, rank in 0..11usize, seed: u64, abreast: bool) {
        let width = |lanes: usize| if abreast { lanes } else { 1 };
        check_halves::<f32>(m, n, rank, seed, width(products::lanes::<f32>()));
        check_halves::<Complex64>(m, n, rank, seed, width(products::lanes::<Complex64>()));
    }

    #[test]
    fn the_simd_products_match_ndarray(m in 1..70usize, n in 1..70usize, rank in 0..11usize, seed: u64, abreast: bool) {
        let checks = [check_products::<f32>, check_products::<f64>, check_products::<num_complex::Complex32>, check_products::<Complex64>];
        checks.iter().for_each(|check| check(m, n, rank, seed, abreast));
    }

    #[test]
    fn a_packed_triangle_and_its_mirror_apply_the_symmetric_matrix(n in 1..70usize, seed: u64, abreast: bool) {
        let width = if abreast { products::lanes::<Complex64>() } else { 1 };
        let (half, x) = (random::<Complex64>(n, n, seed), random(n, width, !seed));
        let a = &half + &half.t();
        let packed: Vec<_> = (0..n).flat_map(|j| a.slice(s![..=j, j]).to_vec()).collect();
        let [mut y, mut mirror_y] = [(); 2].map(|()| Array2::zeros(x.dim()));
        let mirror = products::Mirror { x: x.as_slice().unwrap(), y: mirror_y.as_slice_mut().unwrap() };
        let vectors = products::Vectors { width, x: mirror.x, y: y.as_slice_mut().unwrap(), mirror: Some(mirror) };
        products::triangle_product(&packed, vectors);
        prop_assert!(norm(&(y + mirror_y - a.dot(&x))) < 1e-14 * norm(&a) * norm(&x));
    }

    #[test]
    fn sums_over_crosses_match_the_dense_matrix(m in 1..70usize, n in 1..70usize, rank in 0..11usize, seed: u64) {
        let [u, v, x, y] = [(m, rank), (n, rank), (m, 1), (n, 1)].map(|(i, j)| random::<Complex64>(i, j, seed ^ j as u64));
        let (a, stored) = (u.dot(&v.t()), as_crosses(&u, &v));
        let mut row = a.row(m / 2).to_vec();
        crosses::subtract_crosses(&stored, m + n, (m, m / 2), &mut row);
        prop_assert!(row.iter().all(|rest| rest.norm() < 1e-14));
        let overlap = crosses::overlap(&stored, x.as_slice().unwrap(), y.as_slice().unwrap());
        prop_assert!((overlap - (a * x.dot(&y.t())).sum()).norm() < 1e-12);
    }

    #[test]
    fn a_survey_finds_the_norm_and_the_largest_at_any_scale(n in 1..100usize, seed: u64, exponent in -280..280) {
        let (x, scale) = (random::<Complex64>(n, 1, seed), 10f64.powi(exponent));
        let scaled: Vec<_> = x.iter().map(|x| x * scale).collect();
        let (found, size) = (vectors::survey(&scaled), |z: &Complex64| z.re.abs().max(z.im.abs()));
        prop_assert!((found.norm / scale / norm(&x) - 1.0).abs() < 1e-14 && found.norm == vectors::norm(&scaled));
        prop_assert_eq!([found.largest; 2], [size(&scaled[found.position]), scaled.iter().map(size).fold(0.0, f64::max)]);
        prop_assert!((vectors::reciprocal(scaled[0]) * scaled[0] - 1.0).norm() < 1e-14);
    }

    #[test]
    fn qr_and_svd_give_the_matrix_back_from_orthonormal_factors(
        m in 0..70usize, n in 0..70usize, kind in 0..7usize, seed: u64, exponent in prop::sample::select(vec![0, -290, 290]),
    ) {
        check_orthogonal::<f64>(&awkward(m, n, kind, seed), 10f64.powi(exponent));
        check_orthogonal::<Complex64>(&awkward(m, n, kind, seed), 10f64.powi(exponent));
        check_orthogonal::<f32>(&awkward(m, n, kind, seed), 1.0);
    }

    #[test]
    fn cholesky_and_lu_solve_and_agree_on_the_determinant(n in 0..150usize, columns in 0..40usize, seed: u64) {
        check_solves::<f64>(n, columns, seed);
        check_solves::<Complex64>(n, columns, seed);
    }
}

fn check_products<T: Scalar>(m: usize, n: usize, rank: usize, seed: u64, abreast: bool) {
    let width = if abreast { products::lanes::<T>() } else { 1 };
    let [a, u, v, x, mirror_x] = [(m, n), (m, rank), (n, rank), (n, width), (m, width)]
        .map(|(i, j)| helmholtz(i, j, seed).mapv(T::narrow));
    let crosses = as_crosses(&u, &v);
    let by_columns: Vec<T> = a.t().iter().copied().collect();
    type Product<T> = fn(&[T], products::Vectors<'_, T>);
    let cases: [(Product<T>, _, _); 2] = [
        (products::dense_product, &by_columns[..], a.clone()),
        (products::low_rank_product, &crosses[..], u.dot(&v.t())),
    ];
    for (product, storage, matrix) in cases {
        let (mut y, mut mirror_y) = (Array2::zeros(mirror_x.dim()), Array2::zeros(x.dim()));
        let mirror = products::Mirror {
            x: mirror_x.as_slice().unwrap(),
            y: mirror_y.as_slice_mut().unwrap(),
        };
        for mirror in [Some(mirror), None] {
            let (x, y) = (x.as_slice().unwrap(), y.as_slice_mut().unwrap());
            product(storage, products::Vectors { width, x, y, mirror });
        }
        assert!(norm(&(y - matrix.dot(&(&x + &x)))) < 500.0 * T::EPSILON * (width as f64).sqrt());
        assert!(
            norm(&(mirror_y - matrix.t().dot(&mirror_x)))
                < 500.0 * T::EPSILON * (width as f64).sqrt()
        );
    }
}

/// The products of a halved block are those of its widened values, which err as announced.
fn check_halves<T: Scalar>(rows: usize, columns: usize, rank: usize, seed: u64, width: usize) {
    let random = |i, j, seed| helmholtz(i, j, seed).mapv(T::narrow);
    let (u, v) = (random(rows, rank, seed), random(columns, rank, !seed));
    let (crosses, a) = (as_crosses(&u, &v), random(columns, rows, seed));
    let cases = [
        (half::Form::Dense { rows, columns }, a.iter().copied().collect::<Vec<_>>(), 1),
        (half::Form::Crosses { rows, columns }, crosses, rank),
    ];
    for (form, values, scales) in cases {
        let matrix = |values: &[T]| match form {
            half::Form::Dense { .. } => {
                Array2::from_shape_vec((columns, rows), values.to_vec()).unwrap().reversed_axes()
            }
            _ => {
                let both = Array2::from_shape_vec((rank, rows + columns), values.to_vec()).unwrap();
                both.slice(s![.., ..rows]).t().dot(&both.slice(s![.., rows..]))
            }
        };
        let (mut store, len) = (half::Halves::default(), values.len());
        let [mut once, mut twice] = [values.clone(), values.clone()];
        store.push(form, &values);
        store.view(0..len, 0..scales).widen(form, &mut once);
        store.push(form, &once);
        store.view(len..2 * len, scales..2 * scales).widen(form, &mut twice);
        let (size, error) = (norm(&matrix(&values)), norm(&(matrix(&once) - matrix(&values))));
        assert!(norm(&(matrix(&twice) - matrix(&once))) <= 20.0 * T::EPSILON * size);
        let spread = if scales == 1 { rows.min(columns) as f64 } else { 2.0 }.max(2.0).sqrt();
        assert!(error <= 2.5 * spread * form.rounding(&values), "{error:e}");
        assert!(form.rounding(&values) <= T::EPSILON.sqrt() * size);

        let (x, mirror_x) = (random(columns, width, seed), random(rows, width, seed));
        let (mut y, mut mirror_y) = (Array2::zeros(mirror_x.dim()), Array2::zeros(x.dim()));
        let mirror = products::Mirror {
            x: mirror_x.as_slice().unwrap(),
            y: mirror_y.as_slice_mut().unwrap(),
        };
        let vectors = products::Vectors {
            width,
            x: x.as_slice().unwrap(),
            y: y.as_slice_mut().unwrap(),
            mirror: Some(mirror),
        };
        products::halved_product(store.view(0..len, 0..scales), form, vectors, &mut Vec::new());
        assert!(norm(&(y - matrix(&once).dot(&x))) <= 50.0 * T::EPSILON * size * norm(&x));
        let error = norm(&(mirror_y - matrix(&once).t().dot(&mirror_x)));
        assert!(error <= 50.0 * T::EPSILON * size * norm(&mirror_x));
    }
}

fn random<T: Scalar>(rows: usize, columns: usize, seed: u64) -> Array2<T> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let draw = || T::narrow(Complex64::new(rng.f64() - 0.5, rng.f64() - 0.5));
    Array2::from_shape_simple_fn((rows, columns), draw)
}

fn adjoint<T: Scalar>(a: &Array2<T>) -> Array2<T> {
    a.t().mapv(T::conj)
}

/// u₁ v₁ u₂ v₂ ….
fn as_crosses<T: Scalar>(u: &Array2<T>, v: &Array2<T>) -> Vec<T> {
    ndarray::concatenate![ndarray::Axis(0), *u, *v].t().iter().copied().collect()
}

/// Matrices on which factorisations tend to fail, by their `kind`.
fn awkward<T: Scalar>(m: usize, n: usize, kind: usize, seed: u64) -> Array2<T> {
    let a = random::<T>(m, n, seed);
    let weighted = |weight: &dyn Fn(usize, usize) -> f64| {
        Array2::from_shape_fn((m, n), |(i, j)| a[[i, j]].scaled(weight(i, j)))
    };
    match kind {
        0 => a.clone(),
        1 => helmholtz(m, n, seed).mapv(T::narrow),
        2 => random::<T>(m, 3, seed).dot(&random(3, n, !seed)),
        3 => weighted(&|i, j| 0.1f64.powi((i + 2 * n - 2 * j) as i32 / 4)),
        4 => weighted(&|i, j| f64::from(j == i + 1 || (j == i && i % 3 != 1))),
        5 => Array2::from_shape_fn((m, n), |(i, j)| T::one().scaled(f64::from((i + 1) % m == j))),
        _ => weighted(&|i, j| f64::from(i % 7 == 3 && j % 5 == 2)),
    }
}

/// Factorises `a` times the `scale`.
fn check_orthogonal<T: Scalar>(a: &Array2<T>, scale: f64) {
    let (scaled, unit) = (a.mapv(|a| a.scaled(scale)), 200.0 * T::EPSILON);
    let identity = Array2::<T>::eye(a.nrows().min(a.ncols()));
    let is_orthonormal = |q: &Array2<T>| norm(&(adjoint(q).dot(q) - &identity)) <= unit;
    let (q, r) = factorise::qr(scaled.view()).unwrap();
    assert!(is_orthonormal(&q) && r.indexed_iter().all(|((i, j), r)| i <= j || r.is_zero()));
    assert!(norm(&(q.dot(&r.mapv(|r| r.scaled(1.0 / scale))) - a)) <= unit * norm(a));

    let factorise::Svd { u, values, vt } = factorise::svd(scaled.view()).unwrap();
    assert!(is_orthonormal(&u) && is_orthonormal(&adjoint(&vt)));
    assert!(values.iter().rev().is_sorted() && values.iter().all(|&value| value >= 0.0));
    let product = (u * values.mapv(|value| T::one().scaled(value / scale))).dot(&vt);
    assert!(norm(&(product - a)) <= unit * norm(a));
}

fn check_solves<T: Scalar>(n: usize, columns: usize, seed: u64) {
    let (g, b) = (random::<T>(n, n, seed), random::<T>(n, columns, !seed));
    let is_solution = |a: &Array2<T>, x: &Array2<T>| {
        norm(&(a.dot(x) - &b)) <= 20.0 * T::EPSILON * norm(a) * norm(x)
    };
    let (x, logarithm) = factorise::solve(g.clone(), b.view()).unwrap();
    let values = factorise::svd(g.view()).unwrap().values;
    assert!(is_solution(&g, &x) && (logarithm.re - values.ln().sum()).abs() < 1e-8);

    let a = adjoint(&g).dot(&g) + Array2::<T>::eye(n);
    assert!(is_solution(&a, &factorise::solve_positive_definite(a.clone(), b.view()).unwrap()));
    let inverse = factorise::inverse_cholesky(a.view()).unwrap();
    assert!(inverse.indexed_iter().all(|((i, j), value)| i >= j || value.is_zero()));
    assert!(norm(&(inverse.dot(&a).dot(&adjoint(&inverse)) - Array2::<T>::eye(n))) < 1e-12);
    let by_cholesky = inverse.diag().fold(0.0, |sum, d| sum - 2.0 * d.widen().re.ln());
    let by_lu = factorise::solve(a, b.view()).unwrap().1;
    assert!(((by_lu - by_cholesky).exp() - 1.0).norm() < 1e-10);
}

#[test]
fn a_matrix_of_several_strips_is_solved() {
    let g = random::<f64>(700, 5, 1);
    let (a, x) = (g.dot(&g.t()) + Array2::<f64>::eye(700), random(700, 1, 2));
    let solved = factorise::solve_positive_definite(a.clone(), a.dot(&x).view()).unwrap();
    assert!(norm(&(solved - x)) < 1e-11);
}

#[test]
fn values_near_underflow_are_not_to_be_halved() {
    let form = half::Form::Dense { rows: 2, columns: 1 };
    assert_eq!(
        [form.rounding(&[1e-30f32, 0.0]), form.rounding(&[1e-200f64, 0.0])],
        [f64::INFINITY; 2]
    );
    assert_eq!(form.rounding(&[0f32; 2]), 0.0);
}

#[test]
fn cholesky_solves_hermitian_systems_and_refuses_others() {
    let (g, x) = (helmholtz(9, 9, 4), helmholtz(9, 2, 5));
    let a = g.t().mapv(|z| z.conj()).dot(&g) + Array2::<Complex64>::eye(9);
    let solved = factorise::solve_positive_definite(a.clone(), a.dot(&x).view()).unwrap();
    assert!(norm(&(solved - &x)) < 1e-13);
    assert_eq!(factorise::solve_positive_definite(-a, x.view()), Err(Error::NotPositiveDefinite));
}

#[test]
fn lu_gives_the_solution_and_the_determinant() {
    let a = ndarray::array![[0.0, 2.0], [3.0, 1.0]];
    let (x, logarithm) = factorise::solve(a.clone(), a.view()).unwrap();
    assert!(x == Array2::<f64>::eye(2) && (logarithm.exp() + 6.0).norm() < 1e-14);
    assert_eq!(factorise::solve(Array2::<f64>::ones((2, 2)), a.view()), Err(Error::Singular));
}
