//! How the field grows towards an edge at which conductors and media meet.
//!
//! Near the edge the potential goes like r^λ·f(θ). In each sector f is a sine of λθ; it vanishes on
//! a conductor, and f and ε·f′ are continuous across an interface. The crease is 1 − λ for the
//! least such λ. With f = A·sin φ and f′ = λA·cos φ, the phase φ grows with λ, so bisection finds
//! it.

use super::wedges::{Page, Wedges, sectors};
use crate::geometry::sides::Sides;
use crate::integrals::Segment;
use crate::meshing::cell::{Cell, Crease};
use crate::meshing::edges::Edge;
use crate::tuning::{CREASE_BISECTIONS, PROBE_SHARES};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// Pieces with their media, ready to be asked for their creases.
pub(crate) struct Creases<'a> {
    wedges: Wedges,
    sides: &'a [Sides],
}

impl<'a> Creases<'a> {
    pub fn new(cells: &[Cell], sides: &'a [Sides], contact: f64) -> Self {
        Self { wedges: Wedges::new(cells.iter().map(|cell| cell.quad).collect(), contact), sides }
    }

    /// The crease on a `side` of this `piece`. A sharp one counts only if it has the whole side,
    /// since otherwise the piece will be cut where it ends.
    pub fn of_side(&self, piece: usize, side: Segment) -> Crease {
        let at = |share: f64| {
            let pages = self.wedges.pages(side, share);
            pages
                .iter()
                .position(|own| own.piece == piece)
                .map_or(0.0, |k| crease_of_page(&pages, self.sides, k))
        };
        let creases = PROBE_SHARES.map(at);
        let is_whole = creases.iter().all(|&own| Crease(own).is_sharp());
        Crease(
            creases
                .into_iter()
                .filter(|&own| is_whole || !Crease(own).is_sharp())
                .fold(0.0, f64::max),
        )
    }

    /// The edge along a `segment`, unless the field is bounded there.
    pub fn edge(&self, segment: Segment) -> Option<Edge> {
        let at = |share: f64| {
            let pages = self.wedges.pages(segment, share);
            let rank = |k: usize| {
                (
                    crease_of_page(&pages, self.sides, k),
                    self.sides[pages[k].piece].conductor,
                    pages[k].piece,
                )
            };
            Vec::from_iter((0..pages.len()).map(rank))
        };
        let (crease, conductor, piece) =
            PROBE_SHARES.into_iter().flat_map(at).reduce(|a, b| if b > a { b } else { a })?;
        let (ends, quad) = ([0.0, 1.0].map(|t| segment.at(t)), &self.wedges.quads[piece]);
        let mut edge = Edge::new(ends, Crease(crease), quad.normal, conductor);
        // The surface turns by about π times a shallow crease.
        let width = quad.area / quad.lengths().into_iter().fold(0.0, f64::max);
        edge.rounding = (!Crease(crease).is_sharp())
            .then_some([width / (PI * crease), self.sides[piece].visible()[0]]);
        (crease > 0.0).then_some(edge)
    }
}

/// The strongest crease that page `k` of the `pages` borders on. Their pieces have these `sides`.
pub(crate) fn crease_of_page(pages: &[Page], sides: &[Sides], k: usize) -> f64 {
    let all = Vec::from_iter(
        sectors(pages).map(|([own, _], angle)| (angle, sides[own.piece].media[own.ahead])),
    );
    let sides = |k: usize| &sides[pages[k % pages.len()].piece];
    let conductors = Vec::from_iter((0..pages.len()).filter(|&own| sides(own).conductor.is_some()));
    match (&all[..], &conductors[..]) {
        // The rim of an open interface has no exponent; this one is right at both extremes.
        ([_], []) => return Crease::RIM.0 * sides(k).reflection(),
        (_, []) => return crease(|lambda| is_beyond_period(&all, lambda)),
        _ => {}
    }
    let between = |(number, &first): (usize, &usize)| {
        let last = conductors.get(number + 1).copied().unwrap_or(conductors[0] + pages.len());
        let borders = [k, k + pages.len()].iter().any(|own| (first..=last).contains(own));
        if !borders || sides(first).is_hidden[pages[first].ahead] {
            return 0.0;
        }
        let chain = Vec::from_iter((first..last).map(|own| all[own % all.len()]));
        let own = crease(|lambda| carried(&chain, lambda, 0.0).0 >= PI);
        // Where two parts meet, the flux through each errs like h^λ, and not like the energy h^2λ.
        if sides(first).conductor == sides(last).conductor { own } else { 0.5 * (1.0 + own) }
    };
    conductors.iter().enumerate().map(between).fold(0.0, f64::max)
}

/// 1 − λ for the λ from which on `is_beyond` holds, or 0 if that is about 1 or more.
fn crease(is_beyond: impl Fn(f64) -> bool) -> f64 {
    let [mut low, mut high] = [0.0, 1.0 - 0.5f64.powi(CREASE_BISECTIONS)];
    if !is_beyond(high) {
        return 0.0;
    }
    for _ in 0..CREASE_BISECTIONS {
        let middle = 0.5 * (low + high);
        *if is_beyond(middle) { &mut high } else { &mut low } = middle;
    }
    1.0 - 0.5 * (low + high)
}

/// The phase and the amplitude of f after a ring of `sectors`, each an angle and a permittivity,
/// if it begins with this `phase` and the amplitude 1.
fn carried(sectors: &[(f64, f64)], lambda: f64, mut phase: f64) -> (f64, f64) {
    let mut amplitude = 1.0;
    for (k, &(angle, own)) in sectors.iter().enumerate() {
        phase += lambda * angle;
        let (sine, cosine) = phase.sin_cos();
        let slope = cosine * own / sectors[(k + 1) % sectors.len()].1;
        // The new phase lies in the same quadrant.
        phase += (sine * (cosine - slope)).atan2(sine * sine + cosine * slope);
        amplitude *= sine.hypot(slope);
    }
    (phase, amplitude)
}

/// Whether `lambda` has reached the first one for which f closes around all `sectors`. That is
/// where the trace of their transfer matrix comes back to 2, no later than the phase turns once.
fn is_beyond_period(sectors: &[(f64, f64)], lambda: f64) -> bool {
    let [(phase, amplitude), (other, its_amplitude)] =
        [0.0, FRAC_PI_2].map(|start| carried(sectors, lambda, start));
    phase >= TAU || (phase > PI && amplitude * phase.cos() + its_amplitude * other.sin() >= 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn creases_are_those_of_the_closed_forms() {
        let close = |found: f64, lambda: f64| {
            assert!((1.0 - found - lambda).abs() < 5e-4, "{found} {lambda}")
        };
        for ratio in [1.0, 1.3, 4.0, 11.7, 1e4f64] {
            let reflection = (ratio - 1.0) / (ratio + 1.0);
            // Meixner's edge of a dielectric cube, whichever medium is within.
            for [inner, outer] in [[ratio, 1.0], [1.0, ratio]] {
                let sectors = [(FRAC_PI_2, inner), (3.0 * FRAC_PI_2, outer)];
                close(
                    crease(|own| is_beyond_period(&sectors, own)),
                    (0.5 * reflection).acos() / FRAC_PI_2,
                );
            }
            // Kellogg's chequerboard.
            let board = [ratio, 1.0, ratio, 1.0].map(|own| (FRAC_PI_2, own));
            close(
                crease(|own| is_beyond_period(&board, own)),
                4.0 / PI * ratio.sqrt().recip().atan(),
            );
            // A wire that stands on a half-space.
            let wire = [(PI, ratio), (FRAC_PI_2, 1.0)];
            close(
                crease(|own| carried(&wire, own, 0.0).0 >= PI),
                (1.0 + 2.0 / ratio).sqrt().atan() / FRAC_PI_2,
            );
        }
    }
}
