//! Mangled statements and files may be refused, but must never panic, and an error must render.

use fastrand::Rng;

use crate::support::{Folder, Library, pick, seeds};

/// Deletes, repeats and inserts pieces at random.
fn mangle(text: &str, pieces: &[&str], random: &mut Rng) -> String {
    let mut text = text.to_owned();
    for _ in 0..random.usize(1..3) {
        let borders: Vec<usize> =
            text.char_indices().filter(|(_, c)| !c.is_alphanumeric()).map(|(at, _)| at).chain([text.len()]).collect();
        let first = random.usize(..borders.len());
        let range = borders[first]..borders[(first + random.usize(..3)).min(borders.len() - 1)];
        let replacement = match random.u8(..4) {
            0 => String::new(),
            1 => text[range.clone()].repeat(2),
            _ => format!(" {}", pick(random, pieces)),
        };
        text.replace_range(range, &replacement);
    }
    text
}

/// Whether it ran.
fn survives(library: &mut Library, script: &str) -> bool {
    sqlmend::statements(script).all(|range| match library.try_run(&script[range.clone()]) {
        Ok(output) => output.write(sqlmend::Look::default(), &mut std::io::sink()).is_ok(),
        Err(error) => {
            let faults = ["panicked", "could not be located", "internal error"];
            assert!(!faults.iter().any(|fault| error.message().contains(fault)), "{script}\n{error}");
            assert!(error.render("fuzz", script, range.start).contains("error"));
            false
        }
    })
}

#[test]
fn mangled_statements() {
    let statements = [
        "SELECT * FROM t WHERE a >= -1.5 AND (w IN ('é', 'b') AND d BETWEEN DATE '2024-01-01' AND '2024-06-01') CONSTRAINT count(*) > 2 WITH (k = 2, weights = {a: 2}, fixed = [t.w])",
        "WITH c AS (SELECT * FROM t) SELECT a AS z FROM c WHERE 2 < a * 2 AND w <> 'b' ORDER BY z DESC LIMIT 2 CONSTRAINT NOT (avg(a) FILTER (WHERE w = 'b') / (SELECT max(a) FROM c) BETWEEN 0 AND 1)",
        "SELECT w, sum(a) FROM t WHERE a < 2 AND d > '2024-01-01' GROUP BY w CONSTRAINT impact_ratio(w) >= 0.8 OR min(d) + 3 = DATE '2024-02-04' WITH (step = {a: 0.5, d: 7}, minimal = true)",
        "SET weights = {a: 1e2}; SET timeout TO 5; RESET weights; EXPLAIN SELECT * FROM t WHERE a NOT IN (1, 2) CONSTRAINT share(a > 1) <= least(0.5, 1)",
        "SELECT * FROM t WHERE (a > 2 OR w = 'b') AND a * $f <= 9 CONSTRAINT count(*) >= 3 WITH (free = [w, 'a > 2'], vary = {f: {value: 4, min: 2, max: 4, step: 1}})",
        "SELECT t.a FROM t JOIN t AS u ON t.a = u.a WHERE t.w LIKE 'b%' CONSTRAINT count(*) >= 2 MINIMIZE sum(t.a) WITH (drop = 'all', add = [t.d], outer = [u], widen = {u.a: 1}, frontier = true)",
        "SELECT * FROM t WHERE a >= 2 CONSTRAINT avg(CASE WHEN w = 'b' THEN a * 2 ELSE 1 END) FILTER (WHERE a < 3) <= 3.5 MAXIMIZE count(*) WITH (confidence = 0.5, holdout = (a = 3))",
    ];
    let pieces = [
        "CONSTRAINT",
        "WITH",
        "WHERE",
        "AND",
        "OR",
        "NOT",
        "(",
        ")",
        ",",
        ";",
        "'",
        "\"",
        "--",
        "/*",
        "😀",
        "NULL",
        "1e400",
        "1e-400",
        "0",
        "-",
        "*",
        "/ 0",
        "{",
        "[",
        ".",
        "a",
        "w",
        "d",
        "99999999999999999999999999999999999999999",
        "count(*)",
        "BETWEEN",
        "IN ()",
        "INTERVAL '1' MONTH",
        "DATE '0000-01-01'",
        "TRUE",
        "\r",
        "::INT",
        "$1",
        "LIMIT 0",
        "= a",
        "$f",
        "'all'",
        "MAXIMIZE",
        ", free = 'all'",
        ", holdout = 0.5",
        ", confidence = 0.9",
    ];
    let mut library = Library::new(
        "CREATE TABLE t (a INT, w TEXT, d DATE); INSERT INTO t VALUES (1, 'é', '2024-02-01'), (2, 'b', NULL), (3, 'c', '2024-07-01');",
    );
    statements.iter().for_each(|statement| assert!(survives(&mut library, statement), "{statement}"));
    let ran = seeds(4000)
        .filter(|&seed| {
            survives(
                &mut library,
                &mangle(statements[seed as usize % statements.len()], &pieces, &mut Rng::with_seed(seed)),
            )
        })
        .count();
    assert!(ran > 200, "only {ran} mangled statements were still valid");
}

#[test]
fn mangled_files() {
    let files = [
        "Title\n\nid,name,cost,day\n,,€,\n1,\"a, \"\"b\"\"\",\"1,200.50\",1/2/2024\n2,é,NA,13/2/2024\nTotal,,\"1,200.50\",\n",
        "{\"a\": 1, \"b\": \"x\"}\n{\"b\": [1, {}], \"c\": null}\n",
    ];
    let pieces = [
        ",",
        ";",
        "\t",
        "\"",
        "'",
        "\n",
        "\r",
        "\n\n",
        "é",
        "\u{feff}",
        "sep=",
        "#",
        "Total",
        "=\"",
        "{}",
        "1e999",
        "-",
        "2024-01-01 10:00Z",
        "0",
    ];
    let (folder, mut library) = (Folder::new(), Library::new(""));
    let mut read = |seed: &u64| {
        let random = &mut Rng::with_seed(*seed);
        let text = (0..random.usize(1..5))
            .fold(files[*seed as usize % 4 / 3].to_owned(), |text, _| mangle(&text, &pieces, random).replace(' ', ""));
        let end = text.floor_char_boundary(if random.bool() { text.len() } else { random.usize(..=text.len()) });
        let path = folder.write("t.csv", &text[..end]);
        library.runtime.block_on(library.session.add_file("t", path, &[])).unwrap();
        survives(&mut library, &format!("SELECT * FROM t /* seed {seed} */"))
    };
    let readable = seeds(3000).filter(&mut read).count();
    assert!(readable > 300, "only {readable} mangled files were still readable");
}

#[test]
fn a_name_that_is_a_keyword_begins_no_clause() {
    let mut library =
        Library::new("CREATE TABLE t (a INT) AS VALUES (1), (3); CREATE VIEW \"where\" AS SELECT * FROM t");
    for start in ["SELECT a AS where FROM t", "SELECT a FROM t AS where", "SELECT a FROM where"] {
        assert_eq!(library.changes(&format!("{start} WHERE a >= 3 CONSTRAINT count(*) >= 2")), ["a >= 1"], "{start}");
    }
}
