//! Proposes repairs on one part of a sample, and tests them on the other.

use std::time::Instant;

use super::margin::{Margin, scaled};
use super::sample::{Part, Sample};
use crate::budget::{Budget, Halt};
use crate::constraint::{Condition, Exact, Expr};
use crate::goal::{Goal, Incumbents, Objective};
use crate::solve::Algorithm;
use crate::space::Candidate;

/// The margins that are searched for, in standard errors of the test. Luck in the two parts makes the last to pass
/// vary from below 0 to about 4, so there they are close together. The widest are for a first test that is sure to pass.
const MARGINS: [f64; 16] = [-2.0, -1.25, -0.5, 0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 4.75, 5.5, 6.5, 8.0];
/// They suit this confidence, and grow with the normal quantile of a higher one.
const CONFIDENCE_OF_MARGINS: f64 = 0.9;
/// Each test gets this share of the risk that no earlier one has been given.
const SHARE_OF_RISK: f64 = 0.4;
/// The searches share the time in equal turns, and leave the tests so many.
const TURNS_FOR_TESTS: u32 = 4;

/// What is to be shown of the population.
#[derive(Clone, Copy)]
pub struct Claim<'a> {
    /// What a repair must meet there.
    pub constraint: &'a Condition,
    /// Which repairs are wanted. It is no frontier.
    pub goal: &'a Goal,
    /// How surely: at least a half.
    pub confidence: f64,
}

/// The candidates that meet a constraint in the population, at some confidence.
#[derive(Debug)]
pub struct Certificate {
    /// In the goal's order. If the original is certified, only those that come before it.
    pub repairs: Vec<Candidate>,
    /// Whether the original is certified.
    pub has_original: bool,
    /// Of all that were proposed, the one that meets the constraint on all the rows with the most to spare.
    pub safest: Option<Candidate>,
    /// What cut a search or the tests short. The repairs are certified all the same.
    pub halt: Option<Halt>,
}

/// The chance that any candidate which it certifies fails in the population is at most `1 - confidence`.
pub fn certify(sample: &Sample, claim: &Claim, algorithm: Algorithm, budget: &Budget) -> Certificate {
    let Claim { constraint, goal, confidence } = *claim;
    let space = sample.source.space();
    let resample = |candidate: &Candidate, part| sample.resample(candidate, part, Some(confidence));
    let (proposals, mut halt) = propose(sample, claim, algorithm, budget);

    let mut incumbents = Incumbents::new(goal, space);
    let mut original = None;
    let mut unspent = 1.0 - confidence;
    let mut risk = 0.0;
    for (position, candidate) in proposals.iter().enumerate() {
        let share = if position + 1 < proposals.len() { SHARE_OF_RISK * unspent } else { unspent };
        unspent -= share;
        risk += share;
        if !resample(candidate, Part::Tested).shows(constraint, risk, budget) {
            risk = 0.0;
        } else if let Some(score) = sample.source.confirm(candidate, constraint, goal, budget) {
            let certified = candidate.clone().with_score(score);
            if certified.changes() == 0 { original = Some(certified) } else { incumbents.offer(certified, space) }
        }
        if let Some(cause) = budget.halt() {
            halt = Some(cause);
            break;
        }
    }
    let mut repairs = incumbents.into_repairs();
    repairs.retain(|repair| original.as_ref().is_none_or(|original| repair < original));

    let is_needed = repairs.is_empty() && original.is_none() && halt.is_none();
    let rated =
        proposals.into_iter().filter(|_| is_needed).map(|one| (resample(&one, Part::All).z_score(constraint), one));
    let safest = rated.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, candidate)| candidate);
    Certificate { repairs, has_original: original.is_some(), safest, halt }
}

/// The best candidate at each margin, and the original: the safest first. It reads only the searched rows.
fn propose(sample: &Sample, claim: &Claim, algorithm: Algorithm, budget: &Budget) -> (Vec<Candidate>, Option<Halt>) {
    let space = sample.source.space();
    let is_searched: Vec<bool> = sample.lots.iter().map(|&lot| Part::Searched.has(lot)).collect();
    let searched = is_searched.iter().filter(|&&is_searched| is_searched).count();
    let scale = Exact::new(is_searched.len().max(1).into(), searched.max(1).into());
    let search = sample.source.searcher(is_searched, algorithm);
    let objective = match &claim.goal.objective {
        Objective::MinimizeTolerantly(expr) => {
            Objective::MinimizeTolerantly(scaled(expr, &scale, sample.source.index()))
        }
        other => other.clone(),
    };
    let goal = Goal { k: 1, minimal: false, diverse: false, objective, ..claim.goal.clone() };
    let floors = claim.constraint.as_floors();
    let resample = |candidate: &Candidate| sample.resample(candidate, Part::Searched, None);
    // Those of the searched part are wider than the test's.
    let narrowing = (sample.fraction(Part::Searched) / sample.fraction(Part::Tested)).sqrt();
    let unit = narrowing * (normal_quantile(claim.confidence) / normal_quantile(CONFIDENCE_OF_MARGINS)).max(1.0);

    let mut reference = resample(&space.original());
    let mut proposals = vec![(reference.z_score(&floors), space.original())];
    let mut halt = None;
    for (position, margin) in MARGINS.into_iter().enumerate() {
        let condition = Margin { errors: margin * unit, reference: &reference, scale: &scale }.around(&floors);
        let turns_left = (MARGINS.len() - position) as u32 + TURNS_FOR_TESTS;
        let deadline =
            budget.deadline.map(|end| Instant::now() + end.saturating_duration_since(Instant::now()) / turns_left);
        let turn = budget.until(deadline);
        let solution = search(&condition, &goal, &turn);
        budget.count_candidates(turn.candidates_evaluated() as usize);
        budget.count_reads(turn.clusters_accessed() as usize);
        halt = solution.halted.map(|halted| halted.cause).or(halt);

        let Some(candidate) = solution.repairs.into_iter().next().map(|best| best.with_score(0.0)) else { break };
        if proposals.iter().any(|(_, known)| *known == candidate) {
            continue;
        }
        let replicates = resample(&candidate);
        proposals.push((replicates.z_score(&floors), candidate));
        // The errors of the largest result are the least, and the best known.
        if replicates.estimate(&Expr::ROWS) > reference.estimate(&Expr::ROWS) {
            reference = replicates;
        }
    }
    proposals.sort_by(|a, b| b.0.total_cmp(&a.0));
    (proposals.into_iter().map(|(_, candidate)| candidate).collect(), halt)
}

/// About how many times as many rows it would take to certify what holds on all the rows by this z-score, with a
/// standard error to spare for bad luck. `None` if it does not hold.
pub fn shortage(z_score: f64, confidence: f64, sample: &Sample, tested: Part) -> Option<f64> {
    let share = if tested == Part::All { 1.0 } else { SHARE_OF_RISK };
    let needed = normal_quantile(1.0 - share * (1.0 - confidence)) + 1.0;
    let factor = (needed / z_score).powi(2) / sample.fraction(tested);
    Some(factor).filter(|factor| z_score > 0.0 && factor.is_finite())
}

/// Tukey's approximation, which is within 1% up to 0.999.
fn normal_quantile(chance: f64) -> f64 {
    4.91 * (chance.powf(0.14) - (1.0 - chance).powf(0.14))
}
