//! What every kind of search is given, and how its ending goes into the answer.

use std::time::Duration;

use sqlmend_solver::{
    Budget, Candidate, Comparator, Condition, Explanation, Expr, Goal, Halt, Number, Objective, Operator, Solution,
};

use super::describe::{Describer, Judgement};
use crate::activity::Progress;
use crate::answer::{Answer, Diagnosis, NearestMiss, Part, Question, Repair, Stats, Status, Value};
use crate::bind::Formula;
use crate::error::{Error, Result};
use crate::fetch::Engine;
use crate::syntax::{Choice, Constrained, Distance, Options};
use crate::text::number::whole;

pub fn goal(statement: &Constrained, formula: &Formula) -> Goal {
    let Options { max_distance, minimal, allow_empty, max_changes, diverse, frontier, distance, .. } =
        statement.options;
    let by_distance = if distance == Distance::Jaccard { Objective::Jaccard } else { Objective::Distance };
    let objective = score(statement, formula).map_or(by_distance, Objective::MinimizeTolerantly);
    Goal { k: statement.options.k(), max_distance, minimal, allow_empty, objective, max_changes, diverse, frontier }
}

/// The statement's objective, with the sign that makes the least value the best.
pub fn score(statement: &Constrained, formula: &Formula) -> Option<Expr> {
    let value = formula.objective.clone()?;
    Some(if statement.constraint.objective.as_ref()?.maximizes {
        Expr::integer(0).apply(Operator::Subtract, value)
    } else {
        value
    })
}

/// The score that a repair must beat: that of an original which meets the constraint.
pub fn score_to_beat(statement: &Constrained, original: Judgement) -> Option<Number> {
    let score = score(statement, original.formula)?.value(&original.evaluation.totals);
    Some(score).filter(|score| score.number.is_some() && original.holds())
}

/// Whether there can be repairs: the original breaks the constraint, or there is an objective.
pub fn needs_search(original: Judgement) -> bool {
    original.formula.objective.is_some() || !original.holds()
}

/// The phase of a search that has just begun.
pub fn searching(statement: &Constrained) -> Progress {
    match &statement.constraint.objective {
        // It makes many searches, none of whose bounds is the statement's.
        _ if statement.options.confidence.is_some() => Progress::Testing,
        Some(objective) => Progress::Optimizing { maximizes: objective.maximizes, bound: f64::NAN, best: None },
        None => Progress::Searching { proved: 0.0, best: None },
    }
}

/// What a repair must meet: the parts of the constraint, any limits on its size, and any score to beat.
pub fn conditions(statement: &Constrained, formula: &Formula, to_beat: Option<Number>) -> Vec<Condition> {
    let is_better = score(statement, formula)
        .zip(to_beat)
        .map(|(score, bound)| score.compare(Comparator::Less, Expr::Constant(bound)));
    let limits = statement
        .constraint
        .size
        .iter()
        .flat_map(|size| [(Comparator::GreaterOrEqual, *size.start()), (Comparator::LessOrEqual, *size.end())]);
    let limits = limits.map(|(comparator, rows)| Expr::ROWS.compare(comparator, Expr::number(whole(rows))));
    formula.conditions().into_iter().chain(limits).chain(is_better).collect()
}

/// The answer before any search: whether the original meets the constraint.
pub fn verdict(describer: &Describer, original: Judgement, question: Question) -> Answer {
    let space = &describer.choices.space;
    Answer {
        status: if original.holds() { Status::Satisfied } else { Status::Violated },
        original: describer.query(&space.original(), original),
        repairs: Vec::new(),
        proved_distance: None,
        proved_objective: None,
        shortage: None,
        stats: Stats {
            algorithm: describer.statement.options.algorithm.name(),
            candidates: space.size(),
            ..Stats::default()
        },
        question,
        is_searched: false,
        is_certified: false,
        diagnosis: None,
        alternatives: Vec::new(),
        further: None,
        map: None,
        found: None,
    }
}

/// Records how a search ended, and what it took.
pub fn record_search(
    answer: &mut Answer,
    solution: &Solution,
    budget: &Budget,
    time: Duration,
    engine: &Engine,
) -> Result<()> {
    record_work(answer, budget, time);
    answer.status = match solution.halted {
        Some(halted) => status_after(halted.cause, engine)?,
        None if !solution.repairs.is_empty() => Status::Repaired,
        None if answer.original.holds => Status::Satisfied,
        None => Status::Infeasible,
    };
    let proved = solution.halted.map(|halted| halted.proved);
    let Some(maximizes) = answer.question.maximizes() else {
        answer.proved_distance = proved;
        return Ok(());
    };
    // What is left to search may be worse than what is known.
    let signed = |number: f64| signed(number, maximizes);
    let own = answer.original.objective.as_ref().filter(|_| answer.original.holds).and_then(Value::number).map(signed);
    let known = solution.repairs.iter().map(Candidate::score).chain(own);
    answer.proved_objective = proved.map(|proved| signed(known.fold(proved, f64::min)));
    Ok(())
}

/// Makes the verdict on the original the answer of a search that the timeout has left no time for.
pub fn unsearched(mut answer: Answer, engine: &Engine) -> Answer {
    engine.activity.note("the timeout came while the rows and the candidates were still being listed".to_owned());
    answer.is_searched = true;
    let least = if answer.question.maximizes().is_some() { f64::NEG_INFINITY } else { 0.0 };
    cut_short(&mut answer, [least]);
    answer
}

/// Keeps only the first repairs, as there was no time to run the others.
pub fn keep_repairs(answer: &mut Answer, count: usize) {
    let missing: Vec<f64> =
        answer.repairs.iter().skip(count).map(|repair| headline(repair, &answer.question)).collect();
    answer.repairs.truncate(count);
    cut_short(answer, missing);
}

/// Its distance or, under an objective, its score.
fn headline(repair: &Repair, question: &Question) -> f64 {
    let Some(maximizes) = question.maximizes() else { return repair.distance };
    repair.query.objective.as_ref().and_then(Value::number).map_or(f64::NEG_INFINITY, |value| signed(value, maximizes))
}

/// From an objective's value to its score, or back.
fn signed(number: f64, maximizes: bool) -> f64 {
    if maximizes { 0.0 - number } else { number }
}

/// Stops an answer, if it may lack some repairs. They are given by their [headlines](Objective::headline).
pub fn cut_short(answer: &mut Answer, missing: impl IntoIterator<Item = f64>) {
    let Some(first) = missing.into_iter().reduce(f64::min) else { return };
    if answer.status != Status::Interrupted {
        answer.status = Status::Stopped;
    }
    match answer.question.maximizes() {
        _ if answer.question.options.confidence.is_some() => {}
        None => answer.proved_distance = Some(answer.proved_distance.map_or(first, |proved| proved.min(first))),
        Some(maximizes) => {
            let shown = answer.repairs.iter().map(|repair| headline(repair, &answer.question));
            let best = shown.chain(answer.proved_objective.map(|bound| signed(bound, maximizes))).fold(first, f64::min);
            answer.proved_objective = Some(signed(best, maximizes));
        }
    }
}

pub fn record_work(answer: &mut Answer, budget: &Budget, time: Duration) {
    answer.is_searched = true;
    answer.stats.search = time;
    answer.stats.candidates_evaluated = budget.candidates_evaluated();
    answer.stats.clusters_accessed = budget.clusters_accessed();
}

pub fn status_after(halt: Halt, engine: &Engine) -> Result<Status> {
    match halt {
        Halt::OutOfMemory => Err(engine.out_of_memory("searching")),
        Halt::Interrupted => Ok(Status::Interrupted),
        Halt::Spent => Ok(Status::Stopped),
    }
}

/// `miss` is the explanation's nearest miss, described.
pub fn diagnosis(formula: &Formula, explanation: Explanation, miss: Option<Repair>) -> Diagnosis {
    let miss = explanation.miss.zip(miss).map(|(miss, candidate)| NearestMiss {
        candidate,
        part: miss.part,
        meets_others: miss.meets_others,
        proved: miss.proved,
    });
    let parts = formula.parts.iter().zip(explanation.alone);
    Diagnosis { parts: parts.map(|((_, gauges), alone)| Part { comparisons: gauges.clone(), alone }).collect(), miss }
}

pub fn unsteady() -> Error {
    Error::new("a repair returned other rows when it was run again, so no answer can be trusted")
        .with_help("end each ORDER BY under a LIMIT, an OVER or a DISTINCT ON with a unique column")
        .with_help("where a sum of floats is compared, round it or cast its terms to DECIMAL")
}
