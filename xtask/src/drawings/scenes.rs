//! Families of scenes, each drawn from a seed.

use super::bodies::{block, prism, random_direction, turned};
use anyhow::Result;
use bem_laplace::{Labels, Mesh};
use fastrand::Rng;
use std::f64::consts::{FRAC_PI_2, TAU};
use surface_mesh::Vector;

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Family {
    /// Two sheets at a gap of 1e-4 to 0.3 of their size: equal, shifted or twisted
    ThinPlates,
    /// The same with a thickness
    ThickPlates,
    /// One to three wires, up to 300 times as long as wide, over a plane
    Wires,
    /// Two combs whose fingers interlock
    Combs,
    /// A body with a notch, and one in the notch
    Notches,
    /// A box or a wedge at any angle, just above a slab
    Tilted,
    /// A body of 1e-3 to 0.1 of the size of a box, near its face, edge or corner
    SmallBody,
    /// Cylinders, balls and fillets, made of facets
    Facets,
    /// A wire or a plate under a row of others, with whole numbers for all lengths
    Gratings,
    /// Cones, pyramids and pointed sheets, sharp or blunt, perhaps towards a plane
    Tips,
    /// Boxes of one conductor that overlap or stand on each other, near another
    Nets,
}

pub fn log_uniform(low: f64, high: f64, rng: &mut Rng) -> f64 {
    low * (high / low).powf(rng.f64())
}

/// Either 0 or a number between two others.
pub fn none_or(low: f64, high: f64, rng: &mut Rng) -> f64 {
    if rng.bool() { 0.0 } else { log_uniform(low, high, rng) }
}

/// The `body`, moved so that its lowest vertex is at this `place`.
fn standing_at(body: &Mesh, place: [f64; 3]) -> Result<Mesh> {
    let lowest = body
        .vertices()
        .outer_iter()
        .map(|x| Vector([x[0], x[1], x[2]]))
        .min_by(|a, b| a.0[2].total_cmp(&b.0[2]));
    Ok(body.mapped(|point| (Vector(point) - lowest.unwrap_or_default() + Vector(place)).0)?)
}

impl Family {
    /// The conductors are the groups.
    pub fn scene(self, rng: &mut Rng) -> Result<Mesh> {
        let bodies = match self {
            Self::ThinPlates => plates(0.0, rng),
            Self::ThickPlates => plates(log_uniform(1e-3, 0.5, rng), rng),
            Self::Wires => wires(rng),
            Self::Combs => combs(rng),
            Self::Notches => notches(rng),
            Self::Tilted => tilted(rng),
            Self::SmallBody => small_body(rng),
            Self::Facets => facets(rng),
            Self::Gratings => gratings(rng),
            Self::Tips => tips(rng),
            Self::Nets => return nets(rng),
        };
        let mesh = Mesh::joined(&bodies?)?;
        Ok(mesh.clone().with_groups(mesh.components())?)
    }
}

fn plates(thickness: f64, rng: &mut Rng) -> Result<Vec<Mesh>> {
    let (gap, width) = (log_uniform(1e-4, 0.3, rng), log_uniform(0.1, 0.5, rng));
    let (shift, scale) = (none_or(1e-3, 0.5, rng), 1.0 - none_or(0.01, 0.8, rng));
    let upper = block(
        [shift - 0.5 * scale, shift + 0.5 * scale],
        [-width * scale, width * scale],
        [gap, gap + thickness],
    )?;
    let twist = if rng.usize(..3) == 0 { log_uniform(0.01, 1.5, rng) } else { 0.0 };
    Ok(vec![
        block([-0.5, 0.5], [-width, width], [-thickness, 0.0])?,
        turned(&upper, Vector::axis(2), twist)?,
    ])
}

fn wires(rng: &mut Rng) -> Result<Vec<Mesh>> {
    let (half, height, pitch) = (
        log_uniform(1.5, 150.0, rng),
        log_uniform(0.02, 5.0, rng),
        1.0 + log_uniform(0.1, 5.0, rng),
    );
    let (reach, top, angle) = (
        half * log_uniform(0.5, 100.0, rng),
        height + none_or(0.1, 2.0, rng),
        none_or(0.01, 1.5, rng),
    );
    let mut bodies =
        vec![block([-reach, reach], [-0.7 * reach, reach], [-none_or(0.1, 5.0, rng), 0.0])?];
    for k in 0..rng.u8(1..=3) {
        let y = f64::from(k) * pitch;
        bodies.push(turned(
            &block([-half, half * (1.0 - none_or(0.1, 1.0, rng))], [y, y + 1.0], [height, top])?,
            Vector::axis(2),
            angle,
        )?);
    }
    Ok(bodies)
}

fn combs(rng: &mut Rng) -> Result<Vec<Mesh>> {
    let (fingers, gap, length) =
        (rng.u8(2..=4), log_uniform(0.03, 2.0, rng), log_uniform(3.0, 40.0, rng));
    let (pitch, heights) = (2.0 * (1.0 + gap), [0.0, none_or(0.05, 3.0, rng)]);
    let finger = |k: u8| {
        [[0.0, 0.0], [0.0, length], [1.0, length], [1.0, 0.0]]
            .map(|[x, y]| [x + f64::from(k) * pitch, y])
    };
    let mut outline: Vec<[f64; 2]> = (0..fingers).flat_map(finger).collect();
    let last = outline.len() - 1;
    (outline[0][1], outline[last][1]) = (-1.0, -1.0);
    let comb = prism(&outline, heights)?;
    Ok(vec![comb.mapped(|[x, y, z]| [x + 0.5 * pitch, length + gap - y, z])?, comb])
}

fn notches(rng: &mut Rng) -> Result<Vec<Mesh>> {
    let (depth, half, height) =
        (0.2 + 0.7 * rng.f64(), 0.05 + 0.35 * rng.f64(), none_or(0.02, 2.0, rng));
    // The notch is straight, a dovetail or a funnel.
    let mouth = half * if rng.bool() { 1.0 } else { 0.6 + 0.6 * rng.f64() };
    let outline = [
        [-0.5, -1.0],
        [0.5, -1.0],
        [0.5, 0.0],
        [mouth, 0.0],
        [half, -depth],
        [-half, -depth],
        [-mouth, 0.0],
        [-0.5, 0.0],
    ];
    let mut bodies = vec![prism(&outline, [0.0, height])?];
    if rng.usize(..4) > 0 {
        let gap = half.min(mouth) * log_uniform(1e-3, 0.7, rng);
        let reach = half.min(mouth) - gap;
        bodies.push(block([-reach, reach], [gap - depth, 0.3], [0.2 * height, 1.5 * height])?);
    }
    Ok(bodies)
}

fn tilted(rng: &mut Rng) -> Result<Vec<Mesh>> {
    let [length, width, height] = [(); 3].map(|()| log_uniform(0.1, 1.0, rng));
    let body = match rng.bool() {
        true => block([0.0, length], [0.0, width], [0.0, height])?,
        false => prism(&[[0.0, 0.0], [length, 0.0], [length * rng.f64(), width]], [0.0, height])?,
    };
    let axis = if rng.bool() { Vector::axis(0) } else { random_direction(rng) };
    let body = turned(&body, axis, log_uniform(1e-3, FRAC_PI_2, rng))?;
    let place = [rng.f64() - 0.5, rng.f64() - 0.5, log_uniform(1e-4, 0.3, rng)];
    Ok(vec![
        standing_at(&body, place)?,
        block([-1.0, 1.0], [-1.0, 1.0], [-none_or(0.05, 1.0, rng), 0.0])?,
    ])
}

fn small_body(rng: &mut Rng) -> Result<Vec<Mesh>> {
    let size = log_uniform(1e-3, 0.1, rng);
    let body = if rng.bool() { Mesh::cube(1)? } else { Mesh::icosphere(rng.u32(..2))? };
    let body = turned(
        &body.mapped(|point| point.map(|x| size * x))?,
        random_direction(rng),
        none_or(0.1, 3.0, rng),
    )?;
    let [x, y] =
        [(); 2].map(|()| if rng.bool() { rng.f64() } else { size * (4.0 * rng.f64() - 2.0) });
    Ok(vec![standing_at(&body, [x, y, 1.0 + size * log_uniform(0.03, 10.0, rng)])?, Mesh::cube(1)?])
}

fn facets(rng: &mut Rng) -> Result<Vec<Mesh>> {
    // A square with rounded corners, which is a circle if their radius is 1.
    let (steps, radius) =
        (rng.u8(2..=10), if rng.bool() { 1.0 } else { log_uniform(1e-3, 0.5, rng) });
    let corner = |quarter: u8| {
        let (sine, cosine) = (FRAC_PI_2 * (f64::from(quarter) + 0.5)).sin_cos();
        (0..steps + u8::from(radius < 1.0)).map(move |k| {
            let (y, x) =
                (0.25 * TAU * (f64::from(quarter) + f64::from(k) / f64::from(steps))).sin_cos();
            [
                radius * x + (1.0 - radius) * cosine.signum(),
                radius * y + (1.0 - radius) * sine.signum(),
            ]
        })
    };
    let body = match rng.usize(..4) {
        0 => Mesh::icosphere(rng.u32(..3))?,
        _ => prism(&Vec::from_iter((0..4).flat_map(corner)), [0.0, none_or(0.1, 30.0, rng)])?,
    };
    let mut bodies = vec![standing_at(
        &turned(&body, Vector::axis(0), FRAC_PI_2 * f64::from(rng.u8(..2)))?,
        [0.0, 0.0, log_uniform(0.01, 1.0, rng)],
    )?];
    if rng.bool() {
        bodies.push(block([-5.0, 5.0], [-5.0, 5.0], [0.0, 0.0])?);
    }
    Ok(bodies)
}

fn gratings(rng: &mut Rng) -> Result<Vec<Mesh>> {
    let (count, pitch, gap) =
        (1u8 << rng.u8(1..=3), f64::from(rng.u8(2..=4)), [0.25, 0.5, 1.0, 2.0][rng.usize(..4)]);
    let (width, start) =
        (f64::from(1u8 << rng.u8(..3)), if rng.bool() { 0.0 } else { 0.5 - 0.5 * pitch });
    let mut bodies = vec![block(
        [start, start + f64::from(count) * pitch],
        [0.0, width],
        [-f64::from(rng.u8(..2)), 0.0],
    )?];
    let heights = [gap, gap + f64::from(rng.u8(..2))];
    for x in (0..count).map(|k| f64::from(k) * pitch) {
        bodies.push(block([x, x + 1.0], [-2.0, width + 2.0], heights)?);
    }
    Ok(bodies)
}

fn tips(rng: &mut Rng) -> Result<Vec<Mesh>> {
    let (sides, radius, tip) =
        ([2, 3, 4, 8, 16][rng.usize(..5)], log_uniform(0.01, 20.0, rng), none_or(0.01, 0.5, rng));
    let body = if sides == 2 {
        let outline = [[radius, 1.0], [-radius, 1.0], [-radius * tip, 0.0], [radius * tip, 0.0]];
        prism(&outline[..if tip > 0.0 { 4 } else { 3 }], [0.0; 2])?.mapped(|[x, y, z]| [x, z, y])?
    } else {
        let corner = |k: u8| (TAU * f64::from(k) / f64::from(sides)).sin_cos();
        let column =
            prism(&Vec::from_iter((0..sides).map(corner).map(|(y, x)| [x, y])), [0.0, 1.0])?;
        let mut vertices = column.vertices().to_owned();
        for mut vertex in vertices.outer_iter_mut() {
            let scale = radius * if vertex[2] == 0.0 { tip } else { 1.0 };
            (vertex[0], vertex[1]) = (scale * vertex[0], scale * vertex[1]);
        }
        Mesh::repaired(vertices.view(), column.triangles())?.0
    };
    let (reach, gap) = (2.0 * radius.max(1.0), log_uniform(1e-3, 1.0, rng));
    let plane =
        rng.bool().then(|| block([-reach, reach], [-reach, reach], [-gap; 2])).transpose()?;
    Ok(std::iter::once(body).chain(plane).collect())
}

fn nets(rng: &mut Rng) -> Result<Mesh> {
    let mut range = |most: u8| {
        let start = rng.u8(..most);
        [start, rng.u8(start + 1..=most)].map(f64::from)
    };
    let boxes = [(); 3].map(|()| block(range(5), range(5), range(3)));
    let probe = block([0.5, 3.5], [1.5, 2.5], [3.5, 4.5])?;
    let mesh = Mesh::joined(&boxes.into_iter().chain([Ok(probe)]).collect::<Result<Vec<_>>>()?)?;
    let labels = Labels::new(
        (0..mesh.len()).map(|t| usize::from(t >= 3 * mesh.len() / 4)),
        &["net", "probe"],
    )?;
    Ok(mesh.with_groups(labels)?)
}
