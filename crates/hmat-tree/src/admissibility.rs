//! Which pairs of clusters are far enough apart for a low-rank block.

use crate::supports::{distance, length};
use crate::tuning::DEFAULT_BETA;
use crate::{Cluster, Error};

/// Decides whether a block may be approximated. Any `Fn(&Cluster, &Cluster) -> bool` is one.
///
/// A square or symmetric partition never asks about a cluster and itself.
pub trait Admissibility {
    /// Whether the block `rows` × `columns` is far.
    fn admits(&self, rows: &Cluster, columns: &Cluster) -> bool;
}

impl<F: Fn(&Cluster, &Cluster) -> bool> Admissibility for F {
    fn admits(&self, rows: &Cluster, columns: &Cluster) -> bool {
        self(rows, columns)
    }
}

/// A way to take the diameter of a cluster.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Diameter {
    /// The diagonal of the box around the supports: an upper bound.
    #[default]
    BoundingBox,
    /// The diameter of a ball about the cluster's centre that holds the supports: an upper bound.
    Ball,
    /// The distance from the outermost support centre to the centre farthest from that one: a lower
    /// bound, and at least half the diameter of the centres.
    Centres,
}

impl Diameter {
    /// The diameter of `cluster`.
    pub fn of(self, cluster: &Cluster) -> f64 {
        match self {
            Self::BoundingBox => distance(cluster.points()[0], cluster.points()[1]),
            Self::Ball => 2.0 * cluster.radius,
            Self::Centres => cluster.chord,
        }
    }
}

/// A way to take the distance of two clusters.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Distance {
    /// The gap between the boxes around the supports: a lower bound.
    #[default]
    BoundingBox,
    /// The gap between the balls of [`Diameter::Ball`]: a lower bound.
    Ball,
    /// The distance between the clusters' centres. It can admit clusters that touch.
    Centres,
}

impl Distance {
    /// The distance of `a` and `b`.
    pub fn between(self, a: &Cluster, b: &Cluster) -> f64 {
        let ([a_lower, a_upper, a_centre], [b_lower, b_upper, b_centre]) = (a.points(), b.points());
        let gap = |k: usize| (a_lower[k] - b_upper[k]).max(b_lower[k] - a_upper[k]).max(0.0);
        match self {
            Self::BoundingBox => length((0..a_lower.len().min(b_lower.len())).map(gap)),
            Self::Ball => (distance(a_centre, b_centre) - (a.radius + b.radius)).max(0.0),
            Self::Centres => distance(a_centre, b_centre),
        }
    }
}

/// Standard admissibility: the clusters t and s are far if min(diam t, diam s) < β · dist(t, s).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Standard {
    beta: f64,
    diameter: Diameter,
    distance: Distance,
}

impl Standard {
    /// The condition with bounding boxes. A larger `beta` gives larger blocks of higher rank.
    pub fn new(beta: f64) -> Result<Self, Error> {
        if !(beta > 0.0 && beta.is_finite()) {
            return Err(Error::BadBeta(beta));
        }
        Ok(Self { beta, ..Self::default() })
    }

    /// This condition, with its β, but with other ways to measure diameters and distances.
    #[must_use]
    pub fn measured_by(self, diameter: Diameter, distance: Distance) -> Self {
        Self { diameter, distance, ..self }
    }
}

impl Default for Standard {
    /// β = 4 with bounding boxes.
    fn default() -> Self {
        Self { beta: DEFAULT_BETA, diameter: Diameter::default(), distance: Distance::default() }
    }
}

impl Admissibility for Standard {
    fn admits(&self, rows: &Cluster, columns: &Cluster) -> bool {
        self.diameter.of(rows).min(self.diameter.of(columns))
            < self.beta * self.distance.between(rows, columns)
    }
}

/// Weak admissibility: two clusters are far as soon as neither centre lies in the other's box.
///
/// For a balanced tree over a line, that is every block off the diagonal.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Weak;

impl Admissibility for Weak {
    fn admits(&self, rows: &Cluster, columns: &Cluster) -> bool {
        let holds_centre_of = |a: &Cluster, b: &Cluster| {
            let ([lower, upper, _], [.., centre]) = (a.points(), b.points());
            lower.iter().zip(upper).zip(centre).all(|((low, high), x)| low <= x && x <= high)
        };
        !holds_centre_of(rows, columns) && !holds_centre_of(columns, rows)
    }
}
