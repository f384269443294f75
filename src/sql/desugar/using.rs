//! Turns `USING` and `NATURAL` into `ON`.
//!
//! The two columns of such a join become one **key**, which has the value of whichever side has the row. DataFusion
//! always takes one side's, and finds it in few clauses. So each bare name of a key is replaced by that value, and
//! so is its place in a `*`.

use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{Cte, Distinct, Expr, Ident, OrderByKind, Query, Select, SelectItem, SetExpr};

use super::scope::{Scope, has_using};
use super::select_list::with_keys;
use super::tables::{Tables, column_name};
use crate::error::{Error, Result};
use crate::syntax::{Walker, walk, walk_statement};
use crate::text::eq_ignoring_case;

pub fn replace(statement: &mut Statement, tables: Tables) -> Result<()> {
    let mut finder = Finder(false);
    walk_statement(statement, &mut finder);
    if !finder.0 {
        return Ok(());
    }
    let mut keys = Keys { tables, queries: Vec::new(), error: None };
    walk_statement(statement, &mut keys);
    keys.error.map_or(Ok(()), Err)
}

/// Notes whether it has visited such a join.
struct Finder(bool);

impl Walker for Finder {
    fn select(&mut self, select: &mut Select) {
        self.0 |= select.from.iter_mut().any(has_using);
    }
}

/// A query that is being visited.
#[derive(Default)]
struct Open {
    /// That of its latest select.
    scope: Scope,
    /// How many CTEs were known before it.
    outer_ctes: usize,
    /// Those of its own that are not known yet, by the address of their query.
    pending_ctes: Vec<(usize, Cte)>,
    /// The addresses of the bare names that mean a column of its result.
    outputs: Vec<usize>,
    /// The columns that its `ORDER BY` writes with a table.
    sorted: Vec<Ident>,
}

/// Replaces each name of a key that it visits.
struct Keys<'a> {
    tables: Tables<'a>,
    queries: Vec<Open>,
    error: Option<Error>,
}

fn address<T>(node: &T) -> usize {
    std::ptr::from_ref(node).addr()
}

impl Keys<'_> {
    fn learn(&mut self, cte: &Cte, is_recursive: bool) {
        if let Err(error) = self.tables.learn(cte, is_recursive) {
            self.error.get_or_insert(error);
        }
    }

    /// The value of a bare name, if the nearest select that has such a column has it as a key.
    fn key(&self, name: &Ident) -> Option<Expr> {
        self.queries.iter().rev().find_map(|query| query.scope.key(name))?
    }
}

impl Walker for Keys<'_> {
    fn query(&mut self, query: &mut Query) {
        let mut names = SortedNames::default();
        walk(&mut query.order_by, &mut names);
        let outputs = outputs(query, names.bare);
        let mut open = Open { outer_ctes: self.tables.ctes.len(), outputs, sorted: names.qualified, ..Open::default() };
        for (cte, is_recursive) in
            query.with.iter().flat_map(|with| with.cte_tables.iter().map(|cte| (cte, with.recursive)))
        {
            match is_recursive {
                true => self.learn(cte, true),
                false => open.pending_ctes.push((address::<Query>(&cte.query), cte.clone())),
            }
        }
        self.queries.push(open);
    }

    fn after_query(&mut self, query: &mut Query) {
        self.queries.pop().into_iter().for_each(|open| self.tables.ctes.truncate(open.outer_ctes));
        let mut pending = self.queries.last().into_iter().flat_map(|parent| &parent.pending_ctes);
        if let Some((_, cte)) = pending.find(|(at, _)| *at == address::<Query>(query)).cloned() {
            self.learn(&cte, false);
        }
    }

    fn select(&mut self, select: &mut Select) {
        let scope = Scope::of(&mut select.from, &self.tables).unwrap_or_else(|error| {
            self.error.get_or_insert(error);
            Scope::default()
        });
        let sorted = self.queries.last().map_or(&[][..], |query| &query.sorted);
        match with_keys(&select.projection, sorted, &scope, self.tables.tokens) {
            Ok(items) => select.projection = items,
            Err(error) => _ = self.error.get_or_insert(error),
        }
        if let Some(query) = self.queries.last_mut() {
            query.scope = scope;
        }
    }

    fn after_expr(&mut self, expr: &mut Expr) {
        let is_output = self.queries.last().is_some_and(|query| query.outputs.contains(&address::<Expr>(expr)));
        if let Expr::Identifier(name) = expr
            && !is_output
            && let Some(value) = self.key(name)
        {
            *expr = value;
        }
    }
}

/// The names in an `ORDER BY`.
#[derive(Default)]
struct SortedNames {
    /// Each with its address.
    bare: Vec<(usize, Ident)>,
    qualified: Vec<Ident>,
}

impl Walker for SortedNames {
    fn expr(&mut self, expr: &mut Expr) {
        match &*expr {
            Expr::Identifier(name) => self.bare.push((address::<Expr>(expr), name.clone())),
            Expr::CompoundIdentifier(parts) => self.qualified.extend(parts.last().cloned()),
            _ => {}
        }
    }
}

/// The names that mean a column of the result. That comes before one of `FROM` in a whole key of `ORDER BY` or
/// `DISTINCT ON`, and `DISTINCT` leaves nothing else to sort by.
fn outputs(query: &Query, sorted: Vec<(usize, Ident)>) -> Vec<usize> {
    let order = query.order_by.iter().flat_map(|order| match &order.kind {
        OrderByKind::Expressions(keys) => &keys[..],
        OrderByKind::All(_) => &[],
    });
    let order = order.map(|key| &key.expr);
    let SetExpr::Select(select) = &*query.body else { return order.map(address).collect() };
    let bare = |key: &Expr| if let Expr::Identifier(name) = key { Some((address(key), name.clone())) } else { None };
    let names: Vec<(usize, Ident)> = match &select.distinct {
        Some(Distinct::Distinct) => sorted,
        Some(Distinct::On(keys)) => order.chain(keys).filter_map(bare).collect(),
        _ => order.filter_map(bare).collect(),
    };
    let is_shown = |name: &Ident| {
        let has_it = |item: &&SelectItem| match item {
            SelectItem::ExprWithAlias { alias, .. } => eq_ignoring_case(&alias.value, &name.value),
            SelectItem::UnnamedExpr(expr) => {
                column_name(expr).is_some_and(|own| eq_ignoring_case(&own.value, &name.value))
            }
            SelectItem::Wildcard(_) => select.distinct == Some(Distinct::Distinct),
            _ => false,
        };
        select.projection.iter().filter(has_it).count() == 1
    };
    names.into_iter().filter(|(_, name)| is_shown(name)).map(|(address, _)| address).collect()
}
