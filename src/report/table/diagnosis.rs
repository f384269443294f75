//! The table's sentences on why there is no repair.

use sqlmend_solver::Alone;

use crate::answer::{Answer, Diagnosis, NearestMiss};
use crate::report::phrases::figures::{reading, tag};
use crate::text::listed;

/// The most comparisons of one part, and the most parts, that a sentence lists.
const LISTED_COMPARISONS: usize = 9;
const LISTED_PARTS: usize = 26;

fn part_name(answer: &Answer, comparisons: &[usize]) -> String {
    match (answer.question.comparisons().len(), comparisons) {
        (1, _) => "the constraint".to_owned(),
        (_, [only]) => tag(*only),
        _ => format!(
            "the part with {}",
            listed(&comparisons.iter().map(|&at| tag(at)).collect::<Vec<_>>(), LISTED_COMPARISONS)
        ),
    }
}

/// Which parts of the constraint can be met alone.
pub fn alone(answer: &Answer, diagnosis: &Diagnosis) -> Option<String> {
    let fates = [
        (Alone::Met, "Can be met alone"),
        (Alone::Never, "Never met"),
        (Alone::Unknown, "Not settled, for lack of time"),
    ];
    let sentence = |(fate, words): (Alone, &str)| {
        let parts: Vec<String> = diagnosis
            .parts
            .iter()
            .filter(|part| part.alone == fate)
            .map(|part| part_name(answer, &part.comparisons))
            .collect();
        (!parts.is_empty()).then(|| format!("{words}: {}.", listed(&parts, LISTED_PARTS)))
    };
    (diagnosis.parts.len() > 1).then(|| fates.into_iter().filter_map(sentence).collect::<Vec<_>>().join(" "))
}

pub fn miss(answer: &Answer, diagnosis: &Diagnosis, miss: &NearestMiss) -> String {
    let comparisons = &diagnosis.parts[miss.part].comparisons;
    let values: Vec<String> = comparisons.iter().map(|&at| reading(answer, &miss.candidate.query, at)).collect();
    let subject =
        if answer.question.comparisons().len() == 1 { "the value".to_owned() } else { part_name(answer, comparisons) };
    let company = match (diagnosis.parts.len(), miss.meets_others) {
        (1, _) => "",
        (_, true) => " while the rest holds",
        (_, false) => ", whatever becomes of the rest",
    };
    let proof = if miss.proved {
        "This is proved to be the best."
    } else {
        "This is the best seen, and not proved to be the best."
    };
    let query = if miss.candidate.changes.is_empty() { " in the original itself" } else { "" };
    format!("Nearest miss: {subject} reaches {}{query}{company}. {proof}", values.join(" and "))
}
