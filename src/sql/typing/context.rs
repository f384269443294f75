//! What typing needs of a statement: DataFusion's state to fold constants, and the text to place errors.

use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::common::{DFSchema, Result, ScalarValue};
use datafusion::execution::SessionState;
use datafusion::logical_expr::Expr;
use datafusion::logical_expr::simplify::SimplifyContext;
use datafusion::optimizer::simplify_expressions::ExprSimplifier;

use crate::error::{Error, Span};
use crate::sql::values::{UNDECIDED, remarks};
use crate::syntax::Tokens;

/// The tokens in `schema.table.column`, among which a column's own name is looked for.
const NAME_TOKENS: usize = 5;

/// The statement whose expressions are being typed.
#[derive(Clone, Copy)]
pub struct Typing<'a> {
    pub state: &'a SessionState,
    pub tokens: &'a Tokens<'a>,
}

impl Typing<'_> {
    /// Refuses a column whose file left its meaning open.
    pub fn refuse_undecided(self, expr: &Expr, schema: &DFSchema) -> Result<()> {
        for column in expr.column_refs().into_iter().map(|column| Expr::Column(column.clone())) {
            if let Some(remark) = remarks(&column, schema, UNDECIDED).first() {
                let (cause, help) = remark.split_once('\n').unwrap_or((remark, ""));
                return Err(Error::new(cause).at(self.place(&column)).with_help(help).into());
            }
        }
        Ok(())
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
                (*at..at + NAME_TOKENS).any(|at| {
                    crate::text::eq_ignoring_case(self.tokens.token(at).to_string().trim_matches('"'), &column.name)
                })
            };
            place = own.filter(is_it).map(|at| self.tokens.span_at(at)).or_else(|| self.tokens.find(&column.name));
            Ok(TreeNodeRecursion::Stop)
        });
        place
    }
}
