//! The cluster tree.

use crate::cluster::Shape;
use crate::supports::Records;
use crate::tuning::DEFAULT_LEAF_SIZE;
use crate::{Cluster, Error, Split, Supports};
use ndarray::ArrayView2;
use rayon::prelude::*;
use std::sync::Arc;

/// How a [`ClusterTree`] is built.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct TreeOptions {
    /// A cluster with more indices than this is split. Default: 32.
    pub leaf_size: usize,
    /// The rule by which a cluster is cut in two.
    pub split: Split,
}

impl TreeOptions {
    /// Options for leaves of at most `leaf_size` indices, cut by the rule `split`.
    pub fn new(leaf_size: usize, split: Split) -> Self {
        Self { leaf_size, split }
    }
}

impl Default for TreeOptions {
    fn default() -> Self {
        Self::new(DEFAULT_LEAF_SIZE, Split::default())
    }
}

/// A binary tree of index sets. Clones share their data.
///
/// Its depth is at most ⌈log₂ n⌉ + 1, 64 more for [`Split::Geometric`], and six times that for
/// [`Split::TightBoxes`].
#[derive(Debug, Clone)]
pub struct ClusterTree {
    dimension: usize,
    order: Arc<[usize]>,
    positions: Arc<[usize]>,
    clusters: Arc<[Cluster]>,
    /// The centre of each support, one after the other in tree order.
    centres: Arc<Vec<f64>>,
}

impl ClusterTree {
    /// Bisects the supports, level by level and in parallel.
    pub fn new(supports: &Supports, options: &TreeOptions) -> Result<Self, Error> {
        if options.leaf_size == 0 {
            return Err(Error::ZeroLeafSize);
        }
        Ok(match supports.dimension() {
            3 => Self::build(Records::<3>(supports), options),
            _ => Self::build(Records::<0>(supports), options),
        })
    }

    fn build<const D: usize>(supports: Records<'_, D>, options: &TreeOptions) -> Self {
        let mut order: Vec<usize> = (0..supports.0.len()).collect();
        let mut clusters = Vec::new();
        let mut pending = if order.is_empty() { vec![] } else { vec![(0, &mut order[..])] };
        let mut level = 0;
        while !pending.is_empty() {
            let shapes: Vec<_> = pending
                .into_par_iter()
                .map(|(start, indices)| {
                    let cluster =
                        Shape { range: start..start + indices.len(), level, children: None };
                    let TreeOptions { leaf_size, split } = *options;
                    if indices.len() <= leaf_size {
                        split.arrange(supports, indices);
                        return (cluster, None);
                    }
                    let cut = split.bisect(supports, indices, level, leaf_size);
                    let (first, second) = indices.split_at_mut(cut);
                    (cluster, Some([(start, first), (start + cut, second)]))
                })
                .collect();
            let next_level_begins = clusters.len() + shapes.len();
            pending = Vec::new();
            for (mut cluster, halves) in shapes {
                if let Some(halves) = halves {
                    let first = next_level_begins + pending.len();
                    cluster.children = Some([first, first + 1]);
                    pending.extend(halves);
                }
                clusters.push(cluster);
            }
            level += 1;
        }
        let mut positions = vec![0; order.len()];
        order.iter().enumerate().for_each(|(position, &index)| positions[index] = position);
        // Each level passes over all supports, which is quickest once they lie in its order.
        let ordered = supports.0.in_order(&order);
        let ordered = Records::<D>(&ordered);
        let clusters: Vec<Cluster> = clusters
            .into_par_iter()
            .with_max_len(1)
            .map(|own| Cluster::new(ordered, own))
            .collect();
        let mut centres = vec![0.0; order.len() * supports.dimension()];
        let rows = centres.par_chunks_exact_mut(supports.dimension()).enumerate();
        rows.for_each(|(position, centre)| centre.copy_from_slice(ordered.centre(position)));
        Self {
            dimension: supports.dimension(),
            centres: Arc::new(centres),
            order: order.into(),
            positions: positions.into(),
            clusters: clusters.into(),
        }
    }

    /// The caller's indices, ordered so that every cluster is a contiguous run.
    pub fn order(&self) -> &[usize] {
        &self.order
    }

    /// The inverse of [`ClusterTree::order`]: where each of the caller's indices lies in it.
    pub fn positions(&self) -> &[usize] {
        &self.positions
    }

    /// All clusters, level by level from the root. Empty if there is no index.
    pub fn clusters(&self) -> &[Cluster] {
        &self.clusters
    }

    /// For each cluster, the one that it is a half of. The root has none.
    pub fn parents(&self) -> Vec<Option<usize>> {
        let mut parents = vec![None; self.clusters.len()];
        for (k, cluster) in self.clusters.iter().enumerate() {
            cluster.children.into_iter().flatten().for_each(|half| parents[half] = Some(k));
        }
        parents
    }

    /// The caller's indices in one of this tree's clusters.
    pub fn indices(&self, cluster: &Cluster) -> &[usize] {
        &self.order[cluster.range()]
    }

    /// The centre of each support, one per row and in tree order.
    pub fn centres(&self) -> ArrayView2<'_, f64> {
        let centres = ArrayView2::from_shape((self.order.len(), self.dimension), &self.centres);
        centres.expect("each index has a centre")
    }

    /// The number of levels.
    pub fn depth(&self) -> usize {
        self.clusters.last().map_or(0, |cluster| cluster.level + 1)
    }

    /// The dimension of the space.
    pub fn dimension(&self) -> usize {
        self.dimension
    }
}
