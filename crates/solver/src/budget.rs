//! What a search may spend, and what others may see of it while it runs.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use crate::tuning::Tuning;

/// The work that a call to a [`Runner`](crate::Runner) counts for, beside its rows: about a millisecond's.
const WORK_A_RUN: u64 = 200_000;

/// Why a search ended before it had its proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// Its time or its allowance of work ran out.
    Spent,
    /// [`Monitor::interrupt`] was called.
    Interrupted,
    /// It needed more memory than its budget has.
    OutOfMemory,
}

/// Shared with other threads, which read the progress and may ask the search to stop.
#[derive(Debug, Default)]
pub struct Monitor {
    interrupted: AtomicBool,
    proved: AtomicU64,
    /// The complement of the best distance's bits, so that zero means none.
    best: AtomicU64,
}

impl Monitor {
    /// Asks the search to stop, and to return what it has.
    pub fn interrupt(&self) {
        self.interrupted.store(true, Relaxed);
    }

    /// Whether it has been asked to stop.
    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Relaxed)
    }

    /// Every repair nearer than this has been found.
    pub fn proved(&self) -> f64 {
        f64::from_bits(self.proved.load(Relaxed))
    }

    /// The distance of the nearest repair so far.
    pub fn best(&self) -> Option<f64> {
        let stored = self.best.load(Relaxed);
        (stored != 0).then(|| f64::from_bits(!stored))
    }

    pub(crate) fn publish(&self, proved: f64, best: Option<f64>) {
        self.proved.store(proved.to_bits(), Relaxed);
        self.best.store(best.map_or(0, |best| !best.to_bits()), Relaxed);
    }
}

/// The time, memory and work that one search may spend, and the work that it has spent.
pub struct Budget<'a> {
    pub(crate) monitor: &'a Monitor,
    pub(crate) deadline: Option<Instant>,
    pub(crate) tuning: Tuning,
    memory: usize,
    /// The bytes of that which are spoken for.
    set_aside: AtomicUsize,
    allowance: u64,
    candidates: AtomicU64,
    clusters: AtomicU64,
    runs: AtomicU64,
}

impl<'a> Budget<'a> {
    /// `memory` is the bytes that the search may hold beside the index.
    pub fn new(monitor: &'a Monitor, deadline: Option<Instant>, memory: usize) -> Self {
        Self {
            monitor,
            deadline,
            tuning: Tuning::USUAL,
            memory,
            set_aside: AtomicUsize::new(0),
            allowance: u64::MAX,
            candidates: AtomicU64::new(0),
            clusters: AtomicU64::new(0),
            runs: AtomicU64::new(0),
        }
    }

    /// When its time runs out.
    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    /// A budget with the same limits that also halts after `allowance` units of [`Self::work`].
    pub(crate) fn rationed(&self, allowance: u64) -> Self {
        Self { allowance, ..self.until(self.deadline) }
    }

    /// A budget with the same memory and another deadline.
    pub(crate) fn until(&self, deadline: Option<Instant>) -> Self {
        Self::new(self.monitor, deadline, self.memory).tuned(self.tuning)
    }

    pub(crate) fn tuned(self, tuning: Tuning) -> Self {
        Self { tuning, ..self }
    }

    /// The bytes that the search may hold beside the index.
    pub(crate) fn memory(&self) -> usize {
        self.memory.saturating_sub(self.set_aside.load(Relaxed))
    }

    /// Takes some of those away, for as long as the lease lives.
    pub(crate) fn set_aside(&self, bytes: usize) -> Lease<'_> {
        Lease::new(&self.set_aside, bytes)
    }

    pub(crate) fn halt(&self) -> Option<Halt> {
        if self.monitor.is_interrupted() {
            return Some(Halt::Interrupted);
        }
        let late = self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        (late || self.work() > self.allowance).then_some(Halt::Spent)
    }

    pub(crate) fn count_candidates(&self, count: usize) {
        self.candidates.fetch_add(count as u64, Relaxed);
    }

    pub(crate) fn count_reads(&self, count: usize) {
        self.clusters.fetch_add(count as u64, Relaxed);
    }

    pub(crate) fn count_run(&self) {
        self.runs.fetch_add(1, Relaxed);
    }

    /// The calls to a [`Runner`](crate::Runner), but for the one that gives a query's only lineage.
    pub fn runs(&self) -> u64 {
        self.runs.load(Relaxed)
    }

    /// The candidates, or sets of them, on which the constraint was evaluated.
    pub fn candidates_evaluated(&self) -> u64 {
        self.candidates.load(Relaxed)
    }

    /// The tree nodes and single cells that were read.
    pub fn clusters_accessed(&self) -> u64 {
        self.clusters.load(Relaxed)
    }

    /// A measure of effort that does not depend on the machine's load.
    pub fn work(&self) -> u64 {
        self.candidates_evaluated() + self.clusters_accessed() + self.runs() * WORK_A_RUN
    }
}

/// Some bytes, which are part of a total for as long as this lives.
pub struct Lease<'a> {
    total: &'a AtomicUsize,
    bytes: usize,
}

impl<'a> Lease<'a> {
    pub fn new(total: &'a AtomicUsize, bytes: usize) -> Self {
        total.fetch_add(bytes, Relaxed);
        Self { total, bytes }
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        self.total.fetch_sub(self.bytes, Relaxed);
    }
}
