//! Fetches lineages for the solver while it searches.

use std::fmt;
use std::sync::Arc;

use sqlmend_solver::{Candidate, Halt, Instance, Runner};

use super::trials::{Prepared, Trials};
use crate::activity::Activity;
use crate::error::Error;
use crate::fetch::Setback;
use crate::text::counted;

/// Waits for a future where the solver cannot await it. The statement has a thread of its own to block.
pub fn wait_for<T>(future: impl Future<Output = T>) -> T {
    // The runtime's share of polls would run out, and is only renewed when this thread's task yields.
    futures::executor::block_on(tokio::task::unconstrained(future))
}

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
pub struct Runs<'a> {
    trials: &'a Trials<'a>,
    activity: &'a Activity,
    /// That of the original's setting.
    first: &'a Prepared,
    /// The latest lineage of a setting, and of one candidate, whose memory is in use.
    latest: [Option<Prepared>; 2],

    setback: Option<Setback>,
    failures: Option<Failures>,
}

impl<'a> Runs<'a> {
    pub fn new(trials: &'a Trials<'a>, first: &'a Prepared, activity: &'a Activity) -> Self {
        Self { trials, activity, first, latest: [None, None], setback: None, failures: None }
    }

    /// What ended the search, if this did, and the candidates that failed.
    pub fn finish(self) -> (Option<Setback>, Option<Failures>) {
        (self.setback, self.failures)
    }

    fn instance(&mut self, candidate: &Candidate, traces: bool) -> Result<Option<Arc<Instance>>, Halt> {
        self.latest[usize::from(traces)] = None;
        let prepared = wait_for(async {
            tokio::select! {
                biased;
                () = self.activity.interruption() => Err(Halt::Interrupted),
                prepared = self.trials.prepare_candidate(candidate, traces) => Ok(prepared),
            }
        });
        match prepared? {
            Ok(prepared) => Ok(Some(self.latest[usize::from(traces)].insert(prepared).instance.clone())),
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
