//! The TPC-H tables, each generated when it is first scanned.

use std::sync::{Arc, LazyLock};

use async_trait::async_trait;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::{Session, TableProvider};
use datafusion::error::Result as PlanResult;
use datafusion::logical_expr::{Expr, TableType};
use datafusion::physical_plan::ExecutionPlan;
use rayon::prelude::*;
use tokio::sync::Mutex;
use tpchgen::distribution::Distributions;
use tpchgen::generators::*;
use tpchgen::text::TextPool;
use tpchgen_arrow::*;

use crate::activity::{Handle, Progress};
use crate::error::Result;
use crate::source::tables::{Loaded, Loading};

pub const TABLES: [&str; 8] = ["customer", "lineitem", "nation", "orders", "part", "partsupp", "region", "supplier"];
/// Below this dbgen has no supplier to give a part.
pub const SCALES: std::ops::RangeInclusive<f64> = 0.0001..=100_000.0;
/// A table is generated in parts, on every core. This gives a part about 150,000 rows of `lineitem`.
const PARTS_PER_SCALE: f64 = 40.0;
/// More parts than this would keep no more cores busy.
const MOST_PARTS: f64 = 256.0;

/// dbgen's comments come from 300 MiB of text that takes seconds to make. No other column depends
/// on it, so a query that reads no comment is served from this.
static LITTLE_TEXT: LazyLock<TextPool> = LazyLock::new(|| TextPool::new(1024, Distributions::static_default()));

fn generator(
    table: &str,
    scale: f64,
    (part, parts): (i32, i32),
    text: &'static TextPool,
) -> Box<dyn RecordBatchIterator> {
    let words = Distributions::static_default();
    macro_rules! part_of {
        ($arrow:ident, $generator:ident $(, $extra:expr)?) => {
            Box::new($arrow::new($generator::new_with_distributions_and_text_pool(scale, part, parts, $($extra,)? text)))
        };
    }
    match table {
        "customer" => part_of!(CustomerArrow, CustomerGenerator, words),
        "lineitem" => part_of!(LineItemArrow, LineItemGenerator, words),
        "orders" => part_of!(OrderArrow, OrderGenerator, words),
        "part" => part_of!(PartArrow, PartGenerator, words),
        "supplier" => part_of!(SupplierArrow, SupplierGenerator, words),
        "partsupp" => Box::new(PartSuppArrow::new(PartSuppGenerator::new_with_text_pool(scale, part, parts, text))),
        "nation" => Box::new(NationArrow::new(NationGenerator::new_with_distributions_and_text_pool(words, text))),
        _ => Box::new(RegionArrow::new(RegionGenerator::new_with_distributions_and_text_pool(words, text))),
    }
}

pub fn schema(table: &str) -> Option<SchemaRef> {
    TABLES.contains(&table).then(|| generator(table, 1.0, (1, 1), &LITTLE_TEXT).schema().clone())
}

/// A TPC-H table, whose rows are generated when it is first scanned.
#[derive(Debug)]
pub struct Generated {
    table: &'static str,
    scale: f64,
    schema: SchemaRef,
    handle: Handle,
    /// The rows so far, and whether their comments are dbgen's.
    rows: Mutex<Option<(Arc<Loaded>, bool)>>,
}

impl Generated {
    pub fn new(table: &'static str, scale: f64, handle: Handle) -> Self {
        Self { table, scale, schema: schema(table).expect("a TPC-H table"), handle, rows: Mutex::default() }
    }

    fn generate(&self, with_comments: bool, state: &dyn Session) -> Result<Loaded> {
        let activity = self.handle.activity();
        let loading = Loading::new(format!("TPC-H {}", self.table), &activity, &state.runtime_env().memory_pool);
        let text = if with_comments { TextPool::get_or_init_default() } else { &LITTLE_TEXT };
        let parts = if matches!(self.table, "nation" | "region") {
            1
        } else {
            (self.scale * PARTS_PER_SCALE).clamp(1.0, MOST_PARTS) as i32
        };
        let part = |part: i32| -> Result<Vec<RecordBatch>> {
            let counted = |batch: RecordBatch| loading.grow(batch.get_array_memory_size()).map(|()| batch);
            generator(self.table, self.scale, (part, parts), text).map(counted).collect()
        };
        let batches = (1..=parts).into_par_iter().map(part).collect::<Result<Vec<_>>>()?.concat();
        activity.enter(Progress::Querying);
        loading.finish(self.schema.clone(), batches)
    }
}

#[async_trait]
impl TableProvider for Generated {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    async fn scan(
        &self,
        state: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> PlanResult<Arc<dyn ExecutionPlan>> {
        let is_comment = |column: &usize| self.schema.field(*column).name().ends_with("_comment");
        let reads_comments = projection.is_none_or(|columns| columns.iter().any(is_comment));
        let mut known = self.rows.lock().await;
        let rows = match known.take().filter(|(_, has_comments)| *has_comments || !reads_comments) {
            Some(rows) => rows,
            None => (Arc::new(self.generate(reads_comments, state)?), reads_comments),
        };
        known.insert(rows).0.scan(state, projection, filters, limit).await
    }
}
