//! What a problem consists of, before it is cut into cells.

use super::flaws::flaws;
use crate::error::check_size;
use crate::geometry::surface::{coarseness, origin_and_unit};
use crate::meshing::{Boundaries, Drawing};
use crate::tuning::{
    FARTHEST_GROUND_PLANE, MEDIA_CONTACTS, STRAIGHTENING_TOLERANCE, TRIANGLE_CONTACT_DISTANCE,
};
use crate::{Error, Flaw, Labels, Mesh, Model, Options, Surface};

/// Conductors with all that surrounds them: media, a ground plane, and other conductors that float.
/// For [`Scene::solve`], the conductors are the parts that have boundary conditions.
///
/// ```
/// use bem_laplace::{Interrupt, Mesh, Options, Refinement, Scene};
///
/// // A floating cube lies between a driven one and the ground.
/// let [upper, lower] = [3.0, 1.0].map(|height| Mesh::cube(1)?.mapped(|[x, y, z]| [x, y, z + height]));
/// let mesh = Mesh::joined(&[upper?, lower?])?;
/// let scene = Scene::new(&mesh, &mesh.components())?.with_floating("component 2")?.with_ground_plane(0.0)?;
/// let refined = scene.refined(&Refinement::new(1e-2), &Options::new(1e-3), &Interrupt::default(), |_| {})?;
/// let result = &refined.capacitance;
/// assert!(refined.is_accurate && result.matrix().dim() == (1, 1));
/// assert!((0.15..0.25).contains(&result.voltages()[[1, 0]]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Scene<'a> {
    /// The input, or what has become of its curved elements.
    pub(super) mesh: Mesh,
    /// What gives the roles of its groups. With none, they are conductors in one medium.
    model: Option<&'a Model>,
    /// The conductors that float, in rising order.
    pub(super) floating: Vec<usize>,
    /// The z of the ground plane.
    ground: Option<f64>,
}

impl<'a> Scene<'a> {
    /// The `conductors` of a `mesh`, in one medium.
    pub fn new(mesh: &Mesh, conductors: &Labels) -> Result<Self, Error> {
        check_size("labelled triangles", mesh.len(), conductors.of_triangle().len())?;
        Ok(Self {
            mesh: mesh.clone().with_groups(conductors.clone())?,
            model: None,
            floating: Vec::new(),
            ground: None,
        })
    }

    /// The conductors and dielectrics of a `model`.
    pub fn in_media(model: &'a Model) -> Self {
        Self { mesh: model.mesh().clone(), model: Some(model), floating: Vec::new(), ground: None }
    }

    /// Lets the conductor of this `name` float. It then carries no net charge, and is left out of the
    /// matrix; [`Capacitance::voltages`](crate::Capacitance::voltages) has its potential.
    ///
    /// It still costs a solve at a given voltage, and the tolerance and the verification are those of
    /// each such solve. A goal and the accuracy of a [`Refinement`](crate::Refinement) hold for the matrix that is left.
    pub fn with_floating(mut self, name: &str) -> Result<Self, Error> {
        let names = self.names().to_vec();
        add_floating(&mut self.floating, &names, name).map(|()| self)
    }

    /// Adds an endless conductor at potential 0 in the plane of this `z`. It acts by images, and needs no
    /// unknowns. All surfaces must lie on one side of it. Dielectrics may rest on it, with or without a
    /// face there.
    pub fn with_ground_plane(mut self, z: f64) -> Result<Self, Error> {
        self.ground = Some(z);
        self.check_ground().map(|()| self)
    }

    /// Whether it has only conductors, in one medium and in free space.
    pub(super) fn is_plain(&self) -> bool {
        self.model.is_none() && self.ground.is_none()
    }

    pub(super) fn has_model(&self) -> bool {
        self.model.is_some()
    }

    /// The same with a `model` of its conductors.
    pub(super) fn in_model<'m>(&self, model: &'m Model) -> Scene<'m> {
        Scene { floating: self.floating.clone(), ground: self.ground, ..Scene::in_media(model) }
    }

    /// The same groups on another `mesh`.
    pub(super) fn on(&self, mesh: Mesh) -> Self {
        Self { mesh, floating: self.floating.clone(), ..*self }
    }

    /// The names of the conductors.
    pub(super) fn names(&self) -> &[String] {
        self.model.map_or(self.mesh.groups().names(), Model::conductors)
    }

    pub(super) fn has_interfaces(&self) -> bool {
        self.model.is_some_and(|model| model.roles().iter().any(|own| own.conductor.is_none()))
    }

    /// Fails unless all processes have the same scene and `options`, and the conductors are apart.
    pub(super) fn check(&self, options: &Options) -> Result<(), Error> {
        options.check_team(self.mesh.vertices(), self.mesh.triangles())?;
        self.check_team(options)?;
        self.check_apart()
    }

    /// Fails unless all processes have the same media, floating conductors and ground plane.
    pub(super) fn check_team(&self, options: &Options) -> Result<(), Error> {
        options.team.check_same(
            "media",
            self.model.map(|own| format!("{:?}", (own.roles(), own.outside()))),
        )?;
        Ok(options.team.check_same(
            "floating conductors or ground plane",
            [(&self.floating, self.ground.map(f64::to_bits))],
        )?)
    }

    /// Fails if a conductor touches another, or the ground plane.
    pub(super) fn check_apart(&self) -> Result<(), Error> {
        self.check_ground()?;
        check_apart(&Surface::new(&self.mesh, &Default::default())?, self.names(), |triangle| {
            self.conductor(triangle)
        })
    }

    pub(super) fn conductor(&self, triangle: usize) -> Option<usize> {
        let group = self.mesh.groups().of_triangle()[triangle];
        self.model.map_or(Some(group), |model| model.roles()[group].conductor)
    }

    /// Fails unless any ground plane has all surfaces on one side, and the conductors clear of it.
    pub(super) fn check_ground(&self) -> Result<(), Error> {
        let Some(z) = self.ground else { return Ok(()) };
        let (origin, unit) = origin_and_unit(&self.mesh);
        if z.is_nan() || (z - origin.0[2]).abs() > FARTHEST_GROUND_PLANE * unit {
            return Err(Error::BadGroundPlane(z));
        }
        // A surface meets its image at half the distance at which it would meet another.
        let contact = 0.5
            * self.model.map_or(TRIANGLE_CONTACT_DISTANCE, |_| MEDIA_CONTACTS[1])
            * coarseness(origin, unit)
            * unit;
        let mut has_side = [false; 2];
        for triangle in 0..self.mesh.len() {
            let heights = self.mesh.corners(triangle).map(|corner| corner.0[2] - z);
            let (low, high) = (
                heights.into_iter().fold(f64::INFINITY, f64::min),
                heights.into_iter().fold(f64::NEG_INFINITY, f64::max),
            );
            if let Some(conductor) =
                self.conductor(triangle).filter(|_| low <= contact && high >= -contact)
            {
                return Err(Error::TouchesGroundPlane(self.names()[conductor].clone()));
            }
            has_side = [has_side[0] || low < -contact, has_side[1] || high > contact];
        }
        if has_side == [true; 2] { Err(Error::AcrossGroundPlane(z)) } else { Ok(()) }
    }

    /// The tolerance within which faces are first made flat. In a model it must cover the rounding
    /// of the file, since that shows which surfaces were meant to touch.
    pub(super) fn straightening(&self) -> f64 {
        let (origin, unit) = origin_and_unit(&self.mesh);
        self.model.map_or(STRAIGHTENING_TOLERANCE, |_| MEDIA_CONTACTS[1] * coarseness(origin, unit))
    }

    /// See [`Drawing::new`].
    pub(super) fn drawing(
        &self,
        tolerance: Option<f64>,
        boundaries: Option<Boundaries<'_>>,
    ) -> Drawing {
        Drawing::new(&self.mesh, self.model, self.ground, tolerance, boundaries)
    }

    /// What is wrong with a `drawing` of the input. It fails if that leaves no meaning.
    pub(super) fn flaws(&self, drawing: &Drawing) -> Result<Vec<Flaw>, Error> {
        self.model.map_or(Ok(Vec::new()), |model| flaws(model, drawing))
    }
}

/// Adds the conductor of this `name` to those that are `floating`, which stay in rising order.
pub(crate) fn add_floating(
    floating: &mut Vec<usize>,
    names: &[String],
    name: &str,
) -> Result<(), Error> {
    let conductor = names.iter().position(|own| own == name);
    let conductor = conductor
        .ok_or_else(|| Error::NoSuchConductor { name: name.into(), conductors: names.to_vec() })?;
    if let Err(place) = floating.binary_search(&conductor) {
        floating.insert(place, conductor);
    }
    if floating.len() < names.len() { Ok(()) } else { Err(Error::AllFloat) }
}

/// Fails if two conductors with these `names` touch. Each triangle may have a `conductor`.
pub(super) fn check_apart(
    surface: &Surface,
    names: &[String],
    conductor: impl Fn(usize) -> Option<usize> + Sync,
) -> Result<(), Error> {
    let differ = |a: usize, b: usize| conductor(a).zip(conductor(b)).is_some_and(|(a, b)| a != b);
    let touching = if names.len() > 1 { surface.data.contact(differ) } else { None };
    touching.map_or(Ok(()), |(a, b)| {
        let name =
            |triangle: usize| conductor(triangle).map(|own| names[own].clone()).unwrap_or_default();
        Err(Error::ConductorsTouch { names: [a, b].map(name), triangles: [a, b] })
    })
}
