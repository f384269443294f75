//! Tables in delimited text, as people save them.
//!
//! [`records`] cuts text into cells, [`dialect`] finds the delimiter, [`head`] and [`foot`] find
//! where the rows begin and end, [`parts`] reads them on every core, and [`infer`] gives each column
//! its type from all of its cells. What is guessed is noted, and what cannot be told is asked.
//!
//! A large file stays on [`disk`]. Its layout comes from an [`excerpt`], the columns that nobody has
//! asked for are typed while [`unbuilt`], and its [`body`] builds them later.

mod body;
mod cell;
mod cells;
mod clock;
mod clues;
mod conversion;
mod convert;
mod dates;
mod dialect;
mod disk;
mod epoch;
mod excerpt;
mod first_row;
mod foot;
mod head;
mod header;
mod infer;
mod layout;
mod locate;
mod missing;
mod numbers;
mod parts;
mod read;
mod records;
mod second_row;
mod spellings;
mod stored;
mod stray;
mod titles;
mod totals;
mod unbuilt;
mod unsplit;

pub use body::Builder;
pub use clock::Clock;
pub use dates::Moment;
pub use disk::DiskText;
pub use excerpt::Excerpt;
pub use head::with_second_row_help;
pub use layout::{Document, Origin};
pub use locate::{locate_on_disk, locate_table};
pub use missing::is_marker;
pub use read::read;
pub use records::too_wide;
pub use stored::{Stored, UNSAVED};
pub use totals::is_total;
