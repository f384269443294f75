//! The functions that a constraint can call, by name.

use datafusion::sql::sqlparser::ast;
use sqlmend_solver::{Exact, Operator};

/// An aggregate function.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Function {
    Count,
    CountIf,
    Sum,
    Avg,
    Min,
    Max,
    /// `count(DISTINCT x)`.
    CountDistinct,
    /// `quantile_cont`, or `median`.
    Quantile(Exact),
    /// Of a sample.
    StandardDeviation,
}

/// A share or a fairness measure, which is shorthand for arithmetic on counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Share,
    StatisticalParityDifference,
    DemographicParityDifference,
    DemographicParityRatio,
    EqualOpportunityDifference,
    EqualizedOddsDifference,
    ImpactRatio,
}

pub const AGGREGATES: [(&str, Function); 8] = [
    ("count", Function::Count),
    ("count_if", Function::CountIf),
    ("sum", Function::Sum),
    ("avg", Function::Avg),
    ("min", Function::Min),
    ("max", Function::Max),
    ("stddev", Function::StandardDeviation),
    ("stddev_samp", Function::StandardDeviation),
];
pub const QUANTILES: [&str; 2] = ["median", "quantile_cont"];
/// The least and the greatest value of an expression among groups.
pub const GROUP_EXTREMES: [&str; 2] = ["group_min", "group_max"];

/// Each with its name and its parameters. A last `group` may be repeated.
pub const MEASURES: [(&str, Measure, &[&str]); 7] = [
    ("share", Measure::Share, &["condition"]),
    ("statistical_parity_difference", Measure::StatisticalParityDifference, &["outcome", "in_group_a", "in_group_b"]),
    ("demographic_parity_difference", Measure::DemographicParityDifference, &["outcome", "group"]),
    ("demographic_parity_ratio", Measure::DemographicParityRatio, &["outcome", "group"]),
    ("equal_opportunity_difference", Measure::EqualOpportunityDifference, &["truth", "outcome", "group"]),
    ("equalized_odds_difference", Measure::EqualizedOddsDifference, &["truth", "outcome", "group"]),
    ("impact_ratio", Measure::ImpactRatio, &["group"]),
];

/// The functions that return one of their arguments.
pub const SELECTORS: [(&str, Operator); 3] =
    [("least", Operator::Least), ("greatest", Operator::Greatest), ("coalesce", Operator::Coalesce)];

pub fn functions() -> impl Iterator<Item = &'static str> {
    aggregating().chain(SELECTORS.iter().map(|known| known.0))
}

fn aggregating() -> impl Iterator<Item = &'static str> {
    let aggregates = AGGREGATES.iter().map(|known| known.0).chain(QUANTILES).chain(GROUP_EXTREMES);
    aggregates.chain(MEASURES.iter().map(|known| known.0))
}

pub fn function_name(call: &ast::Function) -> String {
    let last = call.name.0.last().and_then(|part| part.as_ident());
    last.map(|name| name.value.to_lowercase()).unwrap_or_default()
}

pub fn is_aggregating(name: &str) -> bool {
    aggregating().any(|known| known == name)
}

pub fn is_measure(name: &str) -> bool {
    MEASURES.iter().any(|known| known.0 == name)
}

/// Whether a function compares groups.
pub fn has_groups(name: &str) -> bool {
    GROUP_EXTREMES.contains(&name) || MEASURES.iter().any(|known| known.0 == name && known.1 != Measure::Share)
}
