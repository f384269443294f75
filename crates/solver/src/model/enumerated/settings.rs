//! The loop over the settings of the enumerated axes.

use std::sync::Arc;

use super::listing::each_region;
use super::runner::{Instance, Nested};
use crate::budget::Halt;
use crate::lineage::Judge;
use crate::model::choice::search_lineage;
use crate::score::Score;
use crate::search::{Search, Solution, Unfinished};
use crate::space::Candidate;

/// One search, which goes through the settings nearest first.
pub struct Settings<'a, 'n, J> {
    nested: &'a mut Nested<'n>,
    /// What is asked of an instance. `None` if it can have no answer.
    judge: J,
    /// The last setting that the runner was asked for, and its answer.
    latest: Option<(Candidate, Option<Arc<Instance>>)>,
}

impl<'a, 'n, J: Fn(&Instance) -> Option<Judge<'_>>> Settings<'a, 'n, J> {
    pub fn new(nested: &'a mut Nested<'n>, judge: J) -> Self {
        Self { nested, judge, latest: None }
    }

    /// If it `scans_each`, it lists the candidates of the other axes too, and bounds none.
    pub fn solve(mut self, search: Search, scans_each: bool) -> Solution {
        let listed: Vec<bool> =
            self.nested.enumerated.iter().map(|&is_enumerated| is_enumerated || scans_each).collect();
        search.solve(|search| {
            each_region(search, &listed, |region, later| {
                let instance = self.instance(&region.first, search);
                let instance = instance.map_err(|halt| Unfinished { halt, next: region.first.clone() })?;
                let Some(judge) = instance.as_deref().and_then(&self.judge) else { return Ok(()) };
                search_lineage(&judge, search, region, later, &mut |candidate| self.last_word(candidate, search))
            })
        })
    }

    /// The instance that a candidate belongs to.
    fn instance(&mut self, candidate: &Candidate, search: &Search) -> Result<Option<Arc<Instance>>, Halt> {
        let mut setting = search.space.original();
        for axis in (0..candidate.moves.len()).filter(|&axis| self.nested.enumerated[axis]) {
            setting.set(axis, candidate.moves[axis].clone());
        }
        // The last instance goes before the next is made, so that only one is held.
        let instance = match self.latest.take().filter(|(latest, _)| *latest == setting) {
            Some((_, instance)) => instance,
            None => {
                if self.nested.enumerated.contains(&true) {
                    search.budget.count_run();
                }
                self.nested.runner.lineage(&setting)?
            }
        };
        self.latest = Some((setting, instance.clone()));
        Ok(instance)
    }

    /// The runner's word on a candidate: its score, if it is a repair.
    fn last_word(&mut self, candidate: &Candidate, search: &Search) -> Result<Option<Score>, Halt> {
        search.budget.count_run();
        let Some(instance) = self.nested.runner.run(candidate)? else { return Ok(None) };
        search.budget.count_reads(instance.lineage.size());
        let returned = instance.lineage.result(search.space, candidate).expect("a run has no margins");
        Ok((self.judge)(&instance).and_then(|judge| judge.score(returned)))
    }
}
