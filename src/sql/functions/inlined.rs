//! A function that is never run: the optimiser puts its definition in place of each call.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::common::{DFSchema, Result, exec_err, plan_err};
use datafusion::logical_expr::planner::{ExprPlanner, PlannerResult, RawBinaryExpr};
use datafusion::logical_expr::simplify::{ExprSimplifyResult, SimplifyContext};
use datafusion::logical_expr::{
    ColumnarValue, Expr, ExprSchemable, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};
use datafusion::optimizer::simplify_expressions::ExprSimplifier;
use datafusion::sql::sqlparser::ast::BinaryOperator;

use super::times::{Call, Function};

/// A definition repeats its arguments, so calls within calls multiply. `age` within `age` fits.
const MOST_NODES_IN_AN_ARGUMENT: usize = 2000;

/// A calendar function under one of its names.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Inlined {
    name: &'static str,
    function: Function,
    signature: Signature,
}

impl Inlined {
    pub fn function(name: &'static str, function: Function) -> Arc<ScalarUDF> {
        // `age(born)` reads today's date.
        let volatility = if function == Function::Age { Volatility::Stable } else { Volatility::Immutable };
        Arc::new(Self { name, function, signature: Signature::variadic_any(volatility) }.into())
    }
}

impl ScalarUDFImpl for Inlined {
    fn name(&self) -> &str {
        self.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(self.function.result())
    }

    fn simplify(&self, arguments: Vec<Expr>, context: &SimplifyContext) -> Result<ExprSimplifyResult> {
        if arguments.iter().any(is_too_large) {
            return plan_err!("an argument of `{}` is too large; compute it in a subquery", self.name);
        }
        let definition = self.function.definition(&Call { name: self.name, arguments: &arguments, context })?;
        // The plan's casts were added before.
        let typed = ExprSimplifier::new(context.clone()).coerce(definition, context.schema())?;
        typed.cast_to(&self.function.result(), context.schema()).map(ExprSimplifyResult::Simplified)
    }

    fn invoke_with_args(&self, _: ScalarFunctionArgs) -> Result<ColumnarValue> {
        exec_err!("`{}` was not replaced by its definition", self.name)
    }
}

/// Whether it is too large to be repeated in a definition.
pub fn is_too_large(expr: &Expr) -> bool {
    let mut count = 0;
    let _ = expr.apply(|_| {
        count += 1;
        Ok(TreeNodeRecursion::Continue)
    });
    count > MOST_NODES_IN_AN_ARGUMENT
}

/// Plans `weeks * INTERVAL '7 days'`, for which DataFusion has no operator.
#[derive(Debug)]
pub struct IntervalProducts;

impl ExprPlanner for IntervalProducts {
    fn plan_binary_op(&self, raw: RawBinaryExpr, schema: &DFSchema) -> Result<PlannerResult<RawBinaryExpr>> {
        if raw.op != BinaryOperator::Multiply {
            return Ok(PlannerResult::Original(raw));
        }
        let arguments = match (raw.left.get_type(schema), raw.right.get_type(schema)) {
            (Ok(factor), Ok(DataType::Interval(_))) if factor.is_integer() => vec![raw.left, raw.right],
            (Ok(DataType::Interval(_)), Ok(factor)) if factor.is_integer() => vec![raw.right, raw.left],
            _ => return Ok(PlannerResult::Original(raw)),
        };
        Ok(PlannerResult::Planned(Inlined::function("multiply", Function::Product).call(arguments)))
    }
}
