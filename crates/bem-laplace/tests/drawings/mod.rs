//! From drawings to true capacitances. `cargo xtask drawings` has many more scenes.

use bem_laplace::{Capacitance, Error, Impossibility, Labels, Mesh, Options, Refined, Refinement};
use ndarray::{Array2, array, aview2};
use std::f64::consts::{FRAC_2_PI, TAU};
use std::fmt::Write;

pub fn refine(mesh: &Mesh, accuracy: f64) -> Refined {
    let refinement = Refinement::new(accuracy);
    let refined = refinement
        .capacitance(mesh, &mesh.components(), &Options::new(refinement.tolerance()), |_| {})
        .unwrap();
    assert!(refined.is_accurate && refined.estimated_error <= accuracy, "{refined:?}");
    refined
}

/// Checks that the estimate bounds the error against the `truth`, and is no more than ten times it.
pub fn assert_estimated(refined: &Refined, truth: &Array2<f64>) {
    let errors = (truth - &refined.capacitance.matrix()).abs() / truth[[0, 0]];
    let share = errors.fold(0.0, |a: f64, &b| a.max(b)) / refined.estimated_error;
    assert!((0.1..=1.0).contains(&share), "{share} of {:e}", refined.estimated_error);
}

pub fn block(low: [f64; 3], size: [f64; 3]) -> Mesh {
    Mesh::cube(1).unwrap().mapped(|point| [0, 1, 2].map(|k| low[k] + size[k] * point[k])).unwrap()
}

/// The square with the sides from `low` to `high`, at a `height`.
pub fn square([low, high]: [f64; 2], height: f64) -> Mesh {
    let corners = [[low, low], [high, low], [high, high], [low, high]].map(|[x, y]| [x, y, height]);
    Mesh::new(aview2(&corners), aview2(&[[0, 1, 2], [0, 2, 3]])).unwrap()
}

pub fn turned(mesh: &Mesh) -> Mesh {
    let rows = [[2.0, 3.0, 6.0], [3.0, -6.0, 2.0], [6.0, 2.0, -3.0]];
    mesh.mapped(|[x, y, z]| rows.map(|[a, b, c]| (a * x + b * y + c * z) / 7.0)).unwrap()
}

/// The true values here and for the bus are extrapolated from dense solves on graded meshes.
#[test]
fn the_fringe_of_thin_plates_is_found() {
    for (gap, accuracy, own, mutual) in [
        (0.04, 1e-2, 2.36600, -2.17225),
        (0.01, 2e-3, 8.39351, -8.20675),
        (0.001, 2e-4, 80.1248, -79.9409),
    ] {
        let plates = Mesh::joined(&[0.0, gap].map(|height| square([0.0, 1.0], height))).unwrap();
        for mesh in [turned(&plates.refined().unwrap()), plates] {
            assert_estimated(&refine(&mesh, accuracy), &array![[own, mutual], [mutual, own]]);
        }
    }
}

#[test]
fn a_bus_of_plain_boxes_has_its_true_matrix_and_meets_its_tolerance() {
    let lower = [1.0, 3.0].map(|y| block([0.0, y, 0.0], [5.0, 1.0, 1.0]));
    let upper = [1.0, 3.0].map(|x| block([x, 0.0, 2.0], [1.0, 5.0, 1.0]));
    let refined = refine(&turned(&Mesh::joined(&[lower, upper].concat()).unwrap()), 2e-3);
    let entry = |(i, j): (usize, usize)| [2.23231, -0.76592, -0.437266, -0.437266][i ^ j];
    assert_estimated(&refined, &Array2::from_shape_fn((4, 4), entry));

    let (result, system) = (&refined.capacitance, refined.capacitance.system());
    assert!(system.verify(Some(100)).residual <= 1e-4 && result.impossibility().is_none());
    // The densities on the triangles add up to the matrix.
    let (mesh, mut charges) = (system.surface().mesh(), Array2::<f64>::zeros((4, 4)));
    for ((&conductor, area), densities) in result
        .conductors()
        .of_triangle()
        .iter()
        .zip(mesh.areas())
        .zip(result.densities().outer_iter())
    {
        charges.row_mut(conductor).scaled_add(area / (2.0 * TAU), &densities);
    }
    assert!((charges - result.matrix()).iter().all(|error| error.abs() < 2e-4));
    assert_eq!(system.mean_ranks().len(), mesh.len());
}

#[test]
fn long_wires_take_few_triangles() {
    let wires =
        [block([-500.0, -0.5, 0.0], [1e3, 1.0, 1.0]), block([-0.5, -500.0, 1.5], [1.0, 1e3, 1.0])];
    let Refined { capacitance, .. } = refine(&Mesh::joined(&wires).unwrap(), 1e-3);
    assert!(
        (capacitance.matrix()[[0, 0]] / 77.78 - 1.0).abs() < 1e-3
            && capacitance.densities().nrows() < 8000
    );
}

#[test]
fn refinement_cures_an_impossible_matrix() {
    let mesh =
        Mesh::joined(&[block([-5.0, -0.5, 1.0], [10.0, 1.0, 1.0]), square([-500.0, 500.0], 0.0)])
            .unwrap();
    let coarse =
        Capacitance::compute(&mesh, &mesh.components(), &Options::default(), |_| {}).unwrap();
    assert!(
        matches!(coarse.impossibility(), Some(Impossibility::NegativeRowSum { conductor: 0, size }) if size > 0.1)
    );
    let fine = refine(&mesh, 1e-2).capacitance;
    assert!(fine.impossibility().is_none() && (fine.matrix()[[0, 0]] / 3.76 - 1.0).abs() < 1e-2);
}

#[test]
fn a_tilt_below_the_straightening_tolerance_still_counts_in_a_narrow_gap() {
    // The gap opens from g to 1.4·g, so the parallel part of the capacitance has a logarithm.
    let gap: f64 = 5e-6;
    let tilted = square([0.0, 1.0], gap).mapped(|[x, y, z]| [x, y, z * (1.0 + 0.4 * x)]).unwrap();
    let refined = refine(&Mesh::joined(&[square([0.0, 1.0], 0.0), tilted]).unwrap(), 5e-3);
    let exact = 1.4f64.ln() / (0.4 * gap * 2.0 * TAU);
    assert!((refined.capacitance.matrix()[[0, 0]] / exact - 1.0).abs() <= refined.estimated_error);
}

#[test]
fn twisted_plates_do_not_hide_how_their_gap_varies() {
    let gap = |x: f64| 1e-5 * (1.0 + 0.2 * x);
    let upper = square([-0.5, 0.5], 0.0)
        .mapped(|[x, y, _]| [0.8 * x - 0.6 * y, 0.6 * x + 0.8 * y, gap(x)])
        .unwrap();
    let refined = refine(&Mesh::joined(&[upper, square([-1.0, 1.0], 0.0)]).unwrap(), 2e-3);
    // The field between the plates alone gives this, and the fringe adds about 1e-4 to it.
    let least = (gap(0.5) / gap(-0.5)).ln() / (0.2 * gap(0.0) * 2.0 * TAU);
    assert!(
        (1.0 - refined.capacitance.matrix()[[0, 0]] / least).abs() + 2e-4
            <= refined.estimated_error
    );
}

#[test]
fn the_charge_on_a_tip_is_found() {
    let spike = Mesh::new(
        aview2(&[[0.0, 0.0, 0.0], [0.02, 0.0, 0.0], [0.01, 1.0, 0.0]]),
        aview2(&[[0, 1, 2]]),
    )
    .unwrap();
    // Any mesh gives a lower bound. This one is graded towards all three sides.
    let plain = (0..5).try_fold(spike.clone(), |mesh, _| mesh.refined()).unwrap();
    let graded = |[x, y, _]: [f64; 3]| {
        let [a, b, tip] = [1.0 - 50.0 * x - 0.5 * y, 50.0 * x - 0.5 * y, y].map(|own| own * own);
        [(0.02 * b + 0.01 * tip) / (a + b + tip), tip / (a + b + tip), 0.0]
    };
    let plain = plain.mapped(graded).unwrap();
    let bound =
        Capacitance::compute(&plain, &plain.components(), &Options::new(1e-4), |_| {}).unwrap();
    assert_estimated(&refine(&spike, 3e-2), &bound.matrix().to_owned());
}

#[test]
fn boxes_of_one_conductor_may_overlap_or_stand_on_each_other() {
    let whole = refine(&block([0.0; 3], [3.0, 1.0, 1.0]), 3e-4).capacitance.matrix().to_owned();
    for (start, length) in [(1.0, 2.0), (2.0, 1.0)] {
        let parts = Mesh::joined(&[
            block([0.0; 3], [2.0, 1.0, 1.0]),
            block([start, 0.0, 0.0], [length, 1.0, 1.0]),
        ])
        .unwrap();
        for mesh in [turned(&parts), parts] {
            let refined = Refinement::new(5e-3)
                .capacitance(&mesh, &Labels::single(24, "net"), &Options::new(1e-4), |_| {})
                .unwrap();
            assert!(refined.is_accurate);
            assert_estimated(&refined, &whole);
        }
    }
}

/// An MSH file of triangles of order 2 on those of a `mesh`. The middle of each edge is moved by
/// `bend`, which is also given the ends.
pub fn of_second_order(mesh: &Mesh, bend: impl Fn([f64; 3], [[f64; 3]; 2]) -> [f64; 3]) -> Mesh {
    let (mut nodes, mut elements) = (String::new(), String::new());
    for t in 0..mesh.len() {
        let corners = mesh.corners(t);
        let middle = |k: usize| {
            bend(
                ((corners[k] + corners[(k + 1) % 3]) * 0.5).0,
                [corners[k].0, corners[(k + 1) % 3].0],
            )
        };
        write!(elements, "\n{} 9 0", t + 1).unwrap();
        for (k, [x, y, z]) in
            corners.map(|own| own.0).into_iter().chain((0..3).map(middle)).enumerate()
        {
            write!(nodes, "\n{} {x} {y} {z}", 6 * t + k + 1).unwrap();
            write!(elements, " {}", 6 * t + k + 1).unwrap();
        }
    }
    let (count, head) = (mesh.len(), "$MeshFormat\n2.2 0 8\n$EndMeshFormat");
    let text = format!(
        "{head}\n$Nodes\n{}{nodes}\n$EndNodes\n$Elements\n{count}{elements}\n$EndElements\n",
        6 * count
    );
    surface_mesh::parse(text.as_bytes()).unwrap().0
}

#[test]
fn curved_elements_are_followed_and_their_facets_are_estimated() {
    let length = |point: [f64; 3]| surface_mesh::Vector(point).norm();
    let unit = |point: [f64; 3]| point.map(|x| x / length(point));
    let sphere = of_second_order(&Mesh::icosphere(2).unwrap(), |middle, _| unit(middle));
    assert_estimated(&refine(&sphere, 5e-3), &array![[1.0]]);

    let rim = (0..16).map(|k| (TAU * f64::from(k) / 16.0).sin_cos()).map(|(y, x)| [x, y, 0.0]);
    let (vertices, fan) = (
        Vec::from_iter(rim.chain([[0.0; 3]])),
        Vec::from_iter((0..16).map(|k| [16, k, (k + 1) % 16])),
    );
    let disc =
        of_second_order(&Mesh::new(aview2(&vertices), aview2(&fan)).unwrap(), |middle, ends| {
            if ends.iter().all(|&end| length(end) > 0.5) { unit(middle) } else { middle }
        });
    assert_estimated(&refine(&disc, 3e-3), &array![[FRAC_2_PI]]);
}

#[test]
fn a_limit_on_the_triangles_is_kept_and_nothing_false_is_claimed() {
    let cube = Mesh::cube(1).unwrap();
    let limited = |limit: usize| {
        let mut refinement = Refinement::new(1e-4);
        refinement.max_triangles = limit;
        refinement.capacitance(&cube, &Labels::single(12, "cube"), &Options::default(), |_| {})
    };
    assert!(matches!(limited(47), Err(Error::TooManyTriangles { needed: 48, limit: 47 })));
    for limit in [48, 1000, 2000] {
        let Refined { capacitance, estimated_error, is_accurate, .. } = limited(limit).unwrap();
        assert!(!is_accurate && capacitance.densities().nrows() <= limit);
        assert!(1.0 - capacitance.matrix()[[0, 0]] / 0.66067815 <= estimated_error);
    }
}
