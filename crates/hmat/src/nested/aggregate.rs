//! The matrix with nested bases on the coarse unknowns of [`Multilevel`].

use super::bases::Bases;
use super::links::{COLUMNS, ROWS};
use super::matrix::Nested;
use super::strip::Place;
use crate::multilevel::{Coarse, Galerkin, Projector};
use crate::storage::buffers::Aligned;
use crate::tree::Partition;
use crate::{Error, Multilevel, Scalar, Team};
use dense_kernels::products::Vectors;
use ndarray::{Array2, ArrayView1, ShapeBuilder};

impl<T: Scalar> Multilevel<T> {
    /// As [`Multilevel::new`], for a matrix with nested bases.
    pub fn of_nested(matrix: &Nested<T>, charges: ArrayView1<'_, f64>) -> Result<Self, Error> {
        Self::build(matrix, charges)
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
        for (k, cluster) in clusters.iter().enumerate().rev() {
            let (range, basis) = (cluster.range(), bases.of(k));
            let is_split = || coarse.unknown_at(range.start) < coarse.unknown_at(range.end - 1);
            let Some(halves) =
                cluster.children().filter(|_| coarse.group_of(&range).is_some() && is_split())
            else {
                continue;
            };
            let (ranks, mut room) =
                (halves.map(|half| bases.of(half).rank()), vec![T::zero(); basis.room()]);
            let (first, last) = (coarse.unknown_at(range.start), coarse.unknown_at(range.end - 1));
            let mut all = vec![T::zero(); (last + 1 - first) * basis.rank()];
            for (half, offset) in halves.into_iter().zip([0, ranks[0]]).filter(|_| basis.rank() > 0)
            {
                for (unknown, own) in moments.of(half, true) {
                    let mut candidates = vec![T::zero(); ranks[0] + ranks[1]];
                    candidates[offset..][..own.len()].copy_from_slice(own);
                    let target = &mut all[(unknown - first) * basis.rank()..][..basis.rank()];
                    basis.collect(1, &candidates, target, &mut room);
                }
            }
            moments.of_each[k] = all;
        }
        moments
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
            let is_used =
                !coarse.is_finest() || self.partners(*place).last() == Some(&place.cluster);
            coarse.group_of(&self.bases(COLUMNS).range(place.cluster, false)).filter(|_| is_used)
        };
        self.places.iter().map(group).collect()
    }

    fn projector<'a>(&'a self, coarse: &'a Coarse<'a, T>) -> Projector<'a, T> {
        let whole = |half: Array2<T>| {
            if self.partition.is_symmetric() { half.t().mapv(T::conj) + half } else { half }
        };
        if coarse.is_finest() {
            return Box::new(move |_, strips| {
                let strip = &self.strips[strips[0]];
                let square =
                    Array2::from_shape_vec((strip.columns, strip.columns).f(), strip.last_square());
                whole(square.expect("the diagonal block is square"))
            });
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
            whole(sums)
        })
    }
}
