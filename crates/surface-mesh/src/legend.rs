//! The colours, the heading and the legends that all pictures share.

use crate::tuning::{CLIPPED_AREA_SHARE, LEAST_SCALE_RADIUS};
use crate::{Error, Vector};
use ndarray::{Array1, ArrayView1};

/// The height of what is drawn, in the units of the SVG. A picture is twice as wide.
pub(crate) const SIDE: usize = 440;
/// The colours, as RGB from low to high, of a scale for values of one sign.
const RISING: [[f64; 3]; 5] =
    [[50., 30., 110.], [40., 110., 160.], [40., 170., 140.], [150., 210., 80.], [255., 230., 60.]];
/// The colours, as RGB from low to high, of a scale with zero in its middle.
const SIGNED: [[f64; 3]; 5] = [
    [30., 70., 170.],
    [120., 170., 230.],
    [235., 235., 230.],
    [240., 150., 110.],
    [180., 25., 35.],
];

/// The tints of interfaces, as RGB.
const TINTS: [[f64; 3]; 8] = [
    [0., 114., 178.],
    [230., 159., 0.],
    [0., 158., 115.],
    [204., 121., 167.],
    [86., 180., 233.],
    [213., 94., 0.],
    [200., 190., 40.],
    [90., 90., 90.],
];

/// Fails unless there are some `values`, and each of so many `cells` has a finite one or else one of
/// the `permittivities`. `corner` gives a point of a cell.
pub(crate) fn check_values(
    values: ArrayView1<'_, f64>,
    permittivities: &[f64],
    cells: usize,
    corner: impl Fn(usize) -> [f64; 3],
) -> Result<(), Error> {
    Error::check_count(values.len().max(1) + permittivities.len(), cells)?;
    Error::check_count(values.len() + permittivities.len(), cells)?;
    let bad = values.iter().chain(permittivities).position(|value| !value.is_finite());
    bad.map_or(Ok(()), |cell| Err(Error::NoValue(corner(cell))))
}

/// The start of an SVG with this `title`, and with room for the legend of any `tints`.
pub(crate) fn heading(title: &str, tints: &Tints) -> String {
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" viewBox="0 0 {} {}" font-family="sans-serif" font-size="14" text-anchor="middle">
<rect width="100%" height="100%" fill="white"/>
<text x="{SIDE}" y="24" font-size="17">{}</text>
"#,
        2 * SIDE,
        SIDE + if tints.0.is_empty() { 100 } else { 130 },
        crate::write::xml_text(title),
    )
}

/// The map from values to colours.
pub(crate) struct Scale {
    range: [f64; 2],
    colours: &'static [[f64; 3]; 5],
}

impl Scale {
    /// For the `values` on the first cells of these `areas` or lengths.
    pub fn new(areas: Array1<f64>, values: ArrayView1<'_, f64>) -> Self {
        let areas = areas.slice_move(ndarray::s![..values.len()]);
        let mut sorted: Vec<(f64, f64)> =
            values.iter().copied().zip(&areas / areas.sum()).collect();
        sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let quantile = |mut share: f64| {
            let reached = sorted.iter().find(|(_, area)| {
                share -= area;
                share <= 0.0
            });
            reached.unwrap_or(&sorted[sorted.len() - 1]).0
        };
        let (mut low, mut high) =
            (quantile(CLIPPED_AREA_SHARE), quantile(1.0 - CLIPPED_AREA_SHARE));
        if low == high {
            (low, high) = (sorted[0].0, sorted[sorted.len() - 1].0);
        }
        // Differences that are only rounding must not fill the scale.
        let margin = (LEAST_SCALE_RADIUS * low.abs().max(high.abs()) - 0.5 * (high - low)).max(0.0);
        if low < 0.0 && high > 0.0 {
            Self { range: [low.min(-high), high.max(-low)], colours: &SIGNED }
        } else {
            Self { range: [low - margin, high + margin], colours: &RISING }
        }
    }

    pub fn colour(&self, value: f64) -> [f64; 3] {
        let [low, high] = self.range;
        let position = 4.0 * ((value - low) / (high - low).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        let stop = (position as usize).min(3);
        let [from, to] = [stop, stop + 1].map(|k| Vector(self.colours[k]));
        (from + (to - from) * (position - stop as f64)).0
    }

    pub fn legend(&self) -> String {
        let (left, top, [low, high]) = (SIDE / 2, SIDE + 50, self.range);
        let (mut stops, mut labels) = (String::new(), String::new());
        for (k, [red, green, blue]) in self.colours.iter().enumerate() {
            let share = k as f64 / 4.0;
            stops += &format!(r#"<stop offset="{share}" stop-color="rgb({red},{green},{blue})"/>"#);
            let (value, bound) = (low + share * (high - low), ["≤ ", "", "", "", "≥ "][k]);
            let number = match value.abs() {
                0.0 => "0".into(),
                0.01..1000.0 => format!("{value:.*}", (3.0 - value.abs().log10().floor()) as usize),
                _ => format!("{value:.3e}"),
            };
            let x = left + k * SIDE / 4;
            labels += &format!(r#"<text x="{x}" y="{}">{bound}{number}</text>"#, top + 36);
        }
        format!(
            r#"<linearGradient id="scale">{stops}</linearGradient>
<rect x="{left}" y="{top}" width="{SIDE}" height="16" fill="url(#scale)"/>
{labels}
"#
        )
    }
}

/// The distinct permittivities in rising order. If they outnumber the tints, neighbours share one.
pub(crate) struct Tints(Vec<f64>);

impl Tints {
    pub fn new(permittivities: &[f64]) -> Self {
        let mut distinct = permittivities.to_vec();
        distinct.sort_unstable_by(f64::total_cmp);
        distinct.dedup();
        Self(distinct)
    }

    /// How many permittivities share a tint.
    fn run(&self) -> usize {
        self.0.len().div_ceil(TINTS.len()).max(1)
    }

    pub fn colour(&self, permittivity: f64) -> [f64; 3] {
        TINTS[self.0.partition_point(|&own| own < permittivity) / self.run()]
    }

    pub fn legend(&self) -> String {
        let (runs, y) = (self.0.chunks(self.run()), SIDE + 116);
        let pitch = 2 * SIDE / (runs.len() + 1);
        let entry = |(k, (run, [red, green, blue])): (usize, (&[f64], [f64; 3]))| {
            let (x, bound) = ((k + 1) * pitch, if run.len() > 1 { "≥" } else { "=" });
            format!(
                "<text x=\"{x}\" y=\"{y}\"><tspan fill=\"rgb({red},{green},{blue})\">■</tspan> ε {bound} {:?}</text>\n",
                run[0] as f32
            )
        };
        runs.zip(TINTS).enumerate().map(entry).collect()
    }
}
