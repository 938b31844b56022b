//! The entries of K, and the data that it is applied to.

use crate::error::{check_size, check_tolerance};
use crate::geometry::surface::{Geometry, quadrature};
use crate::integrals::{Kernel, Quadrature};
use crate::tree::{Admissibility, ClusterTree, Partition, Supports, TreeOptions};
use crate::{Error, Side, Surface, Team};
use hmat::Entries;
use ndarray::{Array1, Array2, ArrayView1};

/// K_iv = ∫∫ ∂ₙ₍ᵧ₎S(x − y) φ_v(y) for x in triangle i and the hat function of vertex v, as a
/// source of entries.
///
/// ```
/// use bem_laplace::tree::{Standard, TreeOptions};
/// use bem_laplace::{Mesh, Surface};
///
/// let surface = Surface::new(&Mesh::cube(8)?, &TreeOptions::default())?;
/// let k = surface.double_layer(1e-7)?;
/// let partition = k.partition(&Standard::default())?;
/// let k = hmat::HMatrix::assemble(&k, &partition, &hmat::Options::new(1e-6))?;
///
/// let ones = ndarray::Array1::ones(surface.mesh().vertices().nrows());
/// let relative = k.dot(ones.view())? / surface.mesh().areas();
/// assert!(relative.iter().all(|value| (value + 0.5).abs() < 1e-5));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct DoubleLayer<'a> {
    geometry: &'a Geometry,
    quadrature: Quadrature,
    /// For each vertex, its triangles, each with the number of the corner at that vertex.
    patches: Vec<Vec<(usize, usize)>>,
}

impl DoubleLayer<'_> {
    /// A partition with the triangles as rows and the vertices as columns.
    pub fn partition(&self, admissibility: &impl Admissibility) -> Result<Partition, Error> {
        let mesh = self.geometry.mesh();
        let extreme = |pick: fn(f64, f64) -> f64| {
            Array2::from_shape_fn((self.patches.len(), 3), |(vertex, axis)| {
                let corners =
                    self.patches[vertex].iter().flat_map(|&(triangle, _)| mesh.corners(triangle));
                corners.map(|corner| corner.0[axis]).fold(mesh.vertices()[[vertex, axis]], pick)
            })
        };
        let supports = Supports::boxes(extreme(f64::min).view(), extreme(f64::max).view())?;
        let vertices = ClusterTree::new(&supports, &TreeOptions::default())?;
        Ok(Partition::rectangular(&self.geometry.tree, &vertices, admissibility)?)
    }
}

impl Entries<f64> for DoubleLayer<'_> {
    fn entry(&self, triangle: usize, vertex: usize) -> f64 {
        let part = |&(trial, corner): &(usize, usize)| {
            let hat = std::array::from_fn(|k| f64::from(k == corner));
            self.geometry.double_layer(&self.quadrature, triangle, trial, hat)
        };
        self.patches[vertex].iter().map(part).sum()
    }

    fn shape(&self) -> Option<(usize, usize)> {
        Some((self.geometry.len(), self.patches.len()))
    }

    fn is_smooth(&self) -> bool {
        true
    }
}

impl Surface {
    /// K on a closed surface. The `accuracy` is relative to ∫∫ 1/(4πr²), since entries may
    /// cancel; it is taken as at most 1e-3 and at least 1e-13.
    pub fn double_layer(&self, accuracy: f64) -> Result<DoubleLayer<'_>, Error> {
        self.data.check_solid()?;
        let mut patches = vec![Vec::new(); self.mesh().vertices().nrows()];
        for (place, &vertex) in self.mesh().triangles().indexed_iter() {
            patches[vertex].push(place);
        }
        Ok(DoubleLayer { geometry: &self.data, quadrature: quadrature(accuracy)?, patches })
    }

    /// (K + ½M)·`g` for the interior and (K − ½M)·`g` for the exterior, with `g` at the vertices.
    /// The `tolerance` is relative, in the norm scaled by diag(V)^(−1/2). K is never formed.
    pub fn right_hand_side(
        &self,
        g: ArrayView1<'_, f64>,
        side: Side,
        tolerance: f64,
    ) -> Result<Array1<f64>, Error> {
        self.data.check_solid()?;
        check_tolerance(tolerance)?;
        let data = self.data.split(g, side)?;
        Ok(self.data.right_hand_side(&data, tolerance, 1.0, Team::default())?.values)
    }
}

/// A vector, with the estimate of its relative error.
pub(crate) struct Approximate {
    pub values: Array1<f64>,
    pub error: f64,
}

/// Dirichlet data, split into their mean around each connected region of the domain, and the rest.
///
/// Only the rest needs a product with K. A constant around a bounded region is its own solution,
/// and adds nothing to the right-hand side; for the region that reaches infinity, K·1 = −½M·1. So
/// data that are constant on each body leave no terms that would have to cancel.
pub(crate) struct SplitData {
    /// The mean around the outermost region.
    pub mean: f64,
    /// The data less the mean around their region, at the corners of each triangle.
    pub rest: Vec<[f64; 3]>,
    /// For each triangle, the mean around its region less `mean`.
    offsets: Vec<f64>,
    /// The right-hand side without K·rest.
    pub local: Array1<f64>,
}

impl SplitData {
    /// The data less `mean`, at the corners of a `triangle`.
    pub fn beyond_mean(&self, triangle: usize) -> [f64; 3] {
        self.rest[triangle].map(|own| own + self.offsets[triangle])
    }
}

impl Geometry {
    /// The integral over triangle `test` of the double layer on triangle `trial`, whose linear
    /// density has the values `g` at the corners. Triangles are numbered as in the mesh.
    pub fn double_layer(
        &self,
        quadrature: &Quadrature,
        test: usize,
        trial: usize,
        g: [f64; 3],
    ) -> f64 {
        self.factor(2) * quadrature.pair(Kernel::Double(g), self.panel(test), self.panel(trial))
    }

    /// Splits the values `g` at the vertices for the problem on this `side`. Fails unless there is
    /// one finite value per vertex.
    pub fn split(&self, g: ArrayView1<'_, f64>, side: Side) -> Result<SplitData, Error> {
        check_size("values at the vertices", self.mesh().vertices().nrows(), g.len())?;
        if let Some(vertex) = g.iter().position(|value| !value.is_finite()) {
            return Err(Error::BadData(
                [0, 1, 2].map(|axis| self.mesh().vertices()[[vertex, axis]]),
            ));
        }
        let areas = self.mesh().areas();
        let triangles = self.mesh().triangles();
        let corners = triangles.rows().into_iter().map(|corners| [0, 1, 2].map(|k| g[corners[k]]));
        let average = |values: [f64; 3]| values.iter().sum::<f64>() / 3.0;
        let (regions, outermost) = self.regions(side)?;
        // A mean is taken of the differences from one value, so that constant data leave a rest of
        // exactly 0.
        let (region_of, mut sums) = (regions.of_triangle(), vec![None; regions.names().len()]);
        for ((values, area), &region) in corners.clone().zip(&areas).zip(region_of) {
            let (first, sum, total) = sums[region].get_or_insert((values[0], 0.0, 0.0));
            (*sum, *total) = (*sum + area * average(values.map(|own| own - *first)), *total + area);
        }
        let means = Vec::from_iter(sums.iter().flatten().map(|own| own.0 + own.1 / own.2));
        let mean = means[outermost];
        let rest =
            corners.zip(region_of).map(|(values, &own)| values.map(|value| value - means[own]));
        let (rest, offsets) =
            (Vec::from_iter(rest), region_of.iter().map(|&own| means[own] - mean));
        let jump = 0.5 * side.sign();
        let local = rest
            .iter()
            .zip(&areas)
            .map(|(&rest, area)| area * (jump * average(rest) + (jump - 0.5) * mean));
        Ok(SplitData { mean, local: local.collect(), offsets: offsets.collect(), rest })
    }
}
