//! The options of a search, as `WITH (...)` and `SET` give them.

use std::ops::{Range, RangeInclusive};
use std::time::Duration;

use datafusion::sql::sqlparser::ast::{Expr, Ident};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::Token;
use indexmap::IndexSet;
use num_traits::{Signed, ToPrimitive};
use sqlmend_solver::{Algorithm, Exact};

use super::option_reader::OptionReader;
use super::tokens::Tokens;
use super::vary::{Variation, variations};
use crate::error::{Error, Result, Span};
use crate::limits;
use crate::text::{eq_ignoring_case, quoted};

/// The most children of a node of the kd-tree, and the most rows in a leaf. Both are far past any useful shape.
const MOST_BRANCHES: usize = 1000;
const LARGEST_BUCKET: usize = 1_000_000;
/// As many as a decimal has.
const MOST_DIGITS: usize = 38;
const TRUTHS: [(&str, bool); 2] = [("true", true), ("false", false)];
/// In seconds: about 30 years, which can still be added to a clock's time.
const LONGEST_TIMEOUT: f64 = 1e9;
/// Far enough inside a float's range to leave room for the changes that they multiply.
const WEIGHTS: RangeInclusive<f64> = 1e-100..=1e100;

/// Below these a test would pass what it expects to fail, and above them it would need too many replicates.
const CONFIDENCES: RangeInclusive<f64> = 0.5..=0.999;

pub const OPTIONS: [&str; 26] = [
    "k",
    "distance",
    "weights",
    "fixed",
    "free",
    "vary",
    "judge",
    "max_distance",
    "allow_empty",
    "minimal",
    "direction",
    "step",
    "digits",
    "max_changes",
    "diverse",
    "drop",
    "add",
    "outer",
    "widen",
    "frontier",
    "confidence",
    "holdout",
    "timeout",
    "algorithm",
    "branching",
    "bucket_size",
];

const METHODS: [(&str, Method); 5] = [
    ("auto", Method::Search(Algorithm::Auto)),
    ("rp", Method::Search(Algorithm::RangePruning)),
    ("ff", Method::Search(Algorithm::ClusterFiltering)),
    ("brute", Method::Search(Algorithm::BruteForce)),
    ("rerun", Method::Rerun),
];

/// The option `algorithm`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Search(Algorithm),
    /// Each candidate is run as SQL, nearest first.
    Rerun,
}

/// Which rows the constraint is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Judged {
    /// Those that pass `WHERE`.
    Rows,
    /// Those that the query returns.
    Result,
}

/// The rows that are hidden from a search.
#[derive(Clone, Debug)]
pub enum Holdout {
    /// Those where a condition is true.
    Where(Box<Expr>),
    /// This share of them.
    Share(f64),
}

/// Some of a query's predicates.
#[derive(Clone, Debug)]
pub enum Chosen {
    All,
    Named(Vec<Entry>),
}

impl Chosen {
    pub fn is_none(&self) -> bool {
        matches!(self, Self::Named(entries) if entries.is_empty())
    }
}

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

/// What an option names: a column, perhaps with its table, or a predicate by its text, or a `$name`.
#[derive(Clone, Debug)]
pub struct Entry {
    pub parts: Vec<Ident>,
    /// Whether it is in single quotes, and so may be a predicate's text.
    pub is_text: bool,
    /// `None` if an earlier statement named it.
    pub span: Option<Span>,
}

impl Entry {
    /// Whether it may be a name that is written so. A qualifier counts where both have one.
    pub fn names(&self, written: &[Ident]) -> bool {
        self.parts.iter().rev().zip(written.iter().rev()).all(|(own, other)| eq_ignoring_case(&own.value, &other.value))
    }
}

impl std::fmt::Display for Entry {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let name = self.parts.iter().map(Ident::to_string).collect::<Vec<_>>().join(".");
        out.write_str(&if self.is_text { quoted(&name) } else { name })
    }
}

/// The settings of one search. `docs/language.md` describes each.
#[derive(Clone, Debug)]
pub struct Options {
    pub k: usize,
    /// Whether `k` was given. The table then folds no repair away.
    pub lists_all: bool,
    pub distance: Distance,
    pub weights: Vec<(Entry, Exact)>,
    pub fixed: Vec<Entry>,
    pub free: Chosen,
    pub vary: Vec<Variation>,
    pub judge: Judged,
    pub max_distance: Option<f64>,
    pub allow_empty: bool,
    pub minimal: bool,
    pub direction: Direction,
    pub step: Vec<(Entry, Exact)>,
    pub digits: Option<usize>,
    pub max_changes: Option<usize>,
    pub diverse: bool,
    pub drop: Chosen,
    pub add: Chosen,
    pub outer: Vec<Entry>,
    pub widen: Vec<(Entry, Exact)>,
    pub frontier: bool,
    pub confidence: Option<f64>,
    pub holdout: Option<Holdout>,
    /// How many rows a repair may have. No statement can set it, but the search for alternatives does.
    pub size: Option<RangeInclusive<u64>>,
    pub timeout: Option<Duration>,
    pub method: Method,
    pub branching: Option<usize>,
    pub bucket_size: Option<usize>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            k: 5,
            lists_all: false,
            distance: Distance::Relative,
            weights: Vec::new(),
            fixed: Vec::new(),
            free: Chosen::Named(Vec::new()),
            vary: Vec::new(),
            judge: Judged::Rows,
            max_distance: None,
            allow_empty: false,
            minimal: false,
            direction: Direction::Any,
            step: Vec::new(),
            digits: None,
            max_changes: None,
            diverse: false,
            drop: Chosen::Named(Vec::new()),
            add: Chosen::Named(Vec::new()),
            outer: Vec::new(),
            widen: Vec::new(),
            frontier: false,
            confidence: None,
            holdout: None,
            size: None,
            timeout: Some(Duration::from_secs(60)),
            method: Method::Search(Algorithm::Auto),
            branching: None,
            bucket_size: None,
        }
    }
}

impl Options {
    pub fn algorithm_name(&self) -> &'static str {
        METHODS.iter().find(|(_, known)| *known == self.method).map_or("auto", |(name, _)| name)
    }

    /// Whether a repair may change more than constants.
    pub fn has_edits(&self) -> bool {
        !self.drop.is_none() || !self.add.is_none() || !self.outer.is_empty() || !self.widen.is_empty()
    }

    /// What the solver is to use.
    pub fn algorithm(&self) -> Algorithm {
        match self.method {
            Method::Search(algorithm) => algorithm,
            Method::Rerun => Algorithm::BruteForce,
        }
    }

    /// These options, changed by a list as it would stand in `WITH (...)`.
    pub fn and(&self, list: &str) -> Result<Self> {
        let text = format!("({list})");
        let tokens = Tokens::new(&text, None)?;
        self.with(&tokens, tokens.all())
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
            "k" => {
                self.k = default.k;
                self.lists_all = false;
            }
            "digits" => self.digits = default.digits,
            "max_changes" => self.max_changes = default.max_changes,
            "diverse" => self.diverse = default.diverse,
            "drop" => self.drop = default.drop,
            "add" => self.add = default.add,
            "outer" => self.outer = default.outer,
            "widen" => self.widen = default.widen,
            "frontier" => self.frontier = default.frontier,
            "confidence" => self.confidence = default.confidence,
            "holdout" => self.holdout = default.holdout,
            "distance" => self.distance = default.distance,
            "weights" => self.weights = default.weights,
            "fixed" => self.fixed = default.fixed,
            "max_distance" => self.max_distance = default.max_distance,
            "allow_empty" => self.allow_empty = default.allow_empty,
            "minimal" => self.minimal = default.minimal,
            "direction" => self.direction = default.direction,
            "step" => self.step = default.step,
            "timeout" => self.timeout = default.timeout,
            "algorithm" => self.method = default.method,
            "free" => self.free = default.free,
            "vary" => self.vary = default.vary,
            "judge" => self.judge = default.judge,
            "branching" => self.branching = default.branching,
            _ => self.bucket_size = default.bucket_size,
        }
    }
}

impl OptionReader<'_> {
    fn value(&mut self, name: &str, options: &mut Options) -> Result<()> {
        if self.eat_keyword(Keyword::DEFAULT) || self.eat_keyword(Keyword::NULL) {
            options.reset(name);
            return Ok(());
        }
        let positive = |number: &Exact| number.is_positive().then(|| number.clone());
        let float = |number: &Exact| number.to_f64().filter(|float| float.is_finite() && *float >= 0.0);
        match name {
            "k" => {
                options.k = self.count(name, 1, limits::REPAIRS)?;
                options.lists_all = true;
            }
            "digits" => options.digits = Some(self.count(name, 1, MOST_DIGITS)?),
            "max_changes" => options.max_changes = Some(self.count(name, 1, limits::AXES)?),
            "diverse" => options.diverse = self.choice(name, &TRUTHS)?,
            "frontier" => options.frontier = self.choice(name, &TRUTHS)?,
            "confidence" => {
                let level = |number: &Exact| float(number).filter(|level| CONFIDENCES.contains(level));
                options.confidence = Some(self.number("confidence must be from 0.5 to 0.999, as in 0.9", level)?);
            }
            "holdout" => options.holdout = Some(self.holdout()?),
            "drop" => options.drop = self.chosen(name)?,
            "add" => options.add = self.chosen(name)?,
            "outer" => options.outer = self.entries(name)?,
            "widen" => options.widen = self.by_column("a limit on a gap must be a positive number", positive)?,
            "branching" => options.branching = Some(self.count(name, 2, MOST_BRANCHES)?),
            "bucket_size" => options.bucket_size = Some(self.count(name, 1, LARGEST_BUCKET)?),
            "allow_empty" => options.allow_empty = self.choice(name, &TRUTHS)?,
            "minimal" => options.minimal = self.choice(name, &TRUTHS)?,
            "algorithm" => options.method = self.choice(name, &METHODS)?,
            "judge" => options.judge = self.choice(name, &[("rows", Judged::Rows), ("result", Judged::Result)])?,
            "free" => options.free = self.chosen(name)?,
            "vary" => options.vary = variations(self)?,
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
                options.step = self.by_column("a step must be a positive number", positive)?;
            }
            _ => options.fixed = self.entries(name)?,
        }
        Ok(())
    }

    fn holdout(&mut self) -> Result<Holdout> {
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

    fn chosen(&mut self, name: &str) -> Result<Chosen> {
        let is_all =
            matches!(self.tokens.token(self.at), Token::SingleQuotedString(text) if text.eq_ignore_ascii_case("all"));
        if is_all || self.tokens.keyword(self.at) == Keyword::ALL {
            self.at += 1;
            return Ok(Chosen::All);
        }
        self.entries(name).map(Chosen::Named).map_err(|error| error.with_help(format!("or as {name} = 'all'")))
    }

    fn entries(&mut self, name: &str) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        self.list(Token::LBracket, Token::RBracket, |reader| reader.entry().map(|entry| entries.push(entry))).map_err(
            |error| {
                error.with_help(format!(
                    "write it as {name} = [{0}, {0}]",
                    if name == "outer" { "table" } else { "column" }
                ))
            },
        )?;
        Ok(entries)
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

    fn by_column<T>(&mut self, rule: &str, accept: impl Fn(&Exact) -> Option<T>) -> Result<Vec<(Entry, T)>> {
        let mut entries = Vec::new();
        if *self.tokens.token(self.at) != Token::LBrace {
            return Err(self.unexpected("`{`").with_help("write it as {column: number, column: number}"));
        }
        self.list(Token::LBrace, Token::RBrace, |reader| {
            let column = reader.entry()?;
            reader.expect(&Token::Colon)?;
            entries.push((column, reader.number(rule, &accept)?));
            Ok(())
        })?;
        Ok(entries)
    }
}
