//! The aggregates that a constraint needs from the relation, each listed once.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{self as logical, lit};
use indexmap::IndexSet;
use sqlmend_solver::{Exact, Expr};

use super::rows::Rows;
use crate::error::{Error, Result, Symptom};
use crate::limits;
use crate::sql::{Domain, ODD_CELLS, in_sql_terms, remarks};
use crate::syntax::Constraint;

/// How an aggregate combines its rows' values.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum AggregateKind {
    Sum,
    SumOfSquares,
    Min,
    Max,
    Quantile(Exact),
}

/// The values that an aggregate combines, and how.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Argument {
    pub kind: AggregateKind,
    pub expr: logical::Expr,
    pub domain: Domain,
}

/// An aggregate over the rows where its `filter` is true.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Call {
    Count {
        filter: Option<logical::Expr>,
    },
    Values {
        argument: Argument,
        filter: Option<logical::Expr>,
    },
    /// A count of different values, of any type.
    Distinct {
        expr: logical::Expr,
        filter: Option<logical::Expr>,
    },
    /// One of the formula's [`GroupExtreme`](super::formula::GroupExtreme)s.
    AmongGroups(usize),
}

/// The calls that a constraint has needed so far, and the row expressions that they are made of.
pub struct CallList<'a> {
    pub constraint: &'a Constraint,
    pub rows: &'a Rows,
    calls: IndexSet<Call>,
}

impl<'a> CallList<'a> {
    /// It begins with `count(*)`.
    pub fn new(constraint: &'a Constraint, rows: &'a Rows) -> Self {
        Self { constraint, rows, calls: IndexSet::from([Call::Count { filter: None }]) }
    }

    pub fn into_calls(self) -> Vec<Call> {
        self.calls.into_iter().collect()
    }

    /// A row fragment that must be a condition.
    pub fn truth(&self, row: usize) -> Result<logical::Expr> {
        match &self.rows.all[row] {
            typed if typed.data_type == DataType::Boolean => Ok(typed.expr.clone()),
            typed if typed.data_type == DataType::Null => Ok(lit(ScalarValue::Boolean(None))),
            _ => Err(self
                .wrong_type(row, "a condition")
                .showing(Symptom::NotACondition)
                .with_help(format!("compare it, as in {} = ...", self.constraint.rows[row].text))),
        }
    }

    /// Refuses a grouping by values that cannot be compared.
    pub fn check_keys(&self, grouping: usize) -> Result<()> {
        match self.constraint.groupings[grouping]
            .keys
            .iter()
            .find(|&&key| Domain::of(&self.rows.all[key].data_type).is_none())
        {
            Some(&key) => Err(self.wrong_type(key, "text, a number, a date or a boolean")),
            None => Ok(()),
        }
    }

    pub fn wrong_type(&self, row: usize, wanted: &str) -> Error {
        let fragment = &self.constraint.rows[row];
        let typed = &self.rows.all[row];
        let message = format!(
            "`{}` is of type {}, but must be {wanted}",
            fragment.text,
            in_sql_terms(&typed.data_type.to_string())
        );
        let cells = remarks(&typed.expr, &self.rows.schema, ODD_CELLS);
        cells.into_iter().fold(Error::new(message).at(fragment.span.clone()), Error::with_help)
    }

    pub fn count(&mut self, filter: Option<logical::Expr>) -> Result<Expr> {
        self.add(Call::Count { filter })
    }

    /// The solver's name for a call, which is listed unless it already is.
    pub fn add(&mut self, call: Call) -> Result<Expr> {
        self.position(call).map(Expr::Aggregate)
    }

    /// The same, as its position among the totals.
    pub fn position(&mut self, call: Call) -> Result<usize> {
        let (position, _) = self.calls.insert_full(call);
        if position > limits::AGGREGATES {
            return Err(Error::new(format!(
                "the constraint needs more aggregates than the limit of {}",
                limits::AGGREGATES
            )));
        }
        Ok(position)
    }
}
