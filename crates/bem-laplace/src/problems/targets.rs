//! The points at which fields are wanted.

use crate::Error;
use crate::error::check_size;
use crate::geometry::ball::Ball;
use crate::geometry::surface::{Geometry, coarseness};
use crate::integrals::{Cloud, Kernels, Panel};
use crate::multipole::far_field::FarField;
use crate::tree::{ClusterTree, Supports, TreeOptions};
use crate::tuning::POINT_CONTACT_DISTANCE;
use ndarray::ArrayView2;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use surface_mesh::Vector;

/// Points in the coordinates of some panels, each near its neighbours in the list.
pub(super) struct Targets<'a> {
    geometry: &'a Geometry,
    pub points: Vec<Vector>,
    /// The caller's number of each.
    pub rows: Vec<usize>,
}

/// A leaf, and the points that are too close for its expansion.
pub(super) struct Near<'a> {
    targets: &'a Targets<'a>,
    /// For each of the targets, the position of a panel that it lies on.
    touched: &'a [AtomicUsize],
    /// The positions of the panels.
    pub leaf: Range<usize>,
    pub points: Vec<Vector>,
    /// The positions of those among the targets.
    close: &'a [usize],
}

impl Near<'_> {
    /// Shows each panel to `take`, with its position and with its [`Kernels`] at the points.
    pub fn integrate(&self, mut take: impl FnMut(usize, &Panel, [&[f64]; 5])) {
        let geometry = self.targets.geometry;
        let contact = POINT_CONTACT_DISTANCE * coarseness(geometry.origin, geometry.unit);
        let (mut cloud, mut kernels) = (Cloud::default(), Kernels::default());
        self.points.iter().for_each(|&point| cloud.push(point));
        let panels = &geometry.panels()[self.leaf.clone()];
        let (ball, all) = (Ball::around(panels), self.points.iter().zip(self.close));
        let may_touch = Vec::from_iter(
            all.filter(|own| (*own.0 - ball.centre).norm() <= ball.radius + contact),
        );
        for (position, panel) in self.leaf.clone().zip(panels) {
            kernels.evaluate(panel, &mut cloud);
            take(position, panel, kernels.at(self.points.len()));
            for &(&x, &target) in &may_touch {
                if panel.height(x).abs() <= contact && panel.distance(x) <= contact {
                    self.touched[target].store(position, Relaxed);
                }
            }
        }
    }
}

impl<'a> Targets<'a> {
    /// From one point per row.
    pub fn new(geometry: &'a Geometry, points: ArrayView2<'_, f64>) -> Result<Self, Error> {
        check_size("coordinates per point", 3, points.ncols())?;
        let local = points.outer_iter().map(|x| geometry.local([x[0], x[1], x[2]]));
        let local: Vec<Vector> = local.collect::<Result<_, _>>()?;
        let rows =
            ClusterTree::new(&Supports::points(points)?, &TreeOptions::default())?.order().to_vec();
        Ok(Self { geometry, points: rows.iter().map(|&row| local[row]).collect(), rows })
    }

    /// The batches of fields at each point in turn, and for each point the position of a triangle that
    /// it lies on. `near` writes the terms of what is too close for the `far` field.
    pub fn fields<const C: usize>(
        &self,
        far: &FarField<'_, C>,
        near: impl Fn(&Near<'_>, &mut [[f64; C]]) + Sync,
    ) -> (Vec<[f64; C]>, Vec<Option<usize>>) {
        let touched: Vec<AtomicUsize> = self.points.iter().map(|_| usize::MAX.into()).collect();
        let sums = far.evaluate(&self.points, |leaf, close, sums| {
            let points = close.iter().map(|&target| self.points[target]).collect();
            near(&Near { targets: self, touched: &touched, leaf, points, close }, sums);
        });
        let touched =
            touched.into_iter().map(|own| Some(own.into_inner()).filter(|&own| own != usize::MAX));
        (sums, touched.collect())
    }
}
