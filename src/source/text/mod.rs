//! Tables in delimited text, as people save them.
//!
//! [`records`] cuts text into cells, [`dialect`] and [`layout`] find the delimiter, the header and
//! the foot, [`parts`] reads the body on every core, and [`infer`] gives each column its type from
//! all of its cells. What is guessed is noted, and what cannot be told is asked.

mod convert;
mod dates;
mod dialect;
mod header;
mod infer;
mod layout;
mod missing;
mod numbers;
mod parts;
mod read;
mod records;

pub use layout::{Document, Origin};
pub use read::read;
pub use records::{push_cell, too_wide};
