//! The tables that `--csv` and `--fields` write.

use crate::solution::Samples;
use anyhow::Result;
use bem_laplace::Sample;
use ndarray::ArrayView2;
use rayon::prelude::*;
use std::fmt::Write;

/// The CSV of a square matrix, with `names` above and beside it, and its `unit` in the corner.
pub fn matrix_csv(unit: &str, names: &[String], matrix: ArrayView2<'_, f64>) -> Result<String> {
    // An apostrophe keeps a spreadsheet from running a name as a formula.
    let text = |name: &String| {
        if name.starts_with(['=', '+', '-', '@', '\t']) { format!("'{name}") } else { name.clone() }
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(std::iter::once(unit.into()).chain(names.iter().map(text)))?;
    for (name, row) in names.iter().zip(matrix.rows()) {
        writer.write_record(
            std::iter::once(text(name)).chain(row.iter().map(|value| format!("{value:e}"))),
        )?;
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

/// The CSV of the samples, one row per point. Values that do not exist at a point are left empty.
pub fn samples_csv(samples: &Samples) -> String {
    let header = String::from("x,y,z,potential,gradient_x,gradient_y,gradient_z\n");
    samples.rows().fold(header, |text, row| text + &line(row))
}

/// The same with four columns for each conductor. The `samples` have a column for each of their `names`.
pub fn fields_csv(
    names: &[String],
    points: &[[f64; 3]],
    samples: ArrayView2<'_, Sample>,
) -> Result<String> {
    let titles = |name| {
        ["potential", "gradient_x", "gradient_y", "gradient_z"].map(|own| format!("{own}: {name}"))
    };
    let mut header = csv::Writer::from_writer(Vec::new());
    header.write_record(
        ["x", "y", "z"].map(String::from).into_iter().chain(names.iter().flat_map(titles)),
    )?;
    let cells = |own: &Sample| {
        [own.potential].into_iter().chain([0, 1, 2].map(|axis| Some(own.gradient?[axis])))
    };
    let row = |(k, point): (usize, &[f64; 3])| {
        line(point.map(Some).into_iter().chain(samples.row(k).iter().flat_map(cells)))
    };
    let mut text = String::from_utf8(header.into_inner()?)?;
    text.par_extend(points.par_iter().enumerate().map(row));
    Ok(text)
}

/// One line of numbers, with nothing for those that do not exist.
fn line(cells: impl IntoIterator<Item = Option<f64>>) -> String {
    let mut text = String::new();
    for cell in cells {
        // Writing to a string cannot fail.
        let _ = cell.map(|value| write!(text, "{value:?}"));
        text.push(',');
    }
    text.pop();
    text + "\n"
}
