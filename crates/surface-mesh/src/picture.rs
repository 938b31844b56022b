//! A picture of values on a mesh.

use crate::legend::{SIDE, Scale, Tints, check_values, heading};
use crate::tuning::VEIL_OPACITY;
use crate::{Error, Mesh, Vector};
use base64::Engine;
use ndarray::ArrayView1;

/// The width and height of the raster of one view, which is twice as fine as the SVG.
const PIXELS: usize = 2 * SIDE;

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
        check_values(values, permittivities, self.len(), |t| self.corners(t)[0].0)?;
        let (scale, tints) = (Scale::new(self.areas(), values), Tints::new(permittivities));
        let colour = |t: usize| {
            values.get(t).map_or_else(
                || tints.colour(permittivities[t - values.len()]),
                |&own| scale.colour(own),
            )
        };
        let (width, mut svg) = (2 * SIDE, heading(title, &tints));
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
