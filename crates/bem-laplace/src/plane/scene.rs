//! What a problem in the plane consists of.

use super::Curve;
use super::arrangement::Statement;
use super::frame::Frame;
use crate::problems::scene::add_floating;
use crate::tuning::{FARTHEST_GROUND_PLANE, PLANE_CONTACTS};
use crate::{Error, Material, Options, Part};
use num_complex::Complex64;
use std::collections::HashMap;

/// A cross-section of long conductors, with their media, a ground plane, and others that float.
///
/// The curves of its parts may cross, end on each other and lie on each other.
///
/// ```
/// use bem_laplace::plane::{Curve, Scene};
/// use bem_laplace::{Interrupt, Material, Options, Part, Refinement};
///
/// // A strip of width 1 lies 0.5 above the ground.
/// let strip = Curve::new(ndarray::array![[0.0, 0.5], [1.0, 0.5]].view(), ndarray::array![[0, 1]].view())?;
/// let scene = Scene::new(&[Part::of_curve(strip, Material::Conductors(None), "strip")], None)?;
/// let (refinement, never) = (Some(Refinement::new(1e-4)), Interrupt::default());
/// let result = scene.with_ground_plane(0.0)?.capacitance(refinement, &Options::default(), &never, |_| {})?;
/// assert!(result.converged() && (result.farads_per_metre()[[0, 0]] - 37.47e-12).abs() < 2e-14);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Scene {
    pub(super) parts: Vec<Part<Curve>>,
    /// The permittivity far away, if it is given.
    pub(super) outside: Option<f64>,
    /// Those of the conductors, in the order of the parts.
    pub(super) names: Vec<String>,
    /// The conductors that float, in rising order.
    pub(super) floating: Vec<usize>,
    /// The y of the ground plane.
    pub(super) ground: Option<f64>,
}

impl Scene {
    /// The groups of the conducting `parts` are the conductors. `outside` is the permittivity far away;
    /// if it is `None`, that is what the parts state, or else 1.
    pub fn new(parts: &[Part<Curve>], outside: Option<f64>) -> Result<Self, Error> {
        parts.iter().try_for_each(|own| own.material.check())?;
        Material::Conductors(outside).check()?;
        let (conducting, mut names) =
            (parts.iter().filter(|own| own.material.is_conductor()), Vec::new());
        let mut known = std::collections::HashSet::new();
        names.extend(
            conducting
                .flat_map(|own| own.mesh.groups().names())
                .filter(|&own| known.insert(own))
                .cloned(),
        );
        if names.is_empty() {
            return Err(surface_mesh::Error::NoConductor.into());
        }
        Ok(Self { parts: parts.to_vec(), outside, names, floating: Vec::new(), ground: None })
    }

    /// As [`crate::Scene::with_floating`].
    pub fn with_floating(mut self, name: &str) -> Result<Self, Error> {
        add_floating(&mut self.floating, &self.names, name).map(|()| self)
    }

    /// As [`crate::Scene::with_ground_plane`], for the line of this `y`.
    pub fn with_ground_plane(self, y: f64) -> Result<Self, Error> {
        let frame = self.frame();
        if y.is_nan() || (y - frame.centre.im).abs() > FARTHEST_GROUND_PLANE * frame.unit {
            return Err(Error::BadGroundPlane(y));
        }
        let scene = Self { ground: Some(y), ..self };
        let (frame, heights) = (scene.frame(), || scene.points().map(|own| own[1] - y));
        let contact = scene.contacts()[1] * frame.unit;
        if heights().any(|own| own < -contact) && heights().any(|own| own > contact) {
            return Err(Error::AcrossGroundPlane(y));
        }
        Ok(scene)
    }

    fn points(&self) -> impl Iterator<Item = [f64; 2]> {
        self.parts.iter().flat_map(|own| (0..own.mesh.len()).flat_map(|k| own.mesh.ends(k)))
    }

    pub(super) fn frame(&self) -> Frame {
        Frame::new(self.points(), self.ground)
    }

    /// The distances in its frame within which curves touch: for exact numbers, and for rounded ones.
    pub(super) fn contacts(&self) -> [f64; 2] {
        let exact = PLANE_CONTACTS[0] * self.frame().contact;
        [exact, exact.max(PLANE_CONTACTS[1])]
    }

    /// Fails unless all processes have the same scene and `options`.
    pub(super) fn check_team(&self, options: &Options) -> Result<(), Error> {
        self.parts
            .iter()
            .try_for_each(|own| options.check_team(own.mesh.vertices(), own.mesh.segments()))?;
        let materials = Vec::from_iter(self.parts.iter().map(|own| own.material));
        let stated = format!("{:?}", (materials, self.outside, &self.floating, self.ground));
        Ok(options.team.check_same("media, floating conductors or ground plane", [stated])?)
    }

    /// All its segments in its `frame`. Any ground comes first, as the conductor after the last, and
    /// ends that lie within the distance of `contact` are moved onto it.
    pub(super) fn segments(&self, frame: Frame, contact: f64) -> Vec<([Complex64; 2], Statement)> {
        let numbers = HashMap::<_, _>::from_iter(self.names.iter().zip(0..));
        let ground = Statement { conductor: Some(self.names.len()), ..Statement::default() };
        let mut segments =
            Vec::from_iter(self.ground.map(|_| ([-1.0, 1.0].map(Complex64::from), ground)));
        let local = |point: [f64; 2]| match frame.local(point) {
            own if self.ground.is_some() && own.im.abs() <= contact => own.re.into(),
            own => own,
        };
        for (number, Part { mesh, material, .. }) in self.parts.iter().enumerate() {
            let (sides, around, bodies) = match *material {
                Material::Conductors(around) => ([None; 2], around, Vec::new()),
                Material::Interface([front, back]) if front == back => continue,
                Material::Sheets(sides) | Material::Interface(sides) => {
                    (sides.map(Some), None, Vec::new())
                }
                _ => ([None; 2], None, vec![number]),
            };
            for (k, &group) in mesh.groups().of_triangle().iter().enumerate() {
                let conductor =
                    material.is_conductor().then(|| numbers[&mesh.groups().names()[group]]);
                let statement = Statement {
                    conductor,
                    sides,
                    around,
                    bodies: bodies.clone(),
                    origin: Some([number, k]),
                };
                segments.push((mesh.ends(k).map(local), statement));
            }
        }
        segments
    }
}
