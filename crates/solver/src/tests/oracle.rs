//! The answer by definition: every candidate, row by row.

use num_traits::{Signed, ToPrimitive};

use super::generate::Case;
use crate::score::Score;
use crate::*;

impl Case {
    pub fn candidates(&self) -> Vec<Candidate> {
        let mut all = vec![self.space.original()];
        for (position, axis) in self.space.axes.iter().enumerate() {
            let forms = |base: &Candidate| -> Vec<Candidate> {
                match axis {
                    Axis::Scalar(scalar) => (0..scalar.cuts.len() as u32)
                        .map(|choice| self.space.with_pick(base, position, scalar.moved_to(choice).pick))
                        .collect(),
                    Axis::List(list) => (0..1 << list.movable.len())
                        .map(|bits: u32| {
                            (0..list.movable.len())
                                .filter(|at| bits >> at & 1 == 1)
                                .map(|at| list.movable[at])
                                .collect()
                        })
                        .map(|toggles| self.space.with_pick(base, position, Pick::Toggles(toggles)))
                        .collect(),
                }
            };
            all = all.iter().flat_map(forms).collect();
        }
        all
    }

    pub fn rows(&self, candidate: &Candidate) -> Vec<usize> {
        let passes = |row: &usize| {
            self.space.axes.iter().zip(&candidate.moves).all(|(axis, change)| {
                let Some(value) = self.columns[axis.column()][*row] else { return false };
                let rank = self.index.levels(axis.column()).binary_search(&value.into()).unwrap() as u32;
                match (axis, &change.pick) {
                    (Axis::Scalar(scalar), &Pick::Choice { choice, .. }) => {
                        let cut = scalar.cuts[choice as usize];
                        let equal = rank == cut && !(scalar.origin_absent && choice == scalar.origin);
                        match scalar.test {
                            RankTest::AtLeast => rank >= cut,
                            RankTest::Below => rank < cut,
                            RankTest::Equal => equal,
                            RankTest::NotEqual => !equal,
                        }
                    }
                    (Axis::List(list), Pick::Toggles(toggles)) => {
                        list.listed[rank as usize] ^ toggles.contains(&rank) ^ list.negated
                    }
                    _ => unreachable!(),
                }
            })
        };
        (0..self.columns[0].len()).filter(passes).take(self.limit.unwrap_or(usize::MAX)).collect()
    }

    pub fn totals(&self, rows: &[usize]) -> Vec<Number> {
        let total = |(definition, input): &(Definition, Vec<Option<f64>>)| {
            let values = rows.iter().filter_map(|&row| input[row]);
            let read = |scale: &Scale, value: Option<f64>| match scale {
                Scale::Fixed(unit) => Some(Exact::from_float(value?)? * unit),
                _ => scale.exact(float_key(value?).into()),
            };
            let number = match definition {
                Definition::Sum(Scale::Fixed(unit)) => {
                    Some(Exact::from_integer(values.map(|value| value as i128).sum::<i128>().into()) * unit)
                }
                Definition::Sum(_) => (values.map(Exact::from_float).sum::<Option<Exact>>())
                    .filter(|sum| sum.abs().to_f64().unwrap().is_finite()),
                Definition::Min(scale) => read(scale, values.min_by_key(|&value| float_key(value))),
                Definition::Max(scale) => read(scale, values.max_by_key(|&value| float_key(value))),
            };
            Number { number, approximate: *definition == Definition::Sum(Scale::Float64) }
        };
        self.inputs.iter().map(total).collect()
    }

    pub fn jaccard(&self, rows: &[usize]) -> f64 {
        let original = self.rows(&self.space.original());
        let shared = rows.iter().filter(|row| original.contains(row)).count();
        let union = rows.len() + original.len() - shared;
        if union == 0 { 0.0 } else { (union - shared) as f64 / union as f64 }
    }

    /// The candidates that can be written and are within the goal's limits, each with its totals.
    pub fn allowed(&self) -> Vec<(Candidate, Vec<Number>)> {
        let mut known = std::collections::HashMap::new();
        let judged = self.candidates().into_iter().filter_map(|mut candidate| {
            let rows = self.rows(&candidate);
            let (score, distance) = match &self.goal.objective {
                Objective::Distance => (Score::default(), candidate.distance()),
                Objective::Jaccard => (self.jaccard(&rows).into(), self.jaccard(&rows)),
                Objective::Minimize(expr) => (expr.value(&self.totals(&rows)).number?.into(), candidate.distance()),
            };
            candidate.score = score;
            let near = self.goal.max_distance.is_none_or(|limit| distance <= limit);
            let allowed = near && self.space.can_write(&candidate) && (self.goal.allow_empty || !rows.is_empty());
            allowed.then(|| (candidate, known.entry(rows).or_insert_with_key(|rows| self.totals(rows)).clone()))
        });
        judged.collect()
    }

    fn costs(&self, candidate: &Candidate) -> Vec<Exact> {
        let cost = |(axis, change): (&Axis, &Move)| match (axis, &change.pick) {
            (Axis::List(list), Pick::Toggles(toggles)) => &list.price * Exact::from_integer(toggles.len().into()),
            (_, Pick::Choice { steps: 0, .. }) => Exact::default(),
            (Axis::Scalar(Scalar { tariff: Tariff::PerUnit(price), .. }), _) => price.clone(),
            (Axis::Scalar(Scalar { tariff: Tariff::PerChoice(price), .. }), Pick::Choice { choice, .. }) => {
                price(*choice)
            }
            _ => unreachable!(),
        };
        self.space.axes.iter().zip(&candidate.moves).map(cost).collect()
    }

    pub fn answer(&self) -> Vec<Candidate> {
        let valid = self.allowed().into_iter().filter(|(_, totals)| self.constraint.holds(totals));
        let mut repairs: Vec<Candidate> = valid.map(|(candidate, _)| candidate).collect();
        repairs.sort_by_cached_key(|repair| {
            let costs = self.costs(repair);
            let picks: Vec<Pick> = repair.moves.iter().map(|change| change.pick.clone()).collect();
            let score = match &self.goal.objective {
                Objective::Minimize(expr) => expr.value(&self.totals(&self.rows(repair))).number,
                _ => Exact::from_float(repair.score.float()),
            };
            (score, costs.iter().sum::<Exact>(), costs, picks)
        });
        let wanted = |repair: &&Candidate| !(self.goal.minimal && repairs.iter().any(|other| other.dominates(repair)));
        repairs.iter().filter(wanted).take(self.goal.k).cloned().collect()
    }
}
