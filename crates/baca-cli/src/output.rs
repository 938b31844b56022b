//! Outputs that destroy nothing. A regular file is replaced whole or not at all, and anything else
//! is written through.

use anyhow::{Context, Result, bail, ensure};
use sealed_file::Replacement;
use std::fs::{Metadata, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// The most symbolic links that lead to each other, as in Linux.
const MAX_LINKS: usize = 40;

/// The options that name an output.
#[derive(Clone, Copy, PartialEq)]
pub enum Output {
    Csv,
    Fields,
    Spice,
    Vtu,
    DensityPicture,
    RankPicture,
}

impl Output {
    fn option_and_extensions(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::Csv => ("--csv", &["csv"]),
            Self::Fields => ("--fields", &["csv"]),
            Self::Spice => {
                ("--spice", &["cir", "ckt", "inc", "lib", "net", "sp", "spi", "spice", "sub"])
            }
            Self::Vtu => ("--output", &["vtu"]),
            Self::DensityPicture => ("--plot-density", &["svg"]),
            Self::RankPicture => ("--plot-ranks", &["svg"]),
        }
    }
}

/// Where the bytes of an output go.
enum Sink {
    StandardOutput,
    /// A pipe, a device, or a file that the shell holds open.
    Stream,
    /// A regular file at this path, which has no links in it. It need not exist.
    File(PathBuf),
}

/// What two paths share if writing to one would change the other.
#[derive(PartialEq)]
enum Identity {
    /// The device and the inode.
    #[cfg_attr(not(unix), expect(dead_code))]
    Node([u64; 2]),
    Path(PathBuf),
}

struct Target {
    output: Output,
    path: PathBuf,
    sink: Sink,
    /// A device such as /dev/null has none, since it takes any number of outputs.
    identity: Option<Identity>,
}

/// The outputs of a run, which were found to be writable and apart before the work began.
pub struct Outputs(Vec<Target>);

impl Outputs {
    pub fn new<'a>(paths: impl IntoIterator<Item = (Output, &'a Path)>) -> Result<Self> {
        let mut targets = Vec::<Target>::new();
        for (output, path) in paths {
            let target = Target::new(output, path).with_context(|| cannot_write(path))?;
            let is_same = |other: &&Target| other.identity == target.identity;
            if let Some(other) = targets.iter().find(is_same).filter(|_| target.identity.is_some())
            {
                let [first, second] =
                    [other.output, output].map(|own| own.option_and_extensions().0);
                bail!("{}: {first} and {second} name the same file", cannot_write(path));
            }
            targets.push(target);
        }
        Ok(Self(targets))
    }

    /// Fails if an output would overwrite one of the `inputs`, or has another extension than its
    /// content, which is most often a slip that would destroy some other file.
    pub fn check(&self, inputs: &[impl AsRef<Path>]) -> Result<()> {
        let files = inputs.iter().map(AsRef::as_ref).filter(|own| own.is_file());
        let inputs = Vec::from_iter(files.filter_map(|own| identity(own, &own.metadata().ok()?)));
        for Target { output, path, sink, identity } in &self.0 {
            let is_input = identity.as_ref().is_some_and(|own| inputs.contains(own));
            ensure!(!is_input, "{}: it is an input", cannot_write(path));
            let extensions = output.option_and_extensions().1;
            let fits = path
                .extension()
                .is_none_or(|own| extensions.iter().any(|fit| own.eq_ignore_ascii_case(fit)));
            let is_file = matches!(sink, Sink::File(_));
            ensure!(
                fits || !is_file,
                "{}: it would be a .{} file",
                cannot_write(path),
                extensions[0]
            );
        }
        Ok(())
    }

    /// Whether an output goes to standard output, which the summary must then leave to it.
    pub fn take_standard_output(&self) -> bool {
        self.0.iter().any(|own| matches!(own.sink, Sink::StandardOutput))
    }

    /// Writes the `content` of an `output`, if that is asked for.
    pub fn write(&self, output: Output, content: impl FnOnce() -> Result<String>) -> Result<()> {
        let Some(Target { path, sink, .. }) = self.0.iter().find(|own| own.output == output) else {
            return Ok(());
        };
        let content = content()?;
        let result = match sink {
            Sink::StandardOutput => write_through(io::stdout(), &content),
            Sink::Stream => (OpenOptions::new().append(true).open(path))
                .and_then(|file| write_through(file, &content)),
            Sink::File(path) => replace(path, &content),
        };
        result.with_context(|| cannot_write(path))
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

impl Target {
    /// A pipe is not opened yet, since its reader would take the closing for its end.
    fn new(output: Output, path: &Path) -> Result<Self> {
        let target = |sink, identity| Ok(Self { output, path: path.into(), sink, identity });
        let standard = Path::new("/dev/stdout");
        let standard = standard.metadata().ok().and_then(|own| identity(standard, &own));
        let to_standard_output =
            |own: Option<_>| target(Sink::StandardOutput, own.or(Some(Identity::Path("-".into()))));
        if path == Path::new("-") {
            return to_standard_output(standard);
        }
        let existing = match path.metadata() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            other => Some(other?),
        };
        let own = existing.as_ref().and_then(|own| identity(path, own));
        match existing {
            Some(existing) if existing.is_dir() => bail!("it is a folder"),
            Some(_) if own.is_some() && own == standard => return to_standard_output(own),
            Some(existing) if !existing.is_file() => {
                #[cfg(unix)]
                ensure!(
                    !std::os::unix::fs::FileTypeExt::is_socket(&existing.file_type()),
                    "it is a socket"
                );
                return target(Sink::Stream, own);
            }
            // Replacing a file needs no right to write to it, but should.
            Some(_) => drop(OpenOptions::new().append(true).open(path)?),
            None => {}
        }
        match resolved(path)? {
            Some(file) => {
                Replacement::new(&file)?;
                target(Sink::File(file.clone()), own.or(Some(Identity::Path(file))))
            }
            None => target(Sink::Stream, own),
        }
    }
}

#[cfg(unix)]
fn identity(_: &Path, metadata: &Metadata) -> Option<Identity> {
    use std::os::unix::fs::{FileTypeExt, MetadataExt};
    (!metadata.file_type().is_char_device())
        .then(|| Identity::Node([metadata.dev(), metadata.ino()]))
}

#[cfg(not(unix))]
fn identity(path: &Path, metadata: &Metadata) -> Option<Identity> {
    path.canonicalize().ok().filter(|_| metadata.is_file()).map(Identity::Path)
}

/// The file that a `path` leads to through any links, whether it exists or not. There is none for
/// a path such as /dev/fd/3, which stands for an open file and not for its name.
fn resolved(path: &Path) -> Result<Option<PathBuf>> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MAX_LINKS {
        let (folder, name) = path.parent().zip(path.file_name()).context("it is no file")?;
        ensure!(!path.as_os_str().as_encoded_bytes().ends_with(b"/"), "it names a folder");
        let folder = folder.canonicalize()?;
        if (folder.starts_with("/proc") || folder.starts_with("/dev")) && folder.ends_with("fd") {
            return Ok(path.metadata().map(|_| None)?);
        }
        path = folder.join(name);
        match path.read_link() {
            Ok(next) => path = folder.join(next),
            Err(_) => return Ok(Some(path)),
        }
    }
    bail!("its links lead in a circle")
}

fn replace(path: &Path, content: &str) -> io::Result<()> {
    let mut file = Replacement::new(path)?;
    file.write_all(content.as_bytes())?;
    file.finish()
}

/// A reader that closes its pipe early, as `head` does, is no error.
pub fn write_through(mut stream: impl Write, content: &str) -> io::Result<()> {
    match stream.write_all(content.as_bytes()).and_then(|()| stream.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        other => other,
    }
}
