//! Gmsh's MSH 2.2 and 4.1 in ASCII. No count in the file is trusted with an allocation.

use super::text::Scanner;
use crate::mesh::{GroupsByName, UNNAMED};
use crate::{Error, Mesh};
use std::collections::HashMap;

/// The faces of an element type by their corners, which come first at any order.
fn faces_of(element_type: u32) -> Option<&'static [&'static [usize]]> {
    Some(match element_type {
        // Points and lines.
        15 | 1 | 8 | 26..=28 | 62..=66 => &[],
        2 | 9 | 20..=25 | 42..=46 | 52..=56 => &[&[0, 1, 2]],
        3 | 10 | 16 | 36..=41 | 47..=51 | 57..=61 => &[&[0, 1, 2, 3]],
        4 | 11 | 29..=33 | 71..=75 | 137 => &[&[0, 2, 1], &[0, 1, 3], &[0, 3, 2], &[1, 2, 3]],
        5 | 12 | 17 | 92..=98 => &[
            &[0, 3, 2, 1],
            &[0, 1, 5, 4],
            &[0, 4, 7, 3],
            &[1, 2, 6, 5],
            &[2, 3, 7, 6],
            &[4, 5, 6, 7],
        ],
        6 | 13 | 18 | 90 | 91 => {
            &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[0, 3, 5, 2], &[1, 2, 5, 4]]
        }
        7 | 14 | 19 => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
        _ => return None,
    })
}

/// A triangle or, with a fourth corner, a quadrangle.
struct Face {
    corners: [usize; 3],
    fourth: Option<usize>,
    /// The dimension and the tag of its physical group; tag 0 is none.
    group: (u8, i64),
}

struct Reader<'a> {
    scanner: Scanner<'a>,
    names: HashMap<(u8, i64), &'a str>,
    /// The first physical tag of each entity, by dimension and tag.
    physical_tags: HashMap<(u8, i64), i64>,
    vertex_of_tag: HashMap<u64, usize>,
    vertices: Vec<[f64; 3]>,
    surface: Vec<Face>,
    volume: Vec<Face>,
    /// The corners of the elements so far. MSH 2 repeats an element for each of its groups.
    cells: std::collections::HashSet<(u32, [usize; 8])>,
}

pub(super) fn ascii(text: &str) -> Result<Mesh, Error> {
    let mut reader = Reader {
        scanner: Scanner::new(text),
        names: HashMap::new(),
        physical_tags: HashMap::new(),
        vertex_of_tag: HashMap::new(),
        vertices: Vec::new(),
        surface: Vec::new(),
        volume: Vec::new(),
        cells: Default::default(),
    };
    let mut has_blocks = false;
    while let Some(word) = reader.scanner.token() {
        // Gmsh itself passes over text between sections.
        let Some(section) = word.strip_prefix('$') else { continue };
        let end = format!("$End{section}");
        match (section, has_blocks) {
            ("MeshFormat", _) => has_blocks = reader.format()?,
            ("PhysicalNames", _) => reader.physical_names()?,
            ("Entities", true) => reader.entities(false)?,
            ("PartitionedEntities", true) => reader.entities(true)?,
            ("Nodes" | "ParametricNodes", false) => reader.nodes_2()?,
            ("Nodes", true) => reader.nodes_4()?,
            ("Elements", false) => reader.elements_2()?,
            ("Elements", true) => reader.elements_4()?,
            _ => {
                if !std::iter::from_fn(|| reader.scanner.token()).any(|word| word == end) {
                    return Err(reader.scanner.unexpected(&end, None));
                }
                continue;
            }
        }
        reader.scanner.keyword(&end)?;
    }
    Ok(reader.into_mesh())
}

impl Reader<'_> {
    fn count(&mut self) -> Result<u64, Error> {
        self.scanner.integer("a count")
    }

    /// Returns whether nodes and elements come in blocks, as in version 4.
    fn format(&mut self) -> Result<bool, Error> {
        let version = self.scanner.real("the version")?;
        let is_binary = self.scanner.integer::<u8>("the file type")? != 0;
        self.scanner.rest_of_line();
        let advice = "save it from Gmsh as version 4.1 or 2.2 in ASCII";
        if is_binary {
            Err(Error::Unsupported(format!("binary MSH is not read; {advice}")))
        } else if version == 4.1 || (2.0..3.0).contains(&version) {
            Ok(version == 4.1)
        } else {
            Err(Error::Unsupported(format!("MSH version {version} is not read; {advice}")))
        }
    }

    fn physical_names(&mut self) -> Result<(), Error> {
        for _ in 0..self.count()? {
            let key =
                (self.scanner.integer("a dimension")?, self.scanner.integer("a physical tag")?);
            self.names.insert(key, self.scanner.rest_of_line().trim_matches('"'));
        }
        Ok(())
    }

    fn skip(&mut self, words: u64) -> Result<(), Error> {
        for _ in 0..words {
            self.scanner.token().ok_or_else(|| self.scanner.unexpected("a number", None))?;
        }
        Ok(())
    }

    fn entities(&mut self, is_partitioned: bool) -> Result<(), Error> {
        if is_partitioned {
            self.skip(1)?;
            let ghosts = self.count()?;
            self.skip(ghosts.saturating_mul(2))?;
        }
        let counts = [self.count()?, self.count()?, self.count()?, self.count()?];
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count {
                let tag = self.scanner.integer("an entity tag")?;
                if is_partitioned {
                    self.skip(2)?;
                    let partitions = self.count()?;
                    self.skip(partitions)?;
                }
                self.skip(if dimension == 0 { 3 } else { 6 })?;
                if self.count()? > 0 {
                    let physical: i64 = self.scanner.integer("a physical tag")?;
                    self.physical_tags.insert((dimension, tag), physical.saturating_abs());
                }
                self.scanner.rest_of_line();
            }
        }
        Ok(())
    }

    fn node_tag(&mut self) -> Result<(), Error> {
        let tag = self.scanner.integer("a node tag")?;
        match self.vertex_of_tag.insert(tag, self.vertex_of_tag.len()) {
            Some(_) => Err(self.scanner.error(format!("node {tag} is defined twice"))),
            None => Ok(()),
        }
    }

    /// Parametric coordinates may follow on the line.
    fn node_point(&mut self) -> Result<(), Error> {
        self.vertices.push(self.scanner.point()?);
        self.scanner.rest_of_line();
        Ok(())
    }

    fn nodes_2(&mut self) -> Result<(), Error> {
        (0..self.count()?).try_for_each(|_| self.node_tag().and_then(|()| self.node_point()))
    }

    fn nodes_4(&mut self) -> Result<(), Error> {
        let blocks = self.count()?;
        self.skip(3)?;
        for _ in 0..blocks {
            self.skip(3)?;
            let count = self.count()?;
            (0..count).try_for_each(|_| self.node_tag())?;
            (0..count).try_for_each(|_| self.node_point())?;
        }
        Ok(())
    }

    fn elements_2(&mut self) -> Result<(), Error> {
        for _ in 0..self.count()? {
            self.scanner.integer::<u64>("an element tag")?;
            let element_type = self.scanner.integer("an element type")?;
            let tags = self.count()?;
            let physical = if tags > 0 { self.scanner.integer("a physical tag")? } else { 0 };
            self.skip(tags.saturating_sub(1))?;
            self.element(element_type, physical)?;
        }
        Ok(())
    }

    fn elements_4(&mut self) -> Result<(), Error> {
        let blocks = self.count()?;
        self.skip(3)?;
        for _ in 0..blocks {
            let entity =
                (self.scanner.integer("a dimension")?, self.scanner.integer("an entity tag")?);
            let element_type = self.scanner.integer("an element type")?;
            let physical = self.physical_tags.get(&entity).copied().unwrap_or(0);
            for _ in 0..self.count()? {
                self.scanner.integer::<u64>("an element tag")?;
                self.element(element_type, physical)?;
            }
        }
        Ok(())
    }

    /// Reads the nodes of one element, which fill the rest of its line.
    fn element(&mut self, element_type: u32, physical: i64) -> Result<(), Error> {
        let faces = faces_of(element_type).ok_or_else(|| {
            self.scanner.error(format!("element type {element_type} is not read"))
        })?;
        let mut words = self.scanner.rest_of_line().split_whitespace();
        let mut nodes = [usize::MAX; 8];
        let corner_count =
            faces.iter().flat_map(|face| face.iter()).max().map_or(0, |last| last + 1);
        for node in &mut nodes[..corner_count] {
            let word =
                words.next().ok_or_else(|| self.scanner.error("the element has too few nodes"))?;
            let vertex = word.parse().ok().and_then(|tag| self.vertex_of_tag.get(&tag));
            *node = *vertex
                .ok_or_else(|| self.scanner.unexpected("the tag of a defined node", Some(word)))?;
        }
        if faces.is_empty() || !self.cells.insert((element_type, nodes)) {
            return Ok(());
        }
        let (list, dimension) =
            if faces.len() == 1 { (&mut self.surface, 2) } else { (&mut self.volume, 3) };
        list.extend(faces.iter().map(|face| Face {
            corners: [nodes[face[0]], nodes[face[1]], nodes[face[2]]],
            fourth: face.get(3).map(|&k| nodes[k]),
            group: (dimension, physical),
        }));
        Ok(())
    }

    /// The surface elements or, if there are none, the boundary of the volume elements.
    fn into_mesh(self) -> Mesh {
        let faces = if self.surface.is_empty() { boundary(self.volume) } else { self.surface };
        let (mut triangles, mut groups) = (Vec::new(), GroupsByName::default());
        for run in faces.chunk_by(|a, b| a.group == b.group) {
            let name = match (self.names.get(&run[0].group), run[0].group.1) {
                (Some(name), _) => (*name).to_owned(),
                (None, 0) => UNNAMED.to_owned(),
                (None, tag) => format!("group {tag}"),
            };
            for &Face { corners: [a, b, c], fourth, .. } in run {
                for triangle in std::iter::once([a, b, c]).chain(fourth.map(|d| [a, c, d])) {
                    triangles.push(triangle);
                    groups.push(&name);
                }
            }
        }
        Mesh { vertices: self.vertices, triangles, groups: groups.labels }
    }
}

/// The faces that belong to one cell only.
fn boundary(mut faces: Vec<Face>) -> Vec<Face> {
    let key = |&Face { corners: [a, b, c], fourth, .. }: &Face| {
        let mut key = [a, b, c, fourth.unwrap_or(usize::MAX)];
        key.sort_unstable();
        key
    };
    let mut counts = HashMap::new();
    faces.iter().for_each(|face| *counts.entry(key(face)).or_insert(0) += 1);
    faces.retain(|face| counts[&key(face)] == 1);
    faces
}
