//! Lists a query's candidates and, if none of them is a repair, the values that they leave out.

use std::rc::Rc;

use sqlmend_solver::{Candidate, Goal, Halt, each_setting};

use super::describe::Describer;
use super::job::Job;
use crate::bind::{Nesting, ValueQueries};
use crate::error::{Error, Result};
use crate::fetch::{
    Choices, EditChoices, Engine, NameValues, OutlyingForms, Relation, ValueSet, Values, fetch_edits, fetch_values,
    note_absent_texts,
};
use crate::syntax::Judged;

/// Which values of the predicates' subjects have been listed.
#[derive(Clone, Default)]
enum Stage {
    /// Those in the original query and in the loosened one.
    #[default]
    Usual,
    /// All that any candidate may give them, but for these predicates, whose values no one query covers.
    Covered { open: Vec<usize> },
}

/// The values from which a query's candidates come.
#[derive(Clone, Default)]
pub struct Candidates {
    values: Vec<Rc<Values>>,
    names: Rc<[NameValues]>,
    edits: Rc<[EditChoices]>,
    stage: Stage,
}

impl Candidates {
    /// Those of a conjunction, whose index has them.
    pub async fn in_relation(relation: &Relation, job: &Job<'_>) -> Self {
        let values = job.binding.predicates.iter().map(|predicate| Rc::new(relation.values(&predicate.subject)));
        let values: Vec<_> = values.collect();
        note_absent_texts(&job.listing(), job.binding, &values, Some(relation)).await;
        Self { values, ..Self::default() }
    }

    /// Those of a query of any shape.
    pub async fn by_queries(job: &Job<'_>) -> Result<Self> {
        let Some(lister) = Lister::new(job) else { return Ok(Self::default()) };
        let (Job { statement, binding, .. }, engine) = (job, &lister.engine);
        let values = fetch_values(engine, &engine.explain(lister.queries.usual())?, &binding.predicates).await?;
        let values: Vec<_> = values.into_iter().map(Rc::new).collect();
        let mut names = Vec::new();
        for (position, name) in lister.nesting.names.iter().enumerate() {
            names.push(NameValues::look_up(engine, statement, position, name).await?);
        }
        let edits = fetch_edits(engine, statement, lister.nesting).await?.into();
        note_absent_texts(engine, binding, &values, None).await;
        Ok(Self { values, names: names.into(), edits, stage: Stage::Usual })
    }

    pub fn choices<'c>(&'c self, job: &Job<'c>) -> Result<Choices<'c>> {
        let Job { statement, binding, .. } = job;
        let forms = if let Stage::Usual = self.stage { OutlyingForms::None } else { outlying_forms(job) };
        let values = self.values.iter().map(|values| &**values);
        let choices =
            Choices::new(&binding.predicates, values, &self.names, &statement.options, forms, &job.listing())?;
        Ok(choices.with_edits(&self.edits, statement))
    }

    /// The same with more of the values that they leave out. `None` if they leave out none. `usual` are their first choices.
    pub async fn further(&self, usual: &Choices<'_>, goal: &Goal, job: &Job<'_>) -> Result<Option<Self>> {
        match (&self.stage, Lister::new(job)) {
            (Stage::Usual, Some(lister)) => lister.covered(self.clone()).await.map(Some),
            (Stage::Usual, None) if usual.may_gain(outlying_forms(job)) => {
                Ok(Some(Self { stage: Stage::Covered { open: Vec::new() }, ..self.clone() }))
            }
            (Stage::Covered { open }, Some(lister)) if !open.is_empty() => {
                lister.exhausted(self.clone(), open, goal).map(Some)
            }
            _ => Ok(None),
        }
    }
}

/// A term of the outer `WHERE` that rejects every row leaves no result.
fn outlying_forms(Job { statement, binding, .. }: &Job) -> OutlyingForms {
    let mut sites = binding.nesting().into_iter().flat_map(|nesting| &nesting.sites);
    let are_outer_terms = sites.all(|&site| statement.sites.all[site].is_outer_term);
    match are_outer_terms && binding.judged == Judged::Rows && !statement.options.allow_empty {
        true => OutlyingForms::Admitting,
        false => OutlyingForms::All,
    }
}

/// Runs the queries for the values of a nested query's predicates.
struct Lister<'a> {
    job: &'a Job<'a>,
    nesting: &'a Nesting,
    queries: ValueQueries<'a>,
    engine: Engine<'a>,
}

impl<'a> Lister<'a> {
    fn new(job: &'a Job<'a>) -> Option<Self> {
        let nesting = job.binding.nesting()?;
        Some(Self {
            job,
            nesting,
            queries: ValueQueries::new(job.statement, job.binding, nesting),
            engine: job.listing(),
        })
    }

    async fn covered(&self, mut candidates: Candidates) -> Result<Candidates> {
        let engine = &self.engine;
        let mut open = Vec::new();
        for (at, (predicate, values)) in self.job.binding.predicates.iter().zip(&mut candidates.values).enumerate() {
            let Some(covers) = self.queries.covers(at) else {
                open.push(at);
                continue;
            };
            if covers.is_empty() {
                continue;
            }
            let mut set = ValueSet::beyond(engine, predicate, values)?;
            let mut is_covered = true;
            for cover in covers {
                is_covered &= match set.add_cover(engine, cover).await {
                    // It reads rows that no candidate does.
                    Err(error) if !error.is_about_resources() => false,
                    added => added?,
                };
            }
            *values = Rc::new(set.finish(engine)?);
            open.extend((!is_covered).then_some(at));
        }
        Ok(Candidates { stage: Stage::Covered { open }, ..candidates })
    }

    /// Adds the values that the `open` predicates take under every setting of the axes that they depend on.
    fn exhausted(&self, mut candidates: Candidates, open: &[usize], goal: &Goal) -> Result<Candidates> {
        let upstream =
            |&predicate: &usize| Ok((predicate, self.engine.explain(self.queries.sites_upstream(predicate))?));
        let mut open: Vec<_> = open.iter().map(upstream).collect::<Result<_>>()?;
        // One that depends on another depends on all that the other does, so it comes later.
        open.sort_by_key(|(_, sites)| sites.len());
        for (predicate, sites) in open {
            let is_upstream = |axis: usize| match self.job.binding.predicates.get(axis) {
                Some(other) => other.syntax.gap.is_some() || sites.contains(&self.nesting.sites[axis]),
                // A candidate's text has no marker for a `$name` or an edit.
                None => true,
            };
            let choices = candidates.choices(self.job)?;
            let listed: Vec<bool> = (0..choices.space.axes.len()).map(is_upstream).collect();
            let describer = self.job.describer(&choices);
            let mut set =
                ValueSet::beyond(&self.engine, &self.job.binding.predicates[predicate], &candidates.values[predicate])?;
            let mut failure = None;
            let ending =
                each_setting(&choices.space, &listed, goal, &self.job.budget(self.engine.deadline), |setting| {
                    let added = self.add_values(&mut set, predicate, &describer, setting, &listed);
                    let added = self.engine.activity.wait_for(added).unwrap_or_else(|| Err(Error::interrupted()));
                    // No candidate with this setting is a repair.
                    failure = added.err().filter(|error| !error.is_on_data());
                    if failure.is_some() { Err(Halt::Spent) } else { Ok(()) }
                });
            ending.map_err(|halt| match halt {
                Halt::Spent => failure.unwrap_or_else(Error::timed_out),
                Halt::Interrupted => Error::interrupted(),
                Halt::OutOfMemory => self.engine.out_of_memory("listing the candidates"),
            })?;
            drop(choices);
            candidates.values[predicate] = Rc::new(set.finish(&self.engine)?);
        }
        Ok(Candidates { stage: Stage::Covered { open: Vec::new() }, ..candidates })
    }

    /// Adds a predicate's values under one setting of the axes that are `listed`.
    async fn add_values(
        &self,
        set: &mut ValueSet<'_>,
        predicate: usize,
        describer: &Describer<'_>,
        setting: &Candidate,
        listed: &[bool],
    ) -> Result<()> {
        let others = self.nesting.sites.iter().zip(listed).filter(|(_, is_listed)| !**is_listed);
        let query = describer.marked(setting, others.map(|(&site, _)| site))?;
        for query in self.queries.in_candidate(predicate, query, self.engine.planner).await? {
            set.add_rows(&self.engine, query.plan).await?;
        }
        Ok(())
    }
}
