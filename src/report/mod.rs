//! Writes results: as tables for people, as JSON, CSV or SQL for programs, and as a page to share.
//!
//! An answer is data, and all its wording is here. `phrases` words one thing, `prose` has the sentences that `table`
//! and `html` share, and `export` is for programs.

mod entries;
mod explain;
mod export;
mod html;
mod look;
mod phrases;
mod prose;
mod render;
mod table;

pub use explain::Explanation;
#[cfg(feature = "cli")]
pub use html::html_fragment;
pub use html::html_report;
pub use look::{Format, Look};
pub use table::grid::type_name;
