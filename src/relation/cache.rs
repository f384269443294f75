//! Remembers the latest index, so that another bound, `k` or weight needs no second scan.
//!
//! The key is the optimised plan, in which `now()` has become a constant, and the very tables that it
//! reads. The session clears the cache whenever a table's rows or a file may have changed.

use std::sync::{Arc, Mutex};

use datafusion::arrow::array::RecordBatch;
use datafusion::catalog::TableProvider;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::datasource::source_as_provider;
use datafusion::logical_expr::LogicalPlan;

use super::fetch::{Relation, Request};
use crate::activity::lock;

/// Subqueries and lists of groups: enough for a few statements, and none that is large.
const LOOK_UPS: usize = 32;
const LOOK_UP_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct Cache {
    relation: Mutex<Option<(LogicalPlan, Request, Arc<Relation>)>>,
    rows: Mutex<Vec<(LogicalPlan, Arc<Vec<RecordBatch>>)>>,
}

impl Cache {
    pub fn clear(&self) {
        lock(&self.relation).take();
        lock(&self.rows).clear();
    }

    /// Another relation is dropped, to make room for the one that must now be fetched.
    pub(super) fn relation(&self, plan: &LogicalPlan, request: &Request) -> Option<Arc<Relation>> {
        let mut latest = lock(&self.relation);
        latest.take_if(|(known_plan, known, _)| !is_same(known_plan, plan) || known != request);
        latest.as_ref().map(|(.., relation)| relation.clone())
    }

    pub(super) fn keep_relation(&self, plan: LogicalPlan, request: Request, relation: Relation) -> Arc<Relation> {
        lock(&self.relation).insert((plan, request, Arc::new(relation))).2.clone()
    }

    pub(super) fn rows(&self, plan: &LogicalPlan) -> Option<Arc<Vec<RecordBatch>>> {
        lock(&self.rows).iter().find(|(known, _)| is_same(known, plan)).map(|(_, rows)| rows.clone())
    }

    pub(super) fn keep_rows(&self, plan: LogicalPlan, rows: Vec<RecordBatch>) -> Arc<Vec<RecordBatch>> {
        let (rows, mut known) = (Arc::new(rows), lock(&self.rows));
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
        && tables(one).zip(tables(other)).is_some_and(|(ours, theirs)| {
            ours.len() == theirs.len() && ours.iter().zip(&theirs).all(|(ours, theirs)| Arc::ptr_eq(ours, theirs))
        })
}

fn tables(plan: &LogicalPlan) -> Option<Vec<Arc<dyn TableProvider>>> {
    let mut tables = Vec::new();
    let walk = plan.apply_with_subqueries(|node| {
        if let LogicalPlan::TableScan(scan) = node {
            tables.push(source_as_provider(&scan.source)?);
        }
        Ok(TreeNodeRecursion::Continue)
    });
    walk.ok().map(|_| tables)
}
