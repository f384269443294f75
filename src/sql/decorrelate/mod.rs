//! Turns subqueries into joins, by the method of Neumann and Kemper ("Unnesting Arbitrary Queries", 2015).
//!
//! A subquery is **correlated** if it has an **outer reference**, a column of a query around it:
//!
//! ```sql
//! SELECT * FROM people p WHERE (SELECT count(*) FROM labs l WHERE l.day < p.enrolled) >= 2
//! ```
//!
//! Its **bindings** are the distinct values that the outer rows give those references: here, each day of
//! enrolment. The subquery is joined with them, and that join is pushed down through it until nothing below
//! is correlated. On the way each node learns to keep the bindings apart, so that the count above becomes a
//! count for each day. The outer rows are then joined with the result.
//!
//! DataFusion's own rules go shape by shape, and get several shapes wrong. None of them is run.

mod aggregates;
mod bindings;
mod joins;
mod once;
mod references;
mod subqueries;
mod unnest;

pub use bindings::Bindings;
pub use references::{
    is_correlated, is_lateral, outer_columns, outer_references, redirect, redirect_in, reference_to, references_in,
};
pub use subqueries::SEVERAL_ROWS;
pub use unnest::{has_subqueries, unnest};
