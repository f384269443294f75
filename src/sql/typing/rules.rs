//! Which rule applies to which expression.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{Result, ScalarValue};
use datafusion::functions_nested::length::array_length_udf;
use datafusion::logical_expr::expr::{Cast, InList, ScalarFunction, TryCast};
use datafusion::logical_expr::type_coercion::other::get_coerce_type_for_case_expression;
use datafusion::logical_expr::{Between, BinaryExpr, Case, Expr, Operator, cast, lit};
use num_traits::Zero;

use super::comparison::{compared, comparison};
use super::numbers::{arithmetic, literal_as_float};
use super::order::{ordered_aggregate, ordered_arguments, ordered_window};
use super::scope::{Class, Scope, class, is_constant, opaque};
use super::subqueries::compare_with_rows;
use super::times::{cast_of_infinities, far_time, instant, make_times_comparable, share_time_type};
use crate::sql::functions::as_interval;
use crate::sql::values::{Domain, literals};

/// Applies the rule for one node of an expression, whose children have had theirs.
pub fn retype(scope: &Scope, expr: Expr) -> Result<Expr> {
    use Operator::*;
    if let Some(time) = cast_of_infinities(scope, &expr)? {
        return Ok(time);
    }
    Ok(match expr {
        Expr::BinaryExpr(BinaryExpr { left, op: op @ (Plus | Minus | Multiply | Divide | Modulo), right }) => {
            arithmetic(scope, *left, op, *right)?
        }
        Expr::BinaryExpr(BinaryExpr {
            left,
            op: op @ (Lt | LtEq | Gt | GtEq | Eq | NotEq | IsDistinctFrom | IsNotDistinctFrom),
            right,
        }) => comparison(scope, *left, op, *right)?,
        // DataFusion would bring all three to one type, and each end is a predicate of its own.
        Expr::Between(Between { expr, negated, low, high }) => {
            let within = comparison(scope, (*expr).clone(), GtEq, *low)?.and(comparison(scope, *expr, LtEq, *high)?);
            if negated { !within } else { within }
        }
        Expr::InList(InList { mut expr, list, negated }) => {
            let mut list =
                list.into_iter().map(|item| compared(scope, item, &expr, false)).collect::<Result<Vec<_>>>()?;
            // A long list is matched by bits, and the two zeros differ in one.
            let is_zero =
                |item: &Expr| item.as_literal().and_then(literals::exact).is_some_and(|number| number.is_zero());
            if class(&scope.type_of(&expr)) == Class::Float && list.iter().any(is_zero) {
                list.push(lit(ScalarValue::Float64(Some(-0.0)).cast_to(&scope.type_of(&expr))?));
            }
            make_times_comparable(scope, [&mut *expr].into_iter().chain(&mut list).collect());
            Expr::InList(InList { expr, list, negated })
        }
        Expr::InSubquery(mut test) => {
            compare_with_rows(scope, &mut test.expr, Eq, &mut test.subquery)?;
            Expr::InSubquery(test)
        }
        Expr::SetComparison(mut test) => {
            compare_with_rows(scope, &mut test.expr, test.op, &mut test.subquery)?;
            Expr::SetComparison(test)
        }
        Expr::AggregateFunction(call) => ordered_aggregate(scope, call)?,
        Expr::WindowFunction(call) => ordered_window(scope, *call)?,
        Expr::Negative(inner) if let Some(Ok(negated)) = inner.as_literal().map(ScalarValue::arithmetic_negate) => {
            lit(negated)
        }
        Expr::Cast(cast)
            if class(cast.field.data_type()) == Class::Float
                && class(&scope.type_of(&cast.expr)) == Class::Exact
                && cast.expr.as_literal().is_some() =>
        {
            literal_as_float(scope, cast)?
        }
        Expr::Cast(Cast { expr: ref from, ref field }) | Expr::TryCast(TryCast { expr: ref from, ref field })
            if !is_constant(from) && is_lossy(&scope.type_of(from), field.data_type()) =>
        {
            opaque(expr)
        }
        Expr::Cast(_) if is_constant(&expr) => far_time(scope, expr),
        Expr::ScalarFunction(ref call) if call.name() == "now" => instant(scope, expr),
        // DataFusion would count the characters of the list's text.
        Expr::ScalarFunction(call)
            if call.name() == "character_length"
                && matches!(&call.args[..], [list] if scope.type_of(list).is_list()) =>
        {
            cast(array_length_udf().call(call.args), DataType::Int64)
        }
        Expr::ScalarFunction(ScalarFunction { func, mut args }) => {
            // The result has the argument's type, which may have no room for the 10 that 9.5 becomes.
            if let ("ceil" | "floor", [number]) = (func.name(), &mut args[..])
                && let DataType::Decimal128(digits @ ..38, places) = scope.type_of(number)
            {
                *number = cast(number.clone(), DataType::Decimal128(digits + 1, places));
            }
            if let ("date_part", [_, value]) = (func.name(), &mut args[..])
                && let DataType::Duration(unit) = scope.type_of(value)
            {
                *value = scope.typing.coerce(as_interval(value, unit, &scope.schema), &scope.schema)?;
            }
            // The type of a rounded decimal would change when the cast of its places was folded.
            if let ("round", [number, places]) = (func.name(), &mut args[..])
                && scope.type_of(number).is_decimal()
                && let Some(ScalarValue::Int64(Some(count))) = places.as_literal()
                && let Ok(count) = i32::try_from(*count)
            {
                *places = lit(count);
            }
            share_float_type(scope, args.iter_mut().collect())?;
            if args.len() > 1 && matches!(func.name(), "coalesce" | "nvl" | "nullif" | "least" | "greatest") {
                share_time_type(scope, args.iter_mut().collect());
            }
            ordered_arguments(scope, func.name(), &mut args);
            Expr::ScalarFunction(ScalarFunction { func, args })
        }
        Expr::Case(Case { mut expr, mut when_then_expr, mut else_expr }) => {
            if let Some(subject) = &mut expr {
                for (when, _) in &mut when_then_expr {
                    **when = compared(scope, (**when).clone(), subject, false)?;
                }
                let tested = when_then_expr.iter_mut().map(|(when, _)| when).chain([subject]);
                make_times_comparable(scope, tested.map(|value| &mut **value).collect());
            }
            let results = when_then_expr.iter_mut().map(|(_, then)| then).chain(&mut else_expr);
            let mut results: Vec<&mut Expr> = results.map(|result| &mut **result).collect();
            share_float_type(scope, results.iter_mut().map(|result| &mut **result).collect())?;
            share_time_type(scope, results.iter_mut().map(|result| &mut **result).collect());
            share_result_type(scope, results);
            Expr::Case(Case { expr, when_then_expr, else_expr })
        }
        other => other,
    })
}

/// Decimal literals among floats become floats.
fn share_float_type(scope: &Scope, siblings: Vec<&mut Expr>) -> Result<()> {
    let floats =
        siblings.iter().map(|sibling| scope.type_of(sibling)).filter(|data_type| class(data_type) == Class::Float);
    let Some(float) = floats.max_by_key(DataType::primitive_width) else { return Ok(()) };
    for sibling in siblings.into_iter().filter(|sibling| scope.type_of(sibling).is_decimal()) {
        *sibling = scope.beside(sibling.clone(), &float)?;
    }
    Ok(())
}

/// Until the analyser runs, a `CASE` has the type of its first result, by which the rules around it would go.
fn share_result_type(scope: &Scope, results: Vec<&mut Expr>) {
    let types: Vec<DataType> = results.iter().map(|result| scope.type_of(result)).collect();
    let Some(first) = types.iter().find(|data_type| !data_type.is_null()) else { return };
    let Some(common) = get_coerce_type_for_case_expression(&types, None).filter(|common| common != first) else {
        return;
    };
    for (result, _) in results.into_iter().zip(&types).filter(|(_, own)| **own != common) {
        *result = cast(result.clone(), common.clone());
    }
}

/// Whether a cast drops digits or the date, or moves a time to another zone.
fn is_lossy(from: &DataType, to: &DataType) -> bool {
    match (Domain::of(from), Domain::of(to)) {
        (Some(Domain::Timestamp(..)), None)
        | (Some(Domain::Exact(_) | Domain::Float32 | Domain::Float64), Some(Domain::Boolean)) => true,
        (Some(Domain::Exact(before)), Some(Domain::Exact(after))) => after < before,
        (Some(Domain::Timestamp(before, old)), Some(Domain::Timestamp(after, new))) => after < before || old != new,
        _ => false,
    }
}
