//! `capacitance`, `solve` and `info`, by the code of the command line.

use crate::errors::bad_input;
use crate::work;
use baca_cli::embedded::{self, Given, Request, Table};
use bem_laplace::Condition;
use ndarray::{Array1, aview2};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

/// `baca._meshes.Grid`.
#[derive(FromPyObject)]
pub struct Grid<'py> {
    vertices: PyReadonlyArray2<'py, f64>,
    types: PyReadonlyArray1<'py, usize>,
    nodes: PyReadonlyArray1<'py, usize>,
    ends: PyReadonlyArray1<'py, usize>,
    groups: Vec<(String, PyReadonlyArray1<'py, usize>)>,
    tags: Vec<(String, PyReadonlyArray1<'py, f64>)>,
}

impl Grid<'_> {
    fn copied(self) -> surface_mesh::Grid {
        let mut grid = surface_mesh::Grid::default();
        grid.vertices = self.vertices.as_array().outer_iter().map(|x| [x[0], x[1], x[2]]).collect();
        [grid.types, grid.nodes, grid.ends] =
            [self.types, self.nodes, self.ends].map(|own| own.as_array().to_vec());
        grid.groups =
            self.groups.into_iter().map(|own| (own.0, own.1.as_array().to_vec())).collect();
        grid.tags = self.tags.into_iter().map(|own| (own.0, own.1.as_array().to_vec())).collect();
        grid
    }
}

/// `baca._data.Datum`.
#[derive(FromPyObject)]
pub struct Datum<'py> {
    name: Option<String>,
    /// The α of ∂u/∂n + α·u, unless the data are u.
    alpha: Option<f64>,
    values: Values<'py>,
}

#[derive(FromPyObject)]
enum Values<'py> {
    Text(String),
    File(PathBuf),
    AtPoints((PyReadonlyArray2<'py, f64>, PyReadonlyArray1<'py, f64>)),
    Function(Py<PyAny>),
}

impl Datum<'_> {
    fn copied(self) -> (Option<String>, Condition, Given) {
        let condition = match self.alpha {
            None => Condition::Dirichlet,
            Some(0.0) => Condition::Neumann,
            Some(alpha) => Condition::Robin(alpha),
        };
        let given = match self.values {
            Values::Text(own) => Given::Text(own),
            Values::File(own) => Given::Table(Table::File(own)),
            Values::AtPoints((points, values)) => Given::Table(Table::AtPoints(
                points.as_array().to_owned(),
                values.as_array().to_owned(),
            )),
            Values::Function(own) => Given::Function(Arc::new(move |points, normals, values| {
                evaluate(&own, [points, normals], values);
            })),
        };
        (self.name, condition, given)
    }
}

/// Writes the `values` of a `function` of points and normals, or NaN if the call must end.
fn evaluate(function: &Py<PyAny>, arguments: [&[[f64; 3]]; 2], values: &mut [f64]) {
    values.fill(f64::NAN);
    work::call_back(|py| {
        let [points, normals] = arguments.map(|own| aview2(own).to_pyarray(py));
        let result: PyReadonlyArray1<'_, f64> =
            function.bind(py).call1((points, normals))?.extract()?;
        values.iter_mut().zip(result.as_array()).for_each(|(value, own)| *value = *own);
        Ok(())
    });
}

/// Runs a command, and returns its text, its JSON, its arrays and its last mesh.
#[pyfunction]
pub fn run<'py>(
    py: Python<'py>,
    words: Vec<OsString>,
    grids: Vec<(String, Grid<'py>)>,
    points: Option<PyReadonlyArray2<'py, f64>>,
    data: Vec<Datum<'py>>,
    threads: usize,
) -> PyResult<(String, String, Bound<'py, PyDict>, Option<Sheet>)> {
    let request = Request {
        words,
        grids: grids.into_iter().map(|(name, grid)| (name, grid.copied())).collect(),
        points: points.map(|own| own.as_array().to_owned()),
        data: data.into_iter().map(Datum::copied).collect(),
        should_stop: work::should_stop,
    };
    let (outcome, arrays) =
        (work::run(py, threads, || request.run().map_err(bad_input))?, PyDict::new(py));
    outcome
        .arrays
        .into_iter()
        .try_for_each(|(key, own)| arrays.set_item(key, own.into_pyarray(py)))?;
    Ok((outcome.text, outcome.json, arrays, outcome.sheet.map(|own| Sheet(own.into()))))
}

/// The last mesh of a solve, with the values on it.
#[pyclass(frozen, module = "baca._native")]
pub struct Sheet(Arc<embedded::Sheet>);

#[pymethods]
impl Sheet {
    fn vertices<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray2<f64>> {
        self.0.mesh().0.to_pyarray(py)
    }

    fn cells<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray2<isize>> {
        self.0.mesh().1.mapv(usize::cast_signed).into_pyarray(py)
    }

    fn fields<'py>(&self, py: Python<'py>) -> Vec<(String, Bound<'py, PyArray1<f64>>)> {
        let copy = |(name, values): &(String, Array1<f64>)| (name.clone(), values.to_pyarray(py));
        self.0.fields().iter().map(copy).collect()
    }

    fn picture(&self, py: Python<'_>) -> PyResult<String> {
        let sheet = self.0.clone();
        work::run(py, 0, move || sheet.picture().map_err(bad_input))
    }
}
