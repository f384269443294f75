//! Which rule applies to which expression, and what the rules share.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::TreeNode;
use datafusion::common::{DFSchema, Result, ScalarValue};
use datafusion::functions::core::expr_fn::greatest;
use datafusion::logical_expr::expr::{Cast, InList, ScalarFunction, TryCast};
use datafusion::logical_expr::{Between, BinaryExpr, Case, Expr, ExprSchemable, Operator, binary_expr, lit};
use num_traits::Zero;

use crate::error::Error;
use crate::plan::diagnose::in_sql_terms;
use crate::plan::domain::Domain;
use crate::plan::{ODD_CELLS, UNDECIDED, literals};

use super::plan::Typing;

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

/// Whether a cast drops digits or the date, or moves a time to another zone.
pub fn is_lossy(from: &DataType, to: &DataType) -> bool {
    match (Domain::of(from), Domain::of(to)) {
        (Some(Domain::Timestamp(..)), None)
        | (Some(Domain::Exact(_) | Domain::Float32 | Domain::Float64), Some(Domain::Boolean)) => true,
        (Some(Domain::Exact(before)), Some(Domain::Exact(after))) => after < before,
        (Some(Domain::Timestamp(before, old)), Some(Domain::Timestamp(after, new))) => after < before || old != new,
        _ => false,
    }
}

/// The same value, hidden from the optimiser. It would turn `CAST(price AS INT) = 8` into `price = 8`,
/// and take the cast of a file's latest time for its latest time of day.
pub fn opaque(expr: Expr) -> Expr {
    greatest(vec![expr])
}

/// What a file's reader recorded about the columns of an expression.
pub fn remarks(expr: &Expr, schema: &DFSchema, key: &str) -> Vec<String> {
    let fields = expr.column_refs().into_iter().filter_map(|column| schema.qualified_field_from_column(column).ok());
    fields.filter_map(|(_, field)| field.metadata().get(key).cloned()).collect()
}

/// The columns that one node's expressions can see.
pub struct Scope<'a> {
    pub typing: Typing<'a>,
    pub schema: Arc<DFSchema>,
}

impl Scope<'_> {
    /// An expression whose type is unknown here is left to DataFusion.
    pub fn type_of(&self, expr: &Expr) -> DataType {
        match expr.get_type(&self.schema) {
            Ok(DataType::Dictionary(_, values)) => *values,
            known => known.unwrap_or(DataType::Null),
        }
    }

    pub fn refuse_undecided(&self, expr: &Expr) -> Result<()> {
        for column in expr.column_refs().into_iter().map(|column| Expr::Column(column.clone())) {
            if let Some(remark) = remarks(&column, &self.schema, UNDECIDED).first() {
                let (cause, help) = remark.split_once('\n').unwrap_or((remark, ""));
                return Err(Error::new(cause).at(self.typing.place(&column)).with_help(help).into());
            }
        }
        Ok(())
    }

    pub fn retype(&self, expr: Expr) -> Result<Expr> {
        use Operator::*;
        Ok(match expr {
            Expr::BinaryExpr(BinaryExpr { left, op: op @ (Plus | Minus | Multiply | Divide | Modulo), right }) => {
                self.arithmetic(*left, op, *right)?
            }
            Expr::BinaryExpr(BinaryExpr {
                left,
                op: op @ (Lt | LtEq | Gt | GtEq | Eq | NotEq | IsDistinctFrom | IsNotDistinctFrom),
                right,
            }) => self.comparison(*left, op, *right)?,
            // DataFusion would bring all three to one type, and each end is a predicate of its own.
            Expr::Between(Between { expr, negated, low, high }) => {
                let within = self.comparison((*expr).clone(), GtEq, *low)?.and(self.comparison(*expr, LtEq, *high)?);
                if negated { !within } else { within }
            }
            Expr::InList(InList { mut expr, list, negated }) => {
                let mut list =
                    list.into_iter().map(|item| self.compared(item, &expr, false)).collect::<Result<Vec<_>>>()?;
                // A long list is matched by bits, and the two zeros differ in one.
                let is_zero =
                    |item: &Expr| item.as_literal().and_then(literals::exact).is_some_and(|number| number.is_zero());
                if class(&self.type_of(&expr)) == Class::Float && list.iter().any(is_zero) {
                    list.push(lit(ScalarValue::Float64(Some(-0.0)).cast_to(&self.type_of(&expr))?));
                }
                self.make_times_comparable([&mut *expr].into_iter().chain(&mut list).collect());
                Expr::InList(InList { expr, list, negated })
            }
            Expr::InSubquery(test) => Expr::InSubquery(self.time_in_subquery(test)?),
            Expr::Negative(inner) if let Some(Ok(negated)) = inner.as_literal().map(ScalarValue::arithmetic_negate) => {
                lit(negated)
            }
            // Arrow divides two floats to make this cast, which rounds twice.
            Expr::Cast(cast)
                if class(cast.field.data_type()) == Class::Float
                    && class(&self.type_of(&cast.expr)) == Class::Exact
                    && cast.expr.as_literal().is_some() =>
            {
                match self.beside(*cast.expr.clone(), cast.field.data_type())? {
                    float if self.type_of(&float) == *cast.field.data_type() => float,
                    _ => Expr::Cast(cast),
                }
            }
            Expr::Cast(Cast { expr: ref from, ref field }) | Expr::TryCast(TryCast { expr: ref from, ref field })
                if !is_constant(from) && is_lossy(&self.type_of(from), field.data_type()) =>
            {
                opaque(expr)
            }
            Expr::Cast(_) if is_constant(&expr) => self.far_time(expr),
            Expr::ScalarFunction(ref call) if call.name() == "now" => self.instant(expr),
            Expr::ScalarFunction(ScalarFunction { func, mut args }) => {
                self.share_float_type(args.iter_mut().collect())?;
                if args.len() > 1 && matches!(func.name(), "coalesce" | "nvl" | "nullif" | "least" | "greatest") {
                    self.share_time_type(args.iter_mut().collect());
                }
                Expr::ScalarFunction(ScalarFunction { func, args })
            }
            Expr::Case(Case { mut expr, mut when_then_expr, mut else_expr }) => {
                if let Some(subject) = &mut expr {
                    for (when, _) in &mut when_then_expr {
                        **when = self.compared((**when).clone(), subject, false)?;
                    }
                    let tested = when_then_expr.iter_mut().map(|(when, _)| when).chain([subject]);
                    self.make_times_comparable(tested.map(|value| &mut **value).collect());
                }
                let results = when_then_expr.iter_mut().map(|(_, then)| then).chain(&mut else_expr);
                let mut results: Vec<&mut Expr> = results.map(|result| &mut **result).collect();
                self.share_float_type(results.iter_mut().map(|result| &mut **result).collect())?;
                self.share_time_type(results);
                Expr::Case(Case { expr, when_then_expr, else_expr })
            }
            other => other,
        })
    }

    /// Decimal literals among floats become floats.
    pub fn share_float_type(&self, siblings: Vec<&mut Expr>) -> Result<()> {
        let floats =
            siblings.iter().map(|sibling| self.type_of(sibling)).filter(|data_type| class(data_type) == Class::Float);
        let Some(float) = floats.max_by_key(DataType::primitive_width) else { return Ok(()) };
        for sibling in siblings.into_iter().filter(|sibling| self.type_of(sibling).is_decimal()) {
            *sibling = self.beside(sibling.clone(), &float)?;
        }
        Ok(())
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
