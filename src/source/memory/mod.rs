//! Tables that are held in memory, or generated.

pub mod batches;
pub mod given;
pub mod tpch;

pub use batches::Batches;
#[cfg(feature = "cli")]
pub use given::WITHOUT_NANS;
pub use given::{OwnOrders, detached};
pub use tpch::Generated;
