//! Finds its way in tokens that may not parse.

use std::ops::Range;

use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::Token;

use crate::syntax::{Tokens, is_aggregating};

pub fn is_comparator(token: &Token) -> bool {
    matches!(token, Token::Lt | Token::LtEq | Token::Eq | Token::DoubleEq | Token::Neq | Token::GtEq | Token::Gt)
}

/// The unquoted word at a position, in lower case. It is empty for any other token.
pub fn word(tokens: &Tokens, at: usize) -> String {
    match tokens.token(at) {
        Token::Word(word) if word.quote_style.is_none() => word.value.to_lowercase(),
        _ => String::new(),
    }
}

/// The name of the function whose call begins at a position.
pub fn called(tokens: &Tokens, at: usize) -> Option<String> {
    Some(word(tokens, at)).filter(|name| !name.is_empty() && *tokens.token(at + 1) == Token::LParen)
}

pub fn has_aggregate(tokens: &Tokens, mut range: Range<usize>) -> bool {
    range.any(|at| called(tokens, at).is_some_and(|name| is_aggregating(&name)))
}

/// Whether the outer select list aggregates.
pub fn selects_aggregate(tokens: &Tokens) -> bool {
    let select = outer(tokens, Keyword::SELECT).unwrap_or(0);
    has_aggregate(tokens, select..outer(tokens, Keyword::FROM).unwrap_or(select))
}

/// The first such keyword outside all brackets.
pub fn outer(tokens: &Tokens, keyword: Keyword) -> Option<usize> {
    tokens.outermost(tokens.all()).find(|&at| tokens.keyword(at) == keyword)
}

/// Whether `WITH (...)` begins at a position.
pub fn is_options(tokens: &Tokens, at: usize) -> bool {
    tokens.keyword(at) == Keyword::WITH && *tokens.token(at + 1) == Token::LParen
}

/// The first position from `start` on, outside brackets, that `is_end`. If there is none, the end of the statement.
pub fn until(tokens: &Tokens, start: usize, is_end: impl Fn(usize) -> bool) -> usize {
    tokens.outermost(start..tokens.list.len()).find(|&at| is_end(at)).unwrap_or(tokens.list.len())
}

/// The parts of `range` between the separators that stand outside brackets.
pub fn split(tokens: &Tokens, range: Range<usize>, mut is_separator: impl FnMut(usize) -> bool) -> Vec<Range<usize>> {
    let mut parts = Vec::new();
    let mut start = range.start;
    for at in tokens.outermost(range.clone()).filter(|&at| is_separator(at)) {
        parts.push(start..at);
        start = at + 1;
    }
    parts.push(start..range.end);
    parts
}

/// The position after the bracket that closes the one at `opening`.
pub fn after_brackets(tokens: &Tokens, opening: usize) -> usize {
    until(tokens, opening, |_| true)
}
