//! Answers a query of any shape.
//!
//! The solver searches a lineage, which [`trials`] fetches. A predicate that cannot be in one is
//! **enumerated**, as is every `$name`: [`runs`] fetches another lineage for each of its values. The
//! figures in an answer do not come from that search. Each query that is shown is run as it is printed.
//! Before it is said that there is no repair, [`candidates`] lists the values that the usual ones leave out.

mod answer;
mod candidates;
mod runs;
mod search;
mod trials;

pub use answer::{answer, explain, try_out};
