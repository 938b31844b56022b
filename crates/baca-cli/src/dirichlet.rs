//! The data and the errors of a Dirichlet problem, as far as they are alike in space and in the
//! plane.

use crate::arguments::{self, Data};
use crate::dimension::Shape;
use crate::solution::Errors;
use crate::values::{Datum, Table, Values};
use anyhow::{Context, Result};
use bem_laplace::{Error, Field, Formula, Formulation, GroupFormulas, Labels, NeumannErrors};
use ndarray::{Array1, ArrayView1, ArrayView2};

/// The data of `--dirichlet-file` on a `shape` after `--refine`, if they are given.
pub fn field(arguments: &arguments::Solve, shape: &impl Shape) -> Result<Option<Field>> {
    let table = arguments.data.dirichlet_file.as_ref().and_then(Datum::table);
    let field = table.map(|own| shape.field(own, arguments.field.as_deref())).transpose();
    let field = field.context(match table {
        Some(Table::AtPoints(..)) => "bad --dirichlet",
        _ => "bad --dirichlet-file (--field chooses a field or column)",
    })?;
    Ok(field.map(|own| (0..arguments.solver.refine).fold(own, |own, _| own.refined())))
}

fn bounds_no_solid(error: &Error) -> bool {
    matches!(error, Error::NotClosed(_) | Error::SelfIntersection(..))
}

/// Adds the advice to try the indirect formulation, if the surface does not bound a solid.
pub fn suggest_indirect(error: Error) -> anyhow::Error {
    if bounds_no_solid(&error) {
        anyhow::anyhow!("{error}. Try --formulation indirect")
    } else {
        error.into()
    }
}

/// Writes the data at some places, each a cell and a point of it.
pub type Batched<'a> = Box<dyn Fn(&[(usize, [f64; 3])], &mut [f64]) + Sync + 'a>;

pub fn one_by_one<'a>(g: impl Fn(usize, [f64; 3]) -> f64 + Sync + 'a) -> Batched<'a> {
    Box::new(move |places, values| {
        places.iter().zip(values).for_each(|(own, value)| *value = g(own.0, own.1))
    })
}

/// The formulas and functions of `--dirichlet`. Their names are those of groups or, where none fits, of
/// components.
pub fn stated<'a>(
    data: &'a Data,
    groups: &Labels,
    components: impl FnOnce() -> Labels,
) -> Result<Batched<'a>> {
    let mut names = data.dirichlet.iter().filter_map(|own| own.name.as_ref());
    let by_component =
        names.any(|name| name.starts_with("component ") && !groups.names().contains(name));
    let groups = if by_component { &components() } else { groups };
    // A function stands there as 0, so that its name is checked with the others.
    let zero: Formula = "0".parse()?;
    let named = data.dirichlet.iter().map(|own| {
        (own.name.clone(), if let Values::Formula(own) = &own.values { own } else { &zero }.clone())
    });
    let formulas = GroupFormulas::new(groups, &Vec::from_iter(named)).context("bad --dirichlet")?;
    let datum =
        |name: Option<&String>| data.dirichlet.iter().position(|own| own.name.as_ref() == name);
    let of_group =
        Vec::from_iter(groups.names().iter().map(|name| datum(Some(name)).or(datum(None))));
    let of_cell = Vec::from_iter(groups.of_triangle().iter().map(|&group| of_group[group]));
    Ok(Box::new(move |places, mut values| {
        for run in places.chunk_by(|a, b| of_cell[a.0] == of_cell[b.0]) {
            let values = values.split_off_mut(..run.len()).unwrap_or_default();
            match of_cell[run[0].0].map(|own| &data.dirichlet[own].values) {
                Some(Values::Function(own)) => {
                    own(&Vec::from_iter(run.iter().map(|own| own.1)), &[], values)
                }
                _ => run
                    .iter()
                    .zip(values)
                    .for_each(|(own, value)| *value = formulas.value(own.0, own.1)),
            }
        }
    }))
}

/// The errors that `measure` finds in the Neumann data `values`; none if the surface bounds no
/// solid.
pub fn neumann_errors(
    values: Result<Array1<f64>, Error>,
    measure: impl FnOnce(ArrayView1<'_, f64>) -> Result<NeumannErrors, Error>,
) -> Result<Errors> {
    let errors = match values {
        Err(error) if bounds_no_solid(&error) => None,
        values => Some(measure(values?.view())?),
    };
    Ok(Errors {
        error_l2: errors.map(|own| own.l2),
        error_centroid: errors.map(|own| own.centroid),
    })
}

/// The mean of `g` over the `cells` at each of the `vertices`, since the data may jump.
pub fn at_vertices(
    vertices: ArrayView2<'_, f64>,
    cells: ArrayView2<'_, usize>,
    g: &Batched<'_>,
) -> Array1<f64> {
    let point =
        |vertex: usize| [0, 1, 2].map(|axis| vertices.get([vertex, axis]).copied().unwrap_or(0.0));
    let places =
        Vec::from_iter(cells.indexed_iter().map(|((cell, _), &vertex)| (cell, point(vertex))));
    let (mut values, mut sums) = (vec![0.0; places.len()], vec![(0.0, 0.0); vertices.nrows()]);
    g(&places, &mut values);
    for (&vertex, value) in cells.iter().zip(values) {
        sums[vertex] = (sums[vertex].0 + value, sums[vertex].1 + 1.0);
    }
    sums.into_iter().map(|(sum, count)| sum / f64::max(count, 1.0)).collect()
}

/// What the density of a formulation is.
pub fn title(formulation: Formulation) -> &'static str {
    if formulation == Formulation::Direct { "Normal derivative ∂u/∂n" } else { "Density σ" }
}
