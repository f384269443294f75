//! One predicate's choices and their costs, from the values that its subject takes.

use std::ops::Range;
use std::sync::Arc;

use datafusion::execution::memory_pool::MemoryReservation;
use num_traits::{Signed, Zero};
use sqlmend_solver::{Comparator, Exact, List, RankTest, Scalar, Scale, Tariff, float_cost};

use super::costs::{Ruler, yardstick};
use super::rounding::RoundNumbers;
use super::values::Values;
use crate::bind::Repairable;
use crate::error::Result;
use crate::fetch::engine::Engine;
use crate::sql::{Datum, Domain};
use crate::syntax::{Direction, Options};

/// So many values added to a list, or removed from it, cost as much as replacing one text.
const TOGGLES_PER_CHANGE: u8 = 2;
/// What a round number holds beside that: itself and its price as fractions, in lists that double as they grow.
const ROUND_NUMBER_BYTES: usize = 6 * size_of::<Exact>();

/// The values of one predicate's subject.
pub struct SubjectValues<'a> {
    pub predicate: &'a Repairable,
    position: usize,
    pub levels: &'a Arc<Vec<i128>>,
    /// The finite keys among those of the usual candidates.
    usual: &'a [i128],
    pub words: &'a [String],
    /// The ranks of the finite values.
    pub finite: Range<usize>,
    pub scale: Scale,
    pub outlying: Option<Outlying>,
}

/// One predicate's [outlying](super::outlying) form.
pub struct Outlying {
    /// Its choice or, in a list, the rank of its constant.
    pub position: u32,
    pub constant: Datum,
    /// Whether a threshold loses its `=`.
    pub is_strict: bool,
}

/// The time and the memory in which candidates are listed.
#[derive(Clone, Copy)]
pub struct Allowance<'a> {
    pub engine: &'a Engine<'a>,
    pub memory: &'a MemoryReservation,
}

impl Allowance<'_> {
    pub fn take(self, bytes: usize) -> Result<()> {
        self.engine.proceed()?;
        self.memory.try_grow(bytes).map_err(|_| self.engine.out_of_memory("listing the candidates"))
    }
}

/// The ranks of the finite values among some ascending keys. With none, the empty range stands where one would.
pub fn finite_ranks(levels: &[i128], domain: &Domain) -> Range<usize> {
    let start = levels.iter().take_while(|&&key| !domain.is_finite(key)).count();
    let end = levels.len() - levels[start..].iter().rev().take_while(|&&key| !domain.is_finite(key)).count();
    let zero = levels.partition_point(|&key| key < 0);
    if start < end { start..end } else { zero..zero }
}

/// The size of the smallest of some ascending keys' values that is not 0.
pub fn smallest_size(levels: &[i128], scale: &Scale) -> Option<Exact> {
    let zero = levels.partition_point(|&key| key < 0);
    let near = &levels[zero.saturating_sub(1)..levels.len().min(zero + 2)];
    near.iter().filter_map(|&key| scale.exact(key)).map(|value| value.abs()).filter(|size| !size.is_zero()).min()
}

/// Whether a threshold's cut falls just after its constant, as for `>` and `<=`, or just before.
pub fn cuts_after(comparator: Comparator) -> bool {
    matches!(comparator, Comparator::Greater | Comparator::LessOrEqual)
}

impl<'a> SubjectValues<'a> {
    pub fn new(predicate: &'a Repairable, Values { column, levels, usual, words, .. }: &'a Values) -> Self {
        let position = *column;
        let scale = predicate.domain.scale();
        let finite = finite_ranks(levels, &predicate.domain);
        let usual = &usual[finite_ranks(usual, &predicate.domain)];
        Self { predicate, position, levels, usual, words, finite, scale, outlying: None }
    }

    /// How many values are below a constant, and whether the next is the constant.
    pub fn locate(&self, constant: &Datum) -> (usize, bool) {
        let (key, is_exact) = match constant {
            Datum::Number(number) => self.predicate.domain.key_below(number),
            Datum::Text(text) => match self.words.binary_search(text) {
                Ok(key) => (key as i128, true),
                Err(next) => (next as i128 - 1, false),
            },
        };
        let below = self.levels.partition_point(|&level| level < key || (level == key && !is_exact));
        (below, is_exact && self.levels.get(below) == Some(&key))
    }

    fn cut(&self, constant: &Datum, after: bool) -> usize {
        let (below, is_present) = self.locate(constant);
        below + usize::from(after && is_present)
    }

    pub fn value(&self, rank: usize) -> Exact {
        self.scale.exact(self.levels[rank]).unwrap_or_default()
    }

    fn constant(&self) -> Exact {
        match &self.predicate.constants[0] {
            Datum::Number(number) => number.clone(),
            Datum::Text(_) => Exact::zero(),
        }
    }

    pub fn ruler(&self, options: &Options) -> Ruler {
        let [least, greatest] = [self.usual.first(), self.usual.last()].map(|key| self.scale.exact(*key?));
        let span = greatest.zip(least).map(|(greatest, least)| greatest - least);
        let yardstick = match &self.predicate.syntax.gap {
            Some(gap) => gap.limit.clone(),
            None => yardstick(&self.constant(), span, &self.predicate.domain, options.distance),
        };
        Ruler::new(self.constant(), &self.predicate.weight / yardstick, self.scale.clone())
    }

    pub fn round_numbers(&self, options: &Options) -> Option<RoundNumbers> {
        let by_digits =
            |digits| RoundNumbers::with_digits(digits, &self.predicate.domain, smallest_size(self.usual, &self.scale));
        // A round gap might be past its limit.
        let digits = options.digits.filter(|_| self.predicate.syntax.gap.is_none());
        self.predicate.step.clone().map(RoundNumbers::multiples).or_else(|| digits.map(by_digits))
    }

    pub fn threshold(
        &self,
        comparator: Comparator,
        options: &Options,
        allowance: Allowance,
    ) -> Result<(Scalar, Vec<Exact>)> {
        let after = cuts_after(comparator);
        let test = if matches!(comparator, Comparator::Greater | Comparator::GreaterOrEqual) {
            RankTest::AtLeast
        } else {
            RankTest::Below
        };
        let own = self.cut(&self.predicate.constants[0], after);
        let allowed = |upwards: bool| match self.predicate.direction {
            Direction::Any => true,
            direction => (direction == Direction::Relax) == (upwards == (test == RankTest::Below)),
        };
        let Some(round) = self.round_numbers(options) else {
            let (Range { start, end }, shift) = (self.finite.clone(), usize::from(after));
            // A strict threshold gains its `=` to admit everything.
            let first = if comparator == Comparator::Greater { start } else { start + shift };
            let last = if comparator == Comparator::Less { end + 1 } else { end + shift };
            let lower = first..own.min(last);
            let upper = (own + 1).max(first)..last;
            let [lower, upper] = [(lower, false), (upper, true)]
                .map(|(cuts, upwards)| if allowed(upwards) && start < end { cuts } else { 0..0 });
            let rank_of = move |cut: usize| cut.saturating_sub(shift).clamp(start, end - 1);
            return Ok((self.among_values(test, [lower, upper], own, rank_of, options), Vec::new()));
        };
        let side = |upwards| {
            if allowed(upwards) { self.multiples(&round, own, after, upwards, allowance) } else { Ok(Vec::new()) }
        };
        let lower = side(false)?;
        let origin = lower.len();
        let (cuts, multiples): (Vec<usize>, Vec<Exact>) =
            lower.into_iter().rev().chain([(own, self.constant())]).chain(side(true)?).unzip();
        let ruler = self.ruler(options);
        let prices: Vec<Exact> = multiples.iter().map(|multiple| ruler.exact_cost(multiple)).collect();
        let costs: Vec<f64> = prices.iter().map(float_cost).collect();
        let tariff = Tariff::PerChoice(Arc::new(move |choice| prices[choice as usize].clone()));
        Ok((self.scalar(test, cuts.into_iter().zip(costs), origin, tariff), multiples))
    }

    /// Going one way from the cut `from`, the first round number to make each new cut.
    fn multiples(
        &self,
        round: &RoundNumbers,
        from: usize,
        after: bool,
        upwards: bool,
        allowance: Allowance,
    ) -> Result<Vec<(usize, Exact)>> {
        let mut found = Vec::new();
        let mut reached = from;
        let mut next = from;

        while let Some(rank) =
            if upwards { Some(next) } else { next.checked_sub(1) }.filter(|rank| self.finite.contains(rank))
        {
            allowance.take(ROUND_NUMBER_BYTES)?;
            let multiple = if upwards {
                round.up_from(&self.value(rank), !after)
            } else {
                round.down_from(&self.value(rank), after)
            };
            // A step finer than a float can tell may not get past the value.
            let cut = self.cut(&Datum::Number(multiple.clone()), after);
            if if upwards { cut > reached } else { cut < reached } && self.can_write(&multiple) {
                found.push((cut, multiple));
                reached = cut;
            }
            next = if upwards { cut.max(rank + 1) } else { cut.min(rank) };
        }
        Ok(found)
    }

    pub fn can_write(&self, number: &Exact) -> bool {
        let domain = &self.predicate.domain;
        match domain.is_time() {
            true => domain.iso(number).is_some_and(|text| !text.starts_with(['+', '-'])),
            false => self.scale.is_finite(domain.key_below(number).0),
        }
    }

    pub fn equality(&self, comparator: Comparator, options: &Options) -> Scalar {
        let test = if comparator == Comparator::Equal { RankTest::Equal } else { RankTest::NotEqual };
        let (own, is_present) = self.locate(&self.predicate.constants[0]);
        // Another value admits some rows and loses others, unless the original matched none.
        let from_nothing = if test == RankTest::Equal { Direction::Relax } else { Direction::Tighten };
        let may_move =
            self.predicate.direction == Direction::Any || (!is_present && self.predicate.direction == from_nothing);
        let others = if may_move { self.finite.clone() } else { 0..0 };
        let lower = others.start..own.min(others.end);
        let upper = (own + usize::from(is_present)).max(others.start)..others.end;
        let scalar = if self.predicate.domain.is_ordered() {
            self.among_values(test, [lower, upper], own, |rank| rank, options)
        } else {
            let origin = lower.len();
            let cost = float_cost(&self.predicate.weight);
            let priced = |rank: usize| (rank, cost);
            let choices = lower.map(priced).chain([(own, 0.0)]).chain(upper.map(priced));
            self.scalar(test, choices, origin, Tariff::PerUnit(self.predicate.weight.clone()))
        };
        Scalar { origin_absent: !is_present, ..scalar }
    }

    /// An axis whose cuts are `own` and those on either side, each with the value at `rank_of` it.
    fn among_values(
        &self,
        test: RankTest,
        [lower, upper]: [Range<usize>; 2],
        own: usize,
        rank_of: impl Fn(usize) -> usize + Copy + Send + Sync + 'static,
        options: &Options,
    ) -> Scalar {
        let ruler = self.ruler(options);
        let origin = lower.len();
        let priced = |cut: usize| (cut, ruler.cost_of_key(self.levels[rank_of(cut)]));
        let choices = lower.clone().map(priced).chain([(own, 0.0)]).chain(upper.clone().map(priced));

        let exact_ruler = ruler.clone();
        let levels = self.levels.clone();
        let price = move |choice: u32| {
            let cut = match (choice as usize).checked_sub(origin) {
                None => lower.start + choice as usize,
                Some(0) => return Exact::zero(),
                Some(steps) => upper.start + steps - 1,
            };
            exact_ruler.exact_cost_of_key(levels[rank_of(cut)])
        };
        self.scalar(test, choices, origin, Tariff::PerChoice(Arc::new(price)))
    }

    /// `choices` are the cuts, each with its cost.
    fn scalar(
        &self,
        test: RankTest,
        choices: impl Iterator<Item = (usize, f64)>,
        origin: usize,
        tariff: Tariff,
    ) -> Scalar {
        let (cuts, mut costs): (Vec<u32>, Vec<f64>) = choices.map(|(cut, cost)| (cut as u32, cost)).unzip();
        // No rounding may let a farther choice cost less.
        (origin + 1..costs.len()).for_each(|at| costs[at] = costs[at].max(costs[at - 1]));
        (0..origin).rev().for_each(|at| costs[at] = costs[at].max(costs[at + 1]));
        Scalar { column: self.position, test, cuts, costs, tariff, origin: origin as u32, origin_absent: false }
    }

    pub fn list(&self, negated: bool) -> List {
        let mut listed = vec![false; self.levels.len()];
        let mut absent = 0;
        for constant in &self.predicate.constants {
            match self.locate(constant) {
                (rank, true) => listed[rank] = true,
                _ => absent = 1,
            }
        }
        let may_toggle = |rank: &usize| match self.predicate.direction {
            Direction::Any => true,
            direction => (direction == Direction::Relax) == (listed[*rank] == negated),
        };
        let movable = self.finite.clone().filter(may_toggle).map(|rank| rank as u32).collect();
        let length = listed.iter().filter(|&&listed| listed).count() + absent;
        let price = &self.predicate.weight / crate::text::number::whole(TOGGLES_PER_CHANGE);
        List { column: self.position, negated, listed, length, movable, cost: float_cost(&price), price }
    }
}
