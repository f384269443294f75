//! Repairs SQL queries: finds the nearest ones whose results meet a constraint on the whole set.
//!
//! ```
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
//! ```
//!
//! That statement flows one way through the crate's private modules, led by `session`:
//!
//! 1. `syntax` cuts it at `CONSTRAINT`, splits `WHERE` into terms, and notes where `33` stands.
//! 2. `source` reads or generates the tables that it names, if they are not in memory yet.
//! 3. `sql` plans it, and `bind` sorts its terms. `score >= 33` is repairable; a join or a `LIKE` would be fixed.
//! 4. `fetch` has DataFusion evaluate `FROM` and the fixed terms once, and turns the rows into
//!    ranks and amounts. The values of `score` become the candidates for `33`.
//! 5. [`sqlmend_solver`], a crate of its own, searches the candidates by branch and bound. It knows no
//!    SQL, no Arrow and no I/O.
//! 6. `repair`, which has led the last three steps, writes `31` into the user's own text. `report`
//!    lays the [`Answer`] out.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod activity;
mod answer;
mod bind;
#[cfg(feature = "cli")]
mod cli;
mod error;
mod fetch;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod hosts;
mod limits;
mod mistakes;
mod repair;
mod report;
#[cfg(test)]
mod seeds;
mod session;
mod source;
mod sql;
mod syntax;
mod text;

/// The DataFusion whose types this crate's API uses.
pub use datafusion;

pub use activity::{Handle, Progress};
pub use answer::{
    Answer, Breakdown, Change, Diagnosis, GroupRate, Holdout, NearestMiss, Output, Part, PoolSize, Query, Repair,
    Shortage, Stats, Status, Value,
};
pub use error::Error;
pub use report::{Format, Look, html_report, type_name};
pub use session::{Config, Overrides, Session};
pub use sqlmend_solver::Alone;
pub use syntax::{Statements, statements, vocabulary};
