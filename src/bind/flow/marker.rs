//! Markers in a plan: finds them, takes them out, and leaves out the terms that hold them.

use std::collections::BTreeSet;
use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{Result, ScalarValue};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::{conjunction, split_conjunction};
use datafusion::logical_expr::{BinaryExpr, Expr, Filter, Join, LogicalPlan, Operator, ScalarUDF, lit};

use crate::sql::MarkerFunction;
use crate::sql::columns::subquery_of;
use crate::syntax::MARKER;

/// Some of a query's sites, by their numbers.
pub type SiteSet = BTreeSet<usize>;

/// A marked expression.
#[derive(Clone, Copy)]
pub enum Marker<'e> {
    Site {
        site: usize,
        subject: &'e Expr,
        comparison: &'e Expr,
    },
    /// It holds a `$name`.
    Named(&'e Expr),
}

impl<'e> Marker<'e> {
    pub fn of(expr: &'e Expr) -> Option<Self> {
        match expr {
            Expr::ScalarFunction(call) if call.name() == MARKER => match &call.args[..] {
                [Expr::Literal(ScalarValue::Int64(Some(site)), _), subject, comparison] => {
                    Some(Self::Site { site: *site as usize, subject, comparison })
                }
                [condition] => Some(Self::Named(condition)),
                _ => None,
            },
            _ => None,
        }
    }

    pub fn condition(self) -> &'e Expr {
        match self {
            Self::Site { comparison: condition, .. } | Self::Named(condition) => condition,
        }
    }
}

/// The expression, marked as one that holds a `$name` is.
pub fn named(expr: Expr) -> Expr {
    ScalarUDF::from(MarkerFunction::default()).call(vec![expr])
}

/// Calls back with each marker, in subqueries too, but not within the CTEs called `skipped`.
pub fn each_marker(expr: &Expr, skipped: &[String], visit: &mut dyn FnMut(Marker)) {
    let _ = expr.apply(|part| {
        Marker::of(part).into_iter().for_each(&mut *visit);
        subquery_of(part).into_iter().for_each(|subquery| each_marker_in_plan(&subquery.subquery, skipped, visit));
        Ok(TreeNodeRecursion::Continue)
    });
}

pub fn each_marker_in_plan(plan: &LogicalPlan, skipped: &[String], visit: &mut dyn FnMut(Marker)) {
    let _ = plan.apply(|node| {
        if matches!(node, LogicalPlan::SubqueryAlias(alias) if skipped.iter().any(|name| name == alias.alias.table())) {
            return Ok(TreeNodeRecursion::Jump);
        }
        node.apply_expressions(|expr| {
            each_marker(expr, skipped, visit);
            Ok(TreeNodeRecursion::Continue)
        })
    });
}

fn collect_into(sites: &mut SiteSet) -> impl FnMut(Marker) {
    |marker| {
        if let Marker::Site { site, .. } = marker {
            sites.insert(site);
        }
    }
}

pub fn sites_in(expr: &Expr) -> SiteSet {
    let mut sites = SiteSet::new();
    each_marker(expr, &[], &mut collect_into(&mut sites));
    sites
}

pub fn sites_in_plan(plan: &LogicalPlan) -> SiteSet {
    let mut sites = SiteSet::new();
    each_marker_in_plan(plan, &[], &mut collect_into(&mut sites));
    sites
}

/// The plan as the user wrote it. Its columns keep their names.
pub fn unmarked(plan: LogicalPlan) -> Result<LogicalPlan> {
    let plain = plan.transform_up_with_subqueries(|node| {
        let names = NamePreserver::new(&node);
        node.map_expressions(|expr| {
            if !expr.exists(|part| Ok(Marker::of(part).is_some()))? {
                return Ok(Transformed::no(expr));
            }
            let name = names.save(&expr);
            Ok(Transformed::yes(name.restore(unmarked_expr(expr)?)))
        })
    });
    Ok(plain?.data)
}

/// The expression as the user wrote it, but for its subqueries.
pub fn unmarked_expr(expr: Expr) -> Result<Expr> {
    let plain = expr.transform_up(|part| match Marker::of(&part) {
        Some(marker) => Ok(Transformed::yes(marker.condition().clone())),
        None => Ok(Transformed::no(part)),
    });
    Ok(plain?.data)
}

/// A join's keys, as `USING` and set operations have them, and its `ON`.
pub fn join_conditions(join: &Join) -> impl Iterator<Item = &Expr> {
    join.on.iter().flat_map(|(left, right)| [left, right]).chain(&join.filter)
}

/// The `AND` terms of a condition that do not move, and those that all branches of a moving `OR` share.
pub fn fixed_terms(condition: &Expr, moves: &dyn Fn(&Expr) -> bool) -> Vec<Expr> {
    let of_term = |term: &Expr| match term {
        _ if !moves(term) => vec![term.clone()],
        Expr::BinaryExpr(BinaryExpr { left, op: Operator::Or, right }) => {
            let theirs = fixed_terms(right, moves);
            fixed_terms(left, moves)
                .into_iter()
                .filter(|ours| theirs.iter().any(|other| is_same_term(ours, other)))
                .collect()
        }
        _ => Vec::new(),
    };
    split_conjunction(condition).into_iter().flat_map(of_term).collect()
}

fn is_same_term(one: &Expr, other: &Expr) -> bool {
    one == other
        || matches!((one, other), (Expr::BinaryExpr(one), Expr::BinaryExpr(other))
            if one.op.swap() == Some(other.op) && one.left == other.right && one.right == other.left)
}

/// A filter or a join without its moving terms. Any other node stays as it is.
pub fn without_terms(node: LogicalPlan, moves: &dyn Fn(&Expr) -> bool) -> Result<LogicalPlan> {
    let fixed = |condition: &Expr| conjunction(fixed_terms(condition, moves));
    Ok(match node {
        LogicalPlan::Filter(filter) => match fixed(&filter.predicate) {
            Some(terms) => LogicalPlan::Filter(Filter::try_new(terms, filter.input)?),
            None => Arc::unwrap_or_clone(filter.input),
        },
        LogicalPlan::Join(mut join) => {
            let had_conditions = join_conditions(&join).next().is_some();
            join.on.retain(|(left, right)| !moves(left) && !moves(right));
            let always = (had_conditions && join.on.is_empty()).then(|| lit(true));
            join.filter = join.filter.as_ref().and_then(fixed).or(always);
            LogicalPlan::Join(join)
        }
        other => other,
    })
}
