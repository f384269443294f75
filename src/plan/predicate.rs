//! A comparison with its types known: repairable or not, and which options speak of it.

use datafusion::common::{Column, DFSchema};
use datafusion::logical_expr::{Expr, ExprSchemable};
use sqlmend_solver::{Comparator, Exact};

use super::domain::{Datum, Domain};
use super::names::matching;
use super::planner::Planner;
use super::typing::unguarded;
use crate::error::{Error, Result};
use crate::number::whole;
use crate::syntax::{ColumnName, Form, Options, Predicate};

/// The columns that a hint names. More would bury the error.
const LISTED_COLUMNS: usize = 12;

/// A comparison of `WHERE` whose constant a repair may change.
pub struct Repairable {
    /// Which term of `WHERE` it is, or is an end of.
    pub term: usize,
    pub syntax: Predicate,
    /// The whole comparison, as the user's query makes it.
    pub condition: Expr,
    pub subject: Expr,
    pub domain: Domain,
    /// The constant, or each item of the list.
    pub constants: Vec<Datum>,
    pub weight: Exact,
    pub step: Option<Exact>,
}

impl Repairable {
    /// The inner error says why its types make it a fixed term.
    pub fn new(
        term: usize,
        syntax: &Predicate,
        written: &Expr,
        condition: &Expr,
        schema: &DFSchema,
        planner: &Planner,
    ) -> datafusion::common::Result<Result<Self, &'static str>> {
        let sides = |comparison: &Expr| match comparison {
            Expr::BinaryExpr(parts) => Some(((*parts.left).clone(), vec![(*parts.right).clone()])),
            Expr::InList(parts) => Some(((*parts.expr).clone(), parts.list.clone())),
            _ => None,
        };
        // The constant counts as DataFusion will see it, after every cast.
        let coerced = planner.typing().coerce(condition.clone(), schema)?;
        let Some((compared, constants)) = sides(&coerced) else {
            return Ok(Err("it is no comparison with a constant"));
        };
        let compared = unguarded(&compared);
        let (subject, domain) = match (Domain::of(&written.get_type(schema)?), Domain::of(&compared.get_type(schema)?))
        {
            (Some(own), Some(common)) if own.is_like(&common) => (written.clone(), own),
            (_, Some(common)) => (compared.clone(), common),
            (_, None) => {
                return Ok(Err("its type is no number, date, timestamp, text or boolean"));
            }
        };
        let count = match &syntax.form {
            Form::List { .. } if domain == Domain::Boolean => {
                return Ok(Err("it is a list of booleans"));
            }
            Form::List { items, .. } => items.len(),
            Form::Compare { comparator: Comparator::Equal | Comparator::NotEqual, .. } => 1,
            Form::Compare { .. } if domain.is_ordered() => 1,
            Form::Compare { .. } => return Ok(Err("it compares text or booleans by order")),
        };
        let mut data = Vec::with_capacity(count);
        for constant in constants.iter().take(count) {
            match planner.typing().fold(constant)?.as_ref().and_then(Domain::datum) {
                Some(datum) => data.push(datum),
                None => return Ok(Err("a constant is NULL or not finite")),
            }
        }
        let syntax = syntax.clone();
        let condition = condition.clone();
        Ok(Ok(Self { term, syntax, condition, subject, domain, constants: data, weight: whole(1), step: None }))
    }

    pub fn is_threshold(&self) -> bool {
        matches!(self.syntax.form, Form::Compare { comparator, .. } if !matches!(comparator, Comparator::Equal | Comparator::NotEqual))
    }
}

/// Applies `weights` and `step`, and says of each predicate whether `fixed` names it.
pub fn apply_options(predicates: &mut [Repairable], options: &Options, schema: &DFSchema) -> Result<Vec<bool>> {
    let mut weighted = vec![false; predicates.len()];
    for (name, weight) in &options.weights {
        for position in mentioning(name, "weights", predicates, schema)? {
            if std::mem::replace(&mut weighted[position], true) {
                return Err(Error::new(format!("`{name}` gives a second weight to a predicate that has one"))
                    .at(name.span.clone()));
            }
            predicates[position].weight = weight.clone();
        }
    }
    for (name, step) in &options.step {
        let refuse = |message: String| Err(Error::new(message).at(name.span.clone()));
        let mut thresholds = mentioning(name, "step", predicates, schema)?;
        thresholds
            .retain(|&position| predicates[position].is_threshold() && predicates[position].syntax.is_bare_column);
        if thresholds.is_empty() {
            return refuse(format!("step needs a threshold on the bare column `{name}`, such as {name} >= 10"));
        }
        for position in thresholds {
            let predicate = &mut predicates[position];
            if predicate.domain == Domain::Date && !step.is_integer() {
                return refuse(format!("the step of the date `{name}` must be a whole number of days"));
            }
            if predicate.domain.is_time() && !predicate.domain.key_below(step).1 {
                return refuse(format!("the step of `{name}` is finer than the column's own unit of time"));
            }
            if predicate.step.replace(step.clone()).is_some() {
                return refuse(format!("`{name}` is given two steps"));
            }
        }
    }
    let mut fixed = vec![false; predicates.len()];
    for name in &options.fixed {
        mentioning(name, "fixed", predicates, schema)?.into_iter().for_each(|position| fixed[position] = true);
    }
    Ok(fixed)
}

/// The predicates that a column's name stands for: at least one.
fn mentioning(name: &ColumnName, option: &str, predicates: &[Repairable], schema: &DFSchema) -> Result<Vec<usize>> {
    let table_of = |column: &Column| column.relation.as_ref().map_or(String::new(), |table| table.table().to_owned());
    let mut columns = schema.columns();
    if let [.., qualifier, _] = &name.parts[..] {
        let tables: Vec<String> = columns.iter().map(table_of).collect();
        let table = matching(qualifier, &tables);
        columns.retain(|column| Some(table_of(column).as_str()) == table);
    }
    let names: Vec<String> = columns.iter().map(|column| column.name.clone()).collect();
    let last = &name.parts[name.parts.len() - 1];
    let spelling = matching(last, &names);
    columns.retain(|column| Some(column.name.as_str()) == spelling);

    let mentions =
        |position: &usize| predicates[*position].subject.column_refs().iter().any(|used| columns.contains(used));
    let found: Vec<usize> = (0..predicates.len()).filter(mentions).collect();
    if found.is_empty() {
        let used = predicates.iter().flat_map(|predicate| predicate.subject.column_refs());
        let mut used: Vec<String> = used.map(|column| crate::text::identifier(&column.name)).collect();
        used.sort();
        used.dedup();
        let help = match used.is_empty() {
            true => "the query has no repairable predicate".to_owned(),
            false => format!("the repairable predicates are on {}", crate::text::listed(&used, LISTED_COLUMNS)),
        };
        let error = Error::new(format!("{option} names `{name}`, but no repairable predicate mentions it"))
            .at(name.span.clone());
        return Err(if columns.is_empty() { error.suggest(&last.value, &used) } else { error }.with_help(help));
    }
    Ok(found)
}
