//! The data and the errors of a Dirichlet problem, as far as they are alike in space and in the
//! plane.

use crate::arguments::{self, Data};
use crate::dimension::Shape;
use crate::solution::Errors;
use anyhow::{Context, Result};
use bem_laplace::{Error, Field, Formulation, GroupFormulas, Labels, NeumannErrors};
use ndarray::{Array1, ArrayView1, ArrayView2};

/// The data of `--dirichlet-file` on a `shape` after `--refine`, if they are given.
pub fn field(arguments: &arguments::Solve, shape: &impl Shape) -> Result<Option<Field>> {
    let path = arguments.data.dirichlet_file.as_ref().and_then(|own| own.file());
    let field = path.map(|own| shape.read_field(own, arguments.field.as_deref())).transpose();
    let field = field.context("bad --dirichlet-file (--field chooses a field or column)")?;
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

/// The formulas of `--dirichlet`. Their names are those of groups or, where none fits, of
/// components.
pub fn formulas(
    data: &Data,
    groups: &Labels,
    components: impl FnOnce() -> Labels,
) -> Result<GroupFormulas> {
    let mut names = data.dirichlet.iter().filter_map(|own| own.name.as_ref());
    let by_component =
        names.any(|name| name.starts_with("component ") && !groups.names().contains(name));
    let groups = if by_component { &components() } else { groups };
    let named =
        data.dirichlet.iter().filter_map(|own| Some((own.name.clone(), own.formula()?.clone())));
    GroupFormulas::new(groups, &Vec::from_iter(named)).context("bad --dirichlet")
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

/// The mean of `value`(cell, corner) over the cells at each vertex, since the data may jump.
pub fn at_vertices(
    cells: ArrayView2<'_, usize>,
    vertices: usize,
    value: impl Fn(usize, usize) -> f64,
) -> Array1<f64> {
    let mut sums = vec![(0.0, 0.0); vertices];
    for ((cell, corner), &vertex) in cells.indexed_iter() {
        sums[vertex] = (sums[vertex].0 + value(cell, corner), sums[vertex].1 + 1.0);
    }
    sums.into_iter().map(|(sum, count)| sum / f64::max(count, 1.0)).collect()
}

/// What the density of a formulation is.
pub fn title(formulation: Formulation) -> &'static str {
    if formulation == Formulation::Direct { "Normal derivative ∂u/∂n" } else { "Density σ" }
}
