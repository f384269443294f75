//! The tables that a session knows of, read when first needed and again when they change.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::TableProvider;
use datafusion::common::TableReference;
use datafusion::prelude::SessionContext;
use datafusion::sql::parser::CreateExternalTable;
use datafusion::sql::sqlparser::ast::{Ident, ObjectName};

use super::file;
use super::files::{Listing, STDIN};
use super::memory::{Generated, OwnOrders, given, tpch};
use super::revisions::{Revisions, is_in_default_schema};
use super::survey::survey;
use super::tables::{FileFormat, Loading, ReadOptions};
use super::text::OnDemand;
use crate::activity::{Activity, Handle};
use crate::error::{Error, Result};
use crate::sql::{Planner, Surveys, matching};
use crate::syntax::Tokens;
use crate::text::eq_ignoring_case;

/// A file or folder that has been given a name as a table.
struct FileTable {
    name: String,
    path: PathBuf,
    options: ReadOptions,
    /// The files as they were when they were read, if they have been.
    listing: Option<Listing>,
}

/// A session's files, batches and database, which it keeps in step with DataFusion's catalog.
pub struct Sources {
    context: SessionContext,
    handle: Handle,
    files: Vec<FileTable>,
    /// For the files that are named in `FROM`.
    options: ReadOptions,
    #[cfg(feature = "postgres")]
    pub database: Option<super::postgres::Database>,
    /// By the name of their table.
    own_orders: HashMap<String, OwnOrders>,
    pub revisions: Revisions,
    surveys: Arc<Surveys>,
    changed: bool,
}

impl Sources {
    pub fn new(context: SessionContext, handle: Handle) -> Self {
        let surveys = Arc::new(Surveys::new(survey));
        context.state_ref().write().config_mut().set_extension(surveys.clone());
        Self {
            context,
            handle,
            files: Vec::new(),
            options: ReadOptions::default(),
            #[cfg(feature = "postgres")]
            database: None,
            own_orders: HashMap::new(),
            revisions: Revisions::default(),
            surveys,
            changed: false,
        }
    }

    /// Whether a table has come, gone or changed since the last time that this was asked.
    pub fn take_changed(&mut self) -> bool {
        std::mem::take(&mut self.changed)
    }

    pub fn add_file(&mut self, name: &str, path: &Path, options: &[(String, String)]) -> Result<()> {
        Listing::of(path)?;
        let options = ReadOptions::new(options)?;
        self.remove(name);
        self.files.push(FileTable { name: name.to_owned(), path: path.to_owned(), options, listing: None });
        Ok(())
    }

    pub fn add_batches(
        &mut self,
        name: &str,
        schema: SchemaRef,
        batches: Vec<RecordBatch>,
        activity: &Activity,
    ) -> Result<()> {
        let loading = Loading::new(format!("the table {name}"), activity, &self.context.runtime_env().memory_pool);
        let own_orders = OwnOrders::new(&schema, &batches);
        let table = given::table(schema, batches, loading)?;
        self.remove(name);
        self.own_orders.insert(name.to_owned(), own_orders);
        self.register(name, Arc::new(table))
    }

    /// Notes where a statement that reads these tables relies on an order of categories.
    pub fn note_own_orders(&self, tables: &[TableReference], tokens: &Tokens, activity: &Activity) {
        for name in tables.iter().filter(|table| is_in_default_schema(table)).map(TableReference::table) {
            let notes = self.own_orders.get(name).map(|columns| columns.notes(tokens)).unwrap_or_default();
            notes.into_iter().for_each(|note| activity.note(format!("the table {name}: {note}")));
        }
    }

    pub fn set_file_options(&mut self, options: &[(String, String)]) -> Result<()> {
        ReadOptions::new(options).map(|options| self.options = options)
    }

    pub fn add_tpch(&mut self, scale: f64) -> Result<()> {
        if !tpch::SCALES.contains(&scale) {
            return Err(Error::new(format!(
                "the TPC-H scale must be from {} to {}",
                tpch::SCALES.start(),
                tpch::SCALES.end()
            )));
        }
        for table in tpch::TABLES {
            self.remove(table);
            self.register(table, Arc::new(Generated::new(table, scale, self.handle.clone())))?;
        }
        Ok(())
    }

    /// A statement has dropped the table, or put another in its place.
    pub fn forget(&mut self, table: &TableReference) {
        self.revisions.advance(table);
        if is_in_default_schema(table) {
            self.files.retain(|file| file.name != table.table());
            self.own_orders.remove(table.table());
        }
    }

    fn remove(&mut self, name: &str) {
        self.forget(&TableReference::bare(name));
        self.deregister(name);
    }

    fn deregister(&mut self, name: &str) {
        self.revisions.advance(&TableReference::bare(name));
        self.changed |= matches!(self.context.deregister_table(TableReference::bare(name)), Ok(Some(_)));
    }

    fn register(&mut self, name: &str, table: Arc<dyn TableProvider>) -> Result<()> {
        self.changed = true;
        self.context
            .register_table(TableReference::bare(name), table)
            .map(drop)
            .map_err(|error| Error::new(error.message()))
    }

    fn local_names(&self) -> Vec<String> {
        let config = self.context.copied_config();
        let defaults = &config.options().catalog;
        let schema = self
            .context
            .catalog(&defaults.default_catalog)
            .and_then(|catalog| catalog.schema(&defaults.default_schema));
        let registered = schema.map(|schema| schema.table_names()).unwrap_or_default();
        registered.into_iter().chain(self.files.iter().map(|file| file.name.clone())).collect()
    }

    pub fn names(&self) -> Vec<String> {
        let names = self.local_names();
        #[cfg(feature = "postgres")]
        let names = [names, self.database.iter().flat_map(super::postgres::Database::names).collect()].concat();
        names
    }

    /// None for a table that has not been read.
    pub async fn columns(&self, name: &str) -> Vec<String> {
        let schema = self.context.table_provider(TableReference::bare(name)).await.map(|table| table.schema());
        schema.iter().flat_map(|schema| schema.fields().iter().map(|field| field.name().clone())).collect()
    }

    /// Reads the files that a statement names, and any that have changed since they were read.
    pub async fn prepare(&mut self, tables: &[ObjectName], tokens: &Tokens<'_>) -> Result<()> {
        self.surveys.renew();
        #[cfg(feature = "postgres")]
        if let Some(mut database) = self.database.take() {
            let prepared = database.prepare(tables, tokens, &self.local_names(), &self.context).await;
            self.changed |= database.is_in_use();
            self.database = Some(database);
            prepared?;
        }
        let mut wanted: Vec<(String, &ObjectName)> = Vec::new();
        for table in tables {
            let Some(ident) = table.0.last().and_then(|part| part.as_ident()) else { continue };
            match matching(ident, &self.local_names()) {
                Some(name) => wanted.push((name.to_owned(), table)),
                None if table.0.len() == 1 && is_path(ident) => {
                    let name = ident.value.clone();
                    let path = home_relative(&ident.value);
                    Listing::of(&path).map_err(|error| error.at(tokens.span_of(table)).at(tokens.find(&name)))?;
                    self.files.push(FileTable {
                        name: name.clone(),
                        path,
                        options: self.options.clone(),
                        listing: None,
                    });
                    wanted.push((name, table));
                }
                None => {}
            }
        }
        // These list the tables that have been read, so all must have been.
        let lists_all =
            tokens.find("information_schema").is_some() || tokens.token(0).to_string().eq_ignore_ascii_case("SHOW");
        for position in 0..self.files.len() {
            let mention = wanted.iter().find(|(name, _)| *name == self.files[position].name);
            if mention.is_some() || lists_all || self.files[position].listing.is_some() {
                match (self.refresh(position, tokens).await, mention) {
                    (Err(error), Some((name, table))) => {
                        return Err(error.at(tokens.span_of(*table)).at(tokens.find(name)));
                    }
                    (Err(error), None) if error.is_interrupted() => return Err(error),
                    _ => {}
                }
            }
        }
        Ok(())
    }

    async fn refresh(&mut self, position: usize, tokens: &Tokens<'_>) -> Result<()> {
        // Only a guess: a scan builds whatever else it needs, as for a `*` or a view.
        let is_named = |column: &str| tokens.find(column).is_some();
        let listing = Listing::of(&self.files[position].path);
        if listing.as_ref().is_ok_and(|listing| self.files[position].listing.as_ref() == Some(listing)) {
            let table = self.context.table_provider(TableReference::bare(self.files[position].name.as_str())).await;
            if let Some(table) = table.iter().find_map(|table| table.downcast_ref::<OnDemand>()) {
                table.expect(is_named);
            }
            return Ok(());
        }
        let name = self.files[position].name.clone();
        self.files[position].listing = None;
        self.deregister(&name);
        let file = &self.files[position];
        let listing = listing?;
        let table = file::open(&file.path, &listing, &file.options, &self.context.state(), &self.handle, &is_named)?;
        self.files[position].listing = Some(listing);
        self.register(&name, table)
    }

    pub async fn create_external(&mut self, table: &CreateExternalTable, tokens: &Tokens<'_>) -> Result<()> {
        let ([name], [location]) = (&table.name.0[..], &table.locations[..]) else {
            return Err(Error::new("an external table takes a name without a schema, and one LOCATION"));
        };
        let ident = name.as_ident().cloned().unwrap_or_else(|| Ident::new(name.to_string()));
        let name = match matching(&ident, &self.local_names()) {
            Some(_) if table.if_not_exists => return Ok(()),
            Some(name) if table.or_replace => name.to_owned(),
            Some(name) => {
                return Err(Error::new(format!("there is already a table `{name}`"))
                    .at(tokens.find(name))
                    .with_help("use CREATE OR REPLACE"));
            }
            None => ident.value,
        };
        let format = FileFormat::named(&table.file_type);
        let unknown = || {
            Error::new(format!("there is no format {}", table.file_type))
                .with_help("the formats are CSV, TBL, JSON, XLSX, PARQUET and ARROW")
        };
        let mut options = ReadOptions {
            format: Some(format.ok_or_else(|| unknown().at(tokens.find(&table.file_type)))?),
            ..ReadOptions::default()
        };
        for (key, value) in &table.options {
            let value = value.clone().into_string().unwrap_or_else(|| value.to_string());
            options.set(key, &value).map_err(|error| error.at(tokens.find(key)))?;
        }
        let planner = Planner::new(self.context.state(), tokens, Vec::new());
        let declared = planner.column_types(table.columns.clone()).await?;
        let partitioned_by: Vec<&str> = table.table_partition_cols.iter().map(|name| name.trim_matches('"')).collect();
        let (keys, columns): (Vec<_>, Vec<_>) =
            declared.into_iter().partition(|(name, _)| partitioned_by.iter().any(|key| eq_ignoring_case(key, name)));
        options.types.extend(keys);
        options.columns = (!columns.is_empty()).then_some(columns);

        let path = home_relative(location.strip_prefix("file://").unwrap_or(location));
        let at_location = |error: Error| error.at(tokens.find(location));
        let listing = Listing::of(&path).map_err(at_location)?;
        let provider =
            file::open(&path, &listing, &options, &planner.state, &self.handle, &|_| false).map_err(at_location)?;
        let schema = provider.schema();
        let names = || schema.fields().iter().map(|field| field.name());
        if let Some(key) = partitioned_by.iter().find(|key| !names().any(|name| eq_ignoring_case(name, key))) {
            let error = Error::new(format!("{} has no folder whose name begins with `{key}=`", path.display()));
            return Err(error.at(tokens.find(key)).suggest(key, names()));
        }
        self.remove(&name);
        self.files.push(FileTable { name: name.clone(), path, options, listing: Some(listing) });
        self.register(&name, provider)
    }
}

fn is_path(ident: &Ident) -> bool {
    match ident.quote_style {
        Some('\'') => true,
        Some(_) => ident.value != STDIN && Path::new(&ident.value).is_file(),
        None => false,
    }
}

fn home_relative(path: &str) -> PathBuf {
    match (path.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => path.into(),
    }
}
