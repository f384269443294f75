//! Why there is no repair: which parts of the constraint can be met alone, and the nearest miss.
//!
//! Both are searches of the same space. The nearest miss minimises how far a part falls short.

use crate::budget::Budget;
use crate::constraint::{Comparator, Condition, Expr, Operator};
use crate::exact::ExactEvaluator;
use crate::objective::Objective;
use crate::problem::{Goal, Problem};
use crate::score::Score;
use crate::solve::{Algorithm, Solution, solve};
use crate::space::Candidate;

/// The work that an explanation may take even if the search took less: about a millisecond's.
const LEAST_WORK: u64 = 200_000;

/// Whether some candidate meets one part of the constraint, whatever becomes of the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alone {
    /// Some candidate does.
    Met,
    /// None does. This is proved.
    Never,
    /// The allowance of work ran out first.
    Unknown,
}

/// The candidate that comes nearest to meeting a part of the constraint.
#[derive(Debug)]
pub struct Miss {
    /// The part that it comes nearest to meeting.
    pub part: usize,
    /// Whether it meets all the other parts. If not, they played no role.
    pub meets_others: bool,
    /// The candidate.
    pub candidate: Candidate,
    /// Whether no candidate comes nearer, as opposed to none that was seen.
    pub proved: bool,
}

/// Why there is no repair.
#[derive(Debug)]
pub struct Explanation {
    /// One for each part.
    pub alone: Vec<Alone>,
    /// The nearest miss, if one was found.
    pub miss: Option<Miss>,
}

/// Explains why no candidate meets all of `parts`, for about the work that `search` has counted.
pub fn explain(exact: &ExactEvaluator, parts: &[Condition], goal: &Goal, search: &Budget) -> Explanation {
    // The nearest miss has a score of its own, so a limit on another cannot be kept.
    let max_distance = goal.max_distance.filter(|_| !goal.objective.replaces_distance());
    let same_space = max_distance == goal.max_distance;
    let goal =
        Goal { k: 1, max_distance, minimal: false, allow_empty: goal.allow_empty, objective: Objective::Distance };
    let mut explainer = Explainer { exact, goal: &goal, search, work: search.work().max(LEAST_WORK) };

    let alone: Vec<Alone> = match parts {
        [_] if same_space => vec![Alone::Never],
        _ => parts.iter().map(|part| explainer.alone(part, parts.len() as u64 + 1)).collect(),
    };
    let original = exact.original();
    let blame = |part: &usize| (alone[*part] != Alone::Never, parts[*part].holds(&original.totals));
    let miss = (0..parts.len()).min_by_key(blame).and_then(|part| {
        let mut others = parts.to_vec();
        others.remove(part);
        let others_may_hold = (0..parts.len()).all(|other| other == part || alone[other] != Alone::Never);
        let among_others = (others_may_hold && !others.is_empty()).then(|| explainer.miss(part, parts, others));
        among_others.flatten().or_else(|| explainer.miss(part, parts, Vec::new()))
    });
    Explanation { alone, miss }
}

/// Runs the searches of one explanation within one allowance of work.
struct Explainer<'a> {
    exact: &'a ExactEvaluator<'a>,
    goal: &'a Goal,
    search: &'a Budget<'a>,
    /// What is left of the allowance.
    work: u64,
}

impl Explainer<'_> {
    fn solve(&mut self, problem: &Problem, allowance: u64) -> Solution {
        let budget = self.search.rationed(allowance);
        let solution = solve(problem, Algorithm::Auto, &budget);
        self.work = self.work.saturating_sub(budget.work());
        solution
    }

    /// Spends no more than one of `shares` of the allowance.
    fn alone(&mut self, part: &Condition, shares: u64) -> Alone {
        let problem = Problem { any_will_do: true, ..Problem::new(self.exact, part, self.goal) };
        if problem.condition.holds(&self.exact.original().totals) {
            return Alone::Met;
        }
        match self.solve(&problem, self.work / shares) {
            Solution { repairs, .. } if !repairs.is_empty() => Alone::Met,
            Solution { halted: None, .. } => Alone::Never,
            _ => Alone::Unknown,
        }
    }

    fn miss(&mut self, part: usize, parts: &[Condition], required: Vec<Condition>) -> Option<Miss> {
        let meets_others = required.len() + 1 == parts.len();
        let goal = Goal { objective: Objective::Minimize(ranking(&parts[part])?), ..self.goal.clone() };
        let solution = self.solve(&Problem::new(self.exact, &Condition::All(required), &goal), self.work);
        let candidate = solution.repairs.into_iter().next()?;
        // What is left unsearched may tie with it, but cannot come nearer.
        let proved = solution.halted.is_none_or(|halted| Score::from(halted.proved) >= candidate.score);
        Some(Miss { part, meets_others, candidate, proved })
    }
}

/// An expression that ranks candidates as their [`shortfall`] does. A constant bound is left out of
/// it, as floats could not tell `1e17 - count(*)` for one candidate from that for another.
fn ranking(condition: &Condition) -> Option<Expr> {
    let negated = |expr: &Expr| Expr::integer(0).apply(Operator::Subtract, expr.clone());
    match condition {
        Condition::Compare(Comparator::Less | Comparator::LessOrEqual, left, bound @ Expr::Constant(_)) => {
            Some(left.clone().apply(Operator::StrictGreatest, bound.clone()))
        }
        Condition::Compare(Comparator::Greater | Comparator::GreaterOrEqual, left, bound @ Expr::Constant(_)) => {
            Some(negated(left).apply(Operator::StrictGreatest, negated(bound)))
        }
        _ => shortfall(condition),
    }
}

/// How far a condition is from holding: 0 where it does, or where only a strict bound is touched.
pub(crate) fn shortfall(condition: &Condition) -> Option<Expr> {
    let (parts, operator) = match condition {
        Condition::Compare(comparator, left, right) => {
            let excess = |a: &Expr, b: &Expr| a.clone().apply(Operator::Subtract, b.clone());
            let gap = match comparator {
                Comparator::Less | Comparator::LessOrEqual => excess(left, right),
                Comparator::Greater | Comparator::GreaterOrEqual => excess(right, left),
                Comparator::Equal => Expr::Abs(Box::new(excess(left, right))),
                Comparator::NotEqual => return None,
            };
            return Some(gap.apply(Operator::StrictGreatest, Expr::integer(0)));
        }
        Condition::All(parts) => (parts, Operator::StrictGreatest),
        Condition::Any(parts) => (parts, Operator::Least),
    };
    let gaps: Option<Vec<Expr>> = parts.iter().map(shortfall).collect();
    gaps?.into_iter().reduce(|all, gap| all.apply(operator, gap))
}
