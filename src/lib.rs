//! Repairs SQL queries: finds the nearest ones whose results meet a constraint on the whole set.
//!
//! ```
//! # #[cfg(feature = "sql")]
//! # #[tokio::main]
//! # async fn main() -> Result<(), sqlmend::Error> {
//! use sqlmend::{Config, Output, Session};
//!
//! let mut session = Session::new(Config::default())?;
//! session.execute("CREATE TABLE t (score INT) AS VALUES (28), (31), (35)").await?;
//! let output = session.execute("SELECT * FROM t WHERE score >= 33 CONSTRAINT count(*) >= 2").await?;
//! let Output::Answer(answer) = output else { unreachable!() };
//! assert_eq!(answer.repairs[0].query.sql, "SELECT * FROM t WHERE score >= 31");
//! # Ok(())
//! # }
//! # #[cfg(not(feature = "sql"))]
//! # fn main() {}
//! ```
//!
//! That statement flows one way through the crate's private modules, led by `session`:
//!
//! 1. `syntax` cuts it at `CONSTRAINT`, splits `WHERE` into terms, and notes where `33` stands.
//! 2. `source` reads or generates the tables that it names, if they are not in memory yet.
//! 3. `plan` binds names and types. `score >= 33` is repairable; a join or a `LIKE` would be fixed.
//! 4. `relation` has DataFusion evaluate `FROM` and the fixed terms once, and turns the rows into
//!    ranks and amounts. The values of `score` become the candidates for `33`.
//! 5. `solver` searches the candidates, nearest first. It knows no SQL, no Arrow and no I/O.
//! 6. `session` writes `31` into the user's own text, and `report` lays the [`Answer`] out.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

#[cfg_attr(not(feature = "sql"), allow(dead_code, unused_imports))]
mod solver;

/// Declares items that only exist with the `sql` feature.
macro_rules! with_sql {
    ($($item:item)*) => { $(#[cfg(feature = "sql")] $item)* };
}

#[cfg(feature = "sql")]
mod activity;
#[cfg(feature = "sql")]
mod answer;
#[cfg(feature = "sql")]
mod error;
#[cfg(feature = "sql")]
mod limits;
#[cfg(feature = "sql")]
mod number;
#[cfg(feature = "sql")]
mod plan;
#[cfg(feature = "sql")]
mod relation;
#[cfg(feature = "sql")]
mod report;
#[cfg(feature = "sql")]
mod session;
#[cfg(feature = "sql")]
mod source;
#[cfg(feature = "sql")]
mod syntax;
#[cfg(feature = "sql")]
mod text;

with_sql! {
    /// The DataFusion whose types this crate's API uses.
    pub use datafusion;

    pub use activity::{Handle, Progress};
    pub use answer::{Answer, Change, Output, Query, Repair, Stats, Status, Value};
    pub use error::Error;
    pub use report::{Format, Look, html_report, type_name};
    pub use session::{Config, Session};
    pub use syntax::{Statements, statements, vocabulary};
}
