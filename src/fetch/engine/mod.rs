//! Runs plans, within the memory limit and a deadline.

mod abandon;
mod alarm;
mod blame;
mod cache;
mod file_order;
mod plans;
mod run;
mod scans;

pub use alarm::alarm;
pub use blame::{blame, constraint_suspects};
pub use cache::Cache;
pub use file_order::ordered_state;
pub use plans::{first_row, numbered, position, project, rows_of};
pub use run::Engine;
pub use scans::scanned_tables;
