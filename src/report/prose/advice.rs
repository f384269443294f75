//! The sentences that say which options would show or allow more.

use std::ops::RangeInclusive;

use indexmap::IndexSet;

use crate::answer::{Answer, Further, Status};
use crate::bind::Remedy;
use crate::report::entries::Entry;
use crate::syntax::{Chosen, OptionName, Rule};
use crate::text::{one_line, shorten};

/// The most held conditions that a sentence lists.
const LISTED_CONDITIONS: usize = 16;
/// A longer condition is cut in the middle, as a list of values can be of any length.
const CONDITION_CHARACTERS: usize = 80;

/// The constants that a search held fixed and what would free them, and the changes whose twins stay.
pub fn held(answer: &Answer) -> Vec<String> {
    let question = &answer.question;
    let mut sentences = Vec::new();
    if matches!(answer.status, Status::Satisfied | Status::Violated) {
        return sentences;
    }
    let mut say = |is_meant: fn(&Remedy) -> bool, advice: &dyn Fn(&str) -> String| {
        let texts: IndexSet<&String> =
            question.held.iter().filter(|held| is_meant(&held.remedy)).map(|held| &held.text).collect();
        let advice = advice(if texts.len() > 1 { "them" } else { "it" });
        let texts: Vec<&String> = texts.into_iter().collect();
        sentences.extend((!texts.is_empty()).then(|| format!("Held fixed: {}. {advice}", separated(&texts))));
    };
    let freed = if let Chosen::Named(entries) = &question.options.free { &entries[..] } else { &[] };
    let free = |entry: fn(&Remedy) -> Option<&String>| {
        let held = question.held.iter().filter_map(|held| entry(&held.remedy)).cloned();
        let entries: IndexSet<String> = freed.iter().map(ToString::to_string).chain(held).collect();
        entries.into_iter().collect::<Vec<_>>().join(", ")
    };
    let entries = free(|remedy| if let Remedy::Free(entry) = remedy { Some(entry) } else { None });
    say(|remedy| matches!(remedy, Remedy::Free(_)), &|them| format!("WITH (free = [{entries}]) lets {them} change."));
    let entries = free(|remedy| if let Remedy::FreeOnResult(entry) = remedy { Some(entry) } else { None });
    say(|remedy| matches!(remedy, Remedy::FreeOnResult(_)), &|them| {
        format!(
            "WITH (free = [{entries}]) lets {them} change, but the constraint is then about the groups, \
 and must be written on the columns that the query returns."
        )
    });
    say(|remedy| *remedy == Remedy::Unfix, &|them| format!("The option fixed names {them}."));
    say(|remedy| *remedy == Remedy::Vary, &|_| {
        "To let a constant there change, write $name in its place, \
 and give its values with the option vary."
            .to_owned()
    });

    let miss = answer.diagnosis.iter().flat_map(|diagnosis| &diagnosis.miss).map(|miss| &miss.candidate);
    let changes = answer.repairs.iter().chain(&answer.alternatives).chain(miss).flat_map(|repair| &repair.changes);
    for twin in changes.filter(|change| change.has_twin).map(|change| one_line(&change.from)).collect::<IndexSet<_>>() {
        sentences.push(format!(
            "{twin} is changed in one place, but also stands elsewhere unchanged. To change it everywhere at once, \
 write one $name for its constant."
        ));
    }
    sentences
}

/// Conditions, which may themselves hold commas and `AND`.
fn separated(conditions: &[&String]) -> String {
    let shown = conditions.iter().take(LISTED_CONDITIONS).map(|condition| shorten(condition, CONDITION_CHARACTERS));
    let rest = (conditions.len() > LISTED_CONDITIONS)
        .then(|| format!("{} more, which EXPLAIN lists", conditions.len() - LISTED_CONDITIONS));
    shown.chain(rest).collect::<Vec<_>>().join("; ")
}

/// What the search for alternatives added to the statement's `WITH (...)`.
fn added(further: &Further) -> String {
    further.changed.iter().map(|&name| further.options.written(name)).collect::<Vec<_>>().join(", ")
}

/// The options that show what was left out.
pub fn more(answer: &Answer, entries: &[Entry]) -> Option<String> {
    let copies = entries
        .iter()
        .any(|entry| !entry.copies.is_empty())
        .then(|| format!("WITH (k = {}) lists the near-copies.", answer.repairs.len()));
    // `AND` binds tighter than `OR`.
    let has_or = matches!(answer.question.constraint.parts[..], [Rule::Any(_)]);
    let held_to = |size: &RangeInclusive<u64>| {
        let place = if has_or { "after the constraint in parentheses" } else { "to the constraint" };
        format!(", with AND count(*) BETWEEN {} AND {} added {place},", size.start(), size.end())
    };
    let further = answer.further.as_ref();
    let ways = further.and_then(|further| {
        let options = added(further);
        let guard = further.size.as_ref().map_or(String::new(), held_to);
        match (entries.iter().any(|entry| entry.is_alternative && entry.steady_size.is_none()), further.is_complete) {
            (true, _) => Some(format!("WITH ({options}){guard} lists the ways with round numbers in full.")),
            (false, false) => Some(format!(
                "A short search for other ways, with round numbers, was cut short. WITH ({options}) makes it in full."
            )),
            (false, true) => {
                (further.frees() && entries.is_empty()).then(|| format!("WITH ({options}) finds no repair either."))
            }
        }
    });
    let steady = further.zip(entries.last()).and_then(|(further, entry)| {
        let options = added(further);
        Some(format!("WITH ({options}){} finds repair {}.", held_to(entry.steady_size.as_ref()?), entry.number))
    });
    let could_add =
        |name| answer.question.takes.contains(&name) && answer.question.options.set().all(|set| set != name);
    let could_edit = could_add(OptionName::Drop) && could_add(OptionName::Add);
    let edits = (answer.status == Status::Infeasible && entries.is_empty() && could_edit)
        .then(|| "WITH (drop = 'all') would let a repair leave out a term, and WITH (add = 'all') add one.".to_owned());
    let points = (answer.question.options.frontier && entries.len() < answer.repairs.len())
        .then(|| format!("WITH (k = {}) lists the whole frontier, as do the other formats.", answer.repairs.len()));
    let sentences: Vec<String> = [ways, steady, copies, points, edits].into_iter().flatten().collect();
    (!sentences.is_empty()).then(|| sentences.join(" "))
}
