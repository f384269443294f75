//! Keeps every thread on the nearest regions, within a bound on memory.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::cells::{Cells, Context};
use super::visit::{Node, Nodes, Visitor};
use crate::best::{Cutoff, Incumbents};
use crate::bounds::{Program, Real};
use crate::problem::Unfinished;
use crate::region::{Queue, Queued, Region};
use crate::score::Score;
use crate::{Budget, Candidate, Halt, Problem};

/// Past this many bytes the farther regions let go of their cells. If that leaves twice as
/// much, the search goes depth first, which holds one path.
const QUEUE_BYTES: usize = 96 << 20;
/// For each unit of work spent scouting, this many go to the search proper.
const WORK_PER_SCOUT: u64 = 12;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The repairs so far, shared by the threads.
pub struct Results<'a, 'b> {
    best: Mutex<&'a mut Incumbents<'b>>,
    budget: &'a Budget<'a>,
    any_will_do: bool,
    /// Set once nothing more is wanted, or the budget halted the search.
    over: AtomicBool,
}

impl Results<'_, '_> {
    pub fn cutoff(&self) -> Arc<Cutoff> {
        lock(&self.best).cutoff().clone()
    }

    pub fn leader(&self) -> Option<Candidate> {
        lock(&self.best).leader().cloned()
    }

    /// Takes a region in which every candidate is a repair with this penalty.
    pub fn accept(&self, region: Region, penalty: impl Into<Score>) {
        let mut best = lock(&self.best);
        if !best.accept(region, &penalty.into(), self.budget) || (self.any_will_do && best.leader().is_some()) {
            self.over.store(true, Relaxed);
        }
    }

    pub fn is_over(&self) -> bool {
        self.over.load(Relaxed)
    }
}

struct Agenda<'a, F> {
    queue: Queue<Node<'a, F>>,
    /// By ticket, where each region that a thread has taken begins. One that is cut short stays.
    taken: BTreeMap<u64, Candidate>,
    tickets: u64,
    workers: usize,
    halt: Option<Halt>,
    /// The ticket before which it is no use to make the regions forget again.
    next_purge: u64,
}

impl<F> Agenda<'_, F> {
    /// Nothing that is left to search comes before this.
    fn frontier(&self) -> Option<&Candidate> {
        self.taken.values().chain(self.queue.peek().map(|node| &node.first)).min()
    }
}

struct Search<'a, 'b, F> {
    context: Context<'a>,
    problem: &'a Problem<'a>,
    results: &'a Results<'a, 'b>,
    root: Arc<Cells<'a, F>>,
    agenda: Mutex<Agenda<'a, F>>,
    scouts: AtomicU64,
    /// The work after which the next scout goes out.
    next_scout: AtomicU64,
}

pub fn run<F: Real>(
    problem: &Problem,
    program: &Program,
    best: &mut Incumbents,
    budget: &Budget,
) -> Result<(), Unfinished> {
    let (exact, held) = (problem.exact, AtomicUsize::new(0));
    let context = Context { exact, program, budget, jaccard: problem.goal.jaccard, held: &held };
    let Some(whole) = best.cutoff().shrink(Region::whole(exact.space), exact.space, problem.least_penalty()) else {
        return Ok(());
    };
    let results = Results { best: Mutex::new(best), budget, any_will_do: problem.any_will_do, over: false.into() };

    let root = Cells::<F>::all(&context);
    let root = Arc::new(root.merged(&Region::whole(exact.space), true, &context).unwrap_or(root));
    let first = Visitor::new(context, problem, &results).node(whole, &root, problem.least_penalty());
    // The best value lies in a region whose bounds say little, so there a scout goes first.
    let patience = if problem.shortfall.is_some() { 0 } else { WORK_PER_SCOUT * (3 * root.len as u64 + 10_000) };
    let agenda = Agenda {
        queue: Queue::from([first]),
        taken: BTreeMap::new(),
        tickets: 0,
        workers: 1,
        halt: None,
        next_purge: 0,
    };
    let search = Search {
        context,
        problem,
        results: &results,
        root,
        agenda: Mutex::new(agenda),
        scouts: 0.into(),
        next_scout: (budget.work() + patience).into(),
    };
    rayon::in_place_scope(|scope| search.work(scope));

    let agenda = lock(&search.agenda);
    match agenda.frontier().filter(|next| results.cutoff().reaches(next)) {
        Some(_) if problem.any_will_do && results.leader().is_some() => Ok(()),
        Some(next) => {
            let halt = agenda.halt.or(budget.halt()).unwrap_or(Halt::Spent);
            Err(Unfinished { halt, next: next.clone() })
        }
        None => Ok(()),
    }
}

impl<'a, 'b, F: Real> Search<'a, 'b, F> {
    /// Takes regions until there are none. No thread ever waits: one that finds the queue empty
    /// leaves, and one that fills it calls others in.
    fn work<'s>(&'s self, scope: &rayon::Scope<'s>) {
        let mut visitor = Visitor::new(self.context, self.problem, self.results);
        while let Some((ticket, node)) = self.take() {
            let parts = self.visit(node, &mut visitor);
            let mut agenda = lock(&self.agenda);
            agenda.queue.extend(parts);
            if !self.results.is_over() {
                agenda.taken.remove(&ticket);
            }
            if agenda.queue.len() > 1 && agenda.workers < rayon::current_num_threads() {
                agenda.workers += 1;
                scope.spawn(|scope| self.work(scope));
            }
        }
    }

    fn take(&self) -> Option<(u64, Queued<Node<'a, F>>)> {
        let cutoff = self.results.cutoff();
        let mut agenda = lock(&self.agenda);
        if agenda.queue.peek().is_some_and(|node| !cutoff.reaches(&node.first)) {
            agenda.queue.clear();
        }
        if self.is_crowded(1) && agenda.tickets >= agenda.next_purge {
            self.purge(&mut agenda, &cutoff);
        }
        agenda.halt = agenda.halt.or_else(|| self.halt());
        if agenda.queue.is_empty() || agenda.halt.is_some() || self.results.is_over() {
            agenda.workers -= 1;
            return None;
        }
        if agenda.tickets.is_multiple_of(16) {
            lock(&self.results.best).publish(agenda.frontier(), self.context.budget);
        }
        let (node, ticket) = (agenda.queue.pop()?, agenda.tickets);
        agenda.tickets += 1;
        agenda.taken.insert(ticket, node.first.clone());
        Some((ticket, node))
    }

    /// Makes room, from the farthest region inwards.
    fn purge(&self, agenda: &mut Agenda<'a, F>, cutoff: &Cutoff) {
        let mut nodes = std::mem::take(&mut agenda.queue).into_vec();
        nodes.retain(|node| cutoff.reaches(&node.first));
        nodes.sort_unstable();
        for node in nodes.iter_mut().take_while(|_| self.context.held.load(Relaxed) > self.room() / 2) {
            node.item.forget(&self.root, &self.context);
        }
        agenda.next_purge = agenda.tickets + nodes.len() as u64 / 64;
        agenda.queue = nodes.into();
    }

    fn room(&self) -> usize {
        QUEUE_BYTES.min(self.context.budget.memory / 4)
    }

    fn is_crowded(&self, times: usize) -> bool {
        self.context.held.load(Relaxed) > times * self.room()
    }

    fn halt(&self) -> Option<Halt> {
        let full = self.context.held.load(Relaxed) > self.context.budget.memory;
        self.context.budget.halt().or(full.then_some(Halt::OutOfMemory))
    }

    /// Visits a node and, while the queue has no room for them, its parts too.
    fn visit(&self, node: Queued<Node<'a, F>>, visitor: &mut Visitor<'a, 'b, F>) -> Nodes<'a, F> {
        let mut stack = vec![node];
        while let Some(node) = stack.pop() {
            self.scout_if_due(visitor);
            let mut parts = visitor.visit(node);
            parts.sort_unstable();
            stack.append(&mut parts);
            if !self.is_crowded(2) || self.halt().is_some() || self.results.is_over() {
                break;
            }
        }
        stack
    }

    fn scout_if_due(&self, visitor: &mut Visitor<'a, 'b, F>) {
        let (budget, due) = (self.context.budget, self.next_scout.load(Relaxed));
        let before = budget.work();
        if before >= due && self.next_scout.compare_exchange(due, u64::MAX, Relaxed, Relaxed).is_ok() {
            visitor.scout(&self.root, self.scouts.fetch_add(1, Relaxed));
            let wait = if self.problem.shortfall.is_some() { 1 } else { WORK_PER_SCOUT };
            self.next_scout.store(budget.work() + wait * (budget.work() - before + 100), Relaxed);
        }
    }
}
