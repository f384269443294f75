//! The candidate queries: an axis for each way to edit a predicate, their distance and order, and sets of them.

mod axis;
mod candidate;
pub mod cost;
mod predicates;
mod product;
mod queue;
mod region;
mod subsets;

pub use axis::{Axis, Bracket, List, RankTest, Scalar};
pub use candidate::{Candidate, Move, Pick};
pub use cost::{COST_ERROR, Tariff, float_cost};
pub use predicates::Predicates;
pub use product::Space;
pub use queue::{Queue, Queued};
pub use region::{Extent, Region};
pub use subsets::Subsets;
