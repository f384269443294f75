//! Tells the kinds of statement apart.

use super::constrained::{Constrained, Explain};
use super::constraint::Objective;
use super::options::{Alternatives, Holdout, OptionName, Options};
use super::tokens::{RECURSION, Tokens};
use super::tree::{Walker, functions, rewrite, walk, walk_statement};
use crate::error::{Error, Result};
use datafusion::error::DataFusionError;
use datafusion::sql::parser::{DFParserBuilder, Statement as Plain};
use datafusion::sql::sqlparser::ast::ObjectName;
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::Token;

/// A parsed statement of any kind.
pub enum Statement {
    /// Only comments.
    Empty,
    /// `SET` or `RESET`, and the defaults after it.
    Set(Box<Options>),
    Plain(Box<Plain>),
    Constrained(Box<Constrained>),
}

impl Statement {
    pub fn parse(tokens: &Tokens, defaults: &Options) -> Result<Self> {
        if tokens.list.is_empty() {
            return Ok(Self::Empty);
        }
        if let Some(options) = defaults.after_set(tokens)? {
            return Ok(Self::Set(Box::new(options)));
        }
        let start = match Explain::of(tokens) {
            None => 0,
            Some(Explain::Plan) => 1,
            Some(Explain::Analyze) => 2,
        };
        let clause = tokens.outermost(tokens.all()).find(|&at| tokens.keyword(at) == Keyword::CONSTRAINT);
        let is_query =
            matches!(tokens.keyword(start), Keyword::SELECT | Keyword::WITH | Keyword::FROM | Keyword::VALUES)
                || *tokens.token(start) == Token::LParen;
        match clause {
            Some(clause) if is_query => {
                let statement = Constrained::parse(tokens, start..clause, defaults)?;
                statement.check_options(&[])?;
                Ok(Self::Constrained(Box::new(statement)))
            }
            Some(clause) if tokens.outermost(0..clause).any(|at| tokens.keyword(at) == Keyword::SELECT) => {
                Err(Error::new("CONSTRAINT can only follow a query that stands by itself")
                    .at(tokens.span_at(clause))
                    .with_help("repair the query first, then use the repaired one here"))
            }
            _ => plain(tokens).map(|plain| Self::Plain(Box::new(plain))).map_err(|error| {
                match is_query && tokens.outermost(tokens.all()).any(|at| Objective::begins(tokens.token(at)).is_some())
                {
                    true => error
                        .with_help("an objective follows a constraint, so write CONSTRAINT count(*) >= 1 before it"),
                    false => error,
                }
            }),
        }
    }

    /// The name of every table that it mentions, CTEs too.
    pub fn tables(&mut self) -> Vec<ObjectName> {
        /// Collects each name that it visits.
        struct TableNames(Vec<ObjectName>);
        impl Walker for TableNames {
            fn relation(&mut self, name: &mut ObjectName) {
                self.0.push(name.clone());
            }
        }
        let mut names = TableNames(Vec::new());
        match self {
            Self::Empty | Self::Set(_) => {}
            Self::Plain(statement) => walk_statement(statement, &mut names),
            Self::Constrained(constrained) => {
                walk(&mut constrained.query, &mut names);
                for variation in &mut constrained.options.vary {
                    if let Alternatives::Query(among) = &mut variation.alternatives {
                        walk(among, &mut names);
                    }
                }
                if let Some(Holdout::Where(condition)) = &mut constrained.options.holdout {
                    walk(&mut **condition, &mut names);
                }
                let constraint = &mut constrained.constraint;
                for fragment in constraint.rows.iter_mut().chain(&mut constraint.scalars) {
                    walk(&mut fragment.expr, &mut names);
                }
            }
        }
        names.0
    }
}

fn plain(tokens: &Tokens) -> Result<Plain> {
    let explain = |error: DataFusionError| {
        let error = match error.find_root() {
            DataFusionError::SQL(error, _) => tokens.syntax_error(error, tokens.list.len()),
            other => Error::new(other.message()).at(tokens.span_at(0)),
        };
        // A subquery's CONSTRAINT is taken for an alias, or for nothing that the parser knows.
        let is_query = matches!(tokens.keyword(0), Keyword::SELECT | Keyword::WITH);
        match is_query && tokens.all().any(|at| tokens.keyword(at) == Keyword::CONSTRAINT) {
            true => error.with_help("CONSTRAINT goes at the very end, outside all parentheses"),
            false => error,
        }
    };
    let builder = DFParserBuilder::new(tokens.for_parser(tokens.all())).with_recursion_limit(RECURSION);
    let mut parser = builder.build().map_err(explain)?;
    let mut statement = parser.parse_statement().map_err(explain)?;
    tokens.expect_end(parser.parser.index(), tokens.list.len())?;
    walk_statement(&mut statement, &mut rewrite::Floats);
    Ok(statement)
}

/// The words that sqlmend adds to SQL: its aggregates, measures and options.
pub fn vocabulary() -> impl Iterator<Item = &'static str> {
    functions().chain(OptionName::all())
}
