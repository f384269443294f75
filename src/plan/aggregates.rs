//! The aggregates that a constraint needs from the relation, each listed once.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{self as logical, lit};
use indexmap::IndexSet;
use sqlmend_solver::Expr;

use super::bind::Binding;
use super::domain::Domain;
use super::remarks::{ODD_CELLS, remarks};
use super::type_names::in_sql_terms;
use crate::error::{Error, Result};
use crate::limits;
use crate::syntax::Constraint;

/// How an aggregate combines its rows' values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AggregateKind {
    Sum,
    Min,
    Max,
}

/// An aggregate over the rows where `filter` is true. Without an argument it counts them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    pub argument: Option<(AggregateKind, logical::Expr, Domain)>,
    pub filter: Option<logical::Expr>,
}

/// The calls that a constraint has needed so far, and the row expressions that they are made of.
pub struct CallList<'a> {
    pub constraint: &'a Constraint,
    pub binding: &'a Binding,
    calls: IndexSet<Call>,
}

impl<'a> CallList<'a> {
    /// It begins with `count(*)`.
    pub fn new(constraint: &'a Constraint, binding: &'a Binding) -> Self {
        Self { constraint, binding, calls: IndexSet::from([Call { argument: None, filter: None }]) }
    }

    pub fn into_calls(self) -> Vec<Call> {
        self.calls.into_iter().collect()
    }

    /// A row fragment that must be a condition.
    pub fn truth(&self, row: usize) -> Result<logical::Expr> {
        match &self.binding.rows[row] {
            typed if typed.data_type == DataType::Boolean => Ok(typed.expr.clone()),
            typed if typed.data_type == DataType::Null => Ok(lit(ScalarValue::Boolean(None))),
            _ => Err(self
                .wrong_type(row, "a condition")
                .with_help(format!("compare it, as in {} = ...", self.constraint.rows[row].text))),
        }
    }

    pub fn wrong_type(&self, row: usize, wanted: &str) -> Error {
        let fragment = &self.constraint.rows[row];
        let typed = &self.binding.rows[row];
        let message = format!(
            "`{}` is of type {}, but must be {wanted}",
            fragment.text,
            in_sql_terms(&typed.data_type.to_string())
        );
        let cells = remarks(&typed.expr, self.binding.relation.schema(), ODD_CELLS);
        cells.into_iter().fold(Error::new(message).at(fragment.span.clone()), Error::with_help)
    }

    pub fn count(&mut self, filter: Option<logical::Expr>) -> Result<Expr> {
        self.add(Call { argument: None, filter })
    }

    /// The solver's name for a call, which is listed unless it already is.
    pub fn add(&mut self, call: Call) -> Result<Expr> {
        let (position, _) = self.calls.insert_full(call);
        if position > limits::AGGREGATES {
            return Err(Error::new(format!(
                "the constraint needs more aggregates than the limit of {}",
                limits::AGGREGATES
            )));
        }
        Ok(Expr::Aggregate(position))
    }
}
