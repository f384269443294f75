//! A repair's cost against `--check`, against `rp`, on one thread, and at ten times the rows.

use crate::data::Data;
use crate::run::{header, once, peak_bytes, solved, whole, with};
use crate::workloads::{self, Workload};

const TIMEOUT_MS: f64 = 60_000.0;
const LINEITEM_ROWS: f64 = 6_001_215.0;

pub fn run(data: &Data) {
    let hard = workloads::hard();
    let named = |name: &str| hard.iter().find(|case| case.name == name).expect("a workload");

    header(&["Whole process", "`--check` ms", "repair ms", "ratio"]);
    for case in workloads::paper().iter().chain(["tpch-lineitem-1", "tpch-join-1"].map(named)) {
        let flags = data.flags(case.tables);
        let (floor, repair) = (whole(&with(&flags, &["--check"]), &case.sql).wall, whole(&flags, &case.sql).wall);
        println!("| {} | {floor:.1} | {repair:.1} | {:.2} |", case.name, repair / floor);
    }

    header(&["Index and search", "1 thread ms", "2 threads ms", "ratio"]);
    for case in ["adult-4-no-repair", "adult-6-far", "adult-6-no-repair"].map(named) {
        let [one, two] = ["1", "2"]
            .map(|threads| solved(&with(&data.flags(case.tables), &["--threads", threads]), &case.sql).solving());
        println!("| {} | {one:.1} | {two:.1} | {:.2} |", case.name, one / two);
    }

    let [small, large] = ["tpch-lineitem-0.1", "tpch-lineitem-1"].map(named);
    let [tenth, full] = [small, large].map(|case| whole(&data.flags(case.tables), &case.sql).wall);
    let [floor, peak] =
        [&["--check"][..], &[]].map(|more| peak_bytes(&with(&data.flags(large.tables), more), &large.sql));
    println!("\nlineitem at scale 0.1 and 1: {tenth:.0} and {full:.0} ms, {:.1} times as long.", full / tenth);
    println!(
        "Peak memory: {:.0} MB against {:.0} MB, {:.0} bytes a row more.",
        peak / 1e6,
        floor / 1e6,
        (peak - floor) / LINEITEM_ROWS
    );
    let again = once(
        &data.flags(large.tables),
        &format!("{}; {}", large.sql, large.sql.replace("<= 0.1 ", "<= 0.12 ").replace("k = 7", "k = 3")),
    );
    let reused = &again.answer["stats"]["index_reused"];
    println!(
        "Another bound and k: index reused {reused}, {:.0} ms materialize, {:.0} ms index.",
        again.stat("materialize_ms"),
        again.stat("index_ms")
    );

    header(&["Index and search", "candidates", "`rp` ms", "`auto` ms", "ratio"]);
    let ratios: Vec<f64> = hard.iter().map(|case| against_rp(case, data)).collect();
    println!(
        "\nGeometric mean: {:.0}",
        (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
    );
}

fn against_rp(case: &Workload, data: &Data) -> f64 {
    let flags = data.flags(case.tables);
    let (tuned, paper) = (solved(&flags, &case.sql), once(&with(&flags, &["--set", "algorithm=rp"]), &case.sql));
    let (slow, remark) = if paper.status() == "stopped" { (TIMEOUT_MS, " (timeout)") } else { (paper.solving(), "") };
    assert!(!remark.is_empty() || paper.answer["repairs"] == tuned.answer["repairs"], "{} has two answers", case.name);
    println!(
        "| {} | {:.0e} | {slow:.0}{remark} | {:.1} | {:.0} |",
        case.name,
        tuned.stat("candidates"),
        tuned.solving(),
        slow / tuned.solving()
    );
    slow / tuned.solving()
}
