//! The coordinates in which a problem in the plane is solved.

use crate::tuning::SEGMENT_CONTACT_DISTANCE;
use num_complex::Complex64;

/// A point x has the coordinates (x − `centre`) / `unit`. There all curves together have a diameter of
/// at most ½, which makes V positive definite.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Frame {
    pub centre: Complex64,
    /// It is a power of two, so that dividing by it is exact.
    pub unit: f64,
    /// The distance in this unit within which a point touches a segment.
    pub contact: f64,
}

impl Frame {
    /// Around some `points`, which must not all be the same. Any `ground` line becomes the real axis.
    pub fn new(points: impl Iterator<Item = [f64; 2]>, ground: Option<f64>) -> Self {
        let [low, high] = points
            .fold([[f64::MAX; 2], [f64::MIN; 2]], |[low, high], [x, y]| {
                [[low[0].min(x), low[1].min(y)], [high[0].max(x), high[1].max(y)]]
            })
            .map(|[x, y]| Complex64::new(x, y));
        let (middle, unit) = (0.5 * (low + high), (2.0 * (high - low).norm()).log2().ceil().exp2());
        let centre = Complex64::new(middle.re, ground.unwrap_or(middle.im));
        let farthest = middle.norm().max((middle - centre).norm());
        Self { centre, unit, contact: SEGMENT_CONTACT_DISTANCE * (1.0 + farthest / unit) }
    }

    pub fn local(self, [x, y]: [f64; 2]) -> Complex64 {
        (Complex64::new(x, y) - self.centre) / self.unit
    }

    /// One of its points in the coordinates of the mesh, with z = 0.
    pub fn in_space(self, point: Complex64) -> [f64; 3] {
        let own = point * self.unit + self.centre;
        [own.re, own.im, 0.0]
    }
}
