//! The columns that a `FROM` has, worked out from its syntax.

use std::ops::Range;

use datafusion::sql::sqlparser::ast::{
    BinaryOperator, Expr, Ident, JoinConstraint, JoinOperator, ObjectName, ObjectNamePart, TableAlias, TableFactor,
    TableWithJoins,
};

use indexmap::IndexSet;

use super::tables::{Names, Tables, idents, is_unnamed};
use crate::error::{Error, Result};
use crate::sql::names::matching;
use crate::syntax::nodes::{binary, call};
use crate::syntax::{Tokens, probe};

/// One table of a `FROM`.
pub struct Table {
    pub qualifier: Vec<Ident>,
    pub columns: Vec<Column>,
    pub is_open: bool,
}

/// A column of a [`Table`].
pub struct Column {
    pub name: String,
    /// What the syntax calls it, where DataFusion was asked for its name.
    written: String,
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
    /// Whether it has such a join.
    is_merging: bool,
    is_natural: bool,
}

impl Column {
    fn new(name: String) -> Self {
        Self { written: name.clone(), name, role: Role::Plain }
    }
}

impl Table {
    /// The name is unquoted and has no place, so that its letter case can still be mended.
    pub fn qualified(&self, name: &str) -> Expr {
        Expr::CompoundIdentifier(self.qualifier.iter().map(|part| &*part.value).chain([name]).map(Ident::new).collect())
    }

    /// Whether each of its columns can be written.
    pub fn is_named(&self) -> bool {
        !self.is_open && self.columns.iter().all(|column| !is_unnamed(&column.name))
    }

    pub fn visible(&self) -> impl Iterator<Item = &Column> {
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
        let is_merging = from.iter_mut().any(has_using);
        let is_natural = from.iter_mut().any(|item| has_join(item, |on| matches!(on, JoinConstraint::Natural)));
        let mut scope = Self { tables: Vec::new(), is_merging, is_natural };
        from.iter_mut().try_for_each(|item| scope.add_joined(item, tables))?;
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

    fn add_joined(&mut self, item: &mut TableWithJoins, tables: &Tables) -> Result<()> {
        use JoinOperator::{FullOuter, LeftAnti, LeftSemi, Right, RightAnti, RightOuter, RightSemi};
        let start = self.tables.len();
        self.add(&mut item.relation, tables)?;
        for join in &mut item.joins {
            let middle = self.tables.len();
            self.add(&mut join.relation, tables)?;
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
                names.iter().map(key).collect::<Result<IndexSet<_>>>()?.into_iter().collect()
            }
            JoinConstraint::Natural if self.tables[left.start..].iter().any(|table| table.is_open) => {
                let error =
                    Error::new("a NATURAL join needs the names of this function's columns").at(tokens.find("NATURAL"));
                return Err(error.with_help("give them in an alias, as in f(...) AS t (a, b)"));
            }
            JoinConstraint::Natural => {
                let names =
                    self.tables[left.clone()].iter().flat_map(Table::visible).map(|column| Ident::new(&column.name));
                let is_shared =
                    |name: &Ident| self.tables[right.clone()].iter().any(|table| table.find(name).is_some());
                let keys: Vec<Ident> = names.filter(is_shared).collect();
                // DataFusion puts the table into such a name, and other databases would join on these two.
                let [ours, theirs] =
                    [left, right].map(|side| self.tables[side.clone()].iter().flat_map(Table::visible));
                let theirs: Vec<&Column> = theirs.collect();
                let is_missed = |one: &Column| {
                    let differs = |other: &&Column| one.name != other.name || is_unnamed(&one.name);
                    is_unnamed(&one.written) && theirs.iter().filter(|other| one.written == other.written).any(differs)
                };
                if ours.into_iter().any(is_missed) {
                    let error = Error::new("both sides of this NATURAL join have a computed column without a name");
                    return Err(error.at(tokens.find("NATURAL")).with_help("name each with AS"));
                }
                keys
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
                self.tables[at].columns.push(Column::new(key.value.clone()));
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
    fn add(&mut self, factor: &mut TableFactor, tables: &Tables) -> Result<()> {
        if let TableFactor::NestedJoin { table_with_joins, alias } = factor {
            if alias.is_none() {
                return self.add_joined(table_with_joins, tables);
            }
            if has_using(table_with_joins) {
                let subquery = Box::new(probe::everything_in((**table_with_joins).clone()));
                *factor = TableFactor::Derived { lateral: false, subquery, alias: alias.take(), sample: None };
            }
        }
        let mut names = tables.names_in(factor)?;
        let written = names.known.clone();
        // Planning is slow, and only a NATURAL join cannot do without every name.
        if self.is_natural && !names.is_complete() {
            names = tables.planned(factor).unwrap_or(names);
        }
        let (own_name, alias) = match factor {
            TableFactor::Table { name, args: None, alias, .. } => (Some(idents(name)), alias),
            TableFactor::Table { alias, .. }
            | TableFactor::Derived { alias, .. }
            | TableFactor::NestedJoin { alias, .. }
            | TableFactor::Function { alias, .. }
            | TableFactor::UNNEST { alias, .. } => (None, alias),
            _ => (None, &mut None),
        };
        if self.is_merging && own_name.is_none() && alias.is_none() {
            let name = Ident::with_quote('"', format!("#table{}", self.tables.len()));
            *alias = Some(TableAlias { explicit: true, name, columns: Vec::new(), at: None });
        }
        let Names { known, is_open } = alias.iter().fold(names, Names::renamed);
        let qualifier = alias.as_ref().map(|alias| vec![alias.name.clone()]).or(own_name).unwrap_or_default();
        let mut columns: Vec<Column> = known.into_iter().map(Column::new).collect();
        if alias.as_ref().is_none_or(|alias| alias.columns.is_empty()) {
            columns.iter_mut().zip(written).for_each(|(column, written)| column.written = written);
        }
        self.tables.push(Table { qualifier, columns, is_open });
        Ok(())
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
    has_join(item, |on| matches!(on, JoinConstraint::Using(_) | JoinConstraint::Natural))
}

fn has_join(item: &mut TableWithJoins, test: fn(&JoinConstraint) -> bool) -> bool {
    let is_nested = |factor: &mut TableFactor| match factor {
        TableFactor::NestedJoin { table_with_joins, .. } => has_join(table_with_joins, test),
        _ => false,
    };
    is_nested(&mut item.relation)
        || item
            .joins
            .iter_mut()
            .any(|join| constraint(&mut join.join_operator).is_some_and(|on| test(on)) || is_nested(&mut join.relation))
}
