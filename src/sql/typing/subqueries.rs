//! Gives `x IN (SELECT y ...)`, `ANY` and `ALL` the types that `x = y` would have.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::logical_expr::{Expr, LogicalPlan, Operator, Subquery};

use super::comparison::comparison;
use super::scope::Scope;
use crate::sql::columns::{all_columns, select};

/// The column that stands for the subquery's value while the two are compared.
const VALUE: &str = "#value";

pub fn compare_with_rows(scope: &Scope, subject: &mut Expr, op: Operator, rows: &mut Subquery) -> Result<()> {
    let [value] = &all_columns(&rows.subquery)[..] else { return Ok(()) };
    let renamed: LogicalPlan = select((*rows.subquery).clone(), vec![value.clone().alias(VALUE)])?;
    let inputs = scope.inputs.iter().chain([&renamed]).cloned().collect();
    let both = Scope { typing: scope.typing, schema: Arc::new(scope.schema.join(renamed.schema())?), inputs };
    let value = all_columns(&renamed).remove(0);
    let Expr::BinaryExpr(compared) = comparison(&both, subject.clone(), op, value.clone())? else { return Ok(()) };
    *subject = *compared.left;
    if *compared.right != value {
        rows.subquery = Arc::new(select(renamed, vec![compared.right.alias(VALUE)])?);
    }
    Ok(())
}
