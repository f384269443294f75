//! Lets the index bound the sums of a constraint that has statistics too.
//!
//! ```text
//! count(*) >= 9000 AND share(defaulted = 1) <= 0.1   AND   median(age) >= 30
//! `--------------- the index's bounds -------------'       `- the lineage's -'
//! ```
//!
//! The index searches as if the sums were all, and the lineage is its [`Referee`]. That pays while the statistics
//! turn down little of what the index solves. Once they turn down much, the repairs lie far beyond where the sums are
//! first met. The sums then prune little, and the lineage's visits are far cheaper. So the referee ends the index's
//! search, and the lineage takes over.

use parking_lot::Mutex;

use super::index::Referee;
use super::lineage::{LineageModel, LineageVisitor};
use crate::search::{Model, Outcome, Remainder};
use crate::space::{Queued, Region};

/// For each region of repairs that the statistics let through, they may take so many visits.
pub const VISITS_A_REPAIR: u64 = 8;
/// However seldom they prune, they are tried on one open region in so many. That is a few in a hundred of the work.
const LONGEST_REST: u32 = 128;

/// A lineage's bounds on the parts of a constraint that read a statistic.
pub struct Statistics<'a> {
    model: LineageModel<'a>,
    /// One serves all the threads, as it has little to do for as long as the index goes on.
    desk: Mutex<Desk<'a>>,
}

/// The visitor, and how long it rests from open regions.
struct Desk<'a> {
    visitor: LineageVisitor<'a>,
    /// How many it let pass unseen before the last that it failed to prune, and how many it has still to.
    rest: u32,
    rest_left: u32,
}

impl<'a> Statistics<'a> {
    pub fn new(model: LineageModel<'a>) -> Self {
        Self { desk: Mutex::new(Desk { visitor: model.visitor(None), rest: 0, rest_left: 0 }), model }
    }

    /// Adds what its bounds have achieved to the search's counts.
    pub fn finish(self) {
        self.model.search.count(LineageModel::counts(&self.desk.into_inner().visitor));
    }
}

impl Referee for Statistics<'_> {
    fn settle(&self, region: Queued<Region>) {
        let search = self.model.search;
        let visitor = &mut self.desk.lock().visitor;
        let mut stack = vec![region];
        while let Some(region) = stack.pop() {
            let is_patient = visitor.bounded() <= search.budget.tuning.patience + VISITS_A_REPAIR * visitor.solved();
            if !is_patient || search.budget.halt().is_some() {
                return search.cut_short();
            }
            let Remainder::Parts(mut parts) = visitor.visit(region) else {
                unreachable!("a conjunction has no margins")
            };
            parts.sort_unstable();
            stack.append(&mut parts);
        }
    }

    fn bound(&self, region: &Region) -> Outcome {
        let Some(mut desk) = self.desk.try_lock() else { return Outcome::Skipped };
        if desk.rest_left > 0 {
            desk.rest_left -= 1;
            return Outcome::Skipped;
        }
        let is_open = desk.visitor.assess(region).is_some();
        desk.rest = if is_open { (desk.rest + 1).min(LONGEST_REST) } else { 0 };
        desk.rest_left = desk.rest;
        if is_open { Outcome::Open } else { Outcome::Pruned }
    }
}
