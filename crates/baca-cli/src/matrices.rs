//! The answer of `baca capacitance`, as JSON and for a person.

use crate::json::{in_lines, in_one_line};
use crate::text::{ROWS_SHOWN, printable, six_digits};
use serde::Serialize;
use std::fmt;

/// The names of the fields are the JSON keys, which scripts rely on.
#[derive(Serialize)]
pub struct Matrices {
    /// Those that do not float, without any reference.
    pub conductors: Vec<String>,
    pub capacitance: Vec<Vec<f64>>,
    pub capacitance_farad: Vec<Vec<f64>>,
    pub mutual_capacitance_farad: Vec<Vec<f64>>,
    pub ground_capacitance_farad: Vec<f64>,
    /// In the plane, the conductor that takes the place of the ground.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reference: Option<String>,
    #[serde(flatten)]
    pub floating: Option<Floating>,
    #[serde(flatten)]
    pub fields: Option<Fields>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ground_plane: Option<f64>,
    pub permittivity: f64,
    /// That of the mesh, unless the capacitances are per length.
    #[serde(skip)]
    pub unit: Option<&'static str>,
    /// Whether there are dielectrics, outside of which the `permittivity` holds.
    #[serde(skip)]
    pub has_media: bool,
}

/// The conductors that float, and the potential of each in the field of each other conductor.
#[derive(Serialize)]
pub struct Floating {
    pub floating: Vec<String>,
    pub floating_potentials: Vec<Vec<f64>>,
}

/// For each conductor at 1 V, the potential and its gradient at each point.
#[derive(Serialize)]
pub struct Fields {
    #[serde(serialize_with = "in_one_line")]
    pub points: Vec<[f64; 3]>,
    #[serde(serialize_with = "in_lines")]
    pub potentials: Vec<Vec<Option<f64>>>,
    #[serde(serialize_with = "in_lines")]
    pub gradients: Vec<Vec<Option<[f64; 3]>>>,
}

impl fmt::Display for Matrices {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { conductors, capacitance_farad, permittivity, unit, .. } = self;
        let largest = capacitance_farad.iter().flatten().fold(0.0, |a: f64, &b| a.max(b));
        let prefixes = [(1e-6, "µF"), (1e-9, "nF"), (1e-12, "pF"), (1e-15, "fF"), (1e-18, "aF")];
        let (scale, symbol) =
            prefixes.into_iter().find(|prefix| largest >= prefix.0).unwrap_or((1e-21, "zF"));
        let length = unit.map_or("/m, for".into(), |own| format!(", for a mesh in {own} and"));
        writeln!(
            f,
            "Maxwell capacitance matrix in {symbol}{length} εr = {permittivity}{}\n",
            if self.has_media { " outside the dielectrics" } else { "" }
        )?;
        let longest =
            |names: &[String]| names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
        let first = longest(conductors)
            .max(2)
            .max(self.floating.as_ref().map_or(0, |own| longest(&own.floating)));
        let width = longest(conductors).max(11) + 2;
        let row = |f: &mut fmt::Formatter<'_>, name: &str, values: &[f64], scale: f64| {
            write!(f, "  {:first$}", printable(name))?;
            values
                .iter()
                .try_for_each(|value| write!(f, "{:>width$}", six_digits(value / scale)))?;
            writeln!(f)
        };
        write!(f, "  {:first$}", "")?;
        conductors.iter().try_for_each(|name| write!(f, "{:>width$}", printable(name)))?;
        writeln!(f)?;
        conductors
            .iter()
            .zip(capacitance_farad)
            .try_for_each(|(name, values)| row(f, name, values, scale))?;
        if let Some(reference) = &self.reference {
            writeln!(f, "\nThe reference at 0 V is {}.", printable(reference))?;
        }
        if conductors.len() > 1 {
            let ground = match (&self.reference, self.ground_plane) {
                (Some(_), _) => "the reference",
                (_, Some(_)) => "the ground plane",
                _ => "infinity",
            };
            writeln!(
                f,
                "\nOff the diagonal are minus the mutual capacitances. Those to {ground} are\n"
            )?;
            row(f, "", &self.ground_capacitance_farad, scale)?;
        }
        if let Some(Floating { floating, floating_potentials }) = &self.floating {
            writeln!(
                f,
                "\nWith each conductor above at 1 V, those that float have these potentials\n"
            )?;
            floating
                .iter()
                .zip(floating_potentials)
                .try_for_each(|(name, values)| row(f, name, values, 1.0))?;
        }
        if let Some(Fields { points, potentials, .. }) = &self.fields {
            writeln!(
                f,
                "\nThe potentials at the points, with each conductor above at 1 V; --fields and --json give all, with gradients\n"
            )?;
            for k in 0..points.len().min(ROWS_SHOWN) {
                row(
                    f,
                    &(k + 1).to_string(),
                    &Vec::from_iter(potentials.iter().filter_map(|own| own[k])),
                    1.0,
                )?;
            }
        }
        Ok(())
    }
}
