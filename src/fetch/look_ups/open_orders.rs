//! Notes on an order within a query that leaves ties, so that its rows are a matter of chance.

use datafusion::logical_expr::LogicalPlan;

use super::orders::open_orders;
use crate::fetch::engine::{Engine, first_row};

/// `rows` are those that a repair can choose from.
pub async fn note_open_orders(engine: &Engine<'_>, rows: &LogicalPlan) {
    for order in open_orders(rows) {
        if engine.look_up(order.ties).await.is_ok_and(|ties| !first_row(&ties).is_empty()) {
            engine.activity.note(format!(
                "the order of {} leaves ties, so this answer may not hold for another run of the query; end its ORDER BY with a unique column",
                order.clause
            ));
        }
    }
}
