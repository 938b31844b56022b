//! Cells against the triangles that they replace.

use super::{Cell, Drawing, first_cells, pieces_per_cell};
use crate::integrals::Panel;
use crate::{Labels, Mesh};
use fastrand::Rng;
use ndarray::{Array2, aview2};
use proptest::prelude::*;
use surface_mesh::Vector;

/// A sheet of some squares of a grid at this `height`, with holes and with corners that touch. Its
/// vertices are moved by up to `jitter`, and its triangles face either way.
fn ragged_sheet(height: f64, jitter: f64, rng: &mut Rng) -> Mesh {
    let vertex = |k: usize| {
        [(k % 6) as f64 + jitter * rng.f64(), (k / 6) as f64 + jitter * rng.f64(), height]
    };
    let (vertices, mut triangles) = (Vec::from_iter((0..36).map(vertex)), Vec::new());
    for k in (0..29).filter(|k| k % 6 < 5) {
        if k == 0 || rng.usize(..4) > 0 {
            triangles.extend([
                [k, k + 1, k + 7],
                if rng.bool() { [k, k + 7, k + 6] } else { [k, k + 6, k + 7] },
            ]);
        }
    }
    Mesh::new(aview2(&vertices), aview2(&triangles)).unwrap()
}

fn turned(mesh: &Mesh, [first, second]: [f64; 2]) -> Mesh {
    let turn = |a: f64, b: f64, angle: f64| {
        (a * angle.cos() - b * angle.sin(), a * angle.sin() + b * angle.cos())
    };
    let point = |[x, y, z]: [f64; 3]| {
        let (x, y) = turn(x, y, first);
        let (y, z) = turn(y, z, second);
        [x, y, z]
    };
    mesh.mapped(point).unwrap()
}

fn drawing(mesh: &Mesh) -> Drawing {
    Drawing::new(mesh, None, None, Some(1e-6), None)
}

/// The area of a mesh, and its integrals of a few polynomials of degree 2.
fn moments(mesh: &Mesh) -> [f64; 4] {
    let of_triangle = |t: usize| {
        let panel = Panel::new(mesh.corners(t));
        let mean =
            |f: fn(Vector) -> f64| (0..3).map(|k| f(panel.edge(k).at(0.5))).sum::<f64>() / 3.0;
        [1.0, mean(|p| p.0[0] + 2.0 * p.0[2]), mean(|p| p.0[1] * p.0[0]), mean(|p| p.dot(p))]
            .map(|own| own * panel.area)
    };
    (0..mesh.len())
        .map(of_triangle)
        .fold([0.0; 4], |sum, own| [0, 1, 2, 3].map(|k| sum[k] + own[k]))
}

proptest! {
    #[test]
    fn cells_cover_the_triangles_once(seed: u64, is_jittered: bool, twist in 0.0..2.0, gap in -3.0..0.0f64) {
        let rng = &mut Rng::with_seed(seed);
        let sheets = [0.0, 10f64.powf(gap)].map(|height| ragged_sheet(height, 0.3 * f64::from(is_jittered), rng));
        let labels = Labels::new((0..2).flat_map(|k| vec![k; sheets[k].len()]), &["lower", "upper"]).unwrap();
        let both = Mesh::joined(&[sheets[0].clone(), turned(&sheets[1], [twist, 0.0])]).unwrap();
        let mesh = turned(&both.with_groups(labels).unwrap(), [7.0 * rng.f64(), 7.0 * rng.f64()]);
        let drawing = drawing(&mesh);
        let cells = first_cells(&drawing, 3e-2, 100_000).unwrap();
        let finer: Vec<Cell> = cells.iter().flat_map(|cell| cell.divided([1, 1 + cell.face % 3])).flat_map(|cell| cell.quarters()).collect();
        prop_assert!(finer.iter().all(|cell| cell.quad.area > 0.0 && cell.quad.slopes().iter().all(|slope| slope.abs() < 2.001)));
        let (realised, _) = drawing.realise(&finer, &Default::default()).unwrap();
        prop_assert_eq!(realised.groups().names(), ["lower", "upper"]);
        for (found, expected) in moments(&realised).into_iter().zip(moments(&mesh)) {
            prop_assert!((found - expected).abs() < 1e-3, "{found} {expected}");
        }
    }

    #[test]
    fn a_plan_meets_its_aim_for_every_conductor_or_its_limit(seed: u64, conductors in 1..6usize, gain in 1.1..30.0) {
        let rng = &mut Rng::with_seed(seed);
        let errors = Array2::from_shape_simple_fn((600, conductors), || rng.f64().powi(20));
        let aim = errors.columns().into_iter().map(|own| own.sum()).fold(0.0, f64::max) / gain;
        let pieces = pieces_per_cell(errors.view(), aim, [0, usize::MAX]);
        let left = errors.columns().into_iter().map(|own| own.iter().zip(pieces.as_flattened()).map(|(error, &n)| error / n.pow(3) as f64).sum());
        let share = left.fold(0.0, f64::max) / aim;
        prop_assert!((0.7..1.2).contains(&share), "{share}");
        prop_assert!(pieces_per_cell(errors.view(), aim, [0, 320]).iter().map(|[s, t]| s * t).sum::<usize>() <= 320);
    }
}

#[test]
fn a_box_has_the_same_cells_however_it_is_turned_cut_and_rounded() {
    let wire =
        |parts| Mesh::cube(parts).unwrap().mapped(|[x, y, z]| [9.0 * x, y, 2.0 * z]).unwrap();
    let disguised =
        turned(&wire(5), [0.7, 2.1]).mapped(|point| point.map(|x| f64::from(x as f32))).unwrap();
    let [plain, disguised] = [wire(1), disguised].map(|mesh| {
        let drawing = drawing(&mesh);
        assert!(
            drawing.patches.len() == 6 && drawing.patches.iter().all(|own| own.frame == Some(0))
        );
        first_cells(&drawing, 1e-2, 1000).unwrap().len()
    });
    assert_eq!(plain, disguised);
}

#[test]
fn the_cells_of_a_wire_over_a_plate_grow_with_the_logarithm_of_its_length() {
    let [short, long] = [1e2, 1e4].map(|length: f64| {
        let cube = Mesh::cube(1).unwrap();
        let wire = turned(&cube.mapped(|[x, y, z]| [length * x, y, z + 2.0]).unwrap(), [0.4, 0.0]);
        let both = Mesh::joined(&[
            wire,
            cube.mapped(|[x, y, z]| [length * (4.0 * x - 2.0), length * (4.0 * y - 2.0), z])
                .unwrap(),
        ])
        .unwrap();
        first_cells(&drawing(&both.clone().with_groups(both.components()).unwrap()), 1e-2, 100_000)
            .unwrap()
            .len()
    });
    assert!(long < 4 * short, "{short} {long}");
}

#[test]
fn a_trace_that_is_narrower_than_the_tolerance_is_kept() {
    let corners =
        [[0.0, 0.0], [1.0, 0.0], [9.0, 0.0], [9.0, 1e-6], [1.0, 1e-6], [1.0, 1.0], [0.0, 1.0]];
    let triangles = [[0, 1, 4], [0, 4, 5], [0, 5, 6], [1, 2, 3], [1, 3, 4]];
    let mesh = Mesh::new(aview2(&corners.map(|[x, y]| [x, y, 0.0])), aview2(&triangles)).unwrap();
    let drawing = drawing(&mesh);
    let (patches, _) = drawing.realise(drawing.patches(), &Default::default()).unwrap();
    assert!(patches.len() == 4 && (patches.areas().sum() - 1.000_008).abs() < 1e-12);
}
