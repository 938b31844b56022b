//! The options that read a file in another way than a note tells of.

use surface_mesh::Note;

/// The text of a `note`, with the option that does the other thing if there is one.
pub fn advised(note: &Note) -> String {
    let advice = match note {
        Note::PassedSolids(_) => {
            "--cells solids takes the solids instead, and --cells all takes both".into()
        }
        Note::PassedFaceNames(_) => "--cells all makes them groups".into(),
        Note::HiddenVolumes { around, .. } | Note::SurroundingVolume(around) => {
            format!("if that is a medium, give --dielectric {}", word(&format!("{around}=1")))
        }
        Note::TouchingBodies(_) => "if one is a medium, give --dielectric NAME=EPS".into(),
        Note::NotWelded(_) => "--weld-groups joins them".into(),
        Note::OverlappingGroups(_) => "--prefer GROUP lets a group keep its cells".into(),
        Note::ConductorsOnDielectric(_) => "--cells solids leaves them out".into(),
        Note::Tags { others, .. } if others.is_empty() => {
            "with --prefer surface, all cells are one group".into()
        }
        Note::Tags { .. } => "--tags NAME makes the groups from those".into(),
        Note::Unit(_) => "`baca capacitance` goes by --unit alone".into(),
        _ => return note.to_string(),
    };
    format!("{note}; {advice}")
}

/// The `text` as one word of a shell, without any control characters.
fn word(text: &str) -> String {
    let is_plain = text.chars().all(|own| own.is_alphanumeric() || "=_-.".contains(own));
    if is_plain { text.into() } else { format!("{text:?}") }
}
