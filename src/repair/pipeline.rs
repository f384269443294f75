//! From a constrained query to its answer.

use std::time::{Duration, Instant};

use datafusion::logical_expr::LogicalPlan;
use futures::{StreamExt, stream};

use super::clock::Clock;
use super::describe::warn;
use super::outcome::{Effort, keep_repairs};
use super::{alternatives, conjunction, holdout, nested};
use crate::answer::{Answer, Query, Status};
use crate::bind::{Bound, Shape, bind_nested};
use crate::error::{Error, Result, in_time};
use crate::fetch::{Engine, count_rows, note_open_orders};
use crate::session::Config;
use crate::syntax::{Constrained, Judged, Marks};

/// With some `patience`, it then looks for alternatives.
pub async fn answer(
    statement: &mut Constrained,
    engine: &Engine<'_>,
    config: &Config,
    patience: Option<Duration>,
) -> Result<Answer> {
    let clock = &Clock::new(statement.options.timeout.filter(|_| !config.check_only));
    let (bound, hidden) = holdout::bind_searched(statement, &engine.until(clock.listing())).await?;
    let intervals = config.maps || patience.is_some();
    let effort = Effort {
        check_only: config.check_only,
        maps: config.maps,
        intervals,
        diagnoses: true,
        runs_printed: false,
        later_runs: usize::from(hidden.is_some()) + usize::from(bound.may_fail),
    };
    let mut answer = search(statement, &bound, engine, effort, clock).await?;
    let left = clock.before_last_runs().map_or(Duration::MAX, |end| end.saturating_duration_since(Instant::now()));
    if let Some(patience) = patience.map(|patience| patience.min(left)).filter(|patience| !patience.is_zero()) {
        alternatives::seek(&mut answer, statement, engine, patience, config.maps).await;
    }
    if let Some(hidden) = hidden.filter(|_| answer.status != Status::Interrupted) {
        holdout::reveal(&mut answer, statement, hidden, engine, clock).await?;
    }
    Ok(answer)
}

pub async fn search(
    statement: &Constrained,
    bound: &Bound,
    engine: &Engine<'_>,
    effort: Effort,
    clock: &Clock,
) -> Result<Answer> {
    let notes = engine.activity.note_count();
    let mut answer = match search_once(statement, bound, engine, effort, clock).await {
        // A search reads only what the constraint needs, so it took a query that fails for a repair.
        Err(error) if error.is_in_repair() && statement.options.confidence.is_none() => {
            engine.activity.retract_notes(notes);
            let bound = bind_nested(statement, engine.planner).await?;
            search_once(statement, &bound, engine, Effort { runs_printed: true, ..effort }, clock).await?
        }
        answer => answer?,
    };
    warn(&mut answer, statement.options.distance);
    if answer.status == Status::Interrupted {
        return Ok(answer);
    }

    let engine = &engine.until(clock.end());
    if answer.question.is_grouped {
        let miss =
            answer.diagnosis.iter_mut().flat_map(|diagnosis| &mut diagnosis.miss).map(|miss| &mut miss.candidate);
        let repairs = answer.repairs.iter_mut().chain(miss).map(|repair| &mut repair.query);
        let count = async |query: &mut Query| query.returned = returned_rows(statement, query, engine).await;
        stream::iter([&mut answer.original].into_iter().chain(repairs))
            .for_each_concurrent(rayon::current_num_threads(), count)
            .await;
    }
    let rows = match &bound.shape {
        Shape::Conjunction(binding) => &binding.relation,
        Shape::Nested(binding) => &binding.loosened,
    };
    note_open_orders(engine, rows).await;
    Ok(answer)
}

async fn search_once(
    statement: &Constrained,
    bound: &Bound,
    engine: &Engine<'_>,
    effort: Effort,
    clock: &Clock,
) -> Result<Answer> {
    let mut answer = match &bound.shape {
        Shape::Conjunction(binding) => {
            conjunction::answer(statement, binding, &bound.held, engine, effort, clock).await?
        }
        Shape::Nested(binding) => nested::answer(statement, binding, bound, engine, effort, clock).await?,
    };
    // Where the rows are judged, nothing after `WHERE` has been run yet.
    if bound.may_fail
        && answer.question.judged == Judged::Rows
        && !effort.runs_printed
        && answer.status != Status::Interrupted
    {
        let engine = engine.until(clock.end());
        for position in 0..answer.repairs.len() {
            let plan = printed_plan(statement, &answer.repairs[position].query.sql, &engine).await?;
            if in_time(engine.try_run(Ok(plan)).await).map_err(Error::in_repair)?.is_none() {
                keep_repairs(&mut answer, position);
                break;
            }
        }
    }
    Ok(answer)
}

pub async fn explain(statement: &mut Constrained, engine: &Engine<'_>) -> Result<String> {
    let clock = &Clock::new(statement.options.timeout);
    let (bound, _) = holdout::bind_searched(statement, &engine.until(clock.listing())).await?;
    match &bound.shape {
        Shape::Conjunction(binding) => conjunction::explain(statement, binding, &bound.held, engine, clock).await,
        Shape::Nested(binding) => nested::explain(statement, binding, &bound, engine, clock).await,
    }
}

/// The whole of a candidate's query, from its text.
pub async fn printed_plan(statement: &Constrained, sql: &str, engine: &Engine<'_>) -> Result<LogicalPlan> {
    engine.planner.query(statement.candidate(sql, &Marks::default())?).await
}

/// The rows that a grouped query really returns. If it fails, a note says so.
async fn returned_rows(statement: &Constrained, query: &Query, engine: &Engine<'_>) -> Option<u64> {
    if statement.is_one_group() {
        return Some(1);
    }
    let counted = async {
        engine.proceed()?;
        count_rows(engine, printed_plan(statement, &query.sql, engine).await?).await
    };
    let note = |error: &Error| {
        engine.activity.note(format!("the groups of a query could not be counted: {}", error.message()))
    };
    counted.await.inspect_err(note).ok()
}
