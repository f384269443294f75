//! The candidate queries: an axis for each way to edit a predicate, their distance and order, and sets of them.

mod axis;
mod candidate;
pub mod cost;
mod heap;
mod predicates;
mod product;
mod region;
mod subsets;

pub use axis::{Axis, Bracket, List, RankTest, Scalar};
pub use candidate::{Candidate, Move, Pick};
pub use cost::{COST_ERROR, Tariff, float_cost};
pub use heap::{Heap, Queued};
pub use predicates::Predicates;
pub use product::Space;
pub use region::{AxisSet, Extent, Region};
pub use subsets::Subsets;
