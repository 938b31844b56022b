//! Step 3 of Algorithm 2: which parts of the matrix are refined, and how far.

use crate::matrix::{AdaptiveMatrix, Change, Demand, Marked};
use crate::pace::Pace;
use crate::threshold::{level, threshold};
use crate::tuning::{TARGETED_REPAIRS, URGENT_STRIDE};
use crate::{Marking, Method, Options, Scalar, Team};

/// Marks by the rule of the `options`. The error that more rank can cure is `excess` times the
/// tolerable one, and the last `repairs` steps have found the matrix indefinite.
pub(crate) fn choose<T: Scalar>(
    matrix: &dyn AdaptiveMatrix<T>,
    demand: &Demand,
    excess: f64,
    options: &Options,
    repairs: usize,
) -> Marked {
    let (indicators, team, wanted) = (&demand.indicators, options.team, demand.pace.aim() / excess);
    let pace = if demand.is_indefinite { Pace::Cheap } else { demand.pace };
    let strongest = if demand.is_urgent { URGENT_STRIDE } else { pace.stride() }.recip();
    let (change, own_count, reduction);
    if options.method == Method::Uniform {
        // Plain ACA: one accuracy for all parts.
        reduction = wanted.clamp(strongest, 1.0);
        (change, own_count) = (Change::Everywhere(reduction), dorfler(indicators, 1.0, team).len());
    } else if options.marking == Marking::FewestBlocks {
        // The paper's rule.
        let is_stubborn = demand.is_indefinite && repairs >= TARGETED_REPAIRS;
        let parts = dorfler(indicators, if is_stubborn { 1.0 } else { options.theta }, team);
        reduction = (1.0 - options.theta.powi(2)).sqrt();
        (own_count, change) = (parts.len(), Change::OneStep(parts));
    } else {
        // The default: all parts end at one level of error per cost, which is the cheapest way
        // to a given sum.
        let costs = matrix.costs();
        reduction = (wanted * demand.independence).clamp(strongest, 1.0);
        let level = level(indicators, |k| costs[k], reduction, team);
        let factor = |(cost, indicator): (&f64, &f64)| (level * cost / indicator).sqrt();
        let factors: Vec<f64> = costs.iter().zip(indicators).map(factor).collect();
        own_count = factors.iter().filter(|&&factor| factor < 1.0).count();
        change = Change::Factors(factors);
    }
    Marked { change, count: team.total(own_count as f64) as usize, reduction }
}

/// Dörfler's marking: the fewest positions whose `squared_indicators` sum to at least `theta`²
/// times the total, in rising order. It takes linear time. Indicators that are not positive are
/// never marked.
///
/// ```
/// assert_eq!(baca::mark(&[1.0, 9.0, 0.0, 6.0], 0.9), [1, 3]);
/// ```
pub fn mark(squared_indicators: &[f64], theta: f64) -> Vec<usize> {
    dorfler(squared_indicators, theta, Team::default())
}

/// This process's part of the set that [`mark`] gives for the indicators of all processes.
fn dorfler(squared_indicators: &[f64], theta: f64, team: Team) -> Vec<usize> {
    let positive = || squared_indicators.iter().copied().zip(0..).filter(|(value, _)| *value > 0.0);
    let sum_above =
        |bound: f64| team.total(positive().map(|own| own.0).filter(|&value| value > bound).sum());
    if theta >= 1.0 {
        return positive().map(|(_, index)| index).collect();
    }
    let needed = theta * theta * sum_above(0.0);
    let items = positive().map(|(value, _)| [value, 0.0, value]).collect();
    let bound = threshold(items, team, |_, _, above| above >= needed);
    // Of those that equal the bound, the first ones make up what is missing.
    let ties = team.gather(positive().filter(|own| own.0 == bound).count() as u64);
    let wanted =
        if bound.is_finite() { ((needed - sum_above(bound)) / bound).ceil() } else { bound };
    let mut wanted = wanted - ties[..team.rank()].iter().sum::<u64>() as f64;
    let is_marked = |&(value, _): &(f64, usize)| {
        wanted -= f64::from(value == bound);
        value > bound || (value == bound && wanted >= 0.0)
    };
    positive().filter(is_marked).map(|(_, index)| index).collect()
}
