//! Small queries beside the main one: for what a constraint takes from the data, and for notes.

mod absent;
mod facts;
mod open_orders;
mod orders;
mod ranges;
mod ties;

pub use absent::note_absent_texts;
pub use facts::{Findings, count_rows, look_up_scalars};
pub use open_orders::note_open_orders;
pub use ranges::look_up_range;
pub use ties::tie_error;
