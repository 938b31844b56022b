//! Adaptive quadrature of a closed-form inner integral over the outer triangle, for pairs that no
//! fixed rule serves. It runs along lines, which are cut where they pass close to the other
//! triangle.

use super::closed_form::Integrand;
use super::panel::{Panel, Segment};
use super::rules::{BATCH, KRONROD, gauss};
use crate::tuning::{
    FAN_TOLERANCE_SHARE, LINE_CUT_DISTANCE, MAX_FAN_BASE, MAX_GAUSS_POINTS, MAX_LINE_BISECTIONS,
    RAY_TOLERANCE_SHARE, SAME_CUT_DISTANCE,
};
use std::sync::LazyLock;
use surface_mesh::Vector;

/// The error allowed in a mean value: `relative` times its size, but at least times `floor`.
#[derive(Clone, Copy)]
pub(super) struct Tolerance {
    pub relative: f64,
    pub floor: f64,
}

impl Tolerance {
    /// The tolerance for the mean over a length or area of this `size`, from that for the integral.
    pub fn over(self, size: f64) -> Self {
        Self { floor: self.floor / size, ..self }
    }

    /// Whether `error` is acceptable in a value of this `size`.
    pub fn allows(self, error: f64, size: f64) -> bool {
        error <= self.relative * self.floor.max(size)
    }
}

/// Parameters in [0, 1] where the integrand is not smooth, in rising order.
#[derive(Default)]
struct Cuts {
    at: [f64; 9],
    len: usize,
}

impl Cuts {
    /// The cuts where `line` comes close to a corner or an edge of the polygon with these
    /// `corners`.
    fn on(line: Segment, corners: &[Vector]) -> Self {
        let mut cuts = Self::default();
        let reach = LINE_CUT_DISTANCE * LINE_CUT_DISTANCE * line.direction.dot(line.direction);
        for (k, &corner) in corners.iter().enumerate() {
            let edge = Segment::between(corner, corners[(k + 1) % corners.len()]);
            for (t, squared) in
                [Some(line.nearest(corner)), line.passing(edge)].into_iter().flatten()
            {
                if squared < reach {
                    cuts.insert(t);
                }
            }
        }
        cuts
    }

    /// Adds the cut `t`, unless there is one already. A cut very near an end moves onto it.
    fn insert(&mut self, t: f64) {
        let t = if t < SAME_CUT_DISTANCE {
            0.0
        } else if t > 1.0 - SAME_CUT_DISTANCE {
            1.0
        } else {
            t
        };
        if self.at[..self.len].iter().all(|other| (other - t).abs() > SAME_CUT_DISTANCE) {
            self.at[self.len] = t;
            self.len += 1;
            self.at[..self.len].sort_unstable_by(f64::total_cmp);
        }
    }
}

/// The stretch of a line between two cuts or ends. It has its own parameter u in [0, 1], whose map
/// crowds the nodes towards a cut like u³ and so smooths the singularity there.
#[derive(Clone, Copy, Default)]
struct Piece {
    ends: [f64; 2],
    is_cut: [bool; 2],
}

/// A range of u in a piece, with Kronrod's result on it.
#[derive(Clone, Copy, Default)]
struct Interval {
    piece: Piece,
    range: [f64; 2],
    value: f64,
    /// The integral of the modulus.
    magnitude: f64,
    error: f64,
}

/// Kronrod's rule, mapped to a range of u in a piece.
struct Mapped {
    nodes: [f64; BATCH],
    /// For each node, its weights in Kronrod's rule and in two null rules. Those vanish on
    /// polynomials and so estimate the error; there are two, since one can vanish by chance.
    weights: [[f64; 3]; BATCH],
}

impl Mapped {
    fn new(piece: Piece, range: [f64; 2]) -> Self {
        let rule = &*KRONROD;
        // The coefficients of u to u⁵ in the map of the piece.
        let [c1, c2, c3, c4, c5] = match piece.is_cut {
            [false, false] => [1.0, 0.0, 0.0, 0.0, 0.0],
            [true, false] => [0.0, 0.0, 1.0, 0.0, 0.0],
            [false, true] => [3.0, -3.0, 1.0, 0.0, 0.0],
            [true, true] => [0.0, 0.0, 10.0, -15.0, 6.0],
        };
        let (length, width) = (piece.ends[1] - piece.ends[0], range[1] - range[0]);
        let (mut nodes, mut weights) = ([0.0; BATCH], [[0.0; 3]; BATCH]);
        for k in 0..BATCH {
            let u = range[0] + width * rule.nodes[k];
            nodes[k] = piece.ends[0] + length * u * (c1 + u * (c2 + u * (c3 + u * (c4 + u * c5))));
            let slope = c1 + u * (2.0 * c2 + u * (3.0 * c3 + u * (4.0 * c4 + u * 5.0 * c5)));
            let odd = rule.differences[k] * (2.0 * rule.nodes[k] - 1.0);
            weights[k] = [rule.weights[k], rule.differences[k], odd]
                .map(|own| own * (slope * length * width));
        }
        Self { nodes, weights }
    }

    /// From the `samples` at the nodes: the integral, the integral of the modulus, and the
    /// estimated error.
    fn apply(&self, samples: [f64; BATCH]) -> [f64; 3] {
        let (mut value, mut magnitude, mut even, mut odd) = (0.0, 0.0, 0.0, 0.0);
        for (sample, [weight, even_weight, odd_weight]) in samples.into_iter().zip(self.weights) {
            (value, magnitude) = (value + weight * sample, magnitude + weight * sample.abs());
            (even, odd) = (even + even_weight * sample, odd + odd_weight * sample);
        }
        [value, magnitude, f64::abs(even).max(f64::abs(odd))]
    }
}

impl Interval {
    fn new(
        piece: Piece,
        range: [f64; 2],
        f: &mut impl FnMut(&[f64; BATCH]) -> [f64; BATCH],
    ) -> Self {
        let rule = Mapped::new(piece, range);
        let [value, magnitude, error] = rule.apply(f(&rule.nodes));
        Self { piece, range, value, magnitude, error }
    }
}

/// The mean along `line` by a single Kronrod rule, if that meets the `tolerance`. It suits a
/// well-shaped pair, whose integrand has no feature narrow enough to hide between the nodes.
/// `touches` tells which ends of the line are corners of the integrand's panel.
pub(super) fn quick_mean_on_line(
    integrand: &Integrand<'_>,
    line: Segment,
    touches: [bool; 2],
    tolerance: Tolerance,
) -> Option<f64> {
    static WHOLE: LazyLock<[[Mapped; 2]; 2]> = LazyLock::new(|| {
        let rule = |is_cut| Mapped::new(Piece { ends: [0.0, 1.0], is_cut }, [0.0, 1.0]);
        [false, true].map(|start| [false, true].map(|end| rule([start, end])))
    });
    let rule = &WHOLE[usize::from(touches[0])][usize::from(touches[1])];
    let [value, magnitude, error] = rule.apply(integrand.on_line(line, &rule.nodes));
    tolerance.allows(error, magnitude).then_some(value)
}

/// ∫₀¹ `f`, split at the `cuts`. The interval with the largest estimated error is bisected until
/// the sum of the errors meets the `tolerance`.
fn integrate(
    cuts: &Cuts,
    tolerance: Tolerance,
    mut f: impl FnMut(&[f64; BATCH]) -> [f64; BATCH],
) -> f64 {
    let cuts = &cuts.at[..cuts.len];
    let mut intervals = Vec::with_capacity(cuts.len() + 4);
    let mut start = 0.0;
    for end in cuts.iter().copied().chain([1.0]) {
        if end > start {
            let piece =
                Piece { ends: [start, end], is_cut: [start, end].map(|t| cuts.contains(&t)) };
            intervals.push(Interval::new(piece, [0.0, 1.0], &mut f));
            start = end;
        }
    }
    for _ in 0..MAX_LINE_BISECTIONS {
        let (mut magnitude, mut error, mut worst) = (0.0, 0.0, 0);
        for (k, interval) in intervals.iter().enumerate() {
            (magnitude, error) = (magnitude + interval.magnitude, error + interval.error);
            worst = if interval.error > intervals[worst].error { k } else { worst };
        }
        if tolerance.allows(error, magnitude) {
            break;
        }
        let Interval { piece, range: [low, high], .. } = intervals[worst];
        intervals[worst] = Interval::new(piece, [low, 0.5 * (low + high)], &mut f);
        intervals.push(Interval::new(piece, [0.5 * (low + high), high], &mut f));
    }
    intervals.iter().map(|interval| interval.value).sum()
}

/// ∫₀¹ `f`, for a function of the parameter of `line` that is singular only on the edges of the
/// polygon with these `corners`, and perhaps at a known `kink`.
pub(super) fn mean_beside(
    corners: &[Vector],
    line: Segment,
    kink: Option<f64>,
    tolerance: Tolerance,
    f: impl FnMut(&[f64; BATCH]) -> [f64; BATCH],
) -> f64 {
    let mut cuts = Cuts::on(line, corners);
    kink.into_iter().for_each(|t| cuts.insert(t));
    integrate(&cuts, tolerance, f)
}

/// The mean of `integrand` along `line`, by adaptive quadrature.
pub(super) fn mean_on_line(integrand: &Integrand<'_>, line: Segment, tolerance: Tolerance) -> f64 {
    mean_beside(&integrand.panel.corners, line, None, tolerance, |t| integrand.on_line(line, t))
}

/// The mean over `panel`, along rays from its sharpest corner. A sliver needs few rays, however
/// long it is and however close it lies.
pub(super) fn mean_on_panel(integrand: &Integrand<'_>, panel: &Panel, tolerance: Tolerance) -> f64 {
    let gap = panel.gap(integrand.panel);
    let mut by_length = [0, 1, 2].map(|k| (panel.edge(k).direction.norm(), k));
    by_length.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let [(shortest_length, shortest), _, (longest_length, longest)] = by_length;
    let opposite = |k: usize| panel.corners[(k + 2) % 3];
    let fan = |tip, base| mean_on_fan(integrand, tip, base, gap, tolerance);

    let width = 2.0 * panel.area / longest_length;
    if shortest_length <= MAX_FAN_BASE * width {
        return fan(opposite(shortest), panel.edge(shortest));
    }
    // A very obtuse triangle has no short edge, but its altitude cuts it into two that have one.
    let base = panel.edge(longest);
    let (share, _) = base.nearest(opposite(longest));
    let altitude = Segment::between(base.at(share), opposite(longest));
    share * fan(base.at(0.0), altitude) + (1.0 - share) * fan(base.at(1.0), altitude)
}

/// The mean over the triangle that the rays from `tip` to `base` sweep. It is at least `gap` away
/// from the integrand's panel.
fn mean_on_fan(
    integrand: &Integrand<'_>,
    tip: Vector,
    base: Segment,
    gap: f64,
    tolerance: Tolerance,
) -> f64 {
    let inner = Tolerance { relative: RAY_TOLERANCE_SHARE * tolerance.relative, ..tolerance };
    let ray = |s: f64| {
        let line = Segment::between(tip, base.at(s));
        mean_beside(&integrand.panel.corners, line, None, inner, |t| {
            let values = integrand.on_line(line, t);
            std::array::from_fn(|k| 2.0 * t[k] * values[k])
        })
    };
    // Gauss's rule across the rays errs like ρ⁻²ⁿ, where ρ belongs to the largest ellipse about the
    // base that stays within the gap. `convergence` is ln ρ.
    let convergence = (2.0 * gap / base.direction.norm()).asinh();
    let rays = (-0.5 * (FAN_TOLERANCE_SHARE * tolerance.relative).ln() / convergence + 0.5).ceil();
    if rays <= MAX_GAUSS_POINTS as f64 {
        return gauss(rays as usize).iter().map(|&(s, weight)| weight * ray(s)).sum();
    }

    // No fixed rule is enough, so adapt across the rays too. Cut also at each ray that passes close
    // to a corner of the other panel.
    let mut cuts = Cuts::on(base, &integrand.panel.corners);
    let fan = Panel::new([tip, base.at(0.0), base.at(1.0)]);
    for corner in integrand.panel.corners {
        let [to_start, to_end] =
            [[0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(|hat| fan.gradient(hat).dot(corner - tip));
        if to_start > 0.0
            && to_end > 0.0
            && fan.distance(corner) < LINE_CUT_DISTANCE * base.direction.norm()
        {
            cuts.insert(to_end / (to_start + to_end));
        }
    }
    // The last node of a batch is padding.
    integrate(&cuts, inner, |s| {
        std::array::from_fn(|k| if k + 1 < BATCH { ray(s[k]) } else { 0.0 })
    })
}
