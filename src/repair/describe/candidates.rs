//! Puts the solver's candidates back into the user's text and terms.

use std::sync::OnceLock;

use datafusion::sql::sqlparser::ast;
use num_traits::{One, ToPrimitive};
use sqlmend_solver::{self as solver, Axis, Candidate, Evaluation, Goal, Objective, Pick};

use crate::answer::{Alteration, AxisSummary, Breakdown, Change, GroupRate, PoolSize, Query, Reading, Repair, Value};
use crate::bind::{Addition, EditKind, Formula, Repairable};
use crate::error::Result;
use crate::fetch::{Choices, EditChoices, spell};
use crate::sql::Domain;
use crate::syntax::{Constrained, Form, Predicate, Splice, TermMark, Tokens, apply};
use crate::text::one_line;

/// What it takes to word a candidate.
pub struct Describer<'a> {
    pub statement: &'a Constrained,
    pub text: &'a str,
    pub predicates: &'a [Repairable],
    pub choices: &'a Choices<'a>,
    /// For each predicate, the numbers of the other sites that make the same comparison. Only a repair needs them.
    twins: OnceLock<Vec<Vec<usize>>>,
}

/// What a candidate returns, and the constraint as it reads for that candidate.
#[derive(Clone, Copy)]
pub struct Judgement<'a> {
    pub formula: &'a Formula,
    pub evaluation: &'a Evaluation,
}

/// What a comparison says, whichever tables its columns are of.
fn unqualified(predicate: &Predicate) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    for word in Tokens::normal_form(&predicate.expr.to_string()).unwrap_or_default() {
        if word == "." {
            words.pop();
        } else {
            words.push(word);
        }
    }
    words
}

fn added_term(choices: &EditChoices, addition: &Addition, candidate: &Candidate, axis: usize) -> String {
    let (value, _) = choices.added(candidate, axis).unwrap_or_default();
    format!("{} {} {value}", choices.edit.subject, addition.comparator.symbol())
}

fn value(expr: &solver::Expr, evaluation: &Evaluation, time: Option<&Domain>) -> Value {
    let Some(number) = expr.value(&evaluation.totals).number else { return Value::Undefined };
    let spelled = |domain: &Domain| domain.infinity(&number).map(|end| end.name().to_owned()).or(domain.iso(&number));
    match (time.and_then(spelled), number.to_i128().filter(|_| number.is_integer())) {
        (Some(text), _) => Value::Time(text),
        (None, Some(whole)) => Value::Integer(whole),
        (None, None) => Value::Float(number.to_f64().unwrap_or(f64::MAX).clamp(f64::MIN, f64::MAX)),
    }
}

impl Judgement<'_> {
    /// Whether the candidate meets the constraint.
    pub fn holds(self) -> bool {
        solver::Condition::All(self.formula.conditions()).holds(&self.evaluation.totals)
    }

    /// One for each comparison.
    pub fn values(self) -> Vec<Value> {
        self.formula.gauges.iter().map(|gauge| value(&gauge.subject, self.evaluation, gauge.time.as_ref())).collect()
    }

    pub fn readings(self) -> Vec<Reading> {
        let readings = self.formula.gauges.iter().map(|gauge| Reading {
            holds: gauge.condition.holds(&self.evaluation.totals),
            bounds: gauge.bounds.iter().map(|bound| value(bound, self.evaluation, gauge.time.as_ref())).collect(),
            interval: None,
            is_marginal: false,
        });
        readings.collect()
    }

    pub fn objective(self) -> Option<Value> {
        self.formula.objective.as_ref().map(|objective| value(objective, self.evaluation, None))
    }
}

impl<'a> Describer<'a> {
    pub fn new(
        statement: &'a Constrained,
        text: &'a str,
        predicates: &'a [Repairable],
        choices: &'a Choices<'a>,
    ) -> Self {
        Self { statement, text, predicates, choices, twins: OnceLock::new() }
    }

    fn find_twins(&self) -> Vec<Vec<usize>> {
        let sites: Vec<_> = self.statement.sites.all.iter().map(|site| (site, unqualified(&site.predicate))).collect();
        let twins = |predicate: &Repairable| {
            let own = sites.iter().find(|(site, _)| site.predicate.is(&predicate.syntax)).map(|(_, words)| words);
            let is_twin = |&at: &usize| Some(&sites[at].1) == own && !sites[at].0.predicate.is(&predicate.syntax);
            (0..sites.len()).filter(is_twin).collect()
        };
        self.predicates.iter().map(twins).collect()
    }

    /// The value that a candidate gives a `$name`, if the names have axes.
    fn name_value(&self, candidate: &Candidate, name: usize) -> Option<&str> {
        let values = self.choices.names.get(name)?;
        match candidate.moves[self.predicates.len() + name].pick {
            Pick::Choice { choice, .. } => Some(&values.texts[choice as usize]),
            Pick::Toggles(_) => None,
        }
    }

    fn name_splices(&self, candidate: &Candidate) -> Vec<Splice> {
        let value =
            |name: usize| self.name_value(candidate, name).unwrap_or(&self.statement.options.vary[name].value.text);
        self.statement.names.iter().map(|place| place.splice(value(place.variation))).collect()
    }

    fn moved_predicates(&self, candidate: &Candidate) -> Vec<usize> {
        (0..self.predicates.len()).filter(|&axis| candidate.moves[axis].is_change()).collect()
    }

    fn splices(&self, candidate: &Candidate) -> Vec<Splice> {
        [self.value_splices(candidate), self.edit_splices(candidate)].concat()
    }

    fn value_splices(&self, candidate: &Candidate) -> Vec<Splice> {
        let constants = self
            .moved_predicates(candidate)
            .into_iter()
            .flat_map(|axis| spell(self.choices, axis, &candidate.moves[axis], self.text).splices);
        constants.chain(self.name_splices(candidate)).collect()
    }

    fn edit_splices(&self, candidate: &Candidate) -> Vec<Splice> {
        let mut splices = Vec::new();
        let mut dropped = Vec::new();
        let mut added = None;
        for (axis, choices) in self.edits_made(candidate) {
            match &choices.edit.kind {
                EditKind::Drop { term, .. } => dropped.push(*term),
                EditKind::Outer(splice) => splices.push(splice.clone()),
                EditKind::Add(addition) => added = Some(added_term(choices, addition, candidate, axis)),
            }
        }
        if !dropped.is_empty() || added.is_some() {
            splices.extend(self.statement.where_clause.splices(
                self.text,
                &self.statement.span,
                &dropped,
                added.as_deref(),
            ));
        }
        splices
    }

    /// The edits that a candidate makes, each with its axis.
    fn edits_made(&self, candidate: &Candidate) -> impl Iterator<Item = (usize, &EditChoices)> {
        self.choices.edit_axes().filter(|(axis, _)| candidate.moves[*axis].is_change())
    }

    /// Where there is no term, it reads `TRUE`.
    fn edit_changes(&self, candidate: &Candidate) -> Vec<Change> {
        let change = |(axis, choices): (usize, &EditChoices)| {
            let subject = choices.edit.subject.clone();
            let (from, to, alteration) = match &choices.edit.kind {
                EditKind::Drop { span, .. } => {
                    let term = apply(self.text, span.clone(), &self.name_splices(&self.choices.space.original())).0;
                    (term.clone(), "TRUE".to_owned(), Alteration::Drop { term: one_line(&term) })
                }
                EditKind::Outer(_) => {
                    (format!("JOIN {subject}"), format!("LEFT JOIN {subject}"), Alteration::Outer { table: subject })
                }
                EditKind::Add(addition) => {
                    let comparator = addition.comparator;
                    let (value, is_round) = choices.added(candidate, axis).unwrap_or_default();
                    let term = added_term(choices, addition, candidate, axis);
                    ("TRUE".to_owned(), term, Alteration::Add { column: subject, comparator, value, is_round })
                }
            };
            Change::new(from, to, candidate.cost(axis), vec![alteration])
        };
        self.edits_made(candidate).map(change).collect()
    }

    /// A candidate's query, as it is printed.
    pub fn sql(&self, candidate: &Candidate) -> String {
        apply(self.text, self.statement.span.clone(), &self.splices(candidate)).0
    }

    /// A candidate's query, with markers around some sites. The edits of its `WHERE` are made in the tree, as in the text
    /// they would change the numbers of the conditions.
    pub fn marked(&self, candidate: &Candidate, sites: impl IntoIterator<Item = usize>) -> Result<ast::Query> {
        let mut splices = self.value_splices(candidate);
        let mut marks = self.statement.sites.marks(sites);
        for (axis, choices) in self.edits_made(candidate) {
            match &choices.edit.kind {
                EditKind::Drop { term, .. } => marks.terms.push(TermMark::Dropped { term: *term }),
                EditKind::Outer(splice) => splices.push(splice.clone()),
                EditKind::Add(addition) => {
                    let term = added_term(choices, addition, candidate, axis);
                    let tokens = Tokens::new(&term, None)?;
                    marks.added = Some(tokens.expression(tokens.all())?);
                }
            }
        }
        self.statement.candidate(&apply(self.text, self.statement.span.clone(), &splices).0, &marks)
    }

    pub fn query(&self, candidate: &Candidate, judged: Judgement) -> Query {
        let Judgement { formula, evaluation } = judged;
        let splices = &self.splices(candidate);
        let (sql, marks) = apply(self.text, self.statement.span.clone(), splices);
        let filter = self.statement.filter.clone().map_or("TRUE".to_owned(), |span| apply(self.text, span, splices).0);
        let own_names = self.name_splices(&self.choices.space.original());
        let is_in_filter = |Splice { span, .. }: &Splice| {
            self.statement.filter.as_ref().is_some_and(|filter| filter.start <= span.start && span.end <= filter.end)
        };
        let breakdowns = formula.breakdowns.iter().map(|breakdown| {
            let groups = breakdown.groups.iter().map(|group| GroupRate {
                name: group.name.clone(),
                size: value(&group.size, evaluation, None),
                rate: value(&group.rate, evaluation, None),
                interval: None,
                pool: group.pool,
            });
            let in_groups: u64 = breakdown.groups.iter().filter_map(|group| group.pool).sum();
            Breakdown {
                title: breakdown.title.clone(),
                groups: groups.collect(),
                ungrouped: breakdown
                    .ungrouped
                    .value(&evaluation.totals)
                    .number
                    .and_then(|rows| rows.to_u64())
                    .unwrap_or(0),
                pool: breakdown.pool_ungrouped.map(|ungrouped| PoolSize { rows: in_groups + ungrouped, ungrouped }),
            }
        });
        Query {
            sql,
            rows: evaluation.rows,
            returned: None,
            values: judged.values(),
            objective: judged.objective(),
            holdout: None,
            holds: judged.holds(),
            readings: judged.readings(),
            breakdowns: breakdowns.collect(),
            marks,
            filter,
            changes_only_filter: splices.iter().all(|splice| is_in_filter(splice) || own_names.contains(splice)),
        }
    }

    pub fn repair(&self, candidate: &Candidate, judged: Judgement, original_rows: u64, goal: &Goal) -> Repair {
        let Evaluation { rows, added, .. } = *judged.evaluation;
        Repair {
            query: self.query(candidate, judged),
            distance: if let Objective::Jaccard = goal.objective { candidate.score() } else { candidate.distance() },
            rows_added: added,
            rows_removed: original_rows - (rows - added),
            changes: self.changes(candidate),
            same_rows_as: None,
            warnings: Vec::new(),
        }
    }

    fn changes(&self, candidate: &Candidate) -> Vec<Change> {
        let moved = self.moved_predicates(candidate);
        let term = |axis: usize| &self.predicates[axis].syntax.term;
        let own_names = self.name_splices(&self.choices.space.original());
        let mut changes = Vec::new();
        for axes in moved.chunk_by(|&a, &b| term(a) == term(b)) {
            let mut alterations = Vec::new();
            let mut splices = own_names.clone();
            for &axis in axes {
                let spelling = spell(self.choices, axis, &candidate.moves[axis], self.text);
                alterations.push(spelling.alteration);
                splices.extend(spelling.splices);
            }
            let [from, to] = [&own_names, &splices].map(|splices| apply(self.text, term(axes[0]).clone(), splices).0);
            let distance = axes.iter().map(|&axis| candidate.cost(axis)).sum::<f64>().min(f64::MAX);
            let passes_everything =
                |(axis, _): &(&usize, &Alteration)| self.choices.passes_everything(**axis, &candidate.moves[**axis]);
            let comparison =
                |(&axis, alteration): (&usize, &Alteration)| match (&self.predicates[axis].syntax.form, alteration) {
                    // It is one end of a `BETWEEN`.
                    (Form::Compare { operator: None, .. }, Alteration::Constant { subject, comparator, new, .. }) => [
                        self.predicates[axis].syntax.expr.to_string(),
                        format!("{subject} {} {new}", comparator.symbol()),
                    ],
                    _ => [&from, &to].map(|text| one_line(text)),
                };
            let vacuous = axes.iter().zip(&alterations).filter(passes_everything).map(comparison).collect();
            let stays = |&twin: &usize| {
                let twin = &self.statement.sites.all[twin].predicate;
                !moved.iter().any(|&axis| twin.is(&self.predicates[axis].syntax))
            };
            changes.push(Change {
                from,
                to,
                distance,
                alterations,
                vacuous,
                has_twin: axes.iter().flat_map(|&axis| &self.twins.get_or_init(|| self.find_twins())[axis]).any(stays),
            });
        }
        for (position, name) in self.choices.names.iter().enumerate() {
            if let Some(new) = self.name_value(candidate, position).filter(|new| *new != name.own()) {
                let [from, to] = [name.own(), new].map(|value| format!("${} = {value}", name.name));
                let distance = candidate.cost(self.predicates.len() + position);
                let rises = name.rises(&candidate.moves[self.predicates.len() + position]);
                let alterations = vec![Alteration::Name {
                    name: name.name.clone(),
                    old: one_line(name.own()),
                    new: one_line(new),
                    rises,
                }];
                changes.push(Change::new(from, to, distance, alterations));
            }
        }
        changes.extend(self.edit_changes(candidate));
        changes
    }

    /// `rerun` are those for whose every candidate the query is run again.
    pub fn axes(&self, rerun: &[usize]) -> Vec<AxisSummary> {
        let space = &self.choices.space;
        let original = space.original();
        let summary = |(position, axis): (usize, &Axis)| {
            let predicate = self.predicates.get(position);
            let is_comparison =
                matches!(axis, Axis::Scalar(_)) && predicate.is_some_and(|one| one.syntax.gap.is_none());
            AxisSummary {
                name: self.axis_name(position),
                comparison: is_comparison
                    .then(|| spell(self.choices, position, &original.moves[position], self.text).alteration),
                candidates: axis.size(),
                weight: predicate.map(|one| one.weight.clone()).filter(|weight| !weight.is_one()),
                step: predicate.and_then(|one| one.step.clone()),
                is_rerun: rerun.contains(&position),
            }
        };
        space.axes.iter().enumerate().map(summary).collect()
    }

    /// A predicate's text, a `$name` or an edit.
    pub fn axis_name(&self, axis: usize) -> String {
        match (self.predicates.get(axis), self.choices.edit(axis)) {
            (Some(predicate), _) => one_line(&self.text[predicate.syntax.term.clone()]),
            (_, Some(choices)) => choices.edit.name(),
            _ => format!("${}", self.choices.names[axis - self.predicates.len()].name),
        }
    }
}
