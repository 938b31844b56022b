//! The leaves around each leaf, and the blocks between them.

use super::galerkin::{Galerkin, LeafBlocks};
use crate::tree::{ClusterTree, Diameter, Distance, Standard};
use crate::tuning::SCREEN_LEAVES;
use ndarray::Array2;
use std::collections::HashMap;

/// The leaves of a `tree`, in the order of their indices.
pub(super) fn leaves_in_order(tree: &ClusterTree) -> Vec<usize> {
    let clusters = tree.clusters();
    let mut leaves =
        Vec::from_iter((0..clusters.len()).filter(|&k| clusters[k].children().is_none()));
    leaves.sort_unstable_by_key(|&k| clusters[k].range().start);
    leaves
}

/// For each of the `leaves`, its own number among them, and then those of its closest neighbours.
pub(super) fn neighbours<T>(matrix: &dyn Galerkin<T>, leaves: &[usize]) -> Vec<Vec<usize>> {
    // A process may hold only some blocks, so the near ones are listed anew.
    let partition = matrix.layout().0.with_admissibility(&Standard::default());
    let clusters = partition.row_tree().clusters();
    let number = |start: usize| leaves.partition_point(|&k| clusters[k].range().start < start);
    let mut around = Vec::from_iter((0..leaves.len()).map(|k| vec![k]));
    for block in partition
        .blocks()
        .iter()
        .filter(|own| !own.admissible && own.rows.start < own.columns.start)
    {
        let (a, b) = (number(block.rows.start), number(block.columns.start));
        around[a].push(b);
        around[b].push(a);
    }
    for all in &mut around {
        // The square of the potential of a neighbour's charge of unit energy, up to a factor.
        let own = &clusters[leaves[all[0]]];
        let strength = |k: usize| {
            Diameter::BoundingBox.of(&clusters[leaves[k]])
                / Distance::Centres.between(own, &clusters[leaves[k]]).powi(2)
        };
        all[1..].sort_by(|&a, &b| strength(b).total_cmp(&strength(a)));
        all.truncate(SCREEN_LEAVES);
    }
    around
}

/// Finds the stored block that holds a pair of leaves.
pub(super) struct Locator<'a, T> {
    matrix: &'a dyn Galerkin<T>,
    entries: LeafBlocks<'a, T>,
    blocks: HashMap<[usize; 2], usize>,
    parents: Vec<Option<usize>>,
}

impl<'a, T> Locator<'a, T> {
    pub fn new(matrix: &'a dyn Galerkin<T>) -> Self {
        let partition = matrix.layout().0;
        let blocks = partition.blocks().iter().map(|own| [own.row_cluster, own.column_cluster]);
        Self {
            matrix,
            entries: matrix.between_leaves(),
            blocks: blocks.zip(0..).collect(),
            parents: partition.row_tree().parents(),
        }
    }

    /// The entries between two `leaves`, unless another process has them.
    pub fn block(&self, leaves: [usize; 2]) -> Option<Array2<T>> {
        let (clusters, mut pair) = (self.matrix.layout().0.row_tree().clusters(), leaves);
        // A partition splits both clusters in step, for as long as both can be split.
        while !self.blocks.contains_key(&pair) {
            let deepest = clusters[pair[0]].level().max(clusters[pair[1]].level());
            for own in pair.iter_mut().filter(|own| clusters[**own].level() == deepest) {
                *own = self.parents[*own]?;
            }
        }
        Some((self.entries)(self.blocks[&pair], leaves))
    }
}
