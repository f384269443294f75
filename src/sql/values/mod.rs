//! SQL's values as the rest of the crate sees them, and what a table's reader knows of a column's.

mod buffers;
pub mod date_text;
mod domain;
mod infinity;
pub mod literals;
mod remarks;
mod surveys;

pub use buffers::CountedBuffers;
pub use domain::{Datum, Domain, is_utc, show};
pub use infinity::{Infinity, formatter, keeping_infinities};
pub use literals::cell_text;
pub use remarks::{MERGED_SPELLINGS, ODD_CELLS, UNDECIDED, remarks};
pub use surveys::{Survey, Surveys, surveys};
