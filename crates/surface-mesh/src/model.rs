//! Conductors and dielectrics as one mesh.

use crate::weld::AcrossGroups;
use crate::{Error, Labels, Material, Mesh, Part};
use std::collections::HashMap;
use std::sync::Arc;

/// What the parts of a [`Model`] state about a triangle.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Role {
    /// Its conductor, as a position in [`Model::conductors`]. An interface has none.
    pub conductor: Option<usize>,
    /// The permittivities in front and behind.
    pub sides: [Option<f64>; 2],
    /// The permittivity outside its conductor, on whichever side that is.
    pub around: Option<f64>,
    /// The volume of its dielectric body, if it has one.
    volume: Option<f64>,
}

impl Role {
    /// Whether it lies on a [`Material::Dielectric`].
    pub fn is_body(self) -> bool {
        self.volume.is_some()
    }

    /// What holds where an `other` surface lies on this one, with its normal opposite if it
    /// `is_turned`. It is `None` if the two contradict each other. Two interfaces may stand back to
    /// back, with a medium of no thickness between them. Of two bodies that share a wall from the
    /// same side, the smaller lies within the other, and holds.
    pub fn merged(self, other: Self, is_turned: bool) -> Option<Self> {
        let ([a, b], [c, d]) = (self.sides, other.sides);
        let [c, d] = if is_turned { [d, c] } else { [c, d] };
        fn agree<T: PartialEq>(own: Option<T>, other: Option<T>) -> bool {
            own.is_none() || other.is_none() || own == other
        }
        let sides = match () {
            () if agree(a, c) && agree(b, d) => [a.or(c), b.or(d)],
            () if b.is_some() && b == c => [a, d],
            () if a.is_some() && a == d => [c, b],
            () if self.volume? < other.volume? => [a.or(c), b.or(d)],
            () if self.volume? > other.volume? => [c.or(a), d.or(b)],
            () => return None,
        };
        let (conductor, around) =
            (self.conductor.or(other.conductor), self.around.or(other.around));
        let volume = self.volume.into_iter().chain(other.volume).reduce(f64::min);
        agree(self.conductor, other.conductor).then_some(Self { conductor, sides, around, volume })
    }
}

/// Conductors in piecewise constant media.
///
/// ```
/// use surface_mesh::{Material, Mesh, Model, Part};
///
/// let core = Mesh::icosphere(1)?;
/// let coat = core.mapped(|point| point.map(|x| 2.0 * x))?;
/// let parts = [Part::new(core, Material::Conductors(None), "core"), Part::new(coat, Material::Dielectric(4.0), "coat")];
/// let model = Model::new(&parts, None)?;
/// assert_eq!((model.mesh().len(), model.conductors().len()), (160, 1));
/// assert_eq!(model.roles()[1].sides, [None, Some(4.0)]);
/// # Ok::<(), surface_mesh::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Model {
    mesh: Mesh,
    roles: Vec<Role>,
    conductors: Vec<String>,
    outside: Option<f64>,
    /// The source of each part, and whether its places are lines or else triangles.
    sources: Vec<(String, bool)>,
    /// For each triangle, its part and its place there.
    places: Vec<[usize; 2]>,
}

impl Model {
    /// Welds the `parts` as [`Mesh::repaired`] does. Triangles with the same corners become one,
    /// and interfaces between equal media are left out. `outside` is the permittivity far away; if
    /// it is `None`, that is what the parts state, or else 1.
    pub fn new(parts: &[Part], outside: Option<f64>) -> Result<Self, Error> {
        parts.iter().try_for_each(|own| own.material.check())?;
        Material::Conductors(outside).check()?;
        let (mut meshes, mut roles, mut places) = (Vec::new(), Vec::new(), Vec::new());
        let (mut conductors, mut numbers) = (Vec::new(), HashMap::new());
        for (number, Part { mesh, material, source, lines, .. }) in parts.iter().enumerate() {
            meshes.push(match *material {
                Material::Interface([front, back]) if front == back => continue,
                Material::Dielectric(_) => mesh
                    .outward()
                    .map_err(|cause| Error::OpenDielectric { name: source.clone(), cause })?,
                _ => mesh.clone(),
            });
            let volume = meshes
                .last()
                .filter(|_| matches!(material, Material::Dielectric(_)))
                .map(|own| own.volume(0..own.len()));
            let role = |name: &'_ String| {
                let conductor = material.is_conductor().then(|| {
                    *numbers.entry(name.clone()).or_insert_with(|| {
                        conductors.push(name.clone());
                        conductors.len() - 1
                    })
                });
                Role { conductor, sides: material.sides(), around: material.around(), volume }
            };
            let of_group = Vec::from_iter(mesh.groups.names.iter().map(role));
            roles.extend(mesh.groups.of_triangle.iter().map(|&group| of_group[group]));
            places.extend((0..mesh.len()).map(|t| [number, lines.get(t).copied().unwrap_or(t)]));
        }
        let mut mesh = if conductors.is_empty() {
            return Err(Error::NoConductor);
        } else {
            Mesh::joined(&meshes)?
        };
        mesh.weld(0.0, AcrossGroups::Always);
        let keep = merge_duplicates(&mut mesh, &mut roles);
        let kept = || (0..keep.len()).filter(|&t| keep[t]);

        let (mut distinct, mut groups) = (Vec::new(), HashMap::new());
        let group = |t: usize| {
            let Role { conductor, sides: [front, back], around, volume } = roles[t];
            *groups
                .entry((conductor, [front, back, around, volume].map(|own| own.map(f64::to_bits))))
                .or_insert_with(|| {
                    distinct.push(roles[t]);
                    distinct.len() - 1
                })
        };
        let of_triangle = Vec::from_iter(kept().map(group)).into();
        let mut is_present = vec![false; conductors.len()];
        distinct.iter().filter_map(|own| own.conductor).for_each(|own| is_present[own] = true);
        if let Some(lost) = is_present.iter().position(|own| !own) {
            return Err(Error::GroupLost(conductors.swap_remove(lost)));
        }
        let names = (1..=distinct.len()).map(|k| format!("role {k}")).collect();
        Ok(Self {
            mesh: mesh.subset(&keep)?.with_groups(Labels { of_triangle, names })?,
            roles: distinct,
            conductors,
            outside,
            sources: parts.iter().map(|own| (own.source.clone(), !own.lines.is_empty())).collect(),
            places: kept().map(|t| places[t]).collect(),
        })
    }

    /// All triangles, with one group for each of the [`Model::roles`].
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// The role of each group of the mesh.
    pub fn roles(&self) -> &[Role] {
        &self.roles
    }

    /// The names of the conductors, in the order of the parts.
    pub fn conductors(&self) -> &[String] {
        &self.conductors
    }

    /// The permittivity far away, if it was given.
    pub fn outside(&self) -> Option<f64> {
        self.outside
    }

    /// Where a `triangle` comes from, such as "oxide.qui, line 7". Like indexing, it panics past
    /// the last.
    pub fn place(&self, triangle: usize) -> String {
        let [part, place] = self.places[triangle];
        let (source, has_lines) = &self.sources[part];
        format!("{source}, {} {place}", if *has_lines { "line" } else { "triangle" })
    }

    /// The model on its [refined](Mesh::refined) mesh.
    pub fn refined(self) -> Result<Self, Error> {
        let mesh = self.mesh.refined()?;
        Ok(Self { mesh, places: self.places.iter().flat_map(|&own| [own; 4]).collect(), ..self })
    }
}

/// Gives each triangle of a welded `mesh` the `roles` of its copies, and returns which triangles to
/// keep. A copy that contradicts it stays with a vertex of its own, so that a check can name both.
fn merge_duplicates(mesh: &mut Mesh, roles: &mut [Role]) -> Vec<bool> {
    let mut keep = Vec::from_iter((0..mesh.len()).map(|t| !mesh.is_degenerate(t)));
    for (original, copy) in mesh.duplicates() {
        let normal = |t: usize| {
            let [a, b, c] = mesh.corners(t);
            (b - a).cross(c - a)
        };
        match roles[original].merged(roles[copy], normal(original).dot(normal(copy)) < 0.0) {
            Some(role) => (roles[original], keep[copy]) = (role, false),
            None => {
                let corner = mesh.vertices[mesh.triangles[copy][0]];
                Arc::make_mut(&mut mesh.vertices).push(corner);
                Arc::make_mut(&mut mesh.triangles)[copy][0] = mesh.vertices.len() - 1;
            }
        }
    }
    keep
}
