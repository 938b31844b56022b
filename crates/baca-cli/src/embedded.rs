//! A command that another program runs within its own process, on what it holds in memory.

use crate::arguments::{Arguments, Command};
use crate::caller::Caller;
use crate::info::Info;
pub use crate::sheet::Sheet;
use crate::summary::{Answer, Summary};
use crate::values::{Datum, Values};
pub use crate::values::{Function, Table};
use crate::{capacitance, solve};
use anyhow::{Context, Result, anyhow};
use bem_laplace::Condition;
use clap::Parser;
use ndarray::{Array2, ArrayD, IxDyn};
use std::ffi::OsString;
use surface_mesh::Grid;

/// A command line, and what takes the place of its files and formulas.
#[expect(missing_debug_implementations, reason = "it holds functions")]
pub struct Request {
    /// The arguments, from the name of the command on.
    pub words: Vec<OsString>,
    /// The meshes with these names.
    pub grids: Vec<(String, Grid)>,
    /// Those of `--points`, with two or three columns.
    pub points: Option<Array2<f64>>,
    /// All data of `--dirichlet`, `--neumann` and `--robin`, for a name or for the rest.
    pub data: Vec<(Option<String>, Condition, Given)>,
    /// It is asked often, by the threads of the current pool.
    pub should_stop: fn() -> bool,
}

/// The data on one part.
#[expect(missing_debug_implementations, reason = "it holds a function")]
pub enum Given {
    /// A formula.
    Text(String),
    /// Values on the mesh.
    Table(Table),
    /// A function of the program.
    Function(Function),
}

/// The result of a command.
#[derive(Debug)]
pub struct Outcome {
    /// What the command would print.
    pub text: String,
    /// What it would print with `--json`, less the `arrays`.
    pub json: String,
    /// The keys that have a value for each point, with NaN for null.
    pub arrays: Vec<(&'static str, ArrayD<f64>)>,
    /// The last mesh of a solve.
    pub sheet: Option<Sheet>,
}

impl Request {
    /// Carries it out. Not converging is no error, but is in the JSON.
    pub fn run(self) -> Result<Outcome> {
        let words = std::iter::once("baca".into()).chain(self.words);
        let arguments = Arguments::try_parse_from(words).map_err(|error| {
            let message = error.to_string();
            let cause =
                message.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
            anyhow!(Vec::from_iter(cause.split_whitespace()).join(" "))
        })?;
        let (caller, grids) =
            (&Caller::Program { should_stop: self.should_stop }, self.grids.into());
        match arguments.command {
            Command::Capacitance(mut own) => {
                (own.reading.grids, own.places.listed) = (grids, self.points);
                Outcome::of(capacitance::run(&own, caller)?)
            }
            Command::Solve(mut own) => {
                (own.reading.grids, own.places.listed) = (grids, self.points);
                let data = &mut own.data;
                (data.dirichlet, data.neumann, data.robin) = Default::default();
                let is_alone = self.data.len() == 1;
                for (name, condition, given) in self.data {
                    let (option, list) = match condition {
                        Condition::Dirichlet => ("--dirichlet", &mut data.dirichlet),
                        Condition::Neumann => ("--neumann", &mut data.neumann),
                        _ => ("--robin", &mut data.robin),
                    };
                    match given.stated(name, condition).with_context(|| format!("bad {option}"))? {
                        // Values for the whole surface make a plain problem, as --dirichlet-file does.
                        own @ Datum {
                            name: None,
                            condition: Condition::Dirichlet,
                            values: Values::Table(_),
                        } if is_alone => data.dirichlet_file = Some(own),
                        own => list.push(own),
                    }
                }
                Outcome::of(solve::run(&own, caller)?)
            }
            Command::Info { mesh, mut reading } => {
                reading.grids = grids;
                let info = Info::read(&mesh, &reading)?;
                let json = serde_json::to_string(&info)?;
                Ok(Outcome { text: info.to_string(), json, arrays: Vec::new(), sheet: None })
            }
        }
    }
}

impl Given {
    fn stated(self, name: Option<String>, condition: Condition) -> Result<Datum> {
        let values = match self {
            Self::Text(text) => return Datum::new(name.as_deref(), condition, &text),
            Self::Table(own) => Values::Table(own),
            Self::Function(own) => Values::Function(own),
        };
        Ok(Datum { name, condition, values })
    }
}

impl Outcome {
    fn of(mut summary: Summary) -> Result<Self> {
        let text = summary.to_string();
        let arrays = match &mut summary.answer {
            Answer::Solve(own) => own.samples.take().map(|own| {
                arrays(
                    ["potential", "gradient"],
                    &[],
                    &own.points,
                    [&own.potential],
                    [&own.gradient],
                )
            }),
            Answer::Capacitance(own) => own.fields.take().map(|own| {
                let conductors = [own.potentials.len()];
                arrays(
                    ["potentials", "gradients"],
                    &conductors,
                    &own.points,
                    &own.potentials,
                    &own.gradients,
                )
            }),
        };
        let (json, arrays) =
            (serde_json::to_string(&summary)?, arrays.transpose()?.unwrap_or_default());
        Ok(Self { text, json, arrays, sheet: summary.sheet })
    }
}

/// The `points`, and the `potentials` and `gradients` under these `keys`. Their shapes begin with the
/// `leading` lengths.
fn arrays<'a>(
    keys: [&'static str; 2],
    leading: &[usize],
    points: &[[f64; 3]],
    potentials: impl IntoIterator<Item = &'a Vec<Option<f64>>>,
    gradients: impl IntoIterator<Item = &'a Vec<Option<[f64; 3]>>>,
) -> Result<Vec<(&'static str, ArrayD<f64>)>> {
    let array =
        |shape: [&[usize]; 2], values| ArrayD::from_shape_vec(IxDyn(&shape.concat()), values);
    let potentials = potentials.into_iter().flatten().map(|own| own.unwrap_or(f64::NAN));
    let gradients = gradients.into_iter().flatten().flat_map(|own| own.unwrap_or([f64::NAN; 3]));
    Ok(vec![
        ("points", array([&[], &[points.len(), 3]], points.concat())?),
        (keys[0], array([leading, &[points.len()]], potentials.collect())?),
        (keys[1], array([leading, &[points.len(), 3]], gradients.collect())?),
    ])
}
