//! Writes out each named window where it is used. DataFusion ignores the `w` of `OVER (w ORDER BY x)`, and knows
//! a name only in the select list.

use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{
    Expr, Ident, NamedWindowDefinition, NamedWindowExpr, Query, Select, WindowSpec, WindowType,
};

use crate::error::{Error, Result};
use crate::syntax::{Tokens, Walker, walk_statement};
use crate::text::eq_ignoring_case;

pub fn write_out(statement: &mut Statement, tokens: &Tokens) -> Result<()> {
    let mut windows = Windows { tokens, defined: Vec::new(), error: None };
    walk_statement(statement, &mut windows);
    windows.error.map_or(Ok(()), Err)
}

/// Replaces each name of a window that it visits.
struct Windows<'a> {
    tokens: &'a Tokens<'a>,
    /// For each query that is being visited, the windows of its latest select.
    defined: Vec<Vec<(Ident, WindowSpec)>>,
    error: Option<Error>,
}

impl Windows<'_> {
    fn named(&mut self, name: &Ident) -> WindowSpec {
        let mut defined = self.defined.last().into_iter().flatten();
        let found = defined.find(|(known, _)| eq_ignoring_case(&known.value, &name.value));
        found.map(|(_, window)| window.clone()).unwrap_or_else(|| {
            self.error
                .get_or_insert(Error::new(format!("there is no window `{name}`")).at(self.tokens.find(&name.value)));
            WindowSpec { window_name: None, partition_by: Vec::new(), order_by: Vec::new(), window_frame: None }
        })
    }

    /// The window with what it takes from the one that it names.
    fn whole(&mut self, own: &WindowSpec) -> WindowSpec {
        let Some(name) = &own.window_name else { return own.clone() };
        let base = self.named(name);
        if !own.partition_by.is_empty() || (!own.order_by.is_empty() && !base.order_by.is_empty()) {
            let error =
                Error::new(format!("a window that builds on `{name}` cannot change its PARTITION BY or ORDER BY"));
            self.error.get_or_insert(error.at(self.tokens.find(&name.value)));
        }
        let order_by = [base.order_by, own.order_by.clone()].concat();
        WindowSpec { order_by, window_frame: own.window_frame.clone().or(base.window_frame), ..base }
    }
}

impl Walker for Windows<'_> {
    fn query(&mut self, _: &mut Query) {
        self.defined.push(Vec::new());
    }

    fn after_query(&mut self, _: &mut Query) {
        self.defined.pop();
    }

    fn select(&mut self, select: &mut Select) {
        self.defined.last_mut().into_iter().for_each(Vec::clear);
        for NamedWindowDefinition(name, definition) in &select.named_window {
            let window = match definition {
                NamedWindowExpr::NamedWindow(other) => self.named(other),
                NamedWindowExpr::WindowSpec(own) => self.whole(own),
            };
            self.defined.last_mut().into_iter().for_each(|defined| defined.push((name.clone(), window.clone())));
        }
    }

    fn after_expr(&mut self, expr: &mut Expr) {
        if let Expr::Function(function) = expr
            && let Some(over) = &mut function.over
        {
            *over = WindowType::WindowSpec(match over {
                WindowType::NamedWindow(name) => self.named(name),
                WindowType::WindowSpec(own) => self.whole(own),
            });
        }
    }
}
