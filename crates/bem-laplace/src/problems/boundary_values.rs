//! Dirichlet, Neumann and Robin data on the parts of a scene.

use super::capacitance::Task;
use super::domain::Domain;
use super::electrodes::sample_charges;
use super::flux_error::flux_error;
use super::level::{Level, Question};
use super::scene::Scene;
use crate::charges::potential::Field;
use crate::charges::{Layout, Setting, Site};
use crate::conditions::{Stated, evaluate, has_jump, value_at};
use crate::data::projection::integrate_hats;
use crate::driver::{Answer, Control, MeshError, Start, descend};
use crate::error::check_tolerance;
use crate::geometry::quads::Quads;
use crate::integrals::Panel;
use crate::meshing::{Boundaries, Cell, Drawing};
use crate::operators::Carrier;
use crate::tuning::{DATA_ACCURACY, MEDIA_MEMORY_FACTOR};
use crate::{
    Conditions, Error, Interrupt, Material, Model, Options, Part, Potential, Refinement, Report,
    Sample, Spot, Step, Surface, System,
};
use ndarray::{Array1, ArrayView2, Axis, aview2};
use std::time::Instant;
use surface_mesh::Vector;

impl Scene<'_> {
    /// Solves for the `conditions` on its parts, and calls `progress` after each step.
    ///
    /// Without a `refinement` there is one unknown on each triangle. With one, the flat faces are meshed
    /// anew until each flux is within the accuracy, relative to the largest integral of |ε·∂u/∂n| over a
    /// part. If all fluxes are given or follow from those, the accuracy is that of the energy. Curved elements stay facets.
    ///
    /// Where a region has only Neumann data, u has the mean 0 over them.
    ///
    /// ```
    /// use bem_laplace::*;
    ///
    /// // A current flows through a cube, from its top to its bottom.
    /// let cube = Mesh::cube(1)?;
    /// let heights = (0..cube.len()).map(|t| cube.corners(t).iter().map(|x| x.0[2]).sum::<f64>());
    /// let labels = heights.map(|sum| (sum / 3.0 + 0.9).floor() as usize + usize::from(sum == 3.0));
    /// let scene = Scene::new(&cube, &Labels::new(labels, &["bottom", "sides", "top"])?)?;
    /// let conditions = Conditions::on(Side::Interior)
    ///     .with("sides", Condition::Neumann, |_| 0.0)
    ///     .otherwise(Condition::Dirichlet, |spot| spot.point[2]);
    /// let refinement = Some(Refinement::new(2e-2));
    /// let result = scene.solve(&conditions, refinement, &Options::new(1e-3), &Interrupt::default(), |_| {})?;
    /// let top = result.parts().iter().position(|name| name == "top").unwrap();
    /// assert!(result.converged() && (result.fluxes()[top] - 1.0).abs() < 2e-2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn solve(
        &self,
        conditions: &Conditions<'_>,
        refinement: Option<Refinement>,
        options: &Options,
        interrupt: &Interrupt,
        mut progress: impl FnMut(&Step),
    ) -> Result<Potential, Error> {
        self.solve_erased(
            conditions,
            refinement,
            &mut Control::new(options, interrupt, &mut progress),
        )
    }

    /// It is not generic, so that callers do not compile the solver again.
    fn solve_erased(
        &self,
        conditions: &Conditions<'_>,
        refinement: Option<Refinement>,
        control: &mut Control<'_>,
    ) -> Result<Potential, Error> {
        let (started, options) = (Instant::now(), control.options);
        check_tolerance(options.tolerance)?;
        options.check_team(self.mesh.vertices(), self.mesh.triangles())?;
        options.team.check_same("conditions", [format!("{conditions:?} {refinement:?}")])?;
        self.check_team(&options)?;
        options.team.agree(options.check(self.mesh.len()))?;
        self.check_ground()?;
        // Only the drawing of a model knows what meets at each edge.
        let conductors = || Part::new(self.mesh.clone(), Material::Conductors(None), "the mesh");
        let model =
            (refinement.is_some() && !self.has_model()).then(|| Model::new(&[conductors()], None));
        let model = model.transpose()?;
        let scene = model.as_ref().map_or_else(|| self.clone(), |own| self.in_model(own));

        let stated = conditions.of_parts(scene.names(), &scene.floating)?;
        let setting = Setting::new(scene.names(), &stated, conditions.side, true);
        let domain = Domain::new(&scene, setting, &options)?;
        let problem =
            Problem { domain: &domain, stated: &stated, is_refined: refinement.is_some() };
        problem.check_contacts(&scene)?;
        let setup_time = started.elapsed();
        let mut result = if let Some(refinement) = refinement {
            let level = Level::begin(problem, scene, &refinement, MEDIA_MEMORY_FACTOR, control)?;
            let flaws = level.flaws()?;
            let (result, estimate) = descend(level, refinement.accuracy, control)?;
            Potential { estimate: Some(estimate), flaws, ..result }
        } else if scene.is_plain() {
            let whole =
                domain.walls.surface.clone().filter(|own| own.data.len() == scene.mesh.len());
            let surface = whole.map_or_else(|| Surface::new(&scene.mesh, &options.tree), Ok)?;
            let origin =
                |triangle| Origin { triangle, part: scene.conductor(triangle), media: [1.0; 2] };
            let origins = Vec::from_iter((0..scene.mesh.len()).map(origin));
            problem.solve_on((surface, None), &origins, None, (None, false), control)?
        } else {
            let drawing = problem.drawing(&scene, None);
            let flaws = scene.flaws(&drawing)?;
            let result =
                problem.solve(&scene, &drawing, drawing.patches(), Task::Densities, control)?;
            Potential { flaws, ..result }
        };
        result.system.report.setup_time += setup_time;
        Ok(result)
    }
}

/// Where a cell comes from.
struct Origin {
    /// A triangle of the scene in the same face.
    triangle: usize,
    part: Option<usize>,
    /// The permittivities in front of the cell and behind it.
    media: [f64; 2],
}

#[derive(Clone, Copy)]
struct Problem<'a> {
    domain: &'a Domain,
    stated: &'a [Stated<'a>],
    is_refined: bool,
}

impl Problem<'_> {
    /// The data of a `part` at a `point`, with the normal of this `triangle`. A floating part has 0.
    fn data(&self, part: usize, triangle: usize, point: Vector) -> f64 {
        value_at(self.stated, (Some(part), self.spot(triangle, point.0)))
    }

    fn spot(&self, triangle: usize, point: [f64; 3]) -> Spot {
        let cell = (!self.is_refined).then_some(triangle);
        Spot { point, normal: self.domain.normals[triangle].0, cell }
    }

    /// Fails if a floating part touches another with a potential. For an accuracy, it also fails if
    /// the potentials of two parts differ where they touch, since no mesh would resolve that flux.
    fn check_contacts(&self, scene: &Scene<'_>) -> Result<(), Error> {
        if scene.floating.is_empty() && !self.is_refined {
            return Ok(());
        }
        let (setting, surface) =
            (&self.domain.setting, Surface::new(&scene.mesh, &Default::default())?);
        let geometry = &surface.data;
        let part =
            |triangle: usize| scene.conductor(triangle).filter(|&own| !setting.has_flux_data(own));
        // The mean of the corners of each triangle that are nearest to the other.
        let meeting = |[a, b]: [usize; 2]| {
            let corners = [[a, b], [b, a]].into_iter().flat_map(|[own, other]| {
                let other = geometry.unoriented(other);
                geometry.unoriented(own).corners.map(|corner| (other.distance(corner), corner))
            });
            let corners = Vec::from_iter(corners);
            let least = corners.iter().fold(f64::MAX, |least, own| least.min(own.0));
            let nearest = corners.iter().filter(|own| own.0 <= least + 8.0 * f64::EPSILON);
            let (sum, count) = nearest
                .fold((Vector::default(), 0.0), |(sum, count), own| (sum + own.1, count + 1.0));
            sum * (geometry.unit / count) + geometry.origin
        };
        let differ = |a: usize, b: usize| {
            let Some((own, other)) = part(a).zip(part(b)).filter(|own| own.0 != own.1) else {
                return false;
            };
            if self.stated[own].is_none() || self.stated[other].is_none() {
                return true;
            }
            let (point, sides) = (meeting([a, b]), [(own, a), (other, b)]);
            let middle = |triangle: usize| {
                geometry.unoriented(triangle).centroid * geometry.unit + geometry.origin
            };
            let nearby = sides.map(|(part, triangle)| self.data(part, triangle, middle(triangle)));
            self.is_refined
                && has_jump(sides.map(|(part, triangle)| self.data(part, triangle, point)), nearby)
        };
        geometry.contact(differ).map_or(Ok(()), |(a, b)| {
            let names = [a, b]
                .map(|own| part(own).map(|own| setting.names[own].clone()).unwrap_or_default());
            Err(Error::PartsTouch { names, point: meeting([a, b]).0 })
        })
    }

    /// Solves with one unknown on each of the quadrangles, or else on each triangle of the `surface`.
    /// Those have these `origins`, and lie in a `drawing` unless they are the scene's own.
    fn solve_on(
        &self,
        (surface, quads): (Surface, Option<Quads>),
        origins: &[Origin],
        drawing: Option<(&Drawing, &[Cell])>,
        task: (Option<Start>, bool),
        control: &mut Control<'_>,
    ) -> Result<Potential, Error> {
        let (geometry, domain, options) = (&*surface.data, self.domain, control.options);
        let carrier = Carrier::in_space(geometry, quads.as_ref());
        let cells = quads
            .as_ref()
            .map_or_else(|| (0..geometry.len()).collect(), |own| own.of_triangle.clone());
        let site = |(cell, &Origin { triangle, part, media }): (usize, &Origin)| {
            let normal = match drawing.filter(|_| quads.is_some()) {
                Some((drawing, cells)) => drawing.direction_in_mesh(cells[cell].quad.normal),
                None => geometry.panel(cell).normal,
            };
            let is_wall = part.is_some() && domain.is_wall[triangle];
            let facing = if is_wall { normal.dot(domain.normals[triangle]).signum() } else { 0.0 };
            Site { part, media, facing, region: domain.regions[triangle] }
        };
        let sites = origins.iter().enumerate().map(site).collect();
        let layout = Layout::new(carrier, domain.setting.clone(), sites);
        let integrate = |map: &(dyn Fn(usize, f64) -> f64 + Sync)| {
            let data = |places: &[(usize, [f64; 3])], values: &mut [f64]| {
                let spots = places.iter().map(|&(own, point)| {
                    let Origin { triangle, part, .. } = origins[cells[own]];
                    (part, self.spot(triangle, point))
                });
                evaluate(self.stated, spots, values);
                for (value, &(own, _)) in values.iter_mut().zip(places) {
                    *value = origins[cells[own]].part.map_or(0.0, |_| map(cells[own], *value));
                }
            };
            let integrals =
                integrate_hats(surface.mesh(), &data, DATA_ACCURACY * options.tolerance)?;
            let mut sums = [(); 2].map(|()| Array1::zeros(origins.len()));
            for (own, &cell) in cells.iter().enumerate() {
                sums[0][cell] += integrals.values[own].iter().sum::<f64>();
                sums[1][cell] += integrals.unresolved[own];
            }
            Ok(sums)
        };
        let (field, b, solved) = Field::solve(carrier, layout, &integrate, task, control)?;
        let (is_solved, rows) = (solved.report.converged(), field.layout.rows.clone());
        let mut system = System::new((surface, quads), Some(rows), b, solved, &options);
        (system.walls, system.ground) =
            (Some(domain.walls.clone()), drawing.and_then(|own| own.0.ground()));
        Ok(Potential { system, field, cells, is_solved, estimate: None, flaws: Vec::new() })
    }
}

impl Question for Problem<'_> {
    type Answer = Potential;

    fn drawing(self, scene: &Scene<'_>, tolerance: Option<f64>) -> Drawing {
        let Domain { setting, normals, is_wall, .. } = self.domain;
        let inward =
            |triangle: usize| is_wall[triangle].then(|| normals[triangle] * -setting.sign());
        let has_flux_data = |part: usize| setting.has_flux_data(part);
        scene
            .drawing(tolerance, Some(Boundaries { inward: &inward, has_flux_data: &has_flux_data }))
            .with_layers(&|part| {
                if tolerance.is_some() { setting.layer(part) } else { f64::INFINITY }
            })
    }

    fn solve(
        self,
        _: &Scene<'_>,
        drawing: &Drawing,
        cells: &[Cell],
        task: Task,
        control: &mut Control<'_>,
    ) -> Result<Potential, Error> {
        let (mesh, quads) = drawing.realise(cells, &control.options.tree)?;
        control.options.team.agree(control.options.check(mesh.len()))?;
        let origin = |cell: &Cell| {
            let (face, sides) = (&drawing.faces[cell.face], drawing.stated_sides(cell));
            let media = sides.media.map(|own| own * drawing.permittivity);
            Origin { triangle: face.triangles[0], part: sides.conductor, media }
        };
        let (origins, surface) =
            (Vec::from_iter(cells.iter().map(origin)), Surface::new(&mesh, &control.options.tree)?);
        let task = match task {
            Task::Level { start, is_estimated } => (start, is_estimated),
            _ => (None, false),
        };
        self.solve_on((surface, quads), &origins, Some((drawing, cells)), task, control)
    }

    fn errors(
        self,
        drawing: &Drawing,
        cells: [&[Cell]; 2],
        coarse: ArrayView2<'_, f64>,
        fine: &Potential,
    ) -> Result<MeshError, Error> {
        let mut floating = vec![None; self.stated.len()];
        fine.floating().into_iter().for_each(|(part, potential)| floating[part] = Some(potential));
        let potential = |part: usize, cell: &Cell| {
            let (triangle, point) = (drawing.faces[cell.face].triangles[0], cell.quad.middle());
            floating[part].unwrap_or_else(|| self.data(part, triangle, drawing.in_mesh(point)))
        };
        flux_error(drawing, cells, coarse, fine, &potential)
    }
}

impl Answer for Potential {
    fn report(&self) -> &Report {
        self.system.report()
    }

    fn start(&self) -> Start {
        self.system.start()
    }
}

impl Potential {
    /// u and ∇u at one point per row, in any medium and at any distance from the surfaces. A point
    /// where the equation does not hold has neither, and one on a surface has no gradient.
    ///
    /// The values are those of the computed charges, to a fraction of the tolerance. An accuracy bounds
    /// the error of the fluxes, and not that of a field close to a surface.
    pub fn sample(&self, points: ArrayView2<'_, f64>) -> Result<Vec<Sample>, Error> {
        let (system, size) = (&self.system, self.field.size(self.system.b.view()));
        let charges = self.field.sum.charges.select(Axis(0), &self.cells) / size;
        let samples = sample_charges(system, charges.view(), points)?;
        let complete = |(own, region): (&Sample, Option<usize>)| {
            let (potential, gradient) = (own.potential.map(|own| own * size), own.gradient);
            let gradient = gradient.map(|own| own.map(|part| part * size));
            self.field.complete(Sample { potential, gradient }, region)
        };
        Ok(samples.iter().zip(self.regions(points)?).map(complete).collect())
    }

    /// The mean of u on each triangle. It costs one product with V. On an interface outside the domain
    /// it means nothing.
    pub fn potentials(&self) -> Result<Array1<f64>, Error> {
        let mesh = self.system.surface.mesh();
        let middle = |triangle: usize| Panel::new(mesh.corners(triangle)).centroid.0;
        let middles = Vec::from_iter((self.first_interface()..mesh.len()).map(middle));
        self.means(self.system.carrier(), self.regions(aview2(&middles))?)
    }

    fn regions(&self, points: ArrayView2<'_, f64>) -> Result<Vec<Option<usize>>, Error> {
        self.system
            .walls
            .as_ref()
            .map_or(Ok(vec![Some(0); points.nrows()]), |own| own.locate(points))
    }
}
