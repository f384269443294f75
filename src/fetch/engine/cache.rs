//! Remembers the latest index, so that another bound, `k` or weight needs no second scan.
//!
//! The key is the optimised plan, in which `now()` has become a constant, and the very tables that it
//! reads. The session clears the cache whenever a table's rows or a file may have changed.

use std::any::Any;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::logical_expr::LogicalPlan;
use parking_lot::Mutex;

use super::scans::scanned_tables;

/// Subqueries and lists of groups: enough for a few statements.
const LOOK_UPS: usize = 32;
/// A larger result is not kept, as these are outside the memory limit.
const LOOK_UP_BYTES: usize = 1 << 20;

/// What earlier statements fetched.
#[derive(Default)]
pub struct Cache {
    /// What was built from the rows of a plan.
    built: Mutex<Option<(LogicalPlan, Arc<dyn Any + Send + Sync>)>>,
    /// The latest first.
    rows: Mutex<Vec<(LogicalPlan, Arc<Vec<RecordBatch>>)>>,
}

impl Cache {
    pub fn clear(&self) {
        self.built.lock().take();
        self.rows.lock().clear();
    }

    /// What was built from this plan, if it is what is wanted. Anything else is dropped, to make room for what must
    /// now be fetched.
    pub fn built<T: Any + Send + Sync>(&self, plan: &LogicalPlan, is_wanted: impl Fn(&T) -> bool) -> Option<Arc<T>> {
        let mut latest = self.built.lock();
        latest.take_if(|(known, built)| !is_same(known, plan) || !built.downcast_ref().is_some_and(is_wanted));
        latest.as_ref()?.1.clone().downcast().ok()
    }

    pub fn keep_built(&self, plan: LogicalPlan, built: Arc<dyn Any + Send + Sync>) {
        *self.built.lock() = Some((plan, built));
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
