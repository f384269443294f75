//! The option `confidence`, on samples of populations whose rates are known.

use std::fmt::Display;

use fastrand::Rng;
use serde_json::Value;

use crate::support::{Folder, Library, assert_has, seeds};

/// A score from 1 to 50, a team, and a win with a chance of `chance(score)`. Most rows have many equals.
fn sample(seed: u64, rows: usize, chance: impl Fn(u32) -> f64) -> Vec<String> {
    let mut random = Rng::with_seed(seed);
    let row = |_| {
        let score = random.u32(1..=50);
        format!("{score},{},{}", if random.u8(..100) == 0 { "few" } else { "many" }, random.f64() < chance(score))
    };
    (0..rows).map(row).collect()
}

fn answer(rows: &[String], rest: &str) -> Value {
    let folder = Folder::new();
    let path = folder.write("t.csv", format!("score,team,won\n{}\n", rows.join("\n")));
    Library::new("").json(&format!("SELECT * FROM '{}' WHERE score >= 10 CONSTRAINT {rest}", path.display()))
}

fn threshold(answer: &Value) -> Option<u32> {
    answer["repairs"][0]["changes"][0]["to"].as_str()?.rsplit(' ').next()?.parse().ok()
}

#[test]
fn repairs_hold_in_the_population_where_the_nearest_ones_often_do_not() {
    // From a threshold of t, the share is (t + 50) / 200. So it takes 26.
    let rule = "share(won) >= 0.379";
    let [mut plain_failures, mut failures, mut answers, mut draws] = [0; 4];
    for seed in seeds(40) {
        let rows = sample(seed, 4000, |score| f64::from(score) / 100.0);
        plain_failures += usize::from(threshold(&answer(&rows, rule)).is_some_and(|least| least < 26));
        let tested = threshold(&answer(&rows, &format!("{rule} WITH (confidence = 0.9)")));
        failures += usize::from(tested.is_some_and(|least| least < 26));
        answers += usize::from(tested.is_some());
        draws += 1;
    }
    assert!(
        4 * plain_failures > draws && 10 * failures <= draws && 10 * answers >= 9 * draws,
        "{plain_failures}, {failures}, {answers}"
    );
}

#[test]
fn the_same_rows_in_any_order_give_the_same_answer() {
    let mut rows = sample(1, 4000, |score| f64::from(score) / 100.0);
    let rest = "share(won) >= 0.36 AND avg(score) <= 45 WITH (confidence = 0.9)";
    let figures = |answer: Value| (threshold(&answer).unwrap(), answer["repairs"][0]["intervals"][0].clone());
    let first = figures(answer(&rows, rest));
    Rng::with_seed(2).shuffle(&mut rows);
    assert_eq!(figures(answer(&rows, rest)), first);
}

#[test]
fn a_shares_interval_is_that_of_clopper_and_pearson() {
    for (wins, rows, expected) in
        [(0, 3, [0.0, 0.6316]), (3, 3, [0.3684, 1.0]), (5, 20, [0.1041, 0.4556]), (300, 1000, [0.2762, 0.3247])]
    {
        let table = format!("CREATE TABLE t AS SELECT value AS id FROM generate_series(1, {rows})");
        let sql =
            format!("SELECT * FROM t WHERE id >= 1 CONSTRAINT share(id <= {wins} ) <= 0.35 WITH (confidence = 0.95)");
        let answer = Library::checking(&table).json(&sql);
        let ends = answer["original"]["intervals"][0].as_array().unwrap();
        let error = 0.06 * (expected[1] - expected[0]);
        assert!(
            ends.iter().zip(expected).all(|(end, wanted)| (end.as_f64().unwrap() - wanted).abs() < error),
            "{ends:?}"
        );
        assert_eq!(
            answer["status"],
            match wins {
                300 => "satisfied",
                3 => "violated",
                _ => "inconclusive",
            }
        );
    }
}

#[test]
fn a_small_group_makes_it_inconclusive_and_is_named() {
    let rows = sample(3, 1500, |_| 0.5);
    let rule = "demographic_parity_difference(won, team) <= 0.25";
    assert_ne!(answer(&rows, rule)["status"], "infeasible");
    let answer = answer(&rows, &format!("count(*) >= 100 AND {rule} WITH (confidence = 0.9)"));
    assert_eq!((&answer["status"], &answer["repairs"]), (&"inconclusive".into(), &Value::Array(Vec::new())));
    let shortage = &answer["shortage"];
    assert_eq!((&shortage["comparison"], &shortage["group"]), (&1.into(), &"few".into()));
    assert!(shortage["rows_needed"].as_u64().unwrap() > 2 * 1500, "{shortage}");
}

#[test]
fn the_table_points_to_confidence_and_the_page_has_intervals() {
    let folder = Folder::new();
    folder
        .write("t.csv", format!("score,team,won\n{}\n", sample(1, 4000, |score| f64::from(score) / 100.0).join("\n")));
    let run = |rest: &str| {
        folder.run(&[
            "--report",
            "page.html",
            "-t",
            "t.csv",
            "-c",
            &format!("SELECT * FROM t WHERE score >= 10 CONSTRAINT {rest}"),
        ])
    };
    let advice = "less than its sampling error. For new rows, try WITH (confidence = 0.9).";
    assert_has(&run("share(won) >= 0.36").stdout, &[advice]);
    assert_has(&std::fs::read_to_string(folder.path("page.html")).unwrap(), &["class=\"range\"", "95% interval"]);
    assert!(!run("share(won) >= 0.1 AND count(*) <= 2000").stdout.contains(advice));
    let followed = run("share(won) >= 0.36 WITH (confidence = 0.9)");
    assert!(followed.code == 0 && followed.stdout.contains("on new rows: ") && !followed.stdout.contains(advice));
    assert_has(&run("share(won) >= 0.1 WITH (confidence = 0.9)").stdout, &["It holds on new rows too"]);
    let hopeless = run("share(won) >= 0.9 WITH (confidence = 0.9)");
    assert!(hopeless.code == 1 && hopeless.stdout.contains("These rows cannot show"), "{}", hopeless.stdout);
}

#[test]
fn what_has_no_sampling_interval_is_refused_by_name() {
    let mut library = Library::new("CREATE TABLE t AS SELECT value AS x FROM generate_series(1, 9)");
    for (rest, words) in [
        ("CONSTRAINT min(x) >= 5 WITH (", "for min"),
        ("CONSTRAINT count(*) >= max(x) WITH (", "for max"),
        ("CONSTRAINT count(DISTINCT x) >= 5 WITH (", "for count(DISTINCT)"),
        ("CONSTRAINT count(*) = 5 WITH (", "for an equality"),
        ("ORDER BY x LIMIT 3 CONSTRAINT avg(x) >= 5 WITH (", "with a LIMIT"),
        ("CONSTRAINT avg(x) >= 7 WITH (judge = 'result', ", "with a constraint on the query's result"),
    ] {
        assert_has(&library.error(&format!("SELECT * FROM t WHERE x >= 3 {rest}confidence = 0.9)")), &[words]);
    }
    assert_has(&library.error("SET confidence = 90"), &["from 0.5 to 0.999"]);
}

#[test]
fn a_group_with_no_such_outcome_is_not_taken_to_have_none() {
    let mut library = Library::new(
        "CREATE TABLE t AS SELECT value AS id, value <= 6 AS few, value > 700 AS bad FROM generate_series(1, 1000)",
    );
    for rule in ["avg(bad) FILTER (WHERE few) <= 0.01", "count_if(bad AND few) < 0.5", "share(id > 0) > 0.9999"] {
        let answer = library.json(&format!("SELECT * FROM t WHERE id >= 1 CONSTRAINT {rule} WITH (confidence = 0.9)"));
        assert_eq!(answer["status"], "inconclusive", "{rule}");
    }
}

#[test]
fn the_rows_that_pass_a_fixed_term_are_a_matter_of_chance_too() {
    let mut library = Library::checking(
        "CREATE TABLE t AS SELECT value AS id, value % 2 AS side FROM generate_series(1, 2000);
         CREATE VIEW odd AS SELECT * FROM t WHERE side = 1;
         CREATE TABLE whole AS SELECT * FROM odd;",
    );
    // Each has the same 1,000 rows.
    for (rows, option, status) in [
        ("t WHERE id >= 1 AND side = 1", ", fixed = [side]", "inconclusive"),
        ("t WHERE id >= 1", ", holdout = (side = 0)", "inconclusive"),
        ("(SELECT * FROM t WHERE side = 1) WHERE id >= 1", "", "inconclusive"),
        ("odd WHERE id >= 1", "", "inconclusive"),
        ("t JOIN (VALUES (1)) AS v (wanted) ON side = wanted WHERE id >= 1", "", "inconclusive"),
        ("whole WHERE id >= 1", "", "satisfied"),
    ] {
        let sql = format!("SELECT * FROM {rows} CONSTRAINT count(*) >= 990 WITH (confidence = 0.9{option})");
        assert_eq!(library.json(&sql)["status"], status, "{sql}");
    }
}

#[test]
fn it_serves_freed_constants_and_edits_whatever_the_order_of_the_rows() {
    let folder = Folder::new();
    let mut rows = sample(1, 4000, |score| f64::from(score) / 100.0);
    folder.write("one.csv", format!("score,team,won\n{}\n", rows.join("\n")));
    Rng::with_seed(2).shuffle(&mut rows);
    folder.write("other.csv", format!("score,team,won\n{}\n", rows.join("\n")));
    for (filter, option) in [
        ("score >= 10 OR score IS NULL", "free = 'all'"),
        ("team <> 'none'", "add = [score], fixed = [team]"),
        ("EXISTS (SELECT * FROM generate_series(1, 50) WHERE value = t.score AND value >= 10)", "free = [value]"),
    ] {
        let sql =
            format!("SELECT * FROM t WHERE {filter} CONSTRAINT share(won) >= 0.379 WITH (confidence = 0.9, {option})");
        let [one, other] = ["t=one.csv", "t=other.csv"].map(|table| folder.query(&["-t", table], &sql).json());
        assert_eq!(one["repairs"], other["repairs"], "{sql}");
        assert!(threshold(&one).is_some_and(|least| (26..=34).contains(&least)), "{sql}: {one}");
        assert!(one["repairs"][0]["intervals"][0][0].as_f64().unwrap() >= 0.379, "{sql}");
        assert_eq!(
            folder.query(&["-t", "t=one.csv", "--check"], &sql.replace("0.379", "0.2")).json()["status"],
            "satisfied"
        );
    }
}

#[test]
fn an_original_that_only_just_holds_is_said_to_be_in_doubt() {
    let table = "CREATE TABLE t AS SELECT value AS id FROM generate_series(1, 4000)";
    let sql = "SELECT * FROM t WHERE id <= 2000 CONSTRAINT count(*) >= 2000 WITH (confidence = 0.999)";
    let table = Folder::new().run(&["-c", table, "-c", sql]).stdout;
    assert_has(&table, &["But these rows cannot show with 99.9% confidence", "The nearest tested quer"]);
}

#[test]
fn the_interval_of_a_gap_reaches_0_only_where_the_groups_may_be_equal() {
    let mut library = Library::checking("CREATE TABLE t AS SELECT value AS id FROM generate_series(0, 599)");
    let mut interval = |measure: &str| {
        let answer =
            library.json(&format!("SELECT * FROM t WHERE id >= 0 CONSTRAINT {measure} <= 2 WITH (confidence = 0.95)"));
        [0, 1].map(|end| answer["original"]["intervals"][0][end].as_f64().unwrap())
    };
    for groups in ["id % 2", "id % 3"] {
        assert_eq!(interval(&format!("demographic_parity_difference(id < 301, {groups})"))[0], 0.0);
        assert_eq!(interval(&format!("demographic_parity_ratio(id < 301, {groups})"))[1], 1.0);
    }
    // The rates are 1/3 and 1, and the first has a standard error of 0.027.
    let [low, high] = interval("demographic_parity_difference(id >= 200, id >= 300)");
    assert!((0.59..0.63).contains(&low) && (0.69..0.73).contains(&high), "{low} to {high}");
}

#[test]
fn a_few_rows_that_agree_do_not_show_an_average() {
    // A third of all rows are of class 2, but neither of the last two.
    let mut library =
        Library::new("CREATE TABLE t AS SELECT value AS id, 1 + (value % 3 = 0)::INT AS class FROM range(300)");
    for rule in ["avg(class) <= 1.01", "avg(class - 1) <= 0.01", "avg(-class) >= -1.01"] {
        let answer =
            library.json(&format!("SELECT * FROM t WHERE id >= 298 CONSTRAINT {rule} WITH (confidence = 0.99)"));
        assert_eq!(answer["status"], "inconclusive", "{rule}");
    }
}

#[test]
fn a_gap_between_equal_groups_is_not_shown_to_be_large_however_it_is_written() {
    let gap = "demographic_parity_difference(won, team)";
    let rules = [
        format!("{gap} >= 0.05"),
        format!("100 * {gap} >= 5"),
        format!("{gap} / -2 <= -0.025"),
        format!("coalesce({gap}, 0) >= 0.05"),
        format!("least({gap}, 1) * count(*) >= 15"),
        "1 - demographic_parity_ratio(won, team) >= 0.1".to_owned(),
    ];
    let mut certified = vec![0; rules.len()];
    let mut draws = 0;
    for seed in seeds(20) {
        let mut random = Rng::with_seed(seed);
        let rows: Vec<String> = (0..300).map(|row| format!("({}, {})", row % 6, random.bool())).collect();
        let mut library =
            Library::checking(&format!("CREATE TABLE t (team INT, won BOOLEAN) AS VALUES {}", rows.join(",")));
        for (rule, count) in rules.iter().zip(&mut certified) {
            let answer =
                library.json(&format!("SELECT * FROM t WHERE team >= 0 CONSTRAINT {rule} WITH (confidence = 0.9)"));
            *count += usize::from(answer["status"] == "satisfied");
        }
        draws += 1;
    }
    assert!(certified.iter().all(|count| 10 * count <= draws), "{certified:?}");
}

#[test]
fn an_objective_that_does_not_grow_with_the_rows_is_not_scaled() {
    let mut library = Library::new("CREATE TABLE t AS SELECT value % 100 AS a FROM range(3000)");
    for (objective, best) in [("abs(max(a) - 60)", 60), ("abs(median(a) - 45)", 90)] {
        let sql = format!(
            "SELECT * FROM t WHERE a <= 70 CONSTRAINT count(*) >= 20 MINIMIZE {objective} WITH (confidence = 0.9)"
        );
        // It is sought on a third of the rows, whose median is not quite that of all.
        assert!(threshold(&library.json(&sql)).is_some_and(|found| found.abs_diff(best) <= 8), "{objective}");
    }
}

/// Whether each rule is shown to hold at a confidence. A conjunction and a query that needs a lineage must agree.
fn shown<const N: usize>(table: &str, confidence: f64, rules: [impl Display; N]) -> [bool; N] {
    let mut library = Library::checking(&format!("CREATE TABLE t AS {table}"));
    rules.map(|rule| {
        let [plain, nested] = [("id >= 0", ""), ("id >= 0 OR id < -9", ", free = 'all'")].map(|(filter, option)| {
            let sql =
                format!("SELECT * FROM t WHERE {filter} CONSTRAINT {rule} WITH (confidence = {confidence}{option})");
            library.json(&sql)["status"].take()
        });
        assert!(plain == nested && plain != "violated", "{rule}: {plain}, {nested}");
        plain == "satisfied"
    })
}

#[test]
fn an_unseen_event_has_its_size_however_it_is_written() {
    // With none in 100 rows, the rate of an event is at most 2.28% at this confidence.
    let table = "SELECT value AS id, value < 0 AS rare, 0 AS flag, 500 AS amount FROM range(100)";
    for (rate, expected) in [(0.021, false), (0.025, true)] {
        let rules = [
            format!("share(rare) <= {rate}"),
            format!("avg(rare) <= {rate}"),
            format!("avg(CASE WHEN rare THEN 100 ELSE 0 END) <= 100 * {rate}"),
            format!("avg(CASE WHEN rare THEN 0.001 ELSE 0 END) <= 0.001 * {rate}"),
            format!("avg(CASE WHEN rare THEN -100 ELSE 0 END) >= -100 * {rate}"),
            format!("avg(CASE rare WHEN false THEN 10 ELSE 110 END) <= 10 + 100 * {rate}"),
            format!("avg(if(rare, 100, 0) * 3) <= 300 * {rate}"),
            format!("avg(amount * rare::INT) <= 500 * {rate}"),
            format!("avg(10 + 100 * flag) <= 10 + 100 * {rate}"),
            format!("avg(amount * (1 - flag)) >= 500 * (1 - {rate})"),
            format!("sum(amount) FILTER (WHERE rare) / sum(amount) <= {rate}"),
            format!("sum(-amount) FILTER (WHERE rare) / count(*) >= -500 * {rate}"),
            format!("sum(amount) FILTER (WHERE NOT rare) / sum(amount) >= 1 - {rate}"),
            format!("sum(CASE WHEN rare THEN amount END) / sum(amount) <= {rate}"),
            format!("sum(amount) FILTER (WHERE rare) - {rate} * sum(amount) <= 0"),
        ];
        assert_eq!(shown(table, 0.9, rules), [expected; 15], "{rate}");
    }
}

#[test]
fn an_unseen_event_has_its_size_where_a_cte_or_a_view_works_it_out() {
    let costs = "SELECT value AS id, CASE WHEN value < 0 THEN 110 ELSE 10 END AS cost FROM range(100)";
    let mut library = Library::checking(&format!("CREATE VIEW costs AS {costs}"));
    for query in [
        "SELECT * FROM costs".to_owned(),
        format!("WITH c (id, cost) AS ({costs}) SELECT * FROM c JOIN range(100) ON id = value"),
    ] {
        for (bound, status) in [(12.1, "inconclusive"), (12.5, "satisfied")] {
            let sql = format!("{query} WHERE id >= 0 CONSTRAINT avg(cost) <= {bound} WITH (confidence = 0.9)");
            assert_eq!(library.json(&sql)["status"], status, "{sql}");
        }
    }
}

#[test]
fn an_amount_that_is_0_in_every_row_has_no_known_size() {
    let table = "SELECT value AS id, 0 AS loss, value AS billed, value AS paid FROM range(1000)";
    let rules = ["sum(loss) <= 1e9", "avg(100 * loss) <= 50", "avg(billed - paid) <= 1", "share(loss = 1) <= 0.01"];
    assert_eq!(shown(table, 0.9, rules), [false, false, false, true]);
    let sql = "SELECT * FROM t CONSTRAINT avg(loss) <= 0.01 WITH (confidence = 0.9)";
    let run = Folder::new().run(&["--check", "-c", &format!("CREATE TABLE t AS {table}"), "-c", sql]);
    assert_has(&run.stdout.replace('\n', " "), &["The rows set no limit on it", "write it as a condition"]);
}

#[test]
fn a_part_of_an_amount_that_no_row_shows_has_no_known_size() {
    let table = "SELECT value AS id, CAST(NULL AS INT) AS claim, 0.0 AS loss, value % 3 AS fee FROM range(300)";
    let rules = [
        "avg(1 + coalesce(claim, 0)) <= 9",
        "avg(greatest(claim, 1)) <= 9",
        "avg(fee + loss) <= 9",
        "avg(1 + fee) <= 9",
    ];
    assert_eq!(shown(table, 0.9, rules), [false, false, false, true]);
}

#[test]
fn a_small_group_may_have_any_value_of_the_relation() {
    // Three rows of 10 leave a chance of 53.6% for 1,000, which makes the average 540.
    let table =
        "SELECT value AS id, value < 3 AS few, CASE WHEN value % 4 = 3 THEN 1000 ELSE 10 END AS x FROM range(40)";
    for (bound, expected) in [(520, false), (560, true)] {
        let rules = [
            format!("avg(x) FILTER (WHERE few) <= {bound}"),
            format!("avg(CASE WHEN few THEN x END) <= {bound}"),
            format!("avg(-x) FILTER (WHERE few) >= -{bound}"),
            format!("avg(x::TEXT::DOUBLE / 1000) FILTER (WHERE few) <= {bound} / 1000"),
            format!("sum(x) FILTER (WHERE few) / count_if(few AND x IS NOT NULL) <= {bound}"),
        ];
        assert_eq!(shown(table, 0.9, rules), [expected; 5], "{bound}");
    }
}

#[test]
fn a_condition_on_the_amount_itself_keeps_an_outlier_out() {
    let table = "SELECT value AS id, CASE WHEN value = 0 THEN 99999 ELSE value % 10 END::DOUBLE AS x FROM range(500)";
    let rules = [
        "avg(x) <= 300",
        "avg(x) FILTER (WHERE x < 50) <= 6",
        "avg(x) FILTER (WHERE x BETWEEN 0 AND 50 AND id >= 0) <= 6",
        "avg(x) FILTER (WHERE x <> 99999) <= 6",
        "avg(CASE WHEN x > 50 THEN 50 ELSE x END) <= 6",
        "avg(least(x, 50)) <= 6",
    ];
    assert_eq!(shown(table, 0.9, rules), [false, true, true, true, true, true]);
}

#[test]
fn an_amount_may_fail_on_the_rows_that_its_condition_keeps_from_it() {
    let table =
        "SELECT value AS id, value % 5 AS n, CASE WHEN value % 5 > 0 THEN '7' ELSE 'none' END AS text FROM range(500)";
    let rules = [
        "avg(text::INT) FILTER (WHERE n > 0) <= 8",
        "avg(CASE WHEN n > 0 THEN 12 % n ELSE 1 END) <= 1",
        "avg(CASE WHEN n > 0 THEN 12 % n WHEN id < 0 THEN 1000 ELSE 1 END) <= 1",
    ];
    assert_eq!(shown(table, 0.9, rules), [true, true, false]);
}

#[test]
fn a_shares_test_is_the_exact_binomial_one_at_a_high_confidence() {
    // The chance of so many wins, or so few, is 0.0012 at the first bound and 0.0007 at the second.
    for (rows, wins, comparator, bounds) in [
        (20_000, 1000, ">=", [0.04544, 0.04521]),
        (20_000, 1000, "<=", [0.05485, 0.05511]),
        (300, 5, ">=", [0.002583, 0.002286]),
        (50, 0, "<=", [0.1259, 0.1352]),
    ] {
        let rules = bounds.map(|bound| format!("share(id < {wins}) {comparator} {bound}"));
        assert_eq!(shown(&format!("SELECT value AS id FROM range({rows})"), 0.999, rules), [false, true], "{bounds:?}");
    }
}

#[test]
fn luck_may_have_spared_two_small_groups_at_once() {
    // Rates of 0.725 and 0.275 give 3 of 3 and 0 of 3 in 15% of samples, so these do not show a gap of 0.45.
    let table = "SELECT value AS id, value < 3 AS won FROM range(6)";
    let gap = "statistical_parity_difference(won, id < 3, id >= 3)";
    assert_eq!(shown(table, 0.9, [format!("{gap} >= 0.45"), format!("{gap} >= 0.1")]), [false, true]);
}

#[test]
fn bounds_on_rare_and_skewed_amounts_fail_no_more_often_than_promised() {
    // One row in 100 is rare, and the amounts are about lognormal, with a mean of 164. So each rule just fails.
    let rules = [
        "sum(amount) FILTER (WHERE rare) / sum(amount) < 0.01",
        "avg(amount) FILTER (WHERE rare) < 163",
        "avg(-amount) FILTER (WHERE id < 5) > -163",
        "avg(loss) < 1.63",
    ];
    let folder = Folder::new();
    let (mut failures, mut draws) = ([0; 4], 0);
    for seed in seeds(30) {
        let random = &mut Rng::with_seed(seed);
        let row = |id| {
            let amount = 100.0 * ((0..12).map(|_| random.f64()).sum::<f64>() - 6.0).exp();
            let is_rare = random.u8(..100) == 0;
            format!("{id},{is_rare},{amount:.2},{:.2}\n", if is_rare { amount } else { 0.0 })
        };
        let path = folder.write("t.csv", format!("id,rare,amount,loss\n{}", (0..150).map(row).collect::<String>()));
        let mut library = Library::checking(&format!("CREATE TABLE t AS SELECT * FROM '{}'", path.display()));
        for (rule, failures) in rules.iter().zip(&mut failures) {
            let answer = library.json(&format!("SELECT * FROM t CONSTRAINT {rule} WITH (confidence = 0.9)"));
            *failures += usize::from(answer["status"] == "satisfied");
        }
        draws += 1;
    }
    assert!(failures.iter().all(|count| 10 * count <= draws), "{failures:?}");
}

#[test]
fn the_sample_counts_against_the_memory_limit() {
    let run = |option: &str| {
        let sql = format!("SELECT * FROM range(1000000) WHERE value % 10 >= 1 CONSTRAINT avg(value % 7) >= 2{option}");
        Folder::new().run(&["--memory-limit", "64MB", "-c", &sql])
    };
    assert_eq!(run("").code, 0);
    run(" WITH (confidence = 0.9)").assert_fails_with(&["sampling the rows", "--memory-limit"]);
}
