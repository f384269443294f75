//! Counts and sums over other rows than the judged ones, as in `(SELECT count(*) FROM a_cte)`.
//!
//! Those rows join the last layer of the lineage, with NULL in every column that the judged rows use.

use std::sync::Arc;

use datafusion::common::{Result, ScalarValue};
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlan, Union, lit};
use indexmap::IndexSet;
use sqlmend_solver::{self as solver, Comparator};

use crate::bind::{AggregateKind, Argument, Call, Total};
use crate::fetch::encoding::CallInputs;
use crate::fetch::engine::project;
use crate::sql::Domain;

/// One such total.
pub struct SideTotal {
    rows: LogicalPlan,
    arguments: Vec<Argument>,
}

/// The totals of one lineage.
#[derive(Default)]
pub struct SideTotals(Vec<SideTotal>);

impl SideTotals {
    /// Returns the total's value. The aggregates of these totals follow the `own` ones of the constraint.
    pub fn add(&mut self, Total { ones, sum }: Total, rows: LogicalPlan, own: usize) -> solver::Expr {
        let first = own + self.arguments().count();
        let count = solver::Expr::Aggregate(first);
        let value = match sum {
            Some(_) => solver::Expr::When(
                Box::new(count.compare(Comparator::Greater, solver::Expr::integer(0))),
                Box::new(solver::Expr::Aggregate(first + 1)),
            ),
            None => count,
        };
        let argument = |(expr, domain)| Argument { kind: AggregateKind::Sum, expr, domain };
        self.0.push(SideTotal {
            rows,
            arguments: [(ones, Domain::Exact(0))].into_iter().chain(sum).map(argument).collect(),
        });
        value
    }

    fn arguments(&self) -> impl Iterator<Item = &Argument> {
        self.0.iter().flat_map(|total| &total.arguments)
    }

    /// The plan for the last layer: the `selected` columns of the judged rows, of which the first is
    /// true, and then those of these totals. It adds their calls to `calls`, whose first is `count(*)`.
    pub fn last_layer(
        &self,
        judged: &LogicalPlan,
        selected: IndexSet<Expr>,
        calls: &mut Vec<CallInputs>,
    ) -> Result<LogicalPlan> {
        if self.0.is_empty() {
            return project(judged, selected);
        }
        calls[0].filter = Some(0);
        let call = |(argument, at): (&Argument, usize)| CallInputs {
            call: Call::Values { argument: argument.clone(), filter: None },
            argument: Some(at),
            filter: None,
        };
        calls.extend(self.arguments().zip(selected.len()..).map(call));

        let side = self
            .0
            .iter()
            .map(|total| (&total.rows, total.arguments.iter().map(|argument| argument.expr.clone()).collect()));
        let branches: Vec<(&LogicalPlan, Vec<Expr>)> =
            [(judged, selected.into_iter().collect())].into_iter().chain(side).collect();
        let mut inputs = Vec::new();
        for (position, (rows, _)) in branches.iter().enumerate() {
            let mut columns = Vec::new();
            for (other, (their_rows, exprs)) in branches.iter().enumerate() {
                for expr in exprs {
                    columns.push(if other == position {
                        expr.clone()
                    } else {
                        lit(ScalarValue::try_from(expr.get_type(their_rows.schema())?)?)
                    });
                }
            }
            inputs.push(Arc::new(project(rows, columns)?));
        }
        Union::try_new_with_loose_types(inputs).map(LogicalPlan::Union)
    }
}
