//! V and K′ on any kind of cell.

use super::adjoint_double_layer::ScaledFlux;
use super::operator::Request;
use super::single_layer::Scaled;
use super::sources::{Source, Turned};
use crate::geometry::quads::Quads;
use crate::geometry::surface::Geometry;
use crate::integrals::{Kernel, Quadrature, Real};
use crate::plane::segments::Segments;
use crate::tree::ClusterTree;
use crate::tuning::{QUAD_ROW_ERROR_SHARE, ROW_ERROR_SHARE};
use ndarray::Array1;

/// What carries one constant charge on each cell. Any images carry the opposite ones.
#[derive(Clone, Copy)]
pub(crate) enum Carrier<'a> {
    Triangles(&'a Geometry),
    Quads(&'a Quads),
    Segments(&'a Segments),
}

impl<'a> Carrier<'a> {
    /// The `quads`, or else the triangles of the `geometry`.
    pub fn in_space(geometry: &'a Geometry, quads: Option<&'a Quads>) -> Self {
        quads.map_or(Self::Triangles(geometry), Self::Quads)
    }

    pub fn tree(self) -> &'a ClusterTree {
        match self {
            Self::Triangles(own) => &own.tree,
            Self::Quads(own) => &own.tree,
            Self::Segments(own) => &own.tree,
        }
    }

    /// S = diag(V)^(−1/2).
    pub fn weights(self) -> &'a Array1<f64> {
        match self {
            Self::Triangles(own) => own.weights(),
            Self::Quads(own) => &own.weights,
            Self::Segments(own) => &own.weights,
        }
    }

    /// The areas or lengths, in the units of the mesh.
    pub fn areas(self) -> Array1<f64> {
        match self {
            Self::Triangles(own) => own.areas(),
            Self::Quads(own) => own.areas.clone(),
            Self::Segments(own) => own.boundary.lengths() * own.boundary.frame.unit,
        }
    }

    /// A length of about the size of the mesh.
    pub fn unit(self) -> f64 {
        match self {
            Self::Triangles(own) => own.unit,
            Self::Quads(own) => own.unit,
            Self::Segments(own) => own.boundary.frame.unit,
        }
    }

    /// The radius of a ball or a disc whose boundary has this `area`.
    pub fn radius_for(self, area: f64) -> f64 {
        let circles = area / std::f64::consts::TAU;
        if matches!(self, Self::Segments(_)) { circles } else { (0.5 * circles).sqrt() }
    }

    /// See [`Operator::quadrature_error`](super::Operator::quadrature_error).
    pub fn quadrature_error(self) -> Option<f64> {
        match self {
            Self::Triangles(_) => Some(ROW_ERROR_SHARE),
            Self::Quads(_) => Some(QUAD_ROW_ERROR_SHARE),
            Self::Segments(_) => None,
        }
    }

    pub fn fits_single_precision(self) -> bool {
        match self {
            Self::Triangles(own) => own.fits_single_precision(),
            Self::Quads(own) => super::Operator::fits_single_precision(own),
            Self::Segments(_) => false,
        }
    }

    /// The entries of S·V·S.
    pub fn potentials<R: Real>(self, request: Request) -> Source<'a, R> {
        match self {
            Self::Triangles(own) => {
                let quadrature = Quadrature::new(request.accuracy);
                Box::new(Scaled::<R>::new(own, Some(own.weights()), quadrature).with_all_tiles())
            }
            Self::Quads(own) => Box::new(own.layers::<R>(|_| 0.0, 0.0, request)),
            Self::Segments(own) => Box::new(move |i: usize, j: usize| {
                R::of(own.weights[i] * own.weights[j] * own.potential(i, j, false))
            }),
        }
    }

    /// The entries of S·K′·S, times its unit of length.
    pub fn fluxes<R: Real>(self, request: Request) -> Source<'a, R> {
        match self {
            Self::Triangles(own) => {
                let scales = own.weights() * own.factor(3).sqrt();
                Box::new(ScaledFlux::<R>::new(own, &scales, Quadrature::new(request.accuracy)))
            }
            Self::Quads(own) => {
                let source = Box::new(own.layers::<R>(|_| 1.0, 0.0, request));
                Box::new(Turned { source, is_transposed: true })
            }
            Self::Segments(own) => Box::new(move |i: usize, j: usize| {
                let scale = own.weights[i] * own.weights[j] * own.boundary.frame.unit;
                R::of(scale * own.flux(i, j, false))
            }),
        }
    }

    /// Entry (`i`, `j`) of V on its own, by this `quadrature`.
    pub fn plain_potential(self, i: usize, j: usize, quadrature: &Quadrature) -> f64 {
        match self {
            Self::Triangles(own) => {
                own.factor(3) * quadrature.pair(Kernel::Single, own.panel(i), own.panel(j))
            }
            Self::Quads(own) => own.plain_layer(i, j, None, quadrature.accuracy()),
            Self::Segments(own) => own.potential(i, j, true),
        }
    }

    /// The same of K′.
    pub fn plain_flux(self, i: usize, j: usize, quadrature: &Quadrature) -> f64 {
        match self {
            Self::Triangles(own) => own.double_layer(quadrature, j, i, [1.0; 3]),
            Self::Quads(own) => {
                own.plain_layer(j, i, Some(own.unit.recip()), quadrature.accuracy())
            }
            Self::Segments(own) => own.flux(i, j, true),
        }
    }
}
