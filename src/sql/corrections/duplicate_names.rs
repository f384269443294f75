//! Tells apart the expressions that DataFusion gives one name, and then refuses. Its names leave out what a
//! subquery says, and any cast.

use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{BinaryOperator, Expr, Ident, Select, SelectItem, Value};

use crate::syntax::nodes::{binary, calls_aggregate, take};
use crate::syntax::{Walker, any, walk_statement};

/// Names each such item of a select list by its text. An aggregate can have no name of its own, so it gets a
/// `FILTER` that quotes it and is always true.
pub fn tell_apart(statement: &mut Statement, is_aggregate: &dyn Fn(&str) -> bool) {
    walk_statement(statement, &mut Naming(is_aggregate));
}

/// Marks each expression that it visits and whose name would not say all.
struct Naming<'a>(&'a dyn Fn(&str) -> bool);

fn is_abridged(expr: &Expr) -> bool {
    any(expr, |part| {
        matches!(part, Expr::Cast { .. } | Expr::Subquery(_) | Expr::Exists { .. } | Expr::InSubquery { .. })
    })
}

impl Walker for Naming<'_> {
    fn select(&mut self, select: &mut Select) {
        for item in &mut select.projection {
            if let SelectItem::UnnamedExpr(expr) = item
                && is_abridged(expr)
            {
                *item = SelectItem::ExprWithAlias { alias: Ident::with_quote('"', expr.to_string()), expr: take(expr) };
            }
        }
    }

    fn after_expr(&mut self, expr: &mut Expr) {
        if calls_aggregate(expr, self.0)
            && is_abridged(expr)
            && let quotation = Expr::IsNotNull(Box::new(Expr::value(Value::SingleQuotedString(expr.to_string()))))
            && let Expr::Function(call) = expr
        {
            let filter =
                call.filter.take().into_iter().fold(quotation, |all, own| binary(all, BinaryOperator::And, *own));
            call.filter = Some(Box::new(filter));
        }
    }
}
