//! Writes the edits of the outer `WHERE` into it as markers, so that a plan can follow them like predicates.
//!
//! An edit's marker has no NULL. With NULL for its subject, it holds as long as the edit is not made.

use datafusion::sql::sqlparser::ast::{BinaryOperator, Expr, Ident, Query, SetExpr, UnaryOperator, Value};
use sqlmend_solver::Comparator;

use crate::syntax::tree::nodes::{binary, call};
use crate::syntax::tree::{MARKER, and_terms, probe, site_marker};

/// One edit of the outer `WHERE`. A `term` is a position among its `AND` terms.
#[derive(Clone)]
pub enum TermMark {
    /// The term counts as one that a repair may change, so the loosened query leaves it out.
    Droppable {
        term: usize,
    },
    /// The term is left out, but its conditions keep their numbers.
    Dropped {
        term: usize,
    },
    Drop {
        term: usize,
        site: usize,
    },
    Add {
        column: Vec<Ident>,
        comparator: Comparator,
        site: usize,
    },
}

pub fn mark_terms(query: &mut Query, marks: &[TermMark]) {
    let (SetExpr::Select(select), false) = (&mut *query.body, marks.is_empty()) else { return };
    let mut terms: Vec<Expr> = select.selection.iter().flat_map(and_terms).cloned().collect();
    let marker = |site: usize, subject: Expr| site_marker(site, subject, Expr::value(Value::Boolean(true)));
    let unmade = |site: usize| marker(site, Expr::value(Value::Null));
    let not = |expr: Expr| Expr::UnaryOp { op: UnaryOperator::Not, expr: Box::new(expr) };
    let or = |left, right| binary(left, BinaryOperator::Or, right);
    let and = |left, right| binary(left, BinaryOperator::And, right);
    for mark in marks {
        match *mark {
            TermMark::Droppable { term } => terms[term] = call(MARKER, vec![terms[term].clone()]),
            TermMark::Dropped { term } => terms[term] = or(Expr::value(Value::Boolean(true)), terms[term].clone()),
            TermMark::Drop { term, site } => terms[term] = or(not(unmade(site)), terms[term].clone()),
            TermMark::Add { ref column, comparator, site } => {
                let column = match &column[..] {
                    [name] => Expr::Identifier(name.clone()),
                    parts => Expr::CompoundIdentifier(parts.to_vec()),
                };
                let test = marker(site, column.clone());
                terms.push(match comparator {
                    Comparator::Equal => or(unmade(site), test),
                    Comparator::NotEqual => or(unmade(site), and(Expr::IsNotNull(Box::new(column)), not(test))),
                    // A threshold that is not yet made is the loosest of its choices.
                    _ => test,
                });
            }
        }
    }
    select.selection = terms.into_iter().reduce(and);
}

/// Puts a term after those of the outer `WHERE`.
pub fn add_term(query: &mut Query, term: Option<&Expr>) {
    if let (SetExpr::Select(select), Some(term)) = (&mut *query.body, term) {
        select.selection = select.selection.take().into_iter().chain([term.clone()]).reduce(probe::and);
    }
}
