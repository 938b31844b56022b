//! Matrices and their factorisations, whatever their scalar.

use crate::entries::{Description, Scalar, with_scalar};
use crate::errors::{bad_input, in_file, unfinished};
use crate::work;
use hmat::sealed_file::{self, Reader};
use hmat::{Factorisation, HMatrix, Nested, Options, Saved, Statistics};
use ndarray::{Array2, ArrayView2};
use numpy::{Complex64, IntoPyArray, PyReadonlyArray2};
use pyo3::prelude::*;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// What some `work` makes of a copy of the `columns`, which the caller may change meanwhile.
fn apply<'py, T: Scalar>(
    columns: &Bound<'py, PyAny>,
    threads: usize,
    work: impl FnOnce(ArrayView2<'_, T>) -> Result<Array2<T>, hmat::Error> + Send + 'static,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, copy) =
        (columns.py(), columns.extract::<PyReadonlyArray2<'_, T>>()?.as_array().to_owned());
    Ok(work::run(py, threads, move || work(copy.view()).map_err(bad_input))?
        .into_pyarray(py)
        .into_any())
}

/// The name of the content at this `path`, and the scalar that it ends in.
pub fn content(path: &Path) -> PyResult<(String, String)> {
    let name = Reader::content(path).map_err(|error: sealed_file::Error| in_file(path, error))?;
    let dtype = name.rsplit(' ').next().unwrap_or_default().into();
    Ok((name, dtype))
}

enum Format<T: Scalar> {
    Blocks(HMatrix<T>),
    Nested(Nested<T>),
}

trait AnyMatrix: Send + Sync {
    fn dot<'py>(
        self: Arc<Self>,
        x: &Bound<'py, PyAny>,
        is_adjoint: bool,
        threads: usize,
    ) -> PyResult<Bound<'py, PyAny>>;
    fn factorise(&self, is_cholesky: bool, tolerance: f64) -> PyResult<Arc<dyn AnyFactors>>;
    fn statistics(&self) -> Statistics;
    fn picture(&self) -> String;
    fn save(&self, path: &Path) -> Result<(), hmat::Error>;
}

impl<T: Scalar> AnyMatrix for Format<T> {
    fn dot<'py>(
        self: Arc<Self>,
        x: &Bound<'py, PyAny>,
        is_adjoint: bool,
        threads: usize,
    ) -> PyResult<Bound<'py, PyAny>> {
        apply(x, threads, move |x| match (&*self, is_adjoint) {
            (Self::Blocks(own), false) => own.dot_many(x),
            (Self::Blocks(own), true) => own.adjoint_dot_many(x),
            (Self::Nested(own), false) => own.dot_many(x),
            (Self::Nested(own), true) => own.adjoint_dot_many(x),
        })
    }

    fn factorise(&self, is_cholesky: bool, tolerance: f64) -> PyResult<Arc<dyn AnyFactors>> {
        let Self::Blocks(matrix) = self else {
            return Err(bad_input("nested bases have no factorisation; give format='blocks'"));
        };
        let factorise = if is_cholesky { HMatrix::cholesky_until } else { HMatrix::lu_until };
        match factorise(matrix.clone(), tolerance, &work::should_stop) {
            Ok(factors) => Ok(Arc::new(factors)),
            Err(hmat::Error::NotSymmetric) => Err(bad_input(
                "cholesky needs a kernel that is declared real and symmetric, as by `Function(f, symmetric=True)`, or Hermitian; lu takes any",
            )),
            Err(hmat::Error::NotSquare) => {
                Err(bad_input("only a matrix without `columns` has a factorisation"))
            }
            Err(error) => Err(bad_input(error)),
        }
    }

    fn statistics(&self) -> Statistics {
        match self {
            Self::Blocks(own) => own.statistics(),
            Self::Nested(own) => own.statistics(),
        }
    }

    fn picture(&self) -> String {
        match self {
            Self::Blocks(own) => own.rank_picture(),
            Self::Nested(own) => own.rank_picture(),
        }
    }

    fn save(&self, path: &Path) -> Result<(), hmat::Error> {
        match self {
            Self::Blocks(own) => own.save(path),
            Self::Nested(own) => own.save(path),
        }
    }
}

/// A hierarchical matrix.
#[pyclass(frozen, module = "baca._native")]
pub struct Matrix {
    stored: Arc<dyn AnyMatrix>,
    #[pyo3(get)]
    dtype: String,
    #[pyo3(get)]
    is_nested: bool,
}

#[pymethods]
impl Matrix {
    #[new]
    fn new(
        py: Python<'_>,
        entries: Description<'_>,
        tol: f64,
        is_nested: bool,
        threads: usize,
    ) -> PyResult<Self> {
        let dtype = entries.dtype.clone();
        let stored = with_scalar!(&*dtype, T => {
            let (geometry, source) = entries.copied::<T>()?;
            work::run(py, threads, move || {
                let (partition, mut options) = (geometry.partition()?, Options::new(tol));
                options.symmetry = geometry.symmetry.unwrap_or_default();
                let format = match is_nested {
                    false => HMatrix::assemble(&source, &partition, &options).map(Format::Blocks),
                    true => Nested::assemble(&source, &partition, &options).map(Format::Nested),
                };
                Ok(Arc::new(format.map_err(unfinished)?) as Arc<dyn AnyMatrix>)
            })?
        });
        Ok(Self { stored, dtype, is_nested })
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf, threads: usize) -> PyResult<Self> {
        work::run(py, threads, move || {
            let (name, dtype) = content(&path)?;
            with_scalar!(&*dtype, T => {
                let is_nested = name == Nested::<T>::content();
                let format: Result<Format<T>, _> = match is_nested {
                    false => HMatrix::load(&path).map(Format::Blocks),
                    true => Nested::load(&path).map(Format::Nested),
                };
                Ok(Self { stored: Arc::new(format.map_err(|error| in_file(&path, error))?), dtype, is_nested })
            })
        })
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let stored = self.stored.clone();
        work::save(py, 1, move || stored.save(&path).map_err(|error| in_file(&path, error)))
    }

    fn dot<'py>(
        &self,
        x: &Bound<'py, PyAny>,
        is_adjoint: bool,
        threads: usize,
    ) -> PyResult<Bound<'py, PyAny>> {
        self.stored.clone().dot(x, is_adjoint, threads)
    }

    fn factorise(
        &self,
        py: Python<'_>,
        is_cholesky: bool,
        tol: f64,
        threads: usize,
    ) -> PyResult<Factors> {
        let (stored, dtype) = (self.stored.clone(), self.dtype.clone());
        work::run(py, threads, move || {
            Ok(Factors { stored: stored.factorise(is_cholesky, tol)?, dtype })
        })
    }

    /// The shape, the bytes stored, their share of the dense matrix, the mean rank and the entries computed.
    fn statistics(&self) -> ((usize, usize), u64, f64, f64, u64) {
        let own = self.stored.statistics();
        (own.shape, own.storage_bytes, own.compression(), own.mean_rank, own.entries_computed)
    }

    fn picture(&self, py: Python<'_>) -> PyResult<String> {
        let stored = self.stored.clone();
        work::run(py, 0, move || Ok(stored.picture()))
    }
}

/// The size, the bytes stored, ln |det|, det/|det| and the error estimate.
type Figures = (usize, u64, f64, Complex64, f64);

trait AnyFactors: Send + Sync {
    fn solve<'py>(
        self: Arc<Self>,
        b: &Bound<'py, PyAny>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyAny>>;
    fn figures(&self) -> Figures;
    fn save(&self, path: &Path) -> Result<(), hmat::Error>;
}

impl<T: Scalar> AnyFactors for Factorisation<T> {
    fn solve<'py>(
        self: Arc<Self>,
        b: &Bound<'py, PyAny>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyAny>> {
        apply(b, threads, move |b| self.solve_many(b))
    }

    fn figures(&self) -> Figures {
        let size = hmat::krylov::Preconditioner::size(self).unwrap_or(0);
        (
            size,
            self.storage_bytes(),
            self.log_determinant(),
            self.determinant_sign().widen(),
            self.error_estimate(),
        )
    }

    fn save(&self, path: &Path) -> Result<(), hmat::Error> {
        Saved::save(self, path)
    }
}

/// A Cholesky or LU factorisation.
#[pyclass(frozen, module = "baca._native")]
pub struct Factors {
    stored: Arc<dyn AnyFactors>,
    #[pyo3(get)]
    dtype: String,
}

#[pymethods]
impl Factors {
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf, threads: usize) -> PyResult<Self> {
        work::run(py, threads, move || {
            let dtype = content(&path)?.1;
            with_scalar!(&*dtype, T => {
                let factors = Factorisation::<T>::load(&path).map_err(|error| in_file(&path, error))?;
                Ok(Self { stored: Arc::new(factors), dtype })
            })
        })
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let stored = self.stored.clone();
        work::save(py, 1, move || stored.save(&path).map_err(|error| in_file(&path, error)))
    }

    fn solve<'py>(&self, b: &Bound<'py, PyAny>, threads: usize) -> PyResult<Bound<'py, PyAny>> {
        self.stored.clone().solve(b, threads)
    }

    fn figures(&self) -> Figures {
        self.stored.figures()
    }
}
