//! Applies the rules to every expression of a plan, and folds constants.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{DFSchema, DFSchemaRef, Result, ScalarValue};
use datafusion::execution::SessionState;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::simplify::SimplifyContext;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlan};
use datafusion::optimizer::simplify_expressions::ExprSimplifier;

use crate::error::Span;
use crate::syntax::Tokens;

use super::scope::Scope;
use super::sums;

#[derive(Clone, Copy)]
pub struct Typing<'a> {
    pub state: &'a SessionState,
    pub tokens: &'a Tokens<'a>,
}

impl Typing<'_> {
    pub fn plan(self, plan: LogicalPlan) -> Result<LogicalPlan> {
        let retyped = plan.transform_up_with_subqueries(|node| {
            let schema = Arc::new(merge_schema(&node.inputs()));
            let (names, scope) = (NamePreserver::new(&node), Scope { typing: self, schema });
            let (is_values, only_shows) =
                (matches!(node, LogicalPlan::Values(_)), matches!(node, LogicalPlan::Projection(_)));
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
            sums::without_wrapping(node.data.recompute_schema()?).map(Transformed::yes)
        });
        Ok(retyped?.data)
    }

    /// Refuses a column whose file left its meaning open.
    pub fn refuse_undecided(self, expr: &Expr, schema: &DFSchemaRef) -> Result<()> {
        Scope { typing: self, schema: schema.clone() }.refuse_undecided(expr)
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
            let is_it = |at: &usize| {
                (*at..at + 5).any(|at| {
                    crate::text::eq_ignoring_case(self.tokens.token(at).to_string().trim_matches('"'), &column.name)
                })
            };
            place = own.filter(is_it).map(|at| self.tokens.span_at(at)).or_else(|| self.tokens.find(&column.name));
            Ok(TreeNodeRecursion::Stop)
        });
        place
    }
}
