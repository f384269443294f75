//! What a running statement is doing, as other threads see it.

use std::fmt;
use std::sync::Arc;

use indexmap::IndexSet;
use parking_lot::Mutex;
use sqlmend_solver::Monitor;

use crate::error::{Error, Result};
use crate::text::inert;

/// What a statement is busy with.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Progress {
    /// Nothing that takes long.
    #[default]
    Idle,
    /// Reading or generating the table with this name.
    Loading(String),
    /// DataFusion is scanning and joining.
    Querying,
    /// Building the index.
    Indexing,
    /// Searching for repairs.
    #[non_exhaustive]
    Searching {
        /// Every repair nearer than this has been found.
        proved: f64,
        /// The distance of the nearest repair so far.
        best: Option<f64>,
    },
    /// Proposing and testing repairs, under the option `confidence`.
    Testing,
    /// Searching under an objective.
    #[non_exhaustive]
    Optimizing {
        /// Whether a higher value is better.
        maximizes: bool,
        /// No candidate beats this. It may be infinite.
        bound: f64,
        /// The best value so far.
        best: Option<f64>,
    },
}

impl Progress {
    /// Whether a search is running. It stops soon when it is interrupted, and has repairs to hand back.
    pub(crate) fn is_search(&self) -> bool {
        matches!(self, Self::Searching { .. } | Self::Optimizing { .. } | Self::Testing)
    }
}

/// A line for whoever is waiting.
impl fmt::Display for Progress {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Idle => write!(out, "Working"),
            Self::Loading(table) => write!(out, "Loading {}", inert(table)),
            Self::Querying => write!(out, "Scanning and joining"),
            Self::Indexing => write!(out, "Building the index"),
            Self::Searching { proved, best: Some(best) } => {
                // Once the best is proved, the search is for the runners-up.
                let gap = if best > proved { 100.0 * (best - proved) / best } else { 0.0 };
                write!(out, "Searching: proved up to {proved:.4}, best repair at {best:.4}, gap {gap:.1}%")
            }
            Self::Searching { proved, best: None } => write!(out, "Searching: proved up to {proved:.4}, no repair yet"),
            Self::Testing => write!(out, "Proposing and testing repairs"),
            Self::Optimizing { bound, best: Some(best), .. } if bound.is_finite() => {
                write!(out, "Searching: best so far {best:.4}, and none beats {bound:.4}")
            }
            Self::Optimizing { .. } => write!(out, "Searching for the best query"),
        }
    }
}

/// One statement's progress.
#[derive(Debug, Default)]
pub struct Activity {
    pub monitor: Monitor,
    wake: tokio::sync::Notify,
    phase: Mutex<Progress>,
    notes: Mutex<IndexSet<String>>,
}

impl Activity {
    pub fn enter(&self, phase: Progress) {
        *self.phase.lock() = phase;
    }

    pub fn note(&self, note: String) {
        self.notes.lock().insert(note);
    }

    pub fn note_count(&self) -> usize {
        self.notes.lock().len()
    }

    /// Takes back all but the first `count` notes.
    pub fn retract_notes(&self, count: usize) {
        self.notes.lock().truncate(count);
    }

    pub fn progress(&self) -> Progress {
        match self.phase.lock().clone() {
            Progress::Searching { .. } => {
                Progress::Searching { proved: self.monitor.proved(), best: self.monitor.best() }
            }
            Progress::Optimizing { maximizes, .. } => {
                let best = self.monitor.best();
                let value = |score: f64| if maximizes { 0.0 - score } else { score };
                let bound = self.monitor.proved().min(best.unwrap_or(f64::INFINITY));
                Progress::Optimizing { maximizes, bound: value(bound), best: best.map(value) }
            }
            phase => phase,
        }
    }

    /// For long loops to call now and then.
    pub fn proceed(&self) -> Result<()> {
        if self.monitor.is_interrupted() { Err(Error::interrupted()) } else { Ok(()) }
    }

    /// Ends once the statement is interrupted.
    pub async fn interruption(&self) {
        let woken = self.wake.notified();
        if !self.monitor.is_interrupted() {
            woken.await;
        }
    }

    /// Blocks this thread until `work` is done. `None` if the statement is interrupted first.
    pub fn wait_for<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        block_on(async {
            tokio::select! {
                biased;
                () = self.interruption() => None,
                done = work => Some(done),
            }
        })
    }

    /// Uses no timer: those only fire when one of the runtime's threads is free.
    pub fn interrupt(&self) {
        self.monitor.interrupt();
        self.wake.notify_waiters();
    }
}

/// Blocks this thread until `work` is done.
pub fn block_on<T>(work: impl Future<Output = T>) -> T {
    // Once a task has used its budget of polls, Tokio has it wait for a turn of the scheduler, which never comes here.
    futures::executor::block_on(tokio::task::unconstrained(work))
}

/// Watches and interrupts a [`Session`](crate::Session)'s statements from any thread.
#[derive(Clone, Debug, Default)]
pub struct Handle(Arc<Mutex<Arc<Activity>>>);

impl Handle {
    /// Stops the running statement. A search still returns the repairs that it has found.
    pub fn interrupt(&self) {
        self.0.lock().interrupt();
    }

    /// What the running statement is doing.
    pub fn progress(&self) -> Progress {
        self.0.lock().progress()
    }

    /// Takes the latest statement's remarks, such as the guesses made in reading a file.
    pub fn take_notes(&self) -> Vec<String> {
        self.activity().notes.lock().drain(..).collect()
    }

    pub(crate) fn activity(&self) -> Arc<Activity> {
        self.0.lock().clone()
    }

    pub(crate) fn begin(&self) -> Arc<Activity> {
        let activity = Arc::<Activity>::default();
        *self.0.lock() = activity.clone();
        activity
    }
}
