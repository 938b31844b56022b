//! What the look-ahead of a refinable matrix does to vectors.

use crate::input::check_length;
use crate::schedule::{interleaved, width_for};
use crate::storage::buffers::Aligned;
use crate::tree::ClusterTree;
use crate::{Error, HMatrix, Refinable, Scalar, parallel};
use dense_kernels::products::{Mirror, Vectors, add_rows, lanes};
use dense_kernels::vectors::add_squares;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, ShapeBuilder};

/// What the look-ahead does to a vector x.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LookAhead<T> {
    /// (Â − head)·x.
    pub product: Array1<T>,
    /// Per block of the partition, the squared norm of its term in `product`, plus that of its
    /// mirror image.
    pub squared_terms: Vec<f64>,
    /// Per block, the squared norm of the x that it and its mirror image meet.
    pub squared_sizes: Vec<f64>,
    /// Per row, the expected modulus of what rough entries add to Â·x.
    pub bias: Array1<f64>,
}

impl<T: Scalar> Refinable<T> {
    /// Applies the look-ahead alone to each column of `x`, and measures each block's share.
    pub fn look_ahead(&self, x: ArrayView2<'_, T>) -> Result<Vec<LookAhead<T>>, Error> {
        check_length(self.matrix().partition(), x.nrows())?;
        Ok(x.axis_chunks_iter(Axis(1), lanes::<T>()).flat_map(|x| self.look_at_panel(x)).collect())
    }

    /// The look-ahead of as many vectors as fit a register, in one pass.
    fn look_at_panel(&self, x: ArrayView2<'_, T>) -> Vec<LookAhead<T>> {
        let HMatrix { partition, blocks, schedule, .. } = self.matrix();
        let mut products = Array2::zeros((partition.shape().0, x.ncols()).f());
        // Per block, the squared term of each vector.
        let terms = schedule.sum(partition, x, products.view_mut(), &|index, vectors, room| {
            let stored = blocks.get(index);
            if stored.rank().is_none_or(|rank| rank <= stored.label().head) {
                return Vec::new();
            }
            let Vectors { width, x, y, mirror } = vectors;
            let mut terms = Aligned::zeros(y.len() + x.len());
            let (term, mirror_term) = terms.split_at_mut(y.len());
            let into_terms = mirror.as_ref().map(|m| Mirror { x: m.x, y: &mut *mirror_term });
            let vectors = Vectors { width, x, y: term, mirror: into_terms };
            stored.multiply(stored.label().head..usize::MAX, vectors, room);

            add_rows(width, term, y);
            mirror.into_iter().for_each(|mirror| add_rows(width, mirror_term, mirror.y));
            let mut squares = vec![0.0; width];
            add_squares(&terms, &mut squares);
            squares
        });

        let (tree, width) = (partition.column_tree(), width_for::<T>(x.ncols()));
        let sizes = squares_by_cluster(&interleaved(x, tree.order()), width, tree);
        let look_ahead = |c: usize| {
            let size = |block: &crate::tree::Block| {
                let mirror = if block.mirrored { sizes[[block.row_cluster, c]] } else { 0.0 };
                sizes[[block.column_cluster, c]] + mirror
            };
            LookAhead {
                product: products.column(c).to_owned(),
                squared_terms: terms.iter().map(|own| own.get(c).copied().unwrap_or(0.0)).collect(),
                squared_sizes: partition.blocks().iter().map(size).collect(),
                bias: Array1::zeros(0),
            }
        };
        // The bias is summed over the team, which only the calling thread may do.
        let all = parallel::map(0..x.ncols(), look_ahead).into_iter().zip(sizes.columns());
        all.map(|(own, sizes)| LookAhead { bias: self.bias(sizes), ..own }).collect()
    }

    /// [`LookAhead::bias`] for an x with these squared norms on the clusters. The errors of rough
    /// entries have one sign, so those of the blocks in a row add up.
    fn bias(&self, sizes: ArrayView1<'_, f64>) -> Array1<f64> {
        let HMatrix { partition, blocks, team, .. } = self.matrix();
        let clusters = partition.row_tree().clusters();
        let mut per_row = vec![0.0; clusters.len()];
        let biases = partition.blocks().iter().zip(blocks.iter().map(|stored| stored.label().bias));
        for (block, bias) in biases.filter(|own| own.1 > 0.0) {
            let (t, s) = (block.row_cluster, block.column_cluster);
            per_row[t] += bias * (block.columns.len() as f64 * sizes[s]).sqrt();
            if block.mirrored {
                per_row[s] += bias * (block.rows.len() as f64 * sizes[t]).sqrt();
            }
        }
        team.sum(&mut per_row);
        by_row(partition.row_tree(), per_row)
    }
}

/// For each index, the sum of the `values` of the clusters that hold it.
pub(crate) fn by_row(tree: &ClusterTree, mut values: Vec<f64>) -> Array1<f64> {
    let mut sums = Array1::zeros(tree.order().len());
    for (k, cluster) in tree.clusters().iter().enumerate() {
        match cluster.children() {
            Some(halves) => halves.into_iter().for_each(|half| values[half] += values[k]),
            None if values[k] == 0.0 => {}
            None => tree.indices(cluster).iter().for_each(|&i| sums[i] = values[k]),
        }
    }
    sums
}

/// The squared norm on each cluster of each of the `width` vectors in `x`, which is interleaved.
pub(crate) fn squares_by_cluster<T: Scalar>(
    x: &[T],
    width: usize,
    tree: &ClusterTree,
) -> Array2<f64> {
    let mut squares = vec![0.0; tree.clusters().len() * width];
    for (k, cluster) in tree.clusters().iter().enumerate().rev() {
        let (own, range) = (k * width..(k + 1) * width, cluster.range());
        match cluster.children() {
            None => add_squares(&x[range.start * width..range.end * width], &mut squares[own]),
            Some([a, b]) => (0..width).for_each(|c| {
                squares[own.start + c] = squares[a * width + c] + squares[b * width + c]
            }),
        }
    }
    Array2::from_shape_vec((tree.clusters().len(), width), squares).expect("each cluster has a row")
}
