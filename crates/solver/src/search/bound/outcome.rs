//! What a bound can make of a region.

/// What a bound made of a region, and so what happens to it next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The bound is not for such a region. On to the next.
    Skipped,
    /// It may still hold a repair. On to the next bound.
    Open,
    /// It may still hold a repair, and later bounds would add nothing. On to a branching rule.
    Branch,
    /// It has become smaller, and perhaps farther. Back to the frontier.
    Shrunk,
    /// It holds no repair that is still wanted.
    Pruned,
    /// The incumbents have been given all the repairs in it that they want.
    Solved,
}
