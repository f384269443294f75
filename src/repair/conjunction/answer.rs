//! From a bound conjunction to its answer, or to what `EXPLAIN` says of it.

use std::time::{Duration, Instant};

use sqlmend_solver::{self as solver, Budget, Goal, Objective, Source};

use super::prepare::{BoundQuery, Fetched};
use super::search::Search;
use crate::activity::Progress;
use crate::answer::{Answer, Diagnosis, Stats, Status};
use crate::bind::{Binding, Held};
use crate::error::{Result, in_time};
use crate::fetch::{Choices, Engine, OutlyingForms, note_absent_texts};
use crate::repair::clock::Clock;
use crate::repair::describe::{Describer, Page, map, question};
use crate::repair::outcome::{Effort, budget, cut_short, diagnosis, needs_search, record_search, unsearched, verdict};
use crate::repair::population::Population;
use crate::syntax::{Constrained, Explain};
use crate::text::one_line;

pub async fn answer(
    statement: &Constrained,
    binding: &Binding,
    held: &[Held],
    engine: &Engine<'_>,
    effort: Effort,
    clock: &Clock,
) -> Result<Answer> {
    let hurried = engine.until(clock.listing());
    let searched = async {
        let query = BoundQuery::new(statement, binding, &hurried).await?;
        let fetched = fetch(&query, effort).await?;
        engine.activity.enter(Progress::Indexing);
        let started = Instant::now();
        let choices = query.list_candidates(&fetched, OutlyingForms::None)?;
        search(Job { query: &query, fetched: &fetched, held, effort, clock }, &choices, started).await
    };
    if let Some(answer) = in_time(searched.await)? {
        return Ok(answer);
    }
    let answer = clock.stopped_for(judge_alone(statement, binding, held, engine)).await.0?;
    let is_settled =
        answer.original.holds && statement.constraint.objective.is_none() && statement.options.confidence.is_none();
    Ok(if is_settled { answer } else { unsearched(answer, engine) })
}

/// The verdict on the original, from its own rows alone.
async fn judge_alone(statement: &Constrained, binding: &Binding, held: &[Held], engine: &Engine<'_>) -> Result<Answer> {
    let alone = binding.original_alone(engine.planner)?;
    let query = BoundQuery::new(statement, &alone, engine).await?;
    let fetched = if query.limit().is_none() { query.fetch_totals().await? } else { query.fetch().await? };
    let choices = query.list_candidates(&fetched, OutlyingForms::None)?;
    let describer = Describer::new(statement, query.text(), &[], &choices);
    let question = question::of_conjunction(statement, binding, held, query.text());
    Ok(verdict(&describer, Search::new(&query, &fetched, &choices)?.judgement(), question))
}

/// The search for one statement's repairs, once its relation has been fetched.
#[derive(Clone, Copy)]
struct Job<'a> {
    query: &'a BoundQuery<'a>,
    fetched: &'a Fetched<'a>,
    held: &'a [Held],
    effort: Effort,
    clock: &'a Clock,
}

/// The choices were begun at `started`. If none of them is a repair, it goes on to the outlying forms.
async fn search(job: Job<'_>, choices: &Choices<'_>, started: Instant) -> Result<Answer> {
    let Job { query, fetched, held, effort, clock } = job;
    let BoundQuery { statement, binding, engine, .. } = *query;

    // Judge the original.
    let search = Search::new(query, fetched, choices)?;
    let describer = Describer::new(statement, query.text(), fetched.predicates, choices);
    let mut answer =
        verdict(&describer, search.judgement(), question::of_conjunction(statement, binding, held, query.text()));
    answer.stats = Stats {
        cells: fetched.timing.received_rows as u64,
        cell_bytes: fetched.timing.received_bytes as u64,
        index_reused: fetched.timing.reused,
        materialize: fetched.timing.materialize,
        index: fetched.timing.index,
        ..answer.stats
    };
    let population = match query.limit() {
        None => {
            Population::new(
                statement,
                &search.formula,
                Source::Index(&search.evaluator),
                &binding.relation,
                binding.is_filtered(),
                effort,
                engine,
            )
            .await?
        }
        Some(_) => None,
    };

    // Search.
    let later_runs = (statement.options.k() * effort.later_runs) as u32;
    let hurried = budget(engine, clock.search(fetched.timing.materialize.saturating_mul(later_runs)));
    let is_needed = !effort.check_only && needs_search(search.judgement());
    if is_needed {
        search.build_tree(&hurried);
    }
    let indexing = started.elapsed();
    let mut repairs = Vec::new();
    if is_needed && statement.options.confidence.is_none() {
        let started = Instant::now();
        let solution = search.run(&hurried);
        record_search(&mut answer, &solution, &hurried, started, engine)?;
        repairs = solution.repairs;
    }
    if let Some(population) = &population {
        repairs.extend(population.certify(&mut answer, &hurried, engine)?);
    }
    if effort.check_only {
        answer.stats.candidates = 1.0;
        return Ok(answer);
    }
    answer.stats.index += indexing;

    let forms = if statement.options.allow_empty { OutlyingForms::All } else { OutlyingForms::Admitting };
    let has_none = is_needed
        && statement.options.confidence.is_none()
        && matches!(answer.status, Status::Infeasible | Status::Satisfied);
    if has_none && choices.may_gain(forms) {
        let started = Instant::now();
        let further = query.list_candidates(fetched, forms)?;
        if further.count() > choices.count() {
            return Box::pin(self::search(job, &further, started)).await;
        }
    }

    // Diagnose.
    if answer.status == Status::Infeasible && effort.diagnoses {
        let started = Instant::now();
        answer.diagnosis = Some(diagnose(&search, &describer, &hurried));
        answer.stats.explain = started.elapsed();
    }

    // Describe. What was found is shown even if the search's time is up.
    let engine = engine.until(clock.end());
    let overtime = budget(&engine, clock.end());
    answer.repairs = search.describe(&describer, &repairs, &search.goal, &overtime);
    let missing = repairs.split_off(answer.repairs.len());
    cut_short(&mut answer, missing.iter().map(|repair| search.goal.objective.headline(repair)));
    if let Some(population) = population.filter(|_| engine.has_time()) {
        population.add_intervals(&mut answer, &repairs);
    }
    if effort.maps && answer.status != Status::Interrupted && !statement.options.frontier {
        answer.map =
            map::map(&describer, &repairs, |row| engine.proceed().ok().map(|()| search.are_repairs(row, &overtime)));
    }
    Ok(answer)
}

async fn fetch<'a>(query: &'a BoundQuery<'_>, effort: Effort) -> Result<Fetched<'a>> {
    // Only an index knows whether an order leaves ties, and how the rows vary.
    if effort.check_only && query.limit().is_none() && query.statement.options.confidence.is_none() {
        return query.fetch_totals().await;
    }
    let fetched = query.fetch().await?;
    note_absent_texts(query.engine, query.binding, &fetched.relation).await;
    Ok(fetched)
}

fn diagnose(search: &Search, describer: &Describer, budget: &Budget) -> Diagnosis {
    let explanation = solver::explain(&search.evaluator, &search.formula.conditions(), &search.goal, budget);
    let by_constants = Goal { objective: Objective::Distance, ..search.goal.clone() };
    let miss = explanation.miss.as_ref().and_then(|miss| {
        search.describe(describer, std::slice::from_ref(&miss.candidate), &by_constants, budget).pop()
    });
    diagnosis(&search.formula, explanation, miss)
}

/// The candidates depend on the data, so this reads the relation. A search can then use its index.
pub async fn explain(
    statement: &Constrained,
    binding: &Binding,
    held: &[Held],
    engine: &Engine<'_>,
    clock: &Clock,
) -> Result<String> {
    let engine = &engine.until(clock.listing());
    let query = BoundQuery::new(statement, binding, engine).await?;
    let fetched = query.fetch().await?;
    let choices = query.list_candidates(&fetched, OutlyingForms::None)?;
    let describer = Describer::new(statement, query.text(), fetched.predicates, &choices);
    let fixed: Vec<_> =
        binding.fixed.iter().map(|term| (one_line(&query.text()[term.span.clone()]), term.reason.to_owned())).collect();
    let mut page =
        Page::new(&describer, &fixed, &question::of_conjunction(statement, binding, held, query.text()), &[]);
    page.plan("the relation", &query.plan()?);
    if statement.explain == Some(Explain::Analyze) {
        let search = Search::new(&query, &fetched, &choices)?;
        let budget = budget(engine, clock.search(Duration::ZERO));
        page.search(needs_search(search.judgement()).then(|| search.run(&budget)).as_ref(), &budget);
    }
    Ok(page.text)
}
