//! Puts a query of any shape to the solver.

use std::hash::BuildHasher;

use futures::{StreamExt, stream};
use sqlmend_solver::{Budget, Candidate, Condition, Explanation, Goal, Nested, Solution, explain_nested, solve_nested};

use super::runs::{Failures, Runs};
use super::trials::{Prepared, Run, Trials, unsteady};
use crate::activity::Activity;
use crate::answer::Repair;
use crate::bind::{EditKind, SiteSet};
use crate::error::{Result, in_time};
use crate::fetch::{Engine, Setback};
use crate::repair::clock::Clock;
use crate::repair::outcome::{goal, searching};

/// A query that is ready to be searched.
pub struct Search<'a> {
    pub trials: Trials<'a>,
    pub original: Run,
    /// The lineage with every enumerated axis as it is in the original.
    pub first: Prepared,
    pub failures: Option<Failures>,
    clock: &'a Clock,
}

impl<'a> Search<'a> {
    pub async fn new(mut trials: Trials<'a>, mut original: Run, clock: &'a Clock) -> Result<Self> {
        let first = first_lineage(&mut trials, &mut original, None, clock).await?;
        Ok(Self { trials, original, first, failures: None, clock })
    }

    /// What a search of other candidates can go on with.
    pub fn without_lineage(self) -> (Trials<'a>, Run) {
        (self.trials, self.original)
    }

    /// The enumerated predicates and `$name`s that have more than one value.
    pub fn rerun(&self) -> Vec<String> {
        let describer = self.trials.describer;
        let axes = describer.choices.space.axes.iter().enumerate();
        // A join has only two forms, so to run both is not slow.
        let is_join =
            |axis| describer.choices.edit(axis).is_some_and(|choices| matches!(choices.edit.kind, EditKind::Outer(_)));
        let mut names: Vec<String> = axes
            .filter(|(at, axis)| self.trials.enumerated[*at] && axis.size() > 1.0 && !is_join(*at))
            .map(|(at, _)| describer.axis_name(at))
            .collect();
        names.dedup();
        names
    }

    /// A setback starts it again.
    pub async fn run(&mut self, engine: &Engine<'_>, budget: &Budget<'_>) -> Result<Solution> {
        let statement = self.trials.describer.statement;
        loop {
            let goal = goal(statement, &self.original.formula);
            engine.activity.enter(searching(statement));
            self.trials.set_deadline(budget.deadline());
            let (solution, setback, failures) = self.with_runner(engine.activity, |nested| {
                solve_nested(nested, &goal, statement.options.algorithm(), budget)
            });
            if setback.is_none() {
                self.failures = failures;
                return Ok(solution);
            }
            self.first = first_lineage(&mut self.trials, &mut self.original, setback, self.clock).await?;
        }
    }

    /// Why a search within this budget found no repair. A setback only leaves that unsettled.
    pub fn explain(&self, activity: &Activity, goal: &Goal, budget: &Budget) -> Result<Explanation> {
        let Run { formula, evaluation, .. } = &self.original;
        match self.with_runner(activity, |nested| {
            explain_nested(nested, &evaluation.totals, &formula.conditions(), goal, budget)
        }) {
            (_, Some(Setback::Failed(error)), _) => Err(error),
            (explanation, ..) => Ok(explanation),
        }
    }

    fn with_runner<T>(
        &self,
        activity: &Activity,
        solve: impl FnOnce(&mut Nested) -> T,
    ) -> (T, Option<Setback>, Option<Failures>) {
        let mut runs = Runs::new(&self.trials, &self.first, activity);
        let space = &self.trials.describer.choices.space;
        let result = solve(&mut Nested { space, enumerated: &self.trials.enumerated, runner: &mut runs });
        let (setback, failures) = runs.finish();
        (result, setback, failures)
    }

    /// Runs as many candidates as there is time for, as they are printed. If they `are_repairs`, each must then meet
    /// the constraint.
    pub async fn describe(&self, candidates: &[Candidate], goal: &Goal, are_repairs: bool) -> Result<Vec<Repair>> {
        let describe = async |candidate: &Candidate| {
            let run = self.trials.run(&self.trials.describer.sql(candidate)).await?;
            if are_repairs
                && (!run.judgement().holds() || run.is_tied || (run.evaluation.rows == 0 && !goal.allow_empty))
            {
                return Err(unsteady());
            }
            let repair = self.trials.describer.repair(candidate, run.judgement(), self.original.evaluation.rows, goal);
            Ok((repair, foldhash::quality::FixedState::default().hash_one(&run.rows)))
        };
        let mut runs = stream::iter(candidates).map(describe).buffered(rayon::current_num_threads());
        let mut repairs = Vec::new();
        let mut results = Vec::new();
        while let Some(Some((repair, result))) = runs.next().await.map(in_time).transpose()? {
            repairs.push(Repair { same_rows_as: results.iter().position(|earlier| *earlier == result), ..repair });
            results.push(result);
        }
        Ok(repairs)
    }

    /// `None` if the lineage cannot tell. No axis may be enumerated.
    pub fn are_repairs(&self, candidates: &[Candidate], goal: &Goal) -> Option<Vec<bool>> {
        let instance = &self.first.instance;
        // Any parts after the constraint's own are the search's.
        let constraint = Condition::All(instance.parts[..self.original.formula.parts.len()].to_vec());
        let is_repair = |candidate| {
            let result = instance.lineage.result(&self.trials.describer.choices.space, candidate)?;
            Some(constraint.holds(&result.totals) && !result.is_tied && (result.rows > 0 || goal.allow_empty))
        };
        candidates.iter().map(is_repair).collect()
    }
}

/// Overcomes one setback after another, beginning with the one given, until there is a lineage.
async fn first_lineage(
    trials: &mut Trials<'_>,
    original: &mut Run,
    mut setback: Option<Setback>,
    clock: &Clock,
) -> Result<Prepared> {
    loop {
        if let Some(setback) = setback {
            let has_new_groups = matches!(setback, Setback::NewGroups { .. });
            trials.overcome(setback)?;
            if has_new_groups {
                trials.set_deadline(clock.listing());
                *original = trials.original().await?;
            }
        }
        let is_traced = trials.enumerated.contains(&false);
        trials.set_deadline(if is_traced { clock.lineage() } else { clock.listing() });
        setback = Some(match trials.prepare(&trials.describer.choices.space.original(), true).await {
            Ok(first) => return Ok(first),
            // A lineage that outlasts the timeout is worse than the slow way.
            Err(Setback::Failed(error)) if error.is_timed_out() && is_traced => Setback::Untraceable(SiteSet::new()),
            Err(next) => next,
        });
    }
}
