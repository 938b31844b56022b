//! Names and numbers, as a person is shown them.

/// The most points or parts that the text for a person lists. JSON has all.
pub const ROWS_SHOWN: usize = 20;

/// `name` with `?` for each control character, since names come from files and must not act on the
/// terminal.
pub fn printable(name: &str) -> String {
    name.replace(char::is_control, "?")
}

pub fn six_digits(value: f64) -> String {
    match value.abs().log10().floor() {
        f64::NEG_INFINITY => "0".into(),
        exponent @ -3.0..=5.0 => format!("{value:.*}", (5.0 - exponent) as usize),
        _ => format!("{value:.5e}"),
    }
}
