//! The rows of a query of any shape, as the solver's lineage.

mod addends;
mod fetcher;
mod group_numbers;
mod judged_rows;
mod layers;
mod multiset;
mod side_totals;
mod slots;

pub use fetcher::{FetchedLineage, Identify, LineageFetcher, Setback, TracedAxes};
pub use multiset::{Multiset, RowNumbers};
pub use side_totals::SideTotals;
