//! What the tables of every format have in common.

mod decoding;
pub mod merge;
mod options;
mod table;
pub mod widen;

pub use decoding::{Decoding, EXTENSION_NAME, EXTENSION_PARAMETERS, UUID, layout};
pub use merge::{MergedColumn, Supply, TypedFile};
pub use options::{DateOrder, DecimalMark, FileFormat, Orient, ReadOptions, advice, flag, missing_list};
pub use table::{Loaded, Loading, failed, guard, in_blocks, read_only};
pub use widen::{cast, plain};
