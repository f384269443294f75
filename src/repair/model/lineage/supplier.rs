//! Supplies the solver with lineages while it searches.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use sqlmend_solver::{Candidate, Halt, Instance, Runner};

use super::tracer::{HeldInstance, Tracer};
use crate::error::Error;
use crate::fetch::Setback;
use crate::repair::describe::Describer;
use crate::text::counted;

/// The candidates that failed on the data, and so are no repairs.
pub struct Failures {
    count: u64,
    first: Error,
}

/// A note on them.
impl fmt::Display for Failures {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let runs = counted(self.count, "run");
        write!(out, "{runs} of candidates failed, and those are no repairs: {}", self.first.message())
    }
}

/// The solver's [`Runner`].
pub struct Supplier<'a> {
    tracer: &'a Tracer<'a>,
    describer: &'a Describer<'a>,
    /// That of the original's setting.
    first: Option<&'a HeldInstance>,
    deadline: Option<Instant>,
    /// The latest lineage of a setting, and of one candidate, whose memory is in use.
    latest: [Option<HeldInstance>; 2],
    /// What ended the search, if this did.
    pub setback: Option<Setback>,
    pub failures: Option<Failures>,
}

impl<'a> Supplier<'a> {
    pub fn new(
        tracer: &'a Tracer<'a>,
        describer: &'a Describer<'a>,
        first: Option<&'a HeldInstance>,
        deadline: Option<Instant>,
    ) -> Self {
        Self { tracer, describer, first, deadline, latest: [None, None], setback: None, failures: None }
    }

    fn instance(&mut self, candidate: &Candidate, traces: bool) -> Result<Option<Arc<Instance>>, Halt> {
        self.latest[usize::from(traces)] = None;
        let job = &self.tracer.job;
        let fetched = job.engine.activity.wait_for(async {
            if job.effort.runs_printed {
                let plan = job.printed_plan(&self.describer.sql(candidate)).await?;
                self.tracer.engine(self.deadline).try_run(Ok(plan)).await?;
            }
            self.tracer.instance(self.describer, candidate, traces, self.deadline).await
        });
        match fetched.ok_or(Halt::Interrupted)? {
            Ok(held) => Ok(Some(self.latest[usize::from(traces)].insert(held).instance.clone())),
            Err(Setback::Failed(error)) if error.is_on_data() => {
                self.failures.get_or_insert(Failures { count: 0, first: error }).count += 1;
                Ok(None)
            }
            Err(Setback::Failed(error)) if error.is_timed_out() => Err(Halt::Spent),
            Err(setback) => {
                self.setback = Some(setback);
                Err(Halt::Spent)
            }
        }
    }
}

impl Runner for Supplier<'_> {
    fn lineage(&mut self, setting: &Candidate) -> Result<Option<Arc<Instance>>, Halt> {
        match self.first.filter(|_| !setting.moves.iter().any(|change| change.is_change())) {
            Some(first) => Ok(Some(first.instance.clone())),
            None => self.instance(setting, true),
        }
    }

    fn run(&mut self, candidate: &Candidate) -> Result<Option<Arc<Instance>>, Halt> {
        self.instance(candidate, false)
    }
}
