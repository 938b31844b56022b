//! Dirichlet problems and capacitances against closed forms and dense solves.

mod common;
mod conditions;
mod dielectrics;
mod drawings;
mod formats;
mod plane;
mod scenes;
mod sections;
mod stopping;

use bem_laplace::*;
use common::{graded_cube, wedge};
use hmat::Entries;
use ndarray::{Array1, Array2, array};

const FORMULATIONS: [Formulation; 2] = [Formulation::Direct, Formulation::Indirect];

fn options(tolerance: f64, method: Method) -> Options {
    let mut options = Options::new(tolerance);
    options.method = method;
    options
}

fn capacitance(mesh: &Mesh, tolerance: f64) -> Array2<f64> {
    let result =
        Capacitance::compute(mesh, &mesh.components(), &Options::new(tolerance), |_| {}).unwrap();
    assert!(
        result.system().report().converged()
            && result.system().verify(Some(400)).residual <= tolerance
    );
    result.matrix().to_owned()
}

/// The unit square at `height`, in `divisions`² squares.
fn plate(divisions: usize, height: f64) -> Mesh {
    let cube = Mesh::cube(divisions).unwrap().mapped(|[x, y, z]| [y, z, x + height]).unwrap();
    let face = cube.triangles().slice_move(ndarray::s![..2 * divisions * divisions, ..]);
    Mesh::repaired(cube.vertices(), face).unwrap().0
}

#[test]
fn the_true_residual_meets_every_tolerance_by_baca_and_by_aca() {
    for mesh in [Mesh::icosphere(3).unwrap(), Mesh::cube(9).unwrap(), graded_cube(8, 3)] {
        let source = PointSource::new([1.1, 0.3, 0.2], &mesh, Side::Interior).unwrap();
        for digits in 3..=8 {
            for method in [Method::Adaptive, Method::Uniform] {
                let options = options(0.1f64.powi(digits), method);
                let solution = Dirichlet::default()
                    .solve(&mesh, |x| source.potential(x), &options, |_| {})
                    .unwrap();
                let residual = solution.system().verify(Some(160)).residual / options.tolerance;
                assert!(
                    solution.system().report().converged() && (0.02..=1.0).contains(&residual),
                    "{residual}"
                );
            }
        }
    }
}

#[test]
fn the_verification_equals_the_dense_residual() {
    let mesh = Mesh::cube(7).unwrap();
    let result =
        Capacitance::compute(&mesh, &mesh.components(), &Options::new(1e-3), |_| {}).unwrap();
    let entries = result.system().surface().single_layer(1e-10).unwrap();
    let v = Array2::from_shape_fn((mesh.len(), mesh.len()), |(i, j)| entries.entry(i, j));
    let norm = |r: Array1<f64>| (r.pow2() / v.diag()).sum().sqrt();
    let exact = norm(mesh.areas() - v.dot(&result.densities().column(0))) / norm(mesh.areas());
    let (all, some) = (result.system().verify(None), result.system().verify(Some(100)));
    assert_eq!((all.rows, some.rows), (mesh.len(), 100));
    assert!((all.residual / exact - 1.0).abs() < 1e-3 && (some.residual / exact - 1.0).abs() < 0.3);
}

#[test]
fn a_linear_function_is_reproduced_right_up_to_faces_edges_and_corners() {
    let exact = |[x, y, z]: [f64; 3]| 1.0 + x - 2.0 * y + 3.0 * z;
    let solution = Dirichlet::default()
        .solve(&Mesh::cube(3).unwrap(), exact, &Options::new(1e-9), |_| {})
        .unwrap();
    let near = |d: f64| [[0.4, 0.55, d], [0.4, d, d], [d, d, d]];
    let points: Vec<[f64; 3]> = (1..=8).flat_map(|digits| near(0.1f64.powi(digits))).collect();
    let all = solution.sample(ndarray::aview2(&points)).unwrap();
    for (&point, sample) in points.iter().zip(all) {
        assert!((sample.potential.unwrap() - exact(point)).abs() < 1e-7, "{point:?}");
        let gradient = ndarray::arr1(&sample.gradient.unwrap()) - array![1.0, -2.0, 3.0];
        assert!(gradient.iter().all(|error| error.abs() < 1e-6), "{point:?} {gradient}");
        assert_eq!(solution.sample(ndarray::aview2(&[point])).unwrap()[0], sample);
    }
    assert!(matches!(
        solution.potential(array![[2.0, 0.0, 0.0]].view()),
        Err(Error::WrongSide { .. })
    ));
    let on_surface = solution.sample(array![[1.0, 0.2, 0.3]].view()).unwrap()[0];
    assert!((on_surface.potential.unwrap() - 2.5).abs() < 1e-12 && on_surface.gradient.is_none());
}

#[test]
fn the_thin_wedge_has_the_exact_neumann_data_of_a_linear_function() {
    let mesh = wedge(4);
    let solution =
        Dirichlet::default().solve(&mesh, |[x, _, z]| x + z, &Options::new(1e-9), |_| {}).unwrap();
    for (t, value) in solution.density().iter().enumerate() {
        let [a, b, c] = mesh.corners(t);
        let normal = (b - a).cross(c - a);
        assert!((value - (normal.0[0] + normal.0[2]) / normal.norm()).abs() < 1e-5);
    }
}

#[test]
fn both_formulations_converge_on_both_sides() {
    for (side, position, point) in [
        (Side::Interior, [2.0, 0.5, 0.0], [0.3, 0.2, 0.1]),
        (Side::Exterior, [0.3, 0.2, 0.1], [2.0, 0.5, 0.0]),
    ] {
        for formulation in FORMULATIONS {
            let [coarse, fine] = [2, 3].map(|level| {
                let mesh = Mesh::icosphere(level).unwrap();
                let source = PointSource::new(position, &mesh, side).unwrap();
                let solution = Dirichlet::new(side, formulation)
                    .solve(&mesh, |x| source.potential(x), &Options::new(1e-6), |_| {})
                    .unwrap();
                let u = solution.potential(ndarray::aview2(&[point])).unwrap()[0];
                let neumann =
                    source.neumann_errors(solution.neumann_data().unwrap().view()).unwrap();
                ((u / source.potential(point) - 1.0).abs(), neumann.l2)
            });
            assert!(
                fine.0 < 1e-4 && fine.0 < coarse.0 / 3.0,
                "{side} {formulation:?} {coarse:?} {fine:?}"
            );
            assert!(
                fine.1 < 0.06 && (1.7..2.5).contains(&(coarse.1 / fine.1)),
                "{side} {formulation:?} {coarse:?} {fine:?}"
            );
        }
    }
}

#[test]
fn capacitances_converge_to_their_known_limits() {
    // The error of a sphere's polyhedron falls fourfold with each level.
    let [coarse, fine] = [3, 4].map(|level| {
        let at = |centre: f64| {
            Mesh::icosphere(level).unwrap().mapped(|[x, y, z]| [x + centre, y, z]).unwrap()
        };
        capacitance(&Mesh::joined(&[at(0.0), at(3.0)]).unwrap(), 1e-6)
    });
    let by_images = array![[1.1462874, -0.3890831], [-0.3890831, 1.1462874]];
    assert!(((4.0 * fine - coarse) / 3.0 - by_images).iter().all(|error: &f64| error.abs() < 2e-5));
    // Galerkin's capacitance is a lower bound.
    assert!((0.0..1e-4).contains(&(0.66067815 - capacitance(&graded_cube(10, 3), 1e-6)[[0, 0]])));
}

#[test]
fn scaling_and_moving_a_cube_scales_its_capacitance() {
    let cube = Mesh::cube(4).unwrap();
    let unit = capacitance(&cube, 1e-9)[[0, 0]];
    for (factor, shift) in [(1e-9, 0.0), (1e6, 0.0), (1.0, 1e6), (1e-30, 0.0)] {
        let moved = cube.mapped(|p| p.map(|x| factor * x + shift)).unwrap();
        assert!((capacitance(&moved, 1e-9)[[0, 0]] / (factor * unit) - 1.0).abs() < 1e-9);
    }
}

#[test]
fn plates_much_closer_than_their_triangles_are_a_parallel_plate_capacitor() {
    for gap in [1e-3, 1e-5] {
        let c = capacitance(&Mesh::joined(&[plate(4, 0.0), plate(3, gap)]).unwrap(), 1e-5);
        let ratio = -c[[0, 1]] * 4.0 * std::f64::consts::PI * gap;
        assert!((ratio - 1.0).abs() < 10.0 * gap, "{ratio}");
        // Together they are one plate, whose limit is 0.3667874.
        assert!((0.34..0.37).contains(&c.sum()), "{c}");
    }
}

#[test]
fn slivers_of_a_hundredth_of_a_degree_keep_the_capacitance_between_its_bounds() {
    let (coarse, split) = (plate(2, 0.0), plate(4, 0.0));
    let crowd = |x: f64| {
        if x == 0.25 {
            8e-5
        } else if x == 0.75 {
            1.0 - 8e-5
        } else {
            x
        }
    };
    // The finer mesh refines the coarse grid's squares, so its capacitance lies between.
    let with_slivers =
        capacitance(&split.mapped(|[x, y, z]| [crowd(x), crowd(y), z]).unwrap(), 1e-7)[[0, 0]];
    assert!((capacitance(&coarse, 1e-7)[[0, 0]]..0.3667874).contains(&with_slivers));
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let mesh = Mesh::icosphere(3).unwrap();
    let [one, three] = [1, 3].map(|threads| {
        let solve =
            || Dirichlet::default().solve(&mesh, |[x, y, _]| x * y, &Options::new(1e-4), |_| {});
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(solve)
            .unwrap()
    });
    assert_eq!(one.density(), three.density());
}

#[test]
fn constant_and_zero_data_have_no_flux() {
    for constant in [0.0, 3.7] {
        let solution = Dirichlet::default()
            .solve(&Mesh::cube(3).unwrap(), |_| constant, &Options::default(), |_| {})
            .unwrap();
        assert!(
            solution.system().report().converged()
                && solution.density().iter().all(|flux| flux.abs() < 1e-12)
        );
    }
}

#[test]
fn data_that_are_nearly_constant_around_each_region_converge() {
    // A hollow ball, an island in its cavity, and a ball beside it.
    let ball = |radius: f64, x: f64| {
        Mesh::icosphere(1)
            .unwrap()
            .mapped(|[a, b, c]| [radius * a + x, radius * b, radius * c])
            .unwrap()
    };
    let mesh =
        Mesh::joined(&[ball(2.0, 0.0), ball(1.0, 0.0), ball(3.0, 0.0), ball(1.0, 6.0)]).unwrap();
    for (side, levels, points) in [
        (Side::Interior, [5.0, -3.0, 5.0, 7.0], array![[2.5, 0.0, 0.0], [0.1, 0.0, 0.0]]),
        (Side::Exterior, [5.0, 5.0, 0.0, 0.0], array![[1.5, 0.0, 0.0], [4.0, 0.0, 0.0]]),
    ] {
        for slope in [0.0, 1e-9] {
            let g = |t: usize, x: [f64; 3]| levels[t / 80] + slope * x[2];
            let problem = Dirichlet::new(side, Formulation::Direct);
            let solution = problem.solve_piecewise(&mesh, g, &Options::new(1e-6), |_| {}).unwrap();
            assert!(solution.converged() && solution.system().verify(None).residual < 1e-6);
            let expected = array![5.0, if side == Side::Interior { -3.0 } else { 0.0 }];
            assert!(
                (solution.potential(points.view()).unwrap() - expected)
                    .iter()
                    .all(|own| own.abs() < 1e-5)
            );
            // Inside, u = g is harmonic, so its normal derivative is known.
            let normal = |[a, b, c]: [surface_mesh::Vector; 3]| {
                (b - a).cross(c - a).0[2] / (b - a).cross(c - a).norm()
            };
            let outward = solution.system().surface().mesh();
            let error = |t: usize| solution.density()[t] - slope * normal(outward.corners(t));
            assert!(side == Side::Exterior || (0..mesh.len()).all(|t| error(t).abs() < 1e-12));
        }
    }
}

#[test]
fn bodies_that_touch_or_cross_are_refused_unless_they_are_one_conductor() {
    let (large, options) = (Mesh::cube(3).unwrap(), Options::default());
    for height in [1.0, 0.9] {
        let small = Mesh::cube(1)
            .unwrap()
            .mapped(|[x, y, z]| [0.2 * x + 0.41, 0.2 * y + 0.37, 0.2 * z + height]);
        let mesh = Mesh::joined(&[large.clone(), small.unwrap()]).unwrap();
        let apart = Capacitance::compute(&mesh, &mesh.components(), &options, |_| {});
        assert!(matches!(apart, Err(Error::ConductorsTouch { .. })));
        let direct = Dirichlet::default().solve(&mesh, |_| 1.0, &options, |_| {});
        assert!(matches!(direct, Err(Error::SelfIntersection(..108, 108..))));
        let one =
            Capacitance::compute(&mesh, &Labels::single(120, "both"), &options, |_| {}).unwrap();
        assert!((1.0..1.02).contains(&(one.matrix()[[0, 0]] / capacitance(&large, 1e-5)[[0, 0]])));
    }
}

#[test]
fn two_cubes_that_share_a_face_are_one_box_or_are_refused_by_their_triangles() {
    let (cube, options) = (Mesh::cube(2).unwrap(), Options::default());
    let whole = Mesh::cube(4).unwrap().mapped(|[x, y, z]| [2.0 * x, y, z]).unwrap();
    // The common face has the same diagonals on both sides, or crossing ones.
    for is_mirrored in [false, true] {
        let other = cube.mapped(|[x, y, z]| [x + 1.0, if is_mirrored { 1.0 - y } else { y }, z]);
        let soup = Mesh::joined(&[cube.clone(), other.unwrap()]).unwrap();
        let (mesh, _) = Mesh::repaired(soup.vertices(), soup.triangles()).unwrap();
        assert_eq!(mesh.len(), if is_mirrored { 96 } else { 88 });
        assert!(
            (capacitance(&mesh, 1e-5)[[0, 0]] / capacitance(&whole, 1e-5)[[0, 0]] - 1.0).abs()
                < 0.01
        );
        let direct = Dirichlet::default().solve(&mesh, |_| 1.0, &options, |_| {});
        assert!(matches!(direct, Err(Error::NotClosed(surface_mesh::NotClosed::NonManifold(_)))));
    }
}

#[test]
fn refinement_reaches_the_accuracy_and_its_estimate_bounds_the_error() {
    for (mesh, limit, accuracy) in [
        (Mesh::cube(1).unwrap(), 0.66067815, 1e-2),
        (Mesh::cube(1).unwrap(), 0.66067815, 1e-3),
        (plate(1, 0.0), 0.3667874, 5e-2),
        (plate(1, 0.0), 0.3667874, 1e-3),
    ] {
        let refined = Refinement::new(accuracy)
            .capacitance(&mesh, &mesh.components(), &Options::default(), |_| {})
            .unwrap();
        let error = 1.0 - refined.capacitance.matrix()[[0, 0]] / limit;
        assert!(refined.is_accurate && refined.estimated_error <= accuracy);
        assert!((0.1..=1.0).contains(&(error / refined.estimated_error)), "{error:e}");
    }
}

#[test]
fn refinement_finds_the_image_of_a_small_body_over_a_huge_coarse_plate() {
    let ball = Mesh::icosphere(0).unwrap().mapped(|[x, y, z]| [x, y, z + 4.0]).unwrap();
    let ground = plate(1, 0.0).mapped(|p| [1e4 * (p[0] - 0.37), 1e4 * (p[1] - 0.55), 0.0]).unwrap();
    let both = Mesh::joined(&[ball.clone(), ground]).unwrap();
    let [alone, above] = [ball, both].map(|mesh| {
        let refined = Refinement::new(2e-2).capacitance(
            &mesh,
            &mesh.components(),
            &Options::new(1e-3),
            |_| {},
        );
        refined.unwrap().capacitance.matrix()[[0, 0]]
    });
    // The image lies 8 away, and raises the capacitance by 11 %.
    assert!((above * (1.0 - alone / 8.0) / alone - 1.0).abs() < 2e-2, "{alone} {above}");
}

#[test]
fn the_expansions_give_the_sums_over_all_triangles() {
    let mesh = Mesh::icosphere(3).unwrap().mapped(|[x, y, z]| [x, 0.6 * y, 1.5 * z]).unwrap();
    let mut rng = fastrand::Rng::with_seed(3);
    let points = Array2::from_shape_fn((600, 3), |_| 3.0 * rng.f64() - 1.5);
    for side in [Side::Interior, Side::Exterior] {
        // For linear data the interior solution is exact, and the exterior one has their jump.
        let solve = |formulation| {
            Dirichlet::new(side, formulation)
                .solve(&mesh, |[x, _, z]| 2.0 + x - z, &Options::new(1e-6), |_| {})
                .unwrap()
        };
        let [direct, indirect] =
            FORMULATIONS.map(|formulation| solve(formulation).sample(points.view()).unwrap());
        for ((x, direct), indirect) in points.outer_iter().zip(direct).zip(indirect) {
            let is_inside = mesh.winding_number([x[0], x[1], x[2]]) > 0.5;
            assert_eq!(direct.potential.is_some(), is_inside == (side == Side::Interior));
            let (Some(u), Some([a, b, c])) = (direct.potential, direct.gradient) else { continue };
            if is_inside {
                assert!((u - 2.0 - x[0] + x[2]).abs() < 2e-6);
                assert!([a - 1.0, b, c + 1.0].iter().all(|error| error.abs() < 1e-4));
            } else if x[0].hypot(x[1] / 0.6).hypot(x[2] / 1.5) > 1.3 {
                let (other, gradient) = (indirect.potential.unwrap(), indirect.gradient.unwrap());
                assert!(
                    (u - other).abs() < 2e-5
                        && (0..3).all(|k| ([a, b, c][k] - gradient[k]).abs() < 2e-4)
                );
            }
        }
    }
}

#[test]
fn a_peak_in_the_data_is_resolved_and_a_jump_is_not_passed_off_as_resolved() {
    let (cube, indirect) =
        (Mesh::cube(2).unwrap(), Dirichlet::new(Side::Interior, Formulation::Indirect));
    let source = PointSource::new([1.0 + 1e-7, 0.3, 0.4], &cube, Side::Interior).unwrap();
    let solution =
        indirect.solve(&cube, |x| source.potential(x), &Options::new(1e-6), |_| {}).unwrap();
    let errors = source.neumann_errors(solution.neumann_data().unwrap().view()).unwrap();
    assert_eq!(solution.system().report().stop, Stop::Converged);
    assert!((errors.l2 - 1.0).abs() < 1e-3, "{errors:?}");

    for (tolerance, stop) in [(1e-2, Stop::Converged), (1e-9, Stop::Stagnated)] {
        let solution =
            indirect.solve(&cube, |[x, _, _]| f64::from(x > 0.3), &Options::new(tolerance), |_| {});
        assert_eq!(solution.unwrap().system().report().stop, stop);
    }
}

#[test]
fn what_cannot_be_solved_is_refused_with_the_reason() {
    let (cube, open, options) = (Mesh::cube(2).unwrap(), plate(3, 0.0), Options::default());
    let [direct, indirect] = FORMULATIONS
        .map(|f| Dirichlet::new(Side::Exterior, f).solve(&open, |_| 1.0, &options, |_| {}));
    assert!(matches!(direct, Err(Error::NotClosed(_))));
    assert!(
        (indirect.unwrap().potential(array![[0.5, 0.5, 0.0]].view()).unwrap()[0] - 1.0).abs()
            < 0.05
    );

    assert!(matches!(
        PointSource::new([0.5, 0.25, 1.0], &cube, Side::Interior),
        Err(Error::OnSurface(_))
    ));
    assert!(matches!(
        PointSource::new([0.5; 3], &cube, Side::Interior),
        Err(Error::WrongSide { needed: Side::Exterior, .. })
    ));
    assert!(matches!(
        PointSource::new([1.5; 3], &cube, Side::Exterior),
        Err(Error::WrongSide { needed: Side::Interior, .. })
    ));
    let not_finite =
        Dirichlet::default().solve(&cube, |[x, _, _]| (x - 0.5).sqrt(), &options, |_| {});
    assert!(matches!(not_finite, Err(Error::BadData(_))));

    let halves = Labels::new((0..48).map(|t| t / 24), &["a", "b"]).unwrap();
    assert!(matches!(
        Capacitance::compute(&cube, &halves, &options, |_| {}),
        Err(Error::ConductorsTouch { .. })
    ));
    assert!(matches!(Options::new(f64::NAN).check(1), Err(Error::BadTolerance(_))));
    let mut limited = self::options(1e-5, Method::Dense);
    limited.memory_limit = Some(1 << 30);
    assert!(
        limited.check(9000).is_ok() && matches!(limited.check(10_000), Err(Error::TooLarge { .. }))
    );
}

#[test]
fn the_goal_oriented_mode_meets_its_tolerance_in_each_capacitance() {
    let beside = |mesh: Mesh| mesh.mapped(|[x, y, z]| [0.3 * x + 1.1, 0.3 * y, z]).unwrap();
    let mesh = Mesh::joined(&[graded_cube(8, 3), beside(Mesh::cube(7).unwrap())]).unwrap();
    let exact = capacitance(&mesh, 1e-8);
    for tolerance in [1e-2, 1e-4, 1e-6] {
        let result =
            Capacitance::goal_oriented(&mesh, &mesh.components(), &Options::new(tolerance), |_| {})
                .unwrap();
        assert!(result.system().report().converged());
        for ((i, j), error) in (&result.matrix() - &exact).indexed_iter() {
            assert!(error.abs() <= tolerance * (exact[[i, i]] * exact[[j, j]]).sqrt());
        }
    }
}

#[test]
fn a_narrow_gap_is_noticed_before_the_matrix_is_refined() {
    let plate =
        |level: f64| Mesh::cube(5).unwrap().mapped(|[x, y, z]| [x, y, 0.2 * z + level]).unwrap();
    let mesh = Mesh::joined(&[plate(0.0), plate(0.205)]).unwrap();
    let result =
        Capacitance::compute(&mesh, &mesh.components(), &Options::new(1e-4), |_| {}).unwrap();
    let report = result.system().report();
    assert!(report.converged() && result.system().verify(None).residual <= 1e-4);
    // The first look costs entries, but no second round of steps.
    assert_eq!(report.history.iter().filter(|step| step.index == 0).count(), 1);
    let stored = report.statistics.dense_bytes / 4;
    assert!(report.statistics.entries_computed > 3 * stored / 2, "{:?}", report.statistics);
}
