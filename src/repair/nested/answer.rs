//! From a bound query of any shape to its answer, or to what `EXPLAIN` says of it.

use std::time::{Duration, Instant};

use sqlmend_solver::{Budget, Candidate, Goal, Objective, Solution, Source};

use super::candidates::{Candidates, Lister};
use super::runs::wait_for;
use super::search::Search;
use super::trials::{Run, Trials};
use crate::activity::{Activity, Progress};
use crate::answer::{Answer, Diagnosis, Holdout, Question, Status};
use crate::bind::{Bound, NestedBinding};
use crate::error::{Error, Result, in_time};
use crate::fetch::Engine;
use crate::repair::clock::Clock;
use crate::repair::describe::{Describer, Page, map, question};
use crate::repair::outcome::{
    Effort, budget, cut_short, diagnosis, goal, needs_search, record_search, unsearched, verdict,
};
use crate::repair::population::Population;
use crate::syntax::{Constrained, Explain, Feature};
use crate::text::listed;

/// The predicates that the note on the slow way names.
const LISTED_PREDICATES: usize = 4;

pub async fn answer(
    statement: &Constrained,
    binding: &NestedBinding,
    bound: &Bound,
    engine: &Engine<'_>,
    effort: Effort,
    clock: &Clock,
) -> Result<Answer> {
    // List the candidates.
    let started = Instant::now();
    let lister = Lister { statement, binding, bound, engine: *engine };
    let hurried = Lister { engine: engine.until(clock.listing()), ..lister };
    let mut candidates = None;
    if !effort.check_only {
        if !effort.runs_printed {
            statement.check_options(&[Feature::Lineage])?;
        }
        candidates = in_time(hurried.usual().await)?;
    }
    let none = Candidates::default();
    let (choices, candidates) = match in_time(candidates.as_ref().map(|usual| hurried.choices(usual)).transpose())? {
        Some(Some(choices)) => (choices, candidates.as_ref()),
        _ => (lister.choices(&none)?, None),
    };
    let predicates = if candidates.is_some() { &binding.predicates[..] } else { &[] };
    let describer = Describer::new(statement, engine.planner.tokens.text, predicates, &choices);

    // Judge the original. The runs of a search are no phases of their own.
    let unseen = Activity::default();
    engine.activity.enter(Progress::Querying);
    let quiet = Engine { activity: &unseen, ..*engine };
    let mut trials = Trials::new(quiet, binding, &describer, effort, clock.listing()).await?;
    let (original, run_time) = clock.stopped_for(trials.original()).await;
    let original = original?;
    let mut judged = verdict(&describer, original.judgement(), question_of(&lister));
    judged.stats.materialize = started.elapsed();
    if statement.options.confidence.is_none() && (effort.check_only || !needs_search(original.judgement())) {
        return Ok(judged);
    }

    // Search.
    let job = Job { lister, effort, clock, started, run_time };
    let searched = match candidates.or(effort.check_only.then_some(&none)) {
        Some(candidates) => in_time(job.search(trials, original, candidates).await)?,
        None => None,
    };
    Ok(searched.unwrap_or_else(|| unsearched(judged, engine)))
}

fn question_of(Lister { statement, binding, bound, engine }: &Lister) -> Question {
    question::of_nested(statement, binding, &bound.held, engine.planner.tokens.text)
}

/// The search for one statement's repairs, once its original has been judged.
struct Job<'a> {
    /// Its engine has no deadline.
    lister: Lister<'a>,
    effort: Effort,
    clock: &'a Clock,
    started: Instant,
    /// How long it took to run the original. Each repair will take about as long.
    run_time: Duration,
}

impl Job<'_> {
    /// Searches some candidates and, if none is a repair, those that they leave out.
    async fn search(&self, trials: Trials<'_>, original: Run, candidates: &Candidates) -> Result<Answer> {
        let Lister { statement, binding, ref engine, .. } = self.lister;
        let mut search = Search::new(trials, original, self.clock).await?;
        let materialize = self.started.elapsed();
        let k = statement.options.k();
        let runs = k.div_ceil(rayon::current_num_threads()) + k * self.effort.later_runs;
        let budget = budget(engine, self.clock.search(self.run_time.saturating_mul(runs as u32)));
        let started = Instant::now();
        let solution = match statement.options.confidence {
            None => Some(search.run(engine, &budget).await?),
            Some(_) => None,
        };
        if solution.as_ref().is_some_and(|solution| solution.halted.is_none() && solution.repairs.is_empty()) {
            let lister = Lister { engine: engine.until(self.clock.listing()), ..self.lister };
            let goal = goal(statement, &search.original.formula);
            let mut candidates = candidates.clone();
            while let Some(further) = lister.further(&candidates, &goal).await? {
                candidates = further;
                let choices = lister.choices(&candidates)?;
                if choices.count() > search.trials.describer.choices.count() {
                    let describer =
                        Describer::new(statement, engine.planner.tokens.text, &binding.predicates, &choices);
                    let (trials, original) = search.without_lineage();
                    return Box::pin(self.search(trials.among(&describer), original, &candidates)).await;
                }
            }
        }
        let mut answer = self.describe(search, solution, &budget, started).await?;
        answer.stats.materialize = materialize;
        Ok(answer)
    }

    /// Under `confidence` there is no solution yet.
    async fn describe(
        &self,
        mut search: Search<'_>,
        solution: Option<Solution>,
        budget: &Budget<'_>,
        started: Instant,
    ) -> Result<Answer> {
        let Lister { statement, binding, ref engine, .. } = self.lister;
        let describer = search.trials.describer;
        // A search may run the original again, so the verdict comes after it.
        let mut answer = verdict(describer, search.original.judgement(), question_of(&self.lister));
        let mut repairs = Vec::new();
        if let Some(solution) = solution {
            record_search(&mut answer, &solution, budget, started, engine)?;
            repairs = solution.repairs;
        }
        if answer.status == Status::Infeasible && self.effort.diagnoses {
            let started = Instant::now();
            answer.diagnosis = Some(self.diagnose(&mut search, budget).await?);
            answer.stats.explain = started.elapsed();
        }
        search.trials.set_deadline(if self.effort.later_runs > 0 {
            self.clock.before_last_runs()
        } else {
            self.clock.end()
        });
        let population = population(&search, binding, self.effort, &engine.until(self.clock.listing())).await?;
        if let Some(population) = &population {
            repairs.extend(population.certify(&mut answer, budget, engine)?);
        }
        record_lineage(&mut answer, &search, engine);
        if self.effort.check_only {
            return Ok(answer);
        }

        // What was found is shown even after an interruption, which would end any waiting.
        let goal = goal(statement, &search.original.formula);
        let described = search.describe(&repairs, &goal, true);
        let described = if answer.status == Status::Interrupted { wait_for(described) } else { described.await };
        answer.repairs = described.map_err(Error::in_repair)?;
        let missing = repairs.split_off(answer.repairs.len());
        cut_short(&mut answer, missing.iter().map(|repair| goal.objective.headline(repair)));
        let hurried = engine.until(self.clock.end());
        if let Some(population) = population.filter(|_| hurried.has_time()) {
            population.add_intervals(&mut answer, &repairs);
        }
        let has_map = !search.trials.enumerated.contains(&true) && !statement.options.has_edits() && !goal.frontier;
        if self.effort.maps && answer.status != Status::Interrupted && has_map {
            answer.map = map::map(describer, &repairs, |row| {
                hurried.proceed().ok().and_then(|()| search.are_repairs(row, &goal))
            });
        }
        Ok(answer)
    }

    async fn diagnose(&self, search: &mut Search<'_>, budget: &Budget<'_>) -> Result<Diagnosis> {
        let goal = goal(self.lister.statement, &search.original.formula);
        let explanation = search.explain(self.lister.engine.activity, &goal, budget)?;
        let miss: Vec<Candidate> = explanation.miss.iter().map(|miss| miss.candidate.clone()).collect();
        search.trials.set_deadline(self.clock.end());
        let miss = match search.describe(&miss, &Goal { objective: Objective::Distance, ..goal }, false).await {
            Err(error) if error.is_on_data() => None,
            described => described?.pop(),
        };
        Ok(diagnosis(&search.original.formula, explanation, miss))
    }
}

/// Records the size of the lineage, what it could not hold, and the candidates that failed.
fn record_lineage(answer: &mut Answer, search: &Search, engine: &Engine) {
    answer.stats.cells = search.first.rows as u64;
    answer.stats.rerun = search.rerun();
    search.failures.iter().for_each(|failures| engine.activity.note(failures.to_string()));
    if !answer.stats.rerun.is_empty() {
        let names = listed(&answer.stats.rerun, LISTED_PREDICATES);
        engine.activity.note(format!(
            "this search went the slow way: it ran the query again for each value that it tried for {names}"
        ));
    }
}

/// Whether the judged rows of every candidate are one sample, in one lineage. Under `confidence` they must be.
fn is_one_sample(search: &Search, binding: &NestedBinding) -> Result<bool> {
    let statement = search.trials.describer.statement;
    let mut features = binding.features();
    features.extend(search.trials.enumerated.contains(&true).then_some(Feature::SlowWay));
    statement.check_options(&features)?;
    Ok(statement.is_one_sample(&features))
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

/// Runs the statement's own query, and then as many of some printed repairs as there is time for, and judges them as
/// hidden rows are.
pub async fn try_out(
    statement: &Constrained,
    binding: &NestedBinding,
    bound: &Bound,
    repairs: &[&str],
    engine: &Engine<'_>,
    clock: &Clock,
) -> Result<Vec<Holdout>> {
    let none = Candidates::default();
    let choices = Lister { statement, binding, bound, engine: *engine }.choices(&none)?;
    let describer = Describer::new(statement, engine.planner.tokens.text, &[], &choices);
    let judge = |run: Run| {
        let outcome = run.judgement();
        Holdout {
            rows: run.evaluation.rows,
            values: outcome.values(),
            holds: outcome.holds() && !run.is_tied,
            objective: outcome.objective(),
            readings: outcome.readings(),
        }
    };
    let mut trials = Trials::new(*engine, binding, &describer, Effort::default(), clock.end()).await?;
    let mut results = vec![judge(clock.stopped_for(trials.original()).await.0?)];
    trials.set_deadline(clock.end());
    for sql in repairs {
        let Some(run) = in_time(trials.run(sql).await)? else { break };
        results.push(judge(run));
    }
    Ok(results)
}

pub async fn explain(
    statement: &Constrained,
    binding: &NestedBinding,
    bound: &Bound,
    engine: &Engine<'_>,
    clock: &Clock,
) -> Result<String> {
    statement.check_options(&[Feature::Lineage])?;
    let lister = Lister { statement, binding, bound, engine: engine.until(clock.listing()) };
    let candidates = lister.usual().await?;
    let choices = lister.choices(&candidates)?;
    let describer = Describer::new(statement, engine.planner.tokens.text, &binding.predicates, &choices);
    let unseen = Activity::default();
    let quiet = Engine { activity: &unseen, ..*engine };
    let mut trials = Trials::new(quiet, binding, &describer, Effort::default(), clock.listing()).await?;
    let original = clock.stopped_for(trials.original()).await.0?;
    let mut search = Search::new(trials, original, clock).await?;
    is_one_sample(&search, binding)?;
    let budget = budget(engine, clock.search(Duration::ZERO));
    let analyses = statement.explain == Some(Explain::Analyze);
    let solution = match analyses && needs_search(search.original.judgement()) {
        true => Some(search.run(engine, &budget).await?),
        false => None,
    };
    let mut page = Page::new(&describer, &[], &question_of(&lister), &search.rerun());
    page.plan("the pool", &engine.optimise(Ok(binding.pool.plan.clone()))?);
    if analyses {
        page.search(solution.as_ref(), &budget);
    }
    Ok(page.text)
}
