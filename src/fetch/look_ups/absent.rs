//! Notes on a text that is in no row, which is most often a slip of the pen.

use std::rc::Rc;

use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder, lit};

use crate::bind::{Binding, TextTest};
use crate::fetch::candidates::Values;
use crate::fetch::engine::{Engine, project, rows_of};
use crate::fetch::index::Relation;
use crate::sql::{Datum, show};
use crate::text::{closest, listed, one_line, quoted, shorten};

/// The most notes for one statement. More would bury the answer.
const NOTES: usize = 5;
/// The distinct values that are searched for a near one. More would delay the answer for a mere note.
const VALUES: usize = 100_000;

/// `values` are those of each predicate. A `relation` in an index has already tested its rows for the constraint's texts.
pub async fn note_absent_texts(
    engine: &Engine<'_>,
    binding: &Binding,
    values: &[Rc<Values>],
    relation: Option<&Relation>,
) {
    let mut notes = Vec::new();
    if relation.is_some_and(|relation| relation.is_empty) {
        let (tests, unfiltered) = binding.fixed_text_tests();
        for test in tests {
            notes.extend(note_if_absent(engine, &test, unfiltered, "no row").await);
        }
    } else {
        let is_whole = relation.is_some() && binding.fixed_terms().is_empty();
        let rows = if is_whole { "no row" } else { "no row that passes the fixed terms" };
        for (predicate, values) in binding.predicates.iter().zip(values) {
            let subject = one_line(&engine.planner.tokens.text[predicate.syntax.subject.clone()]);
            let texts = predicate
                .constants
                .iter()
                .filter_map(|datum| if let Datum::Text(text) = datum { Some(text) } else { None });
            let absent = texts.filter(|text| values.words.binary_search(text).is_err());
            notes.extend(absent.take(NOTES).map(|text| note(rows, &subject, text, &values.words)));
        }
        for (position, test) in binding.text_tests().into_iter().enumerate() {
            let is_matched = match relation {
                Some(relation) => relation.matched[position],
                None => has_match(engine, &test, &binding.loosened).await,
            };
            if !is_matched && notes.len() < NOTES {
                notes.extend(note_if_absent(engine, &test, &binding.loosened, rows).await);
            }
        }
    }
    notes.into_iter().take(NOTES).for_each(|note| engine.activity.note(note));
}

/// True also if it cannot be told.
async fn has_match(engine: &Engine<'_>, TextTest { subject, text }: &TextTest, rows: &LogicalPlan) -> bool {
    let matches = LogicalPlanBuilder::new(rows.clone()).filter(subject.clone().eq(lit(text)));
    let first = matches.and_then(|matches| matches.project([lit(true)])?.limit(0, Some(1))?.build());
    engine.look_up(first).await.map_or(true, |batches| rows_of(&batches).next().is_some())
}

async fn note_if_absent(engine: &Engine<'_>, test: &TextTest, input: &LogicalPlan, rows: &str) -> Option<String> {
    let distinct = project(input, vec![test.subject.clone()])
        .and_then(|values| LogicalPlanBuilder::new(values).distinct()?.limit(0, Some(VALUES))?.build());
    let batches = engine.look_up(distinct).await.ok()?;
    let values: Vec<_> = rows_of(&batches).flatten().filter(|value| !value.is_null()).collect();
    let is_text = values.iter().all(|value| value.try_as_str().is_some());
    let mut words: Vec<String> = values.iter().map(show).collect();
    words.sort();
    let is_absent = is_text && words.len() + 1 < VALUES && words.binary_search(&test.text).is_err();
    is_absent.then(|| note(rows, &test.subject.qualified_name().1, &test.text, &words))
}

fn note(rows: &str, subject: &str, text: &str, words: &[String]) -> String {
    let literals = |words: &[String]| words.iter().map(|word| quoted(&shorten(word, 40))).collect::<Vec<_>>();
    let advice = match closest(text, words.iter().take(VALUES), 3) {
        _ if words.is_empty() => String::new(),
        near if near.is_empty() => {
            format!("; it holds {}", listed(&literals(&words[..words.len().min(VALUES)]), 5))
        }
        near => format!(
            "; the closest {} {}",
            if near.len() > 1 { "values are" } else { "value is" },
            listed(&literals(&near), 3)
        ),
    };
    format!("{rows} has {subject} = {}{advice}", quoted(&shorten(text, 60)))
}
