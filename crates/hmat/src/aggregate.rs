//! The H-matrix on the coarse unknowns of [`Multilevel`].

use crate::multilevel::{Coarse, Galerkin, LeafBlocks, Projector};
use crate::storage::kind::Kind;
use crate::storage::label::Label;
use crate::tree::{Block, Partition};
use crate::{Error, HMatrix, Multilevel, Scalar, Team};
use dense_kernels::crosses::subtract_crosses;
use dense_kernels::products::{Vectors, dense_product};
use ndarray::{Array2, ArrayView1, ShapeBuilder, aview1};
use std::ops::Range;

impl<T: Scalar> Multilevel<T> {
    /// `charges` has what a unit of each unknown acts like from afar: the integral of its basis
    /// function, or 1 for a point. They must be positive. On a partition that is not symmetric,
    /// unknowns of the second kind may be among them. Those have the charge 0, and are solved for
    /// within their leaves alone.
    pub fn new(matrix: &HMatrix<T>, charges: ArrayView1<'_, f64>) -> Result<Self, Error> {
        matrix.multilevel(charges, 1)
    }
}

impl<T: Scalar> HMatrix<T> {
    /// As [`Multilevel::new`], but as strong as is worth while for so many `right_hand_sides`.
    pub fn multilevel(
        &self,
        charges: ArrayView1<'_, f64>,
        right_hand_sides: usize,
    ) -> Result<Multilevel<T>, Error> {
        Multilevel::build(self, charges, right_hand_sides)
    }
}

impl<T: Scalar> Galerkin<T> for HMatrix<T> {
    fn layout(&self) -> (&Partition, Team, bool) {
        (&self.partition, self.team, self.is_hermitian())
    }

    /// Its pieces are its blocks.
    fn pieces(&self, coarse: &Coarse<'_, T>) -> Vec<Option<usize>> {
        let group = |Block { rows, columns, .. }: &Block| {
            let span = rows.start.min(columns.start)..rows.end.max(columns.end);
            coarse.group_of(&span).filter(|_| !coarse.can_skip(&span))
        };
        self.partition.blocks().iter().map(group).collect()
    }

    fn projector<'a>(&'a self, coarse: &'a Coarse<'a, T>) -> Projector<'a, T> {
        Box::new(|group, blocks| {
            let unknowns = coarse.unknowns(group);
            self.aggregate(blocks, &coarse.starts[unknowns.start..=unknowns.end], coarse.shape)
        })
    }

    fn between_leaves(&self) -> LeafBlocks<'_, T> {
        Box::new(|index, leaves| self.part_of_block(index, leaves))
    }
}

impl<T: Scalar> HMatrix<T> {
    /// The entries between two `leaves` within the block of this `index`.
    fn part_of_block(&self, index: usize, leaves: [usize; 2]) -> Array2<T> {
        let (block, stored) = (&self.partition.blocks()[index], self.blocks.get(index));
        let ([rows, columns], values) =
            (leaves.map(|k| self.partition.row_tree().clusters()[k].range()), stored.values());
        let (Label { kind, shape: (m, n), .. }, top, left) =
            (*stored.label(), rows.start - block.rows.start, columns.start - block.columns.start);
        let mut part = Vec::with_capacity(rows.len() * columns.len());
        for j in left..left + columns.len() {
            match kind {
                Kind::Triangle => return kind.to_dense(&values, (m, n), self.symmetry),
                Kind::Dense => part.extend_from_slice(&values[j * m + top..][..rows.len()]),
                Kind::LowRank => {
                    let start = part.len();
                    part.resize(start + rows.len(), T::zero());
                    subtract_crosses(&values, m + n, (top, m + j), &mut part[start..]);
                    part[start..].iter_mut().for_each(|own| *own = -*own);
                }
            }
        }
        Array2::from_shape_vec((rows.len(), columns.len()).f(), part)
            .expect("the leaves lie within the block")
    }

    /// The Galerkin matrix of `blocks` on a coarser basis. Each of its functions has the values
    /// `shape` from one of the `starts` to the next, and vanishes elsewhere.
    fn aggregate(&self, blocks: &[usize], starts: &[usize], shape: &[T]) -> Array2<T> {
        let (count, is_half) = (starts.len() - 1, self.partition.is_symmetric());
        let mut sums = Array2::<T>::zeros((count, count));
        // The unknowns that meet a range, each with its part of that range.
        let parts = |range: &Range<usize>| {
            let (first, Range { start, end }) =
                (starts.partition_point(|&start| start <= range.start) - 1, range.clone());
            let met = (first..count).take_while(move |&k| starts[k] < end);
            met.map(move |k| (k, starts[k].max(start) - start..starts[k + 1].min(end) - start))
        };
        let sum = |values: &[T], first: usize, part: Range<usize>| {
            aview1(&values[part.clone()]).dot(&aview1(&shape[first..][part]))
        };
        let mut image = Vec::new();
        for &index in blocks {
            let (block, stored) = (&self.partition.blocks()[index], self.blocks.get(index));
            let (m, n, values) = (block.rows.len(), block.columns.len(), stored.values());
            for (j, columns) in parts(&block.columns) {
                image.clear();
                image.resize(m, T::zero());
                let x = &shape[block.columns.start..][columns.clone()];
                match stored.label().kind {
                    Kind::Dense => dense_product(
                        &values[columns.start * m..columns.end * m],
                        Vectors::new(x, &mut image),
                    ),
                    Kind::Triangle => {
                        for (k, &x) in columns.clone().zip(x) {
                            let column = &values[k * (k + 1) / 2..][..=k];
                            image.iter_mut().zip(column).for_each(|(y, &a)| *y += a * x);
                            // Adding the mirror image will count the diagonal twice.
                            image[k] -= (column[k] * x).scaled(0.5);
                        }
                    }
                    _ => break,
                }
                let height = if block.mirrored || !is_half { m } else { columns.end };
                for (i, rows) in parts(&block.rows).take_while(|(_, rows)| rows.start < height) {
                    sums[[i, j]] += if rows.len() == 1 {
                        image[rows.start] * shape[block.rows.start + rows.start]
                    } else {
                        sum(&image, block.rows.start, rows)
                    };
                }
            }
            for (u, v) in values
                .chunks_exact(m + n)
                .take(stored.rank().unwrap_or(0))
                .map(|cross| cross.split_at(m))
            {
                image.clear();
                image.extend(
                    parts(&block.columns).map(|(_, columns)| sum(v, block.columns.start, columns)),
                );
                let first = parts(&block.columns).next().map_or(0, |(j, _)| j);
                for (i, rows) in parts(&block.rows) {
                    let own = sum(u, block.rows.start, rows);
                    (first..).zip(&image).for_each(|(j, &other)| sums[[i, j]] += own * other);
                }
            }
        }
        if is_half { sums.t().mapv(|z| z.conj()) + sums } else { sums }
    }
}
