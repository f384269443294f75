//! One lineage by itself, with no runner behind it, as [`sampling`](crate::sampling) needs it.

use super::judge::Judge;
use super::listing::Listing;
use super::model::{Atom, Layer, Lineage, Presence};
use super::search::Search;
use crate::budget::Budget;
use crate::constraint::{Comparator, Condition, Expr};
use crate::incumbents::Incumbents;
use crate::index::Index;
use crate::problem::{Goal, Unfinished};
use crate::solve::{Algorithm, Solution, in_passes};
use crate::space::{Queued, Region, Space};

impl Lineage {
    pub(crate) fn index(&self) -> &Index {
        &self.index
    }

    pub(crate) fn judge(&self, constraint: &Condition, goal: &Goal) -> Judge<'_> {
        let has_rows = (!goal.allow_empty).then(|| Expr::ROWS.compare(Comparator::Greater, Expr::integer(0)));
        let condition = Condition::All([constraint.clone()].into_iter().chain(has_rows).collect());
        Judge { lineage: self, condition, objective: goal.objective.clone() }
    }

    /// A candidate that only a runner could decide is no repair. Any algorithm but [`Algorithm::Auto`] is brute force.
    pub(crate) fn solve(
        &self,
        space: &Space,
        constraint: &Condition,
        goal: &Goal,
        algorithm: Algorithm,
        budget: &Budget,
    ) -> Solution {
        let judge = &self.judge(constraint, goal);
        in_passes(goal, space, |incumbents, counts| {
            if algorithm != Algorithm::Auto {
                return self.scan_each(judge, space, goal, budget, incumbents);
            }
            let whole = Queued::region(Region::whole(space), space, goal.objective.least_score());
            Search { space, judge, budget, any_will_do: false, later: None }
                .run(whole, incumbents, counts, &mut |_| Ok(None))
        })
    }

    fn scan_each(
        &self,
        judge: &Judge,
        space: &Space,
        goal: &Goal,
        budget: &Budget,
        incumbents: &mut Incumbents,
    ) -> Result<(), Unfinished> {
        let listing = Listing { space, listed: &vec![true; space.axes.len()], goal, budget, any_will_do: false };
        listing.each(incumbents, |candidate, _, incumbents| {
            budget.count_candidates(1);
            budget.count_reads(self.size());
            if let Some(score) = self.result(space, &candidate).and_then(|returned| judge.score(returned)) {
                incumbents.offer(candidate.with_score(score), space);
            }
            Ok(())
        })
    }

    /// The same, but only the judged rows that are kept can be present.
    pub(crate) fn part(&self, is_kept: Vec<bool>) -> Self {
        let mut layers = self.layers.clone();
        if let Some(last) = layers.last_mut() {
            last.presence = Presence::All(vec![last.presence.clone(), Presence::Atom(last.atoms.len())]);
            last.atoms.push(Atom::Flag(is_kept));
        }
        Self {
            layers,
            index: self.index.part(|_| true),
            window: self.window.clone(),
            identities: self.identities.clone(),
        }
    }

    /// For each judged row, a hash of its atoms and its witnesses that does not depend on the order of any rows.
    pub(crate) fn hashes(&self, mix: fn(u64, u64) -> u64) -> Vec<u64> {
        let mut layers: Vec<Vec<u64>> = Vec::new();
        for Layer { len, atoms, .. } in &self.layers {
            let mut hashes = vec![0; *len];
            for atom in atoms {
                let values: Vec<u64> = match atom {
                    Atom::Flag(flags) => flags.iter().map(|&flag| flag.into()).collect(),
                    Atom::Test { slots, .. } => slots.iter().map(|&slot| slot.into()).collect(),
                    Atom::Total { layer, groups, amounts, .. } => {
                        let mut totals = vec![0_u64; self.layers[*layer].group_count];
                        for (row, (&group, &hash)) in self.layers[*layer].groups.iter().zip(&layers[*layer]).enumerate()
                        {
                            let amount = amounts.as_ref().map_or(1, |amounts| amounts[row] as u64);
                            totals[group as usize] = totals[group as usize].wrapping_add(mix(hash, amount));
                        }
                        groups.iter().map(|&group| totals.get(group as usize).copied().unwrap_or(0)).collect()
                    }
                };
                hashes.iter_mut().zip(values).for_each(|(hash, value)| *hash = mix(*hash, value));
            }
            layers.push(hashes);
        }
        layers.pop().unwrap_or_default()
    }
}
