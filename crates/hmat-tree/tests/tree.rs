//! Invariants of trees and partitions, on random and on awkward supports.

use hmat_tree::*;
use ndarray::{Array2, array};
use proptest::prelude::*;

const SPLITS: [Split; 4] =
    [Split::PrincipalAxis, Split::Geometric, Split::Cardinality, Split::FullLeaves];

fn tree_of(points: &Array2<f64>, leaf_size: usize, split: Split) -> ClusterTree {
    let supports = Supports::points(points.view()).unwrap();
    ClusterTree::new(&supports, &TreeOptions::new(leaf_size, split)).unwrap()
}

fn assert_valid(points: &Array2<f64>, leaf_size: usize, split: Split) {
    let tree = tree_of(points, leaf_size, split);
    let n = points.nrows();
    let mut order = tree.order().to_vec();
    order.sort_unstable();
    assert!(order.into_iter().eq(0..n));
    assert!(tree.positions().iter().map(|&position| tree.order()[position]).eq(0..n));
    let balanced = n.next_power_of_two().ilog2() as usize + 1;
    assert!(tree.depth() <= balanced + if split == Split::Geometric { 64 } else { 0 });
    for cluster in tree.clusters() {
        assert!(!cluster.range().is_empty());
        for &i in tree.indices(cluster) {
            for (axis, x) in points.row(i).iter().enumerate() {
                assert!((cluster.lower()[axis]..=cluster.upper()[axis]).contains(x));
            }
        }
        match cluster.children() {
            Some(children) => {
                let [a, b] = children.map(|child| tree.clusters()[child].range());
                assert_eq!((a.start..b.end, a.end), (cluster.range(), b.start));
            }
            None => assert!(cluster.range().len() <= leaf_size),
        }
    }
}

fn assert_tiles_once(partition: &Partition) {
    let mut cover = Array2::<u32>::zeros(partition.shape());
    for block in partition.blocks() {
        let (rows, columns) = partition.indices(block);
        for &i in rows {
            for &j in columns {
                cover[[i, j]] += 1;
                if block.mirrored {
                    cover[[j, i]] += 1;
                }
            }
        }
    }
    assert!(cover.iter().all(|&count| count == 1));
}

/// Coarse coordinates, so that ties and equal points are common.
fn cloud(dimension: usize) -> impl Strategy<Value = Array2<f64>> {
    prop::collection::vec(prop::collection::vec(-20..20, dimension), 0..120).prop_map(move |rows| {
        Array2::from_shape_fn((rows.len(), dimension), |(i, k)| f64::from(rows[i][k]).powi(3))
    })
}

fn two_clouds() -> impl Strategy<Value = (Array2<f64>, Array2<f64>)> {
    (1..6usize).prop_flat_map(|dimension| (cloud(dimension), cloud(dimension)))
}

proptest! {
    #[test]
    fn trees_are_valid((points, _) in two_clouds(), leaf_size in 1..20usize, split in 0..SPLITS.len()) {
        assert_valid(&points, leaf_size, SPLITS[split]);
    }

    #[test]
    fn partitions_tile_the_matrix_once(
        (a, b) in two_clouds(), leaf_size in 1..20usize, split in 0..SPLITS.len(), beta in 0.2..4.0
    ) {
        let (a, b) = (tree_of(&a, leaf_size, SPLITS[split]), tree_of(&b, 5, SPLITS[split]));
        let standard = Standard::new(beta).unwrap();
        let (square, half) = (Partition::square(&a, &standard), Partition::symmetric(&a, &standard));
        assert_tiles_once(&square);
        assert_tiles_once(&half);
        assert_tiles_once(&Partition::symmetric(&a, &Weak));
        assert_tiles_once(&Partition::rectangular(&a, &b, &standard).unwrap());
        assert_tiles_once(&Partition::square(&a, &|t: &Cluster, _: &Cluster| t.level() == 2));
        prop_assert_eq!(square.sparsity_constant(), half.sparsity_constant());
        prop_assert_eq!(square.depth(), half.depth());
    }

    #[test]
    fn the_measures_bound_the_true_ones_as_documented((points, _) in two_clouds()) {
        let tree = tree_of(&points, 8, Split::PrincipalAxis);
        let distances = |t: &Cluster, s: &Cluster| -> Vec<f64> {
            let pairs = tree.indices(t).iter().flat_map(|i| tree.indices(s).iter().map(move |j| (i, j)));
            pairs.map(|(&i, &j)| (&points.row(i) - &points.row(j)).pow2().sum().sqrt()).collect()
        };
        for (t, s) in tree.clusters().iter().zip(tree.clusters().iter().rev()) {
            let diameter = distances(t, t).into_iter().fold(0.0, f64::max);
            let distance = distances(t, s).into_iter().fold(f64::INFINITY, f64::min);
            prop_assert!(Diameter::BoundingBox.of(t).min(Diameter::Ball.of(t)) >= diameter - 1e-9);
            prop_assert!((0.5 * diameter..=diameter + 1e-9).contains(&Diameter::Centres.of(t)));
            prop_assert!(Distance::BoundingBox.between(t, s) <= distance + 1e-9);
            prop_assert!(Distance::Ball.between(t, s) <= distance + 1e-9);
        }
    }
}

#[test]
fn awkward_point_sets_give_valid_trees() {
    let sets = [
        Array2::zeros((0, 3)),
        Array2::zeros((1, 3)),
        Array2::ones((500, 3)),
        Array2::from_shape_fn((500, 3), |(i, _)| if i == 7 { 1e12 } else { 1e-12 * i as f64 }),
        Array2::from_shape_fn((500, 3), |(i, k)| (i * k) as f64),
        Array2::from_shape_fn((500, 3), |(i, k)| [i % 25, i / 25, 0][k] as f64),
        Array2::from_shape_fn((900, 1), |(i, _)| 0.5f64.powi(i as i32)),
    ];
    for points in &sets {
        for split in SPLITS {
            assert_valid(points, 4, split);
            assert_tiles_once(&Partition::symmetric(
                &tree_of(points, 4, split),
                &Standard::default(),
            ));
        }
    }
}

#[test]
fn a_line_has_the_textbook_sparsity_constants() {
    let lower = Array2::from_shape_fn((256, 1), |(i, _)| i as f64);
    let cells = Supports::boxes(lower.view(), (&lower + 1.0).view()).unwrap();
    let tree = ClusterTree::new(&cells, &TreeOptions::new(4, Split::Geometric)).unwrap();
    let standard = Partition::square(&tree, &Standard::new(1.01).unwrap());
    assert_eq!((standard.sparsity_constant(), standard.depth()), (6, 7));
    assert_eq!(Partition::square(&tree, &Weak).sparsity_constant(), 2);
}

#[test]
fn the_principal_axis_follows_a_slanted_strip() {
    // Rows across the strip are longer than the steps along it, so a cut in x would divide one.
    let points = Array2::from_shape_fn((200, 2), |(i, k)| {
        let (along, across) = ((i / 5) as f64, (i % 5) as f64);
        [along + across, along - across][k]
    });
    let tree = tree_of(&points, 100, Split::PrincipalAxis);
    assert!(tree.indices(&tree.clusters()[1]).iter().all(|&i| i < 100));
}

#[test]
fn full_leaves_are_full_and_keep_runs_of_eight_together() {
    let points = Array2::from_shape_fn((203, 3), |(i, _)| (37 * i % 203) as f64);
    let tree = tree_of(&points, 32, Split::FullLeaves);
    let mut leaves = tree.clusters().iter().filter(|cluster| cluster.children().is_none());
    assert!(leaves.all(|leaf| leaf.range().len() == 32 || leaf.range() == (192..203)));
    assert!(tree.order().iter().enumerate().all(|(k, &i)| points[[i, 0]] as usize / 8 == k / 8));
}

#[test]
fn bad_input_is_named() {
    let with_nan = array![[0.0, 0.0], [1.0, 1.0], [f64::NAN, 0.0]];
    assert_eq!(Supports::points(with_nan.view()).unwrap_err(), Error::BadCoordinate { index: 2 });
    let (low, high) = (array![[0.0], [2.0]], array![[1.0], [1.0]]);
    let inverted = Supports::boxes(low.view(), high.view());
    assert_eq!(inverted.unwrap_err(), Error::InvertedBox { index: 1 });
    let mismatched = Supports::boxes(low.view(), with_nan.view());
    assert!(matches!(mismatched, Err(Error::ShapeMismatch { .. })));
    assert_eq!(Standard::new(0.0), Err(Error::BadBeta(0.0)));
    let [line, plane] = [1, 2].map(|d| tree_of(&Array2::zeros((3, d)), 1, Split::Geometric));
    let across_spaces = Partition::rectangular(&line, &plane, &Weak);
    assert!(matches!(across_spaces, Err(Error::DimensionMismatch { .. })));
}
