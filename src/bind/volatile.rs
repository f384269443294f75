//! Refuses the functions whose values differ from run to run.

use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::logical_expr::{Expr, LogicalPlan};

use crate::error::{Error, Result};
use crate::sql::Planner;

pub fn volatile_call(expr: &Expr) -> Option<String> {
    let mut name = None;
    let _ = expr.apply(|part| {
        if let Expr::ScalarFunction(call) = part
            && part.is_volatile_node()
        {
            name = Some(call.name().to_owned());
        }
        Ok(TreeNodeRecursion::Continue)
    });
    name
}

pub fn volatile_error(name: &str, planner: &Planner) -> Error {
    Error::new(format!("{name}() differs from run to run, so no repair could be trusted"))
        .at(planner.tokens.find(name))
        .with_help("store its values first, with CREATE TABLE ... AS SELECT")
}

pub fn refuse_volatile(plan: &LogicalPlan, planner: &Planner) -> Result<()> {
    let mut name = None;
    let _ = plan.apply_with_subqueries(|node| {
        node.apply_expressions(|expr| {
            name = name.take().or_else(|| volatile_call(expr));
            Ok(TreeNodeRecursion::Continue)
        })
    });
    name.map_or(Ok(()), |name| Err(volatile_error(&name, planner)))
}
