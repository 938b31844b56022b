//! The last mesh of a solve with the values on it: what the VTU and the picture show.

use anyhow::Result;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, s};
use surface_mesh::{Curve, Mesh, Vtu};

/// Triangles or segments.
#[derive(Debug)]
pub enum Cells {
    Triangles(Mesh),
    Segments(Curve),
}

/// A mesh with the values on it.
#[derive(Debug)]
pub struct Sheet {
    pub(crate) cells: Cells,
    /// The fields of the VTU on the cells, by name. The first is the density.
    pub(crate) fields: Vec<(String, Array1<f64>)>,
    /// That of the picture.
    pub(crate) title: String,
    /// The permittivities of the last cells, which are interfaces.
    pub(crate) veils: Vec<f64>,
}

impl Sheet {
    /// Its vertices, and those of each cell.
    pub fn mesh(&self) -> (ArrayView2<'_, f64>, ArrayView2<'_, usize>) {
        match &self.cells {
            Cells::Triangles(own) => (own.vertices(), own.triangles()),
            Cells::Segments(own) => (own.vertices(), own.segments()),
        }
    }

    /// The name of each field, and its value on each cell.
    pub fn fields(&self) -> &[(String, Array1<f64>)] {
        &self.fields
    }

    /// An SVG of the density.
    pub fn picture(&self) -> Result<String> {
        let (Self { title, veils, .. }, density) = (self, &self.fields[0].1);
        let values = density.slice(s![..density.len() - veils.len()]);
        Ok(match &self.cells {
            Cells::Triangles(own) => own.veiled_picture(values, veils, title),
            Cells::Segments(own) => own.picture(values, veils, title),
        }?)
    }

    pub(crate) fn vtu(&self) -> Result<Vtu<'_>> {
        let empty = match &self.cells {
            Cells::Triangles(own) => Vtu::new(own),
            Cells::Segments(own) => Vtu::of_curve(own),
        };
        Ok(self
            .fields
            .iter()
            .try_fold(empty, |vtu, own| vtu.with_cell_values(&own.0, own.1.view()))?)
    }

    pub(crate) fn add(&mut self, name: &str, values: ArrayView1<'_, f64>) {
        self.fields.push((name.into(), values.to_owned()));
    }

    /// Adds the `values` of a `quantity`, with one column for each of the `names`.
    pub(crate) fn add_columns(
        &mut self,
        quantity: &str,
        names: &[String],
        values: ArrayView2<'_, f64>,
    ) {
        for (name, own) in names.iter().zip(values.columns()) {
            self.add(&format!("{quantity}: {name}"), own);
        }
    }

    /// Adds the lower and the higher of the `permittivities` beside each cell.
    pub(crate) fn add_media(&mut self, permittivities: &Array2<f64>) {
        self.add("lower permittivity", permittivities.column(0));
        self.add("higher permittivity", permittivities.column(1));
    }
}
