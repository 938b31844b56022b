//! ∫∫ 1/r and its normal derivative over pairs of flat, convex quadrangles of any aspect ratio,
//! which need not conform.
//!
//! | pair | file | method |
//! |---|---|---|
//! | farther apart than about their half-lengths | `apart.rs` | Gauss rules with an order for each of the four directions |
//! | closer rectangles whose sides are parallel | `aligned.rs` | closed form |
//! | any other | `near.rs` | the closed-form potential of one, from `potential.rs`, along lines of the other |

mod aligned;
mod apart;
mod near;
mod potential;
mod quad;
#[cfg(test)]
mod tests;

pub(crate) use apart::{QuadRules, QuadRun, QuadTiles, REFUSED, is_refused};
pub(crate) use near::{along_lines, double_layer};
pub(crate) use quad::{Aligned, Quad};
