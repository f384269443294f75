//! Has DataFusion evaluate the relation, and turns its rows into the solver's index and candidates.
//!
//! A [`request`] says what is wanted of each row. [`ungrouped`] or [`grouped`] makes a [`scan`] of it,
//! and [`fetch`] runs that on the [`engine`] and builds the [`indexed`] relation. [`choices`] lists
//! the candidates from its values, and [`spelling`] writes one in SQL.

mod absent;
mod blame;
mod cache;
mod choices;
mod columns;
mod costs;
mod engine;
mod facts;
mod fetch;
mod file_order;
mod grouped;
mod indexed;
mod order;
mod plans;
mod request;
mod scan;
mod spelling;
mod ties;
mod ungrouped;

pub use absent::note_absent_texts;
pub use cache::Cache;
pub use choices::Choices;
pub use engine::Engine;
pub use facts::look_up_facts;
pub use fetch::{Fetcher, Timing};
pub use file_order::ordered_state;
pub use indexed::Relation;
pub use spelling::{round_step, spell};
