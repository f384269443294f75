//! Sorts a conjunction's terms into the relation and the predicates that may change.

use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::logical_expr::{Expr, LogicalPlan, Operator};
use datafusion::sql::sqlparser::ast;
use indexmap::IndexSet;

use super::binding::{Binding, FixedTerm, Shape};
use super::constraint::Rows;
use super::flow::first_rows;
use super::judged::JudgedRows;
use super::predicates::{BoundSites, Edit, Namespace, Repairable, Sorted, held};
use super::volatile::refuse_volatile;
use crate::error::{Error, Result};
use crate::sql::columns::{all_columns, filter};
use crate::sql::{Planner, may_fail};
use crate::syntax::{Constrained, FixedBy, Judged, probe};

/// A test of a column for one text.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct TextTest {
    pub subject: Expr,
    pub text: String,
}

/// `original` is the plan of the statement's query, which must be one plain `SELECT`.
pub async fn bind_conjunction(
    statement: &Constrained,
    original: &LogicalPlan,
    sites: &BoundSites,
    planner: &Planner<'_>,
) -> Result<Binding> {
    let is_grouped = statement.is_grouped(&|name| planner.is_aggregate(name), planner.tokens)?;

    // One query gives a type to every comparison and every row expression.
    let written = || statement.terms.iter().flat_map(|term| &term.predicates);
    let items = (written().flat_map(|predicate| [predicate.subject_expr().clone(), predicate.expr.clone()]))
        .chain(statement.constraint.rows.iter().map(|row| row.expr.clone()))
        .chain([ast::Expr::value(ast::Value::Null)]);
    let probe = probe::over_the_same_rows(&statement.query, items.collect(), statement.fixed_conditions());
    let probe = planner.query(probe).await;
    let probe = probe.map_err(|error| error.at(statement.constraint.span.clone()))?;
    refuse_volatile(&probe, planner)?;
    let LogicalPlan::Projection(probe) = probe else {
        return Err(Error::new("this query's shape is not supported"));
    };
    let schema = probe.input.schema();
    let mut exprs = probe.expr.iter().map(|expr| expr.clone().unalias());

    let reasons = statement
        .terms
        .iter()
        .filter_map(|term| Some(FixedTerm { span: term.span.clone(), reason: term.fixed.as_ref()?.reason }));
    let mut fixed_terms: Vec<FixedTerm> = reasons.collect();
    let mut by_type = Vec::new();
    let mut predicates = Vec::new();
    for syntax in written() {
        let (Some(subject), Some(condition)) = (exprs.next(), exprs.next()) else { break };
        let bound = Repairable::new(syntax, &subject, &condition, schema, planner);
        match bound.map_err(|error| planner.diagnose(&error).at(syntax.term.clone()))? {
            Ok(predicate) => predicates.push(Repairable { direction: statement.options.direction, ..predicate }),
            Err(reason) => {
                fixed_terms.push(FixedTerm { span: syntax.term.clone(), reason });
                by_type.push(condition);
            }
        }
    }
    let namespace = Namespace { columns: &schema.columns(), text: planner.tokens.text };
    let Sorted { free: predicates, fixed, .. } =
        namespace.apply(&statement.options, predicates, &mut [] as &mut [Edit])?;
    fixed_terms.extend(
        fixed.iter().map(|predicate| FixedTerm { span: predicate.syntax.term.clone(), reason: FixedBy::Option }),
    );
    fixed_terms.sort_by_key(|term| term.span.start);
    fixed_terms.dedup_by_key(|term| term.span.clone());

    let rows = Rows::new(&statement.constraint, exprs, schema, planner)?;
    let filtered = |rows: &LogicalPlan, terms| filter(rows.clone(), terms).map_err(|error| planner.diagnose(&error));
    let plan = filtered(&probe.input, by_type)?;
    let relation = filtered(&plan, fixed.iter().map(|predicate| predicate.condition.clone()).collect())?;
    let slice = if is_grouped { None } else { first_rows(original, &relation, planner)? };
    Ok(Binding {
        judged: Judged::Rows,
        is_grouped,
        held: held(statement, sites, &predicates, &fixed, Judged::Rows, planner.tokens.text),
        predicates,
        fixed,
        pool: JudgedRows { columns: all_columns(&plan), plan, rows, slice },
        loosened: relation,
        may_fail: may_fail(original),
        shape: Shape::Conjunction { fixed_terms },
    })
}

impl Binding {
    /// Whether a filter or a join picks the relation's rows, wherever it stands. Their number is then a matter of chance.
    pub fn is_filtered(&self) -> bool {
        let picks_rows = |plan: &LogicalPlan| Ok(matches!(plan, LogicalPlan::Filter(_) | LogicalPlan::Join(_)));
        self.loosened.exists(picks_rows).unwrap_or(true)
    }

    /// The user's own `WHERE` over a conjunction's relation.
    pub fn original(&self, planner: &Planner) -> Result<LogicalPlan> {
        let terms = self.predicates.iter().map(|predicate| predicate.condition.clone());
        filter(self.loosened.clone(), terms).map_err(|error| planner.diagnose(&error))
    }

    /// A conjunction with the original as its one candidate, so that its relation has only the original's rows.
    pub fn original_alone(&self, planner: &Planner) -> Result<Self> {
        Ok(Self {
            predicates: Vec::new(),
            fixed: Vec::new(),
            held: Vec::new(),
            pool: self.pool.clone(),
            loosened: self.original(planner)?,
            shape: Shape::Conjunction { fixed_terms: Vec::new() },
            ..*self
        })
    }

    /// The tests for a text in the constraint's conditions.
    pub fn text_tests(&self) -> Vec<TextTest> {
        text_tests(self.pool.rows.all.iter().map(|row| &row.expr))
    }

    /// The tests for a text among the fixed terms, and the rows that they filter.
    pub fn fixed_text_tests(&self) -> (Vec<TextTest>, &LogicalPlan) {
        let mut conditions = Vec::new();
        let mut plan = &self.loosened;
        while let LogicalPlan::Filter(filter) = plan {
            conditions.push(&filter.predicate);
            plan = &filter.input;
        }
        (text_tests(conditions.into_iter()), plan)
    }
}

fn text_tests<'a>(conditions: impl Iterator<Item = &'a Expr>) -> Vec<TextTest> {
    /// Each costs a comparison a row.
    const MOST_TESTS: usize = 24;
    let mut tests = IndexSet::new();
    let mut add = |subject: &Expr, constant: &Expr| {
        if let (Expr::Column(_), Some(Some(text))) =
            (subject, constant.as_literal().and_then(|value| value.try_as_str()))
        {
            let test = TextTest { subject: subject.clone(), text: text.to_owned() };
            tests.extend((tests.len() < MOST_TESTS).then_some(test));
        }
    };
    for condition in conditions {
        let _ = condition.apply(|part| {
            match part {
                Expr::BinaryExpr(parts) if matches!(parts.op, Operator::Eq | Operator::NotEq) => {
                    add(&parts.left, &parts.right);
                    add(&parts.right, &parts.left);
                }
                Expr::InList(parts) => parts.list.iter().for_each(|item| add(&parts.expr, item)),
                _ => {}
            }
            Ok(TreeNodeRecursion::Continue)
        });
    }
    tests.into_iter().collect()
}
