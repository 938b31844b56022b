//! The ways up and down through the bases of one side.

use super::bases::Bases;
use super::share::Holder;
use crate::tuning::{BASES_FETCHED_AHEAD, BASES_PER_TASK, LEAST_BASIS_TASKS};
use crate::{Scalar, parallel};
use ndarray::{Array2, ShapeBuilder, aview1};
use std::ops::Range;

impl<T: Scalar> Bases<T> {
    /// The clusters of a `task` that have a basis with this `holder`. Each comes while those after it
    /// are fetched.
    fn in_turn(&self, task: Range<usize>, holder: Holder) -> impl Iterator<Item = usize> {
        let is_held = move |&k: &usize| self.share.holders.get(k) == Some(&holder);
        task.filter(is_held).filter(move |&k| {
            Some(k + BASES_FETCHED_AHEAD)
                .filter(is_held)
                .inspect(|&next| self.of(next).interpolation().prefetch());
            self.of(k).rank() > 0
        })
    }

    /// The levels, from the root down, that have a basis with this `holder`.
    fn levels_of(&self, holder: Holder) -> impl DoubleEndedIterator<Item = &Range<usize>> {
        self.levels.iter().filter(move |&level| self.share.holders[level.clone()].contains(&holder))
    }

    /// Replaces the `coefficients` of the skeletons by their sums over all processes.
    fn sum_skeletons(&self, width: usize, coefficients: &mut [T]) {
        self.team.sum(&mut coefficients[self.tree.order().len() * width..]);
    }

    /// From the leaves up, adds to the coefficients of each skeleton Uᵀ times those of its
    /// candidates. There are so many vectors abreast. Each process brings all coefficients of the
    /// indices and its own terms of the others, and gets the whole result.
    pub fn sweep_up(&self, width: usize, coefficients: &mut [T]) {
        self.up(Holder::This, width, coefficients);
        self.sum_skeletons(width, coefficients);
        self.up(Holder::All, width, coefficients);
    }

    /// From the root down, adds to the coefficients of each cluster's candidates U times its own.
    /// Each process brings its terms of the coefficients. It gets those of the skeletons whose bases
    /// it holds, and its terms of those of the indices.
    pub fn sweep_down(&self, width: usize, coefficients: &mut [T]) {
        self.sum_skeletons(width, coefficients);
        self.down(Holder::All, width, coefficients);
        self.down(Holder::This, width, coefficients);
    }

    fn up(&self, holder: Holder, width: usize, coefficients: &mut [T]) {
        for level in self.levels_of(holder).rev() {
            let (own, end) = (self.offsets[level.start], self.offsets[level.end]);
            let (above, rest) = coefficients.split_at_mut(own * width);
            let (mut targets, below) = rest.split_at_mut((end - own) * width);
            let jobs = tasks(level).map(|task| {
                let len = (self.offsets[task.end] - self.offsets[task.start]) * width;
                (task, targets.split_off_mut(..len).unwrap_or_default())
            });
            parallel::map(jobs, |(task, targets): (Range<usize>, &mut [T])| {
                let (mut room, first) = (Vec::new(), self.offsets[task.start]);
                for k in self.in_turn(task, holder) {
                    let candidates = match self.candidates(k) {
                        range if range.start < own => &above[wide(range, 0, width)],
                        range => &below[wide(range, end, width)],
                    };
                    let own = &mut targets[wide(self.range(k, true), first, width)];
                    self.of(k).interpolation().apply_transposed(width, candidates, own, &mut room);
                }
            });
        }
    }

    fn down(&self, holder: Holder, width: usize, coefficients: &mut [T]) {
        let (clusters, size) = (self.tree.clusters(), self.tree.order().len());
        for level in self.levels_of(holder) {
            let end = self.offsets[level.end];
            let (indices, rest) = coefficients.split_at_mut(size * width);
            let (sources, below) = rest.split_at_mut((end - size) * width);
            // What leaves write to, and what the others do; each with where it begins.
            let mut rests = [(indices, 0), (below, end)];
            let jobs = tasks(level).map(|task| {
                let targets = [true, false].map(|is_leaf| {
                    let (rest, start) = &mut rests[usize::from(!is_leaf)];
                    let last = task.clone().rfind(|&k| clusters[k].children().is_none() == is_leaf);
                    let (first, end) = (*start, last.map_or(*start, |k| self.candidates(k).end));
                    *start = end;
                    (rest.split_off_mut(..(end - first) * width).unwrap_or_default(), first)
                });
                (task, targets)
            });
            parallel::map(jobs, |(task, mut targets): (Range<usize>, [(&mut [T], usize); 2])| {
                let mut room = Vec::new();
                for k in self.in_turn(task, holder) {
                    let (target, first) =
                        &mut targets[usize::from(clusters[k].children().is_some())];
                    let own = &sources[wide(self.range(k, true), size, width)];
                    let candidates = &mut target[wide(self.candidates(k), *first, width)];
                    self.of(k).interpolation().apply(width, own, candidates, &mut room);
                }
            });
        }
    }

    /// What so many fields on the skeleton of a `cluster` are on a `leaf` within it. `field` is given
    /// the number of each, and writes it. The bases must be [whole](Bases::whole).
    pub fn on_leaf(
        &self,
        cluster: usize,
        leaf: usize,
        count: usize,
        field: impl Fn(usize, &mut [T]),
    ) -> Array2<T> {
        let (clusters, [mut own, mut all, mut room]) =
            (self.tree.clusters(), [const { Vec::new() }; 3]);
        let holds_leaf =
            |&half: &usize| clusters[half].range().contains(&clusters[leaf].range().start);
        let mut result = Array2::zeros((clusters[leaf].range().len(), count).f());
        for (j, mut column) in result.columns_mut().into_iter().enumerate() {
            own.clear();
            own.resize(self.of(cluster).rank(), T::zero());
            field(j, &mut own);
            let mut next = Some(cluster);
            while let Some(k) = next.filter(|_| !own.is_empty()) {
                all.clear();
                all.resize(self.candidates(k).len(), T::zero());
                self.of(k).interpolation().apply(1, &own, &mut all, &mut room);
                next =
                    clusters[k].children().and_then(|halves| halves.into_iter().find(holds_leaf));
                match next {
                    Some(half) => all[wide(self.range(half, true), self.candidates(k).start, 1)]
                        .clone_into(&mut own),
                    None => column.assign(&aview1(&all)),
                }
            }
        }
        result
    }
}

/// The clusters of a `level`, in runs for one thread each.
pub(super) fn tasks(level: &Range<usize>) -> impl Iterator<Item = Range<usize>> + use<> {
    let (end, len) = (level.end, level.len().div_ceil(LEAST_BASIS_TASKS).clamp(1, BASES_PER_TASK));
    level.clone().step_by(len).map(move |start| start..end.min(start + len))
}

/// Where a `range` of coefficients lies in a slice that begins with the one at `first`, and has so
/// many vectors abreast.
pub(super) fn wide(range: Range<usize>, first: usize, width: usize) -> Range<usize> {
    (range.start - first) * width..(range.end - first) * width
}
