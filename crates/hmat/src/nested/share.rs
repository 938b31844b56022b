//! Which process of a team holds which bases.
//!
//! The tree is cut into subtrees, several for each process. A process holds the bases of its
//! subtrees and the strips of their columns, so most partners of its blocks are its own too. The few
//! bases above the subtrees are on all processes.

use crate::Team;
use crate::tree::{Block, ClusterTree};
use crate::tuning::SUBTREES_PER_PROCESS;

/// Who holds the basis of a cluster.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Holder {
    /// This process alone.
    This,
    Another,
    All,
}

/// What falls to this process of the clusters of one tree.
#[derive(Debug)]
pub(super) struct Share {
    pub holders: Vec<Holder>,
    /// The clusters whose bases it fits and improves, in rising order. Each has one such process.
    pub own: Vec<usize>,
}

impl Share {
    /// `costs` has each block's cluster in the `tree`, and about the values that the block will store.
    pub fn new(
        tree: &ClusterTree,
        team: Team,
        costs: impl Iterator<Item = (usize, usize)>,
    ) -> Self {
        let clusters = tree.clusters();
        if team.size() == 1 {
            return Self {
                holders: vec![Holder::This; clusters.len()],
                own: (0..clusters.len()).collect(),
            };
        }
        let largest = tree.order().len() / (SUBTREES_PER_PROCESS * team.size());
        let is_above =
            |k: usize| clusters[k].children().is_some() && clusters[k].range().len() > largest;
        // Each subtree is one job, and so is each cluster above them.
        let (mut jobs, mut count) = (vec![0; clusters.len()], 1);
        for (k, cluster) in clusters.iter().enumerate() {
            for half in cluster.children().into_iter().flatten() {
                jobs[half] = if is_above(k) { count } else { jobs[k] };
                count += usize::from(is_above(k));
            }
        }
        let mut totals = vec![0; count];
        costs.for_each(|(k, cost)| totals[jobs[k]] += cost);
        let is_own = team.deal(totals.into_iter());
        let holder = |k: usize| match (is_above(k), is_own[jobs[k]]) {
            (true, _) => Holder::All,
            (_, true) => Holder::This,
            _ => Holder::Another,
        };
        Self {
            holders: (0..clusters.len()).map(holder).collect(),
            own: (0..clusters.len()).filter(|&k| is_own[jobs[k]]).collect(),
        }
    }

    /// The place of a `cluster` in [`Share::own`], if it is there.
    pub fn place_of(&self, cluster: usize) -> Option<usize> {
        if self.own.len() == self.holders.len() {
            Some(cluster)
        } else {
            self.own.binary_search(&cluster).ok()
        }
    }

    pub fn is_own(&self, cluster: usize) -> bool {
        self.holders[cluster] == Holder::This || self.place_of(cluster).is_some()
    }
}

/// About the number of values that a `block` will store.
pub(super) fn expected_size(block: &Block) -> usize {
    if block.admissible {
        crate::tuning::TYPICAL_BASIS_RANK.pow(2)
    } else {
        block.rows.len() * block.columns.len()
    }
}
