//! Gives names their tables and expressions their types, and decides which terms can be repaired.

mod bind;
mod diagnose;
mod domain;
mod formula;
mod literals;
mod measures;
mod names;
mod planner;
mod predicate;
mod table_functions;
mod typing;

pub use bind::{Binding, TextTest};
pub use diagnose::{in_sql_terms, memory_limit};
pub use domain::{Datum, Domain, show};
pub use formula::{AggregateKind, Call, Facts, Formula, Groups};
pub use names::matching;
pub use planner::Planner;
pub use predicate::Repairable;
pub use typing::SAFE_DIGITS;
#[cfg(feature = "postgres")]
pub use typing::TextType;

/// On a text column, the field metadata that lists the few cells that kept it from being typed.
pub const ODD_CELLS: &str = "sqlmend.odd_cells";
/// On a text column, the field metadata that says why it cannot be used until the user decides.
pub const UNDECIDED: &str = "sqlmend.undecided";
