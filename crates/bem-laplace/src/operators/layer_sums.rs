//! Single products with V, K′ and their transposes, which need no stored matrix.

use super::carrier::Carrier;
use super::operator::Request;
use super::sources::Turned;
use crate::geometry::surface::{usable_accuracy, weighted_norm};
use crate::integrals::Real;
use crate::tree::Partition;
use crate::tuning::{F32_ENTRY_ACCURACY, SUM_ENTRY_SLACK};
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
