//! The names of the columns of a table, a CTE or a subquery, before the statement is planned.

use datafusion::common::TableReference;
use datafusion::execution::SessionState;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::helpers::attached_token::AttachedToken;
use datafusion::sql::sqlparser::ast::{
    self, Cte, ExcludeSelectItem, Expr, Ident, ObjectName, ObjectNamePart, Query, SelectItem,
    SelectItemQualifiedWildcardKind, SetExpr, SetQuantifier, TableAlias, TableFactor, TableWithJoins,
    WildcardAdditionalOptions, With,
};
use futures::FutureExt;

use super::scope::{Column, Scope};
use crate::error::Result;
use crate::syntax::{Tokens, probe};

/// Stands before the text of a column that DataFusion names: one that is computed and has no alias, or the second
/// of one name.
const UNNAMED: &str = "#unnamed ";

pub fn is_unnamed(name: &str) -> bool {
    name.starts_with(UNNAMED)
}

/// The tables that a statement reads, each with the names of its columns. One in the default schema is also there by
/// its bare name.
pub type Catalog = Vec<(TableReference, Vec<String>)>;

/// The names of a table's columns, as far as they can be told.
#[derive(Clone, Default)]
pub struct Names {
    pub known: Vec<String>,
    /// Whether it may have any other, as a table function does.
    pub is_open: bool,
}

impl Names {
    const UNKNOWN: Self = Self { known: Vec::new(), is_open: true };

    fn exactly(known: Vec<String>) -> Self {
        Self { known, is_open: false }
    }

    pub fn is_complete(&self) -> bool {
        !self.is_open && !self.known.iter().any(|name| is_unnamed(name))
    }

    pub fn renamed(self, alias: &TableAlias) -> Self {
        match alias.columns.is_empty() {
            true => self,
            false => Self::exactly(alias.columns.iter().map(|column| column.name.value.clone()).collect()),
        }
    }
}

/// A CTE that is in scope.
#[derive(Clone)]
pub struct KnownCte {
    syntax: Cte,
    is_recursive: bool,
    names: Names,
}

/// What a table's name may stand for.
#[derive(Clone)]
pub struct Tables<'a> {
    pub catalog: &'a Catalog,
    pub state: &'a SessionState,
    pub tokens: &'a Tokens<'a>,
    /// The innermost last.
    pub ctes: Vec<KnownCte>,
}

impl Tables<'_> {
    /// Brings a CTE into scope.
    pub fn learn(&mut self, cte: &Cte, is_recursive: bool) -> Result<()> {
        let names = self.query(&cte.query)?.renamed(&cte.alias);
        self.ctes.push(KnownCte { syntax: cte.clone(), is_recursive, names });
        Ok(())
    }

    /// What the syntax tells, apart from the table's alias.
    pub fn names_in(&self, factor: &TableFactor) -> Result<Names> {
        Ok(match factor {
            TableFactor::Table { name, args: None, .. } => self.table(name),
            TableFactor::Table { name, .. } if ["range", "generate_series"].contains(&&*name.to_string()) => {
                Names::exactly(vec!["value".to_owned()])
            }
            TableFactor::Derived { subquery, .. } => self.query(subquery)?,
            TableFactor::NestedJoin { table_with_joins, .. } => {
                self.query(&probe::everything_in((**table_with_joins).clone()))?
            }
            _ => Names::UNKNOWN,
        })
    }

    /// The names that DataFusion gives, if it can plan the table by itself.
    pub fn planned(&self, factor: &TableFactor) -> Option<Names> {
        let mut query = probe::everything_in(TableWithJoins { relation: factor.clone(), joins: Vec::new() });
        query.with = Some(With {
            with_token: AttachedToken::empty(),
            recursive: self.ctes.iter().any(|cte| cte.is_recursive),
            cte_tables: self.ctes.iter().map(|cte| cte.syntax.clone()).collect(),
        });
        let statement = Statement::Statement(Box::new(ast::Statement::Query(Box::new(query))));
        // The statement's tables have been loaded, so there is nothing to wait for.
        let plan = self.state.statement_to_plan(statement).now_or_never()?.ok()?;
        Some(Names::exactly(plan.schema().fields().iter().map(|field| field.name().clone()).collect()))
    }

    fn table(&self, name: &ObjectName) -> Names {
        let reference = match &idents(name)[..] {
            [table] if let Some(cte) = self.ctes.iter().rfind(|cte| cte.syntax.alias.name.value == table.value) => {
                return cte.names.clone();
            }
            [.., schema, table] => TableReference::partial(&*schema.value, &*table.value),
            parts => TableReference::bare(parts.last().map_or("", |table| &table.value)),
        };
        let found = self.catalog.iter().find(|(table, _)| {
            table.schema().is_some() == reference.schema().is_some() && table.resolved_eq(&reference)
        });
        found.map_or(Names::UNKNOWN, |(_, columns)| Names::exactly(columns.clone()))
    }

    fn query(&self, query: &Query) -> Result<Names> {
        if !query.pipe_operators.is_empty() {
            return Ok(Names::UNKNOWN);
        }
        let Some(with) = &query.with else { return self.body(&query.body) };
        let mut inner = self.clone();
        with.cte_tables.iter().try_for_each(|cte| inner.learn(cte, with.recursive))?;
        inner.body(&query.body)
    }

    fn body(&self, body: &SetExpr) -> Result<Names> {
        use SetQuantifier::{AllByName, ByName, DistinctByName};
        let mut names = Names::default();
        match body {
            SetExpr::Query(query) => return self.query(query),
            SetExpr::SetOperation { left, right, set_quantifier, .. } => {
                names = self.body(left)?;
                if matches!(set_quantifier, ByName | AllByName | DistinctByName) {
                    let mut more = self.body(right)?;
                    more.known.retain(|name| !names.known.contains(name));
                    names.known.extend(more.known);
                    names.is_open |= more.is_open;
                }
            }
            SetExpr::Values(values) => {
                let width = values.rows.first().map_or(0, |row| row.len());
                names.known.extend((1..=width).map(|number| format!("column{number}")));
            }
            SetExpr::Select(select) => {
                let scope = Scope::of(&mut select.from.clone(), self)?;
                select.projection.iter().for_each(|item| add_names(item, &scope, &mut names));
            }
            _ => names.is_open = true,
        }
        Ok(names)
    }
}

fn add_names(item: &SelectItem, scope: &Scope, names: &mut Names) {
    let mut add = |name: &str| {
        let is_taken = names.known.iter().any(|known| known == name);
        names.known.push(if is_taken { format!("{UNNAMED}{name}") } else { name.to_owned() });
    };
    let (qualifier, options) = match item {
        SelectItem::ExprWithAlias { alias, .. } => return add(&alias.value),
        SelectItem::UnnamedExpr(expr) if let Some(name) = column_name(expr) => return add(&name.value),
        SelectItem::UnnamedExpr(expr) => return add(&format!("{UNNAMED}{expr}")),
        SelectItem::Wildcard(options) => (None, options),
        SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::ObjectName(name), options) => {
            (idents(name).pop(), options)
        }
        _ => return,
    };
    let left_out = left_out(options);
    for table in &scope.tables {
        let columns: Vec<&Column> = match &qualifier {
            None => table.visible().collect(),
            Some(name) if table.qualifier.last().is_some_and(|own| own.value == name.value) => {
                table.columns.iter().collect()
            }
            Some(_) => continue,
        };
        let kept = columns.into_iter().filter(|column| left_out.iter().all(|name| name.value != column.name));
        kept.for_each(|column| add(&column.name));
        names.is_open |= table.is_open;
    }
}

pub fn column_name(expr: &Expr) -> Option<&Ident> {
    match expr {
        Expr::Identifier(name) => Some(name),
        Expr::CompoundIdentifier(parts) => parts.last(),
        Expr::Nested(inner) => column_name(inner),
        _ => None,
    }
}

/// The names in the `EXCLUDE` of a `*`.
pub fn excluded(options: &WildcardAdditionalOptions) -> &[ObjectName] {
    match &options.opt_exclude {
        Some(ExcludeSelectItem::Single(name)) => std::slice::from_ref(name),
        Some(ExcludeSelectItem::Multiple(names)) => names,
        None => &[],
    }
}

/// The columns that `EXCLUDE` or `EXCEPT` takes from a `*`.
pub fn left_out(options: &WildcardAdditionalOptions) -> Vec<Ident> {
    let excepted = options
        .opt_except
        .iter()
        .flat_map(|except| [&except.first_element].into_iter().chain(&except.additional_elements));
    excluded(options).iter().filter_map(|name| idents(name).pop()).chain(excepted.cloned()).collect()
}

pub fn idents(name: &ObjectName) -> Vec<Ident> {
    name.0.iter().filter_map(ObjectNamePart::as_ident).cloned().collect()
}
