//! One line of JSON for each statement.

use std::io::{self, Write};
use std::time::Duration;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{DataType, Schema};
use datafusion::arrow::util::display::FormatOptions;
use serde_json::{Value as Json, json};
use sqlmend_solver::Alone;

use crate::answer::{Answer, Query, Question, Repair, Status, Value};
use crate::bind::{Held, Remedy};
use crate::sql::formatter;
use crate::syntax::Judged;
use crate::text::is_active;

/// JSON need only escape the first 32 characters, but a terminal acts on others too.
fn encode(json: &Json) -> String {
    let text = json.to_string();
    match text.contains(is_active) {
        true => text
            .chars()
            .map(|c| if is_active(c) { format!("\\u{:04x}", u32::from(c)) } else { c.to_string() })
            .collect(),
        false => text,
    }
}

pub fn rows(schema: &Schema, batches: &[RecordBatch], out: &mut dyn Write) -> io::Result<()> {
    let names: Json = schema.fields().iter().map(|field| field.name().as_str()).collect();
    write!(out, "{{\"columns\":{},\"rows\":[", encode(&names))?;
    let mut separator = "";
    let options = FormatOptions::new();
    for batch in batches {
        let formatters = batch
            .columns()
            .iter()
            .map(|column| formatter(column, &options))
            .collect::<Result<Vec<_>, _>>()
            .map_err(io::Error::other)?;
        let nulls: Vec<_> = batch.columns().iter().map(|column| column.logical_nulls()).collect();
        for row in 0..batch.num_rows() {
            let cell = |at: usize| {
                let text = formatters[at].value(row).to_string();
                let data_type = batch.column(at).data_type();
                // A number keeps all its digits. NaN and the infinities are no JSON, and go as text.
                let is_bare = *data_type == DataType::Boolean
                    || (data_type.is_numeric() && text.ends_with(|c: char| c.is_ascii_digit()));
                match &nulls[at] {
                    Some(nulls) if nulls.is_null(row) => "null".to_owned(),
                    _ if is_bare => text,
                    _ => encode(&text.into()),
                }
            };
            write!(out, "{separator}[{}]", (0..batch.num_columns()).map(cell).collect::<Vec<_>>().join(","))?;
            separator = ",";
        }
    }
    writeln!(out, "]}}")
}

pub fn status_name(status: Status) -> &'static str {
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
        Value::Integer(whole) => serde_json::Number::from_i128(*whole).map_or(json!(*whole as f64), Json::Number),
        Value::Float(float) => json!(float),
        Value::Time(text) => json!(text),
        Value::Undefined => Json::Null,
    }
}

fn values(values: &[Value]) -> Json {
    values.iter().map(value).collect()
}

fn query(query: &Query, question: &Question) -> Json {
    let mut json = json!({"sql": query.sql, "rows": query.rows, "values": values(&query.values)});
    query.returned.into_iter().for_each(|rows| json["returned_rows"] = rows.into());
    query.objective.iter().for_each(|objective| json["objective"] = value(objective));
    if question.options.confidence.is_some() {
        json["intervals"] = query.readings.iter().map(|reading| json!(reading.interval)).collect();
    }
    if let Some(hidden) = &query.holdout {
        json["holdout"] = json!({"rows": hidden.rows, "values": values(&hidden.values), "holds": hidden.holds});
        hidden.objective.iter().for_each(|objective| json["holdout"]["objective"] = value(objective));
    }
    let breakdowns = query.breakdowns.iter().map(|breakdown| {
        let groups = breakdown.groups.iter().map(|group| {
            let mut json = json!({"group": group.name, "size": value(&group.size), "rate": value(&group.rate)});
            group.pool.into_iter().for_each(|rows| json["pool_size"] = rows.into());
            json
        });
        let mut json = json!({"rate": breakdown.title, "groups": groups.collect::<Json>()});
        json["rows_without_group"] = breakdown.ungrouped.into();
        json["skipped_groups"] = breakdown.skipped().into();
        if let Some(size) = breakdown.pool {
            json["pool"] = question.pool.as_str().into();
            json["pool_rows"] = size.rows.into();
            json["pool_rows_without_group"] = size.ungrouped.into();
        }
        json
    });
    if !query.breakdowns.is_empty() {
        json["measures"] = breakdowns.collect();
    }
    json
}

fn repair(repair: &Repair, question: &Question) -> Json {
    let mut json = query(&repair.query, question);
    json["distance"] = repair.distance.into();
    json["rows_added"] = repair.rows_added.into();
    json["rows_removed"] = repair.rows_removed.into();
    json["changes"] = repair
        .changes
        .iter()
        .map(|change| {
            let mut json = json!({"from": change.from, "to": change.to, "distance": change.distance});
            if change.has_twin {
                json["unchanged_elsewhere"] = true.into();
            }
            json
        })
        .collect();
    json
}

fn held(held: &Held) -> Json {
    match &held.remedy {
        Remedy::Free(entry) => json!({"condition": held.text, "option": "free", "entry": entry}),
        Remedy::FreeOnResult(entry) => {
            json!({"condition": held.text, "option": "free", "entry": entry, "judges": "result"})
        }
        Remedy::Unfix => json!({"condition": held.text, "option": "fixed"}),
        Remedy::Vary => json!({"condition": held.text, "option": "vary"}),
    }
}

pub fn answer(answer: &Answer, out: &mut dyn Write) -> io::Result<()> {
    let stats = &answer.stats;
    let question = &answer.question;
    let milliseconds = |time: Duration| time.as_micros() as f64 / 1000.0;
    let mut json = json!({
        "status": status_name(answer.status),
        "comparisons": answer.comparisons(),
        "judged": if question.judged == Judged::Result { "result" } else { "rows" },
        "held_fixed": question.held.iter().map(held).collect::<Json>(),
        "original": query(&answer.original, question),
        "repairs": answer.repairs.iter().map(|one| repair(one, question)).collect::<Json>(),
        "stats": {
            "algorithm": stats.algorithm,
            "candidates": stats.candidates,
            "candidates_evaluated": stats.candidates_evaluated,
            "clusters_accessed": stats.clusters_accessed,
            "cells": stats.cells,
            "cell_bytes": stats.cell_bytes,
            "index_reused": stats.index_reused,
            "materialize_ms": milliseconds(stats.materialize),
            "index_ms": milliseconds(stats.index),
            "search_ms": milliseconds(stats.search),
            "explain_ms": milliseconds(stats.explain),
        },
    });
    if !stats.rerun.is_empty() {
        json["stats"]["rerun"] = stats.rerun.clone().into();
    }
    answer.proved_distance.into_iter().for_each(|distance| json["proved_distance"] = distance.into());
    answer.proved_objective.into_iter().for_each(|bound| json["proved_objective"] = bound.into());
    if let Some(shortage) = &answer.shortage {
        json["shortage"] = json!({
            "comparison": shortage.comparison,
            "group": shortage.group.as_ref().map(|(name, _)| name),
            "group_rows": shortage.group.as_ref().map(|(_, rows)| rows),
            "rows": shortage.rows,
            "rows_needed": shortage.rows_needed,
        });
    }
    if let Some(diagnosis) = &answer.diagnosis {
        let parts = diagnosis.parts.iter().map(|part| {
            let alone = match part.alone {
                Alone::Met => "met",
                Alone::Never => "never",
                Alone::Unknown => "unknown",
            };
            json!({"comparisons": part.comparisons, "alone": alone})
        });
        let miss = diagnosis.miss.as_ref().map(|miss| {
            let mut json = repair(&miss.candidate, question);
            json["part"] = miss.part.into();
            json["meets_other_parts"] = miss.meets_others.into();
            json["proved_best"] = miss.proved.into();
            json
        });
        json["explanation"] = json!({
            "searched": question.searched,
            "fixed": question.fixed,
            "narrowed_by": question.narrowed_by,
            "parts": parts.collect::<Json>(),
            "nearest_miss": miss,
        });
    }
    writeln!(out, "{}", encode(&json))
}
