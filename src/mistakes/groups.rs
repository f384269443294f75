//! `FOR EACH site` and its like, after a comparison of the constraint.

use std::ops::Range;

use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::Token;

use super::mistake::{Failure, Meaning, Mistake};
use super::scan::{called, has_aggregate, is_comparator, is_options, outer, selects_aggregate, split, until, word};
use crate::syntax::{Tokens, has_groups};

const PHRASES: [&[&str]; 10] = [
    &["for", "each"],
    &["for", "every"],
    &["for", "all"],
    &["in", "each"],
    &["in", "every"],
    &["at", "each"],
    &["at", "every"],
    &["group", "by"],
    &["per"],
    &["by"],
];

/// The number of words in the phrase that begins at a position.
fn phrase(tokens: &Tokens, at: usize) -> Option<usize> {
    let is_there = |words: &&[&str]| words.iter().zip(at..).all(|(wanted, at)| word(tokens, at) == *wanted);
    PHRASES.into_iter().find(is_there).map(<[_]>::len).filter(|_| word(tokens, at - 1) != "order")
}

pub fn for_each(tokens: &Tokens, failure: &Failure) -> Option<Mistake> {
    let first = outer(tokens, Keyword::CONSTRAINT).filter(|_| failure.is_in_syntax)? + 1;
    let failed = tokens.first_from(failure.span.start);
    // The parser may take the phrase's first word for SQL's own, and fail at the next.
    let (at, length) = tokens
        .outermost(first..tokens.list.len())
        .filter(|at| (failed.saturating_sub(1)..=failed).contains(at))
        .find_map(|at| Some((at, phrase(tokens, at)?)))?;
    // There, `GROUP BY` is the query's own and only out of place.
    if tokens.keyword(at) == Keyword::GROUP && selects_aggregate(tokens) && outer(tokens, Keyword::GROUP) == Some(at) {
        return None;
    }
    let keys = keys(tokens, at + length);
    let cause = format!("a constraint has no {}", tokens.written(at..at + length).to_uppercase());
    let comparisons = comparisons(tokens, first..at);
    let of_each = |comparison: &Range<usize>| of_each_group(tokens, comparison.clone(), &tokens.written(keys.clone()));
    let (last, earlier) = comparisons.split_last()?;
    let Some(rewritten) = of_each(last).filter(|_| !keys.is_empty()) else {
        let advice = "compare the least or the greatest value among the groups, as in group_min(count(*), site) >= 10";
        return Some(Mistake::new(tokens, at..at + length, Vec::new()).because(cause).with_advice([advice.to_owned()]));
    };
    // `a AND b FOR EACH site` may be meant of `a` too.
    let is_conjunction = earlier.iter().all(|comparison| tokens.keyword(comparison.end) == Keyword::AND);
    let all: Option<Vec<String>> = comparisons.iter().map(of_each).collect();
    let mistake = match all.filter(|_| is_conjunction && !earlier.is_empty()) {
        None => Mistake::new(tokens, last.start..keys.end, vec![Meaning::certain(rewritten)]),
        Some(all) => {
            let only_last = format!("{} {rewritten}", tokens.written(first..last.start));
            let meanings = vec![
                Meaning::when(only_last, "if only the last comparison is about each group"),
                Meaning::when(all.join(" AND "), "if all are"),
            ];
            Mistake::new(tokens, first..keys.end, meanings)
        }
    };
    Some(mistake.because(cause))
}

/// The expressions from `start` on, up to whatever comes after them.
fn keys(tokens: &Tokens, start: usize) -> Range<usize> {
    use Keyword::{AND, HAVING, LIMIT, OR, ORDER};
    let end = until(tokens, start, |at| {
        matches!(tokens.keyword(at), AND | OR | HAVING | ORDER | LIMIT) || is_options(tokens, at)
    });
    let listed = split(tokens, start..end, |at| *tokens.token(at) == Token::Comma);
    let last = listed.into_iter().take_while(|key| !key.is_empty() && !has_aggregate(tokens, key.clone())).last();
    start..last.map_or(start, |key| key.end)
}

/// The parts of `range` between `AND`, `OR` and commas.
fn comparisons(tokens: &Tokens, range: Range<usize>) -> Vec<Range<usize>> {
    let mut is_in_between = false;
    split(tokens, range, |at| match tokens.keyword(at) {
        Keyword::BETWEEN => {
            is_in_between = true;
            false
        }
        Keyword::AND => !std::mem::take(&mut is_in_between),
        Keyword::OR => true,
        _ => *tokens.token(at) == Token::Comma && !matches!(tokens.token(at + 1), Token::Number(..)),
    })
}

/// A comparison that holds if the given one does in every group, where `group_min` and `group_max` can say that.
fn of_each_group(tokens: &Tokens, range: Range<usize>, keys: &str) -> Option<String> {
    let is_test = |at: &usize| is_comparator(tokens.token(*at)) || tokens.keyword(*at) == Keyword::BETWEEN;
    let test = tokens.outermost(range.clone()).find(is_test)?;
    let is_negated = tokens.outermost(range.clone()).any(|at| tokens.keyword(at) == Keyword::NOT);
    if is_negated || range.clone().any(|at| called(tokens, at).is_some_and(|name| has_groups(&name))) {
        return None;
    }
    let left = range.start..test;
    let right = test + 1..range.end;
    if left.is_empty() || right.is_empty() {
        return None;
    }
    let extreme = |function: &str, within: &str| format!("group_{function}({within}, {keys})");
    if tokens.keyword(test) == Keyword::BETWEEN {
        let [low, high] = &split(tokens, right.clone(), |at| tokens.keyword(at) == Keyword::AND)[..] else {
            return None;
        };
        let [subject, low, high] = [&left, low, high].map(|part| tokens.written(part.clone()));
        let both = format!("{} >= {low} AND {} <= {high}", extreme("min", &subject), extreme("max", &subject));
        return (!has_aggregate(tokens, right)).then_some(both);
    }
    let varies = [&left, &right].map(|side| has_aggregate(tokens, side.clone()));
    let [left, right] = [left, right].map(|side| tokens.written(side));
    let symbol = tokens.token(test);
    // The functions that the left side needs. On the right, each gives way to the other.
    let functions: &[[&str; 2]] = match symbol {
        Token::Gt | Token::GtEq => &[["min", "max"]],
        Token::Lt | Token::LtEq => &[["max", "min"]],
        Token::Eq | Token::DoubleEq => &[["min", "min"], ["max", "max"]],
        _ => return None,
    };
    let compared = |[on_left, on_right]: &[&str; 2]| match varies {
        [true, true] => format!("{} {symbol} 0", extreme(on_left, &format!("{left} - ({right})"))),
        [false, true] => format!("{left} {symbol} {}", extreme(on_right, &right)),
        _ => format!("{} {symbol} {right}", extreme(on_left, &left)),
    };
    Some(functions.iter().map(compared).collect::<Vec<_>>().join(" AND "))
}
