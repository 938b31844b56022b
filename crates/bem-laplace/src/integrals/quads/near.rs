//! Pairs that are too close for rules on both quadrangles.
//!
//! The inner integral is the potential φ of one quadrangle, in closed form. If the other is small
//! beside their distance, a Gauss rule covers it. If it is only narrow, a Gauss rule goes across
//! it, and an adaptive one along it.
//!
//! Otherwise Euler's theorem for the homogeneous 1/r leaves integrals along the sides. Let o be the
//! point of S that is nearest to T, n the normal of T, and γ·n the step from o to the plane of T.
//! For a side, let ν be its outward normal and d its distance from o along ν. Then
//!
//! ```text
//! 3·∫∫ 1/r = Σ over the sides of T ∫ d·φ_S + γ/2·(d·n − γ·ν)·∇φ_S  +  Σ over those of S ∫ d·(φ_T − γ/2·n·∇φ_T)
//! ```
//!
//! The terms with γ come from using the theorem once more, and from Δφ = 0. So the cost does not
//! grow as a gap closes, at any angle of the two planes. A double layer is the derivative in a
//! direction m, for which the same steps give
//!
//! ```text
//! 2·∫ m·∇φ_S over T = Σ over the sides of T ∫ (d·m + γ·(m·ν)n − γ·(m·n)ν)·∇φ_S  −  Σ over those of S ∫ d·m·∇φ_T
//! ```

use super::aligned::AlignedPairs;
use super::potential::{Potential, Term};
use super::quad::Quad;
use crate::integrals::adaptive::Tolerance;
use crate::integrals::batches::Pair;
use crate::integrals::pair::Quadrature;
use crate::integrals::panel::Panel;
use crate::integrals::rules::gauss;
use crate::tuning::{
    COPLANAR_HEIGHT, DIPOLE_RULE_SHARE, EULER_CANCELLATION, LINE_ERROR_SLACK, MAX_GAUSS_POINTS,
    MOST_LINES_ACROSS, MOST_OUTER_POINTS,
};
use surface_mesh::Vector;

impl Quadrature {
    /// ∫∫ 1/r over each of the `pairs`, however close they are.
    pub fn near_quads(&self, pairs: &[[&Quad; 2]]) -> Vec<f64> {
        let (mut aligned, mut triangles) =
            (AlignedPairs::<false>::default(), Vec::<(usize, [Panel; 2])>::new());
        for (place, &pair @ [a, b]) in pairs.iter().enumerate() {
            if !aligned.offer(pair, self.accuracy(), place) && a.is_triangle() && b.is_triangle() {
                triangles.extend(a.triangle().zip(b.triangle()).map(|own| (place, own.into())));
            }
        }
        let mut integrals = vec![f64::NAN; pairs.len()];
        aligned.integrate(&mut integrals);
        if !triangles.is_empty() {
            let mut batch: Vec<Pair<'_>> =
                triangles.iter().map(|(_, own)| Pair::single_layer(own.each_ref())).collect();
            self.in_lanes::<false>(&mut batch);
            triangles
                .iter()
                .zip(batch)
                .for_each(|(own, pair)| integrals[own.0] = pair.integrals[0]);
        }
        for (integral, &pair) in integrals.iter_mut().zip(pairs).filter(|own| own.0.is_nan()) {
            *integral = along_lines(pair, self.accuracy());
        }
        integrals
    }

    /// [`double_layer`] for each of the `pairs`.
    pub fn near_double_layers(&self, pairs: &[[&Quad; 2]]) -> Vec<f64> {
        let mut aligned = AlignedPairs::<true>::default();
        let integral = |(place, &pair): (usize, &[&Quad; 2])| {
            let is_left = !are_coplanar(pair) && !aligned.offer(pair, self.accuracy(), place);
            if is_left { double_layer(pair, self.accuracy()) } else { 0.0 }
        };
        let mut integrals: Vec<f64> = pairs.iter().enumerate().map(integral).collect();
        aligned.integrate(&mut integrals);
        integrals
    }
}

/// ∫∫ 1/r over any two quadrangles, to a relative `accuracy`.
pub(crate) fn along_lines(pair: [&Quad; 2], accuracy: f64) -> f64 {
    integral(pair, None, accuracy)
}

/// ∫∫ n·(x − y)/r³ for x on the first quadrangle and y on the second, whose normal is n. The
/// `accuracy` is relative to ∫∫ 1/r².
pub(crate) fn double_layer(pair: [&Quad; 2], accuracy: f64) -> f64 {
    if are_coplanar(pair) { 0.0 } else { integral(pair, Some(pair[1].normal * -1.0), accuracy) }
}

fn are_coplanar([a, b]: [&Quad; 2]) -> bool {
    a.corners.iter().all(|&corner| b.height(corner).abs() <= COPLANAR_HEIGHT)
}

/// Two quadrangles, and the direction in which the potential of the inner one is differentiated, if
/// any.
#[derive(Clone, Copy)]
struct Integrand<'a> {
    outer: &'a Quad,
    inner: &'a Quad,
    direction: Option<Vector>,
}

/// The integral over `a` of the potential of `b`, or of its derivative in a `direction`.
fn integral([a, b]: [&Quad; 2], direction: Option<Vector>, accuracy: f64) -> f64 {
    let (width, length) = (|[s, t]: [f64; 2]| s.min(t), |[s, t]: [f64; 2]| s.max(t));
    let mut both = [
        (Integrand { outer: a, inner: b, direction }, a.lengths()),
        (Integrand { outer: b, inner: a, direction: direction.map(|own| own * -1.0) }, b.lengths()),
    ];
    if width(both[1].1) < width(both[0].1) {
        both.reverse();
    }
    let [(on_narrow, lengths), (_, of_wide)] = both;
    let (origin, gap) = on_narrow.inner.nearest_to(on_narrow.outer);
    // Gauss's rule errs like ρ^(1 − 2n) with a linear weight, where ρ belongs to the largest
    // ellipse about the line that stays within the gap.
    let digits = -0.5 * (accuracy * direction.map_or(1.0, |_| DIPOLE_RULE_SHARE)).ln();
    let points = |length: f64| (0.5 + digits / (2.0 * gap / length).asinh()).ceil() as usize;
    let (on_shorter, of_shorter) = both[usize::from(length(of_wide) < length(lengths))];
    let rule @ [along_s, along_t] = of_shorter.map(points);
    if along_s.max(along_t) <= MAX_GAUSS_POINTS && along_s * along_t <= MOST_OUTER_POINTS {
        return Potential::new(on_shorter.inner).over(on_shorter.outer, on_shorter.direction, rule);
    }
    // A derivative may cancel, so its error is held against a lower bound on ∫∫ 1/r².
    let floor = direction
        .map_or(0.0, |_| a.area * b.area / (gap + length(lengths) + length(of_wide)).powi(2));
    let (lines, tolerance) =
        (points(width(lengths)), Tolerance { relative: LINE_ERROR_SLACK * accuracy, floor });
    if lines <= MOST_LINES_ACROSS {
        return on_narrow.by_lines(lines, tolerance);
    }
    let [sum, magnitude] = on_narrow.by_sides(origin, tolerance);
    let size = sum.abs().max(floor);
    match magnitude > EULER_CANCELLATION * size {
        true => on_narrow
            .by_sides(origin, Tolerance { relative: tolerance.relative * size / magnitude, floor })
            [0],
        false => sum,
    }
}

impl Integrand<'_> {
    /// The integral by so many `lines` along the longer direction of the outer quadrangle.
    fn by_lines(self, lines: usize, tolerance: Tolerance) -> f64 {
        let Self { outer, inner, direction } = self;
        let (lengths, slopes, potential) = (outer.lengths(), outer.slopes(), Potential::new(inner));
        let (along, tolerance) = (usize::from(lengths[1] > lengths[0]), tolerance.over(outer.area));
        let on_line = |&(across, weight): &(f64, f64)| {
            let start = 1.0 - 0.5 * slopes[along] + (across - 0.5) * slopes[1 - along];
            let term = Term {
                weight: [start, slopes[along]],
                value: f64::from(direction.is_none()),
                derivative: direction,
            };
            weight * potential.mean(outer.line(along, across), term, tolerance)
        };
        outer.area * gauss(lines).iter().map(on_line).sum::<f64>()
    }

    /// The integral by Euler's theorem about an `origin` on the inner quadrangle, and the sum of
    /// its terms' moduli.
    fn by_sides(self, origin: Vector, tolerance: Tolerance) -> [f64; 2] {
        let Self { outer: t, inner: s, direction } = self;
        let (gamma, mut totals) = (-t.height(origin), [0.0; 2]);
        for (outer, inner, is_t) in [(t, s, true), (s, t, false)] {
            let potential = Potential::new(inner);
            for k in 0..4 {
                let (side, outward) = (outer.side(k), outer.outward(k));
                let (d, length) = (outward.dot(side.start - origin), side.direction.norm());
                // A side whose line passes through the origin adds nothing.
                if (d.abs() + gamma.abs()) * length <= f64::EPSILON * outer.area {
                    continue;
                }
                let term = if let Some(m) = direction {
                    let tilt = t.normal * m.dot(outward) - outward * m.dot(t.normal);
                    let slope = if is_t { m * d + tilt * gamma } else { m * -d };
                    Term { weight: [0.5, 0.0], value: 0.0, derivative: Some(slope) }
                } else {
                    let slope = if is_t { t.normal * d - outward * gamma } else { t.normal * -d };
                    let derivative = (gamma != 0.0).then_some(slope * (0.5 * gamma));
                    Term { weight: [1.0 / 3.0, 0.0], value: d, derivative }
                };
                let term = length * potential.mean(side, term, tolerance.over(length));
                totals = [totals[0] + term, totals[1] + term.abs()];
            }
        }
        totals
    }
}
