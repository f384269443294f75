//! The options of a search, as `WITH (...)` and `SET` give them.

use std::ops::{Range, RangeInclusive};
use std::time::Duration;

use datafusion::sql::sqlparser::ast::Ident;
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::Token;
use indexmap::IndexSet;
use num_traits::{Signed, ToPrimitive};
use sqlmend_solver::{Algorithm, Exact};

use super::tokens::Tokens;
use crate::error::{Error, Result, Span};
use crate::text::grouped;
use crate::{limits, number};

/// The most children of a node of the kd-tree, and the most rows in a leaf. Both are far past any useful shape.
const MOST_BRANCHES: usize = 1000;
const LARGEST_BUCKET: usize = 1_000_000;
/// In seconds: about 30 years, which can still be added to a clock's time.
const LONGEST_TIMEOUT: f64 = 1e9;
/// Far enough inside a float's range to leave room for the changes that they multiply.
const WEIGHTS: RangeInclusive<f64> = 1e-100..=1e100;

pub const OPTIONS: [&str; 13] = [
    "k",
    "distance",
    "weights",
    "fixed",
    "max_distance",
    "allow_empty",
    "minimal",
    "direction",
    "step",
    "timeout",
    "algorithm",
    "branching",
    "bucket_size",
];

const ALGORITHMS: [(&str, Algorithm); 4] = [
    ("auto", Algorithm::Auto),
    ("rp", Algorithm::RangePruning),
    ("ff", Algorithm::ClusterFiltering),
    ("brute", Algorithm::BruteForce),
];

/// How the distance of a repair from the original is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distance {
    Relative,
    Range,
    Absolute,
    Jaccard,
}

/// Whether a predicate may come to admit more values, fewer, or either.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Any,
    Relax,
    Tighten,
}

/// A column, perhaps with its table.
#[derive(Clone, Debug)]
pub struct ColumnName {
    pub parts: Vec<Ident>,
    /// `None` if an earlier statement named it.
    pub span: Option<Span>,
}

impl std::fmt::Display for ColumnName {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.parts.iter().map(Ident::to_string).collect::<Vec<_>>().join("."))
    }
}

/// The settings of one search. `docs/language.md` describes each.
#[derive(Clone, Debug)]
pub struct Options {
    pub k: usize,
    pub distance: Distance,
    pub weights: Vec<(ColumnName, Exact)>,
    pub fixed: Vec<ColumnName>,
    pub max_distance: Option<f64>,
    pub allow_empty: bool,
    pub minimal: bool,
    pub direction: Direction,
    pub step: Vec<(ColumnName, Exact)>,
    pub timeout: Option<Duration>,
    pub algorithm: Algorithm,
    pub branching: Option<usize>,
    pub bucket_size: Option<usize>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            k: 5,
            distance: Distance::Relative,
            weights: Vec::new(),
            fixed: Vec::new(),
            max_distance: None,
            allow_empty: false,
            minimal: false,
            direction: Direction::Any,
            step: Vec::new(),
            timeout: Some(Duration::from_secs(60)),
            algorithm: Algorithm::Auto,
            branching: None,
            bucket_size: None,
        }
    }
}

impl Options {
    pub fn algorithm_name(&self) -> &'static str {
        ALGORITHMS.iter().find(|(_, known)| *known == self.algorithm).map_or("auto", |(name, _)| name)
    }

    /// These options, changed by the parenthesised list in `range`.
    pub(super) fn with(&self, tokens: &Tokens, range: Range<usize>) -> Result<Self> {
        let mut options = self.clone();
        let mut seen = IndexSet::new();
        let mut reader = OptionReader { tokens, at: range.start, is_default: false };
        reader.list(Token::LParen, Token::RParen, |reader| {
            let name = reader.option_name()?;
            let place = reader.previous();
            if !seen.insert(name) {
                return Err(Error::new(format!("the option `{name}` is given twice")).at(place));
            }
            reader.expect(&Token::Eq)?;
            reader.value(name, &mut options)
        })?;
        tokens.expect_end(reader.at, range.end)?;
        Ok(options)
    }

    /// The defaults after `SET name = value` or `RESET name`, unless the setting is DataFusion's.
    pub(super) fn after_set(&self, tokens: &Tokens) -> Result<Option<Self>> {
        let is_foreign =
            *tokens.token(2) == Token::Period || matches!(tokens.keyword(1), Keyword::TIME | Keyword::TIMEZONE);
        if is_foreign || !matches!(tokens.keyword(0), Keyword::SET | Keyword::RESET) {
            return Ok(None);
        }
        let mut options = self.clone();
        let mut reader = OptionReader { tokens, at: 1, is_default: true };
        let name = reader.option_name()?;
        if tokens.keyword(0) == Keyword::RESET {
            options.reset(name);
        } else {
            if !reader.eat_keyword(Keyword::TO) {
                reader.expect(&Token::Eq)?;
            }
            reader.value(name, &mut options)?;
        }
        tokens.expect_end(reader.at, tokens.list.len())?;
        Ok(Some(options))
    }

    fn reset(&mut self, name: &str) {
        let default = Self::default();
        match name {
            "k" => self.k = default.k,
            "distance" => self.distance = default.distance,
            "weights" => self.weights = default.weights,
            "fixed" => self.fixed = default.fixed,
            "max_distance" => self.max_distance = default.max_distance,
            "allow_empty" => self.allow_empty = default.allow_empty,
            "minimal" => self.minimal = default.minimal,
            "direction" => self.direction = default.direction,
            "step" => self.step = default.step,
            "timeout" => self.timeout = default.timeout,
            "algorithm" => self.algorithm = default.algorithm,
            "branching" => self.branching = default.branching,
            _ => self.bucket_size = default.bucket_size,
        }
    }
}

/// Reads the names and values of options, a token at a time.
struct OptionReader<'a> {
    tokens: &'a Tokens<'a>,
    at: usize,
    /// Whether what it reads will outlive this statement's text.
    is_default: bool,
}

impl OptionReader<'_> {
    fn value(&mut self, name: &str, options: &mut Options) -> Result<()> {
        if self.eat_keyword(Keyword::DEFAULT) || self.eat_keyword(Keyword::NULL) {
            options.reset(name);
            return Ok(());
        }
        let float = |number: &Exact| number.to_f64().filter(|float| float.is_finite() && *float >= 0.0);
        match name {
            "k" => options.k = self.count(name, 1, limits::REPAIRS)?,
            "branching" => options.branching = Some(self.count(name, 2, MOST_BRANCHES)?),
            "bucket_size" => options.bucket_size = Some(self.count(name, 1, LARGEST_BUCKET)?),
            "allow_empty" => options.allow_empty = self.choice(name, &[("true", true), ("false", false)])?,
            "minimal" => options.minimal = self.choice(name, &[("true", true), ("false", false)])?,
            "algorithm" => options.algorithm = self.choice(name, &ALGORITHMS)?,
            "distance" => {
                use Distance::{Absolute, Jaccard, Range, Relative};
                let kinds = [("relative", Relative), ("range", Range), ("absolute", Absolute), ("jaccard", Jaccard)];
                options.distance = self.choice(name, &kinds)?;
            }
            "direction" => {
                let directions =
                    [("any", Direction::Any), ("relax", Direction::Relax), ("tighten", Direction::Tighten)];
                options.direction = self.choice(name, &directions)?;
            }
            "max_distance" => {
                options.max_distance = Some(self.number("max_distance must be a number, 0 or more", float)?)
            }
            "timeout" => {
                let seconds = self.number("timeout must be a number of seconds, or 0 for none", float)?;
                options.timeout = (seconds > 0.0).then(|| Duration::from_secs_f64(seconds.min(LONGEST_TIMEOUT)));
            }
            "weights" => {
                let weight = |number: &Exact| {
                    float(number).is_some_and(|weight| WEIGHTS.contains(&weight)).then(|| number.clone())
                };
                options.weights = self.by_column("a weight must be a positive number, from 1e-100 to 1e100", weight)?;
            }
            "step" => {
                let step = |number: &Exact| number.is_positive().then(|| number.clone());
                options.step = self.by_column("a step must be a positive number", step)?;
            }
            _ => {
                options.fixed.clear();
                self.list(Token::LBracket, Token::RBracket, |reader| {
                    reader.column().map(|column| options.fixed.push(column))
                })
                .map_err(|error| error.with_help("write it as fixed = [column, column]"))?;
            }
        }
        Ok(())
    }

    fn previous(&self) -> Span {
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

    fn eat_keyword(&mut self, keyword: Keyword) -> bool {
        let found = self.tokens.keyword(self.at) == keyword;
        self.at += usize::from(found);
        found
    }

    fn unexpected(&self, wanted: &str) -> Error {
        let message = match self.tokens.token(self.at) {
            Token::EOF => format!("syntax error: expected {wanted} after this"),
            found => format!("syntax error: expected {wanted}, found `{found}`"),
        };
        Error::new(message).at(self.tokens.span_at(self.at))
    }

    fn expect(&mut self, token: &Token) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.unexpected(&format!("`{token}`"))) }
    }

    fn list(&mut self, open: Token, close: Token, mut item: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.expect(&open)?;
        while !self.eat(&close) {
            item(self)?;
            if !self.eat(&Token::Comma) && *self.tokens.token(self.at) != close {
                return Err(self.unexpected(&format!("`,` or `{close}`")));
            }
        }
        Ok(())
    }

    fn option_name(&mut self) -> Result<&'static str> {
        let Token::Word(word) = self.tokens.token(self.at) else {
            return Err(self.unexpected("an option"));
        };
        self.at += 1;
        OPTIONS.into_iter().find(|known| known.eq_ignore_ascii_case(&word.value)).ok_or_else(|| {
            let error = Error::new(format!("there is no option `{}`", word.value)).at(self.previous());
            error
                .suggest(&word.value, OPTIONS)
                .with_help(format!("the options are {}", crate::text::listed(&OPTIONS, OPTIONS.len())))
        })
    }

    fn choice<T: Copy>(&mut self, name: &str, choices: &[(&str, T)]) -> Result<T> {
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

    fn count(&mut self, name: &str, least: usize, most: usize) -> Result<usize> {
        let rule = format!("{name} must be a whole number from {least} up to the limit of {}", grouped(most));
        self.number(&rule, |number| {
            number.to_usize().filter(|count| number.is_integer() && (least..=most).contains(count))
        })
    }

    fn column(&mut self) -> Result<ColumnName> {
        let start = self.at;
        let mut parts = Vec::new();
        while parts.is_empty() || self.eat(&Token::Period) {
            parts.push(match self.tokens.token(self.at) {
                Token::Word(word) => Ident { quote_style: word.quote_style, ..Ident::new(&word.value) },
                Token::SingleQuotedString(text) => Ident::new(text),
                _ => return Err(self.unexpected("a column")),
            });
            self.at += 1;
        }
        Ok(ColumnName { parts, span: (!self.is_default).then(|| self.tokens.span(start..self.at)) })
    }

    fn by_column<T>(&mut self, rule: &str, accept: impl Fn(&Exact) -> Option<T>) -> Result<Vec<(ColumnName, T)>> {
        let mut entries = Vec::new();
        if *self.tokens.token(self.at) != Token::LBrace {
            return Err(self.unexpected("`{`").with_help("write it as {column: number, column: number}"));
        }
        self.list(Token::LBrace, Token::RBrace, |reader| {
            let column = reader.column()?;
            reader.expect(&Token::Colon)?;
            entries.push((column, reader.number(rule, &accept)?));
            Ok(())
        })?;
        Ok(entries)
    }
}
