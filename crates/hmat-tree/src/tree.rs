//! The cluster tree.

use crate::cluster::Shape;
use crate::supports::{Cells, Records};
use crate::tuning::DEFAULT_LEAF_SIZE;
use crate::{Cluster, Error, Split, Supports};
use ndarray::{Array2, ArrayView2, CowArray, Ix2, s};
use rayon::prelude::*;
use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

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
    order: Arc<Vec<usize>>,
    positions: Arc<Vec<usize>>,
    clusters: Arc<Vec<Cluster>>,
    /// The centre of each support in tree order. Those of `cells` are listed only on demand.
    centres: Arc<OnceLock<Array2<f64>>>,
    cells: Option<Cells>,
}

impl ClusterTree {
    /// Bisects the supports, level by level and in parallel.
    pub fn new(supports: &Supports, options: &TreeOptions) -> Result<Self, Error> {
        if options.leaf_size == 0 {
            return Err(Error::ZeroLeafSize);
        }
        Ok(match supports.dimension() {
            3 => Self::build::<3>(supports, options),
            _ => Self::build::<0>(supports, options),
        })
    }

    fn build<const D: usize>(supports: &Supports, options: &TreeOptions) -> Self {
        let (dimension, values) = (supports.dimension(), supports.records());
        let mut order: Vec<usize> = (0..supports.len()).collect();
        let shapes = Self::bisect(Records::<D> { values: &values, dimension }, &mut order, options);
        // Each level passes over all supports, which is quickest once they lie in its order.
        let room = if let Cow::Owned(room) = values { room } else { Vec::new() };
        let values = supports.arranged(room, |position| order[position]);
        let ordered = Records::<D> { values: &values, dimension };
        let clusters = shapes.into_par_iter().with_max_len(1).map(|own| Cluster::new(ordered, own));
        let (clusters, cells) = (Arc::new(clusters.collect()), supports.computed().cloned());
        let centres = Arc::new(OnceLock::new());
        if cells.is_none() {
            centres.get_or_init(|| {
                Array2::from_shape_fn((order.len(), dimension), |(k, axis)| ordered.centre(k)[axis])
            });
        }
        drop(values);
        Self::of_parts(dimension, order, clusters, centres, cells)
    }

    /// The `order` must hold each index once.
    pub(crate) fn of_parts(
        dimension: usize,
        order: Vec<usize>,
        clusters: Arc<Vec<Cluster>>,
        centres: Arc<OnceLock<Array2<f64>>>,
        cells: Option<Cells>,
    ) -> Self {
        let mut positions = vec![0; order.len()];
        order.iter().enumerate().for_each(|(position, &index)| positions[index] = position);
        Self {
            dimension,
            order: order.into(),
            positions: positions.into(),
            clusters,
            centres,
            cells,
        }
    }

    /// Brings the indices into tree `order`, and returns the clusters level by level.
    fn bisect<const D: usize>(
        supports: Records<'_, D>,
        order: &mut [usize],
        options: &TreeOptions,
    ) -> Vec<Shape> {
        let mut clusters = Vec::new();
        let mut pending = if order.is_empty() { vec![] } else { vec![(0, order)] };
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
        clusters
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

    /// The centre of each support, one per row and in tree order. For [`Supports::cells`] the first
    /// call lists them, and the tree then keeps that list.
    pub fn centres(&self) -> ArrayView2<'_, f64> {
        self.centres.get_or_init(|| self.measured(0..self.order.len())).view()
    }

    /// The rows of [`ClusterTree::centres`] for one of this tree's clusters, without making that list.
    pub fn centres_in(&self, cluster: &Cluster) -> CowArray<'_, f64, Ix2> {
        match self.centres.get() {
            Some(all) => all.slice(s![cluster.range(), ..]).into(),
            None => self.measured(cluster.range()).into(),
        }
    }

    /// The centres of the cells at these `positions`.
    fn measured(&self, positions: Range<usize>) -> Array2<f64> {
        let measure = &self.cells.as_ref().expect("all other centres are listed").measure;
        let mut values = vec![0.0; positions.len() * self.dimension];
        let rows = values.chunks_exact_mut(self.dimension).zip(&self.order[positions.clone()]);
        rows.for_each(|(centre, &index)| measure(index, centre));
        Array2::from_shape_vec((positions.len(), self.dimension), values)
            .expect("each has a centre")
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
