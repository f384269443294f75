//! What a row can add to a constraint's counts and sums, as far as their text tells.
//!
//! `CASE WHEN fraud THEN amount ELSE 0 END` is 0 in every row of a sample that has no fraud. Its **variants**, `amount`
//! and `0`, show what it would be if its **switch** went the other way.

use std::collections::BTreeSet;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{Column, DFSchema, Result, ScalarValue};
use datafusion::logical_expr::utils::split_conjunction;
use datafusion::logical_expr::{BinaryExpr, Case, Expr, ExprSchemable, LogicalPlan, Operator, cast, lit, try_cast};
use indexmap::IndexSet;
use sqlmend_solver::Summand;

use super::aggregates::{AggregateKind, Argument, Call};
use crate::sql::{Planner, unguarded};

/// Past so many variants, the remaining switches are left as the rows have them.
const MOST_VARIANTS: usize = 64;

/// A number that is summed, and what its conditions say of it, as `x < 100` does of `x`.
#[derive(Clone, PartialEq)]
pub struct Amount {
    pub expr: Expr,
    /// It is never below the first, nor above the second.
    pub limits: [f64; 2],
    /// Values that it never has.
    pub excluded: Vec<f64>,
}

/// What a row adds to each call, and the amounts that those refer to.
pub fn summands(calls: &[Call], planner: &Planner) -> (Vec<Summand>, Vec<Amount>) {
    let mut conditions: IndexSet<Expr> = IndexSet::new();
    let mut amounts: Vec<Amount> = Vec::new();
    let summand = |call: &Call| {
        let (filter, argument) = match call {
            Call::Count { filter } => (filter, None),
            Call::Values { filter, argument } => (filter, Some(argument)),
            Call::Distinct { .. } | Call::AmongGroups(_) => (&None, None),
        };
        let argument = argument.filter(|own| matches!(own.kind, AggregateKind::Sum | AggregateKind::SumOfSquares));
        let terms = filter.iter().flat_map(split_conjunction).cloned();
        let has_value = argument.map(|argument| argument.expr.clone().is_not_null());
        let conditions: BTreeSet<usize> = terms.chain(has_value).map(|term| conditions.insert_full(term).0).collect();
        let position = |argument: &Argument| {
            let amount = filter
                .iter()
                .fold(Amount::new(argument.expr.clone()), |amount, filter| amount.given(filter, true, planner));
            amounts.iter().position(|known| *known == amount).unwrap_or_else(|| {
                amounts.push(amount);
                amounts.len() - 1
            })
        };
        let is_squared = argument.is_some_and(|argument| argument.kind == AggregateKind::SumOfSquares);
        Summand { conditions, amount: argument.map(position), is_squared }
    };
    (calls.iter().map(summand).collect(), amounts)
}

impl Amount {
    pub fn new(expr: Expr) -> Self {
        Self { expr, limits: [f64::NEG_INFINITY, f64::INFINITY], excluded: Vec::new() }
    }

    /// Whether it is the same in any row.
    pub fn is_constant(&self) -> bool {
        is_constant(&self.expr)
    }

    /// The numeric columns that it reads.
    pub fn numbers(&self, schema: &DFSchema) -> Vec<Column> {
        let is_numeric =
            |column: &&Column| Expr::Column((*column).clone()).get_type(schema).is_ok_and(|own| own.is_numeric());
        self.expr.column_refs().into_iter().filter(is_numeric).cloned().collect()
    }

    /// Whether it is worked out from a column, and is not just that column.
    pub fn has_operand(&self, column: &Column) -> bool {
        bare(&self.expr).try_as_col().is_none() && self.expr.column_refs().contains(column)
    }

    /// With what follows for it if a condition `holds`, or does not.
    fn given(mut self, condition: &Expr, holds: bool, planner: &Planner) -> Self {
        let Expr::BinaryExpr(BinaryExpr { left, op, right }) = condition else { return self };
        if *op == if holds { Operator::And } else { Operator::Or } {
            return self.given(left, holds, planner).given(right, holds, planner);
        }
        let stated = match [left, right].map(|side| bare(side) == bare(&self.expr)) {
            [true, _] => Some(*op).zip(number(right, planner)),
            [_, true] => op.swap().zip(number(left, planner)),
            _ => None,
        };
        let Some((op, limit)) = stated else { return self };
        match if holds { Some(op) } else { op.negate() } {
            Some(Operator::Gt | Operator::GtEq) => self.limits[0] = self.limits[0].max(limit),
            Some(Operator::Lt | Operator::LtEq) => self.limits[1] = self.limits[1].min(limit),
            Some(Operator::Eq) => self.limits = [limit; 2],
            Some(Operator::NotEq) => self.excluded.push(limit),
            _ => {}
        }
        self
    }

    /// One for each way that its switches can go. `flags` are columns that may be 0 or 1 in any row.
    pub fn variants(&self, flags: &[Column], schema: &DFSchema, planner: &Planner) -> Result<Vec<Self>> {
        let mut done = Vec::new();
        let mut open = vec![self.clone()];
        while let Some(amount) = open.pop() {
            match amount.switched(flags, schema, planner)? {
                Some(ways) if done.len() + open.len() + ways.len() <= MOST_VARIANTS => open.extend(ways),
                _ => done.push(Self { expr: lenient(amount.expr)?, ..amount }),
            }
        }
        Ok(done)
    }

    /// One for each way that its outermost switch can go, if it has any.
    fn switched(&self, flags: &[Column], schema: &DFSchema, planner: &Planner) -> Result<Option<Vec<Self>>> {
        let type_of = |expr: &Expr| planner.typing().coerce(expr.clone(), schema)?.get_type(schema);
        let mut found = None;
        self.expr.apply(|part| {
            let is_flag = match part {
                Expr::Column(column) => flags.contains(column),
                _ if let Some(operand) = cast_operand(part) => {
                    type_of(operand)? == DataType::Boolean && type_of(part)?.is_numeric()
                }
                _ => false,
            };
            let ways = match part {
                _ if is_flag => vec![Self::new(lit(0)), Self::new(lit(1))],
                Expr::Case(case) => branches(case, planner),
                Expr::ScalarFunction(call) if matches!(call.name(), "coalesce" | "nvl") => {
                    call.args.iter().cloned().map(Self::new).collect()
                }
                _ => return Ok(TreeNodeRecursion::Continue),
            };
            found = Some((part, ways));
            Ok(TreeNodeRecursion::Stop)
        })?;
        let Some((switch, ways)) = found else { return Ok(None) };
        let data_type = type_of(switch)?;
        let with = |way: Self| {
            let value = cast(way.expr, data_type.clone());
            let expr = self.expr.clone().transform_down(|part| match part == *switch {
                true => Ok(Transformed::new(value.clone(), true, TreeNodeRecursion::Jump)),
                false => Ok(Transformed::no(part)),
            });
            let mut variant = Self { expr: expr?.data, ..self.clone() };
            if bare(switch) == bare(&self.expr) {
                variant.limits = [variant.limits[0].max(way.limits[0]), variant.limits[1].min(way.limits[1])];
                variant.excluded.extend(way.excluded);
            }
            Ok(variant)
        };
        ways.into_iter().map(with).collect::<Result<_>>().map(Some)
    }

    /// The same amount where it shows the most switches, as in the CTE or the view that works out its column.
    pub fn at_its_source<'p>(&self, rows: &'p LogicalPlan, planner: &Planner) -> Result<(Self, &'p LogicalPlan)> {
        let count =
            |(amount, plan): &(Self, &LogicalPlan)| amount.variants(&[], plan.schema(), planner).map(|all| all.len());
        let mut here = (self.clone(), rows);
        let mut best = (count(&here)?, here.clone());
        while let Some((expr, input)) = below(&here.0.expr, here.1) {
            here = (Self { expr, ..self.clone() }, input);
            if count(&here)? > best.0 {
                best = (count(&here)?, here.clone());
            }
        }
        Ok(best.1)
    }
}

/// Each result of a `CASE`, with what its conditions say of it.
fn branches(case: &Case, planner: &Planner) -> Vec<Amount> {
    let whens: Vec<&Expr> =
        case.when_then_expr.iter().map(|(when, _)| &**when).filter(|_| case.expr.is_none()).collect();
    let branch = |(position, result): (usize, &Expr)| {
        let tested = whens.iter().enumerate().take(position + 1);
        tested.fold(Amount::new(result.clone()), |amount, (at, when)| amount.given(when, at == position, planner))
    };
    let results = case.when_then_expr.iter().map(|(_, then)| &**then).chain(case.else_expr.as_deref());
    results.enumerate().map(branch).collect()
}

/// An expression over a plan's rows as one over those of an input, if it can be.
fn below<'p>(expr: &Expr, plan: &'p LogicalPlan) -> Option<(Expr, &'p LogicalPlan)> {
    let with = |definition: &dyn Fn(usize) -> Expr| {
        let replaced = expr.clone().transform_up(|part| match &part {
            Expr::Column(column) => Ok(Transformed::yes(definition(plan.schema().index_of_column(column)?))),
            _ => Ok(Transformed::no(part)),
        });
        replaced.ok().map(|replaced| replaced.data).filter(is_small)
    };
    match plan {
        LogicalPlan::Projection(projection) => {
            Some((with(&|at| projection.expr[at].clone().unalias())?, &projection.input))
        }
        LogicalPlan::SubqueryAlias(alias) => {
            Some((with(&|at| Expr::Column(alias.input.schema().qualified_field(at).into()))?, &alias.input))
        }
        LogicalPlan::Filter(_) | LogicalPlan::Sort(_) | LogicalPlan::Window(_) | LogicalPlan::Join(_) => {
            let has_all = |input: &&LogicalPlan| expr.column_refs().iter().all(|own| input.schema().has_column(own));
            Some((expr.clone(), plan.inputs().into_iter().find(has_all)?))
        }
        _ => None,
    }
}

/// Whether it is small enough to go on with. A chain of CTEs can double a column's definition at each step.
fn is_small(expr: &Expr) -> bool {
    const MOST_NODES: usize = 1000;
    let mut nodes = 0;
    let is_too_many = expr.exists(|_| {
        nodes += 1;
        Ok(nodes > MOST_NODES)
    });
    !is_too_many.unwrap_or(true)
}

fn cast_operand(expr: &Expr) -> Option<&Expr> {
    match expr {
        Expr::Cast(cast) => Some(&cast.expr),
        Expr::TryCast(cast) => Some(&cast.expr),
        _ => None,
    }
}

/// Without what typing has put round it.
fn bare(expr: &Expr) -> &Expr {
    let expr = unguarded(expr);
    cast_operand(expr).map_or(expr, bare)
}

fn is_constant(expr: &Expr) -> bool {
    let reads_rows =
        |part: &Expr| matches!(part, Expr::Column(_) | Expr::ScalarSubquery(_) | Expr::InSubquery(_) | Expr::Exists(_));
    !expr.exists(|part| Ok(reads_rows(part))).unwrap_or(true)
}

fn number(expr: &Expr, planner: &Planner) -> Option<f64> {
    let value = planner.typing().fold(Some(expr).filter(|expr| is_constant(expr))?).ok()??;
    match value.cast_to(&DataType::Float64) {
        Ok(ScalarValue::Float64(number)) if value.data_type().is_numeric() => {
            number.filter(|number| number.is_finite())
        }
        _ => None,
    }
}

/// With NULL where a cast would fail. A variant meets the rows that its switch was there to keep from it.
fn lenient(expr: Expr) -> Result<Expr> {
    let lenient = expr.transform_up(|part| match part {
        Expr::Cast(strict) => Ok(Transformed::yes(try_cast(*strict.expr, strict.field.data_type().clone()))),
        other => Ok(Transformed::no(other)),
    });
    Ok(lenient?.data)
}
