//! Loading a clean CSV, against DataFusion's own reader when it is told the types.

use std::path::Path;
use std::time::Instant;

use sqlmend::datafusion::arrow::datatypes::{DataType, Field, Schema};
use sqlmend::datafusion::prelude::{CsvReadOptions, SessionContext};
use sqlmend::{Config, Session};

use crate::data::{Data, made};
use crate::run::{header, peak_bytes};

/// As in the binary.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const COLUMNS: [(&str, DataType); 7] = [
    ("id", DataType::Int64),
    ("city", DataType::Utf8View),
    ("score", DataType::Float64),
    ("salary", DataType::Int64),
    ("applied", DataType::Date32),
    ("remote", DataType::Boolean),
    ("remark", DataType::Utf8View),
];

fn row(id: usize, random: &mut fastrand::Rng) -> String {
    let city = ["Lyon", "Zürich", "San Francisco", "\"Washington, DC\""][random.usize(..4)];
    let date = format!("20{:02}-{:02}-{:02}", random.u8(..30), random.u8(1..=12), random.u8(1..=28));
    format!(
        "{id},{city},{:.2},{},{date},{},remark number {}",
        random.f64() * 100.0,
        random.u32(..200_000),
        random.bool(),
        random.u32(..)
    )
}

/// Names every column, as only those are built.
const EVERY_COLUMN: &str =
    "SELECT count(id), count(city), count(score), count(salary), count(applied), count(remote), count(remark) FROM t";

async fn ours(path: &Path) {
    let mut session = Session::new(Config::default()).expect("a session");
    session.add_file("t", path, &[]).await.expect("the file");
    session.execute(EVERY_COLUMN).await.expect("the rows");
}

async fn theirs(path: &Path) {
    let schema = Schema::new(COLUMNS.map(|(name, data_type)| Field::new(name, data_type, true)).to_vec());
    let table =
        SessionContext::new().read_csv(path.to_string_lossy().as_ref(), CsvReadOptions::new().schema(&schema)).await;
    table.expect("the file").collect().await.expect("the rows");
}

pub fn run(_: &Data) {
    let runtime = tokio::runtime::Runtime::new().expect("a runtime");
    let median = |load: &dyn Fn()| {
        let mut times = [(); 5].map(|()| {
            let started = Instant::now();
            load();
            started.elapsed().as_secs_f64() * 1000.0
        });
        times.sort_by(f64::total_cmp);
        times[2]
    };
    header(&["Rows", "file MB", "DataFusion ms", "sqlmend ms", "ratio", "peak MB"]);
    for rows in [500_000, 5_000_000] {
        let path = made(&format!("clean-{rows}.csv"), &COLUMNS.map(|(name, _)| name).join(","), rows, row);
        let (theirs, ours) = (median(&|| runtime.block_on(theirs(&path))), median(&|| runtime.block_on(ours(&path))));
        let (size, peak) = (
            path.metadata().map_or(0, |file| file.len()),
            peak_bytes(&[format!("--table=t={}", path.display())], EVERY_COLUMN),
        );
        println!(
            "| {rows} | {} | {theirs:.0} | {ours:.0} | {:.2} | {:.0} |",
            size / 1_000_000,
            ours / theirs,
            peak / 1e6
        );
    }
}
