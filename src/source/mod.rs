//! Where tables come from: files, TPC-H and PostgreSQL, and the cluster that may read them.

#[cfg(feature = "cluster")]
mod cluster;
mod file;
mod files;
mod json;
mod memory;
mod parquet;
#[cfg(feature = "postgres")]
mod postgres;
mod registry;
mod revisions;
mod survey;
mod tables;
mod text;
mod workbook;

#[cfg(feature = "cluster")]
pub use cluster::Cluster;
pub use files::file_url;
#[cfg(feature = "cli")]
pub use memory::WITHOUT_NANS;
pub use memory::detached;
#[cfg(feature = "postgres")]
pub use postgres::Database;
pub use registry::Sources;
pub use tables::DateOrder;
pub use text::Moment;
