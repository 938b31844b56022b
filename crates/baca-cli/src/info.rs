//! What `baca info` says of a mesh.

use crate::conductors::{INTERFACES, by_conductor};
use crate::input::{self, Parts};
use crate::text::printable;
use anyhow::Result;
use bem_laplace::{Labels, Mesh, Method, Model, Options, Part};
use serde::Serialize;
use std::fmt;
use surface_mesh::Curve;

/// A triangle with an angle below this many degrees is counted as a sliver.
const SLIVER_DEGREES: f64 = 5.0;
/// The most groups that the text for a person lists. JSON has all.
const GROUPS_SHOWN: usize = 20;

/// The description of a mesh. The names of the fields are the JSON keys.
#[derive(Serialize)]
pub struct Info {
    /// In the plane, this and the `triangles` of each group count segments.
    triangles: usize,
    vertices: usize,
    lower: [f64; 3],
    upper: [f64; 3],
    components: usize,
    groups: Vec<Group>,
    closed: bool,
    not_closed_because: Option<String>,
    #[serde(flatten)]
    measures: Measures,
    notes: Vec<String>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Measures {
    Space {
        area: f64,
        min_angle_degrees: f64,
        slivers: usize,
        expected_memory_bytes: u64,
        dense_memory_bytes: u64,
    },
    Plane {
        segments: usize,
        length: f64,
    },
}

#[derive(Serialize)]
struct Group {
    name: String,
    triangles: usize,
}

fn groups(labels: &Labels) -> Vec<Group> {
    let mut groups: Vec<Group> =
        labels.names().iter().map(|name| Group { name: name.clone(), triangles: 0 }).collect();
    labels.of_triangle().iter().for_each(|&label| groups[label].triangles += 1);
    groups
}

impl Info {
    pub fn new(parts: Parts, notes: Vec<String>) -> Result<Self> {
        match parts {
            Parts::Space(own) if input::is_one_medium(&own) => {
                Ok(Self::of_mesh(&input::joined(own)?, notes))
            }
            Parts::Space(own) => Ok(Self::of_mesh(&by_conductor(&Model::new(&own, None)?)?, notes)),
            Parts::Plane(own) => Self::of_curves(&own, notes),
        }
    }

    /// Each of the `parts` counts on its own, whatever it touches.
    fn of_curves(parts: &[Part<Curve>], notes: Vec<String>) -> Result<Self> {
        let curves = || parts.iter().map(|own| &own.mesh);
        let (mut names, mut labels) = (Vec::new(), Vec::new());
        for Part { mesh, material, .. } in parts {
            labels.extend(mesh.groups().of_triangle().iter().map(|own| own + names.len()));
            let own = mesh.groups().names().iter();
            names.extend(own.map(|own| if material.is_conductor() { own } else { INTERFACES }));
        }
        let bound = |pick: fn(f64, f64) -> f64| {
            let ends = curves().flat_map(|own| (0..own.len()).flat_map(|k| own.ends(k)));
            let [x, y] =
                ends.reduce(|a, b| [pick(a[0], b[0]), pick(a[1], b[1])]).unwrap_or_default();
            [x, y, 0.0]
        };
        let not_closed_because = curves().find_map(|own| Some(own.outward().err()?.to_string()));
        let (segments, length) = (labels.len(), curves().map(|own| own.lengths().sum()).sum());
        Ok(Self {
            triangles: segments,
            vertices: curves().map(|own| own.vertices().nrows()).sum(),
            lower: bound(f64::min),
            upper: bound(f64::max),
            components: curves().map(|own| own.components().names().len()).sum(),
            groups: groups(&Labels::new(labels, &names)?),
            closed: not_closed_because.is_none(),
            not_closed_because,
            measures: Measures::Plane { segments, length },
            notes,
        })
    }

    fn of_mesh(mesh: &Mesh, notes: Vec<String>) -> Self {
        let ([lower, upper], angles) = (mesh.bounds(), mesh.smallest_angles().to_degrees());
        let not_closed_because = mesh.outward().err().map(|reason| reason.to_string());
        let mut dense = Options::default();
        dense.method = Method::Dense;
        Self {
            triangles: mesh.len(),
            vertices: mesh.vertices().nrows(),
            lower: lower.0,
            upper: upper.0,
            components: mesh.components().names().len(),
            groups: groups(mesh.groups()),
            closed: not_closed_because.is_none(),
            not_closed_because,
            measures: Measures::Space {
                area: mesh.areas().sum(),
                min_angle_degrees: angles.fold(f64::INFINITY, |least, &angle| least.min(angle)),
                slivers: angles.iter().filter(|&&angle| angle < SLIVER_DEGREES).count(),
                expected_memory_bytes: Options::default().expected_memory(mesh.len()),
                dense_memory_bytes: dense.expected_memory(mesh.len()),
            },
            notes,
        }
    }
}

impl fmt::Display for Info {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Single precision prints as many digits as a person needs.
        let [x, y, z] = [0, 1, 2].map(|axis| (self.upper[axis] - self.lower[axis]) as f32);
        let (cells, extent) = match self.measures {
            Measures::Space { area, .. } => {
                ("triangles", format!(" × {z:?}, with an area of {:?}", area as f32))
            }
            Measures::Plane { length, .. } => {
                ("segments", format!(", with a length of {:?}", length as f32))
            }
        };
        writeln!(f, "Size        {} {cells}, {} vertices", self.triangles, self.vertices)?;
        writeln!(f, "Extent      {x:?} × {y:?}{extent}")?;
        writeln!(f, "Components  {}", self.components)?;
        writeln!(f, "Groups      {}", self.groups.len())?;
        for Group { name, triangles } in self.groups.iter().take(GROUPS_SHOWN) {
            writeln!(f, "              {}: {triangles} {cells}", printable(name))?;
        }
        if self.groups.len() > GROUPS_SHOWN {
            writeln!(f, "              … (--json lists all)")?;
        }
        write!(
            f,
            "Closed      {}",
            self.not_closed_because.as_ref().map_or("yes".into(), |reason| format!("no, {reason}"))
        )?;
        let Measures::Space {
            min_angle_degrees,
            slivers,
            expected_memory_bytes,
            dense_memory_bytes,
            ..
        } = self.measures
        else {
            return Ok(());
        };
        writeln!(
            f,
            "\nAngles      from {min_angle_degrees:.4}°; {slivers} triangles have one under {SLIVER_DEGREES}°"
        )?;
        let [compressed, dense] =
            [expected_memory_bytes, dense_memory_bytes].map(|bytes| bytes.div_ceil(1 << 20));
        write!(
            f,
            "Memory      about {compressed} MiB for a default solve, {dense} MiB with --method dense"
        )
    }
}
