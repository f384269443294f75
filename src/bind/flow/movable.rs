//! What a repair may change, and the columns whose values **move** with it.

use datafusion::common::Column;
use datafusion::common::tree_node::TreeNode;
use datafusion::logical_expr::utils::grouping_set_to_exprlist;
use datafusion::logical_expr::{Aggregate, BinaryExpr, Distinct, Expr, Join, JoinType, LogicalPlan, Operator};

use super::effect::{Effect, each_effect};
use super::marker::{Marker, SiteSet, each_marker, each_marker_in_plan, join_conditions};
use crate::sql::columns::{join_terms, subquery_of};
use crate::sql::outer_columns;
use crate::syntax::Constrained;

/// How far a change is followed from column to column. Each goes further than the one before.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Flow {
    /// Into what is computed from a value that moves.
    Values,
    /// Also into what depends on which rows there are, as an aggregate or the padded side of an outer join does.
    Rows,
    /// Also into the rows that a moving key looks up in a join.
    LookUps,
}

/// What a repair may change: some sites, every `$name`, and the joins that `outer` names.
#[derive(Clone)]
pub struct Movable {
    sites: SiteSet,
    ctes: Vec<String>,
    /// Those joins have no marker, so any outer join may be one.
    has_outer_edits: bool,
    flow: Flow,
}

impl Movable {
    pub fn new(statement: &Constrained, sites: SiteSet) -> Self {
        let ctes = statement.query.with.iter().flat_map(|with| &with.cte_tables);
        let ctes = ctes.map(|cte| cte.alias.name.value.clone()).collect();
        Self { sites, ctes, has_outer_edits: !statement.joins.is_empty(), flow: Flow::Rows }
    }

    /// For it, a column moves only if it is computed from a `$name`.
    pub fn values_of_names(&self) -> Self {
        Self { sites: SiteSet::new(), has_outer_edits: false, flow: Flow::Values, ..self.clone() }
    }

    /// For it, what a row looks up by a moving key moves too, so the other columns say which row it is.
    pub fn with_look_ups(self) -> Self {
        Self { flow: Flow::LookUps, ..self }
    }

    fn has(&self, marker: Marker) -> bool {
        match marker {
            Marker::Site { site, .. } => self.sites.contains(&site),
            Marker::Named(_) => true,
        }
    }

    /// Whether a term holds something movable. One that only reads it in a CTE does not, if it
    /// admits the most where that CTE is loosened.
    pub fn is_in(&self, term: &Expr) -> bool {
        let mut found = false;
        each_marker(term, &self.ctes, &mut |marker| found |= self.has(marker));
        each_effect(term, &mut |marker, effect| found |= self.has(marker) && effect != Effect::Grows);
        found
    }

    /// Whether a plan's rows can differ between candidates.
    pub fn is_in_plan(&self, plan: &LogicalPlan) -> bool {
        let mut found = false;
        each_marker_in_plan(plan, &[], &mut |marker| found |= self.has(marker));
        let is_outer_join =
            |node: &LogicalPlan| Ok(matches!(node, LogicalPlan::Join(join) if join.join_type.is_outer()));
        found || (self.has_outer_edits && plan.exists(is_outer_join).unwrap_or(true))
    }

    /// Whether an expression over a plan's rows can have other values in another candidate.
    pub fn moves(&self, expr: &Expr, rows: &LogicalPlan) -> bool {
        self.is_moved(expr, &self.moving_columns(rows))
    }

    pub fn is_moved(&self, expr: &Expr, moving: &[Column]) -> bool {
        let mut found = reads_any(expr, moving);
        each_marker(expr, &[], &mut |marker| found |= self.has(marker));
        found
    }

    /// The moving columns that a node's expressions can read.
    pub fn moving_inputs(&self, node: &LogicalPlan) -> Vec<Column> {
        node.inputs().into_iter().flat_map(|input| self.moving_columns(input)).collect()
    }

    /// The columns in which one row can have other values in another candidate.
    pub fn moving_columns(&self, plan: &LogicalPlan) -> Vec<Column> {
        if !self.is_in_plan(plan) {
            return Vec::new();
        }
        let own = plan.schema().columns();
        let those =
            |moves: &dyn Fn(usize) -> bool| (0..own.len()).filter(|&at| moves(at)).map(|at| own[at].clone()).collect();
        let inputs = self.moving_inputs(plan);
        let is_moved = |expr: &Expr| self.is_moved(expr, &inputs);
        let is_moved_over_rows = |expr: &Expr| self.flow >= Flow::Rows || is_moved(expr);
        match plan {
            LogicalPlan::Projection(projection) => those(&|at| is_moved(&projection.expr[at])),
            LogicalPlan::Values(values) => those(&|at| values.values.iter().any(|row| is_moved(&row[at]))),
            LogicalPlan::Aggregate(aggregate) => those(&|at| match aggregate_column(aggregate, at) {
                Some(AggregateColumn::Key(key)) => is_moved(key),
                Some(AggregateColumn::Call(call)) => is_moved_over_rows(call),
                None => false,
            }),
            LogicalPlan::Window(window) => those(&|at| match at.checked_sub(window.input.schema().fields().len()) {
                // One with a name of ours numbers the rows that are alike, so more rows only have more numbers.
                Some(call) if own[at].name.starts_with('#') => is_moved(&window.window_expr[call]),
                Some(call) => is_moved_over_rows(&window.window_expr[call]),
                None => inputs.contains(&own[at]),
            }),
            LogicalPlan::Distinct(Distinct::On(first)) => those(&|at| {
                let expr = &first.select_expr[at];
                if first.on_expr.contains(&expr.clone().unalias()) { is_moved(expr) } else { is_moved_over_rows(expr) }
            }),
            LogicalPlan::Unnest(unnest) => those(&|at| {
                let source = unnest.dependency_indices.get(at);
                source.is_none_or(|&source| inputs.contains(&unnest.input.schema().qualified_field(source).into()))
            }),
            LogicalPlan::SubqueryAlias(_) | LogicalPlan::Union(_) => those(&|at| {
                plan.inputs().iter().any(|input| inputs.contains(&input.schema().qualified_field(at).into()))
            }),
            // A value may go from any column to any other on its way round.
            LogicalPlan::RecursiveQuery(_) => those(&|_| !inputs.is_empty()),
            LogicalPlan::Join(join) => self.moving_in_join(join, inputs),
            _ => inputs,
        }
    }

    fn moving_in_join(&self, join: &Join, inputs: Vec<Column>) -> Vec<Column> {
        let is_on_moved = join_conditions(join).any(|condition| self.is_moved(condition, &inputs));
        let mut moving = inputs.clone();
        for (side, other, padded_by) in
            [(&join.left, &join.right, JoinType::Right), (&join.right, &join.left, JoinType::Left)]
        {
            let theirs: Vec<Column> =
                inputs.iter().filter(|column| other.schema().has_column(column)).cloned().collect();
            let is_lateral = outer_columns(&side.all_out_ref_exprs()).iter().any(|column| reads_any(column, &theirs));
            let is_padded = self.flow >= Flow::Rows
                && [padded_by, JoinType::Full].contains(&join.join_type)
                && (is_on_moved || self.is_in_plan(side));
            let is_looked_up =
                self.flow >= Flow::LookUps && other.max_rows().is_none_or(|rows| rows > 1) && picks_by(join, &theirs);
            if is_lateral || is_padded || is_looked_up {
                moving.extend(side.schema().columns());
            }
        }
        moving
    }
}

/// Whether some columns pick their row's matches in a join, by an equality or a range. One bound is only a threshold.
fn picks_by(join: &Join, columns: &[Column]) -> bool {
    let terms = join_terms(join);
    let is_bound = |term: &Expr| {
        use Operator::{Gt, GtEq, Lt, LtEq};
        matches!(term, Expr::BinaryExpr(BinaryExpr { op: Lt | LtEq | Gt | GtEq, .. }))
    };
    match terms.iter().filter(|term| reads_any(term, columns)).collect::<Vec<_>>()[..] {
        [] => false,
        [only] => !is_bound(only),
        _ => true,
    }
}

/// What one of an aggregate's columns holds.
pub enum AggregateColumn<'a> {
    Key(&'a Expr),
    Call(&'a Expr),
}

/// `None` for the number of a grouping set. A key that stands twice has one column.
pub fn aggregate_column(aggregate: &Aggregate, at: usize) -> Option<AggregateColumn<'_>> {
    let first_call = aggregate.schema.fields().len() - aggregate.aggr_expr.len();
    match at.checked_sub(first_call) {
        Some(call) => Some(AggregateColumn::Call(&aggregate.aggr_expr[call])),
        None => grouping_set_to_exprlist(&aggregate.group_expr).ok()?.get(at).copied().map(AggregateColumn::Key),
    }
}

pub fn reads_any(expr: &Expr, columns: &[Column]) -> bool {
    let is_one = |part: &Expr| part.try_as_col().is_some_and(|column| columns.contains(column));
    let in_subquery =
        |part: &Expr| subquery_of(part).is_some_and(|inner| outer_columns(&inner.outer_ref_columns).iter().any(is_one));
    !columns.is_empty() && expr.exists(|part| Ok(is_one(part) || in_subquery(part))).unwrap_or(true)
}
