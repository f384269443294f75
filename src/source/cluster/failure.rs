//! How a job can fail.

use crate::error::Error;

/// Why an attempt at a job gave no rows.
#[derive(Debug)]
pub enum Failure {
    /// Some of its work was lost. Another attempt may do better.
    Spoiled(String),
    Fatal(Error),
}
