//! The rules that keep a candidate out of the answer for what it changes, and not for how far off it is.
//!
//! Some **forbid** it outright: it changes too many predicates, or two axes that clash. By the others, `minimal`
//! and `diverse`, a **rival** repair **leaves it out**. A repair that is left out may still leave out others, so a
//! search may only skip one that a rival **covers**: the rival leaves out both it and all that it would.
//!
//! Whatever is forbidden or covered stays so if it changes more. So one test of a region's floor, which is what
//! all its candidates change at the least, decides for the whole region.

use std::sync::Arc;

use super::wanted::Goal;
use crate::space::{Candidate, Predicates, Space};

/// A repair that may leave out others.
#[derive(Clone, Debug)]
pub struct Rival {
    pub repair: Candidate,
    /// The predicates that it changes.
    pub changed: Vec<usize>,
}

/// What a goal and a space say of the changes that a repair may make.
#[derive(Clone, Debug)]
pub struct Rules {
    pub predicates: Arc<Predicates>,
    /// At most the number of predicates.
    pub max_changes: usize,
    pub minimal: bool,
    pub diverse: bool,
    /// Whether a candidate always comes before those that it dominates.
    respects_dominance: bool,
}

impl Rules {
    pub fn new(goal: &Goal, space: &Space) -> Self {
        Self {
            predicates: space.predicates.clone(),
            max_changes: goal.max_changes.unwrap_or(usize::MAX).min(space.predicates.count()),
            minimal: goal.minimal,
            diverse: goal.diverse,
            respects_dominance: goal.objective.respects_dominance(),
        }
    }

    /// Whether one repair can leave out another.
    pub fn have_rivals(&self) -> bool {
        self.minimal || self.diverse
    }

    /// Whether a repair can be left out by a later one, so that none is safe until all are known.
    pub fn have_late_rivals(&self) -> bool {
        self.minimal && !self.respects_dominance
    }

    #[inline]
    pub fn forbid_any(&self) -> bool {
        self.max_changes < self.predicates.count() || self.predicates.have_clashes()
    }

    #[inline]
    pub fn forbid(&self, floor: &Candidate) -> bool {
        self.forbid_any()
            && (floor.changes() > self.max_changes
                || self.predicates.clashing(|axis| floor.moves[axis].is_change()).next().is_some())
    }

    pub fn rival(&self, repair: Candidate) -> Rival {
        let is_changed = |&predicate: &usize| self.predicates.edit(&repair, predicate).is_some();
        Rival { changed: (0..self.predicates.count()).filter(is_changed).collect(), repair }
    }

    pub fn leaves_out(&self, rival: &Rival, repair: &Candidate) -> bool {
        (self.diverse && self.changes_within(rival, repair) && rival.repair < *repair)
            || (self.minimal && self.predicates.dominates(&rival.repair, repair))
    }

    /// Whether a rival covers some candidates with this floor. `follow` says if they all come after a repair.
    #[inline]
    pub fn covers(&self, rival: &Rival, floor: &Candidate, follow: impl Fn(&Candidate) -> bool) -> bool {
        let dominates = || self.predicates.dominates_transitively(&rival.repair, floor);
        if !self.diverse {
            return dominates();
        }
        self.changes_within(rival, floor) && follow(&rival.repair) && (self.outlasts(rival, floor) || dominates())
    }

    /// Whether a rival covers every later candidate with this floor.
    pub fn covers_all_later(&self, rival: &Rival, floor: &Candidate) -> bool {
        self.diverse && self.changes_within(rival, floor) && self.outlasts(rival, floor)
    }

    /// Whether a rival changes only predicates that `other` changes too.
    #[inline]
    fn changes_within(&self, rival: &Rival, other: &Candidate) -> bool {
        rival.changed.iter().all(|&predicate| self.predicates.edit(other, predicate).is_some())
    }

    /// Whether `diverse` lets a rival leave out all that `minimal` lets a later candidate with this floor leave
    /// out. What that candidate dominates must be later still, and change the rival's predicates. It need not
    /// make a change that costs nothing.
    fn outlasts(&self, rival: &Rival, floor: &Candidate) -> bool {
        let costs = |&predicate: &usize| self.predicates.axes(predicate).iter().any(|&at| floor.moves[at].cost > 0.0);
        !self.minimal || (self.respects_dominance && rival.changed.iter().all(costs))
    }
}
