//! Sorts a conjunction's terms into the relation and the predicates that may change.

use std::sync::Arc;

use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{Expr, Filter, LogicalPlan, Operator};
use datafusion::sql::sqlparser::ast;
use indexmap::IndexSet;

use super::constraint::Rows;
use super::flow::{First, first_rows};
use super::predicates::{Edit, Namespace, Repairable, Sorted};
use super::volatile::refuse_volatile;
use crate::error::{Error, Result, Span};
use crate::sql::Planner;
use crate::syntax::{Constrained, probe};

/// A term of `WHERE` that no repair changes, and why.
#[derive(Clone)]
pub struct FixedTerm {
    pub span: Span,
    pub reason: &'static str,
}

/// A test of a column for one text.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct TextTest {
    pub subject: Expr,
    pub text: String,
}

/// A conjunction with its names resolved and its terms sorted into fixed and repairable.
#[derive(Clone)]
pub struct Binding {
    /// `FROM`, filtered by the fixed terms.
    pub relation: LogicalPlan,
    /// The relation as it is without the `fixed` option.
    pub pool: LogicalPlan,
    pub predicates: Vec<Repairable>,
    pub fixed: Vec<FixedTerm>,
    /// The predicates that the option `fixed` names.
    pub held: Vec<Repairable>,
    pub rows: Rows,
    pub first: Option<First>,
    pub is_grouped: bool,
}

impl Binding {
    pub const FIXED_BY_OPTION: &'static str = "the option fixed names it";

    /// `original` is the plan of the statement's query, which must be one plain `SELECT`.
    pub async fn new(statement: &Constrained, original: &LogicalPlan, planner: &Planner<'_>) -> Result<Self> {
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
        let mut fixed: Vec<FixedTerm> = reasons.collect();
        let mut by_type = Vec::new();
        let mut predicates = Vec::new();
        for syntax in written() {
            let (Some(subject), Some(condition)) = (exprs.next(), exprs.next()) else { break };
            let bound = Repairable::new(syntax, &subject, &condition, schema, planner);
            match bound.map_err(|error| planner.diagnose(&error).at(syntax.term.clone()))? {
                Ok(predicate) => predicates.push(Repairable { direction: statement.options.direction, ..predicate }),
                Err(reason) => {
                    fixed.push(FixedTerm { span: syntax.term.clone(), reason });
                    by_type.push(condition);
                }
            }
        }
        let namespace = Namespace { columns: &schema.columns(), text: planner.tokens.text };
        let Sorted { free: predicates, fixed: held, .. } =
            namespace.apply(&statement.options, predicates, &mut [] as &mut [Edit])?;
        fixed.extend(
            held.iter()
                .map(|predicate| FixedTerm { span: predicate.syntax.term.clone(), reason: Self::FIXED_BY_OPTION }),
        );
        fixed.sort_by_key(|term| term.span.start);
        fixed.dedup_by_key(|term| term.span.clone());

        let rows = Rows::new(&statement.constraint, exprs, schema, planner)?;
        let pool = filtered(&probe.input, by_type, planner)?;
        let relation = filtered(&pool, held.iter().map(|predicate| predicate.condition.clone()).collect(), planner)?;
        let first = if is_grouped { None } else { first_rows(original, &relation, planner)? };
        Ok(Self { relation, pool, predicates, fixed, held, rows, first, is_grouped })
    }

    /// Whether a filter or a join picks the relation's rows, wherever it stands. Their number is then a matter of chance.
    pub fn is_filtered(&self) -> bool {
        let picks_rows = |plan: &LogicalPlan| Ok(matches!(plan, LogicalPlan::Filter(_) | LogicalPlan::Join(_)));
        self.relation.exists(picks_rows).unwrap_or(true)
    }

    /// The user's own `WHERE` over the relation.
    pub fn original(&self, planner: &Planner) -> Result<LogicalPlan> {
        filtered(&self.relation, self.predicates.iter().map(|predicate| predicate.condition.clone()).collect(), planner)
    }

    /// The same with the original as its one candidate, so that the relation has only the original's rows.
    pub fn original_alone(&self, planner: &Planner) -> Result<Self> {
        Ok(Self { relation: self.original(planner)?, predicates: Vec::new(), ..self.clone() })
    }

    /// The tests for a text in the constraint's conditions.
    pub fn text_tests(&self) -> Vec<TextTest> {
        text_tests(self.rows.all.iter().map(|row| &row.expr))
    }

    /// The tests for a text among the fixed terms, and the rows that they filter.
    pub fn fixed_text_tests(&self) -> (Vec<TextTest>, &LogicalPlan) {
        let mut conditions = Vec::new();
        let mut plan = &self.relation;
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

fn filtered(input: &LogicalPlan, conditions: Vec<Expr>, planner: &Planner) -> Result<LogicalPlan> {
    let Some(condition) = conjunction(conditions) else { return Ok(input.clone()) };
    Filter::try_new(condition, Arc::new(input.clone()))
        .map(LogicalPlan::Filter)
        .map_err(|error| planner.diagnose(&error))
}
