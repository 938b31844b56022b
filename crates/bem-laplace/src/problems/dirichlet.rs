//! The Dirichlet problem.

use super::system::Setup;
use crate::data::batches::{Batched, one_by_one};
use crate::data::projection::{integrate_hats, project};
use crate::driver::{Control, Load};
use crate::integrals::Panel;
use crate::operators::double_layer::Approximate;
use crate::operators::single_layer_operator::as_on_a_sphere;
use crate::tuning::{
    DATA_ACCURACY, DIRICHLET_CANCELLATION, DOUBLE_LAYER_SHARE, DOUBLE_LAYER_SLACK,
};
use crate::{Error, Interrupt, Mesh, Options, Side, Step, Surface, System};
use ndarray::{Array1, ArrayView1, Axis};

/// Which integral equation is solved.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Formulation {
    /// Vψ = (K ± ½)g for the Neumann data ψ, and u = ±(Vψ − Kg), with + in the interior. The
    /// surface must be closed.
    #[default]
    Direct,
    /// Vσ = g, and u = Vσ on both sides. The surface may be open.
    Indirect,
}

/// The problem Δu = 0 with u = g on a surface. The default is the interior, solved directly.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Dirichlet {
    /// Where the equation holds.
    pub side: Side,
    /// Which integral equation is solved.
    pub formulation: Formulation,
}

impl Dirichlet {
    /// The problem with both choices given.
    pub fn new(side: Side, formulation: Formulation) -> Self {
        Self { side, formulation }
    }

    /// Solves for the data `g`, and calls `progress` after each step.
    pub fn solve(
        self,
        mesh: &Mesh,
        g: impl Fn([f64; 3]) -> f64 + Sync,
        options: &Options,
        progress: impl FnMut(&Step),
    ) -> Result<Solution, Error> {
        self.solve_piecewise(mesh, |_, x| g(x), options, progress)
    }

    /// As [`Dirichlet::solve`], for data that also depend on the number of the triangle, such as
    /// a [`Field`](crate::Field) or [`GroupFormulas`](crate::GroupFormulas). Where they jump, the
    /// direct formulation takes their projection on continuous functions.
    pub fn solve_piecewise(
        self,
        mesh: &Mesh,
        g: impl Fn(usize, [f64; 3]) -> f64 + Sync,
        options: &Options,
        progress: impl FnMut(&Step),
    ) -> Result<Solution, Error> {
        self.solve_until(mesh, g, options, &Interrupt::default(), progress)
    }

    /// As [`Dirichlet::solve_piecewise`], but the `interrupt` can stop it once the right-hand side
    /// is formed. The solution is then the best iterate; if there is none yet, it is
    /// [`baca::Error::Stopped`].
    pub fn solve_until(
        self,
        mesh: &Mesh,
        g: impl Fn(usize, [f64; 3]) -> f64 + Sync,
        options: &Options,
        interrupt: &Interrupt,
        progress: impl FnMut(&Step),
    ) -> Result<Solution, Error> {
        self.solve_in_batches(mesh, one_by_one(g), options, interrupt, progress)
    }

    /// As [`Dirichlet::solve_until`], for data that are quicker in bulk, such as a function of an
    /// interpreter. `g` is given many pairs of a triangle and a point on it, and writes a value for each.
    pub fn solve_in_batches(
        self,
        mesh: &Mesh,
        g: impl Fn(&[(usize, [f64; 3])], &mut [f64]) + Sync,
        options: &Options,
        interrupt: &Interrupt,
        mut progress: impl FnMut(&Step),
    ) -> Result<Solution, Error> {
        self.solve_erased(mesh, &g, &mut Control::new(options, interrupt, &mut progress))
    }

    /// It is not generic, so that callers do not compile the solver again.
    fn solve_erased(
        self,
        mesh: &Mesh,
        g: &Batched<'_, [f64; 3]>,
        control: &mut Control<'_>,
    ) -> Result<Solution, Error> {
        let options = control.options;
        let set_up = |surface: &Surface, _: Option<&_>| {
            let (geometry, tolerance) = (&surface.data, options.tolerance);
            if self.formulation == Formulation::Direct {
                geometry.check_solid()?;
            }
            let integrals =
                options.team.agree(integrate_hats(surface.mesh(), g, DATA_ACCURACY * tolerance))?;
            options.team.check_same_values("data", integrals.values.as_flattened())?;
            let (mut b, data) = if self.formulation == Formulation::Direct {
                let trace = project(surface.mesh(), &integrals.values);
                let data = geometry.split(trace.view(), self.side)?;
                (
                    geometry.right_hand_side(
                        &data,
                        DOUBLE_LAYER_SHARE * tolerance,
                        DOUBLE_LAYER_SLACK,
                        options.team,
                    )?,
                    Some(data),
                )
            } else {
                let values = integrals.values.iter().map(|parts| parts.iter().sum()).collect();
                (Approximate { values, error: DATA_ACCURACY * tolerance }, None)
            };
            b.error += geometry.norm(&integrals.unresolved)
                / geometry.norm(&b.values).max(f64::MIN_POSITIVE);
            // The density is guessed to vary as the data do. The normal derivative is about half
            // the jump that σ is.
            let variations =
                integrals.variations(surface.mesh()) * if data.is_some() { 0.5 } else { 1.0 };
            let areas = surface.mesh().areas();
            let (potential, area) = (geometry.norm(&b.values) / geometry.norm(&areas), areas.sum());
            let (own, charged) =
                (variations / potential.max(f64::MIN_POSITIVE), as_on_a_sphere(geometry, area));
            let self_potential = Box::new(move |triangle: usize, panel: &Panel| {
                own[triangle] + charged * panel.radius
            });
            let (error, b) = (b.error, b.values.insert_axis(Axis(1)));
            let load = Load {
                b,
                error,
                cancellation: DIRICHLET_CANCELLATION,
                is_goal: false,
                start: None,
                functionals: None,
            };
            Ok(Setup { load, self_potential, data })
        };
        let system = System::solve(mesh, None, 1, Box::new(set_up), control)?;
        Ok(Solution { side: self.side, system })
    }
}

/// A solved Dirichlet problem.
#[derive(Debug)]
pub struct Solution {
    pub(crate) side: Side,
    pub(crate) system: System,
}

impl Solution {
    /// The unknown on each triangle: ψ in the direct formulation, σ in the indirect one.
    pub fn density(&self) -> ArrayView1<'_, f64> {
        self.system.x.column(0)
    }

    /// The derivative of u along the outward normal, on each triangle. In the indirect
    /// formulation this costs one product with K′, and needs a closed surface.
    pub fn neumann_data(&self) -> Result<Array1<f64>, Error> {
        match self.system.data {
            Some(_) => Ok(self.density().to_owned()),
            None => self.system.surface.data.normal_derivative(
                self.density(),
                self.side,
                self.system.options.tolerance,
            ),
        }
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
