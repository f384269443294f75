//! Answers a conjunction: a query whose predicates are all terms of one `WHERE`, over one index.

mod answer;
mod prepare;
mod search;

pub use answer::{answer, explain};
