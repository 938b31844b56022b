//! Decoding and scanning, shared by all text formats.

use crate::Error;
use std::borrow::Cow;

/// UTF-8 or UTF-16, with or without a byte-order mark; anything else is taken as Latin-1.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
        Cow::Owned(String::from_utf16_lossy(&units))
    };
    match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] => String::from_utf8_lossy(rest),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [1..=127, 0, 1..=127, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=127, 0, 1..=127, ..] => utf16(bytes, u16::from_be_bytes),
        _ => match std::str::from_utf8(bytes) {
            Ok(text) => Cow::Borrowed(text),
            Err(_) => bytes.iter().map(|&byte| char::from(byte)).collect(),
        },
    }
}

/// Ctrl-Z ends some files from DOS, and a byte-order mark is left where files were joined.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || c == '\u{1a}' || c == '\u{feff}'
}

/// Reads words, and knows on which line it is.
pub(super) struct Scanner<'a> {
    text: &'a str,
    rest: &'a str,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, rest: text }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        let read = &self.text[..self.text.len() - self.rest.len()];
        let line = 1 + read.matches('\n').count().max(read.matches('\r').count());
        Error::Syntax { line, message: message.into() }
    }

    pub fn unexpected(&self, expected: &str, found: Option<&str>) -> Error {
        self.error(match found {
            Some(word) => format!(
                "expected {expected}, found {:?}",
                word.chars().take(40).collect::<String>()
            ),
            None => format!("expected {expected}, but the file ends"),
        })
    }

    /// The next word, on this line or a later one.
    pub fn token(&mut self) -> Option<&'a str> {
        let start = self.rest.trim_start_matches(is_blank);
        if start.is_empty() {
            return None;
        }
        let (word, rest) = start.split_at(start.find(is_blank).unwrap_or(start.len()));
        self.rest = rest;
        Some(word)
    }

    /// What is left of the current line, trimmed.
    pub fn rest_of_line(&mut self) -> &'a str {
        let (line, rest) =
            self.rest.split_at(self.rest.find(['\n', '\r']).unwrap_or(self.rest.len()));
        self.rest = rest;
        line.trim_matches(is_blank)
    }

    pub fn keyword(&mut self, keyword: &str) -> Result<(), Error> {
        match self.token() {
            Some(word) if word.eq_ignore_ascii_case(keyword) => Ok(()),
            found => Err(self.unexpected(keyword, found)),
        }
    }

    pub fn integer<T: std::str::FromStr>(&mut self, what: &str) -> Result<T, Error> {
        let word = self.token();
        word.and_then(|word| word.parse().ok()).ok_or_else(|| self.unexpected(what, word))
    }

    /// A finite number. Fortran's `1.0D+00` is one.
    pub fn real(&mut self, what: &str) -> Result<f64, Error> {
        let word = self.token();
        let parse =
            |word: &str| word.parse().or_else(|_| word.replace(['D', 'd'], "e").parse()).ok();
        word.and_then(parse)
            .filter(|x: &f64| x.is_finite())
            .ok_or_else(|| self.unexpected(what, word))
    }

    pub fn point(&mut self) -> Result<[f64; 3], Error> {
        Ok([self.real("a coordinate")?, self.real("a coordinate")?, self.real("a coordinate")?])
    }
}
