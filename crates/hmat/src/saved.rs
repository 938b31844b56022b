//! What can be kept in a file.

use crate::{Error, Scalar};
use sealed_file::{Reader, Writer};
use std::path::Path;

/// A matrix or a factorisation that can be saved and loaded. A loaded one gives the same bits as the
/// saved one, and the file is the same on every machine.
///
/// ```
/// use hmat::tree::{ClusterTree, Partition, Standard, Supports};
/// use hmat::{HMatrix, Saved};
/// use ndarray::{Array1, Array2};
///
/// let points = Array2::from_shape_fn((500, 1), |(i, _)| i as f64);
/// let tree = ClusterTree::new(&Supports::points(points.view())?, &Default::default())?;
/// let kernel = |i: usize, j: usize| 1.0 / (1.0 + i.abs_diff(j) as f64);
/// let partition = Partition::symmetric(&tree, &Standard::default());
/// let matrix = HMatrix::assemble(&kernel, &partition, &Default::default())?;
///
/// let folder = tempfile::tempdir()?;
/// matrix.save(folder.path().join("matrix.baca"))?;
/// let loaded = HMatrix::<f64>::load(folder.path().join("matrix.baca"))?;
/// assert_eq!(loaded.dot(Array1::ones(500).view())?, matrix.dot(Array1::ones(500).view())?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Saved: Sized {
    /// The name that its files give for their content, such as "matrix float64".
    fn content() -> String;

    /// Adds its records to a `file`, which may hold more.
    fn write(&self, file: &mut Writer) -> Result<(), Error>;

    /// Takes the records of [`Saved::write`].
    fn read(file: &mut Reader) -> Result<Self, Error>;

    /// Replaces the file at this `path` in one step. A matrix that a team shares is
    /// [`Error::NotWhole`].
    fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        Writer::save(path.as_ref(), &Self::content(), |file| self.write(file))
    }

    /// Loads what [`Saved::save`] has saved, with this release or an earlier one. A file that is cut
    /// short, damaged, newer or of another type is [`Error::File`].
    fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Reader::load(path.as_ref(), &Self::content(), Self::read)
    }
}

/// The [`Saved::content`] of a `kind` with the scalar `T`. A complex number is named by the bits of both
/// its parts, as in NumPy.
pub(crate) fn content<T: Scalar>(kind: &str) -> String {
    format!("{kind} {}{}", if T::IS_COMPLEX { "complex" } else { "float" }, 8 * size_of::<T>())
}
