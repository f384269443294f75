//! The grammar of the options' values.

use std::ops::RangeInclusive;
use std::time::Duration;

use datafusion::sql::sqlparser::ast::{Expr, Ident};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::Token;
use num_traits::{Signed, ToPrimitive};
use sqlmend_solver::Exact;

use super::values::{Chosen, Entry, Holdout};
use crate::error::{Error, Result, Span};
use crate::syntax::tokens::Tokens;
use crate::text::{grouped, number};

/// About 30 years, which can still be added to a clock's time.
const MOST_SECONDS: f64 = 1e9;
/// Far enough inside a float's range to leave room for the changes that they multiply.
const WEIGHTS: RangeInclusive<f64> = 1e-100..=1e100;
/// Below these a test would pass what it expects to fail, and above them it would need too many replicates.
const LEVELS: RangeInclusive<f64> = 0.5..=0.999;

/// Reads the names and values of options, a token at a time.
pub struct OptionReader<'a> {
    pub tokens: &'a Tokens<'a>,
    pub at: usize,
    /// The option whose value it is reading.
    pub option: &'static str,
    /// Whether what it reads will outlive this statement's text.
    is_default: bool,
}

impl<'a> OptionReader<'a> {
    pub fn new(tokens: &'a Tokens<'a>, at: usize, is_default: bool) -> Self {
        Self { tokens, at, option: "", is_default }
    }

    pub fn previous(&self) -> Span {
        self.tokens.span_at(self.at - 1)
    }

    fn next(&mut self) -> &Token {
        self.at += 1;
        self.tokens.token(self.at - 1)
    }

    fn eat(&mut self, token: &Token) -> bool {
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

    pub fn one_of<T: Copy>(&mut self, name: &str, choices: &[(&str, T)]) -> Result<T> {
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

    fn number<T>(&mut self, rule: &str, accept: impl Fn(&Exact) -> Option<T>) -> Result<T> {
        let start = self.at;
        let negative = self.eat(&Token::Minus);
        let size = match self.next() {
            Token::Number(text, _) | Token::SingleQuotedString(text) => number::parse(text),
            _ => None,
        };
        let value = size.and_then(|size| accept(&if negative { -size } else { size }));
        value.ok_or_else(|| Error::new(rule).at(self.tokens.span(start..self.at)))
    }

    /// The bytes from the token at `start` to here, unless a later statement could not show them.
    pub fn span_from(&self, start: usize) -> Option<Span> {
        (!self.is_default).then(|| self.tokens.span(start..self.at))
    }
}

/// One method for each form of value. The table says which an option has.
impl OptionReader<'_> {
    pub fn choice<T: Copy>(&mut self, choices: &[(&str, T)]) -> Result<T> {
        self.one_of(self.option, choices)
    }

    pub fn flag(&mut self) -> Result<bool> {
        self.choice(&[("true", true), ("false", false)])
    }

    pub fn count(&mut self, least: usize, most: usize) -> Result<usize> {
        let rule = format!("{} must be a whole number from {least} up to the limit of {}", self.option, grouped(most));
        self.number(&rule, |number| {
            number.to_usize().filter(|count| number.is_integer() && (least..=most).contains(count))
        })
    }

    pub fn limit(&mut self) -> Result<f64> {
        self.number(&format!("{} must be a number, 0 or more", self.option), float)
    }

    pub fn level(&mut self) -> Result<f64> {
        let rule = format!("{} must be from {} to {}, as in 0.9", self.option, LEVELS.start(), LEVELS.end());
        self.number(&rule, |number| float(number).filter(|level| LEVELS.contains(level)))
    }

    pub fn seconds(&mut self) -> Result<Option<Duration>> {
        let seconds = self.number(&format!("{} must be a number of seconds, or 0 for none", self.option), float)?;
        Ok((seconds > 0.0).then(|| Duration::from_secs_f64(seconds.min(MOST_SECONDS))))
    }

    pub fn holdout(&mut self) -> Result<Holdout> {
        let rule = "holdout must be a share between 0 and 1, or a condition in parentheses";
        if !self.eat(&Token::LParen) {
            let share = |number: &Exact| number.to_f64().filter(|share| 0.0 < *share && *share < 1.0);
            let help = "for example: holdout = 0.3, or holdout = (applied >= DATE '2024-07-01')";
            return self.number(rule, share).map(Holdout::Share).map_err(|error| error.with_help(help));
        }
        let start = self.at;
        let mut depth = 1;
        while depth > 0 {
            match self.tokens.token(self.at) {
                Token::EOF => return Err(self.unexpected("`)`")),
                Token::LParen => depth += 1,
                Token::RParen => depth -= 1,
                _ => {}
            }
            self.at += 1;
        }
        match self.tokens.expression(start..self.at - 1)? {
            Expr::Value(_) => Err(Error::new(rule).at(self.tokens.span(start - 1..self.at))),
            condition => Ok(Holdout::Where(Box::new(condition))),
        }
    }

    pub fn chosen(&mut self) -> Result<Chosen> {
        let is_all =
            matches!(self.tokens.token(self.at), Token::SingleQuotedString(text) if text.eq_ignore_ascii_case("all"));
        if is_all || self.tokens.keyword(self.at) == Keyword::ALL {
            self.at += 1;
            return Ok(Chosen::All);
        }
        self.entries("column")
            .map(Chosen::Named)
            .map_err(|error| error.with_help(format!("or as {} = 'all'", self.option)))
    }

    /// `what` is what each entry names.
    pub fn entries(&mut self, what: &str) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        self.list(Token::LBracket, Token::RBracket, |reader| reader.entry().map(|entry| entries.push(entry)))
            .map_err(|error| error.with_help(format!("write it as {} = [{what}, {what}]", self.option)))?;
        Ok(entries)
    }

    /// `what` is what each entry is given, such as `a step`.
    pub fn sizes(&mut self, what: &str) -> Result<Vec<(Entry, Exact)>> {
        self.by_column(&format!("{what} must be a positive number"), Exact::is_positive)
    }

    pub fn weights(&mut self) -> Result<Vec<(Entry, Exact)>> {
        let is_weight = |number: &Exact| float(number).is_some_and(|weight| WEIGHTS.contains(&weight));
        self.by_column("a weight must be a positive number, from 1e-100 to 1e100", is_weight)
    }

    fn entry(&mut self) -> Result<Entry> {
        let start = self.at;
        let mut parts = Vec::new();
        while parts.is_empty() || self.eat(&Token::Period) {
            parts.push(match self.tokens.token(self.at) {
                Token::Word(word) => Ident { quote_style: word.quote_style, ..Ident::new(&word.value) },
                Token::SingleQuotedString(text) | Token::Placeholder(text) => Ident::new(text),
                _ => return Err(self.unexpected("a column")),
            });
            self.at += 1;
        }
        let is_text = parts.len() == 1 && matches!(self.tokens.token(start), Token::SingleQuotedString(_));
        Ok(Entry { parts, is_text, span: self.span_from(start) })
    }

    fn by_column(&mut self, rule: &str, accepts: impl Fn(&Exact) -> bool) -> Result<Vec<(Entry, Exact)>> {
        let mut entries = Vec::new();
        if *self.tokens.token(self.at) != Token::LBrace {
            return Err(self.unexpected("`{`").with_help("write it as {column: number, column: number}"));
        }
        self.list(Token::LBrace, Token::RBrace, |reader| {
            let column = reader.entry()?;
            reader.expect(&Token::Colon)?;
            entries.push((column, reader.number(rule, |number| accepts(number).then(|| number.clone()))?));
            Ok(())
        })?;
        Ok(entries)
    }
}

fn float(number: &Exact) -> Option<f64> {
    number.to_f64().filter(|float| float.is_finite() && *float >= 0.0)
}
