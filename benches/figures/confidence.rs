//! Draws samples from a known population, repairs each, and counts the repairs that fail on the population.

use fastrand::Rng;
use serde_json::Value;

use crate::data::{Data, Tables, scratch};
use crate::run::{each, header, with};

const DRAWS: u64 = 100;
const SIZES: [usize; 2] = [3000, 20_000];
const QUERY: &str = "SELECT * FROM t WHERE hours_per_week >= 40 AND education_num >= 13 AND age >= 30";
/// `N` stands for the rows of the table.
const RULES: [&str; 10] = [
    "share(sex = 'Female') >= 0.27",
    "avg(capital_gain) >= 6000",
    "count(*) >= 0.22 * N",
    "sum(capital_gain) / sum(hours_per_week) >= 130",
    "impact_ratio(sex) >= 0.8",
    "impact_ratio(race = 'Black') >= 0.6",
    "demographic_parity_difference(income = '>50K', sex) <= 0.25",
    "demographic_parity_ratio(income = '>50K', sex) >= 0.65",
    "equal_opportunity_difference(income = '>50K', capital_gain > 0, sex) <= 0.05 AND count(*) >= 0.22 * N",
    "share(race LIKE 'Asian%') <= 0.04",
];

fn statement(query: &str, rule: &str, rows: usize, options: &str) -> String {
    format!("{query} CONSTRAINT {} WITH (k = 1{options});", rule.replace(" N", &format!(" {rows}")))
}

/// The query that an answer proposes, and its distance.
fn proposal(answer: &Value) -> Option<(&str, f64)> {
    let query = if answer["status"] == "satisfied" { &answer["original"] } else { &answer["repairs"][0] };
    Some((query["sql"].as_str()?, query["distance"].as_f64().unwrap_or(0.0)))
}

pub fn run(data: &Data) {
    let text = std::fs::read_to_string(data.path(Tables::Adult)).expect("the table is there");
    let (titles, rows) = text.split_once('\n').expect("it has a header");
    let rows: Vec<&str> = rows.lines().collect();
    let population = data.flags(Tables::Adult);
    let script = |size, options| RULES.map(|rule| statement(QUERY, rule, size, options)).concat();
    let nearest = each(&population, &script(rows.len(), ""));

    header(&["Rule", "rows", "fail with no option", "give a query", "fail", "distance"]);
    for size in SIZES {
        let draw = |seed| {
            let mut random = Rng::with_seed(seed);
            let sample: Vec<&str> = (0..size).map(|_| rows[random.usize(..rows.len())]).collect();
            let path = scratch("sample.csv");
            std::fs::write(&path, format!("{titles}\n{}\n", sample.join("\n"))).expect("the build folder is writable");
            each(&[format!("--table=t={}", path.display())], &(script(size, "") + &script(size, ", confidence = 0.9")))
        };
        let draws: Vec<Vec<Value>> = (0..DRAWS).map(draw).collect();
        for (position, rule) in RULES.into_iter().enumerate() {
            let proposals = |at: usize| draws.iter().filter_map(|answers| proposal(&answers[at])).collect::<Vec<_>>();
            let failures = |proposals: &[(&str, f64)]| {
                let checks: String =
                    proposals.iter().map(|(query, _)| statement(query, rule, rows.len(), "")).collect();
                each(&with(&population, &["--check"]), &checks)
                    .iter()
                    .filter(|answer| answer["status"] == "violated")
                    .count()
            };
            let mut tested = proposals(RULES.len() + position);
            tested.sort_by(|a, b| a.1.total_cmp(&b.1));
            let ratio = tested
                .get(tested.len() / 2)
                .zip(proposal(&nearest[position]))
                .map(|(median, least)| median.1 / least.1);
            let ratio = ratio.map_or(String::new(), |ratio| format!("{ratio:.2}"));
            println!(
                "| `{rule}` | {size} | {} | {} | {} | {ratio} |",
                failures(&proposals(position)),
                tested.len(),
                failures(&tested)
            );
        }
    }
}
