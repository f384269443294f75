//! Gives each column its type, and builds it.

mod body;
mod cells;
pub mod conversion;
mod convert;
mod endings;
mod infer;
mod parts;
mod spellings;
mod unbuilt;

pub use body::{Body, Builder, Column, Converted, unconvertible};
pub use cells::{Cells, Request};
pub use conversion::{Conversion, is_moment};
pub use convert::{Guesses, TextColumn};
pub use infer::{CellReading, Survey, boolean};
pub use parts::{TextPart, read_parts, reread};
pub use spellings::{Twins, twins};
pub use unbuilt::{Unbuilt, UnbuiltColumn};
