//! Aggregates of floats over a window frame that moves.
//!
//! DataFusion subtracts each row that leaves the frame. With floats that leaves something behind: a rounding error
//! where the sum is 0, or a NaN for good.

use std::sync::Arc;

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::{DFSchema, Result, ScalarValue};
use datafusion::logical_expr::expr::WindowFunction;
use datafusion::logical_expr::function::AccumulatorArgs;
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, Expr, ExprSchemable, ReversedUDAF, Signature, WindowFunctionDefinition,
};
use datafusion::physical_expr::aggregate::{AggregateExprBuilder, AggregateFunctionExpr};

/// How the names begin of the aggregates that subtract. Their states are small, and can be read more than once.
const SUBTRACTING: [&str; 7] = ["sum", "avg", "var", "stddev", "covar", "corr", "regr_"];

/// Makes the call one that never subtracts, if it would.
pub fn without_subtraction(call: &mut WindowFunction, schema: &DFSchema) {
    let WindowFunctionDefinition::AggregateUDF(function) = &mut call.fun else { return };
    let params = &call.params;
    let is_float = |value: &Expr| value.get_type(schema).is_ok_and(|data_type| data_type.is_floating());
    let is_built_in = datafusion::functions_aggregate::all_default_aggregate_functions().contains(function);
    if is_built_in
        && SUBTRACTING.iter().any(|start| function.name().starts_with(start))
        && params.args.iter().any(is_float)
        && !params.distinct
        && !params.window_frame.is_ever_expanding()
    {
        let name = format!("sliding_{}", function.name());
        *function = Arc::new(AggregateUDF::from(Sliding { name, function: function.clone() }));
    }
}

/// An aggregate function, evaluated by [`TwoStacks`].
#[derive(Debug, PartialEq, Eq, Hash)]
struct Sliding {
    name: String,
    function: Arc<AggregateUDF>,
}

impl AggregateUDFImpl for Sliding {
    fn name(&self) -> &str {
        &self.name
    }

    fn signature(&self) -> &Signature {
        self.function.signature()
    }

    fn coerce_types(&self, arguments: &[DataType]) -> Result<Vec<DataType>> {
        self.function.coerce_types(arguments)
    }

    fn return_type(&self, arguments: &[DataType]) -> Result<DataType> {
        self.function.return_type(arguments)
    }

    fn default_value(&self, data_type: &DataType) -> Result<ScalarValue> {
        self.function.default_value(data_type)
    }

    fn reverse_expr(&self) -> ReversedUDAF {
        ReversedUDAF::Identical
    }

    fn accumulator(&self, arguments: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        let call = AggregateExprBuilder::new(self.function.clone(), arguments.exprs.to_vec())
            .schema(Arc::new(arguments.schema.clone()))
            .alias(arguments.name)
            .build()?;
        let newer_total = call.create_accumulator()?;
        Ok(Box::new(TwoStacks { call, older: Vec::new(), newer: Vec::new(), newer_total }))
    }
}

/// The frame's rows as a queue of two stacks, so that each row is added twice and never taken away.
#[derive(Debug)]
struct TwoStacks {
    call: AggregateFunctionExpr,
    /// For each older row, with the oldest last: the aggregate's state over it and the older rows that came after it.
    older: Vec<Vec<ScalarValue>>,
    /// The arguments of the newer rows, batch by batch.
    newer: Vec<Vec<ArrayRef>>,
    newer_total: Box<dyn Accumulator>,
}

impl TwoStacks {
    /// Makes all the newer rows older ones.
    fn turn_over(&mut self) -> Result<()> {
        let mut total = self.call.create_accumulator()?;
        while let Some(batch) = self.newer.pop() {
            for row in (0..row_count(&batch)).rev() {
                total.update_batch(&batch.iter().map(|column| column.slice(row, 1)).collect::<Vec<_>>())?;
                self.older.push(total.state()?);
            }
        }
        self.newer_total = self.call.create_accumulator()?;
        Ok(())
    }

    fn total(&mut self) -> Result<Box<dyn Accumulator>> {
        let mut total = self.call.create_accumulator()?;
        for state in self.older.last().into_iter().chain([&self.newer_total.state()?]) {
            total.merge_batch(&state.iter().map(ScalarValue::to_array).collect::<Result<Vec<_>>>()?)?;
        }
        Ok(total)
    }
}

impl Accumulator for TwoStacks {
    fn update_batch(&mut self, arguments: &[ArrayRef]) -> Result<()> {
        self.newer.push(arguments.to_vec());
        self.newer_total.update_batch(arguments)
    }

    fn retract_batch(&mut self, arguments: &[ArrayRef]) -> Result<()> {
        for _ in 0..row_count(arguments) {
            if self.older.is_empty() {
                self.turn_over()?;
            }
            self.older.pop();
        }
        Ok(())
    }

    fn supports_retract_batch(&self) -> bool {
        true
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        self.total()?.evaluate()
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        self.total()?.state()
    }

    fn merge_batch(&mut self, _: &[ArrayRef]) -> Result<()> {
        datafusion::common::internal_err!("a window's rows are not merged")
    }

    fn size(&self) -> usize {
        size_of_val(self) + self.older.iter().map(ScalarValue::size_of_vec).sum::<usize>()
    }
}

fn row_count(columns: &[ArrayRef]) -> usize {
    columns.first().map_or(0, |column| column.len())
}
