//! Legacy VTK up to version 5.1: polygonal data and unstructured grids, in ASCII and binary.

use crate::read::cells::Cells;
use crate::read::curved::MidNodes;
use crate::read::fields::Place;
use crate::read::foreign::other_vtk;
use crate::read::scanner::{Encoding, INT, Kind, Scanner, text};
use crate::read::shape::Shape;
use crate::{Error, Note};

// VTK's codes for the types of cell that have any number of nodes.
pub(super) const POLYLINE: usize = 4;
pub(super) const STRIP: usize = 6;
pub(super) const POLYGON: usize = 7;

/// The sections that list cells, each with their type unless that has a section of its own.
const CELL_LISTS: [(&str, Option<usize>); 5] = [
    ("CELLS", None),
    ("VERTICES", Some(0)),
    ("LINES", Some(POLYLINE)),
    ("POLYGONS", Some(POLYGON)),
    ("TRIANGLE_STRIPS", Some(STRIP)),
];

/// The nodes of many cells in one list. Cell k has the nodes from `ends[k − 1]`, or from 0, up to
/// `ends[k]`.
#[derive(Default)]
pub(in crate::read) struct CellList {
    pub nodes: Vec<usize>,
    pub ends: Vec<usize>,
}

impl CellList {
    /// Adds the cells, each with its VTK type from `cell_type`.
    pub fn add_to(
        &self,
        cells: &mut Cells,
        cell_type: impl Fn(usize) -> Option<usize>,
    ) -> Result<(), String> {
        let mut start = 0;
        for (k, &end) in self.ends.iter().enumerate() {
            let nodes = self
                .nodes
                .get(start..end)
                .ok_or_else(|| format!("the offset of cell {k} is out of order or range"))?;
            let shape = match cell_type(k).ok_or_else(|| format!("cell {k} has no type"))? {
                0..=2 => Shape::Point,
                3 | 21 | 35 | 68 | 75 => Shape::Line,
                POLYLINE => Shape::Polyline,
                5 | 22 | 34 | 69 | 76 => Shape::Triangle,
                STRIP => Shape::Strip,
                POLYGON => Shape::Polygon,
                8 | 9 | 23 | 28 | 30 | 70 | 77 => Shape::Quadrangle,
                10 | 24 | 71 | 78 => Shape::Tetrahedron,
                11 | 12 | 25 | 29 | 33 | 72 | 79 => Shape::Hexahedron,
                13 | 26 | 31 | 32 | 73 | 80 => Shape::Prism,
                14 | 27 | 37 | 74 | 81 => Shape::Pyramid,
                other => {
                    return Err(format!(
                        "cell {k} has type {other}, which is not read; ParaView's Extract Surface gives polygons"
                    ));
                }
            };
            // Pixels and voxels number their corners row by row, not around.
            let mut around = nodes.to_vec();
            if matches!(cell_type(k), Some(8 | 11)) {
                around.chunks_exact_mut(4).for_each(|square| square.swap(2, 3));
            }
            let added = match cell_type(k) {
                Some(22..=29 | 32..=34 | 37) => {
                    cells.add_quadratic(shape, &around, MidNodes::TopFirst)
                }
                _ => cells.add(shape, &around),
            };
            added.map_err(|message| format!("cell {k}: {message}"))?;
            start = end;
        }
        Ok(())
    }
}

pub fn read(bytes: &[u8], cells: &mut Cells) -> Result<(), Error> {
    let mut scanner = Scanner::new(bytes);
    // The first two lines hold the version and the title.
    scanner.token();
    scanner.next_line();
    scanner.next_line();
    let encoding = match &*scanner.word("ASCII or BINARY")?.to_ascii_uppercase() {
        "ASCII" => Encoding::Text,
        "BINARY" => Encoding::BigEndian,
        other => return Err(scanner.unexpected("ASCII or BINARY", Some(other))),
    };
    scanner.keyword("DATASET")?;
    let dataset = scanner.word("a dataset")?;
    if !["POLYDATA", "UNSTRUCTURED_GRID"].contains(&&*dataset.to_ascii_uppercase()) {
        return Err(other_vtk(&String::from_iter(dataset.chars().take(40))));
    }
    scanner.encoding = encoding;

    // VTK numbers the cells in the order of these lists, whatever their order in the file.
    let (mut lists, mut types, mut data) = (Vec::new(), None, None);
    while let Some(word) = scanner.token() {
        let section = word.to_ascii_uppercase();
        if let Some(rank) = CELL_LISTS.iter().position(|own| own.0 == section) {
            lists.push((rank, cell_list(&mut scanner)?, scanner.clone()));
            continue;
        }
        match &*section {
            "POINTS" if cells.vertices.is_empty() => {
                let (count, kind) = (scanner.integer("a count")?, scanner.kind()?);
                begin_data(&mut scanner);
                cells.vertices = scanner.list(count, |scanner| scanner.point(kind))?;
            }
            "CELL_TYPES" => {
                let count = scanner.integer("a count")?;
                begin_data(&mut scanner);
                types = Some(scanner.list(count, |scanner| scanner.index(INT, "a cell type"))?);
            }
            "METADATA" => skip_metadata(&mut scanner, 3),
            "FIELD" => arrays(&mut scanner, &mut |_, _, _| {})?,
            "POINT_DATA" | "CELL_DATA" => {
                data = Some(section);
                break;
            }
            _ => return Err(scanner.unexpected("a section of VTK", Some(&word))),
        }
    }
    lists.sort_by_key(|own| own.0);
    for (rank, list, place) in lists {
        let (section, cell_type) = CELL_LISTS[rank];
        if cell_type.is_none() && types.is_none() {
            return Err(scanner.unexpected("CELL_TYPES", None));
        }
        list.add_to(cells, |k| cell_type.or(types.as_ref().and_then(|own| own.get(k).copied())))
            .map_err(|message| place.error(format!("in {section}, {message}")))?;
    }
    match data.map_or(Ok(()), |first| attributes(&mut scanner, first, cells)) {
        Err(cause) if cells.fields.is_none() && cells.tags.asked.is_none() => {
            cells.notes.push(Note::DamagedData(cause.to_string()));
            Ok(())
        }
        other => other,
    }
}

/// In a binary file, moves past the line end behind which the numbers begin.
fn begin_data(scanner: &mut Scanner<'_>) {
    if scanner.encoding != Encoding::Text {
        scanner.next_line();
    }
}

/// The name of an array, in which VTK writes spaces, `%` and all that is not ASCII as `%XX`.
fn unescaped(name: &str) -> String {
    let (mut bytes, mut rest) = (Vec::new(), name.as_bytes());
    while let Some((&first, after)) = rest.split_first() {
        let digits = after.get(..2).filter(|_| first == b'%').map(text);
        let byte = digits.and_then(|own| u8::from_str_radix(&own, 16).ok());
        bytes.push(byte.unwrap_or(first));
        rest = &after[if byte.is_some() { 2 } else { 0 }..];
    }
    text(&bytes).into_owned()
}

/// Skips a METADATA block, which ends at an empty line. The names of an array's `components` may be
/// empty lines too.
fn skip_metadata(scanner: &mut Scanner<'_>, components: usize) {
    loop {
        scanner.next_line();
        match &*scanner.rest_of_line().to_ascii_uppercase() {
            "" => return,
            "COMPONENT_NAMES" => {
                for _ in 0..components {
                    let mut next = scanner.clone();
                    next.next_line();
                    if next.clone().token().is_none()
                        || next
                            .clone()
                            .rest_of_line()
                            .to_ascii_uppercase()
                            .starts_with("INFORMATION")
                    {
                        break;
                    }
                    *scanner = next;
                }
            }
            _ => {}
        }
    }
}

/// Skips `count` strings or bits if that is the type which comes next, and says whether it did.
fn skip_other_than_numbers(scanner: &mut Scanner<'_>, count: usize) -> Result<bool, Error> {
    let (is_text, byte) = (scanner.encoding == Encoding::Text, Kind::Unsigned(1));
    match &*scanner.clone().word("a type")?.to_ascii_lowercase() {
        "bit" => {
            scanner.next_line();
            scanner.skip(byte, if is_text { count } else { count.div_ceil(8) })?;
        }
        kind @ ("string" | "utf8_string" | "variant") => {
            scanner.next_line();
            for _ in 0..count {
                if is_text || kind == "variant" {
                    scanner.clone().word("a string")?;
                    scanner.next_line();
                    continue;
                }
                // The top two bits of the length tell its own size.
                let first = scanner.index(byte, "a length")?;
                let rest = scanner.numbers(byte, [7, 3, 1, 0][first >> 6])?;
                let len = rest.into_iter().fold(first & 63, |len, next| {
                    len.saturating_mul(256).saturating_add(next as usize)
                });
                scanner.skip(byte, len)?;
            }
        }
        _ => return Ok(false),
    }
    Ok(true)
}

/// Reads a FIELD, and passes each array of scalars to `keep`.
fn arrays(
    scanner: &mut Scanner<'_>,
    keep: &mut dyn FnMut(&str, Kind, Vec<f64>),
) -> Result<(), Error> {
    scanner.word("a name")?;
    for _ in 0..scanner.integer::<usize>("a count")? {
        let name = scanner.word("a name")?;
        if name.eq_ignore_ascii_case("NULL_ARRAY") {
            continue;
        }
        let components: usize = scanner.integer("a count")?;
        let count = components.saturating_mul(scanner.integer("a count")?);
        if !skip_other_than_numbers(scanner, count)? {
            let kind = scanner.kind()?;
            begin_data(scanner);
            let values = scanner.numbers(kind, count)?;
            if components == 1 {
                keep(&name, kind, values);
            }
        }
        if scanner.comes_next("METADATA") {
            scanner.keyword("METADATA").map(|()| skip_metadata(scanner, components))?;
        }
    }
    Ok(())
}

/// Adds the scalar arrays of all POINT_DATA and CELL_DATA up to the end of the file. `first` is the
/// one of those two keywords that has just been read.
fn attributes(scanner: &mut Scanner<'_>, first: String, cells: &mut Cells) -> Result<(), Error> {
    let (mut place, mut count, mut components) = (Place::Vertices, 0usize, 1);
    let mut next = Some(first);
    while let Some(section) = next {
        let counts = [cells.vertices.len(), cells.count()];
        let mut keep = |name: &str, kind: Kind, values| {
            if let Some(own) = cells.array(&unescaped(name), place, kind.is_integer()) {
                own.set_from(0, values);
            }
        };
        match &*section {
            "POINT_DATA" | "CELL_DATA" => {
                place = if section == "CELL_DATA" { Place::Cells } else { Place::Vertices };
                count = counts[usize::from(place == Place::Cells)];
                // With another count, nobody knows which value belongs where.
                scanner.keyword(&count.to_string())?;
            }
            "METADATA" => skip_metadata(scanner, components),
            "FIELD" => arrays(scanner, &mut keep)?,
            _ => {
                let name = scanner.word("a name")?;
                let (kind, len) = attribute_layout(scanner, &section, count)?;
                components = len / count.max(1);
                if let Some(kind) = kind {
                    begin_data(scanner);
                    let values = scanner.numbers(kind, len)?;
                    if section == "SCALARS" && len == count {
                        keep(&name, kind, values);
                    }
                }
            }
        }
        next = scanner.token().map(|word| word.to_ascii_uppercase());
    }
    Ok(())
}

/// The type and the count of the numbers in a section for `count` points or cells. There is no
/// type if they are strings or packed bits, which have then been skipped.
fn attribute_layout(
    scanner: &mut Scanner<'_>,
    section: &str,
    count: usize,
) -> Result<(Option<Kind>, usize), Error> {
    let (components, kind) = match section {
        "SCALARS" => {
            let is_bits = scanner.comes_next("bit") && scanner.keyword("bit").is_ok();
            let kind = if is_bits { Kind::Unsigned(1) } else { scanner.kind()? };
            let components = if scanner.at_line_end() { 1 } else { scanner.integer("a count")? };
            if scanner.comes_next("LOOKUP_TABLE") {
                scanner.keyword("LOOKUP_TABLE").and_then(|()| scanner.word("a name"))?;
            }
            if is_bits && scanner.encoding != Encoding::Text {
                begin_data(scanner);
                let len = count.saturating_mul(components);
                return scanner.skip(kind, len.div_ceil(8)).map(|()| (None, len));
            }
            (components, kind)
        }
        "LOOKUP_TABLE" => {
            return Ok((
                Some(Kind::Unsigned(1)),
                scanner.integer::<usize>("a count")?.saturating_mul(4),
            ));
        }
        "COLOR_SCALARS" => (scanner.integer("a count")?, Kind::Unsigned(1)),
        "TEXTURE_COORDINATES" => (scanner.integer("a dimension")?, scanner.kind()?),
        "PEDIGREE_IDS" if skip_other_than_numbers(scanner, count)? => return Ok((None, count)),
        "GLOBAL_IDS" | "PEDIGREE_IDS" | "EDGE_FLAGS" => (1, scanner.kind()?),
        "VECTORS" | "NORMALS" => (3, scanner.kind()?),
        "TENSORS6" => (6, scanner.kind()?),
        "TENSORS" => (9, scanner.kind()?),
        _ => return Err(scanner.unexpected("an attribute of VTK", Some(section))),
    };
    Ok((Some(kind), count.saturating_mul(components)))
}

/// Reads a list of cells. Version 5 stores offsets and connectivity; in earlier ones, each cell
/// begins with its length.
fn cell_list(scanner: &mut Scanner<'_>) -> Result<CellList, Error> {
    let (count, size): (usize, usize) = (scanner.integer("a count")?, scanner.integer("a size")?);
    if scanner.comes_next("OFFSETS") {
        let mut array = |name: &str, len: usize| {
            if scanner.comes_next("METADATA") {
                scanner.keyword("METADATA").map(|()| skip_metadata(scanner, 1))?;
            }
            scanner.keyword(name)?;
            let kind = scanner.kind()?;
            begin_data(scanner);
            scanner.list(len, |scanner| scanner.index(kind, "an index"))
        };
        let (offsets, nodes) = (array("OFFSETS", count)?, array("CONNECTIVITY", size)?);
        return Ok(CellList { nodes, ends: offsets.into_iter().skip(1).collect() });
    }
    begin_data(scanner);
    let mut list = CellList::default();
    for _ in 0..count {
        let len = scanner.index(INT, "the length of a cell")?;
        list.nodes.extend(scanner.list(len, |scanner| scanner.index(INT, "a vertex"))?);
        list.ends.push(list.nodes.len());
    }
    Ok(list)
}
