//! The function that follows a condition from a query's text into its plan.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{Result, plan_err};
use datafusion::logical_expr::{ColumnarValue, ScalarFunctionArgs, ScalarUDFImpl, Signature, Volatility};

use crate::syntax::MARKER;

/// Lets DataFusion plan a [`MARKER`].
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct MarkerFunction(Signature);

impl Default for MarkerFunction {
    fn default() -> Self {
        Self(Signature::variadic_any(Volatility::Immutable))
    }
}

impl ScalarUDFImpl for MarkerFunction {
    fn name(&self) -> &str {
        MARKER
    }

    fn signature(&self) -> &Signature {
        &self.0
    }

    fn return_type(&self, arguments: &[DataType]) -> Result<DataType> {
        Ok(if let [named] = arguments { named.clone() } else { DataType::Boolean })
    }

    fn invoke_with_args(&self, _: ScalarFunctionArgs) -> Result<ColumnarValue> {
        plan_err!("there is no function `{MARKER}`")
    }
}
