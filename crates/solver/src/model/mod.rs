//! The ways to bound a region, each a [`Model`](crate::search::Model) for the one search, and the choice among them.
//!
//! | Module | It serves | It bounds a region by |
//! |---|---|---|
//! | [`index`] | a conjunction, with aggregates that a tally gives | summed-area tables and a Lagrangian relaxation |
//! | [`lineage`] | any formula, and statistics such as a median | its sure and its possible rows |
//! | [`enumerated`] | axes that no lineage can hold | nothing: each of their settings gets a lineage |
//!
//! The index's bounds are far stronger, so [`choice`] gives them to a lineage that turns out to be a conjunction. If
//! its constraint has [`statistics`] too, the lineage's bounds are left only those. Both models read their verdict off
//! a [`relaxation`].

mod choice;
pub mod enumerated;
pub mod index;
pub mod lineage;
mod relaxation;
mod statistics;

pub use choice::search_lineage;
#[cfg(test)]
pub use statistics::VISITS_A_REPAIR;
