//! Shapes that might fall off a cliff, on 100,000 rows of independent columns.

use crate::data::Data;
use crate::data::Tables::Noise;
use crate::run::{header, solved};
use crate::workloads::workload;

fn thresholds(count: usize) -> String {
    (1..=count)
        .map(|column| format!("c{column} >= {}", if count > 4 { 15 } else { 40 }))
        .collect::<Vec<_>>()
        .join(" AND ")
}

pub fn run(data: &Data) {
    let (three, eight, twelve) = (thresholds(3), thresholds(8), thresholds(12));
    let ten: Vec<String> =
        (1..=10).map(|column| format!("avg(c{column}) >= {}", if column <= 3 { 73.0 } else { 49.4 })).collect();
    let distinct = "id >= 30000 AND fine <= 0.7 AND amount >= 80";
    let cases = [
        ("8 predicates", &eight[..], "share(member) <= 0.36", ""),
        ("8 predicates, far", &eight, "share(member) >= 0.5 AND count(*) >= 1000", ""),
        ("12 predicates", &twelve, "share(member) <= 0.36", ""),
        ("12 predicates, far", &twelve, "count(*) >= 40000", ""),
        (
            "12 predicates, far, `step` 5",
            &twelve,
            "count(*) >= 40000",
            &format!(", step = {{{}}}", (1..=12).map(|column| format!("c{column}: 5")).collect::<Vec<_>>().join(", "))
                [..],
        ),
        ("`k = 1000`", &three, "share(member) <= 0.32", ", k = 1000"),
        ("`=` on 10,000 values", "code = 5000 AND c1 >= 20", "count(*) >= 18 AND share(member) >= 0.6", ""),
        ("`<>` on 10,000 values", "code <> 5000 AND c1 >= 20", "share(member) <= 0.4", ""),
        (
            "Narrow band",
            "c1 <= 60 AND c2 <= 60 AND c3 >= 20 AND fine >= 0.2",
            "share(member) BETWEEN 0.499 AND 0.501",
            "",
        ),
        ("`avg`", &three, "avg(amount) >= 112", ""),
        ("`min` and `max`", &three, "max(amount) - min(amount) <= 190 AND count(*) >= 1000", ""),
        ("10 constraints", &three, &ten.join(" AND "), ""),
        ("All values equal", "same >= 7 AND c1 >= 40 AND c2 >= 40", "avg(same) > 7 OR max(same) < 7", ""),
        ("All values distinct", distinct, "share(member) <= 0.43 AND count(*) >= 20000", ""),
    ]
    .map(|(name, query, constraint, options)| {
        workload(name, Noise, query, constraint, &format!("timeout = 10{options}"))
    });
    header(&["Shape", "candidates", "status", "repairs", "index and search ms"]);
    for case in cases {
        let run = solved(&data.flags(case.tables), &case.sql);
        let repairs = run.answer["repairs"].as_array().map_or(0, Vec::len);
        let (best, proved) = (
            run.answer["repairs"][0]["distance"].as_f64().unwrap_or(f64::INFINITY),
            run.answer["proved_distance"].as_f64(),
        );
        let status =
            proved.map_or(run.status().to_owned(), |proved| format!("stopped: proved {proved:.2}, best {best:.2}"));
        println!("| {} | {:.0e} | {status} | {repairs} | {:.0} |", case.name, run.stat("candidates"), run.solving());
    }
}
