//! Which of an answer's queries are shown to people, and under which numbers.

use std::ops::RangeInclusive;

use crate::answer::{Answer, Repair, is_near_copy, is_round, is_same_idea, unfolded};

/// A repair up to so many times as far as another may pass for it rounded, or be preferred for its fewer changes.
const ABOUT_AS_NEAR: f64 = 1.25;

/// One repair that is shown in full.
pub struct Entry<'a> {
    /// As `.use` and `.diff` know it. The alternatives follow the repairs.
    pub number: usize,
    pub repair: &'a Repair,
    pub is_alternative: bool,
    /// The repairs that are folded into it, each with its number.
    pub copies: Vec<(usize, &'a Repair)>,
    /// For an alternative, the number of the repair that it is with round numbers.
    pub rounds: Option<usize>,
    /// If it is shown for its size, the numbers of rows among which it was sought.
    pub steady_size: Option<RangeInclusive<u64>>,
}

impl<'a> Entry<'a> {
    pub fn new(number: usize, repair: &'a Repair) -> Self {
        Self { number, repair, is_alternative: false, copies: Vec::new(), rounds: None, steady_size: None }
    }
}

/// The repairs, nearest first, and then the alternatives.
pub fn entries(answer: &Answer) -> Vec<Entry<'_>> {
    let shown = unfolded(answer);
    let mut entries: Vec<Entry> = Vec::new();
    for (position, repair) in answer.repairs.iter().enumerate() {
        let number = position + 1;
        if shown.binary_search(&position).is_ok() {
            entries.push(Entry::new(number, repair));
        } else if !answer.question.options.frontier
            && let Some(nearer) = entries.iter_mut().find(|nearer| is_near_copy(repair, nearer.repair))
        {
            nearer.copies.push((number, repair));
        }
    }

    let last = answer.repairs.len() + answer.alternatives.len();
    for (number, repair) in (answer.repairs.len() + 1..).zip(&answer.alternatives) {
        let is_rounded = |entry: &&Entry| {
            !entry.is_alternative
                && is_same_idea(repair, entry.repair)
                && repair.distance <= entry.repair.distance * ABOUT_AS_NEAR
        };
        let steady_size =
            answer.further.as_ref().and_then(|further| further.steady_size.clone()).filter(|_| number == last);
        let rounds = entries.iter().find(is_rounded).filter(|_| steady_size.is_none()).map(|entry| entry.number);
        entries.push(Entry { is_alternative: true, rounds, steady_size, ..Entry::new(number, repair) });
    }
    entries
}

/// The entry that is likeliest to be pasted: one of the first with round numbers and no warning.
pub fn adoptable<'e, 'a>(entries: &'e [Entry<'a>]) -> Option<&'e Entry<'a>> {
    let fit = entries.iter().filter(|entry| is_round(entry.repair) && entry.repair.warnings.is_empty());
    let first = fit.clone().next()?;
    let rivals = fit.filter(|entry| first.number > 1 && entry.repair.distance <= first.repair.distance * ABOUT_AS_NEAR);
    rivals.min_by_key(|entry| entry.repair.alterations().count()).or(Some(first))
}
