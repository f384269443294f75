//! Finds a table's files, and tells what each holds.

pub mod bytes;
pub mod foreign;
mod hidden;
pub mod hive;
mod listing;
mod table_format;
mod url;

pub use bytes::{LineEnds, line_at};
pub use hive::Key;
pub use listing::{ListedFile, Listing, STDIN};
pub use url::file_url;
