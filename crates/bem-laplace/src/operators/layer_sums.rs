//! Single products with V, K′ and their transposes, which need no stored matrix.

use super::carrier::Carrier;
use super::operator::Request;
use super::sources::Turned;
use crate::geometry::surface::{usable_accuracy, weighted_norm};
use crate::integrals::Real;
use crate::tree::Partition;
use crate::tuning::{F32_ENTRY_ACCURACY, MULTIPOLE_ROW_SHARE, SUM_ENTRY_SLACK};
use crate::{Error, Options};
use ndarray::{Array1, Array2, ArrayView2, ShapeBuilder};

/// What a product is taken with.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Layer {
    /// V.
    Potential,
    /// K′.
    Flux,
    /// K, its transpose.
    Dipole,
}

impl Carrier<'_> {
    /// The `layer` times each column of `x`, in the rows that are `wanted`; the others are arbitrary.
    ///
    /// The error is the `accuracy` times the norm of x as a term of the same kind: for K′ that is the
    /// jump of the flux, and for V the potential that makes such a field across the whole mesh. It is
    /// collective in the team of the `options`.
    pub fn sums(
        self,
        layer: Layer,
        x: ArrayView2<'_, f64>,
        wanted: &dyn Fn(usize) -> bool,
        accuracy: f64,
        options: &Options,
    ) -> Result<Array2<f64>, Error> {
        let counts = self.tree().order().iter().scan(0, |count, &own| {
            *count += usize::from(wanted(own));
            Some(*count)
        });
        let counts = Vec::from_iter([0].into_iter().chain(counts));
        if counts[counts.len() - 1] == 0 || x.iter().all(|&own| own == 0.0) {
            return Ok(Array2::zeros(x.raw_dim()));
        }
        if let (Self::Triangles(geometry), Layer::Flux) = (self, layer)
            && counts[counts.len() - 1] as f64 >= MULTIPOLE_ROW_SHARE * x.nrows() as f64
        {
            let mut sums = Array2::zeros(x.raw_dim().f());
            for (x, mut sums) in x.columns().into_iter().zip(sums.columns_mut()) {
                sums.assign(&geometry.fluxes(x, accuracy, options.team)?);
            }
            return Ok(sums);
        }
        let all = Partition::square(self.tree(), &options.admissibility);
        let partition = all.subset(|index| {
            let rows = &all.blocks()[index].rows;
            counts[rows.start] < counts[rows.end]
        });
        let is_single =
            self.fits_single_precision() && SUM_ENTRY_SLACK * accuracy >= F32_ENTRY_ACCURACY;
        let run = if is_single { Self::sums_in::<f32> } else { Self::sums_in::<f64> };
        run(self, layer, x, &partition, accuracy, options)
    }

    fn sums_in<R: Real>(
        self,
        layer: Layer,
        x: ArrayView2<'_, f64>,
        partition: &Partition,
        accuracy: f64,
        options: &Options,
    ) -> Result<Array2<f64>, Error> {
        let request = Request::plain(usable_accuracy(SUM_ENTRY_SLACK * accuracy));
        let (source, factor) = match layer {
            Layer::Potential => (self.potentials::<R>(request), 1.0),
            _ => (self.fluxes::<R>(request), self.unit().recip()),
        };
        let entries = Turned { source, is_transposed: layer == Layer::Dipole };
        let (weights, mut sharing) = (self.weights(), hmat::Options::default());
        sharing.team = options.team;
        let (jumps, mut sums) =
            (self.areas() * weights * self.unit(), Array2::zeros(x.raw_dim().f()));
        for (x, mut sums) in x.columns().into_iter().zip(sums.columns_mut()) {
            let size = weighted_norm(x, &jumps).max(f64::MIN_POSITIVE);
            let scaled: Array1<R> = (&x / size / weights).mapv(R::of);
            let (y, _) =
                hmat::multiply_once(&entries, partition, scaled.view(), accuracy, &sharing)?;
            sums.assign(&(y.mapv(R::into) / weights * factor * size));
        }
        Ok(sums)
    }
}

#[test]
fn multipoles_and_crosses_both_meet_the_accuracy_of_the_fluxes() {
    let open =
        crate::Mesh::cube(10).unwrap().mapped(|[x, y, z]| [x, y + 0.4 * x * x, 0.3 * z]).unwrap();
    let open = open.subset(&Vec::from_iter((0..open.len()).map(|own| own >= 50))).unwrap();
    let surface = crate::Surface::new(&open, &Default::default()).unwrap();
    let (carrier, n) = (Carrier::Triangles(&surface.data), open.len());
    let x = Array2::from_shape_fn((n, 1), |(i, _)| 1.0 + (i as f64).sin());
    let (exact, scales) = (crate::integrals::Quadrature::new(1e-9), carrier.weights());
    let rows = || (0..n).step_by(23);
    let truth = Vec::from_iter(
        rows().map(|i| (0..n).map(|j| carrier.plain_flux(i, j, &exact) * x[[j, 0]]).sum::<f64>()),
    );
    let size =
        rows().map(|i| (x[[i, 0]] * carrier.areas()[i] * scales[i]).powi(2)).sum::<f64>().sqrt();
    for step in [1, 23] {
        let sums = carrier
            .sums(Layer::Flux, x.view(), &|i| i % step == 0, 1e-5, &Options::default())
            .unwrap();
        let error = rows()
            .zip(&truth)
            .map(|(i, own)| ((sums[[i, 0]] - own) * scales[i]).powi(2))
            .sum::<f64>()
            .sqrt();
        assert!(error <= 1e-5 * size, "{:e} on every {step}th row", error / size);
    }
}
