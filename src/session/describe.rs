//! Puts the solver's candidates back into the user's text and terms.

use datafusion::sql::sqlparser::ast::{Expr, OrderByKind, SelectItem};
use num_traits::ToPrimitive;
use sqlmend_solver::{self as solver, Budget, Candidate, Evaluation, ExactEvaluator, Goal};

use crate::answer::{Breakdown, Change, GroupRate, Label, PoolSize, Query, Reading, Repair, Setting, Value};
use crate::plan::{Binding, Domain, Formula, Repairable};
use crate::relation::{Choices, round_step, spell};
use crate::syntax::{Constrained, Direction, Distance, Edit, Requirement, Rule, Term, apply};
use crate::text::{eq_ignoring_case, one_line};

/// The repairs that a hint compares. Every pair is tried, and `k` may be large.
const COMPARED_REPAIRS: usize = 50;

/// What it takes to word a candidate: the statement, and the means to evaluate it.
pub struct Describer<'a> {
    pub statement: &'a Constrained,
    pub text: &'a str,
    pub predicates: &'a [Repairable],
    pub choices: &'a Choices<'a>,
    pub formula: &'a Formula,
    pub evaluator: &'a ExactEvaluator<'a>,
}

fn value(expr: &solver::Expr, outcome: &Evaluation, time: Option<&Domain>) -> Value {
    let Some(number) = expr.value(&outcome.totals).number else { return Value::Undefined };
    match (time.and_then(|domain| domain.iso(&number)), number.to_i128().filter(|_| number.is_integer())) {
        (Some(text), _) => Value::Time(text),
        (None, Some(whole)) => Value::Integer(whole),
        (None, None) => Value::Float(number.to_f64().unwrap_or(f64::MAX).clamp(f64::MIN, f64::MAX)),
    }
}

impl Describer<'_> {
    pub fn query(&self, outcome: &Evaluation, edits: &[Edit]) -> Query {
        let (sql, marks) = apply(self.text, self.statement.span.clone(), edits);
        let filter = self.statement.filter.clone().map_or("TRUE".to_owned(), |span| apply(self.text, span, edits).0);
        let gauges = self.formula.gauges.iter();
        let values = gauges.clone().map(|gauge| value(&gauge.subject, outcome, gauge.time.as_ref())).collect();
        let readings = gauges.map(|gauge| Reading {
            holds: gauge.condition.holds(&outcome.totals),
            bounds: gauge.bounds.iter().map(|bound| value(bound, outcome, gauge.time.as_ref())).collect(),
        });
        let breakdowns = self.formula.breakdowns.iter().map(|breakdown| {
            let groups = breakdown.groups.iter().map(|group| GroupRate {
                name: group.name.clone(),
                size: value(&group.size, outcome, None),
                rate: value(&group.rate, outcome, None),
                pool: group.pool,
            });
            let in_groups: u64 = breakdown.groups.iter().filter_map(|group| group.pool).sum();
            Breakdown {
                title: breakdown.title.clone(),
                groups: groups.collect(),
                ungrouped: breakdown
                    .ungrouped
                    .value(&outcome.totals)
                    .number
                    .and_then(|rows| rows.to_u64())
                    .unwrap_or(0),
                pool: breakdown.pool_ungrouped.map(|ungrouped| PoolSize { rows: in_groups + ungrouped, ungrouped }),
            }
        });
        Query {
            sql,
            rows: outcome.rows,
            values,
            readings: readings.collect(),
            breakdowns: breakdowns.collect(),
            marks,
            filter,
        }
    }

    pub fn repairs(&self, candidates: &[Candidate], goal: &Goal, budget: &Budget) -> Vec<Repair> {
        let outcomes = self.evaluator.evaluate(candidates, budget);
        let original_rows = self.evaluator.original().rows;
        let mut repairs: Vec<Repair> = Vec::with_capacity(candidates.len());
        for (candidate, outcome) in candidates.iter().zip(&outcomes) {
            let same_rows_as = (0..repairs.len()).find(|&earlier| {
                let other = &outcomes[earlier];
                repairs[earlier].same_rows_as.is_none()
                    && (other.rows, other.added, &other.totals) == (outcome.rows, outcome.added, &outcome.totals)
                    && self.evaluator.shared_rows(candidate, &candidates[earlier], budget) == outcome.rows
            });
            let (changes, edits) = self.changes(candidate);
            repairs.push(Repair {
                query: self.query(outcome, &edits),
                distance: goal.objective.headline(candidate),
                rows_added: outcome.added,
                rows_removed: original_rows - (outcome.rows - outcome.added),
                changes,
                same_rows_as,
            });
        }
        repairs
    }

    fn changes(&self, candidate: &Candidate) -> (Vec<Change>, Vec<Edit>) {
        let moved: Vec<usize> = (0..candidate.moves.len()).filter(|&axis| candidate.moves[axis].is_change()).collect();
        let mut changes = Vec::new();
        let mut edits = Vec::new();
        for axes in moved.chunk_by(|&a, &b| self.predicates[a].term == self.predicates[b].term) {
            let mut distance = 0.0;
            let mut summaries = Vec::new();
            for &axis in axes {
                let spelling = spell(self.choices, axis, &candidate.moves[axis], self.text);
                distance += candidate.cost(axis);
                summaries.push(spelling.summary);
                edits.extend(spelling.edits);
            }
            let span = self.statement.terms[self.predicates[axes[0]].term].span.clone();
            let from = self.text[span.clone()].to_owned();
            let to = apply(self.text, span, &edits).0;
            changes.push(Change { from, to, distance: f64::min(distance, f64::MAX), summaries });
        }
        (changes, edits)
    }

    pub fn subject(&self, axis: usize) -> String {
        one_line(&self.text[self.predicates[axis].syntax.subject.clone()])
    }
}

/// Advice for when the nearest repairs are one idea several times.
pub fn hint(repairs: &[Candidate], describer: &Describer) -> Option<String> {
    let options = &describer.statement.options;
    let first = repairs.first()?;
    let differs = |axis: &usize| repairs.iter().any(|repair| repair.moves[*axis].pick != first.moves[*axis].pick);
    let differing: Vec<usize> = (0..first.moves.len()).filter(differs).collect();
    let needless = repairs
        .iter()
        .take(COMPARED_REPAIRS)
        .enumerate()
        .any(|(at, repair)| repairs[..at].iter().any(|nearer| nearer.dominates(repair)));
    let minimal = (needless && !options.minimal).then_some("WITH (minimal = true)");
    match differing[..] {
        [axis] if describer.predicates[axis].is_threshold() => {
            let predicate = &describer.predicates[axis];
            let subject = describer.subject(axis);
            let step = round_step(describer.choices, axis)
                .filter(|_| predicate.step.is_none() && predicate.syntax.is_bare_column);
            let advice = [
                minimal.map(|minimal| format!("{minimal} for different ideas")),
                step.map(|step| format!("WITH (step = {{{subject}: {step}}}) for round numbers")),
            ];
            let advice: Vec<String> = advice.into_iter().flatten().collect();
            (!advice.is_empty())
                .then(|| format!("These repairs differ in {subject} only. Try {}.", advice.join(", or ")))
        }
        _ => minimal.map(|minimal| {
            format!("Some of these are a nearer repair plus a needless change. {minimal} leaves them out.")
        }),
    }
}

pub fn setting(statement: &Constrained, binding: &Binding, text: &str) -> Setting {
    let options = &statement.options;
    let constraint = &statement.constraint;
    let line = |span: &crate::error::Span| one_line(&text[span.clone()]);
    let label = |comparison: &crate::syntax::Comparison| {
        let is_computed = |term: &Term| {
            !matches!(term, Term::Number(_)) && !comparison.test_text.contains("DATE '") && !is_negative_number(term)
        };
        let has_computed_bound = match &comparison.test {
            Requirement::Compare(_, bound) => is_computed(bound),
            Requirement::Between { low, high, .. } => is_computed(low) || is_computed(high),
        };
        Label { subject: comparison.subject_text.clone(), test: comparison.test_text.clone(), has_computed_bound }
    };
    let mut searched: Vec<String> =
        binding.predicates.iter().map(|predicate| line(&statement.terms[predicate.term].span)).collect();
    searched.dedup();
    let names = |columns: &mut dyn Iterator<Item = String>| columns.collect::<Vec<_>>().join(", ");
    let narrowed_by = [
        (!options.fixed.is_empty())
            .then(|| format!("fixed = [{}]", names(&mut options.fixed.iter().map(ToString::to_string)))),
        (options.direction == Direction::Relax).then(|| "direction = 'relax'".to_owned()),
        (options.direction == Direction::Tighten).then(|| "direction = 'tighten'".to_owned()),
        (!options.step.is_empty())
            .then(|| format!("step on {}", names(&mut options.step.iter().map(|(name, _)| name.to_string())))),
        options.max_distance.map(|limit| format!("max_distance = {limit}")),
    ];
    let narrows_pool = |span: &&crate::error::Span| {
        binding.fixed.iter().any(|term| term.span == **span && term.reason != Binding::FIXED_BY_OPTION)
    };
    let (pooled, outside_pool): (Vec<_>, Vec<_>) =
        statement.terms.iter().map(|term| &term.span).partition(narrows_pool);
    let pooled: Vec<String> = pooled.into_iter().map(line).collect();
    let from = names(&mut statement.select().from.iter().map(ToString::to_string));
    Setting {
        constraint: text[constraint.span.clone()].to_owned(),
        labels: constraint.comparisons.iter().map(label).collect(),
        has_alternatives: constraint.parts.iter().any(|part| !matches!(part, Rule::Compare(_))),
        searched,
        fixed: binding.fixed.iter().map(|term| line(&term.span)).collect(),
        narrowed_by: narrowed_by.into_iter().flatten().collect(),
        pool: if pooled.is_empty() {
            format!("all rows of {from}")
        } else {
            format!("the rows of {from} where {}", pooled.join(" AND "))
        },
        outside_pool: outside_pool.into_iter().map(line).collect(),
        distance: match options.distance {
            Distance::Relative => "each constant's change as a fraction of its size",
            Distance::Range => "each constant's change as a fraction of its column's range",
            Distance::Absolute => "each constant's change in its own units",
            Distance::Jaccard => "the fraction of the rows of both results that only one returns",
        },
        is_joined: binding.is_joined,
        is_grouped: binding.is_grouped,
        limit: binding.first.as_ref().map(|(_, count)| *count),
        frame: frame(statement, binding, text),
        ctes: text[statement.ctes.clone()].to_owned(),
    }
}

fn is_negative_number(term: &Term) -> bool {
    matches!(term, Term::Binary(solver::Operator::Subtract, zero, size) if matches!((&**zero, &**size), (Term::Number(Some(zero)), Term::Number(_)) if *zero == solver::Exact::default()))
}

/// The text around a condition that makes it a query for the judged rows, with all their columns.
fn frame(statement: &Constrained, binding: &Binding, text: &str) -> (String, String) {
    let head = format!("SELECT * {}\nWHERE", &text[statement.from.clone()]);
    let (Some((_, count)), Some(OrderByKind::Expressions(keys))) =
        (&binding.first, statement.query.order_by.as_ref().map(|order| &order.kind))
    else {
        return (head, String::new());
    };
    // The select list is gone, so its aliases and positions are written out.
    let items = &statement.select().projection;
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
    (head, format!("ORDER BY {} LIMIT {count}", keys.join(", ")))
}
