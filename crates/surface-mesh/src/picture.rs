//! A picture of values on a mesh.

use crate::tuning::{CLIPPED_AREA_SHARE, LEAST_SCALE_RADIUS, VEIL_OPACITY};
use crate::{Error, Mesh, Vector};
use base64::Engine;
use ndarray::ArrayView1;

/// The width and height of one view, in the units of the SVG. The raster has twice as many pixels
/// each way.
const SIDE: usize = 440;
const PIXELS: usize = 2 * SIDE;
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

impl Mesh {
    /// An SVG of the surface from two opposite sides, coloured by one value per triangle, with a
    /// scale and a `title`. The views are embedded rasters, so its size does not grow with the
    /// mesh.
    ///
    /// ```
    /// let mesh = surface_mesh::Mesh::icosphere(2)?;
    /// assert!(mesh.picture(mesh.areas().view(), "area")?.starts_with("<svg"));
    /// # Ok::<(), surface_mesh::Error>(())
    /// ```
    pub fn picture(&self, values: ArrayView1<'_, f64>, title: &str) -> Result<String, Error> {
        self.veiled_picture(values, &[], title)
    }

    /// As [`Mesh::picture`], but only the first triangles have `values`. The others are interfaces
    /// that can be seen through, and are tinted by their `permittivities`.
    pub fn veiled_picture(
        &self,
        values: ArrayView1<'_, f64>,
        permittivities: &[f64],
        title: &str,
    ) -> Result<String, Error> {
        Error::check_count(values.len().max(1) + permittivities.len(), self.len())?;
        Error::check_count(values.len() + permittivities.len(), self.len())?;
        if let Some(triangle) =
            values.iter().chain(permittivities).position(|value| !value.is_finite())
        {
            return Err(Error::NoValue(self.corners(triangle)[0].0));
        }
        let (scale, tints) = (Scale::new(self, values), Tints::new(permittivities));
        let colour = |t: usize| {
            values.get(t).map_or_else(
                || tints.colour(permittivities[t - values.len()]),
                |&own| scale.colour(own),
            )
        };
        let (width, middle) = (2 * SIDE, SIDE);
        let mut svg = format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" viewBox="0 0 {width} {}" font-family="sans-serif" font-size="14" text-anchor="middle">
<rect width="100%" height="100%" fill="white"/>
<text x="{middle}" y="24" font-size="17">{}</text>
"#,
            SIDE + if permittivities.is_empty() { 100 } else { 130 },
            crate::write::xml_text(title),
        );
        for (k, (side, caption)) in
            [(1.0, "from +x −y +z"), (-1.0, "from behind")].iter().enumerate()
        {
            let raster = self.view(*side, values.len(), colour)?;
            svg += &format!(
                r##"<image x="{}" y="34" width="{SIDE}" height="{SIDE}" xlink:href="data:image/png;base64,{}"/>
<text x="{}" y="{}" fill="#666">{caption}</text>
"##,
                k * SIDE,
                base64::engine::general_purpose::STANDARD.encode(raster),
                70 + k * (width - 140),
                SIDE + 63,
            );
        }
        Ok(svg + &scale.legend() + &tints.legend() + "</svg>\n")
    }

    /// A PNG in parallel projection with z upward. `side` is 1 from the front, and −1 from behind.
    /// The first so many triangles are `opaque`, and the others tint what lies behind them.
    fn view(
        &self,
        side: f64,
        opaque: usize,
        colour: impl Fn(usize) -> [f64; 3],
    ) -> Result<Vec<u8>, Error> {
        let unit = |v: Vector| v * v.norm().recip();
        let eye = unit(Vector([0.45, -0.75, 0.5])) * side;
        let right = unit(Vector([0.0, 0.0, 1.0]).cross(eye));
        let down = right.cross(eye);
        let light = unit(eye - down * 0.6 - right * 0.3);
        let project = |point: Vector| [right, down, eye].map(|axis| axis.dot(point));
        let corners = (0..self.len()).flat_map(|triangle| self.corners(triangle));
        let [low, high] = crate::vector::bounds(corners.map(project));
        let zoom = 0.94 * PIXELS as f64 / (high.0[0] - low.0[0]).max(high.0[1] - low.0[1]);
        let place = |point| {
            ((Vector(project(point)) - (low + high) * 0.5) * zoom)
                .0
                .map(|x| x + 0.5 * PIXELS as f64)
        };

        let mut depths = vec![f64::NEG_INFINITY; PIXELS * PIXELS];
        let mut pixels = vec![[u8::MAX; 3]; PIXELS * PIXELS];
        for triangle in 0..opaque {
            let [a, b, c] = self.corners(triangle);
            let shade = 0.7 + 0.3 * unit((b - a).cross(c - a)).dot(light).abs();
            let shaded = colour(triangle).map(|channel| (shade * channel) as u8);
            fill([a, b, c].map(place), |pixel, depth| {
                if depth > depths[pixel] {
                    (depths[pixel], pixels[pixel]) = (depth, shaded);
                }
            });
        }
        // The tints are averaged, so that no number of layers can hide the conductors.
        let mut veils =
            vec![(Vector::default(), 0.0); if opaque < self.len() { pixels.len() } else { 0 }];
        for triangle in opaque..self.len() {
            let tint = Vector(colour(triangle));
            fill(self.corners(triangle).map(place), |pixel, depth| {
                if depth > depths[pixel] {
                    veils[pixel] = (veils[pixel].0 + tint, veils[pixel].1 + 1.0);
                }
            });
        }
        for (pixel, (sum, layers)) in pixels.iter_mut().zip(veils).filter(|own| own.1.1 > 0.0) {
            let cover = VEIL_OPACITY * layers / (layers + 1.0);
            *pixel = (Vector(pixel.map(f64::from)) * (1.0 - cover) + sum * (cover / layers))
                .0
                .map(|own| own as u8);
        }
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, PIXELS as u32, PIXELS as u32);
        encoder.set_color(png::ColorType::Rgb);
        let written = encoder.write_header().and_then(|mut writer| {
            writer.write_image_data(pixels.as_flattened()).and_then(|()| writer.finish())
        });
        written.map_err(std::io::Error::from)?;
        Ok(bytes)
    }
}

/// Calls `draw` with each pixel whose centre the triangle covers, and the depth there.
fn fill(corners: [[f64; 3]; 3], mut draw: impl FnMut(usize, f64)) {
    let centres = |low: f64, high: f64| {
        (low - 0.5).ceil() as usize..((high - 0.5).ceil() as usize).min(PIXELS)
    };
    let mut sorted = corners;
    sorted.sort_by(|a, b| a[1].total_cmp(&b[1]));
    let [top, middle, bottom] = sorted.map(Vector);
    for row in centres(top.0[1], bottom.0[1]) {
        let y = row as f64 + 0.5;
        let cut = |a: Vector, b: Vector| (a + (b - a) * ((y - a.0[1]) / (b.0[1] - a.0[1]))).0;
        let short = if y < middle.0[1] { cut(top, middle) } else { cut(middle, bottom) };
        let ([x0, _, z0], [x1, _, z1]) = (short, cut(top, bottom));
        for column in centres(x0.min(x1), x0.max(x1)) {
            draw(row * PIXELS + column, z0 + (z1 - z0) * (column as f64 + 0.5 - x0) / (x1 - x0));
        }
    }
}

/// The map from values to colours.
struct Scale {
    range: [f64; 2],
    colours: &'static [[f64; 3]; 5],
}

impl Scale {
    fn new(mesh: &Mesh, values: ArrayView1<'_, f64>) -> Self {
        let areas = mesh.areas().slice_move(ndarray::s![..values.len()]);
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

    fn colour(&self, value: f64) -> [f64; 3] {
        let [low, high] = self.range;
        let position = 4.0 * ((value - low) / (high - low).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        let stop = (position as usize).min(3);
        let [from, to] = [stop, stop + 1].map(|k| Vector(self.colours[k]));
        (from + (to - from) * (position - stop as f64)).0
    }

    fn legend(&self) -> String {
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
struct Tints(Vec<f64>);

impl Tints {
    fn new(permittivities: &[f64]) -> Self {
        let mut distinct = permittivities.to_vec();
        distinct.sort_unstable_by(f64::total_cmp);
        distinct.dedup();
        Self(distinct)
    }

    /// How many permittivities share a tint.
    fn run(&self) -> usize {
        self.0.len().div_ceil(TINTS.len()).max(1)
    }

    fn colour(&self, permittivity: f64) -> [f64; 3] {
        TINTS[self.0.partition_point(|&own| own < permittivity) / self.run()]
    }

    fn legend(&self) -> String {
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
