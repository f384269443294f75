//! A scan of single rows. Locally that is quicker than grouping them first.

use std::sync::{Arc, OnceLock};

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::row::RowConverter;
use datafusion::error::Result;
use datafusion::logical_expr::{LogicalPlan, lit};
use indexmap::IndexSet;

use super::request::Request;
use super::scan::{Piece, Scan};
use crate::fetch::encoding::{CallInputs, Subject, order};
use crate::fetch::engine::{position, project};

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
        let inputs = calls.iter().map(|call| call.read(batch, None)).collect::<Result<_>>()?;
        let keys: Vec<_> = sort_keys.iter().map(|&at| batch.column(at).clone()).collect();
        let sort_keys = (!keys.is_empty()).then(|| order::comparable(&keys, &order, &converter)).transpose()?;
        Ok(Some(Piece { sort_keys, ..Piece::new(batch.num_rows(), subjects, inputs, indexed) }))
    };
    Ok(Scan { plan, read: Arc::new(read) })
}
