//! Why there is no repair: which parts of the constraint can be met alone, and the nearest miss.
//!
//! Both are searches of the same space. The nearest miss minimises how far a part falls short.

use crate::budget::Budget;
use crate::constraint::{Comparator, Condition, Expr, Number, Operator, Totals};
use crate::exact::ExactEvaluator;
use crate::goal::{Goal, Objective};
use crate::lineage::Judge;
use crate::model::enumerated::{Nested, Settings};
use crate::model::index::{self, Problem};
use crate::score::Score;
use crate::search::{Search, Solution};
use crate::space::{Candidate, Space};

/// The work that an explanation may take even if the search took less: about a millisecond's.
const LEAST_WORK: u64 = 200_000;
/// The same where the rows come as lineages: about twenty runs'.
const LEAST_NESTED_WORK: u64 = 4_000_000;
/// There it may take so many times the work of its search. The nearest miss must see every setting that the search
/// saw, so once would never be enough.
const NESTED_FACTOR: u64 = 2;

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

/// Explains why no candidate meets all of `parts`, for about the work that `search` has counted. It keeps to the
/// goal's `max_changes`, and ignores `minimal` and `diverse`.
pub fn explain(exact: &ExactEvaluator, parts: &[Condition], goal: &Goal, search: &Budget) -> Explanation {
    let solve = &mut |question: &Question, search: Search| {
        let problem = Problem::new(exact, &question.condition(parts), search.goal);
        search.solve(|search| index::run(&problem, search, None))
    };
    let original = &exact.original().totals;
    Explainer { solve, space: exact.space, parts, original, search, work: search.work().max(LEAST_WORK) }.explain(goal)
}

/// Explains why no candidate meets all of `parts`, in about the time that `search` took. `original` and `parts`
/// are the totals and the constraint of the user's own query.
pub fn explain_nested(
    nested: &mut Nested,
    original: &[Number],
    parts: &[Condition],
    goal: &Goal,
    search: &Budget,
) -> Explanation {
    let space = nested.space;
    let has_settings = nested.enumerated.contains(&true);
    let solve = &mut |question: &Question, search: Search| {
        let goal = search.goal;
        let settings = Settings::new(nested, |instance| {
            let mut judge = Judge::new(&instance.lineage, question.condition(&instance.parts), goal);
            // The goal's own ranking leaves out the part's bound, which may differ between settings.
            if let Some(part) = question.approached.filter(|_| has_settings) {
                judge.objective = Objective::Minimize(shortfall(&instance.parts[part])?);
            }
            Some(judge)
        });
        settings.solve(search, false)
    };
    let work = search.work().saturating_mul(NESTED_FACTOR).max(LEAST_NESTED_WORK);
    Explainer { solve, space, parts, original, search, work }.explain(goal)
}

/// One search of an explanation.
struct Question {
    /// The parts that must hold.
    required: Vec<usize>,
    /// The part to come as near to as can be. The goal's objective is then its [`ranking`]. Without one, any repair
    /// will do.
    approached: Option<usize>,
}

impl Question {
    fn condition(&self, parts: &[Condition]) -> Condition {
        Condition::All(self.required.iter().map(|&part| parts[part].clone()).collect())
    }
}

/// Runs the searches of one explanation within one allowance of work.
struct Explainer<'a> {
    solve: &'a mut dyn FnMut(&Question, Search) -> Solution,
    space: &'a Space,
    parts: &'a [Condition],
    /// The totals of the user's own query.
    original: &'a Totals,
    search: &'a Budget<'a>,
    /// What is left of the allowance.
    work: u64,
}

impl Explainer<'_> {
    fn explain(mut self, goal: &Goal) -> Explanation {
        // The nearest miss has a score of its own, so a limit on another cannot be kept.
        let max_distance = goal.max_distance.filter(|_| !goal.objective.replaces_distance());
        let same_space = max_distance == goal.max_distance;
        let goal = &Goal {
            k: 1,
            max_distance,
            minimal: false,
            diverse: false,
            objective: Objective::Distance,
            frontier: false,
            ..*goal
        };

        let parts = 0..self.parts.len();
        let alone: Vec<Alone> = match self.parts {
            [_] if same_space => vec![Alone::Never],
            _ => parts.clone().map(|part| self.alone(part, goal)).collect(),
        };
        let blame = |part: &usize| (alone[*part] != Alone::Never, self.parts[*part].holds(self.original));
        let miss = parts.clone().min_by_key(blame).and_then(|part| {
            let others: Vec<usize> = parts.filter(|&other| other != part).collect();
            let others_may_hold = others.iter().all(|&other| alone[other] != Alone::Never);
            let among_others = (others_may_hold && !others.is_empty()).then(|| self.miss(part, others, goal));
            among_others.flatten().or_else(|| self.miss(part, Vec::new(), goal))
        });
        Explanation { alone, miss }
    }

    fn ask(&mut self, question: &Question, goal: &Goal, allowance: u64) -> Solution {
        let budget = self.search.rationed(allowance);
        let search = Search::new(self.space, goal, &budget);
        let solution =
            (self.solve)(question, if question.approached.is_some() { search } else { search.for_any_repair() });
        self.work = self.work.saturating_sub(budget.work());
        solution
    }

    /// Leaves a share of the allowance for each other part, and one for the nearest miss.
    fn alone(&mut self, part: usize, goal: &Goal) -> Alone {
        let has_rows = Expr::ROWS.compare(Comparator::Greater, Expr::integer(0)).holds(self.original);
        if self.parts[part].holds(self.original) && (goal.allow_empty || has_rows) {
            return Alone::Met;
        }
        let allowance = self.work / (self.parts.len() as u64 + 1);
        match self.ask(&Question { required: vec![part], approached: None }, goal, allowance) {
            Solution { repairs, .. } if !repairs.is_empty() => Alone::Met,
            Solution { halted: None, .. } => Alone::Never,
            _ => Alone::Unknown,
        }
    }

    fn miss(&mut self, part: usize, required: Vec<usize>, goal: &Goal) -> Option<Miss> {
        let meets_others = required.len() + 1 == self.parts.len();
        let goal = Goal { objective: Objective::Minimize(ranking(&self.parts[part])?), ..goal.clone() };
        let solution = self.ask(&Question { required, approached: Some(part) }, &goal, self.work);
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
