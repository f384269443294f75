//! The arithmetic that every query gets, with a constraint or without.
//!
//! A literal takes the type of what stands beside it, so that `8.03` equals a stored 8.03 whether
//! that is a float or a decimal. Integers never wrap, NaN of either sign is above every number, and
//! text is never compared with a number.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{DFSchema, Result, ScalarValue};
use datafusion::execution::SessionState;
use datafusion::functions::math::expr_fn::nanvl;
use datafusion::logical_expr::expr::{InList, ScalarFunction};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::simplify::SimplifyContext;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{Between, BinaryExpr, Case, Expr, ExprSchemable, LogicalPlan, Operator, binary_expr, cast, lit};
use datafusion::optimizer::simplify_expressions::ExprSimplifier;
use num_traits::Zero;

use super::diagnose::in_sql_terms;
use super::{ODD_CELLS, UNDECIDED, literals};
use crate::error::{Error, Span};
use crate::number;
use crate::syntax::Tokens;

#[derive(Clone, Copy)]
pub struct Typing<'a> {
    pub state: &'a SessionState,
    pub tokens: &'a Tokens<'a>,
}

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Exact,
    Float,
    Text,
    Other,
}

fn class(data_type: &DataType) -> Class {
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
        Expr::Literal(..) | Expr::BinaryExpr(_) | Expr::Negative(_) | Expr::Cast(_) | Expr::TryCast(_) | Expr::Case(_) => false,
        Expr::ScalarFunction(_) => part.is_volatile_node(),
        _ => true,
    };
    !expr.exists(|part| Ok(varies(part))).unwrap_or(true)
}

/// The operand of a comparison, without the guard against negative NaN.
pub fn unguarded(expr: &Expr) -> &Expr {
    match expr {
        Expr::ScalarFunction(call)
            if call.name() == "nanvl"
                && let [operand, Expr::Literal(nan, _)] = &call.args[..]
                && nan.to_string() == "NaN" => operand,
        _ => expr,
    }
}

/// `expr` without the casts that only check that integer arithmetic still fits 64 bits.
pub fn unbounded(expr: Expr) -> Expr {
    let is_wide = |operand: &Expr| matches!(operand, Expr::Cast(cast) if *cast.field.data_type() == WIDE);
    let inner = |operand: Expr| match operand {
        Expr::Cast(wide) => match unbounded((*wide.expr).clone()) {
            unchanged if unchanged == *wide.expr => Expr::Cast(wide),
            unchecked => unchecked,
        },
        other => other,
    };
    match &expr {
        Expr::Cast(check) if let Expr::BinaryExpr(sum) = &*check.expr && check.field.data_type().is_integer() && is_wide(&sum.left) && is_wide(&sum.right) => {
            binary_expr(inner((*sum.left).clone()), sum.op, inner((*sum.right).clone()))
        }
        _ => expr,
    }
}

const WIDE: DataType = DataType::Decimal128(20, 0);

impl Typing<'_> {
    pub fn plan(self, plan: LogicalPlan) -> Result<LogicalPlan> {
        let retyped = plan.transform_up_with_subqueries(|node| {
            let schema = Arc::new(merge_schema(&node.inputs()));
            let (names, scope) = (NamePreserver::new(&node), Scope { typing: self, schema });
            let (is_values, only_shows) = (matches!(node, LogicalPlan::Values(_)), matches!(node, LogicalPlan::Projection(_)));
            if matches!(node, LogicalPlan::TableScan(_) | LogicalPlan::Unnest(_)) {
                return Ok(Transformed::no(node));
            }
            let node = node.map_expressions(|expr| {
                if !only_shows || !matches!(expr.clone().unalias(), Expr::Column(_)) {
                    scope.refuse_undecided(&expr)?;
                }
                let (name, declared) = (names.save(&expr), is_values.then(|| expr.get_type(&scope.schema)));
                let mut expr = expr.transform_up(|part| scope.retype(part).map(Transformed::yes))?.data;
                if let Some(declared) = declared {
                    expr = expr.cast_to(&declared?, &scope.schema)?;
                }
                Ok(Transformed::yes(if is_values { expr } else { name.restore(expr) }))
            })?;
            node.data.recompute_schema().map(Transformed::yes)
        });
        Ok(retyped?.data)
    }

    /// Adds the casts that DataFusion will.
    pub fn coerce(self, expr: Expr, schema: &DFSchema) -> Result<Expr> {
        self.simplifier().coerce(expr, schema)
    }

    /// The value of a constant expression, if it has one.
    pub fn fold(self, constant: &Expr) -> Result<Option<ScalarValue>> {
        let folded = match constant {
            Expr::Literal(..) => constant.clone(),
            _ => self.simplifier().simplify(self.coerce(constant.clone(), &DFSchema::empty())?)?,
        };
        Ok(folded.as_literal().cloned())
    }

    fn simplifier(self) -> ExprSimplifier {
        let context = SimplifyContext::builder()
            .with_config_options(self.state.config_options().clone())
            .with_query_execution_start_time(self.state.execution_props().query_execution_start_time);
        ExprSimplifier::new(context.build())
    }

    /// Where the first column of an expression stands. Its span may be from a view's text.
    pub fn place(self, expr: &Expr) -> Option<Span> {
        let mut place = None;
        let _ = expr.apply(|part| {
            let Expr::Column(column) = part else { return Ok(TreeNodeRecursion::Continue) };
            let own = column.spans().first().and_then(|span| self.tokens.position(span.start.line, span.start.column));
            let is_it = |at: &usize| (*at..at + 5).any(|at| crate::text::eq_ignoring_case(self.tokens.token(at).to_string().trim_matches('"'), &column.name));
            place = own.filter(is_it).map(|at| self.tokens.span_at(at)).or_else(|| self.tokens.find(&column.name));
            Ok(TreeNodeRecursion::Stop)
        });
        place
    }
}

/// The columns that one node's expressions can see.
struct Scope<'a> {
    typing: Typing<'a>,
    schema: Arc<DFSchema>,
}

/// What a file's reader recorded about the columns of an expression.
pub fn remarks(expr: &Expr, schema: &DFSchema, key: &str) -> Vec<String> {
    let fields = expr.column_refs().into_iter().filter_map(|column| schema.qualified_field_from_column(column).ok());
    fields.filter_map(|(_, field)| field.metadata().get(key).cloned()).collect()
}

impl Scope<'_> {
    /// An expression whose type is unknown here is left to DataFusion.
    fn type_of(&self, expr: &Expr) -> DataType {
        match expr.get_type(&self.schema) {
            Ok(DataType::Dictionary(_, values)) => *values,
            known => known.unwrap_or(DataType::Null),
        }
    }

    fn refuse_undecided(&self, expr: &Expr) -> Result<()> {
        for column in expr.column_refs().into_iter().map(|column| Expr::Column(column.clone())) {
            if let Some(remark) = remarks(&column, &self.schema, UNDECIDED).first() {
                let (cause, help) = remark.split_once('\n').unwrap_or((remark, ""));
                return Err(Error::new(cause).at(self.typing.place(&column)).with_help(help).into());
            }
        }
        Ok(())
    }

    fn retype(&self, expr: Expr) -> Result<Expr> {
        use Operator::*;
        Ok(match expr {
            Expr::BinaryExpr(BinaryExpr { left, op: op @ (Plus | Minus | Multiply | Divide | Modulo), right }) => {
                self.arithmetic(*left, op, *right)?
            }
            Expr::BinaryExpr(BinaryExpr { left, op: op @ (Lt | LtEq | Gt | GtEq | Eq | NotEq | IsDistinctFrom | IsNotDistinctFrom), right }) => {
                let is_order = matches!(op, Lt | LtEq | Gt | GtEq);
                let right = self.compared(*right, &left, is_order)?;
                let left = self.compared(*left, &right, is_order)?;
                let is_nan = |side: &Expr| side.as_literal().is_some_and(|value| value.to_string() == "NaN");
                match is_order || is_nan(&left) || is_nan(&right) {
                    true => self.checked(self.guarded(left), op, self.guarded(right))?,
                    false => self.checked(left, op, right)?,
                }
            }
            Expr::Between(Between { expr, negated, low, high }) => {
                let (low, high) = (self.compared(*low, &expr, true)?, self.compared(*high, &expr, true)?);
                let expr = match is_constant(&expr) {
                    true => self.compared(*expr, if is_constant(&low) { &high } else { &low }, true)?,
                    false => *expr,
                };
                let [expr, low, high] = [expr, low, high].map(|operand| Box::new(self.guarded(operand)));
                Expr::Between(Between { expr, negated, low, high })
            }
            Expr::InList(InList { expr, list, negated }) => {
                let mut list = list.into_iter().map(|item| self.compared(item, &expr, false)).collect::<Result<Vec<_>>>()?;
                // A long list is matched by bits, and the two zeros differ in one.
                let is_zero = |item: &Expr| item.as_literal().and_then(literals::exact).is_some_and(|number| number.is_zero());
                if class(&self.type_of(&expr)) == Class::Float && list.iter().any(is_zero) {
                    list.push(lit(ScalarValue::Float64(Some(-0.0)).cast_to(&self.type_of(&expr))?));
                }
                Expr::InList(InList { expr, list, negated })
            }
            Expr::Negative(inner) if let Some(Ok(negated)) = inner.as_literal().map(ScalarValue::arithmetic_negate) => lit(negated),
            // Arrow divides two floats to make this cast, which rounds twice.
            Expr::Cast(cast) if class(cast.field.data_type()) == Class::Float && class(&self.type_of(&cast.expr)) == Class::Exact && cast.expr.as_literal().is_some() => {
                match self.beside(*cast.expr.clone(), cast.field.data_type())? {
                    float if self.type_of(&float) == *cast.field.data_type() => float,
                    _ => Expr::Cast(cast),
                }
            }
            Expr::ScalarFunction(ScalarFunction { func, mut args }) => {
                self.share_float_type(args.iter_mut().collect())?;
                Expr::ScalarFunction(ScalarFunction { func, args })
            }
            Expr::Case(Case { expr, mut when_then_expr, mut else_expr }) => {
                if let Some(subject) = &expr {
                    for (when, _) in &mut when_then_expr {
                        **when = self.compared((**when).clone(), subject, false)?;
                    }
                }
                let results = when_then_expr.iter_mut().map(|(_, then)| then).chain(&mut else_expr);
                self.share_float_type(results.map(|result| &mut **result).collect())?;
                Expr::Case(Case { expr, when_then_expr, else_expr })
            }
            other => other,
        })
    }

    /// Decimal literals among floats become floats.
    fn share_float_type(&self, siblings: Vec<&mut Expr>) -> Result<()> {
        let floats = siblings.iter().map(|sibling| self.type_of(sibling)).filter(|data_type| class(data_type) == Class::Float);
        let Some(float) = floats.max_by_key(DataType::primitive_width) else { return Ok(()) };
        for sibling in siblings.into_iter().filter(|sibling| self.type_of(sibling).is_decimal()) {
            *sibling = self.beside(sibling.clone(), &float)?;
        }
        Ok(())
    }

    /// A numeric constant beside a float, as a float of that type.
    fn beside(&self, expr: Expr, other: &DataType) -> Result<Expr> {
        if class(other) != Class::Float || !is_constant(&expr) || !self.type_of(&expr).is_numeric() {
            return Ok(expr);
        }
        Ok(match self.typing.fold(&expr)? {
            Some(value) if let Some(number) = literals::exact(&value) => lit(literals::float(&number, other)),
            Some(value) if value.to_string() == "NaN" => lit(ScalarValue::Float64(Some(f64::NAN)).cast_to(other)?),
            _ => expr,
        })
    }

    /// One side of a comparison, in a type that `other` can meet without loss.
    fn compared(&self, expr: Expr, other: &Expr, is_order: bool) -> Result<Expr> {
        let (own, theirs) = (self.type_of(&expr), self.type_of(other));
        let folded = || if is_constant(&expr) { self.typing.fold(&expr) } else { Ok(None) };
        match (class(&own), class(&theirs)) {
            (Class::Exact, Class::Float) => self.beside(expr, &theirs),
            (Class::Float, Class::Float) if !is_constant(other) => self.beside(expr, &theirs),
            (Class::Float, Class::Exact) if !is_constant(other) => {
                let decimal = folded()?.as_ref().and_then(literals::exact).as_ref().and_then(literals::decimal);
                Ok(decimal.map_or(expr, lit))
            }
            (Class::Text, Class::Exact | Class::Float) => match folded()? {
                Some(text) if text.is_null() => Ok(lit(ScalarValue::Null)),
                Some(text) if class(&theirs) == Class::Float && let Ok(float) = text.cast_to(&theirs) => Ok(lit(float)),
                Some(text) if let Some(number) = number::parse(text.to_string().trim()).as_ref().and_then(literals::decimal) => Ok(lit(number)),
                None if !is_order && !is_constant(other) && remarks(&expr, &self.schema, ODD_CELLS).is_empty() => Ok(expr),
                _ => Err(self.text_against_number(&expr, other).into()),
            },
            (Class::Exact | Class::Float, Class::Text) if is_constant(&expr) && !is_constant(other) => Err(self.text_against_number(other, &expr).into()),
            (Class::Text, _) if theirs == DataType::Boolean && is_constant(&expr) => Ok(cast(expr, theirs)),
            _ if is_constant(&expr) && !is_constant(other) => Ok(self.in_unit_of(expr, &own, &theirs)),
            _ => Ok(expr),
        }
    }

    /// DataFusion would round a column to a coarser constant, and reads a literal in nanoseconds,
    /// which end in the year 2262.
    fn in_unit_of(&self, constant: Expr, own: &DataType, theirs: &DataType) -> Expr {
        let DataType::Timestamp(unit, _) = theirs else { return constant };
        let mut text = &constant;
        while let Expr::Cast(cast) = text {
            text = &cast.expr;
        }
        let in_nanoseconds = cast(text.clone(), DataType::Timestamp(datafusion::arrow::datatypes::TimeUnit::Nanosecond, None));
        match own {
            DataType::Timestamp(coarser, zone) if coarser < unit => cast(constant, DataType::Timestamp(*unit, zone.clone())),
            _ if self.type_of(text).is_string() && !matches!(self.typing.fold(&in_nanoseconds), Ok(Some(_))) => cast(text.clone(), theirs.clone()),
            _ => constant,
        }
    }

    fn text_against_number(&self, text: &Expr, number: &Expr) -> Error {
        let name = |expr: &Expr| match expr {
            Expr::Column(column) => format!("`{}`", column.name),
            Expr::Literal(value, _) if value.data_type().is_string() => crate::text::quoted(&value.to_string()),
            Expr::Literal(value, _) => literals::cell_text(value).unwrap_or_default(),
            _ => "an expression".to_owned(),
        };
        let place = self.typing.place(text).or_else(|| self.typing.place(number));
        let error = Error::new(format!("{} is text, so it cannot be compared with {}, a number", name(text), name(number))).at(place);
        match remarks(text, &self.schema, ODD_CELLS).pop() {
            Some(cells) => error.with_help(cells),
            None if is_constant(text) => error,
            None => error.with_help("put the number in single quotes, or CAST the text to a number"),
        }
    }

    /// x86 makes a negative NaN of `0.0 / 0.0`, and Arrow sorts that below every number.
    fn guarded(&self, operand: Expr) -> Expr {
        match self.type_of(&operand) {
            _ if operand.as_literal().is_some() || unguarded(&operand) != &operand => operand,
            DataType::Float64 => nanvl(operand, lit(f64::NAN)),
            DataType::Float32 => nanvl(operand, lit(f32::NAN)),
            _ => operand,
        }
    }

    /// The operation, if its types go together.
    fn checked(&self, left: Expr, op: Operator, right: Expr) -> Result<Expr> {
        let types = [self.type_of(&left), self.type_of(&right)];
        let expr = binary_expr(left, op, right);
        if types.contains(&DataType::Null) || expr.get_type(&self.schema).is_ok() {
            return Ok(expr);
        }
        let message = in_sql_terms(&format!("{} {op} {} has no meaning", types[0], types[1]));
        let error = Error::new(message).at(self.typing.place(&expr));
        Err(remarks(&expr, &self.schema, ODD_CELLS).into_iter().fold(error, Error::with_help).into())
    }

    fn arithmetic(&self, left: Expr, op: Operator, right: Expr) -> Result<Expr> {
        let types = [self.type_of(&left), self.type_of(&right)];
        if types.iter().all(DataType::is_integer) {
            return self.without_wrapping(left, op, right, &types);
        }
        if types.iter().all(|data_type| class(data_type) == Class::Exact) {
            let [a, b] = [&left, &right].map(|side| side.as_literal().and_then(literals::exact));
            let result = a.zip(b).and_then(|(a, b)| match op {
                Operator::Plus => Some(a + b),
                Operator::Minus => Some(a - b),
                Operator::Multiply => Some(a * b),
                _ => (op == Operator::Divide && !b.is_zero()).then(|| a / b),
            });
            if let Some(result) = result {
                return Ok(lit(literals::decimal(&result).unwrap_or_else(|| literals::float(&result, &DataType::Float64))));
            }
            // `x * 1.0 / y` asks for a fraction, and decimal division would cut it at five places.
            if op == Operator::Divide && !self.has_decimal_data(&left) && !self.has_decimal_data(&right) {
                let float = |side| self.retype(cast(side, DataType::Float64));
                return Ok(binary_expr(float(left)?, op, float(right)?));
            }
        }
        let follows = |side: &Expr, other: &Expr| !is_constant(other) || class(&self.type_of(side)) == Class::Exact;
        let left = if follows(&left, &right) { self.beside(left, &types[1])? } else { left };
        let right = if follows(&right, &left) { self.beside(right, &types[0])? } else { right };
        self.checked(left, op, right)
    }

    fn has_decimal_data(&self, expr: &Expr) -> bool {
        self.type_of(expr).is_decimal()
            && match expr {
                Expr::Literal(..) => false,
                Expr::BinaryExpr(parts) => self.has_decimal_data(&parts.left) || self.has_decimal_data(&parts.right),
                _ => true,
            }
    }

    /// Narrow integers are widened. The widest go through decimals, and the cast back can fail.
    fn without_wrapping(&self, left: Expr, op: Operator, right: Expr, types: &[DataType; 2]) -> Result<Expr> {
        let plain = binary_expr(left.clone(), op, right.clone());
        let is_small = |side: &Expr, data_type: &DataType| match side.as_literal().and_then(literals::exact) {
            Some(number) => number.numer().bits() < 32,
            None => data_type.primitive_width() < Some(8) && *data_type != DataType::UInt32,
        };
        Ok(match op {
            Operator::Divide | Operator::Modulo => plain,
            _ if is_small(&left, &types[0]) && is_small(&right, &types[1]) => {
                let [left, right] = [left, right].map(|side| side.cast_to(&DataType::Int64, &self.schema));
                binary_expr(left?, op, right?)
            }
            _ => {
                let result = if self.type_of(&plain) == DataType::UInt64 { DataType::UInt64 } else { DataType::Int64 };
                cast(binary_expr(cast(left, WIDE), op, cast(right, WIDE)), result)
            }
        })
    }
}
