//! The container in which `hmat` and `baca` save their matrices.
//!
//! A file is a version, the name of its content, and then *records*, each with a checksum. It is
//! written beside its path and renamed, so a crash leaves the old file or the new one. No count in a
//! file sizes an allocation until the bytes that it counts are known to be there.
//!
//! ```
//! use sealed_file::{Error, Reader, Writer};
//!
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("squares.baca");
//! Writer::save(&path, "squares", |file| file.record(|record| record.values(&[1.0f32, 4.0])))?;
//!
//! let read = |file: &mut Reader| file.record(|record| record.list::<f32>());
//! assert_eq!(Reader::load(&path, "squares", read)?, [1.0, 4.0]);
//!
//! std::fs::write(&path, &std::fs::read(&path)?[..50])?;
//! assert_eq!(Reader::load(&path, "squares", read), Err(Error::CutShort));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The workspace's `docs/saving.md` gives the format byte by byte.

mod decoder;
mod encoder;
mod error;
mod layout;
mod reader;
mod replace;
mod writer;

pub use decoder::Decoder;
pub use encoder::Encoder;
pub use error::{Error, ensure};
pub use reader::Reader;
pub use replace::Replacement;
pub use writer::Writer;
