//! Lists the candidates of a query of any shape and, if none of them is a repair, the values that they leave out.

use std::rc::Rc;

use sqlmend_solver::{Candidate, Goal, Halt, each_setting};

use super::runs::wait_for;
use crate::bind::{Bound, NestedBinding, ValueQueries};
use crate::error::{Error, Result};
use crate::fetch::{
    Choices, EditChoices, Engine, NameValues, OutlyingForms, OwnValues, ValueSet, fetch_edits, fetch_values,
};
use crate::repair::describe::Describer;
use crate::repair::outcome::budget;
use crate::syntax::{Constrained, Judged};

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
    values: Vec<Rc<OwnValues>>,
    names: Rc<[NameValues]>,
    edits: Rc<[EditChoices]>,
    stage: Stage,
}

/// Lists those of one statement.
#[derive(Clone, Copy)]
pub struct Lister<'a> {
    pub statement: &'a Constrained,
    pub binding: &'a NestedBinding,
    pub bound: &'a Bound,
    pub engine: Engine<'a>,
}

impl<'a> Lister<'a> {
    pub async fn usual(&self) -> Result<Candidates> {
        let Self { statement, binding, engine, .. } = self;
        let values = fetch_values(engine, &engine.explain(self.queries().usual())?, &binding.predicates).await?;
        let mut names = Vec::new();
        for (position, name) in binding.names.iter().enumerate() {
            names.push(NameValues::look_up(engine, statement, position, name).await?);
        }
        Ok(Candidates {
            values: values.into_iter().map(Rc::new).collect(),
            names: names.into(),
            edits: fetch_edits(engine, statement, binding).await?.into(),
            stage: Stage::Usual,
        })
    }

    pub fn choices<'c>(&self, candidates: &'c Candidates) -> Result<Choices<'c>>
    where
        'a: 'c,
    {
        let Self { statement, binding, engine, .. } = self;
        let are_outer_terms = binding.sites.iter().all(|&site| statement.sites.all[site].is_outer_term);
        let forms = match candidates.stage {
            Stage::Usual => OutlyingForms::None,
            _ if are_outer_terms && binding.judged == Judged::Rows && !statement.options.allow_empty => {
                OutlyingForms::Admitting
            }
            _ => OutlyingForms::All,
        };
        let values = candidates.values.iter().map(|values| values.borrowed());
        let choices = Choices::new(&binding.predicates, values, &candidates.names, &statement.options, forms, engine)?;
        Ok(choices.with_edits(&candidates.edits, statement))
    }

    /// The same with more of the values that they leave out. `None` if they leave out none.
    pub async fn further(&self, candidates: &Candidates, goal: &Goal) -> Result<Option<Candidates>> {
        match &candidates.stage {
            Stage::Usual => self.covered(candidates.clone()).await.map(Some),
            Stage::Covered { open } if open.is_empty() => Ok(None),
            Stage::Covered { open } => self.exhausted(candidates.clone(), open, goal).map(Some),
        }
    }

    fn queries(&self) -> ValueQueries<'a> {
        ValueQueries::new(self.statement, self.binding, &self.bound.sites)
    }

    async fn covered(&self, mut candidates: Candidates) -> Result<Candidates> {
        let engine = &self.engine;
        let mut open = Vec::new();
        for (at, (predicate, values)) in self.binding.predicates.iter().zip(&mut candidates.values).enumerate() {
            let Some(covers) = self.queries().covers(at) else {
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
            |&predicate: &usize| Ok((predicate, self.engine.explain(self.queries().sites_upstream(predicate))?));
        let mut open: Vec<_> = open.iter().map(upstream).collect::<Result<_>>()?;
        // One that depends on another depends on all that the other does, so it comes later.
        open.sort_by_key(|(_, sites)| sites.len());
        for (predicate, sites) in open {
            let is_upstream = |axis: usize| match self.binding.predicates.get(axis) {
                Some(other) => other.syntax.gap.is_some() || sites.contains(&self.binding.sites[axis]),
                // A candidate's text has no marker for a `$name` or an edit.
                None => true,
            };
            let choices = self.choices(&candidates)?;
            let listed: Vec<bool> = (0..choices.space.axes.len()).map(is_upstream).collect();
            let describer =
                Describer::new(self.statement, self.engine.planner.tokens.text, &self.binding.predicates, &choices);
            let mut set =
                ValueSet::beyond(&self.engine, &self.binding.predicates[predicate], &candidates.values[predicate])?;
            let mut failure = None;
            let ending =
                each_setting(&choices.space, &listed, goal, &budget(&self.engine, self.engine.deadline), |setting| {
                    let added = wait_for(async {
                        tokio::select! {
                            biased;
                            () = self.engine.activity.interruption() => Err(Error::interrupted()),
                            added = self.add_values(&mut set, predicate, &describer, setting, &listed) => added,
                        }
                    });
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
        let others = self.binding.sites.iter().zip(listed).filter(|(_, is_listed)| !**is_listed);
        let query = describer.marked(setting, others.map(|(&site, _)| site))?;
        for query in self.queries().in_candidate(predicate, query, self.engine.planner).await? {
            set.add_rows(&self.engine, query.plan).await?;
        }
        Ok(())
    }
}
