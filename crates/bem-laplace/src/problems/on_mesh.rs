//! The ways to ask for capacitances on the triangles as they are given.

use super::capacitance::Task;
use crate::driver::Control;
use crate::error::check_tolerance;
use crate::{Capacitance, Error, Interrupt, Labels, Mesh, Model, Options, Scene, Step};

impl Capacitance {
    /// Solves for all `conductors` with one matrix, and calls `progress` after each step. The
    /// surfaces may be open. [`Mesh::components`] and [`Mesh::groups`] give conductors.
    pub fn compute(
        mesh: &Mesh,
        conductors: &Labels,
        options: &Options,
        progress: impl FnMut(&Step),
    ) -> Result<Self, Error> {
        Self::compute_until(mesh, conductors, options, &Interrupt::default(), progress)
    }

    /// As [`Capacitance::compute`], but the `interrupt` can stop it. The result then comes from the
    /// best iterate; if there is none yet, it is [`baca::Error::Stopped`].
    pub fn compute_until(
        mesh: &Mesh,
        conductors: &Labels,
        options: &Options,
        interrupt: &Interrupt,
        mut progress: impl FnMut(&Step),
    ) -> Result<Self, Error> {
        Self::on_triangles(
            mesh,
            conductors,
            Task::Densities,
            &mut Control::new(options, interrupt, &mut progress),
        )
    }

    /// As [`Capacitance::compute_until`], for the conductors and dielectrics of a `model`.
    ///
    /// The residual is that of the potential on each triangle, relative to the voltage applied and
    /// in the least permittivity. So the tolerance means the same at any contrast.
    ///
    /// ```
    /// use bem_laplace::{Capacitance, Interrupt, Material, Mesh, Model, Options, Part};
    ///
    /// // A sphere of radius 1 in a coat of radius 2 has 2ε/(1 + ε).
    /// let core = Mesh::icosphere(2)?;
    /// let coat = core.mapped(|point| point.map(|x| 2.0 * x))?;
    /// let parts = [Part::new(core, Material::Conductors(None), "core"), Part::new(coat, Material::Dielectric(4.0), "coat")];
    /// let result = Capacitance::in_media(&Model::new(&parts, None)?, &Options::new(1e-3), &Interrupt::default(), |_| {})?;
    /// assert!(result.converged() && (result.matrix()[[0, 0]] - 1.6).abs() < 0.02);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn in_media(
        model: &Model,
        options: &Options,
        interrupt: &Interrupt,
        progress: impl FnMut(&Step),
    ) -> Result<Self, Error> {
        Scene::in_media(model).capacitance(options, interrupt, progress)
    }

    /// As [`Capacitance::compute`], but the tolerance bounds the error of each entry Cᵢⱼ, relative
    /// to √(CᵢᵢCⱼⱼ). The residual may be larger, and the densities are rougher.
    pub fn goal_oriented(
        mesh: &Mesh,
        conductors: &Labels,
        options: &Options,
        progress: impl FnMut(&Step),
    ) -> Result<Self, Error> {
        Self::goal_oriented_until(mesh, conductors, options, &Interrupt::default(), progress)
    }

    /// As [`Capacitance::goal_oriented`], with the `interrupt` of [`Capacitance::compute_until`].
    pub fn goal_oriented_until(
        mesh: &Mesh,
        conductors: &Labels,
        options: &Options,
        interrupt: &Interrupt,
        mut progress: impl FnMut(&Step),
    ) -> Result<Self, Error> {
        Self::on_triangles(
            mesh,
            conductors,
            Task::Goal,
            &mut Control::new(options, interrupt, &mut progress),
        )
    }

    /// As [`Capacitance::goal_oriented_until`], for the conductors and dielectrics of a `model`.
    pub fn goal_oriented_in_media(
        model: &Model,
        options: &Options,
        interrupt: &Interrupt,
        progress: impl FnMut(&Step),
    ) -> Result<Self, Error> {
        Scene::in_media(model).goal_oriented(options, interrupt, progress)
    }
}

impl Scene<'_> {
    /// Its matrix with one unknown on each triangle, as [`Capacitance::compute_until`] gives it.
    pub fn capacitance(
        &self,
        options: &Options,
        interrupt: &Interrupt,
        mut progress: impl FnMut(&Step),
    ) -> Result<Capacitance, Error> {
        self.solve_for(Task::Densities, &mut Control::new(options, interrupt, &mut progress))
    }

    /// The same, as [`Capacitance::goal_oriented_until`] gives it.
    pub fn goal_oriented(
        &self,
        options: &Options,
        interrupt: &Interrupt,
        mut progress: impl FnMut(&Step),
    ) -> Result<Capacitance, Error> {
        let control = &mut Control::new(options, interrupt, &mut progress);
        let first = self.solve_for(Task::Goal, control)?;
        if self.floating.is_empty() || !first.converged() {
            return Ok(first);
        }
        // Only a solve shows how much the floating conductors magnify the errors of the whole matrix.
        control.options.tolerance /= first.voltages.magnification;
        drop(first);
        self.solve_for(Task::Goal, control)
    }

    fn solve_for(&self, task: Task, control: &mut Control<'_>) -> Result<Capacitance, Error> {
        check_tolerance(control.options.tolerance)?;
        if self.is_plain() {
            self.check_team(&control.options)?;
            return Capacitance::on_triangles(&self.mesh, self.mesh.groups(), task, control)?
                .with_floating(&self.floating);
        }
        self.check(&control.options)?;
        let drawing = self.drawing(None, None);
        let flaws = self.flaws(&drawing)?;
        let mut result = Capacitance::on_cells(&drawing, drawing.patches(), task, control)?;
        result.flaws = flaws;
        result.with_floating(&self.floating)
    }
}
