//! The sizes at which a search changes its method. None of them changes an answer.

/// The sizes that tests lower, so that problems small enough for an oracle take every path.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// The cells of each chunk that are looked at to see whether a copy would pay.
    pub glimpse: usize,
    /// A problem is wide with so many thresholds. With fewer, a summed-area table does better alone.
    pub wide_thresholds: usize,
    /// Whether a wide search runs its heuristics before it has done any work of its own.
    pub wide_guesses_first: bool,
    /// The Lagrangian bound needs so many open thresholds. With fewer, a summed-area table says all that it would.
    pub lagrangian_thresholds: usize,
    /// What that bound cannot prune goes on to a table if it has no more open thresholds than this. A table then decides
    /// more than one split does, and only a table finds the repairs themselves.
    pub thresholds_for_a_table: usize,
    /// Or if it has no more undecided cells than this.
    pub cells_for_a_table: usize,
    /// A ladder has from half as many bins to this many. With 24, the searches of the benchmark took a third longer.
    pub most_bins: u64,
    /// The visits that statistics may take, beyond their due for each repair, before the index gives way to the lineage.
    /// A few rounds of the heuristics propose so many.
    pub patience: u64,
}

impl Tuning {
    /// What suits real tables.
    pub const USUAL: Self = Self {
        glimpse: 128,
        wide_thresholds: 7,
        wide_guesses_first: false,
        lagrangian_thresholds: 4,
        thresholds_for_a_table: 8,
        cells_for_a_table: 1000,
        most_bins: 48,
        patience: 256,
    };
}
