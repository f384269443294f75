//! Changes to what was parsed, so that DataFusion computes as sqlmend does.

use datafusion::sql::sqlparser::ast::{
    BinaryOperator, DataType, ExactNumberInfo, Expr, FunctionArg, FunctionArgExpr, FunctionArguments, Value,
};

use super::functions::function_name;
use super::nodes::{binary, call, cast, number, take};
use super::walk::{Walker, any};

fn to_double(expr: Expr) -> Expr {
    cast(expr, DataType::Double(ExactNumberInfo::None))
}

/// Literals are read as decimals, but one with an exponent or too many digits is a float.
pub struct Floats;

impl Walker for Floats {
    fn after_expr(&mut self, expr: &mut Expr) {
        if let Expr::Value(literal) = expr
            && let Value::Number(text, _) = &literal.value
            && (text.contains(['e', 'E']) || text.bytes().filter(u8::is_ascii_digit).count() > 38)
        {
            literal.value = Value::SingleQuotedString(text.replace('_', ""));
            *expr = to_double(take(expr));
        }
    }
}

/// The arithmetic of a constraint, for the parts of one that DataFusion evaluates: `/` does not
/// truncate and gives NULL for zero, and a subquery's sum or average does not wrap or round.
pub struct ConstraintArithmetic;

impl Walker for ConstraintArithmetic {
    fn after_expr(&mut self, expr: &mut Expr) {
        let is_other = |part: &Expr| {
            !matches!(part, Expr::Value(_) | Expr::Nested(_) | Expr::BinaryOp { .. } | Expr::UnaryOp { .. })
        };
        let literals_only = matches!(expr, Expr::BinaryOp { op: BinaryOperator::Divide, .. }) && !any(expr, is_other);
        match expr {
            Expr::BinaryOp { left, op: BinaryOperator::Divide, .. } if literals_only => {
                **left = binary(take(left), BinaryOperator::Multiply, number("1.0"));
            }
            Expr::BinaryOp { left, op: BinaryOperator::Divide, right } => {
                **left = to_double(take(left));
                **right = call("nullif", vec![to_double(take(right)), number("0")]);
            }
            Expr::Function(function) => {
                let name = function_name(function);
                if let FunctionArguments::List(list) = &mut function.args
                    && let [FunctionArg::Unnamed(FunctionArgExpr::Expr(argument))] = &mut list.args[..]
                {
                    match name.as_str() {
                        "sum" => *argument = binary(take(argument), BinaryOperator::Plus, number("0.0")),
                        "avg" => *argument = to_double(take(argument)),
                        _ => {}
                    }
                }
            }
            _ => {}
        }
        Floats.after_expr(expr);
    }
}
