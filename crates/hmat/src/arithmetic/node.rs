//! A matrix as a tree of blocks, in tree order.

use super::dense::{Form, add_outer_product, add_product, into_adjoint, outer, zeros};
use crate::parallel;
use crate::storage::kind::{Kind, factors};
use crate::storage::label::Label;
use crate::storage::shelves::Stored;
use crate::tree::{Block, ClusterTree, Partition};
use crate::{HMatrix, Scalar};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, s};
use std::iter::Peekable;
use std::ops::Range;

#[derive(Debug, Clone)]
pub(super) enum Node<T> {
    Dense(Array2<T>),
    /// U·Vᴴ.
    LowRank([Array2<T>; 2]),
    Split(Grid<T>),
}

#[derive(Debug, Clone)]
pub(super) struct Grid<T> {
    /// Where the rows and the columns are cut.
    pub cuts: [Cut; 2],
    /// The blocks between the cuts, row by row.
    pub children: Vec<Node<T>>,
}

/// A cluster in its two halves, or a leaf in one piece.
#[derive(Debug, Clone, Copy)]
pub(super) struct Cut {
    pub middle: usize,
    pub len: usize,
}

impl Cut {
    /// That of a `cluster`, with the clusters of its parts. An empty `tree` counts as one leaf.
    pub fn of(tree: &ClusterTree, cluster: usize) -> (Self, Vec<usize>) {
        let halves = tree.clusters().get(cluster).and_then(|own| own.children());
        let parts = halves.map_or(vec![cluster], Vec::from);
        let len = |cluster: usize| tree.clusters().get(cluster).map_or(0, |own| own.range().len());
        (Self { middle: len(parts[0]), len: len(cluster) }, parts)
    }

    pub fn parts(self) -> usize {
        1 + usize::from(self.middle < self.len)
    }

    pub fn part(self, k: usize) -> Range<usize> {
        if k == 0 { 0..self.middle } else { self.middle..self.len }
    }
}

impl<T> Grid<T> {
    pub fn child(&self, i: usize, j: usize) -> &Node<T> {
        &self.children[i * self.cuts[1].parts() + j]
    }

    /// The rows and columns of each child.
    pub fn places(&self) -> impl Iterator<Item = [Range<usize>; 2]> + use<T> {
        let [rows, columns] = self.cuts;
        (0..rows.parts())
            .flat_map(move |i| (0..columns.parts()).map(move |j| [rows.part(i), columns.part(j)]))
    }
}

impl<T: Scalar> Node<T> {
    /// Takes over the blocks of a `matrix`. The half that a symmetric one does not store becomes
    /// zero, except within the diagonal leaves.
    pub fn new(matrix: HMatrix<T>) -> Self {
        let HMatrix { partition, blocks, symmetry, .. } = matrix;
        if partition.blocks().is_empty() {
            return Self::zero(partition.shape().into());
        }
        let convert = |stored: Stored<'_, T>| {
            let (Label { kind, shape, .. }, values) = (*stored.label(), stored.values());
            if kind != Kind::LowRank {
                return Self::Dense(kind.to_dense(&values, shape, symmetry));
            }
            let [u, v] = factors(&values, shape);
            Self::LowRank([by_columns(u), by_columns(v).mapv_into(T::conj)])
        };
        // Each shelf is freed at once, so that the next can use its memory.
        let leaves =
            parallel::map(blocks.shelves, |shelf| Vec::from_iter(shelf.blocks().map(convert)));
        let leaves = leaves.into_iter().flatten();
        Self::descend(&partition, [0, 0], &mut partition.blocks().iter().zip(leaves).peekable())
    }

    fn descend<'a>(
        partition: &Partition,
        [t, s]: [usize; 2],
        blocks: &mut Peekable<impl Iterator<Item = (&'a Block, Self)>>,
    ) -> Self {
        if let Some((_, leaf)) =
            blocks.next_if(|(own, _)| [own.row_cluster, own.column_cluster] == [t, s])
        {
            return leaf;
        }
        let ((rows, row_parts), (columns, column_parts)) =
            (Cut::of(partition.row_tree(), t), Cut::of(partition.column_tree(), s));
        let mut children = Vec::with_capacity(4);
        for (i, &row_part) in row_parts.iter().enumerate() {
            for (j, &column_part) in column_parts.iter().enumerate() {
                children.push(if partition.is_symmetric() && t == s && i > j {
                    Self::zero([rows.part(i).len(), columns.part(j).len()])
                } else {
                    Self::descend(partition, [row_part, column_part], blocks)
                });
            }
        }
        Self::Split(Grid { cuts: [rows, columns], children })
    }

    fn zero(shape: [usize; 2]) -> Self {
        Self::LowRank(shape.map(|len| zeros(len, 0)))
    }

    pub fn shape(&self) -> [usize; 2] {
        match self {
            Self::Dense(a) => a.dim().into(),
            Self::LowRank([u, v]) => [u.nrows(), v.nrows()],
            Self::Split(grid) => grid.cuts.map(|cut| cut.len),
        }
    }

    pub fn rank(&self) -> Option<usize> {
        if let Self::LowRank([u, _]) = self { Some(u.ncols()) } else { None }
    }

    /// The number of scalars stored.
    pub fn size(&self) -> usize {
        match self {
            Self::Dense(a) => a.len(),
            Self::LowRank([u, v]) => u.len() + v.len(),
            Self::Split(grid) => grid.children.iter().map(Self::size).sum(),
        }
    }

    /// `y` += `factor`·A·`x`.
    pub fn add_product(
        &self,
        mut y: ArrayViewMut2<'_, T>,
        factor: T,
        form: Form,
        x: ArrayView2<'_, T>,
    ) {
        match self {
            Self::Dense(a) => add_product(y, factor, (form, a.view()), x),
            Self::LowRank([u, v]) => {
                add_outer_product(y, factor, form.order([u.view(), v.view()]), x)
            }
            Self::Split(grid) => {
                for (place, child) in grid.places().zip(&grid.children) {
                    let [to, from] = form.order(place);
                    child.add_product(y.slice_mut(s![to, ..]), factor, form, x.slice(s![from, ..]));
                }
            }
        }
    }

    pub fn product(&self, form: Form, x: ArrayView2<'_, T>) -> Array2<T> {
        let mut y = zeros(form.order(self.shape())[0], x.ncols());
        self.add_product(y.view_mut(), T::one(), form, x);
        y
    }

    pub fn to_dense(&self) -> Array2<T> {
        match self {
            Self::Dense(a) => a.clone(),
            Self::LowRank([u, v]) => outer(u.view(), v.view()),
            Self::Split(grid) => {
                let mut whole = zeros(grid.cuts[0].len, grid.cuts[1].len);
                for ([rows, columns], child) in grid.places().zip(&grid.children) {
                    whole.slice_mut(s![rows, columns]).assign(&child.to_dense());
                }
                whole
            }
        }
    }

    pub fn into_adjoint(self) -> Self {
        match self {
            Self::Dense(a) => Self::Dense(into_adjoint(a)),
            Self::LowRank([u, v]) => Self::LowRank([v, u]),
            Self::Split(Grid { cuts: [rows, columns], mut children }) => {
                if children.len() == 4 {
                    children.swap(1, 2);
                }
                let children = children.into_iter().map(Self::into_adjoint).collect();
                Self::Split(Grid { cuts: [columns, rows], children })
            }
        }
    }

    pub fn conjugate(&mut self) {
        match self {
            Self::Dense(a) => a.mapv_inplace(T::conj),
            Self::LowRank(factors) => factors.iter_mut().for_each(|own| own.mapv_inplace(T::conj)),
            Self::Split(grid) => grid.children.iter_mut().for_each(Self::conjugate),
        }
    }
}

/// A copy that is stored column by column.
pub(super) fn by_columns<T: Scalar>(a: ArrayView2<'_, T>) -> Array2<T> {
    let mut copy = zeros(a.nrows(), a.ncols());
    copy.assign(&a);
    copy
}
