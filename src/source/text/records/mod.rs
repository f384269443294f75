//! Cuts text into records and cells.

mod cell;
mod disk;
mod reader;
mod stored;

pub use cell::{Cell, Dialect};
pub use disk::{DiskText, changed};
pub use reader::{Fault, Record, Records, sample, too_wide};
pub use stored::{Stored, StoredCell, Texts, UNSAVED};
