//! Invariants of trees and partitions, on random and on awkward supports.

use hmat_tree::*;
use ndarray::{Array1, Array2, Array3, ArrayView1, Axis, array};
use proptest::prelude::*;
use std::ops::Range;

const SPLITS: [Split; 4] =
    [Split::PrincipalAxis, Split::Geometric, Split::Cardinality, Split::FullLeaves];

fn contains(outer: &Range<usize>, inner: &Range<usize>) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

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
    assert_eq!(tree.centres(), points.select(Axis(0), tree.order()));
    let balanced = n.next_power_of_two().ilog2() as usize + 1;
    let deepest = match split {
        Split::Geometric => balanced + 64,
        Split::TightBoxes => 6 * balanced,
        _ => balanced,
    };
    assert!(tree.depth() <= deepest);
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

/// Up to 119 points with coarse coordinates, so that ties and equal points are common.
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

    #[test]
    fn clusters_have_the_box_and_the_centre_of_their_cells(
        (corners, _) in two_clouds(), per_cell in 1..4usize, split in 0..SPLITS.len()
    ) {
        let (count, dimension) = (corners.nrows() / per_cell, corners.ncols());
        let cells = Array3::from_shape_fn((count, per_cell, dimension), |(i, c, k)| corners[[per_cell * i + c, k]]);
        let lower = cells.fold_axis(Axis(1), f64::MAX, |a, b| a.min(*b));
        let upper = cells.fold_axis(Axis(1), f64::MIN, |a, b| a.max(*b));
        for (supports, centres) in [
            (Supports::polytopes(cells.view()).unwrap(), cells.mean_axis(Axis(1)).unwrap()),
            (Supports::boxes(lower.view(), upper.view()).unwrap(), (&lower + &upper) / 2.0),
        ] {
            let tree = ClusterTree::new(&supports, &TreeOptions::new(5, SPLITS[split])).unwrap();
            prop_assert_eq!((supports.len(), supports.is_empty()), (count, count == 0));
            prop_assert_eq!((supports.dimension(), tree.dimension()), (dimension, dimension));
            for cluster in tree.clusters() {
                let own = |all: &Array2<f64>| all.select(Axis(0), tree.indices(cluster));
                prop_assert_eq!(cluster.lower(), own(&lower).fold_axis(Axis(0), f64::MAX, |a, b| a.min(*b)));
                prop_assert_eq!(cluster.upper(), own(&upper).fold_axis(Axis(0), f64::MIN, |a, b| a.max(*b)));
                let offset = own(&centres).mean_axis(Axis(0)).unwrap() - cluster.centre();
                prop_assert!(offset.iter().all(|x| x.abs() < 1e-9));
                let holders = tree.clusters().iter().filter(|other| contains(&other.range(), &cluster.range()));
                prop_assert_eq!(cluster.level() + 1, holders.count());
            }
        }
    }

    #[test]
    fn each_split_cuts_where_it_says((points, _) in two_clouds(), leaf_size in 1..20usize, split in 0..SPLITS.len()) {
        let (tree, split) = (tree_of(&points, leaf_size, SPLITS[split]), SPLITS[split]);
        for cluster in tree.clusters() {
            let Some([a, b]) = cluster.children().map(|both| both.map(|k| &tree.clusters()[k])) else { continue };
            let sides = &cluster.upper() - &cluster.lower();
            let axis = sides.iter().position(|side| sides.iter().all(|other| other <= side)).unwrap();
            let middle = cluster.lower()[axis] + sides[axis] / 2.0;
            prop_assert!(cluster.range().len() > leaf_size);
            prop_assert!(split == Split::PrincipalAxis || a.upper()[axis] <= b.lower()[axis]);
            match split {
                Split::Geometric if sides[axis] > 0.0 => prop_assert!(a.upper()[axis] < middle && middle <= b.lower()[axis]),
                Split::FullLeaves => prop_assert_eq!(a.range().len() % leaf_size, 0),
                _ => prop_assert!(a.range().len().abs_diff(b.range().len()) <= 1),
            }
        }
    }

    #[test]
    fn the_conditions_follow_their_formulas((points, _) in two_clouds(), beta in 0.2..4.0) {
        let (tree, standard) = (tree_of(&points, 8, Split::Geometric), Standard::new(beta).unwrap());
        let norm = |v: Array1<f64>| v.dot(&v).sqrt();
        let diagonal = |t: &Cluster| norm(&t.upper() - &t.lower());
        // The point of the box of `t` that is nearest to `x`.
        let nearest = |t: &Cluster, x: ArrayView1<'_, f64>| {
            Array1::from_shape_fn(x.len(), |k| x[k].clamp(t.lower()[k], t.upper()[k]))
        };
        for (t, s) in tree.clusters().iter().zip(tree.clusters().iter().rev()) {
            let in_t = nearest(t, s.lower());
            let (gap, apart) = (norm(nearest(s, in_t.view()) - in_t), norm(&t.centre() - &s.centre()));
            prop_assert!((Distance::Centres.between(t, s) - apart).abs() < 1e-9);
            prop_assert_eq!(standard.admits(t, s), diagonal(t).min(diagonal(s)) < beta * gap);
            let by_centres = standard.measured_by(Diameter::Ball, Distance::Centres);
            prop_assert_eq!(by_centres.admits(t, s), Diameter::Ball.of(t).min(Diameter::Ball.of(s)) < beta * apart);
            let is_outside = |a: &Cluster, b: &Cluster| nearest(b, a.centre()) != a.centre();
            prop_assert_eq!(Weak.admits(t, s), is_outside(t, s) && is_outside(s, t));
        }
    }

    #[test]
    fn partitions_describe_their_blocks_and_derive_others((a, b) in two_clouds(), beta in 0.2..4.0, step in 1..5usize) {
        let (a, b) = (tree_of(&a, 7, Split::FullLeaves), tree_of(&b, 5, Split::Geometric));
        let standard = Standard::new(beta).unwrap();
        let all = |condition: &dyn Fn(&Cluster, &Cluster) -> bool| {
            let rectangular = Partition::rectangular(&a, &b, &condition).unwrap();
            [Partition::symmetric(&a, &condition), Partition::square(&a, &condition), rectangular]
        };
        let (direct, dense) = (all(&|t, s| standard.admits(t, s)), all(&|_, _| false));
        for (kind, (partition, dense)) in direct.iter().zip(dense).enumerate() {
            let (rows, columns, blocks) = (partition.row_tree(), partition.column_tree(), partition.blocks());
            prop_assert_eq!((partition.is_symmetric(), partition.is_square()), (kind == 0, kind < 2));
            prop_assert_eq!((rows.order(), columns.order()), (a.order(), [&a, &a, &b][kind].order()));
            for block in blocks {
                let (t, s) = (&rows.clusters()[block.row_cluster], &columns.clusters()[block.column_cluster]);
                prop_assert_eq!((&block.rows, &block.columns), (&t.range(), &s.range()));
                prop_assert_eq!(block.admissible, standard.admits(t, s));
                prop_assert!(block.admissible || t.children().or(s.children()).is_none());
                prop_assert_eq!(block.mirrored, kind == 0 && block.rows.end <= block.columns.start);
            }
            let (derived, subset) = (dense.with_admissibility(&standard), partition.subset(|k| k % step == 0));
            prop_assert_eq!(derived.blocks(), blocks);
            prop_assert!(subset.blocks().iter().eq(blocks.iter().step_by(step)) && subset.shape() == partition.shape());
            if kind > 0 && !blocks.is_empty() {
                // Without far blocks, every leaf of one tree meets every leaf of the other.
                let leaves = |tree: &ClusterTree| tree.clusters().len().div_ceil(2);
                prop_assert_eq!(dense.sparsity_constant(), leaves(rows).max(leaves(columns)));
                prop_assert_eq!(dense.depth(), rows.depth().max(columns.depth()));
            }
        }
    }

    #[test]
    fn an_unusable_coordinate_is_named_wherever_it_is(
        index in 0..9usize, axis in 0..3usize, bad in prop::sample::select(vec![f64::NAN, f64::INFINITY, -2e150])
    ) {
        let mut points = Array2::from_elem((9, 3), 1e150);
        points[[index, axis]] = bad;
        prop_assert_eq!(Supports::points(points.view()).unwrap_err(), Error::BadCoordinate { index });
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

#[test]
fn tight_boxes_keep_long_supports_apart_from_short_ones() {
    let centres =
        Array2::from_shape_fn((2000, 2), |(i, axis)| (i as f64 * [0.7549, 0.5698][axis]).fract());
    let halves =
        Array2::from_shape_fn((2000, 2), |(i, axis)| if i % 8 == axis { 0.4 } else { 1e-3 });
    let supports =
        Supports::boxes((&centres - &halves).view(), (&centres + &halves).view()).unwrap();
    let [plain, tight] = [Split::FullLeaves, Split::TightBoxes].map(|split| {
        let tree = ClusterTree::new(&supports, &TreeOptions::new(8, split)).unwrap();
        assert!(tree.clusters().iter().all(|own| own.range().len() % 8 == 0));
        Partition::square(&tree, &Standard::default())
            .blocks()
            .iter()
            .filter(|own| !own.admissible)
            .count()
    });
    assert!(2 * tight < plain, "{tight} {plain}");
    for points in [
        centres,
        Array2::zeros((500, 3)),
        Array2::from_shape_fn((300, 1), |(i, _)| 0.5f64.powi(i as i32)),
    ] {
        [1, 7, 32]
            .into_iter()
            .for_each(|leaf_size| assert_valid(&points, leaf_size, Split::TightBoxes));
    }
}

proptest! {
    #[test]
    fn cells_give_the_tree_of_their_array(corners in prop::collection::vec(prop::array::uniform3(prop::array::uniform2(-9.0..9.0f64)), 0..200), rule in 0..4usize) {
        let (array, options) = (Array3::from(corners.clone()), TreeOptions::new(5, SPLITS[rule]));
        let listed = ClusterTree::new(&Supports::polytopes(array.view()).unwrap(), &options).unwrap();
        let computed = ClusterTree::new(&Supports::cells(corners.len(), move |k| corners[k]).unwrap(), &options).unwrap();
        prop_assert_eq!(computed.order(), listed.order());
        for (own, other) in computed.clusters().iter().zip(listed.clusters()) {
            prop_assert_eq!(format!("{own:?}"), format!("{other:?}"));
            prop_assert_eq!(computed.centres_in(own), listed.centres_in(other));
        }
        prop_assert_eq!(computed.centres(), listed.centres());
    }
}

#[test]
fn cells_name_their_first_bad_coordinate() {
    let cells = Supports::cells(9, |k| [[if k < 4 { 0.0 } else { f64::NAN }]]);
    assert_eq!(cells.unwrap_err(), Error::BadCoordinate { index: 4 });
}
