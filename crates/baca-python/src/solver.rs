//! BACA's solver, whatever its scalar.

use crate::entries::{Description, Scalar, Source, with_scalar};
use crate::errors::{bad_input, in_file, unfinished};
use crate::work;
use baca::{Interrupt, Krylov, Norm, Options, Report, Stop};
use ndarray::Array1;
use numpy::{IntoPyArray, PyReadonlyArray2};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

/// `baca._solver.Settings`.
#[derive(FromPyObject)]
struct Settings {
    tol: f64,
    krylov: Option<String>,
    /// The first accuracy of a factorisation that preconditions.
    factorisation: Option<f64>,
    multilevel: bool,
    verify: bool,
    max_iterations: Option<usize>,
    time_limit: Option<f64>,
}

impl Settings {
    fn options(&self) -> Options {
        let mut options = Options::new(self.tol);
        (options.norm, options.verify, options.max_iterations) =
            (Norm::Euclidean, self.verify, self.max_iterations);
        options.time_limit = self.time_limit.and_then(|own| Duration::try_from_secs_f64(own).ok());
        options.krylov = self.krylov.as_deref().map(|own| match own {
            "cg" => Krylov::Cg,
            "minres" => Krylov::Minres,
            _ => Krylov::Gmres,
        });
        options
    }
}

/// The fields of `baca.Report`, and whether CG has found the matrix indefinite.
type Figures = ((bool, String, f64, usize, usize, u64, u64), bool);

fn figures(report: &Report) -> Figures {
    let (counts, steps) = (report.statistics, report.history.len());
    let (residual, iterations) = (report.estimated_residual, report.krylov_iterations());
    (
        (
            report.converged(),
            report.stop.to_string(),
            residual,
            steps,
            iterations,
            counts.storage_bytes,
            counts.entries_computed,
        ),
        report.stop == Stop::NotPositiveDefinite,
    )
}

/// Calls take turns, since a solve refines the matrix.
struct Shared<T: Scalar>(Mutex<baca::Solver<'static, T, Source<T>>>);

impl<T: Scalar> Shared<T> {
    fn lock(&self) -> PyResult<MutexGuard<'_, baca::Solver<'static, T, Source<T>>>> {
        self.0
            .lock()
            .map_err(|_| PyRuntimeError::new_err("an earlier call has left this solver broken"))
    }
}

trait AnySolver: Send + Sync {
    fn solve<'py>(
        self: Arc<Self>,
        b: &Bound<'py, PyAny>,
        threads: usize,
    ) -> PyResult<(Bound<'py, PyAny>, Figures)>;
    fn save(&self, path: &Path) -> PyResult<()>;
}

impl<T: Scalar> AnySolver for Shared<T> {
    fn solve<'py>(
        self: Arc<Self>,
        b: &Bound<'py, PyAny>,
        threads: usize,
    ) -> PyResult<(Bound<'py, PyAny>, Figures)> {
        let (py, b) = (b.py(), b.extract::<PyReadonlyArray2<'_, T>>()?.as_array().to_owned());
        let (x, report) = work::run(py, threads, move || {
            self.lock()?.solve(b.view(), |_| {}).map_err(bad_input)
        })?;
        Ok((x.into_pyarray(py).into_any(), figures(&report)))
    }

    fn save(&self, path: &Path) -> PyResult<()> {
        self.lock()?.save(path).map_err(|error| in_file(path, error))
    }
}

fn interrupt() -> Interrupt {
    Interrupt::new(|_| work::should_stop())
}

/// A matrix that is refined as far as its right-hand sides need.
#[pyclass(frozen, module = "baca._native")]
pub struct Solver(Arc<dyn AnySolver>);

#[pymethods]
impl Solver {
    #[new]
    fn new(
        py: Python<'_>,
        entries: Description<'_>,
        settings: Settings,
        threads: usize,
    ) -> PyResult<Self> {
        with_scalar!(&*entries.dtype.clone(), T => {
            let (geometry, source) = entries.copied::<T>()?;
            work::run(py, threads, move || {
                let (partition, mut options) = (geometry.partition()?, settings.options());
                options.symmetry = geometry.symmetry.unwrap_or_default();
                let solver = baca::Solver::owning_until(source, &partition, &options, &interrupt());
                let solver = solver.and_then(|own| match settings.factorisation {
                    Some(accuracy) => own.with_factorisation(accuracy),
                    None if settings.multilevel => own.with_multilevel(Array1::ones(partition.shape().0).view()),
                    None => Ok(own),
                });
                Ok(Self(Arc::new(Shared(Mutex::new(solver.map_err(unfinished)?)))))
            })
        })
    }

    #[staticmethod]
    fn load(
        py: Python<'_>,
        path: PathBuf,
        entries: Description<'_>,
        threads: usize,
    ) -> PyResult<Self> {
        with_scalar!(&*entries.dtype.clone(), T => {
            let source = entries.copied::<T>()?.1;
            work::run(py, threads, move || {
                let solver = baca::Solver::load_owning(&path, source, &interrupt());
                Ok(Self(Arc::new(Shared(Mutex::new(solver.map_err(|error| in_file(&path, error))?)))))
            })
        })
    }

    /// NumPy's name for the scalar of the file at this `path`.
    #[staticmethod]
    fn dtype_of(path: PathBuf) -> PyResult<String> {
        Ok(crate::matrices::content(&path)?.1)
    }

    fn save(&self, py: Python<'_>, path: PathBuf, threads: usize) -> PyResult<()> {
        let solver = self.0.clone();
        work::save(py, threads, move || solver.save(&path))
    }

    fn solve<'py>(
        &self,
        b: &Bound<'py, PyAny>,
        threads: usize,
    ) -> PyResult<(Bound<'py, PyAny>, Figures)> {
        self.0.clone().solve(b, threads)
    }
}
