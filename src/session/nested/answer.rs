//! From a bound query of any shape to its answer, or to what `EXPLAIN` says of it.

use std::time::Instant;

use sqlmend_solver::{Algorithm, Candidate, Explanation, Goal, Objective, Source};

use super::runs::wait_for;
use super::search::Search;
use super::trials::{Run, Trials};
use crate::activity::{Activity, Progress};
use crate::answer::{Answer, Diagnosis, Holdout, Setting, Status};
use crate::error::{Error, Result};
use crate::plan::{Bound, NestedBinding, no_confidence};
use crate::relation::{Choices, EditChoices, Engine, NameValues, OwnValues, fetch_edits, fetch_values};

use crate::session::describe::Describer;
use crate::session::explain::Page;

use crate::session::outcome::{
    Effort, budget, diagnosis, goal, meets_constraint, needs_search, record_search, verdict,
};
use crate::session::population::Population;
use crate::session::{map, setting};
use crate::syntax::{Constrained, Explain};
use crate::text::listed;

/// The predicates that the note on the slow way names.
const LISTED_PREDICATES: usize = 4;

/// The values from which a query's candidates come.
#[derive(Default)]
struct Candidates {
    values: Vec<OwnValues>,
    names: Vec<NameValues>,
    edits: Vec<EditChoices>,
}

impl Candidates {
    async fn fetch(
        statement: &Constrained,
        binding: &NestedBinding,
        bound: &Bound,
        engine: &Engine<'_>,
    ) -> Result<Self> {
        let options = &statement.options;
        if matches!(options.algorithm(), Algorithm::RangePruning | Algorithm::ClusterFiltering) {
            return Err(Error::new(format!(
                "algorithm '{}' only moves the constants in the terms of one WHERE, under sums, minima and maxima",
                options.algorithm_name()
            ))
            .with_help("use algorithm = 'auto', 'brute' or 'rerun'"));
        }
        let queries = engine.explain(binding.value_queries(statement, &bound.sites))?;
        let values = fetch_values(engine, &queries, &binding.predicates).await?;
        let mut names = Vec::new();
        for (position, name) in binding.names.iter().enumerate() {
            names.push(NameValues::look_up(engine, statement, position, name).await?);
        }
        Ok(Self { values, names, edits: fetch_edits(engine, statement, binding).await? })
    }

    fn choices<'a>(
        &'a self,
        statement: &Constrained,
        binding: &'a NestedBinding,
        engine: &Engine,
    ) -> Result<Choices<'a>> {
        Choices::new(
            &binding.predicates,
            self.values.iter().map(OwnValues::borrowed),
            &self.names,
            &statement.options,
            engine.activity,
        )
        .map(|choices| choices.with_edits(&self.edits, statement))
    }
}

pub async fn answer(
    statement: &Constrained,
    binding: &NestedBinding,
    bound: &Bound,
    engine: &Engine<'_>,
    effort: Effort,
) -> Result<Answer> {
    // List the candidates, and judge the original.
    let started = Instant::now();
    let text = engine.planner.tokens.text;
    let candidates = if effort.check_only {
        Candidates::default()
    } else {
        Candidates::fetch(statement, binding, bound, engine).await?
    };
    let choices = candidates.choices(statement, binding, engine)?;
    let describer = Describer::new(statement, text, &binding.predicates[..candidates.values.len()], &choices);
    // The runs of a search are no phases of their own.
    let unseen = Activity::default();
    engine.activity.enter(Progress::Querying);
    let mut trials = Trials::new(Engine { activity: &unseen, ..*engine }, binding, &describer).await?;
    let original = trials.original().await?;
    let setting = setting::of_nested(statement, binding, &bound.held, text);
    if statement.options.confidence.is_none() && (effort.check_only || !needs_search(original.outcome())) {
        let mut answer = verdict(&describer, original.outcome(), setting);
        answer.stats.materialize = started.elapsed();
        return Ok(answer);
    }

    let search = Search::new(trials, original).await?;
    let materialize = started.elapsed();
    let mut answer = search_and_describe(search, binding, setting, engine, effort).await?;
    answer.stats.materialize = materialize;
    Ok(answer)
}

async fn search_and_describe(
    mut search: Search<'_>,
    binding: &NestedBinding,
    setting: Setting,
    engine: &Engine<'_>,
    effort: Effort,
) -> Result<Answer> {
    // Search. That may run the original again, so the verdict comes after it.
    let describer = search.trials.describer;
    let options = &describer.statement.options;
    let timeout = effort.timeout(options);
    let budget = budget(engine, timeout);
    let started = Instant::now();
    let found = match options.confidence {
        None => Some(search.run(engine, &budget, timeout, effort.diagnoses()).await?),
        Some(_) => None,
    };
    let (solution, explanation) = found.unzip();
    let mut answer = verdict(describer, search.original.outcome(), setting);
    let mut repairs = Vec::new();
    if let Some(solution) = solution {
        record_search(&mut answer, &solution, &budget, started, engine)?;
        repairs = solution.repairs;
    }
    let population = population(&search, binding, effort, engine).await?;
    if let Some(population) = &population {
        repairs.extend(population.certify(&mut answer, &budget, engine)?);
    }
    record_lineage(&mut answer, &search, engine);
    if effort.check_only {
        return Ok(answer);
    }

    // Describe. What was found is shown even after an interruption, which would end any waiting.
    let goal = goal(describer.statement, &search.original.formula);
    let described = search.describe(&repairs, &goal, true);
    answer.repairs = if answer.status == Status::Interrupted { wait_for(described)? } else { described.await? };
    if let Some(population) = &population {
        population.add_intervals(&mut answer, &repairs);
    }
    if let Some(explanation) = explanation.flatten() {
        answer.diagnosis = Some(diagnose(&search, explanation, &goal).await?);
    }
    let has_map = !search.trials.enumerated.contains(&true) && !options.has_edits() && !goal.frontier;
    if effort.maps && answer.status != Status::Interrupted && has_map {
        answer.map = map::map(describer, &repairs, |row| {
            engine.activity.proceed().ok().and_then(|()| search.are_repairs(row, &goal))
        });
    }
    Ok(answer)
}

/// Records the size of the lineage, and what it could not hold.
fn record_lineage(answer: &mut Answer, search: &Search, engine: &Engine) {
    answer.stats.cells = search.first.rows as u64;
    answer.setting.rerun = search.rerun();
    if !answer.setting.rerun.is_empty() {
        let names = listed(&answer.setting.rerun, LISTED_PREDICATES);
        engine.activity.note(format!(
            "this search went the slow way: it ran the query again for each value that it tried for {names}"
        ));
    }
}

async fn diagnose(search: &Search<'_>, explanation: Explanation, goal: &Goal) -> Result<Diagnosis> {
    let by_constants = Goal { objective: Objective::Distance, ..goal.clone() };
    let miss: Vec<Candidate> = explanation.miss.iter().map(|miss| miss.candidate.clone()).collect();
    let miss = search.describe(&miss, &by_constants, false).await?.pop();
    Ok(diagnosis(&search.original.formula, explanation, miss))
}

/// Whether the judged rows of every candidate are one sample, in one lineage. Under `confidence` they must be.
fn is_one_sample(search: &Search, binding: &NestedBinding) -> Result<bool> {
    let statement = search.trials.describer.statement;
    let is_rerun = search.trials.enumerated.contains(&true);
    match binding.without_interval(statement).or(is_rerun.then_some("a query that must be run again for each constant"))
    {
        Some(what) if statement.options.confidence.is_some() => Err(no_confidence(statement, what)),
        obstacle => Ok(obstacle.is_none()),
    }
}

/// The judged rows as a sample, if they are one and are wanted so.
async fn population<'a>(
    search: &'a Search<'a>,
    binding: &NestedBinding,
    effort: Effort,
    engine: &Engine<'_>,
) -> Result<Option<Population<'a>>> {
    if !is_one_sample(search, binding)? {
        return Ok(None);
    }
    let Describer { statement, choices, .. } = search.trials.describer;
    let source = Source::Lineage(&search.first.instance.lineage, &choices.space);
    Population::new(statement, &search.original.formula, source, &binding.pool.plan, true, effort, engine).await
}

/// Runs the statement's own query, and then each of some printed repairs, and judges them as hidden rows are.
pub async fn try_out(
    statement: &Constrained,
    binding: &NestedBinding,
    repairs: &[&str],
    engine: &Engine<'_>,
) -> Result<Vec<Holdout>> {
    let none = Candidates::default();
    let choices = none.choices(statement, binding, engine)?;
    let describer = Describer::new(statement, engine.planner.tokens.text, &[], &choices);
    let mut trials = Trials::new(*engine, binding, &describer).await?;
    let judge = |run: Run| {
        let outcome = run.outcome();
        Holdout {
            rows: run.evaluation.rows,
            values: outcome.values(),
            holds: meets_constraint(outcome) && !run.is_tied,
            objective: outcome.objective(),
            readings: outcome.readings(),
        }
    };
    let mut results = vec![judge(trials.original().await?)];
    for sql in repairs {
        results.push(judge(trials.run(sql).await?));
    }
    Ok(results)
}

pub async fn explain(
    statement: &Constrained,
    binding: &NestedBinding,
    bound: &Bound,
    engine: &Engine<'_>,
) -> Result<String> {
    let text = engine.planner.tokens.text;
    let candidates = Candidates::fetch(statement, binding, bound, engine).await?;
    let choices = candidates.choices(statement, binding, engine)?;
    let describer = Describer::new(statement, text, &binding.predicates, &choices);
    let unseen = Activity::default();
    let mut trials = Trials::new(Engine { activity: &unseen, ..*engine }, binding, &describer).await?;
    let original = trials.original().await?;
    let mut search = Search::new(trials, original).await?;
    is_one_sample(&search, binding)?;
    let budget = budget(engine, statement.options.timeout);
    let analyses = statement.explain == Some(Explain::Analyze);
    let solution = match analyses && needs_search(search.original.outcome()) {
        true => Some(search.run(engine, &budget, statement.options.timeout, false).await?.0),
        false => None,
    };
    let mut setting = setting::of_nested(statement, binding, &bound.held, text);
    setting.rerun = search.rerun();
    let mut page = Page::new(&describer, &[], &setting);
    page.plan("the pool", &engine.optimise(Ok(binding.pool.plan.clone()))?);
    if analyses {
        page.search(solution.as_ref(), &budget);
    }
    Ok(page.text)
}
