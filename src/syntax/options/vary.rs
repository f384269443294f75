//! `$name`s: the option `vary` that gives their values, and their places in the query.

use std::ops::Range;

use datafusion::sql::sqlparser::ast::{Expr, Query};
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::Token;

use super::reader::OptionReader;
use super::values::Value;
use crate::error::{Error, Result, Span};
use crate::syntax::tokens::{Splice, Tokens};
use crate::syntax::tree::{Floats, varies, walk};
use crate::text::{eq_ignoring_case, quoted};

const USAGE: &str = "write it as vary = {name: 0.1}, as vary = {name: {value: 0.1, min: 0, max: 1, step: 0.05}}, \
                     or as vary = {name: {value: 'EU', among: ['US', 'UK']}}";

/// A constant in `vary`.
#[derive(Clone, Debug, PartialEq)]
pub struct Given {
    pub expr: Expr,
    /// Fit to stand anywhere that an operand can.
    pub text: String,
}

/// The values that a `$name` may take beside its own.
#[derive(Clone, Debug, PartialEq)]
pub enum Alternatives {
    /// Its `min`, `max` and `step`, where they are given.
    Range(Box<[Option<Given>; 3]>),
    List(Vec<Given>),
    Query(Box<Query>),
}

/// One entry of `vary`.
#[derive(Clone, Debug, PartialEq)]
pub struct Variation {
    /// Without its `$`.
    pub name: String,
    pub value: Given,
    pub alternatives: Alternatives,
    /// `None` if an earlier statement gave it.
    pub span: Option<Span>,
}

/// Where a `$name` stands in the query.
#[derive(Clone)]
pub struct NamePlace {
    /// Its position in `vary`.
    pub variation: usize,
    pub span: Span,
    /// The keyword before it.
    after: Keyword,
    multiplies_interval: bool,
}

impl NamePlace {
    /// Whether only whole numbers mean the same there to every database.
    pub fn needs_whole_number(&self) -> bool {
        self.multiplies_interval || matches!(self.after, Keyword::INTERVAL | Keyword::LIMIT | Keyword::OFFSET)
    }

    pub fn splice(&self, value: &str) -> Splice {
        // PostgreSQL takes the length of an interval only in quotes.
        let needs_quotes = self.after == Keyword::INTERVAL && crate::text::number::parse(value).is_some();
        Splice { span: self.span.clone(), text: if needs_quotes { quoted(value) } else { value.to_owned() } }
    }
}

impl Value for Vec<Variation> {
    fn written(&self, option: &str) -> String {
        format!("{option} on {}", self.iter().map(|one| format!("${}", one.name)).collect::<Vec<_>>().join(", "))
    }
}

impl OptionReader<'_> {
    pub fn variations(&mut self) -> Result<Vec<Variation>> {
        let mut all: Vec<Variation> = Vec::new();
        let read = self.list(Token::LBrace, Token::RBrace, |reader| {
            let variation = variation(reader)?;
            if all.iter().any(|other| eq_ignoring_case(&other.name, &variation.name)) {
                return Err(Error::new(format!("vary gives `{}` twice", variation.name)).at(variation.span));
            }
            all.push(variation);
            Ok(())
        });
        read.map(|()| all).map_err(|error| error.with_help(USAGE))
    }
}

fn variation(reader: &mut OptionReader) -> Result<Variation> {
    let start = reader.at;
    let name = match reader.tokens.token(start) {
        Token::Word(word) => word.value.clone(),
        Token::SingleQuotedString(text) | Token::Placeholder(text) => text.trim_start_matches('$').to_owned(),
        _ => return Err(reader.unexpected("a name")),
    };
    reader.at += 1;
    let span = reader.span_from(start);
    reader.expect(&Token::Colon)?;
    let [mut value, mut min, mut max, mut step] = [const { None }; 4];
    let mut among = None;
    if *reader.tokens.token(reader.at) == Token::LBrace {
        reader.list(Token::LBrace, Token::RBrace, |reader| {
            let fields = ["value", "min", "max", "step", "among"].map(|field| (field, field));
            let field = reader.one_of("a field of vary", &fields)?;
            let place = reader.previous();
            reader.expect(&Token::Colon)?;
            let is_repeated = match field {
                "value" => value.replace(given(reader)?).is_some(),
                "min" => min.replace(given(reader)?).is_some(),
                "max" => max.replace(given(reader)?).is_some(),
                "step" => step.replace(given(reader)?).is_some(),
                _ => among.replace(listed(reader)?).is_some(),
            };
            if is_repeated { Err(Error::new(format!("`{field}` is given twice")).at(place)) } else { Ok(()) }
        })?;
    } else {
        value = Some(given(reader)?);
    }
    let refuse = |message: String| Error::new(message).at(reader.tokens.span_at(start));
    let value = value.ok_or_else(|| refuse(format!("`${name}` needs a value")))?;
    if among.is_some() && (min.is_some() || max.is_some() || step.is_some()) {
        return Err(refuse(format!("`${name}` has among, so it cannot have min, max or step")));
    }
    Ok(Variation { name, value, alternatives: among.unwrap_or(Alternatives::Range(Box::new([min, max, step]))), span })
}

fn listed(reader: &mut OptionReader) -> Result<Alternatives> {
    if *reader.tokens.token(reader.at) == Token::LParen {
        let start = reader.at;
        let Expr::Subquery(mut query) = expression(reader)? else {
            return Err(
                Error::new("among takes a list in square brackets, or a subquery").at(reader.tokens.span_at(start))
            );
        };
        walk(&mut query, &mut Floats);
        return Ok(Alternatives::Query(query));
    }
    let mut values = Vec::new();
    reader.list(Token::LBracket, Token::RBracket, |reader| given(reader).map(|value| values.push(value)))?;
    Ok(Alternatives::List(values))
}

/// The expression up to the next comma or closing bracket.
fn expression(reader: &mut OptionReader) -> Result<Expr> {
    let tokens = reader.tokens;
    let start = reader.at;
    let is_end =
        |at: &usize| matches!(tokens.token(*at), Token::Comma | Token::RBrace | Token::RBracket | Token::RParen);
    reader.at = tokens.outermost(start..tokens.list.len()).find(is_end).unwrap_or(tokens.list.len());
    tokens.expression(start..reader.at)
}

fn given(reader: &mut OptionReader) -> Result<Given> {
    let start = reader.at;
    let mut expr = expression(reader)?;
    let span = reader.tokens.span(start..reader.at);
    let text = &reader.tokens.text[span.clone()];
    if varies(&expr) {
        return Err(Error::new(format!("`{text}` is not a constant")).at(span).with_help("text takes single quotes"));
    }
    let text = if matches!(expr, Expr::BinaryOp { .. }) { format!("({text})") } else { text.to_owned() };
    walk(&mut expr, &mut Floats);
    Ok(Given { expr, text })
}

/// The `$name`s among the tokens of a query. Each must be in `vary`, and each of `vary` must be used.
pub fn name_places(tokens: &Tokens, query: Range<usize>, vary: &[Variation]) -> Result<Vec<NamePlace>> {
    let mut places = Vec::new();
    for at in query {
        let Some(name) = placeholder(tokens, at) else { continue };
        let span = tokens.span_at(at);
        let Some(variation) = vary.iter().position(|known| eq_ignoring_case(&known.name, name)) else {
            return Err(Error::new(format!("`${name}` has no value"))
                .at(span)
                .suggest(name, vary.iter().map(|known| &known.name))
                .with_help(format!("give it one, as in WITH (vary = {{'{name}': 10}})")));
        };
        places.push(NamePlace {
            variation,
            span,
            after: tokens.keyword(at - 1),
            multiplies_interval: multiplies_interval(tokens, at),
        });
    }
    match vary.iter().enumerate().find(|(at, _)| places.iter().all(|place| place.variation != *at)) {
        Some((_, Variation { name, span, .. })) => {
            Err(Error::new(format!("vary names `{name}`, but the query has no `${name}`"))
                .at(span.clone())
                .with_help(format!("write ${name} in the place of the constant")))
        }
        None => Ok(places),
    }
}

/// Whether a token is the `n` of `n * INTERVAL '1' DAY`, `INTERVAL '1' DAY * n` or `INTERVAL '1 day' * n`.
fn multiplies_interval(tokens: &Tokens, at: usize) -> bool {
    let is_interval = |at: usize| tokens.keyword(at) == Keyword::INTERVAL;
    *tokens.token(at + 1) == Token::Mul && is_interval(at + 2)
        || *tokens.token(at - 1) == Token::Mul && [3, 4].into_iter().any(|back| at >= back && is_interval(at - back))
}

/// The name after the `$`, if a token is one.
pub fn placeholder<'t>(tokens: &'t Tokens, at: usize) -> Option<&'t str> {
    if let Token::Placeholder(text) = tokens.token(at) { text.strip_prefix('$') } else { None }
}
