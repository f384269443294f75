//! A comparison with its types known: repairable or not.

use datafusion::common::{Column, DFSchema};
use datafusion::logical_expr::{Expr, ExprSchemable, cast};
use sqlmend_solver::{Comparator, Exact};

use crate::sql::{Datum, Domain, Planner, unguarded};
use crate::syntax::{Direction, FixedBy, Form, Predicate};
use crate::text::number::whole;

/// A comparison whose constant a repair may change.
#[derive(Clone)]
pub struct Repairable {
    pub syntax: Predicate,
    /// The whole comparison, as the user's query makes it.
    pub condition: Expr,
    pub subject: Expr,
    pub domain: Domain,
    /// Whether the subject must change its type to meet the constant.
    pub is_converted: bool,
    /// The constant, or each item of the list.
    pub constants: Vec<Datum>,
    /// The columns by which an option can name it.
    pub mentions: Vec<Column>,
    /// Whether it may itself come to admit more values, fewer, or either.
    pub direction: Direction,
    pub weight: Exact,
    pub step: Option<Exact>,
}

impl Repairable {
    /// The inner error says why its types make it a fixed term.
    pub fn new(
        syntax: &Predicate,
        written: &Expr,
        condition: &Expr,
        schema: &DFSchema,
        planner: &Planner,
    ) -> datafusion::common::Result<Result<Self, FixedBy>> {
        let sides = |comparison: &Expr| match comparison {
            Expr::BinaryExpr(parts) => Some(((*parts.left).clone(), vec![(*parts.right).clone()])),
            Expr::InList(parts) => Some(((*parts.expr).clone(), parts.list.clone())),
            _ => None,
        };
        // The constant counts as DataFusion will see it, after every cast.
        let coerced = planner.typing().coerce(condition.clone(), schema)?;
        let Some((compared, constants)) = sides(&coerced) else {
            return Ok(Err(FixedBy::NoComparison));
        };
        let compared = unguarded(&compared);
        let (subject, domain) = match (Domain::of(&written.get_type(schema)?), Domain::of(&compared.get_type(schema)?))
        {
            (Some(own), Some(common)) if own.is_like(&common) => (written.clone(), own),
            (_, Some(common)) => (compared.clone(), common),
            (_, None) => {
                return Ok(Err(FixedBy::OtherType));
            }
        };
        let count = match &syntax.form {
            Form::List { .. } if domain == Domain::Boolean => {
                return Ok(Err(FixedBy::BooleanList));
            }
            Form::List { items, .. } => items.len(),
            Form::Compare { comparator: Comparator::Equal | Comparator::NotEqual, .. } => 1,
            Form::Compare { .. } if domain.is_ordered() => 1,
            Form::Compare { .. } => return Ok(Err(FixedBy::Unordered)),
        };
        let mut data = Vec::with_capacity(count);
        for constant in constants.iter().take(count) {
            match planner.typing().fold(constant)?.as_ref().and_then(Domain::datum) {
                Some(datum) => data.push(datum),
                None => return Ok(Err(FixedBy::NullOrInfinite)),
            }
        }
        let syntax = syntax.clone();
        let condition = condition.clone();
        let mentions = subject.column_refs().into_iter().cloned().collect();
        let is_converted = subject != *written;
        Ok(Ok(Self {
            syntax,
            condition,
            subject,
            domain,
            is_converted,
            constants: data,
            mentions,
            direction: Direction::Any,
            weight: whole(1),
            step: None,
        }))
    }

    /// Its subject as the user wrote it, over any rows, in the type in which it meets the constant.
    pub fn as_compared(&self, written: Expr) -> Expr {
        if self.is_converted { cast(written, self.domain.data_type()) } else { written }
    }

    pub fn is_threshold(&self) -> bool {
        matches!(self.syntax.form, Form::Compare { comparator, .. } if !matches!(comparator, Comparator::Equal | Comparator::NotEqual))
    }
}
