//! The values of options, from their text.

use bem_laplace::{Condition, Formula};
use ndarray::{Array1, Array2};
use std::path::PathBuf;
use std::sync::Arc;

pub fn positive(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|value| (1e-100..1e100).contains(value))
        .ok_or_else(|| "expected a positive number".into())
}

pub fn named_permittivity(text: &str) -> Result<(String, f64), String> {
    let (name, value) =
        text.rsplit_once('=').ok_or("expected a name and a permittivity, such as oxide=3.9")?;
    Ok((name.trim().into(), positive(value.trim())?))
}

/// The value of `--ground-plane`.
#[derive(Clone, Copy)]
pub struct GroundPlane {
    pub height: f64,
    /// Whether the height is a y, and not a z.
    is_line: bool,
}

impl GroundPlane {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let parsed = text.split_once('=').and_then(|(axis, height)| {
            let is_line = match axis.trim() {
                "y" | "Y" => true,
                "z" | "Z" => false,
                _ => return None,
            };
            Some(Self { height: number(height)?, is_line })
        });
        parsed.ok_or(
            "expected z= and a height in the unit of the mesh, such as z=0, or y=0 in the plane",
        )
    }

    /// Its height, if that is along the last axis of the problem.
    pub fn checked(self, is_plane: bool) -> anyhow::Result<f64> {
        let expected =
            if is_plane { "y= for a mesh of lines" } else { "z= for a mesh of triangles" };
        anyhow::ensure!(self.is_line == is_plane, "expected {expected}");
        Ok(self.height)
    }
}

pub fn point(text: &str) -> Result<([f64; 2], Option<f64>), &'static str> {
    match text.split(',').map(number).collect::<Option<Vec<_>>>().as_deref() {
        Some(&[x, y]) => Ok(([x, y], None)),
        Some(&[x, y, z]) => Ok(([x, y], Some(z))),
        _ => Err(
            "expected three numbers with commas between them, such as 1.5,0,0, or two in the plane",
        ),
    }
}

fn number(word: &str) -> Option<f64> {
    word.trim().parse().ok().filter(|x: &f64| x.is_finite())
}

/// What one option states for the group of this name, or for all the others.
#[derive(Clone)]
pub struct Datum {
    pub name: Option<String>,
    pub condition: Condition,
    pub values: Values,
}

#[derive(Clone)]
pub enum Values {
    Formula(Formula),
    Table(Table),
    Function(Function),
}

/// Values that belong to the vertices or the cells of the given mesh.
#[derive(Debug, Clone)]
pub enum Table {
    /// Those in a file.
    File(PathBuf),
    /// Some points in space, one per row, and a value at each.
    AtPoints(Array2<f64>, Array1<f64>),
}

/// Given some points, and their normals or none, it writes a value for each.
pub type Function = Arc<dyn Fn(&[[f64; 3]], &[[f64; 3]], &mut [f64]) + Send + Sync>;

impl Datum {
    pub fn of_file(path: PathBuf) -> Self {
        Self {
            name: None,
            condition: Condition::Dirichlet,
            values: Values::Table(Table::File(path)),
        }
    }

    pub fn dirichlet(text: &str) -> anyhow::Result<Self> {
        let (name, rest) = Self::split(text, "=@");
        Self::new(name, Condition::Dirichlet, rest)
    }

    pub fn neumann(text: &str) -> anyhow::Result<Self> {
        let (name, rest) = Self::split(text, "=@");
        Self::new(name, Condition::Neumann, rest)
    }

    pub fn robin(text: &str) -> anyhow::Result<Self> {
        let (name, rest) = Self::split(text, ",@");
        let parsed = rest.split_once(',').and_then(|(alpha, rest)| Some((number(alpha)?, rest)));
        let Some((alpha, rest)) = parsed else {
            anyhow::bail!("expected a number and a comma before the formula, such as wall=2,x")
        };
        Self::new(name, Condition::Robin(alpha), rest)
    }

    /// Any name, and the rest. The name ends at the last equals sign that is no part of a comparison
    /// or of a path. A path begins with the `text`, or else with the `mark`.
    fn split<'a>(text: &'a str, mark: &str) -> (Option<&'a str>, &'a str) {
        let end =
            if text.starts_with('@') { 0 } else { text.find(mark).map_or(text.len(), |at| at + 1) };
        match text[..end].rmatch_indices('=').find(|&(at, _)| !text[..at].ends_with(['<', '>'])) {
            Some((at, _)) => (Some(text[..at].trim()), &text[at + 1..]),
            None => (None, text),
        }
    }

    pub fn new(name: Option<&str>, condition: Condition, text: &str) -> anyhow::Result<Self> {
        let values = match (text.strip_prefix('@'), condition) {
            (Some(path), _) => Values::Table(Table::File(path.into())),
            (None, Condition::Dirichlet) => Values::Formula(text.parse()?),
            (None, _) => Values::Formula(Formula::with_normal(text)?),
        };
        Ok(Self { name: name.map(Into::into), condition, values })
    }

    pub fn table(&self) -> Option<&Table> {
        if let Values::Table(own) = &self.values { Some(own) } else { None }
    }

    pub fn file(&self) -> Option<&PathBuf> {
        if let Some(Table::File(own)) = self.table() { Some(own) } else { None }
    }
}

/// The grid of `--grid`: for each axis, its two ends and its number of points.
#[derive(Clone)]
pub struct Grid(Vec<(f64, f64, usize)>);

impl Grid {
    /// The most points of a grid, so that a mistyped count cannot exhaust the memory.
    const MAX_POINTS: usize = 20_000_000;

    pub fn parse(text: &str) -> Result<Self, String> {
        let axis = |text: &str| match text.split(':').collect::<Vec<_>>()[..] {
            [at] => Some((number(at)?, number(at)?, 1)),
            [from, to, count] => {
                Some((number(from)?, number(to)?, count.trim().parse().ok().filter(|&n| n > 1)?))
            }
            _ => None,
        };
        let axes: Option<Vec<_>> = text.split(',').map(axis).collect();
        let axes = axes.filter(|axes| matches!(axes.len(), 2 | 3)).ok_or(
            "expected three axes (two in the plane) with commas between them, each a number or FROM:TO:COUNT with a COUNT of 2 or more",
        )?;
        if axes.iter().fold(1, |total: usize, axis| total.saturating_mul(axis.2)) > Self::MAX_POINTS
        {
            return Err(format!("a grid has at most {} points", Self::MAX_POINTS));
        }
        Ok(Self(axes))
    }

    /// The points of the grid, one per row, with x running fastest.
    pub fn points(&self, is_plane: bool) -> anyhow::Result<Array2<f64>> {
        match self.0.get(2) {
            Some(&z) => anyhow::ensure!(
                !is_plane || z == (0.0, 0.0, 1),
                "bad --grid: a mesh of lines lies in the plane z = 0"
            ),
            None => anyhow::ensure!(is_plane, "bad --grid: expected three axes"),
        }
        let strides = [1, self.0[0].2, self.0[0].2 * self.0[1].2];
        let shape = (self.0.iter().map(|axis| axis.2).product(), self.0.len());
        Ok(Array2::from_shape_fn(shape, |(row, axis)| {
            let (from, to, count) = self.0[axis];
            let share = (row / strides[axis] % count) as f64 / (count - 1).max(1) as f64;
            from * (1.0 - share) + to * share
        }))
    }
}
