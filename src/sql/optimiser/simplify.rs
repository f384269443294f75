//! Simplifies expressions, by the few rules that hold of every value, NULL too.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{DFSchema, Result, ScalarValue};
use datafusion::functions::math::expr_fn::round;
use datafusion::logical_expr::expr::InList;
use datafusion::logical_expr::simplify::{ExprSimplifyResult, SimplifyContext};
use datafusion::logical_expr::utils::{conjunction, disjunction, merge_schema, split_conjunction};
use datafusion::logical_expr::{BinaryExpr, Expr, LogicalPlan, Operator, Union, binary_expr, cast, lit};
use datafusion::logical_expr_common::casts::try_cast_literal_to_type;
use datafusion::optimizer::OptimizerConfig;
use datafusion::optimizer::simplify_expressions::ExprSimplifier;

use crate::sql::columns::rewrite_expressions;
use crate::sql::functions::across_clock_changes;
use crate::sql::values::is_utc;

/// A function may offer another expression in its place, and some, such as `coalesce`, run only that way. These run
/// as they are, and what they offer differs for some values: `power(x, 0)` becomes 1 even where x is NULL.
const RUN_AS_WRITTEN: [&str; 9] =
    ["array_has", "concat", "concat_ws", "log", "percentile_cont", "power", "regexp_like", "starts_with", "sum"];

pub fn node(node: LogicalPlan, config: &dyn OptimizerConfig) -> Result<LogicalPlan> {
    let schema = match &node {
        LogicalPlan::TableScan(scan) => {
            DFSchema::try_from_qualified_schema(scan.table_name.clone(), &scan.source.schema())?
        }
        _ => merge_schema(&node.inputs()),
    };
    let context = SimplifyContext::builder()
        .with_schema(Arc::new(schema))
        .with_config_options(config.options())
        .with_query_execution_start_time(config.query_execution_start_time())
        .build();
    let simplifier = Simplifier { evaluator: ExprSimplifier::new(context.clone()), context };
    Ok(match rewrite_expressions(node, &mut |expr| simplifier.in_zones(simplifier.simplify(expr)?))? {
        LogicalPlan::Filter(filter) if truth(&filter.predicate) == Some(true) => Arc::unwrap_or_clone(filter.input),
        LogicalPlan::Union(union) => LogicalPlan::Union(flattened(union)),
        other => other,
    })
}

/// A long chain of `UNION ALL` as one node, as each level would cost stack when it is run.
fn flattened(union: Union) -> Union {
    let branches = |input: Arc<LogicalPlan>| match &*input {
        LogicalPlan::Union(inner) => inner.inputs.clone(),
        _ => vec![input],
    };
    Union { inputs: union.inputs.into_iter().flat_map(branches).collect(), schema: union.schema }
}

/// Simplifies the expressions of one node.
struct Simplifier {
    context: SimplifyContext,
    /// DataFusion's own, which only ever sees constants.
    evaluator: ExprSimplifier,
}

impl Simplifier {
    fn simplify(&self, expr: Expr) -> Result<Expr> {
        Ok(expr.transform_up(|part| self.rewrite(part).map(Transformed::yes))?.data)
    }

    /// This comes last, as a calendar function would repeat the long definitions many times over.
    fn in_zones(&self, expr: Expr) -> Result<Expr> {
        let rewritten = expr.transform_up(|part| match self.in_zone(&part)? {
            Some(definition) => self.simplify(definition).map(Transformed::yes),
            None => Ok(Transformed::no(part)),
        });
        Ok(rewritten?.data)
    }

    fn in_zone(&self, expr: &Expr) -> Result<Option<Expr>> {
        let definition = across_clock_changes(expr, &self.context)?;
        definition.map(|definition| self.evaluator.coerce(definition, self.context.schema())).transpose()
    }

    /// One node, whose children are simple.
    fn rewrite(&self, expr: Expr) -> Result<Expr> {
        if let Some(definition) = self.definition(&expr)?.filter(|definition| *definition != expr) {
            return self.simplify(definition);
        }
        if is_constant(&expr)
            && let value @ Expr::Literal(..) = self.evaluator.simplify(expr.clone())?
        {
            return Ok(value);
        }
        Ok(match expr {
            Expr::BinaryExpr(BinaryExpr { left, op: op @ (Operator::And | Operator::Or), right }) => {
                let decisive = op == Operator::Or;
                match (truth(&left), truth(&right)) {
                    (Some(known), _) => {
                        if known == decisive {
                            *left
                        } else {
                            *right
                        }
                    }
                    (_, Some(known)) => {
                        if known == decisive {
                            *right
                        } else {
                            *left
                        }
                    }
                    _ => factored_once(binary_expr(*left, op, *right)),
                }
            }
            Expr::Not(inner) => match *inner {
                Expr::BinaryExpr(BinaryExpr { left, op, right })
                    if is_comparison(op)
                        && let Some(op) = op.negate() =>
                {
                    binary_expr(*left, op, *right)
                }
                other => !other,
            },
            Expr::BinaryExpr(BinaryExpr { op, .. }) if is_comparison(op) => match canonical(expr) {
                Expr::BinaryExpr(BinaryExpr { left, op: Operator::Eq, right }) if truth(&right) == Some(true) => *left,
                Expr::BinaryExpr(BinaryExpr { left, op, right }) => {
                    match self.uncast(&left, std::slice::from_ref(&right)) {
                        Some((subject, mut constants)) => binary_expr(subject, op, constants.remove(0)),
                        None => binary_expr(*left, op, *right),
                    }
                }
                other => other,
            },
            Expr::InList(test) if !test.list.iter().all(is_matched_by_bits) && !test.expr.is_volatile() => {
                as_equalities(test)
            }
            Expr::InList(test) => Expr::InList(match self.uncast(&test.expr, &test.list) {
                Some((subject, constants)) => InList::new(Box::new(subject), constants, test.negated),
                None => test,
            }),
            other => other,
        })
    }

    /// What is run in an expression's place, if anything is.
    fn definition(&self, expr: &Expr) -> Result<Option<Expr>> {
        let is_offered = |name: &str| !RUN_AS_WRITTEN.contains(&name);
        match expr {
            // Of a subquery's one value, these panic on a batch of no rows.
            Expr::ScalarFunction(call)
                if let ("ceil" | "floor", [number]) = (call.name(), &call.args[..])
                    && number.as_literal().is_none()
                    && !number.any_column_refs()
                    && let result @ DataType::Decimal128(..) = self.context.get_data_type(expr)? =>
            {
                let nearest = round(vec![number.clone()]);
                let (op, step) = if call.name() == "ceil" { (Operator::Lt, 1) } else { (Operator::Gt, -1) };
                let falls_short = cast(binary_expr(nearest.clone(), op, number.clone()), DataType::Int32);
                self.evaluator.coerce(cast(nearest + falls_short * lit(step), result), self.context.schema()).map(Some)
            }
            Expr::ScalarFunction(call) if is_offered(call.name()) => {
                Ok(match call.func.simplify(call.args.clone(), &self.context)? {
                    ExprSimplifyResult::Simplified(definition) => Some(definition),
                    ExprSimplifyResult::Original(_) => None,
                })
            }
            Expr::AggregateFunction(call) if is_offered(call.func.name()) => {
                call.func.simplify().map(|define| define(call.clone(), &self.context)).transpose()
            }
            Expr::WindowFunction(call) => {
                call.simplify().map(|define| define((**call).clone(), &self.context)).transpose()
            }
            _ if is_constant(expr) => self.in_zone(expr),
            _ => Ok(None),
        }
    }

    /// Moves a cast from a subject to the constants that it is compared with, so that a file or a server can skip
    /// rows by them. The cast must keep every value apart, and the constants must fit.
    fn uncast(&self, subject: &Expr, constants: &[Expr]) -> Option<(Expr, Vec<Expr>)> {
        let Expr::Cast(cast) = subject else { return None };
        let own = self.context.get_data_type(&cast.expr).ok()?;
        is_lossless(&own, cast.field.data_type()).then_some(())?;
        let moved = constants.iter().map(|constant| try_cast_literal_to_type(constant.as_literal()?, &own).map(lit));
        let moved: Vec<Expr> = moved.collect::<Option<_>>()?;
        Some(self.uncast(&cast.expr, &moved).unwrap_or(((*cast.expr).clone(), moved)))
    }
}

/// Whether an item can stay in a list. DataFusion tries a list on no rows, and takes some items for constants that are
/// none, such as a `CASE`. It also tells 0.0 from -0.0 there.
fn is_matched_by_bits(item: &Expr) -> bool {
    match item.as_literal() {
        Some(ScalarValue::Float32(Some(float))) => *float != 0.0,
        Some(ScalarValue::Float64(Some(float))) => *float != 0.0,
        literal => literal.is_some(),
    }
}

fn as_equalities(InList { expr, list, negated }: InList) -> Expr {
    let (constants, others): (Vec<Expr>, Vec<Expr>) = list.into_iter().partition(is_matched_by_bits);
    let listed = (!constants.is_empty()).then(|| (*expr).clone().in_list(constants, false));
    let any = disjunction(listed.into_iter().chain(others.into_iter().map(|item| (*expr).clone().eq(item))));
    any.map_or(lit(negated), |any| if negated { !any } else { any })
}

fn is_lossless(from: &DataType, to: &DataType) -> bool {
    let places = |data_type: &DataType| match *data_type {
        DataType::Decimal32(_, places) | DataType::Decimal64(_, places) | DataType::Decimal128(_, places) => {
            u8::try_from(places).ok()
        }
        _ => data_type.is_integer().then_some(0),
    };
    match (from, to) {
        (DataType::Dictionary(_, values), _) => **values == *to || is_lossless(values, to),
        (DataType::Timestamp(before, old), DataType::Timestamp(after, new)) => {
            before == after && (old.is_some() || new.as_deref().is_none_or(is_utc))
        }
        _ if from.is_string() => to.is_string(),
        _ => places(from).zip(places(to)).is_some_and(|(before, after)| before <= after),
    }
}

fn truth(expr: &Expr) -> Option<bool> {
    if let Expr::Literal(ScalarValue::Boolean(known), _) = expr { *known } else { None }
}

fn is_comparison(op: Operator) -> bool {
    use Operator::{Eq, Gt, GtEq, Lt, LtEq, NotEq};
    matches!(op, Eq | NotEq | Lt | LtEq | Gt | GtEq)
}

/// Whether it computes the same value for every row, from literals.
fn is_constant(expr: &Expr) -> bool {
    let computes = match expr {
        Expr::ScalarFunction(_) => !expr.is_volatile_node(),
        Expr::BinaryExpr(_) | Expr::Not(_) | Expr::Negative(_) | Expr::Cast(_) | Expr::TryCast(_) | Expr::Case(_) => {
            true
        }
        Expr::IsNull(_) | Expr::IsNotNull(_) | Expr::IsTrue(_) | Expr::IsNotTrue(_) | Expr::IsFalse(_) => true,
        Expr::IsNotFalse(_) | Expr::InList(_) | Expr::Between(_) | Expr::Like(_) => true,
        _ => false,
    };
    let until_another = |child: &Expr| match child {
        Expr::Literal(..) => Ok(TreeNodeRecursion::Continue),
        Expr::Alias(alias) if alias.expr.as_literal().is_some() => Ok(TreeNodeRecursion::Continue),
        _ => Ok(TreeNodeRecursion::Stop),
    };
    computes && expr.apply_children(until_another).is_ok_and(|end| end != TreeNodeRecursion::Stop)
}

/// A comparison with its literal on the right, and NULL if that is. Anything else stays as it is.
pub fn canonical(expr: Expr) -> Expr {
    let is_null = |side: &Expr| side.as_literal().is_some_and(ScalarValue::is_null);
    match expr {
        Expr::BinaryExpr(BinaryExpr { left, op, right }) if is_comparison(op) => match op.swap() {
            _ if is_null(&left) || is_null(&right) => lit(ScalarValue::Boolean(None)),
            Some(mirrored) if left.as_literal().is_some() && right.as_literal().is_none() => {
                binary_expr(*right, mirrored, *left)
            }
            _ => binary_expr(*left, op, *right),
        },
        other => other,
    }
}

/// A condition with the terms that both sides of an `OR` share in front of it, where a join can use them.
pub fn factored(condition: Expr) -> Result<Expr> {
    Ok(condition.transform_up(|part| Ok(Transformed::yes(factored_once(part))))?.data)
}

fn factored_once(condition: Expr) -> Expr {
    let Expr::BinaryExpr(BinaryExpr { left, op: Operator::Or, right }) = &condition else { return condition };
    let [ours, theirs] = [left, right].map(|side| split_conjunction(side));
    let shared: Vec<&Expr> = ours.iter().copied().filter(|term| theirs.contains(term) && !term.is_volatile()).collect();
    let Some(common) = conjunction(shared.iter().copied().cloned()) else { return condition };
    let rest = |terms: &[&Expr]| conjunction(terms.iter().copied().filter(|term| !shared.contains(term)).cloned());
    match rest(&ours).zip(rest(&theirs)) {
        Some((ours, theirs)) => common.and(ours.or(theirs)),
        None => common,
    }
}
