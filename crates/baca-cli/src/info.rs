//! What `baca info` says of a mesh.

use crate::arguments::Reading;
use crate::conductors::{INTERFACES, by_conductor};
use crate::input::{self, Parts, Sources};
use crate::text::printable;
use anyhow::Result;
use bem_laplace::{Labels, Mesh, Method, Model, Options, Part};
use ndarray::aview2;
use serde::Serialize;
use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::fmt;
use std::hash::Hash;
use surface_mesh::Curve;

/// A triangle with an angle below this many degrees is counted as a sliver.
const SLIVER_DEGREES: f64 = 5.0;
/// Points of a cross-section within this share of its size count as one, since the shifts of a list round.
const SAME_POINT: f64 = 1e-12;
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

/// The position among the `values` of the one with this `key`. A new key adds its `value`.
fn number<K: Eq + Hash, V>(
    numbers: &mut HashMap<K, usize>,
    values: &mut Vec<V>,
    key: K,
    value: V,
) -> usize {
    *numbers.entry(key).or_insert_with(|| {
        values.push(value);
        values.len() - 1
    })
}

impl Info {
    pub fn read(mesh: &OsString, reading: &Reading) -> Result<Self> {
        let (parts, Sources { notes, .. }) =
            input::parts(std::slice::from_ref(mesh), reading, &[], 0, &Default::default())?;
        match parts {
            Parts::Space(own) if input::is_one_medium(&own) => {
                Ok(Self::of_mesh(&input::joined(own)?, notes))
            }
            Parts::Space(own) => Ok(Self::of_mesh(&by_conductor(&Model::new(&own, None)?)?, notes)),
            Parts::Plane(own) => Self::of_curves(&own, notes),
        }
    }

    /// The `parts` count as one curve, with the vertices and segments that they share taken once.
    fn of_curves(parts: &[Part<Curve>], notes: Vec<String>) -> Result<Self> {
        let ends =
            || parts.iter().flat_map(|own| (0..own.mesh.len()).flat_map(|k| own.mesh.ends(k)));
        let [lower, upper] = [f64::min, f64::max].map(|pick| {
            let [x, y] =
                ends().reduce(|a, b| [pick(a[0], b[0]), pick(a[1], b[1])]).unwrap_or_default();
            [x, y, 0.0]
        });
        let step = SAME_POINT * (upper[0] - lower[0]).max(upper[1] - lower[1]);
        let (mut vertices, mut segments, mut names, mut labels) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let (mut of_point, mut of_name, mut known) =
            (HashMap::new(), HashMap::new(), HashSet::new());
        for Part { mesh, material, .. } in parts {
            for (k, &group) in mesh.groups().of_triangle().iter().enumerate() {
                let [a, b] = mesh.ends(k).map(|own| {
                    let key = [0, 1].map(|axis| ((own[axis] - lower[axis]) / step).round() as i64);
                    number(&mut of_point, &mut vertices, key, own)
                });
                if a != b && known.insert([a.min(b), a.max(b)]) {
                    let name = if material.is_conductor() {
                        &mesh.groups().names()[group]
                    } else {
                        INTERFACES
                    };
                    labels.push(number(&mut of_name, &mut names, name, name));
                    segments.push([a, b]);
                }
            }
        }
        let curve = Curve::new(aview2(&vertices), aview2(&segments))?;
        let not_closed_because = curve.outward().err().map(|own| own.to_string());
        Ok(Self {
            triangles: curve.len(),
            vertices: vertices.len(),
            lower,
            upper,
            components: curve.components().names().len(),
            groups: groups(&Labels::new(labels, &names)?),
            closed: not_closed_because.is_none(),
            not_closed_because,
            measures: Measures::Plane { segments: curve.len(), length: curve.lengths().sum() },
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
