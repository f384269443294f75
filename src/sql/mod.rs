//! Plain SQL, as it is defined: DataFusion's planner, and the cures for what it gets wrong.
//!
//! The [`planner`] takes a statement through each in turn:
//!
//! ```text
//! names → desugar → DataFusion's planner → corrections → typing → decorrelate → optimiser
//! ```
//!
//! Nothing here knows of a constraint. Every query gets all of it.

pub mod columns;
mod corrections;
mod decorrelate;
mod desugar;
mod errors;
mod functions;
mod names;
mod optimiser;
mod planner;
mod typing;
mod values;

pub use decorrelate::{Bindings, is_correlated, outer_columns};
pub use errors::{in_sql_terms, lenient, may_fail, memory_limit};
pub use functions::MarkerFunction;
pub use names::matching;
pub use optimiser::prune_columns;
pub use planner::Planner;
pub use typing::{SAFE_DIGITS, TextType, unbounded, unguarded};
pub use values::{
    CountedBuffers, Datum, Domain, Infinity, MERGED_SPELLINGS, ODD_CELLS, Survey, Surveys, UNDECIDED, date_text,
    formatter, remarks, show,
};
