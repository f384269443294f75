//! Holds random mixes of edits and other options to an oracle that tries each candidate on each row.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use sqlmend::{Repair, Status};

use crate::support::{Library, pick, seeds};

const K: usize = 4;
const WIDEST_GAP: i64 = 3;
const COLUMNS: [&str; 5] = ["a", "b", "kind", "day", "v"];
const KIND: usize = 2;

/// A joined row: the values of `COLUMNS`, where a kind is a text's number, and the ids of its two halves.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Row {
    values: [Option<i64>; 5],
    ids: (usize, Option<usize>),
    gap: Option<i64>,
}

#[derive(Clone, Copy, PartialEq)]
struct Test(usize, &'static str, i64);

impl Test {
    fn passes(self, row: &Row) -> bool {
        row.values[self.0].is_some_and(|value| match self.1 {
            ">=" => value >= self.2,
            "<=" => value <= self.2,
            "=" => value == self.2,
            _ => value != self.2,
        })
    }
}

/// One form of a predicate, an added term or a join.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Term(Option<Test>),
    Outer(bool),
    Gap(i64),
}

/// The forms that one thing may take, each with its cost. The first is the original's.
struct Slot {
    name: &'static str,
    forms: Vec<(Form, f64)>,
}

/// Visits `(a, b, kind, day)`, and labs `(visit, taken, v)`.
struct Tables {
    visits: Vec<[Option<i64>; 4]>,
    labs: Vec<(usize, Option<i64>, Option<i64>)>,
}

impl Tables {
    fn new(random: &mut Rng) -> Self {
        let mut value = |among: &[i64]| (random.u8(..8) > 0).then(|| pick(random, among));
        let amounts = [4, 9, 17, 23, 26, 140];
        let visits =
            (0..9).map(|_| [value(&amounts), value(&amounts[..4]), value(&[0, 1, 2]), value(&[1, 2, 4])]).collect();
        let labs = (0..10).map(|lab| (lab * 7 % 8, value(&[1, 2, 3, 7]), value(&amounts[1..4]))).collect();
        Self { visits, labs }
    }

    fn sql(&self) -> [String; 2] {
        let sql = |value: Option<i64>| value.map_or("NULL".to_owned(), |value| value.to_string());
        let visits = self.visits.iter().enumerate().map(|(id, [a, b, kind, day])| {
            let kind = kind.map_or("NULL".to_owned(), |kind| format!("'k{kind}'"));
            format!("({id}, {}, {}, {kind}, {})", sql(*a), sql(*b), sql(*day))
        });
        let labs = self
            .labs
            .iter()
            .enumerate()
            .map(|(id, (visit, taken, v))| format!("({id}, {visit}, {}, {})", sql(*taken), sql(*v)));
        let table =
            |head: &str, rows: Vec<String>| format!("CREATE OR REPLACE TABLE {head} AS VALUES {}", rows.join(", "));
        [
            table("visits (id INT, a INT, b INT, kind VARCHAR, day INT)", visits.collect()),
            table("labs (lab INT, visit INT, taken INT, v INT)", labs.collect()),
        ]
    }

    fn rows(&self, forms: &[Form]) -> Vec<Row> {
        let widest = forms.iter().find_map(|form| if let Form::Gap(gap) = form { Some(*gap) } else { None });
        let mut rows = Vec::new();
        for (id, &[a, b, kind, day]) in self.visits.iter().enumerate() {
            let row = |lab, v, gap| Row { values: [a, b, kind, day, v], ids: (id, lab), gap };
            let before = rows.len();
            for (lab, &(visit, taken, v)) in self.labs.iter().enumerate() {
                let gap = taken.zip(day).map(|(taken, day)| (taken - day).abs());
                if visit == id && widest.is_none_or(|widest| gap.is_some_and(|gap| gap <= widest)) {
                    rows.push(row(Some(lab), v, gap));
                }
            }
            rows.extend((rows.len() == before && forms.contains(&Form::Outer(true))).then(|| row(None, None, None)));
        }
        rows.retain(|row| forms.iter().all(|form| !matches!(form, Form::Term(Some(test)) if !test.passes(row))));
        rows
    }
}

/// The constants that a threshold on a column may have: the relation's values, or the numbers of one digit.
fn constants(relation: &[Row], column: usize, is_round: bool) -> Vec<i64> {
    let values: BTreeSet<i64> = relation.iter().filter_map(|row| row.values[column]).collect();
    match values.first() {
        Some(&least) if is_round && column != KIND => {
            let round = [1, 10, 100]
                .into_iter()
                .filter(|unit| unit * 10 > least)
                .flat_map(|unit| (0..10).map(move |digit| digit * unit));
            round.collect()
        }
        _ => values.into_iter().collect(),
    }
}

fn passed(relation: &[Row], test: Test) -> Vec<Row> {
    relation.iter().copied().filter(|row| test.passes(row)).collect()
}

/// Of the constants that pass the same rows, only the nearest is one.
fn moves(relation: &[Row], own: Test, is_round: bool, weight: f64) -> Vec<(Form, f64)> {
    let mut constants = constants(relation, own.0, is_round);
    constants.sort_by_key(|constant| (constant - own.2).abs());
    let mut seen = BTreeSet::new();
    let tests = [own.2].into_iter().chain(constants).map(|constant| Test(own.0, own.1, constant));
    let cost = |test: Test| weight * (test.2 - own.2).abs() as f64 / own.2 as f64;
    tests.filter(|&test| seen.insert(passed(relation, test))).map(|test| (Form::Term(Some(test)), cost(test))).collect()
}

fn additions(relation: &[Row], is_round: bool) -> Vec<(Form, f64)> {
    let mut forms = vec![(Form::Term(None), 0.0)];
    for (column, comparator) in [(KIND, "="), (KIND, "<>"), (4, ">="), (4, "<=")] {
        let tests =
            constants(relation, column, is_round).into_iter().map(|constant| Test(column, comparator, constant));
        let by_rows: BTreeMap<Vec<Row>, Test> = tests.map(|test| (passed(relation, test), test)).collect();
        for (rows, test) in by_rows.into_iter().filter(|(rows, _)| rows.len() < relation.len()) {
            if column == KIND || !rows.is_empty() {
                forms.push((Form::Term(Some(test)), 2.0 - rows.len() as f64 / relation.len() as f64));
            }
        }
    }
    forms
}

/// A candidate that meets the constraint.
struct Found {
    costs: Vec<f64>,
    changed: BTreeSet<&'static str>,
    distance: f64,
    rows: usize,
}

fn changed(repair: &Repair) -> BTreeSet<&'static str> {
    let name = |from: &str| {
        ["a ", "b ", "kind", "TRUE", "JOIN", "taken"].into_iter().find(|name| from.starts_with(name)).unwrap()
    };
    repair.changes.iter().map(|change| name(&change.from)).collect()
}

fn check(seed: u64, library: &mut Library) -> Status {
    let random = &mut Rng::with_seed(seed);
    let tables = Tables::new(random);
    let [drops, adds, is_outer, widens, is_round, fixes_b, weighs_a, by_jaccard] =
        [2, 2, 2, 3, 3, 4, 4, 6].map(|odds| random.u8(..odds) == 0);
    let most = pick(random, &[1, 2, 9, 9]);
    let rule = pick(random, &["", "", "diverse", "minimal"]);
    let (a, b, kind) = (Test(0, ">=", random.i64(5..25)), Test(1, "<=", random.i64(5..25)), Test(KIND, "<>", 2));

    let mut loosest = vec![Form::Outer(is_outer)];
    loosest.extend(widens.then_some(Form::Gap(WIDEST_GAP)));
    loosest.extend([Some(kind), fixes_b.then_some(b)].map(|test| Form::Term(test.filter(|_| !drops))));
    let relation = tables.rows(&loosest);
    let weight = if weighs_a { 3.0 } else { 1.0 };
    let fixed = |test| vec![(Form::Term(Some(test)), 0.0)];
    let mut slots = vec![
        Slot { name: "a ", forms: moves(&relation, a, is_round, weight) },
        Slot { name: "b ", forms: if fixes_b { fixed(b) } else { moves(&relation, b, is_round, 1.0) } },
        Slot { name: "kind", forms: fixed(kind) },
    ];
    for (slot, weight) in slots.iter_mut().zip([weight, 1.0, 1.0]).filter(|_| drops) {
        slot.forms.push((Form::Term(None), weight));
    }
    slots.extend(adds.then(|| Slot { name: "TRUE", forms: additions(&relation, is_round) }));
    slots.extend(
        is_outer.then(|| Slot { name: "JOIN", forms: vec![(Form::Outer(false), 0.0), (Form::Outer(true), 1.0)] }),
    );
    let gaps: BTreeSet<i64> = relation.iter().filter_map(|row| row.gap).chain([0]).collect();
    let gaps = gaps.into_iter().map(|gap| (Form::Gap(gap), gap as f64 / WIDEST_GAP as f64));
    slots.extend(widens.then(|| Slot { name: "taken", forms: gaps.collect() }));

    let mut candidates: Vec<Vec<(Form, f64)>> = vec![Vec::new()];
    for slot in &slots {
        candidates =
            candidates.iter().flat_map(|start| slot.forms.iter().map(|form| [&start[..], &[*form]].concat())).collect();
    }
    let result = |candidate: &[(Form, f64)]| tables.rows(&candidate.iter().map(|(form, _)| *form).collect::<Vec<_>>());
    let original = result(&candidates[0]);
    let total = |rows: &[Row]| rows.iter().map(|row| row.ids.0 % 3 + 1).sum::<usize>();
    let wanted = total(&result(&pick(random, &candidates))).max(1);
    let mut repairs = Vec::new();
    for candidate in candidates.iter().filter(|_| total(&original) != wanted) {
        let rows = result(candidate);
        let costs: Vec<f64> = candidate.iter().map(|(_, cost)| *cost).collect();
        let changed: BTreeSet<&str> =
            slots.iter().zip(&costs).filter(|(_, cost)| **cost > 0.0).map(|(slot, _)| slot.name).collect();
        let shared = rows.iter().filter(|row| original.contains(row)).count() as f64;
        let distance = if by_jaccard {
            1.0 - shared / ((rows.len() + original.len()) as f64 - shared)
        } else {
            costs.iter().sum()
        };
        repairs.extend((total(&rows) == wanted && changed.len() <= most).then_some(Found {
            costs,
            changed,
            distance,
            rows: rows.len(),
        }));
    }
    let dominates = |one: &Found, other: &Found| {
        one.costs != other.costs && one.costs.iter().zip(&other.costs).all(|(one, other)| one <= other)
    };
    let mut nearest: Vec<&Found> = repairs
        .iter()
        .filter(|repair| rule != "minimal" || !repairs.iter().any(|other| dominates(other, repair)))
        .collect();
    nearest.sort_by(|one, other| one.distance.total_cmp(&other.distance));

    let options = [
        (drops, "drop = 'all'"),
        (adds, "add = [kind, v]"),
        (is_outer, "outer = [labs]"),
        (widens, &format!("widen = {{taken: {WIDEST_GAP}}}")),
        (is_round, "digits = 1"),
        (fixes_b, "fixed = [b]"),
        (weighs_a, "weights = {a: 3}"),
        (by_jaccard, "distance = 'jaccard'"),
        (!rule.is_empty(), &format!("{rule} = true")),
        (random.u8(..4) == 0, if candidates.len() < 40 { "algorithm = 'rerun'" } else { "algorithm = 'brute'" }),
    ];
    let options: String =
        options.iter().filter(|(is_given, _)| *is_given).map(|(_, option)| format!(", {option}")).collect();
    let sql = format!(
        "SELECT * FROM visits JOIN labs ON visit = id{} WHERE {} >= {} AND {} <= {} AND kind NOT LIKE 'k2'
         CONSTRAINT sum(id % 3 + 1) = {wanted} WITH (k = {K}, max_changes = {most}{options})",
        if widens { " AND taken = day" } else { "" },
        COLUMNS[a.0],
        a.2,
        COLUMNS[b.0],
        b.2
    );
    let context = format!("seed {seed}\n{};\n{sql}", tables.sql().join(";\n"));
    tables.sql().iter().for_each(|table| _ = library.run(table));
    let answer = library.answer(&sql);
    assert_eq!(answer.status == Status::Satisfied, total(&original) == wanted, "{context}");
    for got in &answer.repairs {
        // Ties may fall in any order, so each repair is held to what the earlier ones leave.
        let is_as_near = |repair: &&Found| (repair.distance - got.distance).abs() < 1e-9;
        assert!(nearest.first().is_some_and(is_as_near), "{got:?} is not the nearest: {context}");
        let is_it = |repair: &&Found| {
            is_as_near(repair) && repair.changed == changed(got) && repair.rows as u64 == got.query.rows
        };
        let found =
            nearest.remove(nearest.iter().position(is_it).unwrap_or_else(|| panic!("{got:?} is no repair: {context}")));
        nearest.retain(|later| rule != "diverse" || !found.changed.is_subset(&later.changed));
        assert_eq!(library.count(&got.query.sql), got.query.rows, "{context}");
    }
    assert!(answer.repairs.len() == K || nearest.is_empty(), "a repair is missing: {context}");
    answer.status
}

#[test]
fn random_edits_with_other_options_agree_with_trying_each_candidate() {
    let mut library = Library::new("");
    let statuses: Vec<Status> = seeds(150).map(|seed| check(seed, &mut library)).collect();
    let share = |status| statuses.iter().filter(|&&other| other == status).count() as f64 / statuses.len() as f64;
    assert!(share(Status::Repaired) > 0.4 && share(Status::Infeasible) > 0.05, "the cases are too easy");
}
