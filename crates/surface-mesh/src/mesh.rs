//! The mesh type and its invariants.

use crate::element::Placement;
use crate::tuning::{DEGENERATE_HEIGHT, LARGEST_COORDINATE, MAX_TRIANGLES};
use crate::vector::bounds;
use crate::{Error, Vector};
use ndarray::{Array1, ArrayView2, aview2};
use std::sync::Arc;

/// A set of triangles. It is never empty, its coordinates are finite, every triangle has an area,
/// and no two have the same vertices. It may be open, and need not be a manifold. Clones share their
/// vertices and triangles.
#[derive(Debug, Clone, PartialEq)]
pub struct Mesh {
    pub(crate) vertices: Arc<Vec<[f64; 3]>>,
    pub(crate) triangles: Arc<Vec<[usize; 3]>>,
    pub(crate) groups: Labels,
    /// For each triangle, its place on a curved element. It is empty if none has one.
    pub(crate) placements: Vec<Option<Placement>>,
}

/// A division of the triangles into named, non-empty sets, numbered in the order of their first
/// triangles. Clones share the list of sets.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Labels {
    pub(crate) of_triangle: Arc<Vec<usize>>,
    pub(crate) names: Vec<String>,
}

impl Labels {
    /// Labels from one position in `names` per triangle. The sets are renumbered in the order of
    /// their first triangles, and names without a triangle are dropped.
    pub fn new(
        of_triangle: impl IntoIterator<Item = usize>,
        names: &[impl AsRef<str>],
    ) -> Result<Self, Error> {
        let mut renumbered = vec![None; names.len()];
        let (mut sets, mut used) = (Vec::new(), Vec::new());
        for (triangle, label) in of_triangle.into_iter().enumerate() {
            let slot = renumbered.get_mut(label).ok_or(Error::UnnamedLabel { triangle, label })?;
            sets.push(*slot.get_or_insert_with(|| {
                used.push(names[label].as_ref().to_owned());
                used.len() - 1
            }));
        }
        Ok(Self { of_triangle: sets.into(), names: used })
    }

    /// Labels that put this many `triangles` into one set called `name`.
    pub fn single(triangles: usize, name: &str) -> Self {
        Self {
            of_triangle: vec![0; triangles].into(),
            names: vec![name.to_owned(); triangles.min(1)],
        }
    }

    /// Labels from one of the `keys` per triangle, each below `count`. They are named by
    /// their `kind` and a number from 1.
    pub(crate) fn numbered(keys: impl Iterator<Item = usize>, count: usize, kind: &str) -> Self {
        let (mut numbers, mut names) = (vec![None; count], Vec::new());
        let label = |key: usize| {
            *numbers[key].get_or_insert_with(|| {
                names.push(format!("{kind} {}", names.len() + 1));
                names.len() - 1
            })
        };
        Self { of_triangle: Arc::new(keys.map(label).collect()), names }
    }

    /// The set of each triangle, as a position in [`Labels::names`].
    pub fn of_triangle(&self) -> &[usize] {
        &self.of_triangle
    }

    /// The name of each set.
    pub fn names(&self) -> &[String] {
        &self.names
    }
}

/// The name of the group for triangles that a file does not name.
pub(crate) const UNNAMED: &str = "surface";

impl Mesh {
    /// A mesh from one row per vertex and one row of vertex numbers per triangle, taken as they
    /// are. Duplicates and triangles without area are errors; [`Mesh::repaired`] drops them
    /// instead.
    pub fn new(
        vertices: ArrayView2<'_, f64>,
        triangles: ArrayView2<'_, usize>,
    ) -> Result<Self, Error> {
        Self::unchecked(vertices, triangles)?.checked()
    }

    /// Copies the arrays and checks only their widths, so the result may break the invariants.
    pub(crate) fn unchecked(
        vertices: ArrayView2<'_, f64>,
        triangles: ArrayView2<'_, usize>,
    ) -> Result<Self, Error> {
        fn rows<T: Copy>(
            what: &'static str,
            array: ArrayView2<'_, T>,
        ) -> Result<Vec<[T; 3]>, Error> {
            match array.ncols() {
                3 => Ok(array.rows().into_iter().map(|row| [row[0], row[1], row[2]]).collect()),
                columns => Err(Error::Shape { what, columns }),
            }
        }
        Ok(Self::ungrouped(rows("vertices", vertices)?, rows("triangles", triangles)?))
    }

    pub(crate) fn ungrouped(vertices: Vec<[f64; 3]>, triangles: Vec<[usize; 3]>) -> Self {
        let groups = Labels::single(triangles.len(), UNNAMED);
        Self::flat(vertices, triangles, groups)
    }

    /// An unchecked mesh with no curved elements.
    pub(crate) fn flat(
        vertices: Vec<[f64; 3]>,
        triangles: Vec<[usize; 3]>,
        groups: Labels,
    ) -> Self {
        Self {
            vertices: vertices.into(),
            triangles: triangles.into(),
            groups,
            placements: Vec::new(),
        }
    }

    /// Reverses the normal of a `triangle`.
    pub(crate) fn turn(&mut self, triangle: usize) {
        Arc::make_mut(&mut self.triangles)[triangle].swap(1, 2);
        if let Some(Some(placement)) = self.placements.get_mut(triangle) {
            placement.corners.swap(1, 2);
        }
    }

    /// Finds the faults that no repair can mend: no or too many triangles, unusable coordinates,
    /// and vertices that do not exist.
    pub(crate) fn check_numbers(&self) -> Result<(), Error> {
        if self.triangles.is_empty() {
            return Err(Error::Empty);
        }
        check_size(Some(self.len()))?;
        self.check_coordinates()?;
        match self
            .triangles
            .as_flattened()
            .iter()
            .enumerate()
            .find(|(_, v)| **v >= self.vertices.len())
        {
            Some((at, &vertex)) => Err(Error::IndexOutOfRange { triangle: at / 3, vertex }),
            None => Ok(()),
        }
    }

    pub(crate) fn check_coordinates(&self) -> Result<(), Error> {
        let is_usable = |point: &[f64; 3]| point.iter().all(|x| x.abs() <= LARGEST_COORDINATE);
        // A node of a curved element is reported as the first vertex of its triangle.
        let has_bad_node = |t: &usize| {
            self.placement(*t).is_some_and(|own| own.nodes().iter().any(|node| !is_usable(&node.0)))
        };
        let unusable = (self.vertices.iter().position(|point| !is_usable(point))).or_else(|| {
            (0..self.placements.len()).find(has_bad_node).map(|t| self.triangles[t][0])
        });
        unusable.map_or(Ok(()), |vertex| Err(Error::BadVertex(vertex)))
    }

    pub(crate) fn checked(self) -> Result<Self, Error> {
        self.check_numbers()?;
        if let Some(triangle) = (0..self.len()).find(|&t| self.is_degenerate(t)) {
            return Err(Error::Degenerate(triangle));
        }
        match self.duplicates().first() {
            Some(&(original, copy)) => Err(Error::Duplicate(original, copy)),
            None => Ok(self),
        }
    }

    /// Whether the height of the triangle is lost in the rounding of the coordinates.
    pub(crate) fn is_degenerate(&self, triangle: usize) -> bool {
        let [a, b, c] = self.corners(triangle);
        let longest = (b - a).norm().max((c - b).norm()).max((a - c).norm());
        let rounding = DEGENERATE_HEIGHT * (a.norm() + longest);
        (b - a).cross(c - a).norm() <= longest * rounding.max(1.0 / LARGEST_COORDINATE)
    }

    /// The number of triangles.
    #[expect(clippy::len_without_is_empty, reason = "a mesh is never empty")]
    pub fn len(&self) -> usize {
        self.triangles.len()
    }

    /// One row of coordinates per vertex.
    pub fn vertices(&self) -> ArrayView2<'_, f64> {
        aview2(&self.vertices)
    }

    /// One row of vertex numbers per triangle.
    pub fn triangles(&self) -> ArrayView2<'_, usize> {
        aview2(&self.triangles)
    }

    /// The corners of one triangle. Like indexing, it panics past the last.
    #[inline]
    pub fn corners(&self, triangle: usize) -> [Vector; 3] {
        self.triangles[triangle].map(|vertex| Vector(self.vertices[vertex]))
    }

    /// The area of each triangle.
    pub fn areas(&self) -> Array1<f64> {
        let area = |[a, b, c]: [Vector; 3]| 0.5 * (b - a).cross(c - a).norm();
        (0..self.len()).map(|triangle| area(self.corners(triangle))).collect()
    }

    /// The smallest angle of each triangle, in radians.
    pub fn smallest_angles(&self) -> Array1<f64> {
        let angle = |u: Vector, v: Vector| u.cross(v).norm().atan2(u.dot(v));
        let smallest = |[a, b, c]: [Vector; 3]| {
            angle(b - a, c - a).min(angle(c - b, a - b)).min(angle(a - c, b - c))
        };
        (0..self.len()).map(|triangle| smallest(self.corners(triangle))).collect()
    }

    /// The lower and the upper corner of the box around the triangles.
    pub fn bounds(&self) -> [Vector; 2] {
        bounds(self.triangles.as_flattened().iter().map(|&vertex| self.vertices[vertex]))
    }

    /// The physical groups or solids of its file. Triangles without one are in "surface".
    pub fn groups(&self) -> &Labels {
        &self.groups
    }

    /// The mesh with other groups.
    pub fn with_groups(self, groups: Labels) -> Result<Self, Error> {
        Error::check_count(groups.of_triangle.len(), self.len())?;
        Ok(Self { groups, ..self })
    }

    /// The mesh with every vertex moved.
    pub fn mapped(&self, map: impl Fn([f64; 3]) -> [f64; 3]) -> Result<Self, Error> {
        let vertices = Arc::new(self.vertices.iter().map(|&point| map(point)).collect());
        let placements =
            self.placements.iter().map(|own| Some(own.as_ref()?.mapped(&map))).collect();
        Self {
            vertices,
            triangles: self.triangles.clone(),
            groups: self.groups.clone(),
            placements,
        }
        .checked()
    }

    /// The triangles of all `parts`, in order. Groups of one name become one. Nothing is welded.
    pub fn joined(parts: &[Self]) -> Result<Self, Error> {
        let (mut vertices, mut triangles) = (Vec::new(), Vec::new());
        let mut groups = GroupsByName::default();
        for part in parts {
            triangles
                .extend(part.triangles.iter().map(|corners| corners.map(|v| v + vertices.len())));
            vertices.extend(part.vertices.iter());
            for &group in part.groups.of_triangle() {
                groups.push(&part.groups.names[group]);
            }
        }
        let placements =
            parts.iter().flat_map(|part| (0..part.len()).map(|t| part.placement(t).cloned()));
        Self::flat(vertices, triangles, groups.labels).placed(placements).checked()
    }
}

impl Mesh {
    /// Whether some triangles stand for curved elements of a file. Refinement puts new vertices
    /// onto those.
    pub fn is_curved(&self) -> bool {
        !self.placements.is_empty()
    }

    /// The point that these `weights` of a `triangle`'s corners stand for on its curved element, if
    /// it has one. The weights must add up to 1.
    ///
    /// ```
    /// // A triangle of order 2, whose first side is bent upward.
    /// let msh = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n\
    ///     1 0 0 0\n2 2 0 0\n3 0 2 0\n4 1 0 0.4\n5 1 1 0\n6 0 1 0\n$EndNodes\n\
    ///     $Elements\n1\n1 9 0 1 2 3 4 5 6\n$EndElements\n";
    /// let (mesh, _) = surface_mesh::parse(msh.as_bytes())?;
    /// let point = mesh.curved_point(0, [0.75, 0.25, 0.0]).unwrap();
    /// assert!(mesh.is_curved() && (point.0[2] - 0.3).abs() < 1e-15);
    /// # Ok::<(), surface_mesh::Error>(())
    /// ```
    pub fn curved_point(&self, triangle: usize, weights: [f64; 3]) -> Option<Vector> {
        self.placement(triangle).map(|own| own.point(weights))
    }

    pub(crate) fn placement(&self, triangle: usize) -> Option<&Placement> {
        self.placements.get(triangle)?.as_ref()
    }

    /// The mesh with one of the `placements` for each triangle.
    pub(crate) fn placed(
        self,
        placements: impl Iterator<Item = Option<Placement>> + Clone,
    ) -> Self {
        let is_curved = placements.clone().any(|own| own.is_some());
        Self { placements: if is_curved { placements.collect() } else { Vec::new() }, ..self }
    }
}

/// Builds [`Labels`] from the name of each triangle's group.
pub(crate) struct GroupsByName {
    pub labels: Labels,
    numbers: std::collections::HashMap<String, usize>,
}

impl Default for GroupsByName {
    fn default() -> Self {
        Self { labels: Labels::single(0, UNNAMED), numbers: Default::default() }
    }
}

impl GroupsByName {
    pub fn push(&mut self, name: &str) {
        let Labels { of_triangle, names } = &mut self.labels;
        let number = self.numbers.get(name).copied().unwrap_or_else(|| {
            self.numbers.insert(name.to_owned(), names.len());
            names.push(name.to_owned());
            names.len() - 1
        });
        Arc::make_mut(of_triangle).push(number);
    }
}

/// Refuses more than [`MAX_TRIANGLES`] triangles. `None` stands for a count that overflowed.
pub(crate) fn check_size(triangles: Option<usize>) -> Result<(), Error> {
    triangles.filter(|&count| count <= MAX_TRIANGLES).map(drop).ok_or(Error::TooLarge)
}
