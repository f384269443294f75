//! How the work of a join is shared among the threads.

use serde_json::json;

use crate::support::{Folder, assert_has};

const JOIN: &str =
    "SELECT count(*), sum(amount) FROM 'orders.parquet' JOIN 'items.parquet' ON id = order_id WHERE amount >= 0";

/// The plan of [`JOIN`] over 200,000 orders and twice as many items, once its result has been checked.
fn plan(items_a_row_group: usize) -> String {
    let folder = Folder::new();
    let setup = format!(
        "COPY (SELECT value AS id FROM range(200000)) TO 'orders.parquet';
        COPY (SELECT value / 2 AS order_id, value AS amount FROM range(400000)) TO 'items.parquet'
            OPTIONS ('format.max_row_group_size' '{items_a_row_group}')"
    );
    assert_eq!(folder.run(&["-c", &setup]).code, 0);
    let rows = |sql: &str| {
        let sql = format!("SET datafusion.optimizer.repartition_file_min_size = 1; {sql}");
        folder.run(&["--threads", "2", "--format", "json", "-c", &sql]).json()["rows"].take()
    };
    assert_eq!(rows(JOIN), json!([[400_000, 79_999_800_000_i64]]));
    rows(&format!("EXPLAIN {JOIN}")).to_string()
}

#[test]
fn threads_share_the_smaller_side_and_divide_the_row_groups_of_the_larger() {
    let plan = plan(100_000);
    assert_has(&plan, &["mode=CollectLeft", "2 groups"]);
    assert!(!plan.contains("RepartitionExec"), "{plan}");
}

#[test]
fn the_batches_of_a_lone_row_group_are_dealt_out() {
    assert_has(&plan(1_000_000), &["mode=CollectLeft", "RoundRobinBatch(2)"]);
}
