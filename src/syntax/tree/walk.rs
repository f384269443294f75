//! Walks sqlparser's tree. Its visitor is compiled anew, for the whole grammar, for each type that
//! implements it, which costs half a minute each. So only one type does.

use std::ops::ControlFlow;

use datafusion::sql::parser::{CopyToSource, Statement as Plain};
use datafusion::sql::sqlparser::ast::{Expr, ObjectName, Query, Select, Statement, TableFactor, VisitMut, VisitorMut};

/// A visitor of the syntax tree. Each method is called before the node's children are visited, unless its name says after.
pub trait Walker {
    fn statement(&mut self, _: &mut Statement) {}
    fn query(&mut self, _: &mut Query) {}
    fn after_query(&mut self, _: &mut Query) {}
    fn select(&mut self, _: &mut Select) {}
    fn table_factor(&mut self, _: &mut TableFactor) {}
    fn relation(&mut self, _: &mut ObjectName) {}
    fn expr(&mut self, _: &mut Expr) {}
    fn after_expr(&mut self, _: &mut Expr) {}
}

/// The one type that implements sqlparser's visitor. It passes each node on to a [`Walker`].
struct Adapter<'a>(&'a mut dyn Walker);

macro_rules! forward {
    ($($hook:ident => $method:ident($node:ty)),*) => {$(
        fn $hook(&mut self, node: &mut $node) -> ControlFlow<()> {
            self.0.$method(node);
            ControlFlow::Continue(())
        }
    )*};
}

impl VisitorMut for Adapter<'_> {
    type Break = ();

    forward! {
        pre_visit_statement => statement(Statement),
        pre_visit_query => query(Query),
        post_visit_query => after_query(Query),
        pre_visit_select => select(Select),
        pre_visit_table_factor => table_factor(TableFactor),
        pre_visit_relation => relation(ObjectName),
        pre_visit_expr => expr(Expr),
        post_visit_expr => after_expr(Expr)
    }
}

pub fn walk(node: &mut impl VisitMut, walker: &mut dyn Walker) {
    let _ = node.visit(&mut Adapter(walker));
}

/// Walks a statement, also the parts that DataFusion adds to sqlparser's tree.
pub fn walk_statement(statement: &mut Plain, walker: &mut dyn Walker) {
    match statement {
        Plain::Statement(inner) => walk(inner, walker),
        Plain::Explain(explain) => walk_statement(&mut explain.statement, walker),
        Plain::CopyTo(copy) => match &mut copy.source {
            CopyToSource::Relation(name) => walker.relation(name),
            CopyToSource::Query(query) => walk(query, walker),
        },
        Plain::CreateExternalTable(_) | Plain::Reset(_) => {}
    }
}

/// Calls back with each expression of a node that is not inside one of its subqueries.
pub fn each_outer_expr(node: &(impl VisitMut + Clone), visit: &mut dyn FnMut(&Expr)) {
    /// Passes on the expressions that are in no subquery.
    struct Outer<'a> {
        /// The subqueries around the node that is being visited.
        depth: usize,
        visit: &'a mut dyn FnMut(&Expr),
    }
    impl Walker for Outer<'_> {
        fn query(&mut self, _: &mut Query) {
            self.depth += 1;
        }

        fn after_query(&mut self, _: &mut Query) {
            self.depth -= 1;
        }

        fn expr(&mut self, expr: &mut Expr) {
            if self.depth == 0 {
                (self.visit)(expr);
            }
        }
    }
    walk(&mut node.clone(), &mut Outer { depth: 0, visit });
}

/// Calls back with each expression of a node, in its subqueries too.
pub fn each_expr(node: &(impl VisitMut + Clone), visit: &mut dyn FnMut(&Expr)) {
    /// Passes on every expression.
    struct Every<'a>(&'a mut dyn FnMut(&Expr));
    impl Walker for Every<'_> {
        fn expr(&mut self, expr: &mut Expr) {
            self.0(expr);
        }
    }
    walk(&mut node.clone(), &mut Every(visit));
}

/// Whether some part of an expression, outside its subqueries, passes a test.
pub fn any(expr: &Expr, test: fn(&Expr) -> bool) -> bool {
    let mut found = false;
    each_outer_expr(expr, &mut |part| found = found || test(part));
    found
}
