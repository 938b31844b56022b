//! From the surfaces of a model, which may overlap, cross and leave things unsaid, to pieces that
//! each have one medium on either side.
//!
//! | step | file |
//! |---|---|
//! | patches are cut where others lie on them or cross them | `arrangement.rs` |
//! | the pieces that meet along each edge are put in order | `wedges.rs` |
//! | sides that face each other are linked, and those inside conductors found | `links.rs` |
//! | what is stated spreads over the sides that face one region, and is checked | `regions.rs` |
//! | the media around an edge say how the field grows towards it | `creases.rs` |

mod arrangement;
mod creases;
mod fault;
mod links;
mod regions;
mod wedges;

pub(super) use arrangement::arranged;
pub(super) use creases::Creases;
pub(crate) use creases::crease_of_page;
pub(crate) use fault::Fault;
pub(crate) use links::Sets;
pub(super) use regions::sides_of;
pub(crate) use wedges::Page;
