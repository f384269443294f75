//! The constraint, bound to the rows that it is judged on and put in the solver's terms.

mod aggregates;
mod amounts;
mod facts;
mod formula;
mod measures;
mod rows;
mod scalars;
mod totals;

pub use aggregates::{AggregateKind, Argument, Call};
pub use amounts::{Amount, summands};
pub use facts::{Facts, GroupValues, Groups, Scalar};
pub use formula::Formula;
pub use rows::Rows;
pub use scalars::plan_scalar;
pub use totals::{Total, without_widening};
