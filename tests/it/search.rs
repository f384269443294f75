//! What the searches promise beyond their answer.

use sqlmend::{Status, Value};

use crate::support::{ENDLESS, Folder, Library, NOISE, assert_has};

#[test]
fn each_of_the_papers_algorithms_does_its_own_work() {
    let mut library = Library::new(NOISE);
    let mut counters = |options: &str| {
        let answer = library.answer(&format!(
            "SELECT * FROM noise WHERE a >= 500 AND b <= 400 CONSTRAINT count(*) >= 1700 WITH (k = 3, {options})"
        ));
        (
            answer.repairs.iter().map(|repair| repair.query.sql.clone()).collect::<Vec<_>>(),
            answer.stats.candidates_evaluated,
            answer.stats.clusters_accessed,
        )
    };
    let [brute, ff, rp] = ["brute", "ff", "rp"].map(|name| counters(&format!("algorithm = '{name}'")));
    assert!(brute.0.len() == 3 && brute.0 == ff.0 && ff.0 == rp.0);
    assert_eq!(brute.2, brute.1 * 5901, "brute force reads every row for every candidate");
    assert_eq!(ff.1, brute.1, "cluster filtering tries the same candidates");
    assert!(ff.2 * 10 < brute.2 && rp.1 * 4 < ff.1 && rp.2 < ff.2, "{brute:?} {ff:?} {rp:?}");
    let coarse = counters("algorithm = 'ff', bucket_size = 1000, branching = 2");
    assert!(coarse.1 == ff.1 && coarse.2 < ff.2);
}

#[test]
fn a_search_that_times_out_says_how_far_it_got_and_holds_valid_repairs() {
    let run = Folder::new().query(&["-c", NOISE], &format!("{ENDLESS} WITH (timeout = 2)"));
    let answer = run.json();
    assert_eq!((run.code, answer["status"].as_str()), (3, Some("stopped")));
    let (proved, repairs) = (answer["proved_distance"].as_f64().unwrap(), answer["repairs"].as_array().unwrap());
    assert!(proved > 0.0 && !repairs.is_empty(), "{answer}");
    let mut library = Library::new(NOISE);
    for repair in repairs {
        assert!(
            repair["distance"].as_f64().unwrap() > proved && library.count(repair["sql"].as_str().unwrap()) >= 5800
        );
    }
    for algorithm in ["rp", "ff", "brute"] {
        assert_eq!(
            library.answer(&format!("{ENDLESS} WITH (timeout = 0.05, algorithm = '{algorithm}')")).status,
            Status::Stopped
        );
    }
}

/// The table is large enough for every step that is shared among threads to be.
#[test]
fn the_answer_does_not_depend_on_the_threads_or_the_order_of_the_rows() {
    let answer = |threads: &str, order: &str| {
        let table = format!(
            "CREATE TABLE t AS SELECT value % 997 AS a, value * 7919 % 100003 AS b, value % 7 AS c, sin(value) AS x FROM generate_series({order});"
        );
        let statement = "SELECT * FROM t WHERE a >= 500 AND b <= 40000 AND c IN (1, 2) CONSTRAINT count(*) >= 20000 AND avg(x) >= 0 WITH (k = 20)";
        Folder::new().query(&["--threads", threads, "-c", &table], statement).json()["repairs"].take()
    };
    let one = answer("1", "1, 300000");
    assert_eq!(one.as_array().unwrap().len(), 20);
    assert_eq!(answer("5", "300000, 1, -1"), one);
}

#[test]
fn a_list_over_ten_thousand_values_is_repaired_without_listing_its_subsets() {
    let mut library = Library::new(
        "CREATE TABLE t AS SELECT value % 10000 AS code, value % 10000 AS worth FROM generate_series(0, 19999);",
    );
    let answer = library.answer("SELECT * FROM t WHERE code IN (1, 2) CONSTRAINT sum(worth) >= 79986 WITH (k = 2)");
    assert_eq!(answer.status, Status::Repaired);
    assert_eq!(answer.stats.candidates, f64::INFINITY);
    let lists: Vec<&str> = answer.repairs.iter().map(|repair| &repair.changes[0].to[..]).collect();
    assert_eq!(lists, ["code IN (1, 2, 9996, 9997, 9998, 9999)", "code IN (1, 2, 0, 9996, 9997, 9998, 9999)"]);
}

#[test]
fn no_repair_comes_with_the_nearest_miss() {
    let mut library = Library::new(
        "CREATE TABLE t (x INT, y BOOLEAN); INSERT INTO t VALUES (1, true), (2, false), (3, true), (4, false), (5, false);",
    );
    let json = library.json("SELECT * FROM t WHERE x >= 4 CONSTRAINT share(y) >= 0.9 AND count(*) >= 3");
    let (explanation, miss) = (&json["explanation"], &json["explanation"]["nearest_miss"]);
    assert_eq!([&explanation["parts"][0]["alone"], &explanation["parts"][1]["alone"]], ["never", "met"]);
    assert_eq!(
        (miss["sql"].as_str(), miss["values"][0].as_f64(), miss["proved_best"].as_bool()),
        (Some("SELECT * FROM t WHERE x >= 1"), Some(0.4), Some(true))
    );
    assert!(json["stats"]["explain_ms"].as_f64().unwrap() > 0.0);
}

#[test]
fn a_measure_reports_its_groups_and_cannot_drop_one() {
    let mut library = Library::new(
        "CREATE TABLE t (x INT, g TEXT, y BOOLEAN);
         INSERT INTO t VALUES (1, 'c', false), (2, 'a', true), (2, 'b', true), (0, 'c', true), (0, 'a', false), (0, 'b', NULL), (3, NULL, true);",
    );
    let json = library.json("SELECT * FROM t WHERE x >= 1 CONSTRAINT demographic_parity_difference(y, g) <= 0.1");
    assert_eq!(json["repairs"].as_array().unwrap().len(), 1, "x >= 2 would be fair only by dropping c");
    assert_eq!(json["original"]["measures"][0]["groups"][2], serde_json::json!({"group": "c", "size": 1, "rate": 0}));
    assert_eq!(
        json["repairs"][0]["measures"][0]["groups"][2],
        serde_json::json!({"group": "c", "size": 2, "rate": 0.5})
    );
    let json = library.json("SELECT * FROM t WHERE x >= 2 AND g LIKE '_' CONSTRAINT impact_ratio(g) >= 0.8");
    assert_eq!(json["original"]["measures"][0]["pool"], "the rows of t where g LIKE '_'");
    assert_eq!(
        library.answer("SELECT * FROM t WHERE x >= 2 CONSTRAINT impact_ratio(g) >= 0").original.values,
        [Value::Integer(0)]
    );
    assert_has(
        &library.error("SELECT * FROM generate_series(1, 101) WHERE value > 0 CONSTRAINT impact_ratio(value) > 0"),
        &["limit of 100"],
    );
}

#[test]
fn explain_analyze_says_what_each_bound_achieved() {
    let statement = "SELECT * FROM range(10) WHERE value >= 8 CONSTRAINT count(*)";
    let page = |rest: &str| Folder::new().run(&["-c", &format!("EXPLAIN ANALYZE {statement} {rest}")]).stdout;
    // One table has a box for each of the ten candidates, and seven of those have at least four rows.
    assert_has(&page(">= 4"), &["Repairable:", "Search: 5 repairs, proved", "tried on 10, pruned 3, solved 7"]);
    assert_has(&page(">= 11"), &["Search: 0 repairs, proved", "tried on 10, pruned 10, solved 0"]);
    assert_has(&page(">= 2"), &["Search: none"]);
}
