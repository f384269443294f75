//! The constants that help to pick a query's rows, but stand in no comparison of their own.

use datafusion::sql::sqlparser::ast::{
    BinaryOperator, Expr, LimitClause, OrderByKind, Query, Select, SelectItem, Spanned, UnaryOperator, Value,
};

use crate::syntax::options::NamePlace;
use crate::syntax::tokens::Tokens;
use crate::syntax::tree::nodes::number;
use crate::syntax::tree::{Walker, any, each_outer_expr, function_name, varies, walk};
use crate::text::eq_ignoring_case;

pub fn has_literal(expr: &Expr) -> bool {
    any(expr, |part| matches!(part, Expr::Value(_) | Expr::TypedString(_)))
}

/// The weights of scores, the calls that are conditions, and the limits.
pub fn other_constants(query: &Query, tokens: &Tokens, subjects: &[&Expr], names: &[NamePlace]) -> Vec<String> {
    let mut finder = Finder { tokens, names, found: Vec::new() };
    subjects.iter().for_each(|subject| finder.add_if_weighted(subject));
    walk(&mut query.clone(), &mut finder);
    finder.found
}

/// Walks a query and gathers their texts.
struct Finder<'a> {
    tokens: &'a Tokens<'a>,
    names: &'a [NamePlace],
    found: Vec<String>,
}

impl Finder<'_> {
    /// Whether it has a literal that is not the value of a `$name`.
    fn has_own_literal(&self, expr: &Expr) -> bool {
        let mut found = false;
        // The 0 of `nullif(x, 0)` only guards a division.
        let mut guards = Vec::new();
        each_outer_expr(expr, &mut |part| {
            if let Expr::Function(call) = part
                && function_name(call) == "nullif"
            {
                each_outer_expr(&call.args, &mut |inner| {
                    guards.extend((*inner == number("0")).then(|| inner.span().start))
                });
            }
            let is_literal = matches!(part, Expr::Value(literal) if literal.value != Value::Null)
                && !guards.contains(&part.span().start);
            let at =
                is_literal.then(|| part.span().start).and_then(|start| self.tokens.position(start.line, start.column));
            found |= at.is_some_and(|at| self.names.iter().all(|name| name.span != self.tokens.span_at(at)));
        });
        found
    }

    fn add_if_weighted(&mut self, expr: &Expr) {
        use BinaryOperator::{Divide, Minus, Multiply, Plus};
        match expr {
            Expr::Nested(inner) => self.add_if_weighted(inner),
            Expr::BinaryOp { op: Plus | Minus | Multiply | Divide, .. }
                if varies(expr) && self.has_own_literal(expr) =>
            {
                self.found.push(expr.to_string())
            }
            _ => {}
        }
    }

    fn add_calls(&mut self, condition: &Expr) {
        match condition {
            Expr::Nested(inner) | Expr::UnaryOp { op: UnaryOperator::Not, expr: inner } => self.add_calls(inner),
            Expr::BinaryOp { left, op: BinaryOperator::And | BinaryOperator::Or, right } => {
                [left, right].into_iter().for_each(|side| self.add_calls(side))
            }
            Expr::Function(_) if varies(condition) && self.has_own_literal(condition) => {
                self.found.push(condition.to_string())
            }
            _ => {}
        }
    }
}

impl Walker for Finder<'_> {
    fn query(&mut self, query: &mut Query) {
        let Some(LimitClause::LimitOffset { limit, offset, .. }) = &query.limit_clause else { return };
        if let Some(OrderByKind::Expressions(keys)) = query.order_by.as_ref().map(|order| &order.kind) {
            keys.iter().for_each(|key| self.add_if_weighted(&key.expr));
        }
        for (word, count) in [("LIMIT", limit.as_ref()), ("OFFSET", offset.as_ref().map(|offset| &offset.value))] {
            let count = count.filter(|count| self.has_own_literal(count));
            self.found.extend(count.map(|count| format!("{word} {count}")));
        }
    }

    fn select(&mut self, select: &mut Select) {
        [&select.selection, &select.having, &select.qualify]
            .into_iter()
            .flatten()
            .for_each(|condition| self.add_calls(condition));
        for item in &select.projection {
            // A column whose name stands nowhere else is only shown.
            if let SelectItem::ExprWithAlias { expr, alias } = item
                && self
                    .tokens
                    .all()
                    .filter(|&at| eq_ignoring_case(self.tokens.token(at).to_string().trim_matches('"'), &alias.value))
                    .nth(1)
                    .is_some()
            {
                self.add_if_weighted(expr);
            }
        }
    }
}
