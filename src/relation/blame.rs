//! Finds the expression that made the relation's query fail.

use datafusion::logical_expr::{Expr, lit};
use futures::TryStreamExt;

use super::engine::Engine;
use super::plans::project;
use crate::error::Error;
use crate::plan::Binding;
use crate::syntax::Constrained;

/// Names the expression that failed, by evaluating one at a time.
pub async fn blame(engine: &Engine<'_>, error: Error, statement: &Constrained, binding: &Binding) -> Error {
    let fails = async |expr: Expr| {
        let Ok(plan) = engine.optimise(project(&binding.relation, vec![expr])) else {
            return true;
        };
        engine.each_partition(&plan, |stream| stream.try_for_each(async |_| Ok(()))).await.is_err()
    };
    let subjects = binding.predicates.iter().map(|predicate| (&predicate.subject, predicate.syntax.subject.clone()));
    let rows =
        binding.rows.iter().zip(&statement.constraint.rows).map(|(row, fragment)| (&row.expr, fragment.span.clone()));
    let suspects: Vec<_> = subjects.chain(rows).filter(|(expr, _)| !matches!(expr, Expr::Column(_))).collect();
    if error.is_about_resources() || suspects.is_empty() || fails(lit(true)).await {
        return error;
    }
    for (expr, span) in suspects {
        if fails(expr.clone()).await {
            let text = crate::text::one_line(&engine.planner.tokens.text[span.clone()]);
            let cause = error.message();
            let blamed = Error::new(format!("`{text}` fails on a row of the relation: {cause}"))
                .at(span)
                .with_help("a repair may admit any row that the fixed terms do, so it is evaluated on all of them");
            let remedy = error.help().first().map_or("keep such rows from it with nullif or TRY_CAST", String::as_str);
            return blamed.with_help(remedy);
        }
    }
    error
}
