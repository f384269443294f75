//! Tells two calls of a table function apart.
//!
//! DataFusion compares scans by their table's name, and names every call of `range` `range()`. So it
//! takes `range(1)` and `range(3)` for one table, and merges the subqueries that read them.

use datafusion::common::{DFSchema, Result, TableReference};
use datafusion::logical_expr::LogicalPlanBuilder;
use datafusion::logical_expr::planner::{PlannedRelation, RelationPlanner, RelationPlannerContext, RelationPlanning};
use datafusion::sql::sqlparser::ast::{FunctionArg, FunctionArgExpr, TableFactor};

/// Plans a call as DataFusion does, but as a scan of a table whose name has the arguments in it.
#[derive(Debug)]
pub struct NamedCalls;

impl RelationPlanner for NamedCalls {
    fn plan_relation(&self, factor: TableFactor, context: &mut dyn RelationPlannerContext) -> Result<RelationPlanning> {
        let (name, arguments, alias, suffix) = match &factor {
            TableFactor::Table { name, args: Some(call), alias, .. } => (name, &call.args, alias, "()"),
            TableFactor::Function { name, args, alias, .. } => (name, args, alias, ""),
            _ => return Ok(RelationPlanning::Original(Box::new(factor))),
        };
        let mut values = Vec::new();
        for argument in arguments {
            let (FunctionArg::Unnamed(FunctionArgExpr::Expr(value))
            | FunctionArg::Named { arg: FunctionArgExpr::Expr(value), .. }) = argument
            else {
                return Ok(RelationPlanning::Original(Box::new(factor)));
            };
            values.push(context.sql_expr_to_logical_expr(value.clone(), &DFSchema::empty())?);
        }
        let source = context.context_provider().get_table_function_source(&name.to_string(), values)?;
        let written: Vec<String> = arguments.iter().map(ToString::to_string).collect();
        let call = TableReference::bare(format!("{name}({})", written.join(", ")));
        let qualifier = TableReference::bare(format!("{name}{suffix}"));
        let plan = LogicalPlanBuilder::scan(call, source, None)?.alias(qualifier)?.build()?;
        Ok(RelationPlanning::Planned(Box::new(PlannedRelation::new(plan, alias.clone()))))
    }
}
