//! What the conductors of some files are, and what they lie in.

use crate::arguments::{self, Conductors, Surroundings};
use crate::dimension::Shape;
use crate::input::{self, Parts};
use crate::values::GroundPlane;
use anyhow::{Context, Result, ensure};
use bem_laplace::{Labels, Material, Mesh, Model, Part, Scene, plane};
use std::collections::HashSet;
use surface_mesh::Curve;

/// The name of the group that all interfaces form.
pub const INTERFACES: &str = "interfaces";

/// The conductors of a problem, and their media.
pub enum Setting {
    /// A mesh whose groups are the conductors, and the permittivity around them.
    Uniform(Mesh, f64),
    Media(Model),
    /// The curves of a cross-section, and the permittivity far away if they do not state it.
    Plane(Vec<Part<Curve>>, Option<f64>),
}

/// A [`Setting`] with its floating conductors and its ground plane.
pub enum Staged<'a> {
    /// With the permittivity that its results still lack.
    Space(Scene<'a>, f64),
    Plane(plane::Scene),
}

/// A note if `--conductors groups` makes one conductor of bodies that no file names.
pub fn shorted(parts: &Parts, arguments: &arguments::Capacitance) -> Option<String> {
    match (parts, arguments.conductors?) {
        (Parts::Space(own), Conductors::Groups) => unnamed_bodies(own),
        (Parts::Plane(own), Conductors::Groups) => unnamed_bodies(own),
        _ => None,
    }
}

fn unnamed_bodies(parts: &[Part<impl Shape>]) -> Option<String> {
    parts.iter().filter(|own| own.material.is_conductor()).find_map(|part| {
        let groups = part.mesh.groups();
        let unnamed = groups.names().iter().position(|own| own == input::UNNAMED)?;
        let components = part.mesh.components();
        let pairs = groups.of_triangle().iter().zip(components.of_triangle());
        let count = HashSet::<_>::from_iter(pairs.filter(|own| *own.0 == unnamed)).len();
        (count > 1).then(|| format!(
            "{}: {count} separate bodies have no name, and are one conductor; --conductors components keeps them apart",
            part.source
        ))
    })
}

/// Adds advice to the `error` that groups touch. In many files they are the faces of one body.
pub fn advised(error: anyhow::Error, arguments: &arguments::Capacitance) -> anyhow::Error {
    match (error.downcast_ref(), arguments.conductors) {
        (Some(bem_laplace::Error::ConductorsTouch { .. }), Some(Conductors::Groups)) => {
            anyhow::anyhow!(
                "{error}; if they are patches of one body, give --conductors components"
            )
        }
        _ => error,
    }
}

/// Makes the groups of the conducting `parts` the conductors of a `choice`.
fn label<S: Shape>(
    parts: &mut [Part<S>],
    choice: Option<Conductors>,
    is_uniform: bool,
) -> Result<()> {
    let mut components = 0;
    for part in parts.iter_mut().filter(|part| part.material.is_conductor()) {
        let default =
            if part.names_conductors { Conductors::Groups } else { Conductors::Components };
        let labels = match choice.unwrap_or(default) {
            Conductors::Groups => continue,
            Conductors::All => Labels::single(part.mesh.cells(), "all"),
            Conductors::Components => {
                ensure!(
                    is_uniform || !part.names_conductors,
                    "a list with dielectrics states its conductors; leave out --conductors components"
                );
                let own = part.mesh.components();
                let numbers = components + 1..=components + own.names().len();
                components += own.names().len();
                Labels::new(
                    own.of_triangle().iter().copied(),
                    &Vec::from_iter(numbers.map(|k| format!("component {k}"))),
                )?
            }
        };
        part.mesh = part.mesh.clone().with_groups(labels)?;
    }
    Ok(())
}

/// The mesh of a `model`, with a group for each conductor and one for all interfaces.
pub fn by_conductor(model: &Model) -> Result<Mesh> {
    let names = Vec::from_iter(model.conductors().iter().map(String::as_str).chain([INTERFACES]));
    let label = |&group: &usize| model.roles()[group].conductor.unwrap_or(names.len() - 1);
    let labels = Labels::new(model.mesh().groups().of_triangle().iter().map(label), &names)?;
    Ok(model.mesh().clone().with_groups(labels)?)
}

impl Setting {
    /// From the `parts` of all files, before any refinement, with this `permittivity` outside.
    pub fn new(
        parts: Parts,
        choice: Option<Conductors>,
        permittivity: Option<f64>,
    ) -> Result<Self> {
        match parts {
            Parts::Space(mut parts) => {
                let uniform = input::uniform_permittivity(&parts, permittivity);
                label(&mut parts, choice, uniform.is_some())?;
                Ok(match uniform {
                    Some(own) => Self::Uniform(input::joined(parts)?, own),
                    None => Self::Media(Model::new(&parts, permittivity)?),
                })
            }
            Parts::Plane(mut parts) => {
                let uniform = input::uniform_permittivity(&parts, permittivity);
                label(&mut parts, choice, uniform.is_some())?;
                if uniform.is_some() {
                    parts.iter_mut().for_each(|own| own.material = Material::Conductors(None));
                }
                Ok(Self::Plane(parts, uniform.or(permittivity)))
            }
        }
    }

    /// With every triangle cut into four and every segment into two, this many `times`.
    pub fn refined(self, times: u32) -> Result<Self> {
        (0..times).try_fold(self, |setting, _| {
            Ok(match setting {
                Self::Uniform(mesh, permittivity) => Self::Uniform(mesh.refined()?, permittivity),
                Self::Media(model) => Self::Media(model.refined()?),
                Self::Plane(parts, outside) => Self::Plane(
                    parts.into_iter().map(Part::refined).collect::<Result<_, _>>()?,
                    outside,
                ),
            })
        })
    }

    /// Its scene in these `surroundings`.
    pub fn staged(&self, surroundings: &Surroundings) -> Result<Staged<'_>> {
        let scene = match self {
            Self::Uniform(mesh, permittivity) => {
                Staged::Space(Scene::new(mesh, mesh.groups())?, *permittivity)
            }
            Self::Media(model) => Staged::Space(Scene::in_media(model), 1.0),
            Self::Plane(parts, outside) => Staged::Plane(plane::Scene::new(parts, *outside)?),
        };
        let float = |scene, name: &String| {
            anyhow::Ok(match scene {
                Staged::Space(own, factor) => Staged::Space(own.with_floating(name)?, factor),
                Staged::Plane(own) => Staged::Plane(own.with_floating(name)?),
            })
        };
        let scene =
            surroundings.floating.iter().try_fold(scene, float).context("bad --floating")?;
        let ground = |scene, plane: GroundPlane| {
            let height = plane.checked(self.is_plane())?;
            anyhow::Ok(match scene {
                Staged::Space(own, factor) => Staged::Space(own.with_ground_plane(height)?, factor),
                Staged::Plane(own) => Staged::Plane(own.with_ground_plane(height)?),
            })
        };
        surroundings.ground_plane.into_iter().try_fold(scene, ground).context("bad --ground-plane")
    }

    pub fn is_plane(&self) -> bool {
        matches!(self, Self::Plane(..))
    }

    pub fn has_media(&self) -> bool {
        match self {
            Self::Uniform(..) => false,
            Self::Media(_) => true,
            Self::Plane(parts, _) => !input::is_one_medium(parts),
        }
    }

    pub fn is_curved(&self) -> bool {
        match self {
            Self::Uniform(mesh, _) => mesh.is_curved(),
            Self::Media(model) => model.mesh().is_curved(),
            Self::Plane(..) => false,
        }
    }
}
