//! The rows as the solver holds them: cells of ranks and counters, in blocks.

mod aggregate;
mod amounts;
mod block;
mod build;
mod cells;
mod rank;
mod selection;
mod tree;

pub use aggregate::{Aggregate, Combine, Definition, Extreme, Scale, Statistic, Sum, Tally, float_key};
pub use amounts::Amounts;
pub use block::{BLOCK, Block};
pub use build::{Batch, Input};
pub use cells::{Index, Overlap};
pub use rank::{Keys, levels};
pub use selection::{Filter, Ranks, Selection};
pub use tree::{Tree, TreeShape};
