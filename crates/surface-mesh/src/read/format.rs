//! Telling the format of a file from its content.

use super::scanner::Scanner;
use super::{fastcap, obj, off, stl};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Format {
    Msh,
    BinaryStl,
    AsciiStl,
    Obj,
    Ply,
    Off,
    Vtk,
    VtkXml,
    FastCap,
}

impl Format {
    /// The format of a file, if it is known. `raw` is its content as stored, and `bytes` the same
    /// with UTF-16 turned into UTF-8 and without a byte-order mark.
    pub fn of(raw: &[u8], bytes: &[u8]) -> Option<Self> {
        let mut start = Scanner::new(bytes);
        let first_line = start.clone().rest_of_line().to_ascii_lowercase();
        start.comment = Some(b'#');
        let first = start.token().unwrap_or_default();
        Some(match &*first {
            _ if stl::has_binary_length(raw) => Self::BinaryStl,
            _ if fastcap::has_statement(bytes) => Self::FastCap,
            _ if first_line.starts_with("# vtk datafile") => Self::Vtk,
            "$MeshFormat" | "$Comments" => Self::Msh,
            "ply" => Self::Ply,
            _ if ["<?xml", "<VTKFile", "<!"].iter().any(|tag| first.starts_with(tag)) => {
                Self::VtkXml
            }
            _ if stl::looks_binary(bytes) => Self::BinaryStl,
            _ if first.eq_ignore_ascii_case("solid") => Self::AsciiStl,
            _ if off::is_keyword(&first) => Self::Off,
            _ if first.starts_with('0') => Self::FastCap,
            _ if obj::has_vertices(bytes) => Self::Obj,
            _ if fastcap::has_statement_letter(bytes) => Self::FastCap,
            _ if off::has_only_counts(bytes) => Self::Off,
            _ => return None,
        })
    }
}
