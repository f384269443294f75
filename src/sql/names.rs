//! An unquoted name matches in any letter case, an exact match first.
//!
//! DataFusion is told to leave names as they are, and the statement is respelled for it. A name with
//! one spelling among all that the statement can see needs no knowledge of scopes. For the rare one
//! with several, DataFusion's own error says which are in scope.

use datafusion::common::{SchemaError, TableReference};
use datafusion::error::DataFusionError;
use datafusion::execution::SessionState;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::{
    self, AssignmentTarget, ExcludeSelectItem, Expr, Ident, JoinConstraint, JoinOperator, ObjectName, ObjectNamePart,
    Query, Select, SelectItem, SelectItemQualifiedWildcardKind, TableAlias, TableFactor, TableWithJoins,
};

use crate::error::{Error, Result};
use crate::syntax::{Tokens, Walker, walk_statement};
use crate::text::{eq_ignoring_case, identifier, listed};

/// The tables that a hint names. A database may have thousands.
const LISTED_TABLES: usize = 10;

/// The name that an identifier stands for, if exactly one fits.
pub fn matching<'n, S: AsRef<str>>(ident: &Ident, names: &'n [S]) -> Option<&'n str> {
    let names = || names.iter().map(AsRef::as_ref);
    names().find(|name| *name == ident.value).or_else(|| {
        let mut alike = names().filter(|name| ident.quote_style.is_none() && eq_ignoring_case(name, &ident.value));
        let first = alike.next()?;
        alike.all(|other| other == first).then_some(first)
    })
}

fn respell(ident: &mut Ident, names: &[String]) -> bool {
    matching(ident, names).map(|name| ident.value = name.to_owned()).is_some()
}

fn idents(name: &mut ObjectName) -> impl DoubleEndedIterator<Item = &mut Ident> {
    name.0.iter_mut().filter_map(|part| if let ObjectNamePart::Identifier(ident) = part { Some(ident) } else { None })
}

/// Respells the statement's tables, and returns those that are in the catalog. `known` is every table
/// that the user could have meant.
pub fn resolve_tables(
    statement: &mut Statement,
    state: &SessionState,
    tokens: &Tokens,
    known: &[String],
) -> Result<Vec<TableReference>> {
    let mut tables = TableResolver { state, tokens, known, ctes: Vec::new(), found: Vec::new(), missing: None };
    walk_statement(statement, &mut tables);
    tables.missing.map_or(Ok(tables.found), Err)
}

/// A query that `WITH` names.
struct Cte {
    name: String,
    /// Where its query lives, which tells when the visit has left it.
    address: usize,
    visible: bool,
}

/// Respells each table name that it visits, as a CTE or as a table of the catalog.
struct TableResolver<'a> {
    state: &'a SessionState,
    tokens: &'a Tokens<'a>,
    known: &'a [String],
    /// For each query that is being visited.
    ctes: Vec<Vec<Cte>>,
    found: Vec<TableReference>,
    missing: Option<Error>,
}

impl TableResolver<'_> {
    fn visible_ctes(&self) -> Vec<String> {
        self.ctes.iter().flatten().filter(|cte| cte.visible).map(|cte| cte.name.clone()).collect()
    }

    /// Whether it names anything.
    fn resolve(&mut self, name: &mut ObjectName) -> bool {
        let state = self.state;
        let ctes = self.visible_ctes();
        let defaults = &state.config().options().catalog;
        let mut parts = idents(name).rev();
        let (Some(table), mut schema, catalog) = (parts.next(), parts.next(), parts.next()) else {
            return true;
        };
        if let Some(schema) = schema.as_mut().filter(|schema| schema.value.eq_ignore_ascii_case("information_schema")) {
            schema.value.make_ascii_lowercase();
            table.value.make_ascii_lowercase();
            return true;
        }
        let is_bare = schema.is_none();
        let part = |ident: Option<&mut Ident>, names: Vec<String>, default: &String| {
            ident.map_or(default.clone(), |ident| {
                respell(ident, &names);
                ident.value.clone()
            })
        };
        let catalog_name = part(catalog, state.catalog_list().catalog_names(), &defaults.default_catalog);
        let Some(catalog) = state.catalog_list().catalog(&catalog_name) else { return false };
        let schema_name = part(schema, catalog.schema_names(), &defaults.default_schema);
        let tables = catalog.schema(&schema_name).map(|schema| schema.table_names()).unwrap_or_default();
        let is_cte =
            is_bare && (ctes.contains(&table.value) || (!tables.contains(&table.value) && respell(table, &ctes)));
        let is_table = !is_cte && respell(table, &tables);
        self.found.extend(is_table.then(|| TableReference::full(catalog_name, schema_name, table.value.clone())));
        is_cte || is_table
    }

    fn missing(&self, name: &ObjectName) -> Error {
        let last = name.0.last().and_then(ObjectNamePart::as_ident).map_or("", |ident| &ident.value);
        let known: Vec<String> = [self.visible_ctes(), self.known.to_vec()].concat();
        let hint = match known.len() {
            _ if name.0.len() > 1 && std::path::Path::new(&name.to_string()).exists() => {
                format!("a file's name takes quotes: '{name}'")
            }
            0 => "give a file with -t people.csv or FROM 'people.csv', or generate tables with --tpch 0.1".to_owned(),
            _ => {
                format!(
                    "the tables are {}",
                    listed(&known.iter().map(|name| identifier(name)).collect::<Vec<_>>(), LISTED_TABLES)
                )
            }
        };
        let error = Error::new(format!("there is no table `{name}`")).at(self.tokens.span_of(name));
        error.suggest(last, &known).with_help(hint)
    }
}

impl Walker for TableResolver<'_> {
    fn query(&mut self, query: &mut Query) {
        let ctes = query.with.iter().flat_map(|with| {
            with.cte_tables.iter().map(|cte| Cte {
                name: cte.alias.name.value.clone(),
                address: std::ptr::from_ref::<Query>(&cte.query).addr(),
                visible: with.recursive,
            })
        });
        self.ctes.push(ctes.collect());
    }

    fn after_query(&mut self, query: &mut Query) {
        self.ctes.pop();
        let address = std::ptr::from_mut(query).addr();
        self.ctes.iter_mut().flatten().for_each(|cte| cte.visible |= cte.address == address);
    }

    fn table_factor(&mut self, factor: &mut TableFactor) {
        let TableFactor::Table { name, alias, args: None, .. } = factor else { return };
        if !self.resolve(name) && self.missing.is_none() {
            self.missing = Some(self.missing(name));
        }
        // The columns of `FROM 'data/people.csv'` are those of `people`.
        if let (None, [ObjectNamePart::Identifier(path)]) = (&alias, &name.0[..])
            && path.quote_style == Some('\'')
        {
            let file = path.value.rsplit(['/', '\\']).find(|part| !part.is_empty()).unwrap_or_default();
            let name = Ident::new(file.split('.').find(|part| !part.is_empty()).unwrap_or("file"));
            *alias = Some(TableAlias { explicit: true, name, columns: Vec::new(), at: None });
        }
    }

    fn relation(&mut self, name: &mut ObjectName) {
        self.resolve(name);
    }

    fn statement(&mut self, statement: &mut ast::Statement) {
        match statement {
            ast::Statement::Drop { names, .. } => names.iter_mut().for_each(|name| _ = self.resolve(name)),
            ast::Statement::CreateView(view) => _ = self.resolve(&mut view.name),
            _ => {}
        }
    }
}

/// Respells every column and qualifier that has one spelling. `columns` are those of the tables.
pub fn resolve_columns(statement: &mut Statement, columns: Vec<String>) {
    let mut spellings = Spellings { columns, qualifiers: Vec::new() };
    walk_statement(statement, &mut spellings);
    walk_statement(
        statement,
        &mut Uses(|qualifier: Option<&mut Ident>, column: Option<&mut Ident>| {
            // In `a.b`, `a` may be a column of structs, and `b` then names one of its fields.
            let is_field = qualifier
                .is_some_and(|ident| !respell(ident, &spellings.qualifiers) && respell(ident, &spellings.columns));
            column.filter(|_| !is_field).map(|ident| respell(ident, &spellings.columns));
        }),
    );
}

/// Whether DataFusion could not find a column.
pub fn is_unknown(error: &DataFusionError) -> bool {
    let error = error.iter().next().unwrap_or(error).find_root();
    matches!(error, DataFusionError::SchemaError(cause, _) if matches!(**cause, SchemaError::FieldNotFound { .. }))
}

/// Respells the name that DataFusion could not find, if one in its scope differs only in case.
pub fn mend(statement: &mut Statement, error: &DataFusionError) -> bool {
    let error = error.iter().next().unwrap_or(error);
    let DataFusionError::SchemaError(cause, _) = error.find_root() else { return false };
    let SchemaError::FieldNotFound { field, valid_fields } = &**cause else { return false };
    let place = error.diagnostic().and_then(|diagnostic| diagnostic.span);
    let mut mended = false;
    walk_statement(
        statement,
        &mut Uses(|qualifier: Option<&mut Ident>, column: Option<&mut Ident>| {
            let Some(column) = column.filter(|column| column.value == field.name) else { return };
            let end = (column.span.end.line, column.span.end.column);
            if place.is_some_and(|place| (place.end.line, place.end.column) != end) {
                return;
            }
            let mut table = None;
            if let Some(qualifier) = qualifier {
                let tables: Vec<String> =
                    valid_fields.iter().filter_map(|valid| Some(valid.relation.as_ref()?.table().to_owned())).collect();
                mended |= !tables.contains(&qualifier.value) && respell(qualifier, &tables);
                table = Some(qualifier.value.as_str());
            }
            let in_scope = valid_fields
                .iter()
                .filter(|valid| table.is_none() || valid.relation.as_ref().map(TableReference::table) == table);
            let names: Vec<String> = in_scope.map(|valid| valid.name.clone()).collect();
            mended |= !names.contains(&column.value) && respell(column, &names);
        }),
    );
    mended
}

/// The names that a statement's tables have, and those that it gives.
struct Spellings {
    columns: Vec<String>,
    qualifiers: Vec<String>,
}

impl Spellings {
    fn add(&mut self, alias: &TableAlias) {
        self.qualifiers.push(alias.name.value.clone());
        self.columns.extend(alias.columns.iter().map(|column| column.name.value.clone()));
    }
}

impl Walker for Spellings {
    fn query(&mut self, query: &mut Query) {
        query.with.iter().flat_map(|with| &with.cte_tables).for_each(|cte| self.add(&cte.alias));
    }

    fn select(&mut self, select: &mut Select) {
        for item in &select.projection {
            if let SelectItem::ExprWithAlias { alias, .. } = item {
                self.columns.push(alias.value.clone());
            }
        }
    }

    fn table_factor(&mut self, factor: &mut TableFactor) {
        use TableFactor::{Derived, Function, NestedJoin, Table, UNNEST};
        match factor {
            Table { alias: Some(alias), .. }
            | Derived { alias: Some(alias), .. }
            | Function { alias: Some(alias), .. }
            | UNNEST { alias: Some(alias), .. }
            | NestedJoin { alias: Some(alias), .. } => self.add(alias),
            Table { name, .. } => self.qualifiers.extend(idents(name).map(|ident| ident.value.clone())),
            _ => {}
        }
    }
}

/// Calls back with the qualifier and the column of each reference.
struct Uses<F>(F);

impl<F: FnMut(Option<&mut Ident>, Option<&mut Ident>)> Uses<F> {
    fn name(&mut self, name: &mut ObjectName) {
        let mut parts = idents(name).rev();
        let column = parts.next();
        self.0(parts.next(), column);
    }

    fn joins(&mut self, table: &mut TableWithJoins) {
        use JoinOperator::{FullOuter, Inner, Join, Left, LeftAnti, LeftOuter, LeftSemi, Right, RightOuter};
        for join in &mut table.joins {
            if let Join(on) | Inner(on) | Left(on) | LeftOuter(on) | Right(on) | RightOuter(on) | FullOuter(on)
            | LeftSemi(on) | LeftAnti(on) = &mut join.join_operator
                && let JoinConstraint::Using(names) = on
            {
                names.iter_mut().for_each(|name| self.name(name));
            }
        }
    }
}

impl<F: FnMut(Option<&mut Ident>, Option<&mut Ident>)> Walker for Uses<F> {
    fn expr(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Identifier(column) => self.0(None, Some(column)),
            Expr::CompoundIdentifier(parts) => {
                let mut parts = parts.iter_mut().rev();
                let column = parts.next();
                self.0(parts.next(), column);
            }
            _ => {}
        }
    }

    fn select(&mut self, select: &mut Select) {
        select.from.iter_mut().for_each(|table| self.joins(table));
        for item in &mut select.projection {
            if let SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::ObjectName(name), _) = item {
                self.0(idents(name).next_back(), None);
            }
            if let SelectItem::Wildcard(options) | SelectItem::QualifiedWildcard(_, options) = item {
                match &mut options.opt_exclude {
                    Some(ExcludeSelectItem::Single(name)) => self.name(name),
                    Some(ExcludeSelectItem::Multiple(names)) => names.iter_mut().for_each(|name| self.name(name)),
                    None => {}
                }
                let excepted = options
                    .opt_except
                    .iter_mut()
                    .flat_map(|except| [&mut except.first_element].into_iter().chain(&mut except.additional_elements));
                let replaced = options
                    .opt_replace
                    .iter_mut()
                    .flat_map(|replace| replace.items.iter_mut().map(|item| &mut item.column_name));
                excepted.chain(replaced).for_each(|column| self.0(None, Some(column)));
            }
        }
    }

    fn table_factor(&mut self, factor: &mut TableFactor) {
        if let TableFactor::NestedJoin { table_with_joins, .. } = factor {
            self.joins(table_with_joins);
        }
    }

    fn statement(&mut self, statement: &mut ast::Statement) {
        match statement {
            ast::Statement::Insert(insert) => insert.columns.iter_mut().for_each(|name| self.name(name)),
            ast::Statement::Update(update) => {
                for assignment in &mut update.assignments {
                    if let AssignmentTarget::ColumnName(name) = &mut assignment.target {
                        self.name(name);
                    }
                }
            }
            _ => {}
        }
    }
}
