//! What `baca info` says of a mesh.

use crate::input::{self, Scene};
use crate::text::printable;
use anyhow::Result;
use bem_laplace::{Labels, Mesh, Method, Model, Options};
use serde::Serialize;
use std::fmt;

/// A triangle with an angle below this many degrees is counted as a sliver.
const SLIVER_DEGREES: f64 = 5.0;
/// The most groups that the text for a person lists. JSON has all.
const GROUPS_SHOWN: usize = 20;

/// The description of a mesh. The names of the fields are the JSON keys.
#[derive(Serialize)]
pub struct Info {
    triangles: usize,
    vertices: usize,
    lower: [f64; 3],
    upper: [f64; 3],
    area: f64,
    components: usize,
    groups: Vec<Group>,
    closed: bool,
    not_closed_because: Option<String>,
    min_angle_degrees: f64,
    slivers: usize,
    expected_memory_bytes: u64,
    dense_memory_bytes: u64,
    notes: Vec<String>,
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

/// The mesh of a `model`, with a group for each conductor and one for all interfaces.
fn by_conductor(model: &Model) -> Result<Mesh> {
    let names = Vec::from_iter(model.conductors().iter().map(String::as_str).chain(["interfaces"]));
    let label = |&group: &usize| model.roles()[group].conductor.unwrap_or(names.len() - 1);
    let labels = Labels::new(model.mesh().groups().of_triangle().iter().map(label), &names)?;
    Ok(model.mesh().clone().with_groups(labels)?)
}

impl Info {
    pub fn new(Scene { parts, sources }: Scene) -> Result<Self> {
        let mesh = if input::is_plain(&parts) {
            input::joined(parts)?
        } else {
            by_conductor(&Model::new(&parts, None)?)?
        };
        let ([lower, upper], angles) = (mesh.bounds(), mesh.smallest_angles().to_degrees());
        let not_closed_because = mesh.outward().err().map(|reason| reason.to_string());
        let mut dense = Options::default();
        dense.method = Method::Dense;
        Ok(Self {
            triangles: mesh.len(),
            vertices: mesh.vertices().nrows(),
            lower: lower.0,
            upper: upper.0,
            area: mesh.areas().sum(),
            components: mesh.components().names().len(),
            groups: groups(mesh.groups()),
            closed: not_closed_because.is_none(),
            not_closed_because,
            min_angle_degrees: angles.fold(f64::INFINITY, |least, &angle| least.min(angle)),
            slivers: angles.iter().filter(|&&angle| angle < SLIVER_DEGREES).count(),
            expected_memory_bytes: Options::default().expected_memory(mesh.len()),
            dense_memory_bytes: dense.expected_memory(mesh.len()),
            notes: sources.notes,
        })
    }
}

impl fmt::Display for Info {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Single precision prints as many digits as a person needs.
        let [x, y, z] = [0, 1, 2].map(|axis| (self.upper[axis] - self.lower[axis]) as f32);
        writeln!(f, "Size        {} triangles, {} vertices", self.triangles, self.vertices)?;
        writeln!(f, "Extent      {x:?} × {y:?} × {z:?}, with an area of {:?}", self.area as f32)?;
        writeln!(f, "Components  {}", self.components)?;
        writeln!(f, "Groups      {}", self.groups.len())?;
        for Group { name, triangles } in self.groups.iter().take(GROUPS_SHOWN) {
            writeln!(f, "              {}: {triangles} triangles", printable(name))?;
        }
        if self.groups.len() > GROUPS_SHOWN {
            writeln!(f, "              … (--json lists all)")?;
        }
        writeln!(
            f,
            "Closed      {}",
            self.not_closed_because.as_ref().map_or("yes".into(), |reason| format!("no, {reason}"))
        )?;
        writeln!(
            f,
            "Angles      from {:.4}°; {} triangles have one under {SLIVER_DEGREES}°",
            self.min_angle_degrees, self.slivers
        )?;
        let [compressed, dense] = [self.expected_memory_bytes, self.dense_memory_bytes]
            .map(|bytes| bytes.div_ceil(1 << 20));
        write!(
            f,
            "Memory      about {compressed} MiB for a default solve, {dense} MiB with --method dense"
        )
    }
}
