//! Floating conductors, the ground plane and the fields of electrodes, against series and mirrored
//! scenes.

use crate::dielectrics::{body, metal, part};
use crate::drawings::{assert_estimated, block, square, turned};
use bem_laplace::*;
use ndarray::{Array2, Axis, array, aview2, s};
use proptest::prelude::*;

fn scene(mesh: &Mesh) -> Scene<'static> {
    Scene::new(mesh, &mesh.components()).unwrap()
}

fn solve(scene: &Scene<'_>, tolerance: f64) -> Capacitance {
    let result =
        scene.capacitance(&Options::new(tolerance), &Interrupt::default(), |_| {}).unwrap();
    assert!(result.converged() && result.flaws().is_empty(), "{result:?}");
    result
}

fn refine(scene: &Scene<'_>, accuracy: f64) -> Refined {
    let refined = scene
        .refined(&Refinement::new(accuracy), &Options::new(0.5), &Interrupt::default(), |_| {})
        .unwrap();
    assert!(refined.is_accurate && refined.capacitance.flaws().is_empty(), "{refined:?}");
    refined
}

pub fn ball(level: u32, radius: f64, height: f64) -> Mesh {
    Mesh::icosphere(level)
        .unwrap()
        .mapped(|[x, y, z]| [radius * x, radius * y, radius * z + height])
        .unwrap()
}

fn mirrored(mesh: &Mesh) -> Mesh {
    mesh.mapped(|[x, y, z]| [x, y, -z]).unwrap()
}

/// The limit of a `value` whose error falls fourfold from `sphere:2` to `sphere:3`.
fn extrapolated(value: impl Fn(u32) -> f64) -> f64 {
    (4.0 * value(3) - value(2)) / 3.0
}

fn largest(values: Array2<f64>) -> f64 {
    values.fold(0.0, |most, own| most.max(own.abs()))
}

/// The matrix over a ground plane, from that of some conductors followed by their images.
fn with_opposite_images(both: ndarray::ArrayView2<'_, f64>) -> Array2<f64> {
    let count = both.nrows() / 2;
    &both.slice(s![..count, ..count]) - &both.slice(s![..count, count..])
}

#[test]
fn a_floating_shell_makes_two_capacitors_in_series() {
    // The shell reaches from the radius 1.5 to 2, between spheres of 1 and 3.
    let [inner, outer] = [1.0 - 1.0 / 1.5, 1.0 / 2.0 - 1.0 / 3.0].map(f64::recip);
    let [coarse, fine] = [2, 3].map(|level| {
        let mesh =
            Mesh::joined(&[1.0, 1.5, 2.0, 3.0].map(|radius| ball(level, radius, 0.0))).unwrap();
        let labels = (0..mesh.len()).map(|triangle| [0, 1, 1, 2][4 * triangle / mesh.len()]);
        let scene =
            Scene::new(&mesh, &Labels::new(labels, &["core", "shell", "can"]).unwrap()).unwrap();
        solve(&scene.with_floating("shell").unwrap(), 1e-5)
    });
    assert_eq!((fine.driven(), fine.floating()), (&[0, 2][..], &[1][..]));
    let series = extrapolated(|level| [&coarse, &fine][level as usize - 2].matrix()[[0, 0]]);
    assert!((series * (1.0 / inner + 1.0 / outer) - 1.0).abs() < 2e-4, "{series}");
    assert!(
        (fine.voltages()[[1, 0]] - inner / (inner + outer)).abs() < 1e-3,
        "{}",
        fine.voltages()
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 6, ..ProptestConfig::default() })]

    #[test]
    fn a_floating_conductor_gives_the_schur_complement(gaps in prop::array::uniform2(0.02..2.0f64), floating in 0..3usize, has_media: bool) {
        let starts = [0.0, 1.0 + gaps[0], 2.0 + gaps[0] + gaps[1]];
        let mut parts = Vec::from_iter(starts.iter().zip(["a", "b", "c"]).map(|(&x, name)| metal(block([x, 0.0, 0.0], [1.0; 3]).refined().unwrap(), name)));
        parts.extend(has_media.then(|| body(block([-1.0, -1.0, -1.0], [5.0, 3.0, 1.0]), 5.0)));
        let model = Model::new(&parts, None).unwrap();
        let scene = Scene::in_media(&model).with_floating(&model.conductors()[floating]).unwrap();
        let (whole, result) = (solve(&Scene::in_media(&model), 1e-8), solve(&scene, 1e-8));
        let (all, driven) = (whole.matrix(), result.driven());
        let schur = Array2::from_shape_fn((2, 2), |(i, j)| {
            all[[driven[i], driven[j]]] - all[[driven[i], floating]] * all[[floating, driven[j]]] / all[[floating, floating]]
        });
        prop_assert!(largest(&schur - &result.matrix()) < 1e-9);
        let goal = scene.goal_oriented(&Options::new(1e-3), &Interrupt::default(), |_| {}).unwrap();
        prop_assert!(goal.converged() && largest(&schur - &goal.matrix()) < 1e-3 * schur[[0, 0]].min(schur[[1, 1]]));

        // In one medium its densities have no net charge, and those of the others give the matrix.
        let (areas, labels) = (result.system().surface().mesh().areas(), result.conductors().of_triangle());
        let charge = |conductor: usize| {
            let own = (0..labels.len()).filter(|&t| labels[t] == conductor);
            own.map(|t| areas[t] * result.densities()[[t, 0]]).sum::<f64>() / (4.0 * std::f64::consts::PI)
        };
        prop_assert!(has_media || (charge(floating).abs() < 1e-6 && (charge(driven[0]) - schur[[0, 0]]).abs() < 1e-6));
        let triangle = labels.iter().position(|&own| own == floating).unwrap();
        prop_assert!(result.potentials().row(triangle) == result.voltages().row(floating));
    }

    #[test]
    fn a_ground_plane_acts_as_the_mirrored_scene(height in 0.01..1.0f64, is_turned: bool, is_below: bool, is_nested: bool) {
        let bars = Mesh::joined(&[0.0, 1.5].map(|y| block([0.0, y, 0.0], [3.0, 1.0, 0.5]))).unwrap().refined().unwrap();
        let bars = if is_turned { turned(&bars) } else { bars };
        let (low, sign) = (bars.bounds()[0].0[2], if is_below { -1.0 } else { 1.0 });
        let bars = bars.mapped(|[x, y, z]| [x, y, sign * (z - low + height)]).unwrap();
        let both = solve(&scene(&Mesh::joined(&[bars.clone(), mirrored(&bars)]).unwrap()), 1e-8);
        let (expected, mut options) = (with_opposite_images(both.matrix()), Options::new(1e-6));
        options.format = is_nested.then_some(Format::Nested);
        let result = scene(&bars).with_ground_plane(0.0).unwrap().capacitance(&options, &Interrupt::default(), |_| {}).unwrap();
        prop_assert!(result.converged() && largest(&expected - &result.matrix()) < 1e-5 * expected[[0, 0]]);

        let points = array![[1.0, 1.2, 0.4 * sign], [7.0, -2.0, 3.0 * sign], [1.0, 1.0, 0.0], [1.0, 1.0, -sign]];
        let (own, whole) = (result.sample(points.view()).unwrap(), both.sample(points.view()).unwrap());
        let fields = |own: Sample| ndarray::Array1::from_iter(own.gradient.unwrap().into_iter().chain(own.potential));
        for row in 0..3 {
            let expected = fields(whole[[row, 1]]) - fields(whole[[row, 3]]);
            prop_assert!((fields(own[[row, 1]]) - &expected).iter().all(|error| error.abs() < 1e-4 * (1.0 + expected[2].abs())));
        }
        prop_assert_eq!(fields(own[[3, 0]]), array![0.0, 0.0, 0.0, 0.0]);
    }
}

#[test]
fn a_sphere_over_the_ground_has_its_series_of_images() {
    for height in [1.25, 3.0f64] {
        let angle = height.acosh();
        let series: f64 = (1..200).map(|n| angle.sinh() / (f64::from(n) * angle).sinh()).sum();
        let found = extrapolated(|level| {
            solve(&scene(&ball(level, 1.0, 7.0 + height)).with_ground_plane(7.0).unwrap(), 1e-5)
                .matrix()[[0, 0]]
        });
        assert!((found / series - 1.0).abs() < 1e-3, "{found} {series}");
    }
}

/// The true values are those of two plates, in `the_fringe_of_thin_plates_is_found`.
#[test]
fn a_plate_close_to_the_ground_meets_its_accuracy_and_its_tolerance() {
    for (gap, accuracy, truth) in
        [(0.04, 1e-2, 2.36600 + 2.17225), (0.001, 3e-4, 80.1248 + 79.9409)]
    {
        let refined = refine(
            &scene(&square([0.0, 1.0], 0.5 * gap)).with_ground_plane(0.0).unwrap(),
            accuracy,
        );
        assert_estimated(&refined, &array![[truth]]);
        assert!(refined.capacitance.system().verify(Some(60)).residual <= accuracy / 20.0);
    }
}

/// The same values give a matrix that is 200 times smaller than its terms.
#[test]
fn the_accuracy_holds_for_what_a_close_floating_plate_leaves() {
    let plates = Mesh::joined(&[0.0, 0.01].map(|height| square([0.0, 1.0], height))).unwrap();
    let refined = refine(&scene(&plates).with_floating("component 2").unwrap(), 5e-3);
    assert_estimated(&refined, &array![[8.39351 - 8.20675f64.powi(2) / 8.39351]]);
    assert!(refined.capacitance.system().report().statistics.shape.0 < 3000, "{refined:?}");
}

#[test]
fn a_board_may_rest_on_the_ground_with_or_without_a_face_there() {
    let (strip, board) =
        (block([0.0, 0.0, 0.3], [3.0, 1.0, 0.2]), block([-1.0, -1.0, 0.0], [5.0, 3.0, 0.3]));
    let both = [
        metal(strip.clone(), "strip"),
        metal(mirrored(&strip), "image"),
        body(block([-1.0, -1.0, -0.3], [5.0, 3.0, 0.6]), 4.0),
    ];
    let both = refine(&Scene::in_media(&Model::new(&both, None).unwrap()), 4e-3);
    let expected = with_opposite_images(both.capacitance.matrix());

    let raised = Vec::from_iter(
        (0..board.len()).filter(|&t| board.corners(t).iter().any(|corner| corner.0[2] > 0.0)),
    );
    let lid =
        Mesh::new(board.vertices(), board.triangles().select(Axis(0), &raised).view()).unwrap();
    let interface = |mesh| part(mesh, Material::Interface([1.0, 4.0]), "board");
    for board in [body(board.clone(), 4.0), interface(board), interface(lid)] {
        let model = Model::new(&[metal(strip.clone(), "strip"), board], None).unwrap();
        let refined = refine(&Scene::in_media(&model).with_ground_plane(0.0).unwrap(), 2e-2);
        let error = largest(&expected - &refined.capacitance.matrix()) / expected[[0, 0]];
        assert!(error <= refined.estimated_error, "{error} {refined:?}");
        assert!(refined.capacitance.system().verify(Some(20)).residual <= 1e-3);
    }
}

#[test]
fn the_fields_of_many_electrodes_are_those_of_their_own_solves() {
    let cubes = Vec::from_iter(
        (0..35).map(|k| block([1.5 * f64::from(k % 7), 1.5 * f64::from(k / 7), 0.0], [1.0; 3])),
    );
    let mesh = Mesh::joined(&cubes).unwrap();
    let result = solve(&scene(&mesh), 1e-6);
    let points = aview2(&[[1.25, 0.3, 0.5], [9.5, 6.5, 1.001], [30.0, -4.0, 9.0], [0.2, 0.6, 1.0]]);
    let samples = result.sample(points).unwrap();
    for electrode in [0, 17, 34] {
        let (g, problem) = (
            |triangle: usize, _| f64::from(triangle / 12 == electrode),
            Dirichlet::new(Side::Exterior, Formulation::Indirect),
        );
        let alone = problem.solve_piecewise(&mesh, g, &Options::new(1e-8), |_| {}).unwrap();
        for (own, expected) in samples.column(electrode).iter().zip(alone.sample(points).unwrap()) {
            let parts = |own: &Sample| {
                Vec::from_iter(own.potential.into_iter().chain(own.gradient.into_iter().flatten()))
            };
            assert_eq!(parts(own).len(), parts(&expected).len());
            assert!(
                parts(own).iter().zip(parts(&expected)).all(|(a, b)| (a - b).abs() < 2e-5),
                "{own:?} {expected:?}"
            );
        }
    }
    assert!(samples.row(3).iter().all(|own| own.gradient.is_none()));
}

#[test]
fn bad_surroundings_are_refused() {
    let mesh = Mesh::joined(&[0.0, 2.0].map(|z| block([0.0, 0.0, z], [1.0; 3]))).unwrap();
    let ground = |z: f64| scene(&mesh).with_ground_plane(z).unwrap_err();
    assert!(matches!(ground(0.0), Error::TouchesGroundPlane(name) if name == "component 1"));
    assert!(matches!(ground(2.5), Error::TouchesGroundPlane(name) if name == "component 2"));
    assert!(matches!(ground(1.5), Error::AcrossGroundPlane(_)));
    assert!(
        [f64::NAN, f64::INFINITY, -1e9]
            .into_iter()
            .all(|z| matches!(ground(z), Error::BadGroundPlane(_)))
    );
    assert!(matches!(scene(&mesh).with_floating("lid"), Err(Error::NoSuchConductor { .. })));
    let once = scene(&mesh)
        .with_floating("component 1")
        .and_then(|own| own.with_floating("component 1"))
        .unwrap();
    assert!(matches!(once.with_floating("component 2"), Err(Error::AllFloat)));

    let model = Model::new(&[metal(ball(1, 1.0, 0.0), "core"), body(ball(1, 2.0, 0.0), 3.0)], None)
        .unwrap();
    assert!(matches!(
        Scene::in_media(&model).with_ground_plane(-1.5),
        Err(Error::AcrossGroundPlane(_))
    ));
}
