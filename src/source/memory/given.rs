//! Tables of record batches that the caller's program holds.

use std::collections::HashSet;
use std::path::Path;

use datafusion::arrow::array::{Array, ArrayData, ArrayRef, AsArray, RecordBatch, RecordBatchOptions, make_array};
use datafusion::arrow::compute::{cast, sort_to_indices};
use datafusion::arrow::datatypes::{DataType, FieldRef, Float64Type, Schema, SchemaRef};
use datafusion::common::scalar::copy_array_data;
use datafusion::error::Result as PlanResult;
use datafusion::logical_expr::LogicalPlan;
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::Token;

use super::batches;
use super::batches::Batches;
use crate::error::Result;
use crate::fetch::scanned_tables;
use crate::source::tables::{Loaded, Loading, ReadOptions, merge, plain};
use crate::syntax::Tokens;
use crate::text::{counted, eq_ignoring_case, identifier};

/// The schema metadata by which a program says that it has made each NaN a NULL, which spares a look at every float.
pub const WITHOUT_NANS: &str = "sqlmend.without_nans";

/// The table that an Arrow file of these batches would make.
pub fn table(schema: SchemaRef, batches: Vec<RecordBatch>, loading: Loading) -> Result<Loaded> {
    let fits = |batch: &RecordBatch| {
        batch.num_columns() == schema.fields().len()
            && std::iter::zip(batch.schema_ref().fields(), schema.fields())
                .all(|(own, wanted)| own.name() == wanted.name() && own.data_type() == wanted.data_type())
    };
    if let Some(position) = batches.iter().position(|batch| !fits(batch)) {
        return Err(loading.failed(format_args!("batch {} does not have the schema's columns", position + 1)));
    }
    let may_have_nans = !schema.metadata().contains_key(WITHOUT_NANS);
    let lent =
        batches.iter().flat_map(RecordBatch::columns).flat_map(|column| allocations(&column.to_data())).collect();
    let files = vec![Batches { path: Path::new(&loading.label), schema, batches }];
    let columns = merge::columns(&files, &[], &ReadOptions::default(), &loading)?;
    let (schema, batches) = batches::merged(files, &columns, &loading)?;
    if may_have_nans {
        note_nans(&schema, &batches, &loading);
    }
    let mut table = loading.finish(schema, batches)?;
    table.lent = lent;
    Ok(table)
}

/// Some programs write NaN for a missing value, and every floor would then admit those rows.
fn note_nans(schema: &Schema, batches: &[RecordBatch], loading: &Loading) {
    let count = |floats: ArrayRef| {
        let values = floats.as_primitive::<Float64Type>().values().iter().enumerate();
        values.filter(|(row, value)| value.is_nan() && floats.is_valid(*row)).count()
    };
    for (position, field) in
        schema.fields().iter().enumerate().filter(|(_, field)| plain(field.data_type()).is_floating())
    {
        let floats = batches.iter().filter_map(|batch| cast(batch.column(position), &DataType::Float64).ok());
        let nans: usize = floats.map(count).sum();
        if nans > 0 {
            loading.note(format_args!(
                "`{}` is NaN in {}, and NaN is above every number; if it stands for a missing value, make it null, or write nullif({}, 'NaN')",
                field.name(),
                counted(nans, "row"),
                identifier(field.name())
            ));
        }
    }
}

/// Rows that share no memory with any program's batches. Arrow takes those to be constant, but NumPy may write to them, and
/// a table or a result that was made from them must not change with it.
pub fn detached(batches: Vec<RecordBatch>, plan: &LogicalPlan) -> PlanResult<Vec<RecordBatch>> {
    let tables = scanned_tables(plan).unwrap_or_default();
    let lent: Vec<&HashSet<usize>> = tables
        .iter()
        .filter_map(|table| Some(&table.downcast_ref::<Loaded>()?.lent))
        .filter(|lent| !lent.is_empty())
        .collect();
    if lent.is_empty() {
        return Ok(batches);
    }
    // The memory limit has counted the rows once. A copy of what is not lent would make that twice.
    let own = |column: &ArrayRef| {
        let data = column.to_data();
        let is_lent = allocations(&data).iter().any(|address| lent.iter().any(|lent| lent.contains(address)));
        if is_lent { make_array(copy_array_data(&data)) } else { column.clone() }
    };
    let copy = |batch: RecordBatch| {
        let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
        Ok(RecordBatch::try_new_with_options(batch.schema(), batch.columns().iter().map(own).collect(), &options)?)
    };
    batches.into_iter().map(copy).collect()
}

/// The addresses of the blocks of memory that an array, or any slice of it, lies in.
fn allocations(data: &ArrayData) -> Vec<usize> {
    let buffers = data.buffers().iter().chain(data.nulls().map(|nulls| nulls.buffer()));
    let own = buffers.filter(|buffer| !buffer.is_empty()).map(|buffer| buffer.data_ptr().addr().get());
    own.chain(data.child_data().iter().flat_map(allocations)).collect()
}

/// A table's columns whose categories have an order of their own, as `low`, `mid` and `high` do. SQL ignores it.
pub struct OwnOrders(Vec<String>);

impl OwnOrders {
    pub fn new(schema: &Schema, batches: &[RecordBatch]) -> Self {
        let is_sorted = |chunk: &ArrayRef| {
            let order =
                chunk.as_any_dictionary_opt().and_then(|chunk| sort_to_indices(chunk.values(), None, None).ok());
            order.is_none_or(|order| order.values().is_sorted())
        };
        let has_own = |(position, field): &(usize, &FieldRef)| {
            field.dict_is_ordered() == Some(true)
                && !batches.iter().filter_map(|batch| batch.columns().get(*position)).all(is_sorted)
        };
        Self(schema.fields().iter().enumerate().filter(has_own).map(|(_, field)| field.name().clone()).collect())
    }

    /// A note for each whose order a statement seems to rely on. Most only test such a column for equality.
    pub fn notes(&self, tokens: &Tokens) -> Vec<String> {
        let is_relied_on = |name: &&String| {
            let is_name =
                |at: &usize| matches!(tokens.token(*at), Token::Word(word) if eq_ignoring_case(&word.value, name));
            tokens.all().filter(is_name).any(|at| is_used_for_order(tokens, at))
        };
        let note = |name: &String| {
            format!(
                "the categories of `{name}` have an order of their own, but SQL compares and sorts them by their values, text alphabetically; list them with IN (...), or add a column of their ranks"
            )
        };
        self.0.iter().filter(is_relied_on).map(note).collect()
    }
}

/// Whether the column at this token may be compared by order, sorted by, or under `min` or `max`.
fn is_used_for_order(tokens: &Tokens, at: usize) -> bool {
    let start = if at >= 2 && *tokens.token(at - 1) == Token::Period { at - 2 } else { at };
    let is_comparison = |at: usize| {
        matches!(tokens.token(at), Token::Lt | Token::LtEq | Token::Gt | Token::GtEq)
            || tokens.keyword(at) == Keyword::BETWEEN
    };
    let clauses = [Keyword::ORDER, Keyword::CONSTRAINT, Keyword::WHERE, Keyword::FROM, Keyword::SELECT];
    let clause = (0..at).rev().map(|before| tokens.keyword(before)).find(|keyword| clauses.contains(keyword));
    is_comparison(at + 1)
        || tokens.keyword(at + 1) == Keyword::NOT && is_comparison(at + 2)
        || is_comparison(start.saturating_sub(1))
        || matches!(tokens.keyword(start.saturating_sub(2)), Keyword::MIN | Keyword::MAX)
        || clause == Some(Keyword::ORDER)
}
