//! What the edges of a drawing ask of one cell.
//!
//! The density is smooth away from edges, and smooth along a straight edge. So an edge *pulls* on a
//! direction of a cell with the length of the cell across the edge, over their distance. Across
//! a narrow gap the density goes like one over the gap, so a gap that closes pulls likewise.

use super::cell::{Cell, Crease, ENDS};
use crate::geometry::sides::Sides;
use crate::integrals::{Quad, Segment};
use crate::tuning::{
    CONVERGING_SHARE, FELT_RADIUS_SHARE, LEAST_SHADOW_SHARE, OWN_LAYER_SHARE, SAME_DIRECTION_SINE,
    SHADOW_PER_GAP, WALL_REFLECTION,
};
use surface_mesh::Vector;

/// A straight edge of a face.
#[derive(Debug, Clone, Copy)]
pub(super) struct Edge {
    pub segment: Segment,
    /// Its unit direction.
    along: Vector,
    pub crease: Crease,
    /// The normal of its face.
    pub normal: Vector,
    /// None if only interfaces meet in it.
    pub conductor: Option<usize>,
    /// If it lies between facets of a smooth conductor: their radius of curvature, and the
    /// permittivity around them.
    pub rounding: Option<[f64; 2]>,
    /// The width of a layer that it has whatever else is near, or infinity.
    layer: f64,
}

impl Edge {
    pub fn new(
        [start, end]: [Vector; 2],
        crease: Crease,
        normal: Vector,
        conductor: Option<usize>,
    ) -> Self {
        let along = (end - start) * (end - start).norm().recip();
        Self {
            segment: Segment::between(start, end),
            along,
            crease,
            normal,
            conductor,
            rounding: None,
            layer: f64::INFINITY,
        }
    }

    pub fn with_layer(self, layer: f64) -> Self {
        Self { layer, ..self }
    }

    /// Whether it can cause a layer in a `patch` of this `conductor`. A shallow edge of the same
    /// conductor does so once the surface has turned, as in a fillet. An edge of interfaces must
    /// have more than the `least` crease.
    pub fn matters_to(&self, patch: &Cell, sides: &Sides, least: Crease) -> bool {
        if self.conductor.is_none() {
            return self.crease > least;
        } else if let (None, Some([radius, medium])) = (sides.conductor, self.rounding) {
            // An interface feels the body and not its facets, unless the two form a narrow gap.
            let has_gap = sides.reflection() > WALL_REFLECTION && medium < sides.visible()[1];
            return has_gap
                || patch.quad.lengths().iter().any(|&own| own > FELT_RADIUS_SHARE * radius);
        }
        let has_turned = self.normal.cross(patch.quad.normal).norm() > SAME_DIRECTION_SINE;
        self.conductor != sides.conductor
            || (!patch.is_minor && (self.crease.is_sharp() || has_turned))
    }
}

/// The strongest pulls on one direction of a cell.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Pulls {
    /// From beyond each end. An edge that touches pulls infinitely.
    pub ends: [f64; 2],
    /// The same, with the distance of a touching edge taken as that to the next conductor. This is
    /// the length of the cell over that of the thinnest layer at that end.
    pub layers: [f64; 2],
    /// The same, but of the cell's own conductor only from edges that run along it and converge.
    pub rivals: [f64; 2],
    /// From between the ends.
    pub inner: f64,
    /// The inner point that is best to cut at, and its merit.
    pub cut: (Vector, f64),
}

impl Pulls {
    /// Makes them those on a cell that has only this `share` of the error. What a layer hides goes
    /// with its pull, and what a close edge hides with the fourth power of that.
    pub fn weaken(&mut self, share: f64) {
        let root = share.sqrt().sqrt();
        self.layers = self.layers.map(|own| own * share);
        (self.inner, self.rivals) = (self.inner * root, self.rivals.map(|own| own * root));
    }

    /// Takes in a `pull` from beyond an `end`, of which this `share` counts for the layer.
    fn add(&mut self, end: usize, pull: f64, share: f64) {
        self.ends[end] = self.ends[end].max(pull);
        self.layers[end] = self.layers[end].max(share * pull);
        self.rivals[end] = self.rivals[end].max(share * pull);
    }
}

/// A cell, with the pulls of the edges that it has been shown.
pub(super) struct Probe<'a> {
    quad: &'a Quad,
    sides: [Segment; 4],
    /// The inward normal of each side.
    inward: [Vector; 4],
    conductor: Option<usize>,
    /// The patches of other conductors that are near.
    walls: &'a [&'a Cell],
    contact: f64,
    pub pulls: [Pulls; 2],
    /// The longest shadow that an edge casts across the cell from close by: the signed distances of
    /// the corners from it, and its length.
    pub shadow: Option<([f64; 4], f64)>,
}

impl<'a> Probe<'a> {
    /// An edge touches the `cell` of this `conductor` if it is within the distance of `contact`.
    /// The pulls begin with those of its own sides, and of the gaps to the `walls`.
    pub fn new(
        cell: &'a Cell,
        conductor: Option<usize>,
        walls: &'a [&'a Cell],
        contact: f64,
    ) -> Self {
        let quad = &cell.quad;
        let inward = [0, 1, 2, 3].map(|k| quad.inward(k));
        let own = |side: usize| if cell.is_sharp(side) { f64::INFINITY } else { 0.0 };
        let pulls = ENDS.map(|ends| Pulls { ends: ends.map(own), ..Pulls::default() });
        let sides = [0, 1, 2, 3].map(|k| quad.side(k));
        let mut probe =
            Self { quad, sides, inward, conductor, walls, contact, pulls, shadow: None };
        let gaps = quad.corners.map(|corner| probe.clearance(corner));
        for (direction, low, high) in
            [(0, 0, 1), (0, 3, 2), (1, 0, 3), (1, 1, 2)].into_iter().filter(|_| !walls.is_empty())
        {
            let pull = (gaps[high] - gaps[low]).abs() / gaps[low].min(gaps[high]);
            probe.pulls[direction].add(usize::from(gaps[high] < gaps[low]), pull, 1.0);
        }
        probe
    }

    /// The distance from `point` to the nearest wall.
    fn clearance(&self, point: Vector) -> f64 {
        self.walls
            .iter()
            .fold(f64::INFINITY, |least, wall| least.min(wall.quad.distance(point)))
            .max(self.contact)
    }

    /// Takes in the pulls of an `edge`, and returns the strongest, or 0 if it is sure to be below
    /// `least`.
    pub fn feel(&mut self, edge: &Edge, least: f64) -> f64 {
        let width =
            |side: &Segment| side.direction.cross(edge.along).dot(side.direction.cross(edge.along));
        let widest = self.sides.iter().map(width).fold(0.0, f64::max).sqrt();
        if widest < least * self.separation(edge) {
            return 0.0;
        }
        let nearest = self.sides.map(|side| side.closest(edge.segment));
        let mut distance = nearest.iter().fold(f64::INFINITY, |least, own| least.min(own.1)).sqrt();
        let mut points = [(Vector::default(), f64::INFINITY); 7];
        for (point, ([_, t], square)) in points.iter_mut().zip(nearest) {
            *point = (edge.segment.at(t), square.sqrt());
        }
        let over =
            [0.0, 1.0].map(|t| Some(edge.segment.at(t)).filter(|&end| self.quad.is_under(end)));
        for (slot, point) in points[4..].iter_mut().zip([
            over[0],
            over[1],
            self.quad.pierced_by(edge.segment).map(|t| edge.segment.at(t)),
        ]) {
            *slot = point.map_or(*slot, |point| (point, self.quad.height(point).abs()));
            distance = distance.min(slot.1);
        }
        let strongest = widest / distance.max(self.contact);
        if strongest >= least {
            // The rest of an edge that touches looks the same at any scale, so no cut would help.
            let reach = if distance <= self.contact { self.contact } else { f64::MAX };
            for (point, distance) in points.into_iter().filter(|own| own.1 <= reach) {
                self.feel_point(point, edge, distance);
            }
            if strongest > 1.0 {
                self.feel_shadow(edge);
            }
        }
        strongest
    }

    /// A quick lower bound on the distance of an `edge`, from the planes that have all of it on one
    /// side.
    fn separation(&self, edge: &Edge) -> f64 {
        let ends = [0.0, 1.0].map(|t| edge.segment.at(t));
        let beyond = |k: usize| ends.map(|end| self.inward[k].dot(self.sides[k].start - end));
        let beside = (0..4).map(beyond).fold(0.0, |most: f64, [a, b]| most.max(a.min(b)));
        let [a, b] = ends.map(|end| self.quad.height(end));
        let above = if a * b > 0.0 { a.abs().min(b.abs()) } else { 0.0 };
        (beside * beside + above * above).sqrt()
    }

    /// Takes in one `point` of an `edge`, which is at most at this `distance`.
    fn feel_point(&mut self, point: Vector, edge: &Edge, distance: f64) {
        let depths: [f64; 4] =
            std::array::from_fn(|k| self.inward[k].dot(point - self.sides[k].start));
        let is_over = depths.iter().all(|&depth| depth >= 0.0);
        let distance = if is_over { self.quad.height(point).abs() } else { distance };
        let shares = ENDS.map(|ends| {
            let [low, high] = ends.map(|side| depths[side]);
            if low > 0.0 && high > 0.0 { low / (low + high) } else { f64::from(high < low) }
        });
        for direction in 0..2 {
            let (line, share) =
                (self.quad.line(direction, shares[1 - direction]).direction, shares[direction]);
            let (width, is_touching) = (line.cross(edge.along).norm(), distance <= self.contact);
            let (pull, end) = (width / distance.max(self.contact), usize::from(share > 0.5));
            let depth = depths[ENDS[direction][0]].min(depths[ENDS[direction][1]]);
            let is_along = width <= (SAME_DIRECTION_SINE * line.norm()).max(self.contact);
            let is_inner =
                depth > self.contact && (depth > 0.5 * distance || (0.25..0.75).contains(&share));
            if is_touching && is_along {
                if depth <= self.contact && self.converges(edge, direction, end) {
                    let pulls = &mut self.pulls[direction];
                    (pulls.ends[end], pulls.rivals[end]) = (f64::INFINITY, f64::INFINITY);
                }
            } else if is_inner {
                let (pulls, merit) = (&mut self.pulls[direction], pull * share * (1.0 - share));
                pulls.inner = pulls.inner.max(pull);
                pulls.cut = if merit > pulls.cut.1 { (point, merit) } else { pulls.cut };
            } else if is_touching {
                let layer = width / self.clearance(point).min(edge.layer);
                let pulls = &mut self.pulls[direction];
                (pulls.ends[end], pulls.layers[end]) =
                    (f64::INFINITY, pulls.layers[end].max(layer));
            } else {
                let is_own = edge.conductor == self.conductor && !is_along;
                self.pulls[direction].add(end, pull, if is_own { OWN_LAYER_SHARE } else { 1.0 });
            }
        }
    }

    /// Whether an `edge` that touches one `end` of a `direction` runs beside the cell towards it,
    /// as at the tip of a needle. It may instead be one of the cell's sides, or run on as on a
    /// disc.
    fn converges(&self, edge: &Edge, direction: usize, end: usize) -> bool {
        let (side, [start, finish]) =
            (ENDS[direction][end], [0.0, 1.0].map(|t| edge.segment.at(t)));
        let depth = |point: Vector| self.inward[side].dot(point - self.sides[side].start);
        let is_a_side = |k: usize| self.sides[k].direction.cross(edge.along).norm() <= self.contact;
        depth(start).max(depth(finish))
            > CONVERGING_SHARE * depth(self.quad.line(direction, 0.5).at(1.0 - end as f64))
            && !ENDS[1 - direction].into_iter().any(is_a_side)
    }

    /// Takes in the shadow of an `edge`. Under a close edge the density jumps, and only a cut along
    /// its shadow resolves that with few cells.
    fn feel_shadow(&mut self, edge: &Edge) {
        let across = self.quad.normal.cross(edge.along);
        if across.norm() < SAME_DIRECTION_SINE {
            return;
        }
        let (start, direction) = (edge.segment.start, edge.segment.direction);
        let chord = self.quad.chord(edge.segment, 0.0);
        let over = [chord[0].max(0.0), chord[1].min(1.0)];
        let heights = over.map(|t| self.quad.height(edge.segment.at(t)).abs().max(self.contact));
        let length = (over[1] - over[0]) * direction.norm() * across.norm();
        let is_long = length > SHADOW_PER_GAP * heights[0].max(heights[1])
            && over[1] - over[0] >= LEAST_SHADOW_SHARE * (chord[1] - chord[0])
            && self.shadow.is_none_or(|(_, longest)| length > longest);
        // A corner that is within the blur of the shadow lies on it, so that no sliver is cut off.
        let blur = (0.5 * heights[0].min(heights[1])).max(self.contact);
        let distances = self.quad.corners.map(|corner| across.dot(corner - start) / across.norm());
        let distances = distances.map(|own| if own.abs() <= blur { 0.0 } else { own });
        if is_long
            && distances.iter().any(|&own| own > 0.0)
            && distances.iter().any(|&own| own < 0.0)
        {
            self.shadow = Some((distances, length));
        }
    }
}
