//! The capacitance matrix of conductors.

use super::floating::Voltages;
use super::scene::check_apart;
use super::system::Setup;
use crate::driver::{Answer, Control, Functionals, Load, Start};
use crate::error::check_size;
use crate::geometry::quads::Quads;
use crate::integrals::Panel;
use crate::meshing::{Cell, Drawing};
use crate::operators::single_layer_operator::as_on_a_sphere;
use crate::tuning::{ADJOINT_TOLERANCE, CONDUCTORS_CANCELLATION, JUMP_SHARE};
use crate::{Error, Flaw, Labels, Mesh, Options, Report, Surface, System};
use ndarray::{Array2, ArrayView2, Axis, ShapeBuilder};
use rayon::prelude::*;
use std::f64::consts::PI;
use std::sync::OnceLock;

/// ε₀ in farads per metre (CODATA 2022).
pub(crate) const VACUUM_PERMITTIVITY: f64 = 8.854_187_818_8e-12;

/// Maxwell's capacitance matrix: entry (i, j) is the charge on conductor i when conductor j is at
/// potential 1 and all others are grounded.
///
/// Conductors that [float](crate::Scene::with_floating) have no row or column.
///
/// For a [`Model`](crate::Model) or over a ground plane, its mesh is that of its [system](Capacitance::system): the
/// triangles of the input, cut where they cross or overlap. Those of the conductors come first.
#[derive(Debug)]
pub struct Capacitance {
    matrix: Array2<f64>,
    conductors: Labels,
    pub(super) voltages: Voltages,
    /// The least permittivity of a model, to which the system is relative, or else 1.
    pub(super) permittivity: f64,
    outside: f64,
    /// The cache of [`Capacitance::densities`].
    densities: OnceLock<Array2<f64>>,
    pub(super) flaws: Vec<Flaw>,
    system: System,
}

/// What a solve is for.
pub(super) enum Task {
    /// The densities: the tolerance bounds the residuals.
    Densities,
    /// The matrix: the tolerance bounds its error.
    Goal,
    /// A level of a refinement. It may have a start, and may have its error estimated.
    Level { start: Option<Start>, is_estimated: bool },
}

impl Answer for Capacitance {
    fn report(&self) -> &Report {
        self.system.report()
    }

    fn start(&self) -> Start {
        self.system.start()
    }
}

impl Capacitance {
    /// The capacitances with one unknown on each triangle.
    pub(super) fn on_triangles(
        mesh: &Mesh,
        conductors: &Labels,
        task: Task,
        control: &mut Control<'_>,
    ) -> Result<Self, Error> {
        check_size("labelled triangles", mesh.len(), conductors.of_triangle().len())?;
        Self::solve(mesh, conductors.clone(), None, task, control)
    }

    /// The capacitances with one unknown on each of these `cells` of a `drawing`.
    pub(super) fn on_cells(
        drawing: &Drawing,
        cells: &[Cell],
        task: Task,
        control: &mut Control<'_>,
    ) -> Result<Self, Error> {
        let (mesh, quads) = drawing.realise(cells, &control.options.tree)?;
        let groups = mesh.groups().of_triangle().iter().copied();
        let conductors =
            Labels::new(groups.take_while(|&own| own < drawing.names.len()), &drawing.names)?;
        check_size("conductors that face a field", drawing.names.len(), conductors.names().len())?;
        let mut result = Self::solve(&mesh, conductors, quads, task, control)?;
        result.system.ground = drawing.ground();
        Ok(Self {
            matrix: result.matrix * drawing.permittivity,
            permittivity: drawing.permittivity,
            outside: drawing.outside,
            ..result
        })
    }

    /// There is one unknown for each of the `quads`, or else for each triangle.
    fn solve(
        mesh: &Mesh,
        conductors: Labels,
        quads: Option<Quads>,
        task: Task,
        control: &mut Control<'_>,
    ) -> Result<Self, Error> {
        let (count, options, labels) =
            (conductors.names().len(), control.options, conductors.of_triangle());
        options.team.agree(options.check_conductors(mesh.len(), count))?;
        let set_up = |surface: &Surface, quads: Option<&Quads>| {
            if quads.is_none() && !matches!(task, Task::Level { .. }) {
                check_apart(surface, conductors.names(), |triangle| Some(labels[triangle]))?;
            }
            let areas = quads.map_or_else(|| surface.data.areas(), |quads| quads.areas.clone());
            let (mut b, mut totals) = (Array2::zeros((areas.len(), count).f()), vec![0.0; count]);
            for (triangle, &conductor) in labels.iter().enumerate() {
                let unknown = quads.map_or(triangle, |quads| quads.of_triangle[triangle]);
                b[[unknown, conductor]] = areas[unknown];
                totals[conductor] += areas[unknown];
            }
            let load = load(b, quads, task, &options)?;
            let factor = |area: &f64| as_on_a_sphere(&surface.data, *area) * load.cancellation;
            let factors = Vec::from_iter(totals.iter().map(factor));
            let self_potential = Box::new(move |triangle: usize, panel: &Panel| {
                panel.radius * factors[labels[triangle]]
            });
            Ok(Setup { load, self_potential, data: None })
        };
        let system = System::solve(mesh, quads, count, Box::new(set_up), control)?;

        let (densities, flaws) = Default::default();
        Ok(Self {
            matrix: charges(&system) / (4.0 * PI),
            conductors,
            voltages: Voltages::of_driven(count),
            permittivity: 1.0,
            outside: 1.0,
            densities,
            flaws,
            system,
        })
    }

    /// The result if these conductors `float`. None may do so yet.
    pub(super) fn with_floating(self, float: &[usize]) -> Result<Self, Error> {
        if float.is_empty() {
            return Ok(self);
        }
        // A capacitance matrix is regular, unless its solve was cut short.
        let (voltages, matrix) = Voltages::with_floating(&self.matrix, float).map_err(|cause| {
            match self.converged() {
                true => Error::Matrix(cause.into()),
                false => baca::Error::Stopped(self.system.report().stop).into(),
            }
        })?;
        Ok(Self { voltages, matrix, ..self })
    }

    /// The matrix in units of 4πε times one unit of the mesh, so that a sphere has its radius. For
    /// a [`Model`](crate::Model), ε is that of the vacuum.
    pub fn matrix(&self) -> ArrayView2<'_, f64> {
        self.matrix.view()
    }

    /// The matrix in farads, for a mesh whose unit is this many metres, in a uniform medium. The
    /// matrix of a [`Model`](crate::Model) has its permittivities already, so it takes 1.
    pub fn farads(&self, metres_per_unit: f64, relative_permittivity: f64) -> Array2<f64> {
        &self.matrix * (4.0 * PI * VACUUM_PERMITTIVITY * relative_permittivity * metres_per_unit)
    }

    /// The conductor of each triangle. The labels end where interfaces begin.
    pub fn conductors(&self) -> &Labels {
        &self.conductors
    }

    /// The conductors of the rows and columns of the matrix, which are those that do not float. They
    /// are positions among the names of [`Capacitance::conductors`].
    pub fn driven(&self) -> &[usize] {
        &self.voltages.driven
    }

    /// The conductors that [float](crate::Scene::with_floating), likewise.
    pub fn floating(&self) -> &[usize] {
        &self.voltages.floating
    }

    /// The potential of every conductor, with one column for each driven conductor at potential 1.
    pub fn voltages(&self) -> ArrayView2<'_, f64> {
        self.voltages.matrix.view()
    }

    /// σ/ε on each triangle, with one column per driven conductor at potential 1. For a [`Model`](crate::Model), σ is
    /// the free charge, which interfaces do not have, and ε is that of the vacuum.
    pub fn densities(&self) -> ArrayView2<'_, f64> {
        let densities = || {
            let charges = self.voltages.combined(self.system.values_on_triangles());
            let is_conductor = |triangle: usize| triangle < self.conductors.of_triangle().len();
            Array2::from_shape_fn(charges.dim().f(), |(t, c)| {
                if is_conductor(t) { self.permittivity * charges[[t, c]] } else { 0.0 }
            })
        };
        let is_plain =
            self.system.quads.is_none() && self.permittivity == 1.0 && self.floating().is_empty();
        if is_plain { self.system.x.view() } else { self.densities.get_or_init(densities).view() }
    }

    /// The mean potential of each triangle, with one column per driven conductor at potential 1.
    pub fn potentials(&self) -> Array2<f64> {
        let mut potentials = self.system.values_on_triangles();
        for (mut row, &conductor) in potentials.outer_iter_mut().zip(self.conductors.of_triangle())
        {
            row.fill(0.0);
            row[conductor] = 1.0;
        }
        self.voltages.combined(potentials)
    }

    /// The lower and the higher permittivity beside each triangle. The inside of a conductor does
    /// not count. Without a [`Model`](crate::Model) both are 1.
    pub fn permittivities(&self) -> Array2<f64> {
        let sides = |triangle: usize| {
            let quads = self.system.quads.as_ref()?;
            Some(quads.media.as_ref()?.sides[quads.of_triangle[triangle]].visible())
        };
        Array2::from_shape_fn((self.system.surface.data.len(), 2), |(t, k)| {
            self.permittivity * sides(t).map_or(1.0, |own| own[k])
        })
    }

    /// The permittivity outside everything, as a [`Model`](crate::Model) gives, states or implies it, or else 1.
    pub fn outside_permittivity(&self) -> f64 {
        self.outside
    }

    /// The first few places where a [`Model`](crate::Model) contradicts itself. The matrix is that of its
    /// surfaces as they are stated, and no accuracy covers the difference to what was meant.
    pub fn flaws(&self) -> &[Flaw] {
        &self.flaws
    }

    /// Whether the tolerance is met.
    pub fn converged(&self) -> bool {
        self.system.report().converged()
    }

    /// The linear system, with its report.
    pub fn system(&self) -> &System {
        &self.system
    }
}

/// The charge on each conductor for each right-hand side of a `system`, made symmetric.
fn charges(system: &System) -> Array2<f64> {
    let mut matrix = system.corrections.clone();
    let rows = Vec::from_iter(matrix.outer_iter_mut().zip(system.functionals().columns()));
    // Each row of c has at most one entry, that of its conductor.
    rows.into_par_iter().for_each(|(mut row, c)| {
        let own = Vec::from_iter(c.iter().enumerate().filter(|own| *own.1 != 0.0));
        row += &system.x.map_axis(Axis(0), |x| own.iter().map(|&(i, c)| c * x[i]).sum::<f64>());
    });
    (&matrix + &matrix.t()) / 2.0
}

/// The load for a `task`. `areas` has a column for each conductor, with the areas of its unknowns.
fn load(
    areas: Array2<f64>,
    quads: Option<&Quads>,
    task: Task,
    options: &Options,
) -> Result<Load, Error> {
    let is_goal = matches!(task, Task::Goal);
    let (start, needs_adjoint) = match task {
        Task::Level { start, is_estimated } => (start, is_estimated),
        _ => (None, is_goal),
    };
    // The charge on a lone conductor has one sign, so nothing cancels unless it has an image.
    let guess = if areas.ncols() == 1 && quads.is_none_or(|own| own.images.is_empty()) {
        1.0
    } else {
        CONDUCTORS_CANCELLATION
    };
    let (cancellation, mut start) =
        start.map_or((guess, None), |own| (own.cancellation, Some(own.values)));
    let Some((quads, media)) = quads.and_then(|own| Some((own, own.media.as_ref()?))) else {
        return Ok(Load { b: areas, error: 0.0, cancellation, is_goal, start, functionals: None });
    };
    for (k, mut row) in start.iter_mut().flat_map(|own| own.outer_iter_mut().enumerate()) {
        row /= quads.value_per_unknown(k);
    }
    // The net charge of a floating dielectric changes the residual only by one over the contrast.
    let tolerance = needs_adjoint.then_some(
        if is_goal { options.tolerance } else { 1.0 }.min(ADJOINT_TOLERANCE) / media.contrast(),
    );
    Ok(Load {
        b: quads.voltages(media, areas.view(), options)?,
        error: if media.jumps.is_empty() { 0.0 } else { JUMP_SHARE * options.tolerance },
        cancellation: if start.is_some() { cancellation } else { cancellation + 1.0 },
        is_goal,
        start,
        functionals: Some(Functionals { c: areas, tolerance }),
    })
}
