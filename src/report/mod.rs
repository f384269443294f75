//! Writes results: as tables for people, as JSON, CSV or SQL for programs, and as a page to share.

mod advice;
mod csv;
mod diagnosis;
mod figures;
mod grid;
mod html;
mod json;
mod layout;
mod look;
mod new_rows;
mod objective;
pub mod options;
mod plan;
mod render;
mod repairs;
mod table;
mod wording;
pub mod words;

pub use grid::type_name;
#[cfg(feature = "cli")]
pub use html::html_fragment;
pub use html::html_report;
pub use look::{Format, Look};
