//! The medium on each side of each line.
//!
//! Interfaces and bodies give each region its medium, and the conductors state it where those do not.
//! An interface that ends in the open joins its two regions. Each side then takes the statement that is
//! nearest along the lines.

use super::arrangement::Arrangement;
use super::frame::Frame;
use super::rooms::Rooms;
use crate::tuning::{MOST_FLAWS, SLIP_OF_PERMITTIVITY};
use crate::{Error, Flaw, Material, Part};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashSet};
use surface_mesh::{Curve, NotClosed};

/// A permittivity, and the part and segment that state it.
type Claim = (f64, Option<[usize; 2]>);

pub(super) struct Media {
    /// That of each side.
    pub values: Vec<f64>,
    /// That far away.
    pub outside: f64,
    pub flaws: Vec<Flaw>,
}

/// What is stated of each region.
struct Claims<'a> {
    rooms: &'a Rooms,
    first: Vec<Option<Claim>>,
    /// Whether other claims differ from that.
    is_mixed: Vec<bool>,
    /// For each region that has any, the first two that clearly differ outside of a conductor.
    conflicts: BTreeMap<usize, [Claim; 2]>,
}

impl Claims<'_> {
    fn add(&mut self, side: usize, claim: Claim) {
        let region = self.rooms.regions[side];
        let first = *self.first[region].get_or_insert(claim);
        self.is_mixed[region] |= first.0 != claim.0;
        if differ(first.0, claim.0) && !self.rooms.is_enclosed[side] {
            self.conflicts.entry(region).or_insert([first, claim]);
        }
    }

    fn of(&self, side: usize) -> Option<f64> {
        self.first[self.rooms.regions[side]].map(|own| own.0)
    }
}

fn differ(a: f64, b: f64) -> bool {
    (a / b).ln().abs() > SLIP_OF_PERMITTIVITY
}

/// The error that two `claims` about one region contradict each other.
pub(super) fn contradiction(parts: &[Part<Curve>], claims: [Claim; 2]) -> Error {
    Error::Contradiction(Box::new(disagreement(parts, claims)))
}

fn disagreement(parts: &[Part<Curve>], claims: [Claim; 2]) -> Flaw {
    let places = claims.map(|own| place(parts, own.1));
    Flaw::Disagreement { places, permittivities: claims.map(|own| own.0) }
}

fn place(parts: &[Part<Curve>], origin: Option<[usize; 2]>) -> String {
    origin.map_or_else(
        || "the permittivity outside everything".into(),
        |[part, own]| parts[part].place(own),
    )
}

impl Media {
    /// `outside` is the permittivity far away, if that is given.
    pub fn new(
        (parts, outside): (&[Part<Curve>], Option<f64>),
        arrangement: &Arrangement,
        rooms: &Rooms,
        frame: Frame,
    ) -> Result<Self, Error> {
        let (infinity, is_enclosed) = (rooms.infinity(), &rooms.is_enclosed);
        let line = |side: usize| &arrangement.lines[side / 2].1;
        let stated = |side: usize| line(side).origin.and(line(side).sides[side % 2]);
        let (first, is_mixed) = (vec![None; infinity + 1], vec![false; infinity + 1]);
        let mut claims = Claims { rooms, first, is_mixed, conflicts: BTreeMap::new() };
        outside.into_iter().for_each(|own| claims.add(infinity, (own, None)));
        for side in 0..infinity {
            stated(side).into_iter().for_each(|own| claims.add(side, (own, line(side).origin)));
        }
        in_bodies(parts, arrangement, rooms)?.into_iter().for_each(|own| claims.add(own.0, own.1));
        // A conductor states the medium outside it. A sheet between two regions may mean either.
        let (of_interfaces, is_same) =
            (claims.first.clone(), |side: usize| rooms.regions[side] == rooms.regions[side ^ 1]);
        let is_outside =
            |side: usize| !is_enclosed[side] && (is_enclosed[side ^ 1] || is_same(side));
        let arounds = || {
            (0..infinity).filter_map(|side| Some((side, (line(side).around?, line(side).origin))))
        };
        for (side, claim) in arounds().filter(|own| is_outside(own.0)) {
            if of_interfaces[rooms.regions[side]].is_none() {
                claims.add(side, claim);
            }
        }
        for (side, claim) in arounds() {
            claims.first[rooms.regions[side]].get_or_insert(claim);
        }

        let has_jump = |side: usize| !is_enclosed[side] && stated(side) != stated(side ^ 1);
        let open = (0..infinity).filter(|&side| has_jump(side) && is_same(side));
        let leaking = HashSet::<_>::from_iter(open.map(|side| rooms.regions[side]));
        if let Some(&conflict) = claims.conflicts.values().next().filter(|_| leaking.is_empty()) {
            return Err(contradiction(parts, conflict));
        }
        // Layers that end in the open all reach infinity. The least of them is mostly the air.
        let is_far = |side: &usize| rooms.regions[*side] == rooms.regions[infinity];
        let least = (0..infinity).filter(is_far).filter_map(stated).reduce(f64::min);
        let (outside, linked) = (
            outside
                .or(least.filter(|_| !leaking.is_empty()))
                .or(claims.of(infinity))
                .unwrap_or(1.0),
            linked(arrangement, rooms, stated),
        );
        let value = |side: usize| {
            let (around, is_mixed) = (line(side).around, claims.is_mixed[rooms.regions[side]]);
            let nearest = around.filter(|_| is_enclosed[side ^ 1]).or(linked[side]).or(around);
            stated(side).or(nearest.filter(|_| is_mixed)).or(claims.of(side)).unwrap_or(outside)
        };
        let values = Vec::from_iter((0..infinity).map(value));

        let ends = rooms.pages.iter().enumerate().filter_map(|(vertex, pages)| match pages[..] {
            [page] if has_jump(2 * page.piece) => Some((arrangement.vertices[vertex], page.piece)),
            _ => None,
        });
        // Layers commonly end at the left and right rim of a scene. One note does for all those, lest they hide a true hole.
        let rim = rim(arrangement);
        let (at_rim, within): (Vec<_>, Vec<_>) =
            ends.partition(|(point, _)| rim.contains(&point.re));
        let holes = within.into_iter().chain(at_rim.into_iter().take(1)).map(|(point, piece)| {
            Flaw::Hole { place: place(parts, line(2 * piece).origin), point: frame.in_space(point) }
        });
        let closed = claims.conflicts.iter().filter(|own| !leaking.contains(own.0));
        let mut told = HashSet::new();
        let overruled = arounds().filter_map(|(side, (stated, origin))| {
            let visible = || {
                [side, side ^ 1].into_iter().filter(|&own| !is_enclosed[own]).map(|own| values[own])
            };
            let found = visible().next().filter(|_| visible().all(|own| differ(own, stated)))?;
            told.insert(origin?[0]).then(|| Flaw::OtherMedium {
                place: place(parts, origin),
                stated,
                found,
            })
        });
        let disagreements = closed.map(|own| disagreement(parts, *own.1));
        let flaws = disagreements.chain(holes).chain(overruled).take(MOST_FLAWS).collect();
        Ok(Self { values, outside, flaws })
    }
}

/// The least and the largest x of the lines that the parts state.
fn rim(arrangement: &Arrangement) -> [f64; 2] {
    let stated = arrangement.lines.iter().filter(|own| own.1.origin.is_some());
    let points = stated.flat_map(|own| own.0.map(|vertex| arrangement.vertices[vertex]));
    points.fold([f64::MAX, f64::MIN], |[low, high], own| [low.min(own.re), high.max(own.re)])
}

/// For each side, what is `stated` nearest to it along the lines.
fn linked(
    arrangement: &Arrangement,
    rooms: &Rooms,
    stated: impl Fn(usize) -> Option<f64>,
) -> Vec<Option<f64>> {
    // Distances are not negative, so their bits order them.
    let starts =
        (0..rooms.infinity()).filter_map(|side| Some(Reverse((0, side, stated(side)?.to_bits()))));
    let (mut queue, mut values) = (BinaryHeap::from_iter(starts), vec![None; rooms.infinity()]);
    while let Some(Reverse((distance, side, value))) = queue.pop() {
        if values[side].is_none() {
            values[side] = Some(f64::from_bits(value));
            let [a, b] = arrangement.ends(side / 2);
            let farther = f64::from_bits(distance) + stated(side).map_or((b - a).norm(), |_| 0.0);
            queue.extend(
                rooms.neighbours[side].iter().map(|&own| Reverse((farther.to_bits(), own, value))),
            );
        }
    }
    values
}

/// Each region that lies in a dielectric body, with the claim of the innermost.
fn in_bodies(
    parts: &[Part<Curve>],
    arrangement: &Arrangement,
    rooms: &Rooms,
) -> Result<Vec<(usize, Claim)>, Error> {
    let mut loose = HashSet::new();
    for (ends, statement) in &arrangement.lines {
        for key in statement.bodies.iter().flat_map(|&body| ends.map(|vertex| (body, vertex))) {
            if !loose.insert(key) {
                loose.remove(&key);
            }
        }
    }
    if let Some(&(body, _)) = loose.iter().min() {
        let Part { mesh, source, .. } = &parts[body];
        let cause = mesh.outward().err().unwrap_or(NotClosed::Loose(0));
        return Err(surface_mesh::Error::OpenDielectric { name: source.clone(), cause }.into());
    }
    let mut around = vec![HashSet::new(); rooms.regions.len()];
    for (region, line, before) in rooms.inward(&rooms.regions) {
        around[region] =
            &around[before] ^ &HashSet::from_iter(arrangement.lines[line].1.bodies.iter().copied());
    }
    // A body lies within another if that has all of its regions.
    let mut containers = vec![None::<HashSet<usize>>; parts.len()];
    for (&body, all) in around.iter().flat_map(|all| all.iter().map(move |body| (body, all))) {
        containers[body].get_or_insert_with(|| all.clone()).retain(|own| all.contains(own));
    }
    let depth = |body: usize| containers[body].as_ref().map_or(0, HashSet::len);
    let claim = |body: usize| match parts[body].material {
        Material::Dielectric(value) => (value, Some([body, 0])),
        _ => unreachable!("only dielectrics are bodies"),
    };
    let mut claims = Vec::new();
    for (region, all) in around.iter().enumerate() {
        let Some(inner) = all.iter().copied().max_by_key(|&own| (depth(own), own)) else {
            continue;
        };
        let is_beside = |&own: &usize| {
            own != inner && depth(own) >= depth(inner)
                || containers[inner].as_ref().is_some_and(|all| !all.contains(&own))
        };
        let mut rivals = Vec::from_iter(all.iter().copied().filter(is_beside));
        rivals.sort_unstable();
        claims.extend([inner].into_iter().chain(rivals).map(|own| (region, claim(own))));
    }
    Ok(claims)
}
