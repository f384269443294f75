//! From a parsed statement to DataFusion's logical plan.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::common::TableReference;
use datafusion::error::{DataFusionError, Result as PlanResult};
use datafusion::execution::{FunctionRegistry, SessionState};
use datafusion::logical_expr::LogicalPlan;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::helpers::stmt_create_table::CreateTableBuilder;
use datafusion::sql::sqlparser::ast::{self, Query};
use parking_lot::Mutex;

use super::corrections::{Independent, NamedCalls, correct, hide_dependencies, mark_shadowed_names, tell_apart};
use super::decorrelate::unnest;
use super::desugar::{Catalog, KeyNames, desugar};
use super::errors::{Diagnoser, memory_limit};
use super::functions::{MarkerFunction, Supplement};
use super::names;
use super::optimiser::vetted;
use super::typing::{EarlyCasts, Typing, retype_plan};
use crate::error::{Error, Result};
use crate::syntax::Tokens;

/// Each attempt mends one name whose letter case is ambiguous in the statement as a whole.
const MOST_ATTEMPTS: usize = 200;

/// Plans the parts of one statement. They share a state, and so one value of `now()`.
pub struct Planner<'a> {
    pub state: SessionState,
    pub tokens: &'a Tokens<'a>,
    supplement: Supplement,
    /// Every table that the user could have meant, loaded or not.
    tables: Vec<String>,
    /// The columns of the tables that the statement has mentioned.
    fields: Mutex<Vec<FieldRef>>,
}

impl<'a> Planner<'a> {
    pub fn new(state: SessionState, tokens: &'a Tokens<'a>, tables: Vec<String>) -> Self {
        let mut state = vetted(state);
        let parser = &mut state.config_mut().options_mut().sql_parser;
        parser.enable_ident_normalization = false;
        parser.parse_float_as_decimal = true;
        parser.collect_spans = true;
        // As in other databases, a LIMIT takes the first rows of a subquery that is in order.
        parser.enable_subquery_sort_elimination = false;
        let _ = state.register_expr_planner(Arc::new(EarlyCasts));
        let _ = state.register_expr_planner(Arc::new(KeyNames));
        let _ = state.register_relation_planner(Arc::new(NamedCalls));
        let _ = state.register_relation_planner(Arc::new(Independent));
        let _ = state.register_udf(Arc::new(MarkerFunction::default().into()));
        let supplement = Supplement::add_to(&mut state);
        Self { state, tokens, supplement, tables, fields: Mutex::default() }
    }

    pub async fn statement(&self, mut statement: Statement) -> Result<LogicalPlan> {
        self.supplement.replace_synonyms(&mut statement, self.tokens)?;
        let mut columns = Vec::new();
        let mut catalog = Catalog::new();
        for table in names::resolve_tables(&mut statement, &self.state, self.tokens, &self.tables)? {
            if let Ok(schema) = self.state.schema_for_ref(table.clone())
                && let Ok(Some(provider)) = schema.table(table.table()).await
            {
                let fields = provider.schema().fields().clone();
                let names: Vec<String> = fields.iter().map(|field| field.name().clone()).collect();
                if table.schema() == Some(&*self.state.config_options().catalog.default_schema) {
                    catalog.push((TableReference::bare(table.table()), names.clone()));
                }
                catalog.push((table, names));
                columns.extend(fields.iter().cloned());
            }
        }
        names::resolve_columns(&mut statement, columns.iter().map(|field| field.name().clone()).collect());
        self.fields.lock().extend(columns);
        desugar(&mut statement, &catalog, &self.state, self.tokens)?;
        mark_shadowed_names(&mut statement, &|name| self.is_aggregate(name));

        let mut attempts = 0;
        loop {
            match self.plan(&statement).await {
                Ok(plan) => {
                    let typed = correct(plan).and_then(|plan| retype_plan(self.typing(), plan));
                    return typed.map_err(|error| self.diagnose(&error));
                }
                Err(error) if attempts < MOST_ATTEMPTS && names::mend(&mut statement, &error) => attempts += 1,
                Err(error) => return Err(self.diagnose(&error)),
            }
        }
    }

    /// A query that DataFusion refuses is tried again with its names told apart, and then with its tables' keys made
    /// known, which `SELECT id, name ... GROUP BY id` needs. A query that can do without either never gets it.
    async fn plan(&self, statement: &Statement) -> PlanResult<LogicalPlan> {
        let attempt = async |has_own_names: bool, has_keys: bool| {
            let mut statement = statement.clone();
            if has_own_names {
                tell_apart(&mut statement, &|name| self.is_aggregate(name));
            }
            if !has_keys {
                hide_dependencies(&mut statement);
            }
            self.state.statement_to_plan(statement).await
        };
        match attempt(false, false).await {
            Err(error) if !names::is_unknown(&error) => match attempt(true, false).await {
                Err(_) => attempt(false, true).await,
                planned => planned,
            },
            planned => planned,
        }
    }

    /// The plan as it is given to the optimiser, with joins for its subqueries.
    pub fn unnested(&self, plan: LogicalPlan) -> PlanResult<LogicalPlan> {
        unnest(plan, self.state.config_options())
    }

    pub async fn query(&self, query: Query) -> Result<LogicalPlan> {
        self.statement(Statement::Statement(Box::new(ast::Statement::Query(Box::new(query))))).await
    }

    /// The names and types that column definitions declare.
    pub async fn column_types(&self, columns: Vec<ast::ColumnDef>) -> Result<Vec<(String, DataType)>> {
        if columns.is_empty() {
            return Ok(Vec::new());
        }
        let name = ast::ObjectName::from(vec![ast::Ident::with_quote('"', "#columns")]);
        let create = CreateTableBuilder::new(name).columns(columns).build();
        let plan = self.statement(Statement::Statement(Box::new(create.into()))).await?;
        Ok(plan.schema().fields().iter().map(|field| (field.name().clone(), field.data_type().clone())).collect())
    }

    /// DataFusion's error in the user's words. It may have no place yet, as the caller often knows a
    /// better one than the start.
    pub fn diagnose(&self, error: &DataFusionError) -> Error {
        Diagnoser { tokens: self.tokens, memory_limit: self.memory_limit(), fields: &self.fields.lock() }
            .diagnose(error)
            .on_data(super::errors::is_on_data(error))
    }

    pub fn is_aggregate(&self, name: &str) -> bool {
        self.state.aggregate_functions().contains_key(name)
    }

    pub fn memory_limit(&self) -> Option<usize> {
        memory_limit(self.state.runtime_env())
    }

    pub fn typing(&self) -> Typing<'_> {
        Typing { state: &self.state, tokens: self.tokens }
    }
}
