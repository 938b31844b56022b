//! The fields of given layers at points, in O(log N) each.
//!
//! Each cluster has a multipole expansion, and a distance from which its remainder is bounded by
//! the tolerance. Every point descends the tree by itself, so its result does not depend on which
//! others are asked for.

use crate::geometry::ball::Ball;
use crate::geometry::surface::Geometry;
use crate::integrals::{Cloud, Multipole, Panel, Quadrature, Series, SeriesTable};
use crate::multipole::expansions::{Layer, accuracy_and_order, multipoles, strengths};
use crate::tree::Cluster;
use crate::tuning::{MAX_MULTIPOLE_RATIO, POINTS_PER_DESCENT};
use rayon::prelude::*;
use std::ops::Range;
use surface_mesh::Vector;

/// Some batches of `C` fields, each of one layer per triangle. All share one descent of the tree.
pub(crate) struct FarField<'a, const C: usize> {
    clusters: &'a [Cluster],
    /// For each cluster, its centre and the distance from which its expansion meets the tolerance.
    reaches: Vec<(Vector, f64)>,
    batches: usize,
    series: Expansions<C>,
}

/// Those of each cluster.
enum Expansions<const C: usize> {
    OneBatch(Vec<Series<C>>),
    Several(Vec<SeriesTable>),
}

impl<'a, const C: usize> FarField<'a, C> {
    /// Expands the sources that `layers` gives for each of so many `batches` and each position in tree
    /// order. No cluster's term will err by more than the absolute `tolerance`.
    pub fn new(
        geometry: &'a Geometry,
        batches: usize,
        layers: impl Fn(usize, usize) -> [Layer; C] + Sync,
        tolerance: f64,
    ) -> Self {
        let (panels, clusters, layers) = (geometry.panels(), geometry.tree.clusters(), &layers);
        let strengths = strengths(panels, |position| {
            (0..batches).flat_map(move |batch| layers(batch, position))
        });
        let (accuracy, order) = accuracy_and_order(&strengths, tolerance);
        let measure = |cluster: &Cluster| {
            let (panels, strengths) = (&panels[cluster.range()], &strengths[cluster.range()]);
            let ball = Ball::around(panels);
            (ball, (ball.centre, reach(ball, panels, strengths, order, tolerance)))
        };
        let (balls, reaches): (Vec<_>, Vec<_>) = clusters.par_iter().map(measure).unzip();
        let quadrature = Quadrature::new(accuracy);
        let rule = |leaf: usize, position: usize| {
            let (panel, (centre, reach)) = (&panels[position], reaches[leaf]);
            quadrature.rule_for_sources(panel, reach - (panel.centroid - centre).norm())
        };
        let of_batch = |batch: usize| {
            let multipoles = multipoles(
                panels,
                clusters,
                &balls,
                |position| layers(batch, position),
                rule,
                order,
                false,
            );
            multipoles.into_par_iter().map(Multipole::into_series).collect::<Vec<_>>()
        };
        let series = match <[_; 1]>::try_from(Vec::from_iter((0..batches).map(of_batch))) {
            Ok([only]) => Expansions::OneBatch(only),
            Err(all) => {
                let table =
                    |k: usize| SeriesTable::new(&Vec::from_iter(all.iter().map(|own| &own[k])));
                Expansions::Several((0..clusters.len()).into_par_iter().map(table).collect())
            }
        };
        Self { clusters, reaches, batches, series }
    }

    /// The batches of fields at each of the `points` in turn. Those should lie near their neighbours
    /// in the list.
    ///
    /// `near` is given a leaf's triangles and the positions of the points that are too close for
    /// its expansion, and writes what the leaf adds to each of those.
    pub fn evaluate(
        &self,
        points: &[Vector],
        near: impl Fn(Range<usize>, &[usize], &mut [[f64; C]]) + Sync,
    ) -> Vec<[f64; C]> {
        let batches = self.batches;
        let mut sums = vec![[0.0; C]; points.len() * batches];
        sums.par_chunks_mut(POINTS_PER_DESCENT * batches).enumerate().with_max_len(1).for_each(
            |(run, sums)| {
                let first = run * POINTS_PER_DESCENT;
                let (mut cloud, mut far, mut values) =
                    (Cloud::default(), Vec::new(), [const { Vec::new() }; C]);
                // Each pending cluster has a list of the points that were too close for its parent.
                // All lists lie in one stack, and `pending` holds their ranges.
                let mut lists: Vec<usize> = (first..first + sums.len() / batches).collect();
                let mut pending = vec![(0, 0..lists.len())];
                while let Some((cluster, waiting)) = pending.pop() {
                    lists.truncate(waiting.end);
                    let (centre, reach) = self.reaches[cluster];
                    for slot in waiting.clone() {
                        let (point, x) = (lists[slot], points[lists[slot]]);
                        if (x - centre).dot(x - centre) >= reach * reach {
                            cloud.push(x);
                            far.push(point - first);
                        } else {
                            lists.push(point);
                        }
                    }
                    match &self.series {
                        Expansions::OneBatch(series) => {
                            series[cluster].evaluate(&mut cloud, &mut values);
                            for (k, &row) in far.iter().enumerate() {
                                (0..C).for_each(|field| sums[row][field] += values[field][k]);
                            }
                        }
                        Expansions::Several(tables) => {
                            tables[cluster].add_to(&mut cloud, &far, sums.as_flattened_mut())
                        }
                    }
                    cloud.clear();
                    far.clear();
                    let close = waiting.end..lists.len();
                    match self.clusters[cluster].children() {
                        _ if close.is_empty() => {}
                        Some(children) => {
                            pending.extend(children.map(|child| (child, close.clone())))
                        }
                        None => {
                            let mut terms = vec![[0.0; C]; close.len() * batches];
                            near(self.clusters[cluster].range(), &lists[close.clone()], &mut terms);
                            for (&point, terms) in lists[close].iter().zip(terms.chunks(batches)) {
                                let sums = sums[(point - first) * batches..].as_flattened_mut();
                                sums.iter_mut()
                                    .zip(terms.as_flattened())
                                    .for_each(|(sum, term)| *sum += term);
                            }
                        }
                    }
                }
            },
        );
        sums
    }
}

/// The distance from the centre of `ball` at which the remainder of its expansion, after the degree
/// `order`, meets the `tolerance`.
fn reach(
    ball: Ball,
    panels: &[Panel],
    strengths: &[[f64; 2]],
    order: usize,
    tolerance: f64,
) -> f64 {
    let (mut charges, mut dipoles) = (0.0, 0.0);
    for (panel, [charge, dipole]) in panels.iter().zip(strengths) {
        let weight = ball.mean_power(panel, order) / ball.radius;
        charges += weight * charge;
        dipoles += weight * dipole * (order + 1) as f64 / ball.radius;
    }
    // At the distance radius/θ the remainder is at most θ^(order + 2) times this.
    let size = |ratio: f64| (charges + dipoles / (1.0 - ratio)) / (1.0 - ratio);
    let allowed = |ratio: f64| (tolerance / size(ratio)).powf(((order + 2) as f64).recip());
    // `allowed` falls as θ rises, so applying it to a θ that is too large gives a safe one.
    let too_large = allowed(0.0).min(MAX_MULTIPOLE_RATIO);
    ball.radius / allowed(too_large).min(too_large)
}
