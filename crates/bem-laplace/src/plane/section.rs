//! A scene as edges that meet only at their ends, each with its media and its singularities.

use super::arrangement::{Arrangement, Statement};
use super::frame::Frame;
use super::media::{Media, contradiction};
use super::rooms::Rooms;
use super::scene::Scene;
use super::segment::Segment;
use crate::charges::{Setting, Site};
use crate::geometry::sides::Sides;
use crate::meshing::{Sets, crease_of_page};
use crate::{Error, Flaw, Side};
use std::collections::HashMap;

/// A straight piece of a conductor or of an interface.
#[derive(Debug, Clone, Copy)]
pub(super) struct Edge {
    pub segment: Segment,
    pub vertices: [usize; 2],
    pub site: Site,
    /// How strongly the charge grows towards each end; see [`Crease`](crate::meshing::Crease).
    pub creases: [f64; 2],
    /// The width of the layer at each end, where a part with Robin data meets anything else; see
    /// `meshing/junctions.rs`.
    pub layers: [f64; 2],
    /// The number of its segment among those of all parts.
    pub origin: usize,
}

#[derive(Debug)]
pub(super) struct Section {
    pub frame: Frame,
    /// By conductor, and then the interfaces.
    pub edges: Vec<Edge>,
    pub setting: Setting,
    /// Whether the real axis is grounded.
    pub has_ground: bool,
    /// Whether each conductor has one potential, so that no field lies within it.
    pub is_solid: bool,
    /// The permittivity far away.
    pub outside: f64,
    pub flaws: Vec<Flaw>,
}

impl Section {
    /// The `setting` has all but the regions. Curves that miss each other by rounding are joined if only
    /// that leaves no hole.
    pub fn new(scene: &Scene, setting: &Setting, is_solid: bool) -> Result<Self, Error> {
        let is_sound = |own: &Result<Self, Error>| {
            own.as_ref()
                .is_ok_and(|own| own.flaws.iter().all(|own| !matches!(own, Flaw::Hole { .. })))
        };
        let with = |contact: f64| Self::with_contact(scene, setting.clone(), is_solid, contact);
        let [exact, rounded] = scene.contacts();
        let first = with(exact);
        if is_sound(&first) { first } else { Some(with(rounded)).filter(is_sound).unwrap_or(first) }
    }

    fn with_contact(
        scene: &Scene,
        mut setting: Setting,
        is_solid: bool,
        contact: f64,
    ) -> Result<Self, Error> {
        let frame = scene.frame();
        let arrangement = Arrangement::new(&scene.segments(frame, contact), contact);
        let (rooms, count) = (Rooms::new(&arrangement), scene.names.len());
        check_clash(scene, &arrangement, frame)?;
        let statement = |line: usize| &arrangement.lines[line].1;
        for pages in &rooms.pages {
            let conductors = || pages.iter().filter_map(|own| statement(own.piece).conductor);
            if let Some(own) = conductors()
                .find(|&own| own < count)
                .filter(|_| conductors().any(|own| own == count))
            {
                return Err(Error::TouchesGroundPlane(scene.names[own].clone()));
            }
        }
        let Media { values, outside, flaws } =
            Media::new((&scene.parts, scene.outside), &arrangement, &rooms, frame)?;
        let is_hidden = |side: usize| is_solid && rooms.is_enclosed[side];
        // Any medium will do inside a conductor. With the least one around it, most of its charge is free.
        let mut inner = vec![f64::MAX; count + 1];
        for side in (0..values.len()).filter(|&own| !is_hidden(own)) {
            statement(side / 2)
                .conductor
                .into_iter()
                .for_each(|own| inner[own] = inner[own].min(values[side]));
        }
        let walls = walls(&arrangement, &rooms, &mut setting)?;
        for (vertex, pages) in rooms.pages.iter().enumerate() {
            let closed = pages.iter().filter(|own| walls[own.piece].0 != 0.0);
            let parts = Vec::from_iter(closed.filter_map(|own| statement(own.piece).conductor));
            if let [first, .., last] = parts[..]
                && parts.len() > 2
            {
                let other = parts.into_iter().find(|&own| own != first).unwrap_or(last);
                let names = [first, other].map(|own| scene.names[own].clone());
                return Err(crossing(names, frame.in_space(arrangement.vertices[vertex])));
            }
        }
        let site = |line: usize| {
            let (part, sides, (facing, region)) =
                (statement(line).conductor, [2 * line, 2 * line + 1], walls[line]);
            let media = sides.map(|side| {
                part.filter(|_| is_hidden(side)).map_or(values[side], |own| inner[own])
            });
            let has_effect =
                !sides.into_iter().all(is_hidden) && (part.is_some() || media[0] != media[1]);
            has_effect.then_some(Site { part, media, facing, region })
        };
        let sites = Vec::from_iter((0..arrangement.lines.len()).map(site));

        let least = sites.iter().flatten().flat_map(|own| own.media).fold(f64::MAX, f64::min);
        let sides = |(line, site): (usize, &Option<Site>)| {
            let Some(Site { part, media, facing, .. }) = *site else { return Sides::uniform(0) };
            let is_hidden = [2 * line, 2 * line + 1].map(is_hidden);
            let own = Sides { conductor: part, media: media.map(|own| own / least), is_hidden };
            let wall = part.filter(|_| facing != 0.0);
            wall.map_or(own, |part| {
                own.as_wall(setting.inner_side(facing), setting.has_flux_data(part))
            })
        };
        let sides = Vec::from_iter(sites.iter().enumerate().map(sides));
        let (mut creases, mut layers) =
            (vec![[0.0; 2]; sites.len()], vec![[f64::INFINITY; 2]; sites.len()]);
        for mut pages in rooms.pages {
            pages.retain(|own| sites[own.piece].is_some());
            let parts = || pages.iter().map(|own| sites[own.piece].and_then(|own| own.part));
            let widths = parts().flatten().map(|own| setting.layer(own) / frame.unit);
            let is_rim = parts().min() != parts().max();
            let layer = widths.filter(|_| is_rim).fold(f64::INFINITY, f64::min);
            for (k, page) in pages.iter().enumerate() {
                layers[page.piece][1 - page.ahead] = layer;
                creases[page.piece][1 - page.ahead] = crease_of_page(&pages, &sides, k);
            }
        }

        let starts = scene
            .parts
            .iter()
            .scan(0, |start, own| Some(std::mem::replace(start, *start + own.mesh.len())));
        let starts = Vec::from_iter(starts);
        let edge = |(line, (vertices, statement)): (usize, &([usize; 2], Statement))| {
            let (site, [part, number]) = (sites[line]?, statement.origin?);
            let (segment, origin) = (Segment::new(arrangement.ends(line)), starts[part] + number);
            Some(Edge {
                segment,
                vertices: *vertices,
                site,
                creases: creases[line],
                layers: layers[line],
                origin,
            })
        };
        let mut edges = Vec::from_iter(arrangement.lines.iter().enumerate().filter_map(edge));
        edges.sort_by_key(|own| (own.site.part.unwrap_or(usize::MAX), own.origin));
        let mut is_present = vec![false; count];
        edges.iter().filter_map(|own| own.site.part).for_each(|own| is_present[own] = true);
        if let Some(lost) = is_present.iter().position(|own| !own) {
            return Err(surface_mesh::Error::GroupLost(scene.names[lost].clone()).into());
        }
        Ok(Self {
            frame,
            edges,
            setting,
            has_ground: scene.ground.is_some(),
            is_solid,
            outside,
            flaws,
        })
    }

    /// Fails if two edges of different parts with a potential meet, and `differ` at that point.
    pub fn check_contacts(
        &self,
        differ: impl Fn([&Edge; 2], [f64; 3]) -> bool,
    ) -> Result<(), Error> {
        let mut first = HashMap::new();
        for edge in &self.edges {
            let Some(part) = edge.site.part.filter(|&own| !self.setting.has_flux_data(own)) else {
                continue;
            };
            for (vertex, end) in edge.vertices.into_iter().zip(edge.segment.ends) {
                let ((other, its_edge), point) =
                    (*first.entry(vertex).or_insert((part, edge)), self.frame.in_space(end));
                if other != part && differ([its_edge, edge], point) {
                    let names = [other, part].map(|own| self.setting.names[own].clone());
                    return Err(Error::PartsTouch { names, point });
                }
            }
        }
        Ok(())
    }
}

fn crossing(names: [String; 2], [x, y, _]: [f64; 3]) -> Error {
    Error::CurvesCross { names, point: [x, y] }
}

/// Fails if two conductors lie on each other, or two interfaces that state different media.
fn check_clash(scene: &Scene, arrangement: &Arrangement, frame: Frame) -> Result<(), Error> {
    let Some((both @ [first, second], point)) = &arrangement.clash else { return Ok(()) };
    let name = |own: usize| scene.names.get(own).cloned();
    Err(
        match first
            .conductor
            .zip(second.conductor)
            .filter(|own| own.0 != own.1)
            .map(|own| (name(own.0), name(own.1)))
        {
            Some((Some(a), Some(b))) => crossing([a, b], frame.in_space(*point)),
            Some((a, b)) => Error::TouchesGroundPlane(a.or(b).unwrap_or_default()),
            None => {
                let side = usize::from(first.sides[0] == second.sides[0]);
                contradiction(
                    &scene.parts,
                    both.each_ref().map(|own| (own.sides[side].unwrap_or(1.0), own.origin)),
                )
            }
        },
    )
}

/// The [`Site::facing`] and the region of each line. The `setting` gets its regions.
///
/// The solid is what lies beyond an odd number of conductors, as seen from infinity.
fn walls(
    arrangement: &Arrangement,
    rooms: &Rooms,
    setting: &mut Setting,
) -> Result<Vec<(f64, usize)>, Error> {
    let Some(side) = setting.side else { return Ok(vec![(0.0, 0); arrangement.lines.len()]) };
    let mut is_solid = vec![false; rooms.rooms.len()];
    for (room, _, before) in rooms.inward(&rooms.rooms) {
        is_solid[room] = !is_solid[before];
    }
    let beside = |line: usize| [2 * line, 2 * line + 1].map(|own| rooms.rooms[own]);
    let (mut sets, mut numbers) = (Sets::new(is_solid.len()), HashMap::new());
    let both = (0..arrangement.lines.len()).map(beside);
    both.filter(|&[a, b]| is_solid[a] == is_solid[b]).for_each(|own| sets.join(own));
    let mut region = |room: usize| {
        let next = numbers.len();
        (is_solid[room] == (side == Side::Interior))
            .then(|| *numbers.entry(sets.root(room)).or_insert(next))
    };
    setting.outer = region(rooms.rooms[rooms.infinity()]);
    let wall = |(line, (_, statement)): (usize, &(_, Statement))| {
        let Some(part) = statement.conductor.filter(|&own| own < setting.names.len()) else {
            return Ok((0.0, 0));
        };
        let ([front, back], name) = (beside(line), || setting.names[part].clone());
        let facing = f64::from(is_solid[back]) - f64::from(is_solid[front]);
        if facing == 0.0 && setting.has_flux_data(part) {
            return Err(Error::OpenPart(name()));
        }
        let region = region(front).or_else(|| region(back));
        Ok((facing, region.ok_or_else(|| Error::OutsideDomain { name: name(), side })?))
    };
    let walls = arrangement.lines.iter().enumerate().map(wall).collect();
    setting.regions = numbers.len();
    walls
}
