//! The options of a search, as `WITH (...)` and `SET` give them.

use std::ops::{Range, RangeInclusive};
use std::time::Duration;

use datafusion::sql::sqlparser::ast::{Expr, Ident};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::Token;
use indexmap::IndexSet;

use sqlmend_solver::{Algorithm, Exact};

use super::reader::OptionReader;
use super::vary::Variation;
use crate::error::{Error, Result, Span};
use crate::syntax::tokens::Tokens;
use crate::text::{eq_ignoring_case, listed, quoted};

/// The name of every option.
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

pub const METHODS: [(&str, Method); 5] = [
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

/// The settings of one search. `docs/options.md` describes each.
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
    /// Those that the caller gave beside the statement, whose `WITH (...)` must then leave them alone.
    beside: Vec<&'static str>,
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
            beside: Vec::new(),
        }
    }
}

/// The option of this name, in any letter case.
pub fn option_called(name: &str) -> Result<&'static str> {
    OPTIONS.into_iter().find(|known| known.eq_ignore_ascii_case(name)).ok_or_else(|| {
        Error::new(format!("there is no option `{name}`"))
            .suggest(name, OPTIONS)
            .with_help(format!("the options are {}", listed(&OPTIONS, OPTIONS.len())))
    })
}

fn given_twice(name: &str) -> Error {
    Error::new(format!("the option `{name}` is given twice"))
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
        Self { beside: Vec::new(), ..self.clone() }.with(&tokens, tokens.all())
    }

    /// These options, changed by names and values that a caller gives beside a statement. Each is read by itself, so
    /// that no value can reach another option.
    pub fn overridden(&self, settings: &[(String, String)]) -> Result<Self> {
        let mut options = self.clone();
        for (name, value) in settings {
            let name = option_called(name)?;
            if options.beside.contains(&name) {
                return Err(given_twice(name));
            }
            options.beside.push(name);
            let read = Tokens::new(value, None).and_then(|tokens| {
                let mut reader = OptionReader { tokens: &tokens, at: 0, is_default: true };
                reader.value(name, &mut options)?;
                tokens.expect_end(reader.at, tokens.list.len())
            });
            read.map_err(|error| error.within(&format!("{name} = {value}")))?;
        }
        Ok(options)
    }

    /// These options, changed by the parenthesised list in `range`.
    pub fn with(&self, tokens: &Tokens, range: Range<usize>) -> Result<Self> {
        let mut options = self.clone();
        let mut seen = IndexSet::new();
        let mut reader = OptionReader { tokens, at: range.start, is_default: false };
        reader.list(Token::LParen, Token::RParen, |reader| {
            let name = reader.option_name()?;
            let place = reader.previous();
            if !seen.insert(name) {
                return Err(given_twice(name).at(place));
            }
            if self.beside.contains(&name) {
                return Err(given_twice(name).at(place).with_help("give it in the statement or beside it, not both"));
            }
            reader.expect(&Token::Eq)?;
            reader.value(name, &mut options)
        })?;
        tokens.expect_end(reader.at, range.end)?;
        Ok(options)
    }

    /// The defaults after `SET name = value` or `RESET name`, unless the setting is DataFusion's.
    pub fn after_set(&self, tokens: &Tokens) -> Result<Option<Self>> {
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

    pub fn reset(&mut self, name: &str) {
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
