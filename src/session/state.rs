//! What a session remembers, and the path of a statement through it.

use std::collections::HashMap;
use std::time::Duration;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::TableReference;
use datafusion::execution::SessionState;
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::prelude::SessionContext;
use datafusion::sql::parser::Statement as Plain;
use indexmap::IndexSet;

use super::config::{Config, Overrides};
use super::plain;
use super::plain::Effect;
use crate::activity::{Activity, Handle};
use crate::answer::Output;
use crate::error::{Error, Result};
use crate::fetch::{Cache, Engine, Remote};
use crate::mistakes;
use crate::repair::{Clock, Prepared, Wishes};
use crate::source::Sources;
use crate::sql::{Planner, memory_limit};
use crate::syntax::{Options, Statement, Tokens};

/// The tables, views, defaults and cache of a session. One statement at a time has it.
pub struct State {
    pub context: SessionContext,
    pub sources: Sources,
    pub remote: Option<Box<dyn Remote>>,
    /// The time for alternatives, if they are wanted.
    pub patience: Option<Duration>,
    /// The clock and the settings for the next statement, if they are not to be the context's at that time.
    pub pinned: Option<SessionState>,
    config: Config,
    defaults: Options,
    cache: Cache,
    /// Whether nobody else can change the tables.
    owns_tables: bool,
    /// Each view's statement, oldest first. A view holds on to the tables that it was planned with.
    views: Vec<(TableReference, String)>,
    /// The `SET` statements that have had a subquery, whose tables any later statement may read.
    subquery_settings: Vec<String>,
    /// The memory of the tables that statements have filled.
    held: HashMap<TableReference, Vec<MemoryReservation>>,
}

impl State {
    pub fn new(context: SessionContext, config: Config, owns_tables: bool, handle: Handle) -> Self {
        Self {
            sources: Sources::new(context.clone(), handle),
            context,
            remote: None,
            patience: None,
            pinned: None,
            config,
            defaults: Options::default(),
            cache: Cache::default(),
            owns_tables,
            views: Vec::new(),
            subquery_settings: Vec::new(),
            held: HashMap::new(),
        }
    }

    pub fn add_batches(
        &mut self,
        name: &str,
        schema: SchemaRef,
        batches: Vec<RecordBatch>,
        activity: &Activity,
    ) -> Result<()> {
        self.sources.add_batches(name, schema, batches, activity)?;
        self.displace(&TableReference::bare(name));
        Ok(())
    }

    pub async fn execute(&mut self, sql: &str, overrides: &Overrides, activity: &Activity) -> Result<Output> {
        let options = match &overrides.earlier {
            // The defaults may have been set anew since.
            Some(earlier) => earlier.question.options.clone(),
            None => self.defaults.overridden(&overrides.options)?,
        };
        let tokens = Tokens::new(sql, memory_limit(&self.context.runtime_env()))?;
        let outcome = tokio::select! {
            biased;
            outcome = self.run(&tokens, &options, overrides, activity) => outcome,
            () = activity.interruption() => Err(Error::interrupted()),
        };
        #[cfg(feature = "postgres")]
        if let Some(database) = &self.sources.database {
            database.release().await;
        }
        if let Some(remote) = &self.remote {
            remote.cancel_unfinished().await;
        }
        // An error that knows no better place is about the statement as a whole.
        outcome.map_err(|error| match error.is_interrupted() {
            true => error,
            false => mistakes::explain(error.at(tokens.span(tokens.all())), &tokens, &options),
        })
    }

    async fn run(
        &mut self,
        tokens: &Tokens<'_>,
        options: &Options,
        overrides: &Overrides,
        activity: &Activity,
    ) -> Result<Output> {
        let mut statement = Statement::parse(tokens, options)?;
        if let Some((name, _)) = overrides.options.first().filter(|_| !matches!(statement, Statement::Constrained(_))) {
            return Err(Error::new(format!("the option `{name}` is for a query with a CONSTRAINT, and this has none")));
        }
        mistakes::doubts(&statement, tokens).into_iter().for_each(|note| activity.note(note));
        let prepared = self.sources.prepare(&statement.tables(), tokens).await;
        self.notice_changes(activity).await;
        prepared?;
        self.sources.note_own_orders(&self.read_by(tokens), tokens, activity);
        let state = self.pinned.take().unwrap_or_else(|| self.context.state());
        let planner = Planner::new(state, tokens, self.table_names());
        let engine =
            Engine { planner: &planner, activity, cache: &self.cache, remote: self.remote.as_deref(), deadline: None };
        let (output, effect) = match statement {
            Statement::Empty => return Ok(Output::Done),
            Statement::Set(options) => {
                self.defaults = *options;
                self.subquery_settings.extend(tokens.find("FROM").map(|_| tokens.text.to_owned()));
                return Ok(Output::Done);
            }
            Statement::Constrained(query) => {
                let check_only = self.config.check_only || overrides.check_only;
                let wishes = Wishes { check_only, maps: self.config.maps || overrides.maps, patience: self.patience };
                let is_explained = query.explain.is_some();
                let clock = &Clock::new(query.options.timeout.filter(|_| is_explained || !check_only));
                let prepared = Prepared::new(*query, &engine, clock).await?;
                if is_explained {
                    return Ok(Output::Explanation(prepared.explain(&engine, clock).await?));
                }
                return Ok(Output::Answer(Box::new(match overrides.earlier.clone() {
                    Some(earlier) => prepared.illustrate(*earlier, &engine, clock).await?,
                    None => prepared.solve(&engine, wishes, clock).await?,
                })));
            }
            Statement::Plain(ref plain) if let Plain::CreateExternalTable(table) = &**plain => {
                self.sources.create_external(table, tokens).await?;
                (Output::Done, Effect::Other)
            }
            Statement::Plain(plain) => {
                // A change that fails half-way is a change too.
                if !plain::only_reads(&plain) {
                    self.cache.clear();
                }
                plain::run(*plain, &self.context, &engine).await?
            }
        };
        self.record(effect, tokens.text, activity).await;
        Ok(output)
    }

    async fn record(&mut self, effect: Effect, sql: &str, activity: &Activity) {
        match effect {
            Effect::None => {}
            Effect::Rows(table, memory) => {
                self.sources.revisions.advance(&table);
                self.held.entry(table).or_default().extend(memory);
            }
            Effect::Table(table, memory) => {
                self.sources.forget(&table);
                self.displace(&table);
                self.held.insert(table, memory.into_iter().collect());
                self.renew_views(activity).await;
            }
            Effect::View(name) => {
                self.sources.forget(&name);
                match self.views.iter_mut().find(|(view, _)| view.resolved_eq(&name)) {
                    Some((_, statement)) => sql.clone_into(statement),
                    None => return self.views.push((name, sql.to_owned())),
                }
                self.renew_views(activity).await;
            }
            Effect::Other => self.notice_changes(activity).await,
        }
    }

    /// Lets go of the view or the rows that have had this name.
    fn displace(&mut self, table: &TableReference) {
        self.views.retain(|(view, _)| !view.resolved_eq(table));
        self.held.remove(table);
    }

    /// The tables and views that a statement may read: itself, through its default options or through views. It goes by
    /// their names alone, so it may list too many.
    fn read_by(&self, tokens: &Tokens) -> Vec<TableReference> {
        let revisions = &self.sources.revisions;
        let named_in =
            |sql: &String| Tokens::new(sql, None).map(|tokens| revisions.named_in(&tokens)).unwrap_or_default();
        let mut read: IndexSet<_> = revisions.named_in(tokens).into_iter().collect();
        read.extend(self.subquery_settings.iter().flat_map(named_in));
        let mut next = 0;
        while let Some(table) = read.get_index(next) {
            let view = self.views.iter().find(|(view, _)| view.resolved_eq(table));
            read.extend(view.into_iter().flat_map(|(_, sql)| named_in(sql)));
            next += 1;
        }
        read.into_iter().collect()
    }

    /// None for SQL that is not made of tokens, which could not be run either.
    #[cfg(feature = "cli")]
    pub fn revisions(&self, sql: &str) -> Vec<(String, u64)> {
        let tokens = Tokens::new(sql, memory_limit(&self.context.runtime_env()));
        let tables = tokens.iter().flat_map(|tokens| self.read_by(tokens));
        tables.map(|table| (table.to_string(), self.sources.revisions.of(&table))).collect()
    }

    async fn notice_changes(&mut self, activity: &Activity) {
        if self.sources.take_changed() {
            self.cache.clear();
            self.renew_views(activity).await;
        } else if !self.owns_tables {
            self.cache.clear();
        }
    }

    /// Plans each view again, so that none goes on showing a table that has been replaced.
    async fn renew_views(&mut self, activity: &Activity) {
        self.views.iter().for_each(|(name, _)| _ = self.context.deregister_table(name.clone()));
        // A view that was replaced may rest on a later one, so those that fail get another turn.
        let mut pending = std::mem::take(&mut self.views);
        let mut before = usize::MAX;
        while (1..before).contains(&pending.len()) {
            before = pending.len();
            for (name, sql) in std::mem::take(&mut pending) {
                match self.create_view(&sql, activity).await {
                    Ok(()) => self.views.push((name, sql)),
                    Err(_) => pending.push((name, sql)),
                }
            }
        }
        for (name, _) in pending {
            activity.note(format!("the view {name} was dropped, as the tables no longer fit it"));
        }
    }

    async fn create_view(&self, sql: &str, activity: &Activity) -> Result<()> {
        let tokens = Tokens::new(sql, None)?;
        let planner = Planner::new(self.context.state(), &tokens, Vec::new());
        if let Statement::Plain(statement) = Statement::parse(&tokens, &self.defaults)? {
            plain::run(
                *statement,
                &self.context,
                &Engine { planner: &planner, activity, cache: &self.cache, remote: None, deadline: None },
            )
            .await?;
        }
        Ok(())
    }

    fn table_names(&self) -> Vec<String> {
        let mut names = self.sources.names();
        names.sort();
        names.dedup();
        names
    }

    pub async fn tables(&self) -> Vec<(String, Vec<String>)> {
        let mut tables = Vec::new();
        for name in self.table_names() {
            let columns = self.sources.columns(&name).await;
            tables.push((name, columns));
        }
        tables
    }
}
