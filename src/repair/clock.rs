//! The deadlines of one statement's work, which all follow from its timeout.

use std::cell::Cell;
use std::time::{Duration, Instant};

/// However short the timeout, the rows and the candidates get this long, as nothing can be found without them.
const LEAST_LISTING: Duration = Duration::from_secs(1);
/// However late they come, the search gets this long, or its whole timeout if that is shorter.
const LEAST_SEARCH: Duration = Duration::from_millis(200);
/// The time after the timeout in which what was found is run and described. A statement is to end within 2 s of it.
const OVERTIME: Duration = Duration::from_millis(1300);
/// The part of the time that is left which a lineage may take. The rest is for the slow way.
const LINEAGE_SHARE: f64 = 0.7;

/// It runs from the start of a statement's work, but not while the original is being run.
pub struct Clock {
    start: Cell<Instant>,
    /// `None` for no limit.
    limits: Option<Limits>,
}

/// When each kind of work ends, from the start.
#[derive(Clone, Copy)]
struct Limits {
    listing: Duration,
    search: Duration,
    end: Duration,
}

impl Clock {
    pub fn new(timeout: Option<Duration>) -> Self {
        let limits = timeout.map(|timeout| Limits {
            listing: timeout.max(LEAST_LISTING),
            search: timeout,
            end: timeout.saturating_add(OVERTIME),
        });
        Self { start: Cell::new(Instant::now()), limits }
    }

    /// One with no overtime, whose search ends after a share of the time.
    pub fn within(time: Duration, share: f64) -> Self {
        let search = time.mul_f64(share);
        Self { start: Cell::new(Instant::now()), limits: Some(Limits { listing: search, search, end: time }) }
    }

    /// Stands still during some work, and also returns how long that took.
    pub async fn stopped_for<T>(&self, work: impl Future<Output = T>) -> (T, Duration) {
        let started = Instant::now();
        let result = work.await;
        self.start.set(self.start.get() + started.elapsed());
        (result, started.elapsed())
    }

    fn at(&self, time: impl FnOnce(Limits) -> Duration) -> Option<Instant> {
        self.start.get().checked_add(time(self.limits?))
    }

    /// For fetching rows and listing candidates.
    pub fn listing(&self) -> Option<Instant> {
        self.at(|limits| limits.listing)
    }

    /// For a lineage that is begun now.
    pub fn lineage(&self) -> Option<Instant> {
        let now = self.start.get().elapsed();
        let share = |limits: Limits| now + limits.listing.saturating_sub(now).mul_f64(LINEAGE_SHARE);
        self.at(|limits| share(limits).max(LEAST_LISTING).min(limits.listing))
    }

    /// For a search that is begun now, if it will take about `describing` to describe its repairs. That may have up to
    /// half of the time.
    pub fn search(&self, describing: Duration) -> Option<Instant> {
        let now = self.start.get().elapsed();
        self.at(|Limits { listing, search, end }| {
            let given_up = describing.saturating_sub(end - search).min(search.saturating_sub(now) / 2);
            (search - given_up).max(now.min(listing) + LEAST_SEARCH.min(search)).min(end)
        })
    }

    /// For work that must leave half of the overtime to what follows it, as the search for alternatives must.
    pub fn before_last_runs(&self) -> Option<Instant> {
        self.at(|limits| limits.search + (limits.end - limits.search) / 2)
    }

    /// For all work.
    pub fn end(&self) -> Option<Instant> {
        self.at(|limits| limits.end)
    }
}
