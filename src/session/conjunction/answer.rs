//! From a bound conjunction to its answer, or to what `EXPLAIN` says of it.

use std::time::Instant;

use sqlmend_solver::{self as solver, Budget, Goal, Objective, Source};

use super::prepare::{BoundQuery, Fetched};
use super::search::Search;
use crate::activity::Progress;
use crate::answer::{Answer, Diagnosis, Stats, Status};
use crate::error::Result;
use crate::plan::{Binding, Held};
use crate::relation::{Engine, note_absent_texts};

use crate::session::describe::Describer;
use crate::session::explain::Page;

use crate::session::outcome::{Effort, budget, diagnosis, needs_search, record_search, verdict};
use crate::session::population::Population;
use crate::session::{map, setting};
use crate::syntax::{Constrained, Explain};
use crate::text::one_line;

pub async fn answer(
    statement: &Constrained,
    binding: &Binding,
    held: &[Held],
    engine: &Engine<'_>,
    effort: Effort,
) -> Result<Answer> {
    // Fetch.
    let query = BoundQuery::new(statement, binding, engine).await?;
    let fetched = fetch(&query, effort).await?;

    // List the candidates, and judge the original.
    engine.activity.enter(Progress::Indexing);
    let started = Instant::now();
    let choices = query.list_candidates(&fetched)?;
    let search = Search::new(&query, &fetched, &choices)?;
    let describer = Describer::new(statement, query.text(), fetched.predicates, &choices);

    let mut answer =
        verdict(&describer, search.outcome(), setting::of_conjunction(statement, binding, held, query.text()));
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
    let hurried = budget(engine, effort.timeout(&statement.options));
    let is_needed = !effort.check_only && needs_search(search.outcome());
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

    // Diagnose.
    if answer.status == Status::Infeasible && effort.diagnoses() {
        let started = Instant::now();
        answer.diagnosis = Some(diagnose(&search, &describer, &hurried));
        answer.stats.explain = started.elapsed();
    }

    // Describe. What was found is shown even if the time is up.
    let unhurried = budget(engine, None);
    answer.repairs = search.describe(&describer, &repairs, &search.goal, &unhurried);
    if let Some(population) = &population {
        population.add_intervals(&mut answer, &repairs);
    }
    if effort.maps && answer.status != Status::Interrupted && !statement.options.frontier {
        answer.map = map::map(&describer, &repairs, |row| {
            engine.activity.proceed().ok().map(|()| search.are_repairs(row, &unhurried))
        });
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
pub async fn explain(statement: &Constrained, binding: &Binding, held: &[Held], engine: &Engine<'_>) -> Result<String> {
    let query = BoundQuery::new(statement, binding, engine).await?;
    let fetched = query.fetch().await?;
    let choices = query.list_candidates(&fetched)?;
    let describer = Describer::new(statement, query.text(), fetched.predicates, &choices);
    let fixed: Vec<_> =
        binding.fixed.iter().map(|term| (one_line(&query.text()[term.span.clone()]), term.reason.to_owned())).collect();
    let mut page = Page::new(&describer, &fixed, &setting::of_conjunction(statement, binding, held, query.text()));
    page.plan("the relation", &query.plan()?);
    if statement.explain == Some(Explain::Analyze) {
        let search = Search::new(&query, &fetched, &choices)?;
        let budget = budget(engine, statement.options.timeout);
        page.search(needs_search(search.outcome()).then(|| search.run(&budget)).as_ref(), &budget);
    }
    Ok(page.text)
}
