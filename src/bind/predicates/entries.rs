//! Which predicates the entries of an option name, and what the options then do to them.

use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::common::{Column, TableReference};
use datafusion::logical_expr::Expr;
use datafusion::sql::sqlparser::ast::Ident;
use sqlmend_solver::Exact;

use super::predicate::Repairable;
use crate::error::{Error, Result, Span};
use crate::sql::{Domain, matching};
use crate::syntax::{Entry, Options, Tokens};
use crate::text::number::whole;
use crate::text::{eq_ignoring_case, identifier, listed};

/// The columns that a hint names. More would bury the error.
const LISTED_COLUMNS: usize = 12;

/// A predicate or an edit, as an option's entry names it.
pub trait Nameable {
    fn mentions(&self) -> &[Column];
    /// The texts that it reads as. `text` is the statement's.
    fn spellings(&self, text: &str) -> Vec<String>;
    fn weight(&mut self) -> &mut Exact;
}

impl Nameable for Repairable {
    fn mentions(&self) -> &[Column] {
        &self.mentions
    }

    /// One end of a `BETWEEN` reads as a comparison of its own.
    fn spellings(&self, text: &str) -> Vec<String> {
        vec![text[self.syntax.term.clone()].to_owned(), self.syntax.expr.to_string()]
    }

    fn weight(&mut self) -> &mut Exact {
        &mut self.weight
    }
}

/// What an entry can name.
#[derive(Clone, Copy)]
pub struct Namespace<'a> {
    pub columns: &'a [Column],
    /// The statement's text.
    pub text: &'a str,
}

/// What the options say of one `$name`.
#[derive(Clone)]
pub struct NameOptions {
    pub weight: Exact,
    pub is_fixed: bool,
}

/// The predicates, sorted by whether `fixed` names them, and the `$name`s.
pub struct Sorted {
    pub free: Vec<Repairable>,
    pub fixed: Vec<Repairable>,
    pub names: Vec<NameOptions>,
}

/// The predicates that an entry names.
#[derive(Default)]
pub struct Found {
    pub positions: Vec<usize>,
    /// Whether it names them by their text, and not by a column.
    by_text: bool,
}

impl<'a> Namespace<'a> {
    pub fn find<T: Nameable>(self, entry: &Entry, predicates: &[T]) -> Found {
        let columns = self.columns_called(entry);
        let matches = |test: &dyn Fn(&T) -> bool| (0..predicates.len()).filter(|&at| test(&predicates[at])).collect();
        if !columns.is_empty() || !entry.is_text {
            let positions = matches(&|predicate| predicate.mentions().iter().any(|used| columns.contains(&used)));
            return Found { positions, by_text: false };
        }
        let Some(wanted) = Tokens::normal_form(&entry.parts[0].value) else { return Found::default() };
        let reads_so = |predicate: &T| {
            predicate.spellings(self.text).iter().any(|text| Tokens::normal_form(text).as_ref() == Some(&wanted))
        };
        Found { positions: matches(&reads_so), by_text: true }
    }

    pub fn columns_called(self, entry: &Entry) -> Vec<&'a Column> {
        let mut columns: Vec<&Column> = self.columns.iter().collect();
        if let [.., qualifier, _] = &entry.parts[..] {
            let tables: Vec<&str> =
                columns.iter().filter_map(|column| Some(column.relation.as_ref()?.table())).collect();
            let table = matching(qualifier, &tables);
            columns.retain(|column| column.relation.as_ref().is_none_or(|own| Some(own.table()) == table));
        }
        let names: Vec<&str> = columns.iter().map(|column| column.name.as_str()).collect();
        let spelling = matching(&entry.parts[entry.parts.len() - 1], &names);
        columns.into_iter().filter(|column| Some(column.name.as_str()) == spelling).collect()
    }

    /// `kind` says what the predicates are, as in "repairable predicate".
    pub fn not_found(self, entry: &Entry, option: &str, kind: &str, predicates: &[impl Nameable]) -> Error {
        let mut used: Vec<String> =
            predicates.iter().flat_map(Nameable::mentions).map(|column| identifier(&column.name)).collect();
        used.sort();
        used.dedup();
        let help = match used.is_empty() {
            true => format!("the query has no {kind} on a column"),
            false => format!("the {kind}s are on {}", listed(&used, LISTED_COLUMNS)),
        };
        let is_unknown = self.columns_called(entry).is_empty();
        let relation = if is_unknown && entry.is_text { "reads so or mentions it" } else { "mentions it" };
        let error = Error::new(format!("{option} names `{entry}`, but no {kind} {relation}")).at(entry.span.clone());
        if is_unknown { error.suggest(&entry.parts[entry.parts.len() - 1].value, &used) } else { error }.with_help(help)
    }

    /// Applies `weights`, `step` and `fixed`.
    pub fn apply(
        self,
        options: &Options,
        mut predicates: Vec<Repairable>,
        edits: &mut [impl Nameable],
    ) -> Result<Sorted> {
        let mut names = vec![NameOptions { weight: whole(1), is_fixed: false }; options.vary.len()];
        let mut weighted = vec![false; predicates.len()];
        let mut weighted_edits = vec![false; edits.len()];
        for (entry, weight) in &options.weights {
            let names_predicates = self.weigh(entry, weight, &mut predicates, &mut weighted)?;
            let names_edits = self.weigh(entry, weight, edits, &mut weighted_edits)?;
            if !names_predicates
                && !names_edits
                && let Targets::Name(name) = self.targets(entry, "weights", &predicates, options)?
            {
                names[name].weight = weight.clone();
            }
        }
        for (entry, step) in &options.step {
            match self.targets(entry, "step", &predicates, options)? {
                Targets::Name(_) => {
                    return Err(Error::new(format!("the step of `{entry}` belongs in vary")).at(entry.span.clone()));
                }
                Targets::Predicates(found) => set_step(entry, step, found, &mut predicates)?,
            }
        }
        let mut is_fixed = vec![false; predicates.len()];
        for entry in &options.fixed {
            match self.targets(entry, "fixed", &predicates, options)? {
                Targets::Name(name) => names[name].is_fixed = true,
                Targets::Predicates(found) => {
                    found.positions.into_iter().for_each(|position| is_fixed[position] = true)
                }
            }
        }
        let mut is_fixed = is_fixed.into_iter();
        let (fixed, free): (Vec<_>, Vec<_>) = predicates.into_iter().partition(|_| is_fixed.next() == Some(true));
        if let Some(extra) = free.get(crate::limits::PREDICATES.saturating_sub(names.len())) {
            return Err(too_many(extra.syntax.term.clone()));
        }
        if let Some(extra) = options.vary.get(crate::limits::PREDICATES) {
            return Err(too_many(extra.span.clone()));
        }
        if free.len() + names.len() + edits.len() > crate::limits::AXES {
            return Err(Error::new(format!("the options permit more edits than the limit of {}", crate::limits::AXES))
                .with_help("name the columns, as in add = [age, income]"));
        }
        Ok(Sorted { free, fixed, names })
    }

    /// Gives a weight to all that an entry names, and says whether that is anything.
    fn weigh(self, entry: &Entry, weight: &Exact, all: &mut [impl Nameable], weighted: &mut [bool]) -> Result<bool> {
        let found = self.find(entry, all).positions;
        for &position in &found {
            if std::mem::replace(&mut weighted[position], true) {
                return Err(Error::new(format!("`{entry}` gives a second weight to a predicate that has one"))
                    .at(entry.span.clone()));
            }
            *all[position].weight() = weight.clone();
        }
        Ok(!found.is_empty())
    }

    fn targets(self, entry: &Entry, option: &str, predicates: &[Repairable], options: &Options) -> Result<Targets> {
        let found = self.find(entry, predicates);
        if !found.positions.is_empty() {
            return Ok(Targets::Predicates(found));
        }
        let is_called = |name: &str| matches!(&entry.parts[..], [only] if eq_ignoring_case(only.value.trim_start_matches('$'), name));
        let name = options.vary.iter().position(|variation| is_called(&variation.name));
        name.map(Targets::Name).ok_or_else(|| self.not_found(entry, option, "repairable predicate", predicates))
    }
}

/// What one entry of an option is about: never nothing.
enum Targets {
    Predicates(Found),
    Name(usize),
}

fn too_many(span: impl Into<Option<Span>>) -> Error {
    Error::new(format!("the query has more repairable predicates than the limit of {}", crate::limits::PREDICATES))
        .at(span)
        .with_help("hold some still with WITH (fixed = [column, ...])")
}

fn set_step(entry: &Entry, step: &Exact, mut found: Found, predicates: &mut [Repairable]) -> Result<()> {
    let refuse = |message: String| Err(Error::new(message).at(entry.span.clone()));
    found.positions.retain(|&at| {
        predicates[at].is_threshold()
            && predicates[at].syntax.gap.is_none()
            && (found.by_text || predicates[at].syntax.is_bare_column)
    });
    if found.positions.is_empty() {
        return refuse(match found.by_text {
            true => format!("step needs a threshold, and {entry} is none"),
            false => format!("step needs a threshold on the bare column `{entry}`, such as {entry} >= 10"),
        });
    }
    for position in found.positions {
        let predicate = &mut predicates[position];
        if predicate.domain == Domain::Date && !step.is_integer() {
            return refuse(format!("the step of the date `{entry}` must be a whole number of days"));
        }
        if predicate.domain.is_time() && !predicate.domain.key_below(step).1 {
            return refuse(format!("the step of `{entry}` is finer than the column's own unit of time"));
        }
        if predicate.step.replace(step.clone()).is_some() {
            return refuse(format!("`{entry}` is given two steps"));
        }
    }
    Ok(())
}

pub fn is_written_as(column: &Column, written: &[Ident]) -> bool {
    let parts = [column.name.as_str()].into_iter().chain(column.relation.iter().map(|table| table.table()));
    parts.zip(written.iter().rev()).all(|(own, part)| eq_ignoring_case(own, &part.value))
}

/// The plan knows a column's table and spelling, but only the text has the columns within an aggregate.
pub fn columns_of(written: &[Vec<Ident>], subject: &Expr) -> Vec<Column> {
    let mut planned = Vec::new();
    let _ = subject.apply(|part| {
        if let Expr::Column(column) | Expr::OuterReferenceColumn(_, column) = part {
            planned.push(column.clone());
        }
        Ok(TreeNodeRecursion::Continue)
    });
    let columns = |parts: &Vec<Ident>| -> Vec<Column> {
        let Some((name, qualifiers)) = parts.split_last() else { return Vec::new() };
        let known: Vec<Column> =
            planned.iter().filter(|column| eq_ignoring_case(&column.name, &name.value)).cloned().collect();
        let table = qualifiers.last().map(|table| TableReference::bare(table.value.as_str()));
        if known.is_empty() { vec![Column::new(table, &name.value)] } else { known }
    };
    written.iter().flat_map(columns).collect()
}
