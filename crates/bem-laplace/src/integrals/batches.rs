//! Many close pairs at once: sorted by method, and laid into the lanes of registers.

use super::close::Lanes;
use super::lanes::{Tile, nodes};
use super::pair::{Kernel, Quadrature, is_well_shaped};
use super::panel::Panel;
use super::real::Real;
use super::rules::{BATCH, DEGREE_5, DEGREE_6, DEGREE_8, RULES};
use super::simd::{In, MAX_LANES, Pack, Points, dispatch_in};
use pulp::{Simd, WithSimd};

/// Two triangles, and the integrals over them.
pub(crate) struct Pair<'a> {
    panels: [&'a Panel; 2],
    /// For the double layer, the density at the corners of each panel.
    densities: [[f64; 3]; 2],
    /// For the single layer, its integral and 0. For the double layer, entry k is the integral with
    /// the density on panel k. An integral is NaN until it is known.
    pub integrals: [f64; 2],
    /// For each panel, an order of its corners that puts the common ones first.
    corners: [[u8; 3]; 2],
}

impl<'a> Pair<'a> {
    /// A pair of which only the first integral is wanted.
    pub fn single_layer(panels: [&'a Panel; 2]) -> Self {
        Self::double_layer(panels, [[1.0; 3], [0.0; 3]])
    }

    /// A pair of which one integral is wanted for each density that is not zero.
    pub fn double_layer(panels: [&'a Panel; 2], densities: [[f64; 3]; 2]) -> Self {
        let unknown = |density: [f64; 3]| if density == [0.0; 3] { 0.0 } else { f64::NAN };
        let integrals = [unknown(densities[0]), unknown(densities[1])];
        Self { panels, densities, integrals, corners: [[0, 1, 2]; 2] }
    }

    /// Whether two different panels still lack their single layer. After [`Quadrature::in_lanes`],
    /// these are the pairs that need the slow methods.
    pub fn is_hard(&self) -> bool {
        self.integrals[0].is_nan() && !std::ptr::eq(self.panels[0], self.panels[1])
    }

    /// Puts the common corners first, in the same order on both panels, and returns their number.
    fn order_corners(&mut self) -> usize {
        // For each set of common corners, as a bit mask, the rotation that puts them first.
        const ORDERS: [[u8; 3]; 8] = [
            [0, 1, 2],
            [0, 1, 2],
            [1, 2, 0],
            [0, 1, 2],
            [2, 0, 1],
            [2, 0, 1],
            [1, 2, 0],
            [0, 1, 2],
        ];
        let are_same = |i: u8, j: u8| {
            let [a, b, c] = self.panels[0].corners[usize::from(i)].0;
            let [x, y, z] = self.panels[1].corners[usize::from(j)].0;
            (a == x) & (b == y) & (c == z)
        };
        let mut sets = [0usize; 2];
        for i in 0..3 {
            for j in 0..3 {
                let bit = usize::from(are_same(i, j));
                sets = [sets[0] | bit << i, sets[1] | bit << j];
            }
        }
        let (own, mut other, common) = (ORDERS[sets[0]], ORDERS[sets[1]], sets[0].count_ones());
        if common == 2 && !are_same(own[0], other[0]) {
            other.swap(0, 1);
        }
        self.corners = [own, other];
        common as usize
    }
}

/// How the pairs in one register are integrated.
#[derive(Clone, Copy)]
enum Method {
    /// The rule with this position in [`RULES`], on both triangles.
    Rule(usize),
    /// The closed form of the inner integral, for well-shaped pairs with this many common corners.
    ClosedForm(usize),
}

/// The rules that may be used on both triangles, the cheapest first.
const PRODUCTS: [usize; 3] = [DEGREE_5, DEGREE_6, DEGREE_8];
/// The number of methods. The rules of [`PRODUCTS`] are numbered first, and then the closed forms
/// for 0, 1 and 2 common corners.
const METHODS: usize = PRODUCTS.len() + 3;

impl Quadrature {
    /// Sets the integrals of the `pairs`, as [`Quadrature::pair`] would, but several times faster.
    pub fn pairs<const DOUBLE: bool>(&self, pairs: &mut [Pair<'_>]) {
        self.in_lanes::<DOUBLE>(pairs);
        self.one_by_one::<DOUBLE>(pairs);
    }

    /// Sets the integrals that are still unknown, each by [`Quadrature::pair`].
    pub fn one_by_one<const DOUBLE: bool>(&self, pairs: &mut [Pair<'_>]) {
        for Pair { panels, densities, integrals, .. } in pairs {
            for (k, integral) in integrals.iter_mut().enumerate().filter(|own| own.1.is_nan()) {
                let kernel = if DOUBLE { Kernel::Double(densities[k]) } else { Kernel::Single };
                *integral = self.pair(kernel, panels[1 - k], panels[k]);
            }
        }
    }

    /// Sets the integrals that can be computed with one pair per lane. Those of slivers, sharp
    /// folds and narrow gaps stay unknown, as does that of a panel with itself.
    pub fn in_lanes<const DOUBLE: bool>(&self, pairs: &mut [Pair<'_>]) {
        let kernel = if DOUBLE { Kernel::Double([1.0; 3]) } else { Kernel::Single };
        // One list per method, and one for the pairs that have none.
        let (room, mut counts) = (pairs.len(), [0; METHODS + 1]);
        let mut lists = vec![0; counts.len() * room];
        for (k, pair) in (0..).zip(&mut *pairs) {
            let method = self.method(kernel, pair);
            lists[method * room + counts[method]] = k;
            counts[method] += 1;
        }
        for number in (0..METHODS).filter(|&number| counts[number] > 0) {
            let (method, is_single) = match PRODUCTS.get(number) {
                Some(&rule) => (Method::Rule(rule), self.allows_single_precision(kernel)),
                None => (
                    Method::ClosedForm(number - PRODUCTS.len()),
                    self.allows_single_closed_form(kernel),
                ),
            };
            let work = Work::<DOUBLE> {
                quadrature: self,
                method,
                members: &lists[number * room..][..counts[number]],
                pairs,
            };
            dispatch_in(is_single, work);
        }
    }

    /// The number of the cheapest method for `pair`, whose panels and corners it orders as that
    /// method needs. Returns [`METHODS`] if none serves, or if the integrals vanish because the
    /// panels of a double layer lie in one plane.
    #[inline(always)]
    fn method(&self, kernel: Kernel, pair: &mut Pair<'_>) -> usize {
        let [test, trial] = pair.panels;
        if kernel != Kernel::Single && test.corners.iter().all(|&x| trial.height(x) == 0.0) {
            pair.integrals = [0.0; 2];
            return METHODS;
        }
        let (radii, distance) =
            ([test.radius, trial.radius], (test.centroid - trial.centroid).norm());
        let mut failures = 0;
        for rule in PRODUCTS {
            failures += usize::from(!self.serves(kernel, rule, radii, distance));
        }
        if failures < PRODUCTS.len() {
            return failures;
        } else if !is_well_shaped(test, trial) {
            return METHODS;
        }
        let common = pair.order_corners();
        if common == 0 && kernel == Kernel::Single && trial.radius > test.radius {
            // The closed form goes on the first panel, which should be the larger.
            pair.panels = [trial, test];
        }
        PRODUCTS.len() + common
    }
}

// Offsets in a tile. Each triangle of a pair has three corners, a normal and three densities.
const NORMAL: usize = 9;
const DENSITY: usize = 12;
const PER_TRIANGLE: usize = 15;
const FIELDS: usize = 2 * PER_TRIANGLE;

/// Writes a pair into one `lane` of the `tile`, in a unit of length of about the pair's size and
/// with densities of at most 1. Returns the factors that turn the means in those units into the two
/// integrals.
#[inline(always)]
fn place<R: Real, const DOUBLE: bool>(
    pair: &Pair<'_>,
    tile: &mut Tile<R, FIELDS>,
    lane: usize,
) -> [f64; 2] {
    let [first, second] = pair.panels;
    let scale = ((first.centroid - second.centroid).norm() + first.radius + second.radius).recip();
    let mut factors = [first.area * second.area * scale; 2];
    for (side, (panel, order)) in pair.panels.into_iter().zip(pair.corners).enumerate() {
        let sense = if (order[0] + 1) % 3 == order[1] { 1.0 } else { -1.0 };
        let fields = &mut tile.0[side * PER_TRIANGLE..][..PER_TRIANGLE];
        let size = Kernel::Double(pair.densities[side]).size();
        for (k, corner) in order.map(usize::from).into_iter().enumerate() {
            let x = (panel.corners[corner] - first.centroid) * scale;
            (0..3).for_each(|axis| fields[3 * k + axis][lane] = R::of(x.0[axis]));
            fields[NORMAL + k][lane] = R::of(sense * panel.normal.0[k]);
            if DOUBLE {
                fields[DENSITY + k][lane] = R::of(pair.densities[side][corner] * size.recip());
            }
        }
        if DOUBLE {
            factors[side] *= sense * size * scale;
        }
    }
    factors
}

/// The kernel that integrates by one `method` those `pairs` whose positions are in `members`.
struct Work<'a, 'p, const DOUBLE: bool> {
    quadrature: &'a Quadrature,
    method: Method,
    members: &'a [u32],
    pairs: &'a mut [Pair<'p>],
}

impl<R: Real, const DOUBLE: bool> WithSimd for In<R, Work<'_, '_, DOUBLE>> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Work { quadrature, method, members, pairs } = self.0;
        let (mut tile, mut factors) =
            (Tile([[R::zero(); MAX_LANES]; FIELDS]), [[0.0; 2]; MAX_LANES]);
        let rule = if let Method::Rule(rule) = method { rule } else { DEGREE_5 };
        let nodes = nodes::<R, BATCH>(rule);
        for members in members.chunks(Pack::<S, R>::LANES) {
            for (lane, &member) in members.iter().enumerate() {
                factors[lane] = place::<R, DOUBLE>(&pairs[member as usize], &mut tile, lane);
            }
            if members.len() < Pack::<S, R>::LANES {
                // Spare lanes repeat the last pair.
                for field in &mut tile.0 {
                    let (last, own) = (field[members.len() - 1], *field);
                    *field =
                        std::array::from_fn(
                            |lane| if lane < members.len() { own[lane] } else { last },
                        );
                }
            }
            let fields = tile.load(simd, 0);
            let vector = |at: usize| Points([fields[at], fields[at + 1], fields[at + 2]]);
            let next = PER_TRIANGLE;
            let lanes = Lanes::<S, R, DOUBLE> {
                corners: [
                    [vector(0), vector(3), vector(6)],
                    [vector(next), vector(next + 3), vector(next + 6)],
                ],
                normals: [vector(NORMAL), vector(next + NORMAL)],
                densities: [vector(DENSITY).0, vector(next + DENSITY).0],
            };
            let lacks_second = |&member: &u32| pairs[member as usize].integrals[1].is_nan();
            let sides = 1 + usize::from(DOUBLE && members.iter().any(lacks_second));
            let mut means = [fields[0]; 2];
            match method {
                Method::Rule(_) => means = lanes.by_rule(&nodes[..RULES[rule].len]),
                Method::ClosedForm(0) => {
                    for (side, mean) in means[..sides].iter_mut().enumerate() {
                        *mean = lanes.apart(side, quadrature);
                    }
                }
                Method::ClosedForm(common) => means = lanes.touching(common == 2, quadrature),
            }
            for (side, means) in means[..sides].iter().enumerate() {
                let mut values = [R::zero(); MAX_LANES];
                means.store(&mut values, 0);
                for ((&member, factors), mean) in members.iter().zip(&factors).zip(values) {
                    let integral = &mut pairs[member as usize].integrals[side];
                    if integral.is_nan() {
                        *integral = factors[side] * mean.into();
                    }
                }
            }
        }
    }
}
