//! Counts how often `confidence` passes a claim that is just false, on small samples of rare and skewed amounts.

use fastrand::Rng;

use crate::data::{Data, normal, scratch};
use crate::run::{each, header, with};

const DRAWS: usize = 400;
const POPULATION: usize = 200_000;
const SAMPLE: usize = 300;
/// Each measure, whether it gets a ceiling, and the factor on its value that makes a claim plainly true.
const CLAIMS: [(&str, bool, f64); 10] = [
    ("share(rare)", true, 4.0),
    ("sum(amount) FILTER (WHERE rare) / sum(amount)", true, 20.0),
    ("avg(CASE WHEN rare THEN -amount ELSE 0 END)", false, 20.0),
    ("avg(loss)", true, 20.0),
    ("avg(amount) FILTER (WHERE few)", true, 10.0),
    ("avg(amount)", true, 1.3),
    ("avg(amount)", false, 0.8),
    ("avg(wild)", true, 2.0),
    ("sum(paid) / sum(amount)", false, 0.75),
    ("statistical_parity_difference(won, NOT few, few)", false, 0.25),
];

/// `amount` and `wild` are lognormal, with sigmas of 1 and 1.5. A `rare` row loses its amount, and the others pay it.
fn row(random: &mut Rng) -> String {
    let [amount, wild] = [1.0, 1.5].map(|sigma| 100.0 * normal(random, 0.0, sigma).exp());
    let [rare, few] = [0.005, 0.015].map(|chance| random.f64() < chance);
    let won = random.f64() < if few { 0.2 } else { 0.8 };
    let loss = if rare { amount } else { 0.0 };
    format!("{rare},{few},{won},{amount:.2},{wild:.2},{loss:.2},{:.2}", amount - loss)
}

/// Each row gets a `score` that has no bearing on the rest, so every candidate has the same value on the population.
fn table<'a>(rows: impl Iterator<Item = &'a String>, random: &mut Rng) -> Vec<String> {
    let lines: String = rows.map(|row| format!("{},{row}\n", random.u8(..10))).collect();
    let path = scratch("risk.csv");
    std::fs::write(&path, format!("score,rare,few,won,amount,wild,loss,paid\n{lines}"))
        .expect("the build folder is writable");
    vec![format!("--table=t={}", path.display())]
}

pub fn run(_: &Data) {
    let random = &mut Rng::with_seed(0);
    let population: Vec<String> = (0..POPULATION).map(|_| row(random)).collect();
    let probes = CLAIMS.map(|(measure, ..)| format!("SELECT * FROM t CONSTRAINT {measure} >= 0;")).concat();
    let truths = each(&with(&table(population.iter(), random), &["--check"]), &probes);
    let script = |is_true: bool, confidence: f64| -> String {
        let statement = |(&(measure, is_ceiling, factor), truth): (_, &serde_json::Value)| {
            let value = truth["original"]["values"][0].as_f64().expect("it is defined");
            let bound = if is_true { value * factor } else { value };
            let comparator = if is_ceiling { "<" } else { ">" };
            format!(
                "SELECT * FROM t WHERE score >= 1 CONSTRAINT {measure} {comparator} {bound} WITH (k = 1, confidence = {confidence});"
            )
        };
        CLAIMS.iter().zip(&truths).map(statement).collect()
    };

    let mut passed = [0; 4 * CLAIMS.len()];
    for _ in 0..DRAWS {
        let rows: Vec<&String> = (0..SAMPLE).map(|_| &population[random.usize(..POPULATION)]).collect();
        let flags = table(rows.into_iter(), random);
        let checks = [script(false, 0.9), script(false, 0.99), script(true, 0.9)].concat();
        let answers = [each(&flags, &script(false, 0.9)), each(&with(&flags, &["--check"]), &checks)].concat();
        for (count, answer) in passed.iter_mut().zip(answers) {
            *count += usize::from(answer["status"] == "satisfied" || answer["status"] == "repaired");
        }
    }
    header(&[
        "Claim",
        "false, searched at 0.9",
        "false, checked at 0.9",
        "at 0.99",
        "true, checked at 0.9",
        "by a factor of",
    ]);
    for (position, (measure, is_ceiling, factor)) in CLAIMS.into_iter().enumerate() {
        let counts = passed.iter().skip(position).step_by(CLAIMS.len());
        let shares: Vec<String> = counts.map(|&count| format!("{:.1}%", 100.0 * count as f64 / DRAWS as f64)).collect();
        let bound = if is_ceiling { "ceiling" } else { "floor" };
        println!("| A {bound} on `{measure}` | {} | {factor} |", shares.join(" | "));
    }
}
