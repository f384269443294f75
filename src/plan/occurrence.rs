//! Where in a plan each site is tested: on which rows, and to what effect on the result.

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{DFSchemaRef, Result, not_impl_err};
use datafusion::logical_expr::{BinaryExpr, Expr, JoinType, LogicalPlan, Operator};

use super::columns::{join_like, select};
use super::decorrelate::{Bindings, is_correlated, outer_columns};
use super::marker::{Marker, Movable, subquery_of, without_terms};

/// What becomes of the result when a predicate admits more.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    Grows,
    Shrinks,
    /// It has no one sense, as under `CASE`.
    Mixed,
}

impl Effect {
    fn reversed_if(self, condition: bool) -> Self {
        match (self, condition) {
            (Self::Grows, true) => Self::Shrinks,
            (Self::Shrinks, true) => Self::Grows,
            _ => self,
        }
    }
}

/// One test of a site. A site in a CTE has one for each use of the CTE.
pub struct Occurrence {
    pub site: usize,
    pub subject: Expr,
    pub comparison: Expr,
    pub effect: Effect,
    /// The node that has it among its expressions.
    node: LogicalPlan,
    surroundings: Surroundings,
}

/// What is around a node.
#[derive(Clone, Default)]
struct Surroundings {
    /// If it is in a subquery, the node that has the subquery among its expressions.
    outer: Option<LogicalPlan>,
    is_recursive: bool,
}

pub fn occurrences(plan: &LogicalPlan) -> Vec<Occurrence> {
    let mut found = Vec::new();
    visit_plan(plan, Effect::Grows, &Surroundings::default(), &mut found);
    found
}

fn visit_plan(node: &LogicalPlan, effect: Effect, surroundings: &Surroundings, found: &mut Vec<Occurrence>) {
    let (of_expressions, of_inputs) = match node {
        LogicalPlan::Filter(_) => (effect, [effect; 2]),
        LogicalPlan::Join(join) => match join.join_type {
            JoinType::Inner | JoinType::LeftSemi | JoinType::RightSemi => (effect, [effect; 2]),
            JoinType::LeftAnti => (effect.reversed_if(true), [effect, effect.reversed_if(true)]),
            JoinType::RightAnti => (effect.reversed_if(true), [effect.reversed_if(true), effect]),
            JoinType::Left => (Effect::Mixed, [effect, Effect::Mixed]),
            JoinType::Right => (Effect::Mixed, [Effect::Mixed, effect]),
            _ => (Effect::Mixed, [Effect::Mixed; 2]),
        },
        _ => (Effect::Mixed, [effect; 2]),
    };
    let _ = node.apply_expressions(|expr| {
        visit_expr(expr, of_expressions, node, surroundings, found);
        Ok(TreeNodeRecursion::Continue)
    });
    for (position, input) in node.inputs().into_iter().enumerate() {
        let recursive = (position == 1 && matches!(node, LogicalPlan::RecursiveQuery(_)))
            .then(|| Surroundings { is_recursive: true, ..surroundings.clone() });
        visit_plan(input, of_inputs[position.min(1)], recursive.as_ref().unwrap_or(surroundings), found);
    }
}

fn visit_expr(
    expr: &Expr,
    effect: Effect,
    node: &LogicalPlan,
    surroundings: &Surroundings,
    found: &mut Vec<Occurrence>,
) {
    if let Some(marker) = Marker::of(expr) {
        if let Marker::Site { site, subject, comparison } = marker {
            let [subject, comparison] = [subject, comparison].map(Expr::clone);
            found.push(Occurrence {
                site,
                subject,
                comparison,
                effect,
                node: node.clone(),
                surroundings: surroundings.clone(),
            });
        }
        return visit_expr(marker.condition(), effect, node, surroundings, found);
    }
    if let Some(subquery) = subquery_of(expr) {
        let effect = match expr {
            Expr::Exists(test) => effect.reversed_if(test.negated),
            Expr::InSubquery(test) => effect.reversed_if(test.negated),
            _ => Effect::Mixed,
        };
        visit_plan(
            &subquery.subquery,
            effect,
            &Surroundings { outer: Some(node.clone()), ..surroundings.clone() },
            found,
        );
    }
    let effect = match expr {
        Expr::BinaryExpr(BinaryExpr { op: Operator::And | Operator::Or, .. }) => effect,
        Expr::Alias(_) | Expr::IsTrue(_) | Expr::IsNotFalse(_) => effect,
        Expr::Not(_) | Expr::IsFalse(_) | Expr::IsNotTrue(_) => effect.reversed_if(true),
        _ => Effect::Mixed,
    };
    let _ = expr.apply_children(|child| {
        visit_expr(child, effect, node, surroundings, found);
        Ok(TreeNodeRecursion::Continue)
    });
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
        if self.surroundings.is_recursive {
            return not_impl_err!("a predicate in a recursive CTE");
        }
        let rows = reaching(&self.node, movable)?;
        let (true, Some(outer)) = (self.subject.contains_outer(), &self.surroundings.outer) else {
            return Ok((uncorrelated(rows)?, self.subject.clone()));
        };
        // The subject has no value without an outer row, so here the terms that refer to one do count.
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
    without_terms(clause, &|term| movable.is_in(term))
}

/// The plan without the terms that refer to an outer query.
fn uncorrelated(plan: LogicalPlan) -> Result<LogicalPlan> {
    if !is_correlated(&plan) {
        return Ok(plan);
    }
    let plan = plan.transform_up(|node| without_terms(node, &Expr::contains_outer).map(Transformed::yes))?.data;
    if is_correlated(&plan) { not_impl_err!("a subquery that selects an outer column") } else { Ok(plan) }
}
