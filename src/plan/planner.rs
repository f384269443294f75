//! From a parsed statement to DataFusion's logical plan.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::error::DataFusionError;
use datafusion::execution::{FunctionRegistry, SessionState};
use datafusion::logical_expr::LogicalPlan;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast::helpers::stmt_create_table::CreateTableBuilder;
use datafusion::sql::sqlparser::ast::{self, Query};
use parking_lot::Mutex;

use super::corrections::correct;
use super::diagnose::{Diagnoser, memory_limit};
use super::functions::Supplement;
use super::marker::MarkerFunction;
use super::names;
use super::table_functions::NamedCalls;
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
    pub fn new(mut state: SessionState, tokens: &'a Tokens<'a>, tables: Vec<String>) -> Self {
        let parser = &mut state.config_mut().options_mut().sql_parser;
        parser.enable_ident_normalization = false;
        parser.parse_float_as_decimal = true;
        parser.collect_spans = true;
        let _ = state.register_expr_planner(Arc::new(EarlyCasts));
        let _ = state.register_relation_planner(Arc::new(NamedCalls));
        let _ = state.register_udf(Arc::new(MarkerFunction::default().into()));
        let supplement = Supplement::add_to(&mut state);
        Self { state, tokens, supplement, tables, fields: Mutex::default() }
    }

    pub async fn statement(&self, mut statement: Statement) -> Result<LogicalPlan> {
        self.supplement.replace_synonyms(&mut statement, self.tokens)?;
        let mut columns = Vec::new();
        for table in names::resolve_tables(&mut statement, &self.state, self.tokens, &self.tables)? {
            if let Ok(schema) = self.state.schema_for_ref(table.clone())
                && let Ok(Some(provider)) = schema.table(table.table()).await
            {
                columns.extend(provider.schema().fields().iter().cloned());
            }
        }
        names::resolve_columns(&mut statement, columns.iter().map(|field| field.name().clone()).collect());
        self.fields.lock().extend(columns);

        let mut attempts = 0;
        loop {
            match self.state.statement_to_plan(statement.clone()).await {
                Ok(plan) => {
                    return retype_plan(self.typing(), plan).and_then(correct).map_err(|error| self.diagnose(&error));
                }
                Err(error) if attempts < MOST_ATTEMPTS && names::mend(&mut statement, &error) => attempts += 1,
                Err(error) => return Err(self.diagnose(&error)),
            }
        }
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
            .on_data(super::failure::is_on_data(error))
    }

    pub fn is_aggregate(&self, name: &str) -> bool {
        self.state.aggregate_functions().contains_key(name)
    }

    pub fn memory_limit(&self) -> Option<usize> {
        memory_limit(self.state.runtime_env())
    }

    pub(super) fn typing(&self) -> Typing<'_> {
        Typing { state: &self.state, tokens: self.tokens }
    }
}
