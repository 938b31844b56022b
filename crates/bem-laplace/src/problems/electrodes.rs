//! The field of each conductor at points.

use super::targets::{Near, Targets};
use crate::charges::{Layout, Setting, Site};
use crate::driver::Control;
use crate::geometry::quads::{Media, Quads};
use crate::geometry::sides::Sides;
use crate::multipole::expansions::Layer;
use crate::multipole::far_field::FarField;
use crate::operators::Carrier;
use crate::tuning::{CONDUCTORS_PER_DESCENT, SAMPLE_ERROR_SHARE};
use crate::{Capacitance, Error, Interrupt, Sample, Stop, System};
use ndarray::{Array2, ArrayView2, Axis, ShapeBuilder, concatenate, s};
use std::f64::consts::PI;
use surface_mesh::Vector;

/// So many conductors share each expansion. Their sums then just fit the registers.
const ABREAST: usize = 2;
/// The fields of one conductor are its potential and the three parts of its gradient.
const FIELDS: usize = 4;

impl Capacitance {
    /// u and ∇u at one point per row, with one column for each driven conductor at potential 1. Any other
    /// voltages give the same sum of these columns. The electric field is −∇u.
    ///
    /// As in [`Solution::sample`](crate::Solution::sample), the values are those of the computed
    /// density, to a fraction of the tolerance, and a point on a conductor has no gradient. Beyond a
    /// ground plane both are 0.
    ///
    /// In several media, each call solves once more for the total charges, in this process alone. It
    /// fails with [`baca::Error::Stopped`] if that does not converge.
    ///
    /// ```
    /// use bem_laplace::{Capacitance, Mesh, Options};
    ///
    /// let sphere = Mesh::icosphere(3)?;
    /// let result = Capacitance::compute(&sphere, &sphere.components(), &Options::default(), |_| {})?;
    /// let sample = result.sample(ndarray::array![[2.0, 0.0, 0.0]].view())?[[0, 0]];
    /// assert!(sample.potential.is_some_and(|u| (u - 0.5).abs() < 2e-3));
    /// assert!(sample.gradient.is_some_and(|gradient| (gradient[0] + 0.25).abs() < 1e-3));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn sample(&self, points: ArrayView2<'_, f64>) -> Result<Array2<Sample>, Error> {
        let charges =
            match self.system().quads.as_ref().and_then(|own| own.media.as_ref().zip(Some(own))) {
                Some((media, quads)) => self.total_charges(quads, media)?,
                None => &self.densities() / self.permittivity,
            };
        sample_charges(self.system(), charges.view(), points)
    }

    /// The total charge on each triangle, for each driven conductor at potential 1.
    fn total_charges(&self, quads: &Quads, media: &Media) -> Result<Array2<f64>, Error> {
        let (carrier, names) = (Carrier::Quads(quads), self.conductors().names());
        let site =
            |own: &Sides| Site { part: own.conductor, media: own.media, facing: 0.0, region: 0 };
        let sites = media.sides.iter().map(site).collect();
        let layout = Layout::new(carrier, Setting::of_conductors(names, &[], true), sites);
        let (options, never, b) = (
            self.system().options.alone(),
            Interrupt::default(),
            self.system().functionals().dot(&self.voltages()),
        );
        let (sum, _, solved) = layout.superpose(
            carrier,
            (b, 0.0),
            (&[], false),
            None,
            &mut Control::new(&options, &never, &mut |_| {}),
        )?;
        match solved.report.stop {
            Stop::Converged => Ok(sum.charges.select(Axis(0), &quads.of_triangle)),
            stop => Err(baca::Error::Stopped(stop).into()),
        }
    }
}

/// The fields of some `charges` on the triangles of a `system`, whose potentials are about 1.
pub(super) fn sample_charges(
    system: &System,
    charges: ArrayView2<'_, f64>,
    points: ArrayView2<'_, f64>,
) -> Result<Array2<Sample>, Error> {
    let Some(ground) = system.ground.filter(|_| points.ncols() == 3) else {
        return sample_in_free_space(system, charges, points);
    };
    // The images at a point are minus the charges at its image.
    let mut images = points.to_owned();
    images.column_mut(2).mapv_inplace(|z| 2.0 * ground - z);
    let both = sample_in_free_space(system, charges, concatenate![Axis(0), points, images].view())?;
    let side = (system.surface.data.origin.0[2] - ground).signum();
    let difference = |(row, column): (usize, usize)| {
        if side * (points[[row, 2]] - ground) < 0.0 {
            return Sample { potential: Some(0.0), gradient: Some([0.0; 3]) };
        }
        let (own, image) = (both[[row, column]], both[[points.nrows() + row, column]]);
        Sample {
            potential: own.potential.zip(image.potential).map(|(a, b)| a - b),
            gradient: own
                .gradient
                .zip(image.gradient)
                .map(|(a, b)| [a[0] - b[0], a[1] - b[1], a[2] + b[2]]),
        }
    };
    Ok(Array2::from_shape_fn((points.nrows(), both.ncols()).f(), difference))
}

/// The same without any images.
fn sample_in_free_space(
    system: &System,
    densities: ArrayView2<'_, f64>,
    points: ArrayView2<'_, f64>,
) -> Result<Array2<Sample>, Error> {
    let geometry = &*system.surface.data;
    let targets = Targets::new(geometry, points)?;
    let mut samples = Array2::default((points.nrows(), densities.ncols()).f());
    let factor = geometry.unit / (4.0 * PI);
    let groups = densities.axis_chunks_iter(Axis(1), CONDUCTORS_PER_DESCENT);
    for (densities, mut samples) in
        groups.zip(samples.axis_chunks_iter_mut(Axis(1), CONDUCTORS_PER_DESCENT))
    {
        let (order, batches) = (geometry.tree.order(), densities.ncols().div_ceil(ABREAST));
        let charges =
            Array2::from_shape_fn((order.len(), batches * ABREAST), |(position, column)| {
                densities.get([order[position], column]).map_or(0.0, |own| factor * own)
            });
        let layers = |batch: usize, position: usize| -> [Layer; ABREAST * FIELDS] {
            std::array::from_fn(|field| {
                match (charges[[position, batch * ABREAST + field / FIELDS]], field % FIELDS) {
                    (charge, 0) => Layer { charge, ..Layer::default() },
                    (charge, part) => Layer::dipoles(Vector::axis(part - 1) * -charge),
                }
            })
        };
        let far =
            FarField::new(geometry, batches, layers, SAMPLE_ERROR_SHARE * system.options.tolerance);
        let (sums, touched) = targets
            .fields(&far, |near, sums| write_near(near, charges.view(), sums.as_flattened_mut()));
        for ((sums, touched), &row) in sums.chunks(batches).zip(touched).zip(&targets.rows) {
            for (sample, &[u, gradient @ ..]) in
                samples.row_mut(row).iter_mut().zip(sums.as_flattened().as_chunks::<FIELDS>().0)
            {
                let gradient = touched.is_none().then_some(gradient.map(|own| own / geometry.unit));
                *sample = Sample { potential: Some(u), gradient };
            }
        }
    }
    Ok(samples)
}

/// Writes the fields that the `charges` of a leaf make at the points `near` it: for each point those
/// of one conductor after the other. The closed forms serve all conductors, in one product.
fn write_near(near: &Near<'_>, charges: ArrayView2<'_, f64>, sums: &mut [f64]) {
    let count = near.points.len();
    let mut integrals = Vec::with_capacity(near.leaf.len() * FIELDS * count);
    near.integrate(|_, _, kernels| {
        kernels[..FIELDS].iter().for_each(|own| integrals.extend_from_slice(own))
    });
    let integrals = ArrayView2::from_shape((near.leaf.len(), FIELDS * count), &integrals);
    let fields = integrals
        .expect("each panel has all points")
        .t()
        .dot(&charges.slice(s![near.leaf.clone(), ..]));
    for (point, sums) in sums.chunks_exact_mut(FIELDS * charges.ncols()).enumerate() {
        for field in 0..FIELDS {
            let values = fields.row(field * count + point);
            sums.as_chunks_mut::<FIELDS>()
                .0
                .iter_mut()
                .zip(values)
                .for_each(|(sum, &value)| sum[field] = value);
        }
    }
}
