//! Dates that are not written year first, or not in quotes.

use std::ops::Range;

use chrono::{NaiveDate, NaiveTime, TimeDelta};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::Token;

use super::mistake::{Failure, Meaning, Mistake};
use crate::error::Symptom;
use crate::source::{DateOrder, Moment};
use crate::syntax::Tokens;

/// The tokens of `2025-03-15`.
const UNQUOTED_TOKENS: usize = 5;
/// The further dates of one list that are corrected. More would bury the error.
const MOST_NEIGHBOURS: usize = 5;

/// Each way to read a date: two if either number could be the month.
fn meanings(text: &str, keyword: &str) -> Vec<Meaning> {
    let mut moments: Vec<Moment> =
        [DateOrder::Mdy, DateOrder::Dmy].into_iter().filter_map(|order| Moment::read(text, order)).collect();
    moments.dedup();
    let meaning = |moment: &Moment| {
        let day = NaiveDate::from_epoch_days(moment.days)?;
        let iso = match moment.time {
            None => day.to_string(),
            Some(time) => (day.and_time(NaiveTime::MIN) + TimeDelta::nanoseconds(time)).to_string(),
        };
        let zone = if moment.has_zone { "+00:00" } else { "" };
        let case = if moments.len() > 1 { day.format("for %-d %B").to_string() } else { String::new() };
        Some(Meaning::when(format!("{keyword}'{iso}{zone}'"), case))
    };
    moments.iter().filter_map(meaning).collect()
}

fn mistake(tokens: &Tokens, range: Range<usize>, text: &str, keyword: &str) -> Option<Mistake> {
    let meanings = meanings(text, keyword);
    let is_other = meanings.first()?.text != tokens.written(range.clone());
    is_other.then(|| Mistake::new(tokens, range, meanings))
}

fn quoted(tokens: &Tokens, at: usize) -> Option<Mistake> {
    let Token::SingleQuotedString(text) = tokens.token(at) else { return None };
    mistake(tokens, at..at + 1, text, "")
}

fn unquoted(tokens: &Tokens, at: usize) -> Option<Mistake> {
    let range = at..at + UNQUOTED_TOKENS;
    let is_arithmetic = range.end <= tokens.list.len() && matches!(tokens.token(at + 1), Token::Minus | Token::Div);
    is_arithmetic.then(|| mistake(tokens, range.clone(), &tokens.written(range), "DATE "))?
}

pub fn date(tokens: &Tokens, failure: &Failure) -> Option<Mistake> {
    match failure.symptom? {
        Symptom::DateAgainstNumber => {
            let mistake = failure.suspects(tokens).find_map(|at| unquoted(tokens, at))?;
            Some(mistake.because("without quotes, this date is arithmetic on numbers"))
        }
        Symptom::NotADate(text) => misordered(tokens, failure.blamed_text(tokens, Some(text))?.0),
        _ => None,
    }
}

fn misordered(tokens: &Tokens, at: usize) -> Option<Mistake> {
    // The other end of a `BETWEEN`, and the rest of a list, are dates too.
    let is_link = |at: usize| {
        matches!(tokens.token(at), Token::Comma | Token::SingleQuotedString(_))
            || matches!(tokens.keyword(at), Keyword::AND | Keyword::DATE | Keyword::TIMESTAMP)
    };
    let before = (0..at).rev().take_while(|&at| is_link(at));
    let after = (at + 1..tokens.list.len()).take_while(|&at| is_link(at));
    let neighbours = before.chain(after).filter_map(|at| quoted(tokens, at)).take(MOST_NEIGHBOURS);
    let advice: Vec<String> = neighbours.flat_map(|mistake| mistake.hints().collect::<Vec<_>>()).collect();
    Some(quoted(tokens, at)?.because("a date is written as year-month-day").with_advice(advice))
}
