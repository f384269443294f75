//! Finds the table among a file's titles, headers, remarks and totals.

mod document;
mod first_row;
mod foot;
mod head;
mod header;
mod locate;
mod second_row;
mod titles;
pub mod totals;

pub use document::{Document, Gap, Origin};
pub use foot::{MOST_REMARKS, with_footer_help};
pub use head::with_second_row_help;
pub use header::{Heading, headings};
pub use locate::{announced_delimiter, line_starts, locate_on_disk, locate_table};
pub use totals::{Sum, is_total};
