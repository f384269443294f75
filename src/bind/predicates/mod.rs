//! What a repair may change: comparisons with a constant, and edits.

mod edits;
mod entries;
mod gaps;
mod held;
mod predicate;
mod sites;

pub use edits::{Addition, Edit, EditKind, additions, droppable};
pub use entries::{NameOptions, Nameable, Namespace, Sorted};
pub use held::{Held, Remedy, held};
pub use predicate::Repairable;
pub use sites::{BoundSites, occurrences_in};
