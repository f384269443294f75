//! Gives names their tables and expressions their types, and decides which terms can be repaired.

mod aggregates;
mod bind;
mod diagnose;
mod domain;
mod facts;
mod formula;
mod functions;
mod literals;
mod measures;
mod names;
mod planner;
mod predicate;
mod remarks;
mod table_functions;
mod type_names;
mod typing;

pub use aggregates::{AggregateKind, Call};
pub use bind::{Binding, TextTest};
pub use diagnose::memory_limit;
pub use domain::{Datum, Domain, show};
pub use facts::{Facts, Groups};
pub use formula::Formula;
pub use names::matching;
pub use planner::Planner;
pub use predicate::Repairable;
pub use remarks::{ODD_CELLS, UNDECIDED};
pub use type_names::in_sql_terms;
pub use typing::SAFE_DIGITS;
#[cfg(feature = "postgres")]
pub use typing::TextType;
