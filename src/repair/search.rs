//! The steps from a bound statement to its answer, which are the same for every shape of query.

use std::time::{Duration, Instant};

use futures::{StreamExt, stream};
use sqlmend_solver::{Budget, Candidate, Goal, Objective, Solution};

use super::candidates::Candidates;
use super::describe::{Describer, map, question, warn};
use super::job::{Effort, Job};
use super::model::{Model, Population, Source, source};
use super::outcome::{
    cut_short, diagnosis, goal, keep_repairs, needs_search, record_search, searching, unsearched, unsteady, verdict,
};
use crate::activity::block_on;
use crate::answer::{Answer, Diagnosis, Found, Query, Repair, Status};
use crate::bind::bind_to_trace;
use crate::error::{Error, Result, in_time};
use crate::fetch::{Choices, count_rows, note_open_orders};
use crate::report::Explanation;
use crate::syntax::{Explain, Judged};

impl Job<'_> {
    pub async fn answer(&self) -> Result<Answer> {
        let Self { statement, engine, effort, .. } = *self;
        let notes = engine.activity.note_count();
        let mut answer = match self.answer_once().await {
            // A search reads only what the constraint needs, so it took a query that fails for a repair.
            Err(error) if error.is_in_repair() && statement.options.confidence.is_none() => {
                engine.activity.retract_notes(notes);
                let binding = &bind_to_trace(statement, engine.planner).await?;
                let slow_way = Job { binding, effort: Effort { runs_printed: true, ..effort }, ..*self };
                Answer { found: None, ..slow_way.answer_once().await? }
            }
            answer => answer?,
        };
        warn(&mut answer, statement);
        if answer.status != Status::Interrupted {
            self.count_groups(&mut answer).await;
            note_open_orders(&engine.until(self.clock.end()), &self.binding.loosened).await;
        }
        Ok(answer)
    }

    async fn answer_once(&self) -> Result<Answer> {
        let mut source = source(*self);
        let mut listed = 1.0;
        let searched = async {
            let candidates = source.list().await?;
            let choices = candidates.choices(self)?;
            listed = choices.space.size();
            self.search(&mut *source, &candidates, &choices).await
        };
        if let Some(mut answer) = in_time(searched.await)? {
            self.try_repairs(&mut answer).await?;
            return Ok(answer);
        }
        let choices = Choices::none(&self.engine);
        let describer = self.describer(&choices);
        let model = source.model_of_original(&describer).await?;
        let mut answer = self.verdict(&*model, &describer);
        model.record(&mut answer);
        answer.stats.candidates = listed;
        let is_settled = !needs_search(model.original()) && self.statement.options.confidence.is_none();
        Ok(if is_settled { answer } else { unsearched(answer, &self.engine) })
    }

    /// Searches some candidates and, if none is a repair, those that they leave out.
    async fn search(&self, source: &mut dyn Source, candidates: &Candidates, choices: &Choices<'_>) -> Result<Answer> {
        let describer = self.describer(choices);
        let mut model = source.model(&describer).await?;
        let has_confidence = self.statement.options.confidence.is_some();
        let is_searched = !self.effort.check_only && !has_confidence && needs_search(model.original());
        if is_searched || has_confidence {
            model.prepare().await?;
        }
        let budget = self.budget(self.clock.search(model.time_to_describe()));
        let started = Instant::now();
        let solution = if is_searched { Some(self.solve(&mut *model, &budget).await?) } else { None };
        let time = started.elapsed();

        let goal = goal(self.statement, model.original().formula);
        if solution.as_ref().is_some_and(|solution| solution.halted.is_none() && solution.repairs.is_empty()) {
            let mut candidates = candidates.clone();
            while let Some(further) = candidates.further(choices, &goal, self).await? {
                candidates = further;
                let more = candidates.choices(self)?;
                if more.count() > choices.count() {
                    drop(model);
                    return Box::pin(self.search(source, &candidates, &more)).await;
                }
            }
        }

        // A search may run the original again, so the verdict comes after it.
        let mut answer = self.verdict(&*model, &describer);
        let mut repairs = Vec::new();
        if let Some(solution) = solution {
            record_search(&mut answer, &solution, &budget, time, &self.engine)?;
            repairs = solution.repairs;
        }
        if answer.status == Status::Infeasible && self.effort.diagnoses {
            let started = Instant::now();
            answer.diagnosis = Some(self.diagnose(&*model, &goal, &budget).await?);
            answer.stats.explain = started.elapsed();
        }
        let population = Population::new(self, &*model).await?;
        if let Some(population) = &population {
            repairs.extend(population.certify(&mut answer, &budget, &self.engine)?);
        }
        model.record(&mut answer);
        if self.effort.check_only {
            answer.stats.candidates = 1.0;
            return Ok(answer);
        }

        answer.repairs = self.describe(&*model, &repairs, &goal, answer.status).map_err(Error::in_repair)?;
        let missing = repairs.split_off(answer.repairs.len());
        cut_short(&mut answer, missing.iter().map(|repair| goal.objective.headline(repair)));
        self.add_pictures(&mut answer, &repairs, &*model, &describer, population);
        answer.found = Some(Found { repairs, choices: choices.count() });
        Ok(answer)
    }

    fn verdict(&self, model: &dyn Model, describer: &Describer) -> Answer {
        verdict(describer, model.original(), question(self.statement, self.binding, self.text()))
    }

    async fn solve(&self, model: &mut dyn Model, budget: &Budget<'_>) -> Result<Solution> {
        self.engine.activity.enter(searching(self.statement));
        model.solve(budget).await
    }

    async fn diagnose(&self, model: &dyn Model, goal: &Goal, budget: &Budget<'_>) -> Result<Diagnosis> {
        let explanation = model.explain(goal, budget)?;
        let miss: Vec<Candidate> = explanation.miss.iter().map(|miss| miss.candidate.clone()).collect();
        let by_constants = Goal { objective: Objective::Distance, ..goal.clone() };
        let miss = match model.describe(&miss, &by_constants, self.clock.end()).await {
            Err(error) if error.is_on_data() => None,
            described => described?.pop(),
        };
        Ok(diagnosis(model.original().formula, explanation, miss))
    }

    /// As many repairs as there is time for. Each must prove to be one.
    fn describe(&self, model: &dyn Model, repairs: &[Candidate], goal: &Goal, status: Status) -> Result<Vec<Repair>> {
        let deadline = if self.effort.later_runs > 0 { self.clock.before_last_runs() } else { self.clock.end() };
        let described = model.describe(repairs, goal, deadline);
        // What was found is shown even after an interruption.
        let described = match status {
            Status::Interrupted => block_on(described)?,
            _ => self.engine.activity.wait_for(described).ok_or_else(Error::interrupted)??,
        };
        let is_repair = |repair: &Repair| repair.query.holds && (repair.query.rows > 0 || goal.allow_empty);
        if described.iter().all(is_repair) { Ok(described) } else { Err(unsteady()) }
    }

    /// Adds the sampling intervals and the map, as far as they are wanted and there is time.
    fn add_pictures(
        &self,
        answer: &mut Answer,
        repairs: &[Candidate],
        model: &dyn Model,
        describer: &Describer,
        population: Option<Population>,
    ) {
        let engine = self.engine.until(self.clock.end());
        if let Some(population) = population.filter(|_| engine.has_time()) {
            population.add_intervals(answer, repairs);
        }
        let options = &self.statement.options;
        if self.effort.maps && answer.status != Status::Interrupted && !options.frontier && !options.has_edits() {
            answer.map =
                map::map(describer, repairs, |row| engine.proceed().ok().and_then(|()| model.are_repairs(row)));
        }
    }

    /// Adds those to an earlier answer to the same statement on the same rows, with no search.
    pub async fn illustrate(&self, answer: &mut Answer) -> Result<()> {
        let Some(mut found) = answer.found.clone() else { return Ok(()) };
        found.repairs.truncate(answer.repairs.len());
        let mut source = source(*self);
        let mut candidates = source.list().await?;
        loop {
            let choices = candidates.choices(self)?;
            let describer = self.describer(&choices);
            let mut model = source.model(&describer).await?;
            if choices.count() == found.choices {
                if needs_search(model.original()) {
                    model.prepare().await?;
                }
                let population = Population::new(self, &*model).await?;
                self.add_pictures(answer, &found.repairs, &*model, &describer, population);
                return Ok(());
            }
            let goal = goal(self.statement, model.original().formula);
            let Some(further) = candidates.further(&choices, &goal, self).await? else { return Ok(()) };
            drop(model);
            drop(choices);
            candidates = further;
        }
    }

    /// The candidates depend on the data, so this reads the rows. A search can then use their index.
    pub async fn explain(&self) -> Result<String> {
        let mut source = source(*self);
        let candidates = source.list().await?;
        let choices = candidates.choices(self)?;
        let describer = self.describer(&choices);
        let mut model = source.model(&describer).await?;
        model.prepare().await?;
        model.draw()?;
        let budget = self.budget(self.clock.search(Duration::ZERO));
        let analyses = self.statement.explain == Some(Explain::Analyze);
        let is_searched = analyses && needs_search(model.original());
        let solution = if is_searched { Some(self.solve(&mut *model, &budget).await?) } else { None };

        let question = question(self.statement, self.binding, self.text());
        let axes = describer.axes(&model.rerun());
        let mut page = Explanation::new(&question, &axes, choices.space.size(), &model.plan()?);
        if analyses {
            page.search(solution.as_ref(), &budget);
        }
        Ok(page.text)
    }

    /// Runs each repair to its end, if it may fail there. Where the rows are judged, nothing after `WHERE` has run yet.
    async fn try_repairs(&self, answer: &mut Answer) -> Result<()> {
        let may_fail = self.binding.may_fail && self.binding.judged == Judged::Rows && !self.effort.runs_printed;
        if !may_fail || answer.status == Status::Interrupted {
            return Ok(());
        }
        let engine = self.engine.until(self.clock.end());
        for position in 0..answer.repairs.len() {
            let plan = self.printed_plan(&answer.repairs[position].query.sql).await?;
            if in_time(engine.try_run(Ok(plan)).await).map_err(Error::in_repair)?.is_none() {
                keep_repairs(answer, position);
                break;
            }
        }
        Ok(())
    }

    /// Where the judged rows feed groups, counts the rows that each query really returns. If that fails, a note says so.
    async fn count_groups(&self, answer: &mut Answer) {
        let engine = &self.engine.until(self.clock.end());
        let count = async |query: &mut Query| {
            let counted = async {
                if self.statement.is_one_group() {
                    return Ok(1);
                }
                engine.proceed()?;
                count_rows(engine, self.printed_plan(&query.sql).await?).await
            };
            let note = |error: &Error| {
                engine.activity.note(format!("the groups of a query could not be counted: {}", error.message()))
            };
            query.returned = counted.await.inspect_err(note).ok();
        };
        let miss =
            answer.diagnosis.iter_mut().flat_map(|diagnosis| &mut diagnosis.miss).map(|miss| &mut miss.candidate);
        let repairs = answer.repairs.iter_mut().chain(miss).map(|repair| &mut repair.query);
        let queries = [&mut answer.original].into_iter().chain(repairs).filter(|_| self.binding.is_grouped);
        stream::iter(queries).for_each_concurrent(rayon::current_num_threads(), count).await;
    }
}
