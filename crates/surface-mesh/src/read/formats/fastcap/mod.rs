//! The files of FastCap and FasterCap, which hold panels, include each other, or both.

mod line;
mod names;
mod walk;

use crate::mesh::{GroupsByName, UNNAMED};
use crate::read::cells::Cells;
use crate::read::files::Files;
use crate::read::shape::Shape;
use crate::tuning::LEAST_REFERENCE_SINE;
use crate::{Curve, Error, Note, Part, Vector};
use line::{Line, is_plane};
use ndarray::{Array2, aview2};
use walk::{Panel, Statement, Walk};

/// Whether the first line that holds more than a name is a panel or includes a file. The title may
/// hold anything.
pub fn has_statement(text: &str) -> bool {
    let is_plane = is_plane(text.lines());
    let verdict = |(k, line): (usize, &str)| match Line::parse(line, is_plane) {
        Ok(Line::Include(_)) => Some(true),
        _ if k == 0 => None,
        Ok(Line::Panel { .. }) => Some(true),
        Ok(Line::Blank | Line::Group(_) | Line::Rename(_)) => None,
        _ => Some(false),
    };
    text.lines().enumerate().find_map(verdict).unwrap_or(false)
}

/// Whether it has FastCap's title, and after it no mere number, as a table has.
pub fn has_title(text: &str) -> bool {
    let mut lines = text.lines().map(str::trim).filter(|own| !own.is_empty());
    lines.next().is_some_and(|own| own.starts_with('0'))
        && lines
            .next()
            .is_some_and(|own| own.starts_with(|c: char| c.is_alphabetic() || "*%#".contains(c)))
}

/// Whether it begins like such a file, so that this reader can best say what is wrong with it.
pub fn has_statement_letter(text: &str) -> bool {
    let words = text.lines().filter_map(|line| line.split_whitespace().next());
    let mut letters = words.filter(|word| !word.starts_with(['*', '%', '#'])).take(2);
    letters.any(|word| word.len() == 1 && "CDBGTQScdbgtqs".contains(word))
}

/// All that a file states.
pub struct Contents(Walk);

impl Contents {
    /// Reads a file with these `bytes`.
    pub fn read(bytes: &[u8], files: &mut Files) -> Result<Self, Error> {
        Walk::of(bytes, files).map(Self)
    }

    pub fn is_plane(&self) -> bool {
        self.0.is_plane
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
    pub fn add_conductors(&self, cells: &mut Cells) -> Result<(), Error> {
        let names = self.0.names.resolved();
        cells.names_conductors = true;
        cells.notes.clone_from(&self.0.notes);
        for panel in self
            .0
            .statements
            .iter()
            .flat_map(|own| &own.panels)
            .filter(|own| own.conductor.is_some())
        {
            cells.enter_group(panel.conductor(&names));
            panel.add_to(cells)?;
        }
        cells.finish()
    }

    /// One part for each statement, with its normals towards the reference points.
    pub fn parts(&self) -> Result<(Vec<Part>, Vec<Note>), Error> {
        let (names, mut parts, mut dropped, mut count) =
            (self.0.names.resolved(), Vec::new(), Vec::new(), 0);
        let mut notes = self.0.notes.clone();
        for Statement { material, path, panels } in &self.0.statements {
            let in_file = |cause: Error| cause.in_file(path);
            let mut cells = Cells::default();
            panels.iter().try_for_each(|panel| panel.add_to(&mut cells))?;
            cells.finish().map_err(in_file)?;
            notes.extend(cells.take_notes());
            let of_triangle = Vec::from_iter(cells.triangles.iter().map(|own| &panels[own.1]));
            let mut groups = GroupsByName::default();
            of_triangle.iter().for_each(|own| groups.push(own.conductor(&names)));
            let mut mesh = cells.mesh(&cells.triangles, groups.labels);
            let keep = Vec::from_iter((0..mesh.len()).map(|t| !mesh.is_degenerate(t)));
            let kept = || (0..keep.len()).filter(|&t| keep[t]);
            let [front, back] = material.sides();
            for t in kept().filter(|_| front != back) {
                let [a, b, c] = mesh.corners(t);
                if !of_triangle[t].faces_reference(a, (b - a).cross(c - a)).map_err(in_file)? {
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
        notes.extend((!dropped.is_empty()).then_some(Note::DroppedDegenerate(dropped)));
        Ok((parts, notes))
    }

    /// The same for a file in the plane.
    pub fn curve_parts(&self) -> Result<(Vec<Part<Curve>>, Vec<Note>), Error> {
        let (names, mut parts, mut dropped) = (self.0.names.resolved(), Vec::new(), 0);
        for Statement { material, path, panels } in &self.0.statements {
            let in_file = |cause: Error| cause.in_file(path);
            let (mut ends, mut lines, mut groups) =
                (Vec::new(), Vec::new(), GroupsByName::default());
            for panel in panels.iter().filter(|own| own.corners[0] != own.corners[1]) {
                let ([a, b], [front, back]) = ([0, 1].map(|k| panel.corners[k]), material.sides());
                let is_forward = front == back
                    || panel.faces_reference(a, (b - a).cross(Vector::axis(2))).map_err(in_file)?;
                ends.extend(
                    if is_forward { [a, b] } else { [b, a] }.map(|own| [own.0[0], own.0[1]]),
                );
                groups.push(panel.conductor(&names));
                lines.push(panel.line);
            }
            dropped += panels.len() - lines.len();
            if !lines.is_empty() {
                let segments = Array2::from_shape_fn((lines.len(), 2), |(k, end)| 2 * k + end);
                let curve = Curve::new(aview2(&ends), segments.view()).map_err(in_file)?;
                let (curve, source) =
                    (curve.with_groups(groups.labels)?, path.display().to_string());
                let part = Part::of_curve(curve, *material, &source);
                parts.push(Part { lines, names_conductors: true, ..part });
            }
        }
        let dropped = (dropped > 0).then_some(Note::DroppedSegments(dropped));
        Ok((parts, self.0.notes.iter().cloned().chain(dropped).collect()))
    }
}

impl Panel {
    /// The name of its conductor among the resolved `names`.
    fn conductor<'a>(&self, names: &[&'a str]) -> &'a str {
        self.conductor.map_or(UNNAMED, |own| names[own])
    }

    fn add_to(&self, cells: &mut Cells) -> Result<(), Error> {
        let corners = Vec::from_iter(self.corners.iter().map(|own| own.0));
        if corners.len() > 2 {
            return cells.add_loose(&corners);
        }
        let first = cells.vertices.len();
        cells.vertices.extend(corners);
        cells.add(Shape::Line, &[first, first + 1]).map_err(Error::Unsupported)
    }

    /// Whether the `normal` at its point `a` points to the side of the reference point.
    fn faces_reference(&self, a: Vector, normal: Vector) -> Result<bool, Error> {
        let arm = self.reference.unwrap_or(a) - a;
        if normal.dot(arm).abs() > LEAST_REFERENCE_SINE * normal.norm() * (arm.norm() + a.norm()) {
            return Ok(normal.dot(arm) > 0.0);
        }
        let message =
            "the reference point lies in the plane of this panel, so it names no side".into();
        Err(Error::Syntax { line: self.line, message })
    }
}
