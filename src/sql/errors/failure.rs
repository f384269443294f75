//! Tells a failure on the data, such as a division by zero, from a failure of the engine.

use datafusion::arrow::datatypes::DataType;
use datafusion::arrow::error::ArrowError;
use datafusion::common::DFSchema;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::error::DataFusionError;
use datafusion::logical_expr::expr::{Cast, TryCast};
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{BinaryExpr, Case, Expr, ExprSchemable, LogicalPlan, Operator, lit};

use crate::sql::values::Domain;

/// What DataFusion and Arrow say of a value that an expression cannot take, where the error's type does not tell.
const DATA_WORDS: [&str; 22] = [
    "by zero",
    "overflow",
    "too large",
    "too small",
    "out of range",
    "out of bounds",
    "cannot cast string",
    "can't cast value",
    "error parsing",
    "unable to parse",
    "failed to decode",
    "regular expression",
    "more than one row",
    "negative number",
    "negative count",
    "negative substring length",
    "must not be zero",
    "must be non-zero",
    "can't be 0",
    "invalid unicode scalar",
    "map key",
    "local time does not exist",
];
/// The same in an error of ours, which may quote a cluster's. It also names tables and files, so no single word will do.
const QUOTED_DATA_WORDS: [&str; 7] = [
    "by zero",
    "dividebyzero",
    "arithmetic overflow",
    "arithmeticoverflow",
    "cannot cast string",
    "more than one row",
    "negative number",
];
/// What they say, in an error of any type, of an argument that a `$name` may have been given.
const ARGUMENT_WORDS: [&str; 5] = [
    "percentile value must be between",
    "ntile requires a positive",
    "step cannot be zero",
    "limit must be >=",
    "offset must be >=",
];
/// What they say of a limit of their own, even beside those words.
const ENGINE_WORDS: [&str; 8] =
    ["offset", "dictionary", "run end", "usize", "allocate", "not supported", "unsupported", "internal error"];
/// The functions that refuse some values of their types.
const PARTIAL_FUNCTIONS: [&str; 8] =
    ["sqrt", "factorial", "chr", "make_date", "make_time", "to_date", "to_timestamp", "strptime"];

/// A decimal with so many digits before its point holds any 32-bit integer, and is not expected to overflow.
const ROOMY_DIGITS: i16 = 10;

/// Whether SQL itself has no value for some expression on some row. What is not known to be so is the engine's failure.
pub fn is_on_data(error: &DataFusionError) -> bool {
    let root = error.find_root();
    let says = |words: &[&str]| {
        let message = root.message().to_lowercase();
        words.iter().any(|word| message.contains(word))
    };
    let is_worded_so = || says(&DATA_WORDS) && !says(&ENGINE_WORDS);
    match root {
        _ if says(&ARGUMENT_WORDS) => true,
        DataFusionError::ArrowError(cause, _) => match **cause {
            ArrowError::DivideByZero | ArrowError::ArithmeticOverflow(_) | ArrowError::ParseError(_) => true,
            ArrowError::CastError(_) => says(&["cannot cast string"]) || !says(&ENGINE_WORDS),
            ArrowError::ComputeError(_) | ArrowError::InvalidArgumentError(_) => is_worded_so(),
            _ => false,
        },
        DataFusionError::Execution(_) => is_worded_so(),
        DataFusionError::External(_) => says(&QUOTED_DATA_WORDS),
        _ => false,
    }
}

/// Whether a plan has an expression that some rows may well make fail.
pub fn may_fail(plan: &LogicalPlan) -> bool {
    let search = plan.apply_with_subqueries(|node| {
        let schema = merge_schema(&node.inputs());
        node.apply_expressions(|expr| {
            let found = expr.exists(|part| Ok(is_partial(part, &schema)))?;
            Ok(if found { TreeNodeRecursion::Stop } else { TreeNodeRecursion::Continue })
        })
    });
    !search.is_ok_and(|ending| ending == TreeNodeRecursion::Continue)
}

fn is_partial(expr: &Expr, schema: &DFSchema) -> bool {
    let is_call =
        |expr: &Expr, names: &[&str]| matches!(expr, Expr::ScalarFunction(call) if names.contains(&call.name()));
    match expr {
        Expr::BinaryExpr(BinaryExpr { op: Operator::Divide | Operator::Modulo, right, .. }) => {
            is_exact_division(expr, schema) && right.as_literal().is_none() && !is_call(right, &["nullif"])
        }
        Expr::Cast(cast) => {
            let from = cast.expr.get_type(schema).unwrap_or(DataType::Null);
            let to = cast.field.data_type();
            let reads_text = Domain::of(&from) == Some(Domain::Text) && !to.is_string();
            let narrows = match to {
                DataType::Decimal128(..) => {
                    from.is_numeric() && whole_digits(to) < ROOMY_DIGITS.min(whole_digits(&from))
                }
                _ => from.is_numeric() && to.is_integer() && to.primitive_width() < Some(size_of::<i64>()),
            };
            (reads_text || narrows) && cast.expr.any_column_refs()
        }
        Expr::ScalarSubquery(subquery) => subquery.subquery.max_rows().is_none_or(|rows| rows > 1),
        _ => is_call(expr, &PARTIAL_FUNCTIONS),
    }
}

/// The most digits that a number of this type has before its point, as far as that is few.
fn whole_digits(number: &DataType) -> i16 {
    match number {
        DataType::Decimal128(digits, places) => i16::from(*digits) - i16::from(*places),
        _ => ROOMY_DIGITS,
    }
}

/// That of floats never fails.
fn is_exact_division(division: &Expr, schema: &DFSchema) -> bool {
    !division.get_type(schema).is_ok_and(|data_type| data_type.is_floating())
}

/// A division, a cast or a square root that gives NULL where it would fail. Any other expression stays as it is.
pub fn lenient(expr: Expr, schema: &DFSchema) -> Expr {
    let only_if = |value: &Expr, test: fn(Expr, Expr) -> Expr| {
        Expr::Case(Case::new(None, vec![(Box::new(test(value.clone(), lit(0))), Box::new(value.clone()))], None))
    };
    match expr {
        Expr::BinaryExpr(BinaryExpr { ref left, op: op @ (Operator::Divide | Operator::Modulo), ref right })
            if is_exact_division(&expr, schema) && right.get_type(schema).is_ok_and(|divisor| divisor.is_numeric()) =>
        {
            Expr::BinaryExpr(BinaryExpr::new(left.clone(), op, Box::new(only_if(right, Expr::not_eq))))
        }
        Expr::Cast(Cast { expr, field }) => Expr::TryCast(TryCast { expr, field }),
        Expr::ScalarFunction(call) if call.name() == "sqrt" => {
            call.func.call(call.args.iter().map(|square| only_if(square, Expr::gt_eq)).collect())
        }
        other => other,
    }
}
