//! One measure written for another, and a percentage written for a fraction.

use datafusion::sql::sqlparser::tokenizer::Token;
use num_traits::Signed;

use super::mistake::{Failure, Meaning, Mistake, change};
use super::scan::{after_brackets, called, split};
use crate::error::Symptom;
use crate::syntax::{Comparison, Constraint, Splice, Term, Tokens, apply};
use crate::text::number;
use crate::text::number::{power_of_ten, whole};

const PARITY_RATIO: &str = "demographic_parity_ratio";
/// What the impact ratio is also called.
const OTHER_NAMES: [&str; 7] = [
    "disparate_impact",
    "disparate_impact_ratio",
    "adverse_impact",
    "adverse_impact_ratio",
    "selection_ratio",
    "selection_rate_ratio",
    "four_fifths",
];

/// A call with groups and no outcome, which is about who is selected.
pub fn impact_ratio(tokens: &Tokens, failure: &Failure) -> Option<Mistake> {
    let failed = tokens.first_from(failure.span.start);
    // With several groups, the first is taken for the outcome, and fails as that.
    let is_no_outcome = failure.symptom == Some(&Symptom::NotACondition);
    let call = if is_no_outcome { failed.checked_sub(2)? } else { failed };
    let name = called(tokens, call).filter(|name| name == PARITY_RATIO || OTHER_NAMES.contains(&name.as_str()))?;
    let end = after_brackets(tokens, call + 1);
    let arguments = call + 2..end - 1;
    let count = split(tokens, arguments.clone(), |at| *tokens.token(at) == Token::Comma).len();
    if arguments.is_empty() || !(is_no_outcome || failure.is_in_syntax && count == 1) {
        return None;
    }
    let meaning = Meaning::when(
        format!("impact_ratio({})", tokens.written(arguments)),
        "to compare how much of each group the query selects",
    );
    let mistake = Mistake::new(tokens, call..end, vec![meaning]);
    Some(if name == PARITY_RATIO { mistake } else { mistake.because(format!("there is no measure `{name}`")) })
}

/// Notes on fractions that are compared with a number beyond 1.
pub fn unreachable_bounds(constraint: &Constraint, tokens: &Tokens) -> Vec<String> {
    let of_fractions = constraint.comparisons.iter().filter(|comparison| comparison.subject.is_fraction());
    of_fractions.filter_map(|comparison| unreachable_bound(comparison, tokens)).collect()
}

fn unreachable_bound(comparison: &Comparison, tokens: &Tokens) -> Option<String> {
    let sizes = comparison.test.bounds().into_iter().filter_map(Term::number).map(|bound| bound.abs());
    let greatest = sizes.max().filter(|size| *size > whole(1))?;
    let subject = &comparison.subject_text;
    let note =
        format!("{subject} is a fraction, in which 1 is 100%, so it never reaches {}", number::literal(&greatest));
    let as_fraction = |at: usize| {
        let Token::Number(text, _) = tokens.token(at) else { return None };
        let percentage = number::parse(text).filter(|number| *number >= whole(1))?;
        Some(Splice { span: tokens.span_at(at), text: number::literal(&(percentage * power_of_ten(-2))) })
    };
    let span = comparison.span.clone();
    let range = tokens.first_from(span.start)..tokens.first_from(span.end);
    let splices: Vec<Splice> = tokens.outermost(range.clone()).filter_map(as_fraction).collect();
    if greatest > whole(100) || splices.is_empty() {
        return Some(note);
    }
    let (corrected, _) = apply(tokens.text, span, &splices);
    let corrected = Tokens::new(&corrected, None).ok()?;
    let meaning = Meaning::when(corrected.written(corrected.all()), "if that is in percent");
    Some(format!("{note}; {}", change(&tokens.written(range), &[meaning])))
}
