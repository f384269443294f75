//! The answer by definition: every candidate, row by row.

use std::collections::{BTreeMap, HashMap, HashSet};

use num_traits::{Signed, ToPrimitive, Zero};

use super::generate::Case;
use crate::score::Score;
use crate::*;

/// The Jaccard distance of two multisets.
pub fn jaccard(one: &[usize], other: &[usize]) -> f64 {
    let mut unmatched = other.to_vec();
    let mut is_matched =
        |value: &&usize| unmatched.iter().position(|other| other == *value).map(|at| unmatched.remove(at)).is_some();
    let shared = one.iter().filter(&mut is_matched).count();
    let union = one.len() + other.len() - shared;
    if union == 0 { 0.0 } else { (union - shared) as f64 / union as f64 }
}

fn tolerant(value: Number) -> Option<Exact> {
    match value.approximate {
        true => Exact::from_float(crate::goal::rounded(value.number?.to_f64()?.clamp(f64::MIN, f64::MAX))),
        false => value.number,
    }
}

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
        (0..self.inputs.len()).map(|aggregate| self.total(aggregate, rows)).collect()
    }

    fn total(&self, aggregate: usize, rows: &[usize]) -> Number {
        let (definition, input) = &self.inputs[aggregate];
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
            Definition::Distinct => {
                Some(Exact::from_integer(values.map(float_key).collect::<HashSet<_>>().len().into()))
            }
            Definition::Quantile { scale, fraction } => {
                let mut sorted: Vec<f64> = values.collect();
                sorted.sort_by_key(|&value| float_key(value));
                let place = fraction * Exact::from_integer(sorted.len().saturating_sub(1).into());
                let at = |place: Exact| read(scale, sorted.get(place.to_usize().unwrap()).copied());
                at(place.floor()).zip(at(place.ceil())).map(|(low, high)| &low + (high - &low) * place.fract())
            }
            Definition::GroupExtreme { is_min, expr, required, .. } => {
                let values = self.in_groups(aggregate, rows);
                let is_spoilt = values.iter().zip(required).any(|(value, required)| *required && value.is_none());
                let values = values.into_iter().flatten().filter(|_| !is_spoilt);
                let number = if *is_min { values.min() } else { values.max() };
                return Number { number, ..self.within_group(expr, &[]) };
            }
        };
        Number { number, approximate: *definition == Definition::Sum(Scale::Float64) }
    }

    /// Each group's value, if the aggregate is an extreme over groups.
    pub fn in_groups(&self, aggregate: usize, rows: &[usize]) -> Vec<Option<Exact>> {
        let (Definition::GroupExtreme { expr, groups, .. }, input) = &self.inputs[aggregate] else { return Vec::new() };
        let members = |group: usize| -> Vec<usize> {
            rows.iter().copied().filter(|&row| input[row] == Some(group as f64)).collect()
        };
        (0..*groups).map(|group| self.within_group(expr, &members(group)).number).collect()
    }

    fn within_group(&self, expr: &Expr, rows: &[usize]) -> Number {
        let total = |aggregate| if expr.reads(aggregate) { self.total(aggregate, rows) } else { Number::default() };
        expr.value(&(0..self.inputs.len()).map(total).collect::<Vec<_>>())
    }

    /// The candidates that can be written and are within the goal's limits, each with its totals.
    pub fn allowed(&self) -> Vec<(Candidate, Vec<Number>)> {
        let original = self.rows(&self.space.original());
        self.allowed_by(|candidate| Some(self.rows(candidate)), |rows| jaccard(rows, &original))
    }

    /// The same, if `rows` says what each candidate returns, or that it is not allowed.
    pub fn allowed_by(
        &self,
        rows: impl Fn(&Candidate) -> Option<Vec<usize>>,
        jaccard: impl Fn(&[usize]) -> f64,
    ) -> Vec<(Candidate, Vec<Number>)> {
        let mut known = HashMap::new();
        let judged = self.candidates().into_iter().filter_map(|mut candidate| {
            let rows = self.permits(&candidate).then(|| rows(&candidate))??;
            let totals = known.entry(rows.clone()).or_insert_with_key(|rows| self.totals(rows));
            let (score, distance) = match &self.goal.objective {
                Objective::Distance => (Score::default(), candidate.distance()),
                Objective::Jaccard => (jaccard(&rows).into(), jaccard(&rows)),
                Objective::Minimize(expr) => (expr.value(totals).number?.into(), candidate.distance()),
                Objective::MinimizeTolerantly(expr) => (tolerant(expr.value(totals))?.into(), candidate.distance()),
            };
            candidate.score = score;
            let near = self.goal.max_distance.is_none_or(|limit| distance <= limit);
            let allowed = near && self.space.can_write(&candidate) && (self.goal.allow_empty || !rows.is_empty());
            allowed.then(|| (candidate, totals.clone()))
        });
        judged.collect()
    }

    /// Whether a candidate changes two axes that may not both change.
    pub fn has_clash(&self, candidate: &Candidate) -> bool {
        let changed = changed_axes(candidate);
        let predicates: HashSet<usize> = changed.iter().map(|&axis| self.predicates[axis]).collect();
        predicates.len() < changed.len()
            || self.exclusions.iter().any(|(one, other)| changed.contains(one) && changed.contains(other))
    }

    /// Whether a candidate has no clash, and few enough changes.
    pub fn permits(&self, candidate: &Candidate) -> bool {
        !self.has_clash(candidate) && self.goal.max_changes.is_none_or(|most| changed_axes(candidate).len() <= most)
    }

    fn edits(&self, candidate: &Candidate) -> Edits {
        let costs = self.costs(candidate);
        let edit =
            |axis: usize| Edit { axis, cost: costs[axis].clone(), toggles: candidate.moves[axis].toggles().to_vec() };
        changed_axes(candidate).into_iter().map(|axis| (self.predicates[axis], edit(axis))).collect()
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
        self.best(valid.collect())
    }

    /// Those of the repairs that the goal asks for, in order.
    pub fn best(&self, mut repairs: Vec<(Candidate, Vec<Number>)>) -> Vec<Candidate> {
        repairs.sort_by_cached_key(|(repair, totals)| {
            let costs = self.costs(repair);
            let picks: Vec<Pick> = repair.moves.iter().map(|change| change.pick.clone()).collect();
            let score = match &self.goal.objective {
                Objective::Minimize(expr) => expr.value(totals).number,
                Objective::MinimizeTolerantly(expr) => tolerant(expr.value(totals)),
                _ => Exact::from_float(repair.score.float()),
            };
            (score, costs.iter().sum::<Exact>(), costs, picks)
        });
        let repairs: Vec<Candidate> = repairs.into_iter().map(|(repair, _)| repair).collect();
        let edits: Vec<Edits> = repairs.iter().map(|repair| self.edits(repair)).collect();
        let is_wanted = |&at: &usize| {
            let changes_no_others = |earlier: &Edits| earlier.keys().all(|predicate| edits[at].contains_key(predicate));
            let is_repetitive = || edits[..at].iter().any(changes_no_others);
            let is_dominated = || edits.iter().any(|other| dominates(other, &edits[at]));
            !(self.goal.diverse && is_repetitive() || self.goal.minimal && is_dominated())
        };
        (0..repairs.len()).filter(is_wanted).take(self.goal.k).map(|at| repairs[at].clone()).collect()
    }
}

/// How a candidate changes one predicate.
struct Edit {
    axis: usize,
    cost: Exact,
    toggles: Vec<u32>,
}

/// By the numbers of the predicates that change.
type Edits = BTreeMap<usize, Edit>;

fn changed_axes(candidate: &Candidate) -> Vec<usize> {
    let is_changed = |&axis: &usize| match &candidate.moves[axis].pick {
        Pick::Choice { steps, .. } => *steps > 0,
        Pick::Toggles(toggles) => !toggles.is_empty(),
    };
    (0..candidate.moves.len()).filter(is_changed).collect()
}

fn dominates(one: &Edits, other: &Edits) -> bool {
    let is_no_more = |(predicate, ours): (&usize, &Edit)| match other.get(predicate) {
        None => ours.cost.is_zero(),
        Some(theirs) if theirs.axis != ours.axis => ours.cost <= theirs.cost,
        Some(theirs) => ours.toggles.iter().all(|rank| theirs.toggles.contains(rank)) && ours.cost <= theirs.cost,
    };
    let is_more = |(predicate, theirs): (&usize, &Edit)| {
        one.get(predicate).map_or(theirs.cost.is_positive(), |ours| ours.cost < theirs.cost)
    };
    one.iter().all(is_no_more) && other.iter().any(is_more)
}
