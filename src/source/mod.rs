//! Where tables come from: files, TPC-H and PostgreSQL, and the cluster that may read them.

mod bytes;
#[cfg(feature = "cluster")]
mod cluster;
mod file;
mod json;
mod options;
#[cfg(feature = "postgres")]
mod postgres;
mod registry;
mod table;
mod text;
mod tpch;
mod workbook;

#[cfg(feature = "cluster")]
pub use cluster::Cluster;
pub use file::file_url;
#[cfg(feature = "postgres")]
pub use postgres::Database;
pub use registry::Sources;
