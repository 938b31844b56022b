//! The leaves of the block cluster tree.

use crate::{Admissibility, ClusterTree, Error};
use std::ops::Range;
use std::sync::Arc;

/// One tile of a matrix.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Block {
    /// Its rows, as positions in the row tree's [order](ClusterTree::order).
    pub rows: Range<usize>,
    /// Its columns, as positions in the column tree's order.
    pub columns: Range<usize>,
    /// Its row cluster, as a position in [`ClusterTree::clusters`].
    pub row_cluster: usize,
    /// Its column cluster, as a position in the column tree's clusters.
    pub column_cluster: usize,
    /// Whether it may be approximated. If not, both clusters are leaves.
    pub admissible: bool,
    /// Whether it also stands for its mirror image across the diagonal.
    pub mirrored: bool,
}

/// Blocks that cover a matrix exactly once, or a [subset](Partition::subset) of those. Clones share
/// their data.
#[derive(Debug, Clone)]
pub struct Partition {
    rows: ClusterTree,
    columns: ClusterTree,
    blocks: Arc<Vec<Block>>,
    pub(crate) layout: Layout,
}

/// Whether rows and columns share a tree, and if so whether the lower half is left out.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Layout {
    Rectangular,
    Square,
    Symmetric,
}

impl Partition {
    /// The partition of a matrix whose rows and columns are the same indices.
    pub fn square(tree: &ClusterTree, admissibility: &impl Admissibility) -> Self {
        Self::descend(tree, tree, admissibility, Layout::Square)
    }

    /// The partition of a symmetric or Hermitian matrix: only the blocks on and above the diagonal.
    pub fn symmetric(tree: &ClusterTree, admissibility: &impl Admissibility) -> Self {
        Self::descend(tree, tree, admissibility, Layout::Symmetric)
    }

    /// The partition of a matrix whose rows and columns are different index sets in one space.
    pub fn rectangular(
        rows: &ClusterTree,
        columns: &ClusterTree,
        admissibility: &impl Admissibility,
    ) -> Result<Self, Error> {
        if rows.dimension() != columns.dimension() {
            let (rows, columns) = (rows.dimension(), columns.dimension());
            return Err(Error::DimensionMismatch { rows, columns });
        }
        Ok(Self::descend(rows, columns, admissibility, Layout::Rectangular))
    }

    /// The partition of the same kind and on the same trees, by another condition.
    #[must_use]
    pub fn with_admissibility(&self, admissibility: &impl Admissibility) -> Self {
        Self::descend(&self.rows, &self.columns, admissibility, self.layout)
    }

    /// The blocks for whose position in [`Partition::blocks`] `keep` holds, such as the share of
    /// one process.
    #[must_use]
    pub fn subset(&self, keep: impl Fn(usize) -> bool) -> Self {
        let kept = self.blocks.iter().enumerate().filter(|(index, _)| keep(*index));
        Self { blocks: Arc::new(kept.map(|(_, block)| block.clone()).collect()), ..self.clone() }
    }

    /// Splits pairs of clusters, from the two roots down, until a pair is admissible or both are
    /// leaves.
    pub(crate) fn descend(
        rows: &ClusterTree,
        columns: &ClusterTree,
        admissibility: &impl Admissibility,
        layout: Layout,
    ) -> Self {
        let mut blocks = Vec::new();
        let is_empty = rows.clusters().is_empty() || columns.clusters().is_empty();
        let mut pending = if is_empty { vec![] } else { vec![(0, 0)] };
        while let Some((row_cluster, column_cluster)) = pending.pop() {
            let (t, s) = (&rows.clusters()[row_cluster], &columns.clusters()[column_cluster]);
            let on_diagonal = layout != Layout::Rectangular && row_cluster == column_cluster;
            let admissible = !on_diagonal && admissibility.admits(t, s);
            if admissible || (t.children.is_none() && s.children.is_none()) {
                blocks.push(Block {
                    rows: t.range(),
                    columns: s.range(),
                    row_cluster,
                    column_cluster,
                    admissible,
                    mirrored: layout == Layout::Symmetric && !on_diagonal,
                });
                continue;
            }
            // A leaf stays whole while its partner goes on splitting.
            let (whole_t, whole_s) = ([row_cluster], [column_cluster]);
            for &i in t.children.as_ref().map_or(&whole_t[..], |c| c).iter().rev() {
                for &j in s.children.as_ref().map_or(&whole_s[..], |c| c).iter().rev() {
                    if !(layout == Layout::Symmetric && on_diagonal && i > j) {
                        pending.push((i, j));
                    }
                }
            }
        }
        blocks.shrink_to_fit();
        Self { rows: rows.clone(), columns: columns.clone(), blocks: blocks.into(), layout }
    }

    /// The blocks in depth-first order, so that neighbours in the list share rows and columns.
    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    /// The tree over the rows.
    pub fn row_tree(&self) -> &ClusterTree {
        &self.rows
    }

    /// The tree over the columns.
    pub fn column_tree(&self) -> &ClusterTree {
        &self.columns
    }

    /// The caller's row and column indices in one of this partition's blocks.
    pub fn indices(&self, block: &Block) -> (&[usize], &[usize]) {
        (&self.rows.order()[block.rows.clone()], &self.columns.order()[block.columns.clone()])
    }

    /// The numbers of rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows.order().len(), self.columns.order().len())
    }

    /// Whether it was made by [`Partition::square`] or [`Partition::symmetric`].
    pub fn is_square(&self) -> bool {
        self.layout != Layout::Rectangular
    }

    /// Whether it was made by [`Partition::symmetric`].
    pub fn is_symmetric(&self) -> bool {
        self.layout == Layout::Symmetric
    }

    /// The sparsity constant c_sp: the most blocks that share a row cluster or a column cluster,
    /// mirror images included.
    pub fn sparsity_constant(&self) -> usize {
        let mut per_row = vec![0; self.rows.clusters().len()];
        let mut per_column = vec![0; self.columns.clusters().len()];
        for block in self.blocks() {
            per_row[block.row_cluster] += 1;
            per_column[block.column_cluster] += 1;
            if block.mirrored {
                per_row[block.column_cluster] += 1;
                per_column[block.row_cluster] += 1;
            }
        }
        per_row.into_iter().chain(per_column).max().unwrap_or(0)
    }

    /// The number of levels of the block cluster tree, often called L.
    pub fn depth(&self) -> usize {
        let level = |block: &Block| {
            let row_level = self.rows.clusters()[block.row_cluster].level;
            row_level.max(self.columns.clusters()[block.column_cluster].level)
        };
        self.blocks.iter().map(|block| level(block) + 1).max().unwrap_or(0)
    }
}
