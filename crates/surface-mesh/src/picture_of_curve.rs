//! A picture of values on a curve.

use crate::legend::{SIDE, Scale, Tints, check_values, heading};
use crate::{Curve, Error};
use ndarray::ArrayView1;
use std::fmt::Write;

/// The least length of a stroke, in the units of the SVG. Shorter segments are drawn together.
const SHORTEST_STROKE: f64 = 0.5;

impl Curve {
    /// An SVG of the curve with a scale and a `title`. The first segments are coloured by their
    /// `values`. Any others are interfaces, which are thinner and tinted by their `permittivities`.
    ///
    /// ```
    /// let circle = surface_mesh::Curve::circle(40)?;
    /// assert!(circle.picture(circle.lengths().view(), &[], "length")?.starts_with("<svg"));
    /// # Ok::<(), surface_mesh::Error>(())
    /// ```
    pub fn picture(
        &self,
        values: ArrayView1<'_, f64>,
        permittivities: &[f64],
        title: &str,
    ) -> Result<String, Error> {
        let in_space = |[x, y]: [f64; 2]| [x, y, 0.0];
        check_values(values, permittivities, self.len(), |k| in_space(self.ends(k)[0]))?;
        let (scale, tints) = (Scale::new(self.lengths(), values), Tints::new(permittivities));
        let ends = (0..self.len()).flat_map(|k| self.ends(k)).map(in_space);
        let [low, high] = crate::vector::bounds(ends);
        let (middle, extent, side) = (((low + high) * 0.5).0, (high - low).0, SIDE as f64);
        let zoom = 0.94 * side / (0.5 * extent[0]).max(extent[1]);
        let place = |[x, y]: [f64; 2]| {
            [side + zoom * (x - middle[0]), 34.0 + 0.5 * side - zoom * (y - middle[1])]
        };
        let mut svg = heading(title, &tints) + "<g stroke-linecap=\"round\">\n";
        // The interfaces come first, so that they lie under the others.
        for (segments, width) in [(values.len()..self.len(), 1.5), (0..values.len(), 4.0)] {
            let mut start = None;
            for k in segments.clone() {
                let [from, to @ [x2, y2]] = self.ends(k).map(place);
                let [x1, y1] = *start.get_or_insert(from);
                let goes_on = k + 1 < segments.end && place(self.ends(k + 1)[0]) == to;
                if goes_on && f64::hypot(x2 - x1, y2 - y1) < SHORTEST_STROKE {
                    continue;
                }
                let [red, green, blue] = match values.get(k) {
                    Some(&value) => scale.colour(value),
                    None => tints.colour(permittivities[k - values.len()]),
                };
                // Writing to a string cannot fail.
                let _ = writeln!(
                    svg,
                    r#"<path d="M{x1:.2} {y1:.2}L{x2:.2} {y2:.2}" stroke="rgb({red:.0},{green:.0},{blue:.0})" stroke-width="{width}"/>"#
                );
                start = None;
            }
        }
        Ok(svg + "</g>\n" + &scale.legend() + &tints.legend() + "</svg>\n")
    }
}
