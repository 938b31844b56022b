//! The points at which fields are evaluated.

use crate::arguments;
use crate::job::Job;
use crate::matrices::Fields;
use crate::output::Output;
use crate::solution::Samples;
use crate::tables::{fields_csv, samples_csv};
use anyhow::{Result, ensure};
use bem_laplace::{Error, Sample, Side};
use ndarray::{Array2, ArrayView2, s};

/// The points of `--points` or `--grid`.
pub struct Places<'a> {
    arguments: &'a arguments::Places,
    points: Option<Array2<f64>>,
    /// The time that the evaluation took.
    pub seconds: f64,
}

impl<'a> Places<'a> {
    pub fn new(arguments: &'a arguments::Places) -> Self {
        Self { arguments, points: None, seconds: 0.0 }
    }

    /// Reads or generates the points, once the mesh has shown whether the problem is plane.
    pub fn read(&mut self, is_plane: bool) -> Result<()> {
        self.points = match (&self.arguments.points, &self.arguments.grid) {
            _ if self.arguments.listed.is_some() => self.arguments.listed.clone(),
            (Some(path), _) if is_plane => Some(surface_mesh::read_plane_points(path)?),
            (Some(path), _) => Some(surface_mesh::read_points(path)?),
            (None, grid) => grid.as_ref().map(|grid| grid.points(is_plane)).transpose()?,
        };
        let Some(points) = &mut self.points else { return Ok(()) };
        if is_plane {
            let is_flat = points.slice(s![.., 2..]).iter().all(|&z| z == 0.0);
            ensure!(is_flat, "bad --points: a mesh of lines lies in the plane z = 0");
            points.slice_collapse(s![.., ..2]);
        }
        ensure!(is_plane || points.ncols() == 3, "bad --points: expected x, y and z");
        Ok(())
    }

    /// Calls `sample` on the points of a problem on this `side` or on both, and writes `--csv`.
    pub fn evaluate(
        &mut self,
        job: &Job<'_>,
        side: Option<Side>,
        sample: impl FnOnce(ArrayView2<'_, f64>) -> Result<Vec<Sample>, Error>,
    ) -> Result<Option<Samples>> {
        let Some((points, samples)) = self.timed(job, sample)? else { return Ok(None) };
        let missing = samples.iter().filter(|sample| sample.potential.is_none()).count();
        if let Some(side) = side.filter(|_| missing > 0) {
            log::warn!(
                "{missing} of {} points are not in the {side}, and have no values",
                samples.len()
            );
        }
        let samples = Samples {
            points,
            potential: samples.iter().map(|sample| sample.potential).collect(),
            gradient: samples.iter().map(|sample| sample.gradient).collect(),
        };
        job.outputs.write(Output::Csv, || Ok(samples_csv(&samples)))?;
        Ok(Some(samples))
    }

    /// Calls `sample` for the fields of the conductors with these `names`, and writes `--fields`.
    pub fn fields(
        &mut self,
        job: &Job<'_>,
        names: &[String],
        sample: impl FnOnce(ArrayView2<'_, f64>) -> Result<Array2<Sample>, Error>,
    ) -> Result<Option<Fields>> {
        let Some((points, samples)) = self.timed(job, sample)? else {
            return Ok(None);
        };
        job.outputs.write(Output::Fields, || fields_csv(names, &points, samples.view()))?;
        let columns = || samples.columns().into_iter();
        Ok(Some(Fields {
            points,
            potentials: columns()
                .map(|own| own.iter().map(|sample| sample.potential).collect())
                .collect(),
            gradients: columns()
                .map(|own| own.iter().map(|sample| sample.gradient).collect())
                .collect(),
        }))
    }

    /// The points in space, and what `sample` makes of them. Gives `None` if there are no points, and on
    /// processes that do not report.
    fn timed<S>(
        &mut self,
        job: &Job<'_>,
        sample: impl FnOnce(ArrayView2<'_, f64>) -> Result<S, Error>,
    ) -> Result<Option<(Vec<[f64; 3]>, S)>> {
        let Some(points) = self.points.as_ref().filter(|_| job.is_reporting()) else {
            return Ok(None);
        };
        job.caller.check()?;
        job.progress.phase("evaluating");
        let started = std::time::Instant::now();
        let samples = sample(points.view())?;
        self.seconds = started.elapsed().as_secs_f64();
        job.caller.check()?;
        let points = points.outer_iter().map(|x| [x[0], x[1], x.get(2).copied().unwrap_or(0.0)]);
        Ok(Some((points.collect(), samples)))
    }
}
