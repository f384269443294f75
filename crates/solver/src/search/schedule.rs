//! Keeps every thread at the frontier until it is empty, or the budget runs out.

use std::sync::Arc;

use parking_lot::Mutex;

use super::cells::Cells;
use super::context::Context;
use super::frontier::{self, Frontier, Ticket};
use super::heuristic::Timetable;
use super::merge::{self, Effort};
use super::node::{Node, Nodes};
use super::relaxation::Relaxation;
use super::visit::Visitor;
use crate::budget::{Budget, Halt};
use crate::incumbents::Incumbents;
use crate::interval::Real;
use crate::problem::{Problem, Unfinished};
use crate::space::{Queued, Region};
use crate::statistics::{self, BoundCounts};

/// Progress is published once in so many visits, as it takes the incumbents' lock.
const VISITS_A_REPORT: u64 = 16;

/// Once a wide search has a cutoff, it makes so many visits depth first. Its regions are too many to keep their
/// cells at the frontier, and a part that is visited at once need not find them again.
const DIVE: usize = 32;

/// One pass over the space. It adds what each bound achieved to `counts`.
pub fn run(
    problem: &Problem,
    incumbents: &mut Incumbents,
    budget: &Budget,
    counts: &mut Vec<BoundCounts>,
) -> Result<(), Unfinished> {
    let relaxation = Relaxation::new(problem);
    let context = Context::new(problem, &relaxation, budget, incumbents.clone());
    // The narrow float doubles the width of every vector.
    let ending = match relaxation.program.fits::<f32>() {
        true => run_in::<f32>(&context, counts),
        false => run_in::<f64>(&context, counts),
    };
    *incumbents = context.incumbents.into_inner();
    ending
}

fn run_in<F: Real>(context: &Context, counts: &mut Vec<BoundCounts>) -> Result<(), Unfinished> {
    let space = context.space();
    let least_score = context.problem.goal.objective.least_score();
    let Some(whole) = context.cutoff().shrink(Region::whole(space), space, least_score) else {
        return Ok(());
    };
    let all = Cells::<F>::all(context);
    let root = Arc::new(merge::merged(&all, &Region::whole(space), Effort::Speculative, context).unwrap_or(all));
    let frontier = Frontier::new(Node::queued(whole, root.clone(), least_score, context), root.clone());
    let pass = Pass {
        context,
        timetable: Timetable::new(root.len, context),
        root,
        shared: Mutex::new(Shared { frontier, threads: 1, halt: None, counts: std::mem::take(counts) }),
    };
    rayon::in_place_scope(|scope| pass.work(scope));

    let shared = pass.shared.into_inner();
    *counts = shared.counts;
    match shared.frontier.first().filter(|next| !context.cutoff().ends_at(next)) {
        Some(_) if context.problem.any_will_do && context.best().is_some() => Ok(()),
        Some(next) => {
            let halt = shared.halt.or(context.budget.halt()).unwrap_or(Halt::Spent);
            Err(Unfinished { halt, next: next.clone() })
        }
        None => Ok(()),
    }
}

/// One pass over the space, on every thread.
struct Pass<'a, F> {
    context: &'a Context<'a>,
    /// The cells of the whole space.
    root: Arc<Cells<'a, F>>,
    timetable: Timetable,
    shared: Mutex<Shared<'a, F>>,
}

/// What the threads change under one lock.
struct Shared<'a, F> {
    frontier: Frontier<'a, F>,
    /// How many are at work.
    threads: usize,
    halt: Option<Halt>,
    counts: Vec<BoundCounts>,
}

impl<'a, F: Real> Pass<'a, F> {
    /// Takes regions until there are none. No thread ever waits: one that finds the frontier empty
    /// leaves, and one that fills it calls others in.
    fn work<'s>(&'s self, scope: &rayon::Scope<'s>) {
        let mut visitor = Visitor::new(self.context);
        while let Some((ticket, node)) = self.take() {
            let parts = self.visit(node, &mut visitor);
            let mut shared = self.shared.lock();
            shared.frontier.add(parts);
            if !self.context.is_over() {
                shared.frontier.finish(ticket);
            }
            if shared.frontier.len() > 1 && shared.threads < rayon::current_num_threads() {
                shared.threads += 1;
                scope.spawn(|scope| self.work(scope));
            }
        }
        statistics::add_up(&mut self.shared.lock().counts, visitor.into_counts());
    }

    /// The next region. With `None` the thread has been counted out.
    fn take(&self) -> Option<(Ticket, Queued<Node<'a, F>>)> {
        let cutoff = self.context.cutoff();
        let mut shared = self.shared.lock();
        shared.frontier.tidy(&cutoff, self.context);
        shared.halt = shared.halt.or_else(|| self.halt());
        if shared.frontier.len() == 0 || shared.halt.is_some() || self.context.is_over() {
            shared.threads -= 1;
            return None;
        }
        if shared.frontier.visits.is_multiple_of(VISITS_A_REPORT) {
            self.context.incumbents.lock().publish(shared.frontier.first(), self.context.budget);
        }
        shared.frontier.take()
    }

    fn halt(&self) -> Option<Halt> {
        let budget = self.context.budget;
        budget.halt().or((self.context.held() > budget.memory).then_some(Halt::OutOfMemory))
    }

    /// Visits a node and, during a dive or while the frontier has no room for them, its parts too.
    fn visit(&self, node: Queued<Node<'a, F>>, visitor: &mut Visitor<'a, F>) -> Nodes<'a, F> {
        let mut stack = vec![node];
        for visits in 1.. {
            let Some(node) = stack.pop() else { break };
            self.timetable.run_if_due(&self.root, &mut visitor.worker);
            let mut parts = visitor.visit(node);
            parts.sort_unstable();
            stack.append(&mut parts);
            let dives = self.context.relaxation.is_wide() && visits < DIVE && self.context.cutoff().last.is_some();
            if !(dives || frontier::is_full(self.context)) || self.halt().is_some() || self.context.is_over() {
                break;
            }
        }
        stack
    }
}
