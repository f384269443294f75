//! The **edits** that the options `drop`, `add` and `outer` permit. A widened join is a predicate on its gap.

use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::common::{Column, DFSchema};
use datafusion::logical_expr::{BinaryExpr, Expr, ExprSchemable, LogicalPlan, Operator};
use datafusion::sql::sqlparser::ast::{self, Ident, Select, SelectItem};

use indexmap::IndexSet;
use sqlmend_solver::{Comparator, Exact};

use super::entries::{Nameable, Namespace, columns_of, is_written_as};
use super::predicate::Repairable;
use crate::error::{Error, Result, Span};
use crate::sql::{Domain, Planner};
use crate::syntax::{Chosen, Constrained, Splice, TermMark, mentions, names_of, portable_ident, probe};
use crate::text::number::whole;
use crate::text::{eq_ignoring_case, one_line};

/// One change to a query's shape. It has an axis of its own, after those of the predicates and the `$name`s.
#[derive(Clone)]
pub struct Edit {
    pub kind: EditKind,
    /// What it is about: a term, a column or a table.
    pub subject: String,
    pub weight: Exact,
    /// The names by which an option can name it.
    mentions: Vec<Column>,
}

/// What an edit does.
#[derive(Clone)]
pub enum EditKind {
    /// Leaves out a term of the outer `WHERE`.
    Drop { term: usize, span: Span },
    /// Adds a term to it.
    Add(Addition),
    /// Makes a join a `LEFT JOIN`.
    Outer(Splice),
}

/// The terms that compare one column in one way.
#[derive(Clone)]
pub struct Addition {
    /// A column, or the key of a `FULL JOIN ... USING`.
    pub value: Expr,
    pub domain: Domain,
    pub comparator: Comparator,
    /// Whether the option names the column, and so wants it however many texts it has.
    pub is_named: bool,
    written: Vec<Ident>,
}

impl Nameable for Edit {
    fn mentions(&self) -> &[Column] {
        &self.mentions
    }

    fn spellings(&self, _: &str) -> Vec<String> {
        vec![self.subject.clone()]
    }

    fn weight(&mut self) -> &mut Exact {
        &mut self.weight
    }
}

impl Edit {
    fn new(kind: EditKind, subject: String, mentions: Vec<Column>) -> Self {
        Self { kind, subject, weight: whole(1), mentions }
    }

    /// What a lineage follows it by, unless each of its choices needs a lineage of its own.
    pub fn mark(&self, site: usize) -> Option<TermMark> {
        match &self.kind {
            EditKind::Drop { term, .. } => Some(TermMark::Drop { term: *term, site }),
            EditKind::Add(Addition { written, comparator, .. }) => {
                Some(TermMark::Add { column: written.clone(), comparator: *comparator, site })
            }
            EditKind::Outer(_) => None,
        }
    }

    /// In a few words, such as `add age >= ?`.
    pub fn name(&self) -> String {
        match &self.kind {
            EditKind::Drop { .. } => format!("drop {}", self.subject),
            EditKind::Add(addition) => format!("add {} {} ?", self.subject, addition.comparator.symbol()),
            EditKind::Outer(_) => format!("LEFT JOIN {}", self.subject),
        }
    }
}

/// The positions of the terms that some edits may drop.
pub fn droppable(edits: &[Edit]) -> Vec<usize> {
    edits
        .iter()
        .filter_map(|edit| if let EditKind::Drop { term, .. } = edit.kind { Some(term) } else { None })
        .collect()
}

/// The edits that admit more rows, and so decide what the relation is.
pub async fn loosening_edits(statement: &Constrained, planner: &Planner<'_>) -> Result<Vec<Edit>> {
    let mut edits = if statement.options.drop.is_none() { Vec::new() } else { drops(statement, planner).await? };
    edits.extend(statement.joins.iter().map(|join| {
        Edit::new(
            EditKind::Outer(join.splice.clone()),
            join.names.join(" "),
            join.names.iter().map(Column::from_name).collect(),
        )
    }));
    Ok(edits)
}

async fn drops(statement: &Constrained, planner: &Planner<'_>) -> Result<Vec<Edit>> {
    let text = planner.tokens.text;
    let written = statement.term_conditions();
    let items = written.iter().cloned().chain([ast::Expr::value(ast::Value::Null)]).collect();
    let probe = planner.query(probe::over_the_same_rows(&statement.query, items, Vec::new())).await?;

    let mut edits = Vec::new();
    for (term, ((place, written), planned)) in statement.terms.iter().zip(&written).zip(probe.expressions()).enumerate()
    {
        if !is_join(&planned) {
            let span = place.span.clone();
            let subject = one_line(&text[span.clone()]);
            edits.push(Edit::new(EditKind::Drop { term, span }, subject, columns_of(&mentions(written), &planned)));
        }
    }
    let Chosen::Named(entries) = &statement.options.drop else { return Ok(edits) };
    let columns: Vec<Column> = edits.iter().flat_map(|edit| edit.mentions.clone()).collect();
    let namespace = Namespace { columns: &columns, text };
    let mut is_named = vec![false; edits.len()];
    for entry in entries {
        let found = namespace.find(entry, &edits).positions;
        if found.is_empty() {
            let error = namespace.not_found(entry, "drop", "droppable term", &edits);
            return Err(error.with_help("only an AND term of the outer WHERE can be dropped, and never a join"));
        }
        found.into_iter().for_each(|position| is_named[position] = true);
    }
    Ok(edits.into_iter().zip(is_named).filter_map(|(edit, is_named)| is_named.then_some(edit)).collect())
}

/// Whether a term relates the columns of two tables to each other.
fn is_join(term: &Expr) -> bool {
    match term {
        Expr::Alias(alias) => is_join(&alias.expr),
        Expr::Not(inner) => is_join(inner),
        Expr::BinaryExpr(BinaryExpr { left, op: Operator::And | Operator::Or, right }) => {
            is_join(left) || is_join(right)
        }
        _ => {
            let mut operands = 0;
            let _ = term.apply_children(|operand| {
                operands += usize::from(operand.any_column_refs());
                Ok(TreeNodeRecursion::Continue)
            });
            operands > 1 && term.column_refs().iter().map(|column| &column.relation).collect::<IndexSet<_>>().len() > 1
        }
    }
}

/// The terms that the option `add` permits, on the columns of `relation`. `predicates` are all that are repairable.
pub async fn additions(
    statement: &Constrained,
    relation: &LogicalPlan,
    predicates: &[Repairable],
    planner: &Planner<'_>,
) -> Result<Vec<Edit>> {
    let Some(select) = statement.query.body.as_select() else { return Ok(Vec::new()) };
    let schema = relation.schema();
    let all = schema.columns();
    let domain = |column: &Column| Domain::of(schema.qualified_field_from_column(column).ok()?.1.data_type());
    let mut columns = IndexSet::new();
    match &statement.options.add {
        Chosen::All => {
            let used = constraint_columns(statement, select);
            let is_used = |column: &Column| {
                used.iter().any(|written| is_written_as(column, written))
                    || predicates.iter().any(|predicate| predicate.mentions.contains(column))
            };
            columns.extend(all.iter().filter(|column| !is_used(column)));
        }
        Chosen::Named(entries) => {
            let namespace = Namespace { columns: &all, text: planner.tokens.text };
            for entry in entries {
                let found = namespace.columns_called(entry);
                let refusal =
                    |reason: &str| Error::new(format!("add names `{entry}`, but {reason}")).at(entry.span.clone());
                if found.is_empty() {
                    let names = all.iter().map(|column| column.name.as_str());
                    return Err(
                        refusal("FROM has no such column").suggest(&entry.parts[entry.parts.len() - 1].value, names)
                    );
                }
                if found.iter().any(|column| domain(column).is_none()) {
                    return Err(refusal("its type is no number, date, timestamp, text or boolean"));
                }
                columns.extend(found.into_iter().filter_map(|found| all.iter().find(|column| *column == found)));
            }
            // The order of ties is not to depend on that of the entries.
            columns.sort_by_cached_key(|column| all.iter().position(|known| known == *column));
        }
    }
    let is_named = matches!(statement.options.add, Chosen::Named(_));
    let mut subjects: Vec<(Vec<Ident>, Expr)> =
        columns.iter().map(|&column| (portable_name(column, schema, select), Expr::Column(column.clone()))).collect();
    subjects.extend(merged_keys(statement, &columns, planner).await);
    let mut edits = Vec::new();
    for (written, value) in subjects {
        let Some(domain) = value.get_type(schema).ok().as_ref().and_then(Domain::of) else { continue };
        let mentions: Vec<Column> = all.iter().filter(|column| value.column_refs().contains(column)).cloned().collect();
        let subject = written.iter().map(Ident::to_string).collect::<Vec<_>>().join(".");
        let comparators = match domain.is_ordered() {
            true => [Comparator::GreaterOrEqual, Comparator::LessOrEqual],
            // Of two that tie, the later is the first repair.
            false => [Comparator::NotEqual, Comparator::Equal],
        };
        edits.extend(comparators.map(|comparator| {
            let addition = Addition {
                value: value.clone(),
                domain: domain.clone(),
                comparator,
                is_named,
                written: written.clone(),
            };
            Edit::new(EditKind::Add(addition), subject.clone(), mentions.clone())
        }));
    }
    Ok(edits)
}

/// Each name that several of the columns have and that stands by itself for none of them, with its value.
async fn merged_keys(
    statement: &Constrained,
    columns: &IndexSet<&Column>,
    planner: &Planner<'_>,
) -> Vec<(Vec<Ident>, Expr)> {
    let mut seen = IndexSet::new();
    let shared: IndexSet<&String> =
        columns.iter().filter(|column| !seen.insert(column.name.to_lowercase())).map(|column| &column.name).collect();
    let mut keys = Vec::new();
    for name in shared {
        let written = portable_ident(name);
        let probe =
            probe::over_the_same_rows(&statement.query, vec![ast::Expr::Identifier(written.clone())], Vec::new());
        // Any other such name is ambiguous.
        if let Ok(plan) = planner.query(probe).await
            && let Some(value) = plan.expressions().pop().map(Expr::unalias)
            && value.column_refs().len() > 1
        {
            keys.push((vec![written], value));
        }
    }
    keys
}

/// The columns that the constraint mentions, by their own names or by an alias of the select list.
fn constraint_columns(statement: &Constrained, select: &Select) -> Vec<Vec<Ident>> {
    let mut used: Vec<Vec<Ident>> = statement.constraint.rows.iter().flat_map(|row| mentions(&row.expr)).collect();
    for item in &select.projection {
        if let SelectItem::ExprWithAlias { expr, alias } = item
            && used.iter().any(|written| matches!(&written[..], [name] if eq_ignoring_case(&name.value, &alias.value)))
        {
            used.extend(mentions(expr));
        }
    }
    used
}

/// A column's name as any database reads it, with its table's if another column has the same.
fn portable_name(column: &Column, schema: &DFSchema, select: &Select) -> Vec<Ident> {
    let is_ambiguous = schema.fields().iter().filter(|field| eq_ignoring_case(field.name(), &column.name)).count() > 1;
    let table = column.relation.as_ref().filter(|_| is_ambiguous).map(|table| {
        let factors = select
            .from
            .iter()
            .flat_map(|tables| tables.joins.iter().map(|join| &join.relation).chain([&tables.relation]));
        let is_it = |name: &&Ident| eq_ignoring_case(&name.value, table.table()) && name.quote_style != Some('\'');
        factors.flat_map(names_of).find(is_it).cloned().unwrap_or_else(|| portable_ident(table.table()))
    });
    table.into_iter().chain([portable_ident(&column.name)]).collect()
}
