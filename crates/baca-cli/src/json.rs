//! Long arrays in the JSON, each on one line. Indented, they would take twice the room and the time.

use rayon::prelude::*;
use serde::ser::Error;
use serde::{Serialize, Serializer};
use serde_json::value::to_raw_value;

pub fn in_one_line<S: Serializer>(
    values: &impl Serialize,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    to_raw_value(values).map_err(S::Error::custom)?.serialize(serializer)
}

/// One line for each of the `rows`, which are spelled in parallel.
pub fn in_lines<S: Serializer>(
    rows: &[impl Serialize + Sync],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let lines: Result<Vec<_>, _> = rows.par_iter().map(to_raw_value).collect();
    lines.map_err(S::Error::custom)?.serialize(serializer)
}
