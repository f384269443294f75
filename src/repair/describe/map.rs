//! Judges a grid of real candidates around the repairs, for the report to draw.

use sqlmend_solver::{Axis, Candidate, Pick};

use super::candidates::Describer;
use crate::answer::Map;
use crate::fetch::spell;

/// The forms of one predicate that are shown, beside those of the marked queries. Two predicates
/// then make about a thousand candidates to evaluate.
const FORMS: usize = 33;
/// The repairs that are marked, so that each mark is one digit.
const MARKED: usize = 9;
/// The margin around the marks is at least this part of a long axis, or all cells would look alike.
const MARGINS_PER_AXIS: usize = 50;

/// `are_repairs` judges some candidates, unless it cannot or has been interrupted.
pub fn map(
    describer: &Describer,
    repairs: &[Candidate],
    are_repairs: impl Fn(&[Candidate]) -> Option<Vec<bool>>,
) -> Option<Map> {
    let space = &describer.choices.space;
    let marked: Vec<Candidate> = [space.original()].into_iter().chain(repairs.iter().take(MARKED).cloned()).collect();
    let base = marked.get(1).unwrap_or(&marked[0]);

    // What matters most is what the best repair changes, and then what the most repairs do.
    let mut axes: Vec<usize> = (0..space.axes.len()).filter(|&axis| space.axes[axis].size() > 1.0).collect();
    let importance = |axis: usize| {
        let changed = marked.iter().filter(|query| query.moves[axis].is_change()).count();
        (base.moves[axis].is_change(), changed, base.moves[axis].cost, space.axes[axis].size().min(FORMS as f64))
    };
    axes.sort_by(|&a, &b| importance(b).partial_cmp(&importance(a)).unwrap_or(std::cmp::Ordering::Equal));
    axes.truncate(2);
    axes.first()?;

    let forms: Vec<Vec<Pick>> = axes.iter().map(|&axis| forms(&space.axes[axis], axis, &marked)).collect();
    let mut cells = vec![base.clone()];
    for (&axis, forms) in axes.iter().zip(&forms) {
        cells =
            forms.iter().flat_map(|form| cells.iter().map(|cell| space.with_pick(cell, axis, form.clone()))).collect();
    }

    let mut holds = Vec::with_capacity(cells.len());
    for row in cells.chunks(forms[0].len()) {
        holds.extend(are_repairs(row)?);
    }
    let others = || (0..space.axes.len()).filter(|axis| !axes.contains(axis));
    let mark = |query: &Candidate| {
        let place = |(&axis, forms): (&usize, &Vec<Pick>)| {
            (forms.iter().position(|form| *form == query.moves[axis].pick).unwrap_or(0), forms.len())
        };
        let cell = axes.iter().zip(&forms).map(place).rev().fold(0, |cell, (at, count)| cell * count + at);
        (cell, others().all(|axis| query.moves[axis].pick == base.moves[axis].pick))
    };
    let spell = |axis: usize, query: &Candidate| spell(describer.choices, axis, &query.moves[axis], describer.text);
    let spelled = |(&axis, forms): (&usize, &Vec<Pick>)| {
        forms.iter().map(|form| spell(axis, &space.with_pick(base, axis, form.clone())).alteration).collect()
    };
    Some(Map {
        axes: axes.iter().zip(&forms).map(spelled).collect(),
        holds,
        marks: marked.iter().map(mark).collect(),
        held: others().map(|axis| spell(axis, base).alteration).collect(),
    })
}

/// The marked queries' forms of one predicate, and a spread of others around them.
fn forms(axis: &Axis, position: usize, marked: &[Candidate]) -> Vec<Pick> {
    let mut forms: Vec<Pick> = marked.iter().map(|query| query.moves[position].pick.clone()).collect();
    let choice = |form: &Pick| if let Pick::Choice { choice, .. } = form { *choice as usize } else { 0 };
    match axis {
        Axis::Scalar(scalar) => {
            let (low, high) =
                forms.iter().map(choice).fold((usize::MAX, 0), |(low, high), at| (low.min(at), high.max(at)));
            let margin = (high - low).max(FORMS / 2).max(scalar.cuts.len() / MARGINS_PER_AXIS);
            let low = low.saturating_sub(margin);
            let high = (high + margin).min(scalar.cuts.len() - 1);
            forms.extend((0..FORMS).map(|at| scalar.moved_to((low + at * (high - low) / (FORMS - 1)) as u32).pick));
            forms.sort_by_key(choice);
        }
        Axis::List(list) => {
            let writable = list.movable.iter().filter(|&&rank| list.length > 1 || !list.listed[rank as usize]);
            forms.extend(writable.take(FORMS / 2).map(|&rank| Pick::Toggles(vec![rank])));
            forms.sort_by_key(|form| (if let Pick::Toggles(toggles) = form { toggles.len() } else { 0 }, form.clone()));
        }
    }
    forms.dedup();
    forms
}
