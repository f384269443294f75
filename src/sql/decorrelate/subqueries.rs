//! The join for each kind of subquery: `EXISTS`, `IN`, `ANY`, `ALL` and a single value.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, Result, ScalarValue, Spans, TableReference, not_impl_err};
use datafusion::functions::expr_fn::{least, substr};
use datafusion::functions_aggregate::expr_fn::{count, first_value, max};
use datafusion::logical_expr::expr::SetQuantifier;
use datafusion::logical_expr::utils::split_conjunction_owned;
use datafusion::logical_expr::{
    Aggregate, Distinct, Expr, FetchType, JoinType, LogicalPlan, LogicalPlanBuilder, Operator, Subquery, binary_expr,
    cast, ident, lit, when,
};
use indexmap::IndexSet;

use super::aggregates::or_over_no_rows;
use super::references::{is_correlated, outer_references, references_in, seen_from_within};
use super::unnest::{Unnester, has_subquery};
use crate::sql::columns::{all_columns, column, cross_join, filter, join_on, select, select_and_keep};
use crate::sql::optimiser::factored;

/// The cause of the error when a subquery that stands for one value has several rows.
pub const SEVERAL_ROWS: &str = "a subquery that stands for one value returned more than one row";

/// `subject op ANY (rows)`, or its negation. That covers `IN` and `ALL`.
struct Quantified {
    subject: Expr,
    op: Operator,
    rows: Arc<LogicalPlan>,
    is_negated: bool,
}

impl Quantified {
    fn of(expr: &Expr) -> Option<Self> {
        let (subject, op, subquery, is_negated) = match expr {
            Expr::InSubquery(test) => (&test.expr, Operator::Eq, &test.subquery, test.negated),
            Expr::SetComparison(test) => match test.quantifier {
                SetQuantifier::Any => (&test.expr, test.op, &test.subquery, false),
                SetQuantifier::All => (&test.expr, test.op.negate()?, &test.subquery, true),
            },
            _ => return None,
        };
        Some(Self { subject: (**subject).clone(), op, rows: subquery.subquery.clone(), is_negated })
    }

    /// The rows whose value meets a condition.
    fn rows_where(&self, condition: impl FnOnce(Expr) -> Expr) -> Result<LogicalPlan> {
        match &*self.rows {
            LogicalPlan::Projection(list) => {
                filter((*list.input).clone(), [condition(list.expr[0].clone().unalias_nested().data)])
            }
            rows => filter(rows.clone(), [condition(all_columns(rows).remove(0))]),
        }
    }

    /// The rows for which the comparison is true.
    fn witnesses(&self, outer: &LogicalPlan) -> Result<LogicalPlan> {
        let subject = seen_from_within(self.subject.clone(), outer.schema())?;
        self.rows_where(|value| binary_expr(subject, self.op, value))
    }
}

impl Unnester<'_> {
    /// The rows where a condition is true. They may have gained columns.
    pub fn rows_where(&mut self, mut rows: LogicalPlan, condition: Expr) -> Result<LogicalPlan> {
        let (test, is_wanted) = match &condition {
            Expr::Not(test) => (&**test, false),
            test => (test, true),
        };
        let join_type = |has_match: bool| if has_match { JoinType::LeftSemi } else { JoinType::LeftAnti };
        if let Expr::Exists(test) = test
            && is_correlated(&test.subquery.subquery)
        {
            return self.matched(rows, &test.subquery.subquery, join_type(is_wanted != test.negated));
        }
        if let Some(mut test) = Quantified::of(test) {
            test.subject = self.values(&mut rows, test.subject)?;
            let has_match = is_wanted != test.is_negated;
            let witnesses = test.witnesses(&rows)?;
            rows = self.matched(rows, &witnesses, join_type(has_match))?;
            let known = if has_match { None } else { Some(!self.meets_null(&mut rows, &test)?) };
            return filter(rows, known);
        }
        let condition = self.values(&mut rows, condition)?;
        filter(rows, [condition])
    }

    /// The expression without its subqueries, for which `outer` gains columns.
    pub fn values(&mut self, outer: &mut LogicalPlan, expr: Expr) -> Result<Expr> {
        Ok(expr.transform_up(|part| self.value(outer, part).map(Transformed::yes))?.data)
    }

    /// The same for one node of an expression, whose children have had their turn.
    pub fn value(&mut self, outer: &mut LogicalPlan, expr: Expr) -> Result<Expr> {
        let (value, is_negated) = match &expr {
            Expr::ScalarSubquery(subquery) => (self.scalar(outer, &subquery.subquery)?, false),
            Expr::Exists(test) => (self.exists(outer, &test.subquery.subquery)?, test.negated),
            _ if let Some(test) = Quantified::of(&expr) => {
                let witnesses = test.witnesses(outer)?;
                let has_match = self.exists(outer, &witnesses)?;
                let unknown = self.meets_null(outer, &test)?.and(lit(ScalarValue::Boolean(None)));
                (has_match.or(unknown), test.is_negated)
            }
            Expr::SetComparison(_) => return not_impl_err!("this operator before ALL"),
            _ => return Ok(expr),
        };
        Ok(if is_negated { !value } else { value })
    }

    /// Whether the comparison is NULL for some row.
    fn meets_null(&mut self, outer: &mut LogicalPlan, test: &Quantified) -> Result<Expr> {
        if is_correlated(&test.rows) {
            let subject = seen_from_within(test.subject.clone(), outer.schema())?;
            return self.exists(outer, &test.rows_where(|value| subject.is_null().or(value.is_null()))?);
        }
        // One value for all outer rows spares a join of each with every row here. It is NULL if there is no row.
        let nulls = |value: Expr| cast(value.is_null(), DataType::Int32);
        let most = max(nulls(all_columns(&test.rows).remove(0))).alias(self.name());
        let total = LogicalPlan::Aggregate(Aggregate::try_new(test.rows.clone(), Vec::new(), vec![most])?);
        Ok((self.scalar(outer, &total)? + nulls(test.subject.clone())).gt(lit(0)).is_true())
    }

    fn exists(&mut self, outer: &mut LogicalPlan, rows: &LogicalPlan) -> Result<Expr> {
        let name = self.name();
        if !is_correlated(rows) {
            let first = LogicalPlanBuilder::from(rows.clone()).limit(0, Some(1))?;
            let counted = first.aggregate(Vec::<Expr>::new(), [count(lit(1)).alias(name)])?.build()?;
            return Ok(self.scalar(outer, &counted)?.gt(lit(0_i64)));
        }
        let marked = self.matched(outer.clone(), rows, JoinType::LeftMark)?;
        let mut columns = all_columns(&marked);
        let mark = columns.pop().map(|mark| mark.alias(&name));
        *outer = select(marked, columns.into_iter().chain(mark).collect())?;
        column(outer, &name)
    }

    /// Joins the outer rows with those of a subquery, to learn whether each has any.
    fn matched(&mut self, mut outer: LogicalPlan, rows: &LogicalPlan, join_type: JoinType) -> Result<LogicalPlan> {
        let (rows, mut terms) = pull_up(rows)?;
        let rows = match is_correlated(&rows) {
            true => {
                let (bindings, rows) = self.bound(&mut outer, &rows, |bindings| bindings.apply(&rows))?;
                for (value, name) in bindings.exprs.iter().zip(&bindings.names) {
                    let value = seen_from_within(value.clone(), outer.schema())?;
                    terms.push(binary_expr(value, Operator::IsNotDistinctFrom, column(&rows, name)?));
                }
                rows
            }
            false => self.plan(rows)?,
        };
        // The subquery may read the outer query's own table, so its columns get names of their own.
        let mut read: Vec<Column> = terms.iter().flat_map(Expr::column_refs).cloned().collect();
        read.sort();
        let read: IndexSet<Column> = read.into_iter().collect();
        let table = TableReference::bare(self.name());
        let name = |at: usize| format!("{}.{at}", table.table());
        let columns = read.iter().cloned().map(Expr::Column).chain(read.is_empty().then(|| lit(true)));
        let rows = select(rows, columns.enumerate().map(|(at, column)| column.alias(name(at))).collect())?;
        let rows = LogicalPlanBuilder::from(rows).alias(table.clone())?.build()?;
        let renamed =
            |column: &Column| Some(Expr::Column(Column::new(Some(table.clone()), name(read.get_index_of(column)?))));
        let terms = terms.into_iter().map(|term| seen_from_outside(term, &renamed)).collect::<Result<Vec<_>>>()?;
        join_on(outer, rows, join_type, terms)
    }

    fn scalar(&mut self, outer: &mut LogicalPlan, rows: &LogicalPlan) -> Result<Expr> {
        if self.keeps_scalars && !is_correlated(rows) {
            // DataFusion's checks take a time that is exponential in how deep such subqueries nest.
            self.keeps_scalars = false;
            let subquery = Arc::new(self.plan(rows.clone())?);
            self.keeps_scalars = true;
            let value = Expr::ScalarSubquery(Subquery { subquery, outer_ref_columns: Vec::new(), spans: Spans::new() });
            // It takes the value for never NULL if the subquery's column is, though there may be no row.
            return if is_one_row(rows) { Ok(value) } else { when(lit(true), value).end() };
        }
        let row = if is_one_row(rows) { rows.clone() } else { only_row(rows)? };
        Ok(self.row(outer, &row)?.remove(0))
    }

    /// The columns of a plan that [is one row](is_one_row), as expressions over `outer`.
    fn row(&mut self, outer: &mut LogicalPlan, plan: &LogicalPlan) -> Result<Vec<Expr>> {
        match plan {
            LogicalPlan::Projection(list) => {
                let values = self.row(outer, &list.input)?;
                let value = |column: &Column| values.get(list.input.schema().maybe_index_of_column(column)?).cloned();
                list.expr.iter().map(|item| seen_from_outside(item.clone().unalias_nested().data, &value)).collect()
            }
            LogicalPlan::Aggregate(aggregate) => {
                let (bindings, groups) = self.bound(outer, plan, |bindings| bindings.groups(aggregate))?;
                let names: Vec<String> = aggregate.aggr_expr.iter().map(|_| self.name()).collect();
                let totals = all_columns(plan).into_iter().zip(&names).map(|(total, name)| total.alias(name));
                let groups = select_and_keep(groups, totals.collect(), &bindings.names)?;
                let terms = bindings.matching(&groups)?;
                *outer = match terms.is_empty() {
                    true => cross_join(outer.clone(), groups)?,
                    false => join_on(outer.clone(), groups, JoinType::Left, terms)?,
                };
                or_over_no_rows(aggregate, names.iter().map(ident).collect())
            }
            _ => Ok(Vec::new()),
        }
    }
}

/// Whether it is a plain select list over a grand total, or over nothing.
fn is_one_row(plan: &LogicalPlan) -> bool {
    match plan {
        LogicalPlan::Projection(list) => !list.expr.iter().any(has_subquery) && is_one_row(&list.input),
        LogicalPlan::Aggregate(aggregate) => aggregate.group_expr.is_empty(),
        LogicalPlan::EmptyRelation(nothing) => nothing.produce_one_row,
        _ => false,
    }
}

/// One row with the value of a subquery: NULL if it has no row, and an error if it has several.
fn only_row(rows: &LogicalPlan) -> Result<LogicalPlan> {
    let calls = [first_value(all_columns(rows).remove(0), Vec::new()).alias("#value"), count(lit(1)).alias("#rows")];
    let total = LogicalPlan::Aggregate(Aggregate::try_new(Arc::new(rows.clone()), Vec::new(), calls.into())?);
    // A cast that fails is the one way to raise an error that a cluster knows too. Its text must not be a constant,
    // which is cast even for a batch of no rows.
    let message = substr(lit(SEVERAL_ROWS), least(vec![ident("#rows"), lit(1_i64)]));
    let failure = cast(when(ident("#rows").gt(lit(1_i64)), message).end()?, DataType::Boolean);
    select(total, vec![when(failure.is_null(), ident("#value")).end()?])
}

/// A subquery's expression in the outer query's terms. `own` gives those of the subquery's columns.
fn seen_from_outside(expr: Expr, own: &dyn Fn(&Column) -> Option<Expr>) -> Result<Expr> {
    let outside = expr.transform_up(|part| match part {
        Expr::Column(ref column) => Ok(own(column).map_or(Transformed::no(part), Transformed::yes)),
        Expr::OuterReferenceColumn(_, column) => Ok(Transformed::yes(Expr::Column(column))),
        _ => Ok(Transformed::no(part)),
    });
    Ok(outside?.data)
}

/// Where it only matters whether there is a row: the rows without the correlated terms that a join can test instead,
/// and those terms.
fn pull_up(mut rows: &LogicalPlan) -> Result<(LogicalPlan, Vec<Expr>)> {
    let mut terms = Vec::new();
    loop {
        rows = match rows {
            LogicalPlan::Filter(node) => {
                terms.extend(split_conjunction_owned(factored(node.predicate.clone())?));
                &node.input
            }
            LogicalPlan::Sort(node) => &node.input,
            LogicalPlan::Distinct(Distinct::All(input)) => input,
            LogicalPlan::Projection(node) if terms.is_empty() => &node.input,
            LogicalPlan::Limit(node)
                if terms.is_empty()
                    && node.skip.is_none()
                    && matches!(node.get_fetch_type(), Ok(FetchType::Literal(None | Some(1..)))) =>
            {
                &node.input
            }
            _ => break,
        }
    }
    let (correlated, kept): (Vec<Expr>, Vec<Expr>) =
        terms.into_iter().partition(|term| term.contains_outer() && !has_subquery(term));
    let rows = filter(rows.clone(), kept)?;
    // A reference that needs a binding anyway keeps its terms, which narrow the join with the bindings.
    let bound = outer_references(&rows);
    let (kept, pulled): (Vec<Expr>, Vec<Expr>) = correlated
        .into_iter()
        .partition(|term| references_in(term, &|_| false).iter().all(|reference| bound.contains(reference)));
    let rows = match rows {
        LogicalPlan::Filter(node) => {
            filter(Arc::unwrap_or_clone(node.input), kept.into_iter().chain([node.predicate]))?
        }
        rows => filter(rows, kept)?,
    };
    Ok((rows, pulled))
}
