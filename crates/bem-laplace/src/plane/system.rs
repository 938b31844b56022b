//! The system that a scene in the plane comes down to.

use super::Curve;
use super::boundary::Boundary;
use super::pieces::Piece;
use super::probes::Probes;
use super::section::Section;
use super::segments::Segments;
use crate::charges::Layout;
use crate::driver::{Matrix, Solved, Start};
use crate::geometry::surface::weighted_norm;
use crate::operators::{Carrier, Equations, Row};
use crate::tuning::PLANE_SAMPLE_ERROR_SHARE;
use crate::{Error, Labels, Options, Report, Sample, Verification};
use ndarray::{Array1, Array2, ArrayView1, Axis, aview2};
use std::collections::HashMap;
use std::fmt;

/// The name of the group that the interfaces form.
const INTERFACES: &str = "interfaces";

/// As [`crate::System`], with one total charge on each segment.
pub struct System {
    pub(super) segments: Segments,
    rows: Vec<Row>,
    pub(super) b: Array2<f64>,
    pub(super) x: Array2<f64>,
    pub(super) options: Options,
    matrix: Matrix,
    pub(super) report: Report,
}

impl Section {
    /// The `pieces` as the carriers of charges, and their equations.
    pub fn realise(
        &self,
        pieces: &[Piece],
        options: &Options,
    ) -> Result<(Segments, Layout), Error> {
        let segments = Vec::from_iter(pieces.iter().map(|own| own.segment(self)));
        let (mut numbers, mut vertices) = (HashMap::new(), Vec::new());
        let mut number = |end| {
            let [x, y, _] = self.frame.in_space(end);
            *numbers.entry([x, y].map(f64::to_bits)).or_insert_with(|| {
                vertices.push([x, y]);
                vertices.len() - 1
            })
        };
        let ends = Vec::from_iter(segments.iter().map(|own| own.ends.map(&mut number)));
        let (sites, names) = (
            Vec::from_iter(pieces.iter().map(|own| self.edges[own.edge].site)),
            &self.setting.names,
        );
        let groups = sites.iter().map(|own| own.part.unwrap_or(names.len()));
        let groups = Labels::new(
            groups,
            &Vec::from_iter(names.iter().map(String::as_str).chain([INTERFACES])),
        )?;
        let curve = Curve::new(aview2(&vertices), aview2(&ends))?.with_groups(groups)?;
        let boundary = Boundary { curve, closed: Ok(()), segments, frame: self.frame };
        let segments = Segments::new(boundary, self.has_ground, &options.tree)?;
        let layout = Layout::new(Carrier::Segments(&segments), self.setting.clone(), sites);
        Ok((segments, layout))
    }
}

impl System {
    /// The system of a `layout` on some `segments`, which has been `solved` for `b`.
    pub(super) fn new(
        segments: Segments,
        layout: &Layout,
        b: Array2<f64>,
        solved: Solved,
        options: &Options,
    ) -> Self {
        let Solved { x, matrix, report, .. } = solved;
        Self { segments, rows: layout.rows.clone(), b, x, options: *options, matrix, report }
    }

    /// Whether it converged, and what it cost.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The segments that it was solved on: those of the input, cut where they meet and as far as an
    /// accuracy needs. Its groups are the conductors, and then the interfaces.
    pub fn curve(&self) -> &Curve {
        &self.segments.boundary.curve
    }

    /// As [`crate::System::verify`], from closed forms and Gauss rules alone.
    pub fn verify(&self, rows: Option<usize>) -> Verification {
        let (equations, Options { tolerance, team, .. }) =
            (Equations { carrier: self.carrier(), rows: &self.rows }, self.options);
        equations.verify([self.b.view(), self.x.view()], tolerance, rows, team)
    }

    /// An SVG of the blocks of the matrix with their ranks.
    pub fn rank_picture(&self) -> String {
        self.matrix.rank_picture()
    }

    /// For each segment, the mean rank of the compressed blocks in its row.
    pub fn mean_ranks(&self) -> Array1<f64> {
        self.matrix.mean_ranks_by_row()
    }

    pub(super) fn carrier(&self) -> Carrier<'_> {
        Carrier::Segments(&self.segments)
    }

    pub(super) fn start(&self) -> Start {
        Start { values: self.x.clone(), cancellation: 1.0 }
    }

    /// The norm of each right-hand side, which is never 0.
    pub(super) fn sizes(&self) -> Array1<f64> {
        self.b
            .map_axis(Axis(0), |b| weighted_norm(b, &self.segments.weights).max(f64::MIN_POSITIVE))
    }

    /// The approximate matrix times `x`.
    pub(super) fn product(&self, x: &Array2<f64>) -> Result<Array2<f64>, Error> {
        Ok(self.matrix.unscaled_product(x, &self.segments.weights, &self.sizes())?)
    }

    /// Vσ and its gradient at the `probes`, for `charges` whose potential has about this `size`. Beyond a
    /// ground plane both are 0.
    pub(super) fn sample(
        &self,
        probes: &Probes,
        charges: ArrayView1<'_, f64>,
        size: f64,
    ) -> Result<Vec<Sample>, Error> {
        let (segments, x, unit) = (&self.segments, &probes.x, self.segments.boundary.frame.unit);
        let (scaled, error) =
            (&charges * unit / size, PLANE_SAMPLE_ERROR_SHARE * self.options.tolerance);
        let gradient = |i: usize, j: usize| {
            scaled[j] * segments.with_image(j, |own| own.single_layer_gradient(x[i]))
        };
        let u = probes.sums(
            &|i, j| scaled[j] * segments.with_image(j, |own| own.single_layer(x[i])),
            error,
        )?;
        let (along_x, along_y) = (
            probes.sums(&|i, j| gradient(i, j).re, error)?,
            probes.sums(&|i, j| gradient(i, j).im, error)?,
        );
        let beyond = segments.images.first().map_or(0.0, |own| own.at(0.5).im);
        let sample = |i: usize| {
            let factor = if x[i].im * beyond > 0.0 { 0.0 } else { size };
            let gradient = [along_x[i], along_y[i], 0.0].map(|own| factor * own / unit);
            Sample {
                potential: Some(factor * u[i]),
                gradient: probes.touched[i].is_none().then_some(gradient),
            }
        };
        Ok((0..x.len()).map(sample).collect())
    }
}

impl fmt::Debug for System {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("System");
        fields
            .field("segments", &self.rows.len())
            .field("report", &self.report)
            .finish_non_exhaustive()
    }
}
