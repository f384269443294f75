//! Simple repairs and edits on a wide table.

use fastrand::Rng;

use crate::data::{Data, made, normal};
use crate::run::{header, whole};

const ROWS: usize = 50_000;
const SCORES: usize = 16;

/// The scores share one hidden merit. Women have more of the even ones, and a high merit makes a default less likely.
fn applicant(_: usize, random: &mut Rng) -> String {
    let is_woman = random.f64() < 0.4;
    let merit = normal(random, 0.0, 1.0);
    let defaults = random.f64() < 1.0 / (1.0 + (1.5 + merit).exp());
    let score = |column: usize| {
        let lead = if is_woman == column.is_multiple_of(2) { 30.0 } else { -30.0 };
        format!(",{}", normal(random, 500.0 + 60.0 * merit + lead, 100.0).round())
    };
    let scores: String = (0..SCORES).map(score).collect();
    format!("{},{}{scores}", u8::from(is_woman), u8::from(defaults))
}

/// The flags for a table `applicants` with the scores `s0` to `s15`.
pub fn applicants() -> [String; 2] {
    let scores: Vec<String> = (0..SCORES).map(|column| format!("s{column}")).collect();
    let path = made("applicants.csv", &format!("woman,defaults,{}", scores.join(",")), ROWS, applicant);
    ["-t".to_owned(), format!("applicants={}", path.display())]
}

pub fn run(_: &Data) {
    let table = applicants();
    let all = (0..SCORES).map(|score| format!("s{score} >= 350")).collect::<Vec<_>>().join(" AND ");
    let safer = "avg(defaults) <= 0.09 AND share(woman = 1) >= 0.45 AND count(*) >= 5000";
    let one_more = "avg(defaults) <= 0.15 AND share(woman = 1) >= 0.45";
    let cases = [
        ("`max_changes = 2` of 16 thresholds", all.as_str(), safer, "max_changes = 2"),
        ("The same, with no repair", &all, "avg(defaults) <= 0.05 AND count(*) >= 15000", "max_changes = 2"),
        ("The same, with `diverse` and `digits = 2`", &all, safer, "max_changes = 2, diverse = true, digits = 2"),
        ("`add = 'all'` over 15 columns", "s1 >= 400", one_more, "add = 'all'"),
        ("The same, with no repair", "s1 >= 400", "avg(defaults) <= 0.05 AND count(*) >= 15000", "add = 'all'"),
    ];
    header(&["Case", "candidates", "status", "whole process ms", "of which search"]);
    for (name, filter, constraint, options) in cases {
        let run =
            whole(&table, &format!("SELECT * FROM applicants WHERE {filter} CONSTRAINT {constraint} WITH ({options})"));
        println!(
            "| {name} | {:.0e} | {} | {:.0} | {:.0} |",
            run.stat("candidates"),
            run.status(),
            run.wall,
            run.stat("search_ms")
        );
    }
}
