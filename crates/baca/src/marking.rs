//! Which blocks gain rank, and how much. Ranks exchange only histograms of their indicators.

use crate::Team;

/// Which blocks are refined, and how far.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Marking {
    /// Dörfler's set of minimal cardinality, as in Algorithm 2. Each gains a fixed number of crosses.
    FewestBlocks,
    /// Each block goes on until its indicator per entry of a cross has fallen to a common level,
    /// chosen for the tolerance. That spares large blocks, and takes few steps.
    #[default]
    FewestEntries,
}

/// The fewest positions whose `squared_indicators` sum to at least `theta`² times the total, in
/// rising order. It takes linear time. Indicators that are not positive are never marked.
///
/// ```
/// assert_eq!(baca::mark(&[1.0, 9.0, 0.0, 6.0], 0.9), [1, 3]);
/// ```
pub fn mark(squared_indicators: &[f64], theta: f64) -> Vec<usize> {
    mark_together(squared_indicators, theta, Team::default())
}

/// This rank's part of the set that [`mark`] gives for the indicators of all ranks.
pub(crate) fn mark_together(squared_indicators: &[f64], theta: f64, team: Team) -> Vec<usize> {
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

/// A block that is taken below the level ends at about this share of it.
const LANDING: f64 = 0.35;

/// The level for [`Marking::FewestEntries`]: the squared indicator per `cost` at which the
/// estimator should fall by the factor `reduction`.
pub(crate) fn level(
    squared_indicators: &[f64],
    cost: impl Fn(usize) -> f64,
    reduction: f64,
    team: Team,
) -> f64 {
    let finite = (0..).zip(squared_indicators).filter(|(_, value)| value.is_normal());
    let items: Vec<[f64; 3]> =
        finite.map(|(k, &value)| [value / cost(k), value, cost(k)]).collect();
    let room = reduction * reduction * team.total(items.iter().map(|item| item[1]).sum());
    // A little less, so that a block right at the level is refined.
    0.99 * threshold(items, team, |level, kept, refined| kept + LANDING * level * refined < room)
}

/// The largest bound, from 0 to infinity, that `fits`; all smaller ones must fit too. An item is a
/// key, a weight that counts if the key is below the bound, and one that counts if it is not. `fits`
/// gets a bound and both sums over all ranks.
///
/// Keys are ordered like their bits, so the bound is found byte by byte.
pub(crate) fn threshold(
    mut items: Vec<[f64; 3]>,
    team: Team,
    fits: impl Fn(f64, f64, f64) -> bool,
) -> f64 {
    let (mut bound, mut below, mut above) = (0u64, 0.0, 0.0);
    for shift in (0..64).step_by(8).rev() {
        let digit = |item: &[f64; 3]| usize::from((item[0].to_bits() >> shift) as u8);
        let mut sums = [[0.0; 256]; 2];
        items.iter().for_each(|item| (0..2).for_each(|k| sums[k][digit(item)] += item[1 + k]));
        team.sum(sums.as_flattened_mut());
        let before = |digit: usize| below + sums[0][..digit].iter().sum::<f64>();
        let from = |digit: usize| above + sums[1][digit..].iter().sum::<f64>();
        let trial = |digit: usize| bound | (digit as u64) << shift;
        let is_fit = |&digit: &usize| {
            trial(digit) <= f64::INFINITY.to_bits()
                && fits(f64::from_bits(trial(digit)), before(digit), from(digit))
        };
        let chosen = (1..256).collect::<Vec<_>>().partition_point(is_fit);
        (bound, below, above) = (trial(chosen), before(chosen), from(chosen + 1));
        items.retain(|item| digit(item) == chosen);
    }
    f64::from_bits(bound)
}
