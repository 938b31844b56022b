//! The parameters of a solve, and its need of memory.

use super::format::Format;
use crate::error::check_tolerance;
use crate::tree::{Standard, TreeOptions};
use crate::tuning::{
    BYTES_PER_UNKNOWN, EXPECTED_OTHER_BYTES, EXPECTED_VALUES_PER_DIGIT_AND_LEVEL, F32_TOLERANCE,
    LEAST_BLOCK_BYTES, LEAST_LOADS_FOR_WIDE_LEAVES, LEAST_OTHER_BYTES, MOST_NESTED_LOADS,
    WIDE_LEAF_SIZE,
};
use crate::{Error, Method, Team};
use ndarray::ArrayView2;
use std::time::Duration;

/// How a problem is solved. Only the tolerance needs a thought.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The bound on ‖b − Vx‖/‖b‖ with the exact Galerkin matrix and right-hand side, in the norm
    /// scaled by diag(V)^(−1/2). It does not cover the error of the mesh. Default: 1e-5.
    pub tolerance: f64,
    /// How V is approximated.
    pub method: Method,
    /// How its far blocks are stored. The default, `None`, takes the format that is quicker for the
    /// problem. [`Method::Dense`] and problems in the plane always have [`Format::Blocks`].
    pub format: Option<Format>,
    /// The cluster tree over the triangles. For eight conductors or more, the default stands for leaves
    /// of 64.
    pub tree: TreeOptions,
    /// Which blocks of V are compressed. If it is the default, nested bases for a lone conductor take
    /// twice its β.
    pub admissibility: Standard,
    /// A problem that is sure to need more bytes in one process is refused at once. Default: no
    /// limit.
    pub memory_limit: Option<u64>,
    /// The most iterations of the inner solver in one call. Up to 32 conductors iterate together,
    /// and count once. Default: no limit.
    pub max_iterations: Option<usize>,
    /// The longest that one call may take. It is checked before each block of V and each iteration,
    /// but not within the setup or K·g. If it is reached before the first iteration, the call fails
    /// with [`baca::Error::Stopped`]. Default: no limit.
    pub time_limit: Option<Duration>,
    /// The processes that share V, K·g and the verification. All give the same mesh, data and
    /// options, and all get the whole solution.
    pub team: Team,
}

impl Options {
    /// The defaults with another tolerance.
    pub fn new(tolerance: f64) -> Self {
        let (method, tree, admissibility, team) = Default::default();
        let (memory_limit, max_iterations, time_limit) = (None, None, None);
        Self {
            tolerance,
            method,
            format: None,
            tree,
            admissibility,
            memory_limit,
            max_iterations,
            time_limit,
            team,
        }
    }

    /// A rough forecast of the peak memory of a solve on this many `triangles`, in bytes. It is
    /// fitted to spheres in blocks; crowded geometry needs more, and nested bases less.
    pub fn expected_memory(&self, triangles: usize) -> u64 {
        let n = triangles as f64;
        let per_triangle = match self.method {
            Method::Dense => 12.0 * n,
            _ => {
                // The bytes per value. Most take half their bits, down to a tolerance of about
                // 1e-9.
                let bytes = match self.tolerance {
                    F32_TOLERANCE.. => 2.8,
                    1e-9.. => 5.6,
                    _ => 8.0,
                };
                bytes / self.team.size() as f64
                    * (0.5 * n).min(
                        -EXPECTED_VALUES_PER_DIGIT_AND_LEVEL * self.tolerance.log10() * n.log2(),
                    )
            }
        };
        (n * (per_triangle + EXPECTED_OTHER_BYTES)) as u64
    }

    /// The checks that precede a solve on this many `triangles`; they need no mesh.
    pub fn check(&self, triangles: usize) -> Result<(), Error> {
        self.check_conductors(triangles, 1)
    }

    /// The options of the tree for so many right-hand sides. Many of them have wider leaves by default.
    pub(crate) fn tree_for(&self, loads: usize) -> TreeOptions {
        match loads >= LEAST_LOADS_FOR_WIDE_LEAVES && self.tree == TreeOptions::default() {
            true => TreeOptions::new(WIDE_LEAF_SIZE, self.tree.split),
            false => self.tree,
        }
    }

    /// The same for this process alone.
    pub(crate) fn alone(&self) -> Self {
        Self { team: Team::default(), ..*self }
    }

    /// Fails unless all processes have the same mesh and options.
    pub(crate) fn check_team(
        &self,
        vertices: ArrayView2<'_, f64>,
        cells: ArrayView2<'_, usize>,
    ) -> Result<(), Error> {
        let numbers =
            vertices.iter().map(|x| x.to_bits()).chain(cells.iter().map(|&vertex| vertex as u64));
        self.team.check_same("mesh", numbers)?;
        Ok(self.team.check_same("options", [format!("{:?}", self.alone())])?)
    }

    /// As [`Options::check`], with one right-hand side for each of the `conductors`.
    pub(crate) fn check_conductors(
        &self,
        triangles: usize,
        conductors: usize,
    ) -> Result<(), Error> {
        check_tolerance(self.tolerance)?;
        let n = triangles as u64;
        let per_triangle = if self.method == Method::Dense {
            n.saturating_mul(12)
        } else {
            let has_blocks = self
                .format
                .map_or(self.method == Method::Uniform || conductors > MOST_NESTED_LOADS, |own| {
                    own == Format::Blocks
                });
            LEAST_OTHER_BYTES + LEAST_BLOCK_BYTES[usize::from(has_blocks)] / self.team.size() as u64
        };
        let needed =
            n.saturating_mul(per_triangle.saturating_add(BYTES_PER_UNKNOWN * conductors as u64));
        match self.memory_limit {
            Some(limit) if needed > limit => Err(Error::TooLarge { triangles, needed, limit }),
            _ => Ok(()),
        }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new(1e-5)
    }
}
