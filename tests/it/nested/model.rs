//! Random queries of many shapes, each with its SQL and with a row-by-row meaning that knows no SQL.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use crate::support::{passes, pick};

pub type Cell = Option<i64>;
/// A person is `id, a, b, g`, and a lab result is `person, v, w`.
pub type Row = Vec<Cell>;

const PEOPLE: [&str; 4] = ["id", "a", "b", "g"];
const LABS: [&str; 3] = ["person", "v", "w"];

/// A comparison's operator and constants, which a repair changes.
#[derive(Clone, Debug, PartialEq)]
pub struct Test {
    pub operator: &'static str,
    pub constants: BTreeSet<i64>,
}

impl Test {
    pub fn passes(&self, value: i64) -> bool {
        passes(value, self.operator, &self.constants)
    }

    fn sql(&self, subject: &str) -> String {
        let constants: Vec<String> = self.constants.iter().map(i64::to_string).collect();
        format!("{subject} {} ({})", self.operator, constants.join(", "))
    }
}

/// A condition on a row, in SQL's three values.
pub enum Condition {
    Compare {
        column: usize,
        test: usize,
    },
    Not(Box<Condition>),
    And(Box<Condition>, Box<Condition>),
    Or(Box<Condition>, Box<Condition>),
    /// A lab result of this person passes.
    Exists(Box<Condition>),
    /// `b` is among the `w` of the lab results that pass.
    In(Box<Condition>),
    /// The person is among those whose passing results have a count or a sum that passes `test`.
    InHaving {
        rows: Box<Condition>,
        is_sum: bool,
        test: usize,
    },
}

/// What is made of the people.
pub enum Shape {
    Where(Condition),
    Cte(Condition, Condition),
    Case(Condition),
    Distinct(Condition),
    SetOperation(&'static str, Condition, Condition),
    Having {
        rows: Condition,
        is_sum: bool,
        test: usize,
    },
    Join {
        is_left: bool,
        on: Condition,
        rows: Condition,
    },
    /// In the order of `a`, which has ties, or of `id`.
    Slice {
        rows: Condition,
        by: usize,
        skip: usize,
        take: usize,
    },
}

pub struct Model {
    people: Vec<Row>,
    labs: Vec<Row>,
    pub shape: Shape,
    /// The original's.
    pub tests: Vec<Test>,
}

/// Where a test stands.
pub struct Place {
    /// What its subject comes to, in the original and in the loosened query.
    pub values: BTreeSet<i64>,
    /// Whether the result shrinks as it admits more.
    pub is_reversed: bool,
    /// Whether its subject is a count or a sum, which other candidates give other values.
    pub is_total: bool,
}

/// Makes conditions, and numbers their tests.
struct Maker<'a> {
    random: &'a mut Rng,
    tests: Vec<Test>,
}

impl Maker<'_> {
    fn test(&mut self, operators: &[&'static str]) -> usize {
        let operator = pick(self.random, operators);
        let constants = (0..if operator.ends_with("IN") { 2 } else { 1 }).map(|_| self.random.i64(1..7)).collect();
        self.tests.push(Test { operator, constants });
        self.tests.len() - 1
    }

    fn threshold(&mut self) -> usize {
        self.test(&["<", "<=", ">", ">=", ">=", "="])
    }

    /// It has so many tests, and only subqueries if it is about people.
    fn condition(&mut self, tests: usize, of_people: bool) -> Condition {
        match (tests, self.random.u8(..if of_people { 12 } else { 6 })) {
            (_, 0 | 6) => Condition::Not(Box::new(self.condition(tests, of_people))),
            (_, 7 | 8) => Condition::Exists(Box::new(self.condition(tests, false))),
            (_, 9) => Condition::In(Box::new(self.condition(tests, false))),
            (2.., 10) => Condition::InHaving {
                rows: Box::new(self.condition(tests - 1, false)),
                is_sum: self.random.bool(),
                test: self.threshold(),
            },
            (1, _) => {
                let test = self.test(&["<", "<=", ">", ">=", "<", "<=", ">", ">=", "=", "<>", "IN", "NOT IN"]);
                Condition::Compare { column: self.random.usize(1..3), test }
            }
            (_, kind) => {
                let left = Box::new(self.condition(1, of_people));
                let right = Box::new(self.condition(tests - 1, of_people));
                if kind < 3 { Condition::And(left, right) } else { Condition::Or(left, right) }
            }
        }
    }
}

fn total(rows: &[&Row], is_sum: bool) -> Cell {
    if is_sum { rows.iter().filter_map(|row| row[2]).reduce(|sum, value| sum + value) } else { Some(rows.len() as i64) }
}

fn groups<'r>(rows: impl Iterator<Item = &'r Row>, key: usize) -> BTreeMap<Cell, Vec<&'r Row>> {
    let mut groups: BTreeMap<Cell, Vec<&Row>> = BTreeMap::new();
    rows.for_each(|row| groups.entry(row[key]).or_default().push(row));
    groups
}

fn any_of(truths: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    let truths: Vec<_> = truths.into_iter().collect();
    if truths.contains(&Some(true)) { Some(true) } else { (!truths.contains(&None)).then_some(false) }
}

fn is_among(value: Cell, others: impl Iterator<Item = Cell>) -> Option<bool> {
    any_of(others.map(|other| Some(value? == other?)))
}

impl Model {
    pub fn new(random: &mut Rng) -> Self {
        let count = pick(random, &[4, 10, 24]);
        let cell = |random: &mut Rng, end: i64| (random.u8(..9) > 0).then(|| random.i64(1..end));
        let people = (1..=count).map(|id| vec![Some(id), cell(random, 7), cell(random, 5), cell(random, 4)]).collect();
        let labs =
            (0..count * 3 / 2).map(|_| vec![cell(random, count + 1), cell(random, 6), cell(random, 5)]).collect();
        let mut maker = Maker { random, tests: Vec::new() };
        let most = maker.random.usize(2..4);
        let shape = match maker.random.u8(..10) {
            0 | 1 => Shape::Where(maker.condition(most, true)),
            2 => Shape::Cte(maker.condition(1, true), maker.condition(most - 1, true)),
            3 => Shape::Case(maker.condition(most, false)),
            4 => Shape::Distinct(maker.condition(most, true)),
            5 => {
                let operation = pick(maker.random, &["UNION", "UNION ALL", "EXCEPT", "INTERSECT"]);
                Shape::SetOperation(operation, maker.condition(1, true), maker.condition(most - 1, true))
            }
            6 => Shape::Having {
                rows: maker.condition(most - 1, true),
                is_sum: maker.random.bool(),
                test: maker.threshold(),
            },
            7 | 8 => Shape::Join {
                is_left: maker.random.u8(..3) > 0,
                on: maker.condition(1, false),
                rows: maker.condition(most - 1, false),
            },
            _ => Shape::Slice {
                rows: maker.condition(most, true),
                by: maker.random.usize(..2),
                skip: maker.random.usize(..2),
                take: maker.random.usize(1..6),
            },
        };
        Self { people, labs, shape, tests: maker.tests }
    }

    pub fn tables(&self) -> [String; 2] {
        [("people", &PEOPLE[..], &self.people), ("labs", &LABS, &self.labs)].map(|(name, columns, rows)| {
            let cells = |row: &Row| {
                row.iter().map(|cell| cell.map_or("NULL".to_owned(), |value| value.to_string())).collect::<Vec<_>>()
            };
            let rows: Vec<String> = rows.iter().map(|row| format!("({})", cells(row).join(", "))).collect();
            format!("CREATE OR REPLACE TABLE {name} ({} INT) AS VALUES {}", columns.join(" INT, "), rows.join(", "))
        })
    }

    fn condition_sql(&self, condition: &Condition, columns: &[&str], tests: &[Test]) -> String {
        let own = |inner: &Condition| self.condition_sql(inner, columns, tests);
        let of_labs = |inner: &Condition| self.condition_sql(inner, &LABS, tests);
        match condition {
            Condition::Compare { column, test } => tests[*test].sql(columns[*column]),
            Condition::Not(inner) => format!("NOT ({})", own(inner)),
            Condition::And(left, right) => format!("({} AND {})", own(left), own(right)),
            Condition::Or(left, right) => format!("({} OR {})", own(left), own(right)),
            Condition::Exists(inner) => format!("EXISTS (SELECT 1 FROM labs WHERE person = id AND {})", of_labs(inner)),
            Condition::In(inner) => format!("b IN (SELECT w FROM labs WHERE {})", of_labs(inner)),
            Condition::InHaving { rows, is_sum, test } => {
                let having = tests[*test].sql(if *is_sum { "sum(w)" } else { "count(*)" });
                format!("id IN (SELECT person FROM labs WHERE {} GROUP BY person HAVING {having})", of_labs(rows))
            }
        }
    }

    /// Every query has the columns `x` and `k`, and perhaps more.
    pub fn sql(&self, tests: &[Test]) -> String {
        let of = |condition: &Condition| self.condition_sql(condition, &PEOPLE, tests);
        match &self.shape {
            Shape::Where(rows) => format!("SELECT a AS x, g AS k, id FROM people WHERE {}", of(rows)),
            Shape::Cte(inner, outer) => {
                format!(
                    "WITH few AS (SELECT * FROM people WHERE {}) SELECT a AS x, g AS k FROM few WHERE {}",
                    of(inner),
                    of(outer)
                )
            }
            Shape::Case(when) => format!("SELECT CASE WHEN {} THEN a ELSE 1 END AS x, g AS k FROM people", of(when)),
            Shape::Distinct(rows) => format!("SELECT DISTINCT b AS x, g AS k FROM people WHERE {}", of(rows)),
            Shape::SetOperation(operation, left, right) => {
                format!(
                    "SELECT b AS x, g AS k FROM people WHERE {} {operation} SELECT b, g FROM people WHERE {}",
                    of(left),
                    of(right)
                )
            }
            Shape::Having { rows, is_sum, test } => {
                let having = tests[*test].sql(if *is_sum { "sum(b)" } else { "count(*)" });
                format!("SELECT count(*) AS x, g AS k FROM people WHERE {} GROUP BY g HAVING {having}", of(rows))
            }
            Shape::Join { is_left, on, rows } => {
                let join = if *is_left { "LEFT JOIN" } else { "JOIN" };
                let on = self.condition_sql(on, &LABS, tests);
                format!("SELECT v AS x, g AS k, id FROM people {join} labs ON person = id AND {on} WHERE {}", of(rows))
            }
            Shape::Slice { rows, by, skip, take } => {
                format!(
                    "SELECT b AS x, g AS k FROM people WHERE {} ORDER BY {} LIMIT {take} OFFSET {skip}",
                    of(rows),
                    PEOPLE[*by]
                )
            }
        }
    }

    fn truth(&self, condition: &Condition, row: &Row, tests: &[Test]) -> Option<bool> {
        match condition {
            Condition::Compare { column, test } => Some(tests[*test].passes(row[*column]?)),
            Condition::Not(inner) => Some(!self.truth(inner, row, tests)?),
            Condition::Or(left, right) => any_of([left, right].map(|side| self.truth(side, row, tests))),
            Condition::And(left, right) => {
                Some(!any_of([left, right].map(|side| Some(!self.truth(side, row, tests)?)))?)
            }
            Condition::Exists(inner) => Some(self.passing(&self.labs, inner, tests).any(|lab| lab[0] == row[0])),
            Condition::In(inner) => is_among(row[2], self.passing(&self.labs, inner, tests).map(|lab| lab[2])),
            Condition::InHaving { rows, is_sum, test } => {
                let groups = groups(self.passing(&self.labs, rows, tests), 0).into_iter();
                let kept =
                    groups.filter(|(_, rows)| total(rows, *is_sum).is_some_and(|total| tests[*test].passes(total)));
                is_among(row[0], kept.map(|(person, _)| person))
            }
        }
    }

    fn passing<'a>(
        &'a self,
        rows: &'a [Row],
        condition: &'a Condition,
        tests: &'a [Test],
    ) -> impl Iterator<Item = &'a Row> {
        rows.iter().filter(move |row| self.truth(condition, row, tests) == Some(true))
    }

    /// `None` if rows are tied across a `LIMIT` or an `OFFSET`.
    pub fn result(&self, tests: &[Test]) -> Option<Vec<Row>> {
        let people = |condition| self.passing(&self.people, condition, tests);
        let pairs = |condition| people(condition).map(|row| vec![row[2], row[3]]);
        let distinct = |condition| pairs(condition).collect::<BTreeSet<Row>>();
        Some(match &self.shape {
            Shape::Where(rows) => people(rows).map(|row| vec![row[1], row[3], row[0]]).collect(),
            Shape::Cte(inner, outer) => people(inner)
                .filter(|row| self.truth(outer, row, tests) == Some(true))
                .map(|row| vec![row[1], row[3]])
                .collect(),
            Shape::Case(when) => {
                let x = |row: &Row| if self.truth(when, row, tests) == Some(true) { row[1] } else { Some(1) };
                self.people.iter().map(|row| vec![x(row), row[3]]).collect()
            }
            Shape::Distinct(rows) => distinct(rows).into_iter().collect(),
            Shape::SetOperation("UNION ALL", left, right) => pairs(left).chain(pairs(right)).collect(),
            Shape::SetOperation("UNION", left, right) => (&distinct(left) | &distinct(right)).into_iter().collect(),
            Shape::SetOperation("EXCEPT", left, right) => (&distinct(left) - &distinct(right)).into_iter().collect(),
            Shape::SetOperation(_, left, right) => (&distinct(left) & &distinct(right)).into_iter().collect(),
            Shape::Having { rows, is_sum, test } => {
                let groups = groups(people(rows), 3).into_iter();
                let kept =
                    groups.filter(|(_, rows)| total(rows, *is_sum).is_some_and(|total| tests[*test].passes(total)));
                kept.map(|(key, rows)| vec![total(&rows, false), key]).collect()
            }
            Shape::Join { is_left, on, rows } => {
                let mut joined = Vec::new();
                for person in people(rows) {
                    let matches: Vec<Cell> = self
                        .passing(&self.labs, on, tests)
                        .filter(|lab| lab[0] == person[0])
                        .map(|lab| lab[1])
                        .collect();
                    let padding = (*is_left && matches.is_empty()).then_some(None);
                    joined.extend(matches.into_iter().chain(padding).map(|v| vec![v, person[3], person[0]]));
                }
                joined
            }
            Shape::Slice { rows, by, skip, take } => {
                let mut sorted: Vec<&Row> = people(rows).collect();
                sorted.sort_by_key(|row| row[*by].unwrap_or(i64::MAX));
                if [*skip, skip + take]
                    .into_iter()
                    .any(|cut| (1..sorted.len()).contains(&cut) && sorted[cut - 1][*by] == sorted[cut][*by])
                {
                    return None;
                }
                sorted.into_iter().skip(*skip).take(*take).map(|row| vec![row[2], row[3]]).collect()
            }
        })
    }

    /// One for each test, which the maker has numbered in the order in which they are met here.
    pub fn places(&self) -> Vec<Place> {
        let everyone: Vec<&Row> = self.people.iter().collect();
        let mut places = Vec::new();
        match &self.shape {
            Shape::Where(rows) | Shape::Distinct(rows) | Shape::Slice { rows, .. } => {
                self.place(rows, &everyone, Some(false), &mut places)
            }
            Shape::Cte(left, right) | Shape::SetOperation(_, left, right) => {
                self.place(left, &everyone, Some(false), &mut places);
                self.place(
                    right,
                    &everyone,
                    Some(matches!(self.shape, Shape::SetOperation("EXCEPT", ..))),
                    &mut places,
                );
            }
            Shape::Case(when) => self.place(when, &everyone, None, &mut places),
            Shape::Having { rows, is_sum, .. } => {
                self.place(rows, &everyone, Some(false), &mut places);
                places.push(Place {
                    values: self.totals(&self.people, rows, 3, *is_sum),
                    is_reversed: false,
                    is_total: true,
                });
            }
            Shape::Join { is_left, on, rows } => {
                let matched: Vec<&Row> = self.labs.iter().filter(|lab| lab[0].is_some()).collect();
                self.place(on, &matched, (!is_left).then_some(false), &mut places);
                let has_lab = |person: &&Row| *is_left || matched.iter().any(|lab| lab[0] == person[0]);
                self.place(rows, &everyone.into_iter().filter(has_lab).collect::<Vec<_>>(), Some(false), &mut places);
            }
        }
        places
    }

    /// `reversed` is `None` where a test has no one effect on the result.
    fn place(&self, condition: &Condition, rows: &[&Row], reversed: Option<bool>, places: &mut Vec<Place>) {
        let labs: Vec<&Row> = self.labs.iter().collect();
        let is_reversed = reversed == Some(true);
        match condition {
            Condition::Compare { column, .. } => places.push(Place {
                values: rows.iter().filter_map(|row| row[*column]).collect(),
                is_reversed,
                is_total: false,
            }),
            Condition::Not(inner) => self.place(inner, rows, reversed.map(|reversed| !reversed), places),
            Condition::And(left, right) | Condition::Or(left, right) => {
                [left, right].into_iter().for_each(|side| self.place(side, rows, reversed, places))
            }
            Condition::Exists(inner) | Condition::In(inner) => self.place(inner, &labs, reversed, places),
            Condition::InHaving { rows, is_sum, .. } => {
                self.place(rows, &labs, reversed, places);
                places.push(Place { values: self.totals(&self.labs, rows, 0, *is_sum), is_reversed, is_total: true });
            }
        }
    }

    fn totals(&self, table: &[Row], rows: &Condition, key: usize, is_sum: bool) -> BTreeSet<i64> {
        let both = [groups(self.passing(table, rows, &self.tests), key), groups(table.iter(), key)];
        both.iter().flat_map(BTreeMap::values).filter_map(|rows| total(rows, is_sum)).collect()
    }

    /// The values of `k` in the loosened query.
    pub fn pool_groups(&self) -> BTreeSet<i64> {
        let is_joined = |person: &&Row| {
            !matches!(self.shape, Shape::Join { is_left: false, .. }) || self.labs.iter().any(|lab| lab[0] == person[0])
        };
        self.people.iter().filter(is_joined).filter_map(|person| person[3]).collect()
    }
}
