//! What one line of a FastCap or FasterCap file says.

use crate::read::scanner::{parse_number, unexpected};
use crate::{Material, Vector};

pub(super) enum Line<'a> {
    /// A comment, or no word at all.
    Blank,
    /// `T`, `Q` or `S`, with any numbers that follow the corners.
    Panel { name: &'a str, corners: Vec<Vector>, extras: Vec<f64> },
    /// `C`, `D` or `B`.
    Include(Include<'a>),
    /// `N`, with the old and the new name.
    Rename([&'a str; 2]),
    /// `G`.
    Group(&'a str),
    /// `File`, which begins a file within this one.
    File(&'a str),
    /// `End`.
    End,
}

pub(super) struct Include<'a> {
    pub file: &'a str,
    /// Of two permittivities, the first is that on the side of the reference point.
    pub material: Material,
    pub shift: Vector,
    pub reference: Option<Vector>,
    /// Whether a plus sign keeps the next file in the same group.
    pub is_continued: bool,
}

/// The words of a line that are still to be read.
struct Words<'a> {
    rest: std::iter::Peekable<std::str::SplitAsciiWhitespace<'a>>,
    /// The number of coordinates in a point.
    axes: usize,
}

/// Whether a root file with these `lines` is one of FasterCap's 2D files. Its title must say so,
/// and its first statement must not be one of space, since any title may hold these letters.
pub(super) fn is_plane<'a>(mut lines: impl Iterator<Item = &'a str>) -> bool {
    let has_points = |line: &&str| {
        let first = line.split_ascii_whitespace().next().unwrap_or_default();
        first.len() == 1 && "CDBTQScdbtqs".contains(first)
    };
    lines.next().is_some_and(|title| title.contains("2D") || title.contains("2d"))
        && lines.find(has_points).is_some_and(|line| {
            Line::parse(line, false).is_err()
                && !line.trim_start().starts_with(['T', 't', 'Q', 'q'])
        })
}

impl<'a> Line<'a> {
    /// Reads a `line` of a file that `is_plane` or not, or says what is wrong with it.
    pub fn parse(line: &'a str, is_plane: bool) -> Result<Self, String> {
        let (rest, axes) = (line.split_ascii_whitespace().peekable(), 3 - usize::from(is_plane));
        let mut words = Words { rest, axes };
        let Some(first) = words.rest.next().filter(|own| !own.starts_with(['*', '%', '#'])) else {
            return Ok(Self::Blank);
        };
        Ok(match first.as_bytes() {
            [b'S' | b's'] if is_plane => words.panel(2)?,
            [b'S' | b's'] => {
                return Err("a segment needs a root file with 2D in its first line".into());
            }
            [b'T' | b't' | b'Q' | b'q'] if is_plane => {
                return Err("a 2D file has segments, and no panels".into());
            }
            [b'T' | b't'] => words.panel(3)?,
            [b'Q' | b'q'] => words.panel(4)?,
            &[letter @ (b'C' | b'c' | b'D' | b'd' | b'B' | b'b')] => {
                Self::Include(words.include(letter.to_ascii_uppercase())?)
            }
            [b'N' | b'n'] => {
                Self::Rename([words.word("the old name")?, words.word("the new name")?])
            }
            [b'G' | b'g'] => Self::Group(words.word("the name of a group")?),
            [b'F' | b'f', ..] => Self::File(words.word("the name of a file")?),
            [b'E' | b'e', ..] => Self::End,
            _ => return Err(unexpected("T, Q, S, N, C, D, B, G, File or End", first)),
        })
    }
}

/// The reference point among the `extras` of a panel. One number alone, or after the point, is a
/// colour or a charge for a viewer.
pub(super) fn reference_in(extras: &[f64], is_plane: bool) -> Result<Option<Vector>, String> {
    match *extras {
        [x, y] | [x, y, _] if is_plane && (x + y).is_finite() => Ok(Some(Vector([x, y, 0.0]))),
        [x, y, z] | [x, y, z, _] if (x + y + z).is_finite() => Ok(Some(Vector([x, y, z]))),
        [] | [_] => Ok(None),
        _ => Err("expected a reference point after the corners, a colour, or both".into()),
    }
}

impl<'a> Words<'a> {
    fn word(&mut self, what: &str) -> Result<&'a str, String> {
        self.rest.next().ok_or_else(|| format!("{what} is missing"))
    }

    /// The next point, and the signs that may follow the last one directly.
    fn point(&mut self) -> Result<(Vector, &'a str), String> {
        let (mut point, mut signs) = (Vector::default(), "");
        for axis in 0..self.axes {
            let word = self.word("a coordinate")?;
            let digits =
                if axis + 1 == self.axes { word.trim_end_matches(['+', '-']) } else { word };
            point.0[axis] = (parse_number(digits).filter(|own| own.is_finite()))
                .ok_or_else(|| unexpected("a coordinate", word))?;
            signs = &word[digits.len()..];
        }
        Ok((point, signs))
    }

    fn panel(&mut self, corners: usize) -> Result<Line<'a>, String> {
        let name = self.word("the name of a conductor")?;
        let corners = (0..corners).map(|_| Ok(self.point()?.0)).collect::<Result<_, String>>()?;
        Ok(Line::Panel {
            name,
            corners,
            extras: self.rest.by_ref().map_while(parse_number).collect(),
        })
    }

    fn permittivity(&mut self) -> Result<f64, String> {
        let mut word = self.word("a permittivity")?.to_ascii_lowercase();
        while let Some(more) = self.rest.next_if(|own| {
            own.trim_start_matches(['+', '-']).starts_with(['j', 'J']) || matches!(*own, "+" | "-")
        }) {
            word += &more.to_ascii_lowercase();
        }
        let (real, imaginary) = word.split_once('j').map_or((&*word, "0"), |(real, imaginary)| {
            (real.trim_end_matches(['+', '-']), imaginary)
        });
        match [real, imaginary].map(parse_number) {
            [Some(real), Some(0.0)] if crate::part::is_permittivity(real) => Ok(real),
            [Some(_), Some(imaginary)] if imaginary != 0.0 => Err(format!(
                "complex permittivities such as {word} are not solved; the real part alone gives the lossless capacitances"
            )),
            _ => Err(unexpected("a positive permittivity", &word)),
        }
    }

    /// The rest of a line that begins with the `letter` C, D or B.
    fn include(&mut self, letter: u8) -> Result<Include<'a>, String> {
        let (file, outside) = (self.word("the name of a file")?, self.permittivity()?);
        let inside = (letter != b'C').then(|| self.permittivity()).transpose()?;
        let shift = self.point()?;
        let reference = inside.map(|_| self.point()).transpose()?;
        let mut signs = reference.unwrap_or(shift).1.to_owned();
        signs.extend(
            self.rest
                .by_ref()
                .take_while(|own| own.starts_with(['+', '-']) && parse_number(own).is_none())
                .flat_map(|own| own.chars().take_while(|sign| matches!(sign, '+' | '-'))),
        );
        let sides = inside
            .map(|inside| if signs.contains('-') { [inside, outside] } else { [outside, inside] });
        let material = match sides {
            None => Material::Conductors(Some(outside)),
            Some(sides) if letter == b'B' => Material::Sheets(sides),
            Some(sides) => Material::Interface(sides),
        };
        Ok(Include {
            file,
            material,
            shift: shift.0,
            reference: reference.map(|own| own.0),
            is_continued: signs.contains('+'),
        })
    }
}
