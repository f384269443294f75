//! Queries that are no conjunction, each with four thresholds and about 10^9 candidates.

use fastrand::Rng;

use crate::data::{Data, made, normal};
use crate::run::{header, whole, with};

const ROWS: usize = 50_000;
const FLAGGED: &str = "risk >= 130 OR (amount > 120 AND age < 60) OR speed >= 150";
const ALL_FOUR: &str = "risk >= 80 AND amount > 70 AND age < 120 AND speed >= 60";

/// Each tested column takes about 180 values, and fraud is likelier where three of them are high.
fn payment(id: usize, random: &mut Rng) -> String {
    let [risk, amount, age, speed] = [(); 4].map(|()| normal(random, 90.0, 28.0).clamp(1.0, 180.0).round());
    let odds = (risk - 90.0) * 0.05 + (amount - 90.0) * 0.02 + (speed - 90.0) * 0.02 - 4.0;
    let is_fraud = u8::from(random.f64() < 1.0 / (1.0 + (-odds).exp()));
    let is_new = u8::from(random.f64() < 0.6 - age / 300.0);
    let loss = (amount * 3.0 + normal(random, 0.0, 80.0)).round();
    // An account has about eight payments, however many there are.
    let account = id / 800 * 100 + random.usize(..100);
    format!("{id},{account},{},{risk},{amount},{age},{speed},{is_fraud},{is_new},{loss}", random.usize(..200))
}

/// Counts are for `ROWS` rows, and `scale` times as large for more.
fn statements(scale: usize) -> Vec<(&'static str, String)> {
    let count = |rows: usize| rows * scale;
    let budget = format!("count(*) <= {} AND sum(is_fraud) >= {}", count(4000), count(850));
    let witnesses = "FROM payments p WHERE p.risk >= 130 AND p.amount > 100";
    let accounts = format!("count(*) >= {} AND share(is_new = 1) >= 0.37", count(9000));
    [
        ("A conjunction", format!("SELECT * FROM payments WHERE {ALL_FOUR} CONSTRAINT count(*) >= {} AND share(is_new = 1) >= 0.35", count(18000))),
        ("`OR`", format!("SELECT * FROM payments WHERE {FLAGGED} CONSTRAINT {budget}")),
        ("`OR`, no repair", format!("SELECT * FROM payments WHERE {FLAGGED} CONSTRAINT count(*) <= {} AND sum(is_fraud) >= {}", count(4000), count(950))),
        ("`NOT`", format!("SELECT * FROM payments WHERE NOT ({FLAGGED}) CONSTRAINT count(*) >= {} AND avg(is_fraud) <= 0.028", count(43000))),
        ("`CASE`", format!("SELECT is_fraud, CASE WHEN {FLAGGED} THEN 1 ELSE 0 END AS alert FROM payments CONSTRAINT sum(alert) <= {} AND sum(alert * is_fraud) >= {}", count(4000), count(850))),
        ("A CTE", format!("WITH risky AS (SELECT * FROM payments WHERE risk >= 80 AND amount > 70) SELECT * FROM risky WHERE age < 120 AND speed >= 60 CONSTRAINT count(*) >= {} AND share(is_new = 1) >= 0.35", count(18000))),
        ("`EXISTS`", format!("SELECT * FROM payments q WHERE age < 100 AND speed >= 70 AND EXISTS (SELECT 1 {witnesses} AND p.account = q.account) CONSTRAINT {accounts}")),
        ("`IN`", format!("SELECT * FROM payments WHERE age < 100 AND speed >= 70 AND account IN (SELECT account {witnesses}) CONSTRAINT {accounts}")),
        ("`HAVING` on a count", format!("SELECT account FROM payments WHERE {ALL_FOUR} GROUP BY account HAVING count(*) >= 5 CONSTRAINT count(*) >= {}", count(2500))),
        ("`HAVING` on a sum", format!("SELECT account FROM payments WHERE risk >= 80 AND amount > 70 AND age < 120 GROUP BY account HAVING sum(loss) >= 1500 CONSTRAINT count(*) >= {}", count(3000))),
        ("`DISTINCT`", format!("SELECT DISTINCT account, is_new FROM payments WHERE {ALL_FOUR} CONSTRAINT count(*) >= {} AND share(is_new = 1) >= 0.44", count(9000))),
        ("`count(DISTINCT)`", format!("SELECT * FROM payments WHERE {FLAGGED} CONSTRAINT count(DISTINCT account) <= {} AND sum(is_fraud) >= {}", count(3000), count(850))),
        ("`median`", format!("SELECT * FROM payments WHERE {ALL_FOUR} CONSTRAINT median(loss) >= 320 AND count(*) >= {}", count(15000))),
        ("`group_min`", format!("SELECT * FROM payments WHERE {ALL_FOUR} CONSTRAINT group_min(count(*), site) >= {}", count(95))),
    ]
    .into_iter()
    .map(|(name, sql)| (name, sql + " WITH (free = 'all')"))
    .collect()
}

pub fn run(_: &Data) {
    let [small, large] = [1, 10].map(|scale| {
        let columns = "id,account,site,risk,amount,age,speed,is_fraud,is_new,loss";
        let path = made(&format!("payments{scale}.csv"), columns, ROWS * scale, payment);
        vec!["-t".to_owned(), format!("payments={}", path.display())]
    });
    header(&[
        "Shape",
        "candidates",
        "status",
        "`--check` ms",
        "repair ms",
        "ratio",
        "of which search",
        "10 × the rows",
    ]);
    for ((name, sql), (_, scaled)) in statements(1).into_iter().zip(statements(10)) {
        let check = whole(&with(&small, &["--check"]), &sql).wall;
        let repair = whole(&small, &sql);
        println!(
            "| {name} | {:.0e} | {} | {check:.0} | {:.0} | {:.1} | {:.0} | {:.1} |",
            repair.stat("candidates"),
            repair.status(),
            repair.wall,
            repair.wall / check,
            repair.stat("search_ms"),
            whole(&large, &scaled).wall / repair.wall
        );
    }
}
