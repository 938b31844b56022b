//! The inner integral over one triangle or quadrangle in closed form, for a batch of points.
//!
//! With h the height of x over the plane, dₖ its distance inside edge k, νₖ that edge's outward
//! normal, Lₖ = ∫ 1/r along the edge, and Ω the solid angle with the sign of h:
//!
//! ```text
//! ∫ 1/r            = Σ dₖLₖ − hΩ
//! ∇ₓ ∫ 1/r         = −Σ νₖLₖ − nΩ
//! ∫ g(y) ∂ₙ(1/r) dy = g(x)Ω − h Σ (∇g·νₖ)Lₖ        for linear g
//! ```

use super::harmonics::Cloud;
use super::panel::{Panel, Segment};
use super::real::Real;
use super::rules::BATCH;
use super::simd::{Pack, Points, dispatch};
use pulp::{Simd, WithSimd};
use surface_mesh::Vector;

/// An integral over one panel in closed form, as a function of the point x. It is the integrand of
/// the outer quadrature.
pub(super) struct Integrand<'a> {
    pub panel: &'a Panel,
    /// The inverse of the unit of length, which keeps all products within range.
    scale: f64,
    /// The length of each edge, times `scale`.
    lengths: [f64; 3],
    /// The outward unit normal of each edge, within the panel's plane.
    outward: [Vector; 3],
    kind: Kind,
    /// The linear density g, as its value at the panel's first corner and its gradient.
    density: (f64, Vector),
    /// The factor that turns the integral back into the units of the mesh.
    size: f64,
}

/// Which integral over a triangle is taken.
#[derive(Clone, Copy)]
pub(super) enum Kind<Direction = Vector> {
    /// ∫ 1/r.
    Single,
    /// ∫ g(y)·∂ₙ(1/r) dy.
    Double,
    /// g(x) times the derivative of the single layer in this direction.
    Flux(Direction),
}

impl<'a> Integrand<'a> {
    pub fn single_layer(panel: &'a Panel) -> Self {
        let (scale, [a, b, c]) = (panel.radius.recip(), panel.corners);
        let (mut lengths, mut outward) = ([0.0; 3], [b - a, c - b, a - c]);
        for (length, edge) in lengths.iter_mut().zip(&mut outward) {
            (*length, *edge) =
                (edge.norm() * scale, edge.cross(panel.normal) * edge.norm().recip());
        }
        let (kind, density) = (Kind::Single, Default::default());
        Self { panel, scale, lengths, outward, kind, density, size: panel.radius }
    }

    /// The double layer on `panel` of the linear density with these `values` at the corners.
    pub fn double_layer(panel: &'a Panel, values: [f64; 3]) -> Self {
        Self::with_density(panel, Kind::Double, panel, values)
    }

    /// The inner integral of the double layer when the order of integration is swapped: it runs
    /// over `test`, and is a function of the point on `trial`, where the density has these
    /// `values`.
    pub fn flux(test: &'a Panel, trial: &Panel, values: [f64; 3]) -> Self {
        Self::with_density(test, Kind::Flux(trial.normal), trial, values)
    }

    /// An integral over `panel`, with the density that has these `values` at the corners of
    /// `carrier`.
    fn with_density(panel: &'a Panel, kind: Kind, carrier: &Panel, values: [f64; 3]) -> Self {
        let gradient = carrier.gradient(values);
        let first = values[0] + gradient.dot(panel.corners[0] - carrier.corners[0]);
        Self {
            kind,
            density: (first, gradient * panel.radius),
            size: 1.0,
            ..Self::single_layer(panel)
        }
    }

    /// The values at `line`.at(s) + t·`sideways`, for one batch of s and t.
    pub fn on_plane(&self, line: Segment, s: &[f64], sideways: Vector, t: &[f64]) -> [f64; BATCH] {
        let line = Segment {
            start: (line.start - self.panel.corners[0]) * self.scale,
            direction: line.direction * self.scale,
        };
        let (s, t, sideways) = (&s[..BATCH], &t[..BATCH], sideways * self.scale);
        dispatch(Batch { integrand: self, line, s, sideways, t })
    }

    /// The values at `line`.at(s), for one batch of s.
    pub fn on_line(&self, line: Segment, s: &[f64; BATCH]) -> [f64; BATCH] {
        self.on_plane(line, s, Vector::default(), s)
    }

    /// The panel in every lane, scaled, and with its first corner at the origin.
    #[inline(always)]
    fn shape<S: Simd>(&self, simd: S) -> Shape<S, f64> {
        let (Panel { corners, normal, .. }, zero) = (self.panel, Pack::splat(simd, 0.0));
        let (none, normal) = ([Points([zero; 3]); 3], Points::splat(simd, *normal));
        let mut shape = Shape { corners: none, normal, outward: none, lengths: [zero; 3] };
        for k in 0..3 {
            shape.corners[k] = Points::splat(simd, (corners[k] - corners[0]) * self.scale);
            shape.outward[k] = Points::splat(simd, self.outward[k]);
            shape.lengths[k] = zero.constant(self.lengths[k]);
        }
        shape
    }
}

/// A convex polygon with `N` corners in each lane.
#[derive(Clone, Copy)]
pub(super) struct Shape<S: Simd, R: Real, const N: usize = 3> {
    pub corners: [Points<S, R>; N],
    pub normal: Points<S, R>,
    /// The outward unit normal, within the plane, of the edge from each corner to the next.
    pub outward: [Points<S, R>; N],
    pub lengths: [Pack<S, R>; N],
}

impl<S: Simd, R: Real> Shape<S, R> {
    /// The `corners` must turn about the `normal` in the positive sense.
    #[inline(always)]
    pub fn new(corners: [Points<S, R>; 3], normal: Points<S, R>) -> Self {
        let mut shape = Self { corners, normal, outward: corners, lengths: normal.0 };
        for k in 0..3 {
            let edge = corners[(k + 1) % 3].minus(corners[k]);
            let length = edge.norm();
            shape.outward[k] = edge.cross(normal).times(length.constant(1.0) / length);
            shape.lengths[k] = length;
        }
        shape
    }
}

impl<S: Simd, R: Real, const N: usize> Shape<S, R, N> {
    /// The logarithms and the solid angle at `x`, from which every [`Kind`] of integral follows.
    #[inline(always)]
    pub fn terms(&self, x: Points<S, R>) -> Terms<S, R, N> {
        let (zero, one) = (x.0[0].constant(0.0), x.0[0].constant(1.0));
        let (mut arms, mut distances) = ([x; N], [zero; N]);
        for k in 0..N {
            arms[k] = self.corners[k].minus(x);
            distances[k] = arms[k].norm();
        }
        let height = zero - arms[0].dot(self.normal);

        let (mut lines, mut insides) = ([zero; N], [zero; N]);
        // Half of Ω is the argument of a product with one complex factor per edge.
        let (mut real, mut imaginary) = (one, zero);
        for k in 0..N {
            let (next, length) = ((k + 1) % N, self.lengths[k]);
            let inside = arms[k].dot(self.outward[k]);
            let (product, dot) = (distances[k] * distances[next], arms[k].dot(arms[next]));
            let sum = distances[k] + distances[next];
            // product + dot cancels when x is beside the edge. There it is formed as the fraction
            // |cross product|² / (product − dot).
            let squared_cross = inside.fma(inside, height * height) * (length * length);
            let numerator =
                dot.if_below(zero, squared_cross, product + dot).max(one * Pack::<S, R>::TINY);
            let denominator = dot.if_below(zero, product - dot, one);
            lines[k] = (denominator * (sum + length) * length / numerator).ln_1p();
            insides[k] = inside;
            let re = (denominator * sum).fma(height.abs(), numerator);
            let im = denominator * inside * length;
            (real, imaginary) = (real * re - imaginary * im, real.fma(im, imaginary * re));
        }
        let angle = imaginary.abs().atan2(real) * height.if_below(zero, one * -2.0, one * 2.0);
        Terms { x, height, angle, lines, insides }
    }

    /// The integral of this `kind` at `x`. The linear `density` is given by its value at the origin
    /// and its gradient.
    #[inline(always)]
    pub fn integral(
        &self,
        kind: Kind<Points<S, R>>,
        density: (Pack<S, R>, Points<S, R>),
        x: Points<S, R>,
    ) -> Pack<S, R> {
        self.combined(kind, density, &self.terms(x))
    }

    /// [`Shape::integral`] from [`Terms`] that are known already, so that several kinds can share
    /// them.
    #[inline(always)]
    pub fn combined(
        &self,
        kind: Kind<Points<S, R>>,
        (value, gradient): (Pack<S, R>, Points<S, R>),
        &Terms { x, height, angle, lines, insides }: &Terms<S, R, N>,
    ) -> Pack<S, R> {
        let mut edge_sum = height.constant(0.0);
        for k in 0..N {
            let weight = match kind {
                Kind::Single => insides[k],
                Kind::Double => gradient.dot(self.outward[k]),
                Kind::Flux(direction) => direction.dot(self.outward[k]),
            };
            edge_sum = weight.fma(lines[k], edge_sum);
        }
        let density = x.dot(gradient) + value;
        match kind {
            Kind::Single => edge_sum - height * angle,
            Kind::Double => density * angle - height * edge_sum,
            Kind::Flux(direction) => {
                density * angle.fma(direction.dot(self.normal), edge_sum) * -1.0
            }
        }
    }
}

/// The parts of the closed forms at a point x: its height h over the plane, the solid angle Ω, and
/// for each edge the integral Lₖ of 1/r and the distance dₖ of x inside it.
pub(super) struct Terms<S: Simd, R: Real, const N: usize = 3> {
    x: Points<S, R>,
    height: Pack<S, R>,
    angle: Pack<S, R>,
    lines: [Pack<S, R>; N],
    insides: [Pack<S, R>; N],
}

/// ∫ 1/r over one triangle, the three parts of its gradient, and the solid angle, at each point of
/// a cloud.
#[derive(Default)]
pub(crate) struct Kernels([Vec<f64>; 5]);

impl Kernels {
    /// Replaces the values by those of `panel` at the `points`.
    pub fn evaluate(&mut self, panel: &Panel, points: &mut Cloud) {
        let len = points.pad();
        self.0.iter_mut().for_each(|values| values.resize(len, 0.0));
        dispatch(OnCloud {
            integrand: Integrand::single_layer(panel),
            points,
            values: &mut self.0,
        });
    }

    /// The five at the first `count` points.
    #[inline]
    pub fn at(&self, count: usize) -> [&[f64]; 5] {
        self.0.each_ref().map(|values| &values[..count])
    }
}

/// The kernel of [`Kernels::evaluate`], with one point per lane.
struct OnCloud<'a> {
    integrand: Integrand<'a>,
    points: &'a Cloud,
    values: &'a mut [Vec<f64>; 5],
}

impl WithSimd for OnCloud<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Integrand { panel, outward, scale, size, .. } = self.integrand;
        let shape = self.integrand.shape(simd);
        for at in (0..self.values[0].len()).step_by(Pack::<S>::LANES) {
            let Points([x, y, z]) =
                self.points.load(simd, at).minus(Points::splat(simd, panel.corners[0]));
            let x = Points([x * scale, y * scale, z * scale]);
            let Terms { height, angle, lines, insides, .. } = shape.terms(x);
            let mut potential = height * angle * -1.0;
            let mut gradient =
                Points::splat(simd, Vector::default()).moved(angle, panel.normal * -1.0);
            for k in 0..3 {
                potential = insides[k].fma(lines[k], potential);
                gradient = gradient.moved(lines[k], outward[k] * -1.0);
            }
            let Points([x, y, z]) = gradient;
            for (pack, values) in
                [potential * size, x, y, z, angle].into_iter().zip(&mut *self.values)
            {
                pack.store(values, at);
            }
        }
    }
}

/// The kernel of [`Integrand::on_plane`]. `line` and `sideways` are scaled, and relative to the
/// first corner of the integrand's panel.
struct Batch<'a> {
    integrand: &'a Integrand<'a>,
    line: Segment,
    s: &'a [f64],
    sideways: Vector,
    t: &'a [f64],
}

impl WithSimd for Batch<'_> {
    type Output = [f64; BATCH];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; BATCH] {
        let Self { integrand, line, s, sideways, t } = self;
        let kind = match integrand.kind {
            Kind::Single => Kind::Single,
            Kind::Double => Kind::Double,
            Kind::Flux(direction) => Kind::Flux(Points::splat(simd, direction)),
        };
        let density =
            (Pack::splat(simd, integrand.density.0), Points::splat(simd, integrand.density.1));
        let (shape, mut values) = (integrand.shape(simd), [0.0; BATCH]);
        for at in (0..BATCH).step_by(Pack::<S>::LANES) {
            let x = Points::splat(simd, line.start).moved(Pack::load(simd, s, at), line.direction);
            let x = x.moved(Pack::load(simd, t, at), sideways);
            (shape.integral(kind, density, x) * integrand.size).store(&mut values, at);
        }
        values
    }
}
