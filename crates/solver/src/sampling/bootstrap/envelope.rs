//! The least and the greatest that an expression can be in each replicate, whatever the unseen rows are.
//!
//! An expression is cut into **pieces**: plain arithmetic with at most one rate. Each piece gets an unseen row of its
//! own, as luck may have spared two small groups at once. Interval arithmetic joins the pieces.

use super::variates::Variates;
use crate::constraint::{Expr, Operator};
use crate::sampling::floats::{Row, Table, apply, columns};
use crate::sampling::support::Support;

/// The least and the greatest value. They are NaN for what is undefined in any population.
pub type Ends = [f64; 2];

const UNBOUNDED: Ends = [f64::NEG_INFINITY, f64::INFINITY];

/// Bounds expressions in each of a table's replicates.
pub struct Envelope<'a> {
    pub table: &'a Table,
    pub support: &'a Support,
    pub random: &'a mut Variates,
}

impl Envelope<'_> {
    pub fn ends(&mut self, expr: &Expr) -> Vec<Ends> {
        if let Some(ends) = self.of_piece(expr) {
            return ends;
        }
        match expr {
            Expr::Binary(operator, left, right) => {
                let pairs = self.ends(left).into_iter().zip(self.ends(right));
                pairs.map(|(left, right)| combine(*operator, left, right)).collect()
            }
            Expr::Abs(inner) => self.ends(inner).into_iter().map(absolute).collect(),
            Expr::Sqrt(inner) => {
                self.ends(inner).into_iter().map(|ends| ends.map(|end| end.clamp(0.0, f64::INFINITY).sqrt())).collect()
            }
            // A guard asks whether there are rows, and the population may have some where these have none.
            Expr::When(guard, inner) => {
                let guarded = self.ends(inner).into_iter().zip(self.table.truths(guard));
                guarded.map(|(ends, holds)| if holds { ends } else { UNBOUNDED }).collect()
            }
            Expr::Constant(_) | Expr::Aggregate(_) | Expr::Pool { .. } => unreachable!("it is a piece"),
        }
    }

    /// `None` if the expression is not one piece.
    fn of_piece(&mut self, expr: &Expr) -> Option<Vec<Ends>> {
        let divisors = divisors(expr).filter(|divisors| divisors.len() <= 1)?;
        let columns = columns(expr);
        if columns.is_empty() {
            return Some(self.table.values(expr).into_iter().map(|value| [value; 2]).collect());
        }
        if !self.support.bounds(&columns) {
            return Some(vec![UNBOUNDED; self.table.len()]);
        }
        let rows = self.support.extreme_rows(&columns)?;
        let weights: Vec<f64> = (0..self.table.len()).map(|_| self.random.exponential()).collect();
        let mut all = self.over_rows(expr, &rows, &weights);
        for divisor in divisors {
            let poles =
                all.iter_mut().zip(self.over_rows(divisor, &rows, &weights)).filter(|(_, ends)| has_zero(*ends));
            poles.for_each(|(ends, _)| *ends = UNBOUNDED);
        }
        Some(all)
    }

    /// With any one of some rows added. Of a rate that has no rows of its own, nothing is known.
    fn over_rows(&self, expr: &Expr, rows: &[Row], weights: &[f64]) -> Vec<Ends> {
        let mut all = vec![[f64::INFINITY, f64::NEG_INFINITY]; weights.len()];
        for row in rows {
            for (ends, value) in all.iter_mut().zip(self.table.values_with(expr, row, weights)) {
                *ends = if value.is_nan() { UNBOUNDED } else { [ends[0].min(value), ends[1].max(value)] };
            }
        }
        all
    }
}

/// The divisors that are no constants, if the expression is plain arithmetic.
fn divisors(expr: &Expr) -> Option<Vec<&Expr>> {
    use Operator::{Add, Divide, Multiply, Subtract};
    match expr {
        Expr::Constant(_) | Expr::Aggregate(_) | Expr::Pool { .. } => Some(Vec::new()),
        Expr::Binary(operator @ (Add | Subtract | Multiply | Divide), left, right) => {
            let mut all = [divisors(left)?, divisors(right)?].concat();
            all.extend((*operator == Divide && !columns(right).is_empty()).then_some(&**right));
            Some(all)
        }
        Expr::Binary(..) | Expr::Abs(_) | Expr::Sqrt(_) | Expr::When(..) => None,
    }
}

fn has_zero([least, greatest]: Ends) -> bool {
    least <= 0.0 && 0.0 <= greatest
}

fn absolute(ends: Ends) -> Ends {
    let [one, other] = ends.map(f64::abs);
    [if has_zero(ends) { 0.0 } else { one.min(other) }, one.max(other)]
}

fn combine(operator: Operator, left: Ends, right: Ends) -> Ends {
    match operator {
        Operator::Subtract => [left[0] - right[1], left[1] - right[0]],
        Operator::Divide if has_zero(right) => UNBOUNDED,
        Operator::Multiply | Operator::Divide => {
            let corners = [[0, 0], [0, 1], [1, 0], [1, 1]].map(|[one, other]| apply(operator, left[one], right[other]));
            [f64::min, f64::max].map(|extreme| corners.into_iter().fold(f64::NAN, extreme))
        }
        // The others never fall as an operand rises.
        _ => [0, 1].map(|end| apply(operator, left[end], right[end])),
    }
}
