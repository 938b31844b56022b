//! The field of two opposite point charges, as data on the walls of a star or its prism.

use super::cases::{Case, Wall, half_star, mirrored};
use crate::drawings::scenes::log_uniform;
use bem_laplace::{Condition, Side, Spot};
use fastrand::Rng;
use std::f64::consts::TAU;
use surface_mesh::Vector;

/// Each side of a wall is cut into so many, to integrate the modulus of the flux.
const STEPS: usize = 60;

#[derive(Clone, Copy)]
struct Charges {
    places: [Vector; 2],
    is_plane: bool,
}

impl Charges {
    fn sum(self, term: impl Fn(Vector) -> f64) -> f64 {
        term(self.places[0]) - term(self.places[1])
    }

    /// u and ∂u/∂n, for the potentials −log r and 1/r.
    fn at(self, Spot { point, normal, .. }: Spot) -> [f64; 2] {
        let (x, n) = (Vector(point), Vector(normal));
        let potential = |r: f64| if self.is_plane { -r.ln() } else { r.recip() };
        let power = if self.is_plane { 2 } else { 3 };
        [
            self.sum(|y| potential((x - y).norm())),
            self.sum(|y| (y - x).dot(n) / (x - y).norm().powi(power)),
        ]
    }

    /// The flux through a segment from a to b, or a triangle: minus the angle that it subtends.
    fn flux(self, corners: [Vector; 3]) -> f64 {
        self.sum(|y| {
            let [a, b, c] = corners.map(|own| own - y);
            let [p, q, r] = [a, b, c].map(Vector::norm);
            match self.is_plane {
                true => -a.cross(b).0[2].atan2(a.dot(b)),
                false => {
                    -2.0 * a
                        .dot(b.cross(c))
                        .atan2(p * q * r + a.dot(b) * r + b.dot(c) * p + c.dot(a) * q)
                }
            }
        })
    }

    /// The flux through a segment or a triangle, and the integral of its modulus from below.
    fn fluxes(self, [a, b, c]: [Vector; 3]) -> [f64; 2] {
        let at = |i: usize, j: usize| {
            a + ((b - a) * i as f64 + (c - a) * j as f64) * (STEPS as f64).recip()
        };
        let mut whole = 0.0;
        for (i, j) in (0..STEPS)
            .flat_map(|i| (0..if self.is_plane { 1 } else { STEPS - i }).map(move |j| (i, j)))
        {
            whole += self.flux([at(i, j), at(i + 1, j), at(i, j + 1)]).abs();
            if !self.is_plane && i + j + 1 < STEPS {
                whole += self.flux([at(i + 1, j), at(i + 1, j + 1), at(i, j + 1)]).abs();
            }
        }
        [self.flux([a, b, c]), whole]
    }
}

/// The problem around charges that `are_inside` the body, or else within the body. One is near a wall.
pub fn case(are_inside: bool, height: Option<f64>, rng: &mut Rng) -> Case {
    let [upper, lower] = [half_star(rng), mirrored(&half_star(rng))];
    let outline = [&upper[..], &lower[1..lower.len() - 1]].concat();
    let (n, top) = (outline.len(), height.unwrap_or(0.0));
    let corner = |k: usize, z: f64| Vector([outline[k % n][0], outline[k % n][1], z]);
    let (k, gap, angle) = (rng.usize(..n), log_uniform(0.02, 0.9, rng), TAU * rng.f64());
    let near = (corner(k, 0.0) + corner(k + 1, 0.0))
        * 0.5
        * if are_inside { 1.0 - gap } else { 1.0 + gap };
    let other = Vector([angle.cos(), angle.sin(), 0.0]) * if are_inside { 0.2 } else { 3.0 };
    let places = [near, other].map(|own| own + Vector([0.0, 0.0, top * (0.2 + 0.6 * rng.f64())]));
    let charges = Charges { places, is_plane: height.is_none() };

    let side = |k: usize| match height {
        None => vec![[corner(k, 0.0), corner(k + 1, 0.0), corner(k, 0.0)]],
        Some(_) => vec![
            [corner(k, 0.0), corner(k + 1, 0.0), corner(k + 1, top)],
            [corner(k, 0.0), corner(k + 1, top), corner(k, top)],
        ],
    };
    let lid = |z: f64, [from, to]: [usize; 2]| {
        Vec::from_iter(
            (0..n).map(|k| [Vector([0.0, 0.0, z]), corner(k + from, z), corner(k + to, z)]),
        )
    };
    let lids = height.into_iter().flat_map(|_| [lid(0.0, [1, 0]), lid(top, [0, 1])]);
    let (mut walls, mut scale) = (Vec::new(), 0.0);
    for pieces in (0..n).map(side).chain(lids) {
        let alpha = log_uniform(0.01, 100.0, rng) * if are_inside { -1.0 } else { 1.0 };
        // The first wall makes the solution unique.
        let (condition, [of_value, of_slope]) =
            match rng.usize(..if walls.is_empty() { 2 } else { 3 }) {
                0 => (Condition::Dirichlet, [1.0, 0.0]),
                1 => (Condition::Robin(alpha), [alpha, 1.0]),
                _ => (Condition::Neumann, [0.0, 1.0]),
            };
        let [flux, whole] = [0, 1].map(|k| pieces.iter().map(|&own| charges.fluxes(own)[k]).sum());
        let data =
            Box::new(move |spot| of_value * charges.at(spot)[0] + of_slope * charges.at(spot)[1]);
        walls.push(Wall { condition, data, flux });
        scale = f64::max(scale, whole);
    }
    let side = if are_inside { Side::Exterior } else { Side::Interior };
    Case { of_side: (0..walls.len()).collect(), outline, side, walls, bodies: Vec::new(), scale }
}
