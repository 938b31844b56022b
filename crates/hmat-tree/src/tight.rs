//! [`Split::TightBoxes`](crate::Split::TightBoxes), which keeps long supports from widening the
//! boxes of short ones.

use crate::supports::{Records, distance, greater, lesser};
use crate::tuning::TIGHT_CUT_BINS;

/// A key to sort by, with its index.
type Keyed = (f64, usize);

/// Reorders the `indices` into two parts, and returns the size of the first, which is a multiple of
/// the `leaf_size`.
///
/// It tries to cut by each coordinate of the centres, and by each side of the supports' boxes. A
/// part costs its size times the square of its diameter, which is about what it touches on a
/// surface.
pub(crate) fn bisect<const D: usize>(
    supports: Records<'_, D>,
    indices: &mut [usize],
    leaf_size: usize,
) -> usize {
    let (dimension, count, leaves) =
        (supports.dimension(), indices.len(), indices.len().div_ceil(leaf_size));
    let bins = TIGHT_CUT_BINS.min(leaves);
    let cuts = Vec::from_iter((0..=bins).map(|bin| count.min(bin * leaves / bins * leaf_size)));
    let (mut best, mut best_order, mut keyed) =
        ((f64::INFINITY, cuts[bins / 2]), Vec::new(), Vec::new());
    for key in 0..2 * dimension {
        let height = |index: usize| {
            let [centre, lower, upper] = supports.of(index);
            if key < dimension {
                centre[key]
            } else {
                upper[key - dimension] - lower[key - dimension]
            }
        };
        keyed.clear();
        keyed.extend(indices.iter().map(|&index| (height(index), index)));
        sort_into_bins(&mut keyed, &cuts);
        let boxes = Vec::from_iter(cuts.windows(2).map(|bin| {
            let mut corners = [f64::INFINITY, f64::NEG_INFINITY].map(|own| vec![own; dimension]);
            for &(_, index) in &keyed[bin[0]..bin[1]] {
                let [_, lower, upper] = supports.of(index);
                widen(&mut corners, [lower, upper]);
            }
            corners
        }));
        let cost = |bins: &[[Vec<f64>; 2]], count: usize| {
            let mut corners = bins[0].clone();
            bins.iter().for_each(|[lower, upper]| widen(&mut corners, [lower, upper]));
            count as f64 * distance(&corners[0], &corners[1]).powi(2)
        };
        let costs = (1..bins)
            .map(|k| (cost(&boxes[..k], cuts[k]) + cost(&boxes[k..], count - cuts[k]), cuts[k]));
        if let Some(own) = costs.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|own| own.0 < best.0) {
            best = own;
            std::mem::swap(&mut keyed, &mut best_order);
        }
    }
    indices.iter_mut().zip(best_order).for_each(|(index, (_, own))| *index = own);
    best.1
}

fn widen([lower, upper]: &mut [Vec<f64>; 2], [low, high]: [&[f64]; 2]) {
    lower.iter_mut().zip(low).for_each(|(own, &other)| *own = lesser(*own, other));
    upper.iter_mut().zip(high).for_each(|(own, &other)| *own = greater(*own, other));
}

/// Brings the right members into each bin between two of the `cuts`. Ties go to the smaller index.
fn sort_into_bins(keyed: &mut [Keyed], cuts: &[usize]) {
    if let [start, _, .., end] = *cuts {
        let middle = cuts.len() / 2;
        keyed[start..end].select_nth_unstable_by(cuts[middle] - start, |a, b| {
            a.0.total_cmp(&b.0).then(a.1.cmp(&b.1))
        });
        sort_into_bins(keyed, &cuts[..=middle]);
        sort_into_bins(keyed, &cuts[middle..]);
    }
}
