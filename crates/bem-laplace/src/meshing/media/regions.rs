//! The medium on each side of each piece.
//!
//! What a surface states spreads over the links of `links.rs`, and a link between two different
//! statements is a fault. Each keeps its own medium then, so a small slip has only a small effect.
//! Only a conductor that reaches from its stated medium into another is overruled.

use super::arrangement::Piece;
use super::fault::Fault;
use super::links::{Sets, hidden_sides, links};
use super::wedges::Wedges;
use crate::geometry::sides::Sides;
use std::collections::{HashMap, HashSet};
use surface_mesh::Vector;

/// The sides that have been found to face one region, with its medium.
struct Regions {
    sets: Sets,
    /// At the root of each set, its permittivity and the side that has stated it.
    media: Vec<Option<(f64, usize)>>,
    conflicts: Vec<[(f64, usize); 2]>,
}

impl Regions {
    /// Spreads what each side has `stated` over the `links`, in their order.
    fn new(stated: &[Option<f64>], links: &[[usize; 2]]) -> Self {
        let media = stated.iter().zip(0..).map(|(own, side)| own.map(|own| (own, side))).collect();
        let mut regions = Self { sets: Sets::new(stated.len()), media, conflicts: Vec::new() };
        links.iter().for_each(|&link| regions.link(link, stated));
        regions
    }

    fn of(&mut self, side: usize) -> Option<(f64, usize)> {
        self.media[self.sets.root(side)]
    }

    /// Gives the region of a `side` this medium, unless it has one. Returns whether it had none.
    fn fill(&mut self, side: usize, value: f64) -> bool {
        let medium = &mut self.media[self.sets.root(side)];
        medium.is_none() && medium.replace((value, side)).is_none()
    }

    /// `stated` has what each side itself states, so that a conflict names the nearest culprits.
    fn link(&mut self, link: [usize; 2], stated: &[Option<f64>]) {
        match link.map(|side| stated[side].map(|own| (own, side)).or(self.of(side))) {
            [Some(a), Some(b)] if a.0 != b.0 => self.conflicts.push([a, b]),
            [a, b] => {
                self.sets.join(link);
                self.media[self.sets.root(link[0])] = a.or(b);
            }
        }
    }
}

/// The sides of each of the `pieces`, with permittivities as they are stated, and the faults among
/// them. A piece that has no effect on the field gets none. Last comes the permittivity far away.
///
/// If it `has_field_inside`, as for data that vary, no side is hidden.
pub(crate) fn sides_of(
    pieces: &[Piece],
    outside: Option<f64>,
    contact: f64,
    has_field_inside: bool,
) -> (Vec<Option<Sides>>, Vec<Fault>, f64) {
    let (links, rims) =
        links(&Wedges::new(pieces.iter().map(|own| own.cell.quad).collect(), contact));
    let (is_hidden, infinity) = (hidden_sides(pieces, &links, &rims), 2 * pieces.len());
    let spot = |k: usize| pieces.get(k).map(|own| (own.cell.face, own.cell.quad.centre()));
    let spread = |arounds: &[Option<f64>]| {
        let statement = |side: usize| {
            let around = arounds[side / 2].filter(|_| is_hidden[side ^ 1]);
            pieces[side / 2].role.sides[side % 2].or(around).filter(|_| !is_hidden[side])
        };
        Regions::new(&Vec::from_iter((0..infinity).map(statement).chain([outside])), &links)
    };
    let mut arounds = Vec::from_iter(pieces.iter().map(|own| own.role.around));
    let (mut of_interfaces, mut faults) = (spread(&vec![None; pieces.len()]), Vec::new());
    if of_interfaces.conflicts.is_empty()
        && rims.iter().all(|own| pieces[own.0].role.conductor.is_some())
    {
        for (k, values) in overruled(pieces, &is_hidden, &mut of_interfaces) {
            arounds[k] = None;
            faults.extend(spot(k).map(|spot| Fault::Overruled { spot, values }));
        }
    }
    let mut regions = spread(&arounds);
    for (k, around) in arounds.into_iter().enumerate() {
        let visible = || [2 * k, 2 * k + 1].into_iter().filter(|&side| !is_hidden[side]);
        let Some(around) = around else { continue };
        // The statement of a sheet holds for one side at least.
        if visible().all(|side| regions.of(side).is_none_or(|own| own.0 != around))
            && visible().filter(|&side| regions.fill(side, around)).count() == 0
        {
            let found = visible().find_map(|side| regions.of(side));
            regions.conflicts.extend(found.map(|found| [(around, 2 * k), found]));
        }
    }
    regions.fill(infinity, 1.0);
    inherit(&mut regions, pieces, &is_hidden);

    let far = regions.of(infinity).map_or(1.0, |own| own.0);
    let media_of = |regions: &mut Regions| {
        Vec::from_iter((0..infinity).map(|side| regions.of(side).map_or(far, |own| own.0)))
    };
    let (mut media, was_hidden) = (media_of(&mut regions), is_hidden);
    let is_hidden = if has_field_inside { vec![false; infinity + 1] } else { was_hidden.clone() };
    if has_field_inside {
        let stated = |side: usize| match was_hidden[side] {
            true => pieces[side / 2].role.sides[side % 2],
            false => Some(media[side]),
        };
        let mut all =
            Regions::new(&Vec::from_iter((0..infinity).map(stated).chain([Some(far)])), &links);
        inherit(&mut all, pieces, &is_hidden);
        media = media_of(&mut all);
    }
    // Any medium will do inside a conductor. The least one around it adds least to the rounding.
    let mut inner = HashMap::new();
    for side in (0..infinity).filter(|&side| !is_hidden[side]) {
        let least = inner.entry(pieces[side / 2].role.conductor).or_insert(media[side]);
        *least = media[side].min(*least);
    }
    let sides = |(k, piece): (usize, &Piece)| {
        let (conductor, is_hidden) =
            (piece.role.conductor, [is_hidden[2 * k], is_hidden[2 * k + 1]]);
        let medium = |s: usize| if is_hidden[s] { inner[&conductor] } else { media[2 * k + s] };
        let sides = (is_hidden != [true; 2]).then(|| Sides {
            conductor,
            media: [0, 1].map(medium),
            is_hidden,
        })?;
        (conductor.is_some() || sides.jump() != 0.0).then_some(sides)
    };
    let sides: Vec<Option<Sides>> = pieces.iter().enumerate().map(sides).collect();

    let conductor = |k: usize| pieces.get(k).and_then(|own| own.role.conductor);
    let open = HashSet::<usize>::from_iter(rims.iter().filter_map(|own| conductor(own.0)));
    // The two media of an interface or of a sheet meet at its rim.
    let is_open = |&(k, _): &(usize, Vector)| {
        let is_body = conductor(k).is_none() && pieces[k].role.sides.contains(&None);
        !was_hidden[2 * k]
            && !was_hidden[2 * k + 1]
            && (is_body || media[2 * k] != media[2 * k + 1])
    };
    let conflict = |pair: [(f64, usize); 2]| Fault::Conflict {
        spots: pair.map(|(_, side)| spot(side / 2)),
        values: pair.map(|own| own.0),
        may_leak: pair
            .iter()
            .any(|own| conductor(own.1 / 2).is_some_and(|own| open.contains(&own))),
    };
    let mut rims = rims
        .iter()
        .copied()
        .filter(is_open)
        .map(|(k, point)| Fault::Rim((pieces[k].cell.face, point)));
    // A hole may be the cause of the conflicts, but its many rims must not bury them.
    let conflicts = regions.conflicts.into_iter().map(conflict);
    let faults = rims.next().into_iter().chain(conflicts).chain(rims).chain(faults).collect();
    (sides, faults, far)
}

/// The pieces of conductors that face another medium than they state, while others of the same
/// statement face that one. Each comes with both values. `regions` has what the interfaces state.
fn overruled(
    pieces: &[Piece],
    is_hidden: &[bool],
    regions: &mut Regions,
) -> Vec<(usize, [f64; 2])> {
    let (mut confirmed, mut others) = (HashSet::new(), Vec::new());
    for (k, Piece { role, .. }) in pieces.iter().enumerate() {
        let Some(around) = role.around else { continue };
        let found = Vec::from_iter(
            [2 * k, 2 * k + 1]
                .into_iter()
                .filter(|&side| !is_hidden[side])
                .map(|side| regions.of(side)),
        );
        if found.iter().flatten().any(|own| own.0 == around) {
            confirmed.insert((role.conductor, around.to_bits()));
        } else if let [Some((other, _))] | [Some((other, _)), Some(_)] = found[..] {
            others.push((k, [around, other]));
        }
    }
    others.retain(|&(k, [around, _])| {
        confirmed.contains(&(pieces[k].role.conductor, around.to_bits()))
    });
    others
}

/// Fills regions of which nothing is stated. The space within a hollow conductor or a hollow body
/// has the medium that those lie in.
fn inherit(regions: &mut Regions, pieces: &[Piece], is_hidden: &[bool]) {
    let (mut pairs, mut outsides) = (Vec::new(), HashMap::new());
    for (k, Piece { role, .. }) in
        pieces.iter().enumerate().filter(|(k, _)| !is_hidden[2 * k] && !is_hidden[2 * k + 1])
    {
        match role.sides {
            [None, None] => pairs.push([2 * k, 2 * k + 1]),
            [Some(_), Some(_)] => {}
            [front, _] => {
                let outer = 2 * k + usize::from(front.is_some());
                pairs.push([outer, *outsides.entry(regions.sets.root(outer ^ 1)).or_insert(outer)]);
            }
        }
    }
    let mut spreads = |&[a, b]: &[usize; 2]| {
        [[a, b], [b, a]]
            .into_iter()
            .any(|[from, to]| regions.of(from).is_some_and(|own| regions.fill(to, own.0)))
    };
    while pairs.iter().filter(|pair| spreads(pair)).count() > 0 {}
}
