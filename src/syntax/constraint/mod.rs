//! The `CONSTRAINT` clause.

mod reader;
mod rules;

pub use rules::{Comparison, Constraint, Fragment, Grouping, Objective, Purpose, Requirement, Rule, Term};
