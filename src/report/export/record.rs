//! An answer as JSON has it. The fields' names and order are a public format, which Python's `_answer.py` mirrors.

use std::time::Duration;

use serde::Serialize;
use serde_json::{Number, Value as Json};
use sqlmend_solver::Alone;

use crate::answer::{self, Question, Shape, Status, Value};
use crate::bind::{Held, Remedy};
use crate::report::prose::{options, summary};
use crate::syntax::Choice;
use crate::text::one_line;

#[derive(Serialize)]
pub struct Answer<'a> {
    status: &'static str,
    comparisons: Vec<String>,
    judged: &'static str,
    held_fixed: Vec<HeldFixed<'a>>,
    original: Query<'a>,
    repairs: Vec<Repair<'a>>,
    stats: Stats<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    proved_distance: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    proved_objective: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    shortage: Option<Shortage<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    explanation: Option<Diagnosis<'a>>,
}

pub fn answer(answer: &answer::Answer) -> Answer<'_> {
    let question = &answer.question;
    Answer {
        status: status(answer.status),
        comparisons: answer.comparisons(),
        judged: question.judged.name(),
        held_fixed: question.held.iter().map(held_fixed).collect(),
        original: query(&answer.original, question),
        repairs: answer.repairs.iter().map(|one| repair(one, question)).collect(),
        stats: stats(&answer.stats),
        proved_distance: answer.proved_distance,
        proved_objective: answer.proved_objective,
        shortage: answer.shortage.as_ref().map(shortage),
        explanation: answer.diagnosis.as_ref().map(|one| diagnosis(one, question)),
    }
}

pub fn status(status: Status) -> &'static str {
    match status {
        Status::Satisfied => "satisfied",
        Status::Violated => "violated",
        Status::Repaired => "repaired",
        Status::Infeasible => "infeasible",
        Status::Inconclusive => "inconclusive",
        Status::Stopped | Status::Interrupted => "stopped",
    }
}

fn value(value: &Value) -> Json {
    match value {
        Value::Integer(whole) => Number::from_i128(*whole).map_or((*whole as f64).into(), Json::Number),
        Value::Float(float) => (*float).into(),
        Value::Time(text) => text.as_str().into(),
        Value::Undefined => Json::Null,
    }
}

#[derive(Serialize)]
struct HeldFixed<'a> {
    condition: &'a str,
    option: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    entry: Option<&'a String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    judges: Option<&'static str>,
}

fn held_fixed(held: &Held) -> HeldFixed<'_> {
    let (option, entry, judges) = match &held.remedy {
        Remedy::Free(entry) => ("free", Some(entry), None),
        Remedy::FreeOnResult(entry) => ("free", Some(entry), Some("result")),
        Remedy::Unfix => ("fixed", None, None),
        Remedy::Vary => ("vary", None, None),
    };
    HeldFixed { condition: &held.text, option, entry, judges }
}

#[derive(Serialize)]
struct Query<'a> {
    sql: &'a str,
    rows: u64,
    values: Vec<Json>,
    #[serde(skip_serializing_if = "Option::is_none")]
    returned_rows: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    objective: Option<Json>,
    #[serde(skip_serializing_if = "Option::is_none")]
    intervals: Option<Vec<Option<[f64; 2]>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    holdout: Option<Holdout>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    measures: Vec<Measure<'a>>,
}

#[derive(Serialize)]
struct Holdout {
    rows: u64,
    values: Vec<Json>,
    holds: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    objective: Option<Json>,
}

fn query<'a>(query: &'a answer::Query, question: &Question) -> Query<'a> {
    Query {
        sql: &query.sql,
        rows: query.rows,
        values: query.values.iter().map(value).collect(),
        returned_rows: query.returned,
        objective: query.objective.as_ref().map(value),
        intervals: question.options.confidence.map(|_| query.readings.iter().map(|one| one.interval).collect()),
        holdout: query.holdout.as_ref().map(|hidden| Holdout {
            rows: hidden.rows,
            values: hidden.values.iter().map(value).collect(),
            holds: hidden.holds,
            objective: hidden.objective.as_ref().map(value),
        }),
        measures: query.breakdowns.iter().map(|one| measure(one, question)).collect(),
    }
}

#[derive(Serialize)]
struct Measure<'a> {
    rate: &'a str,
    groups: Vec<GroupRate<'a>>,
    rows_without_group: u64,
    skipped_groups: Vec<&'a str>,
    #[serde(flatten)]
    pool: Option<Pool>,
}

#[derive(Serialize)]
struct GroupRate<'a> {
    group: &'a str,
    size: Json,
    rate: Json,
    #[serde(skip_serializing_if = "Option::is_none")]
    pool_size: Option<u64>,
}

#[derive(Serialize)]
struct Pool {
    pool: String,
    pool_rows: u64,
    pool_rows_without_group: u64,
}

fn measure<'a>(breakdown: &'a answer::Breakdown, question: &Question) -> Measure<'a> {
    let groups = breakdown.groups.iter().map(|group| GroupRate {
        group: &group.name,
        size: value(&group.size),
        rate: value(&group.rate),
        pool_size: group.pool,
    });
    Measure {
        rate: &breakdown.title,
        groups: groups.collect(),
        rows_without_group: breakdown.ungrouped,
        skipped_groups: breakdown.skipped(),
        pool: breakdown.pool.map(|size| Pool {
            pool: summary::pool(question),
            pool_rows: size.rows,
            pool_rows_without_group: size.ungrouped,
        }),
    }
}

#[derive(Serialize)]
struct Repair<'a> {
    #[serde(flatten)]
    query: Query<'a>,
    distance: f64,
    rows_added: u64,
    rows_removed: u64,
    changes: Vec<Change<'a>>,
}

#[derive(Serialize)]
struct Change<'a> {
    from: &'a str,
    to: &'a str,
    distance: f64,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    unchanged_elsewhere: bool,
}

fn repair<'a>(repair: &'a answer::Repair, question: &Question) -> Repair<'a> {
    let changes = repair.changes.iter().map(|change| Change {
        from: &change.from,
        to: &change.to,
        distance: change.distance,
        unchanged_elsewhere: change.has_twin,
    });
    Repair {
        query: query(&repair.query, question),
        distance: repair.distance,
        rows_added: repair.rows_added,
        rows_removed: repair.rows_removed,
        changes: changes.collect(),
    }
}

#[derive(Serialize)]
struct Stats<'a> {
    algorithm: &'a str,
    candidates: f64,
    candidates_evaluated: u64,
    clusters_accessed: u64,
    cells: u64,
    cell_bytes: u64,
    index_reused: bool,
    materialize_ms: f64,
    index_ms: f64,
    search_ms: f64,
    explain_ms: f64,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    rerun: &'a [String],
}

fn stats(stats: &answer::Stats) -> Stats<'_> {
    let milliseconds = |time: Duration| time.as_micros() as f64 / 1000.0;
    Stats {
        algorithm: stats.algorithm,
        candidates: stats.candidates,
        candidates_evaluated: stats.candidates_evaluated,
        clusters_accessed: stats.clusters_accessed,
        cells: stats.cells,
        cell_bytes: stats.cell_bytes,
        index_reused: stats.index_reused,
        materialize_ms: milliseconds(stats.materialize),
        index_ms: milliseconds(stats.index),
        search_ms: milliseconds(stats.search),
        explain_ms: milliseconds(stats.explain),
        rerun: &stats.rerun,
    }
}

#[derive(Serialize)]
struct Shortage<'a> {
    comparison: usize,
    group: Option<&'a str>,
    group_rows: Option<u64>,
    rows: u64,
    rows_needed: Option<u64>,
}

fn shortage(shortage: &answer::Shortage) -> Shortage<'_> {
    let (group, group_rows) = shortage.group.as_ref().map(|(name, rows)| (name.as_str(), *rows)).unzip();
    Shortage {
        comparison: shortage.comparison,
        group,
        group_rows,
        rows: shortage.rows,
        rows_needed: shortage.rows_needed,
    }
}

#[derive(Serialize)]
struct Diagnosis<'a> {
    searched: &'a [String],
    fixed: Vec<String>,
    narrowed_by: Vec<String>,
    parts: Vec<Part<'a>>,
    nearest_miss: Option<NearestMiss<'a>>,
}

#[derive(Serialize)]
struct Part<'a> {
    comparisons: &'a [usize],
    alone: &'static str,
}

#[derive(Serialize)]
struct NearestMiss<'a> {
    #[serde(flatten)]
    candidate: Repair<'a>,
    part: usize,
    meets_other_parts: bool,
    proved_best: bool,
}

fn diagnosis<'a>(diagnosis: &'a answer::Diagnosis, question: &'a Question) -> Diagnosis<'a> {
    let parts = diagnosis.parts.iter().map(|part| Part {
        comparisons: &part.comparisons,
        alone: match part.alone {
            Alone::Met => "met",
            Alone::Never => "never",
            Alone::Unknown => "unknown",
        },
    });
    Diagnosis {
        searched: &question.searched,
        fixed: match question.shape {
            Shape::Conjunction { .. } => question.fixed_terms().map(|(term, _)| one_line(term)).collect(),
            Shape::Nested { .. } => question.held.iter().map(|held| held.text.clone()).collect(),
        },
        narrowed_by: options::narrowing(&question.options),
        parts: parts.collect(),
        nearest_miss: diagnosis.miss.as_ref().map(|miss| NearestMiss {
            candidate: repair(&miss.candidate, question),
            part: miss.part,
            meets_other_parts: miss.meets_others,
            proved_best: miss.proved,
        }),
    }
}
