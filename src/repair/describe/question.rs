//! What was asked, from a statement and its binding.

use datafusion::sql::sqlparser::ast::{Expr, OrderByKind, SelectItem, Value};
use indexmap::IndexSet;

use crate::answer::{Question, Shape, Title};
use crate::bind::{Binding, Edit, EditKind, Repairable};
use crate::error::Span;
use crate::syntax::{Constrained, Judged, OptionName};
use crate::text::{eq_ignoring_case, one_line};

/// `text` is the statement's.
pub fn question(statement: &Constrained, binding: &Binding, text: &str) -> Question {
    let written = |span: &Span| text[span.clone()].to_owned();
    let terms = |predicates: &[Repairable]| {
        let mut terms: Vec<String> = predicates.iter().map(|one| one_line(&text[one.syntax.term.clone()])).collect();
        terms.dedup();
        terms
    };
    let fixed_by = |span: &Span| binding.fixed_terms().iter().find(|term| term.span == *span).map(|term| term.reason);

    let mut searched = terms(&binding.predicates);
    searched.extend(statement.options.vary.iter().map(|variation| format!("${}", variation.name)));
    let shape = match binding.nesting() {
        None => {
            let tables = statement.plain_select().into_iter().flat_map(|select| &select.from);
            Shape::Conjunction {
                ctes: written(&statement.ctes),
                from: written(&statement.from),
                tables: tables.map(ToString::to_string).collect::<Vec<_>>().join(", "),
                tail: binding.limit().and_then(|count| order_and_limit(statement, count)).unwrap_or_default(),
            }
        }
        Some(nesting) => {
            let droppable = nesting.edits.iter().filter(|edit| matches!(edit.kind, EditKind::Drop { .. }));
            let mut loosened: IndexSet<String> = searched.iter().cloned().chain(terms(&binding.fixed)).collect();
            loosened.extend(droppable.map(|edit| edit.subject.clone()));
            searched.extend(nesting.edits.iter().map(Edit::name));
            Shape::Nested { columns: told_apart(&nesting.output), loosened: loosened.into_iter().collect() }
        }
    };
    Question {
        title: Title::of(text),
        constraint: statement.constraint.flattened().into(),
        constraint_text: written(&statement.constraint.span),
        options: statement.options.flattened(),
        takes: OptionName::ALL.iter().copied().filter(|&name| statement.takes(name)).collect(),
        terms: statement.terms.iter().map(|term| (written(&term.span), fixed_by(&term.span))).collect(),
        searched,
        held: binding.held.clone(),
        judged: binding.judged,
        is_joined: statement.is_joined() && binding.judged == Judged::Rows,
        is_grouped: binding.is_grouped,
        limit: binding.limit(),
        shape,
    }
}

/// The names, with a number after each that is taken.
fn told_apart(names: &[String]) -> Vec<String> {
    let mut distinct = IndexSet::new();
    for name in names {
        let numbered = (2..).map(|number| format!("{name} {number}"));
        distinct.extend([name.clone()].into_iter().chain(numbered).find(|name| !distinct.contains(name)));
    }
    distinct.into_iter().collect()
}

/// The end of a query for the first rows, with all their columns.
fn order_and_limit(statement: &Constrained, count: usize) -> Option<String> {
    let OrderByKind::Expressions(keys) = &statement.query.order_by.as_ref()?.kind else { return None };
    // The select list is gone, so its aliases and positions are written out.
    let items = &statement.plain_select()?.projection;
    let is_plain =
        !items.iter().any(|item| matches!(item, SelectItem::Wildcard(_) | SelectItem::QualifiedWildcard(..)));
    let meaning = |key: &Expr| {
        items.iter().enumerate().find_map(|(at, item)| match (item, key) {
            (SelectItem::ExprWithAlias { expr, alias }, Expr::Identifier(name))
                if eq_ignoring_case(&alias.value, &name.value) =>
            {
                Some(expr)
            }
            (SelectItem::ExprWithAlias { expr, .. } | SelectItem::UnnamedExpr(expr), Expr::Value(position))
                if is_plain && matches!(&position.value, Value::Number(digits, _) if digits.parse() == Ok(at + 1)) =>
            {
                Some(expr)
            }
            _ => None,
        })
    };
    let keys: Vec<String> =
        keys.iter().map(|key| format!("{}{}", meaning(&key.expr).unwrap_or(&key.expr), key.options)).collect();
    Some(format!("ORDER BY {} LIMIT {count}", keys.join(", ")))
}
