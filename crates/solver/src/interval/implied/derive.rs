//! Finds the [`Inequality`]s that a constraint implies, and chooses the few that matter the most.

use num_traits::{One, Signed, ToPrimitive, Zero};

use super::inequality::{Halfspace, Inequality, Share, Term};
use super::pieces;
use super::pieces::Piece;
use crate::constraint::{Comparator, Condition, Exact, Expr, Operator, Totals};
use crate::index::Combine;
use crate::interval::compile::{Compiler, Difference};
use crate::interval::feature::{Among, Feature, LANES};
use crate::interval::linear::{Fraction, Linear};
use crate::interval::program::Op;
use crate::score::float_below;

/// With more rows than this in a share, a tangent's totals would not be exact.
const MOST_ROWS: f64 = (1_u64 << 36) as f64;

/// At most [`LANES`] inequalities that every repair meets.
#[derive(Default)]
pub struct Implied {
    pub inequalities: Vec<Inequality>,
    /// Whether they are linear and say all that the constraint does, but for ties and empty groups.
    pub is_whole: bool,
}

/// An inequality in exact numbers, before the program has its features.
enum Draft {
    /// It is not negative, or within `tolerance` of that.
    Linear {
        linear: Linear,
        tolerance: Exact,
        is_strict: bool,
    },
    Shares {
        shares: Vec<ShareDraft>,
        most: Exact,
    },
}

struct ShareDraft {
    weight: Exact,
    inside: Linear,
    outside: Linear,
}

/// `greater >= lesser`, or `>`.
struct Floor<'c> {
    greater: &'c Expr,
    lesser: &'c Expr,
    is_strict: bool,
}

/// Collects the comparisons under the `AND`s of [`Condition::as_floors`]. False if it says more than they do.
fn required<'c>(floors: &'c Condition, all: &mut Vec<Floor<'c>>) -> bool {
    match floors {
        Condition::All(parts) => parts.iter().fold(true, |is_whole, part| required(part, all) & is_whole),
        Condition::Any(_) => false,
        Condition::Compare(comparator, greater, lesser) => {
            all.push(Floor { greater, lesser, is_strict: *comparator == Comparator::Greater });
            true
        }
    }
}

impl Compiler<'_> {
    /// Each comparison first gives the piece that `original` is nearest to breaking, or breaks the most. The comparisons
    /// that it breaks go first.
    pub fn implied(&mut self, condition: &Condition, original: &Totals) -> Implied {
        let floors = condition.as_floors();
        let mut all = Vec::new();
        let mut is_whole = required(&floors, &mut all);
        let mut ranked = Vec::new();
        for floor in all {
            let holds = floor.greater.value(original).number >= floor.lesser.value(original).number;
            let (drafts, are_all) = self.drafts(&floor, original);
            is_whole &= are_all;
            ranked.extend(drafts.into_iter().enumerate().map(|(rank, draft)| ((rank, holds), draft)));
        }
        is_whole &= ranked.len() <= LANES;
        ranked.sort_by_key(|(order, _)| *order);
        ranked.truncate(LANES);
        let inequalities: Vec<_> = ranked.into_iter().map(|(_, draft)| self.inequality(draft)).collect();
        is_whole &= inequalities.iter().all(|inequality| inequality.as_ref().is_some_and(Inequality::is_linear));
        Implied { inequalities: inequalities.into_iter().flatten().collect(), is_whole }
    }

    /// A comparison's inequalities, the tightest first, and whether there is one for each of its pieces.
    fn drafts(&mut self, &Floor { greater, lesser, is_strict }: &Floor, original: &Totals) -> (Vec<Draft>, bool) {
        if let Some(Difference { linear, tolerance, .. }) = self.difference(greater, lesser) {
            let is_sum = linear.keys.is_empty();
            let is_strict = is_strict && tolerance.is_zero();
            return (Vec::from_iter(is_sum.then_some(Draft::Linear { linear, tolerance, is_strict })), is_sum);
        }
        if self.is_approximate(greater) || self.is_approximate(lesser) {
            return (Vec::new(), false);
        }
        let mut pieces = pieces::of_comparison(greater, lesser, self.index);
        // A rate against itself says nothing.
        pieces
            .retain(|piece| Fraction::of(&piece.expr, self.index).is_none_or(|value| !value.above.is_never_negative()));
        pieces.sort_by_cached_key(|piece| {
            let slack = piece.expr.value(original).number;
            (slack.is_none(), slack)
        });
        let drafts: Vec<Draft> = pieces.iter().filter_map(|piece| self.draft(piece)).take(LANES).collect();
        let are_all = !drafts.is_empty() && drafts.len() == pieces.len();
        (drafts, are_all)
    }

    fn draft(&mut self, Piece { expr, is_required }: &Piece) -> Option<Draft> {
        if let Some(Fraction { above, below }) = Fraction::of(expr, self.index)
            && above.keys.is_empty()
            && (below.is_none() || *is_required)
        {
            return Some(Draft::Linear { linear: above, tolerance: Exact::zero(), is_strict: false });
        }
        let mut shares = Vec::new();
        let most = self.take_shares(expr, &Exact::one(), &mut shares)?;
        // A share with no rows counts as 0, and the others must then meet it whatever they are.
        let total: Exact = shares.iter().map(|share| &share.weight).sum();
        let holds_without = |share: &ShareDraft| &total - &share.weight <= most;
        (*is_required || shares.iter().all(holds_without)).then_some(Draft::Shares { shares, most })
    }

    /// Writes `factor * expr` as the constant that it returns, less some shares.
    fn take_shares(&mut self, expr: &Expr, factor: &Exact, shares: &mut Vec<ShareDraft>) -> Option<Exact> {
        let constant = |expr: &Expr| Fraction::of(expr, self.index)?.as_constant().cloned();
        if let Some(constant) = constant(expr) {
            return Some(constant * factor);
        }
        match expr {
            Expr::Binary(operator @ (Operator::Add | Operator::Subtract), left, right) => {
                let signed = if *operator == Operator::Add { factor.clone() } else { -factor };
                Some(self.take_shares(left, factor, shares)? + self.take_shares(right, &signed, shares)?)
            }
            Expr::Binary(Operator::Multiply, left, right) => {
                let (inner, multiple) =
                    constant(right).map(|multiple| (left, multiple)).or_else(|| Some((right, constant(left)?)))?;
                self.take_shares(inner, &(multiple * factor), shares)
            }
            _ => {
                let Fraction { above, below } = Fraction::of(expr, self.index)?;
                let (inside, outside, multiple) = self.as_share(&above, &below?)?;
                // A share that counts for nothing can still leave the piece undefined.
                let weight = Some(multiple * factor).filter(|weight| !weight.is_zero())?;
                if weight.is_negative() {
                    shares.push(ShareDraft { weight: -weight, inside, outside });
                    return Some(Exact::zero());
                }
                shares.push(ShareDraft { weight: weight.clone(), inside: outside, outside: inside });
                Some(weight)
            }
        }
    }

    fn inequality(&mut self, draft: Draft) -> Option<Inequality> {
        match draft {
            Draft::Linear { linear, tolerance, is_strict } => {
                let (term, feature, unit) = self.term(&linear)?;
                let bound = (-&linear.constant - tolerance) / unit - Exact::from_float(feature.slack)?;
                // A feature's total is a whole number.
                let least = if is_strict { bound.floor() + Exact::one() } else { bound.ceil() };
                let least = float_below(&least).clamp(-feature.mass, feature.mass + 1.0);
                Some(Inequality::Linear(Halfspace { terms: vec![term], least, mass: feature.mass }))
            }
            Draft::Shares { shares: drafts, most } => {
                let heaviest = drafts.iter().map(|share| share.weight.clone()).max()?;
                let mut shares = Vec::new();
                let mut rows: f64 = 1.0;
                for ShareDraft { weight, inside, outside } in drafts {
                    let [inside, outside] = [inside, outside].map(|count| {
                        let (term, feature, _) = self.term(&count).filter(|(_, _, unit)| unit.is_one())?;
                        rows = rows.max(feature.mass);
                        (feature.slack == 0.0 && feature.mass < MOST_ROWS).then_some(term)
                    });
                    let weight = Some(float_below(&(weight / &heaviest))).filter(|weight| weight.is_normal());
                    shares.push(Share { weight: weight?, inside: inside?, outside: outside? });
                }
                let most = (most / heaviest).to_f64()?.clamp(-1.0, shares.len() as f64);
                Some(Inequality::Shares { shares, most, rows })
            }
        }
    }

    /// A sum of counters as a term of the program, with its feature and its positive unit.
    fn term(&mut self, linear: &Linear) -> Option<(Term, Feature, Exact)> {
        let counters = Some(&linear.counters).filter(|counters| !counters.is_empty())?;
        let (feature, unit) = Feature::new(counters, Among::All, self.index);
        let register = self.program.push_feature(feature.clone(), Combine::Sum);
        let Op::Feature(slot) = self.program.steps[register].op else { return None };
        Some((Term { slot, factor: if unit.is_negative() { -1.0 } else { 1.0 } }, feature, unit.abs()))
    }
}
