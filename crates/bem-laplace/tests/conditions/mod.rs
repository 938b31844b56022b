//! Neumann, Robin and mixed data, and media, against harmonic functions and series.

use crate::dielectrics::{body, metal};
use crate::drawings::{block, square};
use crate::scenes::ball;
use bem_laplace::*;
use ndarray::{Array2, aview2};
use proptest::prelude::*;
use std::f64::consts::PI;

fn try_solve(
    scene: &Scene<'_>,
    conditions: &Conditions<'_>,
    options: &Options,
) -> Result<Potential, Error> {
    scene.solve(conditions, None, options, &Interrupt::default(), |_| {})
}

fn solve(scene: &Scene<'_>, conditions: &Conditions<'_>, tolerance: f64) -> Potential {
    let result = try_solve(scene, conditions, &Options::new(tolerance)).unwrap();
    assert!(result.converged() && result.flaws().is_empty(), "{result:?}");
    result
}

/// The scene whose parts are the "low", "middle" and "high" third of a `mesh` along z.
fn in_thirds(mesh: &Mesh) -> Scene<'static> {
    let [low, high] = mesh.bounds().map(|own| own.0[2]);
    let third = |t: usize| {
        mesh.corners(t).iter().map(|x| (x.0[2] - low) / (high - low)).sum::<f64>() as usize
    };
    let labels = Labels::new((0..mesh.len()).map(|t| third(t).min(2)), &["low", "middle", "high"]);
    Scene::new(mesh, &labels.unwrap()).unwrap()
}

/// u and ∇u.
type Harmonic = fn([f64; 3]) -> (f64, [f64; 3]);

const WITHIN: Harmonic =
    |[x, y, z]| (x.exp() * y.sin() + z, [x.exp() * y.sin(), x.exp() * y.cos(), 1.0]);
const AROUND: Harmonic = |point| {
    let offset = [point[0] - 0.4, point[1] - 0.45, point[2] - 0.5];
    let distance = offset.iter().map(|own| own * own).sum::<f64>().sqrt();
    (distance.recip(), offset.map(|own| -own / distance.powi(3)))
};

/// The data of a function `u` for a `condition`.
fn data(u: Harmonic, condition: Condition) -> impl Fn(Spot) -> f64 + Sync {
    move |spot| {
        let (value, gradient) = u(spot.point);
        let slope: f64 = (0..3).map(|axis| gradient[axis] * spot.normal[axis]).sum();
        match condition {
            Condition::Dirichlet => value,
            Condition::Robin(alpha) => slope + alpha * value,
            _ => slope,
        }
    }
}

fn conditions(side: Side, thirds: [Condition; 3]) -> Conditions<'static> {
    let u = if side == Side::Interior { WITHIN } else { AROUND };
    let named = ["low", "middle", "high"].into_iter().zip(thirds);
    named.fold(Conditions::on(side), |all, (name, own)| all.with(name, own, data(u, own)))
}

/// Neumann, Robin and mixed conditions on a `side`.
fn kinds(side: Side) -> [[Condition; 3]; 3] {
    let robin = Condition::Robin(if side == Side::Interior { 2.0 } else { -2.0 });
    [[Condition::Neumann; 3], [robin; 3], [Condition::Dirichlet, Condition::Neumann, robin]]
}

/// The error of ∇u, and of u wherever that is unique, on the corners of a cube inside both bodies or outside.
fn error(mesh: &Mesh, side: Side, thirds: [Condition; 3]) -> f64 {
    let (u, ends) =
        if side == Side::Interior { (WITHIN, [0.2, 0.45]) } else { (AROUND, [-1.0, 1.5]) };
    let points = Array2::from_shape_fn((8, 3), |(k, axis)| ends[k >> axis & 1]);
    let samples =
        solve(&in_thirds(mesh), &conditions(side, thirds), 1e-5).sample(points.view()).unwrap();
    let is_unique = side == Side::Exterior || thirds[0] != Condition::Neumann;
    let square = |(x, sample): (ndarray::ArrayView1<'_, f64>, &Sample)| {
        let ((value, gradient), found) = (u([x[0], x[1], x[2]]), sample.gradient.unwrap());
        (0..3).map(|axis| (found[axis] - gradient[axis]).powi(2)).sum::<f64>()
            + if is_unique { (sample.potential.unwrap() - value).powi(2) } else { 0.0 }
    };
    points.outer_iter().zip(&samples).map(square).sum::<f64>().sqrt()
}

/// Away from the boundary, Galerkin's error is the product of those of two densities. Each is O(h) on a
/// sphere. At the edges of a cube they grow as r^(−1/3), which leaves h^(4/3) in all.
#[test]
fn a_harmonic_function_is_recovered_at_the_rate_of_the_theory() {
    let spheres = [2, 4].map(|level| Mesh::icosphere(level).unwrap());
    let cubes = [3, 12].map(|divisions| Mesh::cube(divisions).unwrap());
    for (meshes, rate) in [(spheres, 2.0), (cubes, 4.0 / 3.0)] {
        for side in [Side::Interior, Side::Exterior] {
            for thirds in kinds(side) {
                let [coarse, fine] = meshes.each_ref().map(|mesh| error(mesh, side, thirds));
                let order = (coarse / fine).log2() / 2.0;
                println!("{side} {thirds:?} {coarse:e} {fine:e} {order}");
                assert!(order > 0.9 * rate, "{side} {thirds:?}: {fine:e} at order {order}");
            }
        }
    }
}

#[test]
fn every_method_and_format_meets_the_tolerance_alike() {
    let (scene, mixed) =
        (in_thirds(&Mesh::cube(9).unwrap()), conditions(Side::Interior, kinds(Side::Interior)[2]));
    let fluxes = [
        (Method::Dense, None),
        (Method::Uniform, None),
        (Method::Adaptive, Some(Format::Blocks)),
        (Method::Adaptive, Some(Format::Nested)),
    ]
    .map(|(method, format)| {
        let mut options = Options::new(1e-5);
        (options.method, options.format) = (method, format);
        let result = try_solve(&scene, &mixed, &options).unwrap();
        assert!(
            result.converged() && result.system().verify(Some(150)).residual <= 1e-5,
            "{options:?}"
        );
        result.fluxes()
    });
    assert!(
        fluxes.iter().all(|own| (own - &fluxes[0]).iter().all(|own| own.abs() < 1e-4)),
        "{fluxes:?}"
    );
}

/// The multipoles of a unit sphere at potential 1 and of a ball of this `radius` and `permittivity` at this
/// `distance` answer each other in turn. Returns the sphere's charge over 4π, and u and |∇u| at the ball's centre.
fn series(radius: f64, permittivity: f64, distance: f64) -> [f64; 3] {
    const TERMS: usize = 40;
    let incoming = |poles: &[f64; TERMS], [from, to]: [f64; 2]| {
        std::array::from_fn::<_, TERMS, _>(|m| {
            let binomial = |n: usize| (1..=n).map(|k| (m + k) as f64 / k as f64).product::<f64>();
            let term = |n: usize| poles[n] * binomial(n) * (from / distance).powi(n as i32 + 1);
            (0..TERMS).map(term).sum::<f64>() * (to / distance).powi(m as i32)
        })
    };
    let (mut of_sphere, mut in_ball) = ([0.0; TERMS], [0.0; TERMS]);
    for _ in 0..30 {
        let field = incoming(&of_sphere, [1.0, radius]);
        let answer = |m: f64| -m * (permittivity - 1.0) / (m * permittivity + m + 1.0);
        let of_ball = std::array::from_fn(|m| answer(m as f64) * field[m]);
        in_ball = std::array::from_fn(|m| field[m] + of_ball[m]);
        of_sphere = incoming(&of_ball, [radius, 1.0]).map(|own| -own);
        of_sphere[0] += 1.0;
    }
    [of_sphere[0], in_ball[0], in_ball[1] / radius]
}

#[test]
fn a_dielectric_sphere_near_a_charged_one_matches_its_series() {
    let [coarse, fine] = [2, 3].map(|level| {
        let parts = [metal(ball(level, 1.0, 0.0), "sphere"), body(ball(level, 1.5, 3.0), 8.0)];
        let model = Model::new(&parts, None).unwrap();
        let conditions = Conditions::on_both_sides().otherwise(Condition::Dirichlet, |_| 1.0);
        let result = solve(&Scene::in_media(&model), &conditions, 1e-5);
        let centre = result.sample(aview2(&[[0.0, 0.0, 3.0]])).unwrap()[0];
        [result.fluxes()[0] / (4.0 * PI), centre.potential.unwrap(), -centre.gradient.unwrap()[2]]
    });
    let truth = series(1.5, 8.0, 3.0);
    assert!(truth[0] > 1.04);
    for k in 0..3 {
        let limit = (4.0 * fine[k] - coarse[k]) / 3.0;
        assert!((limit / truth[k] - 1.0).abs() < 2e-3, "{coarse:?}, {fine:?} against {truth:?}");
    }
}

#[test]
fn potentials_beside_a_floating_body_and_a_ground_give_the_charges_of_the_matrix() {
    let bodies = [0.0, 1.5, 3.0].map(|x| block([x, 0.0, 0.5], [1.0; 3]).refined().unwrap());
    let mesh = Mesh::joined(&bodies).unwrap();
    let scene = Scene::new(&mesh, &mesh.components()).unwrap();
    let scene =
        scene.with_floating("component 2").and_then(|own| own.with_ground_plane(0.0)).unwrap();
    let matrix = scene.capacitance(&Options::new(1e-7), &Interrupt::default(), |_| {}).unwrap();
    let conditions = Conditions::on_both_sides()
        .with("component 1", Condition::Dirichlet, |_| 2.0)
        .otherwise(Condition::Dirichlet, |_| -3.0);
    let (result, voltages) = (solve(&scene, &conditions, 1e-7), ndarray::array![2.0, -3.0]);
    let (charges, fluxes) = (matrix.matrix().dot(&voltages) * (4.0 * PI), result.fluxes());
    assert!(
        (&fluxes - ndarray::array![charges[0], 0.0, charges[1]]).iter().all(|own| own.abs() < 1e-4),
        "{fluxes}"
    );
    assert!((result.floating()[0].1 - matrix.voltages().row(1).dot(&voltages)).abs() < 1e-5);
}

#[test]
fn neumann_data_must_balance_and_leave_a_mean_of_zero() {
    let mesh = Mesh::cube(4).unwrap();
    let with_leak = |leak: f64| {
        let conditions = Conditions::on(Side::Interior)
            .otherwise(Condition::Neumann, move |own| own.normal[2] + leak);
        try_solve(&in_thirds(&mesh), &conditions, &Options::new(1e-6))
    };
    assert!(
        matches!(with_leak(0.01), Err(Error::NetFlux { net, .. }) if (net.abs() - 0.06).abs() < 1e-9)
    );
    let result = with_leak(1e-3).unwrap();
    assert!((result.imbalance() - 3e-3).abs() < 1e-5 && result.fluxes().sum().abs() < 1e-9);
    assert!(result.potentials().unwrap().dot(&mesh.areas()).abs() < 1e-6);
    let samples = result.sample(aview2(&[[0.5, 0.5, 0.75], [2.0; 3]])).unwrap();
    assert!((samples[0].potential.unwrap() - 0.25).abs() < 0.01 && samples[1].potential.is_none());
}

#[test]
fn conditions_that_make_no_problem_name_their_cause() {
    let (cube, sheet) = (in_thirds(&Mesh::cube(3).unwrap()), square([0.0, 1.0], 0.0));
    let sheet = Scene::new(&sheet, sheet.groups()).unwrap();
    let error = |scene: &Scene<'_>, own: Conditions<'_>| {
        try_solve(scene, &own, &Options::new(1e-3)).unwrap_err()
    };
    let all =
        |side, condition, value: f64| Conditions::on(side).otherwise(condition, move |_| value);
    let grounded = || all(Side::Interior, Condition::Dirichlet, 0.0);
    assert!(matches!(error(&cube, Conditions::on(Side::Interior)), Error::NoFormula(_)));
    assert!(matches!(
        error(&cube, grounded().with("lid", Condition::Neumann, |_| 0.0)),
        Error::NoSuchGroup { .. }
    ));
    assert!(matches!(
        error(&cube, all(Side::Interior, Condition::Robin(f64::NAN), 0.0)),
        Error::BadCoefficient(_)
    ));
    assert!(matches!(
        error(&sheet, all(Side::Exterior, Condition::Neumann, 1.0)),
        Error::OpenPart(_)
    ));
    assert!(matches!(error(&sheet, grounded()), Error::OutsideDomain { .. }));
    assert!(
        error(&cube, all(Side::Exterior, Condition::Neumann, f64::NAN))
            .to_string()
            .contains("finite")
    );
    let floating = cube.clone().with_floating("high").unwrap();
    assert!(matches!(error(&floating, grounded()), Error::PartsTouch { .. }));
    assert!(matches!(
        error(&floating, grounded().with("high", Condition::Neumann, |_| 0.0)),
        Error::FloatsWithData(_)
    ));
    let (step, refinement) =
        (grounded().with("high", Condition::Dirichlet, |_| 1.0), Refinement::new(1e-2));
    let result =
        cube.solve(&step, Some(refinement), &Options::default(), &Interrupt::default(), |_| {});
    assert!(matches!(result, Err(Error::PartsTouch { .. })));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 6, ..ProptestConfig::default() })]

    /// Lengths, data and a constant in u may have any size.
    #[test]
    fn the_fluxes_follow_the_units(length in -9.0..9.0f64, size in -30.0..30.0f64, offset in -1e4..1e4f64) {
        let fluxes = |length: f64, size: f64, offset: f64| {
            let mesh = Mesh::cube(3).unwrap().mapped(|own| own.map(|x| length * (x + 5.0))).unwrap();
            let conditions = Conditions::on(Side::Interior)
                .with("low", Condition::Dirichlet, move |own| size * (own.point[0] / length + offset))
                .with("middle", Condition::Neumann, move |_| size / length)
                .with("high", Condition::Robin(2.0 / length), move |_| 2.0 * size * offset / length);
            solve(&in_thirds(&mesh), &conditions, 1e-6).fluxes() / (size * length)
        };
        let difference = fluxes(10f64.powf(length), 10f64.powf(size), offset) - fluxes(1.0, 1.0, 0.0);
        prop_assert!(difference.iter().all(|own| own.abs() < 1e-4), "{difference}");
    }
}
