//! The constraint's comparisons in plain words.

use sqlmend_solver::{Exact, Operator};

use super::words;
use crate::syntax::{Comparison, Constraint, Function, Measure, Objective, Requirement, Term};
use crate::text::number::whole;
use crate::text::{listed, number};

/// What a comparison's or an objective's figures are given in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Plain,
    Percent,
    /// One percentage less another.
    Points,
}

impl Unit {
    pub fn of(comparison: &Comparison) -> Self {
        match comparison.is_rate() {
            true if is_gap(&comparison.subject) => Self::Points,
            true => Self::Percent,
            false => Self::Plain,
        }
    }

    pub fn after(self, figure: &str) -> String {
        match self {
            Self::Plain => figure.to_owned(),
            Self::Percent => format!("{figure}%"),
            Self::Points if figure == "1" => "1 point".to_owned(),
            Self::Points => format!("{figure} points"),
        }
    }
}

/// The start of a sentence, such as `The share of rows where sex is “F”`.
pub fn subject(constraint: &Constraint, term: &Term) -> String {
    words::sentence(&Phraser { constraint }.term(term))
}

/// Whether a term's words have an aside after a comma, which a sentence must close.
pub fn has_aside(term: &Term) -> bool {
    match term {
        Term::Binary(operator, left, right) => *operator == Operator::Coalesce || has_aside(left) || has_aside(right),
        Term::Abs(inner) => !matches!(**inner, Term::Binary(Operator::Subtract, ..)) || has_aside(inner),
        _ => term.has_groups(),
    }
}

/// Such as `at least 40%`.
pub fn requirement(constraint: &Constraint, comparison: &Comparison) -> String {
    let bound = |term: &Term| match (term.number(), Unit::of(comparison)) {
        (None, _) | (_, Unit::Plain) => Phraser { constraint }.term(term),
        (Some(rate), unit) => unit.after(&number::literal(&(rate * whole(100)))),
    };
    match &comparison.test {
        Requirement::Compare(comparator, term) => {
            let is_time = matches!(term, Term::Scalar(at) if words::is_time(&constraint.scalars[*at].text));
            format!("{} {}", words::relation(*comparator, is_time), bound(term))
        }
        Requirement::Between { negated: false, low, high } => format!("from {} to {}", bound(low), bound(high)),
        Requirement::Between { negated: true, low, high } => format!("below {} or above {}", bound(low), bound(high)),
    }
}

/// What follows `is to be`.
pub fn aim(objective: &Objective) -> &'static str {
    if objective.maximizes { "as high as can be" } else { "as low as can be" }
}

/// Whether a rate is one rate less another.
fn is_gap(rate: &Term) -> bool {
    match rate {
        Term::Measure { measure, .. } => {
            !matches!(measure, Measure::Share | Measure::DemographicParityRatio | Measure::ImpactRatio)
        }
        Term::Abs(inner) | Term::AmongGroups { within: inner, .. } => is_gap(inner),
        _ => matches!(rate, Term::Binary(Operator::Subtract, ..)),
    }
}

/// Words the terms of one constraint, each as a noun phrase.
struct Phraser<'a> {
    constraint: &'a Constraint,
}

impl Phraser<'_> {
    fn text(&self, row: usize) -> &str {
        &self.constraint.rows[row].text
    }

    fn condition(&self, row: usize) -> String {
        words::condition(self.text(row))
    }

    fn keys(&self, grouping: usize) -> String {
        let keys = &self.constraint.groupings[grouping].keys;
        listed(&keys.iter().map(|&key| words::value(self.text(key))).collect::<Vec<_>>(), keys.len())
    }

    fn term(&self, term: &Term) -> String {
        if let Some(number) = term.number() {
            return words::amount(&number::literal(&number));
        }
        match term {
            Term::Number(_) => "undefined".to_owned(),
            Term::Scalar(at) => words::value(&self.constraint.scalars[*at].text),
            Term::Aggregate { function, argument, filter } => match self.counted_rows(term) {
                Some(rows) => format!("the number of {rows}"),
                None => self.aggregate(function, *argument, *filter),
            },
            Term::Measure { measure, conditions, grouping } => self.measure(*measure, conditions, *grouping),
            Term::AmongGroups { is_min, within, grouping } => {
                let end = if *is_min { "lowest" } else { "highest" };
                format!("{}, for the {} where that is {end}", self.term(within), self.keys(*grouping))
            }
            Term::Abs(inner) => match &**inner {
                Term::Binary(Operator::Subtract, left, right) => {
                    format!("the gap between {} and {}", self.operand(left), self.operand(right))
                }
                _ => format!("the size, up or down, of {}", self.operand(inner)),
            },
            Term::Binary(..) => self.share(term).unwrap_or_else(|| self.arithmetic(term)),
        }
    }

    /// A loop, as a long sum is as deep as it has terms, and the caller's stack may be small.
    fn arithmetic(&self, mut term: &Term) -> String {
        let mut steps = Vec::new();
        while let Term::Binary(operator, left, right) = term
            && term.number().is_none()
            && self.share(term).is_none()
        {
            steps.push((operator, self.operand(right)));
            term = left;
        }
        let mut left = self.operand(term);
        while let Some((operator, right)) = steps.pop() {
            let text = match operator {
                Operator::Add => format!("{left} plus {right}"),
                Operator::Subtract => format!("{left} minus {right}"),
                Operator::Multiply => format!("{left} times {right}"),
                Operator::Divide => format!("{left} divided by {right}"),
                Operator::Least | Operator::StrictLeast => format!("the lesser of {left} and {right}"),
                Operator::Greatest | Operator::StrictGreatest => format!("the greater of {left} and {right}"),
                Operator::Coalesce => format!("{left}, or {right} if that is undefined"),
            };
            left = if steps.is_empty() { text } else { format!("({text})") };
        }
        left
    }

    /// In brackets, unless it is plain where it ends.
    fn operand(&self, term: &Term) -> String {
        let is_short = match term {
            Term::Aggregate { argument, filter: None, .. } => {
                argument.is_none_or(|row| words::is_column(self.text(row)))
            }
            _ => matches!(term, Term::Scalar(_) | Term::Number(_)) || term.number().is_some(),
        };
        if is_short { self.term(term) } else { format!("({})", self.term(term)) }
    }

    /// Such as `rows where gender is “F”`, if the term counts those.
    fn counted_rows(&self, term: &Term) -> Option<String> {
        let Term::Aggregate { function: function @ (Function::Count | Function::CountIf), argument, filter } = term
        else {
            return None;
        };
        let counted = match *argument {
            None => None,
            Some(row) if *function == Function::CountIf || words::is_condition(self.text(row)) => {
                Some(self.text(row).to_owned())
            }
            Some(row) if words::is_column(self.text(row)) => Some(format!("{} IS NOT NULL", self.text(row))),
            // Only its type tells whether it is a condition.
            Some(_) => return None,
        };
        Some(match (counted, filter.map(|row| self.text(row))) {
            (None, None) => "rows".to_owned(),
            (Some(counted), Some(filter)) => {
                format!("rows where {}", words::condition(&format!("({counted}) AND ({filter})")))
            }
            (Some(counted), None) => format!("rows where {}", words::condition(&counted)),
            (None, Some(filter)) => format!("rows where {}", words::condition(filter)),
        })
    }

    fn aggregate(&self, function: &Function, argument: Option<usize>, filter: Option<usize>) -> String {
        let what = match function {
            Function::Count | Function::CountIf => "count".to_owned(),
            Function::CountDistinct => "number of different values".to_owned(),
            Function::Sum => "total".to_owned(),
            Function::Avg => "average".to_owned(),
            Function::Min => "least value".to_owned(),
            Function::Max => "greatest value".to_owned(),
            Function::Quantile(fraction) if *fraction == Exact::new(1.into(), 2.into()) => "median".to_owned(),
            Function::Quantile(fraction) => format!("{}% quantile", number::literal(&(fraction * whole(100)))),
            Function::StandardDeviation => "standard deviation".to_owned(),
        };
        let argument = argument.map(|row| words::value(self.text(row))).unwrap_or_default();
        let among = filter.map(|row| format!(" where {}", self.condition(row))).unwrap_or_default();
        format!("the {what} of {argument}{among}")
    }

    /// A quotient whose top is a part of its bottom.
    fn share(&self, quotient: &Term) -> Option<String> {
        let Term::Binary(Operator::Divide, part, all) = quotient else { return None };
        match (&**part, &**all) {
            (_, Term::Aggregate { function: Function::Count, argument: None, filter: None }) => {
                Some(format!("the share of {}", self.counted_rows(part)?))
            }
            (
                Term::Aggregate { function: Function::Sum, argument: Some(row), filter: Some(filter) },
                Term::Aggregate { function: Function::Sum, argument: Some(same), filter: None },
            ) if row == same => Some(format!(
                "the share of the total of {} that is in rows where {}",
                words::value(self.text(*row)),
                self.condition(*filter)
            )),
            _ => None,
        }
    }

    fn measure(&self, measure: Measure, conditions: &[usize], grouping: Option<usize>) -> String {
        let condition = |at: usize| self.condition(conditions[at]);
        let outcome = |at: usize| match words::is_column(self.text(conditions[at])) {
            true => words::value(self.text(conditions[at])),
            false => format!("({})", condition(at)),
        };
        let keys = grouping.map(|grouping| self.keys(grouping)).unwrap_or_default();
        let gap = |at: usize| format!("the gap between the highest and the lowest rate of {}, by {keys}", outcome(at));
        match measure {
            Measure::Share => format!("the share of rows where {}", condition(0)),
            Measure::StatisticalParityDifference => {
                format!("the rate of {} where {}, minus its rate where {}", outcome(0), condition(1), condition(2))
            }
            Measure::DemographicParityDifference => gap(0),
            Measure::DemographicParityRatio => {
                format!("the lowest rate of {} as a share of the highest, by {keys}", outcome(0))
            }
            Measure::EqualOpportunityDifference => format!("{}, among rows where {}", gap(1), condition(0)),
            Measure::EqualizedOddsDifference => {
                format!(
                    "{}, among rows where {} or among those where that is false, whichever gap is wider",
                    gap(1),
                    condition(0)
                )
            }
            Measure::ImpactRatio => format!("the lowest rate of selection as a share of the highest, by {keys}"),
        }
    }
}
