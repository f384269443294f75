//! What becomes of a result when one of its marked conditions admits more.

use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::logical_expr::expr::SetQuantifier;
use datafusion::logical_expr::{BinaryExpr, Expr, JoinType, LogicalPlan, Operator};

use super::marker::Marker;
use crate::sql::columns::subquery_of;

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

/// Where a marker stands.
#[derive(Clone, Copy, Default)]
pub struct Position<'p> {
    /// The node that has it among its expressions.
    pub node: Option<&'p LogicalPlan>,
    /// If that is in a subquery, the node that has the subquery among its expressions.
    pub outer: Option<&'p LogicalPlan>,
    /// Whether it is in the part of a recursive CTE that is repeated.
    pub is_recursive: bool,
    /// The effect of leaving out the whole term that it is in, which is what becomes of one with a `$name`.
    of_term: Option<Effect>,
}

type Visit<'v> = dyn FnMut(Marker, Effect, Position) + 'v;

/// Calls back with each marker of a condition, and its effect on the rows that pass.
pub fn each_effect(condition: &Expr, visit: &mut dyn FnMut(Marker, Effect)) {
    visit_expr(condition, Effect::Grows, Position::default(), &mut |marker, effect, _| visit(marker, effect));
}

/// Calls back with each marker of a plan, and its effect on the plan's rows.
pub fn each_effect_in_plan(plan: &LogicalPlan, visit: &mut Visit) {
    visit_plan(plan, Effect::Grows, Position::default(), visit);
}

fn visit_plan(node: &LogicalPlan, effect: Effect, position: Position, visit: &mut Visit) {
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
        visit_expr(
            expr,
            of_expressions,
            Position { node: Some(node), of_term: Some(of_expressions), ..position },
            visit,
        );
        Ok(TreeNodeRecursion::Continue)
    });
    for (at, input) in node.inputs().into_iter().enumerate() {
        let is_recursive = position.is_recursive || (at == 1 && matches!(node, LogicalPlan::RecursiveQuery(_)));
        visit_plan(input, of_inputs[at.min(1)], Position { is_recursive, ..position }, visit);
    }
}

fn visit_expr(expr: &Expr, effect: Effect, position: Position, visit: &mut Visit) {
    if let Some(marker) = Marker::of(expr) {
        visit(marker, position.of_term.filter(|_| matches!(marker, Marker::Named(_))).unwrap_or(effect), position);
        return visit_expr(marker.condition(), effect, position, visit);
    }
    if let Some(subquery) = subquery_of(expr) {
        let effect = match expr {
            Expr::Exists(test) => effect.reversed_if(test.negated),
            Expr::InSubquery(test) => effect.reversed_if(test.negated),
            Expr::SetComparison(test) => effect.reversed_if(test.quantifier == SetQuantifier::All),
            _ => Effect::Mixed,
        };
        visit_plan(&subquery.subquery, effect, Position { outer: position.node, ..position }, visit);
    }
    let effect = match expr {
        Expr::BinaryExpr(BinaryExpr { op: Operator::And | Operator::Or, .. }) => effect,
        Expr::Alias(_) | Expr::IsTrue(_) | Expr::IsNotFalse(_) => effect,
        Expr::Not(_) | Expr::IsFalse(_) | Expr::IsNotTrue(_) => effect.reversed_if(true),
        _ => Effect::Mixed,
    };
    let _ = expr.apply_children(|child| {
        visit_expr(child, effect, position, visit);
        Ok(TreeNodeRecursion::Continue)
    });
}
