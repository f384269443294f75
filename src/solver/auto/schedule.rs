//! Keeps every thread on the nearest regions, within a bound on memory.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::cells::{Cells, Context};
use super::visit::{Node, Nodes, Visitor};
use crate::solver::best::{Best, Horizon};
use crate::solver::bounds::{Program, Real};
use crate::solver::problem::Unfinished;
use crate::solver::region::{Queue, Queued, Region};
use crate::solver::{Candidate, Halt, Problem, Watch};

/// Past this many bytes of waiting regions, the search goes depth first, which holds one path.
const QUEUE_BYTES: usize = 96 << 20;
/// For each unit of work spent scouting, this many go to the search proper.
const WORK_PER_SCOUT: u64 = 12;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The repairs so far, shared by the threads.
pub struct Results<'a, 'b> {
    best: Mutex<&'a mut Best<'b>>,
    watch: &'a Watch<'a>,
    any_will_do: bool,
    /// Set once nothing more is wanted, or the watch halted the search.
    over: AtomicBool,
}

impl Results<'_, '_> {
    pub fn horizon(&self) -> Arc<Horizon> {
        lock(&self.best).horizon().clone()
    }

    pub fn leader(&self) -> Option<Candidate> {
        lock(&self.best).leader().cloned()
    }

    /// Takes a region in which every candidate is a repair with this penalty.
    pub fn accept(&self, region: Region, penalty: f64) {
        let mut best = lock(&self.best);
        if !best.accept(region, penalty, self.watch)
            || (self.any_will_do && best.leader().is_some())
        {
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
    scouts: u64,
    /// The work after which the next scout goes out.
    next_scout: u64,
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
}

pub fn run<F: Real>(
    problem: &Problem,
    program: &Program,
    best: &mut Best,
    watch: &Watch,
) -> Result<(), Unfinished> {
    let (judge, held) = (problem.judge, AtomicUsize::new(0));
    let context = Context { judge, program, watch, jaccard: problem.goal.jaccard, held: &held };
    let Some(whole) = best.horizon().shrink(Region::whole(judge.space), judge.space, 0.0) else {
        return Ok(());
    };
    let results = Results {
        best: Mutex::new(best),
        watch,
        any_will_do: problem.any_will_do,
        over: false.into(),
    };

    let root = Cells::<F>::all(&context);
    let root = Arc::new(root.merged(&Region::whole(judge.space), true, &context).unwrap_or(root));
    let first = Visitor::new(context, problem, &results).node(whole, &root, 0.0);
    // The best value lies in a region whose bounds say little, so there a scout goes first.
    let patience = if problem.shortfall.is_some() {
        0
    } else {
        WORK_PER_SCOUT * (3 * root.len as u64 + 10_000)
    };
    let agenda = Agenda {
        queue: Queue::from([first]),
        taken: BTreeMap::new(),
        tickets: 0,
        workers: 1,
        halt: None,
        scouts: 0,
        next_scout: watch.work() + patience,
    };
    let search = Search { context, problem, results: &results, root, agenda: Mutex::new(agenda) };
    rayon::in_place_scope(|scope| search.work(scope));

    let agenda = lock(&search.agenda);
    match agenda.frontier().filter(|next| results.horizon().reaches(next)) {
        Some(_) if problem.any_will_do && results.leader().is_some() => Ok(()),
        Some(next) => {
            let halt = agenda.halt.or(watch.halt()).unwrap_or(Halt::Spent);
            Err(Unfinished { halt, next: next.clone() })
        }
        None => Ok(()),
    }
}

enum Job<'a, F> {
    Scout(u64),
    Visit(u64, Queued<Node<'a, F>>),
}

impl<'a, 'b, F: Real> Search<'a, 'b, F> {
    /// Takes jobs until there are none. No thread ever waits: one that finds the queue empty
    /// leaves, and one that fills it calls others in.
    fn work<'s>(&'s self, scope: &rayon::Scope<'s>) {
        let mut visitor = Visitor::new(self.context, self.problem, self.results);
        while let Some(job) = self.next_job() {
            let (ticket, node) = match job {
                Job::Visit(ticket, node) => (ticket, node),
                Job::Scout(round) => {
                    let before = self.context.watch.work();
                    visitor.scout(&self.root, round);
                    let after = self.context.watch.work();
                    let wait = if self.problem.shortfall.is_some() { 1 } else { WORK_PER_SCOUT };
                    lock(&self.agenda).next_scout = after + wait * (after - before + 100);
                    continue;
                }
            };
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

    fn next_job(&self) -> Option<Job<'a, F>> {
        let (watch, horizon) = (self.context.watch, self.results.horizon());
        let mut agenda = lock(&self.agenda);
        if agenda.queue.peek().is_some_and(|node| !horizon.reaches(&node.first)) {
            agenda.queue.clear();
        }
        agenda.halt = agenda.halt.or_else(|| self.halt());
        if agenda.queue.is_empty() || agenda.halt.is_some() || self.results.is_over() {
            agenda.workers -= 1;
            return None;
        }
        if watch.work() >= agenda.next_scout {
            (agenda.scouts, agenda.next_scout) = (agenda.scouts + 1, u64::MAX);
            return Some(Job::Scout(agenda.scouts - 1));
        }
        if agenda.tickets.is_multiple_of(16) {
            lock(&self.results.best).publish(agenda.frontier(), watch);
        }
        let (node, ticket) = (agenda.queue.pop()?, agenda.tickets);
        agenda.tickets += 1;
        agenda.taken.insert(ticket, node.first.clone());
        Some(Job::Visit(ticket, node))
    }

    fn halt(&self) -> Option<Halt> {
        let full = self.context.held.load(Relaxed) > self.context.watch.memory;
        self.context.watch.halt().or(full.then_some(Halt::OutOfMemory))
    }

    /// Visits a node and, while the queue has no room for them, its parts too.
    fn visit(&self, node: Queued<Node<'a, F>>, visitor: &mut Visitor<'a, 'b, F>) -> Nodes<'a, F> {
        let room = QUEUE_BYTES.min(self.context.watch.memory / 2);
        let mut stack = visitor.visit(node);
        while self.context.held.load(Relaxed) > room
            && self.halt().is_none()
            && !self.results.is_over()
        {
            let Some(node) = stack.pop() else { break };
            let mut parts = visitor.visit(node);
            parts.sort_unstable();
            stack.append(&mut parts);
        }
        stack
    }
}
