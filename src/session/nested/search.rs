//! Puts a query of any shape to the solver.

use std::hash::BuildHasher;
use std::time::Duration;

use futures::{StreamExt, TryStreamExt, stream};
use sqlmend_solver::{Budget, Candidate, Condition, Explanation, Goal, Nested, Solution, explain_nested, solve_nested};

use super::runs::{Failures, Runs};
use super::trials::{Prepared, Run, Trials, unsteady};

use crate::answer::Repair;
use crate::error::Result;
use crate::plan::{EditKind, SiteSet};
use crate::relation::{Engine, Setback};
use crate::session::alarm::Alarm;
use crate::session::outcome::{goal, meets_constraint, searching};
use crate::text::counted;

/// However short the timeout, a lineage gets this long, as the slow way would find little in that time.
const LEAST_PATIENCE: Duration = Duration::from_secs(3);

/// A query that is ready to be searched.
pub struct Search<'a> {
    pub trials: Trials<'a>,
    pub original: Run,
    /// The lineage with every enumerated axis as it is in the original.
    pub first: Prepared,
}

impl<'a> Search<'a> {
    pub async fn new(mut trials: Trials<'a>, mut original: Run) -> Result<Self> {
        let first = first_lineage(&mut trials, &mut original, None).await?;
        Ok(Self { trials, original, first })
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

    /// The repairs and, if there is none and it `diagnoses`, why. A setback starts it again.
    pub async fn run(
        &mut self,
        engine: &Engine<'_>,
        budget: &Budget<'_>,
        timeout: Option<Duration>,
        diagnoses: bool,
    ) -> Result<(Solution, Option<Explanation>)> {
        let statement = self.trials.describer.statement;
        let options = &statement.options;
        let mut alarm = Alarm::new(timeout);
        loop {
            let goal = goal(statement, &self.original.formula);
            engine.activity.enter(searching(statement));
            let mut runs = Runs::new(&self.trials, &self.first, engine.activity, &mut alarm);
            let space = &self.trials.describer.choices.space;
            let mut nested = Nested { space, enumerated: &self.trials.enumerated, runner: &mut runs };
            let solution = solve_nested(&mut nested, &goal, options.algorithm(), budget);
            let is_infeasible =
                solution.halted.is_none() && solution.repairs.is_empty() && !meets_constraint(self.original.outcome());
            let Run { formula, evaluation, .. } = &self.original;
            let explanation = (is_infeasible && diagnoses)
                .then(|| explain_nested(&mut nested, &evaluation.totals, &formula.conditions(), &goal, budget));
            let (setback, failures) = runs.finish();
            if setback.is_none() {
                if let Some(Failures { count, first }) = failures {
                    engine.activity.note(format!(
                        "{} of candidates failed, and those are no repairs: {}",
                        counted(count, "run"),
                        first.message()
                    ));
                }
                return Ok((solution, explanation));
            }
            self.first = first_lineage(&mut self.trials, &mut self.original, setback).await?;
        }
    }

    /// Runs each candidate as it is printed. If they `are_repairs`, each must then meet the constraint.
    pub async fn describe(&self, candidates: &[Candidate], goal: &Goal, are_repairs: bool) -> Result<Vec<Repair>> {
        let describe = async |candidate: &Candidate| {
            let run = self.trials.run(&self.trials.describer.sql(candidate)).await?;
            if are_repairs
                && (!meets_constraint(run.outcome()) || run.is_tied || (run.evaluation.rows == 0 && !goal.allow_empty))
            {
                return Err(unsteady());
            }
            let repair = self.trials.describer.repair(candidate, run.outcome(), self.original.evaluation.rows, goal);
            Ok((repair, foldhash::quality::FixedState::default().hash_one(&run.rows)))
        };
        let runs = stream::iter(candidates).map(describe).buffered(rayon::current_num_threads());
        let (mut repairs, results): (Vec<Repair>, Vec<u64>) = runs.try_collect().await?;
        for (position, repair) in repairs.iter_mut().enumerate() {
            repair.same_rows_as = results[..position].iter().position(|earlier| *earlier == results[position]);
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
async fn first_lineage(trials: &mut Trials<'_>, original: &mut Run, mut setback: Option<Setback>) -> Result<Prepared> {
    loop {
        if let Some(setback) = setback {
            let has_new_groups = matches!(setback, Setback::NewGroups { .. });
            trials.overcome(setback)?;
            if has_new_groups {
                *original = trials.original().await?;
            }
        }
        let untraced = !trials.enumerated.contains(&false);
        // A lineage that outlasts the timeout is worse than the slow way.
        let mut alarm = Alarm::new(
            trials.describer.statement.options.timeout.filter(|_| !untraced).map(|timeout| timeout.max(LEAST_PATIENCE)),
        );
        let setting = trials.describer.choices.space.original();
        let prepared = tokio::select! {
            prepared = trials.prepare(&setting, true) => prepared,
            () = &mut alarm.ringing => Err(Setback::Untraceable(SiteSet::new())),
        };
        match prepared {
            Ok(first) => return Ok(first),
            Err(next) => setback = Some(next),
        }
    }
}
