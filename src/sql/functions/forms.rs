//! Intervals and arrays, as other databases let them be written.

use datafusion::sql::sqlparser::ast::{
    ArrayElemTypeDef, BinaryOperator, CastKind, DataType, DateTimeField, Expr, Interval, Value,
};

use crate::syntax::nodes::{binary, cast, number, take};

/// Writes an interval as `INTERVAL '90' DAY`, which DataFusion takes everywhere, or else as a product.
pub fn interval(literal: &mut Interval) -> Option<Expr> {
    let unit = literal.leading_field.as_ref()?;
    // The 3 of `DAY (3)` only says how many digits there may be. After SECOND, PostgreSQL rounds to it.
    if *unit != DateTimeField::Second {
        literal.leading_precision = None;
    }
    match &mut *literal.value {
        Expr::Value(length) if let Value::Number(digits, false) = &length.value => {
            length.value = Value::SingleQuotedString(digits.clone());
            None
        }
        Expr::Value(_) | Expr::UnaryOp { .. } => None,
        computed => {
            let factor = std::mem::replace(computed, number("1"));
            Some(binary(factor, BinaryOperator::Multiply, Expr::Interval(literal.clone())))
        }
    }
}

/// `x = ANY (ARRAY[...])` as `x IN (...)`. DataFusion's own is false where a NULL should make it NULL.
pub fn in_list(subject: &mut Expr, array: &Expr, negated: bool) -> Option<Expr> {
    let list = elements(array)?;
    Some(match list.is_empty() {
        true => Expr::value(Value::Boolean(negated)),
        false => Expr::InList { expr: Box::new(take(subject)), list, negated },
    })
}

fn elements(array: &Expr) -> Option<Vec<Expr>> {
    match array {
        Expr::Array(array) => Some(array.elem.clone()),
        Expr::Nested(inner) => elements(inner),
        Expr::Cast {
            kind: CastKind::Cast | CastKind::DoubleColon,
            expr: inner,
            data_type: DataType::Array(ArrayElemTypeDef::SquareBracket(element, None)),
            ..
        } => Some(elements(inner)?.into_iter().map(|value| cast(value, (**element).clone())).collect()),
        _ => None,
    }
}
