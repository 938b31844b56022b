//! The points at which fields are wanted.

use crate::Error;
use crate::error::check_size;
use crate::geometry::surface::{Geometry, coarseness};
use crate::integrals::{Cloud, Kernels};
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

/// The closed forms of the panels of a leaf, at the points that are close to it. Each list has those
/// of all points for one panel after the other.
pub(super) struct Near<'a> {
    /// The positions of the panels.
    pub leaf: Range<usize>,
    /// The positions of the points in [`Targets::points`].
    pub close: &'a [usize],
    /// ∫ 1/r, and its gradient.
    pub potentials: Vec<[f64; 4]>,
    /// The signed solid angle.
    pub angles: Vec<f64>,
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
            near(&self.near(leaf, close, &touched), sums)
        });
        let touched =
            touched.into_iter().map(|own| Some(own.into_inner()).filter(|&own| own != usize::MAX));
        (sums, touched.collect())
    }

    /// It notes for each of the `close` points the position of any panel of the `leaf` that it has `touched`.
    fn near<'c>(
        &self,
        leaf: Range<usize>,
        close: &'c [usize],
        touched: &[AtomicUsize],
    ) -> Near<'c> {
        let Self { geometry, points, .. } = self;
        let contact = POINT_CONTACT_DISTANCE * coarseness(geometry.origin, geometry.unit);
        let (mut cloud, mut kernels, count) =
            (Cloud::default(), Kernels::default(), leaf.len() * close.len());
        close.iter().for_each(|&point| cloud.push(points[point]));
        let (mut potentials, mut angles) = (Vec::with_capacity(count), Vec::with_capacity(count));
        for (position, panel) in leaf.clone().zip(&geometry.panels()[leaf.clone()]) {
            kernels.evaluate(panel, &mut cloud);
            let [u, x, y, z, own] = kernels.at(close.len());
            potentials.extend((0..close.len()).map(|k| [u[k], x[k], y[k], z[k]]));
            angles.extend_from_slice(own);
            let touches = |&&point: &&usize| {
                panel.height(points[point]).abs() <= contact
                    && panel.distance(points[point]) <= contact
            };
            close.iter().filter(touches).for_each(|&point| touched[point].store(position, Relaxed));
        }
        Near { leaf, close, potentials, angles }
    }
}
