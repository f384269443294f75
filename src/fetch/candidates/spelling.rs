//! Writes a candidate's constants in SQL, in the style of those that they replace.

use sqlmend_solver::{Axis, Comparator, Move, Pick};

use super::choices::Choices;
use super::literals::{is_round, portable, value_literal};
use super::subject::{SubjectValues, cuts_after};
use crate::answer::Alteration;
use crate::sql::{Datum, Domain};
use crate::syntax::{Constant, Form, Splice, list_splices};
use crate::text::one_line;

/// What one predicate becomes.
pub struct Spelling {
    pub splices: Vec<Splice>,
    pub alteration: Alteration,
}

/// `text` is the statement's.
pub fn spell(choices: &Choices, axis: usize, change: &Move, text: &str) -> Spelling {
    let syntax = &choices.columns[axis].predicate.syntax;
    let mut spelling = spell_in(&syntax.form, choices, axis, change, text);
    if let (Some(gap), Alteration::Constant { subject, new, .. }) = (&syntax.gap, &spelling.alteration) {
        let splices = if change.is_change() { gap.splices(new) } else { Vec::new() };
        let gap_text = if change.is_change() { new.trim_matches('\'').to_owned() } else { "0".to_owned() };
        let alteration = Alteration::Widen { equality: subject.clone(), gap: gap_text, is_in_days: gap.is_in_days };
        return Spelling { splices, alteration };
    }
    spelling.splices.extend(syntax.echoes.iter().flat_map(|echo| spell_in(echo, choices, axis, change, text).splices));
    spelling
}

fn spell_in(form: &Form, choices: &Choices, axis: usize, change: &Move, text: &str) -> Spelling {
    let column = &choices.columns[axis];
    let domain = &column.predicate.domain;
    let subject = one_line(&text[column.predicate.syntax.subject.clone()]);
    match (form, &choices.space.axes[axis], &change.pick) {
        (Form::Compare { comparator, constant, operator }, Axis::Scalar(scalar), &Pick::Choice { choice, .. }) => {
            let old = one_line(&text[constant.span.clone()]);
            let own = &column.predicate.constants[0];
            let altered = |new_comparator, new, value: &Datum| {
                let rises = column.predicate.is_threshold().then_some(choice > scalar.origin);
                let (is_same_value, is_round) = (value == own, is_round(domain, value));
                let (comparator, old) = (*comparator, old.clone());
                Alteration::Constant { subject, comparator, old, new_comparator, new, rises, is_same_value, is_round }
            };
            if !change.is_change() {
                return Spelling { splices: Vec::new(), alteration: altered(*comparator, old.clone(), own) };
            }
            let cut = scalar.cuts[choice as usize] as usize;
            let finite = &column.finite;
            let rank = cut.checked_sub(cuts_after(*comparator).into()).filter(|rank| finite.contains(rank));
            let outlying = column.outlying.as_ref().filter(|outlying| outlying.position == choice);
            let (value, changes_strictness) = match (outlying, choices.multiples[axis].get(choice as usize), rank) {
                (Some(outlying), ..) => (outlying.constant.clone(), outlying.is_strict),
                (None, Some(multiple), _) => (Datum::Number(multiple.clone()), false),
                (None, None, Some(rank)) => (datum(column, rank), false),
                (None, None, None) => (datum(column, cut.clamp(finite.start, finite.end - 1)), true),
            };
            let comparator = if changes_strictness { with_other_strictness(*comparator) } else { *comparator };
            let new = portable(domain, value_literal(domain, &value, constant.string.as_deref()), comparator);
            let mut splices = vec![Splice { span: constant.span.clone(), text: new.clone() }];
            let respelled = |old: &str| old.strip_suffix('=').map_or_else(|| format!("{old}="), str::to_owned);
            let operator = operator.clone().filter(|_| changes_strictness);
            splices.extend(operator.map(|span| Splice { text: respelled(&text[span.clone()]), span }));
            Spelling { splices, alteration: altered(comparator, new, &value) }
        }
        (Form::List { items, commas, .. }, Axis::List(list), Pick::Toggles(toggles)) => {
            let is_removed = |constant| matches!(column.locate(constant), (rank, true) if toggles.binary_search(&(rank as u32)).is_ok());
            let removed: Vec<bool> = column.predicate.constants.iter().map(is_removed).collect();
            let [mut added, dropped] = [false, true].map(|was_listed| {
                let ranks = toggles.iter().map(|&rank| rank as usize).filter(|&rank| list.listed[rank] == was_listed);
                ranks
                    .map(|rank| value_literal(domain, &datum(column, rank), items[0].string.as_deref()))
                    .collect::<Vec<_>>()
            });
            // PostgreSQL gives a longer list the type of its subject, but reads a list of one as `=`.
            let mut respelled = None;
            let kept: Vec<usize> = (0..items.len()).filter(|&item| !removed[item]).collect();
            match (&kept[..], &mut added[..]) {
                ([], [only]) => *only = portable(domain, only.clone(), Comparator::Equal),
                (&[only], []) if change.is_change() => respelled = portable_item(column, only, &items[only]),
                _ => {}
            }
            let spans: Vec<_> = items.iter().map(|item| item.span.clone()).collect();
            let mut splices = list_splices(text, &spans, commas, &removed, &added);
            splices.extend(respelled);
            Spelling {
                splices,
                alteration: Alteration::List { subject, negated: list.negated, added, removed: dropped },
            }
        }
        _ => unreachable!("an axis is of its predicate's form"),
    }
}

/// A threshold that gains its `=`, or loses it.
fn with_other_strictness(comparator: Comparator) -> Comparator {
    match comparator {
        Comparator::Less => Comparator::LessOrEqual,
        Comparator::LessOrEqual => Comparator::Less,
        Comparator::Greater => Comparator::GreaterOrEqual,
        Comparator::GreaterOrEqual => Comparator::Greater,
        Comparator::Equal | Comparator::NotEqual => comparator,
    }
}

/// The splice, if one is needed, that makes an item of the user's list portable when it stands alone.
fn portable_item(column: &SubjectValues, position: usize, item: &Constant) -> Option<Splice> {
    let (rank, is_present) = column.locate(&column.predicate.constants[position]);
    let plain = (is_present && item.string.is_none())
        .then(|| value_literal(&column.predicate.domain, &datum(column, rank), None))?;
    let text = portable(&column.predicate.domain, plain.clone(), Comparator::Equal);
    (text != plain).then(|| Splice { span: item.span.clone(), text })
}

fn datum(column: &SubjectValues, rank: usize) -> Datum {
    match (&column.outlying, &column.predicate.domain) {
        (Some(outlying), _) if rank == column.levels.len() => outlying.constant.clone(),
        (_, Domain::Text) => Datum::Text(column.words[column.levels[rank] as usize].clone()),
        _ => Datum::Number(column.value(rank)),
    }
}
