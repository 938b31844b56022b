//! Writing a file, record by record.

use crate::layout::{SIGNATURE, VERSION, checksum};
use crate::{Encoder, Error, Replacement};
use std::io::{BufWriter, Write};
use std::path::Path;

/// A file that is being saved.
#[derive(Debug)]
pub struct Writer {
    file: BufWriter<Replacement>,
    checksum: u32,
    record: Encoder,
}

impl Writer {
    /// Saves the records that `write` adds, under the name of their `content`. If that fails, the
    /// `path` stays as it was.
    pub fn save<E: From<Error>>(
        path: &Path,
        content: &str,
        write: impl FnOnce(&mut Self) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut writer = Self::create(path, content)?;
        write(&mut writer)?;
        Ok(writer.finish()?)
    }

    fn create(path: &Path, content: &str) -> Result<Self, Error> {
        let (mut file, version) = (BufWriter::new(Replacement::new(path)?), VERSION.to_le_bytes());
        file.write_all(&[&SIGNATURE[..], &version].concat())?;
        let checksum = checksum(0, [&SIGNATURE, &version]);
        let mut writer = Self { file, checksum, record: Encoder::default() };
        writer.record(|record| record.values(content.as_bytes()))?;
        Ok(writer)
    }

    /// Adds one record, with the fields that `encode` gives it.
    pub fn record(&mut self, encode: impl FnOnce(&mut Encoder)) -> Result<(), Error> {
        self.record.0.clear();
        encode(&mut self.record);
        self.seal()
    }

    fn seal(&mut self) -> Result<(), Error> {
        let (fields, length) = (&self.record.0[..], (self.record.0.len() as u64).to_le_bytes());
        self.checksum = checksum(self.checksum, [&length, fields]);
        let pieces = [&length, fields, &self.checksum.to_le_bytes()];
        Ok(pieces.into_iter().try_for_each(|piece| self.file.write_all(piece))?)
    }

    fn finish(self) -> Result<(), Error> {
        Ok(self.file.into_inner().map_err(|own| own.into_error())?.finish()?)
    }
}
