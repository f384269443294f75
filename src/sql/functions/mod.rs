//! Functions and forms that DuckDB and PostgreSQL have, and DataFusion lacks.
//!
//! Each is put in DataFusion's own terms before anything runs, so a cluster need know none of them.
//! A [synonym](synonyms) is replaced in the syntax tree. A [calendar function](calendar) depends on
//! the types of its arguments, so it is planned as a call, which the optimiser [inlines](inlined).

mod forms;
mod inlined;
mod marker;
mod supplement;
mod synonyms;
mod times;

pub use marker::MarkerFunction;
pub use supplement::Supplement;
pub use times::{across_clock_changes, as_interval, ticks, ticks_in_a_second};
