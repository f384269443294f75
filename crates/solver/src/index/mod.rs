//! The relation as the solver holds it: cells of ranks and lanes, in blocks.

mod aggregate;
mod amounts;
mod cells;
mod rank;
mod selection;
mod tree;

pub use aggregate::{Aggregate, Combine, Definition, Extreme, Scale, Sum, Tally, float_key};
pub use amounts::Amounts;
pub use cells::{BLOCK, Batch, Block, Index, Input};
pub use rank::Keys;
pub use selection::{Filter, Ranks, Selection};
pub use tree::{Tree, TreeShape};
