//! The entries of a matrix, from a built-in kernel or from a function of Python.

use crate::errors::bad_input;
use crate::work;
use hmat::kernels::{Kernel, KernelMatrix};
use hmat::tree::{ClusterTree, Partition, Standard, Supports};
use hmat::{Block, Entries, Failure, Symmetry};
use ndarray::{Array2, ArrayView2};
use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

/// One call of a NumPy function costs about as much as so many of its entries.
const ENTRIES_PER_CALL: usize = 2048;
/// Cross approximation makes about so many calls in a small block.
const CALLS_PER_BLOCK: usize = 32;
/// The most entries that are kept of one block.
const MOST_KEPT: usize = 1 << 20;

/// The four scalars that both `hmat` and NumPy have.
pub trait Scalar: hmat::Scalar + numpy::Element {}

impl<T: hmat::Scalar + numpy::Element> Scalar for T {}

/// Evaluates the `body` with `T` as the scalar that NumPy calls `name`.
macro_rules! with_scalar {
    ($name:expr, $T:ident => $body:expr) => {
        match $name {
            "float32" => {
                type $T = f32;
                $body
            }
            "complex64" => {
                type $T = numpy::Complex32;
                $body
            }
            "complex128" => {
                type $T = numpy::Complex64;
                $body
            }
            _ => {
                type $T = f64;
                $body
            }
        }
    };
}
pub(crate) use with_scalar;

/// `baca._kernels.Description`.
#[derive(FromPyObject)]
pub struct Description<'py> {
    pub dtype: String,
    rows: PyReadonlyArray2<'py, f64>,
    columns: Option<PyReadonlyArray2<'py, f64>>,
    kernel: Definition,
    /// "symmetric" or "hermitian", unless the matrix is neither.
    symmetry: Option<String>,
    diagonal: Option<Bound<'py, PyAny>>,
}

#[derive(FromPyObject)]
enum Definition {
    /// Its name, its two parameters and a factor.
    BuiltIn((String, f64, f64, f64)),
    /// It takes the indices of some rows and columns. The flag says whether it is smooth.
    Function((Py<PyAny>, bool)),
}

/// Where the indices of a matrix lie.
pub struct Geometry {
    rows: Array2<f64>,
    columns: Option<Array2<f64>>,
    pub symmetry: Option<Symmetry>,
}

impl Geometry {
    pub fn partition(&self) -> PyResult<Partition> {
        let tree = |points: &Array2<f64>| {
            ClusterTree::new(&Supports::points(points.view())?, &Default::default())
        };
        let (rows, far) = (tree(&self.rows).map_err(bad_input)?, Standard::default());
        match (&self.columns, self.symmetry) {
            (Some(columns), _) => tree(columns)
                .and_then(|own| Partition::rectangular(&rows, &own, &far))
                .map_err(bad_input),
            (None, Some(_)) => Ok(Partition::symmetric(&rows, &far)),
            (None, None) => Ok(Partition::square(&rows, &far)),
        }
    }
}

impl Description<'_> {
    pub fn copied<T: Scalar>(self) -> PyResult<(Geometry, Source<T>)> {
        let (rows, columns) =
            (self.rows.as_array().to_owned(), self.columns.map(|own| own.as_array().to_owned()));
        let kernel = match self.kernel {
            Definition::Function((function, is_smooth)) => Values::Function { function, is_smooth },
            Definition::BuiltIn((name, first, second, factor)) => {
                let kernel = match &*name {
                    "Helmholtz" => Kernel::Helmholtz { wavenumber: first },
                    "Gauss" => Kernel::Gauss { length: first },
                    "Matern" => Kernel::Matern { length: first, smoothness: second },
                    _ => Kernel::Laplace,
                };
                let matrix =
                    KernelMatrix::new(kernel, rows.view(), columns.as_ref().map(|own| own.view()));
                Values::BuiltIn(matrix.map_err(bad_input)?, factor)
            }
        };
        let diagonal = match self.diagonal {
            Some(own) => own.extract::<PyReadonlyArray1<'_, T>>()?.as_array().to_vec(),
            None => Vec::new(),
        };
        let shape = (rows.nrows(), columns.as_ref().unwrap_or(&rows).nrows());
        let symmetry = self
            .symmetry
            .map(|own| if own == "hermitian" { Symmetry::Hermitian } else { Symmetry::Symmetric });
        Ok((Geometry { rows, columns, symmetry }, Source { kernel, diagonal, shape }))
    }
}

enum Values<T> {
    /// With a factor.
    BuiltIn(KernelMatrix<T>, f64),
    Function {
        function: Py<PyAny>,
        is_smooth: bool,
    },
}

/// A kernel plus a diagonal, which may be empty.
pub struct Source<T> {
    kernel: Values<T>,
    diagonal: Vec<T>,
    shape: (usize, usize),
}

impl<T: Scalar> Source<T> {
    /// Writes the entries of some `rows` and `columns`, column by column. Returns false if the call must end.
    fn fill(&self, rows: &[usize], columns: &[usize], out: &mut [T]) -> bool {
        match &self.kernel {
            Values::BuiltIn(matrix, factor) => {
                let mut block = matrix.block(rows, columns);
                if rows.len() == 1 {
                    block.fill_row(0, out)
                } else {
                    block.fill(out)
                }
                if *factor != 1.0 {
                    out.iter_mut().for_each(|value| *value = value.scaled(*factor));
                }
            }
            Values::Function { function, .. } => {
                let filled = work::call_back(|py| {
                    let indices = |own: &[usize]| {
                        PyArray1::from_iter(py, own.iter().map(|own| own.cast_signed()))
                    };
                    let result = function.bind(py).call1((indices(rows), indices(columns)))?;
                    let values = result.extract::<PyReadonlyArray2<'_, T>>()?;
                    copy_by_columns(values.as_array(), out);
                    Ok(())
                });
                if filled.is_none() {
                    out.fill(T::one().scaled(f64::NAN));
                    return false;
                }
            }
        }
        if !self.diagonal.is_empty() {
            for (out, &column) in out.chunks_exact_mut(rows.len().max(1)).zip(columns) {
                let on_diagonal = out.iter_mut().zip(rows).filter(|own| *own.1 == column);
                on_diagonal.for_each(|(value, _)| *value += self.diagonal[column]);
            }
        }
        true
    }
}

fn copy_by_columns<T: Scalar>(values: ArrayView2<'_, T>, out: &mut [T]) {
    for (out, column) in out.chunks_exact_mut(values.nrows().max(1)).zip(values.columns()) {
        out.iter_mut().zip(column).for_each(|(out, own)| *out = *own);
    }
}

impl<T: Scalar> Entries<T> for Source<T> {
    fn entry(&self, row: usize, column: usize) -> T {
        let mut value = [T::zero()];
        self.fill(&[row], &[column], &mut value);
        value[0]
    }

    fn block<'a>(&'a self, rows: &'a [usize], columns: &'a [usize]) -> impl Block<T> + 'a {
        SourceBlock {
            source: self,
            rows,
            columns,
            kept: Vec::new(),
            calls: 0,
            has_failed: work::should_stop(),
        }
    }

    fn shape(&self) -> Option<(usize, usize)> {
        Some(self.shape)
    }

    fn is_smooth(&self) -> bool {
        match &self.kernel {
            Values::BuiltIn(matrix, _) => matrix.is_smooth(),
            Values::Function { is_smooth, .. } => *is_smooth,
        }
    }
}

/// A function of Python is asked for the whole block once that is cheaper than its lines have been, or
/// are likely to be.
struct SourceBlock<'a, T> {
    source: &'a Source<T>,
    rows: &'a [usize],
    columns: &'a [usize],
    /// All entries column by column, or none yet.
    kept: Vec<T>,
    calls: usize,
    has_failed: bool,
}

impl<T: Scalar> SourceBlock<'_, T> {
    /// Whether it has all entries. It fetches them if that is due.
    fn keeps_all(&mut self) -> bool {
        let size = self.rows.len() * self.columns.len();
        let is_due = size <= MOST_KEPT.min(ENTRIES_PER_CALL * self.calls.max(CALLS_PER_BLOCK));
        if matches!(self.source.kernel, Values::Function { .. }) && self.kept.is_empty() && is_due {
            self.kept = vec![T::zero(); size];
            self.has_failed |= !self.source.fill(self.rows, self.columns, &mut self.kept);
        }
        !self.kept.is_empty()
    }

    /// Writes the entries in these ranges, column by column.
    fn read(&mut self, [rows, columns]: [std::ops::Range<usize>; 2], out: &mut [T]) {
        if self.has_failed {
            return out.fill(T::one().scaled(f64::NAN));
        } else if !self.keeps_all() {
            self.calls += 1;
            self.has_failed |= !self.source.fill(&self.rows[rows], &self.columns[columns], out);
            return;
        }
        for (out, j) in out.chunks_exact_mut(rows.len().max(1)).zip(columns) {
            out.copy_from_slice(&self.kept[j * self.rows.len()..][rows.clone()]);
        }
    }
}

impl<T: Scalar> Block<T> for SourceBlock<'_, T> {
    fn shape(&self) -> (usize, usize) {
        (self.rows.len(), self.columns.len())
    }

    fn entry(&mut self, i: usize, j: usize) -> T {
        let mut value = [T::zero()];
        self.read([i..i + 1, j..j + 1], &mut value);
        value[0]
    }

    fn fill_row(&mut self, i: usize, out: &mut [T]) {
        self.read([i..i + 1, 0..out.len()], out);
    }

    fn fill_column(&mut self, j: usize, out: &mut [T]) {
        self.read([0..out.len(), j..j + 1], out);
    }

    fn fill(&mut self, out: &mut [T]) {
        self.read([0..self.rows.len(), 0..self.columns.len()], out);
    }

    /// A function gives only whole blocks, so they are the diagonal of one.
    fn fill_scattered(&mut self, places: &[[usize; 2]], out: &mut [T]) {
        if self.has_failed || self.keeps_all() || matches!(self.source.kernel, Values::BuiltIn(..))
        {
            return out
                .iter_mut()
                .zip(places)
                .for_each(|(value, &[i, j])| *value = self.entry(i, j));
        }
        let (rows, columns): (Vec<_>, Vec<_>) =
            places.iter().map(|&[i, j]| (self.rows[i], self.columns[j])).unzip();
        let mut square = vec![T::zero(); places.len().pow(2)];
        self.calls += 1;
        self.has_failed |= !self.source.fill(&rows, &columns, &mut square);
        out.iter_mut()
            .zip(square.iter().step_by(places.len() + 1))
            .for_each(|(out, own)| *out = *own);
    }

    fn failure(&self) -> Option<Failure> {
        self.has_failed.then(|| Failure::new("it was interrupted"))
    }
}
