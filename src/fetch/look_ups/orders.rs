//! Finds the parts of a plan that keep or number rows by an order, which may leave ties.

use datafusion::common::Result;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::functions_aggregate::expr_fn::count;
use datafusion::logical_expr::{Distinct, Expr, LogicalPlan, LogicalPlanBuilder, SortExpr, ident, lit};

/// The window functions whose value for a row depends on how ties are broken.
const POSITIONAL: [&str; 7] = ["row_number", "ntile", "lag", "lead", "first_value", "last_value", "nth_value"];

/// A part of a query whose rows are only determined if its order is strict.
pub struct OpenOrder {
    /// Such as `DISTINCT ON`.
    pub clause: String,
    /// It has a row if two different rows are tied.
    pub ties: Result<LogicalPlan>,
}

pub fn open_orders(plan: &LogicalPlan) -> Vec<OpenOrder> {
    let mut found = Vec::new();
    let mut add = |clause: &str, rows: &LogicalPlan, keys: &[Expr], order: &[SortExpr]| {
        let keys = keys.iter().cloned().chain(order.iter().map(|key| key.expr.clone()));
        found.push(OpenOrder { clause: clause.to_owned(), ties: ties(rows, keys) });
    };
    let _ = plan.apply(|node| {
        match node {
            LogicalPlan::Window(window) => {
                for call in &window.window_expr {
                    // Those with a name of ours number rows that are alike.
                    if let Expr::WindowFunction(call) = call
                        && POSITIONAL.contains(&call.fun.name())
                    {
                        add(
                            &format!("{}()", call.fun.name()),
                            &window.input,
                            &call.params.partition_by,
                            &call.params.order_by,
                        );
                    }
                }
            }
            LogicalPlan::Distinct(Distinct::On(first)) => {
                add("DISTINCT ON", &first.input, &first.on_expr, first.sort_expr.as_deref().unwrap_or_default())
            }
            LogicalPlan::Limit(limit) => {
                let mut rows = &*limit.input;
                while let LogicalPlan::Projection(projection) = rows {
                    rows = &projection.input;
                }
                match rows {
                    LogicalPlan::Sort(sort) => add("a LIMIT in a subquery", &sort.input, &[], &sort.expr),
                    LogicalPlan::Distinct(Distinct::On(first)) if first.sort_expr.is_some() => {}
                    _ => add("a LIMIT in a subquery", &limit.input, &[], &[]),
                }
            }
            _ => {}
        }
        Ok(TreeNodeRecursion::Continue)
    });
    found
}

fn ties(rows: &LogicalPlan, keys: impl Iterator<Item = Expr>) -> Result<LogicalPlan> {
    let keys: Vec<Expr> = keys.enumerate().map(|(at, key)| key.unalias().alias(format!("#key{at}"))).collect();
    let groups = LogicalPlanBuilder::new(rows.clone()).distinct()?.aggregate(keys, [count(lit(1)).alias("#rows")])?;
    groups.filter(ident("#rows").gt(lit(1)))?.limit(0, Some(1))?.build()
}
