//! The columns that a `FROM` has, worked out from its syntax.

use std::ops::Range;

use datafusion::common::TableReference;
use datafusion::sql::sqlparser::ast::{
    BinaryOperator, ExcludeSelectItem, Expr, Ident, JoinConstraint, JoinOperator, ObjectName, ObjectNamePart, Query,
    SelectItem, SelectItemQualifiedWildcardKind, SetExpr, SetQuantifier, TableAlias, TableFactor, TableWithJoins,
    WildcardAdditionalOptions,
};

use indexmap::IndexSet;

use crate::error::{Error, Result};
use crate::plan::names::matching;
use crate::syntax::nodes::{binary, call};
use crate::syntax::{Tokens, probe};

/// Stands for the columns that are computed and have no alias.
const UNNAMED: &str = "#unnamed";

/// The tables that a statement reads, each with the names of its columns. One in the default schema is also there by
/// its bare name.
pub type Catalog = Vec<(TableReference, Vec<String>)>;

/// The names of a table's columns, as far as they can be told.
#[derive(Clone, Default)]
pub struct Names {
    known: Vec<String>,
    /// Whether it may have any other, as a table function does.
    is_open: bool,
}

/// What a table's name may stand for.
#[derive(Clone)]
pub struct Tables<'a> {
    pub catalog: &'a Catalog,
    pub tokens: &'a Tokens<'a>,
    /// The innermost last.
    pub ctes: Vec<(String, Names)>,
}

/// One table of a `FROM`.
pub struct Table {
    pub qualifier: Vec<Ident>,
    pub columns: Vec<Column>,
    is_open: bool,
}

/// A column of a [`Table`].
pub struct Column {
    pub name: String,
    pub role: Role,
}

/// What `USING` has made of a column.
pub enum Role {
    Plain,
    /// It stands for a key, which has this value.
    Key(Box<Expr>),
    /// It has been merged into a key, so only its qualified name reaches it.
    Merged,
}

/// The tables of one `FROM`, whose `USING` and `NATURAL` have become `ON`.
#[derive(Default)]
pub struct Scope {
    pub tables: Vec<Table>,
}

pub fn quoted(name: &str) -> Ident {
    Ident::with_quote('"', name)
}

impl Table {
    pub fn qualified(&self, name: &str) -> Expr {
        Expr::CompoundIdentifier(self.qualifier.iter().cloned().chain([quoted(name)]).collect())
    }

    fn visible(&self) -> impl Iterator<Item = &Column> {
        self.columns.iter().filter(|column| !matches!(column.role, Role::Merged))
    }

    /// The place of the column that a bare name reaches.
    pub fn find(&self, name: &Ident) -> Option<usize> {
        let names: Vec<&str> = self.visible().map(|column| column.name.as_str()).collect();
        let name = matching(name, &names)?;
        self.columns.iter().position(|column| column.name == name)
    }

    fn value(&self, at: usize) -> Expr {
        match &self.columns[at].role {
            Role::Key(value) => (**value).clone(),
            _ => self.qualified(&self.columns[at].name),
        }
    }
}

impl Scope {
    pub fn of(from: &mut [TableWithJoins], tables: &Tables) -> Result<Self> {
        let mut scope = Self::default();
        let is_merging = from.iter_mut().any(has_using);
        from.iter_mut().try_for_each(|item| scope.add_joined(item, is_merging, tables))?;
        Ok(scope)
    }

    pub fn has_keys(&self) -> bool {
        self.tables.iter().flat_map(|table| &table.columns).any(|column| !matches!(column.role, Role::Plain))
    }

    /// `None` if it is no column here. Else its value, if it is a key and nothing else has its name.
    pub fn key(&self, name: &Ident) -> Option<Option<Expr>> {
        let found: Vec<_> = self.tables.iter().filter_map(|table| Some((table, table.find(name)?))).collect();
        match found[..] {
            [] => self.tables.iter().any(|table| table.is_open).then_some(None),
            [(table, at)] if matches!(table.columns[at].role, Role::Key(_)) => Some(Some(table.value(at))),
            _ => Some(None),
        }
    }

    fn add_joined(&mut self, item: &mut TableWithJoins, is_merging: bool, tables: &Tables) -> Result<()> {
        use JoinOperator::{FullOuter, LeftAnti, LeftSemi, Right, RightAnti, RightOuter, RightSemi};
        let start = self.tables.len();
        self.add(&mut item.relation, is_merging, tables)?;
        for join in &mut item.joins {
            let middle = self.tables.len();
            self.add(&mut join.relation, is_merging, tables)?;
            let [left, right] = [start..middle, middle..self.tables.len()];
            let merged: fn(Expr, Expr) -> Expr = match join.join_operator {
                FullOuter(_) => |left, right| call("coalesce", vec![left, right]),
                Right(_) | RightOuter(_) => |_, right| right,
                _ => |left, _| left,
            };
            let dropped = match join.join_operator {
                LeftSemi(_) | LeftAnti(_) => Some(right.clone()),
                RightSemi(_) | RightAnti(_) => Some(left.clone()),
                _ => None,
            };
            if let Some(constraint) = constraint(&mut join.join_operator)
                && let Some(keys) = self.keys(constraint, &left, &right, tables.tokens)?
            {
                let mut terms = Vec::new();
                for key in &keys {
                    if key.value == UNNAMED {
                        let error = Error::new("both sides of this NATURAL join have a computed column without a name");
                        return Err(error.at(tables.tokens.find("NATURAL")).with_help("name each with AS"));
                    }
                    let [ours, theirs] = [&left, &right].map(|side| self.locate(key, side, tables.tokens));
                    let (ours, theirs) = (ours?, theirs?);
                    let [one, other] = [ours, theirs].map(|(table, at)| self.tables[table].value(at));
                    terms.push(binary(one.clone(), BinaryOperator::Eq, other.clone()));
                    if dropped.is_none() {
                        self.tables[ours.0].columns[ours.1].role = Role::Key(Box::new(merged(one, other)));
                        self.tables[theirs.0].columns[theirs.1].role = Role::Merged;
                    }
                }
                let all = terms.into_iter().reduce(|left, right| binary(left, BinaryOperator::And, right));
                *constraint = all.map_or(JoinConstraint::None, JoinConstraint::On);
            }
            dropped.into_iter().for_each(|side| _ = self.tables.drain(side));
        }
        Ok(())
    }

    /// The names that a join merges, if it has `USING` or is `NATURAL`.
    fn keys(
        &self,
        constraint: &JoinConstraint,
        left: &Range<usize>,
        right: &Range<usize>,
        tokens: &Tokens,
    ) -> Result<Option<Vec<Ident>>> {
        Ok(Some(match constraint {
            JoinConstraint::Using(names) => {
                let key = |name: &ObjectName| match &name.0[..] {
                    [ObjectNamePart::Identifier(key)] => Ok(key.clone()),
                    _ => Err(Error::new("USING takes a column without its table").at(tokens.span_of(name))),
                };
                names.iter().map(key).collect::<Result<_>>()?
            }
            JoinConstraint::Natural if self.tables[left.start..].iter().any(|table| table.is_open) => {
                let error =
                    Error::new("a NATURAL join needs the names of this function's columns").at(tokens.find("NATURAL"));
                return Err(error.with_help("give them in an alias, as in f(...) AS t (a, b)"));
            }
            JoinConstraint::Natural => {
                let names =
                    self.tables[left.clone()].iter().flat_map(Table::visible).map(|column| Ident::new(&column.name));
                names.filter(|name| self.tables[right.clone()].iter().any(|table| table.find(name).is_some())).collect()
            }
            _ => return Ok(None),
        }))
    }

    /// The table and the column that a key is, on one side of its join.
    fn locate(&mut self, key: &Ident, side: &Range<usize>, tokens: &Tokens) -> Result<(usize, usize)> {
        let found: Vec<(usize, usize)> = side.clone().filter_map(|at| Some((at, self.tables[at].find(key)?))).collect();
        let trouble = match found[..] {
            [only] => return Ok(only),
            [] if let Some(at) = side.clone().rfind(|&at| self.tables[at].is_open) => {
                self.tables[at].columns.push(Column { name: key.value.clone(), role: Role::Plain });
                return Ok((at, self.tables[at].columns.len() - 1));
            }
            [] => "no",
            _ => "more than one",
        };
        let place = tokens.position(key.span.start.line, key.span.start.column).map(|at| tokens.span_at(at));
        let error = Error::new(format!("one side of this join has {trouble} column `{}`", key.value));
        Err(error.at(place.or_else(|| tokens.find("NATURAL"))).with_help("write ON, with each column's table"))
    }

    /// Where keys are merged, a table needs a name by which its columns can be told from the others'.
    fn add(&mut self, factor: &mut TableFactor, is_merging: bool, tables: &Tables) -> Result<()> {
        if let TableFactor::NestedJoin { table_with_joins, alias } = factor {
            if alias.is_none() {
                return self.add_joined(table_with_joins, is_merging, tables);
            }
            if has_using(table_with_joins) {
                let subquery = Box::new(probe::everything_in((**table_with_joins).clone()));
                *factor = TableFactor::Derived { lateral: false, subquery, alias: alias.take(), sample: None };
            }
        }
        let unknown = Names { known: Vec::new(), is_open: true };
        let (names, own_name, alias) = match factor {
            TableFactor::Table { name, args: None, alias, .. } => (tables.table(name), Some(idents(name)), alias),
            TableFactor::Table { name, alias, .. } if ["range", "generate_series"].contains(&&*name.to_string()) => {
                (Names { known: vec!["value".to_owned()], is_open: false }, None, alias)
            }
            TableFactor::Derived { subquery, alias, .. } => (tables.query(subquery)?, None, alias),
            TableFactor::NestedJoin { table_with_joins, alias } => {
                (tables.query(&probe::everything_in((**table_with_joins).clone()))?, None, alias)
            }
            TableFactor::Table { alias, .. }
            | TableFactor::Function { alias, .. }
            | TableFactor::UNNEST { alias, .. } => (unknown, None, alias),
            _ => (unknown, None, &mut None),
        };
        if is_merging && own_name.is_none() && alias.is_none() {
            let name = quoted(&format!("#table{}", self.tables.len()));
            *alias = Some(TableAlias { explicit: true, name, columns: Vec::new(), at: None });
        }
        let Names { known, is_open } = alias.iter().fold(names, renamed);
        let qualifier = alias.as_ref().map(|alias| vec![alias.name.clone()]).or(own_name).unwrap_or_default();
        let columns = known.into_iter().map(|name| Column { name, role: Role::Plain }).collect();
        self.tables.push(Table { qualifier, columns, is_open });
        Ok(())
    }
}

impl Tables<'_> {
    fn table(&self, name: &ObjectName) -> Names {
        let reference = match &idents(name)[..] {
            [table] if let Some((_, names)) = self.ctes.iter().rfind(|(cte, _)| *cte == table.value) => {
                return names.clone();
            }
            [.., schema, table] => TableReference::partial(&*schema.value, &*table.value),
            parts => TableReference::bare(parts.last().map_or("", |table| &table.value)),
        };
        let found = self.catalog.iter().find(|(table, _)| {
            table.schema().is_some() == reference.schema().is_some() && table.resolved_eq(&reference)
        });
        Names { known: found.map(|(_, columns)| columns.clone()).unwrap_or_default(), is_open: found.is_none() }
    }

    /// The columns of a CTE, to which its own query may refer if it is recursive.
    pub fn cte(&self, alias: &TableAlias, query: &Query) -> Result<(String, Names)> {
        Ok((alias.name.value.clone(), renamed(self.query(query)?, alias)))
    }

    fn query(&self, query: &Query) -> Result<Names> {
        let mut inner = self.clone();
        for cte in query.with.iter().flat_map(|with| &with.cte_tables) {
            inner.ctes.push(inner.cte(&cte.alias, &cte.query)?);
        }
        if query.pipe_operators.is_empty() {
            inner.body(&query.body)
        } else {
            Ok(Names { known: Vec::new(), is_open: true })
        }
    }

    fn body(&self, body: &SetExpr) -> Result<Names> {
        let mut names = Names::default();
        match body {
            SetExpr::Query(query) => return self.query(query),
            SetExpr::SetOperation { left, right, set_quantifier, .. } => {
                names = self.body(left)?;
                if matches!(
                    set_quantifier,
                    SetQuantifier::ByName | SetQuantifier::AllByName | SetQuantifier::DistinctByName
                ) {
                    names.known.extend(self.body(right)?.known);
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
        // DataFusion gives a second column of one name another.
        names.known = names.known.into_iter().collect::<IndexSet<_>>().into_iter().collect();
        Ok(names)
    }
}

fn add_names(item: &SelectItem, scope: &Scope, names: &mut Names) {
    let (qualifier, options) = match item {
        SelectItem::ExprWithAlias { alias, .. } => return names.known.push(alias.value.clone()),
        SelectItem::UnnamedExpr(expr) => {
            return names.known.push(column_name(expr).map_or(UNNAMED, |name| &name.value).to_owned());
        }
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
        names.known.extend(kept.map(|column| column.name.clone()));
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

/// The columns that `EXCLUDE` or `EXCEPT` takes from a `*`.
pub fn left_out(options: &WildcardAdditionalOptions) -> Vec<Ident> {
    let excluded = match &options.opt_exclude {
        Some(ExcludeSelectItem::Single(name)) => std::slice::from_ref(name),
        Some(ExcludeSelectItem::Multiple(names)) => names,
        None => &[],
    };
    let excepted = options
        .opt_except
        .iter()
        .flat_map(|except| [&except.first_element].into_iter().chain(&except.additional_elements));
    excluded.iter().filter_map(|name| idents(name).pop()).chain(excepted.cloned()).collect()
}

fn idents(name: &ObjectName) -> Vec<Ident> {
    name.0.iter().filter_map(ObjectNamePart::as_ident).cloned().collect()
}

fn renamed(names: Names, alias: &TableAlias) -> Names {
    match alias.columns.is_empty() {
        true => names,
        false => {
            Names { known: alias.columns.iter().map(|column| column.name.value.clone()).collect(), is_open: false }
        }
    }
}

fn constraint(operator: &mut JoinOperator) -> Option<&mut JoinConstraint> {
    use JoinOperator::{
        FullOuter, Inner, Join, Left, LeftAnti, LeftOuter, LeftSemi, Right, RightAnti, RightOuter, RightSemi,
    };
    match operator {
        Join(on) | Inner(on) | Left(on) | LeftOuter(on) | Right(on) | RightOuter(on) | FullOuter(on) => Some(on),
        LeftSemi(on) | LeftAnti(on) | RightSemi(on) | RightAnti(on) => Some(on),
        _ => None,
    }
}

pub fn has_using(item: &mut TableWithJoins) -> bool {
    let is_nested = |factor: &mut TableFactor| match factor {
        TableFactor::NestedJoin { table_with_joins, .. } => has_using(table_with_joins),
        _ => false,
    };
    is_nested(&mut item.relation)
        || item.joins.iter_mut().any(|join| {
            let own =
                matches!(constraint(&mut join.join_operator), Some(JoinConstraint::Using(_) | JoinConstraint::Natural));
            own || is_nested(&mut join.relation)
        })
}
