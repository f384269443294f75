//! Finds and replaces a plan's outer references.
//!
//! A reference does not say how far out its column is. It means the nearest query that has such a column.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{Column, DFSchema, Result};
use datafusion::logical_expr::{Expr, LogicalPlan, Subquery};
use indexmap::IndexSet;

use crate::sql::columns::{map_subquery, rewrite_expressions, subquery_of};

pub fn is_correlated(plan: &LogicalPlan) -> bool {
    !outer_references(plan).is_empty()
}

/// The references in a plan, and in its subqueries, to columns from outside it.
pub fn outer_references(plan: &LogicalPlan) -> Vec<Expr> {
    let mut found = IndexSet::new();
    let _ = plan.apply_expressions(|expr| {
        found.extend(references_in(expr, &|column| is_input(plan, column)));
        Ok(TreeNodeRecursion::Continue)
    });
    match plan {
        LogicalPlan::Join(join) if is_lateral(&join.right) => {
            found.extend(outer_references(&join.left));
            found.extend(beyond(outer_references(&join.right), &|column| has(join.left.schema(), column)));
        }
        _ => found.extend(plan.inputs().into_iter().flat_map(outer_references)),
    }
    found.into_iter().collect()
}

/// An expression's own outer references, and those of its subqueries to a column that is not `is_near`.
pub fn references_in(expr: &Expr, is_near: &dyn Fn(&Column) -> bool) -> Vec<Expr> {
    let mut found = Vec::new();
    let _ = expr.apply(|part| {
        if let Expr::OuterReferenceColumn(..) = part {
            found.push(part.clone());
        } else if let Some(subquery) = subquery_of(part) {
            found.extend(beyond(outer_references(&subquery.subquery), is_near));
        }
        Ok(TreeNodeRecursion::Continue)
    });
    found
}

fn beyond(mut references: Vec<Expr>, is_near: &dyn Fn(&Column) -> bool) -> Vec<Expr> {
    references.retain(|reference| !matches!(reference, Expr::OuterReferenceColumn(_, column) if is_near(column)));
    references
}

/// The outer query's columns among some references to them.
pub fn outer_columns(references: &[Expr]) -> Vec<Expr> {
    let column = |reference: &Expr| match reference {
        Expr::OuterReferenceColumn(_, column) => Some(Expr::Column(column.clone())),
        _ => None,
    };
    references.iter().filter_map(column).collect()
}

/// How a subquery refers to one of a schema's columns, if the schema has it.
pub fn reference_to(schema: &DFSchema, column: &Column) -> Option<Expr> {
    let (_, field) =
        schema.iter().find(|(table, field)| *table == column.relation.as_ref() && *field.name() == column.name)?;
    Some(Expr::OuterReferenceColumn(field.clone(), column.clone()))
}

pub fn has(schema: &DFSchema, column: &Column) -> bool {
    reference_to(schema, column).is_some()
}

fn is_input(node: &LogicalPlan, column: &Column) -> bool {
    node.inputs().iter().any(|input| has(input.schema(), column))
}

/// Whether the right side of a join may refer to the left.
pub fn is_lateral(right: &LogicalPlan) -> bool {
    match right {
        LogicalPlan::Subquery(_) => true,
        LogicalPlan::SubqueryAlias(_) | LogicalPlan::Join(_) => right.inputs().into_iter().any(is_lateral),
        _ => false,
    }
}

/// Gives each outer reference of a plan to `replace`, by its column. The plan's columns keep their names.
pub fn redirect(plan: LogicalPlan, replace: &dyn Fn(&Column) -> Option<Expr>) -> Result<LogicalPlan> {
    let inputs: Vec<Arc<DFSchema>> = plan.inputs().iter().map(|input| input.schema().clone()).collect();
    let unless_in = |near: &[Arc<DFSchema>], column: &Column| {
        if near.iter().any(|schema| has(schema, column)) { None } else { replace(column) }
    };
    let plan = match plan {
        LogicalPlan::Join(mut join) if is_lateral(&join.right) => {
            join.left = Arc::new(redirect(Arc::unwrap_or_clone(join.left), replace)?);
            join.right =
                Arc::new(redirect(Arc::unwrap_or_clone(join.right), &|column| unless_in(&inputs[..1], column))?);
            LogicalPlan::Join(join)
        }
        other => other.map_children(|input| redirect(input, replace).map(Transformed::yes))?.data,
    };
    rewrite_expressions(plan, &mut |expr| redirect_in(expr, replace, &|column| unless_in(&inputs, column)))
}

/// Replaces an expression's own outer references by `own`, and those of its subqueries by `deeper`.
pub fn redirect_in(
    expr: Expr,
    own: &dyn Fn(&Column) -> Option<Expr>,
    deeper: &dyn Fn(&Column) -> Option<Expr>,
) -> Result<Expr> {
    let redirected = expr.transform_up(|part| match &part {
        Expr::OuterReferenceColumn(_, column) => Ok(own(column).map_or(Transformed::no(part), Transformed::yes)),
        _ => map_subquery(part, |subquery| {
            let plan = redirect(Arc::unwrap_or_clone(subquery.subquery), deeper)?;
            Ok(Subquery { outer_ref_columns: outer_references(&plan), subquery: Arc::new(plan), ..subquery })
        }),
    });
    Ok(redirected?.data)
}

/// An expression over `schema`, as a subquery would write it. A column of another schema stays.
pub fn seen_from_within(expr: Expr, schema: &DFSchema) -> Result<Expr> {
    let referring = expr.transform_up(|part| {
        let reference = part.try_as_col().and_then(|column| reference_to(schema, column));
        Ok(reference.map_or(Transformed::no(part), Transformed::yes))
    });
    Ok(referring?.data)
}
