//! Pushes bindings through an aggregate. The catch is a binding that matches no row: its count is 0, not missing.

use std::sync::Arc;

use datafusion::arrow::datatypes::FieldRef;
use datafusion::common::{Column, Result, ScalarValue};
use datafusion::functions::core::expr_fn::coalesce;
use datafusion::logical_expr::{Aggregate, EmptyRelation, Expr, ExprSchemable, JoinType, LogicalPlan, cast, lit};

use super::bindings::Bindings;
use super::references::redirect;
use crate::sql::columns::{all_columns, cross_join, join_on, named_as, select, select_and_keep};

impl Bindings {
    /// A group for each binding that has rows.
    pub fn groups(&self, aggregate: &Aggregate) -> Result<LogicalPlan> {
        let node = LogicalPlan::Aggregate(aggregate.clone());
        if self.names.is_empty() { Ok(node) } else { self.carry(&node) }
    }

    /// A grand total has a row even for a binding that matches nothing.
    pub fn aggregate(&self, aggregate: &Aggregate) -> Result<LogicalPlan> {
        let node = LogicalPlan::Aggregate(aggregate.clone());
        let own = self.apart()?;
        if aggregate.group_expr.is_empty() {
            let groups = own.groups(aggregate)?;
            let totals = or_over_no_rows(aggregate, all_columns(&node))?;
            let same = self.same(&self.plan, &own, &groups)?;
            let joined = join_on(self.plan.clone(), groups, JoinType::Left, same)?;
            return select_and_keep(joined, named_as(totals, &node), &self.names);
        }
        if !aggregate.group_expr.iter().any(|key| matches!(key, Expr::GroupingSet(_))) {
            return self.groups(aggregate);
        }
        let rows = own.push(&aggregate.input)?;
        let same = self.same(&self.plan, &own, &rows)?;
        let unmatched = join_on(self.plan.clone(), rows, JoinType::LeftAnti, same)?;
        let no_rows = EmptyRelation { produce_one_row: false, schema: aggregate.input.schema().clone() };
        let mut over_none = aggregate.clone();
        over_none.input = Arc::new(LogicalPlan::EmptyRelation(no_rows));
        let totals = cross_join(self.totals_over_none(over_none)?, unmatched)?;
        let visible = select(node.clone(), visible_columns(&node))?;
        self.union(&visible, [self.groups(aggregate)?, totals].into_iter().map(|rows| self.arranged(rows, &visible)))
    }

    /// What grouping sets give over no rows. No value of an outer reference can show in that.
    fn totals_over_none(&self, aggregate: Aggregate) -> Result<LogicalPlan> {
        let null = |outer: &Column| {
            let data_type = self.stand_in(outer, &self.plan)?.get_type(self.plan.schema()).ok()?;
            Some(cast(lit(ScalarValue::Null), data_type))
        };
        let node = redirect(LogicalPlan::Aggregate(aggregate), &null)?;
        select(node.clone(), visible_columns(&node))
    }
}

/// The `totals` of an aggregate with no keys, which an outer join may have left NULL, or else what they are over no rows.
pub fn or_over_no_rows(aggregate: &Aggregate, totals: Vec<Expr>) -> Result<Vec<Expr>> {
    let completed = |((total, call), field): ((Expr, &Expr), &FieldRef)| {
        let Expr::AggregateFunction(call) = call.clone().unalias_nested().data else { return Ok(total) };
        let default = call.func.default_value(field.data_type())?;
        Ok(if default.is_null() { total } else { coalesce(vec![total, lit(default)]) })
    };
    totals.into_iter().zip(&aggregate.aggr_expr).zip(aggregate.schema.fields()).map(completed).collect()
}

/// All but the column in which DataFusion numbers the grouping sets, whose type depends on the keys.
fn visible_columns(aggregate: &LogicalPlan) -> Vec<Expr> {
    let mut columns = all_columns(aggregate);
    columns.retain(|column| column.try_as_col().is_none_or(|column| column.name != Aggregate::INTERNAL_GROUPING_ID));
    columns
}
