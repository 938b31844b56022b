//! Collecting the panels of a FastCap file and of all that it includes.

use super::line::{Include, Line, is_plane, reference_in};
use super::names::Names;
use crate::mesh::check_size;
use crate::read::cells::Cells;
use crate::read::files::Files;
use crate::read::formats::patran;
use crate::read::scanner::{normalise, plain_text};
use crate::tuning::MAX_INCLUDE_DEPTH;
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

impl<'a> Source<'a> {
    fn new(path: &'a Path, text: &'a str) -> Self {
        let (lines, mut inner, mut title) = (Vec::from_iter(text.lines()), HashMap::new(), 0);
        for (k, line) in lines.iter().enumerate() {
            if k != title
                && line.trim_start().starts_with(['F', 'f'])
                && let Ok(Line::File(name)) = Line::parse(line, false)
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
    /// Whether the panels are segments.
    pub is_plane: bool,
    panels: usize,
}

impl Walk {
    /// Reads the root file, which has these `bytes`.
    pub fn of(bytes: &[u8], files: &mut Files) -> Result<Self, Error> {
        let (mut walk, path) = (Self::default(), files.root.clone().unwrap_or_default());
        let (shift, reference, group, depth) = Default::default();
        let root = Scope { material: Material::Conductors(None), shift, reference, group, depth };
        let text = plain_text(bytes);
        walk.is_plane = is_plane(text.lines());
        walk.file(&Source::new(&path, &text), 0, &root, files)?;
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
    fn file(
        &mut self,
        source: &Source<'_>,
        title: usize,
        scope: &Scope,
        files: &mut Files,
    ) -> Result<(), Error> {
        let statement =
            || Statement { material: scope.material, path: source.path.into(), panels: Vec::new() };
        let mut own = statement();
        let is_conductor = scope.material.is_conductor();
        let (mut groups, mut group_name, mut is_continued, mut has_ended) = (1, None, false, false);
        for (k, text) in source.lines.iter().enumerate().skip(title) {
            let error = |message: String| Error::Syntax { line: k + 1, message };
            // The name of the group goes into that of each conductor.
            files.repeat(text.len() + scope.group.len())?;
            let line = match Line::parse(text, self.is_plane) {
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
                Err(message) => return Err(error(message)),
            };
            match line {
                Line::Panel { name, corners, extras } => {
                    let reference =
                        scope.reference.map(|_| reference_in(&extras, self.is_plane)).transpose();
                    let reference = reference.map_err(error)?.flatten();
                    own.panels.push(self.panel(name, corners, reference, k + 1, scope)?);
                }
                Line::Rename([old, new]) if is_conductor => {
                    self.names.rename(scope.qualified(old), scope.qualified(new))
                }
                // A group that has begun keeps its name.
                Line::Group(name) if !is_continued => group_name = Some(name),
                Line::Include(include) => {
                    if scope.depth == MAX_INCLUDE_DEPTH {
                        return Err(error(format!("{} includes itself", include.file)));
                    }
                    files.spend(size_of::<Statement>() + source.path.as_os_str().len())?;
                    let group = match (group_name, &scope.group[..]) {
                        (Some(name), "") => name.into(),
                        (Some(name), outer) => format!("{outer}_{name}"),
                        (None, "") => format!("GROUP{groups}"),
                        (None, outer) => format!("{outer}_{groups}"),
                    };
                    self.statements.push(std::mem::replace(&mut own, statement()));
                    self.include(source, &include, group, scope, files)?;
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
        Ok(())
    }

    /// A panel of the conductor `name` from this `line`, as its `scope` places it.
    fn panel(
        &mut self,
        name: &str,
        mut corners: Vec<Vector>,
        reference: Option<Vector>,
        line: usize,
        scope: &Scope,
    ) -> Result<Panel, Error> {
        self.panels += 1;
        check_size(Some(self.panels))?;
        corners.iter_mut().for_each(|corner| *corner = *corner + scope.shift);
        let is_conductor = scope.material.is_conductor();
        let conductor = is_conductor.then(|| self.names.number(scope.qualified(name)));
        let reference = reference.map(|own| own + scope.shift).or(scope.reference);
        Ok(Panel { corners, conductor, reference, line })
    }

    /// Reads a neutral file of PATRAN with these `bytes`, which lies at `path`.
    fn neutral_file(
        &mut self,
        bytes: &[u8],
        path: &Path,
        scope: &Scope,
        files: &mut Files,
    ) -> Result<(), Error> {
        let mut cells = Cells::default();
        let lines = patran::read(bytes, &mut cells)?;
        cells.pass_over("solid", cells.solids.len());
        self.notes.extend(cells.take_notes());
        let (division, mut panels) =
            (cells.groups.divide(&cells.dimensions, |_, _| [0; 2]), Vec::new());
        for &(corners, cell) in &cells.triangles {
            let name = &division.names[division.of_cell[cell]];
            files.repeat(name.len() + scope.group.len())?;
            let corners = corners.map(|own| Vector(cells.vertices[own])).to_vec();
            panels.push(self.panel(name, corners, None, lines[cell], scope)?);
        }
        self.statements.push(Statement { material: scope.material, path: path.into(), panels });
        Ok(())
    }

    fn include(
        &mut self,
        source: &Source<'_>,
        include: &Include<'_>,
        group: String,
        outer: &Scope,
        files: &mut Files,
    ) -> Result<(), Error> {
        // The reference point of a statement does not move with that statement's own shift.
        let (shift, reference) =
            (outer.shift + include.shift, include.reference.map(|own| own + outer.shift));
        let scope =
            Scope { material: include.material, shift, reference, group, depth: outer.depth + 1 };
        if let Some(&title) = source.inner.get(include.file) {
            return self.file(source, title, &scope, files);
        }
        let (path, raw) = files.include(include.file, source.path)?;
        let bytes = normalise(&raw);
        let text = plain_text(&bytes);
        let result = match patran::has_header(&text) && !self.is_plane {
            true => self.neutral_file(&bytes, &path, &scope, files),
            false => self.file(&Source::new(&path, &text), 0, &scope, files),
        };
        result.map_err(|error| error.in_file(&path))
    }
}
