//! Many thresholds: how long the proof takes, and how good the repairs are before it.

use crate::data::Data;
use crate::run::{Measured, header, once};
use crate::simple::applicants;

/// In seconds.
const GLANCE: u32 = 1;
const PATIENCE: u32 = 10;

/// Floors on the first scores and, past sixteen, ceilings on them too.
fn thresholds(count: usize) -> String {
    let threshold =
        |at: usize| if at < 16 { format!("s{at} >= {}", 300 + 10 * (at % 7)) } else { format!("s{} <= 800", at - 16) };
    (0..count).map(threshold).collect::<Vec<_>>().join(" AND ")
}

fn best(run: &Measured) -> String {
    run.answer["repairs"][0]["distance"].as_f64().map_or("none".to_owned(), |distance| format!("{distance:.3}"))
}

pub fn run(_: &Data) {
    let table = applicants();
    header(&["Thresholds", "rule", "best after 1 s", "best after 10 s", "proved"]);
    for count in [8, 12, 16, 24, 32] {
        let query = format!("SELECT * FROM applicants WHERE {}", thresholds(count));
        let original = once(&table, &format!("{query} CONSTRAINT count(*) >= 0 AND avg(defaults) >= 0"));
        let [rows, rate] = [0, 1].map(|at| original.answer["original"]["values"][at].as_f64().expect("it has rows"));
        let rules = [
            ("a tenth more rows", format!("count(*) >= {:.0}", rows * 1.1)),
            ("4% fewer defaults", format!("avg(defaults) <= {:.4} AND count(*) >= {:.0}", rate * 0.96, rows * 0.8)),
        ];
        for (name, constraint) in rules {
            let [glance, patient] = [GLANCE, PATIENCE]
                .map(|timeout| once(&table, &format!("{query} CONSTRAINT {constraint} WITH (timeout = {timeout})")));
            let proof = match patient.answer["proved_distance"].as_f64() {
                Some(proved) => format!("up to {proved:.3}"),
                None => format!("in {:.2} s", patient.solving() / 1000.0),
            };
            println!("| {count} | {name} | {} | {} | {proof} |", best(&glance), best(&patient));
        }
    }
}
