//! Has DataFusion evaluate a query's rows, and turns them into what the solver searches.
//!
//! The [`engine`] runs every plan. The rows of a conjunction become an [`index`], and those of any other query a
//! [`lineage`]; both use the same [`encoding`] of values. The [`candidates`] come from the index, or else from queries
//! of their own.

mod candidates;
mod encoding;
mod engine;
mod index;
mod lineage;
mod look_ups;
mod remote;

pub use candidates::{
    Choices, EditChoices, NameValues, OutlyingForms, ValueSet, Values, fetch_edits, fetch_values, spell,
};
pub use engine::{Cache, Engine, alarm, blame, constraint_suspects, ordered_state, scanned_tables};
pub use index::{Fetcher, Relation, Timing};
pub use lineage::{FetchedLineage, Identify, LineageFetcher, Multiset, RowNumbers, Setback, SideTotals, TracedAxes};
pub use look_ups::{
    Findings, count_rows, look_up_range, look_up_scalars, note_absent_texts, note_open_orders, tie_error,
};
pub use remote::Remote;
