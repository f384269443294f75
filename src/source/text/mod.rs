//! Tables in delimited text, as people save them.
//!
//! [`records`] cuts text into cells, [`dialect`] finds the delimiter, [`head`] and [`foot`] find
//! where the rows begin and end, [`parts`] reads them on every core, and [`infer`] gives each column
//! its type from all of its cells. What is guessed is noted, and what cannot be told is asked.
//!
//! A large file stays on [`disk`]. Its layout comes from an [`excerpt`], the columns that nobody has
//! asked for are typed while [`unbuilt`], and its [`body`] builds them later.

mod columns;
mod dialect;
mod excerpt;
mod layout;
mod on_demand;
mod read;
mod records;
mod values;

pub use excerpt::Excerpt;
pub use layout::{Document, Origin, is_total, locate_on_disk, locate_table, with_second_row_help};
pub use on_demand::OnDemand;
pub use read::read;
pub use records::{DiskText, Stored, UNSAVED, too_wide};
pub use values::{Clock, Moment, is_marker};
