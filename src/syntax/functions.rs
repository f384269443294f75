//! The functions that a constraint can call, by name.

use datafusion::sql::sqlparser::ast;
use sqlmend_solver::Operator;

use super::options::OPTIONS;

/// An aggregate function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Count,
    CountIf,
    Sum,
    Avg,
    Min,
    Max,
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

pub const AGGREGATES: [(&str, Function); 6] = [
    ("count", Function::Count),
    ("count_if", Function::CountIf),
    ("sum", Function::Sum),
    ("avg", Function::Avg),
    ("min", Function::Min),
    ("max", Function::Max),
];

/// Each with its name and its parameters.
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

/// The words that sqlmend adds to SQL: its aggregates, measures and options.
pub fn vocabulary() -> impl Iterator<Item = &'static str> {
    functions().chain(OPTIONS)
}

pub fn functions() -> impl Iterator<Item = &'static str> {
    let aggregates = AGGREGATES.iter().map(|known| known.0);
    aggregates.chain(MEASURES.iter().map(|known| known.0)).chain(SELECTORS.iter().map(|known| known.0))
}

pub fn function_name(call: &ast::Function) -> String {
    let last = call.name.0.last().and_then(|part| part.as_ident());
    last.map(|name| name.value.to_lowercase()).unwrap_or_default()
}

pub fn is_aggregating(name: &str) -> bool {
    AGGREGATES.iter().any(|known| known.0 == name) || MEASURES.iter().any(|known| known.0 == name)
}
