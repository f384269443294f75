//! Has DataFusion evaluate the relation, and turns its rows into the solver's index and candidates.
//!
//! A [`request`] says what is wanted of each row. [`ungrouped`] or [`grouped`] makes a [`scan`] of it,
//! and [`fetch`] runs that on the [`engine`] and builds the [`indexed`] relation. [`choices`] lists
//! the candidates from its values, and [`spelling`] writes one in SQL.
//!
//! A query that is no conjunction has a [`lineage`] of [`layers`] in place of that index. Its candidates come
//! from [`values`], [`names`] and [`edits`], and [`slots`] places each row among them. [`judged_rows`] reads what
//! the constraint needs of the last layer.

mod abandon;
mod absent;
mod addends;
mod additions;
mod alarm;
mod blame;
mod cache;
mod choices;
mod columns;
mod costs;
mod dictionary;
mod edits;
mod engine;
mod facts;
mod fetch;
mod file_order;
mod group_numbers;
mod grouped;
mod indexed;
mod inputs;
mod judged_rows;
mod layers;
mod lineage;
mod multiset;
mod names;
mod open_orders;
mod order;
mod outlying;
mod plans;
mod ranges;
mod request;
mod rounding;
mod scan;
mod side_totals;
mod slots;
mod spelling;
mod ties;
mod ungrouped;
mod values;

pub use absent::note_absent_texts;
pub use alarm::alarm;
pub use blame::{blame, constraint_suspects};
pub use cache::Cache;
pub use choices::Choices;
pub use edits::{EditChoices, fetch_edits};
pub use engine::Engine;
pub use facts::{count_rows, look_up_groups, look_up_scalars, put_in_order};
pub use fetch::{Fetcher, Timing};
pub use file_order::ordered_state;
pub use indexed::Relation;
pub use lineage::{FetchedLineage, Identify, LineageFetcher, Setback};
pub use multiset::{Multiset, RowNumbers};
pub use names::NameValues;
pub use open_orders::note_open_orders;
pub use outlying::OutlyingForms;
pub use ranges::look_up_range;
pub use side_totals::SideTotals;
pub use spelling::spell;
pub use ties::tie_error;
pub use values::{OwnValues, ValueSet, fetch_values};
