//! Collecting the panels of a FastCap file and of all that it includes.

use super::line::{IN_THE_PLANE, Include, Line, reference_in};
use super::names::Names;
use crate::read::file::with_file;
use crate::read::scanner::{normalise, text};
use crate::tuning::{MAX_INCLUDE_DEPTH, MAX_INCLUDES, MAX_TRIANGLES};
use crate::{Error, Material, Note, Vector};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

pub(super) struct Panel {
    pub corners: Vec<Vector>,
    /// Its number in [`Walk::names`], unless it belongs to an interface.
    pub conductor: Option<usize>,
    /// A point on the side of the first permittivity.
    pub reference: Option<Vector>,
    pub line: usize,
}

/// Panels that follow each other in one file, with what its statement says of them.
pub(super) struct Statement {
    pub material: Material,
    pub path: PathBuf,
    pub panels: Vec<Panel>,
}

/// A file on disk, with the files that `File` lines begin within it.
struct Source<'a> {
    path: &'a Path,
    lines: Vec<&'a str>,
    /// The position of the title of each inner file.
    inner: HashMap<&'a str, usize>,
}

/// The `bytes` as text whose lines end in line feeds. Ctrl-Z ends some files from DOS.
pub(super) fn plain_text(bytes: &[u8]) -> String {
    text(bytes).replace("\r\n", "\n").replace('\r', "\n").replace('\x1a', " ")
}

impl<'a> Source<'a> {
    fn new(path: &'a Path, text: &'a str) -> Self {
        let (lines, mut inner, mut title) = (Vec::from_iter(text.lines()), HashMap::new(), 0);
        for (k, line) in lines.iter().enumerate() {
            if k != title
                && line.trim_start().starts_with(['F', 'f'])
                && let Ok(Line::File(name)) = Line::parse(line)
            {
                title = k + 1;
                inner.entry(name).or_insert(title);
            }
        }
        Self { path, lines, inner }
    }
}

/// What a file takes over from the statement that includes it.
struct Scope {
    material: Material,
    shift: Vector,
    reference: Option<Vector>,
    /// The name of its group, which is empty in the root file.
    group: String,
    depth: usize,
}

impl Scope {
    /// FastCap's name for a conductor of this group.
    fn qualified(&self, name: &str) -> String {
        if self.group.is_empty() { name.into() } else { format!("{name}%{}", self.group) }
    }
}

#[derive(Default)]
pub(super) struct Walk {
    pub statements: Vec<Statement>,
    pub names: Names,
    pub notes: Vec<Note>,
    /// The folder of the root file, if that is known.
    folder: Option<PathBuf>,
    panels: usize,
}

impl Walk {
    /// Reads the root file, which has these `bytes` and may have a `path`.
    pub fn of(bytes: &[u8], path: Option<&Path>) -> Result<Self, Error> {
        let mut walk =
            Self { folder: path.and_then(Path::parent).map(Path::to_owned), ..Self::default() };
        let (shift, reference, group, depth) = Default::default();
        let root = Scope { material: Material::Conductors(None), shift, reference, group, depth };
        walk.file(&Source::new(path.unwrap_or(Path::new("")), &plain_text(bytes)), 0, &root)?;
        // Beside statements, the panels of the root file lie in vacuum.
        let is_list = walk.statements.len() > 1;
        for own in walk.statements.iter_mut().filter(|own| is_list && own.material == root.material)
        {
            own.material = Material::Conductors(Some(1.0));
        }
        walk.statements.retain(|own| !own.panels.is_empty());
        Ok(walk)
    }

    /// Reads the file whose title has this position in the `source`.
    fn file(&mut self, source: &Source<'_>, title: usize, scope: &Scope) -> Result<(), Error> {
        let statement =
            || Statement { material: scope.material, path: source.path.into(), panels: Vec::new() };
        let mut own = statement();
        let is_conductor = !matches!(scope.material, Material::Interface(_));
        let is_plane =
            source.lines.get(title).is_some_and(|own| own.contains("2D") || own.contains("2d"));
        let (mut groups, mut group_name, mut is_continued, mut has_ended) = (1, None, false, false);
        for (k, text) in source.lines.iter().enumerate().skip(title) {
            let error = |message: String| Error::Syntax { line: k + 1, message };
            let line = match Line::parse(text) {
                // FastCap's own lists have no title.
                Ok(line @ (Line::Include(_) | Line::Group(_)))
                    if k == title && (scope.depth == 0 || matches!(line, Line::Include(_))) =>
                {
                    line
                }
                Ok(Line::Panel { .. } | Line::Include(_)) if k == title || has_ended => {
                    self.notes.push(Note::NotRead { path: source.path.into(), line: k + 1 });
                    continue;
                }
                Ok(Line::File(_)) if k != title => break,
                _ if k == title || has_ended => continue,
                Ok(line) => line,
                Err(message) if is_plane && message != IN_THE_PLANE => {
                    return Err(error(format!("{message}; {IN_THE_PLANE}")));
                }
                Err(message) => return Err(error(message)),
            };
            match line {
                Line::Panel { name, mut corners, extras } => {
                    self.panels += 1;
                    corners.iter_mut().for_each(|corner| *corner = *corner + scope.shift);
                    let conductor = is_conductor.then(|| self.names.number(scope.qualified(name)));
                    let reference = if scope.reference.is_some() {
                        reference_in(&extras).map_err(error)?
                    } else {
                        None
                    };
                    let reference = reference.map(|own| own + scope.shift).or(scope.reference);
                    own.panels.push(Panel { corners, conductor, reference, line: k + 1 });
                }
                Line::Rename([old, new]) if is_conductor => {
                    self.names.rename(scope.qualified(old), scope.qualified(new))
                }
                // A group that has begun keeps its name.
                Line::Group(name) if !is_continued => group_name = Some(name),
                Line::Include(include) => {
                    if scope.depth == MAX_INCLUDE_DEPTH || self.statements.len() > MAX_INCLUDES {
                        return Err(error(format!(
                            "{} includes itself, or the files are too many",
                            include.file
                        )));
                    }
                    let group = match (group_name, &scope.group[..]) {
                        (Some(name), "") => name.into(),
                        (Some(name), outer) => format!("{outer}_{name}"),
                        (None, "") => format!("GROUP{groups}"),
                        (None, outer) => format!("{outer}_{groups}"),
                    };
                    self.statements.push(std::mem::replace(&mut own, statement()));
                    self.include(source, &include, group, scope)?;
                    if !matches!(include.material, Material::Interface(_)) {
                        is_continued = include.is_continued;
                        if !is_continued {
                            (groups, group_name) = (groups + 1, None);
                        }
                    }
                }
                Line::End => has_ended = true,
                _ => {}
            }
        }
        self.statements.push(own);
        if self.panels > MAX_TRIANGLES { Err(Error::TooLarge) } else { Ok(()) }
    }

    fn include(
        &mut self,
        source: &Source<'_>,
        include: &Include<'_>,
        group: String,
        outer: &Scope,
    ) -> Result<(), Error> {
        // The reference point of a statement does not move with that statement's own shift.
        let (shift, reference) =
            (outer.shift + include.shift, include.reference.map(|own| own + outer.shift));
        let scope =
            Scope { material: include.material, shift, reference, group, depth: outer.depth + 1 };
        if let Some(&title) = source.inner.get(include.file) {
            return self.file(source, title, &scope);
        }
        let folder = self.folder.as_deref().ok_or_else(|| {
            Error::Unsupported(
                "a FastCap list names other files, so it must be read from a path".into(),
            )
        })?;
        // FasterCap looks beside the root file. Files from Windows have backslashes.
        let names = [include.file.to_owned(), include.file.replace('\\', "/")];
        let folders = [folder, source.path.parent().unwrap_or(folder)];
        let mut paths =
            folders.iter().flat_map(|folder| names.iter().map(|name| folder.join(name)));
        let path = paths.find(|path| path.exists()).unwrap_or_else(|| folder.join(include.file));
        let result = with_file(&path, |bytes| {
            self.file(&Source::new(&path, &plain_text(&normalise(bytes))), 0, &scope)
        });
        // Of a chain of files, only the one with the fault is named.
        result.map_err(|error| match error {
            Error::File { cause, .. } if matches!(*cause, Error::File { .. }) => *cause,
            other => other,
        })
    }
}
