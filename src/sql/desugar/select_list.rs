//! The keys of `USING` in a select list: as items, and within a `*`.

use datafusion::common::{DFSchema, Result as PlanResult, TableReference};
use datafusion::logical_expr::planner::{ExprPlanner, PlannerResult, RawBinaryExpr};
use datafusion::sql::sqlparser::ast::{
    BinaryOperator, ExcludeSelectItem, Expr, Ident, ObjectName, ReplaceSelectElement, ReplaceSelectItem, SelectItem,
    SelectItemQualifiedWildcardKind, Value, WildcardAdditionalOptions,
};

use super::scope::{Column, Role, Scope, Table};
use super::tables::{column_name, excluded, idents, left_out};
use crate::error::{Error, Result};
use crate::syntax::Tokens;
use crate::syntax::nodes::{bare_name, binary};

/// The operator in `value #key 'name'`, and the start of the table's name that [`KeyNames`] gives.
const KEY: &str = "#key";

/// Plans that operator as an alias with a table of its own. DataFusion lets no plain `id` stand beside `a.id`.
#[derive(Debug)]
pub struct KeyNames;

impl ExprPlanner for KeyNames {
    fn plan_binary_op(&self, raw: RawBinaryExpr, _: &DFSchema) -> PlanResult<PlannerResult<RawBinaryExpr>> {
        Ok(match (&raw.op, raw.right.as_literal().and_then(|name| name.try_as_str()?)) {
            (BinaryOperator::Custom(table), Some(name)) if table.starts_with(KEY) => {
                PlannerResult::Planned(raw.left.alias_qualified(Some(TableReference::bare(&**table)), name))
            }
            _ => PlannerResult::Original(raw),
        })
    }
}

/// The select list with the value of each key in its place. `sorted` are the qualified columns in its `ORDER BY`.
pub fn with_keys(items: &[SelectItem], sorted: &[Ident], scope: &Scope, tokens: &Tokens) -> Result<Vec<SelectItem>> {
    let list = List { items, sorted, scope };
    let mut written = Vec::new();
    for item in items {
        match item {
            SelectItem::Wildcard(options) if scope.has_keys() => {
                check_left_out(options, scope, tokens)?;
                written.extend(scope.tables.iter().flat_map(|table| list.all_of(table, options)));
            }
            SelectItem::UnnamedExpr(expr)
                if let Some(name) = bare_name(expr)
                    && let Some(Some(value)) = scope.key(name) =>
            {
                written.push(list.key(value, &name.value));
            }
            other => written.push(other.clone()),
        }
    }
    Ok(written)
}

/// A select list as the user wrote it.
struct List<'a> {
    items: &'a [SelectItem],
    sorted: &'a [Ident],
    scope: &'a Scope,
}

/// What a `*` has for one column of a table.
enum Place<'a> {
    Nothing,
    Own,
    Key(&'a Expr),
    Replaced(&'a Expr),
}

impl List<'_> {
    /// Whether a key can stand as the column that is its value. No column may stand twice.
    fn is_free(&self, value: &Expr) -> bool {
        let Expr::CompoundIdentifier(parts) = value else { return false };
        let [.., table, column] = &parts[..] else { return false };
        self.items.iter().all(|item| match item {
            SelectItem::UnnamedExpr(Expr::CompoundIdentifier(own)) => {
                !matches!(&own[..], [.., of, name] if of.value == table.value && name.value == column.value)
            }
            SelectItem::QualifiedWildcard(SelectItemQualifiedWildcardKind::ObjectName(of), _) => {
                idents(of).last().is_none_or(|of| of.value != table.value)
            }
            _ => true,
        })
    }

    /// Whether a column with this name and a table may come to stand beside a key.
    fn has_namesake(&self, name: &str) -> bool {
        let columns = self.scope.tables.iter().flat_map(Table::visible);
        let is_shared = columns.filter(|column| column.name == name).count() > 1;
        let is_namesake = |item: &SelectItem| match item {
            SelectItem::UnnamedExpr(Expr::CompoundIdentifier(parts)) => {
                parts.last().is_some_and(|own| own.value == name)
            }
            SelectItem::QualifiedWildcard(..) => true,
            _ => false,
        };
        is_shared || self.items.iter().any(is_namesake) || self.sorted.iter().any(|own| own.value == name)
    }

    fn key(&self, value: Expr, name: &str) -> SelectItem {
        if self.is_free(&value) && column_name(&value).is_some_and(|own| own.value == name) {
            return SelectItem::UnnamedExpr(value);
        } else if !self.has_namesake(name) {
            return SelectItem::ExprWithAlias { expr: value, alias: Ident::new(name) };
        }
        // Two keys may have one name, but never one value.
        let table = BinaryOperator::Custom(format!("{KEY} {value}"));
        SelectItem::UnnamedExpr(binary(value, table, Expr::value(Value::SingleQuotedString(name.to_owned()))))
    }

    /// One table's part of a `*`. It stays a `*` where that will do, as the syntax may not tell every name rightly.
    fn all_of(&self, table: &Table, options: &WildcardAdditionalOptions) -> Vec<SelectItem> {
        let left_out = left_out(options);
        let replacements = options.opt_replace.as_ref().map_or(&[][..], |replace| &replace.items);
        let mut places = Vec::new();
        for (at, column) in table.columns.iter().enumerate() {
            let is_it = |name: &Ident| table.find(name) == Some(at);
            let place = match (replacements.iter().find(|item| is_it(&item.column_name)), &column.role) {
                (_, Role::Merged) => Place::Nothing,
                _ if left_out.iter().any(is_it) => Place::Nothing,
                (Some(item), _) => Place::Replaced(&item.expr),
                (None, Role::Key(value)) if **value != table.qualified(&column.name) || !self.is_free(value) => {
                    Place::Key(value)
                }
                (None, _) => Place::Own,
            };
            places.push((column, place));
        }
        let last = |table: &Table| table.qualifier.last().map(|name| name.value.clone());
        let shares_its_name = self.scope.tables.iter().filter(|other| last(other) == last(table)).count() > 1;
        let has_key = places.iter().any(|(_, place)| matches!(place, Place::Key(_)));
        if !(table.is_named() && (has_key || shares_its_name)) {
            return vec![wildcard(table, &places, options)];
        }
        let item = |(column, place): (&Column, Place)| match place {
            Place::Nothing => None,
            Place::Own => Some(SelectItem::UnnamedExpr(table.qualified(&column.name))),
            Place::Key(value) => Some(self.key(value.clone(), &column.name)),
            Place::Replaced(value) => {
                Some(SelectItem::ExprWithAlias { expr: value.clone(), alias: Ident::new(&column.name) })
            }
        };
        places.into_iter().filter_map(item).collect()
    }
}

fn wildcard(table: &Table, places: &[(&Column, Place)], options: &WildcardAdditionalOptions) -> SelectItem {
    let mut excluded = Vec::new();
    let mut replaced = Vec::new();
    for (column, place) in places {
        let column_name = Ident::new(&column.name);
        match *place {
            Place::Nothing => excluded.push(ObjectName::from(vec![column_name])),
            Place::Own => {}
            Place::Key(value) | Place::Replaced(value) => {
                replaced.push(Box::new(ReplaceSelectElement { expr: value.clone(), column_name, as_keyword: true }));
            }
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

/// Refuses what DataFusion would, if it saw the `*` whole.
fn check_left_out(options: &WildcardAdditionalOptions, scope: &Scope, tokens: &Tokens) -> Result<()> {
    if let Some(name) = excluded(options).iter().find(|name| name.0.len() > 1) {
        return Err(Error::new("EXCLUDE takes a column without its table").at(tokens.span_of(name)));
    }
    match left_out(options).into_iter().find(|name| scope.key(name).is_none()) {
        Some(name) => {
            let error = Error::new(format!("there is no column `{}`", name.value));
            Err(error.at(tokens.span_of(&Expr::Identifier(name))))
        }
        None => Ok(()),
    }
}
