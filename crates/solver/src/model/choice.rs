//! Chooses the model for a lineage, now that its formula is known.

use super::index::{self, Problem};
use super::lineage::{self, LineageModel};
use super::statistics::Statistics;
use crate::constraint::Condition;
use crate::exact::ExactEvaluator;
use crate::goal::{Goal, Objective};
use crate::index::TreeShape;
use crate::lineage::{Conjunction, Judge};
use crate::search::{self, LastWord, Search, Unfinished};
use crate::space::{Candidate, Queued, Region};

/// A conjunction's index may take one part in this many of the search's memory. Its search copies cells too.
const MEMORY_SHARE: usize = 4;

/// Gives a search the repairs of a region, which has one form or all on each axis. Nothing in any other region that is
/// still to be searched comes before `later`.
pub fn search_lineage(
    judge: &Judge,
    search: &Search,
    whole: Queued<Region>,
    later: Option<&Candidate>,
    last_word: &mut LastWord,
) -> Result<(), Unfinished> {
    if whole.item.is_single() {
        return scan(judge, search, whole.first, last_word);
    }
    match by_index(judge, search, &whole.item) {
        Some(ending) if ending.is_ok() || search.budget.halt().is_some() => ending,
        // If the index has lacked the memory, or given way to the statistics, the repairs that it found still stand.
        _ => {
            let relaxation = lineage::relaxation(judge);
            search::run(&LineageModel::new(judge, &relaxation, search, whole.item), search, later, last_word)
        }
    }
}

/// One candidate needs no bounds.
fn scan(judge: &Judge, search: &Search, candidate: Candidate, last_word: &mut LastWord) -> Result<(), Unfinished> {
    search.budget.count_candidates(1);
    search.budget.count_reads(judge.lineage.size());
    let score = match judge.lineage.result(search.space, &candidate) {
        Some(returned) => judge.score(returned),
        None => last_word(&candidate).map_err(|halt| Unfinished { halt, next: candidate.clone() })?,
    };
    search.offer(candidate, score);
    Ok(())
}

/// Searches the lineage as a conjunction. `None` if it is none, or the index would be of no use.
fn by_index(judge: &Judge, search: &Search, whole: &Region) -> Option<Result<(), Unfinished>> {
    let Search { space, budget, .. } = *search;
    let all = Region::whole(space);
    let holds_an_axis = whole.extents.iter().zip(&all.extents).any(|(own, all)| own.is_single() != all.is_single());
    let (statistics, sums): (Vec<Condition>, Vec<Condition>) =
        judge.constraint.conjuncts().into_iter().cloned().partition(|part| judge.has_statistic(|at| part.reads(at)));
    let has_score_of_sums = match &judge.objective {
        Objective::Distance => true,
        // A lineage compares results as multisets, and an index by their rows.
        Objective::Jaccard => false,
        Objective::Minimize(expr) | Objective::MinimizeTolerantly(expr) => !judge.has_statistic(|at| expr.reads(at)),
    };
    if holds_an_axis || !has_score_of_sums || (sums.is_empty() && !statistics.is_empty()) {
        return None;
    }
    let conjunction = Conjunction::of(judge.lineage, space)?;
    let _memory =
        (conjunction.bytes() <= budget.memory() / MEMORY_SHARE).then(|| budget.set_aside(conjunction.bytes()))?;
    let (index, ranked_space) = (conjunction.index(), conjunction.space());
    let exact = ExactEvaluator::new(index, &ranked_space, None, TreeShape::for_cells(index.cells()));
    let goal = Goal { objective: judge.objective.clone(), ..search.goal.clone() };
    let problem = Problem::new(&exact, &Condition::All(sums), &goal);
    if statistics.is_empty() {
        return Some(index::run(&problem, search, None));
    }
    // Then only a statistic keeps the original from being the nearest repair.
    if !goal.objective.ignores_nearness() && problem.condition.holds(&exact.original().totals) {
        return None;
    }
    let judge = Judge::new(judge.lineage, Condition::All(statistics), &goal);
    let relaxation = lineage::relaxation(&judge);
    let statistics = Statistics::new(LineageModel::new(&judge, &relaxation, search, all));
    let ending = index::run(&problem, search, Some(&statistics));
    statistics.finish();
    Some(ending)
}
