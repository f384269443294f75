//! What DataFusion's errors mean, and how to say so.

mod diagnose;
mod failure;
mod type_names;

pub use diagnose::{Diagnoser, memory_limit};
pub use failure::{is_on_data, lenient, may_fail};
pub use type_names::in_sql_terms;
