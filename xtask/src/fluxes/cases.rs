//! Problems on polygons and their prisms whose fluxes are known.

use crate::drawings::bodies::prism;
use crate::drawings::scenes::log_uniform;
use anyhow::{Context, Result, ensure};
use bem_laplace::plane::{self, Curve};
use bem_laplace::*;
use fastrand::Rng;
use ndarray::aview2;
use std::f64::consts::{FRAC_PI_2, PI};

pub type Outline = Vec<[f64; 2]>;

/// One part of the boundary.
pub struct Wall {
    pub condition: Condition,
    pub data: Box<dyn Fn(Spot) -> f64 + Sync>,
    /// The true flux through it.
    pub flux: f64,
}

impl Wall {
    fn uniform(condition: Condition, value: f64, flux: f64) -> Self {
        Self { condition, data: Box::new(move |_| value), flux }
    }

    fn insulating() -> Self {
        Self::uniform(Condition::Neumann, 0.0, 0.0)
    }
}

pub struct Case {
    pub outline: Outline,
    pub side: Side,
    pub walls: Vec<Wall>,
    /// The wall of the side that follows each corner, and then those of a prism's bottom and top.
    pub of_side: Vec<usize>,
    /// Each with its permittivity. One of 0 is a hole, and an infinite one a floating conductor.
    pub bodies: Vec<(Outline, f64)>,
    /// The largest integral of the flux's modulus over a wall.
    pub scale: f64,
}

impl Case {
    /// The estimate and the true error at an `accuracy`, in the plane or on a prism of this `height`.
    pub fn error(&self, accuracy: f64, height: Option<f64>) -> Result<(Estimate, f64)> {
        let (estimate, fluxes) = self.solve(accuracy, height)?;
        let errors =
            fluxes.iter().zip(&self.walls).map(|(own, wall)| (own - wall.flux).abs() / self.scale);
        Ok((estimate, errors.max_by(f64::total_cmp).context("no walls")?))
    }

    /// The estimate, and the flux through each wall.
    fn solve(&self, accuracy: f64, height: Option<f64>) -> Result<(Estimate, Vec<f64>)> {
        let names = Vec::from_iter((0..self.walls.len()).map(|k| k.to_string()));
        let mut conditions = Conditions::on(self.side).otherwise(Condition::Neumann, |_| 0.0);
        for (name, wall) in names.iter().zip(&self.walls) {
            conditions = conditions.with(name, wall.condition, &wall.data);
        }
        let refinement = Refinement::new(accuracy);
        let (options, never) = (&Options::new(refinement.tolerance()), &Interrupt::default());
        match height {
            Some(height) => {
                let model = self.model(height, &names)?;
                self.fluxes(&Scene::in_media(&model).solve(
                    &conditions,
                    Some(refinement),
                    options,
                    never,
                    |_| {},
                )?)
            }
            None => self.fluxes(&self.section(&names)?.solve(
                &conditions,
                Some(refinement),
                options,
                never,
                |_| {},
            )?),
        }
    }

    fn fluxes<S>(&self, result: &Potential<S>) -> Result<(Estimate, Vec<f64>)> {
        ensure!(
            result.flaws().is_empty(),
            "a sound scene is said to have flaws: {:?}",
            result.flaws()
        );
        let flux = |wall: usize| {
            let part = result.parts().iter().position(|own| *own == wall.to_string());
            part.map(|own| result.fluxes()[own]).context("a wall is lost")
        };
        let fluxes = (0..self.walls.len()).map(flux).collect::<Result<_>>()?;
        Ok((result.estimate().context("no estimate")?, fluxes))
    }

    fn section(&self, names: &[String]) -> Result<plane::Scene> {
        let sides = self.of_side[..self.outline.len()].iter().copied();
        let mut parts =
            vec![polygon(&self.outline, Labels::new(sides, names)?, Material::Conductors(None))?];
        for (outline, permittivity) in &self.bodies {
            let (name, material) = match *permittivity {
                0.0 => ("hole", Material::Conductors(None)),
                f64::INFINITY => ("island", Material::Conductors(None)),
                own => ("body", Material::Dielectric(own)),
            };
            parts.push(polygon(outline, Labels::single(outline.len(), name), material)?);
        }
        let (scene, floats) =
            (plane::Scene::new(&parts, None)?, self.bodies.iter().any(|own| own.1.is_infinite()));
        Ok(if floats { scene.with_floating("island")? } else { scene })
    }

    fn model(&self, height: f64, names: &[String]) -> Result<Model> {
        let (mesh, n) = (prism(&self.outline, [0.0, height])?, self.outline.len());
        let wall = |triangle: usize| {
            let corners = mesh.corners(triangle).map(|own| own.0);
            let has = |k: usize| corners.iter().any(|own| own[..2] == self.outline[k % n]);
            match corners.iter().filter(|own| own[2] > 0.0).count() {
                0 => Some(self.of_side[n]),
                3 => Some(self.of_side[n + 1]),
                _ => (0..n).find(|&k| has(k) && has(k + 1)).map(|k| self.of_side[k]),
            }
        };
        let walls = Option::<Vec<_>>::from_iter((0..mesh.len()).map(wall))
            .context("a triangle is on no side")?;
        let mesh = mesh.with_groups(Labels::new(walls, names)?)?;
        let mut parts = vec![Part::new(mesh, Material::Conductors(None), "walls")];
        for (outline, permittivity) in &self.bodies {
            parts.push(Part::new(
                prism(outline, [0.0, height])?,
                Material::Dielectric(*permittivity),
                "body",
            ));
        }
        Ok(Model::new(&parts, None)?)
    }
}

pub fn polygon(outline: &[[f64; 2]], groups: Labels, material: Material) -> Result<Part<Curve>> {
    Ok(Part::of_curve(Curve::polygon(aview2(outline))?.with_groups(groups)?, material, "polygon"))
}

pub fn rectangle([x0, x1]: [f64; 2], [y0, y1]: [f64; 2]) -> Outline {
    vec![[x0, y0], [x1, y0], [x1, y1], [x0, y1]]
}

/// The upper half of a star, from right to left, with both ends on the axis. It holds the half disc
/// of radius 0.35.
pub fn half_star(rng: &mut Rng) -> Outline {
    let sides = rng.usize(3..7);
    let corner = |k: usize| {
        let (radius, is_end) = (log_uniform(0.5, 2.0, rng), k == 0 || k == sides);
        let angle =
            PI * (k as f64 + if is_end { 0.0 } else { 0.5 * rng.f64() - 0.25 }) / sides as f64;
        [radius * angle.cos(), if is_end { 0.0 } else { radius * angle.sin() }]
    };
    (0..=sides).map(corner).collect()
}

/// The mirror image of an `outline`, which runs in the same sense.
pub fn mirrored(outline: &[[f64; 2]]) -> Outline {
    outline.iter().rev().map(|&[x, y]| [x, 0.0 - y]).collect()
}

/// What conducts in a [`resistor`].
#[derive(Clone, Copy, PartialEq)]
pub enum Filling {
    Uniform,
    Inclusions,
    Halves,
    Holes,
    Around,
}

/// Swapping electrodes and insulation, and each ε for 1/ε, turns a conductance G into 1/G (Keller,
/// J. Math. Phys. 5, 1964). Here a mirror does that, so G is 1.
pub fn resistor(filling: Filling, height: Option<f64>, rng: &mut Rng) -> Case {
    let mut upper = half_star(rng);
    let end = rng.usize(1..upper.len() - 1);
    if rng.bool() {
        // The electrode ends within a side.
        let share = log_uniform(0.01, 0.9, rng);
        upper.insert(
            end,
            [0, 1].map(|axis| {
                upper[end - 1][axis] + share * (upper[end][axis] - upper[end - 1][axis])
            }),
        );
    }
    let (lower, sides) = (mirrored(&upper), upper.len() - 1);
    let inner =
        rectangle([-0.2 * rng.f64(), 0.01 + 0.19 * rng.f64()], [log_uniform(1e-3, 0.1, rng), 0.25]);
    let body = match filling {
        Filling::Inclusions => Some((inner, log_uniform(0.05, 20.0, rng))),
        Filling::Halves => Some((upper.clone(), log_uniform(0.5, 2.0, rng))),
        Filling::Holes => Some((inner, f64::INFINITY)),
        _ => None,
    };
    let (side, sign) =
        if filling == Filling::Around { (Side::Exterior, -1.0) } else { (Side::Interior, 1.0) };
    let scale = height.unwrap_or(1.0);
    let of_side = (0..sides).map(|k| if k < end { 0 } else { 2 });
    let of_side =
        of_side.chain((0..sides).rev().map(|k| if k < end { 2 } else { 1 })).chain([2, 2]);
    let electrode =
        |value: f64, flux: f64| Wall::uniform(Condition::Dirichlet, value, sign * scale * flux);
    Case {
        outline: [&upper[..sides], &lower[..sides]].concat(),
        side,
        walls: vec![electrode(1.0, 1.0), electrode(0.0, -1.0), Wall::insulating()],
        of_side: of_side.collect(),
        bodies: body.into_iter().flat_map(|own| [(mirrored(&own.0), own.1.recip()), own]).collect(),
        scale,
    }
}

/// A fin of width 2 with u = 1 at its root, ∂u/∂n + α·u = 0 on its flanks and an insulated tip. Its modes are
/// cos(λy) with λ·tan λ = α, and each adds 4·sin²λ·tanh(λL)/(λ + sin λ·cos λ) to the flux.
pub fn fin(height: Option<f64>, rng: &mut Rng) -> Case {
    let (alpha, length) = (log_uniform(1e-3, 1e4, rng), log_uniform(0.1, 30.0, rng));
    log::debug!("a fin of length {length} with α = {alpha}");
    let mode = |k: u32| {
        let [mut low, mut high] = [0.0, FRAC_PI_2];
        for _ in 0..60 {
            let middle = 0.5 * (low + high);
            *if (f64::from(k) * PI + middle) * middle.tan() < alpha {
                &mut low
            } else {
                &mut high
            } = middle;
        }
        let (root, (sine, cosine)) = (f64::from(k) * PI + low, low.sin_cos());
        4.0 * sine * sine * (root * length).tanh() / (root + sine * cosine)
    };
    // Beyond these modes, sin²λ is α²/(λ² + α²), and the sum is an integral.
    let (modes, end) = (2000, 1999.5 * PI + (alpha / (2000.0 * PI)).atan());
    let rest = 2.0 / PI * (alpha / end).powi(2).ln_1p();
    let flux = height.unwrap_or(1.0) * ((0..modes).map(mode).sum::<f64>() + rest);
    let walls = [(Condition::Dirichlet, 1.0, flux), (Condition::Robin(alpha), 0.0, -flux)];
    Case {
        outline: rectangle([0.0, length], [-1.0, 1.0]),
        side: Side::Interior,
        walls: walls
            .into_iter()
            .map(|own| Wall::uniform(own.0, own.1, own.2))
            .chain([Wall::insulating()])
            .collect(),
        of_side: vec![1, 2, 1, 0, 2, 2],
        bodies: Vec::new(),
        scale: flux,
    }
}

/// The estimate at an `accuracy` for a resistor with an α of 0.1 to 1e5 on its first electrode, and the error
/// if the reference errs in full.
pub fn contacts(accuracy: f64, height: Option<f64>, rng: &mut Rng) -> Result<(Estimate, f64)> {
    let (mut case, alpha) = (resistor(Filling::Uniform, height, rng), log_uniform(0.1, 1e5, rng));
    case.walls[0] = Wall::uniform(Condition::Robin(alpha), alpha, 0.0);
    let (estimate, fluxes) = case.solve(accuracy, height)?;
    let gain = if height.is_some() { 6.0 } else { 30.0 };
    let (uncertainty, reference) = case.solve(estimate.error.min(accuracy) / gain, height)?;
    let error = (0..2).map(|k| (fluxes[k] / reference[k] - 1.0).abs()).fold(0.0, f64::max);
    Ok((estimate, error + uncertainty.error))
}

/// A bar of width 1 between two electrodes, of one to three layers in series. A prism is up to 30 times as long
/// as wide, and a strip in the plane up to 3000 times.
pub fn layers(height: Option<f64>, rng: &mut Rng) -> Case {
    let (length, count) = (log_uniform(0.03, height.map_or(3e3, |_| 30.0), rng), rng.usize(1..4));
    let mut ends = Vec::from_iter(
        (0..=count).map(|k| length * (k as f64 + 0.6 * rng.f64() - 0.3) / count as f64),
    );
    (ends[0], ends[count]) = (0.0, length);
    let layer = |own: &[f64]| (rectangle([own[0], own[1]], [0.0, 1.0]), log_uniform(1.0, 1e4, rng));
    let bodies = Vec::from_iter(ends.windows(2).map(layer));
    let resistance: f64 =
        bodies.iter().map(|(own, permittivity)| (own[1][0] - own[0][0]) / permittivity).sum();
    let flux = height.unwrap_or(1.0) / resistance;
    let electrode = |value: f64, flux: f64| Wall::uniform(Condition::Dirichlet, value, flux);
    Case {
        outline: rectangle([0.0, length], [0.0, 1.0]),
        side: Side::Interior,
        walls: vec![electrode(1.0, flux), electrode(0.0, -flux), Wall::insulating()],
        of_side: vec![2, 1, 2, 0, 2, 2],
        bodies,
        scale: flux,
    }
}
