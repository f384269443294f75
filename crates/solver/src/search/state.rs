//! One search as all its threads see it, and what it comes to.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;

use super::counts::{self, BoundCounts};
use crate::budget::{Budget, Halt};
use crate::goal::{Cutoff, Goal, Incumbents};
use crate::score::Score;
use crate::space::{Candidate, Queued, Region, Space};

/// What a search found.
#[derive(Debug, Default)]
pub struct Solution {
    /// The best first.
    pub repairs: Vec<Candidate>,
    /// `None` if the repairs are proved to be the best.
    pub halted: Option<Halted>,
    /// What each bound of [`Algorithm::Auto`](crate::Algorithm::Auto) achieved.
    pub bounds: Vec<BoundCounts>,
}

/// How a search ended without its proof.
#[derive(Clone, Copy, Debug)]
pub struct Halted {
    /// What ended it.
    pub cause: Halt,
    /// Every repair whose [headline](crate::Objective::headline) is below this is in the list.
    pub proved: f64,
}

/// Where a pass over the space was cut short.
pub struct Unfinished {
    pub halt: Halt,
    /// Nothing that is left to search comes before this.
    pub next: Candidate,
}

/// What is sought, what may be spent on it, and what has been found.
pub struct Search<'a> {
    pub space: &'a Space,
    pub goal: &'a Goal,
    pub budget: &'a Budget<'a>,
    pub incumbents: Mutex<Incumbents>,
    /// Whether to stop at the first repair found, however far it is.
    any_will_do: bool,
    is_cut_short: AtomicBool,
    counts: Mutex<Vec<BoundCounts>>,
}

impl<'a> Search<'a> {
    pub fn new(space: &'a Space, goal: &'a Goal, budget: &'a Budget<'a>) -> Self {
        let incumbents = Mutex::new(Incumbents::new(goal, space));
        Self {
            space,
            goal,
            budget,
            incumbents,
            any_will_do: false,
            is_cut_short: false.into(),
            counts: Mutex::default(),
        }
    }

    /// The same, but it stops at the first repair found.
    pub fn for_any_repair(self) -> Self {
        Self { any_will_do: true, ..self }
    }

    /// Makes passes over the space until one proves the incumbents, or is cut short.
    pub fn solve(self, mut pass: impl FnMut(&Self) -> Result<(), Unfinished>) -> Solution {
        let mut proved = self.goal.objective.least_score();
        let halted = loop {
            let ending = pass(&self);
            let mut incumbents = self.incumbents.lock();
            if let Err(Unfinished { halt, next }) = ending {
                break Some(Halted { cause: halt, proved: proved.max(incumbents.proved(Some(&next))) });
            }
            proved = incumbents.proved(None);
            if !incumbents.needs_another_pass() {
                break None;
            }
        };
        Solution { repairs: self.incumbents.into_inner().into_repairs(), halted, bounds: self.counts.into_inner() }
    }

    /// A region of which nothing is known yet.
    pub fn queued(&self, region: Region) -> Queued<Region> {
        Queued::region(region, self.space, self.goal.objective.least_score())
    }

    /// The cutoff as it stands. Other threads may tighten it at any time.
    pub fn cutoff(&self) -> Arc<Cutoff> {
        self.incumbents.lock().cutoff().clone()
    }

    pub fn best(&self) -> Option<Candidate> {
        self.incumbents.lock().best().cloned()
    }

    /// Takes a region in which every candidate is a repair with this score.
    pub fn accept(&self, region: Region, score: Score) {
        let is_complete = self.incumbents.lock().accept(region, &score, self.space, self.budget);
        if !is_complete || self.is_satisfied() {
            self.cut_short();
        }
    }

    /// Takes a candidate that has been judged, if it has the score of a repair.
    pub fn offer(&self, candidate: Candidate, score: Option<Score>) {
        if let Some(score) = score {
            self.incumbents.lock().offer(candidate.with_score(score), self.space);
        }
    }

    /// Whether any repair will do, and there is one.
    pub fn is_satisfied(&self) -> bool {
        self.any_will_do && self.incumbents.lock().best().is_some()
    }

    /// Ends the pass. Each region that is being visited then counts as unsearched.
    pub fn cut_short(&self) {
        self.is_cut_short.store(true, Relaxed);
    }

    pub fn is_cut_short(&self) -> bool {
        self.is_cut_short.load(Relaxed)
    }

    pub(super) fn begin_pass(&self) {
        self.is_cut_short.store(false, Relaxed);
    }

    /// Shows other threads how far it has come, if nothing before `unsearched` is left.
    pub fn publish(&self, unsearched: Option<&Candidate>) {
        self.incumbents.lock().publish(unsearched, self.budget);
    }

    /// Adds to what each bound has achieved.
    pub fn count(&self, more: impl Iterator<Item = BoundCounts>) {
        counts::add_up(&mut self.counts.lock(), more);
    }
}
