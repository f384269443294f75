//! `satisfied`, `infeasible` and "nearest" are proofs about the query as SQL defines it.

use std::sync::Arc;

use serde_json::json;
use sqlmend::datafusion::arrow::datatypes::DataType;
use sqlmend::datafusion::arrow::error::ArrowError;
use sqlmend::datafusion::common::ScalarValue;
use sqlmend::datafusion::logical_expr::{ColumnarValue, Volatility, create_udf};
use sqlmend::datafusion::prelude::SessionContext;
use sqlmend::{Config, Session, Status};

use crate::support::{Folder, Library, assert_has};

const TABLES: &str = "
    CREATE TABLE t (id INT, g TEXT, x INT) AS VALUES (1, 'F', 4), (2, 'M', 9), (3, 'F', 9);
    CREATE TABLE ok (band TEXT) AS VALUES ('A');
    CREATE TABLE sales (shop TEXT, amount INT, weight DOUBLE) AS VALUES
        ('a', 9, 0.5), ('a', 5, 0.25), ('a', 5, 0.25), ('a', 1, 1), ('b', 9, 0.5), ('b', 5, 0.25), ('b', 1, 0.5), ('b', 1, 0.75);
    CREATE TABLE moves (account INT, day INT, amount INT) AS VALUES (1, 1, 1), (1, 2, -1), (1, 3, 2), (2, 1, 5), (3, 2, 1);";

/// The changes of the nearest repair, which the slow way must find too.
#[track_caller]
fn nearest(library: &mut Library, statement: &str, options: &str) -> String {
    let [fast, slow] = ["auto", "rerun"]
        .map(|algorithm| library.changes(&format!("{statement} WITH ({options}, k = 1, algorithm = '{algorithm}')")));
    assert_eq!(fast, slow, "{statement}");
    fast.into_iter().next().unwrap_or_else(|| panic!("{statement} has no repair"))
}

#[test]
fn columns_keep_their_places() {
    let mut library = Library::new(
        "CREATE TABLE a (p INT) AS VALUES (1); CREATE TABLE b (q INT) AS VALUES (6), (7);
         CREATE TABLE c (p INT) AS VALUES (6), (7)",
    );
    let right = "a RIGHT JOIN (SELECT q FROM b WHERE q >= 7) s ON p = q";
    for (statement, repair) in [
        (format!("SELECT * FROM {right} UNION SELECT p, p AS q FROM a CONSTRAINT count(q) >= 3"), "q >= 6"),
        (format!("SELECT p, p AS q FROM a UNION ALL SELECT * FROM {right} CONSTRAINT sum(q) >= 14"), "q >= 6"),
        (format!("SELECT * FROM (SELECT * FROM {right}) j (l, r) CONSTRAINT count(r) >= 2"), "q >= 6"),
        (
            "SELECT * FROM (SELECT a.p, s.p FROM a RIGHT JOIN (SELECT p FROM c WHERE p >= 7) s ON a.p = s.p) j
          CONSTRAINT count(*) - count(p) >= 2"
                .to_owned(),
            "p >= 6",
        ),
        ("SELECT q, count(*) AS n FROM b WHERE q >= 7 GROUP BY q, q CONSTRAINT sum(n) >= 2".to_owned(), "q >= 6"),
    ] {
        assert_eq!(nearest(&mut library, &statement, "free = 'all', judge = 'result'"), repair, "{statement}");
    }
}

#[test]
fn a_term_that_reads_a_name_is_not_fixed() {
    let mut library = Library::new(TABLES);
    for query in [
        "WITH p AS (SELECT $c AS cut) SELECT * FROM t, p WHERE x >= cut",
        "SELECT * FROM t JOIN (VALUES ($c)) p (cut) ON x >= cut",
        "SELECT * FROM (SELECT *, x - $c AS margin FROM t) WHERE margin >= id - id",
        "SELECT * FROM (SELECT *, greatest(x, $c) AS raised FROM t) WHERE raised = x",
        "SELECT * FROM t, (SELECT unnest([$c]) AS cut) WHERE x >= cut",
        "SELECT * FROM t WHERE greatest(x, $c) IS NOT DISTINCT FROM x",
        "SELECT * FROM t WHERE id IN (SELECT id FROM t WHERE nullif(greatest(x, $c), x) IS NULL)",
    ] {
        let json = library
            .json(&format!("{query} CONSTRAINT impact_ratio(g) >= 0.8 WITH (vary = {{c: {{value: 9, among: [4]}}}})"));
        assert_eq!(
            [&json["original"]["values"][0], &json["repairs"][0]["changes"][0]["to"]],
            [&json!(0.5), &json!("$c = 4")],
            "{query}"
        );
    }
    // Only with the other value of `$p` has any row an `x` of 4.
    for filter in [
        "t WHERE starts_with(g, $p)",
        "t, (SELECT $p AS wanted) WHERE g = wanted",
        "t JOIN (SELECT $p AS g) w USING (g) WHERE true",
    ] {
        let statement = format!("SELECT * FROM {filter} AND x >= 9 CONSTRAINT count(*) >= 2");
        assert_eq!(nearest(&mut library, &statement, "vary = {p: {value: 'M', among: ['F']}}"), "x >= 4 AND $p = 'F'");
    }
}

#[test]
fn a_name_may_stand_wherever_a_constant_may() {
    let mut library = Library::new(TABLES);
    for query in [
        "SELECT x / $n AS band FROM t GROUP BY x / $n HAVING x / $n >= min(id) - 9 ORDER BY x / $n LIMIT $n",
        "SELECT * FROM range($n)",
        "SELECT * FROM (SELECT * FROM t ORDER BY id LIMIT $n)",
        "SELECT DISTINCT id * $n FROM t ORDER BY 1 LIMIT $n",
        "SELECT * FROM (SELECT count(*) OVER w AS n FROM t WINDOW w AS (ORDER BY id ROWS $n PRECEDING)) WHERE n > $n - 1 AND $n = 2",
        "SELECT round(x * 1.5, $n), id FROM t ORDER BY $n, id LIMIT $n",
    ] {
        let statement = format!("{query} CONSTRAINT count(*) >= 2");
        assert_eq!(nearest(&mut library, &statement, "vary = {n: {value: 1, among: [2]}}, judge = 'result'"), "$n = 2");
    }
}

#[test]
fn the_pool_has_the_rows_of_every_candidate() {
    let mut library = Library::new(TABLES);
    let banded = "(SELECT id, g, CASE WHEN x >= 9 THEN 'A' END AS band FROM t)";
    for from in [
        "(SELECT * FROM t WHERE x >= 9 ORDER BY id LIMIT 2)".to_owned(),
        "(SELECT * FROM (SELECT * FROM t WHERE x >= 9 ORDER BY id DESC OFFSET 0) ORDER BY id LIMIT 2)".to_owned(),
        "(SELECT * FROM t WHERE x >= 9 QUALIFY row_number() OVER (ORDER BY id) <= id)".to_owned(),
        "t WHERE id IN (SELECT id FROM t WHERE x >= 9 ORDER BY id LIMIT 2)".to_owned(),
        format!("{banded} s JOIN ok USING (band)"),
        format!("{banded} s NATURAL JOIN ok"),
        format!("(SELECT * FROM {banded} INTERSECT SELECT id, g, band FROM t, ok)"),
        format!("(SELECT * FROM {banded} EXCEPT SELECT id, g, NULL FROM t)"),
    ] {
        let json = library.json(&format!("SELECT * FROM {from} CONSTRAINT impact_ratio(g) >= 0 WITH (free = [x])"));
        assert_eq!(json["original"]["values"], json!([0.5]), "{from}");
    }
    // The original has only a man, and the loosened query only a woman.
    for from in [
        "(SELECT * FROM t WHERE x >= 9 ORDER BY id LIMIT 1)",
        "(SELECT * FROM t WHERE x >= 9 ORDER BY id % 3 DESC LIMIT 1)",
        "(SELECT DISTINCT ON (id > 0) * FROM t WHERE x >= 9 ORDER BY id > 0, id)",
    ] {
        let rule = "group_min(avg(x), g) >= 5 AND group_min(count(*), g) >= 0";
        let json = library.json(&format!("SELECT * FROM {from} CONSTRAINT {rule} WITH (free = [x])"));
        assert_eq!(json["original"]["values"], json!([9, 0]), "{from}");
    }
}

#[test]
fn a_group_outside_the_pool_counts_where_none_is_missed() {
    let statement = "SELECT * FROM (SELECT x, CASE WHEN x >= 10 THEN 'high' END AS band FROM t) CONSTRAINT group_min(avg(x), band) >= 9";
    assert_eq!(nearest(&mut Library::new(TABLES), statement, "free = 'all'"), "x >= 9");
}

#[test]
fn totals_that_only_a_third_query_reaches_are_searched() {
    let mut library = Library::new(TABLES);
    let having = |total: &str| {
        format!("SELECT shop FROM sales WHERE amount >= 9 GROUP BY shop HAVING {total} CONSTRAINT count(*) = 1")
    };
    let correlated = "SELECT * FROM (SELECT DISTINCT shop FROM sales) s
        WHERE (SELECT count(*) FROM sales WHERE shop = s.shop AND amount >= 9) >= 2 CONSTRAINT count(*) = 1";
    for (statement, repair) in [
        (having("count(*) >= 2"), "amount >= 5 AND count(*) >= 3"),
        (having("count(*) = 5"), "amount >= 5 AND count(*) = 3"),
        (having("sum(weight) >= 3"), "amount >= 5 AND sum(weight) >= 1"),
        (having("count(*) * 2 >= 4"), "amount >= 5 AND count(*) * 2 >= 6"),
        (
            correlated.to_owned(),
            "(SELECT count(*) FROM sales WHERE shop = s.shop AND amount >= 9) >= 3 AND amount >= 5",
        ),
    ] {
        assert_eq!(nearest(&mut library, &statement, "free = 'all'"), repair);
    }
    let dropped = "SELECT shop FROM sales WHERE amount - 4 > weight AND weight < amount - 6 GROUP BY shop HAVING count(*) * 2 >= 4
        CONSTRAINT count(*) = 1";
    assert_eq!(nearest(&mut library, dropped, "free = 'all', drop = 'all'"), "count(*) * 2 >= 6 AND TRUE");
    for total in ["count(*) >= 2", "avg(weight) >= 2"] {
        let never = having(total).replace("= 1", "= 3");
        assert_eq!(library.answer(&format!("{never} WITH (free = 'all')")).status, Status::Infeasible);
    }
}

#[test]
fn values_that_only_another_candidate_has_are_searched() {
    let mut library = Library::new(TABLES);
    let banded =
        "SELECT * FROM (SELECT CASE WHEN x >= 1 THEN 'all' ELSE 'rest' END AS band FROM t) WHERE band = 'none'";
    assert_eq!(
        nearest(&mut library, &format!("{banded} CONSTRAINT count(*) = 1"), "free = 'all'"),
        "x >= 9 AND band = 'rest'"
    );
    let scaled = "SELECT * FROM t WHERE x * $f >= 100 CONSTRAINT count(*) = 1";
    assert_eq!(nearest(&mut library, scaled, "vary = {f: {value: 1, among: [-1]}}"), "x * 1 >= -4 AND $f = -1");
}

#[test]
fn a_form_that_matches_no_value_is_searched() {
    let mut library = Library::new(TABLES);
    for (filter, repair) in [
        ("NOT (x >= 5)", "x > 9"),
        ("NOT (5 >= x)", "4 > x"),
        ("x NOT BETWEEN 5 AND id * 9", "x NOT BETWEEN 10 AND id * 9"),
        ("NOT EXISTS (SELECT 1 FROM t o WHERE o.id = t.id AND o.x >= 5)", "o.x > 9"),
        ("NOT (g = 'M')", "g = ''"),
        ("x <> 4", "x <> 10"),
        ("g NOT IN ('M')", "g NOT IN ('')"),
    ] {
        let statement = format!("SELECT * FROM t WHERE {filter} CONSTRAINT count(*) >= 3");
        assert_eq!(nearest(&mut library, &statement, "free = 'all'"), repair);
        let tightened = library.answer(&format!("{statement} WITH (free = 'all', direction = 'tighten')"));
        assert_eq!(tightened.status, Status::Infeasible, "{filter}");
    }
    let empty = "SELECT * FROM t WHERE x >= 5 CONSTRAINT count(*) = 0";
    assert_eq!(nearest(&mut library, empty, "allow_empty = true"), "x > 9");
    assert_eq!(library.answer(empty).status, Status::Infeasible);
    let best = "SELECT * FROM t WHERE NOT (x >= 9) CONSTRAINT count(*) >= 1 MAXIMIZE count(*)";
    assert_eq!(nearest(&mut library, best, "free = 'all'"), "x > 9");
    // They are no candidates while there are others.
    assert_eq!(library.changes("SELECT * FROM t WHERE x <> 9 CONSTRAINT count(*) >= 2"), ["x <> 4"]);
}

#[test]
fn free_reaches_a_cte_that_only_the_constraint_reads() {
    let mut library = Library::new(TABLES);
    for rule in
        ["(SELECT count(*) FROM d) >= 3", "(SELECT min(x) FROM c) < 9", "count_if(x >= (SELECT min(x) FROM c)) >= 3"]
    {
        let statement = format!(
            "WITH c AS (SELECT * FROM t WHERE x >= 9), d AS (SELECT * FROM c) SELECT * FROM t CONSTRAINT {rule}"
        );
        assert_eq!(nearest(&mut library, &statement, "free = [x], direction = 'relax'"), "x >= 4");
    }
}

#[test]
fn a_candidate_that_fails_on_the_data_is_no_repair() {
    let mut library = Library::new(TABLES);
    // With `day <= 2` the first account sums to 0.
    let grouped = "SELECT account, 10 / sum(amount) AS ratio FROM moves WHERE day <= 1 GROUP BY account";
    for (rule, options) in [
        ("count(*) >= 3", "judge = 'result'"),
        ("count(*) >= 3", "judge = 'rows'"),
        ("sum(ratio) >= 13", "free = 'all'"),
    ] {
        assert_eq!(nearest(&mut library, &format!("{grouped} CONSTRAINT {rule}"), options), "day <= 3");
    }
    let listed = "SELECT 10 / (day - 2) FROM moves WHERE day = 1 CONSTRAINT sum(amount) <= 2 WITH (algorithm = 'rp')";
    assert_eq!(library.changes(listed), ["day = 3"]);
    let having =
        "SELECT account FROM moves WHERE day <= 1 AND day < account + 2 GROUP BY account HAVING 10 / sum(amount) > 5
        CONSTRAINT count(*) >= 2";
    assert_eq!(nearest(&mut library, having, "free = 'all'"), "10 / sum(amount) >= 2");
    let root = having.replace("10 / sum(amount)", "sqrt(sum(amount) - 1)");
    assert_eq!(nearest(&mut library, &root, "free = 'all'"), "sqrt(sum(amount) - 1) >= 0");
    let run = Folder::new().query(&["-c", TABLES], &format!("{grouped} CONSTRAINT count(*) >= 3"));
    assert_has(&run.stderr, &["1 run of candidates failed", "division by zero"]);
    let of_relation =
        "SELECT * FROM moves WHERE day >= 3 AND amount / (day - 2) >= 9 CONSTRAINT count(DISTINCT day) >= 1";
    assert_has(&library.error(of_relation), &["`amount / (day - 2)` fails on a row of the relation"]);
}

#[test]
fn a_value_that_an_argument_cannot_have_is_no_repair() {
    let mut library = Library::new(TABLES);
    let share =
        "SELECT * FROM sales WHERE amount >= (SELECT quantile_cont(amount, $p) FROM sales) CONSTRAINT count(*) >= 8";
    assert_eq!(nearest(&mut library, share, "vary = {p: {value: 0.9, among: [1.1, 0.1]}}"), "$p = 0.1");
    let narrow = "SELECT CAST(day * 40 AS DECIMAL(3, 1)) FROM moves WHERE day <= 1 CONSTRAINT count(*) >= 5";
    assert_eq!(library.json(narrow)["status"], "infeasible");
}

#[test]
fn groups_that_are_tied_across_a_limit_are_found() {
    let mut library = Library::new(TABLES);
    let first = |least: u32| {
        format!("SELECT shop, count(*) AS n FROM sales WHERE amount >= {least} GROUP BY shop ORDER BY n DESC LIMIT 1")
    };
    assert_has(&library.error(&format!("{} CONSTRAINT max(n) >= 1", first(9))), &["leaves ties"]);
    assert_eq!(library.json(&format!("{} CONSTRAINT max(n) >= 4", first(5)))["status"], "infeasible");
}

#[test]
fn any_other_failure_of_a_candidate_is_an_error() {
    let context = SessionContext::new();
    let fragile = |arguments: &[ColumnarValue]| match &arguments[1] {
        ColumnarValue::Scalar(ScalarValue::Int64(Some(4))) => Err(ArrowError::DictionaryKeyOverflowError.into()),
        _ => Ok(arguments[0].clone()),
    };
    context.register_udf(create_udf(
        "fragile",
        vec![DataType::Int64; 2],
        DataType::Int64,
        Volatility::Immutable,
        Arc::new(fragile),
    ));
    let mut library = Library::new("");
    library.session = Session::with_context(context, Config::default());
    let sql = "SELECT * FROM range(10) WHERE fragile(value, $c) >= $c CONSTRAINT count(*) >= 2 WITH (vary = {c: {value: 9, among: [4]}})";
    assert_has(&library.error(sql), &["Dictionary key"]);
}

#[test]
fn brute_tries_each_candidate_under_confidence() {
    let mut library = Library::new("CREATE TABLE r AS SELECT value % 8 AS a, value % 9 AS b FROM range(900)");
    let [auto, brute] = ["auto", "brute"].map(|algorithm| {
        library.answer(&format!(
            "SELECT * FROM r WHERE a >= 7 OR b >= 8 CONSTRAINT count(*) >= 800
             WITH (free = 'all', confidence = 0.9, k = 1, algorithm = '{algorithm}')"
        ))
    });
    assert_eq!(auto.repairs[0].query.sql, brute.repairs[0].query.sql);
    // Each candidate reads every row once.
    assert_eq!(brute.stats.clusters_accessed, 900 * brute.stats.candidates_evaluated);
    assert!(brute.stats.candidates_evaluated > auto.stats.candidates_evaluated);
}
