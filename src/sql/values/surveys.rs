//! What the values of a table's column show, for the few rules of typing that depend on it.
//!
//! A column is only surveyed once a statement needs that. The findings are not kept in its field's metadata, as DataFusion
//! refuses some plans in which columns with different metadata meet.

use std::sync::{Arc, Weak};

use datafusion::catalog::TableProvider;
use datafusion::common::{Column, Result};
use datafusion::datasource::{MemTable, source_as_provider};
use datafusion::execution::SessionState;
use datafusion::logical_expr::expr::{Cast, TryCast};
use datafusion::logical_expr::{Distinct, Expr, ExprSchemable, LogicalPlan};
use parking_lot::Mutex;

use super::date_text::DateText;

/// The functions whose result is one of their arguments, at most trimmed or in another letter case.
const PASSING: [&str; 10] =
    ["btrim", "ltrim", "rtrim", "upper", "lower", "coalesce", "nvl", "nullif", "least", "greatest"];
/// The same among aggregate and window functions, for their first argument.
const PICKING: [&str; 8] = ["min", "max", "any_value", "first_value", "last_value", "nth_value", "lag", "lead"];

/// What one column's values show.
#[derive(Clone, Debug, Default)]
pub struct Survey {
    pub dates: Option<DateText>,
    pub has_infinities: bool,
}

/// Looks at the column of a table that has this name.
pub type Surveyor = fn(&dyn TableProvider, &str, &SessionState) -> Result<Survey>;

/// A table, the name of one of its columns, and what was found there.
type Surveyed = (Weak<dyn TableProvider>, String, Survey);

/// A session's surveys so far. They are an extension of its configuration.
pub struct Surveys {
    surveyor: Surveyor,
    known: Mutex<Vec<Surveyed>>,
}

impl Surveys {
    pub fn new(surveyor: Surveyor) -> Self {
        Self { surveyor, known: Mutex::default() }
    }

    /// Forgets the tables that are gone, and those that a statement may have written to.
    pub fn renew(&self) {
        let is_constant = |table: Arc<dyn TableProvider>| table.downcast_ref::<MemTable>().is_none();
        self.known.lock().retain(|(table, ..)| table.upgrade().is_some_and(is_constant));
    }

    fn of_column(&self, table: &Arc<dyn TableProvider>, column: &str, state: &SessionState) -> Result<Survey> {
        let weak = Arc::downgrade(table);
        let mut known = self.known.lock();
        if let Some((.., survey)) = known.iter().find(|(own, name, _)| own.ptr_eq(&weak) && name == column) {
            return Ok(survey.clone());
        }
        let survey = (self.surveyor)(&**table, column, state)?;
        known.push((weak, column.to_owned(), survey.clone()));
        Ok(survey)
    }
}

/// The name and the survey of each table's column, and each text, whose values an expression over `inputs` passes on.
pub fn surveys(expr: &Expr, inputs: &[&LogicalPlan], state: &SessionState) -> Result<Vec<(String, Survey)>> {
    let Some(surveys) = state.config().get_extension::<Surveys>() else { return Ok(Vec::new()) };
    let mut origins = Vec::new();
    trace(expr, inputs, &mut origins);
    let survey = |origin| match origin {
        Origin::Column(table, name) => surveys.of_column(&table, &name, state).map(|survey| (name, survey)),
        Origin::Text(text) => {
            let survey = Survey { dates: DateText::of_constant(&text), has_infinities: false };
            Ok((text, survey))
        }
    };
    origins.into_iter().map(survey).collect()
}

/// Where a value comes from.
enum Origin {
    Column(Arc<dyn TableProvider>, String),
    /// A constant, as in a CTE of parameters.
    Text(String),
}

type Origins = Vec<Origin>;

fn trace(expr: &Expr, inputs: &[&LogicalPlan], origins: &mut Origins) {
    let passed: Vec<&Expr> = match expr {
        Expr::Column(column) => return trace_named(column, inputs, origins),
        Expr::ScalarSubquery(subquery) => return trace_output(&subquery.subquery, 0, origins),
        Expr::Literal(value, _) => {
            return origins.extend(value.try_as_str().flatten().map(|text| Origin::Text(text.into())));
        }
        Expr::Alias(alias) => vec![&alias.expr],
        Expr::Cast(Cast { expr, field }) | Expr::TryCast(TryCast { expr, field }) => {
            // Text that has been through a date is spelled anew, and a number has no infinities.
            let is_temporal = |plan: &&LogicalPlan| expr.get_type(plan.schema()).is_ok_and(|from| from.is_temporal());
            let keeps_kind = field.data_type().is_temporal() == inputs.iter().any(is_temporal);
            keeps_kind.then_some(&**expr).into_iter().collect()
        }
        Expr::Case(case) => {
            case.when_then_expr.iter().map(|(_, then)| then).chain(&case.else_expr).map(|result| &**result).collect()
        }
        Expr::ScalarFunction(call) if PASSING.contains(&call.name()) => call.args.iter().collect(),
        Expr::AggregateFunction(call) if PICKING.contains(&call.func.name()) => {
            call.params.args.iter().take(1).collect()
        }
        Expr::WindowFunction(call) if PICKING.contains(&call.fun.name()) => call.params.args.iter().take(1).collect(),
        _ => Vec::new(),
    };
    passed.into_iter().for_each(|part| trace(part, inputs, origins));
}

fn trace_named(column: &Column, inputs: &[&LogicalPlan], origins: &mut Origins) {
    if let Some((input, position)) =
        inputs.iter().find_map(|input| Some((input, input.schema().maybe_index_of_column(column)?)))
    {
        trace_output(input, position, origins);
    }
}

fn trace_output(plan: &LogicalPlan, position: usize, origins: &mut Origins) {
    let inputs = plan.inputs();
    let Some(field) = plan.schema().fields().get(position) else { return };
    let defined = match plan {
        LogicalPlan::TableScan(scan) => {
            return origins.extend(
                source_as_provider(&scan.source).ok().map(|table| Origin::Column(table, field.name().clone())),
            );
        }
        LogicalPlan::Values(values) => return values.values.iter().for_each(|row| trace(&row[position], &[], origins)),
        LogicalPlan::Union(_)
        | LogicalPlan::SubqueryAlias(_)
        | LogicalPlan::RecursiveQuery(_)
        | LogicalPlan::Subquery(_) => {
            return inputs.into_iter().for_each(|input| trace_output(input, position, origins));
        }
        LogicalPlan::Projection(projection) => projection.expr.get(position),
        LogicalPlan::Distinct(Distinct::On(distinct)) => distinct.select_expr.get(position),
        LogicalPlan::Aggregate(aggregate) => match plan.schema().fields().len() - position - 1 {
            from_end if from_end < aggregate.aggr_expr.len() => aggregate.aggr_expr.iter().nth_back(from_end),
            _ => aggregate.group_expr.get(position).filter(|key| !matches!(key, Expr::GroupingSet(_))),
        },
        LogicalPlan::Window(window) => {
            position.checked_sub(window.input.schema().fields().len()).and_then(|own| window.window_expr.get(own))
        }
        _ => None,
    };
    match defined {
        Some(expr) => trace(expr, &inputs, origins),
        None => trace_named(&plan.schema().qualified_field(position).into(), &inputs, origins),
    }
}
