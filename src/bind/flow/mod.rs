//! Follows what a repair may change through a plan, by its markers.

mod cover;
mod effect;
mod limit;
mod loosen;
mod marker;
mod movable;
mod occurrence;

pub use cover::{Cover, Coverer};
pub use effect::Effect;
pub use limit::{Slice, first_rows, row_count};
pub use loosen::Extent;
pub use marker::{Marker, SiteSet, fixed_terms, join_conditions, sites_in, sites_in_plan, unmarked};
pub use movable::Movable;
pub use occurrence::{Occurrence, occurrences, out_of_reach};
