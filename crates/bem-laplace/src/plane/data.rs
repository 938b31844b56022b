//! Functions on a curve: their integrals and their L² projection.

use super::Curve;
use crate::Error;
use crate::data::batches::Batched;
use crate::integrals::rules::gauss;
use crate::tuning::{
    FINEST_DATA_ACCURACY, MAX_SEGMENT_BISECTIONS, NARROWEST_INTERVAL, PLANE_PROJECTION_STEPS,
    VERTEX_MARGIN,
};
use ndarray::Array1;
use rayon::prelude::*;
use std::ops::Range;

const GAUSS_POINTS: usize = 8;

/// The nodes and weights of Lobatto's rule with seven points, which checks Gauss's rule. It
/// includes both ends of the interval, so that no jump hides outside its nodes.
const LOBATTO: [(f64, f64); 7] = [
    (0.0, 1.0 / 42.0),
    (0.084_888_051_860_716_5, 0.138_413_023_680_783),
    (0.265_575_603_264_643, 0.215_872_690_604_931_3),
    (0.5, 128.0 / 525.0),
    (0.734_424_396_735_357, 0.215_872_690_604_931_3),
    (0.915_111_948_139_283_5, 0.138_413_023_680_783),
    (1.0, 1.0 / 42.0),
];

/// The means over one segment of a function times the hat functions.
#[derive(Clone, Copy)]
pub(super) struct Means {
    /// The means with the hat functions of the segment's two ends.
    pub values: [f64; 2],
    /// The estimated error of both values together.
    pub error: f64,
    /// The mean of the function's modulus.
    pub size: f64,
}

impl Means {
    /// The mean of the function itself, since the two hat functions add up to 1.
    pub fn total(&self) -> f64 {
        self.values[0] + self.values[1]
    }
}

/// The means of `f` on each segment, by bisection to the relative `tolerance`. Fails where `f` is
/// not finite.
pub(super) fn means(
    curve: &Curve,
    f: &Batched<'_, [f64; 2]>,
    tolerance: f64,
) -> Result<Vec<Means>, Error> {
    let of_segment = |segment: usize| {
        let [a, b] = curve.ends(segment);
        let on_interval = |[low, high]: [f64; 2]| {
            // The data may jump, or be singular, right at a vertex.
            let margin = VERTEX_MARGIN * NARROWEST_INTERVAL;
            let nodes: [(f64, f64); LOBATTO.len() + GAUSS_POINTS] = std::array::from_fn(|k| {
                let (node, weight) =
                    *LOBATTO.get(k).unwrap_or_else(|| &gauss(GAUSS_POINTS)[k - LOBATTO.len()]);
                ((low + node * (high - low)).clamp(margin, 1.0 - margin), weight * (high - low))
            });
            let places =
                nodes.map(|(t, _)| (segment, [0, 1].map(|axis| a[axis] + t * (b[axis] - a[axis]))));
            let mut values = nodes.map(|_| f64::NAN);
            f(&places, &mut values);
            let apply = |mut rule: Range<usize>| {
                rule.try_fold([0.0; 3], |sums, k| {
                    let ((t, weight), [x, y]) = (nodes[k], places[k].1);
                    let term = weight * values[k];
                    let sums =
                        [sums[0] + (1.0 - t) * term, sums[1] + t * term, sums[2] + term.abs()];
                    if term.is_finite() { Ok(sums) } else { Err(Error::BadData([x, y, 0.0])) }
                })
            };
            let (rough, [first, second, size]) =
                (apply(0..LOBATTO.len()).unwrap_or_default(), apply(LOBATTO.len()..nodes.len())?);
            let error = (first - rough[0]).abs() + (second - rough[1]).abs();
            Ok::<_, Error>(([low, high], Means { values: [first, second], error, size }))
        };
        let mut parts = vec![on_interval([0.0, 1.0])?];
        loop {
            let sum =
                |of: &dyn Fn(&Means) -> f64| parts.iter().map(|part| of(&part.1)).sum::<f64>();
            let (error, size) = (sum(&|own| own.error), sum(&|own| own.size));
            let worst = (0..parts.len())
                .max_by(|&a, &b| parts[a].1.error.total_cmp(&parts[b].1.error))
                .unwrap_or(0);
            let [low, high] = parts[worst].0;
            let is_met = error <= tolerance.max(FINEST_DATA_ACCURACY) * size;
            if is_met
                || parts.len() > MAX_SEGMENT_BISECTIONS
                || high - low < 2.0 * NARROWEST_INTERVAL
            {
                return Ok(Means {
                    values: [0, 1].map(|k| sum(&|own| own.values[k])),
                    error,
                    size,
                });
            }
            parts.swap_remove(worst);
            parts.extend([
                on_interval([low, 0.5 * (low + high)])?,
                on_interval([0.5 * (low + high), high])?,
            ]);
        }
    };
    (0..curve.len()).into_par_iter().map(of_segment).collect::<Vec<_>>().into_iter().collect()
}

/// The values at both ends of each segment of the projection on continuous piecewise linears.
/// Scaled by its diagonal, the mass matrix has its spectrum in [½, 3/2], so each step of Jacobi's
/// iteration halves the error.
pub(super) fn project(curve: &Curve, means: &[Means]) -> Vec<[f64; 2]> {
    let (lengths, segments) = (curve.lengths(), curve.segments());
    let gather = |term: &dyn Fn(usize, usize) -> f64| {
        let mut sums = Array1::<f64>::zeros(curve.vertices().nrows());
        segments
            .indexed_iter()
            .for_each(|((k, end), &vertex)| sums[vertex] += lengths[k] * term(k, end));
        sums
    };
    let diagonal = gather(&|_, _| 1.0 / 3.0).mapv(|sum| sum.max(f64::MIN_POSITIVE));
    let mut g = Array1::zeros(diagonal.len());
    for _ in 0..PLANE_PROJECTION_STEPS {
        g = gather(&|k, end| means[k].values[end] - g[segments[[k, 1 - end]]] / 6.0) / &diagonal;
    }
    segments.outer_iter().map(|ends| [g[ends[0]], g[ends[1]]]).collect()
}
