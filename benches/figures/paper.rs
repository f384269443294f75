//! The paper's experiments (its section 6), on all four algorithms.

use std::path::Path;

use crate::data::{Data, Tables, scratch};
use crate::plot::{Panel, draw};
use crate::run::{Measured, header, once, solved, with};
use crate::workloads::{SENIOR, by_sex};

pub const ALGORITHMS: [&str; 4] = ["brute", "ff", "rp", "auto"];
type Reader = fn(&Measured) -> f64;

const MEASURES: [(&str, Reader); 3] = [
    ("index and search, ms", Measured::solving),
    ("candidates evaluated", |run| run.stat("candidates_evaluated")),
    ("clusters accessed", |run| run.stat("clusters_accessed")),
];

/// A tighter bound moves the repairs away, so that more candidates come before them.
fn measure(flags: &[String], bound: f64, options: &str) -> [Measured; 4] {
    let sql = format!(
        "SELECT * FROM t WHERE {SENIOR} CONSTRAINT abs{} <= {bound} AND count(*) >= 200 WITH ({options})",
        by_sex()
    );
    ALGORITHMS
        .map(|algorithm| solved(&with(flags, &["--set", "k=7", "--set", &format!("algorithm={algorithm}")]), &sql))
}

/// The table drawn with replacement to some size, as the paper does.
fn resized(data: &Data, rows: u32) -> Vec<String> {
    let path = scratch("resized.parquet");
    let copy = format!(
        "COPY (SELECT n.* FROM generate_series(1, {rows}) JOIN (SELECT *, row_number() OVER () - 1 AS position FROM t) AS n \
         ON position = value * value % 1000003 % (SELECT count(*) FROM t)) TO '{}'",
        path.display()
    );
    once(&data.flags(Tables::Adult), &copy);
    vec![format!("--table=t={}", path.display())]
}

pub fn run(data: &Data) {
    const USUAL: f64 = 0.2;
    let flags = data.flags(Tables::Adult);
    let varied = |option: &str, values: &[u32]| -> Vec<(f64, [Measured; 4])> {
        values.iter().map(|&value| (value.into(), measure(&flags, USUAL, &format!("{option} = {value}")))).collect()
    };
    // Brute force tries just the candidates that come before the last repair.
    let by_distance = [0.28, 0.25, USUAL, 0.15, 0.1, 0.02, 0.0]
        .map(|bound| measure(&flags, bound, ""))
        .map(|runs| ((1e4 * runs[0].stat("candidates_evaluated") / runs[0].stat("candidates")).ceil() / 100.0, runs));
    let experiments = [
        ("exploration distance, %", by_distance.into()),
        ("bucket size", varied("bucket_size", &[5, 15, 100, 500, 2500])),
        ("branching factor", varied("branching", &[2, 5, 10, 20, 30])),
        ("k", varied("k", &[1, 3, 7, 15])),
        (
            "rows",
            [25_000, 50_000, 100_000, 250_000, 500_000]
                .map(|rows| (rows.into(), measure(&resized(data, rows), USUAL, "")))
                .into(),
        ),
    ];
    let mut panels = Vec::new();
    for (variable, points) in &experiments {
        header(&[&[*variable][..], &ALGORITHMS].concat());
        for (x, runs) in points {
            let cells = runs
                .each_ref()
                .map(|run| format!("{:.1} ms, {} / {}", MEASURES[0].1(run), MEASURES[1].1(run), MEASURES[2].1(run)));
            println!("| {x} | {} |", cells.join(" | "));
        }
        panels.extend(MEASURES.map(|(title, read)| Panel {
            variable,
            title,
            points: points.iter().map(|(x, runs)| (*x, runs.each_ref().map(read))).collect(),
        }));
    }
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/experiments.svg");
    draw(&path, &panels, MEASURES.len()).expect("the plot can be written");
    println!("\nEach cell: time, candidates evaluated / clusters accessed. Drawn in docs/experiments.svg.");
}
