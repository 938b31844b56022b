//! Cluster trees and block partitions: the index structure of a hierarchical matrix.
//!
//! [`Supports`] says where each index lives, in any dimension. A [`ClusterTree`] bisects the
//! indices, and a [`Partition`] tiles the matrix with blocks that an [`Admissibility`] condition
//! calls far or near.
//!
//! ```
//! use hmat_tree::{ClusterTree, Partition, Standard, Supports, TreeOptions};
//! use ndarray::Array2;
//!
//! let points = Array2::from_shape_fn((1000, 1), |(i, _)| i as f64);
//! let tree = ClusterTree::new(&Supports::points(points.view())?, &TreeOptions::default())?;
//! let partition = Partition::square(&tree, &Standard::new(1.0)?);
//!
//! let area: usize = partition.blocks().iter().map(|b| b.rows.len() * b.columns.len()).sum();
//! assert_eq!(area, 1000 * 1000);
//! # Ok::<(), hmat_tree::Error>(())
//! ```

mod admissibility;
mod cluster;
mod partition;
mod split;
mod supports;
mod tree;

pub use admissibility::{Admissibility, Diameter, Distance, Standard, Weak};
pub use cluster::Cluster;
pub use partition::{Block, Partition};
pub use split::Split;
pub use supports::Supports;
pub use tree::{ClusterTree, TreeOptions};

/// Why a tree or a partition cannot be built.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A coordinate is NaN, infinite, or so large that its square overflows.
    #[error("support {index} has a coordinate that is NaN, infinite or beyond 1e150")]
    BadCoordinate {
        /// The row of the input that holds it.
        index: usize,
    },
    /// A box ends before it begins.
    #[error("support {index} has a lower corner above its upper corner")]
    InvertedBox {
        /// The row of the input that holds it.
        index: usize,
    },
    /// The two arrays of corners differ in shape.
    #[error("the lower corners have shape {lower:?}, the upper corners {upper:?}")]
    ShapeMismatch {
        /// Shape of the lower corners.
        lower: (usize, usize),
        /// Shape of the upper corners.
        upper: (usize, usize),
    },
    /// The supports have no coordinates, or no corners.
    #[error("supports need at least one coordinate")]
    NoCoordinates,
    /// Row and column trees lie in different spaces.
    #[error("the rows lie in {rows} dimensions, the columns in {columns}")]
    DimensionMismatch {
        /// Dimension of the row tree.
        rows: usize,
        /// Dimension of the column tree.
        columns: usize,
    },
    /// [`TreeOptions::leaf_size`] is zero.
    #[error("the leaf size must be at least 1")]
    ZeroLeafSize,
    /// The admissibility parameter is not a positive number.
    #[error("beta must be positive and finite, not {0}")]
    BadBeta(f64),
}
