//! The bases of all clusters on one side of the matrix.
//!
//! Products work on one long vector of *coefficients*. It begins with a value for each index, in
//! tree order, and goes on with one for each index of each skeleton, in the order of the clusters.
//! The candidates of any cluster are then a run of it.

use super::basis::{Basis, Goal};
use super::far_field::{Boxes, FarField};
use super::fitting::Candidates;
use super::links::Links;
use super::share::{Holder, Share};
use crate::tree::{ClusterTree, Partition};
use crate::tuning::{BASES_PER_EXCHANGE, RANK_GROWTH_PER_LEVEL, RANK_PER_DIGIT};
use crate::{DynEntries, Error, Scalar, Team, parallel};
use std::ops::Range;
use std::sync::Arc;

#[derive(Debug, Clone)]
pub(super) struct Bases<T> {
    pub tree: ClusterTree,
    side: usize,
    pub team: Team,
    pub share: Arc<Share>,
    /// The partners of each cluster whose basis this process holds.
    pub far: Arc<Links>,
    /// Whether this process has blocks of each cluster.
    has_blocks: Arc<Vec<bool>>,
    /// Of those that another process holds, it has the [outlines](Basis::outline) that its blocks
    /// need, and the halves of those that all hold. The others are empty.
    pub bases: Vec<Arc<Basis<T>>>,
    /// Where each skeleton begins among the coefficients, and where the last one ends.
    pub offsets: Vec<usize>,
    /// The clusters of each level, from the root down.
    pub levels: Vec<Range<usize>>,
}

impl<T: Scalar> Bases<T> {
    /// Bases of rank 0 for one `side` of the `whole` partition, of which this process has its `own`
    /// blocks.
    pub fn empty(
        [whole, own]: [&Partition; 2],
        side: usize,
        team: Team,
        share: Arc<Share>,
    ) -> Self {
        let tree = [whole.row_tree(), whole.column_tree()][side].clone();
        let (count, mut start) = (tree.clusters().len(), 0);
        let level = |run: &[_]| start..(start += run.len(), start).1;
        let mut has_blocks = vec![false; count];
        for block in own.blocks().iter().filter(|block| block.admissible) {
            let pair = [block.row_cluster, block.column_cluster];
            has_blocks[pair[side]] = true;
            if block.mirrored {
                has_blocks[pair[1 - side]] = true;
            }
        }
        Self {
            levels: tree.clusters().chunk_by(|a, b| a.level() == b.level()).map(level).collect(),
            far: Arc::new(Links::far(whole, side, &|k| share.holders[k] != Holder::Another)),
            has_blocks: has_blocks.into(),
            bases: vec![Arc::default(); count],
            offsets: vec![tree.order().len(); count + 1],
            tree,
            side,
            team,
            share,
        }
    }

    /// The number of coefficients.
    pub fn len(&self) -> usize {
        self.offsets[self.bases.len()]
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

    /// These bases, with those fitted anew that have a `goal`, or a half with a new skeleton. The
    /// `other` tree is that of the far fields. Also returns the entries that this process has
    /// computed. It is asked for the goals of its own clusters only.
    pub fn refitted(
        &self,
        entries: &dyn DynEntries<T>,
        other: &ClusterTree,
        goal: &(dyn Fn(usize) -> Option<Goal> + Sync),
    ) -> Result<(Self, u64), Error> {
        let (clusters, parents) = (self.tree.clusters(), self.tree.parents());
        if self.team.size() == 1 {
            // The samples ask for each centre about ten times, and a lone process has room to list them.
            other.centres();
        }
        let surveyed = (&parents[..], &Boxes::new(other));
        let is_for_all =
            |k: usize| parents[k].is_none_or(|own| self.share.holders[own] == Holder::All);
        let mut ranks = Vec::from_iter((0..clusters.len()).map(|k| self.range(k, true).len()));
        let (mut new, mut computed) = (self.clone(), 0);
        for run in self.levels.iter().rev().flat_map(|level| self.exchanges(level)) {
            let fit = |k: usize| {
                let mut halves = clusters[k].children().into_iter().flatten();
                let is_stale = halves.any(|half| new.of(half).skeleton != self.of(half).skeleton);
                let goal = goal(k).or(is_stale.then_some(self.of(k).fit.as_before()));
                goal.map(|goal| new.fit(entries, k, surveyed, goal).map(|own| (k, own)))
            };
            let fitted = parallel::map(run.iter().copied(), fit).into_iter().flatten();
            let mut numbers = Vec::new();
            for (k, (basis, entries)) in self.team.agree(fitted.collect::<Result<Vec<_>, _>>())? {
                (ranks[k], computed) = (basis.rank(), computed + entries);
                new.bases[k] = Arc::new(basis);
                numbers.push(k);
            }
            for (k, basis) in new.exchange(numbers, &is_for_all) {
                ranks[k] = basis.rank();
                if is_for_all(k) || self.has_blocks[k] {
                    new.bases[k] = Arc::new(basis);
                }
            }
        }
        (0..clusters.len()).for_each(|k| new.offsets[k + 1] = new.offsets[k] + ranks[k]);
        Ok((new, computed))
    }

    /// These bases, with all those of the other processes. All must call it.
    pub fn whole(&self) -> Self {
        let mut whole = self.clone();
        for run in self.exchanges(&(0..self.bases.len())) {
            let own =
                run.iter().copied().filter(|&k| self.share.holders[k] == Holder::This).collect();
            self.exchange(own, &|_| true).for_each(|(k, basis)| whole.bases[k] = Arc::new(basis));
        }
        whole
    }

    /// This process's own among some `clusters`, in runs for one exchange each. All processes must
    /// call it, and get the same number of runs.
    fn exchanges(&self, clusters: &Range<usize>) -> impl Iterator<Item = &[usize]> + use<'_, T> {
        let place = |cluster: usize| self.share.own.partition_point(|&k| k < cluster);
        let runs = self.share.own[place(clusters.start)..place(clusters.end)]
            .chunks(BASES_PER_EXCHANGE.div_ceil(self.team.size()));
        let most = self.team.gather(runs.len() as u64).into_iter().max().unwrap_or(0);
        runs.chain(std::iter::repeat(&[][..])).take(most as usize)
    }

    /// Sends the bases of some `clusters` to the other processes, and returns what they have sent.
    /// Each goes as its outline unless it `is_whole`.
    fn exchange(
        &self,
        clusters: Vec<usize>,
        is_whole: &dyn Fn(usize) -> bool,
    ) -> impl Iterator<Item = (usize, Basis<T>)> + use<T> {
        let mut message = Vec::new();
        for k in clusters.into_iter().filter(|_| self.team.size() > 1) {
            message.extend(k.to_ne_bytes());
            if is_whole(k) {
                self.of(k).write(&mut message)
            } else {
                self.of(k).outline().write(&mut message)
            }
        }
        let mut messages = self.team.gather_bytes(&message);
        messages.remove(self.team.rank());
        messages.into_iter().flat_map(|message| {
            let (mut rest, mut bases) = (&message[..], Vec::new());
            while let Some((k, tail)) = rest.split_first_chunk() {
                rest = tail;
                bases.push((usize::from_ne_bytes(*k), Basis::read(&mut rest)));
            }
            bases
        })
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
}
