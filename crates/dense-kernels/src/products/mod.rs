//! Products with one stored block, in SIMD chosen at run time.
//!
//! Each adds A·x to y. If a [`Mirror`] is given, it also adds Aᵀ times the mirror's x to the
//! mirror's y while A is in the cache, so a symmetric matrix is read only once. As with indexing,
//! lengths that do not fit panic. A product with one vector also prefetches the memory after A, so
//! blocks are best laid out in the order of their use.

mod abreast;
mod blocks;
pub(crate) mod dispatch;
mod interpolation;
pub(crate) mod operands;
pub(crate) mod prefetch;
mod rows;
mod single;
pub(crate) mod sweep;
pub(crate) mod values;

pub use blocks::{dense_product, halved_product, low_rank_product, triangle_product};
pub use interpolation::Interpolation;
pub use operands::{Mirror, Vectors, lanes};
pub use rows::{add_rows, column_product, row_product, scale_rows};
