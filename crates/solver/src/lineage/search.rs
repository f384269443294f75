//! Keeps every thread at the regions of one lineage, until none is left or the budget runs out.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use fastrand::Rng;
use parking_lot::Mutex;

use super::bounds::{Bounds, Relaxation};
use super::judge::Judge;
use super::visit::{Outcome, Visitor};
use crate::budget::{Budget, Halt};
use crate::incumbents::Incumbents;
use crate::problem::Unfinished;
use crate::score::Score;
use crate::space::{Candidate, Queue, Queued, Region, Space};
use crate::statistics::{self, BoundCounts};

/// A dive visits up to so many regions depth first. A longer one spreads the cost of the long move that
/// begins it, but may go far beyond what turns out to be the cutoff.
const DIVE: usize = 64;
/// Once there is a cutoff, a dive cannot stray far, and may be this long.
const LONG_DIVE: usize = 256;
/// For each unit of work that goes to plunges, which look for repairs anywhere, this many go to dives.
const WORK_PER_GUESS: u64 = 12;
/// The first plunge is charged ahead, at so many passes over the rows. A short search never plunges.
const FIRST_PLUNGE_PASSES: u64 = 2;
/// Past this many bytes of waiting regions, a dive goes on to its end, and so adds none.
const MOST_BYTES: usize = 96 << 20;
/// Under a small memory limit, they get one part in this many.
const MEMORY_SHARE: usize = 2;

/// The runner's word on a candidate: its score, if it is a repair.
pub type LastWord<'a> = dyn FnMut(&Candidate) -> Result<Option<Score>, Halt> + 'a;

/// A search of one lineage.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub space: &'a Space,
    pub judge: &'a Judge<'a>,
    pub budget: &'a Budget<'a>,
    /// Whether to stop at the first repair found, however far it is.
    pub any_will_do: bool,
    /// Nothing in the lineages that are still to be searched comes before this.
    pub later: Option<&'a Candidate>,
}

impl Search<'_> {
    /// Gives the incumbents the repairs of a region, and adds what each bound achieved to `counts`.
    pub fn run(
        self,
        whole: Queued<Region>,
        incumbents: &mut Incumbents,
        counts: &mut Vec<BoundCounts>,
        last_word: &mut LastWord,
    ) -> Result<(), Unfinished> {
        let relaxation = Relaxation::new(self.judge);
        let bounds = Bounds::new(self.judge, &relaxation, self.space);
        // Each search takes over the bounds of the one before, as they are dear to build.
        let mut spare = Some(bounds);
        incumbents.search_few_changes_first(&whole.first, |incumbents| {
            let rows = self.judge.lineage.size() as u64;
            let waiting = Queue::from([Queued { first: whole.first.clone(), item: whole.item.clone() }]);
            let idle = spare.take().map(|bounds| Visitor::new(self, bounds)).into_iter().collect();
            let pass = Pass {
                search: self,
                whole: whole.item.clone(),
                next_plunge: (self.budget.work() + WORK_PER_GUESS * FIRST_PLUNGE_PASSES * rows).into(),
                region_bytes: whole.item.bytes() + size_of::<Queued<Region>>(),
                incumbents: Mutex::new(incumbents.clone()),
                shared: Mutex::new(Shared { waiting, idle, ..Shared::default() }),
            };
            let ending = pass.run(last_word);
            for visitor in pass.shared.into_inner().idle {
                statistics::add_up(counts, visitor.counts);
                spare = Some(visitor.bounds);
            }
            *incumbents = pass.incumbents.into_inner();
            ending
        })
    }
}

/// A search as it runs.
struct Pass<'a> {
    search: Search<'a>,
    whole: Region,
    /// The work after which a plunge is due. Never, while one is under way.
    next_plunge: AtomicU64,
    /// About what a waiting region holds.
    region_bytes: usize,
    incumbents: Mutex<Incumbents>,
    shared: Mutex<Shared<'a>>,
}

/// What the threads change under one lock.
#[derive(Default)]
struct Shared<'a> {
    waiting: Queue<Region>,
    /// Where each dive that is under way began, by its number.
    taken: BTreeMap<u64, Candidate>,
    /// The candidates that only the runner can decide.
    doubtful: Queue<()>,
    dives: u64,
    /// The visitors that no thread has.
    idle: Vec<Visitor<'a>>,
    /// How many threads are at work beside the first.
    helpers: usize,
    halt: Option<Halt>,
}

impl Shared<'_> {
    /// Nothing that is left to search comes before this.
    fn first(&self) -> Option<&Candidate> {
        let waiting = self.waiting.peek().map(|region| &region.first);
        self.taken.values().chain(waiting).chain(self.doubtful.peek().map(|doubt| &doubt.first)).min()
    }

    fn is_runners_turn(&self) -> bool {
        self.doubtful.peek().is_some_and(|doubt| self.waiting.peek().is_none_or(|region| doubt.first < region.first))
    }
}

impl<'a> Pass<'a> {
    /// Takes turns: the threads dive until a doubtful candidate comes first, and this one asks the runner.
    fn run(&self, last_word: &mut LastWord) -> Result<(), Unfinished> {
        loop {
            let mut shared = self.shared.lock();
            let cutoff = self.incumbents.lock().cutoff().clone();
            let Some(next) = shared.first().filter(|next| !cutoff.ends_at(next) && !self.is_over()).cloned() else {
                return Ok(());
            };
            if let Some(halt) = shared.halt.or_else(|| self.search.budget.halt()) {
                return Err(Unfinished { halt, next });
            }
            if shared.is_runners_turn() {
                self.publish(&shared);
                shared.doubtful.pop();
                drop(shared);
                if cutoff.rules_out(&next) {
                    continue;
                }
                match last_word(&next) {
                    Ok(Some(score)) => self.incumbents.lock().offer(next.with_score(score), self.search.space),
                    Ok(None) => {}
                    Err(halt) => return Err(Unfinished { halt, next }),
                }
            } else {
                let visitor = shared.idle.pop().expect("every visitor is idle between turns");
                shared.helpers = 0;
                drop(shared);
                rayon::in_place_scope(|scope| self.work(visitor, scope));
            }
        }
    }

    /// Dives until there is nothing to take. No thread ever waits: one that finds nothing leaves, and one that
    /// has left much to do calls another in.
    fn work<'s>(&'s self, mut visitor: Visitor<'a>, scope: &rayon::Scope<'s>) {
        while let Some((number, region, length)) = self.take() {
            let rest = self.dive(region, length, &mut visitor);
            let mut shared = self.shared.lock();
            shared.waiting.extend(rest);
            shared.taken.remove(&number);
            if shared.waiting.len() > 1 && shared.helpers + 1 < rayon::current_num_threads() {
                shared.helpers += 1;
                let idle = shared.idle.pop();
                drop(shared);
                let helper = idle.unwrap_or_else(|| visitor.fork());
                scope.spawn(|scope| self.work(helper, scope));
            } else {
                drop(shared);
            }
            let budget = self.search.budget;
            let before = budget.work();
            if self.next_plunge.fetch_update(Relaxed, Relaxed, |due| (before >= due).then_some(u64::MAX)).is_ok() {
                self.plunge(&mut Rng::with_seed(number), &mut visitor);
                self.next_plunge.store(budget.work() + WORK_PER_GUESS * (budget.work() - before), Relaxed);
            }
        }
        let mut shared = self.shared.lock();
        shared.helpers = shared.helpers.saturating_sub(1);
        shared.idle.push(visitor);
    }

    /// The number of the next dive, its region, and how many visits it may make.
    fn take(&self) -> Option<(u64, Queued<Region>, usize)> {
        let budget = self.search.budget;
        let mut shared = self.shared.lock();
        let cutoff = self.incumbents.lock().cutoff().clone();
        if shared.waiting.peek().is_some_and(|region| cutoff.ends_at(&region.first)) {
            shared.waiting.clear();
        }
        let held = (shared.waiting.len() + shared.doubtful.len()) * self.region_bytes;
        shared.halt = shared.halt.or_else(|| budget.halt()).or((held > budget.memory).then_some(Halt::OutOfMemory));
        if shared.halt.is_some() || shared.is_runners_turn() || self.is_over() {
            return None;
        }
        self.publish(&shared);
        let region = shared.waiting.pop()?;
        let number = shared.dives;
        shared.dives += 1;
        shared.taken.insert(number, region.first.clone());
        let length = if cutoff.last.is_some() { LONG_DIVE } else { DIVE };
        let is_full = held > MOST_BYTES.min(budget.memory / MEMORY_SHARE);
        Some((number, region, if is_full { usize::MAX } else { length }))
    }

    /// Searches a region depth first, the nearer part first, and returns what it did not get to.
    fn dive(&self, region: Queued<Region>, length: usize, visitor: &mut Visitor) -> Vec<Queued<Region>> {
        let mut stack = vec![region];
        for _ in 0..length {
            let Some(region) = stack.pop() else { break };
            match visitor.visit(region, &self.incumbents) {
                Outcome::Done => {}
                Outcome::Parts(mut parts) => {
                    parts.sort_unstable();
                    stack.append(&mut parts);
                }
                Outcome::Doubtful(first) => {
                    self.shared.lock().doubtful.push(Queued { first, item: () });
                    break;
                }
            }
            if self.search.budget.halt().is_some() {
                break;
            }
        }
        stack
    }

    /// The primal heuristic: a dive from the whole region that takes the parts in any order. It proves nothing,
    /// but a repair found early sets a cutoff, and is what a search that runs out of time can show.
    fn plunge(&self, random: &mut Rng, visitor: &mut Visitor) {
        let least_score = self.search.judge.objective.least_score();
        let mut stack = vec![Queued::region(self.whole.clone(), self.search.space, least_score)];
        for _ in 0..DIVE {
            let Some(region) = stack.pop().filter(|_| self.search.budget.halt().is_none()) else { break };
            if let Outcome::Parts(mut parts) = visitor.visit(region, &self.incumbents) {
                random.shuffle(&mut parts);
                stack.append(&mut parts);
            }
        }
    }

    fn is_over(&self) -> bool {
        self.search.any_will_do && self.incumbents.lock().best().is_some()
    }

    fn publish(&self, shared: &Shared) {
        let unsearched = shared.first().into_iter().chain(self.search.later).min();
        self.incumbents.lock().publish(unsearched, self.search.budget);
    }
}
