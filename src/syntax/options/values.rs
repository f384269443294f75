//! Reads the value of each option.

use std::ops::RangeInclusive;
use std::time::Duration;

use datafusion::sql::sqlparser::ast::{Expr, Ident};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::Token;
use num_traits::{Signed, ToPrimitive};
use sqlmend_solver::Exact;

use super::list::{Chosen, Direction, Distance, Entry, Holdout, Judged, METHODS, Options, option_called};
use super::reader::OptionReader;
use super::vary::variations;
use crate::error::{Error, Result};
use crate::limits;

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

impl OptionReader<'_> {
    pub fn value(&mut self, name: &str, options: &mut Options) -> Result<()> {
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

    pub fn option_name(&mut self) -> Result<&'static str> {
        let Token::Word(word) = self.tokens.token(self.at) else {
            return Err(self.unexpected("an option"));
        };
        self.at += 1;
        option_called(&word.value).map_err(|error| error.at(self.previous()))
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
