//! `minimal`, lists, measures, `LIMIT` and `jaccard`.

use crate::data::Data;
use crate::data::Tables::{Adult, Law, Noise, Tpch};
use crate::run::{header, solved};
use crate::workloads::{self, LINEITEM, SENIOR, UK_SHARE, by_sex, suppliers, workload};

pub fn run(data: &Data) {
    let top = |filter: &str, limit: u32| format!("{filter} ORDER BY LSAT DESC, id LIMIT {limit}");
    let (grades, scores) = ("UGPA >= 3.5 AND UGPA <= 4.0", "UGPA >= 3.0 AND LSAT <= 45");
    let (parity, band) = (format!("abs{} <= 0.25", by_sex()), "UGPA >= 3.2 AND UGPA <= 3.6 AND LSAT >= 36");
    let dearest = format!("{LINEITEM} ORDER BY l_extendedprice DESC, l_orderkey, l_linenumber LIMIT 100");
    let others = [
        workload(
            "List of 150 values",
            Tpch("0.1"),
            &suppliers("IN ('LARGE BRUSHED STEEL')"),
            &format!("{UK_SHARE} <= 0.1 AND count(*) >= 300"),
            "",
        ),
        workload(
            "List of 10,000 values",
            Noise,
            "code IN (1, 2, 3) AND c1 >= 20",
            "count_if(member) >= 40 AND share(member) >= 0.6",
            "",
        ),
        workload("Parity, written out", Adult, SENIOR, &parity, ""),
        workload(
            "Parity, as a measure",
            Adult,
            SENIOR,
            "demographic_parity_difference(income = '>50K', sex) <= 0.25",
            "",
        ),
        workload("Parity, `jaccard`", Adult, SENIOR, &parity, "distance = 'jaccard'"),
        workload("Band, `relative`", Law, band, "share(sex = 1) >= 0.46", ""),
        workload("Band, `jaccard`", Law, band, "share(sex = 1) >= 0.46", "distance = 'jaccard'"),
        workload(
            "Top 100, half women",
            Law,
            &top(&format!("region_first IN ('GL') AND {grades}"), 100),
            "count_if(sex = 1) >= 50",
            "",
        ),
        workload(
            "Top 10, two groups",
            Law,
            &top(&format!("region_first = 'GL' AND {grades}"), 10),
            "count_if(sex = 1) >= 5 AND count_if(race = 'Black') >= 1",
            "",
        ),
        workload("Top 100, average", Law, &top(scores, 100), "avg(ZFYA) >= 0.7", ""),
        workload("Top 100, `minimal`", Law, &top(scores, 100), "share(sex = 1) >= 0.52", "minimal = true"),
        workload("Top 100 of lineitem, scale 1", Tpch("1"), &dearest, "count_if(l_returnflag = 'R') <= 5", ""),
    ];
    header(&["Case", "status", "index ms", "search ms", "cells read"]);
    for case in workloads::erica().into_iter().chain(others) {
        let run = solved(&data.flags(case.tables), &case.sql);
        println!(
            "| {} | {} | {:.1} | {:.1} | {} |",
            case.name,
            run.status(),
            run.stat("index_ms"),
            run.stat("search_ms"),
            run.stat("clusters_accessed")
        );
    }
}
