//! Random statements over two small tables, with any mix of options.

use fastrand::Rng;

use crate::support::pick;

/// The options and clauses of which every run must have repaired some statements.
pub const FEATURES: [&str; 11] =
    ["free", "vary", "drop", "add", "outer", "widen", "MAXIMIZE", "MINIMIZE", "frontier", "confidence", "holdout"];

/// A number of the constraint language.
#[derive(Clone, Copy)]
pub struct Measure {
    pub text: &'static str,
    has_interval: bool,
    /// Whether a query has the same value as a repair and as an original.
    pub stands_alone: bool,
}

const fn measure(text: &'static str, has_interval: bool, stands_alone: bool) -> Measure {
    Measure { text, has_interval, stands_alone }
}

const MEASURES: [Measure; 16] = [
    measure("count(*)", true, true),
    measure("count(*) FILTER (WHERE g = 'a')", true, true),
    measure("sum(x - 1)", true, true),
    measure("avg(x)", true, true),
    measure("avg(y * 0.5) FILTER (WHERE g <> 'b')", true, true),
    measure("share(won)", true, true),
    measure("sum(CASE WHEN won THEN x ELSE 0 END) / count(*)", true, true),
    measure("abs(avg(x) - avg(coalesce(y, 2)))", true, true),
    measure("stddev(x)", true, true),
    measure("demographic_parity_difference(won, g)", true, false),
    measure("impact_ratio(g)", true, false),
    measure("max(x) - min(y)", false, true),
    measure("count(DISTINCT x)", false, true),
    measure("median(x + y)", false, true),
    measure("least(count_if(won), count_if(NOT won))", true, true),
    measure("group_min(count(*), g)", false, false),
];

/// The columns have few values, so that `brute` is quick. Wins go with `x`, so that a share can be repaired.
pub fn tables(random: &mut Rng) -> [String; 2] {
    let or_null = |value: String, random: &mut Rng| if random.u8(..15) == 0 { "NULL".to_owned() } else { value };
    let person = |id: u32| {
        let x = random.u8(..5);
        let values = [
            x.to_string(),
            random.u8(..4).to_string(),
            pick(random, &["'a'", "'b'", "'c'"]).to_owned(),
            (random.u8(..5) <= x).to_string(),
            random.u8(..6).to_string(),
        ];
        format!("({id}, {})", values.map(|value| or_null(value, random)).join(", "))
    };
    let people: Vec<String> = (0..150).map(person).collect();
    let visit = |_| format!("({}, {})", or_null(random.u8(..5).to_string(), random), random.u8(..3));
    let visits: Vec<String> = (0..5).map(visit).collect();
    [
        format!(
            "CREATE OR REPLACE TABLE t (id INT, x INT, y INT, g TEXT, won BOOLEAN, k INT) AS VALUES {}",
            people.join(", ")
        ),
        format!("CREATE OR REPLACE TABLE u (j INT, z INT) AS VALUES {}", visits.join(", ")),
    ]
}

/// A statement, but for the bound of its constraint.
pub struct Case {
    pub query: String,
    pub measure: Measure,
    pub objective: String,
    /// The options that say which rows are judged, and which a printed repair needs too.
    pub judging: Vec<String>,
    /// Those that say what is searched.
    pub options: Vec<String>,
}

/// What a query's shape allows.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    OneTable,
    Join,
    /// It has constants that only `free` reaches.
    Nested,
    /// The same, and its result is judged.
    Result,
    Limited,
}

fn comparison(column: &str, random: &mut Rng) -> String {
    match random.u8(..8) {
        0 => format!("{column} BETWEEN 1 AND {}", random.u8(1..4)),
        1 => format!("{column} {} (1, {})", pick(random, &["IN", "NOT IN"]), random.u8(2..4)),
        _ => format!("{column} {} {}", pick(random, &[">=", ">=", "<=", ">", "<", "<>"]), random.u8(1..3)),
    }
}

/// `first` is a term on `x`.
fn query(first: &str, random: &mut Rng) -> (String, Shape) {
    let second = comparison("y", random);
    let inner = format!("z {} 1", pick(random, &[">=", "<=", "="]));
    let not = pick(random, &["", "NOT "]);
    let nested = |filter: String| (format!("SELECT * FROM t WHERE {filter}"), Shape::Nested);
    match random.u8(..18) {
        0..3 => (format!("SELECT * FROM t WHERE {first} AND {second}"), Shape::OneTable),
        3 => (format!("SELECT g, count(*) FROM t WHERE {first} AND y IS NOT NULL GROUP BY g"), Shape::OneTable),
        4..8 => (format!("SELECT * FROM t JOIN u ON k = j WHERE {first} AND {second}"), Shape::Join),
        8 => nested(format!("{not}({first} OR {second})")),
        9 => nested(format!("CASE WHEN {second} THEN {first} ELSE won END")),
        10 => nested(format!("{first} AND {not}EXISTS (SELECT * FROM u WHERE j = k AND {inner})")),
        11 => nested(format!("{first} AND k {not}IN (SELECT j FROM u WHERE {inner} AND j IS NOT NULL)")),
        12 => (format!("WITH c AS (SELECT * FROM t WHERE {first}) SELECT * FROM c WHERE {second}"), Shape::Nested),
        13 => {
            let join = pick(random, &["LEFT", "RIGHT", "FULL"]);
            (format!("SELECT * FROM t {join} JOIN u ON k = j AND {inner} WHERE {first}"), Shape::Nested)
        }
        14 => {
            let operation = pick(random, &["UNION", "UNION ALL", "EXCEPT", "INTERSECT"]);
            let set = format!("SELECT * FROM t WHERE {first} {operation} SELECT * FROM t WHERE {second}");
            (format!("SELECT * FROM ({set}) AS s WHERE id IS NOT NULL"), Shape::Nested)
        }
        15 => {
            let columns = "min(id) AS id, x, y, g, bool_or(won) AS won";
            (format!("SELECT {columns} FROM t WHERE {first} GROUP BY x, y, g HAVING count(*) >= 2"), Shape::Result)
        }
        16 => (format!("SELECT DISTINCT id % 6 AS id, x, y, g, won FROM t WHERE {first} AND {second}"), Shape::Result),
        _ => (format!("SELECT * FROM t WHERE {first} AND {second} ORDER BY id DESC LIMIT 30"), Shape::Limited),
    }
}

impl Case {
    /// Most of the pairs of options that are refused are left out.
    pub fn new(random: &mut Rng) -> Self {
        let varies = random.u8(..5) == 0;
        let first = match varies {
            true => pick(random, &["x >= $least", "x * $least >= y + 2", "abs(x - $least) < least(y, 2)"]).to_owned(),
            false => comparison("x", random),
        };
        let (query, shape) = query(&first, random);
        let is_sample = !varies && !matches!(shape, Shape::Result | Shape::Limited);
        let has_confidence = is_sample && random.u8(..3) == 0;
        let measures: Vec<Measure> = MEASURES.into_iter().filter(|one| one.has_interval || !has_confidence).collect();
        let objective = match random.u8(..3) {
            0 => format!("{} {}", pick(random, &["MAXIMIZE", "MINIMIZE"]), pick(random, &MEASURES).text),
            _ => String::new(),
        };
        let has_frontier = !objective.is_empty() && !has_confidence && random.u8(..3) == 0;
        let measure = pick(random, &measures);

        // Each is taken one time in so many, where it may be.
        let mut some = |choices: &[(bool, u8, &[&str])]| -> Vec<String> {
            let take = |&(may, one_in, forms): &(bool, u8, &[&str])| {
                (may && random.u8(..one_in) == 0).then(|| pick(random, forms).to_owned())
            };
            choices.iter().filter_map(take).collect()
        };
        let judging = some(&[
            (shape == Shape::Result, 1, &["judge = 'result'"]),
            (shape != Shape::Result, 5, &["holdout = (id % 3 = 0)", "holdout = (id > 100)", "holdout = 0.3"]),
        ]);
        let is_nested = matches!(shape, Shape::Nested | Shape::Result);
        let options = some(&[
            (true, 1, &["k = 1", "k = 3"]),
            (
                varies,
                1,
                &["vary = {least: {value: 2, min: 0, max: 4, step: 1}}", "vary = {least: {value: 2, among: [1, 3]}}"],
            ),
            (is_nested, 1, &["free = 'all'"]),
            (!is_nested && !varies, 6, &["free = [x]"]),
            (true, 5, &["drop = 'all'"]),
            (true, 6, &["add = [g]", "add = [won, g]"]),
            (shape == Shape::Join && !has_confidence, 2, &["outer = [u]"]),
            (shape == Shape::Join, 2, &["widen = {k: 1}"]),
            (has_confidence, 1, &["confidence = 0.5", "confidence = 0.8", "confidence = 0.95"]),
            (has_frontier, 1, &["frontier = true"]),
            (!has_frontier, 4, &["minimal = true", "diverse = true"]),
            (objective.is_empty(), 5, &["distance = 'jaccard'", "distance = 'range'"]),
            (
                true,
                3,
                &["max_changes = 1", "max_distance = 2", "allow_empty = true", "digits = 1", "direction = 'relax'"],
            ),
        ]);
        Self { query, measure, objective, judging, options }
    }
}
