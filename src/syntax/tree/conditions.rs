//! Recognises the conditions of a query, and makes the marker that follows one into its plan.
//!
//! A **condition** here compares something that varies from row to row, or matches it with a pattern.
//! They are numbered in the order in which a walk leaves them, which a change of constants keeps.

use datafusion::sql::sqlparser::ast::{BinaryOperator, Expr};
use sqlmend_solver::Comparator;

use super::functions::{function_name, is_aggregating};
use super::nodes::{call, number};
use super::walk::any;

/// The function that marks a condition: `(site, subject, comparison)`, or `(expression)` for what
/// holds a `$name`. DataFusion resolves its names like any others, and it is taken out before a run.
pub const MARKER: &str = "#marker";

const COMPARATORS: [(BinaryOperator, Comparator); 6] = [
    (BinaryOperator::Lt, Comparator::Less),
    (BinaryOperator::LtEq, Comparator::LessOrEqual),
    (BinaryOperator::Eq, Comparator::Equal),
    (BinaryOperator::NotEq, Comparator::NotEqual),
    (BinaryOperator::GtEq, Comparator::GreaterOrEqual),
    (BinaryOperator::Gt, Comparator::Greater),
];

pub fn comparator(operator: &BinaryOperator) -> Option<Comparator> {
    COMPARATORS.iter().find(|(known, _)| known == operator).map(|(_, comparator)| *comparator)
}

pub fn compare(subject: &Expr, comparator: Comparator, other: &Expr) -> Expr {
    let op = COMPARATORS.into_iter().find(|(_, known)| *known == comparator).map_or(BinaryOperator::Eq, |(op, _)| op);
    Expr::BinaryOp { left: Box::new(subject.clone()), op, right: Box::new(other.clone()) }
}

/// The `AND` terms of a condition, in order and without their parentheses.
pub fn and_terms(condition: &Expr) -> Vec<&Expr> {
    let mut terms = Vec::new();
    let mut pending = vec![condition];
    while let Some(part) = pending.pop() {
        match part {
            Expr::Nested(inner) => pending.push(inner),
            Expr::BinaryOp { left, op: BinaryOperator::And, right } => pending.extend([&**right, left]),
            term => terms.push(term),
        }
    }
    terms
}

/// Whether it is no constant: it has a column, a subquery, an aggregate or a window function.
pub fn varies(expr: &Expr) -> bool {
    any(expr, |part| match part {
        Expr::Identifier(_) | Expr::CompoundIdentifier(_) => true,
        Expr::Subquery(_) | Expr::Exists { .. } | Expr::InSubquery { .. } => true,
        Expr::Function(call) => call.over.is_some() || is_aggregating(&function_name(call)),
        _ => false,
    })
}

pub fn is_condition(expr: &Expr) -> bool {
    let has_the_form = match expr {
        Expr::BinaryOp { op, .. } => comparator(op).is_some(),
        Expr::Between { .. } | Expr::InList { .. } | Expr::AnyOp { .. } | Expr::AllOp { .. } => true,
        Expr::Like { .. } | Expr::ILike { .. } | Expr::SimilarTo { .. } => true,
        _ => false,
    };
    has_the_form && varies(expr)
}

/// The subject and the constants of `x = ANY (ARRAY[...])`, or of `x <> ALL (...)`, which is negated.
pub fn array_items(expr: &Expr) -> Option<(&Expr, &[Expr], bool)> {
    let (subject, array, negated) = match expr {
        Expr::AnyOp { left, compare_op: BinaryOperator::Eq, right, .. } => (left, right, false),
        Expr::AllOp { left, compare_op: BinaryOperator::NotEq, right } => (left, right, true),
        _ => return None,
    };
    let Expr::Array(array) = &**array else { return None };
    let is_list = varies(subject) && !array.elem.is_empty() && !array.elem.iter().any(varies);
    is_list.then_some((subject, &array.elem, negated))
}

pub fn has_subquery(expr: &Expr) -> bool {
    any(expr, |part| matches!(part, Expr::Subquery(_) | Expr::Exists { .. } | Expr::InSubquery { .. }))
}

pub fn site_marker(site: usize, subject: Expr, comparison: Expr) -> Expr {
    call(MARKER, vec![number(&site.to_string()), subject, comparison])
}
