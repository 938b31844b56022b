//! Which lines of a file make its conductors and dielectrics in the plane.

use super::cells::{Cells, Triangle};
use super::groups::Division;
use super::options::ReadOptions;
use crate::mesh::UNNAMED;
use crate::{Curve, Error, Labels, Material, Note, Part};
use std::collections::BTreeMap;

/// The conductors among the `cells` of the file `source`, in this `medium`, and then each group for
/// which `permittivity_of` gives a value. A line may belong to a conductor and to several dielectrics.
pub(super) fn parts(
    mut cells: Cells,
    options: &ReadOptions,
    (source, medium): (&str, Option<f64>),
    permittivity_of: &mut dyn FnMut(&str) -> Option<f64>,
) -> Result<(Vec<Part<Curve>>, Vec<Note>), Error> {
    if cells.lines.is_empty() {
        return Err(Error::Unsupported("the mesh has no lines".into()));
    }
    let is_preferred = |name: &str| options.preferred.iter().any(|own| own == name);
    let stated = std::mem::take(&mut cells.groups);
    let (groups, on_tags) = cells.tags.choose(stated, &cells.dimensions, !is_preferred(UNNAMED))?;
    let mut values = BTreeMap::new();
    let division = groups.divide(&cells.dimensions, |name, _| {
        let value = permittivity_of(name);
        values.extend(value.map(|own| (name.to_owned(), own)));
        [if value.is_some() { 2 } else { u8::from(!is_preferred(name)) }, 0]
    });
    if cells.lines.iter().any(|own| division.of_cell[own.1] == 0) {
        values.extend(permittivity_of(UNNAMED).map(|own| (UNNAMED.into(), own)));
    }
    let mut notes = cells.take_notes();
    notes.extend(on_tags);
    let losers = division.losers.iter().map(|own| division.names[own.0].clone());
    let losers = Vec::from_iter(losers.filter(|own| !values.contains_key(own)));
    notes.extend((!losers.is_empty()).then_some(Note::OverlappingGroups(losers)));

    let lines_of = |division: &Division, is_wanted: &dyn Fn(&str) -> bool| {
        let name = |line: &Triangle| &division.names[division.of_cell[line.1]];
        Vec::from_iter(cells.lines.iter().copied().filter(|own| is_wanted(name(own))))
    };
    let mut parts = Vec::new();
    let metal = lines_of(&division, &|name| !values.contains_key(name));
    if !metal.is_empty() {
        let labels = Labels::new(metal.iter().map(|own| division.of_cell[own.1]), &division.names)?;
        let (curve, repairs) = Curve::repaired(cells.mesh(&metal, labels))?;
        notes.extend(repairs);
        let part = Part::of_curve(curve, Material::Conductors(medium), source);
        parts.push(Part { names_conductors: cells.names_conductors, ..part });
    }
    let body = |name: &str, value: f64, lines: &[Triangle]| {
        let (curve, _) = Curve::repaired(cells.mesh(lines, Labels::single(lines.len(), name)))?;
        let source = format!("{source}: {name}");
        Ok::<_, Error>(Part::of_curve(curve, Material::Dielectric(value), &source))
    };
    // Open curves of one permittivity are pieces of one body.
    let mut pieces = BTreeMap::<u64, (&str, Vec<Triangle>)>::new();
    for (name, &value) in &values {
        let whole = groups.divide(&cells.dimensions, |own, _| [u8::from(own != name), 0]);
        let lines = lines_of(&whole, &|own| own == name);
        if lines.is_empty() {
            continue;
        }
        match body(name, value, &lines)? {
            part if part.mesh.outward().is_ok() => parts.push(part),
            _ => pieces.entry(value.to_bits()).or_insert((name, Vec::new())).1.extend(lines),
        }
    }
    for (value, (name, lines)) in pieces {
        parts.push(body(name, f64::from_bits(value), &lines)?);
    }
    Ok((parts, notes))
}
