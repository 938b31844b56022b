//! Where the equation holds: which surfaces are closed, and which regions they bound.

use super::scene::Scene;
use super::walls::Walls;
use crate::charges::Setting;
use crate::integrals::Panel;
use crate::{Error, Mesh, Options, Side, Surface};
use ndarray::aview2;
use std::collections::HashMap;
use surface_mesh::Vector;

/// What each triangle of a scene bounds.
pub(super) struct Domain {
    pub setting: Setting,
    pub walls: Walls,
    /// The unit normal of each. If it is on a wall, that points out of the solid.
    pub normals: Vec<Vector>,
    pub is_wall: Vec<bool>,
    /// The region that each bounds or lies in.
    pub regions: Vec<usize>,
}

impl Domain {
    /// The `setting` has all but the regions.
    pub fn new(scene: &Scene<'_>, setting: Setting, options: &Options) -> Result<Self, Error> {
        let mesh = &scene.mesh;
        let normal = |mesh: &Mesh, triangle: usize| Panel::new(mesh.corners(triangle)).normal;
        let mut domain = Self {
            setting,
            walls: Walls { surface: None, regions: Vec::new(), outer: Some(0) },
            normals: (0..mesh.len()).map(|own| normal(mesh, own)).collect(),
            is_wall: vec![false; mesh.len()],
            regions: vec![0; mesh.len()],
        };
        let Some(side) = domain.setting.side else { return Ok(domain) };
        let is_part = Vec::from_iter((0..mesh.len()).map(|own| scene.conductor(own).is_some()));
        // Most often all is closed, and this surface then serves the solve too.
        let whole = is_part.iter().all(|&own| own).then(|| Surface::new(mesh, &options.tree));
        let whole = whole.transpose()?.filter(|own| own.data.outward().is_ok());
        let sheets = if whole.is_some() { Vec::new() } else { open_components(mesh, &is_part)? };
        domain.is_wall = is_part;
        sheets.iter().flatten().for_each(|&own| domain.is_wall[own] = false);

        let numbers = Vec::from_iter((0..mesh.len()).filter(|&own| domain.is_wall[own]));
        domain.walls.outer = (side == Side::Exterior).then_some(0);
        if !numbers.is_empty() {
            let closed = || Surface::new(&mesh.subset(&domain.is_wall)?, &options.tree);
            let surface = whole.map_or_else(closed, Ok)?;
            surface.data.check_solid().map_err(|error| match error {
                Error::SelfIntersection(a, b) => Error::SelfIntersection(numbers[a], numbers[b]),
                other => other,
            })?;
            let (labels, outermost) = surface.data.regions(side)?;
            for (own, &triangle) in numbers.iter().enumerate() {
                domain.normals[triangle] = surface.data.panel(own).normal;
                domain.regions[triangle] = labels.of_triangle()[own];
            }
            domain.setting.regions = labels.names().len();
            let (regions, outer) =
                (labels.of_triangle().to_vec(), domain.walls.outer.map(|_| outermost));
            domain.walls = Walls { surface: Some(surface), regions, outer };
        }
        domain.setting.outer = domain.walls.outer;
        domain.place(scene, &sheets, side).map(|()| domain)
    }

    /// Finds the region of each of the `sheets`, which are the triangles of open surfaces.
    fn place(&mut self, scene: &Scene<'_>, sheets: &[Vec<usize>], side: Side) -> Result<(), Error> {
        let middle = |own: &Vec<usize>| Panel::new(scene.mesh.corners(own[0])).centroid.0;
        let regions = self.walls.locate(aview2(&Vec::from_iter(sheets.iter().map(middle))))?;
        for (triangles, region) in sheets.iter().zip(regions) {
            for (&triangle, part) in
                triangles.iter().filter_map(|own| Some((own, scene.conductor(*own)?)))
            {
                let name = || self.setting.names[part].clone();
                if self.setting.has_flux_data(part) {
                    return Err(Error::OpenPart(name()));
                }
                self.regions[triangle] =
                    region.ok_or_else(|| Error::OutsideDomain { name: name(), side })?;
            }
        }
        Ok(())
    }
}

/// The triangles of each component of those to `keep` that has an edge without just one neighbour.
fn open_components(mesh: &Mesh, keep: &[bool]) -> Result<Vec<Vec<usize>>, Error> {
    let (kept, mut counts) = (mesh.subset(keep)?, HashMap::<_, usize>::new());
    let edges = |triangle: usize| {
        let corner = |k: usize| kept.triangles()[[triangle, k % 3]];
        [0, 1, 2].map(|k| [corner(k).min(corner(k + 1)), corner(k).max(corner(k + 1))])
    };
    (0..kept.len()).flat_map(edges).for_each(|edge| *counts.entry(edge).or_default() += 1);
    let components = kept.components();
    let mut members = vec![(false, Vec::new()); components.names().len()];
    for (own, triangle) in (0..mesh.len()).filter(|&own| keep[own]).enumerate() {
        let (is_open, triangles) = &mut members[components.of_triangle()[own]];
        *is_open |= edges(own).iter().any(|edge| counts[edge] != 2);
        triangles.push(triangle);
    }
    Ok(members.into_iter().filter(|own| own.0).map(|own| own.1).collect())
}
