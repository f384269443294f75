//! Takes `abs`, `least` and `greatest` out of a comparison, and leaves the simpler ones that follow from it.
//!
//! `abs(a - b) <= t` has the **pieces** `t - (a - b)` and `t + (a - b)`, neither of which may be negative.

use num_traits::Signed;

use crate::constraint::{Exact, Expr, Number, Operator};
use crate::index::Index;
use crate::interval::linear::Fraction;

/// A measure over g groups has g² pieces. Any of them are sound without the rest.
const MOST_PIECES: usize = 1024;

/// An expression that bounds another on one side, wherever both are defined.
#[derive(Clone)]
pub struct Piece {
    pub expr: Expr,
    /// Whether it is defined wherever the other is. `least` and `greatest` skip what is not.
    pub is_required: bool,
}

/// Of an expression, the side on which its pieces lie.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Above,
    Below,
}

impl Side {
    fn other(self) -> Self {
        if self == Self::Above { Self::Below } else { Self::Above }
    }
}

/// Pieces that are not negative wherever `greater >= lesser`.
pub fn of_comparison(greater: &Expr, lesser: &Expr, index: &Index) -> Vec<Piece> {
    match (unguarded(greater), lesser) {
        // A ratio of the lowest rate to the highest.
        (Expr::Binary(Operator::Divide, above, below), Expr::Constant(Number { number: Some(least), .. }))
            if !least.is_negative() =>
        {
            let is_never_negative =
                |piece: &Piece| Fraction::of(&piece.expr, index).is_some_and(|value| value.above.is_never_negative());
            let divisors = pieces(below, Side::Below, true).into_iter().filter(is_never_negative);
            let scaled: Vec<Piece> = divisors.map(|piece| piece.times(least.clone())).collect();
            pairs(Operator::Subtract, &pieces(above, Side::Above, true), &scaled)
        }
        _ => pairs(Operator::Subtract, &pieces(greater, Side::Above, true), &pieces(lesser, Side::Below, true)),
    }
}

impl Piece {
    fn times(self, factor: Exact) -> Self {
        Self { expr: self.expr.apply(Operator::Multiply, Expr::number(factor)), ..self }
    }
}

fn unguarded(expr: &Expr) -> &Expr {
    if let Expr::When(_, inner) = expr { unguarded(inner) } else { expr }
}

/// Unless `expr` is required, it may be skipped where it is undefined. Its pieces must then be undefined too, so
/// a guard or a strict extreme, which can be undefined though its parts are not, stays whole.
fn pieces(expr: &Expr, side: Side, is_required: bool) -> Vec<Piece> {
    use Operator::{Add, Greatest, Least, StrictGreatest, StrictLeast, Subtract};
    let of = |part: &Expr, side| pieces(part, side, is_required);
    let mut all = match (expr, side) {
        (Expr::When(_, inner), _) if is_required => of(inner, side),
        (Expr::Binary(Add, left, right), _) => pairs(Add, &of(left, side), &of(right, side)),
        (Expr::Binary(Subtract, left, right), _) => pairs(Subtract, &of(left, side), &of(right, side.other())),
        (Expr::Binary(StrictLeast, left, right), Side::Above)
        | (Expr::Binary(StrictGreatest, left, right), Side::Below)
            if is_required =>
        {
            [of(left, side), of(right, side)].concat()
        }
        (Expr::Binary(Least, left, right), Side::Above) | (Expr::Binary(Greatest, left, right), Side::Below) => {
            [pieces(left, side, false), pieces(right, side, false)].concat()
        }
        (Expr::Abs(inner), Side::Below) => {
            let negated = of(inner, Side::Above).into_iter().map(|piece| piece.times(Exact::from_integer((-1).into())));
            of(inner, Side::Below).into_iter().chain(negated).collect()
        }
        _ => vec![Piece { expr: expr.clone(), is_required }],
    };
    all.truncate(MOST_PIECES);
    all
}

fn pairs(operator: Operator, left: &[Piece], right: &[Piece]) -> Vec<Piece> {
    let pair = |left: &Piece, right: &Piece| Piece {
        expr: left.expr.clone().apply(operator, right.expr.clone()),
        is_required: left.is_required && right.is_required,
    };
    left.iter().flat_map(|left| right.iter().map(|right| pair(left, right))).take(MOST_PIECES).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::constraint::Comparator;

    #[test]
    fn what_greatest_may_skip_is_not_taken_apart() {
        let [one, other] = [1, 2].map(Expr::Aggregate);
        let guarded =
            Expr::When(Box::new(other.clone().compare(Comparator::Greater, Expr::integer(0))), Box::new(one.clone()));
        for inner in [guarded, one.apply(Operator::StrictGreatest, other)] {
            let exprs =
                |expr: &Expr| pieces(expr, Side::Below, true).into_iter().map(|piece| piece.expr).collect::<Vec<_>>();
            assert_eq!(exprs(&inner)[0], Expr::Aggregate(1));
            assert_eq!(exprs(&inner.clone().apply(Operator::Greatest, Expr::ROWS)), [inner, Expr::ROWS]);
        }
    }
}
