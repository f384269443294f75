//! What each of a constraint's calls reads of a row, and what the solver makes of it.

use datafusion::arrow::array::{AsArray, RecordBatch};
use datafusion::common::{Result, internal_err};
use datafusion::logical_expr::Expr;
use indexmap::IndexSet;
use sqlmend_solver::{Amounts, Definition, Input, Keys, Scale};

use super::columns;
use crate::bind::{AggregateKind, Argument, Call};
use crate::fetch::engine::position;
use crate::text::number::whole;

/// `None` for a call that rests on more than its own rows.
pub fn definition(call: &Call) -> Option<Definition> {
    Some(match call {
        Call::Count { .. } => Definition::Sum(Scale::Fixed(whole(1))),
        Call::Distinct { .. } => Definition::Distinct,
        Call::AmongGroups(_) => return None,
        Call::Values { argument: Argument { kind, domain, .. }, .. } => match (kind, domain.scale()) {
            (AggregateKind::SumOfSquares, Scale::Fixed(unit)) => Definition::Sum(Scale::Fixed(&unit * &unit)),
            (AggregateKind::SumOfSquares, _) => Definition::Sum(Scale::Float64),
            (AggregateKind::Sum, scale) => Definition::Sum(scale),
            (AggregateKind::Min, scale) => Definition::Min(scale),
            (AggregateKind::Max, scale) => Definition::Max(scale),
            (AggregateKind::Quantile(fraction), scale) => Definition::Quantile { scale, fraction: fraction.clone() },
        },
    })
}

/// Where one call's inputs are among a scan's columns.
pub struct CallInputs {
    pub call: Call,
    pub argument: Option<usize>,
    pub filter: Option<usize>,
}

impl CallInputs {
    pub fn new(call: &Call, selected: &mut IndexSet<Expr>) -> Self {
        let (argument, filter) = match call {
            Call::Count { filter } => (None, filter.as_ref()),
            Call::Values { argument: Argument { expr, .. }, filter } | Call::Distinct { expr, filter } => {
                (Some(expr), filter.as_ref())
            }
            Call::AmongGroups(_) => (None, None),
        };
        let [argument, filter] = [argument, filter].map(|expr| expr.map(|expr| position(selected, expr)));
        Self { call: call.clone(), argument, filter }
    }

    /// A call over distinct values or groups needs `numbers`: for each row, that of its value or group.
    pub fn read(&self, batch: &RecordBatch, numbers: Option<&[Option<u32>]>) -> Result<Input> {
        let filter = self.filter.map(|at| columns::truths(batch.column(at).as_boolean()));
        let filter = filter.as_ref();
        Ok(match (&self.call, self.argument.map(|at| batch.column(at)), numbers) {
            (Call::Count { .. }, ..) => Input::Sum(Amounts::counts(columns::ones(filter, batch.num_rows()))),
            (Call::Values { argument: Argument { kind, domain, .. }, .. }, Some(values), _) => match kind {
                AggregateKind::Sum => Input::Sum(columns::amounts(values, domain, filter)?),
                AggregateKind::SumOfSquares => Input::Sum(columns::squares(values, domain, filter)?),
                _ => Input::Extreme(columns::keys(values, domain, filter)?),
            },
            (_, _, Some(numbers)) => {
                let is_left_out =
                    |row: &usize| numbers[*row].is_none() || filter.is_some_and(|filter| !filter.value(*row));
                let keys: Vec<u32> = numbers.iter().map(|number| number.unwrap_or(0)).collect();
                Input::Extreme(Keys::new(&keys, (0..numbers.len()).filter(is_left_out)))
            }
            _ => return internal_err!("a call's rows were not numbered"),
        })
    }
}
