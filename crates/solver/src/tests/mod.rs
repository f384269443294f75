//! Worked examples, and seeded property tests that hold every algorithm and bound to a row-by-row oracle.

mod bounds;
mod example;
mod generate;
mod lineage;
mod oracle;
mod search;
mod wide;

/// `SQLMEND_ROUNDS` multiplies the number of cases.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    let rounds = std::env::var("SQLMEND_ROUNDS").ok().and_then(|rounds| rounds.parse().ok());
    0..usual * rounds.unwrap_or(1)
}
