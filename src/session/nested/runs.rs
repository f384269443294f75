//! Fetches lineages for the solver while it searches.

use std::sync::Arc;

use futures::future::FusedFuture;
use sqlmend_solver::{Candidate, Halt, Instance, Runner};

use super::trials::{Prepared, Trials};
use crate::activity::Activity;
use crate::error::Error;
use crate::relation::Setback;
use crate::session::alarm::Alarm;

/// Waits for a future where the solver cannot await it. The statement has a thread of its own to block.
pub fn wait_for<T>(future: impl Future<Output = T>) -> T {
    // The runtime's share of polls would run out, and is only renewed when this thread's task yields.
    futures::executor::block_on(tokio::task::unconstrained(future))
}

/// The candidates that failed to run, and so are no repairs.
pub struct Failures {
    pub count: u64,
    pub first: Error,
}

/// The solver's [`Runner`].
pub struct Runs<'a> {
    trials: &'a Trials<'a>,
    activity: &'a Activity,
    alarm: &'a mut Alarm,
    /// That of the original's setting.
    first: &'a Prepared,
    /// The latest lineage of a setting, and of one candidate, whose memory is in use.
    latest: [Option<Prepared>; 2],

    setback: Option<Setback>,
    failures: Option<Failures>,
}

impl<'a> Runs<'a> {
    pub fn new(trials: &'a Trials<'a>, first: &'a Prepared, activity: &'a Activity, alarm: &'a mut Alarm) -> Self {
        Self { trials, activity, alarm, first, latest: [None, None], setback: None, failures: None }
    }

    /// What ended the search, if this did, and the candidates that failed.
    pub fn finish(self) -> (Option<Setback>, Option<Failures>) {
        (self.setback, self.failures)
    }

    fn prepare(&mut self, candidate: &Candidate, traces: bool) -> Result<Result<Prepared, Setback>, Halt> {
        if self.alarm.ringing.is_terminated() {
            return Err(Halt::Spent);
        }
        wait_for(async {
            tokio::select! {
                biased;
                () = self.activity.interruption() => Err(Halt::Interrupted),
                () = &mut self.alarm.ringing => Err(Halt::Spent),
                prepared = self.trials.prepare(candidate, traces) => Ok(prepared),
            }
        })
    }

    fn instance(&mut self, candidate: &Candidate, traces: bool) -> Result<Option<Arc<Instance>>, Halt> {
        self.latest[usize::from(traces)] = None;
        let setback = match self.prepare(candidate, traces)? {
            Ok(prepared) => return Ok(Some(self.latest[usize::from(traces)].insert(prepared).instance.clone())),
            // If the original still runs, the fault is the candidate's and not a server's.
            Err(Setback::Failed(error)) if !error.is_about_resources() => {
                match self.prepare(&self.trials.describer.choices.space.original(), false)? {
                    Ok(_) => {
                        self.failures.get_or_insert(Failures { count: 0, first: error }).count += 1;
                        return Ok(None);
                    }
                    Err(setback) => setback,
                }
            }
            Err(setback) => setback,
        };
        self.setback = Some(setback);
        Err(Halt::Spent)
    }
}

impl Runner for Runs<'_> {
    fn lineage(&mut self, setting: &Candidate) -> Result<Option<Arc<Instance>>, Halt> {
        match setting.moves.iter().any(|change| change.is_change()) {
            true => self.instance(setting, true),
            false => Ok(Some(self.first.instance.clone())),
        }
    }

    fn run(&mut self, candidate: &Candidate) -> Result<Option<Arc<Instance>>, Halt> {
        self.instance(candidate, false)
    }
}
