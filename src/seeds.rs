//! How many random cases a test tries.

/// `SQLMEND_ROUNDS` multiplies the usual number.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    let rounds = std::env::var("SQLMEND_ROUNDS").ok().and_then(|rounds| rounds.parse().ok());
    0..usual * rounds.unwrap_or(1)
}
