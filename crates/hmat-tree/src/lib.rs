//! Cluster trees and block partitions: the index structure of a hierarchical matrix.
//!
//! The matrix of a smooth kernel is nearly of low rank wherever its rows lie far from its columns.
//! This crate finds such blocks from the geometry alone, in any dimension. It never sees an entry;
//! the crate `hmat` fills the blocks.
//!
//! # Cluster the indices
//!
//! [`Supports`] says where each index lives: at a point, in a box, or on a cell such as a triangle.
//! A [`ClusterTree`] bisects the indices until they fit into a leaf, and orders them so that every
//! [`Cluster`] is a contiguous run. [`TreeOptions`] sets the leaf size and the way to [`Split`].
//!
//! ```
//! use hmat_tree::{ClusterTree, Split, Supports, TreeOptions};
//!
//! let points = ndarray::array![[9.0, 0.0], [0.0, 0.0], [8.0, 1.0], [1.0, 1.0]];
//! let options = TreeOptions::new(2, Split::Geometric);
//! let tree = ClusterTree::new(&Supports::points(points.view())?, &options)?;
//!
//! let [left, _right] = tree.clusters()[0].children().unwrap();
//! assert!(tree.indices(&tree.clusters()[left]).iter().all(|&i| points[[i, 0]] < 2.0));
//! # Ok::<(), hmat_tree::Error>(())
//! ```
//!
//! # Tile the matrix
//!
//! A [`Partition`] covers the matrix with [`Block`]s, each a pair of clusters. A pair that is far
//! apart is *admissible*: its block may be approximated. All other blocks are pairs of leaves.
//! [`Partition::symmetric`] lists only the upper half, and [`Partition::rectangular`] takes two
//! trees.
//!
//! ```
//! use hmat_tree::{ClusterTree, Partition, Standard, Supports, TreeOptions};
//!
//! let points = ndarray::Array2::from_shape_fn((1000, 1), |(i, _)| i as f64);
//! let tree = ClusterTree::new(&Supports::points(points.view())?, &TreeOptions::default())?;
//! let partition = Partition::square(&tree, &Standard::default());
//!
//! let (mut far, mut near) = (0, 0);
//! for block in partition.blocks() {
//!     let (rows, columns) = partition.indices(block);
//!     *if block.admissible { &mut far } else { &mut near } += rows.len() * columns.len();
//! }
//! assert!(far + near == 1000 * 1000 && far > 9 * near);
//! # Ok::<(), hmat_tree::Error>(())
//! ```
//!
//! # Choose what counts as far
//!
//! [`Standard`] admits the clusters t and s if min(diam t, diam s) < β · dist(t, s). [`Weak`] also
//! admits neighbours, which gives fewer blocks of higher rank. Any closure is an [`Admissibility`]
//! condition too.
//!
//! ```
//! use hmat_tree::{Cluster, Distance, Partition, Standard, Weak};
//! # let points = ndarray::Array2::from_shape_fn((1000, 1), |(i, _)| i as f64);
//! # let supports = hmat_tree::Supports::points(points.view())?;
//! # let tree = hmat_tree::ClusterTree::new(&supports, &Default::default())?;
//!
//! let strict = Partition::symmetric(&tree, &Standard::new(0.5)?);
//! assert!(strict.with_admissibility(&Weak).blocks().len() < strict.blocks().len());
//!
//! let has_gap = |t: &Cluster, s: &Cluster| Distance::BoundingBox.between(t, s) > 100.0;
//! let own = strict.with_admissibility(&has_gap);
//! assert!(own.blocks().iter().all(|b| !b.admissible || b.rows.end + 100 <= b.columns.start));
//! # Ok::<(), hmat_tree::Error>(())
//! ```
//!
//! # Limits
//!
//! - Trees are binary, and cannot be changed once they are built.
//! - Distances are Euclidean, and coordinates must be finite and at most 1e150 in size.
//! - Admissibility does not promise a low rank. That needs a kernel that is smooth away from its
//!   singularity; one that oscillates has ranks that grow with the size of the clusters.
//!
//! # References
//!
//! - W. Hackbusch. A sparse matrix arithmetic based on ℋ-matrices. Part I: Introduction to
//!   ℋ-matrices. *Computing* 62(2):89–108, 1999.
//! - L. Grasedyck and W. Hackbusch. *Computing* 70(4):295–334, 2003, on the construction and
//!   arithmetic of ℋ-matrices.
//! - M. Bebendorf. *Hierarchical Matrices: A Means to Efficiently Solve Elliptic Boundary Value
//!   Problems*. Lecture Notes in Computational Science and Engineering 63, Springer, 2008.

mod admissibility;
mod cluster;
mod error;
#[cfg(feature = "file")]
mod file;
mod partition;
mod split;
mod supports;
mod tight;
mod tree;
mod tuning;

pub use admissibility::{Admissibility, Diameter, Distance, Standard, Weak};
pub use cluster::Cluster;
pub use error::Error;
pub use partition::{Block, Partition};
pub use split::Split;
pub use supports::Supports;
pub use tree::{ClusterTree, TreeOptions};
