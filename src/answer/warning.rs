//! What is drastic about a repair.

/// An effect of a repair that its distance does not show.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Warning {
    /// It keeps fewer than the `least` of the original's rows.
    Loss { kept: u64, least: u64, safeguard: Safeguard },
    /// It has more than the `most` rows.
    Growth { rows: u64, most: u64 },
    /// One of its comparisons comes to pass every value that the rows have.
    Vacuous { from: String, to: String },
    /// Every group has this rate, 0 or 1. That is equal, but no fairness.
    UniformRate(i128),
}

/// What would keep more of the original's rows.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Safeguard {
    /// A floor on the number of rows, as the repair gains none.
    Size,
    /// A floor on the rows that meet this condition, which are the original's.
    Count(String),
    /// The Jaccard distance, where no constraint can count them.
    Jaccard,
}
