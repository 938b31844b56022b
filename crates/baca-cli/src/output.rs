//! Files that appear whole or not at all.

use anyhow::{Context, Result, ensure};
use std::ffi::OsString;
use std::io::Write;
use std::path::Path;

/// An output whose place was found to be writable before the work began.
pub struct OutputFile<'a> {
    path: &'a Path,
}

impl<'a> OutputFile<'a> {
    pub fn new(path: &'a Path, inputs: &[OsString]) -> Result<Self> {
        ensure!(!path.is_dir(), "cannot write {}: it is a folder", path.display());
        if let Ok(existing) = path.canonicalize() {
            let is_input =
                |input| Path::new(input).canonicalize().is_ok_and(|input| input == existing);
            ensure!(
                !inputs.iter().any(is_input),
                "cannot write {}: it is the mesh",
                path.display()
            );
        }
        let output = Self { path };
        output.with_temporary(|_| Ok(()))?;
        Ok(output)
    }

    pub fn write(&self, content: &str) -> Result<()> {
        self.with_temporary(|mut file| {
            file.write_all(content.as_bytes())?;
            file.as_file().sync_all()?;
            file.persist(self.path)?;
            Ok(())
        })
    }

    fn with_temporary(
        &self,
        action: impl FnOnce(tempfile::NamedTempFile) -> std::io::Result<()>,
    ) -> Result<()> {
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty());
        // An ordinary file, so that it gets the usual permissions.
        let file = tempfile::Builder::new()
            .make_in(folder.unwrap_or(Path::new(".")), |path| std::fs::File::create_new(path));
        file.and_then(action).with_context(|| format!("cannot write {}", self.path.display()))
    }
}
