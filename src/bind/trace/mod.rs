//! Rewrites a plan with markers into the queries for its **lineage**: every row that some candidate may
//! return, and the condition under which it does.
//!
//! ```text
//! SELECT * FROM people
//! WHERE site = 'north' AND (age >= 65 OR EXISTS (SELECT 1 FROM labs WHERE person = id AND level > 70))
//!
//! layer 0   labs, joined with the distinct ids   level, id   present if   level > _
//! layer 1   people where site = 'north'          age, id     present if   age >= _ OR layer 0 has a row of this id
//! ```
//!
//! A term with a marker leaves its filter, and joins the rows' **presence**: a formula over **atoms**,
//! each of which reads columns that are carried up through the plan. What makes one row of many, as
//! `EXISTS`, `DISTINCT` and `GROUP BY` do, ends a **layer**, and the one row refers to the many by key.
//!
//! Not all can be traced: a window function's value depends on every other row. The sites in the way are
//! then named in an [`Untraceable`], and the search gives each of their constants a lineage of its own.

mod conditions;
mod groups;
mod joins;
mod layers;
mod nodes;
mod traced;

pub use layers::{AtomPlan, LeastPlan, Summand, Tracing, Untraceable};
pub use nodes::trace;
