//! What each bound achieved in a search.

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
