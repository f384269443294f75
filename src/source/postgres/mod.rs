//! A PostgreSQL database's tables and views, read-only and read anew for each statement.

mod catalog;
mod columns;
mod filters;
mod server;
mod table;

pub use catalog::Database;
