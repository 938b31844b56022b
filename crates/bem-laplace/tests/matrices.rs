//! V and K against bempp-cl and against their invariants.

mod common;

use bem_laplace::tree::{Standard, TreeOptions};
use bem_laplace::{Mesh, Side, Surface};
use common::{graded_cube, wedge};
use hmat::{Block, Entries, HMatrix};
use ndarray::{Array1, Array2};
use proptest::prelude::*;

fn surface(mesh: &Mesh) -> Surface {
    Surface::new(mesh, &TreeOptions::default()).unwrap()
}

fn dense(entries: &impl Entries<f64>) -> Array2<f64> {
    Array2::from_shape_fn(entries.shape().unwrap(), |(i, j)| entries.entry(i, j))
}

fn largest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().map(|value| value.abs()).max_by(f64::total_cmp).unwrap()
}

#[test]
fn v_and_k_agree_with_bempp() {
    let reference: serde_json::Value =
        serde_json::from_str(include_str!("../../../data/bempp_reference.json")).unwrap();
    let array = |key: &str| {
        let rows: Vec<Vec<f64>> = serde_json::from_value(reference[key].clone()).unwrap();
        Array2::from_shape_fn((rows.len(), rows[0].len()), |(i, j)| rows[i][j])
    };
    let surface = surface(
        &Mesh::new(array("vertices").view(), array("triangles").mapv(|v| v as usize).view())
            .unwrap(),
    );
    let v_error =
        largest(&(dense(&surface.single_layer(1e-8).unwrap()) / array("single_layer") - 1.0));
    let k = array("double_layer");
    let k_error = largest(&(dense(&surface.double_layer(1e-8).unwrap()) - &k)) / largest(&k);
    println!("V: {v_error:.1e} in each entry; K: {k_error:.1e} of the largest");
    assert!(v_error < 1e-6 && k_error < 1e-6);
}

/// The largest (½M + K)·1, relative to each triangle's area.
fn defect_of_constants(mesh: &Mesh, tolerance: f64) -> f64 {
    let surface = surface(mesh);
    let k = surface.double_layer(0.1 * tolerance).unwrap();
    let partition = k.partition(&Standard::default()).unwrap();
    let k = HMatrix::assemble(&k, &partition, &hmat::Options::new(0.1 * tolerance)).unwrap();
    largest(&(k.dot(Array1::ones(mesh.vertices().nrows()).view()).unwrap() / mesh.areas() + 0.5))
}

#[test]
fn half_the_mass_matrix_plus_k_annihilates_constants() {
    let inner = Mesh::icosphere(1).unwrap().mapped(|p| p.map(|x| 0.9 * x)).unwrap();
    let shell = Mesh::joined(&[Mesh::icosphere(2).unwrap(), inner]).unwrap();
    for mesh in [wedge(1), wedge(4), graded_cube(5, 4), shell] {
        for tolerance in [1e-4, 1e-8] {
            assert!(defect_of_constants(&mesh, tolerance) <= tolerance);
        }
    }
}

/// A star-shaped body with random radii, flattened by `flatness` powers of ten.
fn lumpy(level: u32, seed: u64, flatness: f64) -> Mesh {
    let place = |p: [f64; 3]| {
        let radius =
            0.6 + fastrand::Rng::with_seed(seed ^ (p[0] + 3.1 * p[1] + 7.3 * p[2]).to_bits()).f64();
        [radius * p[0], radius * p[1] * 0.1f64.powf(flatness), radius * p[2]]
    };
    Mesh::icosphere(level).unwrap().mapped(place).unwrap()
}

#[test]
fn a_flat_body_on_which_one_null_rule_vanishes_by_chance_has_the_invariant() {
    assert!(defect_of_constants(&lumpy(1, 9265104949508222008, 2.4689558100079734), 1e-6) <= 1e-6);
}

proptest! {
    #[test]
    fn any_closed_mesh_has_the_invariants(seed: u64, flatness in 0.0..3.0f64) {
        let mesh = lumpy(0, seed, flatness);
        prop_assert!(defect_of_constants(&mesh, 1e-6) <= 1e-6);

        let v = dense(&surface(&mesh).single_layer(1e-8).unwrap());
        prop_assert!(largest(&(&v / &v.t() - 1.0)) < 1e-15);
        prop_assert!(aca::dense::solve_positive_definite(v, Array2::eye(20).view()).is_ok());
    }
}

#[test]
fn entries_meet_their_accuracy_and_rows_are_twenty_times_better() {
    for mesh in [Mesh::icosphere(3).unwrap(), Mesh::cube(9).unwrap(), graded_cube(7, 3)] {
        let surface = surface(&mesh);
        let exact = dense(&surface.single_layer(1e-10).unwrap());
        for accuracy in [1e-3, 1e-5, 1e-7] {
            let error = dense(&surface.single_layer(accuracy).unwrap()) - &exact;
            let of_rows = error.abs().sum_axis(ndarray::Axis(1)) / exact.sum_axis(ndarray::Axis(1));
            let (entry, row) = (
                largest(&(error / &exact)) / accuracy,
                of_rows.pow2().mean().unwrap().sqrt() / accuracy,
            );
            println!("{} triangles at {accuracy:e}: entries {entry:.2}, rows {row:.3}", mesh.len());
            assert!((0.03..=1.0).contains(&entry) && row <= 0.05);
        }
    }
}

#[test]
fn blocks_in_any_order_hold_the_same_entries() {
    let surface = surface(&Mesh::icosphere(3).unwrap());
    let v = surface.single_layer(1e-4).unwrap();
    let (in_tree_order, scattered): (_, Vec<usize>) =
        (&surface.tree().order()[1203..], (0..50).map(|k| 23 * k).collect());
    let mut block = v.block(in_tree_order, &scattered);
    let (mut row, mut column) = ([0.0; 50], [0.0; 77]);
    block.fill_row(5, &mut row);
    block.fill_column(9, &mut column);
    let expected_row = scattered.iter().map(|&j| v.entry(in_tree_order[5], j));
    let expected = expected_row.chain(in_tree_order.iter().map(|&i| v.entry(i, scattered[9])));
    assert!(row.iter().chain(&column).zip(expected).all(|(a, b)| (a / b - 1.0).abs() < 1e-15));
}

#[test]
fn aca_finds_both_parts_of_the_double_layer_between_two_pairs_of_flat_faces() {
    // Two ends of a bar, each with the faces y = 0 and z = 0: the block is [0 A; B 0].
    let mesh = Mesh::cube(12).unwrap().mapped(|[x, y, z]| [6.0 * x, y, z]).unwrap();
    let on_faces = |p: [f64; 3]| (p[1] == 0.0) != (p[2] == 0.0) && p[1].max(p[2]) < 0.99;
    let centroid =
        |t: usize| mesh.corners(t).into_iter().reduce(|a, b| a + b).unwrap().0.map(|x| x / 3.0);
    let rows: Vec<usize> =
        (0..mesh.len()).filter(|&t| on_faces(centroid(t)) && centroid(t)[0] < 1.5).collect();
    let vertex = |v: usize| [0, 1, 2].map(|axis| mesh.vertices()[[v, axis]]);
    let columns: Vec<usize> = (0..mesh.vertices().nrows())
        .filter(|&v| on_faces(vertex(v)) && (3.0..5.9).contains(&vertex(v)[0]))
        .collect();

    let surface = surface(&mesh);
    let k = surface.double_layer(1e-10).unwrap();
    let exact =
        Array2::from_shape_fn((rows.len(), columns.len()), |(i, j)| k.entry(rows[i], columns[j]));
    assert_eq!(2 * exact.iter().filter(|&&value| value == 0.0).count(), exact.len());
    let (low_rank, _) =
        aca::approximate(&mut k.block(&rows, &columns), &aca::Options::new(1e-6)).unwrap();
    assert!((low_rank.to_dense() - &exact).pow2().sum() <= 1e-12 * exact.pow2().sum());
}

#[test]
fn the_right_hand_side_matches_the_dense_k_and_linear_data_project_on_themselves() {
    let mesh = graded_cube(6, 2)
        .mapped(|[x, y, z]| [0.6 * x + 0.8 * y, 0.8 * x - 0.6 * y, z + 0.1 * x])
        .unwrap();
    let surface = surface(&mesh);
    let g = surface.project(|[x, y, z]| 100.0 + x - 2.0 * y + z, 1e-6).unwrap();
    assert!(largest(&(&g - 100.0 - mesh.vertices().dot(&ndarray::array![1.0, -2.0, 1.0]))) < 1e-11);

    let half_mass =
        mesh.triangles().mapv(|vertex| g[vertex] / 6.0).sum_axis(ndarray::Axis(1)) * mesh.areas();
    let k_g = dense(&surface.double_layer(1e-12).unwrap()).dot(&g);
    let weights = dense(&surface.single_layer(1e-3).unwrap()).diag().sqrt().recip();
    for (side, exact) in [(Side::Interior, &k_g + &half_mass), (Side::Exterior, &k_g - &half_mass)]
    {
        for tolerance in [1e-3, 1e-5, 1e-7] {
            let error = surface.right_hand_side(g.view(), side, tolerance).unwrap() - &exact;
            assert!(
                (error * &weights).pow2().sum()
                    <= tolerance.powi(2) * (&exact * &weights).pow2().sum()
            );
        }
    }
}

#[test]
fn the_right_hand_side_keeps_its_tolerance_where_expansions_do_most() {
    let lens = Mesh::icosphere(4).unwrap().mapped(|[x, y, z]| [x, 0.7 * y, 0.3 * z]).unwrap();
    // Bodies that are tiny beside their distance have fields far above the mean.
    let sphere = |x: f64| Mesh::icosphere(3).unwrap().mapped(|p| [p[0] - x, p[1], p[2]]).unwrap();
    let apart = Mesh::joined(&[sphere(0.0), sphere(1000.0)]).unwrap();
    for mesh in [lens, Mesh::cube(15).unwrap(), apart] {
        let surface = surface(&mesh);
        let near_source = |[x, y, z]: [f64; 3]| ((x - 1.1).powi(2) + y * y + z * z).sqrt().recip();
        let g = surface.project(|x| near_source(x) + (7.0 * x[1]).sin(), 1e-3).unwrap();
        let (k, v) = (surface.double_layer(1e-11).unwrap(), surface.single_layer(1e-3).unwrap());
        let (rows, areas): (Vec<usize>, _) = ((0..mesh.len()).step_by(29).collect(), mesh.areas());
        let scaled = |of_row: &dyn Fn(usize) -> f64| -> ndarray::Array1<f64> {
            rows.iter().map(|&i| of_row(i) / v.entry(i, i).sqrt()).collect()
        };
        let exact = scaled(&|i| {
            let mass: f64 =
                mesh.triangles().row(i).iter().map(|&corner| g[corner] * areas[i] / 6.0).sum();
            mass + g.indexed_iter().map(|(vertex, g)| k.entry(i, vertex) * g).sum::<f64>()
        });
        for tolerance in [1e-3, 3e-6, 1e-8] {
            let b = surface.right_hand_side(g.view(), Side::Interior, tolerance).unwrap();
            let error = ((scaled(&|i| b[i]) - &exact).pow2().sum() / exact.pow2().sum()).sqrt();
            assert!((0.003..=1.0).contains(&(error / tolerance)), "{error:e}");
        }
    }
}

#[test]
fn the_right_hand_side_keeps_its_tolerance_for_data_at_one_vertex() {
    let mesh = Mesh::cube(24).unwrap();
    let (surface, areas) = (surface(&mesh), mesh.areas());
    let (k, v) = (surface.double_layer(1e-12).unwrap(), surface.single_layer(1e-3).unwrap());
    let weights = ndarray::Array1::from_shape_fn(mesh.len(), |i| v.entry(i, i).sqrt().recip());
    let is_on_edge = |x: ndarray::ArrayView1<'_, f64>| x[0] == 0.0 && x[1] == 0.0 && x[2] == 0.5;
    let vertex = mesh.vertices().outer_iter().position(is_on_edge).unwrap();
    let g = ndarray::Array1::from_shape_fn(mesh.vertices().nrows(), |own| f64::from(own == vertex));
    let exact = ndarray::Array1::from_shape_fn(mesh.len(), |i| {
        k.entry(i, vertex)
            + mesh.triangles().row(i).iter().map(|&own| g[own] * areas[i] / 6.0).sum::<f64>()
    });
    for tolerance in [1e-3, 1e-5, 1e-8] {
        let error = surface.right_hand_side(g.view(), Side::Interior, tolerance).unwrap() - &exact;
        let error = ((error * &weights).pow2().sum() / (&exact * &weights).pow2().sum()).sqrt();
        assert!(error <= tolerance, "{error:e}");
    }
}
