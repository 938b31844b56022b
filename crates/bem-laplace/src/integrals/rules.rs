//! Quadrature rules on the unit interval and on triangles. All weights sum to 1.

use crate::tuning::MAX_GAUSS_POINTS;
use std::sync::LazyLock;

/// The most points of a triangle rule.
pub(crate) const MAX_POINTS: usize = 64;

/// A rule on the triangle abc, with the points a + s·(b − a) + t·(c − a). The arrays are padded
/// with centroids of weight 0.
#[derive(Debug)]
pub(crate) struct Rule {
    /// Polynomials up to this degree are integrated exactly.
    pub degree: i32,
    /// For 1/r, the relative error is at most this times (radius / distance)^(degree + 1), where
    /// the distance is from the centroid to the singularity. Measured over shapes and directions.
    pub error_constant: f64,
    pub len: usize,
    pub s: [f64; MAX_POINTS],
    pub t: [f64; MAX_POINTS],
    pub weights: [f64; MAX_POINTS],
    /// `s`, `t` and `weights` in single precision.
    single: [[f32; MAX_POINTS]; 3],
}

impl Rule {
    /// The rule with these `points` (s, t, weight). The weights are scaled to a sum of 1.
    fn new(degree: i32, error_constant: f64, points: &[[f64; 3]]) -> Self {
        let total: f64 = points.iter().map(|point| point[2]).sum();
        let column =
            |k: usize, padding| std::array::from_fn(|i| points.get(i).map_or(padding, |p| p[k]));
        let weights: [f64; MAX_POINTS] = column(2, 0.0);
        let (s, t) = (column(0, 1.0 / 3.0), column(1, 1.0 / 3.0));
        let weights = weights.map(|weight| weight / total);
        let single = [s, t, weights].map(|column| column.map(|value| value as f32));
        Self { degree, error_constant, len: points.len(), s, t, weights, single }
    }

    #[inline(always)]
    pub fn in_single_precision(&self) -> [&[f32; MAX_POINTS]; 3] {
        self.single.each_ref()
    }

    #[inline(always)]
    pub fn in_double_precision(&self) -> [&[f64; MAX_POINTS]; 3] {
        [&self.s, &self.t, &self.weights]
    }

    /// The rule that has each point (s, t, weight) of `orbits`, and its images under the symmetries
    /// of the triangle.
    fn symmetric(degree: i32, error_constant: f64, orbits: &[[f64; 3]]) -> Self {
        let mut points: Vec<[f64; 3]> = Vec::new();
        for &[a, b, weight] in orbits {
            let c = 1.0 - a - b;
            for [s, t] in [[a, b], [b, c], [c, a], [b, a], [c, b], [a, c]] {
                if !points.iter().any(|p| (p[0] - s).abs() + (p[1] - t).abs() < 1e-9) {
                    points.push([s, t, weight]);
                }
            }
        }
        Self::new(degree, error_constant, &points)
    }

    /// The product of Gauss rules with `along` and `across` points on the square, one side of which
    /// is collapsed to a corner of the triangle.
    fn collapsed(degree: i32, error_constant: f64, along: usize, across: usize) -> Self {
        let ray = |&(u, w): &(f64, f64)| {
            gauss(across).iter().map(move |&(v, x)| [u * (1.0 - v), u * v, u * w * x])
        };
        Self::new(degree, error_constant, &gauss(along).iter().flat_map(ray).collect::<Vec<_>>())
    }

    /// (s, t, weight) of each point.
    pub fn points(&self) -> impl Iterator<Item = (f64, f64, f64)> {
        (0..self.len).map(|k| (self.s[k], self.t[k], self.weights[k]))
    }
}

pub(super) const RULE_COUNT: usize = 7;
/// The positions in [`RULES`] of the rule of degree 2 and, below, of the others that are named.
pub(super) const DEGREE_2: usize = 0;
pub(crate) const DEGREE_5: usize = 2;
pub(super) const DEGREE_6: usize = 3;
pub(crate) const DEGREE_8: usize = 4;
pub(crate) const DEGREE_11: usize = 5;

/// The rules on a triangle, in rising degree. The symmetric ones are those tabulated by Dunavant
/// (1985).
pub(crate) static RULES: LazyLock<[Rule; RULE_COUNT]> = LazyLock::new(|| {
    let third = 1.0 / 3.0;
    let root = 15f64.sqrt();
    let radon = |root: f64| [(6.0 + root) / 21.0, (6.0 + root) / 21.0, (155.0 + root) / 1200.0];
    [
        Rule::symmetric(2, 0.025, &[[1.0 / 6.0, 1.0 / 6.0, third]]),
        Rule::symmetric(3, 0.055, &[[third, third, -27.0 / 48.0], [0.2, 0.2, 25.0 / 48.0]]),
        Rule::symmetric(5, 0.01, &[[third, third, 0.225], radon(root), radon(-root)]),
        Rule::symmetric(
            6,
            1.3e-3,
            &[
                [0.249_286_745_170_910, 0.249_286_745_170_910, 0.116_786_275_726_379],
                [0.063_089_014_491_502, 0.063_089_014_491_502, 0.050_844_906_370_207],
                [0.053_145_049_844_817, 0.310_352_451_033_784, 0.082_851_075_618_374],
            ],
        ),
        Rule::symmetric(
            8,
            9e-4,
            &[
                [third, third, 0.144_315_607_677_787],
                [0.459_292_588_292_723, 0.459_292_588_292_723, 0.095_091_634_267_285],
                [0.170_569_307_751_760, 0.170_569_307_751_760, 0.103_217_370_534_718],
                [0.050_547_228_317_031, 0.050_547_228_317_031, 0.032_458_497_623_198],
                [0.008_394_777_409_958, 0.263_112_829_634_638, 0.027_230_314_174_435],
            ],
        ),
        Rule::collapsed(11, 1e-4, 7, 6),
        Rule::collapsed(14, 1.3e-5, 8, 8),
    ]
});

/// The nodes and weights of Gauss and Legendre's rule with 1 to [`MAX_GAUSS_POINTS`] points.
pub(crate) fn gauss(points: usize) -> &'static [(f64, f64)] {
    static TABLE: LazyLock<Vec<Vec<(f64, f64)>>> = LazyLock::new(|| {
        (0..=MAX_GAUSS_POINTS).map(|n| (0..n).map(|k| legendre_node(n, k)).collect()).collect()
    });
    &TABLE[points]
}

/// Node `k` of the Gauss rule with `n` points on [0, 1], and its weight, by Newton's method on the
/// Legendre polynomial.
fn legendre_node(n: usize, k: usize) -> (f64, f64) {
    let mut x = (std::f64::consts::PI * (k as f64 + 0.75) / (n as f64 + 0.5)).cos();
    let mut slope = 1.0;
    for _ in 0..8 {
        let (previous, value) = legendre(n, x);
        slope = n as f64 * (previous - x * value) / (1.0 - x * x);
        x -= value / slope;
    }
    (0.5 * (1.0 - x), 1.0 / ((1.0 - x * x) * slope * slope))
}

/// The Legendre polynomials of the degrees `n` − 1 and `n`, at `x`.
fn legendre(n: usize, x: f64) -> (f64, f64) {
    (1..n).map(|m| m as f64).fold((1.0, x), |(before, last), m| {
        (last, ((2.0 * m + 1.0) * x * last - m * before) / (m + 1.0))
    })
}

/// Radau's rule on [0, 1] without its node at 1, which leaves so many `points`. For an integrand
/// that vanishes there, it has one degree more than Gauss's.
pub(super) fn radau(points: usize) -> &'static [(f64, f64)] {
    static TABLE: LazyLock<Vec<Vec<(f64, f64)>>> =
        LazyLock::new(|| (1..=MAX_GAUSS_POINTS + 1).map(radau_nodes).collect());
    &TABLE[points]
}

/// The free nodes of Radau's rule with `n` points, and their weights.
fn radau_nodes(n: usize) -> Vec<(f64, f64)> {
    // The nodes are where the two polynomials agree, one between each two of Gauss's.
    let is_above = |t: f64| {
        let (previous, value) = legendre(n, 2.0 * t - 1.0);
        previous > value
    };
    let node = |k: usize| {
        let [mut low, mut high] = [k, k + 1].map(|k| legendre_node(n, k).0);
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = 0.5 * (low + high);
            *if is_above(middle) == is_above(low) { &mut low } else { &mut high } = middle;
        }
        (low, low / (n as f64 * legendre(n, 2.0 * low - 1.0).0).powi(2))
    };
    (0..n - 1).map(node).collect()
}

/// The number of points that integrands are asked for at a time.
pub(super) const BATCH: usize = 16;

/// Kronrod's 15 points, padded to a batch, and the Gauss rule within them.
pub(super) struct Kronrod {
    pub nodes: [f64; BATCH],
    pub weights: [f64; BATCH],
    /// Kronrod's weights less those of the 7-point Gauss rule. Their sum over a function estimates
    /// the error.
    pub differences: [f64; BATCH],
}

pub(super) static KRONROD: LazyLock<Kronrod> = LazyLock::new(|| {
    // One half of the rule on [−1, 1], from the end to the middle.
    const HALF: [(f64, f64); 8] = [
        (0.991_455_371_120_812_6, 0.022_935_322_010_529_224),
        (0.949_107_912_342_758_5, 0.063_092_092_629_978_56),
        (0.864_864_423_359_769_1, 0.104_790_010_322_250_19),
        (0.741_531_185_599_394_5, 0.140_653_259_715_525_92),
        (0.586_087_235_467_691_1, 0.169_004_726_639_267_9),
        (0.405_845_151_377_397_2, 0.190_350_578_064_785_42),
        (0.207_784_955_007_898_48, 0.204_432_940_075_298_89),
        (0.0, 0.209_482_141_084_727_82),
    ];
    let mut rule =
        Kronrod { nodes: [0.5; BATCH], weights: [0.0; BATCH], differences: [0.0; BATCH] };
    for k in 0..15 {
        let (x, weight) = HALF[k.min(14 - k)];
        rule.nodes[k] = 0.5 * if k < 7 { 1.0 - x } else { 1.0 + x };
        rule.weights[k] = 0.5 * weight;
        rule.differences[k] = 0.5 * weight - if k % 2 == 1 { gauss(7)[k / 2].1 } else { 0.0 };
    }
    rule
});
