//! Remembers the latest index, so that another bound, `k` or weight needs no second scan.
//!
//! The key is the optimised plan, in which `now()` has become a constant, and the very tables that it
//! reads. The session clears the cache whenever a table's rows or a file may have changed.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::logical_expr::LogicalPlan;
use parking_lot::Mutex;

use super::engine::scanned_tables;
use super::index::{Relation, Request};

/// Subqueries and lists of groups: enough for a few statements.
const LOOK_UPS: usize = 32;
/// A larger result is not kept, as these are outside the memory limit.
const LOOK_UP_BYTES: usize = 1 << 20;

/// What earlier statements fetched.
#[derive(Default)]
pub struct Cache {
    relation: Mutex<Option<KeptRelation>>,
    /// The latest first.
    rows: Mutex<Vec<(LogicalPlan, Arc<Vec<RecordBatch>>)>>,
}

/// A relation, and what it was made from.
struct KeptRelation {
    plan: LogicalPlan,
    request: Request,
    relation: Arc<Relation>,
}

impl Cache {
    pub fn clear(&self) {
        self.relation.lock().take();
        self.rows.lock().clear();
    }

    /// Another relation is dropped, to make room for the one that must now be fetched.
    pub fn relation(&self, plan: &LogicalPlan, request: &Request) -> Option<Arc<Relation>> {
        let mut latest = self.relation.lock();
        latest.take_if(|kept| !is_same(&kept.plan, plan) || kept.request != *request);
        latest.as_ref().map(|kept| kept.relation.clone())
    }

    pub fn keep_relation(&self, plan: LogicalPlan, request: Request, relation: Arc<Relation>) -> Arc<Relation> {
        self.relation.lock().insert(KeptRelation { plan, request, relation }).relation.clone()
    }

    pub fn rows(&self, plan: &LogicalPlan) -> Option<Arc<Vec<RecordBatch>>> {
        self.rows.lock().iter().find(|(known, _)| is_same(known, plan)).map(|(_, rows)| rows.clone())
    }

    pub fn keep_rows(&self, plan: LogicalPlan, rows: Vec<RecordBatch>) -> Arc<Vec<RecordBatch>> {
        let rows = Arc::new(rows);
        let mut known = self.rows.lock();
        if rows.iter().map(RecordBatch::get_array_memory_size).sum::<usize>() <= LOOK_UP_BYTES {
            known.insert(0, (plan, rows.clone()));
            known.truncate(LOOK_UPS);
        }
        rows
    }
}

/// Equal plans only read tables of the same names. A table function makes a new table for each call.
fn is_same(one: &LogicalPlan, other: &LogicalPlan) -> bool {
    one == other
        && scanned_tables(one).zip(scanned_tables(other)).is_some_and(|(ours, theirs)| {
            ours.len() == theirs.len() && ours.iter().zip(&theirs).all(|(ours, theirs)| Arc::ptr_eq(ours, theirs))
        })
}
