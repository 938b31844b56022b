//! Partitions the matrix of 10 000 points on a helix under three admissibility conditions.

use hmat_tree::{Cluster, ClusterTree, Partition, Standard, Supports, TreeOptions, Weak};
use ndarray::Array2;

fn main() -> Result<(), hmat_tree::Error> {
    let points = Array2::from_shape_fn((10_000, 3), |(i, axis)| {
        let t = i as f64 / 200.0;
        [t.cos(), t.sin(), 0.1 * t][axis]
    });
    let tree = ClusterTree::new(&Supports::points(points.view())?, &TreeOptions::default())?;
    let apart_in_z = |t: &Cluster, s: &Cluster| (t.centre()[2] - s.centre()[2]).abs() > 0.5;

    for (name, partition) in [
        ("standard", Partition::symmetric(&tree, &Standard::new(0.8)?)),
        ("weak", Partition::symmetric(&tree, &Weak)),
        ("our own", Partition::symmetric(&tree, &apart_in_z)),
    ] {
        let (blocks, c_sp) = (partition.blocks().len(), partition.sparsity_constant());
        println!("{name}: {blocks} blocks, c_sp {c_sp}, depth {}", partition.depth());
    }
    Ok(())
}
