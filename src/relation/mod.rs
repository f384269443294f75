//! Has DataFusion evaluate the relation, and turns its rows into the solver's index and candidates.

mod absent;
mod cache;
mod choices;
mod columns;
mod costs;
mod engine;
mod facts;
mod fetch;
mod file_order;
mod grouped;
mod order;
mod spelling;

pub use cache::Cache;
pub use choices::Choices;
pub use engine::{Engine, Remote};
pub use fetch::Timing;
pub use file_order::ordered_state;
