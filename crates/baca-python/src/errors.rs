//! The libraries' errors as Python's exceptions.

use hmat::sealed_file;
use pyo3::exceptions::PyValueError;
use pyo3::{PyErr, import_exception};
use std::path::Path;

import_exception!(baca._errors, BadFile);
import_exception!(baca._errors, NotConverged);
import_exception!(baca._errors, OtherEntries);

/// Bad input, with all its causes.
pub fn bad_input(error: impl std::fmt::Display) -> PyErr {
    PyValueError::new_err(format!("{error:#}"))
}

/// An error in saving or loading the file at this `path`.
pub fn in_file(path: &Path, error: impl Into<baca::Error>) -> PyErr {
    let error = error.into();
    let message = format!("{}: {error}", path.display());
    match error {
        baca::Error::Matrix(hmat::Error::File(sealed_file::Error::Io { kind, .. })) => {
            std::io::Error::new(kind, message).into()
        }
        baca::Error::Matrix(hmat::Error::File(_)) => BadFile::new_err(message),
        baca::Error::OtherEntries { .. }
        | baca::Error::Matrix(hmat::Error::ShapeMismatch { .. }) => OtherEntries::new_err(message),
        _ => PyValueError::new_err(message),
    }
}

/// An error in making a matrix or a solver. A limit that is reached meanwhile is no bad input.
pub fn unfinished(error: impl Into<baca::Error>) -> PyErr {
    match error.into() {
        error @ baca::Error::Stopped(_) => NotConverged::new_err(error.to_string()),
        error @ baca::Error::Matrix(hmat::Error::NotFinite { .. }) => {
            bad_input(format!("{error}; a singular kernel gives that where two points coincide"))
        }
        other => bad_input(other),
    }
}
