//! Which repairs are near-copies of a nearer one, and need no line of their own.

use super::alteration::Alteration;
use super::{Answer, Repair, Value};

/// Whether a repair makes every change of another, only further, or with more beside.
pub fn is_near_copy(repair: &Repair, of: &Repair) -> bool {
    of.alterations().all(|idea| repair.alterations().any(|alteration| idea.is_like(alteration)))
}

/// Whether two repairs make the same changes, however far.
pub fn is_same_idea(one: &Repair, other: &Repair) -> bool {
    is_near_copy(one, other) && is_near_copy(other, one)
}

pub fn is_round(repair: &Repair) -> bool {
    repair.alterations().all(Alteration::is_round)
}

/// The positions of the repairs that are shown in full.
pub fn unfolded(answer: &Answer) -> Vec<usize> {
    let options = &answer.question.options;
    if options.frontier {
        return spread(&answer.repairs, options.k());
    }
    let mut shown: Vec<usize> = Vec::new();
    for (position, repair) in answer.repairs.iter().enumerate() {
        if options.k.is_some() || !shown.iter().any(|&nearer| is_near_copy(repair, &answer.repairs[nearer])) {
            shown.push(position);
        }
    }
    shown
}

/// About so many points of a frontier, with its two ends, at even steps of distance and objective together.
fn spread(frontier: &[Repair], count: usize) -> Vec<usize> {
    let [first, .., last] = frontier else { return (0..frontier.len()).collect() };
    if frontier.len() <= count {
        return (0..frontier.len()).collect();
    }
    let objective = |repair: &Repair| repair.query.objective.as_ref().and_then(Value::number).unwrap_or(0.0);
    let progress = |repair: &Repair| {
        let by_distance = (repair.distance - first.distance) / (last.distance - first.distance);
        by_distance.midpoint((objective(repair) - objective(first)) / (objective(last) - objective(first)))
    };
    let steps = count.max(2) - 1;
    let nearest = |step: usize| {
        let gap = |at: &usize| (progress(&frontier[*at]) - step as f64 / steps as f64).abs();
        (0..frontier.len()).min_by(|a, b| gap(a).total_cmp(&gap(b)))
    };
    let mut shown: Vec<usize> = (0..=steps).filter_map(nearest).collect();
    shown.dedup();
    shown
}
