//! The loop over ever finer meshes, for any problem that can estimate its error on one.
//!
//! Each level solves roughly on its cells, and from there on their parts. The step between the two
//! shows the error that the parts leave, and how finely each cell must be cut for the accuracy.

use super::control::Control;
use super::load::Start;
use super::report::Report;
use crate::Error;
use crate::tuning::SOLVER_ERROR_SHARES;
use ndarray::{Array1, Array2, ArrayView2, Axis};
use std::ops::ControlFlow;

/// How accurate the last mesh of a [`Refinement`](crate::Refinement) is.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// As [`Refined::estimated_error`](crate::Refined::estimated_error).
    pub error: f64,
    /// As [`Refined::is_accurate`](crate::Refined::is_accurate).
    pub is_accurate: bool,
    /// The number of meshes whose error was estimated.
    pub levels: usize,
}

/// The relative errors of a solution on the parts of some cells. Each has a column or an entry for
/// each value that is wanted.
pub(crate) struct MeshError {
    /// What more cells would remove. In space, rows 2k and 2k + 1 are the directions s and t of cell k.
    pub of_cells: Array2<f64>,
    /// What more facets on curved elements would remove, with a row for each face.
    pub of_facets: Array2<f64>,
    /// What comes from making faces flat and rectangular.
    pub of_straightening: Array1<f64>,
    /// What comes from taking surfaces to lie on each other.
    pub of_cracks: Array1<f64>,
    /// What the solver's residual can add.
    pub of_solver: Array1<f64>,
}

impl MeshError {
    /// For a shape that is taken as it is.
    pub fn of_cells(of_cells: Array2<f64>, of_solver: Array1<f64>) -> Self {
        let (none, of_facets) =
            (Array1::zeros(of_solver.len()), Array2::zeros((0, of_solver.len())));
        Self { of_cells, of_facets, of_straightening: none.clone(), of_cracks: none, of_solver }
    }

    /// The estimate for the worst value.
    pub fn total(&self) -> f64 {
        largest(&(self.of_cells.sum_axis(Axis(0)) + self.beyond_cells()))
    }

    /// The errors that more cells would not remove.
    pub fn beyond_cells(&self) -> Array1<f64> {
        self.of_facets.sum_axis(Axis(0))
            + &self.of_straightening
            + &self.of_cracks
            + &self.of_solver
    }
}

pub(crate) fn largest(values: &Array1<f64>) -> f64 {
    values.iter().copied().max_by(f64::total_cmp).unwrap_or(0.0)
}

/// The solution on one mesh.
pub(crate) trait Answer {
    fn report(&self) -> &Report;

    /// What a solve on the same cells would start from.
    fn start(&self) -> Start;
}

/// One mesh of a refinement.
pub(crate) trait Level: Sized {
    type Answer: Answer;
    /// The number of parts in each cell. They follow each other.
    const PARTS: usize;

    fn solve_roughly(&mut self, control: &mut Control<'_>) -> Result<Self::Answer, Error>;

    /// Solves on the parts, with all that the estimate needs.
    fn solve_parts(&self, start: Start, control: &mut Control<'_>) -> Result<Self::Answer, Error>;

    /// The errors of the `fine` solution. `coarse` has the values of the rough one on each part.
    fn errors(&self, coarse: ArrayView2<'_, f64>, fine: &Self::Answer) -> Result<MeshError, Error>;

    /// Whether its cells resolve the layers, without which no estimate is sound.
    fn is_graded(&self) -> bool;

    /// The level that removes most of the `error` of the `fine` solution, unless none can within
    /// the limit.
    fn next(self, fine: &Self::Answer, error: &MeshError) -> Option<Self>;
}

/// Goes from the first `level` to one that has the `accuracy`, or as far as it can.
pub(crate) fn descend<L: Level>(
    mut level: L,
    accuracy: f64,
    control: &mut Control<'_>,
) -> Result<(L::Answer, Estimate), Error> {
    // What is returned if a later solve is stopped, or its cells are lost in rounding.
    let (mut best, mut levels) = (None, 0);
    loop {
        let coarse = match or_best(level.solve_roughly(control), &mut best)? {
            ControlFlow::Continue(coarse) => coarse,
            ControlFlow::Break(best) => return Ok(best),
        };
        let start = coarse.start();
        let parts = L::PARTS * start.values.nrows();
        let mut start = start.on((0..parts).map(|own| own / L::PARTS));
        let values = start.values.clone();
        best = best.or(Some(unestimated(coarse)));
        let (fine, error) = loop {
            let fine = match or_best(level.solve_parts(start, control), &mut best)? {
                ControlFlow::Continue(fine) => fine,
                ControlFlow::Break(best) => return Ok(best),
            };
            let error = level.errors(values.view(), &fine)?;
            // No cells would remove the solver's part of the error.
            let ([most, aim], share) = (SOLVER_ERROR_SHARES, largest(&error.of_solver) / accuracy);
            if !(fine.report().converged() && share > most && share.is_finite()) {
                break (fine, error);
            }
            control.options.tolerance = fine.report().estimated_residual * aim / share;
            start = fine.start();
        };
        let estimated = if level.is_graded() { error.total() } else { 1.0 };
        log::info!("{parts} cells: error about {estimated:.1e}");
        levels += 1;

        let is_accurate = fine.report().converged() && estimated <= accuracy;
        let goes_on = fine.report().converged() && !is_accurate && level.is_graded();
        let next = goes_on.then(|| level.next(&fine, &error)).flatten();
        let result = (fine, Estimate { error: estimated, is_accurate, levels });
        let Some(next) = next else { return Ok(result) };
        (level, best) = (next, Some(result));
    }
}

/// The result of a solve. If the caller has stopped it, or a cell was lost in rounding, it breaks
/// with the `best` result so far.
fn or_best<A: Answer>(
    solved: Result<A, Error>,
    best: &mut Option<(A, Estimate)>,
) -> Result<ControlFlow<(A, Estimate), A>, Error> {
    match solved {
        Ok(cut_short) if Control::is_halt(cut_short.report().stop) => {
            Ok(ControlFlow::Break(best.take().unwrap_or_else(|| unestimated(cut_short))))
        }
        Err(
            error @ (Error::Solver(baca::Error::Stopped(_))
            | Error::Mesh(_)
            | Error::TriangleTooSmall(_)),
        ) => best.take().map(ControlFlow::Break).ok_or(error),
        result => result.map(ControlFlow::Continue),
    }
}

/// An answer whose error is not known.
fn unestimated<A>(answer: A) -> (A, Estimate) {
    (answer, Estimate { error: f64::INFINITY, is_accurate: false, levels: 0 })
}
