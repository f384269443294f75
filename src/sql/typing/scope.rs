//! What the rules share: the types of a node's expressions, and how constants meet floats.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::TreeNode;
use datafusion::common::{DFSchema, Result, ScalarValue};
use datafusion::functions::core::expr_fn::greatest;
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlan, Operator, binary_expr, lit};

use super::context::Typing;
use crate::error::Error;
use crate::sql::errors::in_sql_terms;
use crate::sql::values::{ODD_CELLS, literals, remarks};

/// The kinds of type that the rules tell apart. Integers and decimals are exact.
#[derive(Clone, Copy, PartialEq)]
pub enum Class {
    Exact,
    Float,
    Text,
    Other,
}

pub fn class(data_type: &DataType) -> Class {
    match data_type {
        DataType::Dictionary(_, values) => class(values),
        DataType::Float32 | DataType::Float64 => Class::Float,
        _ if data_type.is_integer() || data_type.is_decimal() => Class::Exact,
        _ if data_type.is_string() => Class::Text,
        _ => Class::Other,
    }
}

pub fn is_constant(expr: &Expr) -> bool {
    let varies = |part: &Expr| match part {
        Expr::Literal(..)
        | Expr::BinaryExpr(_)
        | Expr::Negative(_)
        | Expr::Cast(_)
        | Expr::TryCast(_)
        | Expr::Case(_) => false,
        Expr::ScalarFunction(_) => part.is_volatile_node(),
        _ => true,
    };
    !expr.exists(|part| Ok(varies(part))).unwrap_or(true)
}

/// The same value, hidden from the optimiser. It would turn `CAST(price AS INT) = 8` into `price = 8`,
/// and take the cast of a file's latest time for its latest time of day.
pub fn opaque(expr: Expr) -> Expr {
    greatest(vec![expr])
}

/// The columns that one node's expressions can see.
pub struct Scope<'a> {
    pub typing: Typing<'a>,
    pub schema: Arc<DFSchema>,
    /// Where they come from.
    pub inputs: Vec<LogicalPlan>,
}

impl Scope<'_> {
    /// An expression whose type is unknown here is left to DataFusion.
    pub fn type_of(&self, expr: &Expr) -> DataType {
        match expr.get_type(&self.schema) {
            Ok(DataType::Dictionary(_, values)) => *values,
            known => known.unwrap_or(DataType::Null),
        }
    }

    /// A numeric constant beside a float, as a float of that type.
    pub fn beside(&self, expr: Expr, other: &DataType) -> Result<Expr> {
        if class(other) != Class::Float || !is_constant(&expr) || !self.type_of(&expr).is_numeric() {
            return Ok(expr);
        }
        Ok(match self.typing.fold(&expr)? {
            Some(value) if let Some(number) = literals::exact(&value) => lit(literals::float(&number, other)),
            Some(value) if value.to_string() == "NaN" => lit(ScalarValue::Float64(Some(f64::NAN)).cast_to(other)?),
            _ => expr,
        })
    }

    /// The operation, if its types go together.
    pub fn checked(&self, left: Expr, op: Operator, right: Expr) -> Result<Expr> {
        let types = [self.type_of(&left), self.type_of(&right)];
        let expr = binary_expr(left, op, right);
        if types.contains(&DataType::Null) || expr.get_type(&self.schema).is_ok() {
            return Ok(expr);
        }
        let message = in_sql_terms(&format!("{} {op} {} has no meaning", types[0], types[1]));
        let error = Error::new(message).at(self.typing.place(&expr));
        Err(remarks(&expr, &self.schema, ODD_CELLS).into_iter().fold(error, Error::with_help).into())
    }
}
