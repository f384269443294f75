//! From a constrained query to its answer.

use std::time::Instant;

use sqlmend_solver::{self as solver, Budget, Candidate, Goal, Halt, Objective};

use super::config::Config;
use super::describe::{Describer, hint, setting};
use super::map;
use super::prepare::{BoundQuery, Fetched};
use super::search::Search;
use crate::activity::Progress;
use crate::answer::{Answer, Diagnosis, NearestMiss, Stats, Status};
use crate::error::Result;
use crate::relation::{Engine, Timing, note_absent_texts};
use crate::syntax::{Constrained, Options};

pub async fn answer(statement: &Constrained, engine: &Engine<'_>, config: &Config) -> Result<Answer> {
    // Bind and fetch.
    let query = BoundQuery::new(statement, engine).await?;
    let fetched = fetch(&query, config).await?;

    // List the candidates, and judge the original.
    engine.activity.enter(Progress::Indexing);
    let started = Instant::now();
    let choices = query.list_candidates(&fetched)?;
    let search = Search::new(&query, &fetched, &choices)?;
    let describer = Describer {
        statement,
        text: query.text(),
        predicates: fetched.predicates,
        choices: &choices,
        formula: &search.formula,
        evaluator: &search.evaluator,
    };
    let mut answer = verdict(&query, &search, &describer, fetched.timing);
    if config.check_only {
        answer.stats.candidates = 1.0;
        return Ok(answer);
    }

    // Search.
    let budget = search.budget(statement.options.timeout);
    let is_violated = answer.status == Status::Violated;
    if is_violated {
        search.build_tree(&budget);
    }
    answer.stats.index += started.elapsed();
    let repairs = if is_violated { find_repairs(&search, &budget, engine, &mut answer)? } else { Vec::new() };

    // Diagnose.
    if answer.status == Status::Infeasible {
        let started = Instant::now();
        answer.diagnosis = Some(diagnose(&describer, &search.goal, &budget));
        answer.stats.explain = started.elapsed();
    }

    // Describe. What was found is shown even if the time is up.
    let unhurried = search.budget(None);
    answer.repairs = describer.repairs(&repairs, &search.goal, &unhurried);
    answer.hint = hint(&repairs, &describer).filter(|_| answer.status == Status::Repaired);
    if config.maps && answer.status != Status::Interrupted {
        answer.map = map::map(&describer, &repairs, &search.goal, &unhurried, engine.activity);
    }
    Ok(answer)
}

async fn fetch<'a>(query: &'a BoundQuery<'_>, config: &Config) -> Result<Fetched<'a>> {
    // Only an index knows whether an order leaves ties.
    if config.check_only && query.limit().is_none() {
        return query.fetch_totals().await;
    }
    let fetched = query.fetch().await?;
    note_absent_texts(query.engine, &query.binding, &fetched.relation).await;
    Ok(fetched)
}

/// The answer before any search: whether the original meets the constraint.
fn verdict(query: &BoundQuery, search: &Search, describer: &Describer, timing: Timing) -> Answer {
    Answer {
        status: if search.is_needed() { Status::Violated } else { Status::Satisfied },
        original: describer.query(&search.original, &[]),
        repairs: Vec::new(),
        proved_distance: None,
        stats: stats(&query.statement.options, describer.choices.space.size(), timing),
        setting: setting(query.statement, &query.binding, query.text()),
        diagnosis: None,
        hint: None,
        map: None,
    }
}

/// Runs the search, and records in the answer how it ended and what it took.
fn find_repairs(search: &Search, budget: &Budget, engine: &Engine, answer: &mut Answer) -> Result<Vec<Candidate>> {
    let started = Instant::now();
    let solution = search.run(budget);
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
    Ok(solution.repairs)
}

fn stats(options: &Options, candidates: f64, timing: Timing) -> Stats {
    Stats {
        algorithm: options.algorithm_name(),
        candidates,
        cells: timing.received_rows as u64,
        cell_bytes: timing.received_bytes as u64,
        index_reused: timing.reused,
        materialize: timing.materialize,
        index: timing.index,
        ..Stats::default()
    }
}

fn diagnose(describer: &Describer, goal: &Goal, budget: &Budget) -> Diagnosis {
    let formula = describer.formula;
    let explanation = solver::explain(describer.evaluator, &formula.conditions(), goal, budget);
    let miss = explanation.miss.and_then(|miss| {
        let by_constants = Goal { objective: Objective::Distance, ..goal.clone() };
        let query = describer.repairs(&[miss.candidate], &by_constants, budget).pop()?;
        Some(NearestMiss { query, part: miss.part, meets_others: miss.meets_others, proved: miss.proved })
    });
    Diagnosis { parts: formula.parts.iter().map(|(_, gauges)| gauges.clone()).zip(explanation.alone).collect(), miss }
}
