//! Binds the names in an `ORDER BY` as SQL does.
//!
//! A name that stands alone there is a column of the result. Within an expression or a subquery it is a column of
//! `FROM`, if that has one. DataFusion always takes the result's, and lets no subquery see any other.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, DFSchema, Result, plan_err};
use datafusion::logical_expr::{Distinct, Expr, LogicalPlan, Projection, Sort};
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{self, GroupByExpr, Ident, OrderBy, OrderByKind, Query, SelectItem, SetExpr};
use indexmap::IndexSet;

use crate::sql::columns::{all_columns, select};
use crate::sql::decorrelate::{outer_columns, redirect_in, reference_to, references_in};
use crate::syntax::nodes::{bare_name, call, calls_aggregate, take};
use crate::syntax::{Walker, walk, walk_statement};

/// With one argument, it is that argument.
const MARK: &str = "coalesce";

/// Wraps names in a call that changes nothing, by which [`rebound`] knows them: those within a sort key that an alias
/// has taken. It also wraps the first `a` of `SELECT a AS b, c AS a ... ORDER BY a`, which DataFusion would sort by.
pub fn mark_shadowed_names(statement: &mut Statement, is_aggregate: &dyn Fn(&str) -> bool) {
    /// Marks the names in each query that it visits.
    struct Queries<'a>(&'a dyn Fn(&str) -> bool);
    impl Walker for Queries<'_> {
        fn query(&mut self, query: &mut Query) {
            let (SetExpr::Select(select), Some(OrderBy { kind: OrderByKind::Expressions(keys), .. })) =
                (&mut *query.body, &mut query.order_by)
            else {
                return;
            };
            let items: Vec<(ast::Expr, Ident)> =
                select.projection.iter_mut().flat_map(renamings).map(|(expr, alias)| (expr.clone(), alias)).collect();
            let groups = match &select.group_by {
                GroupByExpr::Expressions(groups, _) => &groups[..],
                GroupByExpr::All(_) => &[],
            };
            for key in keys.iter_mut().filter(|key| bare_name(&key.expr).is_none()) {
                walk(
                    &mut key.expr,
                    &mut Names { items: &items, groups, is_aggregate: self.0, depth: 0, is_item: false },
                );
            }
            // A marked item would no longer be the key that it is grouped by.
            if matches!(&select.group_by, GroupByExpr::Expressions(groups, _) if groups.is_empty()) {
                select.projection.iter_mut().flat_map(renamings).for_each(|(expr, _)| mark(expr, &items));
            }
        }
    }
    walk_statement(statement, &mut Queries(is_aggregate));
}

/// The values that an item names, by an alias or in a `REPLACE`, unless one is just the column of that name.
fn renamings(item: &mut SelectItem) -> Vec<(&mut ast::Expr, Ident)> {
    let mut named = match item {
        SelectItem::ExprWithAlias { expr, alias } => vec![(expr, alias.clone())],
        SelectItem::Wildcard(options) | SelectItem::QualifiedWildcard(_, options) => {
            let replacements = options.opt_replace.iter_mut().flat_map(|replace| &mut replace.items);
            replacements.map(|item| (&mut item.expr, item.column_name.clone())).collect()
        }
        _ => Vec::new(),
    };
    named.retain(|(expr, alias)| {
        let own = match &**expr {
            ast::Expr::CompoundIdentifier(parts) => parts.last(),
            other => bare_name(other),
        };
        own.is_none_or(|own| own.value != alias.value)
    });
    named
}

fn mark(expr: &mut ast::Expr, items: &[(ast::Expr, Ident)]) {
    if matches!(expr, ast::Expr::Identifier(name) if items.iter().any(|(_, alias)| alias.value == name.value)) {
        *expr = call(MARK, vec![take(expr)]);
    }
}

/// Marks the names in one sort key. Those in an aggregate, a window function, a group key or a subquery are left alone.
struct Names<'a> {
    /// Each item of the select list that has a new name, with that name.
    items: &'a [(ast::Expr, Ident)],
    groups: &'a [ast::Expr],
    is_aggregate: &'a dyn Fn(&str) -> bool,
    /// How many of those are around the node that is being visited.
    depth: usize,
    /// Whether the node that is being visited was a whole item, and is now that item's alias.
    is_item: bool,
}

impl Names<'_> {
    fn reads_rows(&self, expr: &ast::Expr) -> bool {
        (bare_name(expr).is_none() && self.groups.contains(expr))
            || matches!(expr, ast::Expr::Function(call) if call.over.is_some())
            || calls_aggregate(expr, self.is_aggregate)
    }
}

impl Walker for Names<'_> {
    fn query(&mut self, _: &mut Query) {
        self.depth += 1;
    }

    fn after_query(&mut self, _: &mut Query) {
        self.depth -= 1;
    }

    fn expr(&mut self, expr: &mut ast::Expr) {
        let is_computed =
            bare_name(expr).is_none() && !matches!(expr, ast::Expr::Value(_) | ast::Expr::CompoundIdentifier(_));
        if let Some((_, alias)) = self.items.iter().find(|(item, _)| self.depth == 0 && is_computed && item == expr) {
            *expr = ast::Expr::Identifier(alias.clone());
            self.is_item = true;
        }
        self.depth += usize::from(self.reads_rows(expr));
    }

    fn after_expr(&mut self, expr: &mut ast::Expr) {
        self.depth -= usize::from(self.reads_rows(expr));
        if !std::mem::take(&mut self.is_item) && self.depth == 0 {
            mark(expr, self.items);
        }
    }
}

/// The sort over a select list that also has the columns of `FROM` that its keys need.
pub fn rebound(sort: Sort) -> Result<LogicalPlan> {
    let (list, is_distinct) = match &*sort.input {
        LogicalPlan::Projection(list) => (list, false),
        LogicalPlan::Distinct(Distinct::All(input)) if let LogicalPlan::Projection(list) = &**input => (list, true),
        _ => return Ok(LogicalPlan::Sort(sort)),
    };
    let mut needed = IndexSet::new();
    let mut keys = sort.expr.clone();
    for key in keys.iter_mut().filter(|key| key.expr.try_as_col().is_none()) {
        let rebound = std::mem::take(&mut key.expr).transform_up(|part| {
            Ok(match shadowed(&part, list) {
                Some(own) => Transformed::yes(Expr::Column(extra(needed.insert_full(own).0))),
                None => Transformed::no(part),
            })
        });
        key.expr = rebound?.data;
        let referred = outer_columns(&references_in(&key.expr, &|column| is_passed_on(column, list)));
        let of_from = |column: &&Column| reference_to(list.input.schema(), column).is_some();
        needed.extend(referred.iter().filter_map(Expr::try_as_col).filter(of_from).cloned());
    }
    match needed.first() {
        None => return Ok(LogicalPlan::Sort(sort)),
        Some(column) if is_distinct => {
            return plan_err!(
                "`{}` is ambiguous in this ORDER BY, as DISTINCT keeps only the select list's",
                column.name
            );
        }
        Some(_) => {}
    }
    let extras = needed.iter().enumerate().map(|(at, column)| Expr::Column(column.clone()).alias(extra(at).name));
    let wider = select((*list.input).clone(), list.expr.iter().cloned().chain(extras).collect())?;
    let schema: &DFSchema = wider.schema();
    for key in &mut keys {
        let to_extra = |column: &Column| reference_to(schema, &extra(needed.get_index_of(column)?));
        key.expr = redirect_in(std::mem::take(&mut key.expr), &|_| None, &to_extra)?;
    }
    select(LogicalPlan::Sort(Sort { expr: keys, input: Arc::new(wider), fetch: sort.fetch }), all_columns(&sort.input))
}

fn extra(number: usize) -> Column {
    Column::new_unqualified(format!("#sorted{number}"))
}

/// Whether the select list has this very column of `FROM`.
fn is_passed_on(column: &Column, list: &Projection) -> bool {
    list.expr.iter().any(|item| item.try_as_col() == Some(column))
}

/// The column of `FROM` that a marked name means, if there is one.
fn shadowed(marked: &Expr, list: &Projection) -> Option<Column> {
    let Expr::ScalarFunction(call) = marked else { return None };
    let (MARK, [Expr::Column(name)]) = (call.name(), &call.args[..]) else { return None };
    list.input.schema().qualified_field_with_unqualified_name(&name.name).ok().map(Column::from)
}
