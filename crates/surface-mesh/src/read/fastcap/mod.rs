//! The 3D files of FastCap and FasterCap, which hold panels, include each other, or both.

mod line;
mod names;
mod walk;

use super::cells::Cells;
use crate::tuning::{FASTCAP_DETECTION_BYTES, LEAST_REFERENCE_SINE};
use crate::{Error, Note, Part, Vector};
use line::Line;
use std::path::Path;
use walk::{Panel, Statement, Walk, plain_text};

/// Whether the first line that holds more than a name is a panel or includes a file. The title may
/// hold anything.
pub(super) fn has_statement(bytes: &[u8]) -> bool {
    let text = plain_text(&bytes[..bytes.len().min(FASTCAP_DETECTION_BYTES)]);
    let verdict = |(k, line): (usize, &str)| match Line::parse(line) {
        Ok(Line::Include(_)) => Some(true),
        _ if k == 0 => None,
        Ok(Line::Panel { .. }) => Some(true),
        Ok(Line::Blank | Line::Group(_) | Line::Rename(_)) => None,
        _ => Some(false),
    };
    text.lines().enumerate().find_map(verdict).unwrap_or(false)
}

/// Whether it begins like such a file, so that this reader can best say what is wrong with it.
pub(super) fn has_statement_letter(bytes: &[u8]) -> bool {
    let text = plain_text(&bytes[..bytes.len().min(FASTCAP_DETECTION_BYTES)]);
    let words = text.lines().filter_map(|line| line.split_whitespace().next());
    let mut letters = words.filter(|word| !word.starts_with(['*', '%', '#'])).take(2);
    letters.any(|word| word.len() == 1 && "CDBGTQScdbgtqs".contains(word))
}

/// All that a file states.
pub(super) struct Contents(Walk);

impl Contents {
    /// Reads a file with these `bytes`. Those that it includes are looked for beside its `path`.
    pub fn read(bytes: &[u8], path: Option<&Path>) -> Result<Self, Error> {
        Walk::of(bytes, path).map(Self)
    }

    pub fn notes(&self) -> Vec<Note> {
        self.0.notes.clone()
    }

    /// The permittivity around all conductors, if one is stated. It fails if there are several.
    pub fn medium(&self) -> Result<Option<f64>, Error> {
        let mut medium = None;
        for Statement { material, path, .. } in &self.0.statements {
            if material
                .sides()
                .into_iter()
                .flatten()
                .chain(material.around())
                .any(|own| *medium.get_or_insert(own) != own)
            {
                return Err(Error::HasDielectrics(path.clone()));
            }
        }
        Ok(medium)
    }

    /// Adds the panels of all conductors, with one group for each.
    pub fn add_conductors(&self, cells: &mut Cells) {
        let names = self.0.names.resolved();
        cells.are_groups_apart = true;
        for panel in self
            .0
            .statements
            .iter()
            .flat_map(|own| &own.panels)
            .filter(|own| own.conductor.is_some())
        {
            panel.add_to(cells, &names);
        }
    }

    /// One part for each statement, with its normals towards the reference points.
    pub fn parts(&self) -> Result<(Vec<Part>, Vec<Note>), Error> {
        let (names, mut parts, mut dropped, mut count) =
            (self.0.names.resolved(), Vec::new(), Vec::new(), 0);
        for Statement { material, path, panels } in &self.0.statements {
            let in_file = |cause: Error| Error::File { path: path.clone(), cause: Box::new(cause) };
            let (mut cells, mut of_triangle) = (Cells::new(), Vec::new());
            for panel in panels {
                panel.add_to(&mut cells, &names);
                of_triangle.resize(cells.triangles(), panel);
            }
            let mut mesh = cells.into_mesh()?;
            mesh.check_coordinates().map_err(in_file)?;
            let keep = Vec::from_iter((0..mesh.len()).map(|t| !mesh.is_degenerate(t)));
            let kept = || (0..keep.len()).filter(|&t| keep[t]);
            let [front, back] = material.sides();
            for t in kept().filter(|_| front != back) {
                if !of_triangle[t].faces_reference(mesh.corners(t)).map_err(in_file)? {
                    mesh.turn(t);
                }
            }
            dropped.extend((0..keep.len()).filter(|&t| !keep[t]).map(|t| count + t));
            count += keep.len();
            if keep.contains(&true) {
                let lines = kept().map(|t| of_triangle[t].line).collect();
                let part = Part::new(mesh.subset(&keep)?, *material, &path.display().to_string());
                parts.push(Part { lines, names_conductors: true, ..part });
            }
        }
        let mut notes = self.notes();
        notes.extend((!dropped.is_empty()).then_some(Note::DroppedDegenerate(dropped)));
        Ok((parts, notes))
    }
}

impl Panel {
    fn add_to(&self, cells: &mut Cells, names: &[&str]) {
        cells.enter_group(self.conductor.map_or("", |own| names[own]));
        cells.add_loose(&Vec::from_iter(self.corners.iter().map(|own| own.0)));
    }

    /// Whether the normal of one of its triangles points to the side of the reference point.
    fn faces_reference(&self, [a, b, c]: [Vector; 3]) -> Result<bool, Error> {
        let (normal, arm) = ((b - a).cross(c - a), self.reference.unwrap_or(a) - a);
        if normal.dot(arm).abs() > LEAST_REFERENCE_SINE * normal.norm() * (arm.norm() + a.norm()) {
            return Ok(normal.dot(arm) > 0.0);
        }
        let message =
            "the reference point lies in the plane of this panel, so it names no side".into();
        Err(Error::Syntax { line: self.line, message })
    }
}
