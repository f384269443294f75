//! The rows of a conjunction's relation, as the solver's index.

mod fetcher;
mod grouped;
mod relation;
mod request;
mod scan;
mod ungrouped;

pub use fetcher::{Fetcher, Timing};
pub use relation::Relation;
