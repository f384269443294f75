//! Advice on the options, from how the repairs differ.

use sqlmend_solver::Candidate;

use super::describe::Describer;
use crate::relation::round_step;

/// The repairs that a hint compares. Every pair is tried, and `k` may be large.
const COMPARED_REPAIRS: usize = 50;

/// Advice for when the nearest repairs are one idea several times.
pub fn hint(repairs: &[Candidate], describer: &Describer) -> Option<String> {
    let options = &describer.statement.options;
    let first = repairs.first()?;
    let differs = |axis: &usize| repairs.iter().any(|repair| repair.moves[*axis].pick != first.moves[*axis].pick);
    let differing: Vec<usize> = (0..first.moves.len()).filter(differs).collect();
    let needless = repairs
        .iter()
        .take(COMPARED_REPAIRS)
        .enumerate()
        .any(|(at, repair)| repairs[..at].iter().any(|nearer| nearer.dominates(repair)));
    let minimal = (needless && !options.minimal).then_some("WITH (minimal = true)");
    match differing[..] {
        [axis] if describer.predicates.get(axis).is_some_and(|predicate| predicate.is_threshold()) => {
            let predicate = &describer.predicates[axis];
            let subject = describer.subject(axis);
            let step = round_step(describer.choices, axis)
                .filter(|_| predicate.step.is_none() && predicate.syntax.is_bare_column);
            let advice = [
                minimal.map(|minimal| format!("{minimal} for different ideas")),
                step.map(|step| format!("WITH (step = {{{subject}: {step}}}) for round numbers")),
            ];
            let advice: Vec<String> = advice.into_iter().flatten().collect();
            (!advice.is_empty())
                .then(|| format!("These repairs differ in {subject} only. Try {}.", advice.join(", or ")))
        }
        [axis] if axis >= describer.predicates.len() => minimal.map(|minimal| {
            format!("These repairs differ in {} only. Try {minimal} for different ideas.", describer.axis_name(axis))
        }),
        _ => minimal.map(|minimal| {
            format!("Some of these are a nearer repair plus a needless change. {minimal} leaves them out.")
        }),
    }
}
