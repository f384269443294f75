//! What a bound can make of a region, and what each achieved in a search.

/// What a bound made of a region, and so what happens to it next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The bound is not for such a region. On to the next.
    Skipped,
    /// It may still hold a repair. On to the next bound.
    Open,
    /// It may still hold a repair, and later bounds would add nothing. On to a branching rule.
    Branch,
    /// It has become smaller, and perhaps farther. Back to the queue.
    Shrunk,
    /// It holds no repair that is still wanted.
    Pruned,
    /// The incumbents have been given all the repairs in it that they want.
    Solved,
}

/// How often one bound was applied, and with what outcome.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BoundCounts {
    /// The bound, in a few words.
    pub name: &'static str,
    /// The regions that it was applied to.
    pub tried: u64,
    /// Those that it showed to hold nothing that is still wanted.
    pub pruned: u64,
    /// Those whose repairs it found, so that nothing in them was left to search.
    pub solved: u64,
}

impl BoundCounts {
    /// Those of a bound that has not been applied yet.
    pub(crate) fn of(name: &'static str) -> Self {
        Self { name, ..Self::default() }
    }

    pub(crate) fn record(&mut self, outcome: Outcome) {
        self.tried += u64::from(outcome != Outcome::Skipped);
        self.pruned += u64::from(outcome == Outcome::Pruned);
        self.solved += u64::from(outcome == Outcome::Solved);
    }
}

/// Adds one list of counts to another, bound by bound.
pub(crate) fn add_up(totals: &mut Vec<BoundCounts>, more: impl IntoIterator<Item = BoundCounts>) {
    for counts in more {
        match totals.iter_mut().find(|total| total.name == counts.name) {
            Some(total) => {
                total.tried += counts.tried;
                total.pruned += counts.pruned;
                total.solved += counts.solved;
            }
            None => totals.push(counts),
        }
    }
}
