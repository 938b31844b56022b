//! Dörfler marking.

/// Which blocks are preferred for refinement.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Marking {
    /// The largest indicators, which gives the set of minimal cardinality of Algorithm 2.
    FewestBlocks,
    /// The largest indicators per entry of a cross, which spares large blocks.
    #[default]
    FewestEntries,
}

/// The fewest positions whose `squared_indicators` sum to at least `theta`² times the total, in
/// rising order. It takes linear time on average, apart from ordering the result. Indicators that
/// are not positive are never marked.
///
/// ```
/// assert_eq!(baca::mark(&[1.0, 9.0, 0.0, 6.0], 0.9), [1, 3]);
/// ```
pub fn mark(squared_indicators: &[f64], theta: f64) -> Vec<usize> {
    mark_by_cost(squared_indicators, theta, |_| 1.0)
}

/// As [`mark`], taking positions in the order of indicator per `cost`.
pub(crate) fn mark_by_cost(
    squared_indicators: &[f64],
    theta: f64,
    cost: impl Fn(usize) -> f64,
) -> Vec<usize> {
    let positive = squared_indicators.iter().enumerate().filter(|(_, value)| **value > 0.0);
    let mut candidates: Vec<(f64, usize)> =
        positive.map(|(k, value)| (value / cost(k), k)).collect();
    let sum = |part: &[(f64, usize)]| part.iter().map(|&(_, k)| squared_indicators[k]).sum::<f64>();
    let mut missing = theta * theta * sum(&candidates);
    // All before `low` are marked, and those before `high` suffice.
    let (mut low, mut high) = (0, if missing > 0.0 { candidates.len() } else { 0 });
    while theta < 1.0 && high - low > 1 {
        let undecided = &mut candidates[low..high];
        let half = undecided.len() / 2;
        undecided.select_nth_unstable_by(half, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        let larger = sum(&undecided[..half]);
        if larger >= missing {
            high = low + half;
        } else {
            missing -= larger;
            low += half;
        }
    }
    let mut marked: Vec<usize> = candidates[..high].iter().map(|&(_, index)| index).collect();
    marked.sort_unstable();
    marked
}
