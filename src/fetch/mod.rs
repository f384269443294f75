//! Has DataFusion evaluate the relation, and turns its rows into the solver's index and candidates.
//!
//! A [`request`] says what is wanted of each row. [`ungrouped`] or [`grouped`] makes a [`scan`] of it,
//! and [`fetch`] runs that on the [`engine`] and builds the [`indexed`] relation. [`choices`] lists
//! the candidates from its values, and [`spelling`] writes one in SQL.
//!
//! A query that is no conjunction has a [`lineage`] of [`layers`] in place of that index. Its candidates come
//! from [`values`], [`names`] and [`edits`], and [`slots`] places each row among them. [`judged_rows`] reads what
//! the constraint needs of the last layer.

mod cache;
mod candidates;
mod encoding;
mod engine;
mod index;
mod lineage;
mod look_ups;
mod remote;

pub use cache::Cache;
pub use candidates::{
    Choices, EditChoices, NameValues, OutlyingForms, ValueSet, Values, fetch_edits, fetch_values, spell,
};
pub use engine::{Engine, alarm, blame, constraint_suspects, ordered_state, scanned_tables};
pub use index::{Fetcher, Relation, Timing};
pub use lineage::{FetchedLineage, Identify, LineageFetcher, Multiset, RowNumbers, Setback, SideTotals, TracedAxes};
pub use look_ups::{
    Findings, count_rows, look_up_range, look_up_scalars, note_absent_texts, note_open_orders, tie_error,
};
pub use remote::Remote;
