//! The statements. Those called Q1 to Q7 follow the paper's queries of the same names.

use crate::data::Tables::{self, Adult, Erica, Healthcare, Law, Tpch};

pub struct Workload {
    pub name: &'static str,
    pub tables: Tables,
    pub sql: String,
}

pub fn workload(name: &'static str, tables: Tables, query: &str, constraint: &str, options: &str) -> Workload {
    let from = if matches!(tables, Tpch(_)) { "" } else { "t WHERE " };
    Workload { name, tables, sql: format!("SELECT * FROM {from}{query} CONSTRAINT {constraint} WITH ({options})") }
}

/// A parity difference, written out as the paper does.
pub fn gap(outcome: &str, column: &str, [one, other]: [&str; 2]) -> String {
    let rate = |group: &str| format!("count_if({column} = {group} AND {outcome}) / count_if({column} = {group})");
    format!("({} - {})", rate(one), rate(other))
}

pub fn by_sex() -> String {
    gap("income = '>50K'", "sex", ["'Male'", "'Female'"])
}

pub const SENIOR: &str = "hours_per_week >= 40 AND education_num >= 13 AND age >= 30";

pub fn suppliers(part_type: &str) -> String {
    format!(
        "part, supplier, partsupp, nation, region WHERE p_partkey = ps_partkey AND s_suppkey = ps_suppkey AND s_nationkey = n_nationkey \
         AND n_regionkey = r_regionkey AND p_size >= 10 AND p_type {part_type} AND r_name = 'EUROPE'"
    )
}

pub const UK_SHARE: &str =
    "sum(ps_supplycost * ps_availqty) FILTER (WHERE n_name = 'UNITED KINGDOM') / sum(ps_supplycost * ps_availqty)";

pub fn paper() -> Vec<Workload> {
    let [race, age] = ["race", "ageGroup"].map(|column| gap("label = 1", column, ["1", "2"]));
    let (sex, colour) = (by_sex(), gap("income = '>50K'", "race", ["'White'", "'Black'"]));
    let q1 = "income >= 200 AND \"num-children\" >= 3 AND county <= 3";
    let q2 = |income: u32| format!("income <= {income} AND complications >= 5 AND \"num-children\" >= 4");
    let q4 = "hours_per_week >= 40 AND education_num >= 13 AND workclass = 'Private'";
    let or_zero = format!("coalesce{} >= 0.0014", age.replace(" - ", ", 0) - coalesce(").replace("2))", "2), 0)"));
    let counts = "count_if(sex = 'Female') <= 30 AND count_if(race = 'Black') <= 150 AND count_if(marital_status = 'Divorced') <= 10";
    let case = |name, tables, query: &str, constraint: String| workload(name, tables, query, &constraint, "k = 7");
    vec![
        case("Q1, race", Healthcare, q1, format!("{race} BETWEEN 0.15 AND 0.2")),
        case("Q1, age", Healthcare, q1, format!("{age} BETWEEN 0.1 AND 0.2")),
        case("Q1, no repair", Healthcare, q1, format!("{race} BETWEEN 0.44 AND 0.5")),
        case("Q2, race", Healthcare, &q2(100), format!("{race} BETWEEN -0.05 AND 0.05")),
        case("Q2, age", Healthcare, &q2(100), format!("{age} BETWEEN 0.2 AND 0.6")),
        workload("Q2, 0/0 as 0", Healthcare, &q2(100_000), &or_zero, "k = 7, distance = 'absolute'"),
        case(
            "Q3, race",
            Healthcare,
            "income >= 300 AND complications >= 5 AND county = 1",
            format!("{race} BETWEEN 0.25 AND 0.3"),
        ),
        case("Q4, sex", Adult, q4, format!("abs{sex} <= 0.1")),
        workload("Q4, counts", Adult, q4, counts, "k = 17"),
        case(
            "Q5, race",
            Adult,
            "hours_per_week <= 40 AND education_num <= 13 AND age <= 50",
            format!("{colour} BETWEEN -0.01 AND 0.01 AND count(*) >= 1000"),
        ),
        case(
            "Q6, sex",
            Adult,
            "age >= 35 AND workclass <> 'Private' AND education_num <= 10",
            format!("{sex} BETWEEN 0 AND 0.08"),
        ),
        case("Q7", Tpch("0.1"), &suppliers("= 'LARGE BRUSHED STEEL'"), format!("{UK_SHARE} BETWEEN 0.01 AND 0.1")),
        case("Q7, type in no row", Tpch("0.1"), &suppliers("= 'LARGE BRUSHED'"), format!("{UK_SHARE} <= 0.1")),
    ]
}

fn revenue_share(condition: &str) -> String {
    format!(
        "sum(l_extendedprice * (1 - l_discount)) FILTER (WHERE {condition}) / sum(l_extendedprice * (1 - l_discount))"
    )
}

pub const LINEITEM: &str = "lineitem WHERE l_shipdate >= DATE '1994-01-01' AND l_quantity <= 24 AND l_discount >= 0.05 AND l_extendedprice >= 20000";

pub fn hard() -> Vec<Workload> {
    let four = format!("{SENIOR} AND fnlwgt >= 100000");
    let six = format!("{four} AND capital_gain <= 5000 AND capital_loss <= 1500");
    let law = "LSAT >= 38 AND UGPA >= 3.4 AND ZFYA >= 0.5 AND sander_index >= 0.8";
    let join = "customer, orders, lineitem WHERE c_custkey = o_custkey AND l_orderkey = o_orderkey AND o_orderdate <= DATE '1995-03-15' \
        AND l_shipdate >= DATE '1995-03-15' AND c_acctbal >= 5000 AND l_quantity >= 25";
    let parity = |bound: f64| format!("{} BETWEEN -{bound} AND {bound} AND count(*) >= 1000", by_sex());
    let returns = |rows: u32| format!("{} <= 0.1 AND count(*) >= {rows}", revenue_share("l_returnflag = 'R'"));
    let case = |name, tables, query: &str, constraint: &str| workload(name, tables, query, constraint, "k = 7");
    vec![
        case("adult-4-near", Adult, &four, &parity(0.2)),
        case("adult-4-no-repair", Adult, &four, &parity(0.1)),
        case("adult-6-near", Adult, &six, "share(sex = 'Female') >= 0.33 AND count(*) >= 4000"),
        case("adult-6-far", Adult, &six, &parity(0.1)),
        case("adult-6-no-repair", Adult, &six, &parity(0.02)),
        case("law-4-no-repair", Law, law, "share(race <> 'White') >= 0.12 AND count(*) BETWEEN 1000 AND 12000"),
        case("law-4-women", Law, law, "share(sex = 1) >= 0.5 AND count(*) >= 1000"),
        case("tpch-lineitem-0.1", Tpch("0.1"), LINEITEM, &returns(60_000)),
        case("tpch-lineitem-1", Tpch("1"), LINEITEM, &returns(600_000)),
        case(
            "tpch-join-1",
            Tpch("1"),
            join,
            &format!("{} >= 0.3 AND count(*) BETWEEN 50000 AND 60000", revenue_share("l_linestatus = 'O'")),
        ),
    ]
}

/// The queries of Li et al., VLDB 2023.
pub fn erica() -> Vec<Workload> {
    let q1 = "income >= 200 AND \"num-children\" >= 3 AND county IN ('county2', 'county3')";
    let q2 = "income <= 100 AND complications >= 5 AND \"num-children\" >= 4";
    let q3 = "income >= 150 AND \"num-children\" <= 4 AND complications <= 8 AND county IN ('county2', 'county4')";
    let [race1, race2, race3] = [1, 2, 3].map(|code| format!("count_if(race = 'race{code}')"));
    let [age1, age2, age3] = [1, 2, 3].map(|code| format!("count_if(\"age-group\" = 'group{code}')"));
    let both = "count_if(race = 'race1' AND \"age-group\" = 'group1')";
    let case = |name, query, constraint: String| workload(name, Erica, query, &constraint, "k = 100, minimal = true");
    vec![
        case("Erica Q1, relax", q1, format!("{race3} >= 10 AND {both} >= 3")),
        case("Erica Q1, tighten", q1, format!("{race2} <= 13 AND {age2} <= 283")),
        case("Erica Q1, both ways", q1, format!("{race2} >= 15 AND {age2} <= 14")),
        case("Erica Q2, relax", q2, format!("{race2} >= 8 AND {age1} >= 13")),
        case("Erica Q2, tighten", q2, format!("{race1} <= 14 AND {age2} <= 14 AND {age3} <= 14")),
        case("Erica Q2, both ways", q2, format!("{race1} <= 14 AND {age1} >= 13")),
        case("Erica Q3, relax", q3, format!("{race2} >= 35 AND {both} >= 14")),
        case("Erica Q3, both ways", q3, format!("{race2} >= 35 AND {age2} <= 30")),
    ]
}
