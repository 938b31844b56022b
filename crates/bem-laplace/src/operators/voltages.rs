//! The right-hand side ε̄·u − K·(Δε·u) of `quad_operator.rs`, for u = 1 on one conductor.

use super::quad_layers::{LayerMatrix, QuadLayers};
use crate::geometry::quads::{Jump, Media, Quads, tree_of};
use crate::geometry::surface::{usable_accuracy, weighted_norm};
use crate::integrals::double_layer;
use crate::tree::Partition;
use crate::tuning::{JUMP_ACCURACY_SHARE, JUMP_SHARE};
use crate::{Error, Options};
use ndarray::{Array1, Array2, ArrayView2, Axis};

impl Quads {
    /// One column per conductor. `areas` has the area of each of its unknowns, and the error is a
    /// share of the tolerance times the norm of that. It is collective.
    pub fn voltages(
        &self,
        media: &Media,
        areas: ArrayView2<'_, f64>,
        options: &Options,
    ) -> Result<Array2<f64>, Error> {
        let mut b = &areas
            * &Array1::from_iter(media.sides.iter().map(|own| own.mean())).insert_axis(Axis(1));
        if media.jumps.is_empty() {
            return Ok(b);
        }
        // The faces of the conductors follow the unknowns, each conductor's in its own tree order and with
        // any images after them.
        let (mut quads, mut strengths, mut trees) =
            (self.quads.clone(), vec![0.0; self.quads.len()], Vec::new());
        for faces in media.jumps.chunk_by(|a, b| a.sides.conductor == b.sides.conductor) {
            let tree = tree_of(faces.iter().map(|own| &own.quad), &options.tree)?;
            let start = quads.len();
            quads.extend(tree.order().iter().map(|&k| faces[k].quad));
            quads.extend(tree.order().iter().filter_map(|&k| faces[k].image));
            strengths.extend(tree.order().iter().map(|&k| faces[k].sides.jump() / self.unit));
            strengths.extend_from_within(start..quads.len() - faces.len());
            trees.extend(faces[0].sides.conductor.map(|conductor| (conductor, tree, start)));
        }
        let mut scales =
            Vec::from_iter(self.tree.order().iter().map(|&k| self.factor * self.weights[k]));
        scales.resize(quads.len(), 1.0);
        let largest =
            media.jumps.iter().fold(1.0, |most: f64, own| most.max(own.sides.jump().abs()));
        let accuracy = usable_accuracy(JUMP_ACCURACY_SHARE * options.tolerance / largest);
        let (layers, mut sharing) = (
            QuadLayers::<f64>::new(quads.into(), scales, strengths, [accuracy; 2]),
            hmat::Options::default(),
        );
        sharing.team = options.team;
        for (conductor, tree, start) in &trees {
            let partition = Partition::rectangular(&self.tree, tree, &options.admissibility)?;
            let images = (!self.images.is_empty()).then_some(start + tree.order().len());
            let matrix =
                LayerMatrix { layers: &layers, sides: [(&self.tree, 0), (tree, *start)], images };
            let tolerance = JUMP_SHARE
                * options.tolerance
                * weighted_norm(areas.column(*conductor), &self.weights);
            let ones = Array1::ones(tree.order().len());
            let (sums, _) =
                hmat::multiply_once::<f64>(&matrix, &partition, ones.view(), tolerance, &sharing)?;
            b.column_mut(*conductor).scaled_add(-1.0, &(sums / &self.weights));
        }
        Ok(b)
    }

    /// Row `k` of [`Quads::voltages`] for so many `conductors`, from entries of this `accuracy`.
    pub fn plain_voltages(
        &self,
        media: &Media,
        k: usize,
        conductors: usize,
        accuracy: f64,
    ) -> Array1<f64> {
        let (mut row, own) = (Array1::zeros(conductors), media.sides[k]);
        own.conductor.into_iter().for_each(|conductor| row[conductor] = own.mean() * self.areas[k]);
        for Jump { quad, image, sides } in &media.jumps {
            let layer = |face: &_| double_layer([self.quad(k), face], accuracy);
            let term = self.factor / self.unit
                * sides.jump()
                * (layer(quad) - image.as_ref().map_or(0.0, layer));
            sides.conductor.into_iter().for_each(|conductor| row[conductor] -= term);
        }
        row
    }
}
