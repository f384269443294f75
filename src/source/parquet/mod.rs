//! Parquet, which stays on disk so that a query reads only its own columns, and a cluster can read it.
//!
//! [`footer`] reads what each file says of itself, [`table`] scans exactly those files, and
//! [`statistics`] keeps DataFusion from the statistics that would mislead it.

mod footer;
#[cfg(feature = "cluster")]
mod portable;
mod statistics;
mod table;

pub use footer::reader;
#[cfg(feature = "cluster")]
pub use portable::portable_scan;
pub use table::ParquetTable;
