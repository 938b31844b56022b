//! Families of scenes with dielectrics, each drawn from a seed.

use super::bodies::{block, prism, random_direction, turned};
use super::scenes::{log_uniform, none_or};
use anyhow::Result;
use bem_laplace::{Labels, Material, Mesh, Part};
use fastrand::Rng;
use std::f64::consts::TAU;
use surface_mesh::Vector;

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Family {
    /// A box in a coat of 0.01 to 1 of its size, perhaps over a plane
    Coats,
    /// One or two wires or strips on a slab, which stands on a plane
    Microstrips,
    /// Wires that lie in, on and across two to four layers, as in a chip
    Stacks,
    /// Two plates with a block between them: wider, flush or narrower, perhaps with a gap
    Capacitors,
    /// A block, plate or rod at any angle that touches nothing, between two boxes
    Floating,
    /// A rod at any angle that pierces a block, beside a box
    Piercing,
    /// Four blocks around one edge, between two electrodes
    Junctions,
    /// A faceted wire in its insulation, beside another or over a plane
    Cables,
}

/// Half of all lie below 12, as in chips and boards, and the others reach 1e4.
fn permittivity(rng: &mut Rng) -> f64 {
    log_uniform(1.2, if rng.bool() { 12.0 } else { 1e4 }, rng)
}

/// The conductors of a scene, and its dielectrics with their permittivities.
type Bodies = (Vec<Mesh>, Vec<(Mesh, f64)>);

impl Family {
    pub fn scene(self, rng: &mut Rng) -> Result<Vec<Part>> {
        let (conductors, dielectrics) = match self {
            Self::Coats => coats(rng),
            Self::Microstrips => microstrips(rng),
            Self::Stacks => stacks(rng),
            Self::Capacitors => capacitors(rng),
            Self::Floating => floating(rng),
            Self::Piercing => piercing(rng),
            Self::Junctions => junctions(rng),
            Self::Cables => cables(rng),
        }?;
        let conductors = conductors.into_iter().map(|mesh| (mesh, Material::Conductors(None)));
        let dielectrics =
            dielectrics.into_iter().map(|(mesh, own)| (mesh, Material::Dielectric(own)));
        let part = |(k, (mesh, material)): (usize, (Mesh, Material))| {
            let (name, count) = (format!("body {k}"), mesh.len());
            Ok(Part::new(mesh.with_groups(Labels::single(count, &name))?, material, &name))
        };
        conductors.chain(dielectrics).enumerate().map(part).collect()
    }
}

/// The box from minus to plus these `halves` in x and y.
fn centred([x, y]: [f64; 2], z: [f64; 2]) -> Result<Mesh> {
    block([-x, x], [-y, y], z)
}

fn coats(rng: &mut Rng) -> Result<Bodies> {
    let (length, side, top) =
        (log_uniform(0.5, 5.0, rng), log_uniform(0.01, 1.0, rng), log_uniform(0.01, 1.0, rng));
    let mut conductors = vec![centred([length, 0.5], [0.0, 1.0])?];
    if rng.bool() {
        conductors.push(centred([length + 3.0, 4.0], [-side - none_or(0.01, 1.0, rng); 2])?);
    }
    Ok((
        conductors,
        vec![(centred([length + side, 0.5 + side], [-side, 1.0 + top])?, permittivity(rng))],
    ))
}

fn microstrips(rng: &mut Rng) -> Result<Bodies> {
    let (half, height, thickness) =
        (log_uniform(1.0, 20.0, rng), log_uniform(0.05, 3.0, rng), none_or(0.05, 1.0, rng));
    let (slab, space) =
        ([half + none_or(0.2, 5.0, rng), log_uniform(4.0, 20.0, rng)], log_uniform(0.1, 2.0, rng));
    let rim = none_or(0.1, 5.0, rng);
    let mut conductors =
        vec![centred(slab.map(|own| own + rim), [-height - none_or(0.1, 1.0, rng), -height])?];
    for y in [0.0, -1.0 - space].into_iter().take(rng.usize(1..=2)) {
        conductors.push(block([-half, half], [y, y + 1.0], [0.0, thickness])?);
    }
    Ok((conductors, vec![(centred(slab, [-height, 0.0])?, permittivity(rng))]))
}

fn stacks(rng: &mut Rng) -> Result<Bodies> {
    let (halves, most) = (
        [(); 2].map(|()| log_uniform(4.0, 15.0, rng)),
        if rng.usize(..4) == 0 { 100.0 } else { 8.0 },
    );
    let (mut levels, mut dielectrics) = (vec![0.0], Vec::new());
    for k in 0..rng.usize(2..=4) {
        levels.push(levels[k] + log_uniform(if k == 0 { 0.3 } else { 0.02 }, 1.5, rng));
        dielectrics
            .push((centred(halves, [levels[k], levels[k + 1]])?, log_uniform(2.0, most, rng)));
    }
    let bottom = levels[rng.usize(1..levels.len())] - none_or(0.01, 0.25, rng);
    let (top, width, space) = (
        bottom + log_uniform(0.1, 1.0, rng),
        log_uniform(0.15, 1.5, rng),
        log_uniform(0.1, 1.0, rng),
    );
    let mut conductors =
        vec![centred(halves, [-0.5, 0.0])?, block([-3.0, 3.0], [0.0, width], [bottom, top])?];
    conductors.push(match rng.bool() {
        true => block([-3.0, 2.0], [-space - width, -space], [bottom, top])?,
        false => block([0.0, width], [-3.0, 3.0], [top + space, top + space + 0.3])?,
    });
    Ok((conductors, dielectrics))
}

fn capacitors(rng: &mut Rng) -> Result<Bodies> {
    let (gap, width, thickness) =
        (log_uniform(0.01, 1.0, rng), log_uniform(0.2, 0.5, rng), none_or(0.01, 0.3, rng));
    let scale =
        [1.0, 1.0 + log_uniform(0.02, 1.0, rng), 1.0 - log_uniform(0.02, 0.7, rng)][rng.usize(..3)];
    let filling =
        centred([0.5 * scale, width * scale], [0.0, gap * (1.0 - none_or(0.01, 0.7, rng))])?;
    let plates = [[-thickness, 0.0], [gap, gap + thickness]].map(|z| centred([0.5, width], z));
    Ok((plates.into_iter().collect::<Result<_>>()?, vec![(filling, permittivity(rng))]))
}

fn floating(rng: &mut Rng) -> Result<Bodies> {
    let body = centred(
        [log_uniform(0.2, 2.0, rng), 0.5 / (1.0 + none_or(1.0, 50.0, rng))],
        [0.0, log_uniform(0.02, 1.0, rng)],
    )?;
    let body = turned(&body, random_direction(rng), none_or(0.05, 3.0, rng))?;
    let ([low, high], [below, above]) =
        (body.bounds().map(|own| own.0[2]), [(); 2].map(|()| log_uniform(0.01, 1.0, rng)));
    let small = log_uniform(0.1, 1.0, rng);
    let conductors = vec![
        centred([2.0, 1.5], [low - below - 0.5, low - below])?,
        centred([small; 2], [high + above, high + above + small])?,
    ];
    Ok((conductors, vec![(body, permittivity(rng))]))
}

fn piercing(rng: &mut Rng) -> Result<Bodies> {
    let (radius, depth) = (log_uniform(0.03, 0.4, rng), log_uniform(0.05, 3.0, rng));
    let rod = turned(
        &centred([radius; 2], [-depth, 1.5])?,
        random_direction(rng),
        none_or(0.05, 0.7, rng),
    )?;
    let beside = block([3.0, 4.0], [-1.0, 1.0], [-2.0, 1.0])?;
    let reach = 3.0 - none_or(0.1, 2.0, rng);
    Ok((
        vec![rod, beside],
        vec![(
            block([-1.2, reach], [-1.5, 1.5], [-log_uniform(0.1, 2.0, rng), 0.0])?,
            permittivity(rng),
        )],
    ))
}

fn junctions(rng: &mut Rng) -> Result<Bodies> {
    let (most, [a, b, c, d]) =
        (log_uniform(2.0, 30.0, rng), [(); 4].map(|()| log_uniform(0.3, 1.5, rng)));
    let mut quadrant =
        |(x, z): ([f64; 2], [f64; 2])| Ok((block(x, [-1.0, 1.0], z)?, log_uniform(1.0, most, rng)));
    let dielectrics = [
        ([-a, 0.0], [-c, 0.0]),
        ([0.0, b], [-c, 0.0]),
        ([-a, 0.0], [0.0, d]),
        ([0.0, b], [0.0, d]),
    ]
    .map(&mut quadrant);
    let upper = block([-a * rng.f64(), b], [-1.0, rng.f64()], [d, d + none_or(0.1, 0.5, rng)])?;
    Ok((
        vec![block([-a, b], [-1.0, 1.0], [-c - 0.2, -c])?, upper],
        dielectrics.into_iter().collect::<Result<_>>()?,
    ))
}

fn cables(rng: &mut Rng) -> Result<Bodies> {
    let (sides, half, outer) =
        (rng.u8(5..=12), log_uniform(2.0, 20.0, rng), 1.0 + log_uniform(0.1, 2.0, rng));
    let rod = |radius: f64, half: f64, shift: f64| {
        let corner = |k: u8| (TAU * f64::from(k) / f64::from(sides)).sin_cos();
        let outline =
            Vec::from_iter((0..sides).map(corner).map(|(y, x)| [radius * x + shift, radius * y]));
        prism(&outline, [-half, half])
    };
    let distance = outer + log_uniform(0.05, 2.0, rng);
    let other = match rng.bool() {
        true => rod(1.0, half, distance + 1.0)?,
        false => turned(&centred([half + 2.0, 6.0], [distance; 2])?, Vector::axis(1), 0.25 * TAU)?,
    };
    let insulation = rod(outer, half * [0.8, 1.0, 1.1][rng.usize(..3)], 0.0)?;
    Ok((vec![rod(1.0, half, 0.0)?, other], vec![(insulation, permittivity(rng))]))
}
