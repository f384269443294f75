//! Recognises what people write by mistake, and gives them their own text back corrected.
//!
//! A statement that fails gets a better error. One that runs is never refused for what it seems to
//! mean: it gets a note.

mod amounts;
mod clauses;
mod dates;
mod groups;
mod measures;
mod mistake;
mod scan;

use crate::error::Error;
use crate::syntax::{Options, Statement, Tokens};
use datafusion::sql::sqlparser::tokenizer::Token;
use mistake::{Failure, Mistake};

/// The syntax errors that are corrected at once. Each costs another reading of the statement.
const MOST_CORRECTIONS: usize = 8;

/// Each looks for its kind of mistake where a statement failed.
const FINDERS: [fn(&Tokens, &Failure) -> Option<Mistake>; 8] = [
    clauses::semicolon,
    amounts::amount,
    amounts::quoted_amount,
    groups::for_each,
    clauses::commas,
    clauses::having,
    measures::impact_ratio,
    dates::date,
];

fn find(tokens: &Tokens, error: &Error, is_in_syntax: bool) -> Option<Mistake> {
    let failure = Failure { symptom: error.symptom(), span: error.span()?, is_in_syntax };
    FINDERS.iter().find_map(|finder| finder(tokens, &failure))
}

/// The error with the corrections that mend it, if a known mistake is its cause.
pub fn explain(error: Error, tokens: &Tokens, defaults: &Options) -> Error {
    if error.is_about_resources() {
        return error;
    }
    let Some(mut mistake) = find(tokens, &error, Statement::parse(tokens, defaults).is_err()) else { return error };
    let mut explained = match &mistake.cause {
        Some(cause) => Error::new(cause).at(mistake.span.clone()),
        None => error,
    };
    // A habit shows more than once, and the hints should not lead from one error to the next.
    let mut text = tokens.text.to_owned();
    for _ in 0..MOST_CORRECTIONS {
        explained = mistake.hints().fold(explained, Error::with_help);
        let Some(corrected) = mistake.corrected(&text) else { break };
        text = corrected;
        let Ok(tokens) = Tokens::new(&text, None) else { break };
        let Some(next) = Statement::parse(&tokens, defaults).err().and_then(|error| find(&tokens, &error, true)) else {
            break;
        };
        mistake = next;
    }
    explained
}

/// Notes on what is valid, but hardly what was meant.
pub fn doubts(statement: &Statement, tokens: &Tokens) -> Vec<String> {
    let mut notes = amounts::split_numbers(tokens);
    if tokens.all().any(|at| *tokens.token(at) == Token::Caret) {
        notes.push("`^` is an exclusive or of bits, so 3 ^ 2 is 1; for a power write power(3, 2)".to_owned());
    }
    if let Statement::Constrained(query) = statement {
        notes.extend(measures::unreachable_bounds(&query.constraint, tokens));
    }
    notes
}
