//! Draws a constraint's bounds in by a margin, for a search of a part of the rows.

use super::bootstrap::Replicates;
use crate::constraint::{Condition, Exact, Expr, Number, Operator};
use crate::index::{Aggregate, Definition, Index, Statistic};

/// A margin has so many significant bits, which keeps the features that it enters small.
const BITS: f64 = 6.0;

/// So many standard errors.
pub struct Margin<'a> {
    pub errors: f64,
    /// The candidate whose standard errors stand for all.
    pub reference: &'a Replicates<'a>,
    /// The rows of the whole sample for each row of the part.
    pub scale: &'a Exact,
}

impl Margin<'_> {
    /// `floors` has only `>=` and `>`.
    pub fn around(&self, floors: &Condition) -> Condition {
        let each = |parts: &[Condition]| parts.iter().map(|part| self.around(part)).collect();
        let (comparator, greater, lesser) = match floors {
            Condition::All(parts) => return Condition::All(each(parts)),
            Condition::Any(parts) => return Condition::Any(each(parts)),
            Condition::Compare(comparator, greater, lesser) => (*comparator, greater, lesser),
        };
        let margin = self.errors * self.reference.standard_error(greater, lesser);
        let index = self.reference.sample.source.index();
        let [high, low] = [greater, lesser].map(|side| scaled(side, self.scale, index));
        // A bound that is a constant stays one, as the search knows more about those.
        let fixed = |margin: f64| match &high {
            Expr::Constant(_) => moved(&high, -coarse(margin)).compare(comparator, low.clone()),
            _ => high.clone().compare(comparator, moved(&low, coarse(margin))),
        };

        // A few rows meet any fixed margin by luck, and many rows need less. So it varies as a rate's error does.
        let mut bases = Vec::new();
        [greater, lesser].into_iter().for_each(|side| self.add_bases(side, &mut bases));
        let reciprocals = bases.into_iter().map(|base| Expr::integer(1).apply(Operator::Divide, base));
        let Some(variance) = reciprocals.reduce(|sum, one| sum.apply(Operator::Add, one)).filter(|_| margin > 0.0)
        else {
            return fixed(margin);
        };
        let factor = coarse(margin / self.reference.estimate(&variance).unwrap_or(f64::NAN).sqrt());
        let varying =
            Expr::Sqrt(Box::new(scaled(&variance, self.scale, index))).apply(Operator::Multiply, Expr::number(factor));
        // It is about this with all the rows, which is a bound that prunes better.
        let least =
            margin * (self.reference.estimate(&Expr::ROWS).unwrap_or(0.0) / self.reference.sample.rows() as f64).sqrt();
        Condition::All(vec![fixed(least), high.apply(Operator::Subtract, low).compare(comparator, varying)])
    }

    /// The totals that an expression's rates rest on, of those that are positive for the reference.
    fn add_bases(&self, expr: &Expr, bases: &mut Vec<Expr>) {
        match expr {
            Expr::Binary(Operator::Divide, above, below)
                if matches!(**below, Expr::Aggregate(_) | Expr::Pool { .. }) =>
            {
                let base = if let Expr::Pool { .. } = **below { &**above } else { &**below };
                if !bases.contains(base) && self.reference.estimate(base).is_some_and(|total| total > 0.0) {
                    bases.push(base.clone());
                }
            }
            Expr::Binary(_, left, right) => [left, right].into_iter().for_each(|side| self.add_bases(side, bases)),
            Expr::Abs(inner) | Expr::Sqrt(inner) | Expr::When(_, inner) => self.add_bases(inner, bases),
            Expr::Constant(_) | Expr::Aggregate(_) | Expr::Pool { .. } => {}
        }
    }
}

/// What is not a number becomes 0.
fn coarse(number: f64) -> Exact {
    let step = (number.abs().log2().floor() - BITS).exp2();
    Exact::from_float((number / step).round() * step).unwrap_or_default()
}

fn moved(expr: &Expr, by: Exact) -> Expr {
    match expr {
        Expr::Constant(value) => {
            Expr::Constant(Number { number: value.number.as_ref().map(|number| number + by), ..*value })
        }
        _ => expr.clone().apply(Operator::Add, Expr::number(by)),
    }
}

/// With each total that grows with the number of rows multiplied. A guard only asks whether there are rows, and is left
/// as it is.
pub fn scaled(expr: &Expr, scale: &Exact, index: &Index) -> Expr {
    let inner = |part: &Expr| Box::new(scaled(part, scale, index));
    match expr {
        Expr::Aggregate(at) if is_additive(*at, index) => {
            expr.clone().apply(Operator::Multiply, Expr::number(scale.clone()))
        }
        Expr::Constant(_) | Expr::Aggregate(_) | Expr::Pool { .. } => expr.clone(),
        Expr::Abs(part) => Expr::Abs(inner(part)),
        Expr::Sqrt(part) => Expr::Sqrt(inner(part)),
        Expr::Binary(operator, left, right) => Expr::Binary(*operator, inner(left), inner(right)),
        Expr::When(guard, part) => Expr::When(guard.clone(), inner(part)),
    }
}

/// Whether an aggregate is a count or a sum, of all the rows or of one group.
fn is_additive(aggregate: usize, index: &Index) -> bool {
    match &index.aggregates[aggregate] {
        Aggregate::Sum(_) => true,
        Aggregate::Statistic(Statistic {
            definition: Definition::GroupExtreme { expr: Expr::Aggregate(inner), .. },
            ..
        }) => is_additive(*inner, index),
        Aggregate::Extreme(_) | Aggregate::Statistic(_) => false,
    }
}
