//! Where in a plan each site is tested: on which rows, and to what effect on the result.

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchemaRef, Result, not_impl_err};
use datafusion::logical_expr::{Expr, JoinType, LogicalPlan};

use super::effect::{Effect, Position, each_effect_in_plan};
use super::marker::{Marker, SiteSet, without_terms};
use super::movable::Movable;
use crate::sql::columns::{join_like, select};
use crate::sql::{Bindings, is_correlated, outer_columns};

/// One test of a site. A site in a CTE has one for each use of the CTE.
pub struct Occurrence {
    pub site: usize,
    pub subject: Expr,
    pub comparison: Expr,
    pub effect: Effect,
    /// The node that has it among its expressions.
    node: LogicalPlan,
    /// If that is in a subquery, the node that has the subquery among its expressions.
    outer: Option<LogicalPlan>,
    is_recursive: bool,
}

pub fn occurrences(plan: &LogicalPlan) -> Vec<Occurrence> {
    let mut found = Vec::new();
    each_effect_in_plan(plan, &mut |marker, effect, Position { node, outer, is_recursive, .. }| {
        if let (Marker::Site { site, subject, comparison }, Some(node)) = (marker, node) {
            let [subject, comparison] = [subject, comparison].map(Expr::clone);
            found.push(Occurrence {
                site,
                subject,
                comparison,
                effect,
                node: node.clone(),
                outer: outer.cloned(),
                is_recursive,
            });
        }
    });
    found
}

/// The sites that are tested on some rows which cannot be listed by themselves.
pub fn out_of_reach(occurrences: &[Occurrence], movable: &Movable) -> SiteSet {
    // One clause may have hundreds of tests, and is tried once for all of them.
    let share_rows = |one: &Occurrence, other: &Occurrence| {
        let is_alike = |test: &Occurrence| !test.subject.contains_outer() && test.is_recursive == one.is_recursive;
        is_alike(one) && is_alike(other) && one.node == other.node
    };
    let clauses = occurrences.chunk_by(share_rows).filter(|tests| tests[0].reach(movable).is_err());
    clauses.flatten().map(|test| test.site).collect()
}

impl Occurrence {
    /// The columns that its expressions are made of.
    pub fn schema(&self) -> Result<DFSchemaRef> {
        Ok(match &self.node {
            LogicalPlan::Join(join) => join.left.schema().join(join.right.schema())?.into(),
            node => node.inputs().first().map_or(node.schema(), |input| input.schema()).clone(),
        })
    }

    /// The rows that reach its clause and pass that clause's fixed terms, and its subject over them. The
    /// plan still has its markers.
    pub fn reach(&self, movable: &Movable) -> Result<(LogicalPlan, Expr)> {
        if self.is_recursive {
            return not_impl_err!("a predicate in a recursive CTE");
        }
        let rows = reaching(&self.node, movable)?;
        match self.subject.contains_outer() {
            // It has no value without an outer row, so here the terms that refer to one do count.
            true => self.for_each_outer_row(rows, movable),
            false => Ok((uncorrelated(rows)?, self.subject.clone())),
        }
    }

    /// As [`Self::reach`], but the terms that refer to an outer query always count.
    pub fn reach_exactly(&self, movable: &Movable) -> Result<(LogicalPlan, Expr)> {
        self.for_each_outer_row(reaching(&self.node, movable)?, movable)
    }

    /// As [`Self::reach`], but the rows may still refer to an outer query.
    pub fn reach_within(&self, movable: &Movable) -> Result<(LogicalPlan, Expr)> {
        match self.subject.contains_outer() {
            true => self.reach(movable),
            false => Ok((reaching(&self.node, movable)?, self.subject.clone())),
        }
    }

    fn for_each_outer_row(&self, rows: LogicalPlan, movable: &Movable) -> Result<(LogicalPlan, Expr)> {
        let Some(outer) = self.outer.as_ref().filter(|_| self.subject.contains_outer() || is_correlated(&rows)) else {
            return Ok((uncorrelated(rows)?, self.subject.clone()));
        };
        let with_subject = select(rows, vec![self.subject.clone().alias("#subject")])?;
        let exprs = outer_columns(&with_subject.all_out_ref_exprs());
        let names = (0..exprs.len()).map(|at| format!("#outer{at}")).collect();
        let rows = Bindings::new(uncorrelated(reaching(outer, movable)?)?, exprs, names)?.apply(&with_subject)?;
        let subject = Expr::from(rows.schema().qualified_field(0));
        Ok((rows, subject))
    }
}

fn reaching(node: &LogicalPlan, movable: &Movable) -> Result<LogicalPlan> {
    let clause = match (node, node.inputs().first()) {
        (LogicalPlan::Filter(_), _) => node.clone(),
        (LogicalPlan::Join(join), _) => join_like(join, (*join.left).clone(), (*join.right).clone(), JoinType::Inner)?,
        (_, Some(input)) => return Ok((*input).clone()),
        (_, None) => return not_impl_err!("a predicate over no rows"),
    };
    movable.with_fixed_terms(clause)
}

/// The plan without the terms that refer to an outer query.
fn uncorrelated(plan: LogicalPlan) -> Result<LogicalPlan> {
    if !is_correlated(&plan) {
        return Ok(plan);
    }
    let plan = plan.transform_up(|node| without_terms(node, &Expr::contains_outer).map(Transformed::yes))?.data;
    if is_correlated(&plan) { not_impl_err!("a subquery that selects an outer column") } else { Ok(plan) }
}
