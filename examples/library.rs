//! Repairs a query over a program's own Arrow batches: `cargo run --example library`.

use std::sync::Arc;

use sqlmend::datafusion::arrow::array::{ArrayRef, Int32Array, RecordBatch, StringArray};
use sqlmend::datafusion::prelude::SessionContext;
use sqlmend::{Config, Output, Session, Status, Value};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let scores: ArrayRef = Arc::new(Int32Array::from(vec![38, 36, 34, 32, 31, 27]));
    let genders: ArrayRef = Arc::new(StringArray::from(vec!["M", "M", "F", "F", "F", "M"]));
    let context = SessionContext::new();
    context.register_batch("applicants", RecordBatch::try_from_iter([("score", scores), ("gender", genders)])?)?;

    let mut session = Session::with_context(context.clone(), Config::default());
    let statement = "SELECT * FROM applicants WHERE score >= 33 CONSTRAINT share(gender = 'F') >= 0.5";
    let Output::Answer(answer) = session.execute(statement).await? else {
        return Err("a query with a CONSTRAINT has an answer".into());
    };
    if answer.status != Status::Repaired {
        return Err(answer.summary().into());
    }
    for repair in &answer.repairs {
        if let Value::Float(share) = repair.query.values[0] {
            println!("{}: {} rows, {:.0}% women", repair.changes[0].to, repair.query.rows, 100.0 * share);
        }
    }
    // A repair is plain SQL, which the program's own context can run.
    context.sql(&answer.repairs[0].query.sql).await?.show().await?;
    Ok(())
}
