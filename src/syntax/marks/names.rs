//! Puts a marker around each `$name`, so that a plan shows which terms and columns read it.
//!
//! A literal takes its type from what stands beside it, and some functions want a bare one. So the marker goes around
//! the smallest expression that holds the name and is no constant or, failing that, around the whole constant.

use datafusion::sql::sqlparser::ast::{
    BinaryOperator, Expr, GroupByExpr, OrderByKind, Query, Select, Spanned, TableFactor,
};
use datafusion::sql::sqlparser::tokenizer::Location;

use crate::syntax::tree::nodes::{call, take};
use crate::syntax::tree::{MARKER, Walker, each_expr, varies, walk};

/// Where a query's `$name`s stand. Every token of a name's value has the name's own location.
#[derive(Clone, Default)]
pub struct NameMarks {
    /// Those that can have a marker.
    markable: Vec<Location>,
    /// Whether a `WINDOW` clause has one. The calls of window functions then bear its marker.
    is_in_window: bool,
    /// Whether one stands where only a bare constant may, as in `range($n)`, so that no plan shows its effect.
    pub has_unmarked: bool,
}

/// Where an expression starts, if it may be all or part of a `$name`'s value.
fn leaf_start(expr: &Expr) -> Option<Location> {
    match expr {
        Expr::Value(literal) => Some(literal.span.start),
        Expr::TypedString(literal) => Some(literal.value.span.start),
        Expr::Function(call) => Some(call.name.span().start),
        _ => None,
    }
}

impl NameMarks {
    pub fn new(query: &Query, names: Vec<Location>) -> Self {
        let mut marks = Self { markable: names, ..Self::default() };
        if !marks.markable.is_empty() {
            walk(&mut query.clone(), &mut marks);
        }
        marks
    }

    pub fn apply(&self, query: &mut Query) {
        if !self.markable.is_empty() || self.is_in_window {
            walk(query, &mut Marking { marks: self, ancestors: Vec::new() });
        }
    }

    /// Whether the expression was a name, which now gets no marker of its own.
    fn exempt(&mut self, expr: &Expr) -> bool {
        let position = self.markable.iter().position(|&name| Some(name) == leaf_start(expr));
        position.map(|position| self.markable.remove(position)).is_some()
    }

    /// A bare number among these keys is the position of a column.
    fn exempt_positions<'e>(&mut self, keys: impl IntoIterator<Item = &'e Expr>) {
        for key in keys.into_iter().filter(|key| matches!(key, Expr::Value(_))) {
            self.has_unmarked |= self.exempt(key);
        }
    }
}

/// Finds the names that can have no marker.
impl Walker for NameMarks {
    fn query(&mut self, query: &mut Query) {
        if let Some(OrderByKind::Expressions(keys)) = query.order_by.as_ref().map(|order| &order.kind) {
            self.exempt_positions(keys.iter().map(|key| &key.expr));
        }
    }

    fn select(&mut self, select: &mut Select) {
        if let GroupByExpr::Expressions(keys, _) = &select.group_by {
            self.exempt_positions(keys);
        }
        each_expr(&select.named_window, &mut |part| self.is_in_window |= self.exempt(part));
    }

    fn table_factor(&mut self, table: &mut TableFactor) {
        if matches!(table, TableFactor::Table { .. } | TableFactor::Function { .. }) {
            each_expr(table, &mut |part| self.has_unmarked |= self.exempt(part));
        }
    }
}

/// An expression or a query around the node that is being visited.
struct Ancestor {
    /// Whether its parts stand by themselves, as a query's expressions and the terms of an `AND` do.
    has_whole_parts: bool,
    /// Whether it has a name that is in no marker yet.
    has_name: bool,
}

/// Wraps expressions in markers as it leaves them.
struct Marking<'a> {
    marks: &'a NameMarks,
    ancestors: Vec<Ancestor>,
}

impl Walker for Marking<'_> {
    fn query(&mut self, _: &mut Query) {
        self.ancestors.push(Ancestor { has_whole_parts: true, has_name: false });
    }

    fn after_query(&mut self, _: &mut Query) {
        self.ancestors.pop();
    }

    fn expr(&mut self, expr: &mut Expr) {
        let is_name = leaf_start(expr).is_some_and(|start| self.marks.markable.contains(&start));
        let reads_window = self.marks.is_in_window && matches!(expr, Expr::Function(call) if call.over.is_some());
        self.ancestors.push(Ancestor {
            has_whole_parts: matches!(expr, Expr::BinaryOp { op: BinaryOperator::And | BinaryOperator::Or, .. }),
            has_name: is_name || reads_window,
        });
    }

    fn after_expr(&mut self, expr: &mut Expr) {
        let has_name = self.ancestors.pop().is_some_and(|own| own.has_name);
        match self.ancestors.last_mut().filter(|_| has_name) {
            Some(parent) if parent.has_whole_parts || varies(expr) => *expr = call(MARKER, vec![take(expr)]),
            Some(parent) => parent.has_name = true,
            None => {}
        }
    }
}
