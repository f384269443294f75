//! Where tables come from: files, TPC-H and PostgreSQL, and the cluster that may read them.

mod batches;
mod bytes;
#[cfg(feature = "cluster")]
mod cluster;
mod decoding;
mod file;
mod foreign;
mod given;
mod hidden;
mod hive;
mod json;
mod listing;
mod merge;
mod on_demand;
mod options;
mod parquet;
#[cfg(feature = "postgres")]
mod postgres;
mod registry;
mod revisions;
mod survey;
mod table;
mod table_format;
mod text;
mod tpch;
mod url;
mod widen;
mod workbook;

#[cfg(feature = "cluster")]
pub use cluster::Cluster;
#[cfg(feature = "cli")]
pub use given::WITHOUT_NANS;
pub use given::detached;
pub use options::DateOrder;
#[cfg(feature = "postgres")]
pub use postgres::Database;
pub use registry::Sources;
pub use text::Moment;
pub use url::file_url;
