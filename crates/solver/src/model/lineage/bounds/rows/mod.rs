//! Which rows are sure and which possible: by each [`atom`], and by the [`formula`] of each of the [`layers`].

mod atom;
mod formula;
mod layers;
mod ledger;
mod test;
mod total;

pub use atom::Source;
pub use layers::Rows;
pub use test::CHECKPOINTS;
pub use total::Total;
