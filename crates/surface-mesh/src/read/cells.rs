//! From the cells of any format to triangles.

use super::curved::CurvedCell;
use super::fields::{Fields, Place};
use super::shape::Shape;
use crate::field::Piece;
use crate::mesh::{GroupsByName, UNNAMED};
use crate::tuning::{LEAST_FAN_SHARE, LOOSE_CORNER_PRECISION, MAX_CELL_NODES};
use crate::{Error, Mesh, Note, Vector};
use std::collections::{HashMap, HashSet};

/// The vertices and cells of a file so far. Cells join the group named last.
pub(super) struct Cells {
    pub vertices: Vec<[f64; 3]>,
    /// The number of cells so far, points and lines included.
    pub count: usize,
    /// The scalar fields of the file; `None` tells the readers to skip them.
    pub fields: Option<Fields>,
    /// Whether the file repeats a vertex for each cell or piece that uses it, as STL does.
    pub has_loose_corners: bool,
    /// Whether the groups are bodies of their own, so that a narrow gap between two is no crack.
    pub are_groups_apart: bool,
    /// The names of the groups in the order in which they were entered, so one may occur twice.
    names: Vec<String>,
    triangles: Vec<([usize; 3], Origin)>,
    /// The line segments, each stored as a triangle with its last corner twice.
    lines: Vec<([usize; 3], Origin)>,
    /// The faces of the solid cells. A triangle has `usize::MAX` as its fourth corner.
    faces: Vec<([usize; 4], Origin)>,
    /// The cells of higher order, by their number.
    curved: HashMap<usize, CurvedCell>,
}

/// The cell of the file that a triangle, line or face comes from, and that cell's group.
#[derive(Clone, Copy)]
struct Origin {
    cell: usize,
    /// The group, as a position in `Cells::names`.
    group: usize,
}

impl Cells {
    pub fn new() -> Self {
        Self {
            vertices: Vec::new(),
            count: 0,
            fields: None,
            has_loose_corners: false,
            are_groups_apart: false,
            names: vec![UNNAMED.into()],
            triangles: Vec::new(),
            lines: Vec::new(),
            faces: Vec::new(),
            curved: HashMap::new(),
        }
    }

    pub fn enter_group(&mut self, name: &str) {
        let name = if name.is_empty() { UNNAMED } else { name };
        if self.names.last().is_none_or(|last| last != name) {
            self.names.push(name.into());
        }
    }

    /// Adds a cell on vertices that are already there, or says what is wrong with it.
    pub fn add(&mut self, shape: Shape, nodes: &[usize]) -> Result<(), String> {
        if let Some(node) = nodes.iter().find(|&&node| node >= self.vertices.len()) {
            return Err(format!(
                "a cell uses vertex {node} (counting from 0), but there are only {}",
                self.vertices.len()
            ));
        }
        let shape =
            if shape == Shape::Polygon && nodes.len() < 3 { Shape::Polyline } else { shape };
        let corners = shape.corners();
        if shape.dimension() > 1 && !(corners..=MAX_CELL_NODES).contains(&nodes.len()) {
            return Err(format!(
                "a cell has {} vertices, but needs {corners} to {MAX_CELL_NODES}",
                nodes.len()
            ));
        }
        let origin = self.next_origin();
        match shape {
            Shape::Triangle | Shape::Quadrangle => self.cut(&nodes[..corners], origin),
            Shape::Line | Shape::Polyline => {
                let count = if shape == Shape::Line { 1 } else { nodes.len() };
                self.lines
                    .extend(nodes.windows(2).take(count).map(|w| ([w[0], w[1], w[1]], origin)));
            }
            Shape::Polygon => self.cut(nodes, origin),
            Shape::Strip => nodes
                .windows(3)
                .enumerate()
                .for_each(|(k, w)| self.cut(&[w[k % 2], w[1 - k % 2], w[2]], origin)),
            _ => {
                let face = |corners: &&[usize]| {
                    std::array::from_fn(|k| corners.get(k).map_or(usize::MAX, |&c| nodes[c]))
                };
                self.faces.extend(shape.faces().iter().map(|corners| (face(corners), origin)));
            }
        }
        Ok(())
    }

    /// As [`Cells::add`], for a cell of this `order` whose further nodes are in Gmsh's order.
    pub fn add_of_order(
        &mut self,
        shape: Shape,
        nodes: &[usize],
        order: usize,
    ) -> Result<(), String> {
        self.add(shape, nodes)?;
        if order > 1 && shape.dimension() > 1 {
            self.curved.insert(self.count - 1, CurvedCell { shape, order, nodes: nodes.to_vec() });
        }
        Ok(())
    }

    /// Adds a polygon with corners of its own.
    pub fn add_loose(&mut self, corners: &[[f64; 3]]) {
        let first = self.vertices.len();
        self.vertices.extend(corners);
        self.has_loose_corners = true;
        let origin = self.next_origin();
        self.cut(&(first..self.vertices.len()).collect::<Vec<_>>(), origin);
    }

    fn next_origin(&mut self) -> Origin {
        self.count += 1;
        Origin { cell: self.count - 1, group: self.names.len() - 1 }
    }

    /// Cuts a polygon into triangles: as a fan from the first corner if that covers it once, and by
    /// ear clipping if not.
    fn cut(&mut self, polygon: &[usize], origin: Origin) {
        let arm = |vertex: usize| Vector(self.vertices[vertex]) - Vector(self.vertices[polygon[0]]);
        let normals = || polygon[1..].windows(2).map(|edge| arm(edge[0]).cross(arm(edge[1])));
        let normal = normals().fold(Vector::default(), |sum, normal| sum + normal);
        let least = LEAST_FAN_SHARE * normal.dot(normal);
        if polygon.len() > 3 && least.is_normal() && normals().any(|own| own.dot(normal) <= least) {
            let axis = (0..3)
                .max_by(|&a, &b| normal.0[a].abs().total_cmp(&normal.0[b].abs()))
                .unwrap_or(0);
            let flat = polygon.iter().map(|&vertex| [1, 2].map(|k| arm(vertex).0[(axis + k) % 3]));
            let mut corners: Vec<usize> = Vec::new();
            earcut::Earcut::new().earcut(flat, &[], &mut corners);
            self.triangles.extend(
                corners.as_chunks::<3>().0.iter().map(|ear| (ear.map(|k| polygon[k]), origin)),
            );
        } else {
            self.triangles.extend(
                polygon[1..].windows(2).map(|edge| ([polygon[0], edge[0], edge[1]], origin)),
            );
        }
    }

    /// The number of triangles so far.
    pub fn triangles(&self) -> usize {
        self.triangles.len()
    }

    /// If the file has no surface cells, takes as its surface that of its solid cells.
    fn find_surface(&mut self) {
        if self.triangles.is_empty() {
            self.add_boundary();
        }
    }

    /// Adds the faces that belong to only one solid cell, unless triangles cover them already.
    fn add_boundary(&mut self) {
        // Pieces with vertices of their own meet where those coincide.
        let mut numbers = HashMap::new();
        let same = |(own, point): (usize, &[f64; 3])| match self.has_loose_corners {
            true => *numbers.entry(point.map(|x| (x + 0.0).to_bits())).or_insert(own),
            false => own,
        };
        let same: Vec<usize> = self.vertices.iter().enumerate().map(same).collect();
        let key = |face: [usize; 4]| {
            let mut face = face.map(|vertex| same.get(vertex).copied().unwrap_or(vertex));
            face.sort_unstable();
            face
        };
        let covered = HashSet::<_>::from_iter(
            self.triangles.iter().map(|&([a, b, c], _)| key([a, b, c, usize::MAX])),
        );
        let is_covered = |[a, b, c, d]: [usize; 4]| {
            [c, d].iter().any(|&tip| covered.contains(&key([a, b, tip, usize::MAX])))
        };
        let (faces, mut counts) = (std::mem::take(&mut self.faces), HashMap::new());
        faces.iter().for_each(|face| *counts.entry(key(face.0)).or_insert(0) += 1);
        for (face, origin) in
            faces.into_iter().filter(|face| counts[&key(face.0)] == 1 && !is_covered(face.0))
        {
            self.cut(face.strip_suffix(&[usize::MAX]).unwrap_or(&face), origin);
        }
    }

    /// The cells of the groups that have no value in `permittivity_of`, and then those of each
    /// group that has one, with its name and that value.
    pub fn divided(
        self,
        permittivity_of: &mut dyn FnMut(&str) -> Option<f64>,
    ) -> Vec<(Self, Option<(String, f64)>)> {
        let origins =
            self.triangles.iter().map(|own| own.1).chain(self.faces.iter().map(|own| own.1));
        let (mut bodies, mut body_of, mut known) =
            (vec![None], vec![None; self.names.len()], HashMap::new());
        for Origin { group, .. } in origins {
            body_of[group].get_or_insert_with(|| {
                *known.entry(&self.names[group]).or_insert_with_key(|&name| {
                    permittivity_of(name).map_or(0, |value| {
                        bodies.push(Some((name.clone(), value)));
                        bodies.len() - 1
                    })
                })
            });
        }
        if bodies.len() == 1 {
            return vec![(self, None)];
        }
        let has_solid_dielectric = self.faces.iter().any(|own| body_of[own.1.group] != Some(0));
        let cells_of = |(body, dielectric): (usize, Option<(String, f64)>)| {
            let is_own = |origin: Origin| body_of[origin.group] == Some(body);
            let faces = Vec::from_iter(self.faces.iter().copied().filter(|own| is_own(own.1)));
            let is_wanted = |origin: Origin| match body {
                0 => !has_solid_dielectric || self.names[origin.group] != UNNAMED,
                _ => faces.is_empty(),
            };
            let triangles = self
                .triangles
                .iter()
                .copied()
                .filter(|own| is_own(own.1) && is_wanted(own.1))
                .collect();
            let (vertices, names, curved) =
                (self.vertices.clone(), self.names.clone(), self.curved.clone());
            let mut cells = Self {
                vertices,
                names,
                curved,
                triangles,
                faces,
                lines: Vec::new(),
                fields: None,
                ..self
            };
            cells.add_boundary();
            (!cells.triangles.is_empty()).then_some((cells, dielectric))
        };
        bodies.into_iter().enumerate().filter_map(cells_of).collect()
    }

    /// The field with this `name` on each triangle or, in the plane, on each line.
    pub fn into_pieces(mut self, name: Option<&str>, is_plane: bool) -> Result<Vec<Piece>, Error> {
        self.find_surface();
        if is_plane {
            self.triangles = self.lines;
            self.vertices.iter_mut().for_each(|vertex| vertex[2] = 0.0);
        }
        let fields = self.fields.unwrap_or_default();
        let field = fields.choose(name)?;
        let mesh = Mesh::ungrouped(self.vertices, self.triangles.iter().map(|own| own.0).collect());
        mesh.check_numbers()?;
        let piece = |(t, (corners, origin)): (usize, &([usize; 3], Origin))| {
            let places = if field.place == Place::Cells { [origin.cell; 3] } else { *corners };
            Piece::new(mesh.corners(t), places.map(|index| field.get(index)))
        };
        Ok(self.triangles.iter().enumerate().map(piece).collect())
    }

    pub fn into_mesh(mut self) -> Result<Mesh, Error> {
        self.find_surface();
        if self.triangles.is_empty() && !self.lines.is_empty() {
            return Err(Error::OnlyLines);
        }
        Ok(self.grouped())
    }

    pub fn into_repaired_mesh(self) -> Result<(Mesh, Vec<Note>), Error> {
        let precision = if self.has_loose_corners { LOOSE_CORNER_PRECISION } else { 0.0 };
        let are_apart = self.are_groups_apart;
        self.into_mesh()?.repair(precision, are_apart)
    }

    /// The line segments as an unchecked mesh, each a triangle with its last corner twice.
    pub fn into_lines(mut self) -> Result<Mesh, Error> {
        if self.lines.is_empty() {
            return Err(Error::Unsupported("the mesh has no lines".into()));
        }
        self.triangles = std::mem::take(&mut self.lines);
        Ok(self.grouped())
    }

    fn grouped(self) -> Mesh {
        let mut groups = GroupsByName::default();
        self.triangles.iter().for_each(|&(_, origin)| groups.push(&self.names[origin.group]));
        let placement = |&(corners, origin): &([usize; 3], Origin)| {
            self.curved.get(&origin.cell)?.placement(corners, &self.vertices)
        };
        let placements: Vec<_> = self.triangles.iter().map(placement).collect();
        let triangles = self.triangles.into_iter().map(|(corners, _)| corners).collect();
        Mesh::flat(self.vertices, triangles, groups.labels).placed(placements.into_iter())
    }
}
