//! A page about the repairs, for someone who does not read SQL. It holds aggregates, never rows.

mod map;
mod page;

pub use page::html_report;
