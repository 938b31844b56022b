//! The means over all triangles of the fields of dipole layers, by the fast multipole method.
//!
//! Two clusters exchange expansions of the lowest degree whose remainder is bounded by the
//! tolerance. If no degree is enough, the larger cluster is split. The pairs of leaves that remain
//! are left to [`super::near_dipoles`].

use crate::geometry::ball::Ball;
use crate::geometry::surface::{Geometry, usable_accuracy};
use crate::integrals::rules::Rule;
use crate::integrals::{Cloud, Local, MAX_ORDER, Multipole, Panel, Quadrature, RUN_OF_PANELS};
use crate::multipole::expansions::{Layer, accuracy_and_order, multipoles, strengths};
use crate::tree::{Cluster, ClusterTree, Split, Supports, TreeOptions};
use crate::tuning::{
    FMM_EXTRA_DEGREES, FMM_LEAF_GAP, FMM_LEAVES_PER_TURN, FMM_REMAINDER_SLACK, FMM_RULE_SLACK,
    FMM_STRONGEST_LEAF_SHARE,
};
use crate::{Error, Team};
use ndarray::aview2;
use rayon::prelude::*;

/// The processes of a team take turns on stretches of this many triangles.
const TURN: usize = FMM_LEAVES_PER_TURN * RUN_OF_PANELS;

/// A cluster tree whose leaves are the runs of [`Dipoles`](crate::integrals::Dipoles), and the
/// panels in its order. Its leaves are smaller than those of V's tree, since near pairs cost more
/// here.
pub(crate) struct FineTree {
    tree: ClusterTree,
    /// The number of each panel in the mesh.
    pub triangles: Vec<usize>,
    pub panels: Vec<Panel>,
    /// The ball around each cluster.
    balls: Vec<Ball>,
}

/// What bounds the error of one cluster's expansions.
struct Extent {
    /// The sum of the moduli of the cluster's dipole moments.
    strength: f64,
    /// The cluster's effective radius as a source: the p-th root of the mean p-th power of the
    /// distance from the centre, weighted by strength, where p is the highest degree.
    as_source: f64,
    /// The cluster's effective radius as a target, formed like `as_source` but weighted by area.
    as_target: f64,
    /// The least gap between this cluster's ball and another at which the rules on its triangles
    /// meet the accuracy.
    gap: f64,
}

/// What the pass down the tree needs, in which multipoles become local expansions.
struct Descent<'a, const C: usize> {
    fine: &'a FineTree,
    extents: Vec<Extent>,
    multipoles: Vec<Multipole<C>>,
    /// For each panel, the rule that takes the mean of a local expansion over it.
    rules: Vec<&'static Rule>,
    /// The highest degree of the expansions.
    order: usize,
    is_single: bool,
    tolerance: f64,
    team: Team,
}

impl FineTree {
    pub fn new(geometry: &Geometry) -> Result<Self, Error> {
        let centroids: Vec<_> = geometry.panels().iter().map(|panel| panel.centroid.0).collect();
        let options = TreeOptions::new(RUN_OF_PANELS, Split::FullLeaves);
        let tree = ClusterTree::new(&Supports::points(aview2(&centroids))?, &options)?;
        let panels: Vec<Panel> = tree.order().par_iter().map(|&k| geometry.panels()[k]).collect();
        let triangles = tree.order().iter().map(|&k| geometry.tree.order()[k]).collect();
        let balls = tree.clusters().par_iter().map(|c| Ball::around(&panels[c.range()])).collect();
        Ok(Self { tree, triangles, panels, balls })
    }

    /// The mean over each panel of the far fields of the `layers`. Each cluster's term is held to
    /// the absolute `tolerance`, and formed in single precision if `is_single`.
    ///
    /// Also returns for each leaf the sorted list of the leaves that are too close to it, whose
    /// fields are missing. Panels and leaves are in this tree's order. Those of another process of
    /// the `team` get 0 and an empty list.
    pub fn means<const C: usize>(
        &self,
        layers: impl Fn(usize) -> [Layer; C] + Sync,
        tolerance: f64,
        is_single: bool,
        team: Team,
    ) -> (Vec<[f64; C]>, Vec<Vec<usize>>) {
        let (panels, clusters) = (&self.panels[..], self.tree.clusters());
        let strengths = strengths(panels, &layers);
        let (accuracy, order) = accuracy_and_order(&strengths, tolerance);
        let order = (order + FMM_EXTRA_DEGREES).min(MAX_ORDER);
        // Data that are concentrated in one place make one leaf's field far larger than the mean,
        // so the rules must suit the strongest leaf.
        let field = |(cluster, ball): (&Cluster, &Ball)| {
            let strength = || strengths[cluster.range()].iter().map(|own| own[1]).sum::<f64>();
            cluster.children().is_none().then(|| strength() / ball.radius.powi(2))
        };
        let largest = clusters.iter().zip(&self.balls).filter_map(field).fold(0.0, f64::max);
        let quadrature = Quadrature::new(usable_accuracy(
            FMM_RULE_SLACK * accuracy.min(FMM_STRONGEST_LEAF_SHARE * tolerance / largest),
        ));

        let extent = |(cluster, ball): (&Cluster, &Ball)| {
            let (mut strength, mut as_source, mut area, mut as_target) = (0.0, 0.0, 0.0, 0.0);
            for (panel, [_, dipole]) in
                panels[cluster.range()].iter().zip(&strengths[cluster.range()])
            {
                let power = ball.mean_power(panel, order);
                (strength, as_source) = (strength + dipole, as_source + dipole * power);
                (area, as_target) = (area + panel.area, as_target + panel.area * power);
            }
            let [as_source, as_target] =
                [as_source / strength.max(f64::MIN_POSITIVE), as_target / area]
                    .map(|power| ball.radius * power.powf((order as f64).recip()));
            Extent { strength, as_source, as_target, gap: FMM_LEAF_GAP * ball.radius }
        };
        let mut extents: Vec<Extent> = clusters.par_iter().zip(&self.balls).map(extent).collect();
        // For each panel, the least distance from its centroid to the ball of any far cluster.
        let mut clearances = vec![0.0; panels.len()];
        for (k, cluster) in clusters.iter().enumerate().rev() {
            if let Some([a, b]) = cluster.children() {
                extents[k].gap = extents[a].gap.max(extents[b].gap);
                continue;
            }
            let needed = panels[cluster.range()].iter().map(|p| quadrature.least_clearance(p));
            extents[k].gap = needed.fold(extents[k].gap, f64::max);
            for position in cluster.range() {
                let depth = self.balls[k].radius
                    - (panels[position].centroid - self.balls[k].centre).norm();
                clearances[position] = extents[k].gap + depth;
            }
        }
        let rule = |_, k: usize| quadrature.rule_for_sources(&panels[k], clearances[k]);
        let descent = Descent {
            fine: self,
            extents,
            multipoles: multipoles(panels, clusters, &self.balls, layers, rule, order, is_single),
            rules: panels
                .iter()
                .zip(&clearances)
                .map(|(p, &c)| quadrature.rule_for_mean(p, c))
                .collect(),
            order,
            is_single,
            tolerance,
            team,
        };
        let (mut means, Ball { centre, radius }) = (vec![[0.0; C]; panels.len()], self.balls[0]);
        let mut lists = vec![Vec::new(); panels.len().div_ceil(RUN_OF_PANELS)];
        descent.visit(0, vec![0], &Local::new(centre, radius, order), (&mut means, &mut lists));
        (means, lists)
    }
}

impl<const C: usize> Descent<'_, C> {
    /// The lowest total degree at which the field of cluster `source` in cluster `target` meets the
    /// tolerance, if there is one.
    fn order_between(&self, target: usize, source: usize) -> Option<usize> {
        let ([a, b], [own, other]) = (
            [target, source].map(|k| self.fine.balls[k]),
            [target, source].map(|k| &self.extents[k]),
        );
        let distance = (a.centre - b.centre).norm();
        if distance - a.radius - b.radius < own.gap.max(other.gap) {
            return None;
        }
        // The remainder after degree p is about strength·(p + 1)·θᵖ/(d·(1 − θ))², where d is the
        // distance and θ the sum of the effective radii over d.
        let reach = own.as_target + other.as_source;
        let mut remainder = other.strength / (distance - reach).powi(2);
        let lowest = (1..=self.order).find(|&order| {
            remainder *= reach / distance;
            remainder * (order + 1) as f64 <= self.tolerance
        });
        lowest.or((remainder <= FMM_REMAINDER_SLACK * self.tolerance).then_some(self.order))
    }

    /// Fills the `means` and the `lists` of close leaves for all of cluster `target`. `outer` is
    /// its parent's local expansion, which has the fields of all clusters but the `sources`.
    fn visit(
        &self,
        target: usize,
        mut sources: Vec<usize>,
        outer: &Local<C>,
        (means, lists): (&mut [[f64; C]], &mut [Vec<usize>]),
    ) {
        let (clusters, balls) = (self.fine.tree.clusters(), &self.fine.balls);
        let (range, children) = (clusters[target].range(), clusters[target].children());
        if !(range.start / TURN..range.end.div_ceil(TURN)).any(|turn| self.team.has_turn(turn)) {
            return;
        }
        let (mut far, mut close) = (Vec::new(), Vec::new());
        while let Some(source) = sources.pop() {
            let is_larger = children.is_none() || balls[source].radius > balls[target].radius;
            match (self.order_between(target, source), clusters[source].children()) {
                (Some(order), _) => far.push((order, &self.multipoles[source])),
                (None, Some(halves)) if is_larger => sources.extend(halves),
                _ => close.push(source),
            }
        }
        far.sort_by_key(|&(order, _)| std::cmp::Reverse(order));
        let mut local = outer.moved(balls[target].centre, balls[target].radius);
        local.add(&far, self.tolerance, self.is_single);

        if let Some([a, b]) = children {
            let (first, second) = means.split_at_mut(clusters[a].range().len());
            let lists = lists.split_at_mut(first.len() / RUN_OF_PANELS);
            let visit = |half, results| self.visit(half, close.clone(), &local, results);
            rayon::join(|| visit(a, (first, lists.0)), || visit(b, (second, lists.1)));
            return;
        }
        let (mut points, mut values) = (Cloud::default(), [const { Vec::new() }; C]);
        range.clone().for_each(|k| points.push_rule(&self.fine.panels[k], self.rules[k]));
        local.into_series().evaluate(&mut points, &mut values);
        for (field, values) in values.iter().enumerate() {
            let mut values = values.iter();
            for (mean, rule) in means.iter_mut().zip(&self.rules[range.clone()]) {
                mean[field] =
                    rule.weights[..rule.len].iter().zip(&mut values).map(|(w, v)| w * v).sum();
            }
        }
        close.iter_mut().for_each(|leaf| *leaf = clusters[*leaf].range().start / RUN_OF_PANELS);
        close.sort_unstable();
        lists[0] = close;
    }
}
