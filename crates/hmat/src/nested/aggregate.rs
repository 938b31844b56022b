//! The matrix with nested bases on the coarse unknowns of [`Multilevel`].

use super::bases::Bases;
use super::links::{COLUMNS, ROWS};
use super::matrix::Nested;
use super::share::Holder;
use super::strip::Place;
use crate::multilevel::{Coarse, Galerkin, LeafBlocks, Projector};
use crate::storage::buffers::Aligned;
use crate::tree::Partition;
use crate::{Error, Multilevel, Scalar, Team};
use dense_kernels::products::Vectors;
use ndarray::{Array2, ArrayView1, ShapeBuilder};

impl<T: Scalar> Nested<T> {
    /// As [`HMatrix::multilevel`](crate::HMatrix::multilevel).
    pub fn multilevel(
        &self,
        charges: ArrayView1<'_, f64>,
        right_hand_sides: usize,
    ) -> Result<Multilevel<T>, Error> {
        Multilevel::build(self, charges, right_hand_sides)
    }
}

/// The coefficients that stand for each coarse unknown, on one side.
struct Moments<'a, T> {
    bases: &'a Bases<T>,
    coarse: &'a Coarse<'a, T>,
    /// Of the sum of all unknowns. They serve the clusters that lie within one.
    of_sum: Aligned<T>,
    /// For each cluster that has several unknowns of one group, those of each in turn.
    of_each: Vec<Vec<T>>,
}

impl<'a, T: Scalar> Moments<'a, T> {
    fn new(bases: &'a Bases<T>, coarse: &'a Coarse<'a, T>) -> Self {
        let (mut of_sum, clusters) = (Aligned::zeros(bases.len()), bases.tree.clusters());
        of_sum[..coarse.shape.len()].copy_from_slice(coarse.shape);
        bases.sweep_up(1, &mut of_sum);
        let mut moments = Self { bases, coarse, of_sum, of_each: vec![Vec::new(); clusters.len()] };
        for (k, cluster) in clusters.iter().enumerate().filter(|own| own.1.children().is_some()) {
            let range = cluster.range();
            let (first, last) = (coarse.unknown_at(range.start), coarse.unknown_at(range.end - 1));
            if first < last && coarse.group_of(&range).is_some() {
                moments.of_each[k] =
                    vec![T::zero(); (last + 1 - first) * bases.range(k, true).len()];
            }
        }
        moments.sweep_up(Holder::This);
        bases.team.sum_all(moments.of_each.iter_mut().map(|own| &mut own[..]).collect());
        moments.sweep_up(Holder::All);
        moments
    }

    /// Fills [`Moments::of_each`] for the bases with this `holder`, from the leaves up.
    fn sweep_up(&mut self, holder: Holder) {
        let (bases, mut room) = (self.bases, Vec::new());
        for (k, cluster) in bases.tree.clusters().iter().enumerate().rev() {
            let is_due = bases.share.holders[k] == holder && !self.of_each[k].is_empty();
            let Some(halves) = cluster.children().filter(|_| is_due) else { continue };
            let (basis, first) = (bases.of(k), self.coarse.unknown_at(cluster.range().start));
            let (ranks, mut all) = (
                halves.map(|half| bases.range(half, true).len()),
                std::mem::take(&mut self.of_each[k]),
            );
            for (half, offset) in halves.into_iter().zip([0, ranks[0]]) {
                for (unknown, own) in self.of(half, true) {
                    let mut candidates = vec![T::zero(); ranks[0] + ranks[1]];
                    candidates[offset..][..own.len()].copy_from_slice(own);
                    let target = &mut all[(unknown - first) * basis.rank()..][..basis.rank()];
                    basis.interpolation().apply_transposed(1, &candidates, target, &mut room);
                }
            }
            self.of_each[k] = all;
        }
    }

    /// The unknowns that meet a `cluster`, each with its coefficients there.
    fn of(&self, cluster: usize, is_far: bool) -> impl Iterator<Item = (usize, &[T])> {
        let (range, several) = (self.bases.range(cluster, is_far), &self.of_each[cluster]);
        let all = if several.is_empty() { &self.of_sum[range.clone()] } else { several };
        (self.coarse.unknown_at(self.bases.range(cluster, false).start)..)
            .zip(all.chunks_exact(range.len().max(1)))
    }
}

impl<T: Scalar> Galerkin<T> for Nested<T> {
    fn layout(&self) -> (&Partition, Team, bool) {
        (&self.partition, self.team, self.is_hermitian())
    }

    /// Its pieces are its strips.
    fn pieces(&self, coarse: &Coarse<'_, T>) -> Vec<Option<usize>> {
        let group = |place: &Place| {
            let (own, partners) =
                (self.bases(COLUMNS).range(place.cluster, false), self.partners(*place));
            let ranges = partners.iter().map(|&k| self.bases(ROWS).range(k, false));
            let is_used = match coarse.is_finest() {
                true => partners.last() == Some(&place.cluster),
                false => !coarse.can_skip(
                    &ranges.fold(own.clone(), |a, b| a.start.min(b.start)..a.end.max(b.end)),
                ),
            };
            coarse.group_of(&own).filter(|_| is_used)
        };
        self.places.iter().map(group).collect()
    }

    fn projector<'a>(&'a self, coarse: &'a Coarse<'a, T>) -> Projector<'a, T> {
        if coarse.is_finest() {
            return Box::new(|_, strips| self.block(strips[0], self.places[strips[0]].cluster));
        }
        let moments = Vec::from_iter(self.sides.iter().map(|bases| Moments::new(bases, coarse)));
        Box::new(move |group, strips| {
            let (unknowns, bounds) = (coarse.unknowns(group), coarse.positions(group));
            let mut sums = Array2::<T>::zeros((unknowns.len(), unknowns.len()));
            let (mut x, mut image) = (Vec::new(), Vec::new());
            for (place, strip) in strips
                .iter()
                .map(|&k| (self.places[k], &self.strips[k]))
                .filter(|own| own.1.len() > 0)
            {
                for (j, own) in moments[COLUMNS % moments.len()].of(place.cluster, place.is_far) {
                    own.clone_into(&mut x);
                    self.mirror_all(&mut x);
                    image.clear();
                    image.resize(strip.height(), T::zero());
                    strip.multiply(Vectors::new(&x, &mut image), &mut Vec::new());
                    image
                        .iter_mut()
                        .zip(strip.row_factors().unwrap_or(&[]))
                        .for_each(|(value, &own)| *value *= own);
                    let mut rest = &image[..];
                    for &k in self.partners(place) {
                        let rows = rest
                            .split_off(..self.bases(ROWS).range(k, place.is_far).len())
                            .unwrap_or(&[]);
                        let range = self.bases(ROWS).range(k, false);
                        if bounds.start <= range.start && range.end <= bounds.end {
                            for (i, own) in moments[ROWS].of(k, place.is_far) {
                                sums[[i - unknowns.start, j - unknowns.start]] +=
                                    ndarray::aview1(own).dot(&ndarray::aview1(rows));
                            }
                        }
                    }
                }
            }
            if self.partition.is_symmetric() { sums.t().mapv(T::conj) + sums } else { sums }
        })
    }

    fn between_leaves(&self) -> LeafBlocks<'_, T> {
        let sides = Vec::from_iter(self.sides.iter().map(Bases::whole));
        Box::new(move |index, leaves| self.part_of_block(index, leaves, &sides))
    }
}

impl<T: Scalar> Nested<T> {
    /// The entries between two leaves within the block of this `index`, by the whole bases of the `sides`.
    fn part_of_block(
        &self,
        index: usize,
        [row, column]: [usize; 2],
        sides: &[Bases<T>],
    ) -> Array2<T> {
        let block = &self.partition.blocks()[index];
        let strip = self.places.partition_point(|own| {
            (own.is_far, own.cluster) < (block.admissible, block.column_cluster)
        });
        let stored = self.block(strip, block.row_cluster);
        if !block.admissible {
            return stored;
        }
        // (U·S)·Wᵀ, where a Hermitian matrix has the conjugate of U for W.
        let coupling = |j: usize, own: &mut [T]| ndarray::aview_mut1(own).assign(&stored.column(j));
        let left = sides[ROWS].on_leaf(block.row_cluster, row, stored.ncols(), coupling);
        let right = sides[COLUMNS % sides.len()].on_leaf(
            block.column_cluster,
            column,
            stored.ncols(),
            |j, own| own[j] = T::one(),
        );
        let right = if self.conjugates() { right.mapv_into(T::conj) } else { right };
        let mut product = Array2::zeros((left.nrows(), right.nrows()).f());
        ndarray::linalg::general_mat_mul(T::one(), &left, &right.t(), T::zero(), &mut product);
        product
    }

    /// The block of this row `cluster` in the strip of this `index`, column by column.
    fn block(&self, index: usize, cluster: usize) -> Array2<T> {
        let place = self.places[index];
        let len = |k: usize| self.bases(ROWS).range(k, place.is_far).len();
        let top: usize =
            self.partners(place).iter().take_while(|&&k| k != cluster).map(|&k| len(k)).sum();
        let shape = (len(cluster), self.bases(COLUMNS).range(place.cluster, place.is_far).len());
        let block = Array2::from_shape_vec(shape.f(), self.strips[index].rows(top..top + shape.0));
        let mut block = block.expect("a strip holds whole blocks");
        if self.partition.is_symmetric() && cluster == place.cluster {
            block += &block.t().mapv(T::conj);
        }
        block
    }
}
