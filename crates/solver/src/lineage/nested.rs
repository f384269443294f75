//! The entries, and the loop over the settings of the enumerated axes.

use std::sync::Arc;

use super::judge::Judge;
use super::listing::Listing;
use super::model::Lineage;
use super::search::Search;
use crate::budget::{Budget, Halt};
use crate::constraint::{Condition, Number};
use crate::explain::{Explainer, Explanation, Question, shortfall};
use crate::incumbents::Incumbents;
use crate::objective::Objective;
use crate::problem::{Goal, Unfinished};
use crate::score::Score;
use crate::solve::{Algorithm, Solution, in_passes};
use crate::space::{Candidate, Queued, Region, Space};
use crate::statistics::BoundCounts;

/// An explanation may take so many times the work of its search. The nearest miss must see every setting
/// that the search saw, so once would never be enough.
const EXPLANATION_FACTOR: u64 = 2;
/// The work that it may take even if the search took less: about twenty runs'.
const LEAST_WORK: u64 = 4_000_000;

/// The problem as it is for one setting of the enumerated axes.
pub struct Instance {
    /// The rows.
    pub lineage: Lineage,
    /// The constraint's parts, which must all hold. Each instance has as many, but their constants may differ.
    pub parts: Vec<Condition>,
    /// The goal's objective with this instance's constants, if it is an expression.
    pub objective: Option<Objective>,
}

/// Runs queries for a search, always on the thread that began it. An error ends the search as that halt.
pub trait Runner {
    /// The instance for the candidates that agree with `setting` on the enumerated axes. On the others it has
    /// the original's picks. `None` if none of them is a repair.
    fn lineage(&mut self, setting: &Candidate) -> Result<Option<Arc<Instance>>, Halt>;

    /// An instance with no tests and no margins, for this one candidate. It has the last word where a margin
    /// leaves a row undecided. `None` if the candidate is no repair.
    fn run(&mut self, candidate: &Candidate) -> Result<Option<Arc<Instance>>, Halt>;
}

/// A repair problem whose rows come as lineages.
pub struct Nested<'a> {
    /// The candidates.
    pub space: &'a Space,
    /// For each axis, whether each of its forms needs a lineage of its own.
    pub enumerated: &'a [bool],
    /// Where the lineages come from.
    pub runner: &'a mut dyn Runner,
}

/// Finds the best repairs, or as many as the budget allows. There is no kd-tree of a lineage, so any algorithm
/// but [`Algorithm::Auto`] is brute force.
pub fn solve_nested(nested: &mut Nested, goal: &Goal, algorithm: Algorithm, budget: &Budget) -> Solution {
    let scans_each = algorithm != Algorithm::Auto;
    Settings { nested, goal, question: None, scans_each, budget, latest: None }.solve()
}

/// Explains why no candidate meets all of `parts`, in about the time that `search` took. `original` and `parts`
/// are the totals and the constraint of the user's own query.
pub fn explain_nested(
    nested: &mut Nested,
    original: &[Number],
    parts: &[Condition],
    goal: &Goal,
    search: &Budget,
) -> Explanation {
    let mut solve = |question: &Question, goal: &Goal, budget: &Budget| {
        Settings { nested, goal, question: Some(question), scans_each: false, budget, latest: None }.solve()
    };
    let work = search.work().saturating_mul(EXPLANATION_FACTOR).max(LEAST_WORK);
    Explainer { solve: &mut solve, parts, original, search, work }.explain(goal)
}

/// One search, which goes through the settings nearest first.
struct Settings<'a, 'n> {
    nested: &'a mut Nested<'n>,
    goal: &'a Goal,
    /// What an explanation asks, in place of the whole constraint.
    question: Option<&'a Question>,
    /// Whether to list the candidates of the other axes too, and not to bound them.
    scans_each: bool,
    budget: &'a Budget<'a>,
    /// The last setting that the runner was asked for, and its answer.
    latest: Option<(Candidate, Option<Arc<Instance>>)>,
}

impl Settings<'_, '_> {
    fn solve(mut self) -> Solution {
        in_passes(self.goal, self.nested.space, |incumbents, counts| self.pass(incumbents, counts))
    }

    fn pass(&mut self, incumbents: &mut Incumbents, counts: &mut Vec<BoundCounts>) -> Result<(), Unfinished> {
        let space = self.nested.space;
        let listed: Vec<bool> =
            self.nested.enumerated.iter().map(|&is_enumerated| is_enumerated || self.scans_each).collect();
        let listing =
            Listing { space, listed: &listed, goal: self.goal, budget: self.budget, any_will_do: self.any_will_do() };
        let whole = Region::whole(space);
        listing.each(incumbents, |first, later, incumbents| {
            let region = listing.blend(&Region::only(&first), &whole);
            self.search(Queued { first, item: region }, later, incumbents, counts)
        })
    }

    /// Searches a region that has one setting. Nothing in any other that is left comes before `later`.
    fn search(
        &mut self,
        region: Queued<Region>,
        later: Option<&Candidate>,
        incumbents: &mut Incumbents,
        counts: &mut Vec<BoundCounts>,
    ) -> Result<(), Unfinished> {
        let space = self.nested.space;
        let budget = self.budget;
        let unfinished = |halt| Unfinished { halt, next: region.first.clone() };
        let Some(instance) = self.instance(&region.first).map_err(unfinished)? else { return Ok(()) };
        let Some(judge) = self.judge(&instance) else { return Ok(()) };
        if !region.item.is_single() {
            let search = Search { space, judge: &judge, budget, any_will_do: self.any_will_do(), later };
            return search.run(region, incumbents, counts, &mut |candidate| self.run(candidate));
        }
        budget.count_candidates(1);
        budget.count_reads(instance.lineage.size());
        let score = match instance.lineage.result(space, &region.first) {
            Some(returned) => judge.score(returned),
            None => self.run(&region.first).map_err(unfinished)?,
        };
        if let Some(score) = score {
            incumbents.offer(region.first.with_score(score), space);
        }
        Ok(())
    }

    /// The instance that a candidate belongs to.
    fn instance(&mut self, candidate: &Candidate) -> Result<Option<Arc<Instance>>, Halt> {
        let mut setting = self.nested.space.original();
        for axis in (0..candidate.moves.len()).filter(|&axis| self.nested.enumerated[axis]) {
            setting.set(axis, candidate.moves[axis].clone());
        }
        // The last instance goes before the next is made, so that only one is held.
        let instance = match self.latest.take().filter(|(latest, _)| *latest == setting) {
            Some((_, instance)) => instance,
            None => {
                if self.has_settings() {
                    self.budget.count_run();
                }
                self.nested.runner.lineage(&setting)?
            }
        };
        self.latest = Some((setting, instance.clone()));
        Ok(instance)
    }

    /// The runner's word on a candidate: its score, if it is a repair.
    fn run(&mut self, candidate: &Candidate) -> Result<Option<Score>, Halt> {
        self.budget.count_run();
        let Some(instance) = self.nested.runner.run(candidate)? else { return Ok(None) };
        self.budget.count_reads(instance.lineage.size());
        let returned = instance.lineage.result(self.nested.space, candidate).expect("a run has no margins");
        Ok(self.judge(&instance).and_then(|judge| judge.score(returned)))
    }

    fn judge<'i>(&self, instance: &'i Instance) -> Option<Judge<'i>> {
        let parts = &instance.parts;
        let required =
            self.question.map_or_else(|| Condition::All(parts.clone()), |question| question.condition(parts));
        let objective = match self.question.and_then(|question| question.approached) {
            // The goal's own ranking leaves out the part's bound, which may differ between settings.
            Some(part) if self.has_settings() => Objective::Minimize(shortfall(&parts[part])?),
            None if self.question.is_none() => instance.objective.as_ref().unwrap_or(&self.goal.objective).clone(),
            _ => self.goal.objective.clone(),
        };
        Some(Judge { objective, ..instance.lineage.judge(&required, self.goal) })
    }

    fn has_settings(&self) -> bool {
        self.nested.enumerated.contains(&true)
    }

    fn any_will_do(&self) -> bool {
        self.question.is_some_and(Question::any_will_do)
    }
}
