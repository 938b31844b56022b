//! The bodies of a mesh, freed from its triangles.

use super::boxes::Boxes;
use super::cell::Cell;
use super::edges::Edge;
use super::faces::{self, Triangles};
use super::facets::Bulge;
use super::frames::{Frame, Frames, out_of, within};
use super::media::{Creases, Fault, arranged, sides_of};
use super::mirror::Mirror;
use super::overlaps::covered_once;
use crate::geometry::quads::{Jump, Media, Quads};
use crate::geometry::sides::Sides;
use crate::geometry::surface::{coarseness, origin_and_unit};
use crate::tree::TreeOptions;
use crate::tuning::{DRAWING_ROUNDINGS, MEDIA_CONTACTS};
use crate::{Error, Labels, Mesh, Model};
use ndarray::aview2;
use rayon::prelude::*;
use std::collections::{HashMap, HashSet};
use std::f64::consts::PI;
use std::sync::Arc;
use surface_mesh::{Role, Vector};

/// The name of the group that the interfaces form in a mesh of cells.
const INTERFACES: &str = "interfaces";

/// The faces of some conductors and interfaces. Its coordinates are those of a
/// [`Surface`](crate::Surface), turned so that the axes follow the largest face. Boxes around
/// clusters are then as tight as if nothing were turned.
pub(crate) struct Drawing {
    pub faces: Vec<Face>,
    /// The convex pieces of all faces, by conductor, and then those of the interfaces. Any images
    /// come last.
    pub(super) patches: Vec<Cell>,
    /// The boxes around the patches.
    pub(super) boxes: Boxes,
    pub(super) edges: Vec<Edge>,
    /// The distance below which two things touch.
    pub(super) contact: f64,
    /// The widest gap between surfaces that were taken to lie on each other.
    pub crack: f64,
    /// The least permittivity, of which those of the faces are multiples.
    pub permittivity: f64,
    /// The permittivity far away.
    pub outside: f64,
    pub faults: Vec<Fault>,
    frames: Frames,
    /// The ground plane.
    mirror: Option<Mirror>,
    origin: Vector,
    /// Its unit of length in that of the mesh.
    pub unit: f64,
    axes: Frame,
    /// The names of the conductors.
    pub names: Vec<String>,
}

/// What is kept of a flat face.
#[derive(Clone)]
pub(crate) struct Face {
    /// Those that shape its cells.
    pub sides: Sides,
    /// Its true ones, if it is a wall and so has [others](Sides::as_wall) for that.
    stated: Option<Sides>,
    /// About its diameter, over the radius of a ball with the area of its conductor.
    pub(super) size: f64,
    /// Its triangles in the mesh. Faces that were one until their media were known share them.
    pub triangles: Arc<[usize]>,
    /// How far its patches may lie from those, since they are made flat and rectangular.
    pub moved: f64,
    /// The length of its outline over its area.
    pub rim_per_area: f64,
    /// How far the curved elements of those lie from them.
    pub bulge: Bulge,
    /// Whether it is the image of those in the ground plane.
    pub is_image: bool,
}

/// What the conductors of a model are in a problem with boundary conditions.
#[derive(Clone, Copy)]
pub(crate) struct Boundaries<'a> {
    /// The normal of a triangle that points into the domain, if only one side lies in that.
    pub inward: &'a dyn Fn(usize) -> Option<Vector>,
    /// Whether a conductor has Neumann or Robin data.
    pub has_flux_data: &'a dyn Fn(usize) -> bool,
}

impl Drawing {
    /// The groups of the `mesh` have the roles of a `model`, or else are the conductors. What is
    /// flat, straight or rectangular within the `tolerance` is made exactly so. With none, each
    /// triangle is a face, and the drawing is not fit for grading. `ground` is the z of any ground plane.
    pub fn new(
        mesh: &Mesh,
        model: Option<&Model>,
        ground: Option<f64>,
        tolerance: Option<f64>,
        boundaries: Option<Boundaries<'_>>,
    ) -> Self {
        let ((origin, unit), labels) = (origin_and_unit(mesh), mesh.groups());
        let local = |row: ndarray::ArrayView1<'_, f64>| {
            (Vector([row[0], row[1], row[2]]) - origin) * unit.recip()
        };
        let mut vertices: Vec<Vector> = mesh.vertices().outer_iter().map(local).collect();
        let corners: Vec<[usize; 3]> =
            mesh.triangles().outer_iter().map(|row| [row[0], row[1], row[2]]).collect();
        let rounding = DRAWING_ROUNDINGS * f64::EPSILON * coarseness(origin, unit);

        let (plain, is_bare) = (vertices.clone(), tolerance.is_none());
        let triangles = Triangles::new(&plain, &corners);
        // Triangles that state their sides join only if their normals agree.
        let may_join = |[a, b]: [usize; 2], is_turned: bool| {
            let own = labels.of_triangle()[a];
            own == labels.of_triangle()[b]
                && !(is_turned && model.is_some_and(|model| model.roles()[own].sides != [None; 2]))
        };
        let (mut outlines, tolerance) = match tolerance.map(|own| own.max(rounding)) {
            Some(tolerance) => (triangles.faces(tolerance, &may_join), tolerance),
            None => ((0..mesh.len()).map(|t| triangles.lone_face(t, rounding)).collect(), rounding),
        };
        let axes = outlines[0].axes(&vertices);
        vertices.iter_mut().for_each(|vertex| *vertex = within(&axes, *vertex));
        // The faces of one group follow each other, so that they find each other's frames.
        let group = |face: &faces::Face| labels.of_triangle()[face.triangles[0]];
        outlines.sort_by_key(|face| std::cmp::Reverse(group(face)));
        outlines.chunk_by_mut(|a, b| group(a) == group(b)).for_each(<[_]>::reverse);

        // An interface is held against the smallest body.
        let (body, mut areas) = (
            |face: &_| {
                model.map_or(Some(group(face)), |model| model.roles()[group(face)].conductor)
            },
            HashMap::new(),
        );
        outlines.iter().for_each(|face| {
            *areas.entry(body(face)).or_insert(0.0) += 0.5 * face.doubled_area.norm()
        });
        if let Some(least) = areas.values().copied().reduce(f64::min) {
            areas.insert(None, least);
        }

        let (mut faces, mut patches, mut edges) = (Vec::new(), Vec::new(), Vec::new());
        let (mut frames, mut sharp) = (Frames::new(), HashSet::new());
        while let Some(mut face) = outlines.pop() {
            face.doubled_area = within(&axes, face.doubled_area);
            let Some((mut own, moved)) = face.patches(faces.len(), &vertices, &corners) else {
                outlines.extend(face.triangles.iter().map(|&t| triangles.lone_face(t, tolerance)));
                continue;
            };
            let aligned =
                own.iter_mut().map(|patch| frames.align(patch, face.tolerance)).fold(0.0, f64::max);
            // Both faces of a sharp edge would give the same.
            let is_new = |&&faces::Edge { ends: [a, b], crease }: &&faces::Edge| {
                !crease.is_sharp() || sharp.insert([a.min(b), a.max(b)])
            };
            edges.extend(face.outline.iter().filter(is_new).map(|edge| {
                Edge::new(
                    edge.ends.map(|end| vertices[end]),
                    edge.crease,
                    own[0].quad.normal,
                    Some(group(&face)),
                )
            }));
            patches.extend(own);
            let bulge = Bulge::of(mesh, &face.triangles, &triangles, unit);
            let size = face.diameter(&vertices) / (areas[&body(&face)] / (4.0 * PI)).sqrt();
            let sides = Sides::uniform(group(&face));
            let rim_per_area = 2.0 * face.perimeter(&vertices) / face.doubled_area.norm();
            faces.push(Face {
                sides,
                stated: None,
                size,
                rim_per_area,
                triangles: face.triangles.into(),
                moved: moved + aligned,
                bulge,
                is_image: false,
            });
        }
        let contact =
            rounding + 4.0 * faces.iter().fold(0.0, |most: f64, face| most.max(face.moved));
        let names = model.map_or(labels.names(), Model::conductors).to_vec();
        let (boxes, permittivity, faults) = (Boxes::default(), 1.0, Vec::new());
        let mut drawing = Self {
            faces,
            patches,
            boxes,
            edges,
            contact,
            permittivity,
            outside: 1.0,
            crack: 0.0,
            faults,
            frames,
            mirror: ground.map(|z| Mirror {
                normal: within(&axes, Vector::axis(2)),
                offset: (z - origin.0[2]) / unit,
                z,
            }),
            origin,
            unit,
            axes,
            names,
        };
        if let Some(model) = model {
            let contacts = MEDIA_CONTACTS
                .map(|own| contact.max(triangles.within_all(own * coarseness(origin, unit))));
            drawing.find_media(model, contacts, is_bare, boundaries);
        } else {
            if !is_bare {
                drawing.patches =
                    covered_once(&drawing.patches, |patch| drawing.sides(patch).conductor, contact);
            }
            drawing.add_images(drawing.names.len());
        }
        Self {
            boxes: Boxes::new(drawing.patches.iter().map(|patch| patch.quad.corners)),
            ..drawing
        }
    }

    /// Replaces the faces, whose conductors stand for the roles of a `model` so far, by those that
    /// have one medium on each side. Unless it `is_bare`, it also finds their edges anew. The
    /// second of the distances of `contacts` is taken if only that leaves no fault.
    fn find_media(
        &mut self,
        model: &Model,
        contacts: [f64; 2],
        is_bare: bool,
        boundaries: Option<Boundaries<'_>>,
    ) {
        // The potential is 0 in the ground plane, so an interface there does nothing.
        self.patches.retain(|patch| {
            self.mirror.is_none_or(|own| !own.holds(&patch.quad, 0.5 * contacts[1]))
        });
        self.add_images(0);
        let role = |face: &Face| {
            let mut role = model.roles()[face.sides.conductor?];
            role.conductor =
                role.conductor.map(|own| if face.is_image { own + self.names.len() } else { own });
            Some(role)
        };
        let roles = Vec::from_iter(self.faces.iter().filter_map(role));
        let resolved = |contact: f64| {
            let (pieces, overlaps, closed) = arranged(&self.patches, &roles, contact);
            let (sides, faults, outside) =
                sides_of(&pieces, outside_of(model), contact, boundaries.is_some());
            ([overlaps, faults].concat(), pieces, sides, (contact, closed, outside))
        };
        let is_sound =
            |faults: &[Fault]| faults.iter().all(|own| matches!(own, Fault::Overruled { .. }));
        let mut found = resolved(contacts[0]);
        if !is_sound(&found.0) && contacts[1] > contacts[0] {
            found = Some(resolved(contacts[1])).filter(|own| is_sound(&own.0)).unwrap_or(found);
        }
        let (pieces, sides);
        (self.faults, pieces, sides, (self.contact, self.crack, self.outside)) = found;
        self.faults.retain(|fault| match *fault {
            Fault::Rim((face, _)) | Fault::Overruled { spot: (face, _), .. } => {
                !self.faces[face].is_image
            }
            Fault::Conflict { .. } => true,
        });
        let mut kept = Vec::from_iter(
            pieces.iter().zip(sides).filter_map(|(piece, sides)| Some((piece, sides?))),
        );
        kept.sort_by_key(|(piece, sides)| {
            (self.faces[piece.cell.face].is_image, sides.conductor.unwrap_or(usize::MAX))
        });
        self.permittivity = kept.iter().flat_map(|own| own.1.media).fold(f64::INFINITY, f64::min);

        // The first faces stay for the faults that name them.
        let (mut numbers, mut sides) = (HashMap::new(), Vec::new());
        self.faces.iter_mut().for_each(|face| face.sides = Sides::uniform(0));
        self.patches.clear();
        for &(piece, own) in &kept {
            let own = Sides { media: own.media.map(|value| value / self.permittivity), ..own };
            let key = (piece.cell.face, own.conductor, own.media.map(f64::to_bits), own.is_hidden);
            let face = *numbers.entry(key).or_insert_with(|| {
                let wall = boundaries.and_then(|all| self.as_wall(&piece.cell, own, all));
                let (sides, stated) = (wall.unwrap_or(own), wall.map(|_| own));
                self.faces.push(Face { sides, stated, ..self.faces[piece.cell.face].clone() });
                self.faces.len() - 1
            });
            self.patches.push(Cell { face, ..piece.cell });
            sides.push(self.faces[face].sides);
        }
        if is_bare {
            return;
        }
        let creases = Creases::new(&self.patches, &sides, self.contact);
        self.patches.par_iter_mut().enumerate().for_each(|(k, patch)| {
            patch.creases = [0, 1, 2, 3].map(|side| creases.of_side(k, patch.quad.side(side)));
        });
        let cuts = kept
            .iter()
            .filter(|own| own.0.is_cut)
            .flat_map(|(piece, _)| (0..4).map(|k| piece.cell.quad.side(k)));
        let (mut segments, mut known) =
            (Vec::from_iter(self.edges.iter().map(|own| own.segment).chain(cuts)), HashSet::new());
        segments.retain(|own| {
            let [a, b] = [0.0, 1.0].map(|t| own.at(t).0.map(|x| (x / self.contact).round() as i64));
            known.insert([a.min(b), a.max(b)])
        });
        self.edges = segments.into_par_iter().filter_map(|segment| creases.edge(segment)).collect();
    }

    /// The `sides` of a `patch` as those of a wall, if it is one.
    fn as_wall(&self, patch: &Cell, sides: Sides, boundaries: Boundaries<'_>) -> Option<Sides> {
        let (face, part) = (&self.faces[patch.face], sides.conductor? % self.names.len());
        let mirror = self.mirror.filter(|_| face.is_image);
        let normal = mirror.map_or(patch.quad.normal, |own| own.direction(patch.quad.normal));
        let is_behind =
            self.direction_in_mesh(normal).dot((boundaries.inward)(face.triangles[0])?) < 0.0;
        Some(sides.as_wall(usize::from(is_behind), (boundaries.has_flux_data)(part)))
    }

    /// Adds the images of all faces, patches and edges, if it has a mirror. The number of each image's
    /// conductor is that of its original plus this `offset`.
    fn add_images(&mut self, offset: usize) {
        let Some(mirror) = self.mirror else { return };
        let (count, shifted) = (self.faces.len(), |own: Option<usize>| own.map(|own| own + offset));
        let face = |own: &Face| Face {
            sides: Sides { conductor: shifted(own.sides.conductor), ..own.sides },
            is_image: true,
            ..own.clone()
        };
        let patch = |own: &Cell| Cell { face: count + own.face, ..mirror.cell(own, &self.frames) };
        let edge = |own: &Edge| mirror.edge(own, shifted(own.conductor));
        self.faces.extend(Vec::from_iter(self.faces.iter().map(face)));
        self.patches.extend(Vec::from_iter(self.patches.iter().map(patch)));
        self.edges.extend(Vec::from_iter(self.edges.iter().map(edge)));
    }

    /// The z of its ground plane, in the coordinates of the mesh.
    pub fn ground(&self) -> Option<f64> {
        self.mirror.map(|own| own.z)
    }

    pub fn has_images(&self) -> bool {
        self.mirror.is_some()
    }

    /// The convex pieces of all faces but the images. They resolve no layer.
    pub fn patches(&self) -> &[Cell] {
        &self.patches[..self.patches.partition_point(|patch| !self.faces[patch.face].is_image)]
    }

    pub fn sides(&self, cell: &Cell) -> &Sides {
        &self.faces[cell.face].sides
    }

    /// The true sides of a `cell`, also where it is a wall.
    pub fn stated_sides(&self, cell: &Cell) -> &Sides {
        self.faces[cell.face].stated.as_ref().unwrap_or(self.sides(cell))
    }

    /// The ratio of its largest permittivity to its least.
    pub fn contrast(&self) -> f64 {
        Sides::contrast(self.faces.iter().map(|face| &face.sides))
    }

    /// One of its points in the coordinates of the mesh.
    pub fn in_mesh(&self, point: Vector) -> Vector {
        self.direction_in_mesh(point) * self.unit + self.origin
    }

    pub fn direction_in_mesh(&self, direction: Vector) -> Vector {
        out_of(&self.axes, direction)
    }

    /// The `cells` as triangles in the coordinates of the mesh, with the conductors and then the
    /// interfaces as their groups. Unless all are triangles in one medium and without images, also as the quadrangles
    /// that carry the unknowns.
    pub fn realise(
        &self,
        cells: &[Cell],
        options: &TreeOptions,
    ) -> Result<(Mesh, Option<Quads>), Error> {
        let (mut numbers, mut vertices) = (HashMap::new(), Vec::new());
        let (mut triangles, mut of_triangle) = (Vec::new(), Vec::new());
        for (number, cell) in cells.iter().enumerate() {
            let [a, b, c, d] = cell.quad.corners.map(|corner| {
                let point = self.in_mesh(corner).0;
                *numbers.entry(point.map(f64::to_bits)).or_insert_with(|| {
                    vertices.push(point);
                    vertices.len() - 1
                })
            });
            triangles.push([a, b, c]);
            triangles.extend((!cell.quad.is_triangle()).then_some([a, c, d]));
            of_triangle.resize(triangles.len(), number);
        }
        let groups = of_triangle
            .iter()
            .map(|&cell| self.stated_sides(&cells[cell]).conductor.unwrap_or(self.names.len()));
        let names = Vec::from_iter(self.names.iter().map(String::as_str).chain([INTERFACES]));
        let mesh = Mesh::new(aview2(&vertices), aview2(&triangles))?
            .with_groups(Labels::new(groups, &names)?)?;
        let image = |cell: &Cell| Some(self.frames.quad(&self.mirror?.cell(cell, &self.frames)));
        let media = (self.contrast() > 1.0).then(|| {
            let has_jump =
                |own: &&Cell| self.sides(own).conductor.is_some() && self.sides(own).jump() != 0.0;
            let jump = |own: &Cell| Jump {
                quad: self.frames.quad(own),
                image: image(own),
                sides: *self.sides(own),
            };
            Media {
                sides: cells.iter().map(|own| *self.sides(own)).collect(),
                jumps: self.patches().iter().filter(has_jump).map(jump).collect(),
            }
        });
        let quads =
            (triangles.len() > cells.len() || media.is_some() || self.has_images()).then(|| {
                let quads: Vec<_> = cells.iter().map(|cell| self.frames.quad(cell)).collect();
                let own = Quads::new(&quads, of_triangle, media, self.unit, options)?;
                let images = own.tree.order().iter().filter_map(|&k| image(&cells[k])).collect();
                Ok::<_, Error>(Quads { images, ..own })
            });
        Ok((mesh, quads.transpose()?))
    }
}

/// The permittivity far away, unless the surfaces of the `model` may state it. Bodies never do.
fn outside_of(model: &Model) -> Option<f64> {
    let may_state =
        |own: &Role| own.around.is_some() || (!own.sides.contains(&None) && !own.is_body());
    model.outside().or((!model.roles().iter().any(may_state)).then_some(1.0))
}
