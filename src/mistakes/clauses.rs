//! Mistakes in how a statement's clauses and conditions are joined.

use std::ops::Range;

use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::Token;

use super::mistake::{Failure, Meaning, Mistake};
use super::scan::{called, is_options, outer, selects_aggregate, split, until};
use crate::error::Symptom;
use crate::syntax::{Objective, Tokens, is_aggregating};

/// `;` before `CONSTRAINT`, an objective or `WITH (...)`.
pub fn semicolon(tokens: &Tokens, failure: &Failure) -> Option<Mistake> {
    let is_tail = |at: usize| {
        tokens.keyword(at) == Keyword::CONSTRAINT
            || Objective::begins(tokens.token(at)).is_some()
            || is_options(tokens, at)
    };
    if !failure.is_in_syntax {
        return None;
    }
    if is_tail(0) {
        let clause = tokens.written(0..1);
        let advice = format!("write the query and {clause} as one statement, with no `;` between them");
        let mistake = Mistake::new(tokens, 0..1, Vec::new()).with_advice([advice]);
        return Some(mistake.because(format!("{clause} has no query before it")));
    }
    let at = (1..tokens.list.len()).find(|&at| *tokens.token(at) == Token::SemiColon && is_tail(at + 1))?;
    let [before, clause] = [at - 1, at + 1].map(|at| tokens.written(at..at + 1));
    let mistake = Mistake::new(tokens, at - 1..at + 2, vec![Meaning::certain(format!("{before} {clause}"))]);
    Some(mistake.because(format!("this `;` ends the statement before its {clause}")))
}

fn ends_conditions(tokens: &Tokens, at: usize) -> bool {
    use Keyword::{CONSTRAINT, EXCEPT, GROUP, HAVING, INTERSECT, LIMIT, ORDER, QUALIFY, UNION, WHERE};
    matches!(
        tokens.keyword(at),
        WHERE | GROUP | HAVING | QUALIFY | ORDER | LIMIT | UNION | EXCEPT | INTERSECT | CONSTRAINT
    ) || is_options(tokens, at)
        || Objective::begins(tokens.token(at)).is_some()
        || *tokens.token(at) == Token::SemiColon
}

/// Commas between the conditions of `WHERE`, `HAVING` or `CONSTRAINT`.
pub fn commas(tokens: &Tokens, failure: &Failure) -> Option<Mistake> {
    let comma = tokens.first_from(failure.span.start);
    if !failure.is_in_syntax
        || !tokens.outermost(tokens.all()).any(|at| at == comma && *tokens.token(at) == Token::Comma)
    {
        return None;
    }
    let clause = tokens.outermost(0..comma).filter(|&at| ends_conditions(tokens, at)).last()?;
    if !matches!(tokens.keyword(clause), Keyword::WHERE | Keyword::HAVING | Keyword::CONSTRAINT) {
        return None;
    }
    let conditions = clause + 1..until(tokens, comma, |at| ends_conditions(tokens, at));
    // Other commas may be within a number, or between the columns after `FOR EACH`.
    let is_between = |at: usize| {
        let is_in_number =
            matches!(tokens.token(at + 1), Token::Number(..)) && tokens.span_at(at).end == tokens.span_at(at + 1).start;
        let is_before_name = at + 2 == conditions.end && matches!(tokens.token(at + 1), Token::Word(_));
        *tokens.token(at) == Token::Comma && (at == comma || !is_in_number && !is_before_name)
    };
    let mut parts = split(tokens, conditions.clone(), is_between);
    parts.retain(|part| !part.is_empty());
    let is_joined = |part: &Range<usize>| matches!(tokens.keyword(part.start), Keyword::AND | Keyword::OR);
    let has_or = |part: &Range<usize>| tokens.outermost(part.clone()).any(|at| tokens.keyword(at) == Keyword::OR);
    let mut joined = String::new();
    for part in &parts {
        if !joined.is_empty() {
            joined += if is_joined(part) { " " } else { " AND " };
        }
        let written = tokens.written(part.clone());
        joined += &if has_or(part) && !is_joined(part) && parts.len() > 1 { format!("({written})") } else { written };
    }
    Some(
        Mistake::new(tokens, conditions, vec![Meaning::certain(joined)])
            .because("conditions are joined by AND, not by commas"),
    )
}

/// `HAVING` for `CONSTRAINT`, in a query that has no groups.
pub fn having(tokens: &Tokens, failure: &Failure) -> Option<Mistake> {
    let having = outer(tokens, Keyword::HAVING)?;
    let at = tokens.first_from(failure.span.start);
    let is_ours = is_options(tokens, at) || called(tokens, at).is_some_and(|name| is_aggregating(&name));
    let has_other_use = [Keyword::GROUP, Keyword::CONSTRAINT].into_iter().any(|clause| outer(tokens, clause).is_some());
    let is_ungrouped = failure.symptom == Some(&Symptom::Ungrouped);
    if has_other_use || selects_aggregate(tokens) || !(at > having && is_ours || is_ungrouped) {
        return None;
    }
    let rest = until(tokens, having + 1, |at| ends_conditions(tokens, at));
    let end = until(tokens, rest, |at| is_options(tokens, at));
    let moved = format!("{} CONSTRAINT {}", tokens.written(rest..end), tokens.written(having + 1..rest));
    let meaning = Meaning::when(moved.trim_start(), "if the rows must meet that as a whole");
    Some(
        Mistake::new(tokens, having..end, vec![meaning]).because("HAVING picks groups, and this query has no GROUP BY"),
    )
}
