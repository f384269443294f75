//! Writes a candidate's constants in SQL, in the style of those that they replace.

use num_traits::ToPrimitive;
use sqlmend_solver::{Axis, Comparator, Exact, Move, Pick};

use super::choices::{Choices, SubjectValues, cuts_after};
use crate::number;
use crate::plan::Domain;
use crate::syntax::{Constant, Edit, Form, list_edits};
use crate::text::{listed, one_line, quoted};

/// A threshold with no more values than this has few enough candidates without a step.
const FEW_VALUES: usize = 20;
/// The middle 80% of the values span at least this many round steps, and fewer than ten times as many.
const LEAST_STEPS: f64 = 8.0;
/// A step is only worth advising if it takes the place of about this many values.
const LEAST_THINNING: f64 = 2.5;

/// What one predicate becomes.
pub struct Spelling {
    pub edits: Vec<Edit>,
    /// The new constant, or a list's additions and removals.
    pub brief: String,
    /// The change in a few words, such as `gpa >= 3.8 → 3.9`.
    pub summary: String,
}

/// `text` is the statement's.
pub fn spell(choices: &Choices, axis: usize, change: &Move, text: &str) -> Spelling {
    let syntax = &choices.columns[axis].predicate.syntax;
    let mut spelling = spell_in(&syntax.form, choices, axis, change, text);
    spelling.edits.extend(syntax.echoes.iter().flat_map(|echo| spell_in(echo, choices, axis, change, text).edits));
    spelling
}

fn spell_in(form: &Form, choices: &Choices, axis: usize, change: &Move, text: &str) -> Spelling {
    let column = &choices.columns[axis];
    let subject = one_line(&text[column.predicate.syntax.subject.clone()]);
    match (form, &choices.space.axes[axis], &change.pick) {
        (Form::Compare { comparator, constant, operator }, Axis::Scalar(scalar), &Pick::Choice { choice, .. }) => {
            let old = one_line(&text[constant.span.clone()]);
            let summary = format!("{subject} {} {old}", comparator.symbol());
            if !change.is_change() {
                return Spelling { edits: Vec::new(), brief: old, summary };
            }
            let cut = scalar.cuts[choice as usize] as usize;
            let finite = &column.finite;
            let rank = cut.checked_sub(cuts_after(*comparator).into()).filter(|rank| finite.contains(rank));
            let (new, gains_equals) = match (choices.multiples[axis].get(choice as usize), rank) {
                (Some(multiple), _) => (number_literal(column, multiple, constant), false),
                (None, Some(rank)) => (literal(column, rank, constant), false),
                (None, None) => (literal(column, cut.clamp(finite.start, finite.end - 1), constant), true),
            };
            let comparator = if gains_equals { inclusive(*comparator) } else { *comparator };
            let new = portable(column, new, comparator);
            let mut edits = vec![Edit { span: constant.span.clone(), text: new.clone() }];
            let operator = operator.clone().filter(|_| gains_equals);
            edits.extend(operator.map(|span| Edit { text: format!("{}=", &text[span.clone()]), span }));
            let brief = match (gains_equals, comparator) {
                (false, _) => new,
                (true, Comparator::LessOrEqual) => format!("<= {new}"),
                (true, _) => format!(">= {new}"),
            };
            Spelling { edits, summary: format!("{summary} → {brief}"), brief }
        }
        (Form::List { items, commas, .. }, Axis::List(list), Pick::Toggles(toggles)) => {
            let is_removed = |constant| matches!(column.locate(constant), (rank, true) if toggles.binary_search(&(rank as u32)).is_ok());
            let removed: Vec<bool> = column.predicate.constants.iter().map(is_removed).collect();
            let [mut added, dropped] = [false, true].map(|was_listed| {
                let ranks = toggles.iter().map(|&rank| rank as usize).filter(|&rank| list.listed[rank] == was_listed);
                ranks.map(|rank| literal(column, rank, &items[0])).collect::<Vec<_>>()
            });
            // PostgreSQL gives a longer list the type of its subject, but reads a list of one as `=`.
            let mut respelled = None;
            let kept: Vec<usize> = (0..items.len()).filter(|&item| !removed[item]).collect();
            match (&kept[..], &mut added[..]) {
                ([], [only]) => *only = portable(column, only.clone(), Comparator::Equal),
                (&[only], []) if change.is_change() => respelled = portable_item(column, only, &items[only]),
                _ => {}
            }
            let verbs = [("add", &added), ("remove", &dropped)].into_iter().filter(|(_, values)| !values.is_empty());
            let brief =
                verbs.map(|(verb, values)| format!("{verb} {}", listed(values, 4))).collect::<Vec<_>>().join(", ");
            let brief = if brief.is_empty() { "as written".to_owned() } else { brief };
            let summary = format!("{subject} {}: {brief}", column.predicate.syntax.form.symbol());
            let mut edits = list_edits(text, (items, commas), &removed, &added);
            edits.extend(respelled);
            Spelling { edits, brief, summary }
        }
        _ => unreachable!("an axis is of its predicate's form"),
    }
}

/// A step that would leave a threshold some tens of candidates, if it now has many more.
pub fn round_step(choices: &Choices, axis: usize) -> Option<String> {
    let column = choices.columns.get(axis).filter(|column| column.finite.len() > FEW_VALUES)?;
    let start = column.finite.start;
    let count = column.finite.len();
    let spread = (column.value(start + count * 9 / 10) - column.value(start + count / 10)).to_f64()?;
    let exponent = (spread / LEAST_STEPS).log10().floor().clamp(-30.0, 30.0) as i32;
    let step = number::power_of_ten(if column.predicate.domain.is_time() { exponent.max(0) } else { exponent });
    let is_coarser = step.to_f64()? * count as f64 > LEAST_THINNING * spread;
    is_coarser.then(|| number::literal(&step))
}

fn inclusive(strict: Comparator) -> Comparator {
    if strict == Comparator::Less { Comparator::LessOrEqual } else { Comparator::GreaterOrEqual }
}

/// Whether a 32-bit float that holds this number compares with it as with itself, once both have 64 bits.
fn survives_widening(number: &str, comparator: Comparator) -> bool {
    let (Ok(stored), Ok(constant)) = (number.parse::<f32>().map(f64::from), number.parse::<f64>()) else { return true };
    match comparator {
        Comparator::GreaterOrEqual | Comparator::Less => stored >= constant,
        Comparator::Greater | Comparator::LessOrEqual => stored <= constant,
        Comparator::Equal | Comparator::NotEqual => stored == constant,
    }
}

/// A constant that selects the same rows in PostgreSQL. There a `real` is widened to meet a bare
/// number, so a stored 3.8 fails `>= 3.8`. A quoted number takes the column's type, there as here.
fn portable(column: &SubjectValues, constant: String, comparator: Comparator) -> String {
    let needs_quotes = column.predicate.domain == Domain::Float32 && !survives_widening(&constant, comparator);
    if needs_quotes { quoted(&constant) } else { constant }
}

/// The edit, if one is needed, that makes an item of the user's list portable when it stands alone.
fn portable_item(column: &SubjectValues, position: usize, item: &Constant) -> Option<Edit> {
    let (rank, is_present) = column.locate(&column.predicate.constants[position]);
    let plain = (is_present && item.string.is_none()).then(|| literal(column, rank, item))?;
    let text = portable(column, plain.clone(), Comparator::Equal);
    (text != plain).then(|| Edit { span: item.span.clone(), text })
}

fn literal(column: &SubjectValues, rank: usize, like: &Constant) -> String {
    let key = column.levels[rank];
    match (&column.predicate.domain, like.string.as_deref().map(str::to_lowercase).as_deref()) {
        (Domain::Text, _) => quoted(&column.words[key as usize]),
        (Domain::Boolean, Some("yes" | "no")) => ["'no'", "'yes'"][usize::from(key != 0)].to_owned(),
        (Domain::Boolean, _) => ["FALSE", "TRUE"][usize::from(key != 0)].to_owned(),
        _ => number_literal(column, &column.value(rank), like),
    }
}

fn number_literal(column: &SubjectValues, number: &Exact, like: &Constant) -> String {
    let domain = &column.predicate.domain;
    let Some(time) = domain.iso(number).filter(|_| domain.is_time()) else {
        return number::literal(number);
    };
    let keyword = match domain {
        // With its offset, a bare string means the same instant to every database.
        Domain::Timestamp(_, Some(_)) => "",
        _ if like.string.is_some() => "",
        Domain::Date => "DATE ",
        _ => "TIMESTAMP ",
    };
    format!("{keyword}'{}'", time.replace('T', " "))
}
