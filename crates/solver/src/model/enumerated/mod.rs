//! The axes that a lineage cannot hold, such as a weight in `ORDER BY`. They are **enumerated**.
//!
//! A **setting** gives each of them a form. The [`listing`] goes through the settings, nearest first. For each,
//! [`settings`] asks the caller's [`Runner`] for a lineage, and searches the other axes in it. All those searches share
//! the incumbents. The runner also has the last word where a sum of floats is too near its threshold to tell how it
//! will round.

mod listing;
mod runner;
mod settings;

pub use listing::{each_region, each_setting};
pub use runner::{Instance, Nested, Runner};
pub use settings::Settings;
