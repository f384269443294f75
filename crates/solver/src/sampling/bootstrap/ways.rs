//! The alternatives that an expression hides.
//!
//! `abs(a - b)` can be high in two **ways**: by `a - b`, and by `b - a`. Noise may favour either, so its replicates are
//! high even where the truth is 0. A claim that it is high must therefore hold of one way, with an allowance for their
//! number. The same goes for a high `greatest` and a low `least`, whatever arithmetic stands around them.

use super::replicates::Replicates;
use crate::constraint::{Expr, Operator};

/// A measure over g groups has g² ways. To leave some out only makes a claim harder to show.
const MOST_WAYS: usize = 1024;

/// Whether an expression is claimed to be high or low.
#[derive(Clone, Copy, PartialEq)]
pub enum Claimed {
    High,
    Low,
}

impl Claimed {
    fn reversed_if(self, is_reversed: bool) -> Self {
        if (self == Self::High) == is_reversed { Self::Low } else { Self::High }
    }
}

impl Replicates<'_> {
    /// The expression, once for each choice among its alternatives. A factor or a divisor is taken to have the sign of its estimate.
    pub(crate) fn ways(&self, expr: &Expr, claimed: Claimed) -> Vec<Expr> {
        use Operator::{Divide, Greatest, Least, Multiply, StrictGreatest, StrictLeast, Subtract};
        let is_negative = |part: &Expr| self.estimate(part).is_some_and(|value| value < 0.0);
        let within = |inner: &Expr, claimed, wrap: &dyn Fn(Box<Expr>) -> Expr| -> Vec<Expr> {
            self.ways(inner, claimed).into_iter().map(|way| wrap(Box::new(way))).collect()
        };
        let mut ways = match (expr, claimed) {
            (Expr::Binary(Greatest | StrictGreatest, left, right), Claimed::High)
            | (Expr::Binary(Least | StrictLeast, left, right), Claimed::Low) => {
                let rated = [left, right].into_iter().filter(|part| self.estimate(part).is_some());
                rated.flat_map(|part| self.ways(part, claimed)).collect()
            }
            (Expr::Binary(operator, left, right), _) => {
                let [against_left, against_right] = match operator {
                    Subtract => [false, true],
                    Multiply => [is_negative(right), is_negative(left)],
                    Divide => [is_negative(right), !is_negative(left)],
                    _ => [false, false],
                };
                let rights = self.ways(right, claimed.reversed_if(against_right));
                let pair = |left: Expr| rights.iter().map(move |right| left.clone().apply(*operator, right.clone()));
                self.ways(left, claimed.reversed_if(against_left)).into_iter().flat_map(pair).take(MOST_WAYS).collect()
            }
            (Expr::Abs(inner), Claimed::High) => {
                let negated = within(inner, Claimed::Low, &|way| Expr::integer(0).apply(Subtract, *way));
                [self.ways(inner, Claimed::High), negated].concat()
            }
            (Expr::Abs(inner), Claimed::Low) => within(inner, claimed.reversed_if(is_negative(inner)), &Expr::Abs),
            (Expr::Sqrt(inner), _) => within(inner, claimed, &Expr::Sqrt),
            (Expr::When(guard, inner), _) => within(inner, claimed, &|way| Expr::When(guard.clone(), way)),
            (Expr::Constant(_) | Expr::Aggregate(_) | Expr::Pool { .. }, _) => Vec::new(),
        };
        ways.truncate(MOST_WAYS);
        if ways.is_empty() { vec![expr.clone()] } else { ways }
    }
}
