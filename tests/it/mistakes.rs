//! Each common mistake gets a hint, and the statement gives the answer that was meant once the hint is followed.

use serde_json::Value;
use sqlmend::Status;

use crate::support::{Folder, Library, assert_has};

const TABLE: &str = "CREATE TABLE t AS SELECT value AS id, value * 100 AS pay, value % 7 AS site, value % 3 = 0 AS won,
    CASE WHEN value % 4 = 0 THEN 'F' ELSE 'M' END AS sex, value / 300.0 AS load, DATE '2025-01-01' + CAST(value AS INT) AS day,
    CAST(DATE '2025-01-01' + CAST(value AS INT) AS TIMESTAMP) AS seen
    FROM generate_series(1, 300);";

/// Does as each hint says. Where one offers a choice, it takes that at position `choice`.
#[track_caller]
fn follow(sql: &str, hints: &[String], choice: usize) -> String {
    let mut sql = sql.to_owned();
    for hint in hints.iter().filter_map(|hint| hint.split_once("change `")).map(|(_, hint)| hint) {
        let quotations: Vec<&str> = hint.split('`').step_by(2).filter(|text| !text.is_empty()).collect();
        let [old, new @ ..] = &quotations[..] else { panic!("{hint}") };
        assert!(sql.contains(old), "{old} is not in {sql}");
        sql = sql.replace(old, new[choice.min(new.len() - 1)]);
    }
    sql
}

/// Each case is the end of a statement as it was written, and as it was meant.
#[track_caller]
fn assert_corrected(choice: usize, cases: &[(&str, &str)]) {
    let mut library = Library::new(TABLE);
    for (written, meant) in cases {
        let [written, meant] = [written, meant].map(|end| format!("SELECT * FROM t WHERE {end}"));
        let error = library.try_run(&written).err().unwrap_or_else(|| panic!("{written} did not fail"));
        assert_eq!(follow(&written, error.help(), choice), meant, "{error}");
        assert_ne!(library.json(&meant), Value::Null);
    }
}

/// The notes on a statement that runs.
fn notes(library: &mut Library, sql: &str) -> Vec<String> {
    library.run(sql);
    library.session.handle().take_notes()
}

#[test]
fn a_percentage_becomes_a_fraction() {
    assert_corrected(
        0,
        &[
            ("id > 9 CONSTRAINT share(won) >= 40%", "id > 9 CONSTRAINT share(won) >= 0.4"),
            (
                "id > 9 CONSTRAINT share(won) >= 40 % AND count(*) > 3",
                "id > 9 CONSTRAINT share(won) >= 0.4 AND count(*) > 3",
            ),
            (
                "id > 9 CONSTRAINT share(won)>=2.5% AND (count(*) > 3)",
                "id > 9 CONSTRAINT share(won)>=0.025 AND (count(*) > 3)",
            ),
            (
                "id > 9 CONSTRAINT share(won) >= 40 percent WITH (k = 1)",
                "id > 9 CONSTRAINT share(won) >= 0.4 WITH (k = 1)",
            ),
            ("id > 9 CONSTRAINT share(won) BETWEEN 35% AND 50%", "id > 9 CONSTRAINT share(won) BETWEEN 0.35 AND 0.5"),
            ("id > 9 CONSTRAINT count(won) >= 40% * count(*)", "id > 9 CONSTRAINT count(won) >= 0.4 * count(*)"),
            ("load > 10% AND id % 2 = 0 ORDER BY id", "load > 0.1 AND id % 2 = 0 ORDER BY id"),
            ("load > 10% AND (won OR id > 3)", "load > 0.1 AND (won OR id > 3)"),
        ],
    );
    // A column may count in percent, but a measure never does.
    assert_corrected(1, &[("id > 10% CONSTRAINT share(won) >= 40%", "id > 10 CONSTRAINT share(won) >= 0.4")]);
}

#[test]
fn an_amount_becomes_a_plain_number() {
    assert_corrected(
        0,
        &[
            ("pay >= 20,000 CONSTRAINT sum(pay) >= 3,000,000.50", "pay >= 20000 CONSTRAINT sum(pay) >= 3000000.5"),
            ("pay BETWEEN 1,500 AND 2,500 AND id IN (100,200)", "pay BETWEEN 1500 AND 2500 AND id IN (100,200)"),
            ("id > 9 CONSTRAINT count_if(pay > 20,500) > 3", "id > 9 CONSTRAINT count_if(pay > 20500) > 3"),
            ("pay > $1,000 CONSTRAINT avg(pay) < $9,999.99", "pay > 1000 CONSTRAINT avg(pay) < 9999.99"),
            ("pay > $1000", "pay > 1000"),
            ("pay > '20,000'", "pay > 20000"),
            ("id > 9 CONSTRAINT share(won) > '40%'", "id > 9 CONSTRAINT share(won) > 0.4"),
            ("pay > €250 AND pay < £ 900", "pay > 250 AND pay < 900"),
            ("pay > 20k CONSTRAINT sum(pay) > 1.5M", "pay > 20000 CONSTRAINT sum(pay) > 1500000"),
            ("pay > 20_000 AND pay < 25 000", "pay > 20000 AND pay < 25000"),
            ("load > 0,125 CONSTRAINT avg(id) > 3,5", "load > 0.125 CONSTRAINT avg(id) > 3.5"),
            (
                "pay > 900 CONSTRAINT count(*) < 99 WITH (step = {pay: 1,000})",
                "pay > 900 CONSTRAINT count(*) < 99 WITH (step = {pay: 1000})",
            ),
        ],
    );
}

#[test]
fn a_number_that_is_read_as_two_gets_a_note() {
    let mut library = Library::checking(TABLE);
    for (written, meant) in [
        ("WHERE pay IN (20,000)", "WHERE pay IN (20000)"),
        ("WHERE pay IN (1,500, 2,500)", "WHERE pay IN (1500, 2500)"),
        ("WHERE least(pay, 20,500) > 30", "WHERE least(pay, 20500) > 30"),
        ("ORDER BY id LIMIT 1,000", "ORDER BY id LIMIT 1000"),
        ("CONSTRAINT sum(pay) >= least(20,000)", "CONSTRAINT sum(pay) >= least(20000)"),
        (
            "CONSTRAINT demographic_parity_ratio(pay > 20,500, sex) > 0",
            "CONSTRAINT demographic_parity_ratio(pay > 20500, sex) > 0",
        ),
    ] {
        let [written, meant] = [written, meant].map(|end| format!("SELECT * FROM t {end}"));
        assert_eq!(follow(&written, &notes(&mut library, &written), 0), meant);
        assert_eq!(notes(&mut library, &meant), [""; 0]);
    }
    for list in ["(100,200,300)", "(1, 200)", "(001,002)", "(100,200,\n300,400)", "(1,2,3)"] {
        assert_eq!(notes(&mut library, &format!("SELECT * FROM t WHERE id IN {list}")), [""; 0], "{list}");
    }
}

#[test]
fn commas_become_and() {
    assert_corrected(
        0,
        &[
            (
                "id > 9, won CONSTRAINT count(*) > 3, sum(id) > 5, least(1, avg(id)) > 0",
                "id > 9 AND won CONSTRAINT count(*) > 3 AND sum(id) > 5 AND least(1, avg(id)) > 0",
            ),
            (
                "id > 9 CONSTRAINT count(*) > 3 OR sum(id) > 5, avg(id) > 1",
                "id > 9 CONSTRAINT (count(*) > 3 OR sum(id) > 5) AND avg(id) > 1",
            ),
            (
                "id > 9 CONSTRAINT count(*) > 3, AND sum(id) > 5, WITH (k = 1)",
                "id > 9 CONSTRAINT count(*) > 3 AND sum(id) > 5 WITH (k = 1)",
            ),
            (
                "id > 9 CONSTRAINT share(won) >= 30%, sum(pay) >= 20,000",
                "id > 9 CONSTRAINT share(won) >= 0.3 AND sum(pay) >= 20000",
            ),
        ],
    );
}

#[test]
fn a_semicolon_before_the_constraint_runs_nothing() {
    assert_corrected(
        0,
        &[("id > 9; CONSTRAINT count(*) > 295; WITH (k = 1)", "id > 9 CONSTRAINT count(*) > 295 WITH (k = 1)")],
    );
    let folder = Folder::new();
    folder
        .run(&["-c", TABLE, "-c", "SELECT * FROM t WHERE id > 9; -- the rule\nCONSTRAINT count(*) > 295;"])
        .assert_fails_with(&["change `9; CONSTRAINT` to `9 CONSTRAINT`"]);
    folder.run(&["-c", "CONSTRAINT count(*) > 295;"]).assert_fails_with(&["no query before it", "no `;` between"]);
    assert_eq!(folder.query(&[], "SELECT 1; WITH c AS (SELECT 2) SELECT * FROM c").stdout.lines().count(), 2);
}

#[test]
fn a_date_is_put_year_first_and_an_ambiguous_one_both_ways() {
    assert_corrected(
        0,
        &[
            ("day > '03/15/2025' CONSTRAINT count(*) > 250", "day > '2025-03-15' CONSTRAINT count(*) > 250"),
            ("day > DATE '15.03.2025'", "day > DATE '2025-03-15'"),
            ("day > '2025/03/15'", "day > '2025-03-15'"),
            ("day > 'March 15, 2025'", "day > '2025-03-15'"),
            ("day > 2025-03-15", "day > DATE '2025-03-15'"),
            ("seen > '03/04/2025 2:30 PM'", "seen > '2025-03-04 14:30:00'"),
            ("id > 9 CONSTRAINT min(day) > '03/15/2025'", "id > 9 CONSTRAINT min(day) > '2025-03-15'"),
        ],
    );
    assert_corrected(1, &[("day BETWEEN '03/04/2025' AND '15/04/2025'", "day BETWEEN '2025-04-03' AND '2025-04-15'")]);
    let error = Library::new(TABLE).error("SELECT * FROM t WHERE day > '03/04/2025'");
    assert_has(&error, &["`'2025-03-04'` for 4 March, or to `'2025-04-03'` for 3 April"]);
}

#[test]
fn a_fraction_beyond_one_keeps_its_answer_and_gets_a_note() {
    let mut library = Library::new(TABLE);
    for (written, status, meant) in [
        ("share(won) >= 40", Status::Infeasible, "share(won) >= 0.4"),
        ("impact_ratio(sex) >= 80", Status::Infeasible, "impact_ratio(sex) >= 0.8"),
        ("count_if(won) / count(*) <= 30", Status::Satisfied, "count_if(won) / count(*) <= 0.3"),
        ("group_max(share(won), sex) <= 35", Status::Satisfied, "group_max(share(won), sex) <= 0.35"),
        ("share(won) BETWEEN 0.35 AND 50", Status::Repaired, "share(won) BETWEEN 0.35 AND 0.5"),
        ("40 <= share(won)", Status::Infeasible, "0.4 <= share(won)"),
    ] {
        let [written, meant] = [written, meant].map(|rule| format!("SELECT * FROM t WHERE id > 9 CONSTRAINT {rule}"));
        assert_eq!(library.answer(&written).status, status, "{written}");
        assert_eq!(follow(&written, &library.session.handle().take_notes(), 0), meant);
        assert_eq!(notes(&mut library, &meant), [""; 0]);
    }
    for rule in ["100 * share(won) >= 30", "share(won) <= 1", "count(*) / count_if(won) >= 2"] {
        assert_eq!(notes(&mut library, &format!("SELECT * FROM t WHERE id > 9 CONSTRAINT {rule}")), [""; 0]);
    }
}

#[test]
fn for_each_becomes_the_extreme_that_the_comparison_needs() {
    let cases = [
        ("count(*) >= 42 FOR EACH site", "group_min(count(*), site) >= 42"),
        ("count(*) < 9 PER site, sex WITH (k = 1)", "group_max(count(*), site, sex) < 9 WITH (k = 1)"),
        ("42 <= count(*) GROUP BY site", "42 <= group_min(count(*), site)"),
        ("count(*) = 7 IN EACH site", "group_min(count(*), site) = 7 AND group_max(count(*), site) = 7"),
        ("count(*) BETWEEN 5 AND 9 BY site", "group_min(count(*), site) >= 5 AND group_max(count(*), site) <= 9"),
        ("count(won) >= 0.3 * count(*) per site", "group_min(count(won) - (0.3 * count(*)), site) >= 0"),
        ("share(won) >= 30% FOR EACH site AND count(*) > 9", "group_min(share(won), site) >= 0.3 AND count(*) > 9"),
        ("count(*) > 5 PER site, sum(pay) > 9", "group_min(count(*), site) > 5 AND sum(pay) > 9"),
        ("count(*) < 99 AND count(*) > 5 FOR EVERY site", "count(*) < 99 AND group_min(count(*), site) > 5"),
    ];
    for (written, meant) in cases {
        let [written, meant] = [written, meant].map(|rule| format!("id > 9 CONSTRAINT {rule}"));
        assert_corrected(0, &[(&written, &meant)]);
    }
    assert_corrected(
        1,
        &[(
            "id > 9 CONSTRAINT count(*) < 9 AND count(*) > 5 FOR EACH site",
            "id > 9 CONSTRAINT group_max(count(*), site) < 9 AND group_min(count(*), site) > 5",
        )],
    );
    // No extreme says these, and the last is a clause out of place.
    let mut library = Library::new(TABLE);
    for sql in [
        "SELECT * FROM t CONSTRAINT count(*) <> 5 FOR EACH site",
        "SELECT * FROM t CONSTRAINT NOT count(*) > 5 FOR EACH site",
        "SELECT * FROM t CONSTRAINT impact_ratio(sex) > 0.8 FOR EACH site",
        "SELECT site, count(*) FROM t CONSTRAINT count(*) > 5 GROUP BY site",
    ] {
        assert!(!library.error(sql).contains("change `"), "{sql}");
    }
}

#[test]
fn having_without_groups_becomes_a_constraint() {
    assert_corrected(
        0,
        &[
            ("id > 9 HAVING count(*) > 295", "id > 9 CONSTRAINT count(*) > 295"),
            ("id > 9 HAVING share(won) > 0.4", "id > 9 CONSTRAINT share(won) > 0.4"),
            ("id > 9 HAVING share(won) > 0.4 WITH (k = 1)", "id > 9 CONSTRAINT share(won) > 0.4 WITH (k = 1)"),
            ("id > 9 HAVING sum(id) < 40 ORDER BY id LIMIT 5", "id > 9 ORDER BY id LIMIT 5 CONSTRAINT sum(id) < 40"),
        ],
    );
    assert!(!Library::new(TABLE).error("SELECT site, count(*) FROM t HAVING count(*) > 3").contains("CONSTRAINT"));
}

#[test]
fn a_ratio_without_an_outcome_becomes_the_impact_ratio() {
    assert_corrected(
        0,
        &[
            ("id > 9 CONSTRAINT demographic_parity_ratio(sex) >= 0.8", "id > 9 CONSTRAINT impact_ratio(sex) >= 0.8"),
            ("id > 9 CONSTRAINT disparate_impact(sex) >= 80%", "id > 9 CONSTRAINT impact_ratio(sex) >= 0.8"),
            (
                "id > 9 CONSTRAINT demographic_parity_ratio(sex, site) >= 0.8",
                "id > 9 CONSTRAINT impact_ratio(sex, site) >= 0.8",
            ),
        ],
    );
}

#[test]
fn a_name_that_multiplies_an_interval_takes_whole_numbers() {
    let mut library = Library::new(TABLE);
    for length in ["$m * INTERVAL '1' DAY", "INTERVAL '1' DAY * $m", "INTERVAL '1 day' * $m"] {
        let sql = format!(
            "SELECT * FROM t WHERE day > DATE '2025-10-28' - {length} CONSTRAINT count(*) >= 50 WITH (vary = {{m: 30}})"
        );
        assert_eq!(library.changes(&sql)[0], "$m = 50");
        assert!(!library.session.handle().take_notes().concat().contains("failed"), "{length}");
    }
}

#[test]
fn another_error_is_not_blamed_on_a_list_or_a_remainder() {
    let mut library = Library::new(TABLE);
    for sql in [
        "SELECT id > 1,200 FROM nowhere",
        "SELECT * FROM t WHERE id IN 100,200",
        "SELECT * FROM t WHERE pay > 1.000,50",
        "SELECT * FROM t WHERE pay > 1,00,000",
        "SELECT * FROM t WHERE id > 10 % 3 won",
        "SELECT * FROM t CONSTRAINT id IN (100,200)",
        "SELECT * FROM t WHERE sex = '03/15/2025' AND nothing > 1",
    ] {
        assert!(!library.error(sql).contains("change `"), "{sql}");
    }
}
