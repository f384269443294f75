//! What every kind of search is given, and how its ending goes into the answer.

use std::time::{Duration, Instant};

use sqlmend_solver::{Budget, Comparator, Condition, Explanation, Expr, Goal, Halt, Objective, Solution};

use super::describe::{Describer, Outcome};
use crate::answer::{Answer, Diagnosis, NearestMiss, Repair, Setting, Stats, Status};
use crate::error::Result;
use crate::number::whole;
use crate::plan::Formula;
use crate::relation::Engine;
use crate::syntax::{Distance, Options};

/// How much work an answer is to get.
#[derive(Clone, Copy)]
pub struct Effort {
    pub check_only: bool,
    pub maps: bool,
    /// For a further search, which wants only the repairs: when it must end.
    pub deadline: Option<Instant>,
}

impl Effort {
    /// The time for a search that begins now.
    pub fn timeout(self, options: &Options) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now())).or(options.timeout)
    }

    pub fn diagnoses(self) -> bool {
        self.deadline.is_none()
    }
}

pub fn goal(options: &Options) -> Goal {
    let Options { k, max_distance, minimal, allow_empty, max_changes, diverse, .. } = *options;
    let objective = if options.distance == Distance::Jaccard { Objective::Jaccard } else { Objective::Distance };
    Goal { k, max_distance, minimal, allow_empty, objective, max_changes, diverse }
}

/// What a repair must meet: the parts of the constraint, and any limits on its size.
pub fn conditions(formula: &Formula, options: &Options) -> Vec<Condition> {
    let limits = options
        .size
        .iter()
        .flat_map(|size| [(Comparator::GreaterOrEqual, *size.start()), (Comparator::LessOrEqual, *size.end())]);
    let limits = limits.map(|(comparator, rows)| Expr::ROWS.compare(comparator, Expr::number(whole(rows))));
    formula.conditions().into_iter().chain(limits).collect()
}

/// All the free memory and, from now on, that much time.
pub fn budget<'a>(engine: &Engine<'a>, timeout: Option<Duration>) -> Budget<'a> {
    Budget::new(&engine.activity.monitor, timeout.map(|timeout| Instant::now() + timeout), engine.free_memory())
}

pub fn meets_constraint(outcome: Outcome) -> bool {
    Condition::All(outcome.formula.conditions()).holds(&outcome.evaluation.totals)
}

/// The answer before any search: whether the original meets the constraint.
pub fn verdict(describer: &Describer, original: Outcome, setting: Setting) -> Answer {
    let space = &describer.choices.space;
    Answer {
        status: if meets_constraint(original) { Status::Satisfied } else { Status::Violated },
        original: describer.query(&space.original(), original),
        repairs: Vec::new(),
        proved_distance: None,
        stats: Stats {
            algorithm: describer.statement.options.algorithm_name(),
            candidates: space.size(),
            ..Stats::default()
        },
        setting,
        diagnosis: None,
        alternatives: Vec::new(),
        further: None,
        map: None,
    }
}

/// Records how a search ended, and what it took.
pub fn record_search(
    answer: &mut Answer,
    solution: &Solution,
    budget: &Budget,
    started: Instant,
    engine: &Engine,
) -> Result<()> {
    answer.stats.search = started.elapsed();
    answer.stats.candidates_evaluated = budget.candidates_evaluated();
    answer.stats.clusters_accessed = budget.clusters_accessed();
    answer.proved_distance = solution.halted.map(|halted| halted.proved);
    answer.status = match solution.halted.map(|halted| halted.cause) {
        Some(Halt::OutOfMemory) => return Err(engine.out_of_memory("searching")),
        Some(Halt::Interrupted) => Status::Interrupted,
        Some(Halt::Spent) => Status::Stopped,
        None if solution.repairs.is_empty() => Status::Infeasible,
        None => Status::Repaired,
    };
    Ok(())
}

/// `miss` is the explanation's nearest miss, described.
pub fn diagnosis(formula: &Formula, explanation: Explanation, miss: Option<Repair>) -> Diagnosis {
    let miss = explanation.miss.zip(miss).map(|(miss, query)| NearestMiss {
        query,
        part: miss.part,
        meets_others: miss.meets_others,
        proved: miss.proved,
    });
    Diagnosis { parts: formula.parts.iter().map(|(_, gauges)| gauges.clone()).zip(explanation.alone).collect(), miss }
}
