//! All that a mesh file states, whatever its format.

use super::curved::{CurvedCell, MidNodes};
use super::fields::{Fields, Place, Values};
use super::groups::{Groups, Name};
use super::polygon::{Cut, cut};
use super::shape::Shape;
use super::tags::TagSets;
use crate::tuning::{LOOSE_CORNER_PRECISION, LOOSE_CORNER_SHARE, MAX_CELL_NODES, MAX_SKEW_CORNERS};
use crate::{Error, Labels, Mesh, Note, Vector};
use std::collections::{BTreeMap, HashMap};

/// A triangle, with the number of the cell that it is cut from.
pub(super) type Triangle = ([usize; 3], usize);

/// A cell with a volume.
pub(super) struct Solid {
    pub shape: Shape,
    /// Its corners, with the last one repeated if there are fewer.
    pub corners: [usize; 8],
    pub cell: usize,
}

/// The vertices and cells of a file so far.
#[derive(Default)]
pub(super) struct Cells {
    pub vertices: Vec<[f64; 3]>,
    /// The dimension of each cell, points and lines included.
    pub dimensions: Vec<u8>,
    pub triangles: Vec<Triangle>,
    /// The line segments, each stored as a triangle with its last corner twice.
    pub lines: Vec<Triangle>,
    pub solids: Vec<Solid>,
    pub groups: Groups,
    pub tags: TagSets,
    /// The names of faces, by their solid cell and the [`Shape::mask`] of their corners.
    pub face_names: BTreeMap<(usize, u8), std::rc::Rc<str>>,
    /// The scalar fields of the file, if those are wanted and not its groups.
    pub fields: Option<Fields>,
    /// Whether the file repeats a vertex for each cell or piece that uses it, as STL does.
    pub has_loose_corners: bool,
    /// Whether the groups are conductors, and not perhaps mere patches of one.
    pub names_conductors: bool,
    pub notes: Vec<Note>,
    /// The number of cells that are passed over, by their kind.
    passed: BTreeMap<String, usize>,
    skew_polygons: usize,
    /// The group that new cells join.
    current: Option<usize>,
    /// The cells of higher order, by their number.
    curved: HashMap<usize, CurvedCell>,
}

impl Cells {
    /// The number of cells so far.
    pub fn count(&self) -> usize {
        self.dimensions.len()
    }

    /// Lets the cells from now on join the group of this `name`, or none if that is empty.
    pub fn enter_group(&mut self, name: &str) {
        self.current = (!name.is_empty()).then(|| self.groups.number(Name::Text(name.into())));
    }

    /// Counts cells of a `kind` that is not read.
    pub fn pass_over(&mut self, kind: &str, count: usize) {
        if count > 0 {
            *self.passed.entry(kind.into()).or_default() += count;
        }
    }

    /// Where to store an array of scalars, if it is wanted as a field or may hold tags.
    pub fn array(&mut self, name: &str, place: Place, is_integer: bool) -> Option<&mut Values> {
        match &mut self.fields {
            Some(fields) => fields.array(name, place),
            None if place == Place::Cells => self.tags.array(name, is_integer),
            None => None,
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
        let (corners, cell) = (shape.corners(), self.count());
        if shape.dimension() > 1 && !(corners..=MAX_CELL_NODES).contains(&nodes.len()) {
            return Err(format!(
                "a cell has {} vertices, but needs {corners} to {MAX_CELL_NODES}",
                nodes.len()
            ));
        }
        self.dimensions.push(shape.dimension() as u8);
        self.current.into_iter().for_each(|group| self.groups.add(group, cell..cell + 1));
        match shape {
            Shape::Point => {}
            Shape::Line | Shape::Polyline => {
                let count = if shape == Shape::Line { 1 } else { nodes.len() };
                self.lines.extend(nodes.windows(2).take(count).map(|w| ([w[0], w[1], w[1]], cell)));
            }
            Shape::Triangle | Shape::Quadrangle | Shape::Polygon => {
                let polygon = if shape == Shape::Polygon { nodes } else { &nodes[..corners] };
                let mut triangles = std::mem::take(&mut self.triangles);
                let is_skew = self.cut(polygon, cell, &mut triangles);
                self.triangles = triangles;
                self.skew_polygons += usize::from(is_skew.ok_or_else(|| {
                    format!("a polygon of over {MAX_SKEW_CORNERS} corners crosses itself, or is far from flat")
                })?);
            }
            Shape::Strip => {
                let strip = nodes.windows(3).enumerate();
                self.triangles.extend(strip.map(|(k, w)| ([w[k % 2], w[1 - k % 2], w[2]], cell)));
            }
            _ => {
                let corners = std::array::from_fn(|k| nodes[k.min(corners - 1)]);
                self.solids.push(Solid { shape, corners, cell });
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
            self.curved
                .insert(self.count() - 1, CurvedCell { shape, order, nodes: nodes.to_vec() });
        }
        Ok(())
    }

    /// As [`Cells::add`], for a cell that is of order 2 if it has a node on each edge.
    pub fn add_quadratic(
        &mut self,
        shape: Shape,
        nodes: &[usize],
        numbering: MidNodes,
    ) -> Result<(), String> {
        match numbering.as_in_gmsh(shape, nodes) {
            Some(nodes) => self.add_of_order(shape, &nodes, 2),
            None => self.add(shape, nodes),
        }
    }

    /// Adds a polygon with corners of its own.
    pub fn add_loose(&mut self, corners: &[[f64; 3]]) -> Result<(), Error> {
        let first = self.vertices.len();
        self.vertices.extend(corners);
        self.has_loose_corners = true;
        let nodes = Vec::from_iter(first..self.vertices.len());
        self.add(Shape::Polygon, &nodes).map_err(Error::Unsupported)
    }

    /// Adds the `triangles` of a `polygon` of this `cell`, and returns whether it is skew. It fails
    /// only for one of many corners.
    pub fn cut(
        &self,
        polygon: &[usize],
        cell: usize,
        triangles: &mut Vec<Triangle>,
    ) -> Option<bool> {
        let points = || Vec::from_iter(polygon.iter().map(|&own| Vector(self.vertices[own])));
        let result = if polygon.len() > 3 { cut(&points())? } else { Cut::Fan };
        match &result {
            Cut::Fan => {
                triangles.extend(polygon[1..].windows(2).map(|w| ([polygon[0], w[0], w[1]], cell)));
            }
            Cut::Ears(own) | Cut::Skew(own) => {
                triangles.extend(own.iter().map(|own| (own.map(|k| polygon[k]), cell)));
            }
        }
        Some(matches!(result, Cut::Skew(_)))
    }

    /// Ends the reading: checks the coordinates, and finds whether the cells repeat vertices.
    pub fn finish(&mut self) -> Result<(), Error> {
        let points = Mesh::ungrouped(std::mem::take(&mut self.vertices), Vec::new());
        points.check_coordinates()?;
        self.vertices = std::sync::Arc::unwrap_or_clone(points.vertices);
        if !self.has_loose_corners {
            let mut places = Vec::from_iter((0..self.vertices.len()).map(|own| self.place(own)));
            places.sort_unstable();
            places.dedup();
            self.has_loose_corners =
                places.len() as f64 <= LOOSE_CORNER_SHARE * self.vertices.len() as f64;
        }
        Ok(())
    }

    /// The relative precision of the coordinates, within which cracks are closed. It is 0 if they
    /// are exact.
    pub fn precision(&self) -> f64 {
        if self.has_loose_corners { LOOSE_CORNER_PRECISION } else { 0.0 }
    }

    /// A key that vertices share if they lie in the same place.
    pub fn place(&self, vertex: usize) -> [u64; 3] {
        Vector(self.vertices[vertex]).place()
    }

    /// The notes of the reader, and those on what was passed over or cut.
    pub fn take_notes(&mut self) -> Vec<Note> {
        let passed = std::mem::take(&mut self.passed).into_iter();
        self.notes.extend(passed.map(|(kind, count)| Note::PassedCells { kind, count }));
        let skew = std::mem::take(&mut self.skew_polygons);
        self.notes.extend((skew > 0).then_some(Note::SkewPolygons(skew)));
        std::mem::take(&mut self.notes)
    }

    /// An unchecked mesh of some `triangles`, with only the vertices that they use.
    pub fn mesh(&self, triangles: &[Triangle], groups: Labels) -> Mesh {
        let mut used = Vec::from_iter(triangles.iter().flat_map(|own| own.0));
        used.sort_unstable();
        used.dedup();
        // Most often all are used, and keep their numbers.
        let number = |vertex: usize| match used.get(vertex) {
            Some(&own) if own == vertex => vertex,
            _ => used.partition_point(|&own| own < vertex),
        };
        let placement = |&(corners, cell): &Triangle| {
            self.curved.get(&cell)?.placement(corners, &self.vertices)
        };
        let placements = Vec::from_iter(triangles.iter().map(placement));
        let vertices = used.iter().map(|&own| self.vertices[own]).collect();
        Mesh::flat(vertices, triangles.iter().map(|own| own.0.map(number)).collect(), groups)
            .placed(placements.into_iter())
    }
}
