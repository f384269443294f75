//! What all the threads of one search share.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use super::relaxation::Relaxation;
use super::sieve::AxisSet;
use crate::budget::Budget;
use crate::cutoff::Cutoff;
use crate::incumbents::Incumbents;
use crate::index::Combine;
use crate::interval::Program;
use crate::problem::Problem;
use crate::score::Score;
use crate::space::{Axis, Candidate, Region, Space};

/// The problem, and the state of one pass over it.
pub struct Context<'a> {
    pub problem: &'a Problem<'a>,
    pub relaxation: &'a Relaxation,
    pub budget: &'a Budget<'a>,
    pub incumbents: Mutex<Incumbents>,
    /// Set once nothing more is wanted, or the budget ran out while repairs were being listed.
    is_over: AtomicBool,
    /// The bytes of all the leases.
    held: AtomicUsize,
}

impl<'a> Context<'a> {
    pub fn new(
        problem: &'a Problem<'a>,
        relaxation: &'a Relaxation,
        budget: &'a Budget<'a>,
        incumbents: Incumbents,
    ) -> Self {
        Self { problem, relaxation, budget, incumbents: Mutex::new(incumbents), is_over: false.into(), held: 0.into() }
    }

    pub fn space(&self) -> &'a Space {
        self.problem.exact.space
    }

    pub fn axes(&self) -> &'a [Axis] {
        &self.space().axes
    }

    /// The columns that some axis tests, other than those axes that are `passed`. Ascending.
    pub fn columns(&self, passed: AxisSet) -> Arc<[usize]> {
        let tested = self.axes().iter().enumerate().filter(|(position, _)| !passed.contains(*position));
        let mut columns: Vec<usize> = tested.map(|(_, axis)| axis.column()).collect();
        columns.sort_unstable();
        columns.dedup();
        columns.into()
    }

    pub fn program(&self) -> &'a Program {
        &self.relaxation.program
    }

    /// How each pack of features adds up.
    pub fn combines(&self) -> impl Iterator<Item = Combine> + use<'a> {
        self.program().packs.iter().map(|pack| pack.combine)
    }

    /// The cutoff as it stands. Other threads may tighten it at any time.
    pub fn cutoff(&self) -> Arc<Cutoff> {
        self.incumbents.lock().cutoff().clone()
    }

    pub fn best(&self) -> Option<Candidate> {
        self.incumbents.lock().best().cloned()
    }

    /// Takes a region in which every candidate is a repair with this score.
    pub fn accept(&self, region: Region, score: impl Into<Score>) {
        let mut incumbents = self.incumbents.lock();
        let is_complete = incumbents.accept(region, &score.into(), self.space(), self.budget);
        if !is_complete || (self.problem.any_will_do && incumbents.best().is_some()) {
            self.is_over.store(true, Relaxed);
        }
    }

    pub fn is_over(&self) -> bool {
        self.is_over.load(Relaxed)
    }

    pub fn lease(&self, bytes: usize) -> Lease<'_> {
        self.held.fetch_add(bytes, Relaxed);
        Lease { held: &self.held, bytes }
    }

    /// The bytes that the search holds.
    pub fn held(&self) -> usize {
        self.held.load(Relaxed)
    }
}

/// Memory that counts against the search for as long as this lives.
pub struct Lease<'a> {
    held: &'a AtomicUsize,
    bytes: usize,
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        self.held.fetch_sub(self.bytes, Relaxed);
    }
}
