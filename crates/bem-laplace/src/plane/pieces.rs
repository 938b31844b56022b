//! Cutting the edges of a section into pieces, by halving them again and again.

use super::arrangement::Boxes;
use super::section::{Edge, Section};
use super::segment::Segment;
use crate::meshing::Crease;
use crate::tuning::{
    PARALLEL_GAP_CHANGE, PIECE_PER_GAP, PIECES_PER_NEIGHBOUR, PLANE_PRICE_BISECTIONS,
    SHORTEST_PIECE, SMOOTH_REDUCTION, WALL_PIECE_PER_GAP,
};
use num_complex::Complex64;

/// The support of one unknown.
#[derive(Debug, Clone, Copy)]
pub(super) struct Piece {
    pub edge: usize,
    /// Its ends, as shares of the way along the edge.
    range: [f64; 2],
    /// The piece of the mesh before that it lies in.
    pub parent: usize,
}

impl Piece {
    pub fn whole(edge: usize) -> Self {
        Self { edge, range: [0.0, 1.0], parent: 0 }
    }

    pub fn halves(self) -> [Self; 2] {
        let ([from, to], middle) = (self.range, 0.5 * (self.range[0] + self.range[1]));
        [[from, middle], [middle, to]].map(|range| Self { range, ..self })
    }

    fn share(self) -> f64 {
        self.range[1] - self.range[0]
    }

    /// Its ends are exact where they are those of its edge.
    pub fn segment(self, section: &Section) -> Segment {
        let whole = section.edges[self.edge].segment;
        Segment::new(
            self.range.map(|share| if share == 1.0 { whole.ends[1] } else { whole.at(share) }),
        )
    }

    /// The share of its error that its halves keep. That is 2^(−2λ) beside a vertex where the potential
    /// goes like r^λ.
    pub fn reduction(self, section: &Section) -> f64 {
        let crease = self.at_ends(section.edges[self.edge].creases).fold(0.0, f64::max);
        SMOOTH_REDUCTION.powf(1.0 - crease)
    }

    /// Those of the `values` at the ends of its edge that it reaches.
    fn at_ends(self, values: [f64; 2]) -> impl Iterator<Item = f64> {
        let reaches = [self.range[0] == 0.0, self.range[1] == 1.0];
        values.into_iter().zip(reaches).filter_map(|(value, reaches)| reaches.then_some(value))
    }

    /// Whether its quarters are still far longer than the rounding of their ends.
    pub fn can_be_halved(self, section: &Section) -> bool {
        self.share() * section.edges[self.edge].segment.length
            > SHORTEST_PIECE * section.frame.contact
    }
}

/// The first pieces, in which no layer of charge can hide, unless there would be more than the `limit`.
///
/// Each is at most a few times as long as its distance from the edges that it does not meet. No edge stays
/// whole, since the halves of a symmetric one would be alike.
pub(super) fn first_pieces(section: &Section, limit: usize) -> Option<Vec<Piece>> {
    let (boxes, mut pieces) =
        (Boxes::new(section.edges.iter().map(|own| own.segment.ends)), Vec::new());
    let per_gap = if section.is_solid { PIECE_PER_GAP } else { WALL_PIECE_PER_GAP };
    let ground = section.has_ground.then(|| Segment::new([-1.0, 1.0].map(Complex64::from)));
    for (number, edge) in section.edges.iter().enumerate() {
        let near = boxes.near(edge.segment.ends, edge.segment.length / per_gap);
        let apart = near
            .into_iter()
            .map(|own| &section.edges[own])
            .filter(|own| own.vertices.iter().all(|vertex| !edge.vertices.contains(vertex)));
        let ground = ground.filter(|_| edge.segment.ends.iter().all(|own| own.im != 0.0));
        let others =
            apart.map(|own| (own.segment, own.site.part)).chain(ground.map(|own| (own, None)));
        let obstacles =
            Vec::from_iter(others.map(|(own, part)| (own, is_even(section, edge, own, part))));
        let longest =
            if edge.creases.iter().any(|&own| Crease(own).is_sharp()) { 0.25 } else { 0.5 };
        let mut pending = vec![(Piece::whole(number), obstacles)];
        while let Some((piece, mut obstacles)) = pending.pop() {
            let own = piece.segment(section);
            obstacles.retain(|(other, is_even)| {
                let to_ends = other.ends.map(|end| own.nearest(end).1);
                let to_line =
                    own.ends.map(|end| if *is_even { f64::MAX } else { other.nearest(end).1 });
                own.length > per_gap * to_ends.into_iter().chain(to_line).fold(f64::MAX, f64::min)
            });
            let hides_layer = piece.at_ends(edge.layers).any(|width| own.length > width);
            if (piece.share() > longest || hides_layer || !obstacles.is_empty())
                && piece.can_be_halved(section)
            {
                pending
                    .extend(piece.halves().into_iter().rev().map(|own| (own, obstacles.clone())));
            } else if pieces.len() < limit {
                pieces.push(piece);
            } else {
                return None;
            }
        }
    }
    Some(balanced(pieces)).filter(|own| own.len() <= limit)
}

/// Whether an `other` segment of this `part` makes an even charge on an `edge`, however close it is, so
/// that only its ends matter. That holds on a solid conductor, for its own edges and for parallel ones.
fn is_even(section: &Section, edge: &Edge, other: Segment, part: Option<usize>) -> bool {
    let [a, b] = edge.segment.ends.map(|end| ((end - other.ends[0]) * other.normal().conj()).re);
    let is_parallel = (a - b).abs() <= PARALLEL_GAP_CHANGE * a.abs();
    section.is_solid && edge.site.part.is_some() && (edge.site.part == part || is_parallel)
}

/// Halves pieces until none is far longer than its neighbour. One whose halves agree by chance is thus
/// refined along with those.
fn balanced(mut pieces: Vec<Piece>) -> Vec<Piece> {
    loop {
        let is_long = |k: usize| {
            let mut neighbours =
                [k.wrapping_sub(1), k + 1].into_iter().filter_map(|own| pieces.get(own));
            neighbours.any(|own| {
                own.edge == pieces[k].edge && PIECES_PER_NEIGHBOUR * own.share() < pieces[k].share()
            })
        };
        let cut = |k: usize| if is_long(k) { pieces[k].halves().to_vec() } else { vec![pieces[k]] };
        let finer = Vec::from_iter((0..pieces.len()).flat_map(cut));
        if finer.len() == pieces.len() {
            return pieces;
        }
        pieces = finer;
    }
}

/// Halves the `pieces` that have the largest `errors`, until about this `share` of their sum is left, or
/// until there would be more than the `limit`.
pub(super) fn finer_pieces(
    section: &Section,
    pieces: &[Piece],
    errors: &[f64],
    share: f64,
    limit: usize,
) -> Vec<Piece> {
    // The pieces if none may keep more than the `price`, and the error that they keep.
    let at = |price: f64| {
        let (mut finer, mut left) = (Vec::new(), 0.0);
        let numbered = pieces.iter().zip(errors).enumerate().rev();
        let mut pending = Vec::from_iter(
            numbered.map(|(parent, (&own, &error))| (Piece { parent, ..own }, error)),
        );
        while let Some((piece, error)) = pending.pop().filter(|_| finer.len() <= limit) {
            if error > price && piece.can_be_halved(section) {
                let kept = |own: Piece| own.reduction(section) - 0.5 * SMOOTH_REDUCTION;
                pending
                    .extend(piece.halves().into_iter().rev().map(|own| (own, error * kept(own))));
            } else {
                left += error;
                finer.push(piece);
            }
        }
        (finer, left)
    };
    let (largest, total) =
        errors.iter().fold((0.0f64, 0.0), |(most, sum), &own| (most.max(own), sum + own));
    let [mut cheap, mut dear] = [share * total / limit as f64, largest];
    for _ in 0..PLANE_PRICE_BISECTIONS {
        let middle = cheap.sqrt() * dear.sqrt();
        let (finer, left) = at(middle);
        *if left <= share * total || finer.len() > limit { &mut cheap } else { &mut dear } = middle;
    }
    let fitting =
        [cheap, dear].into_iter().map(|own| balanced(at(own).0)).find(|own| own.len() <= limit);
    fitting.unwrap_or_default()
}
