//! Functions and forms that DuckDB and PostgreSQL have, and DataFusion lacks.
//!
//! Each is put in DataFusion's own terms before anything runs, so a cluster need know none of them.
//! A [synonym](synonyms) is replaced in the syntax tree. A [calendar function](calendar) depends on
//! the types of its arguments, so it is planned as a call, which the optimiser [inlines](inlined).

mod calendar;
mod formats;
mod forms;
mod inlined;
mod supplement;
mod synonyms;
mod time;
mod zones;

pub use calendar::{as_interval, ticks};
pub use supplement::Supplement;
pub use time::ticks_in_a_second;
pub use zones::across_clock_changes;
