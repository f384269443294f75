//! From a constrained query to its answer.

use std::time::Instant;

use sqlmend_solver::{
    self as solver, Algorithm, Budget, Condition, ExactEvaluator, Goal, Halt, Problem, Solution, TreeShape,
};

use super::config::Config;
use super::describe::{Describer, hint, setting};
use super::map;
use crate::activity::Progress;
use crate::answer::{Answer, Diagnosis, NearestMiss, Stats, Status};
use crate::error::Result;
use crate::plan::{Binding, Formula};
use crate::relation::{Choices, Engine, Timing};
use crate::syntax::{Constrained, Distance, Options};

pub async fn answer(statement: &Constrained, engine: &Engine<'_>, config: &Config) -> Result<Answer> {
    let (options, text) = (&statement.options, engine.planner.tokens.text);
    let binding = Binding::new(statement, engine.planner).await?;
    let started = Instant::now();
    let facts = engine.facts(statement, &binding).await?;
    let look_ups = started.elapsed();
    let calls = Formula::new(&statement.constraint, &binding, &facts, None)?.calls;

    // Only an index knows whether an order leaves ties.
    let (relation, predicates, timing) = if config.check_only && binding.first.is_none() {
        let (totals, timing) = engine.totals(statement, &binding, &calls).await?;
        (totals.into(), &[][..], timing)
    } else {
        let (relation, timing) = engine.relation(statement, &binding, &calls).await?;
        engine.note_absent_texts(&binding, &relation).await;
        (relation, &binding.predicates[..], timing)
    };
    engine.activity.enter(Progress::Indexing);
    let started = Instant::now();
    let choices = Choices::new(predicates, &relation, options, engine.activity)?;
    let memory = engine.reservation();
    memory.try_grow(choices.space.bytes()).map_err(|_| engine.out_of_memory("listing the candidates"))?;
    let limit = binding.first.as_ref().map(|(_, count)| *count);
    let evaluator = ExactEvaluator::new(&relation.index, &choices.space, limit, shape(options, relation.index.cells()));
    let original = evaluator.original();
    let formula = Formula::new(&statement.constraint, &binding, &facts, Some(&original.totals))?;
    let constraint = Condition::All(formula.conditions());
    let describer =
        Describer { statement, text, predicates, choices: &choices, formula: &formula, evaluator: &evaluator };
    let mut answer = Answer {
        status: if constraint.holds(&original.totals) { Status::Satisfied } else { Status::Violated },
        original: describer.query(&original, &[]),
        repairs: Vec::new(),
        proved_distance: None,
        stats: stats(options, choices.space.size(), Timing { materialize: timing.materialize + look_ups, ..timing }),
        setting: setting(statement, &binding, text),
        diagnosis: None,
        hint: None,
        map: None,
    };
    if config.check_only {
        answer.stats.candidates = 1.0;
        return Ok(answer);
    }

    let deadline = options.timeout.map(|timeout| Instant::now() + timeout);
    let budget = Budget::new(&engine.activity.monitor, deadline, engine.free_memory());
    let goal = goal(options);
    let mut solution = Solution { repairs: Vec::new(), halted: None };
    if answer.status == Status::Violated
        && limit.is_none()
        && matches!(options.algorithm, Algorithm::RangePruning | Algorithm::ClusterFiltering)
    {
        // Timed as part of the index. If it is halted, so will the search be.
        let _ = evaluator.build_tree(&budget);
    }
    answer.stats.index += started.elapsed();
    if answer.status == Status::Violated {
        engine.activity.enter(Progress::Searching { proved: 0.0, best: None });
        let started = Instant::now();
        solution = Problem::new(&evaluator, &constraint, &goal).solve(options.algorithm, &budget);
        answer.stats.search = started.elapsed();
        (answer.stats.candidates_evaluated, answer.stats.clusters_accessed) =
            (budget.candidates_evaluated(), budget.clusters_accessed());
        answer.proved_distance = solution.halted.map(|(_, proved)| proved);
        answer.status = match solution.halted {
            Some((Halt::OutOfMemory, _)) => return Err(engine.out_of_memory("searching")),
            Some((Halt::Interrupted, _)) => Status::Interrupted,
            Some((Halt::Spent, _)) => Status::Stopped,
            None if solution.repairs.is_empty() => Status::Infeasible,
            None => Status::Repaired,
        };
    }
    if answer.status == Status::Infeasible {
        let started = Instant::now();
        answer.diagnosis = Some(diagnose(&describer, &goal, &budget));
        answer.stats.explain = started.elapsed();
    }
    let unhurried = Budget::new(&engine.activity.monitor, None, engine.free_memory());
    answer.repairs = describer.repairs(&solution.repairs, &goal, &unhurried);
    answer.hint = hint(&solution.repairs, &describer).filter(|_| answer.status == Status::Repaired);
    if config.maps && answer.status != Status::Interrupted {
        answer.map = map::map(&describer, &solution.repairs, &goal, &unhurried, engine.activity);
    }
    Ok(answer)
}

fn goal(options: &Options) -> Goal {
    let Options { k, max_distance, minimal, allow_empty, .. } = *options;
    Goal { k, max_distance, minimal, allow_empty, jaccard: options.distance == Distance::Jaccard }
}

fn shape(options: &Options, cells: usize) -> TreeShape {
    let usual = if options.algorithm == Algorithm::Auto { TreeShape::for_cells(cells) } else { TreeShape::PAPER };
    TreeShape {
        branching: options.branching.unwrap_or(usual.branching),
        bucket_size: options.bucket_size.unwrap_or(usual.bucket_size),
    }
}

fn stats(options: &Options, candidates: f64, timing: Timing) -> Stats {
    Stats {
        algorithm: options.algorithm_name(),
        candidates,
        cells: timing.received.0 as u64,
        cell_bytes: timing.received.1 as u64,
        index_reused: timing.reused,
        materialize: timing.materialize,
        index: timing.index,
        ..Stats::default()
    }
}

fn diagnose(describer: &Describer, goal: &Goal, search: &Budget) -> Diagnosis {
    let formula = describer.formula;
    let explanation = solver::explain(describer.evaluator, &formula.conditions(), goal, search);
    let miss = explanation.miss.and_then(|miss| {
        let by_constants = Goal { jaccard: false, ..goal.clone() };
        let query = describer.repairs(&[miss.candidate], &by_constants, search).pop()?;
        Some(NearestMiss { query, part: miss.part, meets_others: miss.meets_others, proved: miss.proved })
    });
    Diagnosis { parts: formula.parts.iter().map(|(_, gauges)| gauges.clone()).zip(explanation.alone).collect(), miss }
}
