//! Splits a script into statements.

use std::ops::Range;

use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Token, Whitespace};

use super::constraint::Objective;
use super::tokens::Lexer;
use crate::limits;

/// The byte range of each statement in a script, with its semicolon if it has one.
///
/// Comments directly above a statement are part of it. A line that starts with `.` or `\` between
/// statements, as a shell's commands do, is a statement by itself.
pub fn statements(script: &str) -> Statements<'_> {
    Statements { script, next: 0, unfinished: false }
}

/// An iterator over a script's statements. See [`statements`].
#[derive(Debug)]
pub struct Statements<'a> {
    script: &'a str,
    next: usize,
    unfinished: bool,
}

impl Statements<'_> {
    /// Whether the latest statement ran to the end of the script without its semicolon.
    pub fn is_unfinished(&self) -> bool {
        self.unfinished
    }
}

impl Iterator for Statements<'_> {
    type Item = Range<usize>;

    fn next(&mut self) -> Option<Range<usize>> {
        let base = self.next;
        let rest = &self.script[self.next..];
        let (found, finished) =
            first_statement(&rest[..rest.floor_char_boundary(2 * limits::STATEMENT_BYTES)], base == 0);
        self.next = if finished { base + found.end } else { self.script.len() };
        (!found.is_empty()).then(|| {
            self.unfinished = !finished;
            base + found.start..self.next
        })
    }
}

/// The first statement in `text`, and whether its end was seen.
fn first_statement(text: &str, at_line_start: bool) -> (Range<usize>, bool) {
    // Where the statement begins, with the comments above it.
    let mut start = None;
    // Whether more than comments has been seen.
    let mut begun = false;
    // Whether the previous statement ended on an earlier line.
    let mut own_line = at_line_start;
    // Whether the line is empty so far.
    let mut blank = true;
    let mut unread = 0;
    for item in Lexer::new(text) {
        let Ok((token, bytes)) = item else { return (start.unwrap_or(unread)..text.len(), false) };
        let at = bytes.start;
        unread = bytes.end;
        match &token.token {
            Token::SemiColon if begun && !begins_with_clause(&text[at + 1..]) => {
                return (start.unwrap_or(at)..at + 1, true);
            }
            _ if begun => {}
            Token::SemiColon => {
                start = None;
                own_line = false;
            }
            Token::Whitespace(Whitespace::Newline) => {
                start = start.filter(|_| !blank);
                own_line = true;
                blank = true;
            }
            Token::Whitespace(Whitespace::SingleLineComment { comment, .. }) => {
                start = start.or(own_line.then_some(at));
                blank = comment.ends_with('\n');
                own_line |= blank;
            }
            Token::Whitespace(Whitespace::MultiLineComment(_)) => {
                start = start.or(Some(at));
                blank = false;
            }
            Token::Whitespace(_) | Token::Char('\u{feff}') => {}
            _ if text[at..].starts_with(['.', '\\']) => {
                return (at..text[at..].find('\n').map_or(text.len(), |end| at + end), true);
            }
            _ => {
                start = start.or(Some(at));
                begun = true;
            }
        }
    }
    (start.filter(|_| begun).unwrap_or(text.len())..text.len(), false)
}

/// Whether `CONSTRAINT`, an objective or `WITH (` comes next. No statement begins so, and the one before must not run without it.
fn begins_with_clause(text: &str) -> bool {
    let tokens = Lexer::new(text).map_while(Result::ok).map(|(token, _)| token.token);
    let mut tokens = tokens.filter(|token| !matches!(token, Token::Whitespace(_)));
    match tokens.next() {
        Some(Token::Word(word)) if word.keyword == Keyword::WITH => tokens.next() == Some(Token::LParen),
        Some(Token::Word(word)) if word.keyword == Keyword::CONSTRAINT => true,
        other => other.as_ref().and_then(Objective::begins).is_some(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(script: &str) -> Vec<&str> {
        statements(script).map(|range| &script[range]).collect()
    }

    #[test]
    fn splits_outside_quotes_and_comments() {
        assert_eq!(split("a ';é' \";\" /* ; */; ; b -- ;\n; c"), ["a ';é' \";\" /* ; */;", "b -- ;\n;", "c"]);
        assert_eq!(split("-- title\n\n-- why\na; -- about a\nb;\n-- end"), ["-- why\na;", "b;"]);
        assert_eq!(
            split("\u{feff}a;\n.load it's.csv\n\\d t\nb; 'open;"),
            ["a;", ".load it's.csv", "\\d t", "b;", "'open;"]
        );
        let long = format!("a '{}';", ";".repeat(5000));
        assert_eq!(split(&long.repeat(2)), [&long, &long]);
    }
}
