//! The grammar that the options' values share.

use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::Token;
use num_traits::ToPrimitive;
use sqlmend_solver::Exact;

use crate::error::{Error, Result, Span};
use crate::syntax::tokens::Tokens;
use crate::text::{grouped, number};

/// Reads the names and values of options, a token at a time.
pub struct OptionReader<'a> {
    pub tokens: &'a Tokens<'a>,
    pub at: usize,
    /// Whether what it reads will outlive this statement's text.
    pub is_default: bool,
}

impl OptionReader<'_> {
    pub fn previous(&self) -> Span {
        self.tokens.span_at(self.at - 1)
    }

    pub fn next(&mut self) -> &Token {
        self.at += 1;
        self.tokens.token(self.at - 1)
    }

    pub fn eat(&mut self, token: &Token) -> bool {
        let found = self.tokens.token(self.at) == token;
        self.at += usize::from(found);
        found
    }

    pub fn eat_keyword(&mut self, keyword: Keyword) -> bool {
        let found = self.tokens.keyword(self.at) == keyword;
        self.at += usize::from(found);
        found
    }

    pub fn unexpected(&self, wanted: &str) -> Error {
        let message = match self.tokens.token(self.at) {
            Token::EOF => format!("syntax error: expected {wanted} after this"),
            found => format!("syntax error: expected {wanted}, found `{found}`"),
        };
        Error::new(message).at(self.tokens.span_at(self.at))
    }

    pub fn expect(&mut self, token: &Token) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.unexpected(&format!("`{token}`"))) }
    }

    pub fn list(&mut self, open: Token, close: Token, mut item: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.expect(&open)?;
        while !self.eat(&close) {
            item(self)?;
            if !self.eat(&Token::Comma) && *self.tokens.token(self.at) != close {
                return Err(self.unexpected(&format!("`,` or `{close}`")));
            }
        }
        Ok(())
    }

    pub fn choice<T: Copy>(&mut self, name: &str, choices: &[(&str, T)]) -> Result<T> {
        let given = match self.next() {
            Token::Word(word) => word.value.clone(),
            Token::SingleQuotedString(text) => text.clone(),
            _ => String::new(),
        };
        let found = choices.iter().find(|(known, _)| known.eq_ignore_ascii_case(&given));
        found.map(|(_, value)| *value).ok_or_else(|| {
            let names: Vec<&str> = choices.iter().map(|(known, _)| *known).collect();
            Error::new(format!("{name} must be one of {}", names.join(", "))).at(self.previous()).suggest(&given, names)
        })
    }

    pub fn number<T>(&mut self, rule: &str, accept: impl Fn(&Exact) -> Option<T>) -> Result<T> {
        let start = self.at;
        let negative = self.eat(&Token::Minus);
        let size = match self.next() {
            Token::Number(text, _) | Token::SingleQuotedString(text) => number::parse(text),
            _ => None,
        };
        let value = size.and_then(|size| accept(&if negative { -size } else { size }));
        value.ok_or_else(|| Error::new(rule).at(self.tokens.span(start..self.at)))
    }

    pub fn count(&mut self, name: &str, least: usize, most: usize) -> Result<usize> {
        let rule = format!("{name} must be a whole number from {least} up to the limit of {}", grouped(most));
        self.number(&rule, |number| {
            number.to_usize().filter(|count| number.is_integer() && (least..=most).contains(count))
        })
    }

    /// The bytes from the token at `start` to here, unless a later statement could not show them.
    pub fn span_from(&self, start: usize) -> Option<Span> {
        (!self.is_default).then(|| self.tokens.span(start..self.at))
    }
}
