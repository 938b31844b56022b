//! A capacitance matrix as a network of capacitors.

use crate::Error;
use crate::error::check_size;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
use std::fmt::Write;

/// The most characters of a name that go into that of a node.
const LONGEST_NODE_NAME: usize = 24;

/// One capacitor between each two conductors, and one from each to the ground. The ground is
/// infinity, or the ground plane if there is one.
///
/// ```
/// use bem_laplace::Circuit;
///
/// let maxwell = ndarray::array![[3e-15, -1e-15], [-1e-15, 2e-15]];
/// let circuit = Circuit::new(&["gate", "V(out)"], maxwell.view())?;
/// assert_eq!((circuit.mutual()[[0, 1]], circuit.ground()[1]), (1e-15, 1e-15));
/// assert!(circuit.spice("cell").contains("C1_2 n1_gate n2_V_out_ 1e-15"));
/// # Ok::<(), bem_laplace::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Circuit {
    names: Vec<String>,
    mutual: Array2<f64>,
    ground: Array1<f64>,
}

impl Circuit {
    /// From Maxwell's `matrix` of the conductors with these `names`, in any unit. The mean of the
    /// matrix and its transpose counts.
    pub fn new(names: &[impl AsRef<str>], matrix: ArrayView2<'_, f64>) -> Result<Self, Error> {
        check_size("rows", names.len(), matrix.nrows())?;
        check_size("columns", names.len(), matrix.ncols())?;
        let symmetric = (&matrix + &matrix.t()) / 2.0;
        let (ground, mut mutual) = (symmetric.sum_axis(Axis(1)), 0.0 - symmetric);
        mutual.diag_mut().fill(0.0);
        Ok(Self { names: names.iter().map(|own| own.as_ref().into()).collect(), mutual, ground })
    }

    /// The capacitor between each two conductors, −Cᵢⱼ. The diagonal is 0.
    pub fn mutual(&self) -> ArrayView2<'_, f64> {
        self.mutual.view()
    }

    /// The capacitor from each conductor to the ground, Σⱼ Cᵢⱼ. It has the absolute errors of its
    /// terms, so that of a shielded conductor may come out just below 0.
    pub fn ground(&self) -> ArrayView1<'_, f64> {
        self.ground.view()
    }

    /// A SPICE subcircuit of this `name`, for a matrix in farads. Its pins are the conductors in their
    /// order, and then `ref` for the ground.
    ///
    /// Each node is its number followed by its name, with `_` for anything but letters and digits. So
    /// no two are alike, whatever a simulator makes of case, and none is a reserved word.
    pub fn spice(&self, name: &str) -> String {
        let node = |(k, name): (usize, &String)| format!("n{}_{}", k + 1, plain(name));
        let nodes = Vec::from_iter(self.names.iter().enumerate().map(node));
        let name = match plain(name) {
            own if own.starts_with(|first: char| first.is_ascii_alphabetic()) => own,
            own => format!("c{own}"),
        };
        let mut text = String::from(
            "* Capacitances in farads. The pins are these conductors, and then the ground.\n",
        );
        // Writing to a string cannot fail.
        for (node, name) in nodes.iter().zip(&self.names) {
            let _ = writeln!(text, "* {node}: \"{}\"", name.escape_default());
        }
        let _ = writeln!(
            text,
            ".subckt {name}\n+ {}",
            [&nodes[..], &["ref".into()]].concat().join("\n+ ")
        );
        for (i, node) in nodes.iter().enumerate() {
            let _ = writeln!(text, "C{}_0 {node} ref {:e}", i + 1, self.ground[i]);
            for (j, other) in nodes.iter().enumerate().skip(i + 1) {
                let _ =
                    writeln!(text, "C{}_{} {node} {other} {:e}", i + 1, j + 1, self.mutual[[i, j]]);
            }
        }
        text + ".ends " + &name + "\n"
    }
}

/// The beginning of a `name`, with `_` for all but the letters and digits of ASCII.
fn plain(name: &str) -> String {
    name.chars()
        .take(LONGEST_NODE_NAME)
        .map(|own| if own.is_ascii_alphanumeric() { own } else { '_' })
        .collect()
}
