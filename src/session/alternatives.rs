//! A short further search, for repairs that really differ and have round numbers.

use std::time::{Duration, Instant};

use indexmap::IndexSet;
use sqlmend_solver::Algorithm;

use super::alarm::Alarm;
use super::outcome::Effort;
use super::repair::search;
use super::warnings::mild_size;
use crate::activity::Activity;
use crate::alteration::ROUND_DIGITS;
use crate::answer::{Answer, Further, Repair, Status};
use crate::folding::{is_round, is_same_idea, unfolded};
use crate::limits;
use crate::plan::Remedy;
use crate::relation::Engine;
use crate::syntax::{Constrained, Method, Options, Purpose};
use crate::text::quoted;

/// How many are shown.
const SHOWN: usize = 4;

/// The search ends when this part of the time is gone. The rest is for describing what it finds.
const SEARCHING: f64 = 0.6;

/// Adds alternatives to an answer, or gives up after `patience`. It leaves the statement with the further search's options.
pub async fn seek(answer: &mut Answer, statement: &mut Constrained, engine: &Engine<'_>, patience: Duration) {
    let free = free(answer, statement);
    let list = further_options(statement, free.as_deref());
    let (Ok(options), false) = (statement.options.and(&list), list.is_empty()) else { return };
    if !matches!(answer.status, Status::Repaired | Status::Infeasible | Status::Stopped) {
        return;
    }
    statement.options = options;
    let end = Instant::now() + patience;
    let (mut found, is_complete) = search_until(end, statement, engine).await;
    let mut further = Further { options: list, guard: None, frees: free.is_some(), is_complete };

    // A drastic repair hides the mild ones that change the same predicates.
    let mild = mild_size(answer);
    let mild_ones = found.iter().filter(|repair| mild.contains(&repair.query.rows)).count();
    if mild_ones < found.len() && *mild.end() < u64::MAX {
        statement.options.size = Some(mild.clone());
        let (milder, is_complete) = search_until(end, statement, engine).await;
        if milder.len() > mild_ones {
            further.guard = Some(format!("count(*) BETWEEN {} AND {}", mild.start(), mild.end()));
            further.is_complete = is_complete;
            found = milder;
        }
    }

    let shown = unfolded(answer);
    let repeats =
        |new: &Repair, old: &Repair| new.query.sql == old.query.sql || (is_round(old) && is_same_way(new, old));
    found.retain(|new| !shown.iter().any(|&old| repeats(new, &answer.repairs[old])));
    // The drastic ones are only of use where there is nothing else.
    let is_mild = |repair: &Repair| repair.warnings.is_empty();
    if shown.iter().map(|&old| &answer.repairs[old]).chain(&found).any(is_mild) {
        found.retain(is_mild);
    }
    found.truncate(SHOWN);
    found.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    answer.alternatives = found.into_iter().map(|repair| Repair { same_rows_as: None, ..repair }).collect();
    answer.further = Some(further);
}

/// The same idea, and no milder.
fn is_same_way(new: &Repair, old: &Repair) -> bool {
    is_same_idea(new, old) && new.warnings.len() >= old.warnings.len()
}

/// The repairs that a search has found and described by a certain time, and whether those are all.
async fn search_until(end: Instant, statement: &Constrained, engine: &Engine<'_>) -> (Vec<Repair>, bool) {
    let time = end.saturating_duration_since(Instant::now());
    let mut alarm = Alarm::new(Some(time));
    // Its notes and its progress would be taken for the statement's own.
    let unseen = Activity::default();
    let quiet = Engine { activity: &unseen, ..*engine };
    let effort = Effort { check_only: false, maps: false, deadline: Some(Instant::now() + time.mul_f64(SEARCHING)) };
    let answer = tokio::select! {
        biased;
        () = &mut alarm.ringing => None,
        () = engine.activity.interruption() => None,
        answer = search(statement, &quiet, effort) => answer.ok(),
    };
    answer.map_or((Vec::new(), false), |answer| (answer.repairs, answer.status != Status::Stopped))
}

/// What the further search adds to the statement's options.
fn further_options(statement: &Constrained, free: Option<&str>) -> String {
    let options = &statement.options;
    let mut list = Vec::new();
    list.extend((!options.diverse).then(|| "diverse = true".to_owned()));
    list.extend(options.digits.is_none().then(|| format!("digits = {ROUND_DIGITS}")));
    list.extend(free.map(|free| format!("free = {free}")));
    if !list.is_empty() {
        let usual = Options::default().k;
        list.extend((options.k < usual).then(|| format!("k = {usual}")));
        list.extend((options.method != Method::Search(Algorithm::Auto)).then(|| "algorithm = 'auto'".to_owned()));
    }
    list.join(", ")
}

/// The value for `free`, unless the user has chosen one, or it would change what the constraint means.
fn free(answer: &Answer, statement: &Constrained) -> Option<String> {
    let has_pool = statement.constraint.groupings.iter().any(|grouping| grouping.purpose != Purpose::Rates);
    let held = &answer.setting.held;
    let freeable = |is_meant: fn(&Remedy) -> bool| held.iter().filter(move |held| is_meant(&held.remedy));
    let texts: IndexSet<String> =
        freeable(|remedy| matches!(remedy, Remedy::Free(_))).map(|held| quoted(&held.text)).collect();
    let are_too_many = answer.setting.searched.len() + texts.len() > limits::PREDICATES;
    if has_pool || texts.is_empty() || are_too_many || !statement.options.free.is_none() {
        return None;
    }
    Some(match freeable(|remedy| matches!(remedy, Remedy::FreeOnResult(_))).next() {
        Some(_) => format!("[{}]", texts.into_iter().collect::<Vec<_>>().join(", ")),
        None => "'all'".to_owned(),
    })
}
