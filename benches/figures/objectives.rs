//! The best query under an objective: its cost against `--check`, and what is proved when the time is up.

use crate::data::{Data, Tables};
use crate::run::{header, whole, with};
use crate::simple::applicants;

const ADULT: [&str; 12] = [
    "hours_per_week >= 40",
    "education_num >= 13",
    "age >= 30",
    "age <= 60",
    "hours_per_week <= 60",
    "capital_gain <= 10000",
    "capital_loss <= 1500",
    "fnlwgt >= 80000",
    "fnlwgt <= 300000",
    "education_num <= 15",
    "capital_gain >= 0",
    "capital_loss >= 0",
];
const MOST: &str = "share(income = '>50K') >= 0.6 MAXIMIZE count(*)";
const FAIREST: &str = "count(*) >= 5000 AND share(income = '>50K') >= 0.5 MAXIMIZE impact_ratio(sex)";
const APPROVALS: &str = "avg(defaults) <= 0.12 MAXIMIZE count(*)";

pub fn run(data: &Data) {
    header(&["Table", "thresholds", "objective", "`--check` ms", "repair ms", "ratio", "gap"]);
    let adult = data.flags(Tables::Adult);
    for (name, count, rule, options) in [
        ("most rows", 3, MOST, ""),
        ("most rows", 6, MOST, ""),
        ("the same, `frontier`", 6, MOST, ", frontier = true"),
        ("highest `impact_ratio`", 3, FAIREST, ""),
        ("highest `impact_ratio`", 6, FAIREST, ""),
        ("most rows", 12, MOST, ""),
    ] {
        let sql = format!(
            "SELECT * FROM t WHERE {} CONSTRAINT {rule} WITH (timeout = 10{options})",
            ADULT[..count].join(" AND ")
        );
        println!("| Adult | {count} | {name} | {} |", figures(&adult, &sql));
    }
    for (name, count, options) in [
        ("most rows", 3, ""),
        ("most rows", 4, ""),
        ("most rows", 6, ""),
        ("the same, `digits = 1`", 6, ", digits = 1"),
        ("most rows", 12, ""),
    ] {
        let filter: Vec<String> = (0..count).map(|score| format!("s{score} >= 350")).collect();
        let sql = format!(
            "SELECT * FROM applicants WHERE {} CONSTRAINT {APPROVALS} WITH (timeout = 10{options})",
            filter.join(" AND ")
        );
        println!("| scores | {count} | {name} | {} |", figures(&applicants(), &sql));
    }
}

fn figures(flags: &[String], sql: &str) -> String {
    let floor = whole(&with(flags, &["--check"]), sql).wall;
    let run = whole(flags, sql);
    let best = run.answer["repairs"][0]["objective"].as_f64().unwrap_or(f64::NAN);
    let gap = run.answer["proved_objective"].as_f64().map(|bound| format!("{:.0}%", 100.0 * (bound / best - 1.0)));
    format!("{floor:.0} | {:.0} | {:.1} | {}", run.wall, run.wall / floor, gap.unwrap_or("proved".to_owned()))
}
