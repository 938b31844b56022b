//! `baca._native`, the module behind the Python package. The package checks and converts the
//! arguments, and the other crates do the work.

#![expect(missing_debug_implementations, reason = "only Python sees the classes")]

mod commands;
mod entries;
mod errors;
mod matrices;
mod solver;
mod work;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    work::collect_notes();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(commands::run, module)?)?;
    module.add_class::<commands::Sheet>()?;
    module.add_class::<matrices::Matrix>()?;
    module.add_class::<matrices::Factors>()?;
    module.add_class::<solver::Solver>()
}
