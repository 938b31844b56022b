//! Legacy VTK up to version 5.1: polygonal data and unstructured grids, in ASCII and binary.

use super::cells::{Cells, Shape};
use super::scanner::{Encoding, INT, Scanner};
use crate::Error;

pub(super) const STRIP: usize = 6;
pub(super) const POLYGON: usize = 7;

/// Cell k has the nodes from `ends[k − 1]`, or from 0, up to `ends[k]`.
#[derive(Default)]
pub(super) struct CellList {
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
                0..=4 | 21 | 35 | 68 | 75 => Shape::PointOrLine,
                5 | 22 | 34 | 69 => Shape::Triangle,
                STRIP => Shape::Strip,
                POLYGON => Shape::Polygon,
                8 | 9 | 23 | 28 | 70 => Shape::Quadrangle,
                10 | 24 | 71 => Shape::Tetrahedron,
                11 | 12 | 25 | 29 | 72 => Shape::Hexahedron,
                13 | 26 | 32 | 73 => Shape::Prism,
                14 | 27 => Shape::Pyramid,
                other => return Err(format!("cell {k} has type {other}, which is not read")),
            };
            // Pixels and voxels number their corners row by row, not around.
            let mut around = nodes.to_vec();
            if matches!(cell_type(k), Some(8 | 11)) {
                around.chunks_exact_mut(4).for_each(|square| square.swap(2, 3));
            }
            cells.add(shape, &around).map_err(|message| format!("cell {k}: {message}"))?;
            start = end;
        }
        Ok(())
    }
}

pub(super) fn read(bytes: &[u8]) -> Result<Cells, Error> {
    let (mut scanner, mut cells) = (Scanner::new(bytes), Cells::new());
    // The version and the title.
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
        return Err(scanner.unexpected("POLYDATA or UNSTRUCTURED_GRID", Some(&dataset)));
    }
    scanner.encoding = encoding;

    let mut untyped = None;
    while let Some(section) = scanner.token() {
        let added = match &*section.to_ascii_uppercase() {
            "POINTS" => {
                let (count, kind) = (scanner.integer("a count")?, scanner.kind()?);
                begin_data(&mut scanner);
                cells.vertices = scanner.list(count, |scanner| scanner.point(kind))?;
                Ok(())
            }
            "VERTICES" | "LINES" => cell_list(&mut scanner).map(|_| Ok(()))?,
            "POLYGONS" => cell_list(&mut scanner)?.add_to(&mut cells, |_| Some(POLYGON)),
            "TRIANGLE_STRIPS" => cell_list(&mut scanner)?.add_to(&mut cells, |_| Some(STRIP)),
            "CELLS" => {
                untyped = Some(cell_list(&mut scanner)?);
                Ok(())
            }
            "CELL_TYPES" => {
                let count = scanner.integer("a count")?;
                begin_data(&mut scanner);
                let types = scanner.list(count, |scanner| scanner.index(INT, "a cell type"))?;
                untyped.take().unwrap_or_default().add_to(&mut cells, |k| types.get(k).copied())
            }
            "METADATA" => {
                skip_metadata(&mut scanner);
                Ok(())
            }
            "FIELD" => Ok(skip_field(&mut scanner)?),
            "POINT_DATA" | "CELL_DATA" => break,
            _ => return Err(scanner.unexpected("a section of VTK", Some(&section))),
        };
        added.map_err(|message| scanner.error(format!("in {section}, {message}")))?;
    }
    if untyped.is_some() { Err(scanner.unexpected("CELL_TYPES", None)) } else { Ok(cells) }
}

fn begin_data(scanner: &mut Scanner<'_>) {
    if scanner.encoding != Encoding::Text {
        scanner.next_line();
    }
}

fn comes_next(scanner: &Scanner<'_>, keyword: &str) -> bool {
    scanner.clone().token().is_some_and(|word| word.eq_ignore_ascii_case(keyword))
}

/// It ends at an empty line.
fn skip_metadata(scanner: &mut Scanner<'_>) {
    scanner.next_line();
    while !scanner.rest_of_line().is_empty() {
        scanner.next_line();
    }
}

fn skip_field(scanner: &mut Scanner<'_>) -> Result<(), Error> {
    scanner.word("a name")?;
    for _ in 0..scanner.integer::<usize>("a count")? {
        if scanner.word("a name")? == "METADATA" {
            skip_metadata(scanner);
            scanner.word("a name")?;
        }
        let (components, tuples): (usize, usize) =
            (scanner.integer("a count")?, scanner.integer("a count")?);
        let kind = scanner.kind()?;
        begin_data(scanner);
        scanner.skip(kind, components.saturating_mul(tuples))?;
    }
    Ok(())
}

/// Version 5 has offsets and connectivity. Before it, each cell begins with its length.
fn cell_list(scanner: &mut Scanner<'_>) -> Result<CellList, Error> {
    let (count, size): (usize, usize) = (scanner.integer("a count")?, scanner.integer("a size")?);
    if comes_next(scanner, "OFFSETS") {
        let mut array = |name: &str, len: usize| {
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
