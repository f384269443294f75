//! One piece of work on a bound statement, and what it may spend.

use std::time::Instant;

use datafusion::logical_expr::LogicalPlan;
use sqlmend_solver::Budget;

use super::clock::Clock;
use super::describe::Describer;
use crate::bind::Binding;
use crate::error::Result;
use crate::fetch::{Choices, Engine};
use crate::syntax::{Constrained, Marks};

/// How much work an answer is to get.
#[derive(Clone, Copy, Default)]
pub struct Effort {
    pub check_only: bool,
    pub maps: bool,
    /// Whether rates get their sampling intervals though no `confidence` was asked for.
    pub intervals: bool,
    /// Whether it says why there is no repair.
    pub diagnoses: bool,
    /// Whether every candidate is run as it is printed, as some are known to fail.
    pub runs_printed: bool,
    /// How often each repair will be run after the answer is made, which a search must leave time for.
    pub later_runs: usize,
}

/// All that the steps of one search share.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub statement: &'a Constrained,
    pub binding: &'a Binding,
    /// It has no deadline. Each step takes its own from the clock.
    pub engine: Engine<'a>,
    pub effort: Effort,
    pub clock: &'a Clock,
}

impl<'a> Job<'a> {
    pub fn text(&self) -> &'a str {
        self.engine.planner.tokens.text
    }

    /// The engine for fetching rows and listing candidates.
    pub fn listing(&self) -> Engine<'a> {
        self.engine.until(self.clock.listing())
    }

    /// All the free memory, until the deadline.
    pub fn budget(&self, deadline: Option<Instant>) -> Budget<'a> {
        Budget::new(&self.engine.activity.monitor, deadline, self.engine.free_memory())
    }

    /// Choices have an axis for each predicate or, if the original is their one candidate, for none.
    pub fn describer<'c>(&self, choices: &'c Choices<'c>) -> Describer<'c>
    where
        'a: 'c,
    {
        Describer::new(self.statement, self.text(), &self.binding.predicates[..choices.columns.len()], choices)
    }

    /// The whole of a candidate's query, from its text.
    pub async fn printed_plan(&self, sql: &str) -> Result<LogicalPlan> {
        self.engine.planner.query(self.statement.candidate(sql, &Marks::default())?).await
    }
}
