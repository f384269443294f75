//! A statement that has been bound, and all that can be asked of it.

use std::time::{Duration, Instant};

use super::alternatives;
use super::clock::Clock;
use super::holdout::{Hidden, split};
use super::job::{Effort, Job};
use crate::answer::{Answer, Status};
use crate::bind::{Binding, bind};
use crate::error::Result;
use crate::fetch::Engine;
use crate::syntax::Constrained;

/// What a caller wants of an answer, beside what its statement says.
#[derive(Clone, Copy, Default)]
pub struct Wishes {
    pub check_only: bool,
    pub maps: bool,
    /// The time for alternatives, if they are wanted.
    pub patience: Option<Duration>,
}

/// A constrained query that is ready to be searched. Nothing that is asked of it changes it.
pub struct Prepared {
    /// Under `holdout`, it sees only the rows that are searched.
    statement: Constrained,
    binding: Binding,
    hidden: Option<Hidden>,
}

impl Prepared {
    pub async fn new(statement: Constrained, engine: &Engine<'_>, clock: &Clock) -> Result<Self> {
        let (statement, binding, hidden) = match &statement.options.holdout {
            Some(holdout) => split(&statement, holdout, &engine.until(clock.listing())).await?,
            None => {
                let binding = bind(&statement, engine.planner).await?;
                (statement, binding, None)
            }
        };
        Ok(Self { statement, binding, hidden })
    }

    fn job<'a>(&'a self, engine: &Engine<'a>, effort: Effort, clock: &'a Clock) -> Job<'a> {
        Job { statement: &self.statement, binding: &self.binding, engine: *engine, effort, clock }
    }

    pub async fn solve(&self, engine: &Engine<'_>, wishes: Wishes, clock: &Clock) -> Result<Answer> {
        let Wishes { check_only, maps, patience } = wishes;
        let effort = Effort {
            check_only,
            maps,
            intervals: maps || patience.is_some(),
            diagnoses: true,
            runs_printed: false,
            later_runs: usize::from(self.hidden.is_some()) + usize::from(self.binding.may_fail),
        };
        let mut answer = self.job(engine, effort, clock).answer().await?;
        let left = clock.before_last_runs().map_or(Duration::MAX, |end| end.saturating_duration_since(Instant::now()));
        if let Some(patience) = patience.map(|patience| patience.min(left)).filter(|patience| !patience.is_zero()) {
            alternatives::seek(&mut answer, &self.statement, engine, patience, maps).await;
        }
        if let Some(hidden) = self.hidden.as_ref().filter(|_| answer.status != Status::Interrupted) {
            hidden.reveal(&mut answer, engine, clock).await?;
        }
        Ok(answer)
    }

    /// Gives an earlier answer its map and its sampling intervals.
    pub async fn illustrate(&self, mut answer: Answer, engine: &Engine<'_>, clock: &Clock) -> Result<Answer> {
        let effort = Effort { maps: true, intervals: true, ..Effort::default() };
        self.job(engine, effort, clock).illustrate(&mut answer).await?;
        Ok(answer)
    }

    /// What `EXPLAIN` says of it.
    pub async fn explain(&self, engine: &Engine<'_>, clock: &Clock) -> Result<String> {
        self.job(engine, Effort::default(), clock).explain().await
    }
}
