//! The block picture.

use crate::tree::Partition;
use crate::{HMatrix, Scalar, Statistics, Team};
use std::fmt;

const SIDE: f64 = 1000.0;
const CAPTION: f64 = 56.0;
const DENSE: &str = "#d1495b";
/// Smaller blocks are left to the background, which bounds the size of the file.
const SMALLEST_BLOCK: f64 = 0.75;
const SMALLEST_LABELLED_BLOCK: f64 = 9.0;
/// The rank with the darkest green. It is fixed, so that two pictures can be compared.
const DARKEST_RANK: f64 = 24.0;

impl<T: Scalar> HMatrix<T> {
    /// An SVG of the blocks in tree order: dense ones red, low-rank ones green with their rank.
    /// In a team, all processes must call it.
    pub fn rank_picture(&self) -> String {
        picture(&self.partition, self.ranks(), self.team, self.team_statistics())
    }
}

/// The SVG for the blocks of all processes of a `team`. Each has a `partition` with these `ranks`.
pub(crate) fn picture(
    partition: &Partition,
    ranks: impl Iterator<Item = Option<usize>>,
    team: Team,
    statistics: Statistics,
) -> String {
    let tiles =
        team.gather_bytes(Tiles(partition, ranks.collect()).to_string().as_bytes()).concat();
    Picture { tiles: &String::from_utf8_lossy(&tiles), statistics }.to_string()
}

/// The side of one entry in the picture.
fn unit((rows, columns): (usize, usize)) -> f64 {
    SIDE / rows.max(columns).max(1) as f64
}

struct Tiles<'a>(&'a Partition, Vec<Option<usize>>);

impl fmt::Display for Tiles<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = unit(self.0.shape());
        for (block, &rank) in self.0.blocks().iter().zip(&self.1) {
            let scaled =
                |r: &std::ops::Range<usize>| (unit * r.start as f64, unit * r.len() as f64);
            let (across, down) = (scaled(&block.columns), scaled(&block.rows));
            tile(f, across, down, rank)?;
            if block.mirrored {
                tile(f, down, across, rank)?;
            }
        }
        Ok(())
    }
}

struct Picture<'a> {
    tiles: &'a str,
    statistics: Statistics,
}

impl fmt::Display for Picture<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ((rows, columns), unit) = (self.statistics.shape, unit(self.statistics.shape));
        let (width, height) = (unit * columns as f64, unit * rows as f64);
        writeln!(
            f,
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {SIDE} {:.0}" font-family="sans-serif" text-anchor="middle">
<rect width="100%" height="100%" fill="white"/>
<rect width="{width:.2}" height="{height:.2}" fill="{DENSE}"/>"#,
            height + CAPTION
        )?;
        f.write_str(self.tiles)?;
        let legend = "red: dense; green: low rank, darker where it is higher";
        for (line, text) in [(22.0, &self.statistics.to_string()[..]), (44.0, legend)] {
            writeln!(
                f,
                r#"<text x="{}" y="{:.0}" font-size="14">{text}</text>"#,
                SIDE / 2.0,
                height + line
            )?;
        }
        writeln!(f, "</svg>")
    }
}

fn tile(
    f: &mut fmt::Formatter<'_>,
    (x, width): (f64, f64),
    (y, height): (f64, f64),
    rank: Option<usize>,
) -> fmt::Result {
    if width.max(height) < SMALLEST_BLOCK {
        return Ok(());
    }
    let fill = rank.map_or(DENSE.into(), |rank| {
        let depth = (rank as f64 / DARKEST_RANK).min(1.0);
        let mix = |light: f64, dark: f64| (light + depth * (dark - light)) as u8;
        format!("#{:02x}{:02x}{:02x}", mix(240.0, 30.0), mix(250.0, 140.0), mix(235.0, 70.0))
    });
    let side = width.min(height);
    writeln!(
        f,
        r##"<rect x="{x:.2}" y="{y:.2}" width="{width:.2}" height="{height:.2}" fill="{fill}" stroke="#333" stroke-width="{:.2}"/>"##,
        (0.04 * side).min(0.5)
    )?;
    if let Some(rank) = rank.filter(|_| side >= SMALLEST_LABELLED_BLOCK) {
        let size = (0.6 * side).min(28.0);
        let (x, y) = (x + 0.5 * width, y + 0.5 * height + 0.35 * size);
        writeln!(f, r#"<text x="{x:.1}" y="{y:.1}" font-size="{size:.1}">{rank}</text>"#)?;
    }
    Ok(())
}
