//! The blocks of a partition, listed by cluster.

use crate::tree::{Block, Partition};

/// The two sides of a matrix.
pub(super) const ROWS: usize = 0;
pub(super) const COLUMNS: usize = 1;

/// For each cluster, the clusters with which it forms a block of some kind.
#[derive(Debug, Clone)]
pub(super) struct Links {
    starts: Vec<usize>,
    partners: Vec<usize>,
}

impl Links {
    /// For so many `clusters`, from `pairs` of one and its partner.
    fn new(clusters: usize, pairs: impl Iterator<Item = [usize; 2]> + Clone) -> Self {
        let mut starts = vec![0; clusters + 2];
        pairs.clone().for_each(|[own, _]| starts[own + 2] += 1);
        (2..starts.len()).for_each(|k| starts[k] += starts[k - 1]);
        let mut partners = vec![0; starts[clusters + 1]];
        for [own, partner] in pairs {
            partners[starts[own + 1]] = partner;
            starts[own + 1] += 1;
        }
        Self { starts, partners }
    }

    /// For each column cluster, the rows of its stored blocks that are far, or else near. A diagonal
    /// block comes last.
    pub fn stored(partition: &Partition, is_far: bool) -> Self {
        let blocks = partition.blocks().iter().filter(move |block| block.admissible == is_far);
        let is_diagonal = |block: &&Block| block.row_cluster == block.column_cluster;
        let pairs = (blocks.clone().filter(move |own| !is_diagonal(own)))
            .chain(blocks.filter(is_diagonal))
            .map(|block| [block.column_cluster, block.row_cluster]);
        Self::new(partition.column_tree().clusters().len(), pairs)
    }

    /// For each cluster on this `side` that `is_wanted`, its partners in all far blocks, mirror images
    /// included.
    pub fn far(partition: &Partition, side: usize, is_wanted: &dyn Fn(usize) -> bool) -> Self {
        let pairs = partition.blocks().iter().filter(|block| block.admissible).flat_map(|block| {
            let pair = [block.row_cluster, block.column_cluster];
            let [own, other] = [pair[side], pair[1 - side]];
            [[own, other], [other, own]].into_iter().take(1 + usize::from(block.mirrored))
        });
        Self::new(
            [partition.row_tree(), partition.column_tree()][side].clusters().len(),
            pairs.filter(|pair| is_wanted(pair[0])),
        )
    }

    pub fn of(&self, cluster: usize) -> &[usize] {
        &self.partners[self.starts[cluster]..self.starts[cluster + 1]]
    }
}
