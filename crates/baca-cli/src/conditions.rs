//! From the options that give data to the boundary conditions of a scene.

use crate::arguments::{self, Conductors};
use crate::conductors::{Setting, by_conductor};
use crate::dimension::Shape;
use crate::input::Parts;
use crate::values::{Datum, Table, Values};
use anyhow::{Context, Result, ensure};
use bem_laplace::{Conditions, Part, Side, Spot};
use std::collections::HashSet;

type Data<'a> = Box<dyn Fn(&[Spot], &mut [f64]) + Sync + 'a>;

/// What the parts of a problem are, as in the plain Dirichlet problem: the groups, unless an option names a
/// component, or there is only one group and no option names it.
pub fn choice_of_parts(arguments: &arguments::Solve, parts: &Parts) -> Option<Conductors> {
    fn groups(parts: &[Part<impl Shape>]) -> HashSet<&String> {
        let conducting = parts.iter().filter(|own| own.material.is_conductor());
        conducting.flat_map(|own| own.mesh.groups().names()).collect()
    }
    let groups = match parts {
        Parts::Space(own) => groups(own),
        Parts::Plane(own) => groups(own),
    };
    if named(arguments).any(|own| own.starts_with("component ") && !groups.contains(own)) {
        Some(Conductors::Components)
    } else {
        (groups.len() > 1 || named(arguments).next().is_some()).then_some(Conductors::Groups)
    }
}

/// The names that have data of their own, or float.
fn named(arguments: &arguments::Solve) -> impl Iterator<Item = &String> {
    let with_data = arguments.data.stated().filter_map(|own| own.name.as_ref());
    with_data.chain(&arguments.surroundings.floating)
}

/// The side of the problem, unless it is on both. Those who give only potentials, and media or grounds
/// or floating conductors beside them, mean conductors in all of space.
pub fn side(arguments: &arguments::Solve, setting: &Setting) -> Option<Side> {
    let around = &arguments.surroundings;
    let is_electric =
        setting.has_media() || around.ground_plane.is_some() || !around.floating.is_empty();
    let is_on_both = match arguments.formulation {
        Some(own) => own == arguments::Formulation::Indirect,
        None => is_electric && !arguments.exterior && !arguments.data.give_fluxes(),
    };
    (!is_on_both).then(|| arguments.side())
}

/// The conditions for a `setting` that is yet to be refined.
pub fn conditions<'a>(
    arguments: &'a arguments::Solve,
    setting: &Setting,
) -> Result<Conditions<'a>> {
    let none = side(arguments, setting).map_or_else(Conditions::on_both_sides, Conditions::on);
    arguments.data.stated().try_fold(none, |conditions, datum| {
        let data: Data<'_> = match &datum.values {
            Values::Formula(own) => spot_by_spot(|spot| own.value_at(spot.point, spot.normal)),
            Values::Table(table) => {
                from_table(arguments, setting, datum, table).with_context(|| {
                    datum
                        .file()
                        .map_or("bad data".into(), |own| format!("bad data in {}", own.display()))
                })?
            }
            Values::Function(function) => Box::new(|spots, values| {
                let (points, normals): (Vec<_>, Vec<_>) =
                    spots.iter().map(|own| (own.point, own.normal)).unzip();
                function(&points, &normals, values);
            }),
        };
        Ok(conditions.with_batches(datum.name.as_deref(), datum.condition, data))
    })
}

fn spot_by_spot<'a>(data: impl Fn(Spot) -> f64 + Sync + 'a) -> Data<'a> {
    Box::new(move |spots, values| {
        spots.iter().zip(values).for_each(|(&spot, own)| *own = data(spot))
    })
}

fn from_table(
    arguments: &arguments::Solve,
    setting: &Setting,
    datum: &Datum,
    table: &Table,
) -> Result<Data<'static>> {
    ensure!(
        arguments.meshing.accuracy.is_none(),
        "they belong to the given mesh, which --accuracy replaces; give a formula, or use --refine"
    );
    let named = HashSet::<_>::from_iter(named(arguments));
    let covers =
        |group: &String| datum.name.as_ref().map_or(!named.contains(group), |own| own == group);
    match setting {
        Setting::Uniform(mesh, _) => on_shapes(arguments, [(mesh, true)], &covers, table),
        Setting::Media(model) => {
            let conductors = HashSet::<_>::from_iter(model.conductors());
            let covers = |group: &String| conductors.contains(group) && covers(group);
            on_shapes(arguments, [(&by_conductor(model)?, true)], &covers, table)
        }
        Setting::Plane(parts, _) => {
            let curves = parts.iter().map(|own| (&own.mesh, own.material.is_conductor()));
            on_shapes(arguments, curves, &covers, table)
        }
    }
}

/// The data of a `table` for the groups that it `covers`, on those of the `shapes` that take any. It
/// has values for those groups alone, or for the whole shape.
fn on_shapes<'a, S: Shape + 'a>(
    arguments: &arguments::Solve,
    shapes: impl IntoIterator<Item = (&'a S, bool)>,
    covers: &dyn Fn(&String) -> bool,
    table: &Table,
) -> Result<Data<'static>> {
    // For each cell of all shapes, its field and its number there.
    let (mut fields, mut of_cell) = (Vec::new(), Vec::new());
    let read = |shape: &S| shape.field(table, arguments.field.as_deref());
    for (shape, takes_data) in shapes {
        let is_covered =
            Vec::from_iter(shape.groups().names().iter().map(|own| takes_data && covers(own)));
        let mut keep =
            Vec::from_iter(shape.groups().of_triangle().iter().map(|&own| is_covered[own]));
        let number = fields.len();
        if keep.contains(&true) {
            fields.push(read(&shape.subset(&keep)?).or_else(|error| {
                keep.fill(true);
                read(shape).map_err(|_| error)
            })?);
        }
        let mut cells = 0..;
        of_cell.extend(keep.into_iter().map(|own| Some((number, own.then(|| cells.next())??))));
    }
    // The children of a cell are numbered in a row.
    let shift = S::CELL_DIMENSION * arguments.solver.refine;
    Ok(spot_by_spot(move |spot| {
        let place = spot.cell.and_then(|own| of_cell[own >> shift]);
        place
            .map_or(f64::NAN, |(field, cell): (usize, usize)| fields[field].value(cell, spot.point))
    }))
}
