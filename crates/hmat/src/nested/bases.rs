//! The bases of all clusters on one side of the matrix, and the sweeps through them.
//!
//! Products work on one long vector of *coefficients*. It begins with a value for each index, in
//! tree order, and goes on with one for each index of each skeleton, in the order of the clusters.
//! The candidates of any cluster are then a run of it.

use super::basis::{Basis, Goal};
use super::far_field::{Boxes, FarField};
use super::fitting::Candidates;
use super::links::Links;
use crate::tree::{ClusterTree, Partition};
use crate::tuning::{
    BASES_FETCHED_AHEAD, BASES_PER_EXCHANGE, BASES_PER_TASK, LEAST_BASIS_TASKS,
    RANK_GROWTH_PER_LEVEL, RANK_PER_DIGIT,
};
use crate::{DynEntries, Error, Scalar, Team, parallel};
use ndarray::{Array2, ShapeBuilder, aview1};
use std::ops::Range;
use std::sync::Arc;

#[derive(Debug, Clone)]
pub(super) struct Bases<T> {
    pub tree: ClusterTree,
    side: usize,
    /// The partners of each cluster.
    pub far: Arc<Links>,
    bases: Vec<Arc<Basis<T>>>,
    /// Where each skeleton begins among the coefficients, and where the last one ends.
    offsets: Vec<usize>,
    /// The clusters of each level, from the root down.
    levels: Vec<Range<usize>>,
}

/// Where bases get their entries, and who shares that work.
#[derive(Clone, Copy)]
pub(super) struct Workshop<'a, T> {
    pub entries: &'a dyn DynEntries<T>,
    pub partition: &'a Partition,
    pub team: Team,
}

impl<T: Scalar> Bases<T> {
    /// Bases of rank 0 for one `side` of a `partition`.
    pub fn empty(partition: &Partition, side: usize) -> Self {
        let tree = [partition.row_tree(), partition.column_tree()][side].clone();
        let (count, mut start) = (tree.clusters().len(), 0);
        let level = |run: &[_]| start..(start += run.len(), start).1;
        Self {
            levels: tree.clusters().chunk_by(|a, b| a.level() == b.level()).map(level).collect(),
            far: Arc::new(Links::far(partition, side)),
            bases: vec![Arc::default(); count],
            offsets: vec![tree.order().len(); count + 1],
            tree,
            side,
        }
    }

    /// The number of coefficients.
    pub fn len(&self) -> usize {
        self.offsets[self.bases.len()]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Basis<T>> {
        self.bases.iter().map(|basis| &**basis)
    }

    pub fn of(&self, cluster: usize) -> &Basis<T> {
        &self.bases[cluster]
    }

    /// The coefficients by which a `cluster` takes part in a block that `is_far`, or else near.
    pub fn range(&self, cluster: usize, is_far: bool) -> Range<usize> {
        match is_far {
            true => self.offsets[cluster]..self.offsets[cluster + 1],
            false => self.tree.clusters()[cluster].range(),
        }
    }

    /// The caller's indices of those coefficients.
    pub fn indices(&self, cluster: usize, is_far: bool) -> &[usize] {
        match is_far {
            true => &self.bases[cluster].skeleton,
            false => self.tree.indices(&self.tree.clusters()[cluster]),
        }
    }

    /// The coefficients of the candidates of a `cluster`.
    pub fn candidates(&self, cluster: usize) -> Range<usize> {
        match self.tree.clusters()[cluster].children() {
            Some([first, second]) => self.offsets[first]..self.offsets[second + 1],
            None => self.range(cluster, false),
        }
    }

    /// These bases, with those fitted anew that have a `goal`, or a half with a new skeleton. Also
    /// returns the entries that this process has computed. Each process fits the clusters of its
    /// turn, and only its word on their goals counts.
    pub fn refitted(
        &self,
        workshop: Workshop<'_, T>,
        goal: &(dyn Fn(usize) -> Option<Goal> + Sync),
    ) -> Result<(Self, u64), Error> {
        let (clusters, team) = (self.tree.clusters(), workshop.team);
        let (parents, other) = (
            self.tree.parents(),
            [workshop.partition.column_tree(), workshop.partition.row_tree()][self.side],
        );
        let surveyed = (&parents[..], &Boxes::new(other));
        let (mut new, mut computed) = (self.clone(), 0);
        for level in self.levels.iter().rev() {
            for start in level.clone().step_by(BASES_PER_EXCHANGE) {
                let fit = |k: usize| {
                    let mut halves = clusters[k].children().into_iter().flatten();
                    let is_stale =
                        halves.any(|half| new.of(half).skeleton != self.of(half).skeleton);
                    let goal = goal(k).or(is_stale.then_some(self.of(k).fit.as_before()));
                    goal.map(|goal| {
                        new.fit(workshop.entries, k, surveyed, goal).map(|own| (k, own))
                    })
                };
                let own = (start..level.end.min(start + BASES_PER_EXCHANGE))
                    .filter(|&k| team.has_turn(k));
                let fitted = parallel::map(own, fit).into_iter().flatten();
                let mut message = Vec::new();
                for (k, (basis, entries)) in team.agree(fitted.collect::<Result<Vec<_>, _>>())? {
                    if team.size() > 1 {
                        message.extend(k.to_ne_bytes());
                        basis.write(&mut message);
                    }
                    (new.bases[k], computed) = (Arc::new(basis), computed + entries);
                }
                for message in team.gather_bytes(&message) {
                    let mut rest = &message[..];
                    while let Some((k, tail)) = rest.split_first_chunk() {
                        rest = tail;
                        new.bases[usize::from_ne_bytes(*k)] = Arc::new(Basis::read(&mut rest));
                    }
                }
            }
        }
        (0..clusters.len()).for_each(|k| new.offsets[k + 1] = new.offsets[k] + new.of(k).rank());
        Ok((new, computed))
    }

    /// A basis for the cluster `k`, on those that its halves have. It is given the parent of each
    /// cluster, and the boxes of the other side.
    fn fit(
        &self,
        entries: &dyn DynEntries<T>,
        k: usize,
        (parents, other): (&[Option<usize>], &Boxes<'_>),
        goal: Goal,
    ) -> Result<(Basis<T>, u64), Error> {
        let clusters = self.tree.clusters();
        let partners = std::iter::successors(Some(k), |&own| parents[own])
            .map(|own| (self.far.of(own), clusters[own].range().len()));
        let (indices, norms, rank) = match clusters[k].children() {
            Some(halves) => {
                let [first, second] = halves.map(|half| self.of(half));
                let rank = RANK_GROWTH_PER_LEVEL * first.rank().max(second.rank()) as f64;
                (
                    [&first.skeleton[..], &second.skeleton].concat(),
                    [&first.norms[..], &second.norms].concat(),
                    rank,
                )
            }
            None => {
                let share = match goal {
                    Goal::Relative(share) => share,
                    Goal::Absolute(error) => error / self.of(k).fit.size,
                };
                let indices = self.indices(k, false).to_vec();
                let rank = (-RANK_PER_DIGIT * share.log10()).min(indices.len() as f64);
                let norms = vec![1.0; indices.len()];
                (indices, norms, rank)
            }
        };
        let candidates = Candidates { side: self.side, indices: &indices, norms: &norms };
        Basis::fitted(
            entries,
            &candidates,
            FarField::new(&clusters[k], other, partners),
            (goal, rank),
        )
    }

    /// The clusters of a `task` that have a basis. Each comes while those after it are fetched.
    fn in_turn(&self, task: Range<usize>) -> impl Iterator<Item = usize> {
        task.filter(|&k| {
            self.bases.get(k + BASES_FETCHED_AHEAD).inspect(|next| next.interpolation().prefetch());
            self.of(k).rank() > 0
        })
    }

    /// From the leaves up, adds to the coefficients of each skeleton Uᵀ times those of its
    /// candidates. There are so many vectors abreast.
    pub fn sweep_up(&self, width: usize, coefficients: &mut [T]) {
        for level in self.levels.iter().rev() {
            let (own, end) = (self.offsets[level.start], self.offsets[level.end]);
            let (above, rest) = coefficients.split_at_mut(own * width);
            let (mut targets, below) = rest.split_at_mut((end - own) * width);
            let jobs = tasks(level).map(|task| {
                let len = (self.offsets[task.end] - self.offsets[task.start]) * width;
                (task, targets.split_off_mut(..len).unwrap_or_default())
            });
            parallel::map(jobs, |(task, targets): (Range<usize>, &mut [T])| {
                let (mut room, first) = (Vec::new(), self.offsets[task.start]);
                for k in self.in_turn(task) {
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

    /// From the root down, adds to the coefficients of each cluster's candidates U times its own.
    pub fn sweep_down(&self, width: usize, coefficients: &mut [T]) {
        let (clusters, size) = (self.tree.clusters(), self.tree.order().len());
        for level in &self.levels {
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
                for k in self.in_turn(task) {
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
    /// the number of each, and writes it.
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
