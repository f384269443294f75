//! A scan of single rows. Locally that is quicker than grouping them first.

use std::sync::{Arc, OnceLock};

use datafusion::arrow::array::{AsArray, RecordBatch};
use datafusion::arrow::row::RowConverter;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, LogicalPlan, lit};
use indexmap::IndexSet;
use sqlmend_solver::{Amounts, Input};

use super::columns::{self, Subject};
use super::order;
use super::plans::{position, project};
use super::request::Request;
use super::scan::{Piece, Scan};
use crate::plan::{AggregateKind, Call, Domain};

/// Where one call's inputs are among the scan's columns.
struct CallInputs {
    /// `None` for a count of rows.
    argument: Option<(AggregateKind, usize, Domain)>,
    filter: Option<usize>,
}

impl CallInputs {
    fn new(call: &Call, selected: &mut IndexSet<Expr>) -> Self {
        let argument =
            call.argument.as_ref().map(|(kind, expr, domain)| (*kind, position(selected, expr), domain.clone()));
        Self { argument, filter: call.filter.as_ref().map(|filter| position(selected, filter)) }
    }

    fn read(&self, batch: &RecordBatch) -> Result<Input> {
        let filter = self.filter.map(|at| columns::truths(batch.column(at).as_boolean()));
        Ok(match &self.argument {
            None => Input::Sum(Amounts::counts(columns::ones(filter.as_ref(), batch.num_rows()))),
            Some((AggregateKind::Sum, at, domain)) => {
                Input::Sum(columns::amounts(batch.column(*at), domain, filter.as_ref())?)
            }
            Some((_, at, domain)) => Input::Extreme(columns::keys(batch.column(*at), domain, filter.as_ref())?),
        })
    }
}

/// Every batch of this scan is of use.
pub fn scan(input: &LogicalPlan, request: &Request) -> Result<Scan> {
    let mut selected = IndexSet::new();
    let subjects: Vec<_> =
        request.subjects.iter().map(|(expr, domain)| (position(&mut selected, expr), domain.clone())).collect();
    let calls: Vec<_> = request.calls.iter().map(|call| CallInputs::new(call, &mut selected)).collect();
    let sort_keys: Vec<usize> = request.order.iter().map(|key| position(&mut selected, &key.expr)).collect();
    if selected.is_empty() {
        selected.insert(lit(true));
    }
    let plan = project(input, selected)?;

    let order = request.order.clone();
    let indexed = request.indexed;
    let converter = OnceLock::<RowConverter>::new();
    let read = move |batch: &RecordBatch| {
        let subjects =
            subjects.iter().map(|(at, domain)| Subject::new(batch.column(*at), domain)).collect::<Result<_>>()?;
        let inputs = calls.iter().map(|call| call.read(batch)).collect::<Result<_>>()?;
        let keys: Vec<_> = sort_keys.iter().map(|&at| batch.column(at).clone()).collect();
        let sort_keys = (!keys.is_empty()).then(|| order::comparable(&keys, &order, &converter)).transpose()?;
        Ok(Some(Piece { sort_keys, ..Piece::new(batch.num_rows(), subjects, inputs, indexed) }))
    };
    Ok(Scan { plan, read: Arc::new(read) })
}
