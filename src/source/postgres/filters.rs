//! The filters that the server may apply. It must keep every row that DataFusion would, and
//! DataFusion applies each filter again.
//!
//! So text is only tested for equality, which no collation makes stricter, and never under `NOT`.

use datafusion::arrow::datatypes::{DataType, Schema};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{BinaryExpr, Expr, Operator};

use super::columns::selected;
use crate::sql::{Datum, Domain};
use crate::text::quoted_name;

/// A longer `IN` list is tested here, to keep the statement that is sent small.
const LONGEST_LIST: usize = 1000;

/// The condition in PostgreSQL's SQL. Its constants are added to `parameters`, never to the text.
pub fn condition(filter: &Expr, schema: &Schema, parameters: &mut Vec<String>) -> Option<String> {
    let name = |expr: &Expr| Some(quoted_name(&expr.try_as_col()?.name));
    Some(match filter {
        Expr::BinaryExpr(BinaryExpr { left, op: op @ (Operator::And | Operator::Or), right }) => {
            format!("({} {op} {})", condition(left, schema, parameters)?, condition(right, schema, parameters)?)
        }
        Expr::BinaryExpr(BinaryExpr { left, op, right }) => {
            let is_comparison =
                matches!(op, Operator::NotEq | Operator::Lt | Operator::LtEq | Operator::Gt | Operator::GtEq);
            let (column, is_text) = column(left, schema)?;
            (*op == Operator::Eq || (is_comparison && !is_text)).then_some(())?;
            format!("{column} {op} {}", constant(right.as_literal()?, parameters)?)
        }
        Expr::InList(list) if !list.negated && (1..=LONGEST_LIST).contains(&list.list.len()) => {
            let items: Option<Vec<String>> =
                list.list.iter().map(|item| constant(item.as_literal()?, parameters)).collect();
            format!("{} IN ({})", column(&list.expr, schema)?.0, items?.join(", "))
        }
        // A row of NULLs is itself NULL to the server, so it is the text that is tested.
        Expr::IsNull(inner) => format!("{} IS NULL", column(inner, schema)?.0),
        Expr::IsNotNull(inner) => format!("{} IS NOT NULL", column(inner, schema)?.0),
        Expr::Column(_) => name(filter)?,
        Expr::Not(inner) => format!("NOT {}", name(inner)?),
        _ => return None,
    })
}

/// A bare column, and whether it is text.
fn column(expr: &Expr, schema: &Schema) -> Option<(String, bool)> {
    let field = schema.field_with_name(&expr.try_as_col()?.name).ok()?;
    let is_text = field.data_type().is_string();
    Some((if is_text { selected(field) } else { quoted_name(field.name()) }, is_text))
}

fn constant(value: &ScalarValue, parameters: &mut Vec<String>) -> Option<String> {
    let domain = Domain::of(&value.data_type())?;
    let time = |number| domain.iso(number).filter(|text| !text.starts_with(['-', '+']) && !text.starts_with("0000"));
    let (text, kind) = match (&Domain::datum(value)?, value.data_type()) {
        (Datum::Text(text), _) if !text.contains('\0') => (text.clone(), "text"),
        (Datum::Number(_), DataType::Boolean) => (value.to_string(), "boolean"),
        (Datum::Number(days), DataType::Date32) => (time(days)?, "date"),
        (Datum::Number(days), DataType::Timestamp(_, zone)) => {
            (time(days)?, if zone.is_some() { "timestamptz" } else { "timestamp" })
        }
        (Datum::Number(number), exact) if exact.is_signed_integer() => (crate::text::number::literal(number), "bigint"),
        (Datum::Number(number), exact) if exact.is_decimal() => (crate::text::number::literal(number), "numeric"),
        _ => return None,
    };
    parameters.push(text);
    Some(format!("${}::text::{kind}", parameters.len()))
}
