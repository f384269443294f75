//! The aggregates of the sure and the possible rows, kept up to date as rows come and go.

mod capped;
mod gauges;
mod grouping;
mod quantile;
mod sums;

pub use capped::CappedCounts;
pub use gauges::Measures;
