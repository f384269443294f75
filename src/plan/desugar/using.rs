//! Turns `USING` and `NATURAL` into `ON`.
//!
//! The two columns of such a join become one **key**, which has the value of whichever side has the row. DataFusion
//! always takes one side's, and finds it in few clauses. So each bare name of a key is replaced by that value, and
//! so is its place in a `*`.

use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{
    Distinct, ExcludeSelectItem, Expr, Ident, ObjectName, OrderByKind, Query, ReplaceSelectElement, ReplaceSelectItem,
    Select, SelectItem, SelectItemQualifiedWildcardKind, SetExpr, TableAlias, WildcardAdditionalOptions,
};

use super::scope::{Catalog, Role, Scope, Table, Tables, column_name, has_using, left_out, quoted};
use crate::error::{Error, Result};
use crate::syntax::{Tokens, Walker, walk_statement};
use crate::text::eq_ignoring_case;

pub fn replace(statement: &mut Statement, catalog: &Catalog, tokens: &Tokens) -> Result<()> {
    let mut finder = Finder(false);
    walk_statement(statement, &mut finder);
    if !finder.0 {
        return Ok(());
    }
    let mut keys = Keys { tables: Tables { catalog, tokens, ctes: Vec::new() }, queries: Vec::new(), error: None };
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
    pending_ctes: Vec<(usize, TableAlias)>,
    /// The addresses of the bare names that mean a column of its result.
    outputs: Vec<usize>,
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
    fn learn(&mut self, alias: &TableAlias, query: &Query) {
        match self.tables.cte(alias, query) {
            Ok(cte) => self.tables.ctes.push(cte),
            Err(error) => _ = self.error.get_or_insert(error),
        }
    }

    /// The value of a bare name, if the nearest select that has such a column has it as a key.
    fn key(&self, name: &Ident) -> Option<Expr> {
        self.queries.iter().rev().find_map(|query| query.scope.key(name))?
    }
}

impl Walker for Keys<'_> {
    fn query(&mut self, query: &mut Query) {
        let mut open = Open { outer_ctes: self.tables.ctes.len(), outputs: outputs(query), ..Open::default() };
        for (cte, is_recursive) in
            query.with.iter().flat_map(|with| with.cte_tables.iter().map(|cte| (cte, with.recursive)))
        {
            match is_recursive {
                true => self.learn(&cte.alias, &cte.query),
                false => open.pending_ctes.push((address::<Query>(&cte.query), cte.alias.clone())),
            }
        }
        self.queries.push(open);
    }

    fn after_query(&mut self, query: &mut Query) {
        self.queries.pop().into_iter().for_each(|open| self.tables.ctes.truncate(open.outer_ctes));
        let mut pending = self.queries.last().into_iter().flat_map(|parent| &parent.pending_ctes);
        if let Some((_, alias)) = pending.find(|(at, _)| *at == address::<Query>(query)).cloned() {
            self.learn(&alias, query);
        }
    }

    fn select(&mut self, select: &mut Select) {
        let scope = Scope::of(&mut select.from, &self.tables).unwrap_or_else(|error| {
            self.error.get_or_insert(error);
            Scope::default()
        });
        let mut items = Vec::new();
        for item in std::mem::take(&mut select.projection) {
            match item {
                SelectItem::Wildcard(options) if scope.has_keys() => {
                    items.extend(scope.tables.iter().map(|table| all_of(table, &options)));
                }
                SelectItem::UnnamedExpr(Expr::Identifier(name)) if let Some(Some(value)) = scope.key(&name) => {
                    items.push(match column_name(&value) {
                        Some(_) => SelectItem::UnnamedExpr(value),
                        None => SelectItem::ExprWithAlias { expr: value, alias: name },
                    });
                }
                other => items.push(other),
            }
        }
        select.projection = items;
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

/// The keys of `ORDER BY` and `DISTINCT ON` that name a column of the result, which there comes before one of `FROM`.
fn outputs(query: &Query) -> Vec<usize> {
    let order = query.order_by.iter().flat_map(|order| match &order.kind {
        OrderByKind::Expressions(keys) => &keys[..],
        OrderByKind::All(_) => &[],
    });
    let order = order.map(|key| &key.expr);
    let SetExpr::Select(select) = &*query.body else { return order.map(address).collect() };
    let distinct = if let Some(Distinct::On(keys)) = &select.distinct { &keys[..] } else { &[] };
    let name = |item: &SelectItem| match item {
        SelectItem::ExprWithAlias { alias, .. } => Some(alias.value.clone()),
        SelectItem::UnnamedExpr(expr @ Expr::CompoundIdentifier(_)) => column_name(expr).map(|name| name.value.clone()),
        _ => None,
    };
    let names: Vec<String> = select.projection.iter().filter_map(name).collect();
    let is_output = |key: &&Expr| matches!(key, Expr::Identifier(key) if names.iter().any(|name| eq_ignoring_case(name, &key.value)));
    order.chain(distinct).filter(is_output).map(address).collect()
}

/// One table's part of a `*`.
fn all_of(table: &Table, options: &WildcardAdditionalOptions) -> SelectItem {
    let left_out = left_out(options);
    let mut excluded = Vec::new();
    let mut replaced = Vec::new();
    for (at, column) in table.columns.iter().enumerate() {
        let is_it = |name: &Ident| table.find(name) == Some(at);
        let mut own = options.opt_replace.iter().flat_map(|replace| &replace.items);
        let value = match (own.find(|item| is_it(&item.column_name)), &column.role) {
            (_, Role::Merged) => None,
            _ if left_out.iter().any(is_it) => None,
            (Some(item), _) => Some(&item.expr),
            (None, Role::Key(value)) if **value != table.qualified(&column.name) => Some(&**value),
            (None, _) => continue,
        };
        let column_name = quoted(&column.name);
        match value {
            Some(value) => {
                replaced.push(Box::new(ReplaceSelectElement { expr: value.clone(), column_name, as_keyword: true }))
            }
            None => excluded.push(ObjectName::from(vec![column_name])),
        }
    }
    let options = WildcardAdditionalOptions {
        opt_exclude: (!excluded.is_empty()).then_some(ExcludeSelectItem::Multiple(excluded)),
        opt_replace: (!replaced.is_empty()).then_some(ReplaceSelectItem { items: replaced }),
        opt_except: None,
        ..options.clone()
    };
    SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::ObjectName(table.qualifier.clone().into()), options)
}
