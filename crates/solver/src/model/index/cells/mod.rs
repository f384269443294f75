//! A region's cells. The [`sieve`] sorts them, the [`undecided`] ones are copied a [`chunk`] at a time, and those that the
//! region does not tell apart [`merge`].

mod chunk;
pub mod merge;
pub mod packs;
pub mod parallel;
mod sieve;
mod undecided;

pub use chunk::Chunk;
pub use merge::Effort;
pub use sieve::{SURE, Sieve};
pub use undecided::Cells;
