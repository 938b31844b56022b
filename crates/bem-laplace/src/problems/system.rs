//! The system that every problem in space comes down to.

use super::walls::Walls;
use crate::driver::{self, Control, Load, Matrix, Solved, Start};
use crate::geometry::quads::Quads;
use crate::geometry::surface::weighted_norm;
use crate::operators::double_layer::SplitData;
use crate::operators::single_layer_operator::{SelfPotential, SingleLayerOperator};
use crate::operators::{Carrier, Operator, Row};
use crate::{Error, Mesh, Options, Report, Surface};
use ndarray::{Array1, Array2, Axis};
use std::fmt;
use std::time::Instant;

/// A solved system V·x = b, where V also has the rows of any interfaces and of Neumann or Robin data. In a team, all
/// processes must ask for the ranks of V or the verification.
pub struct System {
    pub(crate) surface: Surface,
    /// What carries the unknowns, unless the triangles of the surface do.
    pub(crate) quads: Option<Quads>,
    /// The equation of each, if the unknowns are total charges.
    pub(crate) rows: Option<Vec<Row>>,
    /// What bounds the domain of such a problem.
    pub(super) walls: Option<Walls>,
    /// The z of the ground plane.
    pub(super) ground: Option<f64>,
    pub(crate) b: Array2<f64>,
    /// The data that b was formed from, if that took K.
    pub(crate) data: Option<SplitData>,
    pub(crate) x: Array2<f64>,
    /// See [`Solved::corrections`].
    pub(crate) corrections: Array2<f64>,
    /// In several media, the c of the charges cᵀx. The residuals are relative to these.
    functionals: Option<Array2<f64>>,
    adjoint: Option<Array2<f64>>,
    /// ‖V·|x|‖/‖b‖.
    pub(crate) cancellation: f64,
    pub(crate) options: Options,
    matrix: Matrix,
    pub(super) report: Report,
}

/// What a problem makes of a surface.
pub(crate) struct Setup<'a> {
    pub load: Load,
    pub self_potential: SelfPotential<'a>,
    /// What is needed to compute the right-hand side again, if it takes K.
    pub data: Option<SplitData>,
}

/// The step that makes it.
type SetUp<'a> = Box<dyn FnOnce(&Surface, Option<&Quads>) -> Result<Setup<'a>, Error> + 'a>;

impl System {
    /// Prepares the `mesh`, lets a problem `set_up` so many right-hand sides as `loads`, and solves for them.
    /// There is one unknown for each of the `quads`, or else for each triangle.
    pub(crate) fn solve(
        mesh: &Mesh,
        quads: Option<Quads>,
        loads: usize,
        set_up: SetUp<'_>,
        control: &mut Control<'_>,
    ) -> Result<Self, Error> {
        let options @ Options { tolerance, team, .. } = control.options;
        options.check_team(mesh.vertices(), mesh.triangles())?;
        options.check(mesh.len())?;
        let started = Instant::now();
        let surface = Surface::new(mesh, &options.tree_for(loads))?;
        let setup_time = started.elapsed();
        let Setup { mut load, self_potential, data } =
            team.agree(set_up(&surface, quads.as_ref()))?;
        let right_hand_side_time = started.elapsed() - setup_time;

        // The driver's residuals are relative to b, which grows with the permittivities.
        let ratio = load.functionals.as_ref().zip(quads.as_ref()).map_or(1.0, |(own, quads)| {
            let ratios = own.c.columns().into_iter().zip(load.b.columns());
            ratios.map(|(c, b)| quads.norm(c) / quads.norm(b)).fold(1.0, f64::min)
        });
        load.error *= ratio;
        let operator = SingleLayerOperator { geometry: &surface.data, self_potential };
        let mut solved = match &quads {
            Some(quads) => driver::solve(quads, &load, ratio * tolerance, control)?,
            None => driver::solve(&operator, &load, tolerance, control)?,
        };
        drop(operator);
        let report = &mut solved.report;
        report.estimated_residual /= ratio;
        (report.setup_time, report.right_hand_side_time) =
            (setup_time + report.setup_time, right_hand_side_time);
        let functionals = load.functionals.map(|own| own.c);
        Ok(Self {
            data,
            functionals,
            ..Self::new((surface, quads), None, load.b, solved, &options)
        })
    }

    /// The system that has been `solved` for `b`. It has `rows` if its unknowns are total charges.
    pub(super) fn new(
        (surface, quads): (Surface, Option<Quads>),
        rows: Option<Vec<Row>>,
        b: Array2<f64>,
        Solved { x, corrections, adjoint, matrix, cancellation, report }: Solved,
        options: &Options,
    ) -> Self {
        let (walls, ground, data, functionals) = Default::default();
        Self {
            surface,
            quads,
            rows,
            walls,
            ground,
            b,
            data,
            x,
            corrections,
            functionals,
            adjoint,
            cancellation,
            options: *options,
            matrix,
            report,
        }
    }

    pub(crate) fn carrier(&self) -> Carrier<'_> {
        Carrier::in_space(&self.surface.data, self.quads.as_ref())
    }

    /// What a solve on the same cells would start from.
    pub(crate) fn start(&self) -> Start {
        Start { values: self.values(), cancellation: self.cancellation }
    }

    /// diag(V)^(−1/2): the weights of the norm in which the tolerance holds.
    pub(crate) fn weights(&self) -> &Array1<f64> {
        self.carrier().weights()
    }

    /// The c of the values cᵀx that are wanted.
    pub(crate) fn functionals(&self) -> &Array2<f64> {
        self.functionals.as_ref().unwrap_or(&self.b)
    }

    /// The z with Vᵀz = c, if it is known. For conductors it is the total charge.
    pub(crate) fn adjoint(&self) -> Option<&Array2<f64>> {
        if self.functionals.is_some() { self.adjoint.as_ref() } else { Some(&self.x) }
    }

    /// The density or, on an interface, the potential that a unit of each unknown stands for.
    pub(crate) fn value_per_unknown(&self) -> Array2<f64> {
        Array2::from_shape_fn((self.x.nrows(), 1), |(k, _)| {
            self.quads
                .as_ref()
                .filter(|_| self.rows.is_none())
                .map_or(1.0, |own| own.value_per_unknown(k))
        })
    }

    /// The densities and potentials that x stands for.
    pub(crate) fn values(&self) -> Array2<f64> {
        &self.x * self.value_per_unknown()
    }

    /// [`System::values`] with a row for each triangle.
    pub(crate) fn values_on_triangles(&self) -> Array2<f64> {
        let values = self.values();
        self.quads
            .as_ref()
            .map(|quads| values.select(Axis(0), &quads.of_triangle))
            .unwrap_or(values)
    }

    /// The norm to which the residual of each right-hand side is relative. It is never 0.
    pub(crate) fn sizes(&self) -> Array1<f64> {
        self.functionals()
            .map_axis(Axis(0), |b| weighted_norm(b, self.weights()).max(f64::MIN_POSITIVE))
    }

    /// V·`x` with the approximate matrix, for an `x` of about the size of the solution.
    pub(crate) fn product(&self, x: &Array2<f64>) -> Result<Array2<f64>, Error> {
        Ok(self.matrix.unscaled_product(x, self.weights(), &self.sizes())?)
    }

    /// A bound on zᵀ·r with the estimated residual r, for each sum of the solutions whose factors are a
    /// column of the `voltages`. `z` has the adjoint solutions of those sums.
    pub(crate) fn energy_errors(&self, z: &Array2<f64>, voltages: &Array2<f64>) -> Array1<f64> {
        let inverses = self.weights().recip();
        z.map_axis(Axis(0), |z| weighted_norm(z, &inverses))
            * self.sizes().dot(&voltages.abs())
            * self.report.estimated_residual
    }

    /// Whether it converged, and what it cost.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The surface that it was solved on.
    pub fn surface(&self) -> &Surface {
        &self.surface
    }

    /// An SVG of the blocks of V with their ranks.
    pub fn rank_picture(&self) -> String {
        self.matrix.rank_picture()
    }

    /// For each triangle, the mean rank of the compressed blocks in its row of V.
    pub fn mean_ranks(&self) -> Array1<f64> {
        let ranks = self.matrix.mean_ranks_by_row();
        self.quads.as_ref().map(|quads| ranks.select(Axis(0), &quads.of_triangle)).unwrap_or(ranks)
    }
}

impl fmt::Debug for System {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("System");
        fields
            .field("triangles", &self.surface.data.len())
            .field("report", &self.report)
            .finish_non_exhaustive()
    }
}
