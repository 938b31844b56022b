//! One mesh of a refinement in the plane, its error, and the choice of the next.

use super::pieces::{Piece, finer_pieces, first_pieces};
use super::section::Section;
use super::system::System;
use crate::charges::Sum;
use crate::driver::{self, Answer, Control, Estimate, MeshError, Start, descend, largest};
use crate::error::check_tolerance;
use crate::geometry::surface::weighted_norm;
use crate::tuning::{COVARIANCE_MARGIN, MESH_AIM, PLANE_STRIDE};
use crate::{Error, Refinement};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

/// What is asked of a section.
pub(super) trait Question: Copy {
    type Answer: Answer;

    /// Solves with one unknown on each of the `pieces`, from any start, and with the adjoint systems if
    /// the error is to be estimated.
    fn solve(
        self,
        section: &Section,
        pieces: &[Piece],
        task: (Option<Start>, bool),
        control: &mut Control<'_>,
    ) -> Result<Self::Answer, Error>;

    /// The system and the fields of an `answer`. The error of each value is relative to the product of
    /// the scales of its functional and of its field, which come last.
    fn parts(answer: &Self::Answer) -> (&System, &Sum, [Array1<f64>; 2]);
}

/// Answers a `question` on the edges of a `section`, or on as many pieces as a `refinement` needs.
pub(super) fn answer<Q: Question>(
    question: Q,
    section: &Section,
    refinement: Option<Refinement>,
    control: &mut Control<'_>,
) -> Result<(Q::Answer, Option<Estimate>), Error> {
    check_tolerance(control.options.tolerance)?;
    let (edges, parts) =
        (Vec::from_iter((0..section.edges.len()).map(Piece::whole)), section.setting.names.len());
    let Some(refinement) = refinement else {
        control.options.team.agree(control.options.check_conductors(edges.len(), parts))?;
        return Ok((question.solve(section, &edges, (None, false), control)?, None));
    };
    let limit = refinement.begin(parts, 1, control)? / 2;
    let graded = first_pieces(section, limit);
    let (is_graded, pieces, accuracy) =
        (graded.is_some(), graded.unwrap_or(edges), refinement.accuracy);
    refinement.check_first(2 * pieces.len())?;
    let level = Level { question, section, pieces, is_graded, start: None, accuracy, limit };
    descend(level, accuracy, control).map(|(answer, estimate)| (answer, Some(estimate)))
}

struct Level<'a, Q> {
    question: Q,
    section: &'a Section,
    pieces: Vec<Piece>,
    is_graded: bool,
    start: Option<Start>,
    accuracy: f64,
    /// The most pieces of any level.
    limit: usize,
}

impl<Q: Question> driver::Level for Level<'_, Q> {
    type Answer = Q::Answer;
    const PARTS: usize = 2;

    /// A solve in the plane is so cheap that it is not made any rougher.
    fn solve_roughly(&mut self, control: &mut Control<'_>) -> Result<Q::Answer, Error> {
        self.question.solve(self.section, &self.pieces, (self.start.take(), false), control)
    }

    fn solve_parts(&self, start: Start, control: &mut Control<'_>) -> Result<Q::Answer, Error> {
        let halves = Vec::from_iter(self.pieces.iter().flat_map(|own| own.halves()));
        self.question.solve(self.section, &halves, (Some(start), true), control)
    }

    /// As in `problems/weighted_residuals.rs`, the step to the halves is the adjoint solution z times the
    /// residual r of the coarse one. Each piece has one term of that, and no two are taken to cancel.
    fn errors(&self, coarse: ArrayView2<'_, f64>, fine: &Q::Answer) -> Result<MeshError, Error> {
        let (system, sum, [of_values, of_fields]) = Q::parts(fine);
        let Some(z) = sum.adjoints.as_ref().filter(|_| sum.has_charges()) else {
            return Ok(sum.unestimated());
        };
        let (z, factors) = (z / of_values, &sum.factors / of_fields);
        let r = system.product(&(&system.x - &coarse))?.dot(&factors);
        let [mut of_z, of_r] =
            [&z, &r].map(|own| (&own.slice(s![..;2, ..]) - &own.slice(s![1..;2, ..])).abs());
        for (mut row, piece) in of_z.outer_iter_mut().zip(&self.pieces) {
            let reduction = piece.reduction(self.section);
            row *= 0.5 * COVARIANCE_MARGIN * reduction / (1.0 - reduction);
        }
        let totals = of_z.t().dot(&of_r);
        let worst = totals.map_axis(Axis(1), |row| {
            (0..row.len()).max_by(|&a, &b| row[a].total_cmp(&row[b])).unwrap_or(0)
        });
        let of_cells = Array2::from_shape_fn(of_z.raw_dim(), |at @ (piece, value)| {
            of_z[at] * of_r[[piece, worst[value]]]
        });
        let (inverses, residual) =
            (system.segments.weights.recip(), system.report().estimated_residual);
        let of_solver = z.map_axis(Axis(0), |z| weighted_norm(z, &inverses))
            * residual
            * largest(&system.sizes().dot(&factors.abs()));
        Ok(MeshError::of_cells(of_cells, of_solver))
    }

    fn is_graded(&self) -> bool {
        self.is_graded
    }

    fn next(self, fine: &Q::Answer, error: &MeshError) -> Option<Self> {
        let (present, room) =
            (largest(&error.of_cells.sum_axis(Axis(0))), self.accuracy - largest(&error.of_solver));
        let errors =
            error.of_cells.map_axis(Axis(1), |row| row.fold(0.0, |most: f64, &own| most.max(own)));
        let share = (MESH_AIM * room / present).max(PLANE_STRIDE.recip());
        let pieces = finer_pieces(self.section, &self.pieces, &errors.to_vec(), share, self.limit);
        // What cannot be halved any more would keep the error up, however fine the rest became.
        let is_stuck = |(piece, _): &(&Piece, &f64)| !piece.can_be_halved(self.section);
        let stuck: f64 = self.pieces.iter().zip(&errors).filter(is_stuck).map(|own| own.1).sum();
        let start = Some(fine.start().on(pieces.iter().map(|own| 2 * own.parent)));
        (pieces.len() > self.pieces.len() && stuck < MESH_AIM * room).then_some(Self {
            pieces,
            start,
            ..self
        })
    }
}
