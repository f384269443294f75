//! A PostgreSQL database's tables and views, read-only and read anew for each statement.

mod bindings;
mod catalog;
mod columns;
mod connection;
mod filters;
mod local;
mod scan;
mod server;
mod snapshot;
mod table;
mod usage;

#[cfg(feature = "postgres")]
pub use catalog::Database;
