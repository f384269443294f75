//! A short further search, for repairs that really differ and have round numbers.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use indexmap::IndexSet;

use super::clock::Clock;
use super::describe::{mild_size, steady_size};
use super::job::{Effort, Job};
use crate::activity::Activity;
use crate::answer::{Answer, Further, ROUND_DIGITS, Repair, Status, is_round, is_same_idea, unfolded};
use crate::bind::{Remedy, bind};
use crate::error::Result;
use crate::fetch::{Engine, alarm};
use crate::limits;
use crate::syntax::{Chosen, Constrained, Entry, Method, OptionName, Options, Purpose};

/// How many are shown.
const SHOWN: usize = 4;

/// The search ends when this part of the time is gone. The rest is for describing what it finds.
const SEARCHING: f64 = 0.6;

/// The repairs that a search has found and described in its time.
#[derive(Default)]
struct Found {
    repairs: Vec<Repair>,
    /// Whether those are all.
    is_complete: bool,
}

/// Runs searches that the user does not see, until a certain time.
struct Seeker<'a> {
    engine: &'a Engine<'a>,
    end: Instant,
    /// Whether the rates of what it finds get their intervals.
    intervals: bool,
}

/// Adds alternatives to an answer, or gives up after `patience`.
pub async fn seek(
    answer: &mut Answer,
    statement: &Constrained,
    engine: &Engine<'_>,
    patience: Duration,
    intervals: bool,
) {
    // What is near need not be best, and each further test would add to the risk.
    let is_about_nearness = statement.constraint.objective.is_none() && statement.options.confidence.is_none();
    if !is_about_nearness || !matches!(answer.status, Status::Repaired | Status::Infeasible | Status::Stopped) {
        return;
    }
    let seeker = Seeker { engine, end: Instant::now() + patience, intervals };
    let Some((mut found, mut further)) = seeker.round_ways(answer, statement).await else { return };
    let statement = &statement.with_options(further.options.clone());

    // A drastic repair hides the mild ones that change the same predicates.
    let mild = mild_size(answer);
    let mild_ones = found.iter().filter(|repair| mild.contains(&repair.query.rows)).count();
    if mild_ones < found.len() && *mild.end() < u64::MAX {
        let milder = seeker.of_size(&mild, statement).await;
        if milder.repairs.len() > mild_ones {
            further.size = Some(mild);
            further.is_complete = milder.is_complete;
            found = milder.repairs;
        }
    }

    let shown: Vec<&Repair> = unfolded(answer).into_iter().map(|position| &answer.repairs[position]).collect();
    found.retain(|new| !shown.iter().any(|old| repeats(new, old)));
    // The drastic ones are only of use where there is nothing else.
    if shown.iter().copied().chain(&found).any(is_mild) {
        found.retain(is_mild);
    }
    found.truncate(SHOWN);

    // A policy often has a fixed number of places to fill, so one way should keep to it.
    let steady = steady_size(answer);
    let is_steady = |way: &&Repair| is_mild(way) && is_round(way) && steady.contains(&way.query.rows);
    let ways: Vec<&Repair> = shown.into_iter().chain(&found).collect();
    if !ways.is_empty()
        && !ways.iter().any(is_steady)
        && let Some(way) = seeker.of_size(&steady, statement).await.repairs.into_iter().find(is_mild)
        && ways.iter().all(|shown| shown.query.sql != way.query.sql)
    {
        found.retain(is_mild);
        found.truncate(SHOWN - 1);
        found.push(way);
        further.steady_size = Some(steady);
    }

    answer.alternatives = found.into_iter().map(|repair| Repair { same_rows_as: None, ..repair }).collect();
    answer.further = Some(further);
}

fn is_mild(repair: &Repair) -> bool {
    repair.warnings.is_empty()
}

/// The same query, or the same idea as one that is round already, and no milder.
fn repeats(new: &Repair, old: &Repair) -> bool {
    new.query.sql == old.query.sql
        || (is_round(old) && is_same_idea(new, old) && new.warnings.len() >= old.warnings.len())
}

impl Seeker<'_> {
    /// Searches with the further options. To free constants can be an error, as when an
    /// expression fails on the rows that this lets in. Then it does without.
    async fn round_ways(&self, answer: &Answer, statement: &Constrained) -> Option<(Vec<Repair>, Further)> {
        for free in free(answer, statement).map(Some).into_iter().chain([None]) {
            let (options, changed) = further_options(&statement.options, free)?;
            if let Ok(Found { repairs, is_complete }) = self.search(&statement.with_options(options.clone())).await {
                let options = options.flattened();
                return Some((repairs, Further { options, changed, size: None, steady_size: None, is_complete }));
            }
        }
        None
    }

    async fn of_size(&self, size: &RangeInclusive<u64>, statement: &Constrained) -> Found {
        let mut sized = statement.clone();
        sized.constraint.size = Some(size.clone());
        self.search(&sized).await.unwrap_or_default()
    }

    async fn search(&self, statement: &Constrained) -> Result<Found> {
        let time = self.end.saturating_duration_since(Instant::now());
        let clock = &Clock::within(time, SEARCHING);
        // Its notes and its progress would be taken for the statement's own.
        let unseen = Activity::default();
        let quiet = Engine { activity: &unseen, ..*self.engine };
        let effort = Effort { intervals: self.intervals, ..Effort::default() };
        let answer = async {
            let binding = &bind(statement, quiet.planner).await?;
            Job { statement, binding, engine: quiet, effort, clock }.answer().await
        };
        tokio::select! {
            biased;
            () = alarm(Some(self.end)) => Ok(Found::default()),
            () = self.engine.activity.interruption() => Ok(Found::default()),
            answer = answer => {
                answer.map(|answer| Found { repairs: answer.repairs, is_complete: answer.status != Status::Stopped })
            }
        }
    }
}

/// The options of the further search and which of them are new, unless it would only repeat the statement's own.
fn further_options(own: &Options, free: Option<Chosen>) -> Option<(Options, Vec<OptionName>)> {
    if own.diverse && own.digits.is_some() && free.is_none() {
        return None;
    }
    let options = Options {
        diverse: true,
        digits: own.digits.or(Some(ROUND_DIGITS)),
        free: free.unwrap_or_else(|| own.free.clone()),
        k: own.k.map(|k| k.max(Options::default().k())),
        algorithm: Method::AUTO,
        ..own.clone()
    };
    let names = [OptionName::Diverse, OptionName::Digits, OptionName::Free, OptionName::K, OptionName::Algorithm];
    let changed = names.into_iter().filter(|&name| options.differ(own, name)).collect();
    Some((options, changed))
}

/// The value for `free`, unless the user has chosen one, or it would change what the constraint means.
fn free(answer: &Answer, statement: &Constrained) -> Option<Chosen> {
    let has_pool = statement.constraint.groupings.iter().any(|grouping| grouping.purpose != Purpose::Rates);
    let held = &answer.question.held;
    let freeable = |is_meant: fn(&Remedy) -> bool| held.iter().filter(move |held| is_meant(&held.remedy));
    let texts: IndexSet<&str> =
        freeable(|remedy| matches!(remedy, Remedy::Free(_))).map(|held| held.text.as_str()).collect();
    let are_too_many = answer.question.searched.len() + texts.len() > limits::PREDICATES;
    if has_pool || texts.is_empty() || are_too_many || !statement.options.free.is_none() {
        return None;
    }
    Some(match freeable(|remedy| matches!(remedy, Remedy::FreeOnResult(_))).next() {
        Some(_) => Chosen::Named(texts.into_iter().map(Entry::of_text).collect()),
        None => Chosen::All,
    })
}
