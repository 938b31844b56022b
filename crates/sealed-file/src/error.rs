//! Why a file cannot be saved or loaded.

use crate::layout::VERSION;
use std::io;

/// Why a file cannot be saved or loaded.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system has refused to read or to write.
    #[error("{message}")]
    Io {
        /// The kind of its error.
        kind: io::ErrorKind,
        /// What it says.
        message: String,
    },
    /// The file does not begin with the signature.
    #[error("the file was not saved by baca")]
    Foreign,
    /// The file has this version, which is later than the library.
    #[error("the file has format version {0}, but this release reads only up to {VERSION}")]
    Newer(u32),
    /// The file holds something else than was asked for.
    #[error("the file holds {found:?}, not {expected:?}")]
    OtherContent {
        /// The name of what it holds.
        found: String,
        /// The name that was asked for.
        expected: String,
    },
    /// The file ends within a record, or before its last.
    #[error("the file is cut short")]
    CutShort,
    /// A checksum is wrong, or a part that is named contradicts the others.
    #[error("the file is damaged: {0} is wrong")]
    Damaged(&'static str),
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Io { kind: error.kind(), message: error.to_string() }
    }
}

/// Fails as [`Error::Damaged`] in this `part`, unless it `is_sound`.
#[inline]
pub fn ensure(is_sound: bool, part: &'static str) -> Result<(), Error> {
    if is_sound { Ok(()) } else { Err(Error::Damaged(part)) }
}
