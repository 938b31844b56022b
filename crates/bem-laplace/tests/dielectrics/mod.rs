//! Conductors in several media, against closed forms and identities.

use crate::drawings::{assert_estimated, block, of_second_order, square, turned};
use bem_laplace::*;
use ndarray::{Array2, array, aview2};

pub fn part(mesh: Mesh, material: Material, name: &str) -> Part {
    let count = mesh.len();
    Part::new(mesh.with_groups(Labels::single(count, name)).unwrap(), material, name)
}

pub fn metal(mesh: Mesh, name: &str) -> Part {
    part(mesh, Material::Conductors(None), name)
}

pub fn body(mesh: Mesh, permittivity: f64) -> Part {
    part(mesh, Material::Dielectric(permittivity), "body")
}

/// The cube from −`half` to `half`.
fn cube(half: f64) -> Mesh {
    block([-half; 3], [2.0 * half; 3])
}

fn solve(parts: &[Part], options: &Options) -> Result<Capacitance, Error> {
    Capacitance::in_media(&Model::new(parts, None)?, options, &Interrupt::default(), |_| {})
}

fn refine(parts: &[Part], accuracy: f64) -> Refined {
    let (refinement, model) = (Refinement::new(accuracy), Model::new(parts, None).unwrap());
    let refined = refinement
        .capacitance_in_media(
            &model,
            &Options::new(refinement.tolerance()),
            &Interrupt::default(),
            |_| {},
        )
        .unwrap();
    assert!(refined.is_accurate && refined.estimated_error <= accuracy, "{refined:?}");
    refined
}

/// A sphere of radius 1 in a coat of radius 2, whose capacitance is 2ε/(1 + ε).
fn coated(sphere: &Mesh, permittivity: f64) -> [Part; 2] {
    [
        metal(sphere.clone(), "core"),
        body(sphere.mapped(|point| point.map(|x| 2.0 * x)).unwrap(), permittivity),
    ]
}

#[test]
fn a_coated_sphere_converges_alike_at_any_contrast() {
    for permittivity in [2.0, 30.0, 1e4] {
        let [(coarse, fewer), (fine, more)] = [1, 3].map(|level| {
            let result =
                solve(&coated(&Mesh::icosphere(level).unwrap(), permittivity), &Options::new(1e-4))
                    .unwrap();
            assert!(result.converged() && result.flaws().is_empty());
            let truth = 2.0 * permittivity / (1.0 + permittivity);
            (1.0 - result.matrix()[[0, 0]] / truth, result.system().report().krylov_iterations())
        });
        // The facets alone leave 2.9e-3 in vacuum, and that falls fourfold with each level.
        assert!(
            (2.5e-3..3.3e-3).contains(&fine) && coarse > 13.0 * fine,
            "{permittivity}: {coarse} {fine}"
        );
        assert!(more <= 40 && more <= 2 * fewer + 15, "{permittivity}: {fewer} {more}");
    }
}

#[test]
fn the_estimate_covers_the_curved_elements_of_a_coat() {
    let unit = |point: [f64; 3]| point.map(|x| x / surface_mesh::Vector(point).norm());
    let sphere = of_second_order(&Mesh::icosphere(2).unwrap(), |middle, _| unit(middle));
    for permittivity in [2.0, 1e3] {
        assert_estimated(
            &refine(&coated(&sphere, permittivity), 1e-2),
            &array![[2.0 * permittivity / (1.0 + permittivity)]],
        );
    }
}

/// No field crosses the plane of a mirror, so two media on its sides just add their halves.
#[test]
fn a_mirror_image_has_the_mean_of_its_two_media() {
    for (inner, [upper, lower]) in
        [(cube(0.5), [1.0, 11.7]), (square([-0.7, 0.3], 0.0), [2.0, 500.0])]
    {
        let shielded = [metal(inner, "inner"), metal(cube(1.5), "shield")];
        let vacuum = refine(&shielded, 1e-3).capacitance.matrix()[[0, 0]];
        // The interface runs on through the inner conductor, or lies under it.
        let plane = part(square([-1.5, 1.5], 0.0), Material::Interface([upper, lower]), "plane");
        let parts = shielded
            .into_iter()
            .chain([plane])
            .map(|own| part(turned(&own.mesh), own.material, &own.source));
        let Refined { capacitance, estimated_error, .. } = refine(&Vec::from_iter(parts), 1e-2);
        let error = capacitance.matrix()[[0, 0]] / (0.5 * (upper + lower) * vacuum) - 1.0;
        assert!(
            error.abs() <= estimated_error && capacitance.flaws().is_empty(),
            "{error} {:?}",
            capacitance.flaws()
        );
    }
}

/// The references are extrapolated from dense solves on graded rectangles.
#[test]
fn a_cube_in_oxide_or_ceramic_has_its_true_capacitance_and_meets_its_tolerance() {
    for (permittivity, truth) in [(4.0, 1.03068), (1000.0, 1.31971)] {
        let refined = refine(&[metal(cube(0.5), "core"), body(cube(1.0), permittivity)], 1e-2);
        assert_estimated(&refined, &array![[truth]]);
        assert!(
            refined.capacitance.system().verify(Some(60)).residual
                <= Refinement::new(1e-2).tolerance()
        );
    }
}

/// A wire that is sunk into one of two blocks, and a sheet on the other.
fn sunk_wire(permittivity: f64) -> Vec<Part> {
    vec![
        metal(block([0.2, 0.3, 0.8], [0.5, 0.4, 0.5]), "wire"),
        metal(square([0.1, 0.9], 1.0).mapped(|[x, y, z]| [x + 1.0, y, z]).unwrap(), "sheet"),
        body(Mesh::cube(3).unwrap(), permittivity),
        body(Mesh::cube(2).unwrap().mapped(|[x, y, z]| [x + 1.0, y, z]).unwrap(), 2.5),
    ]
}

#[test]
fn every_method_meets_its_tolerance_at_junctions_of_any_contrast() {
    for permittivity in [7.0, 1e4] {
        let (parts, mut options) = (sunk_wire(permittivity), Options::new(1e-7));
        options.method = Method::Dense;
        let exact = solve(&parts, &options).unwrap();
        let close = |result: &Capacitance, allowed: f64| {
            let (error, matrix) = ((&result.matrix() - &exact.matrix()).abs(), exact.matrix());
            assert!(
                result.converged()
                    && result.flaws().is_empty()
                    && result.matrix() == result.matrix().t()
            );
            assert!(error.indexed_iter().all(|((i, j), own)| *own <= allowed * (matrix[[i, i]] * matrix[[j, j]]).sqrt()), "{error}");
        };
        for (method, tolerance) in
            [(Method::Adaptive, 1e-2), (Method::Adaptive, 1e-5), (Method::Uniform, 1e-3)]
        {
            (options.method, options.tolerance) = (method, tolerance);
            let result = solve(&parts, &options).unwrap();
            assert!(result.system().verify(None).residual <= tolerance, "{method:?} {tolerance}");
            close(&result, 3.0 * tolerance);
        }
        let model = Model::new(&parts, None).unwrap();
        close(
            &Capacitance::goal_oriented_in_media(
                &model,
                &Options::new(1e-3),
                &Interrupt::default(),
                |_| {},
            )
            .unwrap(),
            1e-3,
        );
    }
}

#[test]
fn the_fields_of_a_result_belong_to_its_matrix() {
    let result = solve(&sunk_wire(7.0), &Options::new(1e-6)).unwrap();
    let (areas, labels) =
        (result.system().surface().mesh().areas(), result.conductors().of_triangle());
    let mut charges = Array2::<f64>::zeros((2, 2));
    for (t, row) in result.densities().outer_iter().enumerate() {
        match labels.get(t) {
            Some(&own) => {
                charges.row_mut(own).scaled_add(areas[t] / (8.0 * std::f64::consts::PI), &row)
            }
            None => assert!(
                row.sum() == 0.0
                    && result.permittivities()[[t, 0]] < result.permittivities()[[t, 1]]
            ),
        }
    }
    assert!((&charges + &charges.t() - result.matrix()).abs().sum() < 1e-12);
    assert!(result.potentials().iter().all(|own| (0.0..=1.0).contains(own)));
}

#[test]
fn only_the_ratios_of_permittivities_matter_and_equal_media_cost_nothing() {
    let in_units = |unit: f64, coat: f64| {
        let core = part(cube(0.5), Material::Conductors(Some(coat * unit)), "core");
        let refined = refine(
            &[core, part(cube(1.0), Material::Interface([unit, coat * unit]), "coat")],
            2e-2,
        )
        .capacitance;
        assert_eq!(refined.outside_permittivity(), unit);
        (refined.matrix()[[0, 0]] / unit, refined.system().report().statistics.shape.0)
    };
    let ((plain, cells), (scaled, same)) = (in_units(1.0, 4.0), in_units(1e-6, 4.0));
    assert!((scaled / plain - 1.0).abs() < 1e-4 && cells == same);

    let bare = crate::drawings::refine(&cube(0.5), 2e-2).capacitance;
    let (value, cells) = in_units(3.9, 1.0);
    assert!(
        (value / bare.matrix()[[0, 0]] - 1.0).abs() < 1e-3
            && cells == bare.system().report().statistics.shape.0
    );
}

#[test]
fn bodies_may_be_hollow_and_lie_within_each_other() {
    let media = |parts: &[Part]| {
        let result = solve(parts, &Options::new(1e-3)).unwrap();
        let mut pairs = Vec::from_iter(
            result.permittivities().outer_iter().map(|own| [own[0] as u8, own[1] as u8]),
        );
        pairs.sort_unstable();
        pairs.dedup();
        pairs
    };
    let (core, shell) =
        (metal(cube(0.5), "core"), body(Mesh::joined(&[cube(1.0), cube(2.0)]).unwrap(), 5.0));
    assert_eq!(media(&[core.clone(), shell.clone()]), [[1, 1], [1, 5]]);
    assert_eq!(media(&[core.clone(), shell, body(cube(3.0), 2.0)]), [[1, 2], [2, 2], [2, 5]]);
    assert_eq!(
        media(&[core.clone(), metal(cube(1.0), "shield"), body(cube(2.0), 3.0)]),
        [[1, 3], [3, 3]]
    );
    // A layer that is flush with three walls of the body around it.
    assert_eq!(
        media(&[core, body(cube(2.0), 3.0), body(block([-2.0; 3], [4.0, 3.0, 1.0]), 7.0)]),
        [[1, 3], [1, 7], [3, 3], [3, 7]]
    );
}

#[test]
fn contradictions_are_named_and_small_slips_are_solved() {
    let coat = |triangles: &[usize], sides: [f64; 2], name: &str| {
        let whole = cube(1.0);
        let own = whole.triangles().select(ndarray::Axis(0), triangles);
        part(Mesh::new(whole.vertices(), own.view()).unwrap(), Material::Interface(sides), name)
    };
    let core = |around: f64| part(cube(0.5), Material::Conductors(Some(around)), "core");
    let (all, options) = (Vec::from_iter(0..12), Options::new(1e-4));
    for (parts, culprit) in [
        (vec![core(4.0), coat(&all, [4.0, 1.0], "coat")], "core, triangle"),
        (vec![core(3.0), coat(&all, [1.0, 4.0], "coat")], "core, triangle"),
        (
            vec![
                core(4.0),
                coat(&all[1..], [1.0, 4.0], "coat"),
                coat(&all[..1], [4.0, 1.0], "turned"),
            ],
            "turned, triangle 0",
        ),
        (
            vec![core(4.0), coat(&all, [1.0, 4.0], "coat"), coat(&all[..1], [2.0, 3.0], "twice")],
            "twice, triangle 0",
        ),
        (
            vec![
                core(4.0),
                part(block([2.0; 3], [1.0; 3]), Material::Conductors(Some(1.0)), "other"),
            ],
            "other, triangle",
        ),
        (
            vec![
                metal(cube(0.5), "core"),
                body(cube(1.0), 2.0),
                body(block([0.7; 3], [1.0; 3]), 3.0),
            ],
            "body, triangle",
        ),
    ] {
        let error = solve(&parts, &options).unwrap_err();
        assert!(
            matches!(error, Error::Contradiction(_)) && error.to_string().contains(culprit),
            "{error}"
        );
    }
    let holed = solve(&[core(4.0), coat(&all[2..], [1.0, 4.0], "coat")], &options).unwrap();
    assert!(
        matches!(&holed.flaws()[0], Flaw::Hole { place, .. } if place.starts_with("coat, triangle"))
    );

    let sheet = part(square([-1.0, 1.0], 0.0), Material::Sheets([1.0, 4.0]), "sheet");
    assert!(
        solve(&[sheet], &options)
            .unwrap()
            .flaws()
            .iter()
            .any(|own| matches!(own, Flaw::Hole { .. }))
    );
    let [stated, unstated] = [Some(1.0), None].map(|around| {
        let wire =
            part(block([0.0, 0.0, 0.5], [0.5, 0.5, 1.0]), Material::Conductors(around), "wire");
        solve(&[wire, coat(&all, [1.0, 4.0], "coat")], &options).unwrap()
    });
    assert!(
        matches!(stated.flaws()[0], Flaw::OtherMedium { stated: 1.0, found: 4.0, .. })
            && unstated.flaws().is_empty()
    );
    assert_eq!(stated.matrix(), unstated.matrix());

    // A lid that is too small by a thousandth, and a permittivity that is rounded.
    let mut lid = coat(&all[..2], [1.0, 4.0], "lid");
    let centre = (lid.mesh.bounds()[0] + lid.mesh.bounds()[1]) * 0.5;
    lid.mesh = lid
        .mesh
        .mapped(|point| (centre + (surface_mesh::Vector(point) - centre) * 0.999).0)
        .unwrap();
    let slipped =
        refine(&[core(4.001), coat(&all[2..], [1.0, 4.0], "coat"), lid], 1e-2).capacitance;
    assert!(
        !slipped.flaws().is_empty() && (slipped.matrix()[[0, 0]] / 1.03068 - 1.0).abs() < 1e-2,
        "{slipped:?}"
    );

    let touching = Mesh::new(
        aview2(&[[0.5, 0.0, 0.0], [2.0, 0.0, 0.0], [2.0, 1.0, 0.0]]),
        aview2(&[[0, 1, 2]]),
    )
    .unwrap();
    assert!(matches!(
        solve(&[core(4.0), metal(touching, "blade"), body(cube(1.0), 4.0)], &options),
        Err(Error::ConductorsTouch { .. })
    ));
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| refine(&sunk_wire(7.0), 3e-2).capacitance.matrix().to_owned())
    });
    assert_eq!(one, three);
}

#[test]
fn surfaces_touch_although_their_coordinates_are_rounded() {
    let scene = |round: fn(f64) -> f64| {
        let placed =
            |mesh: Mesh| turned(&mesh).mapped(|point| point.map(|x| round(x + 10.0))).unwrap();
        let boxes = [0.5, 2.0].map(|x| placed(block([x, 0.7, 0.0], [1.0, 0.6, 0.3])));
        let [left, right] = boxes;
        let parts = [
            metal(left, "left"),
            metal(right, "right"),
            body(placed(block([0.0, 0.0, -0.5], [3.5, 2.0, 0.5])), 30.0),
        ];
        assert!(solve(&parts, &Options::new(1e-2)).unwrap().flaws().is_empty());
        refine(&parts, 2e-2).capacitance.matrix()[[0, 0]]
    };
    let exact = scene(|x| x);
    for round in [|x: f64| f64::from(x as f32), |x: f64| (1e4 * x).round() / 1e4] {
        assert!((scene(round) / exact - 1.0).abs() < 1e-2);
    }
}

#[test]
fn a_plate_deep_in_a_cup_is_not_taken_for_the_inside_of_a_solid() {
    let tube = block([0.0; 3], [1.0, 1.0, 20.0]);
    let walls =
        Vec::from_iter((0..12).filter(|&t| tube.corners(t).iter().any(|own| own.0[2] == 0.0)));
    let cup = Mesh::new(tube.vertices(), tube.triangles().select(ndarray::Axis(0), &walls).view())
        .unwrap();
    let result =
        solve(&[metal(cup, "cup"), metal(square([0.3, 0.7], 10.0), "cup")], &Options::default())
            .unwrap();
    assert_eq!(result.densities().nrows(), 12);
}

/// At a high enough contrast a body acts as a conductor without net charge.
#[test]
fn a_ceramic_needle_acts_as_a_floating_conductor() {
    let needle = block([-0.02, -0.02, 0.6], [0.04, 0.04, 2.0]);
    let ends = [metal(cube(0.5), "below"), metal(block([-0.2, -0.2, 2.7], [0.4; 3]), "above")];
    let with = |needle: Part| Vec::from_iter(ends.iter().cloned().chain([needle]));
    let whole = refine(&with(metal(needle.clone(), "needle")), 2e-3).capacitance;
    let Refined { capacitance, estimated_error, .. } = refine(&with(body(needle, 1e6)), 2e-2);
    for own in 0..2 {
        let matrix = whole.matrix();
        let error = capacitance.matrix()[[own, own]]
            / (matrix[[own, own]] - matrix[[own, 2]].powi(2) / matrix[[2, 2]])
            - 1.0;
        assert!(error.abs() <= estimated_error, "{error} {estimated_error}");
    }
}
