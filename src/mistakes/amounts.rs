//! Numbers as people write them: `40%`, `20,000`, `$1,000`, `20k` and `0,4`.

use std::ops::Range;

use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::Token;
use sqlmend_solver::Exact;

use super::mistake::{Failure, Meaning, Mistake, change};
use super::scan::{after_brackets, called, is_comparator, outer, word};
use crate::error::Symptom;
use crate::syntax::{Tokens, is_measure};
use crate::text::number;
use crate::text::number::power_of_ten;

const ONLY_DIGITS: &str = "a number is written with digits and a decimal point only";
const NO_PERCENTAGES: &str = "SQL has no percentages";

const CURRENCIES: [char; 5] = ['$', '€', '£', '¥', '₹'];
const THOUSANDS_SEPARATORS: [char; 3] = [',', '_', ' '];
/// Each with its power of ten. A small `m` may as well be minutes or miles.
const MULTIPLES: [(char, i32); 3] = [('k', 3), ('K', 3), ('M', 6)];
/// What can follow a percentage, and is no divisor.
const AFTER_A_VALUE: [&str; 17] = [
    "and",
    "or",
    "constraint",
    "with",
    "group",
    "having",
    "order",
    "limit",
    "union",
    "then",
    "else",
    "end",
    "from",
    "for",
    "per",
    "by",
    "in",
];
/// The parser takes `% AND` for a division by a column, and fails up to this many tokens after the sign.
const PERCENT_REACH: usize = 2;
/// Within these, a comma between digits makes two values and no error.
const TAKE_ANY_NUMBER: [&str; 4] = ["in", "least", "greatest", "coalesce"];
/// A longer run of digits and commas is a list.
const MOST_DIGITS: usize = 18;
/// One note shows the habit, and a list may have thousands of such numbers.
const MOST_NOTES: usize = 3;

/// A number that is not written as SQL has it.
struct Amount {
    range: Range<usize>,
    /// Without regard to a percent sign.
    value: Exact,
    has_currency: bool,
    is_percentage: bool,
    /// Whether a comma in it divides thousands.
    has_thousands: bool,
    /// Whether more digits follow a further point or comma, as in `1.000,50`, so that its value is not known.
    runs_on: bool,
}

fn digits(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()))
}

impl Amount {
    /// The one that begins at a token.
    fn read(tokens: &Tokens, start: usize) -> Option<Self> {
        let text = &tokens.text[tokens.span_at(start).start..];
        let unsigned = text.strip_prefix(CURRENCIES).map(|rest| rest.trim_start_matches(' '));
        let (first, mut rest) = digits(unsigned.unwrap_or(text));
        if first.is_empty() && !rest.starts_with('.') {
            return None;
        }
        let mut plain = first.to_owned();
        let may_have_groups = (1..=3).contains(&first.len()) && !first.starts_with('0');
        let has_comma = rest.starts_with(',');
        while let Some((group, after)) = rest.strip_prefix(THOUSANDS_SEPARATORS).map(digits)
            && may_have_groups
            && group.len() == 3
            && plain.len() < MOST_DIGITS
        {
            plain += group;
            rest = after;
        }
        let has_groups = plain.len() > first.len();
        let points: &[char] = if has_groups { &['.'] } else { &['.', ','] };
        if let Some((fraction, after)) = rest.strip_prefix(points).map(digits).filter(|(part, _)| !part.is_empty()) {
            plain = format!("{plain}.{fraction}");
            rest = after;
        }
        let mut value = number::parse(&plain)?;
        if let Some((letter, power)) = MULTIPLES.iter().find(|(letter, _)| rest.starts_with(*letter)) {
            value *= power_of_ten(*power);
            rest = &rest[letter.len_utf8()..];
        }
        rest = rest.strip_prefix(CURRENCIES).unwrap_or(rest);
        let last_byte = tokens.text.len() - rest.len();
        let mut end = tokens.first_from(last_byte);
        if tokens.span(start..end).end != last_byte {
            return None;
        }
        let is_percentage =
            word(tokens, end) == "percent" || *tokens.token(end) == Token::Mod && ends_value(tokens, end + 1);
        end += usize::from(is_percentage);
        let runs_on = rest.strip_prefix(['.', ',']).is_some_and(|rest| !digits(rest).0.is_empty());
        let is_plain = !runs_on && end == start + 1 && matches!(tokens.token(start), Token::Number(..));
        (!is_plain).then_some(Self {
            range: start..end,
            value,
            has_currency: unsigned.is_some(),
            is_percentage,
            has_thousands: has_groups && has_comma,
            runs_on,
        })
    }

    /// Every amount of a statement, in text order.
    fn all<'a>(tokens: &'a Tokens) -> impl Iterator<Item = Self> + 'a {
        let mut next = 0;
        tokens.all().filter_map(move |at| {
            let amount = (at >= next).then(|| Self::read(tokens, at))??;
            next = amount.range.end;
            Some(amount)
        })
    }

    fn follows_comparator(&self, tokens: &Tokens) -> bool {
        self.range.start > 0 && is_comparator(tokens.token(self.range.start - 1))
    }

    fn explains(&self, tokens: &Tokens, failure: &Failure) -> bool {
        let span = tokens.span(self.range.clone());
        let at = failure.span.start;
        if self.is_percentage && (span.start..tokens.span_at(self.range.end - 1 + PERCENT_REACH).end).contains(&at) {
            return true;
        }
        if self.has_currency && span.contains(&at) {
            // That one is a statement's first parameter.
            return &tokens.text[span] != "$1";
        }
        // In `count_if(pay > 20,000)`, the error is about the whole call.
        let is_within = at <= span.start && span.end <= failure.span.end && self.follows_comparator(tokens);
        let reach = span.start + 1..span.end + usize::from(self.runs_on);
        failure.is_in_syntax && (reach.contains(&at) || is_within)
    }
}

fn ends_value(tokens: &Tokens, at: usize) -> bool {
    let token = tokens.token(at);
    matches!(token, Token::EOF | Token::Comma | Token::SemiColon | Token::RParen | Token::RBrace | Token::Mul)
        || is_comparator(token)
        || AFTER_A_VALUE.contains(&word(tokens, at).as_str())
}

/// Whether what is compared with the amount is a measure, which is a fraction whatever the columns hold.
fn bounds_a_measure(tokens: &Tokens, amount: &Amount) -> bool {
    let start = amount.range.start;
    let Some(call) = (0..start).rfind(|&at| called(tokens, at).is_some_and(|name| is_measure(&name))) else {
        return false;
    };
    let after = after_brackets(tokens, call + 1);
    let is_upper_end = tokens.keyword(after) == Keyword::BETWEEN && start == after + 3;
    start == after + 1 || is_upper_end
}

pub fn amount(tokens: &Tokens, failure: &Failure) -> Option<Mistake> {
    let amount = Amount::all(tokens).find(|amount| amount.explains(tokens, failure))?;
    if amount.runs_on {
        let advice = "write it as in 1234567.89".to_owned();
        return Some(Mistake::new(tokens, amount.range, Vec::new()).because(ONLY_DIGITS).with_advice([advice]));
    }
    Some(correction(tokens, amount))
}

/// An amount in quotes, where a number is needed.
pub fn quoted_amount(tokens: &Tokens, failure: &Failure) -> Option<Mistake> {
    let Symptom::NotANumber(text) = failure.symptom? else { return None };
    let (at, text) = failure.blamed_text(tokens, text.as_deref())?;
    let within = Tokens::new(text, None).ok()?;
    let amount = Amount::read(&within, 0).filter(|amount| amount.range == within.all())?;
    Some(correction(tokens, Amount { range: at..at + 1, ..amount }))
}

fn correction(tokens: &Tokens, amount: Amount) -> Mistake {
    // The comparator tells this number from another that reads the same.
    let range = amount.range.start - usize::from(amount.follows_comparator(tokens))..amount.range.end;
    let written = tokens.written(range.clone());
    let lead = written.strip_suffix(&tokens.written(amount.range.clone())).unwrap_or_default();
    let plain = format!("{lead}{}", number::literal(&amount.value));
    let fraction = format!("{lead}{}", number::literal(&(&amount.value * power_of_ten(-2))));
    let meanings = match amount.is_percentage {
        false => vec![Meaning::certain(plain)],
        true if bounds_a_measure(tokens, &amount) => vec![Meaning::certain(fraction)],
        true => vec![Meaning::when(fraction, "if 1 stands for the whole"), Meaning::when(plain, "if 100 does")],
    };
    Mistake::new(tokens, range, meanings).because(if amount.is_percentage { NO_PERCENTAGES } else { ONLY_DIGITS })
}

/// Notes on numbers such as `20,000` that stand where they are read as several.
pub fn split_numbers(tokens: &Tokens) -> Vec<String> {
    let constraint = outer(tokens, Keyword::CONSTRAINT).unwrap_or(tokens.list.len());
    let mut amounts = Amount::all(tokens).filter(|amount| amount.has_thousands && !amount.has_currency).peekable();
    let mut notes = Vec::new();
    // The word before each bracket that is open.
    let mut callers = Vec::new();
    for at in tokens.all() {
        match tokens.token(at) {
            Token::LParen => callers.push(word(tokens, at.saturating_sub(1))),
            Token::RParen => _ = callers.pop(),
            _ => {}
        }
        let Some(amount) = amounts.next_if(|amount| amount.range.start == at) else { continue };
        let is_listed = callers.last().is_some_and(|caller| TAKE_ANY_NUMBER.contains(&caller.as_str()));
        let is_doubtful = (is_listed || word(tokens, at.saturating_sub(1)) == "limit")
            && looks_like_one(tokens, &amount)
            || at > constraint && amount.follows_comparator(tokens);
        if is_doubtful && notes.len() < MOST_NOTES {
            let written = tokens.written(amount.range.clone());
            let meaning = Meaning::when(number::literal(&amount.value), "if it is one");
            notes.push(format!("{written} is read as separate numbers; {}", change(&written, &[meaning])));
        }
    }
    notes
}

/// `IN (100,200)` is a list. But nobody writes 0 as `000`, or leaves a space after only some of a list's commas.
fn looks_like_one(tokens: &Tokens, amount: &Amount) -> bool {
    let Range { start, end } = amount.range;
    let is_spaced_comma =
        |at: usize| *tokens.token(at) == Token::Comma && tokens.span_at(at).end < tokens.span_at(at + 1).start;
    let is_on_one_line = |at: usize| !tokens.text[tokens.span(at..at + 2)].contains('\n');
    let neighbours = [start.saturating_sub(1), end];
    tokens.written(start..end).contains(",0")
        || neighbours.into_iter().any(|at| is_spaced_comma(at) && is_on_one_line(at))
}
