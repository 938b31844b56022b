//! Capacitances per length, and any conditions in the plane, against closed forms.

use bem_laplace::plane::{self, Capacitance, Curve, Scene};
use bem_laplace::{
    Condition, Conditions, Error, Interrupt, Labels, Material, Options, Part, Potential,
    Refinement, Side,
};
use ndarray::aview2;
use std::f64::consts::{PI, TAU};

const ACCURACY: f64 = 1e-4;
const METAL: Material = Material::Conductors(None);

fn part(curve: Curve, material: Material, name: &str) -> Part<Curve> {
    let groups = Labels::single(curve.len(), name);
    Part::of_curve(curve.with_groups(groups).unwrap(), material, name)
}

/// A polygon that has the area of the circle, and so its capacitances to far below the accuracy.
fn circle([x, y]: [f64; 2], radius: f64) -> Curve {
    let step = TAU / 120.0;
    let radius = radius * (step / step.sin()).sqrt();
    let corner = |k: i32| {
        [x + radius * (step * f64::from(k)).cos(), y + radius * (step * f64::from(k)).sin()]
    };
    Curve::polygon(aview2(&Vec::from_iter((0..120).map(corner)))).unwrap()
}

fn strip(from: [f64; 2], to: [f64; 2], name: &str) -> Part<Curve> {
    part(Curve::new(aview2(&[from, to]), aview2(&[[0, 1]])).unwrap(), METAL, name)
}

fn try_refine(scene: &Scene) -> Result<Capacitance, Error> {
    let refinement = Refinement::new(ACCURACY);
    scene.capacitance(
        Some(refinement),
        &Options::new(refinement.tolerance()),
        &Interrupt::default(),
        |_| {},
    )
}

/// Checks that the first capacitance of a `scene` is this many ε₀.
#[track_caller]
fn assert_capacitance(scene: &Scene, truth: f64) -> Capacitance {
    let result = try_refine(scene).unwrap();
    let (error, estimate) = (
        (4.0 * PI * result.matrix()[[0, 0]] / truth - 1.0).abs(),
        result.estimate().unwrap().error,
    );
    assert!(result.converged() && result.flaws().is_empty(), "{result:?}");
    assert!(error <= estimate && estimate <= ACCURACY, "{error:e}, estimated as {estimate:e}");
    assert!(result.system().verify(Some(100)).residual <= Refinement::new(ACCURACY).tolerance());
    result
}

#[test]
fn two_wires_and_a_wire_over_the_ground_have_their_closed_forms() {
    let wires =
        [(1.5, "upper"), (-1.5, "lower")].map(|(y, name)| part(circle([0.0, y], 1.0), METAL, name));
    let pair =
        assert_capacitance(&Scene::new(&wires, Some(2.0)).unwrap(), 2.0 * PI / 1.5f64.acosh());
    assert_eq!((pair.driven(), pair.reference()), (&[0][..], Some(1)));
    let far = pair.sample(aview2(&[[7.0, 0.0]])).unwrap()[[0, 0]];
    assert!((far.potential.unwrap() - 0.5).abs() < 1e-4);

    let scene = Scene::new(&wires[..1], None).and_then(|own| own.with_ground_plane(0.0)).unwrap();
    assert_eq!(assert_capacitance(&scene, TAU / 1.5f64.acosh()).reference(), None);
}

#[test]
fn a_coaxial_line_has_its_two_dielectrics_in_series() {
    let ring = |radius, material, name| part(circle([0.0; 2], radius), material, name);
    let mut parts = vec![
        ring(1.0, METAL, "core"),
        ring(2.0, Material::Dielectric(10.0), "inner"),
        ring(3.0, Material::Dielectric(2.0), "outer"),
        ring(3.0, METAL, "shield"),
    ];
    let [inner, outer] = [2f64.ln() / 10.0, 1.5f64.ln() / 2.0];
    let result = assert_capacitance(&Scene::new(&parts, None).unwrap(), TAU / (inner + outer));
    let samples = result.sample(aview2(&[[1.5, 0.0], [0.0, 2.5]])).unwrap();
    for (sample, (axis, product)) in samples.iter().zip([(0, 1.5 * 10.0), (1, 2.5 * 2.0)]) {
        assert!(
            (sample.gradient.unwrap()[axis] * product * (inner + outer) + 1.0).abs() < 1e-3,
            "{sample:?}"
        );
    }
    let charges =
        result.densities().unwrap().column(0).to_owned() * result.system().curve().lengths();
    assert!(
        charges.sum().abs() < 1e-2
            && (charges.abs().sum() * (inner + outer) / (2.0 * TAU) - 1.0).abs() < 1e-3
    );

    // A foil on an equipotential changes nothing, and takes its potential.
    parts.push(ring(2.0, METAL, "foil"));
    let scene = Scene::new(&parts, None).and_then(|own| own.with_floating("foil")).unwrap();
    let voltages = assert_capacitance(&scene, TAU / (inner + outer)).voltages();
    assert!((voltages[[2, 0]] - outer / (inner + outer)).abs() < 1e-4, "{voltages}");
}

/// On a half space, C = ε₀·(ε + 1)/2·K(k′)/K(k), with k the gap over the whole width. The substrate is so
/// large that its ends change that by 1e-6.
#[test]
fn coplanar_strips_on_a_substrate_have_their_closed_form() {
    let mean = |b: f64| (0..9).fold([1.0, b], |[a, b], _| [0.5 * (a + b), (a * b).sqrt()])[0];
    for (k, permittivity) in [(0.5, 4.4), (0.01, 12.9)] {
        let substrate = [[-1e3, -1e3], [1e3, -1e3], [1e3, 0.0], [-1e3, 0.0]];
        let parts = [
            strip([-1.0, 0.0], [-k, 0.0], "left"),
            strip([k, 0.0], [1.0, 0.0], "right"),
            part(
                Curve::polygon(aview2(&substrate)).unwrap(),
                Material::Dielectric(permittivity),
                "substrate",
            ),
        ];
        let truth = 0.5 * (permittivity + 1.0) * mean((1.0 - k * k).sqrt()) / mean(k);
        let result = assert_capacitance(&Scene::new(&parts, None).unwrap(), truth);
        assert_eq!(result.outside_permittivity(), 1.0);
    }
}

/// u = x/r² + `net`·log r. Only Neumann data can ask for a net flux, and they leave the constant open.
#[test]
fn flux_data_around_a_circle_give_its_harmonics() {
    let scene = Scene::new(&[part(circle([0.0; 2], 1.0), METAL, "wall")], None).unwrap();
    for (condition, alpha, net) in
        [(Condition::Neumann, 0.0, 1.0), (Condition::Robin(-3.0), -3.0, 0.0)]
    {
        let conditions = Conditions::on(Side::Exterior)
            .otherwise(condition, |own| net + (alpha - 1.0) * own.normal[0]);
        let refinement = Some(Refinement::new(ACCURACY));
        let result = scene
            .solve(&conditions, refinement, &Options::default(), &Interrupt::default(), |_| {})
            .unwrap();
        let samples = result.sample(aview2(&[[2.0, 0.0], [0.0, 0.0]])).unwrap();
        assert!(result.converged() && samples[1].potential.is_none());
        assert!(
            (samples[0].potential.unwrap() - 0.5 - net * 2f64.ln()).abs() < 1e-3,
            "{samples:?}"
        );
        assert!((samples[0].gradient.unwrap()[0] + 0.25 - 0.5 * net).abs() < 1e-3, "{samples:?}");
    }
}

#[test]
fn a_section_without_a_capacitance_names_its_cause() {
    let (level, upright) =
        (strip([-1.0, 0.0], [1.0, 0.0], "level"), strip([0.0, -1.0], [0.0, 1.0], "upright"));
    let scene = |parts: &[Part<Curve>]| Scene::new(parts, None).unwrap();
    let alone = scene(std::slice::from_ref(&upright));
    assert!(matches!(try_refine(&alone), Err(Error::NoReference(_))));
    assert!(matches!(alone.with_ground_plane(0.5), Err(Error::AcrossGroundPlane(_))));
    let message = try_refine(&scene(&[level, upright])).unwrap_err().to_string();
    assert!(message.contains("\"level\"") && message.contains("touch"), "{message}");
    assert!(
        Scene::new(&[part(circle([0.0; 2], 1.0), Material::Dielectric(2.0), "rod")], None).is_err()
    );
}

fn try_solve(
    parts: &[Part<Curve>],
    conditions: &Conditions<'_>,
) -> Result<Potential<plane::System>, Error> {
    let refinement = Some(Refinement::new(1e-3));
    Scene::new(parts, None)?.solve(
        conditions,
        refinement,
        &Options::default(),
        &Interrupt::default(),
        |_| {},
    )
}

#[test]
fn walls_that_cross_are_refused() {
    let loops =
        [(0.0, "left"), (1.0, "right")].map(|(x, name)| part(circle([x, 0.0], 1.0), METAL, name));
    let conditions = Conditions::on(Side::Interior).otherwise(Condition::Robin(1.0), |_| 1.0);
    assert!(matches!(try_solve(&loops, &conditions), Err(Error::CurvesCross { .. })));
}

/// u = 1/α + 1 − y. The one flux that is not given follows from the others, so the energy must set the mesh.
#[test]
fn a_weak_robin_condition_gives_its_large_constant_and_the_field_beside_it() {
    let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.0]];
    let parts = Vec::from_iter(
        ["heated", "side", "cooled", "side"]
            .iter()
            .zip(corners.windows(2))
            .map(|(name, own)| strip(own[0], own[1], name)),
    );
    for alpha in [1e-7, 1e-3, 1.0] {
        let conditions = Conditions::on(Side::Interior)
            .with("cooled", Condition::Robin(alpha), |_| 0.0)
            .otherwise(Condition::Neumann, |own| f64::from(own.normal[1] < -0.5));
        let result = try_solve(&parts, &conditions).unwrap();
        let sample = result.sample(aview2(&[[0.5, 0.5]])).unwrap()[0];
        assert!(
            result.converged() && (sample.gradient.unwrap()[1] + 1.0).abs() < 3e-3,
            "{sample:?}"
        );
        assert!((sample.potential.unwrap() / (1.0 / alpha + 0.5) - 1.0).abs() < 1e-3, "{sample:?}");
    }
}
