//! Statements without a constraint.

use std::borrow::Cow;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{Field, Schema};
use datafusion::common::TableReference;
use datafusion::datasource::{MemTable, ViewTable, provider_as_source};
use datafusion::error::Result as PlanResult;
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::logical_expr::{CreateView, DdlStatement, EmptyRelation, LogicalPlan, LogicalPlanBuilder, WriteOp};
use datafusion::optimizer::AnalyzerRule;
use datafusion::optimizer::analyzer::type_coercion::TypeCoercion;
use datafusion::prelude::SessionContext;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast;

use super::copy::Staging;
use crate::answer::Output;
use crate::error::Result;
use crate::fetch::{Engine, ordered_state};
use crate::source::detached;

/// What a plain statement did to the catalog.
pub enum Effect {
    None,
    Rows(TableReference, Option<MemoryReservation>),
    Table(TableReference, Option<MemoryReservation>),
    View(TableReference),
    Other,
}

pub fn only_reads(statement: &Statement) -> bool {
    matches!(statement, Statement::Statement(inner) if matches!(**inner, ast::Statement::Query(_) | ast::Statement::ExplainTable { .. }))
}

pub async fn run(mut statement: Statement, context: &SessionContext, engine: &Engine<'_>) -> Result<(Output, Effect)> {
    let staging = match &mut statement {
        Statement::CopyTo(copy) => {
            Staging::new(copy).map_err(|error| error.at(engine.planner.tokens.find(&copy.target)))?
        }
        _ => None,
    };
    let titles = titles(&statement);
    let mut plan = engine.planner.statement(statement).await?;
    let effect = match &mut plan {
        LogicalPlan::Ddl(DdlStatement::CreateMemoryTable(table))
            if table.if_not_exists && context.table_exist(table.name.clone()).unwrap_or(false) =>
        {
            Effect::Other
        }
        LogicalPlan::Ddl(DdlStatement::CreateMemoryTable(table)) => {
            Effect::Table(table.name.clone(), Some(evaluate(&mut table.input, engine).await?))
        }
        LogicalPlan::Ddl(DdlStatement::DropTable(table)) => Effect::Table(table.name.clone(), None),
        LogicalPlan::Ddl(DdlStatement::DropView(view)) => Effect::Table(view.name.clone(), None),
        LogicalPlan::Ddl(DdlStatement::CreateView(view)) => {
            engine.explain(create_view(view.clone(), context).await)?;
            return Ok((Output::Done, Effect::View(view.name.clone())));
        }
        LogicalPlan::Dml(change) if matches!(change.op, WriteOp::Insert(_)) => {
            Effect::Rows(change.table_name.clone(), Some(evaluate(&mut change.input, engine).await?))
        }
        LogicalPlan::Dml(change) => Effect::Rows(change.table_name.clone(), None),
        LogicalPlan::Ddl(_) | LogicalPlan::Copy(_) | LogicalPlan::Statement(_) => Effect::Other,
        _ => Effect::None,
    };
    let is_execute = matches!(plan, LogicalPlan::Statement(datafusion::logical_expr::Statement::Execute(_)));
    if matches!(plan, LogicalPlan::Ddl(_) | LogicalPlan::Statement(_)) {
        // A context of another state has the same tables.
        let context = match engine.explain(ordered_state(&plan, &engine.planner.state))? {
            Cow::Owned(state) if matches!(plan, LogicalPlan::Ddl(_)) => SessionContext::new_with_state(state),
            _ => context.clone(),
        };
        plan = engine.explain(context.execute_logical_plan(plan).await)?.into_unoptimized_plan();
    }
    let (batches, _memory) = engine
        .collect(&plan)
        .await
        .map_err(|error| staging.iter().fold(error, |error, staging| staging.explain(error)))?;
    staging.map_or(Ok(()), Staging::finish)?;
    match effect {
        // `DROP VIEW IF EXISTS` leaves a table of that name alone, as `DROP TABLE IF EXISTS` does a view.
        Effect::Table(name, None) if context.table_exist(name.clone()).unwrap_or(false) => {
            return Ok((Output::Done, Effect::Other));
        }
        Effect::None => {}
        _ if is_execute => {}
        _ => return Ok((Output::Done, effect)),
    }
    let effect = written_table(&plan).map_or(effect, |table| Effect::Rows(table, None));
    let batches = engine.explain(detached(batches, &plan))?;
    let schema = batches.first().map_or_else(|| plan.schema().inner().clone(), |batch| batch.schema());
    if titles.iter().all(Option::is_none) || titles.len() != schema.fields().len() {
        return Ok((Output::Rows { schema, batches }, effect));
    }
    let fields =
        schema.fields().iter().zip(titles).map(|(field, title)| {
            Field::clone(field).with_name(title.unwrap_or(field.name().clone())).with_nullable(true)
        });
    let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
    let renamed = batches.iter().map(|batch| RecordBatch::try_new(schema.clone(), batch.columns().to_vec()));
    let batches = engine.explain(renamed.collect::<Result<_, _>>().map_err(Into::into))?;
    Ok((Output::Rows { schema, batches }, effect))
}

/// DataFusion would refuse the subqueries that it cannot unnest itself. So it checks a view of no rows, which is then replaced.
async fn create_view(view: CreateView, context: &SessionContext) -> PlanResult<()> {
    let rows = TypeCoercion::new().analyze((*view.input).clone(), context.state().config_options())?;
    let no_rows = LogicalPlan::EmptyRelation(EmptyRelation { produce_one_row: false, schema: rows.schema().clone() });
    let empty = CreateView { input: Arc::new(no_rows), ..view.clone() };
    context.execute_logical_plan(LogicalPlan::Ddl(DdlStatement::CreateView(empty))).await?;
    context.deregister_table(view.name.clone())?;
    context.register_table(view.name, Arc::new(ViewTable::new(rows, view.definition))).map(drop)
}

/// The table that `EXECUTE` or `EXPLAIN ANALYZE` of an `INSERT`, `UPDATE` or `DELETE` changes.
fn written_table(plan: &LogicalPlan) -> Option<TableReference> {
    match plan {
        LogicalPlan::Dml(change) => Some(change.table_name.clone()),
        LogicalPlan::Analyze(analyze) => written_table(&analyze.input),
        _ => None,
    }
}

/// A column with no name is called what the user wrote, not `t.x + Int64(1)`.
fn titles(statement: &Statement) -> Vec<Option<String>> {
    let Statement::Statement(statement) = statement else { return Vec::new() };
    let ast::Statement::Query(query) = &**statement else { return Vec::new() };
    let items =
        query.body.as_select().filter(|_| query.pipe_operators.is_empty()).map_or(&[][..], |select| &select.projection);
    let title = |item: &ast::SelectItem| match item {
        ast::SelectItem::UnnamedExpr(ast::Expr::Identifier(_) | ast::Expr::CompoundIdentifier(_))
        | ast::SelectItem::ExprWithAlias { .. } => Some(None),
        ast::SelectItem::UnnamedExpr(expr) => Some(Some(expr.to_string())),
        _ => None,
    };
    items.iter().map(title).collect::<Option<_>>().unwrap_or_default()
}

/// Replaces a plan by its rows. DataFusion would gather them too, but outside the memory limit.
async fn evaluate(plan: &mut Arc<LogicalPlan>, engine: &Engine<'_>) -> Result<MemoryReservation> {
    let (batches, memory) = engine.collect(plan).await?;
    let batches = engine.explain(detached(batches, plan))?;
    if let Some(schema) = batches.first().map(|batch| batch.schema()) {
        let rows = MemTable::try_new(schema, vec![batches]).map(|table| provider_as_source(Arc::new(table)));
        *plan = Arc::new(engine.explain(rows.and_then(|rows| LogicalPlanBuilder::scan("rows", rows, None)?.build()))?);
    }
    Ok(memory)
}
