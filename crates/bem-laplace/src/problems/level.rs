//! One mesh of a refinement, and the choice of the next.

use super::capacitance::Task;
use super::mesh_error::capacitance_error;
use super::scene::Scene;
use crate::driver::{self, Answer, Control, MeshError, Start, largest};
use crate::meshing::{Cell, Drawing, first_cells, pieces_per_cell, with_finer_facets};
use crate::tuning::{
    COARSE_TOLERANCE_SHARE, FACET_SHARES, LEAST_GROWTH, MAGNIFICATION_SLACK, MESH_AIM, MESH_STRIDE,
    STRAIGHTENING_SHARE,
};
use crate::{Capacitance, Error, Flaw, Refinement};
use ndarray::{ArrayView2, Axis};

/// The triangles in the quarters of a cell, unless that is a plain triangle.
const TRIANGLES_PER_CELL: usize = 8;

/// What is asked of a scene.
pub(super) trait Question: Copy {
    type Answer: Answer;

    /// See [`Drawing::new`].
    fn drawing(self, scene: &Scene<'_>, tolerance: Option<f64>) -> Drawing;

    /// Solves with one unknown on each of these `cells` of a `drawing` of the `scene`.
    fn solve(
        self,
        scene: &Scene<'_>,
        drawing: &Drawing,
        cells: &[Cell],
        task: Task,
        control: &mut Control<'_>,
    ) -> Result<Self::Answer, Error>;

    /// See [`driver::Level::errors`]. It is given the cells and their quarters.
    fn errors(
        self,
        drawing: &Drawing,
        cells: [&[Cell]; 2],
        coarse: ArrayView2<'_, f64>,
        fine: &Self::Answer,
    ) -> Result<MeshError, Error>;

    /// By how much floating conductors magnify the errors of the solves in an `answer`.
    fn magnification(_answer: &Self::Answer) -> f64 {
        1.0
    }
}

/// The question for the capacitance matrix.
#[derive(Clone, Copy)]
pub(super) struct Capacitances;

impl Question for Capacitances {
    type Answer = Capacitance;

    fn drawing(self, scene: &Scene<'_>, tolerance: Option<f64>) -> Drawing {
        scene.drawing(tolerance, None)
    }

    fn solve(
        self,
        scene: &Scene<'_>,
        drawing: &Drawing,
        cells: &[Cell],
        task: Task,
        control: &mut Control<'_>,
    ) -> Result<Capacitance, Error> {
        Capacitance::on_cells(drawing, cells, task, control)?.with_floating(&scene.floating)
    }

    fn errors(
        self,
        drawing: &Drawing,
        cells: [&[Cell]; 2],
        coarse: ArrayView2<'_, f64>,
        fine: &Capacitance,
    ) -> Result<MeshError, Error> {
        capacitance_error(drawing, cells, coarse, fine)
    }

    fn magnification(answer: &Capacitance) -> f64 {
        answer.voltages.magnification
    }
}

pub(super) struct Level<'a, Q> {
    question: Q,
    scene: Scene<'a>,
    /// The tolerance within which its faces were made flat.
    straightening: f64,
    drawing: Drawing,
    cells: Vec<Cell>,
    is_graded: bool,
    start: Option<Start>,
    accuracy: f64,
    /// By how much floating conductors are expected to magnify the errors of a solve.
    magnification: f64,
    /// The most triangles that the quarters of any level may have.
    limit: usize,
}

impl<'a, Q: Question> Level<'a, Q> {
    /// The first level of a `refinement`, whose solves take this `factor` more memory than those of V.
    pub fn begin(
        question: Q,
        scene: Scene<'a>,
        refinement: &Refinement,
        factor: u64,
        control: &mut Control<'_>,
    ) -> Result<Self, Error> {
        let limit = refinement.begin(scene.names().len(), factor, control)?;
        let straightening = scene.straightening();
        let level = Self::first(question, scene, straightening, refinement.accuracy, limit);
        refinement.check_first(triangles_of(&level.cells)).map(|()| level)
    }

    /// See [`Scene::flaws`].
    pub fn flaws(&self) -> Result<Vec<Flaw>, Error> {
        self.scene.flaws(&self.drawing)
    }

    /// The first cells for an `accuracy`. If their quarters would exceed the `limit` on triangles,
    /// it has as few cells as it can.
    fn first(
        question: Q,
        scene: Scene<'a>,
        straightening: f64,
        accuracy: f64,
        limit: usize,
    ) -> Self {
        let mut drawing = question.drawing(&scene, Some(straightening));
        let cells =
            first_cells(&drawing, accuracy, limit / 4).filter(|cells| triangles_of(cells) <= limit);
        let is_graded = cells.is_some();
        if !is_graded && triangles_of(drawing.patches()) > 4 * scene.mesh.len() {
            drawing = question.drawing(&scene, None);
        }
        let cells = cells.unwrap_or_else(|| drawing.patches().to_vec());
        Self {
            question,
            scene,
            straightening,
            drawing,
            cells,
            is_graded,
            start: None,
            accuracy,
            magnification: 1.0,
            limit,
        }
    }

    fn quarters(&self) -> Vec<Cell> {
        self.cells.iter().flat_map(Cell::quarters).collect()
    }

    fn solve(
        &self,
        cells: &[Cell],
        task: Task,
        control: &mut Control<'_>,
    ) -> Result<Q::Answer, Error> {
        self.question.solve(&self.scene, &self.drawing, cells, task, control)
    }
}

impl<Q: Question> driver::Level for Level<'_, Q> {
    type Answer = Q::Answer;
    const PARTS: usize = 4;

    /// The error of this solve only adds its square to the
    /// energy of the step to the quarters.
    fn solve_roughly(&mut self, control: &mut Control<'_>) -> Result<Q::Answer, Error> {
        let (tolerance, start) = (control.options.tolerance, self.start.take());
        let rough = COARSE_TOLERANCE_SHARE * (self.accuracy / self.magnification).sqrt();
        control.options.tolerance = tolerance.max(rough);
        let result = self.solve(&self.cells, Task::Level { start, is_estimated: false }, control);
        control.options.tolerance = tolerance;
        let result = result?;
        let expected = std::mem::replace(&mut self.magnification, Q::magnification(&result));
        if result.report().converged()
            && rough > tolerance
            && self.magnification > MAGNIFICATION_SLACK * expected
        {
            self.start = Some(result.start());
            return self.solve_roughly(control);
        }
        Ok(result)
    }

    fn solve_parts(&self, start: Start, control: &mut Control<'_>) -> Result<Q::Answer, Error> {
        self.solve(
            &self.quarters(),
            Task::Level { start: Some(start), is_estimated: true },
            control,
        )
    }

    fn errors(&self, coarse: ArrayView2<'_, f64>, fine: &Q::Answer) -> Result<MeshError, Error> {
        self.question.errors(&self.drawing, [&self.cells, &self.quarters()], coarse, fine)
    }

    fn is_graded(&self) -> bool {
        self.is_graded
    }

    fn next(self, fine: &Q::Answer, error: &MeshError) -> Option<Self> {
        let Self { accuracy, limit, straightening, .. } = self;
        let (of_straightening, of_facets) =
            (largest(&error.of_straightening), error.of_facets.sum_axis(Axis(0)));
        // Closer to the file, surfaces that were meant to touch may no longer do so.
        let anew = |scene, straightening| {
            let is_sound =
                |own: &Self| own.drawing.faults.is_empty() || !self.drawing.faults.is_empty();
            Some(Self::first(self.question, scene, straightening, accuracy, limit))
                .filter(|own| own.is_graded && is_sound(own))
        };
        if of_straightening > STRAIGHTENING_SHARE * accuracy && straightening > f64::EPSILON {
            let moved = self.drawing.faces.iter().fold(0.0, |most: f64, face| most.max(face.moved));
            let finer =
                moved.min(straightening) * 0.5 * STRAIGHTENING_SHARE * accuracy / of_straightening;
            if let Some(level) = anew(self.scene.on(self.scene.mesh.clone()), finer) {
                return Some(level);
            }
        }
        let [most_share, aimed_share] = FACET_SHARES;
        if largest(&of_facets) > most_share * accuracy {
            let (mesh, share) = (&self.scene.mesh, aimed_share * accuracy / largest(&of_facets));
            let faces = self
                .drawing
                .faces
                .iter()
                .zip(error.of_facets.dot(&of_facets))
                .filter(|own| !own.0.is_image)
                .map(|(face, error)| (&face.triangles[..], error));
            let finer = with_finer_facets(mesh, faces, share, limit / 4)
                .ok()
                .filter(|own| own.len() > mesh.len())?;
            let scene = self.scene.on(finer);
            scene.check_apart().ok()?;
            return anew(scene, straightening);
        }

        // Far from the accuracy, the way is made in equal strides, since a long one is ill aimed.
        let present = largest(&error.of_cells.sum_axis(Axis(0)));
        let excess = present / (MESH_AIM * (accuracy - largest(&error.beyond_cells())));
        let aim = present * excess.powf(-excess.log(MESH_STRIDE).ceil().recip());
        let limits =
            [(LEAST_GROWTH * self.cells.len() as f64) as usize, limit / TRIANGLES_PER_CELL];
        if !(excess > 1.0 && limits[0] <= limits[1]) {
            return None;
        }
        let (mut cells, mut parents) = (Vec::new(), Vec::new());
        for (k, pieces) in
            pieces_per_cell(error.of_cells.view(), aim, limits).into_iter().enumerate()
        {
            cells.extend(self.cells[k].divided(pieces));
            parents.resize(cells.len(), k);
        }
        // The last quarter of a triangle is its middle, and any of a quadrangle will do as a start.
        let start = Some(fine.start().on(parents.iter().map(|parent| 4 * parent + 3)));
        (cells.len() > self.cells.len()).then_some(Self { cells, start, ..self })
    }
}

/// The number of triangles in the quarters of the `cells`.
fn triangles_of(cells: &[Cell]) -> usize {
    cells.iter().map(|cell| if cell.is_plain_triangle() { 4 } else { TRIANGLES_PER_CELL }).sum()
}
