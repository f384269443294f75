//! Reads tokens a window of text at a time. sqlparser's tokenizer returns all of a text's at once,
//! and they take fifty times its size.

use std::collections::VecDeque;

use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::tokenizer::{Location, Token, TokenWithSpan, Tokenizer, Whitespace};

use crate::error::{Error, Result, Span};

/// The bytes in a window, unless no comma or semicolon ends it. Few, as the next statement may be all
/// that is wanted.
const WINDOW: usize = 512;
/// A window with no separator is read again, this many times as large, so that little is read twice.
const GROWTH: usize = 4;
const START: Location = Location { line: 1, column: 1 };

/// The bytes of each comment that runs to the end of its line.
pub fn line_comments(text: &str) -> impl Iterator<Item = Span> {
    let is_comment = |token: &Token| matches!(token, Token::Whitespace(Whitespace::SingleLineComment { .. }));
    Lexer::new(text).flatten().filter(move |(token, _)| is_comment(&token.token)).map(|(_, bytes)| bytes)
}

/// Every token of a text, spaces and comments too, each with its bytes. An error is the last item.
#[derive(Clone)]
pub struct Lexer<'a> {
    text: &'a str,
    /// Where the text that has not been read begins.
    byte: usize,
    place: Location,
    ready: VecDeque<Result<(TokenWithSpan, Span)>>,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, byte: 0, place: START, ready: VecDeque::new() }
    }

    fn read_window(&mut self) {
        let rest = &self.text[self.byte..];
        let mut size = WINDOW;
        let (tokens, ending) = loop {
            let window = &rest[..rest.floor_char_boundary(size)];
            let mut tokens = Vec::new();
            let outcome = Tokenizer::new(&GenericDialect, window).tokenize_with_location_into_buf(&mut tokens);
            if window.len() == rest.len() {
                break (tokens, Some(outcome));
            }
            // What follows a separator cannot change the tokens up to it.
            if let Some(last) = tokens.iter().rposition(|token| matches!(token.token, Token::Comma | Token::SemiColon))
            {
                tokens.truncate(last + 1);
                break (tokens, None);
            }
            size *= GROWTH;
        };

        let base = self.byte;
        let origin = self.place;
        let mut offsets = Offsets { text: rest, byte: 0, place: START };
        for mut token in tokens {
            let bytes = base + offsets.of(token.span.start)..base + offsets.of(token.span.end);
            token.span.start = counted_from(origin, token.span.start);
            token.span.end = counted_from(origin, token.span.end);
            self.byte = bytes.end;
            self.place = token.span.end;
            self.ready.push_back(Ok((token, bytes)));
        }
        let Some(outcome) = ending else { return };
        self.byte = self.text.len();
        if let Err(error) = outcome {
            let at = base + offsets.of(error.location);
            let message = match error.message.as_str() {
                "Unterminated string literal" => "this text has no closing quote".to_owned(),
                other => format!("syntax error: {other}"),
            };
            self.ready.push_back(Err(Error::new(message).at(at..at + 1)));
        }
    }
}

impl Iterator for Lexer<'_> {
    type Item = Result<(TokenWithSpan, Span)>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ready.is_empty() && self.byte < self.text.len() {
            self.read_window();
        }
        self.ready.pop_front()
    }
}

/// A place in a window that begins at `origin`, as a place in the whole text.
fn counted_from(origin: Location, place: Location) -> Location {
    match place.line {
        1 => Location { line: origin.line, column: origin.column + place.column - 1 },
        line => Location { line: origin.line + line - 1, ..place },
    }
}

/// Turns sqlparser's places, which count lines and characters, into bytes. They must ascend.
struct Offsets<'a> {
    text: &'a str,
    byte: usize,
    place: Location,
}

impl Offsets<'_> {
    fn of(&mut self, place: Location) -> usize {
        for character in self.text[self.byte..].chars() {
            if self.place >= place {
                break;
            }
            self.byte += character.len_utf8();
            self.place = match character {
                '\n' => Location { line: self.place.line + 1, column: 1 },
                _ => Location { column: self.place.column + 1, ..self.place },
            };
        }
        self.byte
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_give_the_tokens_of_the_whole_text() {
        let pieces =
            ["a", ",", ";", " ", "\n", "'é,;'", "-- ,\n", "/* ;\n */", "1.5e3", "\"x,\"", "<=", "t._u", "$$,$$"];
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..50 {
            let text: String = (0..900).map(|_| format!("{} ", pieces[random.usize(..pieces.len())])).collect();
            let whole = Tokenizer::new(&GenericDialect, &text).tokenize_with_location().unwrap();
            let (tokens, spans): (Vec<_>, Vec<_>) = Lexer::new(&text).map(Result::unwrap).unzip();
            assert_eq!(tokens, whole);
            assert_eq!(spans.into_iter().map(|span| &text[span]).collect::<String>(), text);
        }
    }
}
