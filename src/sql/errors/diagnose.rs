//! Puts DataFusion's errors in the user's words, and finds their place in the user's text.

use datafusion::arrow::datatypes::FieldRef;
use datafusion::arrow::error::ArrowError;
use datafusion::common::{Column, SchemaError};
use datafusion::error::DataFusionError;
use datafusion::execution::memory_pool::MemoryLimit;
use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::sql::sqlparser::tokenizer::Token;
use indexmap::IndexSet;

use super::type_names::in_sql_terms;
use crate::error::{Error, Span, Symptom};
use crate::sql::decorrelate::SEVERAL_ROWS;
use crate::sql::values::ODD_CELLS;
use crate::syntax::Tokens;
use crate::text::{closest, identifier, listed, quoted};

/// The columns that a hint names. More would bury the error.
const LISTED_COLUMNS: usize = 12;
/// The columns whose odd cells are shown. Any of them may be the cause, but each takes several lines.
const MOST_REMARKS: usize = 3;

const NULLIF: &str = "to pass over such rows, divide by nullif(divisor, 0)";

pub fn memory_limit(runtime: &RuntimeEnv) -> Option<usize> {
    match runtime.memory_pool.memory_limit() {
        MemoryLimit::Finite(bytes) => Some(bytes),
        _ => None,
    }
}

impl From<Error> for DataFusionError {
    fn from(error: Error) -> Self {
        Self::External(Box::new(error))
    }
}

/// What is needed to reword the errors of one statement.
pub struct Diagnoser<'a> {
    pub tokens: &'a Tokens<'a>,
    pub memory_limit: Option<usize>,
    /// The columns of the tables that the statement has mentioned.
    pub fields: &'a [FieldRef],
}

impl Diagnoser<'_> {
    pub fn diagnose(&self, error: &DataFusionError) -> Error {
        let error = error.iter().next().unwrap_or(error);
        let place = error.diagnostic().and_then(|diagnostic| diagnostic.span).and_then(|span| self.locate(span));
        match error.find_root() {
            DataFusionError::External(cause) if let Some(ours) = cause.downcast_ref::<Error>() => ours.clone(),
            DataFusionError::ResourcesExhausted(_) => Error::out_of_memory(self.memory_limit, "running the query"),
            DataFusionError::SchemaError(cause, _) => self.unknown_name(cause, place),
            DataFusionError::ArrowError(cause, _) if matches!(**cause, ArrowError::DivideByZero) => {
                let signs: Vec<usize> =
                    self.tokens.all().filter(|&at| matches!(self.tokens.token(at), Token::Div | Token::Mod)).collect();
                let place = if let [only] = signs[..] { Some(self.tokens.span_at(only)) } else { None };
                Error::new("division by zero").at(place).with_help(NULLIF)
            }
            root => self.reworded(&root.message(), matches!(root, DataFusionError::NotImplemented(_)), place),
        }
    }

    fn locate(&self, span: datafusion::common::Span) -> Option<Span> {
        let start = self.tokens.position(span.start.line, span.start.column)?;
        let end = self
            .tokens
            .list
            .partition_point(|token| (token.span.end.line, token.span.end.column) <= (span.end.line, span.end.column));
        Some(self.tokens.span(start..end))
    }

    fn unknown_name(&self, error: &SchemaError, place: Option<Span>) -> Error {
        let spelled = |column: &Column| match &column.relation {
            Some(table) => format!("{}.{}", identifier(table.table()), identifier(&column.name)),
            None => identifier(&column.name),
        };
        match error {
            SchemaError::FieldNotFound { field, valid_fields } => {
                let place = place.or_else(|| self.tokens.find(&field.name));
                let in_quotes = place.clone().is_some_and(|place| self.tokens.text[place].starts_with('"'));
                let mut error = Error::not_in_rows(format!("there is no column `{}`", spelled(field))).at(place);
                let names = valid_fields.iter().map(|valid| valid.name.as_str());
                let names: IndexSet<&str> = names.filter(|name| !name.starts_with('#')).collect();
                let near = closest(&field.name, &names, 1).pop();
                if let Some(near) = valid_fields.iter().find(|valid| Some(&valid.name) == near.as_ref()) {
                    let near = if field.relation.is_some() { spelled(near) } else { identifier(&near.name) };
                    error = error.with_help(format!("did you mean `{near}`?"));
                }
                if in_quotes && field.relation.is_none() {
                    error =
                        error.with_help(format!("double quotes name a column; for text write {}", quoted(&field.name)));
                }
                let names: Vec<String> = names.into_iter().map(identifier).collect();
                match near.is_none() && !names.is_empty() {
                    true => error.with_help(format!("the columns are {}", listed(&names, LISTED_COLUMNS))),
                    false => error,
                }
            }
            SchemaError::AmbiguousReference { field } => {
                Error::new(format!("more than one table has a column `{}`", spelled(field)))
                    .at(place.or_else(|| self.tokens.find(&field.name)))
                    .with_help(format!("put its table first, as in t.{}", identifier(&field.name)))
            }
            SchemaError::DuplicateQualifiedField { name, .. } | SchemaError::DuplicateUnqualifiedField { name } => {
                Error::new(format!("two columns are both called `{name}`"))
                    .at(place.or_else(|| self.tokens.find(name)))
                    .with_help("give one of them, or its table, another name with AS")
            }
        }
    }

    fn reworded(&self, original: &str, is_unsupported: bool, place: Option<Span>) -> Error {
        let quotations = || original.split(['\'', '"', '`']).skip(1).step_by(2);
        let place = place.or_else(|| quotations().find_map(|quotation| self.tokens.find(quotation)));
        let mut lines = original.lines();
        let mut message = lines.next().unwrap_or_default();
        for noise in [
            "Error during planning: ",
            "Execution error: ",
            "Internal error: ",
            "Cast error: ",
            "Parser error: ",
            "Invalid argument error: ",
        ] {
            message = message.trim_start_matches(noise);
        }
        let between = |start: &str, end: &str| Some(original.split_once(start)?.1.split_once(end)?.0);
        let error = if let Some(name) = between("Invalid function '", "'") {
            let ours = crate::syntax::is_aggregating(name);
            let help = match between("Did you mean '", "'") {
                _ if ours => format!("{name} can only be used in a CONSTRAINT, outside any aggregate or subquery"),
                near => closest(name, near, 1).iter().map(|near| format!("did you mean `{near}`?")).collect(),
            };
            return Error::new(format!("there is no function `{name}`")).at(place).with_help(help);
        } else if let Some(call) = between("matches the given name and argument types '", "'") {
            Error::new(format!("`{}` cannot take these types", in_sql_terms(call)))
                .at(self.tokens.find(call.split('(').next().unwrap_or(call)))
        } else if let Some(column) = between("column \"", "\" must appear in the GROUP BY") {
            Error::new(format!("`{column}` is neither in GROUP BY nor inside an aggregate")).showing(Symptom::Ungrouped)
        } else if message.contains(SEVERAL_ROWS) || message.contains("Scalar subquery returned more than one row") {
            Error::new(SEVERAL_ROWS).with_help("aggregate its rows, or pick one with ORDER BY and LIMIT 1")
        } else if message.contains("Divide by zero") {
            Error::new("division by zero").with_help(NULLIF)
        } else if ["verflow", "too large to store", "out of range Int64", "out of range UInt64"]
            .iter()
            .any(|words| message.contains(words))
        {
            Error::new("a number is too large for its type")
                .with_help("cast an integer to DECIMAL(38, 0), or any operand to DOUBLE")
        } else if is_unsupported {
            // What follows is often a dump of the syntax tree.
            Error::new(format!(
                "DataFusion does not support this: {}",
                message.split(['{', '(']).next().unwrap_or(message).trim()
            ))
        } else {
            Error::new(in_sql_terms(message)).showing(symptom(message))
        };
        let is_about_text = ["Utf8", "String", "string"].iter().any(|word| original.contains(word));
        let mentioned = self.fields.iter().filter(|field| is_about_text && self.tokens.find(field.name()).is_some());
        mentioned
            .filter_map(|field| field.metadata().get(ODD_CELLS))
            .take(MOST_REMARKS)
            .fold(error.at(place), Error::with_help)
    }
}

/// DataFusion and Arrow tell these failures apart only by their words.
fn symptom(message: &str) -> Option<Symptom> {
    if message.contains("GROUP BY") {
        return Some(Symptom::Ungrouped);
    }
    let is_about_time = ["date", "timestamp"].iter().any(|word| message.to_lowercase().contains(word));
    message.split('\'').nth(1).filter(|_| is_about_time).map(|text| Symptom::NotADate(text.to_owned()))
}
