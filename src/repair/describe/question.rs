//! What was asked, in words that a report can use.

use datafusion::sql::sqlparser::ast::{Expr, OrderByKind, SelectItem};
use indexmap::IndexSet;
use sqlmend_solver as solver;

use super::phrases::{objective_phrase, phrase};
use crate::answer::{Aim, Difference, Label, Question, Title};
use crate::bind::{Binding, Edit, EditKind, Held, Nesting, Repairable};
use crate::error::Span;
use crate::report;
use crate::syntax::{
    Chosen, Comparison, Constrained, Constraint, Direction, Judged, OptionName, Requirement, Role, Rule, Term,
};
use crate::text::number::whole;
use crate::text::{eq_ignoring_case, listed, one_line};

/// The terms that are named where the pool is described.
const LISTED_TERMS: usize = 6;

pub fn of(statement: &Constrained, binding: &Binding, text: &str) -> Question {
    match binding.nesting() {
        Some(nesting) => of_nested(statement, binding, nesting, text),
        None => of_conjunction(statement, binding, text),
    }
}

fn of_conjunction(statement: &Constrained, binding: &Binding, text: &str) -> Question {
    let line = |span: &Span| one_line(&text[span.clone()]);
    let narrows_pool = |span: &&Span| {
        binding.fixed_terms().iter().any(|term| term.span == **span && term.reason != Binding::FIXED_BY_OPTION)
    };
    let (pooled, outside_pool): (Vec<_>, Vec<_>) =
        statement.terms.iter().map(|term| &term.span).partition(narrows_pool);
    let pooled: Vec<String> = pooled.into_iter().map(line).collect();
    let from = statement.plain_select().into_iter().flat_map(|select| &select.from);
    let from = from.map(ToString::to_string).collect::<Vec<_>>().join(", ");
    let limit = binding.limit();
    let difference = Difference::OfFilters {
        ctes: text[statement.ctes.clone()].to_owned(),
        head: format!("SELECT * {}\nWHERE", &text[statement.from.clone()]),
        tail: limit.and_then(|count| order_and_limit(statement, count)).unwrap_or_default(),
    };
    Question {
        fixed: binding.fixed_terms().iter().map(|term| line(&term.span)).collect(),
        pool: if pooled.is_empty() {
            format!("all rows of {from}")
        } else {
            format!("the rows of {from} where {}", pooled.join(" AND "))
        },
        outside_pool: outside_pool.into_iter().map(line).collect(),
        is_grouped: binding.is_grouped,
        limit,
        ..of_any_query(statement, &binding.predicates, &binding.held, difference, text)
    }
}

fn of_nested(statement: &Constrained, binding: &Binding, nesting: &Nesting, text: &str) -> Question {
    let mut columns = IndexSet::new();
    for name in &nesting.output {
        let numbered = (2..).map(|number| format!("{name} {number}"));
        columns.extend([name.clone()].into_iter().chain(numbered).find(|name| !columns.contains(name)));
    }
    let common = of_any_query(
        statement,
        &binding.predicates,
        &binding.held,
        Difference::OfResults { columns: columns.into_iter().collect() },
        text,
    );
    let droppable = nesting.edits.iter().filter(|edit| matches!(edit.kind, EditKind::Drop { .. }));
    let loosened =
        [common.searched.clone(), terms(&binding.fixed, text), droppable.map(|edit| edit.subject.clone()).collect()]
            .concat();
    let loosened: Vec<String> = loosened.into_iter().collect::<IndexSet<_>>().into_iter().collect();
    let has_join_edits = !statement.options.outer.is_empty() || !statement.options.widen.is_empty();
    let joins = if has_join_edits { " with its joins at their loosest" } else { "" };
    let rows = if binding.judged == Judged::Result { "the query's result" } else { "the rows that pass WHERE" };
    Question {
        fixed: binding.held.iter().map(|held| held.text.clone()).collect(),
        pool: match loosened.is_empty() {
            true => format!("{rows}{joins}"),
            false => {
                format!(
                    "{rows}{joins}, with every AND term left out that holds one of {}",
                    listed(&loosened, LISTED_TERMS)
                )
            }
        },
        searched: common.searched.iter().cloned().chain(nesting.edits.iter().map(Edit::name)).collect(),
        judged: binding.judged,
        is_joined: common.is_joined && binding.judged == Judged::Rows,
        is_grouped: binding.is_grouped,
        limit: binding.limit(),
        ..common
    }
}

fn terms(predicates: &[Repairable], text: &str) -> Vec<String> {
    let mut terms: Vec<String> =
        predicates.iter().map(|predicate| one_line(&text[predicate.syntax.term.clone()])).collect();
    terms.dedup();
    terms
}

fn of_any_query(
    statement: &Constrained,
    predicates: &[Repairable],
    held: &[Held],
    difference: Difference,
    text: &str,
) -> Question {
    let Constrained { options, constraint, .. } = statement;
    let narrowing = options.set().filter(|name| name.role() == Role::Narrows);
    let names = options.vary.iter().map(|variation| format!("${}", variation.name));
    Question {
        constraint: text[constraint.span.clone()].to_owned(),
        title: Title::of(text),
        criteria: statement.terms.iter().map(|term| text[term.span.clone()].to_owned()).collect(),
        names: options.vary.iter().map(|name| format!("${} = {}", name.name, name.value.text)).collect(),
        parts: constraint.parts.clone(),
        labels: constraint.comparisons.iter().map(|comparison| label(constraint, comparison)).collect(),
        aim: constraint.objective.as_ref().map(|objective| Aim {
            maximizes: objective.maximizes,
            subject: objective.text.clone(),
            phrase: objective_phrase(constraint, objective),
            shown_of_frontier: options.frontier.then_some(options.k()),
        }),
        takes_confidence: statement.takes(OptionName::Confidence),
        hidden: report::options::hidden_rows(options),
        has_alternatives: constraint.parts.iter().any(|part| !matches!(part, Rule::Compare(_))),
        searched: terms(predicates, text).into_iter().chain(names).collect(),
        fixed: Vec::new(),
        held: held.to_vec(),
        freed: match &options.free {
            Chosen::Named(entries) => entries.iter().map(ToString::to_string).collect(),
            Chosen::All => Vec::new(),
        },
        judged: Judged::Rows,
        lists_all: options.k.is_some(),
        narrowed_by: narrowing.map(|name| options.written(name)).collect(),
        options: options.clone(),
        pool: String::new(),
        outside_pool: Vec::new(),
        distance: report::options::distance(options),
        is_joined: statement.is_joined(),
        could_edit: statement.has_where_to_edit()
            && options.drop.is_none()
            && options.add.is_none()
            && options.direction == Direction::Any,
        is_grouped: false,
        limit: None,
        difference,
    }
}

fn label(constraint: &Constraint, comparison: &Comparison) -> Label {
    let is_computed = |term: &Term| {
        !matches!(term, Term::Number(_)) && !comparison.test_text.contains("DATE '") && !is_negative_number(term)
    };
    let has_computed_bound = match &comparison.test {
        Requirement::Compare(_, bound) => is_computed(bound),
        Requirement::Between { low, high, .. } => is_computed(low) || is_computed(high),
    };
    Label {
        subject: comparison.subject_text.clone(),
        test: comparison.test_text.clone(),
        has_computed_bound,
        is_rate: is_rate(comparison),
        phrase: phrase(constraint, comparison, is_rate(comparison)),
    }
}

/// A measure is one, and so is a quotient of aggregates that is held to a bound from 0 to 1.
pub fn is_rate(comparison: &Comparison) -> bool {
    fn is_of_rates(term: &Term, may_divide: bool) -> bool {
        match term {
            Term::Measure { .. } => true,
            Term::Abs(inner) | Term::AmongGroups { within: inner, .. } => is_of_rates(inner, may_divide),
            Term::Binary(solver::Operator::Divide, left, right) => {
                may_divide && !left.is_constant() && !right.is_constant()
            }
            Term::Binary(solver::Operator::Subtract, left, right) => {
                is_of_rates(left, may_divide) && is_of_rates(right, may_divide)
            }
            _ => false,
        }
    }
    let is_fraction = |bound: &Term| matches!(bound, Term::Number(Some(number)) if *number <= whole(1));
    is_of_rates(
        &comparison.subject,
        match &comparison.test {
            Requirement::Compare(_, bound) => is_fraction(bound),
            Requirement::Between { high, .. } => is_fraction(high),
        },
    )
}

fn is_negative_number(term: &Term) -> bool {
    matches!(term, Term::Binary(solver::Operator::Subtract, zero, size) if matches!((&**zero, &**size), (Term::Number(Some(zero)), Term::Number(_)) if *zero == solver::Exact::default()))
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
                if is_plain && position.to_string() == (at + 1).to_string() =>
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
