//! The constraint's expressions over one row, bound to the rows that it is judged on.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::DFSchemaRef;
use datafusion::logical_expr::{Expr, ExprSchemable};

use crate::error::Result;
use crate::sql::{Planner, unbounded};
use crate::syntax::{Constraint, Fragment};

/// An expression of the constraint over one row.
#[derive(Clone)]
pub struct Row {
    pub expr: Expr,
    pub data_type: DataType,
}

/// One [`Row`] for each of the constraint's row fragments, and the columns that they are made of.
#[derive(Clone)]
pub struct Rows {
    pub all: Vec<Row>,
    pub schema: DFSchemaRef,
}

impl Rows {
    /// `exprs` are the fragments as a probe has planned them.
    pub fn new(
        constraint: &Constraint,
        exprs: impl Iterator<Item = Expr>,
        schema: &DFSchemaRef,
        planner: &Planner,
    ) -> Result<Self> {
        let row = |(fragment, expr): (&Fragment, Expr)| {
            let expr = unbounded(expr);
            let typed = (planner.typing().refuse_undecided(&expr, schema))
                .and_then(|()| planner.typing().coerce(expr.clone(), schema))
                .and_then(|coerced| coerced.get_type(schema));
            Ok(Row { expr, data_type: typed.map_err(|error| planner.diagnose(&error).at(fragment.span.clone()))? })
        };
        Ok(Self { all: constraint.rows.iter().zip(exprs).map(row).collect::<Result<_>>()?, schema: schema.clone() })
    }
}
