//! Keeps every thread at the queue until it is empty, or the budget runs out.

use parking_lot::Mutex;

use super::model::{Model, Remainder};
use super::queue::{self, Queue, Ticket};
use super::state::{Search, Unfinished};
use super::timetable::Timetable;
use crate::budget::Halt;
use crate::score::Score;
use crate::space::{Candidate, Queued};

/// Progress is published once for so much work, as it takes the incumbents' lock: some tens of microseconds'.
const WORK_A_REPORT: u64 = 10_000;

/// The runner's word on a doubtful candidate: its score, if it is a repair.
pub type LastWord<'a> = dyn FnMut(&Candidate) -> Result<Option<Score>, Halt> + 'a;

/// Gives a search the repairs of a model. Nothing in any other that is still to be searched comes before `later`.
pub fn run<M: Model>(
    model: &M,
    search: &Search,
    later: Option<&Candidate>,
    last_word: &mut LastWord,
) -> Result<(), Unfinished> {
    let first = model.root().first;
    // Each pass takes over the visitors of the one before, as they may be dear to build.
    let idle = &Mutex::new(vec![model.visitor(None)]);
    let mut pass = || {
        let shared = Mutex::new(Shared { queue: Queue::new(model.root()), threads: 0, halt: None, next_report: 0 });
        Pass { model, search, later, timetable: Timetable::new(model.pace(), search.budget), idle, shared }
            .run(last_word)
    };
    let mut few_changes = search.incumbents.lock().few_changes(&first);
    let ending = few_changes.try_for_each(|changes| {
        search.incumbents.lock().hold_to(changes, first.clone());
        let ending = pass();
        search.incumbents.lock().release();
        ending.map_err(|unfinished| Unfinished { next: first.clone(), ..unfinished })
    });
    let ending = ending.and_then(|()| pass());
    search.count(idle.lock().iter().flat_map(M::counts));
    ending
}

/// One pass over a model's regions, on every thread.
struct Pass<'a, M: Model> {
    model: &'a M,
    search: &'a Search<'a>,
    later: Option<&'a Candidate>,
    timetable: Timetable,
    /// The visitors that no thread has.
    idle: &'a Mutex<Vec<M::Visitor>>,
    shared: Mutex<Shared<M>>,
}

/// What the threads change under one lock.
struct Shared<M: Model> {
    queue: Queue<M>,
    /// How many are at work.
    threads: usize,
    halt: Option<Halt>,
    /// The work after which progress is published again.
    next_report: u64,
}

/// A node that a thread has taken, and how it is to be searched.
struct Dive<N> {
    node: Queued<N>,
    /// How many visits it may make, unless the queue is full.
    length: usize,
    /// How many nodes it left waiting.
    waiting: usize,
}

impl<M: Model> Pass<'_, M> {
    /// Takes turns: the threads dive until a doubtful candidate comes first, and this one asks the runner.
    fn run(&self, last_word: &mut LastWord) -> Result<(), Unfinished> {
        let search = self.search;
        search.begin_pass();
        loop {
            let mut shared = self.shared.lock();
            let is_wanted = |next: &&Candidate| !search.cutoff().ends_at(next) && !search.is_satisfied();
            let Some(next) = shared.queue.first().filter(is_wanted).cloned() else { return Ok(()) };
            if let Some(halt) = shared.halt.or(search.budget.halt()).or(search.is_cut_short().then_some(Halt::Spent)) {
                return Err(Unfinished { halt, next });
            }
            self.report(&mut shared);
            let doubtful = shared.queue.take_doubtful();
            shared.threads = 1;
            drop(shared);
            match doubtful {
                Some(candidate) if search.cutoff().rules_out(&candidate) => {}
                Some(candidate) => {
                    let score = last_word(&candidate).map_err(|halt| Unfinished { halt, next })?;
                    search.offer(candidate, score);
                }
                None => {
                    let visitor = self.idle.lock().pop().expect("every visitor is idle between turns");
                    rayon::in_place_scope(|scope| self.work(visitor, scope));
                }
            }
        }
    }

    /// Dives until there is nothing to take. No thread ever waits: one that finds nothing leaves, and one that has
    /// left much to do calls another in.
    fn work<'s>(&'s self, mut visitor: M::Visitor, scope: &rayon::Scope<'s>) {
        while let Some((ticket, dive)) = self.take() {
            let rest = self.dive(dive, &mut visitor);
            let mut shared = self.shared.lock();
            shared.queue.add(rest);
            if !self.search.is_cut_short() {
                shared.queue.finish(ticket);
            }
            if shared.queue.has_work_to_share() && shared.threads < rayon::current_num_threads() {
                shared.threads += 1;
                drop(shared);
                let idle = self.idle.lock().pop();
                let helper = idle.unwrap_or_else(|| self.model.visitor(Some(&visitor)));
                scope.spawn(|scope| self.work(helper, scope));
            }
        }
        self.idle.lock().push(visitor);
        self.shared.lock().threads -= 1;
    }

    fn take(&self) -> Option<(Ticket, Dive<M::Node>)> {
        let cutoff = self.search.cutoff();
        let mut shared = self.shared.lock();
        shared.queue.tidy(&cutoff, self.model, self.search.budget);
        shared.halt = shared.halt.or_else(|| self.halt(shared.queue.len()));
        if shared.halt.is_some() || self.search.is_cut_short() {
            return None;
        }
        self.report(&mut shared);
        let waiting = shared.queue.len();
        let (ticket, node) = shared.queue.take()?;
        Some((ticket, Dive { node, length: self.model.dive(&cutoff), waiting }))
    }

    /// Searches a node depth first, the nearer part first, and returns what it did not get to.
    fn dive(&self, Dive { node, length, waiting }: Dive<M::Node>, visitor: &mut M::Visitor) -> Vec<Queued<M::Node>> {
        let Self { model, search, .. } = *self;
        let mut stack = vec![node];
        let mut visits = 0;
        while let Some(node) = stack.pop() {
            self.timetable.run_if_due(search.budget, |round| model.guess(round, visitor));
            match model.visit(node, visitor) {
                Remainder::Parts(mut parts) => {
                    parts.sort_unstable();
                    stack.append(&mut parts);
                }
                Remainder::Doubtful(candidate) => {
                    self.shared.lock().queue.add_doubtful(candidate);
                    break;
                }
            }
            visits += 1;
            let goes_on = visits < length || model.held(waiting) > queue::capacity::<M>(search.budget);
            if !goes_on || self.halt(waiting).is_some() || search.is_cut_short() {
                break;
            }
        }
        stack
    }

    fn halt(&self, waiting: usize) -> Option<Halt> {
        let budget = self.search.budget;
        budget.halt().or((self.model.held(waiting) > budget.memory()).then_some(Halt::OutOfMemory))
    }

    fn report(&self, shared: &mut Shared<M>) {
        let work = self.search.budget.work();
        if work >= shared.next_report {
            shared.next_report = work + WORK_A_REPORT;
            self.search.publish(shared.queue.first().into_iter().chain(self.later).min());
        }
    }
}
