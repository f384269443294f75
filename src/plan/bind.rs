//! Sorts a constrained query's terms into the relation and the predicates that may change.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{Expr, ExprSchemable, Filter, LogicalPlan, Operator, SortExpr, lit};
use datafusion::sql::sqlparser::ast;
use indexmap::IndexSet;

use super::domain::show;
use super::planner::Planner;
use super::predicate::{Repairable, apply_options};
use super::typing::unbounded;
use crate::error::{Error, Result, Span};
use crate::limits;
use crate::syntax::{Constrained, Fragment};

/// A term of `WHERE` that no repair changes, and why.
pub struct FixedTerm {
    pub span: Span,
    pub reason: &'static str,
}

/// An expression of the constraint over one row.
pub struct Row {
    pub expr: Expr,
    pub data_type: DataType,
}

/// A test of a column for one text.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct TextTest {
    pub subject: Expr,
    pub text: String,
}

/// A constrained query with its names resolved and its terms sorted into fixed and repairable.
pub struct Binding {
    /// `FROM`, filtered by the fixed terms.
    pub relation: LogicalPlan,
    /// The relation as it is without the `fixed` option.
    pub pool: LogicalPlan,
    pub predicates: Vec<Repairable>,
    pub fixed: Vec<FixedTerm>,
    /// One for each of the constraint's row fragments.
    pub rows: Vec<Row>,
    /// The order and the limit, if only the first rows are judged.
    pub first: Option<(Vec<SortExpr>, usize)>,
    pub is_grouped: bool,
    pub is_joined: bool,
}

impl Binding {
    pub const FIXED_BY_OPTION: &'static str = "the option fixed names it";

    pub async fn new(statement: &Constrained, planner: &Planner<'_>) -> Result<Self> {
        let is_aggregate = |name: &str| planner.state.aggregate_functions().contains_key(name);
        let is_grouped = statement.is_grouped(&is_aggregate, planner.tokens)?;
        let original = planner.query(statement.query.clone()).await?;

        // One query gives a type to every comparison and every row expression.
        let written = || {
            statement.terms.iter().enumerate().flat_map(|(at, term)| term.predicates.iter().map(move |one| (at, one)))
        };
        let items = (written().flat_map(|(_, predicate)| [predicate.subject_expr().clone(), predicate.expr.clone()]))
            .chain(statement.constraint.rows.iter().map(|row| row.expr.clone()))
            .chain([ast::Expr::value(ast::Value::Null)]);
        let by_form = statement.terms.iter().filter_map(|term| Some(term.fixed.as_ref()?.expr.clone()));
        let probe = planner.query(statement.over_the_same_rows(items.collect(), by_form.collect())).await;
        let probe = probe.map_err(|error| error.at(statement.constraint.span.clone()))?;
        refuse_volatile(&probe, planner)?;
        let LogicalPlan::Projection(probe) = probe else {
            return Err(Error::new("this query's shape is not supported"));
        };
        let schema = probe.input.schema();
        let mut exprs = probe.expr.iter().map(|expr| expr.clone().unalias());

        let fixed_term = |term: usize, reason| FixedTerm { span: statement.terms[term].span.clone(), reason };
        let reasons = statement
            .terms
            .iter()
            .enumerate()
            .filter_map(|(at, term)| Some(fixed_term(at, term.fixed.as_ref()?.reason)));
        let mut fixed = reasons.collect::<Vec<_>>();
        let mut by_type = Vec::new();
        let mut predicates = Vec::new();
        for (term, syntax) in written() {
            let (Some(subject), Some(condition)) = (exprs.next(), exprs.next()) else { break };
            let bound = Repairable::new(term, syntax, &subject, &condition, schema, planner);
            match bound.map_err(|error| planner.diagnose(&error).at(statement.terms[term].span.clone()))? {
                Ok(predicate) => predicates.push(predicate),
                Err(reason) => {
                    fixed.push(fixed_term(term, reason));
                    by_type.push(condition);
                }
            }
        }
        let mut held = apply_options(&mut predicates, &statement.options, schema)?.into_iter();
        let (by_option, predicates): (Vec<_>, Vec<_>) = predicates.into_iter().partition(|_| held.next() == Some(true));
        fixed.extend(by_option.iter().map(|predicate| fixed_term(predicate.term, Self::FIXED_BY_OPTION)));
        fixed.sort_by_key(|term| term.span.start);
        fixed.dedup_by_key(|term| term.span.clone());
        if let Some(extra) = predicates.get(limits::PREDICATES) {
            return Err(Error::new(format!(
                "the query has more repairable predicates than the limit of {}",
                limits::PREDICATES
            ))
            .at(statement.terms[extra.term].span.clone())
            .with_help("hold some still with WITH (fixed = [column, ...])"));
        }

        let row = |(fragment, expr): (&Fragment, Expr)| {
            let expr = unbounded(expr);
            let typed = (planner.typing().refuse_undecided(&expr, schema))
                .and_then(|()| planner.typing().coerce(expr.clone(), schema))
                .and_then(|coerced| coerced.get_type(schema));
            Ok(Row { expr, data_type: typed.map_err(|error| planner.diagnose(&error).at(fragment.span.clone()))? })
        };
        let rows = statement.constraint.rows.iter().zip(exprs).map(row).collect::<Result<_>>()?;
        let pool = filtered(&probe.input, by_type, planner)?;
        let relation = filtered(&pool, by_option.into_iter().map(|predicate| predicate.condition).collect(), planner)?;
        let first = if is_grouped { None } else { first_rows(&original, statement, &relation, planner)? };
        let is_joined =
            statement.select().from.len() > 1 || statement.select().from.iter().any(|table| !table.joins.is_empty());
        Ok(Self { relation, pool, predicates, fixed, rows, first, is_grouped, is_joined })
    }

    /// The user's own `WHERE` over the relation.
    pub fn original(&self, planner: &Planner) -> Result<LogicalPlan> {
        filtered(&self.relation, self.predicates.iter().map(|predicate| predicate.condition.clone()).collect(), planner)
    }

    /// The plan for one of the constraint's subqueries or constants.
    pub async fn scalar(statement: &Constrained, fragment: &Fragment, planner: &Planner<'_>) -> Result<LogicalPlan> {
        let plan = planner.query(statement.scalar_query(fragment.expr.clone())).await.map_err(|error| {
            match error.message().starts_with("there is no column") {
                true => error.with_help("a subquery in a constraint cannot use the columns of the outer query"),
                false => error,
            }
        });
        let plan = plan.map_err(|error| error.at(fragment.span.clone()))?;
        refuse_volatile(&plan, planner)?;
        Ok(plan)
    }

    /// The tests for a text in the constraint's conditions.
    pub fn text_tests(&self) -> Vec<TextTest> {
        text_tests(self.rows.iter().map(|row| &row.expr))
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

fn volatile_call(expr: &Expr) -> Option<String> {
    let mut name = None;
    let _ = expr.apply(|part| {
        if let Expr::ScalarFunction(call) = part
            && part.is_volatile_node()
        {
            name = Some(call.name().to_owned());
        }
        Ok(TreeNodeRecursion::Continue)
    });
    name
}

fn volatile_error(name: &str, planner: &Planner) -> Error {
    Error::new(format!("{name}() differs from run to run, so no repair could be trusted"))
        .at(planner.tokens.find(name))
        .with_help("store its values first, with CREATE TABLE ... AS SELECT")
}

fn refuse_volatile(plan: &LogicalPlan, planner: &Planner) -> Result<()> {
    let mut name = None;
    let _ = plan.apply_with_subqueries(|node| {
        node.apply_expressions(|expr| {
            name = name.take().or_else(|| volatile_call(expr));
            Ok(TreeNodeRecursion::Continue)
        })
    });
    name.map_or(Ok(()), |name| Err(volatile_error(&name, planner)))
}

/// The sort keys of a query with a `LIMIT`, over the relation's columns. They are read from
/// DataFusion's plan, so aliases and positions mean just what they will when a repair is run.
fn first_rows(
    original: &LogicalPlan,
    statement: &Constrained,
    relation: &LogicalPlan,
    planner: &Planner,
) -> Result<Option<(Vec<SortExpr>, usize)>> {
    let (LogicalPlan::Limit(limit), Some(_)) = (original, &statement.query.limit_clause) else {
        return Ok(None);
    };
    let refuse = |message: &str, word: &str| Error::new(message).at(planner.tokens.find(word));
    let fetch = planner.typing().fold(limit.fetch.as_deref().unwrap_or(&lit(datafusion::common::ScalarValue::Null)));
    let count = match fetch.map_err(|error| planner.diagnose(&error))? {
        Some(value) if value.is_null() => return Ok(None),
        Some(value) if let Ok(count) = show(&value).parse::<u64>() => count.min(limits::RELATION_ROWS as u64) as usize,
        _ => return Err(refuse("LIMIT must be a whole number, 0 or more", "LIMIT")),
    };
    let mut sorted = &*limit.input;
    if let LogicalPlan::Projection(projection) = sorted {
        sorted = &projection.input;
    }
    let (LogicalPlan::Sort(sort), Some(LogicalPlan::Projection(items))) = (sorted, sorted.inputs().first()) else {
        return Err(refuse("this ORDER BY is not supported with a CONSTRAINT", "ORDER"));
    };
    let mut keys = Vec::new();
    for key in &sort.expr {
        let expanded = key.expr.clone().transform_up(|part| match &part {
            Expr::Column(column) if let Ok(at) = items.schema.index_of_column(column) => {
                Ok(Transformed::yes(items.expr[at].clone().unalias()))
            }
            _ => Ok(Transformed::no(part)),
        });
        let expr = expanded.map_err(|error| planner.diagnose(&error))?.data.unalias_nested().data;
        if let Some(name) = volatile_call(&expr) {
            return Err(volatile_error(&name, planner));
        }
        let is_window = expr.exists(|part| Ok(matches!(part, Expr::WindowFunction(_)))).unwrap_or(true);
        if is_window || !expr.column_refs().iter().all(|column| relation.schema().has_column(column)) {
            return Err(refuse("a window function cannot be a sort key of a LIMIT with a CONSTRAINT", "OVER")
                .with_help("its values would change with each repair; compute it in a subquery instead"));
        }
        keys.push(key.with_expr(expr));
    }
    Ok(Some((keys, count)))
}
